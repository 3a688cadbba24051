"""The simulator for a program that has a row of values for each shot.

Rows of bits are a layer of Paulis. Then a Clifford circuit runs by frames at any width, and any
other takes one statevector for each distinct state that the layer leaves, if there is room.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcftp_qiskit.backends.exact.distributions import measured_qubits
from qcftp_qiskit.backends.frames import FrameSimulator, frame_simulator
from qcftp_qiskit.backends.memory import usable_memory
from qcftp_qiskit.backends.per_shot.simulator import RowSimulator
from qcftp_qiskit.backends.protocol import as_integers, pack_bits
from qcftp_qiskit.circuits.assembly import assemble
from qcftp_qiskit.circuits.program import Program

if TYPE_CHECKING:
    from qcftp_qiskit.backends.exact.fusion import FusedCircuit

_BYTES_PER_AMPLITUDE = 48
_MAX_UPDATES_PER_STATE = 2 * 10**10
"""Amplitudes times passes: about half a minute."""
_KEPT_BYTES = 2**27

Registers = dict[str, NDArray[np.uint8]]


class PerShotSimulator(Protocol):
    def run(self, rows: NDArray[Any], rng: np.random.Generator, /) -> Registers:
        """One shot for each row, as the bytes of a Qiskit ``BitArray``."""


def per_shot_simulator(program: Program) -> PerShotSimulator:
    if not program.real_angles and (frames := frame_simulator(assemble(program, reuse=True))):
        return frames
    circuit = assemble(program, reuse=False)
    if program.real_angles or not fits_in_memory(circuit.num_qubits):
        return RowSimulator(circuit, list(program.registers))
    unitary = circuit.copy_empty_like()
    unitary.data = [instruction for instruction in circuit.data if instruction.name != "measure"]
    states = RowStates.of(unitary)
    if not states or len(states.circuit.blocks) << unitary.num_qubits > _MAX_UPDATES_PER_STATE:
        return RowSimulator(circuit, list(program.registers))
    qubits, sources = measured_qubits(circuit, program), {}
    for name, width in reversed(program.registers.items()):
        sources[name], qubits = qubits[:width], qubits[width:]
    return _StatevectorShots(states, sources)


def fits_in_memory(num_qubits: int) -> bool:
    return _BYTES_PER_AMPLITUDE << num_qubits <= usable_memory()


@dataclass(frozen=True, eq=False)
class RowStates:
    """The final states of a unitary circuit that is Clifford up to its last parameter.

    Carried back to the start, a row's Paulis turn |0…0⟩ into some basis state. So one circuit,
    with every parameter 0, serves all rows, and rows that give the same state share their start.
    """

    circuit: "FusedCircuit"
    _back: FrameSimulator

    @classmethod
    def of(cls, unitary: QuantumCircuit) -> "RowStates | None":
        """``None`` for any other circuit."""
        # Numba is slow to import, and most runs on this backend never need it.
        from qcftp_qiskit.backends.exact.fusion import FusedCircuit

        marked = [k for k, instruction in enumerate(unitary.data) if instruction.is_parameterized()]
        zeros = np.zeros(unitary.num_parameters)
        probe = QuantumCircuit(unitary.qubits)
        probe.data = unitary.data[: max(marked, default=-1) + 1]
        probe.compose(probe.assign_parameters(zeros).inverse(), inplace=True)
        probe.measure_all()
        back = frame_simulator(probe)
        if back is None:
            return None
        return cls(FusedCircuit.of(unitary.assign_parameters(zeros)), back)

    def starts(self, bits: NDArray[np.bool_]) -> NDArray[np.int64]:
        # These outcomes are certain, so the random numbers make no difference.
        (rows,) = self._back.run(bits, np.random.default_rng(0)).values()
        return as_integers(rows)


@dataclass(frozen=True, eq=False)
class _StatevectorShots:
    states: RowStates
    sources: dict[str, list[int]]
    """The qubits behind each register, lowest bit first."""
    _kept: dict[int, NDArray[np.float64]] = field(default_factory=dict)

    def run(self, bits: NDArray[np.bool_], rng: np.random.Generator) -> Registers:
        starts, draws = self.states.starts(bits), rng.random(len(bits))
        order = np.argsort(starts, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(starts[order])) + 1)
        found = np.empty(len(bits), dtype=np.int64)
        # The commonest states come first, because they are the ones worth keeping.
        for shots in sorted(filter(len, groups), key=len, reverse=True):
            cumulative = self._cumulative(int(starts[shots[0]]))
            found[shots] = np.searchsorted(cumulative, draws[shots], side="right")
        return {
            name: pack_bits(found[:, None] >> qubits & 1 == 1)
            for name, qubits in self.sources.items()
        }

    def _cumulative(self, start: int) -> NDArray[np.float64]:
        if start in self._kept:
            return self._kept[start]
        state = self.states.circuit.state(start)
        cumulative = np.cumsum(state.real**2 + state.imag**2)
        cumulative /= cumulative[-1]
        if (len(self._kept) + 1) * cumulative.nbytes <= _KEPT_BYTES:
            self._kept[start] = cumulative
        return cumulative
