"""The levels of commuting terms, listed by the eigenvalues of a generating set."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import PauliList, SparsePauliOp

from qcftp_qiskit.spectrum.bit_masks import MaskedStrings, parity_signs
from qcftp_qiskit.spectrum.bounds import MAX_MASKED_QUBITS, coefficient_norm
from qcftp_qiskit.spectrum.commuting import LEVEL_RESOLUTION, SyndromeEnergy, generating_set, merged
from qcftp_qiskit.spectrum.floating_point import sum_error
from qcftp_qiskit.spectrum.sectors import dimension, sector_states

MAX_TABLE_GENERATORS = 16
_MAX_ENUMERATED = 2**21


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
