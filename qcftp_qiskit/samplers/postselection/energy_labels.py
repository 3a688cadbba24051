"""Labels: the states of the chain that the engine sees, each an interval of energies.

A shot that starts at x is kept with probability wₓ over the largest weight in its label, which
makes the kept shots Gibbs within the label. So any intervals give exact samples, and the choice
between them changes only the cost.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Columns, Floats
from qcftp_qiskit.circuits.program import ACCEPT, END, START
from qcftp_qiskit.planning.channels.protocol import Step
from qcftp_qiskit.planning.outcome_energies import (
    EnergyTable,
    OutcomeEnergies,
    ShotEnergies,
    boltzmann,
)

Indices = NDArray[np.intp]

_LEAST_EXIT = 1e-3
"""Any ceiling on the chance of leaving is valid. A lower one would only add idle columns."""


@dataclass(frozen=True, eq=False)
class EnergyLabels:
    """Label i holds the energies from ``edges[i]`` up to the next edge."""

    beta: float
    edges: Floats
    lowest_exit: float = 1.0
    """No way out of the lowest label is accepted more often than this."""

    @classmethod
    def with_coin_first(
        cls, beta: float, edges: Floats, readout: OutcomeEnergies, step: Step
    ) -> "EnergyLabels":
        """Labels whose lowest spends no shot when the coin would reject every way out."""
        classical_coin = step.acceptance is not None and step.program.coin is None
        if not (classical_coin and isinstance(readout, EnergyTable) and len(edges) > 1):
            return cls(beta, edges)
        climb = edges[1] - readout.levels[np.searchsorted(readout.levels, edges[1]) - 1]
        return cls(beta, edges, max(float(np.exp(-beta * climb)), _LEAST_EXIT))

    def __len__(self) -> int:
        return len(self.edges)

    def of(self, energies: Floats) -> Indices:
        return np.searchsorted(self.edges[1:], energies, side="right")

    def keep_probabilities(self, energies: Floats) -> Floats:
        return boltzmann(self.beta, energies - self.edges[self.of(energies)])

    def kept_per_label(self, energies: Floats, counts: NDArray[np.int64]) -> Floats:
        """How many of these starts each label can expect to keep."""
        return totals(self.of(energies), counts * self.keep_probabilities(energies), len(self))

    def gibbs_shares(self, kept: Floats) -> Floats:
        """The labels' stationary law, estimated from how many shots each kept."""
        with np.errstate(divide="ignore"):
            logarithms = np.log(kept) - self.beta * (self.edges - self.edges[0])
        shares = np.exp(logarithms - logarithms.max())
        return shares / shares.sum()

    def hold_probabilities(self, step: Step) -> Floats:
        """The chance that each label's step is known to stay put without a shot."""
        leaving = np.full(len(self), 1 - step.idle)
        leaving[0] *= self.lowest_exit
        return 1 - leaving

    def thin(self, starts: ShotEnergies, rng: np.random.Generator) -> tuple[Indices, Indices]:
        """The positions and labels of the shots that are kept. Only their starts decide."""
        chances = self.keep_probabilities(starts.energies)
        kept = np.flatnonzero(rng.random(len(starts.index)) < chances[starts.index])
        return kept, self.of(starts.energies)[starts.index[kept]]

    def successors(
        self,
        origins: Indices,
        columns: Columns,
        readout: OutcomeEnergies,
        step: Step,
        rng: np.random.Generator,
    ) -> Indices:
        """The ends of kept transition shots. A rejection copies the label."""
        chances, ends = acceptance(columns, readout, step)
        coins = rng.random(len(origins)) * np.where(origins == 0, self.lowest_exit, 1)
        return np.where(coins < chances, self.of(ends), origins)


def acceptance(columns: Columns, readout: OutcomeEnergies, step: Step) -> tuple[Floats, Floats]:
    """The chance that each transition shot's end is accepted, and that end's energy."""
    ends = readout.energies(columns[END])
    if ACCEPT in columns or step.acceptance is None:
        return 1.0 * np.isfinite(ends) * columns.get(ACCEPT, 1), ends
    return step.acceptance.between(readout.energies(columns[START]), ends), ends


def totals(groups: Indices, values: Floats, size: int) -> Floats:
    """The sum of the values in each of ``size`` groups."""
    return np.asarray(np.bincount(groups, values, size), dtype=float)
