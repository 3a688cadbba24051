"""A unitary circuit fused into few passes over a statevector, to be applied to many states.

Aer fuses a circuit anew for each state. Here that is done once, and the diagonal gates of a whole
Trotter layer become one table of phases.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.kernels import compiled

Amplitudes = NDArray[np.complex128]
Block = tuple[tuple[int, ...], Amplitudes]
"""One or two rising qubits and a matrix on them, or no qubit and a phase for each basis state."""

_TABLE_BYTES = 2**28
_IDENTITY = np.eye(2, dtype=complex)
_CX = {True: np.eye(4)[[0, 3, 2, 1]], False: np.eye(4)[[0, 1, 3, 2]]}
"""By whether the control is the lower qubit."""


@dataclass(frozen=True, eq=False)
class FusedCircuit:
    num_qubits: int
    blocks: list[Block]

    @classmethod
    def of(cls, circuit: QuantumCircuit) -> "FusedCircuit":
        """The circuit up to its global phase. Nothing the size of a large state is made."""
        size = circuit.num_qubits
        blocks: list[Block] = []
        tables_left = _TABLE_BYTES // (16 << size)
        for diagonal, layer in _layers(_pair_blocks(lower(circuit))):
            if diagonal and len(layer) > 1 and tables_left:
                tables_left -= 1
                table = np.ones(1 << size, dtype=complex)
                _apply(layer, table)
                layer = [((), table)]
            blocks += layer
        return cls(size, blocks)

    def state(self, start: int) -> Amplitudes:
        """What the circuit makes of the basis state ``start``."""
        state = np.zeros(1 << self.num_qubits, dtype=complex)
        state[start] = 1
        _apply(self.blocks, state)
        return state


def _pair_blocks(circuit: QuantumCircuit) -> list[Block]:
    """Runs of gates on one pair, each from a CX to a CX, with the other gates between them."""
    blocks: list[Block] = []
    waiting: dict[int, Amplitudes] = {}
    latest: dict[int, int] = {}
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name in ("barrier", "delay"):
            continue
        if instruction.name != "cx":
            waiting[qubits[0]] = instruction.matrix @ waiting.get(qubits[0], _IDENTITY)
            continue
        low, high = sorted(qubits)
        gate = _CX[qubits[0] == low].astype(complex)
        if low in latest and latest[low] == latest.get(high):
            between = _pair(waiting.pop(low, _IDENTITY), waiting.pop(high, _IDENTITY))
            blocks[latest[low]] = (low, high), gate @ between @ blocks[latest[low]][1]
        else:
            blocks += [((qubit,), waiting.pop(qubit)) for qubit in qubits if qubit in waiting]
            latest[low] = latest[high] = len(blocks)
            blocks.append(((low, high), gate))
    return blocks + [((qubit,), matrix) for qubit, matrix in waiting.items()]


def _pair(low: Amplitudes, high: Amplitudes) -> Amplitudes:
    return (high[:, None, :, None] * low[None, :, None, :]).reshape(4, 4)


def _layers(blocks: list[Block]) -> Iterator[tuple[bool, list[Block]]]:
    """Layers of diagonal blocks and of other blocks in turn, with each block as early as can be."""
    layers: dict[int, list[Block]] = defaultdict(list)
    reached: dict[int, int] = defaultdict(int)
    for qubits, matrix in blocks:
        dense = int(np.count_nonzero(matrix) > np.count_nonzero(matrix.diagonal()))
        layer = max(reached[qubit] for qubit in qubits)
        layer += (layer + dense) % 2
        layers[layer].append((qubits, matrix))
        reached.update(dict.fromkeys(qubits, layer))
    return ((layer % 2 == 0, layers[layer]) for layer in sorted(layers))


def _apply(blocks: list[Block], state: Amplitudes) -> None:
    for qubits, matrix in blocks:
        if not qubits:
            state *= matrix
        elif len(qubits) == 1:
            _turn_one(state, matrix, np.uint64(1 << qubits[0]))
        else:
            _turn_two(state, matrix, np.uint64(1 << qubits[0]), np.uint64(1 << qubits[1]))


# Unsigned indices spare Numba the test for negative ones.
@compiled
def _turn_one(state: Amplitudes, matrix: Amplitudes, step: np.uint64) -> None:
    a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    for start in range(np.uint64(0), np.uint64(len(state)), step + step):
        for k in range(start, start + step):
            zero, one = state[k], state[k + step]
            state[k], state[k + step] = a * zero + b * one, c * zero + d * one


@compiled
def _turn_two(state: Amplitudes, matrix: Amplitudes, low: np.uint64, high: np.uint64) -> None:
    places = (np.uint64(0), low, high, low + high)
    for outer in range(np.uint64(0), np.uint64(len(state)), high + high):
        for inner in range(outer, outer + high, low + low):
            for k in range(inner, inner + low):
                a, b, c, d = state[k], state[k + low], state[k + high], state[k + low + high]
                for row in range(4):
                    left = matrix[row, 0] * a + matrix[row, 1] * b
                    state[k + places[row]] = left + matrix[row, 2] * c + matrix[row, 3] * d
