"""A program's outcome probabilities, from Aer's statevector, and independent draws from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveProbabilities

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.backends.memory import array_memory
from qcftp_qiskit.circuits.assembly import assemble
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.program import Program


class Distribution(Protocol):
    """The joint distribution of a program's registers."""

    def draw(self, shots: int, rng: np.random.Generator) -> Columns: ...


@dataclass(frozen=True, eq=False)
class TableDistribution:
    """A table of probabilities with one axis for each register."""

    registers: tuple[str, ...]
    probabilities: NDArray[np.float64]

    def draw(self, shots: int, rng: np.random.Generator) -> Columns:
        cells, probabilities = self._support
        # Counts in random order are independent draws, at half the cost of drawing one by one.
        drawn = np.repeat(cells, rng.multinomial(shots, probabilities))
        rng.shuffle(drawn)
        columns = {}
        for name, size in zip(self.registers[::-1], self.probabilities.shape[::-1], strict=True):
            columns[name] = drawn & (size - 1)
            drawn >>= size.bit_length() - 1
        return columns

    @cached_property
    def _support(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        # Below this an entry is rounding noise, whose sign would differ from machine to machine.
        flat = self.probabilities.ravel()
        cells = np.flatnonzero(flat > 1e-15 / np.sqrt(len(flat)))
        return cells, flat[cells] / flat[cells].sum()


@cache
def simulator(method: str) -> AerSimulator:
    return AerSimulator(method=method, zero_threshold=0.0)


def whole_circuit_cost(program: Program) -> float:
    """Amplitudes times gates, over all moves."""
    amplitudes = 2.0 ** min(_width(program), 200)
    return amplitudes * (program.num_gates + 100) * max(1, len(program.moves))


def whole_circuit_memory(program: Program) -> float:
    return array_memory(_width(program))


def _width(program: Program) -> int:
    width = program.num_qubits * (2 if program.mixed else 1) + (program.coin is not None)
    return width + sum(stage.num_ancillas for stage in program.stages)


def whole_circuit_distribution(program: Program) -> TableDistribution:
    # Aer's saved probabilities are wrong after a measurement or a reset, so there is neither.
    circuit = lower(assemble(program, reuse=False))
    qubits = measured_qubits(circuit, program)
    unitary = circuit.remove_final_measurements(inplace=False)
    table = sum(
        probability * outcome_probabilities(assigned, qubits)
        for probability, assigned in bind_moves(unitary, program)
    )
    shape = [2**width for width in program.registers.values()]
    return TableDistribution(tuple(program.registers), np.reshape(table, shape))


def measured_qubits(circuit: QuantumCircuit, program: Program) -> list[int]:
    """The qubits behind the registers, lowest bit of the last register first."""
    sources = {
        instruction.clbits[0]: circuit.find_bit(instruction.qubits[0]).index
        for instruction in circuit.data
        if instruction.name == "measure"
    }
    registers = {register.name: register for register in circuit.cregs}
    return [sources[clbit] for name in reversed(program.registers) for clbit in registers[name]]


def bind_moves(circuit: QuantumCircuit, program: Program) -> Iterator[tuple[float, QuantumCircuit]]:
    """Each circuit that a shot may run, with its probability."""
    if not circuit.parameters:
        yield 1.0, circuit
        return
    for move in program.moves:
        yield move.probability, circuit.assign_parameters(move.values)


def outcome_probabilities(circuit: QuantumCircuit, qubits: list[int]) -> NDArray[np.float64]:
    saved = circuit.copy()
    saved.append(SaveProbabilities(len(qubits)), qubits)
    result = simulator("statevector").run(saved, shots=1).result()
    return np.asarray(result.data()["probabilities"])


def coin_probabilities(coin: QuantumCircuit) -> NDArray[np.float64]:
    """P(last qubit | the others' value) at [last, value], from the coin on all values at once."""
    controls = coin.num_qubits - 1
    circuit = QuantumCircuit(coin.num_qubits)
    circuit.h(range(controls))
    circuit.compose(coin, inplace=True)
    return outcome_probabilities(circuit, list(range(controls + 1))).reshape(2, -1) * 2**controls
