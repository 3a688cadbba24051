"""Staircases and their gates, against Qiskit's simulation of the bound circuits."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Operator, Statevector

from qcftp_qiskit.circuits.chains import states
from qcftp_qiskit.circuits.chains.gates import angle_table, parameterised_circuit
from qcftp_qiskit.circuits.chains.staircase import Staircase
from qcftp_qiskit.circuits.chains.two_qubits import (
    PAULIS,
    orthogonal_gates,
    two_qubits_after_diagonal,
    unitary_gates,
)

NUDGES = (0, 1e-15, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1)


def gaussian(rng, shape, real):
    return rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))


def awkward_unitary(rng, size, real):
    """A permutation, a product of simple gates or clustered rotations, nudged by any amount."""
    kind = rng.integers(4)
    phases = rng.choice([1, -1] if real else [1, -1, 1j, -1j], size)
    unitary = np.eye(size) if kind == 0 else np.eye(size)[rng.permutation(size)] * phases
    if kind == 2:
        factor = np.eye(1)
        while len(factor) < size:
            options = [np.eye(2), scipy.linalg.hadamard(2) / 2**0.5]
            options.append(np.linalg.qr(gaussian(rng, (2, 2), real)).Q)
            factor = np.kron(factor, options[rng.integers(3)])
        unitary = factor @ unitary if rng.integers(2) else unitary @ factor
    if kind == 3:
        half = size // 2
        angles = rng.choice([0, np.pi / 4, np.pi / 2], half) + rng.choice(NUDGES, half)
        cosine, sine = np.diag(np.cos(angles)), np.diag(np.sin(angles))
        blocks = [np.linalg.qr(gaussian(rng, (half, half), real)).Q for _ in range(4)]
        unitary = np.block([[cosine, -sine], [sine, cosine]])
        unitary = scipy.linalg.block_diag(*blocks[:2]) @ unitary
        unitary = unitary @ scipy.linalg.block_diag(*blocks[2:])
        if rng.integers(2):
            unitary = unitary[:, np.arange(size).reshape(2, -1).T.ravel()]
    noise = gaussian(rng, (size, size), real) * (rng.random((size, size)) < rng.choice([0.1, 1]))
    return np.linalg.qr(unitary + rng.choice(NUDGES) * noise).Q


def awkward_tensors(rng, bonds, real, rows):
    return [
        np.array([awkward_unitary(rng, 2 * right, real)[:left] for _ in range(rows)]).reshape(
            rows, left, 2, right
        )
        for left, right in pairwise(bonds)
    ]


def distance(first, second):
    """The 2-norm of the difference, at the best global phase."""
    return np.linalg.norm(first * np.exp(1j * np.angle(np.vdot(first, second))) - second)


def true_errors(staircase, tensors, angles):
    circuit, errors = staircase.circuit(), []
    for row, values in enumerate(angles):
        state = np.ones(1)
        for tensor in tensors:
            state = np.tensordot(state, tensor[row], 1)
        prepared = Statevector(circuit.assign_parameters(values)).reverse_qargs().data
        errors.append(distance(prepared, state.ravel()))
    return np.array(errors)


def plateau(sites, bond):
    return tuple(min(bond, 2 ** min(cut, sites - cut)) for cut in range(sites + 1))


def check(staircase, rng, rows):
    tensors = awkward_tensors(rng, staircase.bonds, staircase.real, rows)
    angles, errors = staircase.angles(tensors)
    assert np.all(true_errors(staircase, tensors, angles) <= errors + 1e-15)
    assert errors.max() < 1e-12 * len(tensors)
    circuit = staircase.circuit()
    pairs = [[circuit.find_bit(q).index for q in op.qubits] for op in circuit if len(op.qubits) > 1]
    assert len(pairs) == staircase.two_qubit_gates
    assert all(1 not in staircase.bonds[min(pair) + 1 : max(pair) + 1] for pair in pairs)
    assert not staircase.on_a_line or all(abs(first - second) == 1 for first, second in pairs)
    assert [value for op in circuit for value in op.params] == list(circuit.parameters)


@st.composite
def profiles(draw):
    sites, bonds = draw(st.integers(1, 9)), [1]
    for remaining in reversed(range(sites)):
        wanted = int(bonds[-1] * draw(st.sampled_from([2, 2, 1, 0.5])))
        bonds.append(max(1, min(wanted, 8, 2**remaining)))
    return tuple(bonds)


@given(profiles(), st.booleans(), st.booleans(), st.integers(0, 2**32))
def test_any_profile_prepares_its_states(bonds, real, on_a_line, seed):
    check(Staircase(bonds, real, on_a_line), np.random.default_rng(seed), rows=3)


@pytest.mark.parametrize("on_a_line", [False, True])
@pytest.mark.parametrize(
    ("bonds", "real"),
    [
        (plateau(8, 4), True),
        (plateau(6, 4), False),
        ((1, 2, 4, 2, 4, 4, 2, 2, 4, 2, 1), True),
        ((1, 2, 4, 8, 4, 4, 4, 8, 4, 4, 2, 1), True),
        (plateau(9, 16), False),
    ],
)
def test_wide_and_uneven_profiles_prepare_their_states(bonds, real, on_a_line):
    check(Staircase(bonds, real, on_a_line), np.random.default_rng(1), rows=2)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("bond", "rows"), [(2, 300), (4, 300), (8, 60)])
def test_degenerate_states_lose_no_digits(bond, rows, real):
    bonds = plateau(2 * bond.bit_length(), bond)
    tensors = awkward_tensors(np.random.default_rng(2), bonds, real, rows)
    assert Staircase(bonds, real, True).angles(tensors)[1].max() < 1e-12 * len(tensors)


def test_the_error_covers_wrong_angles(monkeypatch):
    right = states.one_to_two

    def wrong(isometries):
        *gates, last = right(isometries)
        return [*gates, last._replace(angles=last.angles + 1e-3)]

    staircase = Staircase(plateau(6, 2), real=True, on_a_line=True)
    staircase.circuit()
    monkeypatch.setattr(states, "one_to_two", wrong)
    tensors = awkward_tensors(np.random.default_rng(3), staircase.bonds, True, 20)
    angles, errors = staircase.angles(tensors)
    truth = true_errors(staircase, tensors, angles)
    assert truth.max() > 1e-4
    assert np.all(truth <= errors + 1e-15)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("bond", [2, 4, 8])
def test_a_row_depends_on_its_own_state_alone(bond, real):
    staircase = Staircase(plateau(8, bond), real, on_a_line=True)
    tensors = awkward_tensors(np.random.default_rng(4), staircase.bonds, real, 9)
    together, _ = staircase.angles(tensors)
    for rows in (slice(0, 1), slice(1, 4), slice(8, 9)):
        apart, _ = staircase.angles([tensor[rows] for tensor in tensors])
        assert np.array_equal(apart, together[rows])


@pytest.mark.parametrize(
    ("bond", "real", "free", "on_a_line", "angles"),
    [
        (2, True, 2, 2, 4),
        (2, False, 2, 2, 8),
        (4, True, 7, 8, 17),
        (4, False, 10, 14, 32),
        (8, False, 50, 74, 136),
    ],
)
def test_the_cost_of_a_site(bond, real, free, on_a_line, angles):
    for line, gates in ((False, free), (True, on_a_line)):
        short, long = (Staircase(plateau(sites, bond), real, line) for sites in (10, 11))
        assert long.two_qubit_gates - short.two_qubit_gates == gates
        assert long.circuit().num_parameters - short.circuit().num_parameters == angles


def test_whole_real_states_on_a_line_are_short():
    counts = [Staircase(plateau(sites, 4), True, True).two_qubit_gates for sites in range(1, 6)]
    assert counts == [0, 1, 3, 9, 17]


def test_starting_from_the_middle_halves_the_depth():
    circuit = Staircase(plateau(100, 2), real=True, on_a_line=True).circuit()
    assert circuit.depth(lambda op: len(op.qubits) == 2) == 99


@pytest.mark.parametrize("bonds", [(1,), (1, 2), (1, 4, 2, 1), (1, 2, 3, 2, 1), (1, 0, 1)])
def test_impossible_bonds_are_refused(bonds):
    with pytest.raises(ValueError, match="Bonds must"):
        Staircase(bonds, real=True, on_a_line=True)


@pytest.mark.parametrize(
    ("tensor", "message"),
    [([1, 0, 0, 0], "shapes"), ([1j, 0], "complex"), ([1, 1], "canon"), ([np.nan, 0], "canon")],
)
def test_unfit_tensors_are_refused(tensor, message):
    with pytest.raises(ValueError, match=message):
        Staircase((1, 1), real=True, on_a_line=True).angles([np.reshape(tensor, (1, 1, 2, -1))])


def matrices_of(gates):
    circuit = parameterised_circuit(gates, 2).reverse_bits()
    return np.array([Operator(circuit.assign_parameters(row)).data for row in angle_table(gates)])


def nearly_simple_gate(rng):
    """Couplings near 0 or π/4, between local gates, after a ZZ rotation."""
    couplings = rng.choice([0, 0, np.pi / 4, 0.3], 3) + rng.choice(NUDGES, 3)
    coupled = scipy.linalg.expm(1j * np.tensordot(couplings, [np.kron(p, p) for p in PAULIS], 1))
    after, before = (np.kron(*(awkward_unitary(rng, 2, False) for _ in "ab")) for _ in "ab")
    return after @ coupled @ before * np.exp(1j * rng.choice([0, 0.4]) * np.array([1, -1, -1, 1]))


def test_real_two_qubit_gates_take_two_cx_and_six_angles():
    rng = np.random.default_rng(5)
    rotations = np.array([awkward_unitary(rng, 4, True) for _ in range(100)])
    rotations[:, 0] *= np.sign(np.linalg.det(rotations))[:, None]
    gates = orthogonal_gates(rotations)
    assert max(map(distance, matrices_of(gates), rotations)) < 1e-13
    circuit = parameterised_circuit(gates, 2)
    assert (circuit.num_nonlocal_gates(), circuit.num_parameters) == (2, 6)


def test_complex_two_qubit_gates_take_three_cx_or_two_and_a_diagonal():
    rng = np.random.default_rng(6)
    unitaries = np.array([nearly_simple_gate(rng) for _ in range(200)])
    whole, (shorter, diagonals) = unitary_gates(unitaries), two_qubits_after_diagonal(unitaries)
    assert max(map(distance, matrices_of(whole), unitaries)) < 1e-13
    assert max(map(distance, matrices_of(shorter) * diagonals[:, None], unitaries)) < 1e-13
    counts = [parameterised_circuit(gates, 2).num_nonlocal_gates() for gates in (whole, shorter)]
    assert counts == [3, 2]
