"""The exact distribution of a noisy circuit's outcomes, from one pass over a density matrix.

Aer's density matrix holds every qubit throughout and starts again for each shot once there is a
mid-circuit measurement. Here a qubit is held only between its first and last use, and a measured
bit becomes a classical axis of the state, so all shots come from one small simulation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from qcftp_qiskit.backends.fake.noise import Noise, noise_key, unitary_channel
from qcftp_qiskit.backends.instructions import placed

Tensor = NDArray[np.complex128]

# A qubit's axis runs over the entries 00, 10, 01, 11 of its density matrix.
_ZERO = np.array([1, 0, 0, 0], dtype=complex)
_TRACE = np.array([1, 0, 0, 1], dtype=complex)


@dataclass(frozen=True)
class _Step:
    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    bit: int | None
    """The place of its outcome among the bits that are read."""
    finished: tuple[int, ...]
    """The qubits that nothing needs afterwards."""

    @property
    def is_local(self) -> bool:
        """It can wait, to be multiplied into its qubit's next step."""
        return len(self.qubits) == 1 and self.bit is None


def largest_state(circuit: QuantumCircuit, registers: Sequence[str]) -> int:
    """The most entries that ``outcome_probabilities`` will hold."""
    return max(state_sizes(circuit, registers), default=0)


def state_sizes(circuit: QuantumCircuit, registers: Sequence[str]) -> list[int]:
    """The entries that it holds at each step that touches them all."""
    held: set[int] = set()
    bits, sizes = 0, []
    for step in _schedule(circuit, registers):
        if not step.is_local:
            held.update(step.qubits)
            bits += step.bit is not None
            sizes.append(4 ** len(held) * 2**bits)
            held.difference_update(step.finished)
    return sizes


def outcome_probabilities(
    circuit: QuantumCircuit,
    registers: Sequence[str],
    noise: Noise,
    tensors: dict[tuple[object, ...], Tensor],
) -> NDArray[np.float64]:
    """Indexed by the bits of ``registers``, with bit 0 of the first register lowest.

    ``tensors`` keeps the noisy instructions for other circuits under the same noise.
    """
    state = np.ones((), dtype=complex)
    axes: list[tuple[str, int]] = []
    waiting: dict[int, Tensor] = {}
    for step in _schedule(circuit, registers):
        key = (step.instruction.name, step.qubits, step.bit, *step.instruction.params)
        if key not in tensors:
            tensors[key] = _tensor(step, noise)
        tensor = tensors[key]
        if step.is_local:
            [qubit] = step.qubits
            waiting[qubit] = tensor @ waiting[qubit] if qubit in waiting else tensor
            continue

        # Fold into the small tensor all that can be, and touch the large state once.
        inputs = []
        first_input = tensor.ndim - len(step.qubits)
        for qubit in step.qubits:
            before = waiting.pop(qubit, np.eye(4, dtype=complex))
            if ("qubit", qubit) in axes:
                inputs.append(axes.index(("qubit", qubit)))
            else:
                before = before @ _ZERO
            tensor = np.tensordot(tensor, before, (first_input, 0))
        outputs = [("qubit", qubit) for qubit in step.qubits]
        outputs += [] if step.bit is None else [("bit", step.bit)]
        for qubit in step.finished:
            tensor = np.tensordot(tensor, _TRACE, (outputs.index(("qubit", qubit)), 0))
            outputs.remove(("qubit", qubit))
        state = np.tensordot(tensor, state, (list(range(len(outputs), tensor.ndim)), inputs))
        axes = outputs + [axis for index, axis in enumerate(axes) if index not in inputs]

    highest_first = [axes.index(axis) for axis in sorted(axes, reverse=True)]
    probabilities = np.clip(state.real.transpose(highest_first).ravel(), 0, None)
    return probabilities / probabilities.sum()


def _schedule(circuit: QuantumCircuit, registers: Sequence[str]) -> list[_Step]:
    """The instructions that can affect a read bit, each as late as the order of the bits allows."""
    cregs = {creg.name: creg for creg in circuit.cregs}
    clbits = [clbit for name in registers for clbit in cregs[name]]
    places = {clbit: place for place, clbit in enumerate(clbits)}
    needed_by: dict[int, int] = {}
    steps = []
    for instruction, qubits in reversed(list(placed(circuit))):
        bit = places.get(instruction.clbits[0]) if instruction.clbits else None
        deadlines = [needed_by[qubit] for qubit in qubits if qubit in needed_by]
        deadlines += [] if bit is None else [bit]
        if deadlines:
            finished = tuple(qubit for qubit in qubits if qubit not in needed_by)
            needed_by.update(dict.fromkeys(qubits, min(deadlines)))
            steps.append((min(deadlines), _Step(instruction, qubits, bit, finished)))
    steps.reverse()
    # No step's deadline is later than that of a step it feeds, so a stable sort keeps causality.
    return [step for _, step in sorted(steps, key=lambda pair: pair[0])]


def _tensor(step: _Step, noise: Noise) -> Tensor:
    """The noisy instruction, with axes for the qubits out, any bit read, and the qubits in."""
    if step.instruction.name == "measure":
        if step.bit is None:
            return np.diag(_TRACE)
        tensor = np.zeros((4, 2, 4), dtype=complex)
        tensor[0, :, 0], tensor[3, :, 3] = noise.readouts.get(step.qubits[0], np.eye(2))
        return tensor
    operation = step.instruction.operation
    channel = np.outer(_ZERO, _TRACE) if operation.name == "reset" else unitary_channel(operation)
    if (error := noise.gates.get(noise_key(operation, step.qubits))) is not None:
        channel = error @ channel
    # Qiskit's index is all column bits, then all row bits, each with the last qubit first.
    count = len(step.qubits)
    pairs = [axis for qubit in range(count) for axis in (count - 1 - qubit, 2 * count - 1 - qubit)]
    order = pairs + [2 * count + axis for axis in pairs]
    return channel.reshape((2,) * 4 * count).transpose(order).reshape((4,) * 2 * count)
