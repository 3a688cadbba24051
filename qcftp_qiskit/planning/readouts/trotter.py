"""The cheapest evolution whose effective Hamiltonian H′ is close enough to H.

The drift ‖H′ − H‖ of a product formula is measured on a matrix, or bounded without one.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.circuits.eigenbases import Eigenbasis
from qcftp_qiskit.circuits.evolution import (
    MAX_DENSE_EVOLUTION_QUBITS,
    DenseEvolution,
    Evolution,
    ProductEvolution,
)
from qcftp_qiskit.circuits.product_formulas import FORMULAS, STRANG, Formula, Splitting, splittings
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.spectrum.bit_masks import MaskedStrings
from qcftp_qiskit.spectrum.bounds import MAX_DENSE_QUBITS, SpectralBounds
from qcftp_qiskit.spectrum.commutators import NestedCommutators
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF
from qcftp_qiskit.spectrum.sectors import conserving_sets, dimension, sector_matrix, sector_states
from qcftp_qiskit.spectrum.spectrum import Spectrum

_MAX_STEPS = 10_000
_MAX_BOUNDED_TERMS = 10_000


@dataclass(frozen=True, eq=False)
class EvolutionChoice:
    """``drift`` is ‖H′ − H‖, and ``drift_error`` the floating-point error of that figure."""

    evolution: Evolution
    drift: float = 0.0
    drift_error: float = 0.0


def require_evolution(spectrum: Spectrum, *, dense: bool) -> None:
    """Refuse at once what `choose_evolution` cannot do."""
    if spectrum.commutes:
        return
    if dense and spectrum.particles is not None:
        raise InputError(
            "Dense evolution would leave the sector: its synthesised gates conserve the number of "
            "ones only roughly. Use --evolution trotter."
        )
    if dense and spectrum.num_qubits > MAX_DENSE_EVOLUTION_QUBITS:
        raise InputError(
            f"Dense evolution is limited to {MAX_DENSE_EVOLUTION_QUBITS} qubits, received "
            f"{spectrum.num_qubits}. Use --evolution trotter."
        )
    if spectrum.num_qubits > MAX_DENSE_QUBITS and len(spectrum.operator) > _MAX_BOUNDED_TERMS:
        raise _too_many_terms()


def choose_evolution(
    spectrum: Spectrum, time: float, allowed: float, *, dense: bool, noisy: bool
) -> EvolutionChoice:
    """An evolution for the time τ, whose drift aims at ``allowed`` or less."""
    operator = spectrum.operator
    if dense and not spectrum.commutes:
        # A shorter circuit is worth a search only where gates err.
        basis = Eigenbasis.fitted(operator) if noisy else Eigenbasis.synthesised(operator)
        return EvolutionChoice(DenseEvolution(basis), basis.drift(operator))
    together = None if spectrum.particles is None else conserving_sets(operator.paulis)
    candidates = splittings(operator, together)
    if spectrum.commutes:
        return EvolutionChoice(ProductEvolution(candidates[0], STRANG, 1))

    best: EvolutionChoice | None = None
    least_cost, bounded = math.inf, False
    for splitting in candidates:
        drift_of = (
            MeasuredDrift(splitting, spectrum.bounds, spectrum.particles)
            if spectrum.num_qubits <= MAX_DENSE_QUBITS
            else BoundedDrift(splitting, spectrum.bounds)
        )
        bounded |= bool(drift_of.formulas)
        for formula in drift_of.formulas[::-1]:
            steps, step_cost = 1, _gates(ProductEvolution(splitting, formula, 1), time)
            while steps <= _MAX_STEPS and steps * step_cost < least_cost:
                drift = drift_of(formula, time / steps)
                if drift <= allowed:
                    error = drift_of.error(formula, time / steps)
                    best = EvolutionChoice(
                        ProductEvolution(splitting, formula, steps), drift, error
                    )
                    least_cost = steps * step_cost
                    break
                factor = 0.95 * (drift / allowed) ** (1 / formula.order)
                factor = min(factor, 100) if math.isfinite(drift) else 2
                steps = max(steps + 1, math.ceil(steps * factor))
    if not bounded:
        raise _too_many_terms()
    if best is None:
        raise InputError(
            f"The tolerance cannot be met: the evolution needs over {_MAX_STEPS:,} Trotter steps "
            "for the shortest time. Loosen --tolerance, or lower --beta."
        )
    return best


def _too_many_terms() -> InputError:
    return InputError(
        "The job is too large: the Hamiltonian has too many terms to bound the Trotter error "
        f"on more than {MAX_DENSE_QUBITS} qubits. Take fewer qubits or terms."
    )


def _gates(evolution: ProductEvolution, time: float) -> float:
    """The two-qubit gates of one repeated step. One-qubit gates break ties."""
    step = evolution.repeated_step(time)
    return float(step.count_ops().get("cx", 0) + len(step) / 100)


@dataclass(frozen=True, eq=False)
class MeasuredDrift:
    """From the logarithm of one step's matrix, within the sector if there is one."""

    splitting: Splitting
    bounds: SpectralBounds
    particles: int | None = None
    formulas = FORMULAS

    def __call__(self, formula: Formula, step: float) -> float:
        centre = (self.bounds.lower + self.bounds.upper) / 2
        unitary = self._unitary(formula, step) * np.exp(1j * centre * step)
        # The Cayley transform tan(τH′/2) is Hermitian, which makes the logarithm well conditioned.
        identity = np.eye(len(unitary))
        cayley = 1j * np.linalg.solve(unitary + identity, unitary - identity)
        tangents, vectors = np.linalg.eigh(cayley.real if self._real else cayley)
        effective = (vectors * (2 * np.arctan(tangents) / step + centre)) @ vectors.conj().T
        return float(np.abs(np.linalg.eigvalsh(effective - self._hamiltonian)).max())

    def error(self, formula: Formula, step: float) -> float:
        """The measurement's own: that of each rotation, then that of the three decompositions."""
        rotations = len(self.splitting.angles(formula.layers(len(self.splitting.groups)), step))
        size = dimension(self.splitting.num_qubits, self.particles)
        return ROUNDOFF * (8 * rotations * math.sqrt(size) + 24 * size) / step

    def _unitary(self, formula: Formula, step: float) -> NDArray[np.complex128]:
        size = self.splitting.num_qubits
        states, sector = np.arange(2**size), sector_states(size, self.particles)
        matrix = np.eye(len(states), dtype=complex)[:, sector].copy()
        for group, share in formula.layers(len(self.splitting.groups)):
            strings, entries = self._groups[group]
            angles = self.splitting.angles([(group, share)], step)
            diagonal = strings.flips == 0
            matrix *= np.exp(-1j * (angles[diagonal] @ entries[diagonal]))[:, None]
            for term in np.flatnonzero(~diagonal):
                sources = states ^ strings.flips[term]
                turned = matrix[sources]
                turned *= -1j * math.sin(angles[term]) * entries[term, sources, None]
                matrix *= math.cos(angles[term])
                matrix += turned
        return matrix[sector]

    @cached_property
    def _groups(self) -> list[tuple[MaskedStrings, NDArray[Any]]]:
        states = np.arange(2**self.splitting.num_qubits)
        strings = [MaskedStrings.of(group.paulis) for group in self.splitting.groups]
        return [(each, each.entries(states)) for each in strings]

    @property
    def _real(self) -> bool:
        """A symmetric product of real terms has a real H′."""
        return all(np.isrealobj(entries) for _, entries in self._groups)

    @cached_property
    def _hamiltonian(self) -> NDArray[Any]:
        whole = SparsePauliOp.sum(list(self.splitting.groups))
        matrix = sector_matrix(whole, self.particles).toarray()
        return matrix.real if self._real else matrix


class BoundedDrift:
    """From nested commutators, for the formulas whose order they reach."""

    def __init__(self, splitting: Splitting, bounds: SpectralBounds) -> None:
        self._commutators, self._width = NestedCommutators.of(splitting.groups), bounds.width
        self._series = {
            formula: self._commutators.error_series(formula.layers(len(splitting.groups)))
            for formula in FORMULAS
            if formula.order <= self._commutators.depth
        }
        self.formulas = tuple(self._series)

    def __call__(self, formula: Formula, step: float) -> float:
        error = self._commutators.step_error(self._series[formula], step)
        # Both unitaries have their phases within ±angle of the middle, and there the logarithm
        # magnifies a difference by at most angle/sin(angle).
        angle = step * self._width / 2 + 2 * math.asin(min(error / 2, 1))
        return error / step * angle / math.sin(angle) if angle < math.pi else math.inf

    def error(self, formula: Formula, step: float) -> float:
        """The series allows for its own rounding."""
        return 0.0
