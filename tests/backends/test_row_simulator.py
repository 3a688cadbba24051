"""Each shot has the law of the whole circuit with its own row of angles, in every simulator."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import DensityMatrix, Kraus, Pauli, Statevector

from qcftp_qiskit.backends.per_shot import simulator
from qcftp_qiskit.backends.per_shot.circuit import RowCircuit
from qcftp_qiskit.backends.per_shot.simulator import RowSimulator
from qcftp_qiskit.circuits.measurements import basis_measurement
from qcftp_qiskit.circuits.program import OUTCOME, Part, Program, Stage
from qcftp_qiskit.errors import InputError
from tests.backends.programs import resolve, run_rows, unpacked
from tests.statistics import fits

DECAY = Kraus([np.diag([1, 0.6**0.5]), np.array([[0, 0.4**0.5], [0, 0]])])
ERRORS = {"delay": DECAY, "cz": {"XI": 0.15, "ZY": 0.1}, "sx": {"Y": 0.1}}
READ = [3, 0, 4, 1]


@pytest.fixture(params=["batched", "statevector", "matrix_product_state"])
def way(request, monkeypatch):
    if request.param != "batched":
        monkeypatch.setattr(simulator, "MAX_BATCHED_QUBITS", 0)
        monkeypatch.setattr(RowSimulator, "_choose_method", lambda *_: (request.param, 1e-3))


def tangled(*, reset=False):
    """Gates between far qubits in both directions, expressions, waits, and an unread qubit."""
    angles, circuit = ParameterVector("angle", 6), QuantumCircuit(5)
    for qubit in range(5):
        circuit.ry(angles[qubit], qubit)
    circuit.cx(4, 0)
    circuit.rz(0.4, 0)
    circuit.cx(0, 4)
    circuit.delay(1, 0)
    circuit.cz(0, 2)
    circuit.rx(1 - 2 * angles[5] + angles[0], 2)
    circuit.ecr(2, 4)
    circuit.ccx(3, 0, 1)
    if reset:
        circuit.reset(3)
    circuit.rzz(angles[5], 1, 4)
    circuit.cx(1, 3)
    circuit.cz(3, 2)
    circuit.delay(1, [3, 4])
    circuit.sx([0, 1, 3])
    circuit.u(angles[1], 0.3, angles[2], 3)
    return circuit


def shots_of(circuit, rows, qubits, after=None):
    circuit = circuit.copy()
    circuit.add_register(register := ClassicalRegister(len(qubits), OUTCOME))
    circuit.measure(qubits, register)
    return RowSimulator(circuit, [OUTCOME], after).run(rows, np.random.default_rng(1))[OUTCOME]


def law(circuit, row, errors):
    state = DensityMatrix.from_int(0, 2**circuit.num_qubits)
    for instruction in circuit.assign_parameters(row).data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name != "delay":
            state = state.evolve(instruction.operation, qubits)
        if isinstance(error := errors.get(instruction.name), dict):
            error = error | {"I" * len(qubits): 1 - sum(error.values())}
            error = Kraus([p**0.5 * Pauli(label).to_matrix() for label, p in error.items()])
        state = state.evolve(error, qubits) if error else state
    return state.probabilities(READ)


@pytest.mark.parametrize("errors", [{}, ERRORS], ids=["ideal", "noisy"])
def test_shots_follow_their_own_rows(way, errors):
    circuit, rng = tangled(reset=bool(errors)), np.random.default_rng(0)
    rows, picks = rng.uniform(0, 3, (2, 6)), rng.integers(2, size=4000)
    outcomes = shots_of(circuit, rows[picks], READ, lambda gate, _: errors.get(gate.name))[:, 0]
    for pick, row in enumerate(rows):
        own = outcomes[picks == pick]
        counts, exact = np.bincount(own, minlength=16), law(circuit, row, errors)
        assert fits(counts, exact)
        assert not fits(counts, law(circuit, row, ERRORS | {"delay": None}))
        pairs = np.bincount(16 * own[:-1:2] + own[1::2], minlength=256)
        assert fits(pairs, np.outer(exact, exact))


def test_every_qubit_of_a_scrambled_circuit_is_read_into_its_own_bit(way):
    rng, circuit = np.random.default_rng(2), QuantumCircuit(8)
    for qubit, angle in enumerate(ParameterVector("angle", 8)):
        circuit.ry(angle, qubit)
    for _ in range(12):
        circuit.cx(*rng.choice(8, 2, replace=False).tolist())
    rows, order = np.pi * rng.integers(2, size=(20, 8)), rng.permutation(8).tolist()
    exact = [Statevector(circuit.assign_parameters(row)).probabilities(order) for row in rows]
    assert np.array_equal(shots_of(circuit, rows, order)[:, 0], np.argmax(exact, axis=1))


@pytest.mark.parametrize("size", [1000, 1200])
def test_the_last_of_many_random_bits_are_still_fair(size):
    circuit = QuantumCircuit(size)
    circuit.h(range(size))
    bits = unpacked(shots_of(circuit, np.zeros((20, 0)), range(size)), size)
    for stretch in (bits[:, :50], bits[:, -50:]):
        counts = np.bincount(stretch.ravel(), minlength=2)
        assert fits(counts, [0.5, 0.5]) and not fits(counts, [0.6, 0.4])


def test_a_scrambled_chain_becomes_a_line():
    order, circuit = np.random.default_rng(0).permutation(30).tolist(), QuantumCircuit(30)
    for first in (0, 1):
        circuit.cx(order[first:-1:2], order[first + 1 :: 2])
    circuit.measure_all()
    steps = RowCircuit.of(circuit, circuit.clbits).steps
    assert [abs(np.subtract(*step.wires)) for step in steps] == [1] * 29


def test_gates_between_far_wires_leave_the_line_in_order():
    circuit = QuantumCircuit(60)
    for qubit in range(58):
        circuit.ry(1.0, [qubit, qubit + 1])
        circuit.cx([qubit, qubit + 1, qubit + 2], [qubit + 2, qubit, qubit + 1])
    circuit.measure_all()
    _, seconds = RowSimulator(circuit, ["meas"])._choose_method(np.zeros((1, 0)))
    assert seconds < 0.02


def test_a_state_that_grows_too_entangled_is_refused_and_a_mild_one_is_not(monkeypatch):
    monkeypatch.setattr(simulator, "_MAX_SECONDS_OF_A_ROW", 0.2)

    def quench(step):
        circuit = QuantumCircuit(40)
        for _ in range(10):
            circuit.rx(step, range(40))
            circuit.rzz(step, range(39), range(1, 40))
        return shots_of(circuit, np.zeros((2, 0)), range(40))

    assert quench(0.05).shape == (2, 5)
    with pytest.raises(InputError, match="too entangled"):
        quench(1.2)


def test_a_fake_devices_rows_of_angles_suffer_the_noise_of_its_density_matrix():
    def program(circuit, **kind):
        stage = Stage("preparation", (0, 1, 2), 0, (Part(circuit, (0, 1, 2)),))
        return Program("harvest", 3, (stage, basis_measurement(3, {})), mixed=False, **kind)

    circuit, row = QuantumCircuit(3), [2.9, 0.3, 0.2]
    for qubit, angle in enumerate(ParameterVector("angle", 3)):
        circuit.ry(angle, qubit)
    circuit.cx(0, 1)
    circuit.barrier()
    for _ in range(40):
        circuit.cx(1, 2)
        circuit.ry(0.02, [1, 2])
    backend = resolve("fake:lagos", qubits=(0, 1, 2), copies=1)
    fixed = circuit.assign_parameters(row)
    exact = run_rows(backend, program(fixed), np.zeros((10**6, 0), dtype=bool)).columns[OUTCOME]
    rows = run_rows(backend, program(circuit, real_angles=True), np.tile(row, (4000, 1)))
    counts = np.bincount(rows.columns[OUTCOME][:, 0], minlength=8)
    assert fits(counts, np.bincount(exact[:, 0]) / 10**6)
    assert not fits(counts, Statevector(fixed).probabilities())
