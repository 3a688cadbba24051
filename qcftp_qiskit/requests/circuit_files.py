"""A user's circuit, channel or POVM, from a file or from one of Qiskit's objects."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import Operation
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import MissingOptionalLibraryError
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp

from qcftp_qiskit.circuits.user_qubits import LAYOUT_LOST
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.text import read_text

_DEVICE_GATES = {"id", "x", "rz", "u", "u1", "u2", "u3", "cx", "cz", "ecr"}
_NOT_GATES = {"barrier", "delay", "measure", "reset"}


def load_operation(source: Any) -> Any:
    """What a file holds, or the circuit that holds one operation. Anything else stays as it is."""
    if isinstance(source, Operation | Operator | Pauli | SparsePauliOp):
        return _holding(source)
    if not isinstance(source, str | Path):
        return source
    path = Path(source)
    readers = {".qasm": _read_qasm, ".qpy": _read_qpy, ".npy": _read_matrices}
    if path.suffix.lower() not in readers or not path.is_file():
        raise InputError(f"Expected an existing .qasm, .qpy or .npy file, received {source!r}.")
    try:
        return readers[path.suffix.lower()](path)
    except MissingOptionalLibraryError as error:
        raise InputError("Reading OpenQASM 3 needs: pip install qiskit-qasm3-import") from error
    except Exception as error:  # Each parser has errors of its own, with no common base.
        raise InputError(f"{path} cannot be read: {error}. Save it again.") from error


def _holding(operation: Any) -> QuantumCircuit:
    if isinstance(operation, Pauli):
        operation = operation.to_instruction()
    elif not isinstance(operation, Operation):
        try:
            operation = UnitaryGate(operation.to_matrix())
        except ValueError as error:
            raise InputError(
                f"The {type(operation).__name__} is not a unitary on qubits, so no circuit holds "
                "it. To evolve by a Hamiltonian, give PauliEvolutionGate(hamiltonian, time)."
            ) from error
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits)
    return circuit


def _read_qasm(path: Path) -> Any:
    text = read_text(path)
    if "OPENQASM 2" not in text:
        circuit = qasm3.loads(text)
        # Where a transpiler took every gate into the layout, no qubit is left to name.
        lost = not circuit.qubits
    else:
        circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        # Qiskit writes each further length of delay as an opaque gate of its own.
        circuit.data = [each for each in circuit.data if not re.fullmatch(r"delay_\d+", each.name)]
        # This version has no physical qubits. A transpiler leaves one register, in such gates.
        gates = set(circuit.count_ops()) - _NOT_GATES
        registers = [register.name for register in circuit.qregs]
        lost = registers == ["q"] and ("sx" in gates or gates <= _DEVICE_GATES)
    circuit.metadata = {LAYOUT_LOST: lost}
    return circuit


def _read_qpy(path: Path) -> Any:
    with path.open("rb") as file:
        circuits = qpy.load(file)
    if len(circuits) != 1:
        raise ValueError(f"it holds {len(circuits)} circuits, not one")
    return circuits[0]


def _read_matrices(path: Path) -> Any:
    return np.load(path, allow_pickle=False)
