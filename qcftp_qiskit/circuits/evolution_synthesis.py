"""e^(−iHt), or a gate given by its matrix, as plain gates with a known error in operator norm.

The error of a product formula is proved from Pauli sums alone.
A step S(τ) obeys S′ = −iF(τ)S, so ‖S(τ) − e^(−iHτ)‖ ≤ ∫‖F − H‖. Each layer conjugates the F of the
layers before it, and adds its own group. F is followed as a polynomial in τ. What a conjugation
adds beyond the polynomial is at most the next term of its series, and later ones keep that norm.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter

from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.product_formulas import FORMULAS, STRANG, Layer, splittings
from qcftp_qiskit.circuits.rotations import isometry_circuit
from qcftp_qiskit.spectrum.commuting import anticommutation, terms_commute

MAX_MATRIX_QUBITS = 6
MAX_ROTATIONS = 200_000
_MATRIX_ROUNDING = 1e-11
_FOURTH_ORDER = next(formula for formula in FORMULAS if formula.order == 4)

Approximation = tuple[QuantumCircuit, float]
"""A circuit, and a bound on its distance from what it stands for, global phase included."""
_MAX_WORK = 4 * 10**9
"""Pairs of terms times the bytes of a term, over all commutators: a few seconds."""


def evolve(operator: SparsePauliOp, time: float, budget: float) -> Approximation | None:
    """The shortest of a few syntheses that meet the budget, or ``None`` if all are too long."""
    if terms_commute(operator):
        return _commuting(operator, time), 0.0
    size = operator.num_qubits
    # A matrix takes about this many rotations, however long the time.
    longest = 2 * 4**size if size <= MAX_MATRIX_QUBITS else MAX_ROTATIONS
    # In this order the terms XX, YY and ZZ of any lattice fall into three groups.
    by_letters = operator[
        np.lexsort([operator.paulis.x.any(axis=1), operator.paulis.z.any(axis=1)])
    ]
    groups = min((each.groups for each in splittings(by_letters)), key=len)
    best = None
    for formula in (STRANG, _FOURTH_ORDER):
        layers = formula.layers(len(groups))
        rotations = sum(len(groups[group]) for group, _ in layers[1:])
        if rotations > longest:
            continue
        error = step_error(groups, layers, formula.order) or step_error(
            groups, layers, formula.order - 1
        )
        if error and (steps := fewest_steps(error, time, budget, longest // rotations)):
            best, longest = (layers, steps, steps * error(abs(time) / steps)), steps * rotations
    if best is not None:
        layers, steps, bound = best
        return _product(groups, layers, time / steps, steps), float(bound)
    if size > MAX_MATRIX_QUBITS:
        return None
    energies, vectors = np.linalg.eigh(operator.to_matrix())
    circuit, bound = from_matrix((vectors * np.exp(-1j * time * energies)) @ vectors.conj().T)
    bound += 2**size * np.finfo(float).eps * (1 + abs(time) * np.abs(energies).max())
    return (circuit, float(bound)) if bound <= budget else None


def from_matrix(unitary: NDArray[np.complex128]) -> Approximation:
    """Qiskit's synthesis is the shorter, but rounds two-qubit blocks by as much as 10⁻⁵."""
    circuit = QuantumCircuit(len(unitary).bit_length() - 1)
    circuit.append(UnitaryGate(unitary, check_input=False), circuit.qubits)
    circuit = lower(circuit)
    if (error := _distance(circuit, unitary)) > _MATRIX_ROUNDING:
        circuit = isometry_circuit(unitary)
        error = _distance(circuit, unitary)
    return circuit, error


def _distance(circuit: QuantumCircuit, unitary: NDArray[np.complex128]) -> float:
    return float(np.linalg.norm(Operator(circuit).data - unitary, 2))


def _commuting(operator: SparsePauliOp, time: float) -> QuantumCircuit:
    return LieTrotter(preserve_order=False).synthesize(PauliEvolutionGate(operator, time, label=""))


def _product(
    groups: tuple[SparsePauliOp, ...], layers: list[Layer], step: float, steps: int
) -> QuantumCircuit:
    """The last layer of each step merges with the first of the next."""
    (outer, share), *middle, _ = layers
    sequence = [(outer, share), *[*middle, (outer, 2 * share)] * (steps - 1), *middle, layers[-1]]
    pieces = {layer: _commuting(groups[layer[0]], layer[1] * step) for layer in set(sequence)}
    circuit = QuantumCircuit(groups[0].num_qubits)
    for layer in sequence:
        circuit.compose(pieces[layer], inplace=True)
    return circuit


def step_error(
    groups: Sequence[SparsePauliOp], layers: Sequence[Layer], degree: int
) -> Polynomial | None:
    """The bound as a polynomial in |τ|, or ``None`` where the commutators have too many terms.

    Any ``degree`` gives a true bound. From the formula's order on, its leading term is sharp but
    for taking the sum of a Pauli sum's coefficients as its norm.
    """
    size = groups[0].num_qubits
    series = [SparsePauliOp("I" * size, 0)] * (degree + 1)
    remainder, work = 0.0, 0
    for done, (index, share) in enumerate(layers, 1):
        additions = [[term] for term in series]
        for power, term in enumerate(series):
            for nesting in range(1, degree + 2 - power):
                work += len(term) * len(groups[index]) * (size + 64)
                # Later layers cost no less, so a hopeless case is given up early.
                if work * len(layers) > _MAX_WORK * done:
                    return None
                term = _commutator(groups[index], term) * (-1j * share / nesting)
                if power + nesting <= degree:
                    additions[power + nesting].append(term)
            remainder += _norm(term)
        additions[0].append(share * groups[index])
        series = [_sum(terms) for terms in additions]
    series[0] = _sum([series[0], *(-group for group in groups)])
    return Polynomial([*map(_norm, series), remainder]).integ()


def fewest_steps(error: Polynomial, time: float, budget: float, most: int) -> int | None:
    """The fewest steps whose errors add up to no more than the budget, if ``most`` are enough."""

    def enough(steps: int) -> bool:
        return bool(steps * error(abs(time) / steps) <= budget)

    if most < 1 or not enough(most):
        return None
    too_few = 0
    while most - too_few > 1:
        middle = (too_few + most) // 2
        too_few, most = (too_few, middle) if enough(middle) else (middle, most)
    return most


def _commutator(first: SparsePauliOp, second: SparsePauliOp) -> SparsePauliOp:
    rows, columns = np.nonzero(anticommutation(first.paulis, second.paulis))
    if not len(rows):
        return SparsePauliOp("I" * first.num_qubits, 0)
    products = first.paulis[rows].dot(second.paulis[columns])
    return _sum([SparsePauliOp(products, 2 * first.coeffs[rows] * second.coeffs[columns])])


def _sum(terms: list[SparsePauliOp]) -> SparsePauliOp:
    return SparsePauliOp.sum(terms).simplify(atol=0, rtol=0)


def _norm(operator: SparsePauliOp) -> float:
    return math.fsum(np.abs(operator.coeffs))
