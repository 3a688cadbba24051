"""Paulis, multiplexed rotations and real amplitudes, as gates."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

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
