"""The chain that a plan's circuits feed to the paper's voter, and the levels that it reads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcftp_qiskit.aliases import Columns, Floats, Matrices
from qcftp_qiskit.analysis.exact import ExactGibbs
from qcftp_qiskit.backends.exact.blocks import Instrument, block_distribution
from qcftp_qiskit.cftp.chains import closed_classes, stationary
from qcftp_qiskit.planning.postselection import PostselectionPlan
from qcftp_qiskit.samplers.postselection.labels import EnergyLabels, Pilot, acceptance, totals
from qcftp_qiskit.spectrum.commuting import LEVEL_RESOLUTION
from qcftp_qiskit.spectrum.coverings import Covering, of_energies

_IMAGINED_PILOT = 10_000
"""Readings that so many shots would hardly show join a neighbour's label, as they do in a run."""


@dataclass(frozen=True, eq=False)
class LabelChain:
    """For a plan with one temperature. Arrays run over the readout's outcomes x and y."""

    readout: Instrument
    energies: Floats
    joint: Floats
    """P(x, y)."""
    accepted: Floats
    """The chance that the step from x to y is accepted."""
    labels: EnergyLabels
    matrix: Floats
    kept_probabilities: Floats
    """The paper's q: the chance that a shot starts in each label, and is kept."""

    @classmethod
    def of(cls, plan: PostselectionPlan) -> "LabelChain":
        (temperature,) = plan.temperatures
        step = temperature.step
        assert step is not None
        readout = Instrument.of(step.program.stages[0])
        probabilities = block_distribution(step.program, readout).probabilities.clip(0)
        columns: Columns = dict(
            zip(step.program.registers, np.indices(probabilities.shape, np.int64), strict=True)
        )
        flows = probabilities * acceptance(columns, plan.energies, step)[0]
        joint, flows = (
            each.reshape(*probabilities.shape[:2], -1).sum(axis=2)
            for each in (probabilities, flows)
        )
        read = np.flatnonzero(probabilities.ravel() > 1e-24)
        pilot = Pilot.of(
            {name: column.ravel()[read] for name, column in columns.items()},
            temperature.beta,
            plan.energies,
            step,
            counts=_IMAGINED_PILOT * probabilities.ravel()[read],
        )
        labels = pilot.atoms if plan.one_label_per_level else pilot.plain_labels()
        energies = plan.energies.energies(np.arange(len(readout)))
        accepted = flows / np.maximum(joint, 1e-300)
        return cls(readout, energies, joint, accepted, labels, *pilot.chain(labels))

    @property
    def label_probabilities(self) -> Floats:
        return totals(self.labels.of(self.energies), self.joint.sum(axis=1), len(self.labels))

    @cached_property
    def stationary(self) -> Floats | None:
        """``None`` if the chain has more than one."""
        return stationary(self.matrix) if len(closed_classes(self.matrix > 0)) == 1 else None

    def state(self, probabilities: Floats) -> Matrices:
        """The state that is measured, if the engine's labels follow ``probabilities``."""
        shares = (probabilities / self.kept_probabilities)[self.labels.of(self.energies)]
        shares *= self.labels.keep_probabilities(self.energies)
        return np.asarray(sum(share * self.readout.state(x) for x, share in enumerate(shares)))


@dataclass(frozen=True, eq=False)
class Levels:
    """The eigenspaces in rising energy. Under a covering, those of one interval are one."""

    intervals: Covering
    bases: list[Matrices]

    @classmethod
    def of(cls, exact: ExactGibbs, covering: Covering | None = None) -> "Levels":
        energies = exact.energies
        if covering is None:
            covering = of_energies(energies, LEVEL_RESOLUTION * np.ptp(energies), "the levels")
        intervals = covering.occupied(energies)
        homes = intervals.nearest(energies)
        return cls(intervals, [exact.vectors[:, homes == home] for home in np.unique(homes)])

    @property
    def degeneracies(self) -> list[int]:
        return [basis.shape[1] for basis in self.bases]

    @property
    def projectors(self) -> list[Matrices]:
        return [basis @ basis.conj().T for basis in self.bases]

    def confusion(self, chain: LabelChain) -> tuple[Floats, Floats]:
        """The paper's Ξ(i, j) = P(level j | read i) and Ξ′(i, j) = P(read j | level i).

        A reading counts for the level nearest to it. A level that is never read has zeros in Ξ.
        """
        reads = self.intervals.nearest(chain.energies) == np.arange(len(self.bases))[:, None]
        joint = (chain.readout.probabilities(self.projectors) @ reads.T).clip(0)
        totals = joint.sum(axis=0)[:, None]
        backward = np.divide(joint.T, totals, out=np.zeros_like(joint), where=totals > 1e-14)
        return backward, joint / joint.sum(axis=1, keepdims=True)
