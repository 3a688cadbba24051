"""A copy's circuit with its waits written in, and the channel that follows each instruction.

The gates' channels are those of Aer's device model: relaxation for the gate's duration, and as
much depolarising as then makes up the reported error. Aer's model has no idle error by itself.
Channels are matrices on column-stacked density matrices, as in Qiskit's ``SuperOp``.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Delay, Measure, Reset
from qiskit.circuit.library import IGate, RZGate
from qiskit.quantum_info import Pauli

from qcftp_qiskit.backends.instructions import placed
from qcftp_qiskit.backends.layouts.chip import Chip
from qcftp_qiskit.backends.layouts.layout import Layout
from qcftp_qiskit.backends.layouts.schedule import schedule

Channel = NDArray[np.complex128]

COIN = IGate()
"""Stands for a Z that acts in half the shots. A laid-out circuit has no other identity gate."""
_DEPHASING = np.diag([1, 0, 0, 1]).astype(complex)


@dataclass(frozen=True)
class Noise:
    """The channel after each instruction, by `noise_key`, and each qubit's P(read | true)."""

    gates: Mapping[tuple[Any, ...], Channel]
    readouts: Mapping[int, NDArray[np.float64]]


def noise_key(operation: Any, qubits: tuple[int, ...]) -> tuple[Any, ...]:
    return operation.name, qubits, *(operation.params if operation.name == "delay" else ())


def as_scheduled(layout: Layout, chip: Chip, copy: int) -> QuantumCircuit:
    """The circuit in instructions that simulators know, with a delay for each wait.

    A random X gate is a rotation about Z, by 0 or π, between fixed gates. No result says which,
    so it becomes a `COIN`, and one simulation serves all the patterns.
    """
    waits = defaultdict(list)
    timing = schedule(layout.circuit, chip, layout.placements[copy])
    for wait in timing.readings + timing.waits:
        waits[wait.position].append(wait)
    sources = zip(layout.circuit.parameters, layout.sources, strict=True)
    flips = {parameter for parameter, source in sources if source < layout.num_flips}
    circuit = QuantumCircuit(*layout.circuit.qregs, *layout.circuit.cregs, name=layout.circuit.name)
    plain = {"measure_2": Measure(), "reset_2": Reset()}
    for position, (instruction, _) in enumerate(placed(layout.circuit)):
        if instruction.name in plain:
            circuit._append(instruction.replace(operation=plain[instruction.name]))
        elif instruction.is_parameterized() and (own := flips & instruction.params[0].parameters):
            angle = instruction.params[0].bind(dict.fromkeys(own, 0))
            circuit.append(RZGate(angle if angle.parameters else float(angle)), instruction.qubits)
            circuit.append(COIN, instruction.qubits)
        elif instruction.name != "delay":
            circuit._append(instruction)
        for wait in waits.get(position, ()):
            delay = Delay(round(wait.seconds, 12), "s")
            circuit._append(CircuitInstruction(delay, [circuit.qubits[wait.qubit]]))
    return circuit


def channels(circuit: QuantumCircuit, chip: Chip, positions: Sequence[int]) -> Noise:
    """For a circuit `as_scheduled`. Errors of reading are left to `misreads`."""
    gates = {}
    uses = {noise_key(instruction, qubits) for instruction, qubits in placed(circuit)}
    for key in uses:
        name, qubits, *seconds = key
        physical = tuple(positions[qubit] for qubit in qubits)
        if name == COIN.name:
            gates[key] = _DEPHASING
        elif name == "delay":
            gates[key] = _relaxation(chip, physical, seconds[0])
        elif name not in ("measure", "reset"):
            properties = chip.target[name].get(physical)
            if properties and (properties.duration or properties.error):
                relaxation = _relaxation(chip, physical, properties.duration or 0.0)
                gates[key] = relaxation @ _depolarising(relaxation, properties.error or 0.0)
    return Noise(gates, {})


def misreads(layout: Layout, chip: Chip, copy: int) -> dict[str, list[float]]:
    """For each register, the chance that each of its bits is misread."""
    errors = {}
    for instruction, qubits in placed(layout.circuit):
        if instruction.clbits:
            properties = chip.target[instruction.name].get((layout.placements[copy][qubits[0]],))
            errors[instruction.clbits[0]] = (properties and properties.error) or 0.0
    return {each.name: [errors.get(bit, 0.0) for bit in each] for each in layout.circuit.cregs}


def twirled(channel: Channel) -> dict[str, float]:
    """The chance of each Pauli error once the channel is averaged over random Pauli frames."""
    labels, paulis = _pauli_channels(len(channel).bit_length() // 2)
    chances = np.einsum("pij,ij->p", paulis.conj(), channel).real / len(channel)
    return dict(zip(labels[1:], chances[1:].clip(0).tolist(), strict=True))


def unitary_channel(operation: Any) -> Channel:
    matrix = operation.to_matrix()
    size = matrix.size
    return np.einsum("ab,cd->acbd", matrix.conj(), matrix).reshape(size, size)


@cache
def _pauli_channels(num_qubits: int) -> tuple[list[str], Channel]:
    labels = ["".join(letters) for letters in product("IXYZ", repeat=num_qubits)]
    return labels, np.array([unitary_channel(Pauli(label)) for label in labels])


def _relaxation(chip: Chip, qubits: tuple[int, ...], seconds: float) -> Channel:
    singles = []
    for qubit in qubits:
        stays, coheres = np.exp(-seconds / chip.t1[qubit]), np.exp(-seconds / chip.t2[qubit])
        single = np.diag([1, coheres, coheres, stays]).astype(complex)
        single[0, 3] = 1 - stays
        singles.append(single)
    if len(singles) == 1:
        return singles[0]
    first, second = (single.reshape((2,) * 4) for single in singles)
    return np.einsum("abcd,efgh->eafbgchd", first, second).reshape(16, 16)


def _depolarising(relaxation: Channel, error: float) -> Channel:
    """What must join ``relaxation`` for the average infidelity to reach ``error``."""
    size = round(len(relaxation) ** 0.5)
    fidelity = (relaxation.trace().real / size + 1) / (size + 1)
    share = max(0.0, size * (error - 1 + fidelity) / (size * fidelity - 1))
    trace = np.eye(size, dtype=complex).ravel()
    return (1 - share) * np.eye(size**2) + share * np.outer(trace, trace) / size
