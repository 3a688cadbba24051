"""Each encoder prepares the eigenvalues asked for, in as few gates as its kind should take."""

import numpy as np
import pytest
import stim
from qiskit.quantum_info import Pauli, PauliList, Statevector, random_clifford

from qcftp_qiskit.circuits.counting import circuit_cost
from qcftp_qiskit.circuits.encoders import general, preparation
from qcftp_qiskit.circuits.encoders.preparation import encoder, frame_preparation
from qcftp_qiskit.hamiltonians.pauli_sums import pauli_strings, spelt_out
from tests.circuits.codes import gross_code, independent, string, toric_code


def checked_cost(size, strings):
    """The encoder's cost, once Stim has found every string to be +1 after it."""
    circuit = encoder(size, independent(strings))
    simulator = stim.TableauSimulator()
    for gate in circuit.data:
        name = {"sdg": "s_dag", "sxdg": "sqrt_x_dag"}.get(gate.name, gate.name)
        getattr(simulator, name)(*(circuit.find_bit(qubit).index for qubit in gate.qubits))
    for each in independent(strings):
        pauli = stim.PauliString(spelt_out(each, size)[::-1])
        assert simulator.peek_observable_expectation(pauli) == 1
    return circuit_cost(circuit)


def in_random_bases(strings, size, rng):
    bases = [
        dict(zip("XYZ", map(str, rng.permutation(list("XYZ"))), strict=True)) for _ in range(size)
    ]
    return [tuple((qubit, bases[qubit][letter]) for qubit, letter in each) for each in strings]


def random_css_code(size, rng):
    """Single-qubit checks, scrambled by CX."""
    x, z = np.eye(size, dtype=bool), np.eye(size, dtype=bool)
    for _ in range(3 * size):
        control, target = rng.permutation(size)[:2]
        x[:, target] ^= x[:, control]
        z[:, control] ^= z[:, target]
    kinds = rng.choice(list("XZI"), size, p=[0.45, 0.45, 0.1])
    return [
        string(str(kind), np.flatnonzero((x if kind == "X" else z)[row]).tolist())
        for row, kind in enumerate(kinds)
        if kind != "I"
    ]


def random_graph_state(size, rng):
    edges = np.triu(rng.random((size, size)) < 0.4, 1)
    edges |= edges.T
    return [
        tuple(sorted([(k, "XY"[rng.integers(2)]), *string("Z", np.flatnonzero(edges[k]).tolist())]))
        for k in range(size)
        if rng.random() < 0.85
    ]


def random_stabilizers(size, rng):
    labels = [label[1:] for label in random_clifford(size, rng).to_labels(mode="S")]
    return pauli_strings(PauliList(labels[: rng.integers(1, size + 1)]))


def rotated_css_code(size, rng):
    return in_random_bases(random_css_code(size, rng), size, rng)


KINDS = [random_css_code, rotated_css_code, random_graph_state, random_stabilizers]


@pytest.mark.parametrize("kind", KINDS)
def test_a_frame_flips_the_generators_that_it_anticommutes_with(kind):
    rng = np.random.default_rng(1)
    for size in rng.integers(2, 6, size=25).tolist():
        generators = [(each, int(rng.choice([1, -1]))) for each in kind(size, rng)]
        prepared = frame_preparation(size + 1, generators)
        frames = rng.random((3, 2, size + 1)) < 0.5
        for (x, z), bits in zip(frames, prepared.bits(frames.reshape(3, -1)), strict=True):
            state = Statevector(prepared.stage.unitary_circuit().assign_parameters(np.pi * bits))
            for each, sign in generators:
                pauli = Pauli(spelt_out(each, size + 1))
                expected = -sign if pauli.anticommutes(Pauli((z, x))) else sign
                assert state.expectation_value(pauli) == pytest.approx(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_wider_random_generators_are_all_satisfied(kind):
    rng = np.random.default_rng(2)
    for size in rng.integers(8, 40, size=10).tolist():
        checked_cost(size, kind(size, rng))


def test_z_terms_take_no_encoder_and_one_parameter_a_qubit():
    stage = frame_preparation(9, [(string("Z", (k, k + 1)), (-1) ** k) for k in range(8)]).stage
    assert stage.unitary_circuit().count_ops() == {"rx": 9}


def test_one_letter_on_each_qubit_takes_no_two_qubit_gate():
    bonds = [string("Z", (k, k + 1)) for k in range(19)]
    rotated = in_random_bases(bonds, 20, np.random.default_rng(0))
    assert checked_cost(20, rotated)["two_qubit_gates"] == 0


def test_a_cluster_ring_takes_two_layers_of_cz():
    ring = [tuple(sorted([(k, "X"), ((k - 1) % 30, "Z"), ((k + 1) % 30, "Z")])) for k in range(30)]
    cost = checked_cost(30, ring)
    assert (cost["two_qubit_gates"], cost["two_qubit_depth"]) == (30, 2)


def test_a_ghz_state_takes_logarithmic_depth():
    cost = checked_cost(64, [string("X", range(64)), *(string("Z", (k, k + 1)) for k in range(63))])
    assert (cost["two_qubit_gates"], cost["two_qubit_depth"]) == (63, 6)


@pytest.mark.parametrize("size", [2, 3, 4, 7, 12])
@pytest.mark.parametrize("disguised", [False, True])
def test_the_toric_code_takes_three_cx_a_plaquette_at_linear_depth(size, disguised):
    strings, qubits = toric_code(size), 2 * size**2
    if disguised:
        rng = np.random.default_rng(size)
        places = rng.permutation(qubits).tolist()
        shuffled = [strings[index] for index in rng.permutation(len(strings))]
        moved = [tuple(sorted((places[q], letter) for q, letter in each)) for each in shuffled]
        strings = in_random_bases(moved, qubits, rng)
    cost = checked_cost(qubits, strings)
    assert cost["two_qubit_gates"] <= 3 * (size**2 - 1)
    assert cost["two_qubit_depth"] <= 2 * size + 4


def test_the_gross_code_is_encoded():
    assert len(independent(gross_code())) == 144 - 12
    assert checked_cost(144, gross_code())["two_qubit_gates"] < 800


@pytest.mark.parametrize("kind", KINDS)
def test_elimination_alone_encodes_every_kind(kind, monkeypatch):
    monkeypatch.setattr(preparation, "graph_encoder", lambda _: None)
    monkeypatch.setattr(preparation, "css_encoder", lambda _: None)
    monkeypatch.setattr(general, "_MAX_QISKIT_QUBITS", 0)
    rng = np.random.default_rng(3)
    for size in rng.integers(2, 9, size=60).tolist():
        checked_cost(size, kind(size, rng))
