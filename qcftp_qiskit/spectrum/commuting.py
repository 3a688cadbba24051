"""Commuting Pauli terms: whether they commute, a generating set, and the levels that follow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp
from scipy.sparse import csr_array

from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum
from qcftp_qiskit.spectrum.bit_masks import MaskedStrings, as_integer, parity_signs
from qcftp_qiskit.spectrum.bounds import MAX_MASKED_QUBITS, coefficient_norm
from qcftp_qiskit.spectrum.floating_point import sum_error
from qcftp_qiskit.spectrum.sectors import dimension, sector_states

_PAIRS_AT_ONCE = 2**22
LEVEL_RESOLUTION = 1e-13
"""Energies closer than this share of the coefficient norm may be one level. The certificate's
``rounding`` term pays for the distance by which any energy was really moved."""
MAX_TABLE_GENERATORS = 16
_MAX_ENUMERATED = 2**21


def all_commute(hamiltonian: PauliSum) -> bool:
    return anticommuting_pair(hamiltonian) is None


def anticommuting_pair(hamiltonian: PauliSum) -> tuple[PauliString, PauliString] | None:
    """Two terms that anticommute, if there are any."""
    strings = [string for string, value in hamiltonian.terms.items() if value]
    letters: dict[int, str] = {}
    # A qubit that every term reads with the same letter cannot make two of them anticommute.
    contested = {
        qubit
        for string in strings
        for qubit, letter in string
        if letters.setdefault(qubit, letter) != letter
    }
    if not contested:
        return None
    x, z = (_support(strings, contested, other, hamiltonian.num_qubits) for other in "ZX")
    x_columns, z_columns = x.T.tocsr(), z.T.tocsr()
    busiest = max(np.diff(x_columns.indptr).max(), np.diff(z_columns.indptr).max())
    overlaps = min(len(strings), 2 * int(busiest) * max(map(len, strings)))
    step = max(1, _PAIRS_AT_ONCE // overlaps)
    for start in range(0, len(strings), step):
        rows = slice(start, start + step)
        clashes = (x[rows] @ z_columns + z[rows] @ x_columns).tocoo()
        odd = np.flatnonzero(clashes.data & 1)
        if len(odd):
            return strings[start + clashes.row[odd[0]]], strings[clashes.col[odd[0]]]
    return None


def _support(strings: list[PauliString], qubits: set[int], but: str, width: int) -> csr_array:
    """A row for each string, with a 1 for each of ``qubits`` whose letter is not ``but``."""
    rows = [
        [qubit for qubit, letter in string if letter != but and qubit in qubits]
        for string in strings
    ]
    return incidence(rows, width)


def incidence(rows: Sequence[Sequence[int]], width: int) -> csr_array:
    """A matrix of bytes with ones in the columns that each row lists, for products modulo 2."""
    columns = np.array([column for row in rows for column in row], dtype=np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((np.ones(len(columns), np.uint8), columns, starts), (len(rows), width))


def anticommutation(first: PauliList, second: PauliList) -> NDArray[np.bool_]:
    """The matrix of which Paulis of one list anticommute with which of the other."""
    left = np.hstack([first.x, first.z]).astype(np.float32)
    right = np.hstack([second.z, second.x]).astype(np.float32)
    return (left @ right.T) % 2 == 1


def terms_commute(operator: SparsePauliOp) -> bool:
    paulis = operator.paulis
    return not any(
        anticommutation(paulis[start : start + 256], paulis).any()
        for start in range(0, len(paulis), 256)
    )


@dataclass(frozen=True)
class SyndromeEnergy:
    """The energy of a syndrome, the bit string of the generators' eigenvalues."""

    masks: tuple[int, ...]
    coefficients: tuple[float, ...]

    def __call__(self, syndromes: NDArray[np.int64]) -> NDArray[np.float64]:
        energies = np.zeros(len(syndromes))
        for mask, coefficient in zip(self.masks, self.coefficients, strict=True):
            energies += coefficient * parity_signs(syndromes, mask)
        return energies


def generating_set(operator: SparsePauliOp) -> tuple[PauliList, SyndromeEnergy]:
    """Independent terms, lightest first, whose products give all of a commuting operator's."""
    paulis = operator.paulis
    generators: list[Pauli] = []
    pivots: dict[int, tuple[int, int]] = {}
    masks, coefficients = [], []
    for index in np.argsort((paulis.x | paulis.z).sum(axis=1), kind="stable"):
        pauli = paulis[int(index)]
        vector, mask = as_integer(np.append(pauli.x, pauli.z)), 0
        while vector.bit_length() in pivots:
            row, factors = pivots[vector.bit_length()]
            vector, mask = vector ^ row, mask ^ factors
        if vector:
            pivots[vector.bit_length()] = (vector, mask | 1 << len(generators))
            mask = 1 << len(generators)
            generators.append(pauli)
        # The term times its factors is plus or minus the identity.
        for position, generator in enumerate(generators):
            if mask >> position & 1:
                pauli = pauli.dot(generator)
        masks.append(mask)
        coefficients.append(float(operator.coeffs[index].real) * (-1 if pauli.phase else 1))
    return PauliList(generators), SyndromeEnergy(tuple(masks), tuple(coefficients))


def distinct(energies: NDArray[np.float64], resolution: float) -> NDArray[np.float64]:
    """The lowest energy of each run of energies that are ``resolution`` or less apart.

    A run can be far longer than ``resolution``, so this may choose labels but never energies.
    """
    ordered = np.unique(energies)
    return ordered[np.append(True, np.diff(ordered) > resolution)]


def merged(energies: NDArray[np.float64], resolution: float) -> NDArray[np.float64]:
    """The energies with near ones made equal, none of them lowered by more than ``resolution``."""
    starts = distinct(energies, resolution)
    lowered = starts[np.searchsorted(starts, energies, side="right") - 1]
    # A longer run is a ladder of true levels, and not one level with rounding errors.
    ladders = np.unique(lowered[energies - lowered > resolution])
    return np.where(np.isin(lowered, ladders), energies, lowered)


def common_unit(values: NDArray[np.float64]) -> float | None:
    """The largest number of which all ``values`` are whole multiples, if it is not tiny."""
    largest = float(np.abs(values).max(initial=0))
    if largest == 0:
        return None
    denominator = 1
    for ratio in np.unique(np.abs(values) / largest):
        fraction = Fraction(ratio).limit_denominator(4096)
        denominator = math.lcm(denominator, fraction.denominator)
        if abs(ratio - fraction) > LEVEL_RESOLUTION or denominator > 4096:
            return None
    return largest / denominator


@dataclass(frozen=True, eq=False)
class Syndromes:
    """A syndrome is the bit string of the ``generators``' eigenvalues.

    Attributes:
        energy: The energy of any syndrome.
        lowest, highest: The energies lie between them.
        error: How far an energy given here can be from the true one.
        sums: Equally degenerate energies that make up the spectrum, if few enough to list.
        table: The level of each syndrome, if few enough; +∞ for those outside the sector.
    """

    generators: PauliList
    energy: SyndromeEnergy
    lowest: float
    highest: float
    error: float
    sums: NDArray[np.float64] | None = None
    table: NDArray[np.float64] | None = None

    @classmethod
    def of(cls, operator: SparsePauliOp, particles: int | None = None) -> "Syndromes":
        """With ``particles``, every term must be a string of Zs."""
        generators, energy = generating_set(operator)
        norm = coefficient_norm(operator)
        error = sum_error(len(operator), norm)
        syndromes = _all_syndromes(generators, particles)
        if syndromes is None:
            return cls(generators, energy, -norm, norm, error)
        sums, table = energy(syndromes), None
        if len(generators) <= MAX_TABLE_GENERATORS:
            table = np.full(2 ** len(generators), np.inf)
            table[syndromes] = merged(sums, LEVEL_RESOLUTION * norm)
            error += float((sums - table[syndromes]).max())
        return cls(generators, energy, float(sums.min()), float(sums.max()), error, sums, table)


def _all_syndromes(generators: PauliList, particles: int | None) -> NDArray[np.int64] | None:
    if particles is None:
        count = 1 << len(generators)
        return np.arange(count) if count <= _MAX_ENUMERATED else None
    size = generators.num_qubits
    if size > MAX_MASKED_QUBITS or dimension(size, particles) > _MAX_ENUMERATED:
        return None
    states = sector_states(size, particles)
    syndromes = np.zeros_like(states)
    for bit, mask in enumerate(MaskedStrings.of(generators).signs):
        syndromes |= (parity_signs(states, mask) < 0).astype(np.int64) << bit
    return syndromes
