"""The first stage of a sample of commuting terms: one encoder, then the sample's Pauli frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import rustworkx
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from qcftp_qiskit.circuits.encoders.css_codes import css_encoder
from qcftp_qiskit.circuits.encoders.gates import ones
from qcftp_qiskit.circuits.encoders.general import general_encoder, graph_encoder
from qcftp_qiskit.circuits.program import Part, Stage
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString
from qcftp_qiskit.spectrum.bit_masks import with_parities


@dataclass(frozen=True, eq=False)
class FramePreparation:
    """A stage that makes F|ψ₀⟩ from |0…0⟩, where its parameters choose the Pauli string F.

    The encoder makes every generator +1. The Pauli string that gives |ψ₀⟩ its signs is multiplied
    into each frame, so it costs no gate.
    """

    stage: Stage
    _signs: NDArray[np.bool_]
    _columns: NDArray[np.intp]

    def bits(self, frames: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Per-shot rows, from rows of n bits for the frame's Xs and then n for its Zs."""
        return frames.take(self._columns, axis=1) ^ self._signs[self._columns]


def frame_preparation(
    num_qubits: int, generators: Sequence[tuple[PauliString, int]]
) -> FramePreparation:
    """For some state |ψ₀⟩ in which each independent, commuting generator has its eigenvalue ±1.

    The circuit is short where the generators are, so give terms of H rather than their products.
    """
    circuit = encoder(num_qubits, [string for string, _ in generators])
    # A Z does nothing to a qubit that the encoder leaves in |0⟩.
    turned = sorted(
        {circuit.find_bit(qubit).index for gate in circuit.data for qubit in gate.qubits}
    )
    angles = ParameterVector("frame", num_qubits + len(turned))
    layer = QuantumCircuit(num_qubits)
    for qubit in range(num_qubits):
        layer.rx(angles[qubit], qubit)
    for place, qubit in enumerate(turned, num_qubits):
        layer.rz(angles[place], qubit)
    system = tuple(range(num_qubits))
    parts = tuple(Part(each, system) for each in (circuit, layer) if len(each))
    columns = np.array([*system, *(num_qubits + qubit for qubit in turned)])
    signs = _sign_frame(num_qubits, generators)
    return FramePreparation(Stage("preparation", system, 0, parts), signs, columns)


def encoder(num_qubits: int, strings: Sequence[PauliString]) -> QuantumCircuit:
    """Takes |0…0⟩ to a state in which all the independent, commuting strings are +1."""
    circuit = QuantumCircuit(num_qubits)
    for group in _connected(num_qubits, strings):
        gates = graph_encoder(group)
        if gates is None:
            gates = css_encoder(group) or general_encoder(group)
        for name, qubits in gates:
            getattr(circuit, name)(*qubits)
    return circuit


def _connected(num_qubits: int, strings: Sequence[PauliString]) -> Iterator[list[PauliString]]:
    """The strings in groups that share no qubit."""
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(len(strings) + num_qubits))
    graph.add_edges_from_no_data(
        [(k, len(strings) + qubit) for k, string in enumerate(strings) for qubit, _ in string]
    )
    for nodes in sorted(map(sorted, rustworkx.connected_components(graph))):
        if group := [strings[node] for node in nodes if node < len(strings)]:
            yield group


def _sign_frame(
    num_qubits: int, generators: Sequence[tuple[PauliString, int]]
) -> NDArray[np.bool_]:
    """A frame that anticommutes with just the generators whose eigenvalue is −1."""
    frame = np.zeros(2 * num_qubits, dtype=bool)
    if all(sign > 0 for _, sign in generators):
        return frame
    flips = {"Z": 1, "X": 1 << num_qubits, "Y": 1 | 1 << num_qubits}
    solution = with_parities(
        (sum(flips[letter] << qubit for qubit, letter in string), sign < 0)
        for string, sign in generators
    )
    frame[list(ones(solution))] = True
    return frame
