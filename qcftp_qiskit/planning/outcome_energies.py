"""From a readout's outcomes to energies. An outcome that cannot occur has energy +∞."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.spectrum.commuting import SyndromeEnergy


@dataclass(frozen=True, eq=False)
class ShotEnergies:
    """A batch's energies: shot k read ``energies[index[k]]``.

    Whatever depends on the energy alone is worked out once for each entry of ``energies``.
    """

    energies: Floats
    index: NDArray[np.int64]

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        return np.bincount(self.index, minlength=len(self.energies))


@dataclass(frozen=True, eq=False)
class EnergyTable:
    """One energy for each outcome."""

    table: Floats

    @cached_property
    def levels(self) -> Floats:
        """Every energy that can be read, rising."""
        return np.unique(self.table[np.isfinite(self.table)])

    @property
    def floor(self) -> float:
        return float(self.levels[0])

    @property
    def ceiling(self) -> float:
        return float(self.levels[-1])

    def energies(self, outcomes: NDArray[np.int64]) -> Floats:
        return self.table[outcomes]

    def read(self, outcomes: NDArray[np.int64]) -> ShotEnergies:
        return ShotEnergies(self.table, outcomes)


@dataclass(frozen=True)
class SyndromeEnergies:
    """For more syndromes than a table can hold. Their energies lie in [floor, ceiling]."""

    energy: SyndromeEnergy
    floor: float
    ceiling: float

    def energies(self, outcomes: NDArray[np.int64]) -> Floats:
        # Rounding must not take the ground level below the floor.
        return np.maximum(self.energy(outcomes), self.floor)

    def read(self, outcomes: NDArray[np.int64]) -> ShotEnergies:
        return ShotEnergies(self.energies(outcomes), np.arange(len(outcomes)))


OutcomeEnergies = EnergyTable | SyndromeEnergies


def boltzmann(beta: float, excess: Floats) -> Floats:
    """min(1, e^(−β·excess)), and 0 for an infinite excess even at β = 0."""
    possible = np.isfinite(excess)
    return np.exp(-beta * np.where(possible, excess, 0).clip(0)) * possible
