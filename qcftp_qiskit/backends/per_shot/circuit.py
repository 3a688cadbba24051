"""A circuit reduced to the few steps that a simulator must take for each row.

All that happens to a qubit between two of its two-qubit gates becomes one matrix for each row,
with the Pauli errors that the row's shot suffers multiplied in. What happens after its last one
is a measurement with two outcomes, and so a rotation, a measurement in Z and a chance to misread.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Parameter
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Kraus, Operator
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.backends.instructions import placed
from qcftp_qiskit.circuits.lowering import lower

Matrices = NDArray[np.complex128]
"""One-qubit matrices have a last axis for the rows, of length 1 where all rows share them."""
ErrorAfter = Callable[[Any, tuple[int, ...]], Mapping[str, float] | Kraus | None]
"""As `PauliNoise.after`, but on one qubit it may also give any channel."""

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_IDENTITY = _PAULIS[0]
_AXES = {"rx": 1, "ry": 2, "rz": 3}
_SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]
_EXCHANGED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


@dataclass(frozen=True)
class _Rotation:
    """About a Pauli axis, by ``offset`` plus the row's ``columns`` times their ``weights``."""

    axis: int
    columns: list[int]
    weights: list[float]
    offset: float

    def matrices(self, rows: Floats) -> Matrices:
        half = (rows[:, self.columns] @ self.weights + self.offset) / 2
        turned = np.multiply.outer(-1j * _PAULIS[self.axis], np.sin(half))
        return np.multiply.outer(_IDENTITY, np.cos(half)) + turned


@dataclass(frozen=True)
class _Error:
    """The letter that the Pauli error at ``place`` has on the ``side``-th of its qubits."""

    place: int
    side: int


_Factor = Matrices | _Rotation | _Error


@dataclass(frozen=True, eq=False)
class Step:
    """Fixed ``operators`` on the ``wires``: a unitary on two, or the Kraus operators on one.

    Without any, it is the product of one wire's ``factors``, which differs from row to row.
    """

    wires: tuple[int, ...]
    operators: Matrices | None = None
    factors: Sequence[_Factor] = ()


@dataclass(frozen=True, eq=False)
class RowCircuit:
    """The wires are numbered along the circuit's own line, so that its gates join neighbours.

    Attributes:
        endings: For each classical bit in turn, the steps of its wire after ``steps``.
        errors: For each place, the chance of each Pauli error, by a digit in base 4 for each qubit.
    """

    width: int
    steps: list[Step]
    endings: list[list[Step]]
    errors: Floats

    @classmethod
    def of(
        cls, circuit: QuantumCircuit, bits: Sequence[Clbit], after: ErrorAfter | None = None
    ) -> "RowCircuit":
        reader = _Reader({each: column for column, each in enumerate(circuit.parameters)})
        for instruction, qubits in placed(circuit):
            reader.apply(instruction, qubits)
            if after and (error := after(instruction.operation, qubits)):
                reader.add_errors(qubits, error)
        endings = [reader.ending(bit) for bit in bits]
        line = _line(reader.steps, [ending[0].wires[0] for ending in endings])

        def moved(steps: list[Step]) -> list[Step]:
            return [replace(each, wires=tuple(line[wire] for wire in each.wires)) for each in steps]

        errors = np.reshape(reader.errors, (-1, 16))
        return cls(len(line), moved(reader.steps), list(map(moved, endings)), errors)

    @property
    def measured(self) -> list[int]:
        return [ending[0].wires[0] for ending in self.endings]

    @cached_property
    def between_neighbours(self) -> list[Step]:
        """The steps, with swaps that bring a wire to a far partner and, when need be, home again.

        Left to itself, Aer never moves a wire back, and the line's order decays.
        """
        found: list[Step] = []
        away = there = 0

        def place(wire: int) -> int:
            return there if wire == away else wire + (there <= wire < away)

        def move(goal: int) -> None:
            nonlocal there
            while there != goal:
                after = there + (1 if goal > there else -1)
                found.append(Step((there, after), _SWAP))
                there = after

        for step in self.steps:
            low, high = min(step.wires), max(step.wires)
            if abs(place(high) - place(low)) > 1:
                if high != away:
                    move(away)
                    away = there = high
                move(low + 1)
            found.append(replace(step, wires=tuple(map(place, step.wires))))
        move(away)
        return found

    def realise(self, rows: Floats, rng: np.random.Generator) -> tuple[list[Matrices], Floats]:
        """Each row's matrices, and at [row, bit, outcome] the chance that the bit reads 1.

        The matrices are those of the steps that have factors, then one for each measured wire.
        """
        hits = self._draw_errors(len(rows), rng)
        found = [_product(step, rows, hits) for step in self.steps if step.operators is None]
        chances = np.empty((len(rows), len(self.endings), 2))
        for bit, ending in enumerate(self.endings):
            if len(ending) == 1 and ending[0].operators is None:
                found.append(_product(ending[0], rows, hits))
                chances[:, bit] = 0, 1
                continue
            effect: Matrices = np.diag([0j, 1])[:, :, None]
            for step in reversed(ending):
                if step.operators is None:
                    operators = [_product(step, rows, hits)]
                else:
                    operators = list(step.operators[..., None])
                terms = [_times(_adjoint(each), _times(effect, each)) for each in operators]
                effect = np.sum(terms, axis=0)
            by_row = np.moveaxis(np.broadcast_to(effect, (2, 2, len(rows))), -1, 0)
            chances[:, bit], vectors = np.linalg.eigh(by_row)
            found.append(_adjoint(np.moveaxis(vectors, 0, -1)))
        return found, chances

    def _draw_errors(self, shots: int, rng: np.random.Generator) -> dict[int, tuple[Any, Any]]:
        """For each place that has any, the shots that suffer an error there, and their errors."""
        hits = {}
        counts = rng.binomial(shots, self.errors.sum(axis=1).clip(max=1))
        for place in np.flatnonzero(counts).tolist():
            struck = rng.choice(shots, counts[place], replace=False)
            shares = self.errors[place] / self.errors[place].sum()
            hits[place] = struck, rng.choice(16, len(struck), p=shares)
        return hits


def _product(step: Step, rows: Floats, hits: Mapping[int, tuple[Any, Any]]) -> Matrices:
    product = np.repeat(_IDENTITY[:, :, None], len(rows), axis=2)
    for place, factor in enumerate(step.factors):
        if isinstance(factor, _Rotation):
            product = _times(factor.matrices(rows), product) if place else factor.matrices(rows)
        elif not isinstance(factor, _Error):
            product = (factor @ product.reshape(2, -1)).reshape(product.shape)
        elif factor.place in hits:
            struck, errors = hits[factor.place]
            paulis = np.moveaxis(_PAULIS[errors >> 2 * factor.side & 3], 0, -1)
            product[..., struck] = _times(paulis, product[..., struck])
    return product


def _times(left: Matrices, right: Matrices) -> Matrices:
    return left[:, :1] * right[0] + left[:, 1:] * right[1]


def _adjoint(matrices: Matrices) -> Matrices:
    return matrices.conj().swapaxes(0, 1)


@dataclass
class _Reader:
    """Follows a circuit once. A qubit that is reset, or used once measured, takes a new wire."""

    columns: dict[Parameter, int]
    steps: list[Step] = field(default_factory=list)
    errors: list[Floats] = field(default_factory=list)
    _numbers: Iterator[int] = field(default_factory=count)
    _wires: dict[int, int] = field(default_factory=dict)
    _waiting: dict[int, list[_Factor | Kraus]] = field(default_factory=lambda: defaultdict(list))
    _latest: dict[int, int] = field(default_factory=dict)
    _measured: dict[Clbit, int] = field(default_factory=dict)
    _finished: set[int] = field(default_factory=set)

    def apply(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> None:
        name = instruction.name
        if name == "reset":
            self._wires.pop(qubits[0], None)
            return
        wires = [self._wire(qubit) for qubit in qubits]
        if name == "measure":
            self._measured[instruction.clbits[0]] = wires[0]
            self._finished.add(wires[0])
        elif name in _AXES and instruction.is_parameterized():
            self._waiting[wires[0]].append(self._rotation(_AXES[name], instruction.params[0]))
        elif len(qubits) > 2 or instruction.is_parameterized():
            alone = QuantumCircuit(len(qubits))
            alone.append(instruction.operation, alone.qubits)
            for each, own in placed(lower(alone)):
                self.apply(each, tuple(qubits[index] for index in own))
        elif name != "delay":
            known = instruction.is_standard_gate()
            matrix = instruction.matrix if known else Operator(instruction.operation).data
            if len(wires) == 1:
                self._waiting[wires[0]].append(matrix)
            else:
                self._join(wires, matrix)

    def add_errors(self, qubits: tuple[int, ...], error: Mapping[str, float] | Kraus) -> None:
        wires = [self._wire(qubit) for qubit in qubits]
        if isinstance(error, Kraus):
            self._waiting[wires[0]].append(error)
            return
        chances = np.zeros(16)
        for label, chance in error.items():
            chances[int(label.translate(str.maketrans("IXYZ", "0123")), 4)] = chance
        for side, wire in enumerate(wires):
            self._waiting[wire].append(_Error(len(self.errors), side))
        self.errors.append(chances)

    def ending(self, bit: Clbit) -> list[Step]:
        wire = self._measured[bit] if bit in self._measured else next(self._numbers)
        return self._take(wire) or [Step((wire,))]

    def _wire(self, qubit: int) -> int:
        old = self._wires.get(qubit)
        if old is None or old in self._finished:
            self._wires[qubit] = next(self._numbers)
            if old is not None:
                self._join([old, self._wires[qubit]], CXGate().to_matrix())
        return self._wires[qubit]

    def _rotation(self, axis: int, angle: Any) -> _Rotation:
        if isinstance(angle, Parameter):
            return _Rotation(axis, [self.columns[angle]], [1.0], 0.0)
        own = sorted(angle.parameters, key=self.columns.__getitem__)
        weights = [float(angle.gradient(each)) for each in own]
        offset = float(angle.bind(dict.fromkeys(own, 0)))
        return _Rotation(axis, [self.columns[each] for each in own], weights, offset)

    def _take(self, wire: int) -> list[Step]:
        """What waits on the wire, as steps."""
        steps: list[Step] = []
        factors: list[_Factor] = []
        for each in self._waiting.pop(wire, ()):
            if isinstance(each, Kraus):
                steps += [Step((wire,), factors=factors)] * bool(factors)
                steps.append(Step((wire,), np.array(each.data)))
                factors = []
            else:
                factors.append(each)
        return steps + [Step((wire,), factors=factors)] * bool(factors)

    def _join(self, wires: list[int], matrix: Matrices) -> None:
        """A two-qubit gate takes in the fixed gates before it, back to the last on that pair."""
        for side, wire in enumerate(wires):
            waiting = self._waiting[wire]
            while waiting and isinstance(fixed := waiting[-1], np.ndarray):
                matrix = matrix @ (np.kron(fixed, _IDENTITY) if side else np.kron(_IDENTITY, fixed))
                waiting.pop()
            if steps := self._take(wire):
                self.steps += steps
                self._latest.pop(wire, None)
        place = self._latest.get(wires[0])
        if place is not None and place == self._latest.get(wires[1]):
            last = self.steps[place]
            assert last.operators is not None
            matrix = matrix if last.wires == tuple(wires) else matrix[_EXCHANGED]
            self.steps[place] = Step(last.wires, matrix @ last.operators)
        else:
            self._latest |= dict.fromkeys(wires, len(self.steps))
            self.steps.append(Step(tuple(wires), matrix))


def _line(steps: Sequence[Step], measured: Sequence[int]) -> dict[int, int]:
    """A place for each wire, by whichever of three orders keeps the gates shortest."""
    by_use = list(dict.fromkeys([*(wire for step in steps for wire in step.wires), *measured]))
    pairs = np.array([step.wires for step in steps if len(step.wires) == 2], int).reshape(-1, 2)
    size = max(by_use, default=0) + 1
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size))
    used = set(by_use)
    banded = [wire for wire in reverse_cuthill_mckee((graph + graph.T).tocsr()) if wire in used]
    by_bit = list(dict.fromkeys([*measured, *by_use]))

    def length(order: list[int]) -> int:
        places = np.zeros(size, dtype=int)
        places[order] = range(len(order))
        return int(np.abs(np.diff(places[pairs])).sum())

    return {int(wire): k for k, wire in enumerate(min(by_bit, by_use, banded, key=length))}
