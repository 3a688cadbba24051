"""One circuit that prepares any matrix product state of given bonds, and its angles.

The circuit starts with the Schmidt decomposition at the widest bond, and from there takes in one
fresh qubit after another towards both ends (Schön and others, arXiv:quant-ph/0501096). At a bond
χ, each such step is an isometry from log₂χ qubits to one more. A bond of 1 splits the chain into
segments with a staircase each.

The angles are found backwards, from the ends to the centre. A step need only reach the right
subspace. Undoing its gates on the tensor leaves a matrix on the bond, which joins the next tensor
and so costs no gate. Whatever is left with the fresh qubit in |1⟩ is the step's error.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.chains.gates import (
    Batch,
    Gate,
    angle_table,
    expanded,
    parameterised_circuit,
    placed,
    undo,
)
from qcftp_qiskit.circuits.chains.matrices import adjoint, norms
from qcftp_qiskit.circuits.chains.states import (
    MAX_REAL_BOND,
    remove_last_qubit,
    schmidt_gates,
    state_gates,
)

_ROUNDING = float(np.finfo(float).eps)
"""What each gate adds to the error, for the rounding in measuring it."""


class _Step(NamedTuple):
    """Gates on a run of qubits, which is listed towards the fresh one unless it is a centre."""

    qubits: range
    real: bool
    is_centre: bool = False


class _Segment(NamedTuple):
    """The steps for the sites between two bonds of 1. Each arm is listed from its end inwards."""

    sites: range
    centre: _Step
    left: list[_Step]
    right: list[_Step]

    def steps(self) -> list[_Step]:
        """In the order of the circuit."""
        return [self.centre, *self.left[::-1], *self.right[::-1]]


@dataclass(frozen=True)
class Staircase:
    """The circuit for matrix product states with these bonds. Qubit k is site k.

    Attributes:
        bonds: The n + 1 bond dimensions: powers of two, the first and last 1, and each within a
            factor of two of its neighbours.
        real: Whether the tensors are real, which saves gates and angles.
        on_a_line: Whether only neighbouring qubits may interact. Aer's matrix product state method
            needs this: from a bond of 4 on, its time otherwise explodes with the chain's length.
    """

    bonds: tuple[int, ...]
    real: bool
    on_a_line: bool

    def __post_init__(self) -> None:
        ends = len(self.bonds) > 1 and self.bonds[0] == self.bonds[-1] == 1
        if not ends or any(
            max(pair) not in (min(pair), 2 * min(pair)) for pair in pairwise(self.bonds)
        ):
            raise ValueError(
                "Bonds must start and end at 1, and stay, double or halve at each site, "
                f"unlike {self.bonds}."
            )

    @cached_property
    def two_qubit_gates(self) -> int:
        """The number of CX and CZ gates in the circuit."""
        steps = [step for segment in self._segments for step in segment.steps()]
        count = sum(_two_qubit_gates(*self._shape(step)) for step in steps)
        return count - 2 * len(self._magic_bonds)

    def circuit(self) -> QuantumCircuit:
        """The circuit, which starts from |0…0⟩, with one parameter for each column of angles."""
        return parameterised_circuit(self._gates(), len(self.bonds) - 1)

    def angles(self, tensors: Sequence[Batch]) -> tuple[Floats, Floats]:
        """The row of angles that prepares each state.

        Args:
            tensors: For site k, an array of shape (rows, bonds[k], 2, bonds[k + 1]). Each state is
                right-canonical: as bonds[k] × 2·bonds[k + 1] matrices they have orthonormal rows.

        Returns:
            The angles, in the order of the circuit's parameters, and for each row a measured bound
            on the distance between the circuit's state vector and the given one, up to a phase.

        Raises:
            ValueError: If the tensors do not fit the staircase, or are not right-canonical.
        """
        tensors = self._checked(tensors)
        tables, errors = [], np.zeros(len(tensors[0]))
        for segment in self._segments:
            for gates, missed in self._decompose(segment, tensors):
                tables.append(angle_table(gates))
                errors += missed + _ROUNDING * len(gates)
        return np.concatenate(tables, axis=1), errors

    @cached_property
    def _segments(self) -> list[_Segment]:
        cuts = [site for site, bond in enumerate(self.bonds) if bond == 1]
        return [_segment(self.bonds, range(*ends), self.real) for ends in pairwise(cuts)]

    @cached_property
    def _magic_bonds(self) -> set[tuple[int, ...]]:
        """The pairs of qubits that stay in the magic basis from one step to the next."""
        return {
            tuple(step.qubits[:2])
            for segment in self._segments
            for arm in (segment.left, segment.right)
            for step, earlier in pairwise([*arm, segment.centre])
            if len(step.qubits) == 3 and earlier.real and len(earlier.qubits) > 2
        }

    def _shape(self, step: _Step) -> tuple[int, bool, bool, bool]:
        return len(step.qubits), step.real, step.is_centre, self.on_a_line

    def _gates(self) -> Iterator[Gate]:
        for segment in self._segments:
            for step in segment.steps():
                for gate in placed(_template(*self._shape(step)), step.qubits):
                    changes_basis = gate.name == "from_magic" or (
                        gate.name == "to_magic" and not step.is_centre
                    )
                    if not (changes_basis and gate.qubits in self._magic_bonds):
                        yield gate

    def _checked(self, tensors: Sequence[Batch]) -> list[Batch]:
        expected = [(left, 2, right) for left, right in pairwise(self.bonds)]
        if [tensor.shape[1:] for tensor in tensors] != expected:
            raise ValueError(f"The tensors' shapes do not match the bonds {self.bonds}.")
        for site, tensor in enumerate(tensors):
            if self.real and np.iscomplexobj(tensor):
                raise ValueError(f"The tensor of site {site} is complex, in a real staircase.")
            matrices = tensor.reshape(*tensor.shape[:2], -1)
            defects = matrices @ adjoint(matrices) - np.eye(self.bonds[site])
            if not np.abs(defects).max() < 1e-8:
                raise ValueError(f"The tensor of site {site} is not right-canonical.")
        return [np.asarray(tensor, float if self.real else complex) for tensor in tensors]

    def _decompose(
        self, segment: _Segment, tensors: list[Batch]
    ) -> list[tuple[list[Gate], Floats]]:
        """The gates of each step and what they miss, in the order of the circuit."""
        qubits = segment.centre.qubits
        if len(qubits) == 1:
            states, steps = tensors[qubits[0]].reshape(-1, 2), []
            gates = state_gates(states, self.on_a_line)
        else:
            half = len(qubits) // 2
            middle = qubits[half]
            mirrored = [tensors[site].swapaxes(1, 3) for site in range(segment.sites.start, middle)]
            left, left_steps = self._undo_arm(mirrored, segment.left)
            right, right_steps = self._undo_arm(
                tensors[middle : segment.sites.stop][::-1], segment.right
            )
            matrices, steps = left.mT @ right, left_steps[::-1] + right_steps[::-1]
            gates = schmidt_gates(matrices, self.on_a_line, mirrored=True)
            bits = matrices.reshape(len(matrices), *(2,) * half, -1)
            states = bits.transpose(0, *range(half, 0, -1), -1).reshape(len(matrices), -1)
        undone = undo(gates, states[:, :, None])
        missed = np.hypot(np.abs(undone[:, 0, 0]) - 1, norms(undone[:, 1:]))
        return [(gates, missed), *steps]

    def _undo_arm(
        self, tensors: list[Batch], steps: list[_Step]
    ) -> tuple[Batch, list[tuple[list[Gate], Floats]]]:
        """The matrix from the central bond to the qubits that remain, and the steps' gates.

        The tensors are listed from the end inwards, each with its inner bond first.
        """
        remaining = iter(tensors)
        block, found = np.ones((len(tensors[0]), 1, 1)), []
        for step in steps:
            while block.shape[2] < 2 ** len(step.qubits):
                block = _joined(next(remaining), block)
            gates, rest, missed = remove_last_qubit(block.mT, self.on_a_line)
            found.append((gates, missed))
            block = rest.mT
        for tensor in remaining:
            block = _joined(tensor, block)
        return block, found


def _joined(tensor: Batch, block: Batch) -> Batch:
    """The matrix from a bond to the qubits beyond it, extended inwards by one site."""
    rows, inner, _, outer = tensor.shape
    product = np.ascontiguousarray(tensor).reshape(rows, -1, outer) @ np.ascontiguousarray(block)
    return product.reshape(rows, inner, -1)


def _segment(bonds: tuple[int, ...], sites: range, real: bool) -> _Segment:
    if len(sites) == 1:
        return _Segment(sites, _Step(sites, real, is_centre=True), [], [])
    middle = max(sites[1:], key=lambda cut: (bonds[cut], -abs(2 * cut - sites.start - sites.stop)))
    left = _arm(range(middle - 1, sites.start - 1, -1), bonds[middle : sites.start : -1], real)
    right = _arm(range(middle, sites.stop), bonds[middle : sites.stop], real)
    half = int(bonds[middle]).bit_length() - 1
    real = real and bonds[middle] <= MAX_REAL_BOND
    return _Segment(sites, _Step(range(middle - half, middle + half), real, True), left, right)


def _arm(sites: range, bonds: tuple[int, ...], real: bool) -> list[_Step]:
    """The steps from the end inwards, for sites listed outwards with the bond inside each."""
    steps = []
    for fresh in reversed(range(int(bonds[0]).bit_length() - 1, len(sites))):
        # The fewest qubits before the fresh one that can hold the bond into them.
        held = next(count for count in range(1, fresh + 1) if bonds[fresh - count] <= 2**count)
        # Complex gates leave a complex matrix on the bond, for all the steps further in.
        real = real and 2**held <= MAX_REAL_BOND
        steps.append(_Step(sites[fresh - held : fresh + 1], real))
    return steps


@cache
def _template(width: int, real: bool, is_centre: bool, on_a_line: bool) -> list[Gate]:
    """A step's gates, from decomposing an example: only the angles depend on the input."""
    example = np.eye(2**width, 1, dtype=float if real else complex)[None]
    if not is_centre:
        return remove_last_qubit(example, on_a_line)[0]
    if width == 1:
        return state_gates(example[:, :, 0], on_a_line)
    return schmidt_gates(example.reshape(1, 2 ** (width // 2), -1), on_a_line, mirrored=True)


@cache
def _two_qubit_gates(width: int, real: bool, is_centre: bool, on_a_line: bool) -> int:
    gates = expanded(_template(width, real, is_centre, on_a_line))
    return sum(len(gate.qubits) == 2 for gate in gates)
