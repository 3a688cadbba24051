"""On `aer`, each shot has the law of the whole circuit with its own row."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.backends.exact.blocks import Instrument, block_distribution, start_probabilities
from qcftp_qiskit.backends.exact.distributions import whole_circuit_distribution
from qcftp_qiskit.backends.exact.fusion import FusedCircuit
from qcftp_qiskit.backends.exact.stabilizer import is_clifford
from qcftp_qiskit.backends.protocol import Batch, MemoryJournal
from qcftp_qiskit.circuits.encoders.preparation import frame_preparation
from qcftp_qiskit.circuits.measurements import basis_measurement, then_stage
from qcftp_qiskit.circuits.program import OUTCOME, Program
from tests.backends.programs import THREE_QUBITS, readout, run_one, transition
from tests.circuits.codes import independent, string, toric_code
from tests.statistics import fits

GHZ = [(string("X", (0, 1, 2)), -1), (string("Z", (0, 1)), 1)]


def run_rows(program, bits, seed=1, backend=None):
    backend = backend or ExactAer()
    backend.prepare([program])
    [shots] = backend.run([Batch(0, program, len(bits), seed, bits)], MemoryJournal("test"))
    return shots.columns[OUTCOME]


def users_circuit(clifford):
    """Three system qubits and an ancilla. It brings the values of GHZ's generators to light."""
    circuit = QuantumCircuit(4)
    circuit.cx(0, [1, 2])
    circuit.ry(np.pi / 2 if clifford else 0.7, 3)
    circuit.cy(3, 2)
    circuit.rzx(np.pi if clifford else 0.9, 0, 1)
    return circuit


@pytest.mark.parametrize("seed", range(12))
def test_a_fused_circuit_gives_the_state_of_its_gates(seed):
    circuit = random_circuit(5, 5, seed=seed)
    for qubit in range(5):
        circuit.rzz(0.1 * seed + qubit, qubit, (qubit + 2) % 5)
    circuit.compose(random_circuit(5, 2, seed=seed + 100), inplace=True)
    expected = Statevector.from_int(seed, 32).evolve(circuit).data
    assert abs(np.vdot(expected, FusedCircuit.of(circuit).state(seed))) == pytest.approx(1, 1e-12)


@pytest.mark.parametrize("clifford", [True, False])
def test_each_shot_follows_its_own_row(clifford):
    preparation, own = frame_preparation(3, GHZ), users_circuit(clifford)
    stages = preparation.stage, then_stage(3, own), basis_measurement(3, {0: "X"})
    program, rng = Program("sample", 3, stages, mixed=False), np.random.default_rng(0)
    rows, picks = rng.random((6, 6)) < 0.5, rng.integers(6, size=12_000)
    outcomes = run_rows(program, rows[picks])[:, 0]
    laws = []
    for pick, row in enumerate(rows):
        whole = QuantumCircuit(4).compose(preparation.stage.unitary_circuit()).compose(own)
        whole.h(0)
        laws.append(Statevector(whole.assign_parameters(np.pi * row)).probabilities([0, 1, 2]))
        assert fits(np.bincount(outcomes[picks == pick], minlength=8), laws[-1])
    assert not fits(np.bincount(outcomes[picks == 0], minlength=8), np.mean(laws, axis=0))


def test_shots_depend_on_the_batch_alone():
    stages = frame_preparation(3, GHZ).stage, then_stage(3, users_circuit(False))
    program = Program("sample", 3, (*stages, basis_measurement(3, {})), mixed=False)
    bits, used = np.random.default_rng(0).random((200, 6)) < 0.5, ExactAer()
    other = run_rows(program, bits, seed=2, backend=used)
    assert np.array_equal(run_rows(program, bits, backend=used), run_rows(program, bits))
    assert not np.array_equal(other, run_rows(program, bits))


def test_a_wide_code_shows_the_syndrome_of_each_frame():
    size, checks = 200, toric_code(10)
    preparation = frame_preparation(size, [(each, 1) for each in independent(checks)])
    frames = np.random.default_rng(0).random((50, 2 * size)) < 0.1
    for letter, flips in ("Z", frames[:, :size]), ("X", frames[:, size:]):
        stages = preparation.stage, basis_measurement(size, dict.fromkeys(range(size), letter))
        rows = run_rows(Program("sample", size, stages, mixed=False), preparation.bits(frames))
        bits = np.unpackbits(rows[:, ::-1], axis=1, bitorder="little")[:, :size] ^ flips
        supports = [[qubit for qubit, _ in each] for each in checks if each[0][1] == letter]
        assert not (bits[:, supports].sum(axis=2) % 2).any()
        assert len(np.unique(bits, axis=0)) == len(frames)


def test_a_shallow_circuit_that_is_not_clifford_follows_frames_at_any_width():
    own = QuantumCircuit(100)
    own.rx(1.0, 0)
    own.cx(0, 99)
    stages = frame_preparation(100, []).stage, then_stage(100, own), basis_measurement(100, {})
    frames = np.random.default_rng(0).random((300, 100)) < 0.5
    rows = run_rows(Program("sample", 100, stages, mixed=False), frames)
    changed = np.unpackbits(rows[:, ::-1], axis=1, count=100, bitorder="little") ^ frames
    assert not changed[:, 1:99].any()
    assert np.array_equal(changed[:, 99], changed[:, 0] ^ frames[:, 0])
    for angle, expected in ((1.0, True), (1.4, False)):
        law = np.cos(angle / 2) ** 2, np.sin(angle / 2) ** 2
        assert fits(np.bincount(changed[:, 0]), law) == expected


def harvest(clifford):
    stages = readout(THREE_QUBITS[:2], "start"), then_stage(3, users_circuit(clifford))
    return Program("harvest", 3, (*stages, basis_measurement(3, {1: "Y"})))


@pytest.mark.parametrize("mixed", [True, False])
@pytest.mark.parametrize("program", [transition(), harvest(True), harvest(False)])
def test_every_way_to_simulate_honours_the_start(program, mixed):
    program = replace(program, mixed=mixed)
    law = whole_circuit_distribution(program).probabilities
    instrument = Instrument.of(program.stages[0], start_probabilities(program))
    assert block_distribution(program, instrument).probabilities == pytest.approx(law, abs=1e-12)
    columns = run_one(ExactAer(), program, 4000).columns
    cells = np.ravel_multi_index([columns[name] for name in program.registers], law.shape)
    counts = np.bincount(cells, minlength=law.size)
    assert fits(counts, law)
    assert not fits(
        counts, whole_circuit_distribution(replace(program, mixed=not mixed)).probabilities
    )


def test_a_users_clifford_circuit_stays_one():
    assert is_clifford(harvest(True))
    assert not is_clifford(harvest(False))
