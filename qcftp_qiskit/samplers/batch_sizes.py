"""How many shots to ask for at a time.

The sizes follow from the seed and the shots so far, never from the budget or the clock. So a run
that is stopped and resumed asks for the very batches of one that was not.
"""

import math
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.backends.protocol import Batch, Traits
from qcftp_qiskit.circuits.program import Program

_GRAIN = 32
"""Sizes are multiples of this, which keeps rounding differences between machines out of them."""


def default_budget(traits: Traits) -> int:
    """The most shots that a run may be forecast to take without ``max_shots``."""
    return 20_000_000 if traits.shot_by_shot else 10_000_000_000


class BatchSizes:
    """Turns forecasts into rounds of batches. A round is one trip through a device's queue."""

    def __init__(
        self, traits: Traits, seed: np.random.SeedSequence, format_version: int = 1
    ) -> None:
        self._traits = traits
        self._rng = np.random.default_rng(seed)
        # From format 2 on a device runs copies, and a batch pads each of them to the longest.
        tiled = traits.queued and format_version > 1
        self._largest_batch = 2**14 if traits.shot_by_shot and not tiled else 2**18
        self._spare = 1024 if tiled else 256
        self._num_batches = 0
        self._asked: Counter[Program] = Counter()

    def cautious(self, wanted: dict[Program, float]) -> dict[Program, float]:
        """What to ask for, given that a forecast is only as good as the shots behind it."""
        experience = sum(self._asked.values())
        if self._traits.queued:
            # A further trip costs hours and a few spare shots cost seconds.
            limit = max(200 * experience, 4096)
            return {
                program: min(1.15 * shots + self._spare, limit) for program, shots in wanted.items()
            }
        limit = min(max(8 * experience, 1024), self._largest_batch * 4)
        return {program: min(0.9 * shots + 64, limit) for program, shots in wanted.items()}

    def batch_size(self, total: float) -> int:
        """Of the equal batches that make up ``total`` shots of one program."""
        return _GRAIN * math.ceil(total / math.ceil(total / self._largest_batch) / _GRAIN)

    def round(self, shots: dict[Program, float]) -> list[Batch]:
        """Batches in an order that keeps the programs in step, should a budget cut it short."""
        pieces = []
        for program, total in shots.items():
            count = math.ceil(total / self._largest_batch)
            size = self.batch_size(total)
            pieces += [(piece / count, program, size) for piece in range(count)]
        pieces.sort(key=lambda piece: piece[0])
        return [self._next(program, size) for _, program, size in pieces]

    def per_shot(self, program: Program, rows: NDArray[Any]) -> Batch:
        """The next batch, with a shot for each of the rows."""
        return self._next(program, len(rows), rows)

    def _next(self, program: Program, shots: int, rows: NDArray[Any] | None = None) -> Batch:
        self._num_batches += 1
        self._asked[program] += shots
        return Batch(self._num_batches - 1, program, shots, int(self._rng.integers(2**62)), rows)
