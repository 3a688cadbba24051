"""What one shot does, as a list of stages.

A program keeps its structure, so that it can be assembled for any device, costed stage by stage,
and simulated block by block, all from the same gates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from qcftp_qiskit.aliases import Floats

START = "start"
"""The register of the first readout, x."""
END = "finish"
"""The register of the second readout, y. OpenQASM 3 reserves the word end."""
ACCEPT = "accept"
"""The accept flag of a full dilation."""
OUTCOME = "outcome"
"""The register of the user's measurement."""
_LAST_DIGITS = 1e-12


@dataclass(frozen=True, eq=False)
class Part:
    """A unitary circuit, applied ``repetitions`` times to some of a stage's qubits."""

    circuit: QuantumCircuit
    qubits: tuple[int, ...]
    repetitions: int = 1

    @property
    def only_renumbers(self) -> bool:
        """Whether it holds nothing but swaps. At the end of a stage, those cost no gate."""
        return self.repetitions == 1 and set(self.circuit.count_ops()) == {"swap"}


@dataclass(frozen=True, eq=False)
class Stage:
    """A Stinespring dilation: a unitary on some system qubits and on ancillas that start in |0⟩.

    The stage's own qubits are numbered with those of ``system`` first, then the ancillas.
    ``measured`` lists the ones read into ``register``, lowest bit first. Other ancillas are
    discarded. Only a program's last stage may measure system qubits.
    """

    role: Literal["preparation", "readout", "channel", "measurement"]
    system: tuple[int, ...]
    num_ancillas: int
    parts: Sequence[Part]
    measured: tuple[int, ...] = ()
    register: str | None = None

    @property
    def num_qubits(self) -> int:
        return len(self.system) + self.num_ancillas

    @property
    def num_gates(self) -> int:
        return sum(len(part.circuit) * part.repetitions for part in self.parts)

    def unitary_circuit(self) -> QuantumCircuit:
        """All the parts, written out."""
        circuit = QuantumCircuit(self.num_qubits)
        for part in self.parts:
            for _ in range(part.repetitions):
                circuit.compose(part.circuit, part.qubits, inplace=True)
        return circuit


@dataclass(frozen=True, eq=False)
class Move:
    """One classical choice of a program's parameters, in the order of ``circuit.parameters``."""

    pauli: str
    """A Pauli string's label, or for a swap its qubits, as in ``swap 0 3``."""
    probability: float
    values: tuple[float, ...]

    @property
    def is_pauli(self) -> bool:
        return not self.pauli.startswith("swap")


@dataclass(frozen=True, eq=False)
class Program:
    """``num_qubits`` qubits, maximally ``mixed`` or else in |0…0⟩, followed by ``stages``.

    Where there are ``moves``, one stage has parameters and each shot draws its own move. Where
    there are parameters and no moves, each shot has its own row of values: any numbers with
    ``real_angles``, and otherwise each 0 or π, which a row holds as a bit.
    A ``coin`` acts last, on the unmeasured start register, end register and one accept qubit.
    With ``particles``, the mixed state is that of the bit strings with so many ones.
    """

    name: str
    num_qubits: int
    stages: tuple[Stage, ...]
    moves: tuple[Move, ...] = ()
    coin: QuantumCircuit | None = None
    mixed: bool = True
    particles: int | None = None
    real_angles: bool = False

    @property
    def registers(self) -> dict[str, int]:
        """The width of each register that a shot reports."""
        widths = {stage.register: len(stage.measured) for stage in self.stages if stage.register}
        return widths if self.coin is None else widths | {ACCEPT: 1}

    @cached_property
    def parameters(self) -> list[Parameter]:
        """In the order of the assembled circuit's, which is that of a row's columns."""
        circuits = [part.circuit for stage in self.stages for part in stage.parts]
        own = [each.parameters for each in circuits if each.num_parameters]
        if len(own) == 1:
            return list(own[0])
        holder = QuantumCircuit(1)
        for parameter in set().union(*own):
            holder.rz(parameter, 0)
        return list(holder.parameters)

    @property
    def is_per_shot(self) -> bool:
        """Whether each shot needs a row of values."""
        return not self.moves and bool(self.parameters)

    @property
    def num_gates(self) -> int:
        return sum(stage.num_gates for stage in self.stages) + len(self.coin or ())


def angles(rows: NDArray[Any]) -> Floats:
    """Per-shot rows as the values of parameters. A bit that is set stands for π."""
    return np.where(rows, np.pi, 0.0) if rows.dtype == bool else rows


def channel_stage(circuit: QuantumCircuit, system: Sequence[int]) -> Stage:
    """A channel from a unitary circuit on the ``system`` qubits followed by discarded ancillas."""
    part = Part(circuit, tuple(range(circuit.num_qubits)))
    return Stage("channel", tuple(system), circuit.num_qubits - len(system), (part,))


def joined(stages: Sequence[Stage], num_qubits: int) -> Stage:
    """Stages of which only the last measures, as one stage on all the system's qubits."""
    parts, width = [], num_qubits
    for stage in stages:
        places = (*stage.system, *range(width, width + stage.num_ancillas))
        width += stage.num_ancillas
        parts += [
            replace(part, qubits=tuple(places[qubit] for qubit in part.qubits))
            for part in stage.parts
        ]
    measured = tuple(places[qubit] for qubit in stage.measured)
    system = tuple(range(num_qubits))
    return Stage(stage.role, system, width - num_qubits, tuple(parts), measured, stage.register)


def same_gates(first: Program, second: Program) -> bool:
    return same_values(_content(first), _content(second))


def same_values(first: Any, second: Any) -> bool:
    """``==`` on nested data, but for the last digits of floats, which depend on the processor."""
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_LAST_DIGITS, abs_tol=_LAST_DIGITS)
    if isinstance(first, dict) and isinstance(second, dict):
        return same_values(sorted(first.items()), sorted(second.items()))
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(same_values, first, second))
    return bool(first == second)


def _content(program: Program) -> tuple[Any, ...]:
    stages = [
        (
            stage.system,
            stage.measured,
            [(_gates(part.circuit), part.qubits, part.repetitions) for part in stage.parts],
        )
        for stage in program.stages
    ]
    moves = [(move.probability, move.values) for move in program.moves]
    return stages, moves, None if program.coin is None else _gates(program.coin)


def _gates(circuit: QuantumCircuit) -> list[tuple[str, list[int], list[float | str]]]:
    """A circuit's own ``==`` tells apart parameters of the same name."""
    places = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    return [
        (gate.name, [places[qubit] for qubit in gate.qubits], list(map(_value, gate.params)))
        for gate in circuit.data
    ]


def _value(parameter: Any) -> float | str:
    return parameter if isinstance(parameter, float) else str(parameter)
