"""What planning may know of one Hamiltonian. Each part is worked out when it is first needed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.special import logsumexp

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.spectrum.blocks import block_size, estimated_log_mean_weights, overlapping_blocks
from qcftp_qiskit.spectrum.bounds import (
    MAX_DENSE_QUBITS,
    MAX_MASKED_QUBITS,
    SpectralBounds,
    accept_bounds,
    check_variance,
    coefficient_norm,
    looseness,
    spectral_bounds,
)
from qcftp_qiskit.spectrum.commuting import Syndromes, terms_commute
from qcftp_qiskit.spectrum.floating_point import eigenvalue_error
from qcftp_qiskit.spectrum.sectors import dimension, sector_matrix


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Of the traceless ``operator``, among the bit strings with ``particles`` ones if given.

    The user's ``given_bounds`` include the ``constant``. Bounds on the partition function are
    best near ``betas``.
    """

    operator: SparsePauliOp
    constant: float = 0.0
    given_bounds: tuple[float, float] | None = None
    particles: int | None = None
    betas: tuple[float, ...] = ()

    @property
    def num_qubits(self) -> int:
        return int(self.operator.num_qubits)

    @property
    def dimension(self) -> int:
        return dimension(self.num_qubits, self.particles)

    @property
    def small(self) -> bool:
        """Whether its matrix may be diagonalised."""
        return self.num_qubits <= MAX_MASKED_QUBITS and self.dimension <= 2**MAX_DENSE_QUBITS

    @cached_property
    def norm(self) -> float:
        return coefficient_norm(self.operator)

    @cached_property
    def commutes(self) -> bool:
        return terms_commute(self.operator)

    @cached_property
    def syndromes(self) -> Syndromes | None:
        """``None`` unless the terms commute, and measuring each of them keeps to the sector."""
        if not self.commutes or (self.particles is not None and self.operator.paulis.x.any()):
            return None
        return Syndromes.of(self.operator, self.particles)

    @cached_property
    def bounds(self) -> SpectralBounds:
        if self.given_bounds is None:
            return self._found_bounds
        if self.particles is None:
            check_variance(self.operator, self.given_bounds, self.constant)
        return accept_bounds(
            self.operator, self.given_bounds, self.constant, self._found_bounds, self.particles
        )

    @property
    def looseness(self) -> str | None:
        """What to tell a user whose bounds are right, but loose."""
        if self.given_bounds is None:
            return None
        return looseness(self.bounds, self._found_bounds, self.constant)

    @cached_property
    def term_sums(self) -> Floats | None:
        """The levels that commuting terms add up to, where they can be listed."""
        if self.syndromes is None or (table := self.syndromes.table) is None:
            return None
        return np.unique(table[np.isfinite(table)])

    @cached_property
    def levels(self) -> Floats | None:
        """The sums of commuting terms, or else the eigenvalues of a small matrix."""
        if self.term_sums is None and self.small:
            return np.linalg.eigvalsh(sector_matrix(self.operator, self.particles).toarray())
        return self.term_sums

    @property
    def level_error(self) -> float:
        """How far one of the `levels`, or an edge of a covering, can be from its true value."""
        if self.syndromes is not None and self.term_sums is not None:
            return self.syndromes.error
        return eigenvalue_error(self.dimension if self.small else 1, len(self.operator), self.norm)

    def log_mean_weight_floors(self) -> list[float]:
        """For each of ``betas``, a proven lower bound on ln(Z/d)."""
        if self.syndromes is not None and self.syndromes.sums is not None:
            energies, error = self.syndromes.sums, self.syndromes.error
        elif self.levels is not None:
            energies, error = self.levels, self.level_error
        else:
            return [self.bounds.log_mean_weight(beta) for beta in self.betas]
        return [
            float(logsumexp(-beta * (energies + error))) - math.log(len(energies))
            for beta in self.betas
        ]

    def log_mean_weight_guesses(self) -> list[float]:
        """For each of ``betas``, the best guess at ln(Z/d)."""
        floors = self.log_mean_weight_floors()
        listed = self.small or (self.syndromes is not None and self.syndromes.sums is not None)
        if listed or self.particles is not None or not (size := block_size(self.operator)):
            return floors
        blocks = overlapping_blocks(self.operator, size)
        guesses = estimated_log_mean_weights(blocks, self.operator.coeffs.real, self.betas)
        return [
            max(floor, min(guess, -beta * self.bounds.lower))
            for beta, floor, guess in zip(self.betas, floors, guesses, strict=True)
        ]

    @cached_property
    def _found_bounds(self) -> SpectralBounds:
        return spectral_bounds(self.operator, particles=self.particles, betas=self.betas)
