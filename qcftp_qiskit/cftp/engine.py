"""What the engines share: the stream of pairs going in and the samples coming out."""

from abc import ABC, abstractmethod
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from qcftp_qiskit.cftp.lanes import Lanes
from qcftp_qiskit.cftp.queues import SuccessorQueues, group_by_start
from qcftp_qiskit.cftp.stalls import StallWatch
from qcftp_qiskit.errors import InputError, QcftpError

_MOST_LABELS = 4096
_MOST_LANES = 4096
# Lanes times labels, and pairs handled at once: both keep the working arrays in cache.
_MOST_CELLS = 1 << 17
_PIECE = 1 << 17
_LEAST_ACTIVITY = 0.01


class Engine(ABC):
    """Turns a chain's independent transitions into exact samples of its stationary distribution.

    A sweep hands every active run fresh successors, and waits until the queues can serve them
    all. Which successor goes to which run is settled before it is looked at, so runs are
    independent and none is favoured for being quick.
    """

    def __init__(
        self,
        num_labels: int,
        num_samples: int,
        *,
        hold_probabilities: ArrayLike | None = None,
        seed: int | np.random.SeedSequence | np.random.Generator | None = None,
    ) -> None:
        """Set up ``num_samples`` runs on the labels 0 to ``num_labels`` − 1.

        Args:
            num_labels: The number of states of the chain, at most 4,096.
            num_samples: The number of samples to draw.
            hold_probabilities: For each label, the probability, below 1, that its successor is
                itself with no pair spent. The pairs fed must then be drawn given no hold.
            seed: Seeds the engine's own coins.
        """
        self.num_labels = checked_integer("num_labels", num_labels, 1, _MOST_LABELS)
        self.num_samples = checked_integer("num_samples", num_samples, 0)
        leave = 1 - checked_holds(hold_probabilities, self.num_labels)
        # If every label nearly always held, sweeps would idle without end. Speeding all labels
        # up by one factor leaves the stationary distribution as it is.
        leave *= max(1.0, _LEAST_ACTIVITY / leave.max())
        # A generator of its own, so that a caller who shares theirs cannot disturb the coins.
        self._rng = np.random.default_rng(checked_generator(seed).integers(2**63, size=2))
        self._queues = SuccessorQueues(leave, self._rng)
        self._watch = StallWatch(leave)
        most_lanes = min(_MOST_LANES, _MOST_CELLS // self.num_labels)
        try:
            self._lanes = Lanes(
                self.num_samples,
                most_lanes if self.num_labels > 1 else 0,
                self._queues.dtype,
            )
        except (MemoryError, ValueError) as error:
            raise InputError(
                f"{self.num_samples:,} samples do not fit in memory. Ask for fewer."
            ) from error
        self._open_lanes()

    @property
    def done(self) -> bool:
        """Whether every run has finished."""
        return len(self._lanes) == 0

    @property
    def num_finished(self) -> int:
        """How many runs have finished, in any order. For showing progress."""
        return self.num_samples if self.done else self._lanes.num_started - len(self._lanes)

    @property
    def num_settled(self) -> int:
        """How many leading runs have all finished."""
        return self.num_samples if self.done else int(self._lanes.runs.min())

    @property
    def samples(self) -> np.ndarray:
        """The label of every run, in the order the runs were started."""
        self._require_done("samples")
        return self.settled(0, self.num_samples)

    @property
    def depths(self) -> np.ndarray:
        """How many random maps each run composed, in the order of ``samples``."""
        self._require_done("depths")
        return self._lanes.depths.astype(np.int64)

    @property
    def depth_counts(self) -> dict[int, int]:
        """How many runs had each depth. Unlike ``depths``, it takes no memory for each run."""
        self._require_done("depth_counts")
        counts: Counter[int] = Counter()
        for start in range(0, self.num_samples, 2**16):
            found = np.unique(self._lanes.depths[start : start + 2**16], return_counts=True)
            counts.update(dict(zip(*(each.tolist() for each in found), strict=True)))
        return dict(sorted(counts.items()))

    def settled(self, start: int, stop: int) -> np.ndarray:
        """Samples ``start`` to ``stop``, which may not exceed ``num_settled``.

        Fix the bounds in advance, as chunks of one size do. ``num_settled`` itself stops just
        short of a slow run, so a stream that is abandoned there favours the quick ones.

        Args:
            start: The number of the first sample, counted from 0.
            stop: One more than the number of the last.

        Returns:
            Their labels.

        Raises:
            InputError: Some of those runs have not finished.

        Example:
            >>> from qcftp_qiskit.cftp import VoterCFTP
            >>> engine = VoterCFTP(num_labels=2, num_samples=3)
            >>> engine.feed([0, 1] * 3, [1, 1] * 3)
            >>> engine.settled(0, 2)
            array([1, 1])
        """
        stop = checked_integer("stop (at most num_settled)", stop, 0, self.num_settled)
        start = checked_integer("start", start, 0, stop)
        return self._lanes.labels[start:stop].astype(np.int64)

    def feed(self, starts: ArrayLike, ends: ArrayLike) -> None:
        """Take the transitions ``starts[k]`` → ``ends[k]``. Does nothing once done.

        Args:
            starts: Labels, which may follow any distribution that reaches every label.
            ends: For each start, an independent draw of its successor. The order of the pairs must
                not depend on their ends.

        Raises:
            InputError: The arrays are malformed. None of their pairs is taken.
            StallError: The pairs so far show that the engine cannot finish.

        Example:
            >>> from qcftp_qiskit.cftp import VoterCFTP
            >>> engine = VoterCFTP(num_labels=2, num_samples=3)
            >>> engine.feed([0, 1] * 3, [1, 1] * 3)
            >>> engine.done
            True
        """
        if self.done:
            return
        starts = checked_labels("starts", starts, self.num_labels)
        ends = checked_labels("ends", ends, self.num_labels)
        if len(starts) != len(ends):
            raise InputError(
                f"starts and ends must have one length, got {len(starts)} and {len(ends)}."
            )
        for offset in range(0, len(starts), _PIECE):
            piece, dtype = slice(offset, offset + _PIECE), self._queues.dtype
            groups = group_by_start(
                starts[piece].astype(dtype), ends[piece].astype(dtype), self.num_labels
            )
            self._watch.count_reads(groups)
            self._look_for_stall(groups)
            self._consume(groups)
            if self.done:
                return
            self._watch.check_reads(self._queues.sizes < self._next_demand())

    def pairs_wanted(self) -> np.ndarray:
        """An estimate of the pairs still needed from each start label, beyond those queued.

        It errs low while few runs have finished, and is all zero only when done.

        Returns:
            A count for each label.

        Example:
            >>> from qcftp_qiskit.cftp import VoterCFTP
            >>> engine = VoterCFTP(num_labels=2, num_samples=3)
            >>> engine.pairs_wanted().shape
            (2,)
        """
        if self.done:
            return np.zeros(self.num_labels, np.int64)
        successors = self._expected_demand(self._lanes.expected_work())
        missing = self._queues.pairs_missing(np.maximum(successors, self._next_demand()))
        return np.ceil(missing).astype(np.int64)

    def _consume(self, groups: dict[int, np.ndarray]) -> None:
        """Use the pairs. One is dropped only if its queue is full and another holds up the work."""
        while True:
            groups = self._queues.push(groups)
            moved = False
            while not self.done and (self._advance() or self._queues.release_holds()):
                moved = True
            if not (groups and moved):
                return

    def _require_done(self, name: str) -> None:
        if not self.done:
            raise QcftpError(
                f"No {name} yet: {self.num_finished:,} of {self.num_samples:,} runs have finished, "
                "and those that finish first are biased. Feed pairs until `done` is true."
            )

    @abstractmethod
    def _open_lanes(self) -> None:
        """Create the state of a new run in every lane."""

    @abstractmethod
    def _advance(self) -> bool:
        """Work on the next sweeps, or return False if the queues cannot serve one."""

    @abstractmethod
    def _next_demand(self) -> np.ndarray:
        """The successors of each label that the next sweep takes."""

    @abstractmethod
    def _expected_demand(self, work: float) -> np.ndarray:
        """The successors of each label that the unfinished runs take in ``work`` sweeps in all."""

    @abstractmethod
    def _look_for_stall(self, groups: dict[int, np.ndarray]) -> None:
        """Note new pairs, and raise if the chain is one that this method cannot sample."""


def checked_integer(name: str, value: object, low: int, high: int | None = None) -> int:
    """``value`` as an int from ``low`` to ``high``, both included."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or value < low
        or (high is not None and value > high)
    ):
        allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise InputError(f"{name} must be an integer {allowed}, got {value!r}.")
    return int(value)


def checked_labels(name: str, values: ArrayLike, num_labels: int) -> np.ndarray:
    """``values`` as a flat array of labels, without a copy if it already is one."""
    expected = f"{name} must be a one-dimensional array of integers"
    try:
        labels = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{expected}, got rows of unequal length.") from error
    if labels.ndim != 1:
        raise InputError(f"{expected}, got shape {labels.shape}.")
    if labels.size == 0:
        return labels
    if labels.dtype.kind not in "iu":
        raise InputError(f"{expected}, got dtype {labels.dtype}.")
    if labels.min() < 0 or labels.max() >= num_labels:
        position = np.argmax((labels < 0) | (labels >= num_labels))
        raise InputError(
            f"{name}[{position}] is {labels[position]}, but labels run from 0 to {num_labels - 1}."
        )
    return labels


def checked_holds(values: ArrayLike | None, num_labels: int) -> np.ndarray:
    """One hold probability for each label."""
    if values is None:
        return np.zeros(num_labels)
    expected = f"hold_probabilities must be {num_labels} numbers, each at least 0 and below 1"
    try:
        holds = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}, got {values!r}.") from error
    if holds.shape != (num_labels,) or not np.all((holds >= 0) & (holds < 1)):
        raise InputError(f"{expected}, got {holds}.")
    return holds


def checked_generator(seed: object) -> np.random.Generator:
    """The generator for anything that NumPy takes as a seed."""
    try:
        return np.random.default_rng(seed)  # type: ignore[arg-type]
    except (TypeError, ValueError) as error:
        raise InputError(
            f"seed must be a non-negative integer, a NumPy generator or None, got {seed!r}."
        ) from error
