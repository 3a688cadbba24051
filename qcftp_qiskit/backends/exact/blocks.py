"""Outcome probabilities stage by stage, for circuits too wide or too long to simulate whole.

The readout's operators Mₓ are worked out once. The first readout leaves the starting state ρ as
MₓρMₓ†, the channel acts on that, and the second readout's effects M_y†M_y give the probabilities.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Matrices
from qcftp_qiskit.backends.exact.distributions import (
    TableDistribution,
    coin_probabilities,
    outcome_probabilities,
)
from qcftp_qiskit.backends.exact.operators import circuit_kraus, program_channel, stage_kraus
from qcftp_qiskit.backends.memory import array_memory
from qcftp_qiskit.circuits.assembly import superposition
from qcftp_qiskit.circuits.program import Program, Stage, joined

WORKING_BITS = 5
"""Block simulation holds about 2⁵ matrices of the system's size, whatever the readout."""


@dataclass(frozen=True, eq=False)
class Instrument:
    """A readout's states and effects by outcome, each Hermitian matrix stored as Re + Im.

    In that form tr(AB) is a real dot product, and both fit where the operators were.
    """

    packed: NDArray[np.float64]
    rows: NDArray[np.intp]

    @classmethod
    def of(cls, readout: Stage, start: NDArray[np.float64] | None = None) -> "Instrument":
        """``start`` is the probability of each basis state, where they are not all equal."""
        kraus = stage_kraus(readout)
        packed = kraus.view(np.float64).reshape(len(kraus), 2, *kraus.shape[1:])
        for row, operator in enumerate(kraus):
            adjoint = operator.conj().T
            if start is None:
                state = operator @ adjoint / len(operator)
            else:
                state = (operator * start) @ adjoint
            packed[row] = _pack(state), _pack(adjoint @ operator)
        outcomes = _bits(np.arange(len(kraus)) << len(readout.system), readout.measured)
        return cls(packed, np.argsort(outcomes))

    def __len__(self) -> int:
        return len(self.rows)

    def state(self, outcome: int) -> Matrices:
        """The system after reading ``outcome`` from the start, times its probability."""
        return _unpack(self.packed[self.rows[outcome], 0])

    def probabilities(self, states: list[Matrices]) -> NDArray[np.float64]:
        """The probability of each outcome, in one row for each state."""
        flat = np.array([_pack(state).ravel() for state in states])
        effects = self.packed.reshape(len(self), 2, -1)[:, 1]
        return (flat @ effects.T)[:, self.rows]


def start_probabilities(program: Program) -> NDArray[np.float64] | None:
    """The diagonal of the starting state, from its gates, or ``None`` if that is uniform."""
    size = program.num_qubits
    if not program.mixed:
        return np.eye(1, 2**size)[0]
    if program.particles is None:
        return None
    return outcome_probabilities(superposition(size, program.particles), list(range(size)))


def has_blocks(program: Program) -> bool:
    """Whether the program is a readout, any channels, and that readout again or a measurement."""
    first, last = program.stages[0], program.stages[-1]
    return (
        len(program.stages) > 1
        and first.role == "readout"
        and all(stage.role == "channel" for stage in program.stages[1:-1])
        and last.role in ("readout", "measurement")
    )


def block_memory(program: Program) -> float:
    """The bytes that block simulation needs at its peak, roughly."""
    qubits = [2 * len(stage.system) + stage.num_ancillas for stage in program.stages]
    if program.stages[-1].role == "measurement":
        qubits += [2 * program.num_qubits + sum(each.num_ancillas for each in program.stages[1:])]
    # Matrices as large as the system's are alive beside the operators, and so is the table.
    qubits += [2 * program.num_qubits + WORKING_BITS, sum(program.registers.values()) + 1]
    return array_memory(max(qubits))


def block_distribution(program: Program, readout: Instrument) -> TableDistribution:
    """For a program that starts with ``readout``, and ends with it or a measurement."""
    outcomes, last = range(len(readout)), program.stages[-1]
    table: NDArray[np.float64]
    if last.role == "measurement":
        last = joined(program.stages[1:], program.num_qubits)
        kraus = circuit_kraus(last.unitary_circuit(), program.num_qubits)
        isometry = kraus.reshape(-1, 2**program.num_qubits)
        results = _bits(np.arange(len(isometry)), last.measured)
        diagonals = (
            ((isometry @ readout.state(x)) * isometry.conj()).sum(axis=1) for x in outcomes
        )
        table = np.array([np.bincount(results, diagonal.real) for diagonal in diagonals])
    else:
        channel = program_channel(program)
        table = np.vstack(
            [
                readout.probabilities([channel(readout.state(x)) for x in group])
                for group in np.array_split(outcomes, max(1, len(outcomes) // 8))
            ]
        )
    if program.coin is not None:
        table = table[:, :, None] * coin_probabilities(program.coin).reshape(2, *table.shape).T
    return TableDistribution(tuple(program.registers), table)


def _bits(states: NDArray[np.int64], qubits: tuple[int, ...]) -> NDArray[np.int64]:
    return np.sum([(states >> qubit & 1) << bit for bit, qubit in enumerate(qubits)], axis=0)


def _pack(matrix: Matrices) -> NDArray[np.float64]:
    return matrix.real + matrix.imag


def _unpack(packed: NDArray[np.float64]) -> Matrices:
    return (0.5 + 0.5j) * packed + (0.5 - 0.5j) * packed.T
