"""Commuting Pauli terms: a generating set, and the energy as a function of its eigenvalues."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp

from qcftp_qiskit.spectrum.bit_masks import as_integer, parity_signs

LEVEL_RESOLUTION = 1e-13
"""Energies closer than this share of the coefficient norm may be one level. The certificate's
``rounding`` term pays for the distance by which any energy was really moved."""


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
