"""What a run holds for one temperature: its labels, its unused harvest shots and its engine."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from qiskit.primitives import BitArray

from qcftp_qiskit.aliases import Floats, Integers
from qcftp_qiskit.backends.protocol import COPY, as_bytes
from qcftp_qiskit.cftp import VoterCFTP
from qcftp_qiskit.cftp.chains import expected_depth
from qcftp_qiskit.cftp.engine import Engine
from qcftp_qiskit.circuits.program import OUTCOME, START, Program
from qcftp_qiskit.planning.outcome_energies import EnergyTable
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.results.estimates import Estimator
from qcftp_qiskit.results.result import Coalescence
from qcftp_qiskit.results.version_1 import Version1Estimator
from qcftp_qiskit.samplers.loop import CHUNK, Loop
from qcftp_qiskit.samplers.postselection.labels import (
    EnergyLabels,
    Indices,
    LabelledShots,
    Pilot,
)

_SPARE_HARVESTS = 2**14
_RECORDED_SUCCESSORS = 256


def fixed_labels(plan: PostselectionPlan, temperature: ReadTemperature) -> EnergyLabels | None:
    """The labels, where they do not depend on a pilot."""
    if temperature.step is None:
        return EnergyLabels(temperature.beta, np.array([plan.energies.floor]))
    if isinstance(plan.energies, EnergyTable) and plan.one_label_per_level:
        return EnergyLabels(temperature.beta, plan.energies.levels)
    return None


class TemperatureRun:
    """The samples' labels are fixed first, in order. Harvest shots then fill them.

    Attributes:
        num_fixed: How many samples have their label.
        num_harvested: How many have their shots too, and were handed out.
        shots_seen: The first readings so far, a pilot's included.
        shots_kept: How many of those each label could expect to keep.
    """

    def __init__(
        self,
        plan: PostselectionPlan,
        loop: Loop,
        temperature: ReadTemperature,
        pilot: Pilot | None = None,
    ) -> None:
        labels = fixed_labels(plan, temperature)
        if labels is None:
            assert pilot is not None
            labels = pilot.plain_labels() if plan.plain else pilot.cheapest_labels()
        self.plan, self._loop, self.temperature, self.labels = plan, loop, temperature, labels
        self.transition = temperature.step and temperature.step.program
        self.position = plan.temperatures.index(temperature)
        self._engine_seed, coin_seed = loop.seeds[self.position].spawn(2)
        self.coins = np.random.default_rng(coin_seed)
        estimator = Version1Estimator if plan.format_version == 1 else Estimator
        self.estimator = estimator(plan, temperature)
        self.shots_seen, self.shots_kept = 0, np.zeros(len(labels))
        self.num_fixed = self.num_harvested = 0
        self._queues = {each: HarvestQueues(len(labels)) for each in plan.bases.programs}
        # The fixed labels that wait for their shots, and how many of each there are.
        self._waiting: np.ndarray = np.zeros(0, np.min_scalar_type(len(labels)))
        self._owed = np.zeros(len(labels), dtype=np.int64)
        self._label_counts = np.zeros(len(labels), dtype=np.int64)
        if len(labels) == 1:
            self.num_fixed = self._owed[0] = plan.samples
            self._waiting = np.broadcast_to(np.uint8(0), plan.samples)

    @property
    def done(self) -> bool:
        return self.num_harvested == self.plan.samples

    @property
    def progress(self) -> float:
        return self.num_harvested / self.plan.samples

    def uses(self, program: Program) -> bool:
        coalescing = self.num_fixed < self.plan.samples
        return program in self._queues or (coalescing and program is self.transition)

    def fix_labels(self, labels: Integers) -> None:
        """Those of the next samples."""
        self._waiting = np.append(self._waiting, labels.astype(self._waiting.dtype))
        self._owed += np.bincount(labels, minlength=len(self.labels))
        self.num_fixed += len(labels)

    def queue_harvests(self, shots: LabelledShots) -> None:
        plan = self.plan
        # A queued device harvests ahead of the labels, to save trips.
        spare = plan.samples if plan.traits.queued else _SPARE_HARVESTS
        capacity = self._owed + min(spare, plan.samples - self.num_fixed)
        names = (START, OUTCOME, COPY) if plan.bases.mitigate else (START, OUTCOME)
        registers = np.stack([shots.columns[name] for name in names])
        self._queues[shots.program].push(shots.labels, registers, capacity)

    def harvest(self) -> Iterator[tuple[int, BitArray]]:
        """Each further chunk of samples whose labels and shots are all there."""
        bases, queues = self.plan.bases, self._queues.values()
        while size := min(CHUNK, self.plan.samples - self.num_harvested):
            labels = self._waiting[:size]
            needed = np.bincount(labels, minlength=len(self.labels))
            if len(labels) < size or any((each.sizes < needed).any() for each in queues):
                return
            # The axes are the register, the basis and the sample.
            starts, outcomes, *copies = np.stack([each.take(labels) for each in queues], axis=1)
            self._waiting = self._waiting[size:]
            self._owed -= needed
            self._label_counts += needed
            self.num_harvested += size
            self.estimator.add_samples({START: starts, OUTCOME: outcomes})
            if self._loop.mitigation:
                self._loop.mitigation.add_samples(self.position, outcomes, *copies)
            width = len(bases.programs[0].stages[-1].measured)
            yield self.position, BitArray(as_bytes(outcomes[0], width).copy(), width)

    def shots_owed(self, kept: Floats, *, ahead: bool) -> dict[Program, Floats]:
        """The kept shots that each program still owes each label, given how many each keeps.

        They are for the labels that are fixed, or looking ``ahead`` for the whole run.
        """
        owed = self._owed.astype(float)
        if ahead and self.num_fixed < self.plan.samples:
            coming = (self.plan.samples - self.num_fixed) * self.labels.gibbs_shares(kept)
            owed += coming + 2 * np.sqrt(coming)
        missing = {program: owed - queues.sizes for program, queues in self._queues.items()}
        return {program: shots for program, shots in missing.items() if shots.max() > 0}

    def observed_chain(self) -> Floats:
        """The transition matrix that the pairs so far suggest."""
        return np.ones((1, 1))

    def coalescence(self) -> Coalescence:
        return Coalescence(
            label_energies=tuple((self.labels.edges + self.plan.constant).tolist()),
            label_counts=tuple(self._label_counts.tolist()),
            depth_counts={0: self.plan.samples},
            hold_probabilities=(0.0,),
            first_successors=((),),
        )


class ChainRun(TemperatureRun):
    """A run whose labels come from an ``engine``, which takes the shots of ``transition``."""

    def __init__(
        self,
        plan: PostselectionPlan,
        loop: Loop,
        temperature: ReadTemperature,
        pilot: Pilot | None,
        engine: type[Engine],
    ) -> None:
        super().__init__(plan, loop, temperature, pilot)
        assert temperature.step is not None
        self.step = temperature.step
        size, self._holds = len(self.labels), self.labels.hold_probabilities(self.step)
        self.engine = engine(
            size, plan.samples, hold_probabilities=self._holds, seed=self._engine_seed
        )
        self._pair_counts = np.zeros((size, size), dtype=np.int64)
        self._first_successors: list[list[int]] = [[] for _ in range(size)]
        self._depth = 0.0
        if pilot is not None:
            matrix, rates = pilot.chain(self.labels)
            self.shots_seen, self.shots_kept = pilot.shots, rates * pilot.shots
            if engine is VoterCFTP and math.isfinite(depth := expected_depth(matrix)):
                self._depth = depth

    @property
    def progress(self) -> float:
        """Fixing the labels counts as four fifths of the work, if there are several."""
        weight = 4 * (len(self.labels) > 1)
        work = weight * self.engine.num_finished + self.num_harvested
        return work / ((weight + 1) * self.plan.samples)

    def record_pairs(self, starts: Indices, ends: Indices) -> None:
        """For the noise report, and for the picture of the first voter graph."""
        if self.plan.traits.noisy:
            np.add.at(self._pair_counts, (starts, ends), 1)
        for label, recorded in enumerate(self._first_successors):
            if room := _RECORDED_SUCCESSORS - len(recorded):
                recorded += ends[starts == label][:room].tolist()

    def shots_owed(self, kept: Floats, *, ahead: bool) -> dict[Program, Floats]:
        harvests = super().shots_owed(kept, ahead=ahead)
        if self.engine.done:
            return harvests
        pairs = self.engine.pairs_wanted().astype(float)
        if ahead:
            unfinished = self.plan.samples - self.engine.num_finished
            pairs = np.maximum(pairs, unfinished * self._depth * (1 - self._holds))
        return {self.step.program: pairs} | harvests

    def observed_chain(self) -> Floats:
        counts = self._pair_counts + np.diag(self._pair_counts.sum(axis=1) == 0)
        leaving = (1 - self._holds)[:, None] * counts / counts.sum(axis=1, keepdims=True)
        return leaving + np.diag(self._holds)

    def coalescence(self) -> Coalescence:
        return replace(
            super().coalescence(),
            depth_counts=self.engine.depth_counts,
            hold_probabilities=tuple(self._holds.tolist()),
            first_successors=tuple(map(tuple, self._first_successors)),
        )


class HarvestQueues:
    """One basis's kept shots. Each label takes its next unused one, whatever that measured."""

    def __init__(self, num_labels: int) -> None:
        self._queues: list[deque[Integers]] = [deque() for _ in range(num_labels)]
        self.sizes = np.zeros(num_labels, dtype=np.int64)

    def push(self, labels: Integers, shots: Integers, capacity: Integers) -> None:
        """Queue the columns of ``shots``, and drop those that arrive at a full queue."""
        for label in np.flatnonzero(self.sizes < capacity):
            positions = np.flatnonzero(labels == label)[: capacity[label] - self.sizes[label]]
            if len(positions):
                self._queues[label].append(shots[:, positions])
                self.sizes[label] += len(positions)

    def take(self, labels: Integers) -> Integers:
        """A shot for each of ``labels``, in their order."""
        pieces = []
        for label, count in enumerate(np.bincount(labels)):
            self.sizes[label] -= count
            while count:
                oldest = self._queues[label].popleft()
                pieces.append(oldest[:, :count])
                if count < oldest.shape[1]:
                    self._queues[label].appendleft(oldest[:, count:])
                count -= pieces[-1].shape[1]
        taken = np.empty((len(pieces[0]), len(labels)), dtype=np.int64)
        taken[:, np.argsort(labels, kind="stable")] = np.hstack(pieces)
        return taken
