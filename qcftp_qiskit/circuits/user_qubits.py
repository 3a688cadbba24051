"""A user's circuit, brought from the wires that a transpiler chose to the user's own qubits.

A transpiler keeps in ``circuit.layout`` on which wire each qubit starts and ends, and moves swaps
there too. The gates alone are another operation.
"""

from collections.abc import Iterator, Sequence
from typing import Literal

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Measure, Qubit
from qiskit.circuit.library import SwapGate

from qcftp_qiskit.circuits.unrouting import Step, without_spare_wires
from qcftp_qiskit.circuits.user_evolutions import Synthesis
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.text import counted

Use = Literal["then", "povm", "channel"]
TITLES: dict[Use, str] = {"then": "--then", "povm": "the POVM", "channel": "the channel"}

LAYOUT_LOST = "layout lost"
"""A key of ``circuit.metadata``, for a file that looks transpiled and cannot hold a layout."""
FINAL_LAYOUT = "final layout"
"""The label of the last swaps, which only bring the system's qubits back to their numbers."""

_WAITS = ("barrier", "delay")
_KEEP_THE_LAYOUT = "Give it as the transpiler returned it or as QPY, or untranspiled."


def has_lost_layout(circuit: QuantumCircuit) -> bool:
    """Whether it is on a device's qubits, with no record of which of the user's those hold."""
    layout = circuit.layout
    # OpenQASM 3's $0, $1, … are read as loose qubits, under a layout that moves nothing.
    physical = layout is not None and layout.final_layout is None and not circuit.qregs
    return physical or bool(circuit.metadata.get(LAYOUT_LOST))


def own_wires(circuit: QuantumCircuit) -> tuple[list[int], list[int]]:
    """The wire on which each of the user's qubits starts, and the one on which it ends."""
    layout = circuit.layout
    if layout is None or has_lost_layout(circuit):
        return list(range(circuit.num_qubits)), list(range(circuit.num_qubits))
    added = range(len(layout.input_qubit_mapping), circuit.num_qubits)
    return (
        [*layout.initial_index_layout(filter_ancillas=True), *added],
        [*layout.final_index_layout(), *added],
    )


def on_own_qubits(
    circuit: QuantumCircuit, num_qubits: int, use: Use, *, keep_routing: bool = False
) -> Synthesis:
    """The circuit with no layout: on the system's qubits, and then the further wires that it needs.

    A simulator pays for every wire, and a device for every gate between far qubits. So it is only
    for a device that we ``keep_routing`` through wires that hold none of the user's qubits.
    """
    if circuit.parameters or circuit.has_control_flow_op():
        return Synthesis(circuit, 0.0, ())  # It is refused where it becomes a stage.
    inputs, outputs = own_wires(circuit)
    what, notes, error = TITLES[use], list[str](), 0.0
    if use == "then":
        circuit, notes = without_final_measurements(circuit, f"The circuit for {what}")
    if has_lost_layout(circuit):
        # OpenQASM 3 leaves out the wires after the last that has a gate.
        inputs = outputs = list(range(max(num_qubits, circuit.num_qubits)))
    if len(inputs) < num_qubits:
        raise InputError(
            f"The circuit for {what} needs the {num_qubits} system qubits first, then any "
            f"ancillas. It was written on {counted(len(inputs), 'qubit')}."
        )
    steps = [Step.of(each, circuit) for each in _opened(circuit) if each.name not in _WAITS]
    notes += _lost_layout_notes(circuit, steps, inputs, num_qubits, what)
    unstated_outcome = use == "povm" and not any(step.clbits for step in steps)
    if unstated_outcome and circuit.layout is None:
        return Synthesis(circuit, 0.0, tuple(notes))  # Even its idle ancillas are measured.
    if not keep_routing:
        steps, moved, error = without_spare_wires(steps, inputs, circuit.num_qubits)
        outputs = [moved.get(wire, wire) for wire in outputs]
    system = inputs[:num_qubits]
    if unstated_outcome and not _needed_wires(steps).union(outputs).issubset(system):
        # Otherwise the wires that only carry routing would be measured as ancillas.
        read = outputs[num_qubits:] or outputs
        steps += [Step(Measure(), (wire,), (bit,)) for bit, wire in enumerate(read)]
    # Once a POVM has measured, it does not matter where it leaves the system.
    outputs = [] if use == "povm" and any(step.clbits for step in steps) else outputs[:num_qubits]
    wires = list(dict.fromkeys([*system, *sorted(_needed_wires(steps)), *outputs]))
    if circuit.layout is not None or len(wires) != circuit.num_qubits:
        circuit = _written_on(wires, steps, outputs)
    return Synthesis(circuit, error, tuple(notes))


def without_final_measurements(
    circuit: QuantumCircuit, subject: str
) -> tuple[QuantumCircuit, list[str]]:
    """The circuit without the measurements on which nothing later depends, and a note on them."""
    instructions = list(_opened(circuit))
    kept, busy = [], set[Qubit | Clbit]()
    for instruction in reversed(instructions):
        bits = (*instruction.qubits, *instruction.clbits)
        if instruction.name == "measure" and busy.isdisjoint(bits):
            continue
        kept.append(instruction)
        if instruction.name == "measure":
            busy.update(instruction.qubits)
        elif instruction.name not in _WAITS:
            busy.update(bits)
    if len(kept) == len(instructions):
        return circuit, []
    unmeasured = circuit.copy_empty_like()
    for instruction in reversed(kept):
        unmeasured._append(instruction)
    note = (
        f"{subject} ends in {counted(len(instructions) - len(kept), 'measurement')}, dropped here "
        "so that any basis can be measured. If it was transpiled with measurements, it may have "
        "lost the phase gates before them: transpile it without."
    )
    return unmeasured, [note]


def _opened(circuit: QuantumCircuit) -> Iterator[CircuitInstruction]:
    """The instructions, with those that hold measurements replaced by their definitions."""
    for instruction in circuit.data:
        inner = getattr(instruction.operation, "definition", None) if instruction.clbits else None
        if inner is None:
            yield instruction
            continue
        outer = (*instruction.qubits, *instruction.clbits)
        bits = dict(zip((*inner.qubits, *inner.clbits), outer, strict=True))
        for each in _opened(inner):
            qubits, clbits = ([bits[bit] for bit in some] for some in (each.qubits, each.clbits))
            yield each.replace(qubits=qubits, clbits=clbits)


def _needed_wires(steps: Sequence[Step]) -> set[int]:
    """Those that are measured, or that meet another wire."""
    return {wire for step in steps if step.clbits or step.wires[1:] for wire in step.wires}


def _lost_layout_notes(
    circuit: QuantumCircuit, steps: Sequence[Step], inputs: list[int], num_qubits: int, what: str
) -> list[str]:
    """A note if it seems to have been transpiled, and to have lost its layout since."""
    active = {wire for step in steps for wire in step.wires}
    idle = len(set(inputs[num_qubits:]) - active)
    if has_lost_layout(circuit) and len(inputs) > 1:
        cause = "seems to be transpiled, and OpenQASM does not keep a transpiler's layout"
    elif idle and circuit.layout is None:
        cause = f"has {counted(idle, 'idle wire')} beyond the system's, but no layout"
    else:
        return []
    if active and active.isdisjoint(inputs[:num_qubits]):
        raise InputError(
            f"The circuit for {what} {cause}. It acts on none of the first "
            f"{counted(num_qubits, 'wire')}, which would be the system. {_KEEP_THE_LAYOUT}"
        )
    return [
        f"The circuit for {what} {cause}. Wire k is taken to be the system's qubit k, at the start "
        f"and at the end, which is wrong if a transpiler moved any. {_KEEP_THE_LAYOUT}"
    ]


def _written_on(wires: list[int], steps: Sequence[Step], outputs: list[int]) -> QuantumCircuit:
    """The steps on these wires alone, and swaps that bring the ``outputs`` to the front."""
    num_clbits = max((bit + 1 for step in steps for bit in step.clbits), default=0)
    circuit = QuantumCircuit(len(wires), num_clbits)
    qubits = dict(zip(wires, circuit.qubits, strict=True))
    for step in steps:
        if all(wire in qubits for wire in step.wires):
            clbits = [circuit.clbits[bit] for bit in step.clbits]
            on = [qubits[wire] for wire in step.wires]
            circuit._append(CircuitInstruction(step.operation, on, clbits))
    order = list(wires)
    for place, wire in enumerate(outputs):
        if (found := order.index(wire)) != place:
            circuit.append(SwapGate(label=FINAL_LAYOUT), [place, found])
            order[place], order[found] = wire, order[place]
    return circuit
