"""Amplitude amplification of a readout, as one stage of a program.

A *pass* entangles the system with partner qubits, reads its energy into a register without
measuring it, and turns a flag qubit to 1 with a chance that depends on the reading. Each *round*
undoes the pass and runs it again, between two reflections. That makes the flag likelier, and leaves
the flagged state as it is. ``docs/theory/amplification.md`` has the proofs.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcftp_qiskit.circuits.assembly import superposition
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.program import Move, Part, Program, Stage, channel_stage
from qcftp_qiskit.circuits.rotations import biased_coin, multiplex

FLAGGED = "flagged"
"""The register of an amplified first readout: the reading x, with the flag as its highest bit.
Its readings do not have the distribution of ``START``, so it does not share that name."""
MAX_READING_BITS = 12
"""The flag's rotation takes a CX for every value of the reading."""

Segment = tuple[Sequence[Part], int]
"""Some parts in order, and how many times they run."""


@dataclass(frozen=True)
class Rounds:
    """``count`` rounds of Grover's iteration, or with a ``floor`` of fixed-point amplification.

    The latter (Yoder, Low and Chuang, arXiv:1409.3305) cannot overshoot: it fails with
    probability at most ``failure`` whenever one pass succeeds with probability ``floor`` or more.
    """

    count: int
    floor: float | None = None

    @classmethod
    def fixed_point(cls, floor: float, failure: float) -> "Rounds":
        """The fewest rounds that fail with probability at most ``failure``."""
        floor = min(floor, 1 - 1e-12)
        passes = math.acosh(1 / math.sqrt(failure)) / math.atanh(math.sqrt(floor))
        return cls(max(0, math.ceil((passes - 1) / 2)), floor)

    @property
    def passes(self) -> int:
        return 2 * self.count + 1

    @property
    def failure(self) -> float:
        """δ² = 1/T_L(1/√(1 − floor))², for the Chebyshev polynomial T_L of L passes."""
        if self.floor is None:
            return 1.0
        return math.cosh(min(self.passes * math.atanh(math.sqrt(self.floor)), 300)) ** -2

    def phases(self, index: int) -> tuple[float, float]:
        """What round ``index``, from 0, gives the flagged states, and then the start state."""
        if self.floor is None:
            return math.pi, math.pi
        slopes = (math.tan(math.tau * j / self.passes) for j in (self.count - index, index + 1))
        flagged, start = (-2 * math.atan2(1, slope * math.sqrt(self.floor)) for slope in slopes)
        return flagged, start


@dataclass(frozen=True, eq=False)
class FlaggedPass:
    """One pass: the mixed state, ``readout``, and a flag that is 1 with ``chances[x]``.

    Its qubits are the system, its partners, the reading, the flag and a helper.
    """

    readout: Stage
    chances: NDArray[np.float64]
    particles: int | None

    @classmethod
    def of(cls, program: Program, chances: NDArray[np.float64]) -> "FlaggedPass":
        """From the program's start and its first readout."""
        return cls(program.stages[0], chances, program.particles)

    @cached_property
    def preparation(self) -> Stage:
        return _purification(len(self.readout.system), self.particles)

    @property
    def flag(self) -> int:
        return self.preparation.num_qubits + self.readout.num_ancillas

    @property
    def reading(self) -> tuple[int, ...]:
        return self._placed(self.readout.measured)

    @cached_property
    def forward(self) -> tuple[Part, ...]:
        """The pass without the flag's rotation."""
        moved = (replace(part, qubits=self._placed(part.qubits)) for part in self.readout.parts)
        return (*self.preparation.parts, *moved)

    @cached_property
    def backward(self) -> tuple[Part, ...]:
        inverses = _inverses(self.preparation) | _inverses(self.readout)
        return tuple(
            replace(part, circuit=inverses[id(part.circuit)]) for part in reversed(self.forward)
        )

    @cached_property
    def rotation(self) -> Part:
        return Part(biased_coin(self.chances), (*self.reading, self.flag))

    def round(self, flagged_phase: float, start_phase: float) -> tuple[Part, ...]:
        """From just before one rotation of the flag to just before the next."""
        gather, scatter = _gathering(self.flag + 1)
        phase = Part(phase_on_ones(2, start_phase), (0, self.flag + 1))
        return (*self._mark(flagged_phase), *self.backward, gather, phase, scatter, *self.forward)

    @cached_property
    def grover_round(self) -> tuple[Part, ...]:
        return self.round(math.pi, math.pi)

    def _mark(self, phase: float) -> tuple[Part, ...]:
        if phase != math.pi:
            return self.rotation, Part(phase_on_ones(1, phase), (self.flag,)), self._unrotation
        # Ry(−θ)·Z·Ry(θ) = Z·Ry(2θ), so Grover's iteration needs one multiplexer and not two.
        width = len(self.reading)
        circuit = QuantumCircuit(width + 1)
        multiplex(circuit, "y", 4 * np.arcsin(np.sqrt(self.chances)), range(width), width)
        circuit.z(width)
        return (replace(self.rotation, circuit=lower(circuit)),)

    @cached_property
    def _unrotation(self) -> Part:
        return replace(self.rotation, circuit=lower(self.rotation.circuit.inverse()))

    def _placed(self, qubits: tuple[int, ...]) -> tuple[int, ...]:
        """Where the readout's own qubits are."""
        size, partners = len(self.readout.system), self.preparation.num_ancillas
        return tuple(qubit + partners * (qubit >= size) for qubit in qubits)


class _AmplifiedParts(Sequence[Part]):
    """The parts in order, made only as they are asked for: there may be billions."""

    def __init__(self, one_pass: FlaggedPass, rounds: Rounds) -> None:
        self._pass, self._rounds = one_pass, rounds

    def __iter__(self) -> Iterator[Part]:
        yield from self._pass.forward
        for index in range(self._rounds.count):
            yield from self.round(index)
        yield self._pass.rotation

    def __len__(self) -> int:
        return sum(len(parts) * times for parts, times in self.segments)

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def round(self, index: int) -> tuple[Part, ...]:
        if self._rounds.floor is None:
            return self._pass.grover_round
        return self._pass.round(*self._rounds.phases(index))

    @cached_property
    def segments(self) -> list[Segment]:
        rounds = [(self.round(0), self._rounds.count)] if self._rounds.count else []
        return [(self._pass.forward, 1), *rounds, ((self._pass.rotation,), 1)]


@dataclass(frozen=True, eq=False, kw_only=True)
class AmplifiedReadout(Stage):
    """The first stage of a program that starts in |0…0⟩."""

    one_pass: FlaggedPass
    rounds: Rounds

    @classmethod
    def of(cls, one_pass: FlaggedPass, rounds: Rounds) -> "AmplifiedReadout":
        system = one_pass.readout.system
        return cls(
            "readout",
            system,
            # Only a round needs the helper.
            one_pass.flag + 1 + (rounds.count > 0) - len(system),
            _AmplifiedParts(one_pass, rounds),
            (*one_pass.reading, one_pass.flag),
            FLAGGED,
            one_pass=one_pass,
            rounds=rounds,
        )

    @property
    def num_gates(self) -> int:
        return sum(
            len(part.circuit) * part.repetitions * times
            for parts, times in segments(self)
            for part in parts
        )


def segments(stage: Stage) -> list[Segment]:
    """A stage in short, for counting. The first of the fixed-point rounds stands for them all."""
    parts = stage.parts
    return parts.segments if isinstance(parts, _AmplifiedParts) else [(parts, 1)]


@lru_cache(maxsize=8)
def _purification(num_qubits: int, particles: int | None) -> Stage:
    """The mixed state, as half of a pure one: Bell pairs, or their part in one sector."""
    circuit = QuantumCircuit(2 * num_qubits)
    circuit.compose(superposition(num_qubits, particles), range(num_qubits), inplace=True)
    circuit.cx(range(num_qubits), range(num_qubits, 2 * num_qubits))
    return replace(channel_stage(lower(circuit), range(num_qubits)), role="preparation")


def amplify(program: Program, one_pass: FlaggedPass, rounds: Rounds, name: str) -> Program:
    """The program, with its start and its first readout amplified."""
    stages = (AmplifiedReadout.of(one_pass, rounds), *program.stages[1:])
    return replace(program, name=name, stages=stages, mixed=False, particles=None)


def unamplified(program: Program) -> Program:
    """The program without flag and rounds. All that differ only in those give one object."""
    if not program.stages or not isinstance(first := program.stages[0], AmplifiedReadout):
        return program
    stages = (first.one_pass.readout, *program.stages[1:])
    return _unamplified(stages, program.moves, first.one_pass.particles)


@lru_cache(maxsize=256)
def _unamplified(
    stages: tuple[Stage, ...], moves: tuple[Move, ...], particles: int | None
) -> Program:
    return Program("amplified", len(stages[0].system), stages, moves, particles=particles)


@lru_cache(maxsize=8)
def _inverses(stage: Stage) -> dict[int, QuantumCircuit]:
    circuits = {id(part.circuit): part.circuit for part in stage.parts}
    return {key: lower(circuit.inverse()) for key, circuit in circuits.items()}


@lru_cache(maxsize=8)
def _gathering(num_qubits: int) -> tuple[Part, Part]:
    circuit, qubits = gather_zeros(num_qubits), tuple(range(num_qubits + 1))
    return Part(circuit, qubits), Part(lower(circuit.inverse()), qubits)


def gather_zeros(num_qubits: int) -> QuantumCircuit:
    """Leave qubit 0 and a last, clean qubit both 1 exactly if all ``num_qubits`` were 0.

    Once a conjunction holds, its inputs are known, and serve as clean ancillas for the next
    (Khattar and Gidney, arXiv:2407.17966). The Toffoli gates are right only up to phases, which
    the inverse circuit takes back. It needs four qubits or more.
    """
    circuit = QuantumCircuit(num_qubits + 1)

    def conjoin(first: int, second: int, known: int) -> int:
        circuit.x(known)
        circuit.rccx(first, second, known)
        return known

    circuit.x(range(num_qubits))
    circuit.rccx(0, 1, num_qubits)
    # On the way up each pair goes into the odd qubit below it, and on the way down the results go
    # into the even ones.
    results = [conjoin(qubit, qubit + 1, qubit - 1) for qubit in range(2, num_qubits - 1, 2)]
    if num_qubits % 2:
        results.append(num_qubits - 1)
    if num_qubits == 4:
        circuit.swap(0, 1)
    total = results.pop()
    for result in reversed(results):
        total = conjoin(result, total, result - 1)
    return lower(circuit)


def phase_on_ones(num_qubits: int, angle: float) -> QuantumCircuit:
    """e^(i·angle) where one qubit, or both of two, are 1."""
    circuit = QuantumCircuit(num_qubits)
    if num_qubits == 1:
        circuit.p(angle, 0)
    elif abs(angle) == math.pi:
        circuit.cz(0, 1)
    else:
        circuit.cp(angle, 0, 1)
    return lower(circuit)
