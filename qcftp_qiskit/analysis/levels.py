"""The Hamiltonian's levels, and how often the readout mistakes one for another."""

from dataclasses import dataclass

import numpy as np

from qcftp_qiskit.aliases import Floats, Matrices
from qcftp_qiskit.analysis.exact import ExactGibbs
from qcftp_qiskit.analysis.label_chain import LabelChain
from qcftp_qiskit.spectrum.commuting import LEVEL_RESOLUTION
from qcftp_qiskit.spectrum.coverings import Covering, of_energies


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
