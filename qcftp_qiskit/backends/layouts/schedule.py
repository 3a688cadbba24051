"""When each instruction runs, and what a circuit therefore asks of each qubit and coupler.

Instructions run as late as possible, as IBM's devices schedule them. A qubit waits only between
two of its instructions: before its first it is in |0⟩, which does not decay, and nothing depends
on it after its last or before a reset.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.backends.instructions import placed
from qcftp_qiskit.backends.layouts.chip import Chip
from qcftp_qiskit.circuits.assembly import MIXING

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Wait:
    """``qubit`` idles for ``seconds`` after the instruction at ``position``."""

    position: int
    qubit: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Schedule:
    seconds: float
    waits: list[Wait]
    uses: Counter[tuple[str, tuple[int, ...]]]
    """How often each instruction acts on each set of qubits, where its error matters."""
    mixing_seconds: Floats
    """Each qubit's time in the measurement that mixes it. Only decay matters: it is never read."""
    readings: list[Wait]
    """The other measurements whose qubit is used again. Only its decay during them matters."""

    @property
    def idle_seconds(self) -> Floats:
        totals = np.zeros(len(self.mixing_seconds))
        for wait in self.waits:
            totals[wait.qubit] += wait.seconds
        return totals


def schedule(
    circuit: QuantumCircuit, chip: Chip, positions: Sequence[int] | None = None
) -> Schedule:
    """With qubit k on ``positions[k]``, or else with the chip's typical durations."""
    unread = {bit for register in circuit.cregs if register.name == MIXING for bit in register}
    before_the_end = [0.0] * circuit.num_qubits
    needed = [False] * circuit.num_qubits
    durations: dict[tuple[str, tuple[int, ...]], float] = {}
    uses: Counter[tuple[str, tuple[int, ...]]] = Counter()
    mixing, waits, readings = np.zeros(circuit.num_qubits), [], []
    for position, (instruction, qubits) in reversed(list(enumerate(placed(circuit)))):
        name = instruction.name
        if (name, qubits) not in durations:
            where = None if positions is None else tuple(positions[qubit] for qubit in qubits)
            durations[name, qubits] = chip.seconds(name, where)
        duration, delay = durations[name, qubits], 0.0
        if name == "delay":
            unit = _SECONDS.get(instruction.operation.unit, chip.target.dt or 0.0)
            duration = delay = float(instruction.params[0]) * unit
        elif unread and instruction.clbits and instruction.clbits[0] in unread:
            mixing[qubits[0]] += duration
        else:
            uses[name, qubits] += 1
            if instruction.clbits and needed[qubits[0]]:
                readings.append(Wait(position, qubits[0], duration))
        end = max(before_the_end[qubit] for qubit in qubits)
        for qubit in qubits:
            if needed[qubit] and (seconds := end - before_the_end[qubit] + delay) > _ROUNDING:
                waits.append(Wait(position, qubit, seconds))
            before_the_end[qubit] = end + duration
            needed[qubit] = not name.startswith("reset")
    return Schedule(max(before_the_end, default=0.0), waits[::-1], uses, mixing, readings)


@dataclass(frozen=True, eq=False)
class LossTable:
    """A circuit's loss as a sum over its qubits and its pairs, for any positions on the chip."""

    qubits: Floats
    """At [k, p], the loss of placing qubit k on physical qubit p."""
    pairs: dict[tuple[int, int], Floats]
    """For two qubits that share gates, the loss by their physical qubits."""

    @classmethod
    def of(cls, timing: Schedule, chip: Chip) -> "LossTable":
        qubits = np.outer(timing.idle_seconds, chip.idle_rates)
        qubits += np.outer(timing.mixing_seconds, chip.decay_rates)
        for reading in timing.readings:
            qubits[reading.qubit] += reading.seconds * chip.decay_rates
        pairs: dict[tuple[int, int], Floats] = {}
        for (name, on), count in timing.uses.items():
            if len(on) == 1:
                qubits[on] += count * chip.losses(name)
            else:
                losses = chip.losses(name) if on[0] < on[1] else chip.losses(name).T
                pair = (min(on), max(on))
                pairs[pair] = pairs.get(pair, 0) + count * losses
        return cls(qubits, pairs)

    def loss(self, positions: np.ndarray) -> Floats:
        """For each row of ``positions``."""
        total = self.qubits[np.arange(len(self.qubits)), positions].sum(axis=-1)
        for (first, second), losses in self.pairs.items():
            total = total + losses[positions[..., first], positions[..., second]]
        return total


def decoupling(timing: Schedule, chip: Chip, positions: Sequence[int]) -> tuple[float, float]:
    """The loss that a pair of X pulses in every wait long enough would save, and would add.

    A reported T₂ is measured with an echo. We assume that a qubit left alone dephases twice as
    fast, so that the pulses save as much dephasing as the forecast still counts.
    """
    saved = added = 0.0
    for wait in timing.waits:
        position = positions[wait.qubit]
        if wait.seconds >= 2 * chip.seconds("x", (position,)):
            saved += wait.seconds / 2 / max(chip.t2[position], 1e-12)
            added += 2 * chip.losses("x")[position]
    return saved, added
