"""Voter CFTP (Propp and Wilson 1998; the paper's Algorithms 1 and 2), many runs at a time."""

import numpy as np

from qcftp_qiskit.cftp.engine import Engine

# Below this many sweeps, composing them ahead of time costs more than it saves.
_SHORTEST_LEAP = 4
_MOST_LEAP_CELLS = 1 << 17


def _compose(columns: np.ndarray) -> np.ndarray:
    """Compose maps indexed [label, sweep, lane] into [label, lane]. Later sweeps act first."""
    while columns.shape[1] > 1:
        columns = np.take_along_axis(columns[:, 0::2], columns[:, 1::2], axis=0)
    return columns[:, 0]


class VoterCFTP(Engine):
    """Exact samples of a chain's stationary distribution, from its observed transitions.

    A column holds one successor of every label. Each run adds columns further and further into
    the past, until every label leads to the same label at time 0. That label is the sample, and
    the number of columns is its depth. The chain needs a single closed class, which must be
    aperiodic. Transient and absorbing labels are fine.

    Example:
        This walk on three labels steps down more often than up.

        >>> import numpy as np
        >>> from qcftp_qiskit.cftp import VoterCFTP
        >>> rng = np.random.default_rng(1)
        >>> engine = VoterCFTP(num_labels=3, num_samples=1000)
        >>> while not engine.done:
        ...     starts = rng.integers(3, size=10_000)
        ...     steps = rng.choice([-1, 1], size=10_000, p=[0.7, 0.3])
        ...     engine.feed(starts, np.clip(starts + steps, 0, 2))
        >>> (np.bincount(engine.samples) / 1000).round(1)
        array([0.6, 0.3, 0.1])
    """

    def _open_lanes(self) -> None:
        self._identity = np.arange(self.num_labels, dtype=self._queues.dtype)[:, None]
        # Where each label of a lane's oldest column ends up at time 0.
        self._outcomes = np.repeat(self._identity, len(self._lanes), axis=1)
        self._lane_indices = np.arange(len(self._lanes))
        self._quiet_sweeps = 0

    def _advance(self) -> bool:
        num_lanes = len(self._lanes)
        # Every sweep takes the same number from each queue, so all the heads are equal.
        head = int(self._queues.heads[0])
        available = (int(self._queues.tails.min()) - head) // num_lanes
        if available == 0:
            return False

        sweeps = self._leap_length(available)
        columns = self._peek(head, sweeps * num_lanes)
        if sweeps > 1:
            columns = _compose(columns.reshape(self.num_labels, sweeps, num_lanes))
        cells = columns.astype(np.intp)
        cells *= num_lanes
        cells += self._lane_indices[:num_lanes]
        outcomes = self._outcomes.take(cells, mode="wrap")
        finished = (outcomes[1:] == outcomes[0]).all(axis=0).nonzero()[0]
        if sweeps > 1 and len(finished):
            # Shorter leaps over the same columns will find the sweep at which it happened.
            self._quiet_sweeps = sweeps
            return True

        self._outcomes = outcomes
        self._queues.heads += sweeps * num_lanes
        self._lanes.sweeps += sweeps
        self._quiet_sweeps += sweeps
        if len(finished):
            self._finish(finished)
        return True

    def _leap_length(self, available: int) -> int:
        """How many sweeps to try at once: a power of two that grows while no run finishes.

        A leap gives exactly what single sweeps would. It keeps slow chains with few lanes quick.
        """
        sweeps = min(self._quiet_sweeps // 2, available, _MOST_LEAP_CELLS // self._outcomes.size)
        return 1 if sweeps < _SHORTEST_LEAP else 1 << (sweeps.bit_length() - 1)

    def _peek(self, head: int, count: int) -> np.ndarray:
        rings = self._queues.rings
        start = head % self._queues.capacity
        columns = rings[:, start : start + count]
        if columns.shape[1] < count:
            return np.hstack([columns, rings[:, : count - columns.shape[1]]])
        return columns

    def _finish(self, lanes: np.ndarray) -> None:
        depths = self._lanes.sweeps - self._lanes.births[lanes]
        kept = self._lanes.finish(lanes, self._outcomes[0][lanes], depths)
        self._outcomes[:, lanes] = self._identity
        if kept is not None:
            self._outcomes = self._outcomes.take(kept, axis=1)
        self._quiet_sweeps = 0

    def _next_demand(self) -> np.ndarray:
        return np.full(self.num_labels, len(self._lanes))

    def _expected_demand(self, work: float) -> np.ndarray:
        return np.full(self.num_labels, work)

    def _look_for_stall(self, groups: dict[int, np.ndarray]) -> None:
        # One finished run proves that the chain coalesces.
        if self.num_finished == 0 and self._watch.count_transitions(groups):
            self._watch.check_coalescence()
