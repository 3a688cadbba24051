"""Any isometry as multiplexed rotations, by repeated cosine-sine decomposition.

Qiskit's ``Isometry`` gives a wrong circuit when a block of the matrix lacks full rank, as the
operators of most channels and POVMs do. Its Shannon decomposition rounds two-qubit blocks.
"""

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcftp_qiskit.aliases import Matrices
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.rotations import multiplex


def isometry_circuit(isometry: Matrices) -> QuantumCircuit:
    """A circuit whose first columns are ``isometry``, when its higher qubits start in |0⟩."""
    width, inputs = (length.bit_length() - 1 for length in isometry.shape)
    circuit, size = QuantumCircuit(width), isometry.shape[1]
    system = list(range(inputs))
    decided: list[int] = []
    # One isometry remains for each value of the ancillas that are decided, the highest first.
    remaining = isometry[None]
    for ancilla in reversed(range(inputs, width)):
        ranges, factors = np.linalg.qr(remaining.reshape(2 * len(remaining), -1, size))
        columns = factors.reshape(-1, 2 * size, size)
        rest = np.linalg.qr(columns, mode="complete")[0][..., size:]
        after, angles, before = _cosine_sine(np.concatenate([columns, rest], axis=-1))
        _append_unitaries(circuit, before[::2], system, decided)
        multiplex(circuit, "y", angles, system + decided, ancilla)
        remaining, decided = ranges @ after, [ancilla, *decided]
    _append_unitaries(circuit, remaining, system, decided)
    return lower(circuit)


def _append_unitaries(
    circuit: QuantumCircuit, unitaries: Matrices, targets: list[int], controls: list[int]
) -> None:
    """Apply ``unitaries[k]`` to the targets where the controls, lowest bit first, spell k."""
    if not targets:
        _append_phases(circuit, np.angle(unitaries.ravel()), controls)
        return
    *others, top = targets
    after, angles, before = _cosine_sine(unitaries)
    _append_unitaries(circuit, before, others, [top, *controls])
    multiplex(circuit, "y", angles, others + controls, top)
    _append_unitaries(circuit, after, others, [top, *controls])


def _append_phases(circuit: QuantumCircuit, phases: NDArray[np.float64], qubits: list[int]) -> None:
    for position, qubit in enumerate(qubits, 1):
        multiplex(circuit, "z", phases[1::2] - phases[::2], qubits[position:], qubit)
        phases = (phases[::2] + phases[1::2]) / 2
    circuit.global_phase += phases[0]


def _cosine_sine(unitaries: Matrices) -> tuple[Matrices, NDArray[np.float64], Matrices]:
    """Each unitary as two blocks, rotations of its highest qubit, and two more blocks."""
    half = unitaries.shape[-1] // 2
    after, angles, before = zip(
        *(scipy.linalg.cossin(unitary, half, half, separate=True) for unitary in unitaries),
        strict=True,
    )
    return (
        np.reshape(after, (-1, half, half)),
        2 * np.array(angles),
        np.reshape(before, (-1, half, half)),
    )
