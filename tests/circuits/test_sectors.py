"""A sector's start and its moves are the states and operators that they stand for."""

import math
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Pauli, Statevector, random_density_matrix

from qcftp_qiskit.backends.exact.operators import program_channel
from qcftp_qiskit.circuits.assembly import superposition
from qcftp_qiskit.circuits.moves import compiled_swaps, selected_swaps
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.circuits.rotations import multiplex


@pytest.mark.parametrize("size", range(1, 8))
def test_the_start_has_every_string_of_the_sector_equally(size):
    for particles in range(size + 1):
        inside = np.bitwise_count(np.arange(2**size)) == particles
        found = Statevector(superposition(size, particles)).probabilities()
        assert found == pytest.approx(inside / math.comb(size, particles), abs=1e-14)


def matrix_of(move, size):
    if isinstance(move, Pauli):
        return move.to_matrix()
    circuit = QuantumCircuit(size)
    circuit.swap(*move)
    return Operator(circuit).data


@pytest.mark.parametrize("size", [2, 3, 5])
def test_one_circuit_makes_every_swap(size):
    moves = [*combinations(range(size), 2), Pauli("Z".ljust(size, "I")), Pauli("Y" * size)]
    stage, choices = compiled_swaps(size, moves, [1 / len(moves)] * len(moves))
    circuit = stage.unitary_circuit()
    assert circuit.count_ops()["cx"] == 3 * (2 * size - 3)
    for move, choice in zip(moves, choices, strict=True):
        assert Operator(circuit.assign_parameters(choice.values)).equiv(matrix_of(move, size))


def test_a_register_selects_the_same_mixture_of_moves():
    moves, shares = [(0, 2), (1, 2), Pauli("IIZ")], [0.5, 0.2, 0.3]
    stage, choices = compiled_swaps(3, moves, shares)
    state, matrices = random_density_matrix(8, seed=1).data, [matrix_of(each, 3) for each in moves]
    expected = sum(
        share * each @ state @ each for share, each in zip(shares, matrices, strict=True)
    )
    for program in (
        Program("compiled", 3, (stage,), choices),
        Program("selected", 3, (selected_swaps(stage, choices),)),
    ):
        assert program_channel(program)(state) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("axis", "xyz")
def test_a_multiplexer_keeps_tiny_angles(axis):
    angles, circuit = np.random.default_rng(0).normal(size=8) * 1e-11, QuantumCircuit(4)
    multiplex(circuit, axis, angles, [1, 2, 3], 0)
    expected = np.eye(16) - 0.5j * np.kron(np.diag(angles), Pauli(axis.upper()).to_matrix())
    assert Operator(circuit).data == pytest.approx(expected, abs=1e-14)
