"""The cheapest evolution whose effective Hamiltonian H′ is close enough to H."""

import math
from dataclasses import dataclass

from qcftp_qiskit.circuits.eigenbases import Eigenbasis
from qcftp_qiskit.circuits.evolution import (
    MAX_DENSE_EVOLUTION_QUBITS,
    DenseEvolution,
    Evolution,
    ProductEvolution,
)
from qcftp_qiskit.circuits.product_formulas import STRANG, splittings
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.readouts.drift import BoundedDrift, MeasuredDrift
from qcftp_qiskit.spectrum.bounds import MAX_DENSE_QUBITS
from qcftp_qiskit.spectrum.sectors import conserving_sets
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
