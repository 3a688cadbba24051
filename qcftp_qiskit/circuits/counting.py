"""The size of a circuit, and that of a program from its distinct parts, never written out.

Gates add up. Depth follows from each part's *delays*: ``delays[i, j]`` is the longest chain of
gates from qubit i's input to qubit j's output. Parts in a row multiply those matrices, with max
for the sum and + for the product, so a repetition is a matrix power.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from statistics import fmean

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.synthesis import gridsynth_rz

from qcftp_qiskit.circuits.amplification import segments
from qcftp_qiskit.circuits.assembly import assemble
from qcftp_qiskit.circuits.lowering import BASIS_GATES, lower
from qcftp_qiskit.circuits.program import Part, Program, Stage

MAX_COSTED_GATES = 200_000
"""A longer program is counted, where it would be written out only to learn its size."""

Delays = NDArray[np.float64]
"""One matrix that counts every gate, and one that counts the two-qubit gates."""
_ANY_ANGLE = 0.5


def circuit_cost(circuit: QuantumCircuit) -> dict[str, int]:
    """Qubits in use, depth, two-qubit gates and two-qubit depth."""
    busy = {
        qubit
        for instruction in circuit.data
        if instruction.name not in ("barrier", "delay")
        for qubit in instruction.qubits
    }
    return {
        "qubits": len(busy),
        "depth": circuit.depth(),
        "two_qubit_gates": circuit.size(_is_two_qubit),
        "two_qubit_depth": circuit.depth(_is_two_qubit),
    }


def _is_two_qubit(instruction: CircuitInstruction) -> bool:
    return len(instruction.qubits) == 2 and not instruction.is_directive()


class PartCounter:
    """Counts in rz, sx and cx on all-to-all qubits, and looks at each distinct part once.

    Two-qubit counts are those of the built circuit, unless gates cancel where two parts meet, as
    a dense evolution's do. Depth differs a little, as one-qubit gates merge there.
    """

    def __init__(self) -> None:
        # An entry keeps its circuit alive, so that no other can take its id.
        self._lowered: dict[int, tuple[QuantumCircuit, QuantumCircuit]] = {}
        self._delays: dict[tuple[int, int], Delays] = {}

    def lowered(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if id(circuit) not in self._lowered:
            gates = circuit.copy_empty_like() if Part(circuit, ()).only_renumbers else circuit
            in_basis = set(gates.count_ops()) <= set(BASIS_GATES)
            self._lowered[id(circuit)] = circuit, gates if in_basis else lower(gates)
        return self._lowered[id(circuit)][1]

    def uses(self, program: Program) -> list[tuple[QuantumCircuit, int]]:
        """Each distinct circuit, in basis gates, and how many times a shot runs it."""
        times: Counter[int] = Counter()
        others = [assemble(replace(program, stages=(), coin=None), reuse=True), program.coin]
        runs = [([Part(circuit, ())], 1) for circuit in others if circuit is not None]
        for parts, count in [*runs, *(run for stage in program.stages for run in segments(stage))]:
            for part in parts:
                self.lowered(part.circuit)
                times[id(part.circuit)] += count * part.repetitions
        return [(self._lowered[key][1], count) for key, count in times.items()]

    def two_qubit_gates(self, program: Program) -> int:
        return sum(count * each.count_ops().get("cx", 0) for each, count in self.uses(program))

    def cost(self, program: Program) -> dict[str, int]:
        """As ``circuit_cost`` of the circuit that reuses its ancillas."""
        outline = _outline(program)
        stages = {_name(place): stage for place, stage in enumerate(program.stages)}
        clocks = np.zeros((2, 1, outline.num_qubits))
        for instruction in outline.data:
            qubits = [outline.find_bit(qubit).index for qubit in instruction.qubits]
            if instruction.name in stages:
                delays = self._of_stage(stages[instruction.name])
                clocks[:, :, qubits] = _product(clocks[:, :, qubits], delays)
            else:
                _advance(clocks, qubits)
        return {
            "qubits": outline.num_qubits,
            "depth": int(clocks[0].max()),
            "two_qubit_gates": self.two_qubit_gates(program),
            "two_qubit_depth": int(clocks[1].max()),
        }

    def _of_stage(self, stage: Stage) -> Delays:
        total = _identity(stage.num_qubits)
        for parts, times in segments(stage):
            total = _product(total, _power(self._of_parts(parts, stage.num_qubits), times))
        return total

    def _of_parts(self, parts: Sequence[Part], num_qubits: int) -> Delays:
        total = _identity(num_qubits)
        for part in parts:
            qubits = list(part.qubits)
            delays = self._of_circuit(self.lowered(part.circuit), part.repetitions)
            total[:, :, qubits] = _product(total[:, :, qubits], delays)
        return total

    def _of_circuit(self, circuit: QuantumCircuit, repetitions: int) -> Delays:
        key = id(circuit), repetitions
        if key not in self._delays and repetitions != 1:
            self._delays[key] = _power(self._of_circuit(circuit, 1), repetitions)
        elif key not in self._delays:
            delays = self._delays[key] = _identity(circuit.num_qubits)
            places = {qubit: place for place, qubit in enumerate(circuit.qubits)}
            for instruction in circuit.data:
                _advance(delays, [places[qubit] for qubit in instruction.qubits])
        return self._delays[key]


def count_qubits(program: Program) -> int:
    """With ancillas used again."""
    return int(_outline(program).num_qubits)


def _outline(program: Program) -> QuantumCircuit:
    """The assembled circuit, with one opaque gate in place of each stage."""
    stages = []
    for place, stage in enumerate(program.stages):
        qubits = tuple(range(stage.num_qubits))
        box = QuantumCircuit(stage.num_qubits)
        box.append(Gate(_name(place), stage.num_qubits, []), qubits)
        parts = (Part(box, qubits),)
        stages.append(
            Stage(
                stage.role, stage.system, stage.num_ancillas, parts, stage.measured, stage.register
            )
        )
    return assemble(replace(program, stages=tuple(stages)), reuse=True)


def _name(place: int) -> str:
    return f"stage{place}"


def _advance(delays: Delays, qubits: list[int]) -> None:
    """Add one gate."""
    if len(qubits) == 1:
        delays[0, :, qubits[0]] += 1
    else:
        delays[:, :, qubits] = delays[:, :, qubits].max(axis=2, keepdims=True) + 1


def _identity(size: int) -> Delays:
    return np.stack([np.where(np.eye(size), 0, -np.inf)] * 2)


def _product(first: Delays, second: Delays) -> Delays:
    total = np.full((2, first.shape[1], second.shape[2]), -np.inf)
    for middle in range(first.shape[2]):
        np.maximum(total, first[:, :, middle, None] + second[:, None, middle], out=total)
    return total


def _power(delays: Delays, exponent: int) -> Delays:
    total = _identity(delays.shape[1])
    while exponent:
        if exponent & 1:
            total = _product(total, delays)
        if exponent := exponent >> 1:
            delays = _product(delays, delays)
    return total


def t_counts(
    programs: Iterable[Program], tolerance: float, counter: PartCounter, *, synthesised: int = 100
) -> dict[Program, int]:
    """With every rotation so precise that the errors of the longest shot add up to ``tolerance``.

    The commonest angles are ``synthesised`` one by one, by the method of Ross and Selinger. Others
    count as their mean, since one precision gives nearly one length.
    """
    angles = {program: _angles_of_program(program, counter) for program in programs}
    exact = {program: each.pop(math.pi / 4, 0) for program, each in angles.items()}
    error = tolerance / max([1, *(each.total() for each in angles.values())])
    commonest = sum(angles.values(), Counter[float]()).most_common(synthesised)
    lengths = {angle: _t_count(angle, error) for angle, _ in commonest}
    usual = round(fmean(lengths.values())) if lengths else 0
    return {
        program: exact[program]
        + sum(times * lengths.get(angle, usual) for angle, times in each.items())
        for program, each in angles.items()
    }


def _angles_of_program(program: Program, counter: PartCounter) -> Counter[float]:
    total: Counter[float] = Counter()
    for circuit, times in counter.uses(program):
        total.update({angle: times * count for angle, count in _angles(circuit, program).items()})
    return total


def _angles(circuit: QuantumCircuit, program: Program) -> Counter[float]:
    """The rotations, up to Clifford gates. A parameter is 0 or π, unless the angles are real."""
    angles: Counter[float] = Counter()
    for gate in circuit.data:
        if gate.name == "rz" and gate.is_parameterized() and program.real_angles:
            angles[_ANY_ANGLE] += 1
        elif gate.name == "rz" and not gate.is_parameterized():
            angle = round(abs(math.remainder(gate.params[0], math.pi / 2)), 13)
            if angle > 1e-12:
                angles[math.pi / 4 if abs(angle - math.pi / 4) < 1e-12 else angle] += 1
    return angles


@lru_cache(maxsize=1024)
def _t_count(angle: float, error: float) -> int:
    gates = gridsynth_rz(angle, error).count_ops()
    return int(gates.get("t", 0) + gates.get("tdg", 0))
