"""Paulis, multiplexed rotations, and the amplitudes and isometries that those make, as gates."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike, NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

from qcftp_qiskit.aliases import Matrices
from qcftp_qiskit.circuits.lowering import lower


def letters(pauli: Pauli) -> dict[int, str]:
    """The letter on each qubit that the Pauli acts on."""
    return {
        int(qubit): "IXZY"[int(pauli.x[qubit]) + 2 * int(pauli.z[qubit])]
        for qubit in np.flatnonzero(pauli.x | pauli.z)
    }


def to_z_basis(num_qubits: int, basis: dict[int, str]) -> QuantumCircuit:
    """Turn each qubit's letter into Z."""
    circuit = QuantumCircuit(num_qubits)
    for qubit, letter in basis.items():
        if letter == "X":
            circuit.h(qubit)
        elif letter == "Y":
            circuit.sx(qubit)
    return circuit


def controlled_pauli(circuit: QuantumCircuit, pauli: Pauli, control: int) -> None:
    for qubit, letter in letters(pauli).items():
        {"X": circuit.cx, "Y": circuit.cy, "Z": circuit.cz}[letter](control, qubit)


def multiplex(
    circuit: QuantumCircuit,
    axis: Literal["x", "y", "z"],
    angles: ArrayLike,
    controls: Sequence[int],
    target: int,
) -> None:
    """Rotate ``target`` by ``angles[k]`` where the controls, lowest bit first, spell k.

    The gates are those of Möttönen and others, arXiv:quant-ph/0407010. Qiskit's own version drops
    every rotation below 10⁻¹⁰, which a cold coin or a tight tolerance cannot spare.
    """
    turns = np.array(angles, dtype=float).ravel()
    noise = np.finfo(float).eps * np.abs(turns).max()
    for level in range(len(controls)):
        low, high = turns.reshape(2**level, 2, -1).transpose(1, 0, 2)
        turns = np.stack([low + high, low - high], axis=1).ravel() / 2
    rotate = {"x": circuit.rx, "y": circuit.ry, "z": circuit.rz}[axis]
    for step in range(1, len(turns) + 1):
        # The controls' parities are visited in the order of a Gray code.
        if abs(turn := float(turns[(step - 1) ^ (step - 1) >> 1])) > noise:
            rotate(turn, target)
        if controls:
            control = controls[min((step & -step).bit_length(), len(controls)) - 1]
            if axis == "x":
                circuit.ry(np.pi / 2, target)
            circuit.cx(control, target)
            if axis == "x":
                circuit.ry(-np.pi / 2, target)


def biased_coin(probabilities: ArrayLike) -> QuantumCircuit:
    """Set the last qubit with ``probabilities[k]`` where the other qubits spell k."""
    angles = 2 * np.arcsin(np.sqrt(np.ravel(probabilities)))
    num_controls = len(angles).bit_length() - 1
    circuit = QuantumCircuit(num_controls + 1)
    multiplex(circuit, "y", angles, range(num_controls), num_controls)
    return lower(circuit)


def amplitude_circuit(amplitudes: ArrayLike) -> QuantumCircuit:
    """Prepare non-negative amplitudes from |0⟩, the highest qubit first."""
    masses = np.square(amplitudes)
    num_qubits = len(masses).bit_length() - 1
    circuit = QuantumCircuit(num_qubits)
    for target in reversed(range(num_qubits)):
        halves = np.sqrt(masses.reshape(-1, 2, 2**target).sum(axis=2))
        angles = 2 * np.arctan2(halves[:, 1], halves[:, 0])
        multiplex(circuit, "y", angles, range(target + 1, num_qubits), target)
    return circuit


def isometry_circuit(isometry: Matrices) -> QuantumCircuit:
    """A circuit whose first columns are ``isometry``, when its higher qubits start in |0⟩.

    It comes from repeated cosine-sine decomposition. Qiskit's ``Isometry`` gives a wrong circuit
    when a block of the matrix lacks full rank, as the operators of most channels and POVMs do. Its
    Shannon decomposition rounds two-qubit blocks.
    """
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
