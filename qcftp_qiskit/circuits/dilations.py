"""Stinespring dilations of Kraus operators, and of circuits that measure and reset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Gate, Qubit

from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.rotations import isometry_circuit
from qcftp_qiskit.circuits.user_evolutions import synthesise_evolutions
from qcftp_qiskit.errors import InputError

_MAX_ISOMETRY_ENTRIES = 2**14
COMPLETENESS_TOLERANCE = 1e-8
_EVOLUTION_ERROR = 1e-9


def operator_stack(operators: Any, num_qubits: int, what: str) -> NDArray[np.complex128]:
    """The user's list of operators as one array of finite 2ⁿ × 2ⁿ matrices."""
    size = 2**num_qubits
    try:
        stack = np.array(
            [
                operator.to_matrix() if hasattr(operator, "to_matrix") else operator
                for operator in operators
            ],
            dtype=complex,
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"Give {what} as a circuit, or as a list of square matrices.") from error
    if stack.shape[1:] != (size, size) or not np.isfinite(stack).all():
        raise InputError(
            f"Expected finite {size} × {size} matrices for {what} on {num_qubits} qubits, "
            f"received an array of shape {stack.shape}."
        )
    return stack


def completeness_defect(kraus: NDArray[np.complex128]) -> float:
    """‖Σ K†K − 1‖."""
    columns = kraus.reshape(-1, kraus.shape[-1])
    return float(np.linalg.norm(columns.conj().T @ columns - np.eye(kraus.shape[-1]), 2))


def dilate(kraus: NDArray[np.complex128]) -> QuantumCircuit:
    """The isometry Σₖ Kₖ ⊗ |k⟩, on the system's qubits followed by the ancillas."""
    count, size, _ = kraus.shape
    padded = 1 << max(1, (count - 1).bit_length())
    if padded * size * size > _MAX_ISOMETRY_ENTRIES:
        raise InputError(
            f"{count} operators of size {size} × {size} are too many to turn into gates (the limit "
            f"is {_MAX_ISOMETRY_ENTRIES:,} entries). Give a circuit instead."
        )
    # The nearest exact isometry, since the operators are complete only up to rounding.
    left, _, right = np.linalg.svd(kraus.reshape(-1, size), full_matrices=False)
    return isometry_circuit(np.pad(left @ right, ((0, (padded - count) * size), (0, 0))))


def purify(circuit: QuantumCircuit, num_qubits: int, what: str) -> tuple[QuantumCircuit, list[int]]:
    """A unitary circuit with the same effect, and the qubit that holds each measured bit.

    A measurement becomes a copy to a new ancilla, and a reset a swap with one. Evolution gates that
    the caller left are synthesised finely, where lowering would make one Trotter step of each.
    """
    if circuit.num_qubits < num_qubits or circuit.parameters:
        raise InputError(
            f"The circuit for {what} needs the {num_qubits} system qubits first, then any "
            f"ancillas, and no unbound parameter. It has {circuit.num_qubits} qubits and "
            f"{circuit.num_parameters} parameters."
        )
    circuit = synthesise_evolutions(circuit, _EVOLUTION_ERROR, what).circuit
    steps = _flatten(circuit, range(circuit.num_qubits), range(circuit.num_clbits), what)
    last_use = {qubit: position for position, step in enumerate(steps) for qubit in step[1]}
    unitary = QuantumCircuit(circuit.num_qubits)
    holders: dict[int, int] = {}
    for position, (operation, qubits, clbits) in enumerate(steps):
        if operation.name not in ("measure", "reset"):
            unitary.append(operation, qubits)
        elif clbits and qubits[0] >= num_qubits and last_use[qubits[0]] == position:
            holders[clbits[0]] = qubits[0]
        else:
            fresh = unitary.num_qubits
            unitary.add_bits([Qubit()])
            unitary.cx(qubits[0], fresh)
            if clbits:
                holders[clbits[0]] = fresh
            else:
                unitary.cx(fresh, qubits[0])
    return lower(unitary), [holders[clbit] for clbit in sorted(holders)]


def _flatten(
    circuit: QuantumCircuit, qubit_map: Sequence[int], clbit_map: Sequence[int], what: str
) -> list[tuple[Any, list[int], list[int]]]:
    steps = []
    for instruction in circuit.data:
        operation = instruction.operation
        qubits = [qubit_map[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        clbits = [clbit_map[circuit.find_bit(clbit).index] for clbit in instruction.clbits]
        definition = getattr(operation, "definition", None)
        if operation.name in ("barrier", "delay"):
            continue
        if operation.name in ("measure", "reset", "clifford") or _is_defined_gate(operation):
            steps.append((operation, qubits, clbits))
        elif definition is not None:
            steps += _flatten(definition, qubits, clbits, what)
        else:
            raise InputError(
                f"The circuit for {what} holds '{operation.name}'. Use only defined gates, "
                "measurements and resets: a classical condition can be a controlled gate."
            )
    return steps


def _is_defined_gate(operation: Any) -> bool:
    if isinstance(operation, AnnotatedOperation):
        return _is_defined_gate(operation.base_op)
    return isinstance(operation, Gate) and (
        hasattr(operation, "__array__") or operation.definition is not None
    )
