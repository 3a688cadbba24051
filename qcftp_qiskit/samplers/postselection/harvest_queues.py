"""Harvest shots, queued by label until a coalesced label claims them."""

from collections import deque

import numpy as np

from qcftp_qiskit.aliases import Integers


class HarvestQueues:
    """One setting's kept shots. Each label takes its next unused one, whatever that measured."""

    def __init__(self, num_labels: int) -> None:
        self._queues: list[deque[Integers]] = [deque() for _ in range(num_labels)]
        self.sizes = np.zeros(num_labels, dtype=np.int64)

    def push(self, labels: Integers, shots: Integers, capacity: Integers) -> None:
        """Queue the columns of ``shots``, and drop those that arrive at a full queue."""
        for label in np.flatnonzero(self.sizes < capacity):
            positions = np.flatnonzero(labels == label)[: capacity[label] - self.sizes[label]]
            if len(positions):
                self._queues[label].append(shots[:, positions])
                self.sizes[label] += len(positions)

    def take(self, labels: Integers) -> Integers:
        """A shot for each of ``labels``, in their order."""
        pieces = []
        for label, count in enumerate(np.bincount(labels)):
            self.sizes[label] -= count
            while count:
                oldest = self._queues[label].popleft()
                pieces.append(oldest[:, :count])
                if count < oldest.shape[1]:
                    self._queues[label].appendleft(oldest[:, count:])
                count -= pieces[-1].shape[1]
        taken = np.empty((len(pieces[0]), len(labels)), dtype=np.int64)
        taken[:, np.argsort(labels, kind="stable")] = np.hstack(pieces)
        return taken
