"""The backend that picks a way to simulate each program, and keeps its distribution."""

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit

from qcftp_qiskit.backends.exact.amplified import amplified_distribution
from qcftp_qiskit.backends.exact.blocks import (
    Instrument,
    block_distribution,
    block_memory,
    has_blocks,
    start_probabilities,
)
from qcftp_qiskit.backends.exact.distributions import (
    Distribution,
    whole_circuit_cost,
    whole_circuit_distribution,
    whole_circuit_memory,
)
from qcftp_qiskit.backends.exact.per_shot import PerShotSimulator, per_shot_simulator
from qcftp_qiskit.backends.exact.stabilizer import (
    is_clifford,
    sector_distribution,
    stabilizer_distribution,
)
from qcftp_qiskit.backends.memory import array_memory, usable_memory
from qcftp_qiskit.backends.protocol import Batch, Journal, Shots, Traits
from qcftp_qiskit.circuits.amplification import unamplified
from qcftp_qiskit.circuits.assembly import assemble
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.program import Program, Stage
from qcftp_qiskit.errors import InputError

_MAX_WHOLE_CIRCUIT_COST = 2e7
"""Above this many amplitude updates, block simulation is faster."""
_CLEARLY_POSSIBLE = 1e-13


class ExactAer:
    """Noiseless shots at the speed of a random number generator."""

    traits = Traits("aer", shot_by_shot=False)

    def __init__(self) -> None:
        self._distributions: dict[Program, Distribution] = {}
        self._per_shot: dict[Program, PerShotSimulator] = {}
        self._readout: tuple[tuple[Stage, bool, int | None], Instrument] | None = None

    def prepare(self, programs: Sequence[Program]) -> None:
        for program in programs:
            if unamplified(program).is_per_shot:
                self._simulator(program)
            else:
                require_memory(program, simulation_memory(program))

    def cost(self, batch: Batch) -> int:
        return batch.shots

    def circuit(self, program: Program) -> QuantumCircuit:
        return lower(assemble(program, reuse=True))

    def forecast(self, program: Program) -> None:
        return None

    def run(self, batches: Sequence[Batch], journal: Journal) -> Iterator[Shots]:
        for batch in batches:
            rng = np.random.default_rng(batch.seed)
            if batch.rows is None:
                distribution = sector_distribution(batch.program) or self._distribution(
                    batch.program
                )
                yield Shots(distribution.draw(batch.shots, rng), batch.shots)
            else:
                yield Shots(self._simulator(batch.program).run(batch.rows, rng), batch.shots)

    def close(self) -> None:
        self._readout = None
        self._per_shot.clear()

    def _simulator(self, program: Program) -> PerShotSimulator:
        if program not in self._per_shot:
            self._per_shot[program] = per_shot_simulator(program)
        return self._per_shot[program]

    def _distribution(self, program: Program) -> Distribution:
        if program not in self._distributions:
            self._distributions[program] = self._simulate(program)
        return self._distributions[program]

    def _simulate(self, program: Program) -> Distribution:
        if (plain := unamplified(program)) is not program:
            return amplified_distribution(program, self._distribution(plain))
        if is_clifford(program):
            return stabilizer_distribution(program)
        if not has_blocks(program):
            return whole_circuit_distribution(program)
        opening = program.stages[0], program.mixed, program.particles
        is_small = whole_circuit_cost(program) <= _MAX_WHOLE_CIRCUIT_COST
        if self._readout is None or self._readout[0] != opening:
            if is_small:
                return whole_circuit_distribution(program)
            self._readout = opening, Instrument.of(opening[0], start_probabilities(program))
        distribution = block_distribution(program, self._readout[1])
        # Blocks leave rounding noise where an outcome is impossible, and whole circuits do not. A
        # seed's shots must not depend on whether the readout's blocks happened to be at hand.
        if is_small and distribution.probabilities.min() < _CLEARLY_POSSIBLE:
            return whole_circuit_distribution(program)
        return distribution


def needs_matrices(program: Program) -> bool:
    """Whether simulating it here takes time that grows as 8ⁿ. Clifford programs do not."""
    return not (sector_distribution(program) or is_clifford(unamplified(program)))


def simulation_memory(program: Program) -> float:
    """The bytes that simulating the program needs, roughly."""
    if sector_distribution(program):
        return array_memory(program.num_qubits)
    program = unamplified(program)
    if is_clifford(program):
        return 0.0
    return block_memory(program) if has_blocks(program) else whole_circuit_memory(program)


def require_memory(program: Program, needed: float, advice: str = "") -> None:
    if needed > usable_memory():
        raise InputError(
            f"The job is too large for memory: simulating the {program.name} circuit on "
            f"{program.num_qubits} system qubits needs about {needed / 1e9:.3g} GB, and "
            f"{usable_memory() / 1e9:.3g} GB may be used. Take fewer qubits.{advice}"
        )
