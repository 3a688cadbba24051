"""How often each energy was seen, in bounded memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats

_MOST_LEVELS = 4096


@dataclass(frozen=True, eq=False)
class Histogram:
    """``counts`` at rising ``energies``, each within ``blur`` of those it stands for."""

    energies: Floats
    counts: NDArray[np.int64]
    blur: float = 0.0

    @classmethod
    def of(cls, energies: Floats, counts: NDArray[np.int64]) -> "Histogram":
        """Equal energies are joined. Those that cannot occur, which are +∞, are left out."""
        kept = (counts > 0) & np.isfinite(energies)
        levels, index = np.unique(energies[kept], return_inverse=True)
        return cls(levels, np.bincount(index, counts[kept], len(levels)).astype(np.int64))

    def coarsened(self, most: int = _MOST_LEVELS) -> "Histogram":
        """At most that many levels. Each is the mean of those in one bin, so the mean stays."""
        if len(self.energies) <= most:
            return self
        excess = self.energies - self.energies[0]
        bins = (excess * ((most - 1) / excess[-1])).astype(int)
        _, firsts, index = np.unique(bins, return_index=True, return_inverse=True)
        counts = np.add.reduceat(self.counts, firsts)
        means = np.add.reduceat(self.counts * excess, firsts) / counts
        moved = float(np.abs(means[index] - excess).max())
        return Histogram(self.energies[0] + means, counts, self.blur + moved)

    def to_dict(self) -> dict:
        return {
            "energies": self.energies.tolist(),
            "counts": self.counts.tolist(),
            "blur": self.blur,
        }

    @classmethod
    def from_dict(cls, document: dict) -> "Histogram":
        energies, counts = np.array(document["energies"], float), np.array(document["counts"], int)
        return cls(energies, counts, document["blur"])


class EnergyTally:
    """Gathers energies. Past 65,536 distinct ones, they are rounded to ever coarser powers of 2."""

    _MOST = 2**16

    def __init__(self) -> None:
        self.histogram = Histogram(np.empty(0), np.empty(0, dtype=np.int64))

    def add(self, energies: Floats, counts: NDArray[np.int64] | None = None) -> None:
        old = self.histogram
        counts = np.append(old.counts, np.ones(len(energies), int) if counts is None else counts)
        energies, grid = np.append(old.energies, energies), old.blur
        while True:
            new = Histogram.of(np.rint(energies / grid) * grid if grid else energies, counts)
            if len(new.energies) <= self._MOST:
                # Half of each grid so far adds up to less than the last.
                self.histogram = Histogram(new.energies, new.counts, grid)
                return
            grid = 2 * grid or 2.0 ** np.floor(np.log2(np.ptp(new.energies) / self._MOST))
            energies, counts, grid = new.energies, new.counts, float(grid)
