"""A run: a shot for each frame and basis, then the ladder for ln Z, and what they add up to."""

import math
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Bits
from qcftp_qiskit.backends.protocol import unpack_bits
from qcftp_qiskit.results.error_bars import noise_report, proportion
from qcftp_qiskit.results.result import Coalescence
from qcftp_qiskit.samplers.bounding.frames import ladder_stream, work_of
from qcftp_qiskit.samplers.bounding.ladder import climb
from qcftp_qiskit.samplers.bounding.plan import BoundingPlan, reads_whole_energy
from qcftp_qiskit.samplers.loop import Draws, Findings, Loop, MethodRun
from qcftp_qiskit.samplers.per_shot import Outcomes, PerShotMethod, Tally, as_simulated
from qcftp_qiskit.spectrum.commuting import incidence


def run_bounding(method: PerShotMethod[BoundingPlan], plan: BoundingPlan, loop: Loop) -> MethodRun:
    sampling = [plan.samples * work_of(target.pilots) for target in plan.targets]
    climbing = [plan.samples_per_rung * work_of(rung.pilots) for rung in plan.ladder]
    # Where the shots are slow they take most of the time, and otherwise the frames do.
    share_of_shots = 0.9 if plan.traits.shot_by_shot else 0.1
    per_work = (1 - share_of_shots) / (sum(sampling) + sum(climbing))
    tallies = [FrameTally(plan, position) for position in range(len(plan.targets))]
    shares = [work * per_work for work in sampling]
    yield from method.measure(plan, loop, tallies, shares, share_of_shots)

    log_partitions = {}
    if plan.ladder:
        found = climb(plan.sampler, plan.ladder, plan.samples_per_rung, ladder_stream(loop.seed))
        for rung, work, estimate in zip(plan.ladder, climbing, found, strict=True):
            log_partitions[rung.beta] = estimate
            loop.advance(work * per_work)
    loop.advance(1)
    return [
        tally.findings(log_partitions.get(target.beta))
        for tally, target in zip(tallies, plan.targets, strict=True)
    ]


class FrameTally(Tally):
    """Without noise, each sample's energy and terms follow from its frame."""

    def __init__(self, plan: BoundingPlan, position: int) -> None:
        super().__init__(plan, position)
        self._plan, self._model = plan, plan.sampler.model
        self._certificate = plan.temperatures[position].certificate
        self._readings = TermReadings(plan) if plan.traits.noisy else None
        self._excesses: Counter[float] = Counter()
        self._sweeps: Counter[int] = Counter()

    def add(self, draws: Draws, outcomes: Outcomes) -> None:
        arrays, model = draws.arrays, self._model
        self.estimator.add_outcomes(outcomes)
        self._excesses.update(arrays["excess"].tolist())
        self._sweeps.update(arrays["sweeps"].tolist())
        if self._readings is None:
            count, flips = len(draws.rows), arrays["flips"].sum(axis=0)
            self.estimator.add_energies(model.reference_energy + arrays["excess"])
            negative = np.where(model.eigenvalues > 0, flips, count - flips)
            self.estimator.add_term_flips(negative, count)
            return
        energies = self._readings.add(arrays["frames"], outcomes)
        if reads_whole_energy(self._plan.bases):
            self.estimator.add_energies(energies)

    def findings(self, log_partition: tuple[float, float] | None) -> Findings:
        return self.estimator.fields(log_partition) | {
            "certificate": as_simulated(self._certificate, self._plan),
            "noise": self._readings and self._readings.report(),
            "_coalescence": self._coalescence(),
        }

    def _coalescence(self) -> Coalescence:
        """A label is an energy that the frames had. Sums that differ by rounding alone are one."""
        couplings = self._model.parities.couplings
        excesses, counts = np.transpose(sorted(self._excesses.items()))
        resolution = len(couplings) * np.abs(couplings).sum() * 2.0**-51
        starts = np.flatnonzero(np.diff(excesses, prepend=-np.inf) > resolution)
        energies = excesses[starts] + self._model.reference_energy + self._plan.constant
        return Coalescence(
            label_energies=tuple(energies.tolist()),
            label_counts=tuple(np.add.reduceat(counts, starts).astype(int).tolist()),
            depth_counts=dict(sorted(self._sweeps.items())),
            hold_probabilities=(),
            first_successors=(),
        )


class TermReadings:
    """The terms as a noisy device measured them, beside the values that each frame implies.

    Without noise a term's outcome is certain, so every disagreement is a fault.
    """

    def __init__(self, plan: BoundingPlan) -> None:
        model = plan.sampler.model
        self._num_qubits = size = model.num_qubits
        places = [plan.bases.thermal[string] for string in model.strings]
        self._programs = sorted(set(places))
        columns = [
            [self._programs.index(place) * size + qubit for qubit, _ in string]
            for string, place in zip(model.strings, places, strict=True)
        ]
        self._measured = incidence(columns, len(self._programs) * size)
        self._flipped = incidence(model.parities.terms, 2 * size)
        self._negative = model.eigenvalues[:, None] < 0
        self._coefficients = -model.parities.couplings * model.eigenvalues
        self._terms_of = [np.equal(places, place) for place in self._programs]
        self._faulty_shots = self._samples = 0
        self._wrong_shares = np.zeros(2)

    def add(self, frames: Bits, outcomes: Outcomes) -> NDArray[np.float64]:
        """Count the faults, and return each sample's measured energy without the constant."""
        if not self._programs:
            return np.zeros(len(frames))
        bits = [unpack_bits(outcomes[place], self._num_qubits) for place in self._programs]
        negative = (self._measured @ np.hstack(bits).T & 1).astype(bool)
        wrong = negative ^ self._negative ^ (self._flipped @ frames.T & 1).astype(bool)
        self._faulty_shots += sum(int(wrong[terms].any(axis=0).sum()) for terms in self._terms_of)
        self._samples += len(frames)
        shares = wrong.mean(axis=0)
        self._wrong_shares += shares.sum(), (shares**2).sum()
        energies: NDArray[np.float64] = self._coefficients @ np.where(negative, -1.0, 1.0)
        return energies

    def report(self) -> dict[str, Any]:
        if not (count := self._samples):
            return noise_report({"wrong_terms": None})
        # One fault can spoil several terms, so the samples are the independent units.
        mean, square = self._wrong_shares / count
        margin = 1.96 * math.sqrt(max(square - mean**2, 0) / count)
        wrong = [mean, max(mean - margin, 0), min(mean + max(margin, 3.7 / count), 1)]
        faulty = proportion(self._faulty_shots, count * len(self._programs))
        return noise_report({"impossible_outcomes": faulty, "wrong_terms": wrong})
