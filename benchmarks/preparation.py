"""The circuits that prepare commuting Hamiltonians: their size, and the time to simulate them."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import synth_circuit_from_stabilizers
from qiskit_aer import AerSimulator

from benchmarks.tables import records
from qcftp_qiskit.backends.exact.fusion import FusedCircuit
from qcftp_qiskit.backends.exact.per_shot import per_shot_simulator
from qcftp_qiskit.circuits.counting import circuit_cost
from qcftp_qiskit.circuits.encoders.preparation import encoder, frame_preparation
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.measurements import basis_measurement
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.hamiltonians.loading import read_hamiltonian
from qcftp_qiskit.hamiltonians.pauli_sums import spelt_out
from qcftp_qiskit.spectrum.frames import frame_model

SOURCES = [
    "toric-code size=4x4",
    "toric-code size=8x8",
    "toric-code size=16x16",
    "toric-code size=48x48",
    "bivariate-bicycle",
    "cluster size=80",
    "ising size=32x32 periodic=true",
]
_MOST_FOR_QISKIT = 150
_SHOTS = 1000


def run(*, quick: bool) -> dict:
    return {
        "encoders": [_encoder_row(source) for source in SOURCES[: 1 if quick else None]],
        "statevector": _statevector_row(2 if quick else 4),
    }


def _timed(work: Callable[[], object]) -> tuple[object, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def _encoder_row(source: str) -> dict:
    model = frame_model(read_hamiltonian(source).hamiltonian)
    size, strings = model.num_qubits, [string for string, _ in model.generators]
    preparation, finding = _timed(lambda: frame_preparation(size, model.generators))
    ours, theirs = circuit_cost(encoder(size, strings)), {}
    if size <= _MOST_FOR_QISKIT:
        labels = [spelt_out(string, size) for string in strings]
        theirs = circuit_cost(
            lower(synth_circuit_from_stabilizers(labels, allow_underconstrained=True))
        )
    program = Program("sample", size, (preparation.stage, basis_measurement(size, {})), mixed=False)
    simulator, compiling = _timed(lambda: per_shot_simulator(program))
    rng = np.random.default_rng(1)
    bits = preparation.bits(rng.random((_SHOTS, 2 * size)) < 0.5)
    return {
        "model": f"`{source}`",
        "qubits": size,
        "two-qubit gates": ours["two_qubit_gates"],
        "their depth": ours["two_qubit_depth"],
        "Qiskit's gates": theirs.get("two_qubit_gates"),
        "Qiskit's depth": theirs.get("two_qubit_depth"),
        "s to find": finding,
        "s to compile": compiling,
        "µs a shot": 1e6 * _timed(lambda: simulator.run(bits, rng))[1] / _SHOTS,
    }


def _statevector_row(side: int) -> dict:
    circuit = QuantumCircuit(side**2)
    for _ in range(10):
        for site in range(side**2):
            circuit.rzz(0.1, site, site - site % side + (site + 1) % side)
            circuit.rzz(0.1, site, (site + side) % side**2)
        circuit.rx(0.2, circuit.qubits)
    fused, saved = FusedCircuit.of(circuit), lower(circuit)
    saved.save_probabilities()
    aer = AerSimulator(method="statevector", max_parallel_threads=1)
    runs = partial(fused.state, 0), lambda: aer.run(saved, shots=1).result()
    ours, theirs = (min(_timed(each)[1] for _ in range(5)) for each in runs)
    return {"qubits": side**2, "ms a state": 1e3 * ours, "ms in Aer": 1e3 * theirs}


def tables(data: dict) -> dict[str, str]:
    return {"encoders": records(data["encoders"]), "statevector": records([data["statevector"]])}
