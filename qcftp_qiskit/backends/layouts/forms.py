"""The ways of writing one shot out. They give the same outcomes, and err differently."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qiskit import QuantumCircuit

from qcftp_qiskit.backends.instructions import placed
from qcftp_qiskit.circuits.assembly import Mixing, assemble, can_flip
from qcftp_qiskit.circuits.program import Part, Program, Stage

_MAX_SETTINGS = 512
"""Each pattern of X gates, with each move, needs rows of its own, which a device must load."""


@dataclass(frozen=True)
class LayoutOptions:
    """What the backend and the user allow."""

    resets: bool
    flips: bool
    """Random X gates, which someone must draw for each shot."""
    quick_measurements: bool
    exact: bool
    shortcuts: bool
    """Dropping gates and ancillas. Ideal gates gain nothing, and older runs keep their circuits."""
    copies: int | None
    """``None`` for as many good ones as fit."""
    decouple: bool | None


def forms_of(program: Program, options: LayoutOptions) -> list[QuantumCircuit]:
    """Those that could be best, each once."""
    few = 2**program.num_qubits * max(1, len(program.moves)) <= _MAX_SETTINGS
    mixings: list[Mixing] = ["measure", "bell"] if options.resets else ["bell"]
    if options.flips and can_flip(program) and (few or not options.resets):
        # An X gate errs less than a measurement or a coupler does, and leaves the rest the same.
        mixings = ["flips"]
    if options.shortcuts:
        program = _without_unseen_parts(_with_readouts_apart(program))
    forms: dict[tuple[int, int], QuantumCircuit] = {}
    direct = []
    for mixing in mixings:
        for reuse in (False, True) if options.resets else (False,):
            circuit = assemble(program, reuse=reuse, mixing=mixing)
            forms.setdefault((circuit.num_qubits, circuit.num_clbits), circuit)
            if options.resets and options.shortcuts and not reuse:
                direct.append(_measured_directly(circuit, program.num_qubits))
    return [*forms.values(), *filter(None, direct)]


def _with_readouts_apart(program: Program) -> Program:
    """A repeated dense readout is run to see its faults, so its changes of basis may not cancel."""
    first, *rest = program.stages
    system = tuple(range(len(first.system)))
    repeated = rest and first.role == rest[0].role == "readout"
    if not (repeated and any(part.qubits == system for part in first.parts)):
        return program
    barrier = QuantumCircuit(len(system))
    barrier.barrier()
    parts = (*first.parts, Part(barrier, system))
    return replace(program, stages=(replace(first, parts=parts), *rest))


def _without_unseen_parts(program: Program) -> Program:
    """Without the gates on the system alone that no outcome depends on.

    No unitary changes the maximally mixed state, and nothing reads the system after a last stage
    that measures only ancillas. A dense readout thus loses a change of basis at either end.
    """
    stages = list(program.stages)
    if can_flip(program):
        stages[0] = replace(stages[0], parts=_from_first_coupling(stages[0], stages[0].parts))
    last = stages[-1]
    if last.measured and min(last.measured) >= len(last.system):
        stages[-1] = replace(last, parts=_from_first_coupling(last, last.parts[::-1])[::-1])
    return replace(program, stages=tuple(stages))


def _from_first_coupling(stage: Stage, parts: Sequence[Part]) -> list[Part]:
    """Without those on the system alone that come before any joins it to an ancilla."""
    kept, coupled = [], False
    for part in parts:
        lowest, highest, size = min(part.qubits), max(part.qubits), len(stage.system)
        coupled |= lowest < size <= highest
        if coupled or highest >= size or part.circuit.parameters:
            kept.append(part)
    return kept


def _measured_directly(circuit: QuantumCircuit, num_system: int) -> QuantumCircuit | None:
    """With a qubit measured in place of an ancilla that only copies it, if there is one."""
    uses = defaultdict(list)
    for instruction, qubits in placed(circuit):
        for qubit in qubits:
            uses[circuit.qubits[qubit]].append(instruction)
    copies = {
        qubit: uses[qubit][1]
        for qubit in circuit.qubits[num_system:]
        if [each.name for each in uses[qubit]] == ["cx", "measure"]
        and uses[qubit][0].qubits[1] == qubit
    }
    if not copies:
        return None
    kept = [qubit for qubit in circuit.qubits if qubit not in copies]
    direct = QuantumCircuit(kept, *circuit.cregs, name=circuit.name)
    for instruction in circuit.data:
        if copies.keys().isdisjoint(instruction.qubits):
            direct.append(instruction)
        elif instruction.name == "cx":
            control, ancilla = instruction.qubits
            direct.append(copies[ancilla].replace(qubits=[control]))
    return direct
