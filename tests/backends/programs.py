"""Small programs, and their laws worked out from projectors rather than circuits."""

from functools import cache
from itertools import product
from uuid import uuid4

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import Pauli

from qcftp_qiskit.backends.protocol import MOVE, BackendRequest, Batch, MemoryJournal
from qcftp_qiskit.backends.resolve import resolve_backend
from qcftp_qiskit.circuits.program import END, OUTCOME, START, Move, Part, Program, Stage

THREE_QUBITS = ("XXX", "ZZI", "IZZ")


def resolve(*backends, **options):
    return resolve_backend(BackendRequest(tuple(backends), **options))


def readout(terms, register):
    """Measures each of the commuting X or Z strings with an ancilla of its own."""
    size = len(terms[0])
    circuit = QuantumCircuit(size + len(terms))
    for ancilla, term in enumerate(terms, size):
        support = [qubit for qubit, letter in enumerate(reversed(term)) if letter != "I"]
        if "X" in term:
            circuit.h(ancilla)
            circuit.cx(ancilla, support)
            circuit.h(ancilla)
        else:
            circuit.cx(support, ancilla)
    part = Part(circuit, tuple(range(circuit.num_qubits)))
    return Stage("readout", tuple(range(size)), len(terms), (part,), part.qubits[size:], register)


@cache
def transition(terms=("ZZ", "XX")):
    """Two readouts around one of the 3n Pauli moves, which are not equally likely."""
    size = len(terms[0])
    angles = ParameterVector("move", 2 * size)
    circuit = QuantumCircuit(size)
    for qubit in range(size):
        circuit.rx(angles[2 * qubit], qubit)
        circuit.rz(angles[2 * qubit + 1], qubit)
    weights = np.arange(3 * size) + 3 * size
    moves = []
    for weight, (qubit, letter) in zip(weights, product(range(size), "XYZ"), strict=True):
        values = np.zeros((size, 2))
        values[qubit] = np.pi * (letter in "XY"), np.pi * (letter in "YZ")
        label = "I" * (size - 1 - qubit) + letter + "I" * qubit
        moves.append(Move(label, weight / weights.sum(), tuple(values.ravel())))
    system = tuple(range(size))
    channel = Stage("channel", system, 0, (Part(circuit, system),))
    stages = (readout(terms, START), channel, readout(terms, END))
    return Program("transition", size, stages, tuple(moves))


def transition_distribution(terms=("ZZ", "XX")):
    """The probability of each (move, start, end)."""
    identity = np.eye(2 ** len(terms[0]))
    projectors = [identity]
    for term in terms:
        halves = [(identity + sign * Pauli(term).to_matrix()) / 2 for sign in (1, -1)]
        projectors = [half @ projector for half in halves for projector in projectors]
    moves = transition(terms).moves
    paulis = np.array([Pauli(move.pauli).to_matrix() for move in moves])
    law = np.einsum("yab,mbc,xcd,mda->mxy", projectors, paulis, projectors, paulis).real
    return law * np.array([move.probability for move in moves])[:, None, None] / len(identity)


@cache
def coins(count=8):
    """Fair bits from a program without moves. The ancillas interact, as real ones do."""
    circuit = QuantumCircuit(1 + count)
    circuit.h(range(1, 1 + count))
    circuit.cz(0, 1)
    part = Part(circuit, tuple(range(1 + count)))
    return Program("coins", 1, (Stage("readout", (0,), count, (part,), part.qubits[1:], START),))


def tally(shots, shape=(6, 4, 4), rows=slice(None)):
    """The counts of each (move, start, end)."""
    counts = np.zeros(shape, dtype=int)
    np.add.at(counts, tuple(shots.columns[name][rows] for name in (MOVE, START, END)), 1)
    return counts


def run_one(backend, program, shots, seed=1):
    backend.prepare([program])
    [result] = backend.run([Batch(0, program, shots, seed)], MemoryJournal(uuid4().hex))
    return result


def listed(results):
    """Batches of shots in a form that ``==`` compares."""
    return [{name: column.tolist() for name, column in shots.columns.items()} for shots in results]


def graph_state(size, edges, *, tilt=0.0):
    """A bound program that gives back its own bits, by way of a graph state and its undoing.

    A ``tilt`` of qubit 0 makes it no Clifford circuit, and its bit wrong with chance sin²(tilt/2).
    """
    circuit, qubits = QuantumCircuit(size), tuple(range(size))
    circuit.h(qubits)
    for edge in edges:
        circuit.cz(*edge)
    for qubit, angle in enumerate(ParameterVector("frame", size)):
        circuit.rz(angle, qubit)
        circuit.x(qubit)
    for edge in edges:
        circuit.cz(*edge)
        circuit.z(edge)
    circuit.h(qubits)
    circuit.ry(tilt, 0)
    stage = Stage("measurement", qubits, 0, (Part(circuit, qubits),), qubits, OUTCOME)
    return Program("sample", size, (stage,), mixed=False)


def line(size):
    return [(site, site + 1) for first in (0, 1) for site in range(first, size - 1, 2)]


def unpacked(column, width):
    """A column of per-shot outcomes as bits, the lowest first."""
    return np.unpackbits(column[:, ::-1], axis=1, count=width, bitorder="little").astype(bool)


def run_rows(backend, program, bits, seed=1):
    backend.prepare([program])
    [shots] = backend.run([Batch(0, program, len(bits), seed, bits)], MemoryJournal(uuid4().hex))
    return shots
