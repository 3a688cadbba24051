"""Outcomes of Clifford circuits of any width, from Aer's stabilizer simulation.

Those outcomes are uniform on an affine space over GF(2). A few shots span it, and any number
more are drawn from it.

A sector's program may be Clifford after its start, as those of Z terms are.
The start's gates give the distribution of a bit string, and frames carry each shot's string
through the rest. That takes one statevector of the system, where blocks would take its matrices.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.backends.exact.blocks import start_probabilities
from qcftp_qiskit.backends.exact.distributions import TableDistribution, bind_moves, measured_qubits
from qcftp_qiskit.backends.frames import FrameSimulator, frame_simulator
from qcftp_qiskit.backends.protocol import as_integers, unpack_bits
from qcftp_qiskit.circuits.assembly import MIXING, assemble
from qcftp_qiskit.circuits.program import Program

_CLIFFORD_GATES = {"h", "s", "sdg", "sx", "sxdg", "x", "y", "z", "cx", "cy", "cz", "swap"}
_SPARE_SHOTS = 80
"""The shots miss a direction of the space with probability below 2⁻⁸⁰."""
_MAX_QUBITS = 26
"""Beyond this the start's statevector takes many minutes."""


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
        columns = {name: values[moves] for name, values in self.by_register(self.offsets).items()}
        for start in range(0, len(self.directions), 8):
            span = [0]
            for direction in self.directions[start : start + 8]:
                span += [vector ^ direction for vector in span]
            picks = rng.integers(len(span), size=shots)
            for name, values in self.by_register(span).items():
                columns[name] ^= values[picks]
        return columns

    def by_register(self, vectors: list[int]) -> Columns:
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
    offsets = [_reduce(_outcomes(assigned, qubits, 1)[0], directions) for _, assigned in variants]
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


@dataclass(frozen=True, eq=False)
class SectorDistribution:
    program: Program
    simulators: list[FrameSimulator]
    """One for each move."""

    def draw(self, shots: int, rng: np.random.Generator) -> Columns:
        starts = self._start.draw(shots, rng)[MIXING]
        shares = [move.probability for move in self.program.moves] or [1.0]
        moves = rng.choice(len(shares), shots, p=shares)
        groups = np.split(np.argsort(moves, kind="stable"), np.cumsum(np.bincount(moves))[:-1])
        columns = {name: np.empty(shots, dtype=np.int64) for name in self.program.registers}
        for simulator, group in zip(self.simulators, groups, strict=False):
            outcomes = simulator.run(unpack_bits(starts[group], self.program.num_qubits), rng)
            for name, column in columns.items():
                column[group] = as_integers(outcomes[name])
        return columns

    @cached_property
    def _start(self) -> TableDistribution:
        probabilities = start_probabilities(self.program)
        assert probabilities is not None
        return TableDistribution((MIXING,), probabilities)


@lru_cache(maxsize=16)
def sector_distribution(program: Program) -> SectorDistribution | None:
    """``None`` unless the program has a sector and is otherwise Clifford for each of its moves."""
    if program.particles is None or not program.mixed or program.coin is not None:
        return None
    if program.num_qubits > _MAX_QUBITS:
        return None
    # A long readout is told from a Clifford one by its parts, before it is written out.
    fixed = (part.circuit for stage in program.stages for part in stage.parts)
    if any(frame_simulator(circuit) is None for circuit in fixed if not circuit.num_parameters):
        return None
    circuit = assemble(program, reuse=False, mixing="flips")
    angles = [angle for angle in circuit.parameters if angle.vector.name != MIXING]
    simulators = []
    for values in [move.values for move in program.moves] or [()]:
        simulator = frame_simulator(
            circuit.assign_parameters(dict(zip(angles, values, strict=True)))
        )
        if simulator is None:
            return None
        simulators.append(simulator)
    return SectorDistribution(program, simulators)
