"""The measurement at the end of a harvest shot, in a basis or by a POVM, and its calibration."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from qcftp_qiskit.circuits.cliffords import in_clifford_gates
from qcftp_qiskit.circuits.dilations import (
    COMPLETENESS_TOLERANCE,
    completeness_defect,
    dilate,
    operator_stack,
    purify,
)
from qcftp_qiskit.circuits.program import OUTCOME, Part, Program, Stage, channel_stage
from qcftp_qiskit.circuits.rotations import to_z_basis
from qcftp_qiskit.circuits.user_qubits import FINAL_LAYOUT
from qcftp_qiskit.errors import InputError


def basis_measurement(num_qubits: int, basis: dict[int, str]) -> Stage:
    """Measure each qubit in its letter, or in Z. Bit 0 is the eigenvalue +1."""
    return _measuring(to_z_basis(num_qubits, basis), num_qubits, list(range(num_qubits)))


def povm_measurement(num_qubits: int, povm: Any) -> Stage:
    """A circuit's own measurements, or Naimark's dilation of a list of operators.

    A circuit that measures nothing has its ancillas measured, or without any, the system.
    """
    if isinstance(povm, QuantumCircuit):
        circuit, measured = purify(povm, num_qubits, "the POVM")
        unstated = range(num_qubits, povm.num_qubits) or range(num_qubits)
        return _measuring(circuit, num_qubits, measured or list(unstated))
    effects = operator_stack(povm, num_qubits, "the POVM")
    values, vectors = np.linalg.eigh(effects)
    adjoints = effects.conj().transpose(0, 2, 1)
    if max(-values.min(), np.abs(effects - adjoints).max()) > COMPLETENESS_TOLERANCE:
        raise InputError("Not a POVM: every operator must be Hermitian and positive semidefinite.")
    roots = np.sqrt(values.clip(0))[:, :, None] * vectors.conj().transpose(0, 2, 1)
    defect = completeness_defect(roots)
    if defect > COMPLETENESS_TOLERANCE:
        raise InputError(
            f"Not a POVM: the operators must add up to the identity, and are {defect:.3g} off. "
            "Add the missing operator, or rescale them."
        )
    circuit = dilate(roots)
    return _measuring(circuit, num_qubits, list(range(num_qubits, circuit.num_qubits)))


def then_stage(num_qubits: int, circuit: QuantumCircuit) -> Stage:
    """The user's circuit as a channel. Its ancillas, and whatever it measures, are discarded."""
    gates, swaps = circuit.copy_empty_like(), QuantumCircuit(circuit.qubits)
    for instruction in circuit.data:
        (swaps if instruction.label == FINAL_LAYOUT else gates)._append(instruction)
    unitary = purify(gates, num_qubits, "then")[0]
    # In Clifford gates it can be simulated at any width.
    stage = channel_stage(in_clifford_gates(unitary) or unitary, range(num_qubits))
    if not swaps.data:
        return stage
    return replace(stage, parts=(*stage.parts, Part(swaps, tuple(range(swaps.num_qubits)))))


def _measuring(circuit: QuantumCircuit, num_qubits: int, measured: list[int]) -> Stage:
    stage = channel_stage(circuit, range(num_qubits))
    return replace(stage, role="measurement", measured=tuple(measured), register=OUTCOME)


@dataclass(frozen=True, eq=False)
class ReadoutCalibration(Program):
    """Bit k of a shot's row is prepared, and read into bit k of the outcome.

    A backend runs it on the physical qubits that give the outcome of ``of``, copy for copy.
    """

    of: Program = field(kw_only=True)


@lru_cache(maxsize=1024)
def readout_calibration(program: Program) -> ReadoutCalibration:
    size = program.registers[OUTCOME]
    circuit, qubits = QuantumCircuit(size), tuple(range(size))
    for qubit, angle in enumerate(ParameterVector("prepared", size)):
        circuit.rx(angle, qubit)
    stage = Stage("measurement", qubits, 0, (Part(circuit, qubits),), qubits, OUTCOME)
    return ReadoutCalibration(
        f"calibration-{program.name}", size, (stage,), mixed=False, of=program
    )
