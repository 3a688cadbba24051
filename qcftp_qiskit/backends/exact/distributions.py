"""Outcome probabilities of a program, and independent draws from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Columns


class Distribution(Protocol):
    """The joint distribution of a program's registers."""

    def draw(self, shots: int, rng: np.random.Generator) -> Columns: ...


@dataclass(frozen=True, eq=False)
class TableDistribution:
    """A table of probabilities with one axis for each register."""

    registers: tuple[str, ...]
    probabilities: NDArray[np.float64]

    def draw(self, shots: int, rng: np.random.Generator) -> Columns:
        cells, probabilities = self._support
        # Counts in random order are independent draws, at half the cost of drawing one by one.
        drawn = np.repeat(cells, rng.multinomial(shots, probabilities))
        rng.shuffle(drawn)
        columns = {}
        for name, size in zip(self.registers[::-1], self.probabilities.shape[::-1], strict=True):
            columns[name] = drawn & (size - 1)
            drawn >>= size.bit_length() - 1
        return columns

    @cached_property
    def _support(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        # Below this an entry is rounding noise, whose sign would differ from machine to machine.
        flat = self.probabilities.ravel()
        cells = np.flatnonzero(flat > 1e-15 / np.sqrt(len(flat)))
        return cells, flat[cells] / flat[cells].sum()
