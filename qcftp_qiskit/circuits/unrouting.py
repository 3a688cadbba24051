"""Undoing the swaps by which a transpiler routed a circuit.

By then a swap is three of a device's gates, merged with the one-qubit gates around it. So it is
recognised by its matrix.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import CXGate, SwapGate, UnitaryGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitBasisDecomposer

_ROUNDING = 1e-11
_SWAP = SwapGate().to_matrix()


class Step(NamedTuple):
    """An instruction, with its bits by number."""

    operation: Any
    wires: tuple[int, ...]
    clbits: tuple[int, ...] = ()
    has_matrix: bool = False

    @classmethod
    def of(cls, instruction: CircuitInstruction, circuit: QuantumCircuit) -> "Step":
        wires, clbits = (
            tuple(circuit.find_bit(bit).index for bit in bits)
            for bits in (instruction.qubits, instruction.clbits)
        )
        has_matrix = instruction.is_standard_gate() and not instruction.is_parameterized()
        return cls(instruction.operation, wires, clbits, has_matrix)


def without_spare_wires(
    steps: Sequence[Step], inputs: Collection[int], width: int
) -> tuple[list[Step], dict[int, int], float]:
    """Equivalent steps, in which the wires other than ``inputs`` meet no others, where possible.

    Also returns the wire of the new steps on which each old one ends, and a bound on the change.
    """
    spare, moved = set(range(width)).difference(inputs), dict(enumerate(range(width)))
    kept, error = [], 0.0
    for run in _runs(steps):
        wires, swapped = run[0].wires, False
        if len(wires) > 1 and not spare.isdisjoint(wires):
            if found := _as_separate_gates(run):
                run, swapped, change = found
                error += change
            else:
                spare.difference_update(wires)
        kept += [step._replace(wires=tuple(moved[wire] for wire in step.wires)) for step in run]
        if swapped:
            first, second = wires
            moved[first], moved[second] = moved[second], moved[first]
            if not spare.issuperset(wires):
                spare.symmetric_difference_update(wires)
    return kept, moved, error


def without_swaps(circuit: QuantumCircuit, *, split_merged: bool) -> QuantumCircuit:
    """A whole shot, with the same outcomes, in which the qubits are renumbered and not swapped.

    To ``split_merged`` gates from the swap that they were merged with takes their resynthesis.
    """
    holders, unrouted = list(circuit.qubits), circuit.copy_empty_like()
    count_gates = TwoQubitBasisDecomposer(CXGate()).num_basis_gates
    for run in _runs([Step.of(instruction, circuit) for instruction in circuit.data]):
        wires, swapped = run[0].wires, False
        if found := _as_separate_gates(run):
            run, swapped, _ = found
        elif split_merged and _is_pair_gate(run[0]):
            matrix = _matrix(run)
            if swapped := count_gates(_SWAP @ matrix) < count_gates(matrix):
                run = [Step(UnitaryGate(_SWAP @ matrix), wires)]
        for step in run:
            unrouted.append(step.operation, [holders[wire] for wire in step.wires], step.clbits)
        if swapped:
            first, second = wires
            holders[first], holders[second] = holders[second], holders[first]
    return unrouted


def _runs(steps: Sequence[Step]) -> list[list[Step]]:
    """The steps, with each two-qubit gate joined by the gates that follow it on that pair alone."""
    runs: list[list[Step]] = []
    latest: dict[int, list[Step]] = {}
    for step in steps:
        run = latest.get(step.wires[0]) if step.has_matrix and step.wires else None
        if run and _is_pair_gate(run[0]) and all(latest.get(wire) is run for wire in step.wires):
            run.append(step)
        else:
            runs.append([step])
            latest |= dict.fromkeys(step.wires, runs[-1])
    return runs


def _is_pair_gate(step: Step) -> bool:
    return step.has_matrix and len(step.wires) == 2


def _as_separate_gates(run: Sequence[Step]) -> tuple[list[Step], bool, float] | None:
    """One-qubit gates that do the same, whether a swap follows them, and how far they are off."""
    wires = run[0].wires
    if not _is_pair_gate(run[0]):
        return None
    matrix = _matrix(run)
    for swapped, product in ((True, _SWAP @ matrix), (False, matrix)):
        # A ⊗ B has rank one, once its rows are A's entries and its columns are B's.
        high, weights, low = np.linalg.svd(product.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
        if weights[1] < _ROUNDING:
            euler = OneQubitEulerDecomposer("ZSX")
            factors = [euler(np.sqrt(2) * each.reshape(2, 2)) for each in (low[0], high[:, 0])]
            rebuilt = np.kron(Operator(factors[1]).data, Operator(factors[0]).data)
            gates = [
                Step(gate.operation, (wire,))
                for wire, factor in zip(wires, factors, strict=True)
                for gate in factor.data
            ]
            return gates, swapped, float(np.linalg.norm(rebuilt - product))
    return None


def _matrix(run: Sequence[Step]) -> NDArray[np.complex128]:
    matrix = np.eye(4, dtype=complex)
    for step in run:
        matrix = _on_pair(step, run[0].wires) @ matrix
    return matrix


def _on_pair(step: Step, pair: tuple[int, ...]) -> NDArray[np.complex128]:
    matrix: NDArray[np.complex128] = step.operation.to_matrix()
    if len(step.wires) == 2:
        return matrix if step.wires == pair else _SWAP @ matrix @ _SWAP
    factors = (np.eye(2), matrix) if step.wires[0] == pair[0] else (matrix, np.eye(2))
    return np.kron(*factors).astype(complex)
