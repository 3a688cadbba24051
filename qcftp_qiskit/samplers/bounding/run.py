"""A run: a shot for each frame and basis, then the ladder for ln Z, and what they add up to."""

from collections import Counter

import numpy as np

from qcftp_qiskit.results.result import Coalescence
from qcftp_qiskit.samplers.bounding.frames import ladder_stream, work_of
from qcftp_qiskit.samplers.bounding.ladder import climb
from qcftp_qiskit.samplers.bounding.noise import TermReadings
from qcftp_qiskit.samplers.bounding.plan import BoundingPlan, reads_whole_energy
from qcftp_qiskit.samplers.loop import Draws, Findings, Loop, MethodRun
from qcftp_qiskit.samplers.per_shot import Outcomes, PerShotMethod, Tally, as_simulated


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
