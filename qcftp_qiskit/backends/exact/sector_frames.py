"""A sector's program that is Clifford after its start, as those of Z terms are.

The start's gates give the distribution of a bit string, and frames carry each shot's string
through the rest. That takes one statevector of the system, where blocks would take its matrices.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.backends.exact.blocks import start_probabilities
from qcftp_qiskit.backends.exact.distributions import TableDistribution
from qcftp_qiskit.backends.frames import FrameSimulator, frame_simulator
from qcftp_qiskit.backends.protocol import as_integers, unpack_bits
from qcftp_qiskit.circuits.assembly import MIXING, assemble
from qcftp_qiskit.circuits.program import Program

_MAX_QUBITS = 26
"""Beyond this the start's statevector takes many minutes."""


@dataclass(frozen=True, eq=False)
class SectorDistribution:
    program: Program
    simulators: list[FrameSimulator]
    """One for each move."""

    def draw(self, shots: int, rng: np.random.Generator) -> Columns:
        starts = self._start.draw(shots, rng)[MIXING]
        shares = [move.probability for move in self.program.moves] or [1.0]
        moves = rng.choice(len(shares), shots, p=shares)
        groups = np.split(np.argsort(moves, kind="stable"), np.cumsum(np.bincount(moves))[:-1])
        columns = {name: np.empty(shots, dtype=np.int64) for name in self.program.registers}
        for simulator, group in zip(self.simulators, groups, strict=False):
            outcomes = simulator.run(unpack_bits(starts[group], self.program.num_qubits), rng)
            for name, column in columns.items():
                column[group] = as_integers(outcomes[name])
        return columns

    @cached_property
    def _start(self) -> TableDistribution:
        probabilities = start_probabilities(self.program)
        assert probabilities is not None
        return TableDistribution((MIXING,), probabilities)


@lru_cache(maxsize=16)
def sector_distribution(program: Program) -> SectorDistribution | None:
    """``None`` unless the program has a sector and is otherwise Clifford for each of its moves."""
    if program.particles is None or not program.mixed or program.coin is not None:
        return None
    if program.num_qubits > _MAX_QUBITS:
        return None
    # A long readout is told from a Clifford one by its parts, before it is written out.
    fixed = (part.circuit for stage in program.stages for part in stage.parts)
    if any(frame_simulator(circuit) is None for circuit in fixed if not circuit.num_parameters):
        return None
    circuit = assemble(program, reuse=False, mixing="flips")
    angles = [angle for angle in circuit.parameters if angle.vector.name != MIXING]
    simulators = []
    for values in [move.values for move in program.moves] or [()]:
        simulator = frame_simulator(
            circuit.assign_parameters(dict(zip(angles, values, strict=True)))
        )
        if simulator is None:
            return None
        simulators.append(simulator)
    return SectorDistribution(program, simulators)
