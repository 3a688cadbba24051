"""A batch's rows in a run of format 1, whose jobs in flight were laid out in just this way."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives import DataBin

from qcftp_qiskit.backends.layouts.layout import Compiled
from qcftp_qiskit.backends.protocol import Batch, Shots
from qcftp_qiskit.backends.shuffle_shots import (
    SeedUse,
    assign_outcomes,
    generator,
    read_table,
    shots_by_move,
    shuffled,
)

_MAX_SHOTS_PER_ROW = 100_000
_ROWS_TRIED = 32
_SHOTS_WORTH_A_ROW = 4
_MAX_RANDOMIZATIONS = 32
_SHOTS_PER_RANDOMIZATION = 64


@dataclass(frozen=True, eq=False)
class MoveRows:
    """Row i runs ``moves[i]`` for ``shots`` shots, on one copy."""

    compiled: Compiled
    batch: Batch
    moves: tuple[int, ...]
    shots: int

    def __len__(self) -> int:
        return len(self.moves)

    @property
    def spent(self) -> int:
        return len(self) * self.shots

    def pub(self, first: int, stop: int) -> tuple[QuantumCircuit, NDArray[np.float64] | None, int]:
        circuit, moves = self.compiled.circuit, self.moves[first:stop]
        if not circuit.num_parameters:
            return circuit, None, len(moves) * self.shots
        values = np.array([self.batch.program.moves[move].values for move in moves])
        return circuit, values[:, list(self.compiled.layout.sources)], self.shots

    def decode(self, results: Sequence[DataBin]) -> Shots:
        registers = list(self.batch.program.registers)
        rng = generator(self.batch, SeedUse.ROWS)
        tables = [read_table(data, registers).reshape(-1, len(registers)) for data in results]
        if self.batch.program.moves and not self.compiled.circuit.num_parameters:
            # The transpiler left no parameter, so all moves ran as one row, in any order.
            tables = [shuffled(table, rng) for table in tables]
        outcomes = defaultdict(list)
        for move, row in zip(self.moves, np.split(np.concatenate(tables), len(self)), strict=True):
            outcomes[move].append(row)
        return assign_outcomes(self.batch, outcomes, spent=self.spent)


def lay_out_moves(compiled: Compiled, batch: Batch, *, twirling: bool) -> MoveRows:
    """The rows with least waste. They depend on no calibration, so a resumed run finds the same."""
    counts = shots_by_move(batch)
    most = max(counts.values())
    fewest_rows = _divide_up(most, _MAX_SHOTS_PER_ROW)

    def candidate(rows_for_most: int) -> MoveRows:
        shots = _divide_up(most, rows_for_most)
        if twirling:
            randomizations = min(_MAX_RANDOMIZATIONS, _divide_up(shots, _SHOTS_PER_RANDOMIZATION))
            shots = randomizations * _divide_up(shots, randomizations)
        moves = [move for move, count in counts.items() for _ in range(_divide_up(count, shots))]
        return MoveRows(compiled, batch, tuple(moves), shots)

    candidates = map(candidate, range(fewest_rows, fewest_rows + _ROWS_TRIED))
    return min(candidates, key=lambda rows: rows.spent + _SHOTS_WORTH_A_ROW * len(rows))


def _divide_up(total: int, size: int) -> int:
    return -(-total // size)
