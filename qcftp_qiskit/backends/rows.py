"""A batch as rows of parameter values with equal shots, the only shape that IBM's sampler takes.

Before anything runs, every shot draws its copy and its *setting*: its move and its random X gates,
or its per-shot row. Each copy works through its own settings, a whole row at a time, and
each shot then takes one of the shuffled outcomes of its copy and setting. The rest is padding.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives import DataBin

from qcftp_qiskit.aliases import Bytes
from qcftp_qiskit.backends.layouts.layout import Compiled
from qcftp_qiskit.backends.protocol import COPY, MOVE, Batch, Shots, as_integers
from qcftp_qiskit.backends.shuffle_shots import (
    SeedUse,
    byte_columns,
    draw_copies,
    draw_moves,
    generator,
    read_bytes,
)
from qcftp_qiskit.circuits.program import angles
from qcftp_qiskit.errors import QcftpError

_SHOTS_IN_A_ROW = 2 ** np.arange(17)
"""Powers of two, so that batches can share a job by repeating their rows."""
_SHOTS_WORTH_A_ROW = 4
"""Loading a row takes the device time too, so a row must save at least this much padding."""


@dataclass(frozen=True, eq=False)
class Rows:
    """They depend on the batch and the layout alone, so a resumed run finds the same."""

    compiled: Compiled
    batch: Batch
    shots: int
    """In each row."""
    settings: NDArray[np.int64]
    """At [row, copy], an index into ``values``, or −1 for a copy that has finished."""
    values: NDArray[np.float64]
    """One copy's parameter values in each setting."""
    shot_copies: NDArray[np.int64]
    shot_settings: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.settings)

    @property
    def executions(self) -> int:
        return len(self) * self.shots

    @property
    def spent(self) -> int:
        return self.executions * self.compiled.copies

    def pub(self, first: int, stop: int) -> tuple[QuantumCircuit, NDArray[np.float64] | None, int]:
        """Those rows, for a sampler. Without parameters they run as one."""
        settings = self.settings[first:stop]
        if not self.values.size:
            return self.compiled.circuit, None, len(settings) * self.shots
        return self.compiled.circuit, self.values[settings].reshape(len(settings), -1), self.shots

    def decode(self, results: Sequence[DataBin]) -> Shots:
        """From the results of consecutive pubs that cover all the rows."""
        batch, program = self.batch, self.batch.program
        rng = generator(batch, SeedUse.SHUFFLE)
        parts = [self._take(self._outcomes(results, copy), copy, rng) for copy in self._copies]
        table = np.empty((batch.shots, parts[0].shape[1]), dtype=np.uint8)
        table[np.lexsort((self.shot_settings, self.shot_copies))] = np.concatenate(parts)
        columns: dict[str, np.ndarray] = dict(byte_columns(table, program.registers))
        if batch.rows is None:
            columns = {name: as_integers(column) for name, column in columns.items()}
            columns |= {MOVE: draw_moves(batch)} if program.moves else {}
        columns |= {COPY: self.shot_copies} if self.compiled.copies > 1 else {}
        return Shots(columns, self.spent)

    @property
    def _copies(self) -> range:
        return range(self.compiled.copies)

    def _outcomes(self, results: Sequence[DataBin], copy: int) -> Bytes:
        names = [self.compiled.layout.register(name, copy) for name in self.batch.program.registers]
        tables = [read_bytes(data, names) for data in results]
        table = np.concatenate([each.reshape(-1, each.shape[-1]) for each in tables])
        if len(table) != self.executions:
            raise QcftpError(
                f"The jobs of batch {self.batch.index} returned {len(table)} shots, not "
                f"{self.executions}. Resume with the options that started the run."
            )
        return table

    def _take(self, outcomes: Bytes, copy: int, rng: np.random.Generator) -> Bytes:
        """An outcome for each of the copy's shots, in the order of their settings."""
        ran = np.repeat(self.settings[:, copy], self.shots)
        # Sorting first leaves no trace at all of the order in which the shots arrived.
        order = np.lexsort((*outcomes.T, ran))[rng.permutation(len(ran))]
        order = order[np.argsort(ran[order], kind="stable")]
        wanted = np.sort(self.shot_settings[self.shot_copies == copy])
        ranks = np.arange(len(wanted)) - np.searchsorted(wanted, wanted)
        return outcomes[order[np.searchsorted(ran[order], wanted) + ranks]]


def lay_out(compiled: Compiled, batch: Batch) -> Rows:
    """The rows with least waste."""
    copies = draw_copies(batch, compiled.copies)
    values, settings = _draw_settings(compiled, batch)
    counts = np.zeros((compiled.copies, len(values)), dtype=np.int64)
    np.add.at(counts, (copies, settings), 1)
    lengths = np.array([(-(-counts // shots)).sum(axis=1).max() for shots in _SHOTS_IN_A_ROW])
    best = np.argmin(lengths * (_SHOTS_IN_A_ROW + _SHOTS_WORTH_A_ROW))
    shots = int(_SHOTS_IN_A_ROW[best])
    table = np.full((lengths[best], compiled.copies), -1)
    for copy, own in enumerate(counts):
        column = np.repeat(np.arange(len(values)), -(-own // shots))
        table[: len(column), copy] = column
    return Rows(compiled, batch, shots, table, values, copies, settings)


def _draw_settings(
    compiled: Compiled, batch: Batch
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The distinct values of the circuit's parameters, and which of them each shot has."""
    layout, moves = compiled.layout, batch.program.moves
    if not layout.sources:
        return np.zeros((1, 0)), np.zeros(batch.shots, dtype=np.int64)
    rng = generator(batch, SeedUse.FLIPS)
    bits = rng.integers(2, size=(batch.shots, layout.num_flips), dtype=bool)
    own = np.zeros((batch.shots, 0), dtype=bool) if batch.rows is None else batch.rows
    if own.dtype == bool:
        bits, own = np.hstack([bits, own]), np.zeros((batch.shots, 0))
    drawn = draw_moves(batch)
    numbers = np.ascontiguousarray(own), drawn.astype(">u4")[:, None]
    keys = np.hstack([np.packbits(bits, axis=1), *(each.view(np.uint8) for each in numbers)])
    keys = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel()
    _, firsts, settings = np.unique(keys, return_index=True, return_inverse=True)
    values = np.hstack([angles(bits[firsts]), own[firsts]])
    if moves:
        values = np.hstack([values, np.array([move.values for move in moves])[drawn[firsts]]])
    return values[:, list(layout.sources)], settings.astype(np.int64)
