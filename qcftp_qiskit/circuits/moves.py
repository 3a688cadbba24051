"""The move between two readouts: a Pauli string or a swap, drawn or selected by a register."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import Pauli, PauliList

from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.program import Move, Stage, channel_stage
from qcftp_qiskit.circuits.rotations import amplitude_circuit, multiplex

Swap = tuple[int, int]
"""Two qubits, the lower first."""


def compiled_move(
    paulis: PauliList, probabilities: Sequence[float]
) -> tuple[Stage, tuple[Move, ...]]:
    """One layer of rotations by 0 or π, so that a single transpiled circuit serves every move."""
    size = paulis.num_qubits
    angles = ParameterVector("move", 2 * size)
    circuit = QuantumCircuit(size)
    for qubit in range(size):
        circuit.rx(angles[qubit], qubit)
        circuit.rz(angles[size + qubit], qubit)
    moves = tuple(
        Move(pauli.to_label(), probability, tuple((math.pi * np.append(pauli.x, pauli.z)).tolist()))
        for pauli, probability in zip(paulis, probabilities, strict=True)
    )
    return channel_stage(circuit, range(size)), moves


def selected_move(paulis: PauliList, probabilities: Sequence[float]) -> Stage:
    """The dilation in which a register in superposition selects the move."""
    size, width = paulis.num_qubits, max(1, (len(paulis) - 1).bit_length())
    padding = (0, 2**width - len(paulis))
    register = range(size, size + width)
    circuit = QuantumCircuit(size + width)
    circuit.compose(
        amplitude_circuit(np.pad(np.sqrt(probabilities), padding)), register, inplace=True
    )
    for qubit in range(size):
        # A rotation by π is the Pauli up to a phase, which the discarded register takes along.
        multiplex(circuit, "x", math.pi * np.pad(paulis.x[:, qubit], padding), register, qubit)
        multiplex(circuit, "z", math.pi * np.pad(paulis.z[:, qubit], padding), register, qubit)
    return channel_stage(lower(circuit), range(size))


def uniform_pauli_move(num_qubits: int) -> list[Stage]:
    """A uniformly random Pauli string: two ancillas in |+⟩ select each qubit's letter."""
    circuit = QuantumCircuit(3)
    circuit.h([1, 2])
    circuit.cx(1, 0)
    circuit.cz(2, 0)
    return [channel_stage(circuit, (qubit,)) for qubit in range(num_qubits)]


def compiled_swaps(
    size: int, moves: Sequence[Pauli | Swap], probabilities: Sequence[float]
) -> tuple[Stage, tuple[Move, ...]]:
    """One circuit for all the moves, with parameters that are 0 or π.

    Swaps of neighbours run up the line and down again. Those from i up to j, and back down to i,
    swap i and j, so 2n − 3 gates serve all pairs.
    """
    rungs = [*range(size - 1), *reversed(range(size - 2))]
    settings = np.zeros((len(moves), 2 * size + len(rungs)), dtype=bool)
    for row, move in zip(settings, moves, strict=True):
        if isinstance(move, Pauli):
            row[: 2 * size] = np.append(move.x, move.z)
        else:
            row[2 * size :] = [
                move[0] <= rung < move[1] - (place >= size - 1) for place, rung in enumerate(rungs)
            ]
    used = np.flatnonzero(settings.any(axis=0))
    circuit = QuantumCircuit(size)
    for column, angle in zip(used.tolist(), ParameterVector("move", len(used)), strict=True):
        if column < 2 * size:
            (circuit.rx if column < size else circuit.rz)(angle, column % size)
        else:
            _switched_swap(circuit, angle, rungs[column - 2 * size])
    choices = tuple(
        Move(_label(move), probability, tuple((math.pi * row[used]).tolist()))
        for move, probability, row in zip(moves, probabilities, settings, strict=True)
    )
    return channel_stage(circuit, range(size)), choices


def selected_swaps(compiled: Stage, moves: Sequence[Move]) -> Stage:
    """The dilation in which a register in superposition sets the compiled circuit's angles."""
    size, width = len(compiled.system), max(1, (len(moves) - 1).bit_length())
    padding, register = (0, 2**width - len(moves)), range(size, size + width)
    amplitudes = np.pad(np.sqrt([move.probability for move in moves]), padding)
    template, circuit = compiled.unitary_circuit(), QuantumCircuit(size + width)
    circuit.compose(amplitude_circuit(amplitudes), register, inplace=True)
    assigned = [template.assign_parameters(move.values).data for move in moves]
    for place, gate in enumerate(template.data):
        qubits = [template.find_bit(qubit).index for qubit in gate.qubits]
        if gate.is_parameterized():
            angles = np.pad([float(each[place].params[0]) for each in assigned], padding)
            multiplex(circuit, gate.name[-1], angles, register, qubits[0])
        else:
            circuit.append(gate.operation, qubits)
    return channel_stage(lower(circuit), range(size))


def _switched_swap(circuit: QuantumCircuit, angle: Parameter, low: int) -> None:
    """Up to a phase, the identity at 0 and a swap with the next qubit at π.

    It is e^(iθ(XX + YY + ZZ)/4) in the three CX of Vatan and Williams, arXiv:quant-ph/0308006.
    """
    high, turn = low + 1, (math.pi - angle) / 2
    circuit.rz(-math.pi / 2, high)
    circuit.cx(high, low)
    circuit.rz(turn, low)
    circuit.ry(-turn, high)
    circuit.cx(low, high)
    circuit.ry(turn, high)
    circuit.cx(high, low)
    circuit.rz(math.pi / 2, low)


def _label(move: Pauli | Swap) -> str:
    return move.to_label() if isinstance(move, Pauli) else f"swap {move[0]} {move[1]}"
