"""Frames give the outcomes of whole circuits, with measurements, resets and noise."""

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.primitives import BitArray
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Pauli, random_clifford

from qcftp_qiskit.backends.frames import PauliNoise, frame_simulator
from qcftp_qiskit.circuits.lowering import lower
from tests.statistics import fits

GATES = get_standard_gate_name_mapping()
NAMES = [
    *("h", "s", "sdg", "sx", "sxdg", "x", "y", "z", "id", "rx", "ry", "rz", "p", "u"),
    *("cx", "cy", "cz", "ecr", "swap", "iswap", "rzz", "rxx", "measure", "reset"),
]


def random_circuit(rng, size=3, length=30):
    circuit = QuantumCircuit(size, 4)
    angles = list(ParameterVector("angle", 3))
    for name in rng.permutation([*rng.choice(NAMES, length), *["parameter"] * 3]):
        qubits = rng.permutation(size).tolist()
        if name == "parameter":
            [circuit.rx, circuit.ry, circuit.rz][rng.integers(3)](angles.pop(), qubits[0])
        elif name == "measure":
            circuit.measure(qubits[0], int(rng.integers(4)))
        else:
            turns = np.pi / 2 * rng.integers(-4, 5, len(GATES[name].params))
            circuit.append(GATES[name].base_class(*turns), qubits[: GATES[name].num_qubits])
    circuit.measure(range(size), range(size))
    return circuit


def exact_distribution(circuit, noise=None):
    """Follows one unnormalised density matrix for each value of the classical bits."""
    noise = noise or PauliNoise()
    branches = {0: DensityMatrix.from_int(0, 2**circuit.num_qubits)}
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name == "measure":
            clbit, before, branches = circuit.find_bit(instruction.clbits[0]).index, branches, {}
            for (record, state), value, wrong in (
                (branch, value, wrong)
                for branch in before.items()
                for value in (0, 1)
                for wrong in (0, 1)
            ):
                misread = noise.misread(qubits[0])[value]
                part = state.evolve(Operator(np.diag([1 - value, value])), qubits)
                part *= misread if wrong else 1 - misread
                key = record & ~(1 << clbit) | (value ^ wrong) << clbit
                if part.trace().real > 1e-12:
                    branches[key] = branches[key] + part if key in branches else part
        else:
            branches = {
                key: state.evolve(instruction.operation, qubits) for key, state in branches.items()
            }
        if errors := noise.after(instruction.operation, tuple(qubits)):
            errors = errors | {"I" * len(qubits): 1 - sum(errors.values())}
            channel = Kraus([np.sqrt(p) * Pauli(label).to_matrix() for label, p in errors.items()])
            branches = {key: state.evolve(channel, qubits) for key, state in branches.items()}
    law = np.zeros(2**circuit.num_clbits)
    law[list(branches)] = [state.trace().real for state in branches.values()]
    return law


def counts(column):
    return np.bincount(column[:, 0], minlength=16)


@pytest.mark.parametrize("seed", range(25))
def test_each_row_has_the_law_of_its_bound_circuit(seed):
    rng = np.random.default_rng(seed)
    circuit = random_circuit(rng)
    device = transpile(circuit, basis_gates=["rz", "sx", "x", "cz"], optimization_level=1)
    rows, picks = rng.random((2, 3)) < 0.5, rng.integers(2, size=4001)
    laws = [exact_distribution(circuit.assign_parameters(np.pi * row)) for row in rows]
    for form in (circuit, lower(circuit), device):
        kept = [parameter in form.parameters for parameter in circuit.parameters]
        column = frame_simulator(form).run(rows[picks][:, kept], rng)["c"]
        for pick, law in enumerate(laws):
            assert fits(counts(column[picks == pick]), law)


def lopsided_errors(operation, qubits):
    if len(qubits) == 2:
        return {"IX": 0.05, "ZY": 0.02, "ZI": 0.01}
    return {"Y": 0.03, "Z": 0.01} if operation.name in ("h", "reset", "measure") else None


@pytest.mark.parametrize("seed", range(5))
def test_noise_has_the_law_of_the_noisy_circuit(seed):
    rng = np.random.default_rng(seed)
    circuit = random_circuit(rng, length=10).assign_parameters([0, np.pi, 0])
    noise = PauliNoise(lopsided_errors, lambda qubit: (0.01 * qubit, 0.08))
    column = frame_simulator(circuit, noise).run(np.zeros((100_000, 0), bool), rng)["c"]
    assert fits(counts(column), exact_distribution(circuit, noise))
    assert not fits(counts(column), exact_distribution(circuit, PauliNoise(lopsided_errors)))


@pytest.mark.parametrize("chance", [0.3, 1.0])
def test_likely_errors_strike_as_often_as_stated(chance):
    circuit = QuantumCircuit(1, 1)
    circuit.id(0)
    circuit.measure(0, 0)
    noise = PauliNoise(lambda operation, _: {"X": chance} if operation.name == "id" else None)
    shots = frame_simulator(circuit, noise).run(
        np.zeros((50_000, 0), bool), np.random.default_rng(1)
    )
    assert fits(counts(shots["c"])[:2], [1 - chance, chance])


def test_wide_outcomes_are_possible_in_stim_and_laid_out_as_a_bit_array():
    size, rng = 70, np.random.default_rng(3)
    circuit, reference = QuantumCircuit(size), stim.Circuit()
    circuit.h(range(10))
    reference.append("H", range(10))
    for _ in range(300):
        name, pair = rng.choice(["cx", "cz", "cy"]), rng.permutation(size)[:2].tolist()
        getattr(circuit, name)(*pair)
        reference.append(name.upper(), pair)
    for qubit, angle in enumerate(ParameterVector("angle", size)):
        circuit.rx(angle, qubit)
    circuit.measure_all()
    bits = rng.random((40, size)) < 0.5
    column = frame_simulator(circuit).run(bits, rng)["meas"]
    outcomes = BitArray(column, size).to_bool_array(order="little") ^ bits
    assert len(np.unique(outcomes, axis=0)) > 30
    for outcome in outcomes:
        simulator = stim.TableauSimulator()
        simulator.do(reference)
        for qubit, value in enumerate(outcome.tolist()):
            assert simulator.peek_z(qubit) != (1 if value else -1)
            simulator.postselect_z(qubit, desired_value=value)


@pytest.mark.parametrize("seed", range(10))
def test_lowered_cliffords_are_recognised(seed):
    circuit = QuantumCircuit(4)
    circuit.append(random_clifford(4, seed), range(4))
    assert frame_simulator(circuit) is not None
    assert frame_simulator(lower(circuit)) is not None


def impostor():
    gate = Gate("h", 1, [])
    gate.definition = QuantumCircuit(1)
    gate.definition.t(0)
    return gate


ANGLE = Parameter("angle")


@pytest.mark.parametrize(
    "gate",
    [
        GATES["t"],
        GATES["ccx"],
        GATES["rz"].base_class(1e-10),
        GATES["rz"].base_class(ANGLE / 2),
        GATES["rz"].base_class(ANGLE * ANGLE),
        Gate("opaque", 1, []),
        impostor(),
    ],
)
def test_other_gates_are_declined(gate):
    circuit = QuantumCircuit(3)
    circuit.append(gate, range(gate.num_qubits))
    assert frame_simulator(circuit) is None


def test_a_classical_condition_is_declined():
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((0, 1)):
        circuit.x(0)
    assert frame_simulator(circuit) is None
