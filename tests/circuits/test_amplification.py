"""Amplified circuits, simulated whole, against their definition and against the shortcut."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from benchmarks.models import plan_of
from qcftp_qiskit.backends.exact.amplified import amplified_distribution
from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.backends.exact.distributions import whole_circuit_distribution
from qcftp_qiskit.backends.exact.stabilizer import stabilizer_distribution
from qcftp_qiskit.circuits.amplification import (
    FLAGGED,
    FlaggedPass,
    Rounds,
    amplify,
    gather_zeros,
    phase_on_ones,
    unamplified,
)
from qcftp_qiskit.circuits.counting import PartCounter, circuit_cost
from qcftp_qiskit.circuits.program import OUTCOME
from tests.references import random_hamiltonian, stabiliser_model, transverse_chain
from tests.statistics import fits


def amplified(program, rounds):
    chances = np.random.default_rng(0).random(2 ** len(program.stages[0].measured)) ** 4
    chances[:2] = 1, 0
    return amplify(program, FlaggedPass.of(program, chances), rounds, "amplified")


@pytest.fixture(scope="module")
def plan():
    return plan_of(random_hamiltonian(2, 2), 0.5, tolerance=0.05, basis="XY", moves=["XI", "IY"])


@pytest.mark.parametrize("size", range(4, 9))
def test_the_reflection_turns_only_the_state_of_zeros(size):
    circuit = QuantumCircuit(size + 1)
    circuit.compose(gather_zeros(size), inplace=True)
    circuit.compose(phase_on_ones(2, 0.7), [0, size], inplace=True)
    circuit.compose(gather_zeros(size).inverse(), inplace=True)
    expected = np.eye(2**size, dtype=complex)
    expected[0, 0] = np.exp(0.7j)
    assert np.allclose(Operator(circuit).data[: 2**size, : 2**size], expected, atol=1e-12)


@pytest.mark.parametrize("rounds", [Rounds(0), Rounds(3), Rounds(2, 0.2)])
@pytest.mark.parametrize("name", ["harvest", "transition"])
def test_the_shortcut_equals_the_whole_circuit(plan, name, rounds):
    program = amplified(next(each for each in plan.programs if each.name == name), rounds)
    short = amplified_distribution(program, whole_circuit_distribution(unamplified(program)))
    whole = whole_circuit_distribution(program)
    assert short.registers == whole.registers
    assert np.allclose(short.probabilities, whole.probabilities, atol=1e-12)


def test_the_shortcut_for_a_clifford_readout_equals_the_whole_circuit():
    harvest = plan_of(stabiliser_model(), 1.0, readout="terms").programs[-1]
    program = amplified(harvest, Rounds(1))
    law = amplified_distribution(program, stabilizer_distribution(unamplified(program)))
    columns = law.draw(50_000, np.random.default_rng(0))
    whole = whole_circuit_distribution(program).probabilities
    counts = np.bincount(columns[FLAGGED] * 8 + columns[OUTCOME], minlength=whole.size)
    assert fits(counts, whole)
    assert not fits(counts, whole_circuit_distribution(amplified(harvest, Rounds(0))).probabilities)


@given(st.floats(1e-4, 1), st.floats(0, 1), st.floats(1e-9, 0.5))
def test_fixed_point_rounds_never_overshoot(floor, excess, failure):
    rounds = Rounds.fixed_point(floor, failure)
    chance = floor + (1 - floor) * excess**4
    start = np.sqrt([1 - chance, chance]).astype(complex)
    state = start.copy()
    for index in range(rounds.count):
        flagged_phase, start_phase = rounds.phases(index)
        state[1] *= np.exp(1j * flagged_phase)
        state += (np.exp(1j * start_phase) - 1) * np.vdot(start, state) * start
    assert abs(state[0]) ** 2 <= rounds.failure + 1e-12 <= failure + 2e-12
    assert rounds.passes <= math.log(2 / math.sqrt(failure)) / math.sqrt(floor) + 2


@pytest.mark.parametrize("rounds", [None, Rounds(2), Rounds(1, 0.2)])
def test_counted_gates_equal_those_of_the_built_circuit(rounds):
    for program in plan_of(transverse_chain(3), 1.0).programs[:1]:
        program = program if rounds is None else amplified(program, rounds)
        counted, built = PartCounter().cost(program), circuit_cost(ExactAer().circuit(program))
        assert counted.pop("depth") == pytest.approx(built.pop("depth"), rel=0.1)
        assert counted == built


def test_a_trillion_rounds_are_counted_without_being_listed(plan):
    one, two, many = (
        PartCounter().cost(amplified(plan.programs[-1], Rounds(count))) for count in (1, 2, 10**12)
    )
    for key in ("two_qubit_gates", "two_qubit_depth"):
        assert many[key] == one[key] + (10**12 - 1) * (two[key] - one[key])
