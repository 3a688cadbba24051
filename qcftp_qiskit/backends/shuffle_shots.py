"""Independent shots from circuits that ran one after another.

Every shot draws its move before anything runs, and afterwards takes the next of that move's
shuffled outcomes. The shots are then independent whatever order or grouping they came back in.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import DataBin

from qcftp_qiskit.aliases import Bytes
from qcftp_qiskit.backends.protocol import MOVE, Batch, Shots, as_integers
from qcftp_qiskit.errors import QcftpError

Table = NDArray[np.int64]
"""Outcomes: a row for each shot and a column for each register."""


class SeedUse(IntEnum):
    """The independent uses of a batch's seed. A resumed run relies on these numbers."""

    MOVES = 0
    SHUFFLE = 1
    SIMULATOR = 2
    DEVICES = 3
    ROWS = 4
    COPIES = 5
    FLIPS = 6


def generator(batch: Batch, stream: SeedUse) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(batch.seed, spawn_key=(int(stream),)))


def draw_seed(rng: np.random.Generator) -> int:
    """Aer seeds shot i with seed + i, so seeds must lie far apart: 62 random bits do."""
    return int(rng.integers(2**62))


def draw_moves(batch: Batch) -> NDArray[np.int64]:
    """Each shot's move. A program without moves has the one move 0."""
    weights = np.array([move.probability for move in batch.program.moves] or [1.0])
    rng = generator(batch, SeedUse.MOVES)
    return rng.choice(len(weights), size=batch.shots, p=weights / weights.sum())


def draw_copies(batch: Batch, copies: int) -> NDArray[np.int64]:
    """Each shot's copy. As it is drawn beforehand, a faulty copy spoils no stretch of the shots."""
    return generator(batch, SeedUse.COPIES).integers(copies, size=batch.shots)


def divide(batch: Batch, owners: NDArray[np.int64], rng: np.random.Generator) -> dict[int, Batch]:
    """Given each shot's owner, the share of every owner that has any, with a seed of its own."""
    return {
        owner: replace(
            batch,
            shots=int(shots),
            seed=draw_seed(rng),
            rows=None if batch.rows is None else batch.rows[owners == owner],
        )
        for owner, shots in enumerate(np.bincount(owners))
        if shots
    }


def merge(owners: NDArray[np.int64], parts: Sequence[Shots]) -> Shots:
    """Undo `divide`. A column that some part lacks is left out."""
    places = np.argsort(np.argsort(owners, kind="stable"))
    columns = {
        name: np.concatenate([part.columns[name] for part in parts])[places]
        for name in parts[0].columns
        if all(name in part.columns for part in parts)
    }
    return Shots(columns, sum(part.spent for part in parts))


def shots_by_move(batch: Batch) -> dict[int, int]:
    """How many shots drew each move, for the moves that were drawn."""
    return {move: int(count) for move, count in enumerate(np.bincount(draw_moves(batch))) if count}


def read_table(data: DataBin, registers: Sequence[str]) -> Table:
    """A sampler's outcomes, with any leading axes for its rows of parameters."""
    return np.stack([as_integers(data[name].array) for name in registers], axis=-1)


def read_bytes(data: DataBin, registers: Sequence[str]) -> Bytes:
    """As `read_table`, for registers of any width."""
    return np.concatenate([data[name].array for name in registers], axis=-1)


def byte_columns(table: Bytes, registers: Mapping[str, int]) -> dict[str, Bytes]:
    """The rows of bytes of each register, given their widths in bits."""
    ends = np.cumsum([-(-width // 8) for width in registers.values()])
    return dict(zip(registers, np.split(table, ends[:-1], axis=1), strict=True))


def shuffled(table: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
    """Sorting first leaves no trace at all of the order in which the shots arrived."""
    return table[np.lexsort(table.T)[rng.permutation(len(table))]]


def assign_outcomes(batch: Batch, outcomes: Mapping[int, Sequence[Table]], *, spent: int) -> Shots:
    """Give each shot one of its move's ``outcomes``. Any surplus is dropped at random."""
    moves = draw_moves(batch)
    rng = generator(batch, SeedUse.SHUFFLE)
    registers = batch.program.registers
    table = np.empty((len(registers), batch.shots), dtype=np.int64)
    for move, count in shots_by_move(batch).items():
        queue = np.concatenate(outcomes[move])
        if len(queue) < count:
            raise QcftpError(
                f"The backend returned {len(queue)} shots of a circuit where {count} were asked "
                "for. Use a backend that returns every shot."
            )
        table[:, moves == move] = shuffled(queue, rng)[:count].T
    columns = dict(zip(registers, table, strict=True))
    return Shots(columns | {MOVE: moves} if batch.program.moves else columns, spent)
