"""Backends that run a batch as seeded pieces, in this process or on a cluster.

The pieces and their seeds depend on the batch alone, so the shots are the same wherever they run.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.backends.compiler import Compiler, CompilingBackend
from qcftp_qiskit.backends.layouts.layout import Compiled
from qcftp_qiskit.backends.protocol import COPY, Batch, Journal, Shots, Traits
from qcftp_qiskit.backends.shuffle_shots import (
    SeedUse,
    assign_outcomes,
    byte_columns,
    divide,
    draw_copies,
    draw_seed,
    generator,
    merge,
    shots_by_move,
)
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import QcftpError

Pending = Callable[[], NDArray[Any]]
"""Waits for a piece's outcomes: a ``Table``, or ``Bytes`` for per-shot rows."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Shots of one move, whose parameters have ``values``.

    With ``rows`` it instead has one shot for each, and keeps their order.
    """

    values: tuple[float, ...]
    shots: int
    seed: int
    rows: NDArray[Any] | None = None


class Runner(Protocol):
    """Runs pieces of one circuit."""

    @property
    def max_shots(self) -> int | None:
        """The size of a piece, or ``None`` where nothing is gained by cutting."""

    def start(self, piece: Piece) -> Pending: ...


RunnerFactory = Callable[[Compiled, int], Runner]
"""Takes a program and one of its copies. Raises ``InputError`` if the circuit is too large."""


def run_piece(runner: Runner, piece: Piece) -> NDArray[Any]:
    return runner.start(piece)()


class Pool:
    """Decides where and when pieces run: here, each in its turn."""

    def submit(self, runner: Runner, piece: Piece) -> Pending:
        return partial(run_piece, runner, piece)

    def close(self) -> None:
        """There is nothing to release."""


class EagerPool(Pool):
    """Starts every piece at once, so that all of them wait in a queue together."""

    def submit(self, runner: Runner, piece: Piece) -> Pending:
        return runner.start(piece)


class PiecewiseBackend(CompilingBackend):
    """Copies are simulated one at a time, as nothing in a noise model links them."""

    def __init__(
        self, traits: Traits, compiler: Compiler, make_runner: RunnerFactory, pool: Pool
    ) -> None:
        self.traits = traits
        self.pool = pool
        self._compiler = compiler
        self._make_runner = make_runner
        self._runners: dict[Program, list[Runner]] = {}

    def prepare(self, programs: Sequence[Program]) -> None:
        for program in programs:
            if program not in self._runners:
                compiled = self._compiler.runnable(program)
                copies = range(compiled.copies)
                self._runners[program] = [self._make_runner(compiled, copy) for copy in copies]

    def cost(self, batch: Batch) -> int:
        return batch.shots

    def run(self, batches: Sequence[Batch], journal: Journal) -> Iterator[Shots]:
        self.prepare([batch.program for batch in batches])
        submitted = [self._submit(batch) for batch in batches]
        return (submitted.pop(0)() for _ in batches)

    def close(self) -> None:
        self.pool.close()

    def _submit(self, batch: Batch) -> Callable[[], Shots]:
        runners = self._runners[batch.program]
        submit = self._submit_moves if batch.rows is None else self._submit_rows
        if len(runners) == 1:
            return submit(batch, runners[0])
        copies = draw_copies(batch, len(runners))
        shares = divide(batch, copies, generator(batch, SeedUse.SIMULATOR))
        parts = [submit(share, runners[copy]) for copy, share in shares.items()]

        def collect() -> Shots:
            shots = merge(copies, [wait() for wait in parts])
            return replace(shots, columns=shots.columns | {COPY: copies})

        return collect

    def _submit_moves(self, batch: Batch, runner: Runner) -> Callable[[], Shots]:
        rng = generator(batch, SeedUse.SIMULATOR)
        pending = {}
        for move, shots in shots_by_move(batch).items():
            values = self._compiler.values(batch.program, move)
            pieces = [Piece(values, size, draw_seed(rng)) for size in _sizes(shots, runner)]
            pending[move] = [self.pool.submit(runner, piece) for piece in pieces]

        def collect() -> Shots:
            outcomes = {move: [wait() for wait in pieces] for move, pieces in pending.items()}
            return assign_outcomes(batch, outcomes, spent=batch.shots)

        return collect

    def _submit_rows(self, batch: Batch, runner: Runner) -> Callable[[], Shots]:
        assert batch.rows is not None
        rng = generator(batch, SeedUse.SIMULATOR)
        rows = batch.rows[:, self._compiler.compile(batch.program).layout.kept]
        parts = np.split(rows, np.cumsum(_sizes(batch.shots, runner))[:-1])
        pieces = [Piece((), len(part), draw_seed(rng), part) for part in parts]
        pending = [self.pool.submit(runner, piece) for piece in pieces]

        def collect() -> Shots:
            table = np.concatenate([wait() for wait in pending])
            if len(table) != batch.shots:
                raise QcftpError(
                    f"The backend returned {len(table)} shots for {batch.shots} rows of "
                    "parameters. Use a backend that runs just the shots asked for."
                )
            return Shots(dict(byte_columns(table, batch.program.registers)), batch.shots)

        return collect


def _sizes(shots: int, runner: Runner) -> list[int]:
    count = -(-shots // (runner.max_shots or shots))
    return [(shots + index) // count for index in range(count)]
