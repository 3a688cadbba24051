"""Exact translation to rz, sx and cx."""

import threading
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit import Operation
from qiskit.circuit.library import HamiltonianGate, UnitaryGate
from qiskit.transpiler import StagedPassManager, generate_preset_pass_manager

from qcftp_qiskit.processes import IMPORTING, call_in_new_interpreter, is_forked

BASIS_GATES = ("rz", "sx", "cx")
_SNAP = 4e-12
"""Qiskit takes an angle within 1e-12 of a multiple of π/2 for that multiple. This leaves room."""
_THREADED_MATRIX_QUBITS = 6
"""Qiskit decomposes a matrix of 7 qubits on threads, even when told not to. This leaves room."""


def lower(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same circuit in the basis gates, on all-to-all qubits."""
    if is_forked() and _holds_large_matrix(circuit):
        return call_in_new_interpreter(lower, circuit)
    return _pass_manager(threading.get_ident()).run(circuit)


def snapping_error(angles: ArrayLike) -> float:
    """The most that rotations by these angles can change by being taken for Clifford gates."""
    misses = np.abs(np.asarray(angles) - np.pi / 2 * np.rint(np.divide(angles, np.pi / 2)))
    return float(misses[misses < _SNAP].sum())


def _holds_large_matrix(circuit: QuantumCircuit) -> bool:
    return circuit.num_qubits >= _THREADED_MATRIX_QUBITS and any(
        len(each.qubits) >= _THREADED_MATRIX_QUBITS and _is_large_matrix(each.operation)
        for each in circuit.data
    )


def _is_large_matrix(operation: Operation) -> bool:
    """Or whether it is built on one."""
    if isinstance(operation, UnitaryGate | HamiltonianGate):
        return bool(operation.num_qubits >= _THREADED_MATRIX_QUBITS)
    if base := getattr(operation, "base_op", None) or getattr(operation, "base_gate", None):
        return _is_large_matrix(base)
    definition = getattr(operation, "definition", None)
    return definition is not None and _holds_large_matrix(definition)


@lru_cache(maxsize=16)
def _pass_manager(thread: int) -> StagedPassManager:
    """One for each ``thread``, as the passes keep what they find out about a circuit."""
    # Levels 2 and 3 drop small rotations and round two-qubit blocks, which no certificate covers.
    # A part acts on live qubits, so none may be borrowed as a clean ancilla.
    with IMPORTING:  # The first loads every plugin of the transpiler, and so IBM's client.
        return generate_preset_pass_manager(
            optimization_level=1,
            basis_gates=list(BASIS_GATES),
            seed_transpiler=0,
            qubits_initially_zero=False,
        )
