"""One temperature's share of a run: shots in, samples out in a fixed order."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Columns, Floats
from qcftp_qiskit.backends.protocol import COPY
from qcftp_qiskit.cftp import VoterCFTP
from qcftp_qiskit.cftp.chains import expected_depth
from qcftp_qiskit.cftp.engine import Engine
from qcftp_qiskit.circuits.program import OUTCOME, START, Program
from qcftp_qiskit.errors import StallError
from qcftp_qiskit.planning.outcome_energies import ShotEnergies
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.results.estimates import estimator_for
from qcftp_qiskit.results.result import Coalescence
from qcftp_qiskit.samplers.loop import CHUNK
from qcftp_qiskit.samplers.postselection.energy_labels import EnergyLabels
from qcftp_qiskit.samplers.postselection.harvest_queues import HarvestQueues
from qcftp_qiskit.samplers.postselection.pilot import Pilot
from qcftp_qiskit.samplers.postselection.remedies import stall_advice

_SPARE_HARVESTS = 2**14
_RECORDED_SUCCESSORS = 256


class TemperatureRun:
    """The engine fixes all the labels, in the order its runs started. Harvests then fill them."""

    def __init__(
        self,
        plan: PostselectionPlan,
        temperature: ReadTemperature,
        engine: type[Engine],
        labels: EnergyLabels,
        pilot: Pilot | None,
        seed: np.random.SeedSequence,
    ) -> None:
        self._plan, self.temperature, self.labels = plan, temperature, labels
        step = temperature.step
        self._holds = labels.hold_probabilities(step) if step else np.zeros(1)
        engine_seed, coin_seed = seed.spawn(2)
        self._engine = engine(
            len(labels), plan.samples, hold_probabilities=self._holds, seed=engine_seed
        )
        self._rng = np.random.default_rng(coin_seed)
        self._harvests = {each: HarvestQueues(len(labels)) for each in plan.bases.programs}
        self.estimator = estimator_for(plan, temperature)
        self.num_delivered = 0
        self.pair_counts = np.zeros((len(labels), len(labels)), dtype=np.int64)

        self._num_counted = 0
        self._owed = np.zeros(len(labels), dtype=np.int64)
        self._label_counts = np.zeros(len(labels), dtype=np.int64)
        self._successors: list[list[int]] = [[] for _ in range(len(labels))]
        self._seen, self._kept, self._depth = 0, np.zeros(len(labels)), 0.0
        if pilot is not None:
            matrix, rates = pilot.chain(labels)
            self._seen, self._kept = pilot.shots, rates * pilot.shots
            depth = expected_depth(matrix) if engine is VoterCFTP else 0.0
            self._depth = depth if math.isfinite(depth) else 0.0
        self._count_settled()

    @property
    def done(self) -> bool:
        return self.num_delivered == self._plan.samples

    @property
    def progress(self) -> float:
        return (4 * self._engine.num_finished * (len(self.labels) > 1) + self.num_delivered) / (
            self._plan.samples * (5 if len(self.labels) > 1 else 1)
        )

    def absorb(self, program: Program, columns: Columns, starts: ShotEnergies) -> None:
        self.estimator.add_readings(starts)
        if self.done:
            return
        self._seen += len(starts.index)
        self._kept += self.labels.kept_per_label(starts.energies, starts.counts)
        if program in self._harvests or self._feeds_engine(program):
            kept, labels = self.labels.thin(starts, self._rng)
            self._use(program, {name: row[kept] for name, row in columns.items()}, labels)

    def deliver(self) -> Iterator[NDArray[np.int64]]:
        """Each further chunk whose labels and harvests are all there.

        Its axes are the basis, the column (the outcome, then any copy) and the sample.
        """
        while not self.done:
            stop = min(self.num_delivered + CHUNK, self._plan.samples)
            if stop > self._num_counted:
                return
            labels = self._engine.settled(self.num_delivered, stop)
            needed = np.bincount(labels, minlength=len(self.labels))
            if any((queues.sizes < needed).any() for queues in self._harvests.values()):
                return
            taken = np.stack([queues.take(labels) for queues in self._harvests.values()])
            self.estimator.add_samples({START: taken[:, 0], OUTCOME: taken[:, 1]})
            self._owed -= needed
            self._label_counts += needed
            self.num_delivered = stop
            yield taken[:, 1:]

    def shots_wanted(self, *, ahead: bool) -> dict[Program, float]:
        """The shots that each program should still need: for the labels now fixed, or ``ahead``."""
        # One imagined shot for each label keeps the forecast finite, and errs low.
        kept = self._kept + 1
        rates = kept / (self._seen + len(self.labels))
        needs = self._needs(kept, ahead=ahead)
        return {program: float((need / rates).max()) for program, need in needs.items()}

    def observed_chain(self) -> Floats:
        """The transition matrix that the pairs fed so far suggest."""
        counts = self.pair_counts + np.diag(self.pair_counts.sum(axis=1) == 0)
        leaving = (1 - self._holds)[:, None] * counts / counts.sum(axis=1, keepdims=True)
        return leaving + np.diag(self._holds)

    def coalescence(self) -> Coalescence:
        return Coalescence(
            label_energies=tuple((self.labels.edges + self._plan.constant).tolist()),
            label_counts=tuple(self._label_counts.tolist()),
            depth_counts=self._engine.depth_counts,
            hold_probabilities=tuple(self._holds.tolist()),
            first_successors=tuple(map(tuple, self._successors)),
        )

    def _needs(self, kept: Floats, *, ahead: bool) -> dict[Program, Floats]:
        """The kept shots that each program still owes each label, given how many each keeps."""
        if self.done:
            return {}
        owed = self._owed.astype(float)
        needs: dict[Program, Floats] = {}
        if self.temperature.step is not None and not self._engine.done:
            pairs = self._engine.pairs_wanted().astype(float)
            if ahead:
                unfinished = self._plan.samples - self._engine.num_finished
                pairs = np.maximum(pairs, unfinished * self._depth * (1 - self._holds))
                coming = (self._plan.samples - self._num_counted) * self.labels.gibbs_shares(kept)
                owed += coming + 2 * np.sqrt(coming)
            needs[self.temperature.step.program] = pairs
        for program, queues in self._harvests.items():
            if (shortfall := owed - queues.sizes).max() > 0:
                needs[program] = shortfall
        return needs

    def _feeds_engine(self, program: Program) -> bool:
        step = self.temperature.step
        return step is not None and program is step.program and not self._engine.done

    def _use(self, program: Program, kept: Columns, labels: NDArray[np.intp]) -> None:
        """Queue kept harvest shots, or give the engine kept transitions."""
        step = self.temperature.step
        if program in self._harvests:
            # A queued device harvests ahead of the labels, to save trips.
            spare = self._plan.samples if self._plan.traits.queued else _SPARE_HARVESTS
            capacity = self._owed + min(spare, self._plan.samples - self._num_counted)
            names = (START, OUTCOME, COPY) if self._plan.bases.mitigate else (START, OUTCOME)
            shots = np.stack([kept[name] for name in names])
            self._harvests[program].push(labels, shots, capacity)
        elif step is not None and self._feeds_engine(program):
            ends = self.labels.successors(labels, kept, self._plan.energies, step, self._rng)
            self._feed(labels, ends)

    def _feed(self, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> None:
        size = len(self.labels)
        if self._plan.traits.noisy:
            self.pair_counts += np.bincount(starts * size + ends, minlength=size**2).reshape(
                size, -1
            )
        for label, recorded in enumerate(self._successors):
            if len(recorded) < _RECORDED_SUCCESSORS:
                recorded += ends[starts == label][: _RECORDED_SUCCESSORS - len(recorded)].tolist()
        try:
            self._engine.feed(starts, ends)
        except StallError as error:
            energies = ", ".join(
                f"{edge + self._plan.constant:.4g}" for edge in self.labels.edges[:12]
            )
            raise StallError(
                f"At β = {self.temperature.beta:g}: {error} The labels begin at the energies "
                f"{energies}. {stall_advice(self._plan)}"
            ) from error
        self._count_settled()

    def _count_settled(self) -> None:
        for start in range(self._num_counted, self._engine.num_settled, 2**16):
            self._num_counted = min(start + 2**16, self._engine.num_settled)
            labels = self._engine.settled(start, self._num_counted)
            self._owed += np.bincount(labels, minlength=len(self.labels))
