"""A program as one Qiskit circuit, for devices with and without mid-circuit operations."""

import math
from dataclasses import replace
from functools import cache
from typing import Literal

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, ParameterVector, Qubit

from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.program import ACCEPT, END, START, Program, Stage

Mixing = Literal["measure", "bell", "flips"]
MIXING = "mixing"
"""The register, or the parameters, that make the mixed state."""


def assemble(program: Program, *, reuse: bool, mixing: Mixing | None = None) -> QuantumCircuit:
    """The whole circuit of one shot, with one classical register for each of the program's.

    With ``reuse``, ancillas are measured as soon as possible, reset and used again. Without it
    each stage has ancillas of its own, and their measurements come last.

    The mixed state comes from measuring |+⟩ (the default with ``reuse``), from halves of Bell
    pairs (the default without), or from flips: X rotations that each shot sets to 0 or π at random.
    """
    system = QuantumRegister(program.num_qubits, "system")
    circuit = QuantumCircuit(system, name=program.name)
    for name, width in program.registers.items():
        circuit.add_register(ClassicalRegister(width, name))
    if program.mixed:
        _mix(circuit, system, program.particles, mixing or ("measure" if reuse else "bell"))

    spent: list[Qubit] = []
    unmeasured: dict[str, list[Qubit]] = {}
    holders = list(system)
    for stage in program.stages:
        ancillas = _ancillas(circuit, stage.num_ancillas, spent)
        qubits = _apply(circuit, stage, [holders[index] for index in stage.system] + ancillas)
        for index, qubit in zip(stage.system, qubits, strict=False):
            holders[index] = qubit
        measured = [qubits[index] for index in stage.measured]
        if reuse and not _feeds_coin(program, stage):
            _measure(circuit, stage.register, measured)
            # Oldest first, so that stages on different system qubits can run side by side.
            spent.extend(qubits[len(stage.system) :])
        elif stage.register:
            unmeasured[stage.register] = measured

    if program.coin is not None:
        unmeasured[ACCEPT] = _ancillas(circuit, 1, spent)
        controls = unmeasured[START] + unmeasured[END]
        circuit.compose(program.coin, controls + unmeasured[ACCEPT], inplace=True)
    for name, measured in unmeasured.items():
        _measure(circuit, name, measured)
    return circuit


def with_plain_parameters(circuit: QuantumCircuit, program: Program) -> QuantumCircuit:
    """Named by their columns, so that they sort alike in every reader.

    OpenQASM 3 has no vectors of parameters, and there ``frame[10]`` comes before ``frame[1]``.
    """
    stem = "move" if program.moves else "angle" if program.real_angles else "frame"
    columns = {each: column for column, each in enumerate(program.parameters)}
    digits = max(4 if program.moves else 5, len(str(len(columns) - 1)))
    plain = {each: Parameter(f"{stem}_{columns[each]:0{digits}}") for each in circuit.parameters}
    return circuit.assign_parameters(plain)


def can_flip(program: Program) -> bool:
    """Whether the program starts from a uniformly random bit string."""
    return program.mixed and program.particles is None


def _apply(circuit: QuantumCircuit, stage: Stage, qubits: list[Qubit]) -> list[Qubit]:
    """Add the stage's gates, and return the qubits that then hold each of the stage's own."""
    if not stage.parts or not (last := stage.parts[-1]).only_renumbers:
        circuit.compose(stage.unitary_circuit(), qubits, inplace=True)
        return qubits
    qubits = list(_apply(circuit, replace(stage, parts=stage.parts[:-1]), qubits))
    for swap in last.circuit.data:
        first, second = (last.qubits[last.circuit.find_bit(each).index] for each in swap.qubits)
        qubits[first], qubits[second] = qubits[second], qubits[first]
    return qubits


def _mix(
    circuit: QuantumCircuit, system: QuantumRegister, particles: int | None, mixing: Mixing
) -> None:
    if mixing == "flips":
        for qubit, angle in zip(system, ParameterVector(MIXING, len(system)), strict=True):
            circuit.rx(angle, qubit)
        return
    circuit.compose(superposition(len(system), particles), system, inplace=True)
    if mixing == "measure":
        circuit.add_register(register := ClassicalRegister(len(system), MIXING))
        circuit.measure(system, register)
    else:
        circuit.cx(system, _ancillas(circuit, len(system), []))


def _ancillas(circuit: QuantumCircuit, count: int, spent: list[Qubit]) -> list[Qubit]:
    """``count`` qubits in |0⟩: spent ones, taken off the list and reset, then new ones."""
    qubits = spent[:count]
    del spent[:count]
    for qubit in qubits:
        circuit.reset(qubit)
    if len(qubits) < count:
        fresh = QuantumRegister(count - len(qubits), f"ancilla{len(circuit.qregs) - 1}")
        circuit.add_register(fresh)
        qubits.extend(fresh)
    return qubits


def _feeds_coin(program: Program, stage: Stage) -> bool:
    return program.coin is not None and stage.register in (START, END)


def _measure(circuit: QuantumCircuit, register: str | None, qubits: list[Qubit]) -> None:
    if register is not None:
        circuit.measure(qubits, next(creg for creg in circuit.cregs if creg.name == register))


def superposition(num_qubits: int, particles: int | None) -> QuantumCircuit:
    """All bit strings, or all with that many ones, at equal amplitude.

    Measuring it, or copying it to ancillas, leaves their maximally mixed state.
    """
    if particles is not None:
        return _dicke_state(num_qubits, particles).copy()
    circuit = QuantumCircuit(num_qubits)
    circuit.h(circuit.qubits)
    return circuit


@cache
def _dicke_state(num_qubits: int, particles: int) -> QuantumCircuit:
    """After Bärtschi and Eidenbenz, arXiv:1904.07358, with O(n·k) gates between near qubits.

    The ones still to be placed stand in a block at the top of the undecided qubits. The topmost of
    m qubits keeps its one with probability ones/m, and otherwise passes it to just below the block.
    """
    ones = min(particles, num_qubits - particles)
    circuit = QuantumCircuit(num_qubits)
    for qubit in range(num_qubits - ones, num_qubits):
        circuit.x(qubit)
    for size in range(num_qubits, 1, -1):
        top = size - 1
        fewest = max(1, ones - (num_qubits - size))
        for count in range(fewest, min(ones, top) + 1):
            below, angle = top - count, 2 * math.acos(math.sqrt(count / size))
            circuit.cx(below, top)
            if count == fewest:
                circuit.cry(angle, top, below)
            else:
                _doubly_controlled_ry(circuit, angle, top, below + 1, below)
            circuit.cx(below, top)
    if ones != particles:
        circuit.x(circuit.qubits)
    return lower(circuit)


def _doubly_controlled_ry(
    circuit: QuantumCircuit, angle: float, first: int, second: int, target: int
) -> None:
    for sign, control in zip((1, -1, 1, -1), (first, second) * 2, strict=True):
        circuit.ry(sign * angle / 4, target)
        circuit.cx(control, target)
