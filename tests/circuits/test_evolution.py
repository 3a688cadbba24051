"""Controlled evolutions against matrix exponentials, after lowering to gates."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, PauliList

from qcftp_qiskit.circuits.eigenbases import Eigenbasis
from qcftp_qiskit.circuits.evolution import DenseEvolution, ProductEvolution, reversing_pauli
from qcftp_qiskit.circuits.lowering import lower, snapping_error
from qcftp_qiskit.circuits.product_formulas import FORMULAS, splittings
from qcftp_qiskit.circuits.program import Stage
from qcftp_qiskit.planning.readouts.trotter import BoundedDrift, MeasuredDrift
from qcftp_qiskit.spectrum.bounds import spectral_bounds
from tests.references import heisenberg_ring, random_hamiltonian, split_constant, transverse_chain


def branches(evolution, size, time):
    """The system's unitary for each value of two controls."""
    stage = Stage("readout", tuple(range(size)), 2, tuple(evolution.parts(time, 2)))
    matrix = Operator(lower(stage.unitary_circuit())).data.reshape(4, 2**size, 4, 2**size)
    return [matrix[k, :, k] for k in range(4)]


@settings(max_examples=20)
@given(st.integers(0, 1000), st.sampled_from(FORMULAS), st.integers(1, 2))
def test_every_power_evolves_under_one_hamiltonian_whose_drift_is_known(seed, formula, steps):
    operator, _ = split_constant(random_hamiltonian(seed, 3))
    bounds = spectral_bounds(operator)
    time = 1 / bounds.width
    evolution = ProductEvolution(splittings(operator)[-1], formula, steps)
    unitaries = branches(evolution, 3, time)
    # Control values 0 to 3 evolve for 3τ, τ, −τ and −3τ, up to one common phase.
    twice = unitaries[0] @ unitaries[1].conj().T
    for earlier, later in pairwise(unitaries[1:]):
        assert earlier == pytest.approx(twice @ later, abs=1e-10)
    effective = 1j * scipy.linalg.logm(twice) / (2 * time)
    drift = np.linalg.norm(effective - operator.to_matrix(), 2)
    measured = MeasuredDrift(evolution.splitting, bounds)(formula, time / steps)
    assert measured == pytest.approx(drift, abs=1e-11)
    assert drift <= BoundedDrift(evolution.splitting, bounds)(formula, time / steps) + 1e-11


@pytest.mark.parametrize(
    "operator",
    [transverse_chain(8), heisenberg_ring(5), split_constant(random_hamiltonian(2, 5))[0]],
    ids=["chain", "ring", "random"],
)
@pytest.mark.parametrize("depth", [4, 6])
def test_commutators_bound_the_drift_closely(operator, depth, monkeypatch):
    monkeypatch.setattr("qcftp_qiskit.spectrum.commutators._MAX_DEPTH", depth)
    splitting, bounds = splittings(operator)[0], spectral_bounds(operator)
    measured, bounded = MeasuredDrift(splitting, bounds), BoundedDrift(splitting, bounds)
    assert bounded.formulas == FORMULAS
    for formula in FORMULAS:
        for step in (2.8 / bounds.width, 0.5 / bounds.width):
            assert measured(formula, step) <= bounded(formula, step)
        # Four commutators deep, a fourth-order formula's error is all remainder.
        assert depth == 4 or bounded(formula, step) < 10 * measured(formula, step)


@pytest.mark.parametrize("formula", FORMULAS, ids=lambda formula: formula.name)
def test_formulas_have_their_order_on_three_groups(formula):
    operator = heisenberg_ring(3)
    splitting, bounds = splittings(operator)[0], spectral_bounds(operator + operator[0])
    assert len(splitting.groups) == 3
    coarse, fine = (MeasuredDrift(splitting, bounds)(formula, 0.2 / steps) for steps in (2, 4))
    assert coarse / fine == pytest.approx(2**formula.order, rel=0.1)


def test_dense_evolution():
    operator, _ = split_constant(random_hamiltonian(1, 3))
    first, second, *_ = branches(DenseEvolution(Eigenbasis.synthesised(operator)), 3, 0.3)
    expected = scipy.linalg.expm(-0.6j * operator.to_matrix())
    assert first @ second.conj().T == pytest.approx(expected, abs=1e-7)


def test_one_pauli_reverses_the_whole_transverse_chain():
    terms = transverse_chain(7).paulis
    assert terms.anticommutes(reversing_pauli(terms)).all()
    bond = PauliList(["XX", "YY", "ZZ"])
    assert bond.anticommutes(reversing_pauli(bond)).sum() == 2


def test_lowering_keeps_a_tiny_rotation():
    circuit = QuantumCircuit(2)
    circuit.rzz(1e-8, 0, 1)
    assert Operator(lower(circuit)).data == pytest.approx(Operator(circuit).data, abs=1e-14)


@pytest.mark.parametrize("miss", [1e-13, 9e-13, 2e-12, 1e-11, 1e-9])
def test_lowering_rounds_no_angle_beyond_what_is_allowed_for(miss):
    for angle in np.array([0, np.pi / 2, np.pi]) + miss:
        circuit = QuantumCircuit(1)
        circuit.h(0)
        circuit.rz(angle, 0)
        circuit.h(0)
        error = np.linalg.norm(Operator(lower(circuit)).data - Operator(circuit).data, 2)
        assert error <= snapping_error([angle]) + 1e-14
