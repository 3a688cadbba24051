"""Bits as integers: Pauli strings on at most 62 qubits as two masks, and parities over GF(2)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import PauliList

Masks = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class MaskedStrings:
    """String t takes |b⟩ to ``entries(b)[t]``·|b xor flips[t]⟩."""

    flips: Masks
    signs: Masks

    @classmethod
    def of(cls, paulis: PauliList) -> "MaskedStrings":
        return cls.from_bits(paulis.x, paulis.z)

    @classmethod
    def from_bits(cls, x: NDArray[np.bool_], z: NDArray[np.bool_]) -> "MaskedStrings":
        places = 1 << np.arange(x.shape[1], dtype=np.int64)
        return cls(x @ places, z @ places)

    def __getitem__(self, chosen: Any) -> "MaskedStrings":
        return MaskedStrings(self.flips[chosen], self.signs[chosen])

    @property
    def phases(self) -> NDArray[Any]:
        """i to the number of Ys. The array is real where it can be, as real matrices are faster."""
        phases = np.array([1, 1j, -1, -1j])[np.bitwise_count(self.flips & self.signs) % 4]
        return phases if phases.imag.any() else phases.real

    def entries(self, states: Masks) -> NDArray[Any]:
        """One row for each string, and one column for each of ``states``."""
        return self.phases[:, None] * parity_signs(states, self.signs[:, None])


def with_parities(equations: Iterable[tuple[int, bool]], *, independent: bool = True) -> int:
    """Bits whose overlap with each row is odd or even, as asked.

    If the rows need not be ``independent``, each one that the earlier ones decide is skipped.
    """
    pivots: dict[int, tuple[int, bool]] = {}
    for row, odd in equations:
        while row.bit_length() in pivots:
            other, other_odd = pivots[row.bit_length()]
            row, odd = row ^ other, odd ^ other_odd
        if row:
            pivots[row.bit_length()] = row, odd
        elif independent:
            raise ValueError("The generators are not independent.")
    solution = 0
    for length, (row, odd) in sorted(pivots.items()):
        solution |= ((row & solution).bit_count() & 1 ^ odd) << length - 1
    return solution


def as_integer(bits: NDArray[np.bool_]) -> int:
    """The number whose binary digits are ``bits``, lowest first."""
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def parity_signs(outcomes: NDArray[np.int64], mask: int | NDArray[np.int64]) -> NDArray[np.float64]:
    """The eigenvalue ±1 of the product of the bits in ``mask``."""
    return 1.0 - 2.0 * (np.bitwise_count(outcomes & mask) & 1)
