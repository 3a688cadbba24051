"""Lists of gates that hold one angle for each row of a batch.

A decomposition returns the same gates whatever its input, and only the angles differ. So one list
gives the parameterised circuit, the table of angles, and the check of what those angles do.

Throughout this package the first axis of an array is the row, and the first qubit is the most
significant bit of an index, as in ``np.kron`` and unlike in Qiskit.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, ParameterVector, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qcftp_qiskit.aliases import Floats

Batch = NDArray[Any]
"""A real or complex vector or matrix for each row."""


class Gate(NamedTuple):
    """A gate by Qiskit's name for it, or one of ``COMPOSITES``."""

    name: str
    qubits: tuple[int, ...]
    angles: Floats | None = None


COMPOSITES = {
    "to_magic": [Gate("s", (0,)), Gate("s", (1,)), Gate("h", (0,)), Gate("cx", (0, 1))],
    "from_magic": [Gate("cx", (0, 1)), Gate("h", (0,)), Gate("sdg", (0,)), Gate("sdg", (1,))],
    "cz_swap": [Gate("h", (1,)), Gate("cx", (1, 0)), Gate("cx", (0, 1)), Gate("h", (0,))],
}
"""The change to the magic basis of Bell states, its inverse, and a CZ followed by a SWAP."""


def placed(gates: Iterable[Gate], qubits: Sequence[int]) -> list[Gate]:
    """The gates with qubit k moved to ``qubits[k]``."""
    return [Gate(name, tuple([qubits[k] for k in own]), angles) for name, own, angles in gates]


def expanded(gates: Iterable[Gate]) -> list[Gate]:
    """The gates with the composite ones written out."""
    standard = []
    for gate in gates:
        standard += (
            placed(COMPOSITES[gate.name], gate.qubits) if gate.name in COMPOSITES else [gate]
        )
    return standard


def angle_table(gates: Iterable[Gate]) -> Floats:
    """A column for each rotation, in the order of the parameters of ``parameterised_circuit``."""
    return np.stack([gate.angles for gate in gates if gate.angles is not None], axis=1)


def parameterised_circuit(gates: Iterable[Gate], num_qubits: int) -> QuantumCircuit:
    """The gates with a parameter of its own in place of each rotation's angles."""
    gates = expanded(gates)
    parameters = iter(ParameterVector("angle", sum(gate.angles is not None for gate in gates)))
    standard = get_standard_gate_name_mapping()
    circuit = QuantumCircuit(num_qubits)
    wires = list(circuit.qubits)
    for name, qubits, angles in gates:
        operation = standard[name] if angles is None else type(standard[name])(next(parameters))
        # Qiskit documents this method as the fast way in for arguments that need no checks.
        circuit._append(CircuitInstruction(operation, [wires[qubit] for qubit in qubits]))
    return circuit


def undo(gates: Iterable[Gate], states: Batch) -> Batch:
    """The inverse of the gates, applied to the vectors ``states[row, :, k]``."""
    rows, size, count = states.shape
    if count < max(8, size // 2):
        return _undo_each(expanded(gates), states)
    # A long run of gates that leave the last qubit alone is cheaper as one smaller matrix.
    last = size.bit_length() - 2
    waiting: list[Gate] = []
    for alone, group in groupby(expanded(gates)[::-1], lambda gate: last not in gate.qubits):
        run = list(group)[::-1]
        if alone and len(run) > 10:
            inverse = undo(run, np.broadcast_to(np.eye(size // 2), (rows, size // 2, size // 2)))
            halves = _undo_each(waiting, states).reshape(rows, size // 2, -1)
            states, waiting = (inverse @ halves).reshape(states.shape), []
        else:
            waiting = run + waiting
    return _undo_each(waiting, states)


def _undo_each(gates: list[Gate], states: Batch) -> Batch:
    if not gates:
        return states
    real = all(gate.name in ("ry", "h", "cx", "cz") for gate in gates)
    # With the rows last, each of NumPy's inner loops runs over the whole batch.
    work = np.moveaxis(states, 0, -1).astype(states.dtype if real else complex, order="C")
    bits = work.reshape((2,) * (len(work).bit_length() - 1) + work.shape[1:])
    for name, qubits, angles in reversed(gates):
        where: list[slice | int] = [slice(None)] * bits.ndim
        for qubit in qubits:
            where[qubit] = 1
        one = bits[tuple(where)]
        where[qubits[-1]] = 0
        _undo_gate(name, angles, bits[tuple(where)], one)
    return np.ascontiguousarray(np.moveaxis(work, -1, 0))


def _undo_gate(name: str, angles: Floats | None, zero: Batch, one: Batch) -> None:
    """Update the amplitudes in which the target is 0 and 1, and the control, if any, is 1."""
    if angles is None:
        if name == "cx":
            zero[...], one[...] = one, zero.copy()
        elif name == "h":
            zero[...], one[...] = (zero + one) * 0.5**0.5, (zero - one) * 0.5**0.5
        else:
            one *= {"cz": -1, "s": -1j, "sdg": 1j}[name]
        return
    cosine, sine = np.cos(angles / 2), np.sin(angles / 2)
    if name == "rz":
        zero *= cosine + 1j * sine
        one *= cosine - 1j * sine
        return
    above, below = (sine, -sine) if name == "ry" else (1j * sine, 1j * sine)
    from_one, from_zero = above * one, below * zero
    zero *= cosine
    zero += from_one
    one *= cosine
    one += from_zero
