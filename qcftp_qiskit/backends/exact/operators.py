"""A stage's Kraus operators, from Aer's simulation of its own gates, and the maps they make."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby

import numpy as np
import scipy.sparse
from qiskit import QuantumCircuit
from qiskit_aer.library import SaveStatevector, SaveUnitary

from qcftp_qiskit.aliases import Matrices
from qcftp_qiskit.backends.exact.distributions import bind_moves, simulator
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.program import Part, Program, Stage

Channel = Callable[[Matrices], Matrices]

_MAX_SUPEROPERATOR_ENTRIES = 2**25
_MAX_REMEMBERED_QUBITS = 6


def stage_kraus(stage: Stage) -> Matrices:
    """One operator on the stage's system qubits for each final state of its ancillas."""
    if is_multiplexed(stage):
        return _multiplexed_kraus(stage)
    return circuit_kraus(stage.unitary_circuit(), len(stage.system))


def circuit_kraus(circuit: QuantumCircuit, num_system: int) -> Matrices:
    """⟨k|U|0⟩ for the circuit U and each state k of the qubits after the system's."""
    width, size = circuit.num_qubits, 2**num_system
    if width == num_system:
        return _unitary(circuit)[None]
    # Entangled with a reference, one statevector holds the image of every input.
    paired = QuantumCircuit(num_system + width)
    for qubit in range(num_system):
        paired.h(qubit)
        paired.cx(qubit, num_system + qubit)
    paired.compose(lower(circuit), range(num_system, num_system + width), inplace=True)
    paired.append(SaveStatevector(paired.num_qubits), paired.qubits)
    result = simulator("statevector").run(paired, shots=1).result()
    kraus = np.asarray(result.get_statevector()).reshape(-1, size, size)
    kraus *= np.sqrt(size)
    return kraus


def is_multiplexed(stage: Stage) -> bool:
    """Whether the ancillas are prepared, then control the system one by one, then are rotated."""
    system = tuple(range(len(stage.system)))
    ancillas = tuple(range(len(system), stage.num_qubits))
    return (
        len(stage.parts) > 2
        and stage.parts[0].qubits == stage.parts[-1].qubits == ancillas
        and all(part.qubits[: len(system)] == system for part in stage.parts[1:-1])
        and all(len(part.qubits) <= len(system) + 1 for part in stage.parts[1:-1])
    )


def _multiplexed_kraus(stage: Stage) -> Matrices:
    """Simulate each distinct part once, and multiply the parts out for each control value."""
    num_system, size = len(stage.system), 2 ** len(stage.system)
    table = np.empty((2**stage.num_ancillas, size, size), dtype=complex)
    table[0] = np.eye(size)
    filled = 1
    simulated: dict[int, Matrices] = {}
    for qubits, parts in groupby(stage.parts[1:-1], key=lambda part: part.qubits):
        branches = _branches(list(parts), size, simulated)
        controlled = len(qubits) > num_system
        if controlled and 2 ** (qubits[-1] - num_system) != filled:
            raise AssertionError("controls act once each, lowest first")
        for row in range(filled):
            if controlled:
                np.matmul(branches[-1], table[row], out=table[row + filled])
            table[row] = branches[0] @ table[row]
        filled <<= controlled
    mixing = _unitary(stage.parts[-1].circuit) * circuit_kraus(stage.parts[0].circuit, 0).ravel()
    flat = table.reshape(len(table), -1)
    for start in range(0, size * size, 2**14):
        flat[:, start : start + 2**14] = mixing @ flat[:, start : start + 2**14]
    return table


def _branches(parts: list[Part], size: int, simulated: dict[int, Matrices]) -> Matrices:
    """What the parts do to the system for each value of their control, or for both at once."""
    product = np.eye(size, dtype=complex)[None]
    for part in parts:
        if id(part.circuit) not in simulated:
            simulated[id(part.circuit)] = _diagonal_blocks(_unitary(part.circuit), size)
        product = np.linalg.matrix_power(simulated[id(part.circuit)], part.repetitions) @ product
    return product


def _diagonal_blocks(unitary: Matrices, size: int) -> Matrices:
    if np.abs(unitary[:size, size:]).max(initial=0) > 1e-9:
        raise AssertionError("a part changes its control")
    low, high = unitary[:size, :size], unitary[-size:, -size:]
    return np.stack([low] if np.array_equal(low, high) else [low, high])


def _unitary(circuit: QuantumCircuit) -> Matrices:
    saved = lower(circuit)
    saved.append(SaveUnitary(saved.num_qubits), saved.qubits)
    return np.asarray(simulator("unitary").run(saved, shots=1).result().get_unitary())


def program_channel(program: Program) -> Channel:
    """Everything between a program's readouts, averaged over its moves."""
    stages = [stage for stage in program.stages if stage.role == "channel"]
    maps = {stage: _channel(stage, program) for stage in set(stages)}

    def apply(state: Matrices) -> Matrices:
        for stage in stages:
            state = maps[stage](state)
        return state

    return apply


@dataclass(frozen=True)
class _MoveLayer:
    """Equal for equal gates and moves, which many Hamiltonians in a row may share."""

    content: Hashable
    stage: Stage = field(compare=False)
    program: Program = field(compare=False)


def _channel(stage: Stage, program: Program) -> Channel:
    if not program.moves or program.num_qubits > _MAX_REMEMBERED_QUBITS:
        return _stage_channel(stage, program)
    circuit = stage.unitary_circuit()
    if not all(gate.is_standard_gate() for gate in circuit.data):
        return _stage_channel(stage, program)
    gates = tuple((gate.name, gate.qubits, tuple(map(str, gate.params))) for gate in circuit.data)
    moves = tuple((move.probability, move.values) for move in program.moves)
    alone = Program("moves", program.num_qubits, (stage,), program.moves)
    return _remembered(_MoveLayer((program.num_qubits, stage.system, gates, moves), stage, alone))


@lru_cache(maxsize=4)
def _remembered(layer: _MoveLayer) -> Channel:
    return _stage_channel(layer.stage, layer.program)


def _stage_channel(stage: Stage, program: Program) -> Channel:
    kraus = [
        np.sqrt(probability) * _widen(operator, stage.system, program.num_qubits)
        for probability, circuit in bind_moves(stage.unitary_circuit(), program)
        for operator in circuit_kraus(circuit, len(stage.system))
    ]
    kraus = [operator for operator in kraus if operator.nnz]
    if sum(operator.nnz**2 for operator in kraus) > _MAX_SUPEROPERATOR_ENTRIES:
        return lambda state: np.asarray(sum(each @ (each @ state).conj().T for each in kraus))
    superoperator = sum(scipy.sparse.kron(each, each.conj(), format="csr") for each in kraus)
    return lambda state: (superoperator @ state.ravel()).reshape(state.shape)


def _widen(operator: Matrices, qubits: Sequence[int], num_qubits: int) -> scipy.sparse.csr_array:
    """The operator on ``qubits`` and the identity elsewhere, without its rounding noise."""
    rows, columns = np.nonzero(np.abs(operator) > 1e-13)
    spread = sum((np.arange(len(operator)) >> bit & 1) << qubit for bit, qubit in enumerate(qubits))
    states = np.arange(2**num_qubits)
    idle = states[states & np.max(spread) == 0][:, None]
    entries = (np.take(spread, rows) | idle).ravel(), (np.take(spread, columns) | idle).ravel()
    values = np.tile(operator[rows, columns], len(idle))
    return scipy.sparse.csr_array((values, entries), shape=(len(states),) * 2)
