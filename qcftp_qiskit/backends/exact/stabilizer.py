"""Outcomes of Clifford circuits of any width, from Aer's stabilizer simulation.

Those outcomes are uniform on an affine space over GF(2). A few shots span it, and any number
more are drawn from it.
"""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.backends.exact.whole import bind_moves, measured_qubits
from qcftp_qiskit.circuits.assembly import assemble
from qcftp_qiskit.circuits.program import Program

_CLIFFORD_GATES = {"h", "s", "sdg", "sx", "sxdg", "x", "y", "z", "cx", "cy", "cz", "swap"}
_SPARE_SHOTS = 80
"""The shots miss a direction of the space with probability below 2⁻⁸⁰."""


@dataclass(frozen=True, eq=False)
class AffineDistribution:
    """A shot is one move's offset plus a random combination of the directions.

    Moves are Paulis, so they shift the space and never turn it.
    """

    widths: dict[str, int]
    probabilities: list[float]
    offsets: list[int]
    directions: list[int]

    def draw(self, shots: int, rng: np.random.Generator) -> Columns:
        moves = rng.choice(len(self.offsets), shots, p=self.probabilities)
        columns = {name: values[moves] for name, values in self._split(self.offsets).items()}
        for start in range(0, len(self.directions), 8):
            span = [0]
            for direction in self.directions[start : start + 8]:
                span += [vector ^ direction for vector in span]
            picks = rng.integers(len(span), size=shots)
            for name, values in self._split(span).items():
                columns[name] ^= values[picks]
        return columns

    def _split(self, vectors: list[int]) -> Columns:
        names = list(self.widths)[::-1]
        shifts = accumulate((self.widths[name] for name in names), initial=0)
        return {
            name: np.array([vector >> shift & 2 ** self.widths[name] - 1 for vector in vectors])
            for name, shift in zip(names, shifts, strict=False)
        }


def is_clifford(program: Program) -> bool:
    """Whether every gate is a Clifford gate or part of a Pauli move."""
    return (
        program.coin is None
        and program.particles is None
        and all(value in (0, math.pi) for move in program.moves for value in move.values)
        and all(
            set(part.circuit.count_ops())
            <= ({"rx", "rz"} if part.circuit.parameters else _CLIFFORD_GATES)
            for stage in program.stages
            for part in stage.parts
        )
    )


def stabilizer_distribution(program: Program) -> AffineDistribution:
    circuit = assemble(program, reuse=False)
    qubits = measured_qubits(circuit, program)
    variants = list(bind_moves(circuit.remove_final_measurements(inplace=False), program))
    first, *others = _outcomes(variants[0][1], qubits, len(qubits) + _SPARE_SHOTS)
    directions: list[int] = []
    for outcome in others:
        if vector := _reduce(outcome ^ first, directions):
            directions = sorted([vector, *(min(old, old ^ vector) for old in directions)])[::-1]
    # In reduced form the distribution no longer depends on which shots happened to span it.
    offsets = [_reduce(_outcomes(bound, qubits, 1)[0], directions) for _, bound in variants]
    return AffineDistribution(
        program.registers, [share for share, _ in variants], offsets, directions
    )


def _reduce(vector: int, directions: list[int]) -> int:
    for direction in directions:
        vector = min(vector, vector ^ direction)
    return vector


def _outcomes(unitary: QuantumCircuit, qubits: list[int], shots: int) -> list[int]:
    circuit = QuantumCircuit(unitary.qubits)
    for instruction in unitary.data:
        if instruction.name in _CLIFFORD_GATES:
            circuit.append(instruction)
        elif instruction.params[0] != 0:
            {"rx": circuit.x, "rz": circuit.z}[instruction.name](instruction.qubits)
    measured = QuantumCircuit(circuit.num_qubits, len(qubits)).compose(circuit)
    measured.measure(qubits, range(len(qubits)))
    job = AerSimulator(method="stabilizer").run(
        measured, shots=shots, memory=True, seed_simulator=0
    )
    return [int(bits, 2) for bits in job.result().get_memory()]
