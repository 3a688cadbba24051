"""The outcomes of an amplified program, from those of the program without its rounds.

One pass leaves the sum of a flagged and an unflagged state. The reflections keep the plane that
those two span, so the rounds change only their two weights. Everything else comes from simulating
the gates of the readout, of the flag's rotation, and of what follows them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Columns, Floats
from qcftp_qiskit.backends.exact.distributions import (
    Distribution,
    TableDistribution,
    coin_probabilities,
)
from qcftp_qiskit.backends.exact.stabilizer import AffineDistribution
from qcftp_qiskit.circuits.amplification import FLAGGED, AmplifiedReadout, FlaggedPass, Rounds
from qcftp_qiskit.circuits.program import START, Program


def amplified_distribution(program: Program, plain: Distribution) -> Distribution:
    """``plain`` is the distribution of ``unamplified(program)``."""
    stage = program.stages[0]
    assert isinstance(stage, AmplifiedReadout)
    flags = _flag_probabilities(stage.one_pass)
    if isinstance(plain, TableDistribution):
        table = plain.probabilities.reshape(flags.shape[1], -1).clip(0)
        gains = _gains(flags @ table.sum(axis=1), stage.rounds)
        joint = (gains[:, None] * flags)[:, :, None] * table
        shape = (flags.size, *plain.probabilities.shape[1:])
        return TableDistribution(tuple(program.registers), joint.reshape(shape))
    assert isinstance(plain, AffineDistribution)
    shifts = _shifts(plain)
    readings = np.zeros(flags.shape[1])
    readings[shifts[START] ^ plain.draw(1, np.random.default_rng(0))[START]] = 1
    joint = _gains(flags @ readings, stage.rounds)[:, None] * flags * readings
    return _ShiftedDistribution(TableDistribution((FLAGGED,), joint.ravel()), plain, shifts)


@dataclass(frozen=True, eq=False)
class _ShiftedDistribution:
    """Draws the flag and the reading, and moves a shot of a Clifford circuit onto that reading."""

    first: TableDistribution
    plain: AffineDistribution
    shifts: Columns

    def draw(self, shots: int, rng: np.random.Generator) -> Columns:
        flagged, columns = self.first.draw(shots, rng)[FLAGGED], self.plain.draw(shots, rng)
        change = (columns.pop(START) ^ flagged) % (len(self.first.probabilities) // 2)
        rows = np.searchsorted(self.shifts[START], change)
        moved = {name: values ^ self.shifts[name][rows] for name, values in columns.items()}
        return {FLAGGED: flagged} | moved


def _shifts(distribution: AffineDistribution) -> Columns:
    """For each change of the reading, in rising order, a change of the shot that makes it."""
    span, rest = [0], sum(distribution.widths.values())
    rest -= distribution.widths[START]
    # The reading holds the highest bits, and no two directions share their highest bit.
    for direction in distribution.directions:
        if direction >> rest:
            span += [vector ^ direction for vector in span]
    return distribution.by_register(sorted(span))


@lru_cache(maxsize=64)
def _flag_probabilities(one_pass: FlaggedPass) -> Floats:
    return coin_probabilities(one_pass.rotation.circuit)


def _gains(weights: Floats, rounds: Rounds) -> Floats:
    """The factors by which the rounds multiply the unflagged and the flagged weight."""
    start = np.sqrt(weights / weights.sum())

    def turn(flagged_phase: float, start_phase: float) -> NDArray[np.complex128]:
        reflection = np.eye(2) + (np.exp(1j * start_phase) - 1) * np.outer(start, start)
        return reflection * np.array([1, np.exp(1j * flagged_phase)])

    state = start.astype(complex)
    if rounds.floor is None:
        state = np.linalg.matrix_power(turn(*rounds.phases(0)), rounds.count) @ state
    else:
        for index in range(rounds.count):
            state = turn(*rounds.phases(index)) @ state
    return np.divide(np.abs(state) ** 2, weights, out=np.zeros(2), where=weights > 0)
