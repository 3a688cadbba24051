"""Graph states, and any commuting strings: by elimination, or by Qiskit where that is shorter.

Stim can find such circuits too, but takes minutes beyond a few thousand qubits.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qiskit.synthesis import synth_circuit_from_stabilizers

from qcftp_qiskit.circuits.encoders.gates import Gates, in_layers, ones, two_qubit_count
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, spelt_out
from qcftp_qiskit.spectrum.bit_masks import with_parities

_MAX_QISKIT_QUBITS = 16
"""Qiskit's synthesis is written in Python, and takes long beyond this."""
_QUARTER_TURNS = {1: "s", 2: "z", 3: "sdg"}


def graph_encoder(strings: Sequence[PauliString]) -> Gates | None:
    """``None`` unless each string is all Zs, but for an X or Y on a qubit of its own, its vertex.

    Qubits that are no vertex stay in |0⟩, so strings of Zs alone take no gate.
    """
    vertices: dict[int, PauliString] = {}
    for string in strings:
        flipped = [qubit for qubit, letter in string if letter != "Z"]
        if len(flipped) > 1 or any(qubit in vertices for qubit in flipped):
            return None
        vertices |= dict.fromkeys(flipped, string)
    edges = [
        (vertex, qubit)
        for vertex, string in vertices.items()
        for qubit, _ in string
        if qubit > vertex and qubit in vertices
    ]
    gates: Gates = [("h", (vertex,)) for vertex in vertices]
    gates += in_layers("cz", edges)
    gates += [("s", (vertex,)) for vertex, string in vertices.items() if (vertex, "Y") in string]
    return gates


class _Pauli(NamedTuple):
    """iᵖʰᵃˢᵉ Xˣ Zᶻ."""

    x: int
    z: int
    phase: int

    @classmethod
    def of(cls, string: PauliString) -> "_Pauli":
        x, z = (sum(1 << q for q, letter in string if letter != other) for other in "ZX")
        return cls(x, z, (x & z).bit_count() % 4)

    def times(self, other: "_Pauli") -> "_Pauli":
        phase = self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return _Pauli(self.x ^ other.x, self.z ^ other.z, phase % 4)


def general_encoder(strings: Sequence[PauliString]) -> Gates:
    candidates = [_graph_and_fan_outs(strings)]
    qubits = sorted({qubit for string in strings for qubit, _ in string})
    if len(qubits) <= _MAX_QISKIT_QUBITS:
        candidates.append(_one_string_at_a_time(strings, qubits))
    return min(candidates, key=two_qubit_count)


def _graph_and_fan_outs(strings: Sequence[PauliString]) -> Gates:
    """A graph state on the pivots, CX from them to the other qubits, and Xs for the diagonal rows.

    Taken back through the Xs and the CX, a pivot's row is an X there and a Z on each pivot whose
    Xs overlap its Zs oddly. Those are its neighbours in the graph.
    """
    rows, diagonal = _reduced([_Pauli.of(string) for string in strings])
    offset = with_parities((row.z, row.phase == 2) for row in diagonal)
    flipping: dict[int, int] = defaultdict(int)
    fan_outs = []
    for pivot, row in rows.items():
        for qubit in ones(row.x):
            flipping[qubit] |= 1 << pivot
            fan_outs += [(pivot, qubit)] * (qubit != pivot)
    gates: Gates = [("h", (pivot,)) for pivot in rows]
    edges = []
    for pivot, row in rows.items():
        neighbours = 0
        for qubit in ones(row.z):
            neighbours ^= flipping[qubit]
        edges += [(other, pivot) for other in ones(neighbours % (1 << pivot))]
        if turns := (row.phase + 2 * (row.z & offset).bit_count()) % 4:
            gates.append((_QUARTER_TURNS[turns], (pivot,)))
    gates += in_layers("cz", edges) + in_layers("cx", fan_outs)
    return gates + [("x", (qubit,)) for qubit in ones(offset)]


def _reduced(paulis: list[_Pauli]) -> tuple[dict[int, _Pauli], list[_Pauli]]:
    """The same group: rows by a pivot that no other row flips, and rows that flip nothing."""
    rows: dict[int, _Pauli] = {}
    diagonal = []
    for row in paulis:
        while row.x.bit_length() - 1 in rows:
            row = row.times(rows[row.x.bit_length() - 1])
        if row.x:
            rows[row.x.bit_length() - 1] = row
        else:
            diagonal.append(row)
    done = 0
    for pivot in sorted(rows):
        for lower in ones(rows[pivot].x & done):
            rows[pivot] = rows[pivot].times(rows[lower])
        done |= 1 << pivot
    return rows, diagonal


def _one_string_at_a_time(strings: Sequence[PauliString], qubits: list[int]) -> Gates:
    labels = [
        spelt_out(tuple((qubits.index(qubit), letter) for qubit, letter in string), len(qubits))
        for string in strings
    ]
    circuit = synth_circuit_from_stabilizers(labels, allow_underconstrained=True)
    gates: Gates = []
    for instruction in circuit.data:
        where = tuple(qubits[circuit.find_bit(qubit).index] for qubit in instruction.qubits)
        if instruction.name == "swap":
            gates += [("cx", where), ("cx", where[::-1]), ("cx", where)]
        else:
            gates.append((instruction.name, where))
    return gates
