"""Tells a chain that cannot finish from one that is slow, by the transitions observed."""

import math

import numpy as np

from qcftp_qiskit.cftp.chains import closed_classes, laplacian, period, stationary
from qcftp_qiskit.errors import StallError

# A move counts as impossible once this many pairs in all, and this many from its start label,
# have not shown it.
PATIENCE = 10_000_000
_PATIENCE_PER_LABEL = 1_000
# A label that has been read before must also be this many of its usual gaps overdue.
_OVERDUE_GAPS = 30
_MOST_LISTED = 8
# A label is out of a walk's reach if getting there takes more steps than this on average.
_LONGEST_WALK = 1_000_000
# Until a label is well observed, each of its moves is credited with this many extra sightings.
_BENEFIT_OF_DOUBT = 3


def _listed(items: list) -> str:
    shown = ", ".join(map(str, items[:_MOST_LISTED]))
    return shown if len(items) <= _MOST_LISTED else f"{shown} and {len(items) - _MOST_LISTED} more"


def _hardest_to_reach(chain: np.ndarray) -> tuple[int, float]:
    """The label with the longest mean hitting time from the worst start, and that time."""
    reached_by_all = closed_classes(chain > 0)[0]
    if len(reached_by_all) < len(chain):
        return int(np.setdiff1d(np.arange(len(chain)), reached_by_all)[-1]), math.inf
    distribution = stationary(chain)
    if distribution.min() * _LONGEST_WALK < 1:
        # The mean return time is too long already, and the formula below would lose precision.
        return int(distribution.argmin()), 1 / max(float(distribution.min()), 1e-300)
    fundamental = np.linalg.pinv(laplacian(chain) + distribution, rcond=0)
    steps = np.abs(fundamental.diagonal() - fundamental).max(axis=0) / distribution
    return int(steps.argmax()), float(steps.max())


class StallWatch:
    """Counts the pairs fed to an engine and raises ``StallError`` on the evidence."""

    def __init__(self, leave_probabilities: np.ndarray) -> None:
        num_labels = len(leave_probabilities)
        self.num_pairs = 0
        self._leave = leave_probabilities
        self._reads = np.zeros(num_labels, np.int64)
        self._last_read = np.zeros(num_labels, np.int64)
        self._transitions = np.zeros((num_labels, num_labels), np.int64)
        self._next_review = 0.0

    def count_reads(self, groups: dict[int, np.ndarray]) -> None:
        sizes = [len(ends) for ends in groups.values()]
        self.num_pairs += sum(sizes)
        self._reads[list(groups)] += sizes
        self._last_read[list(groups)] = self.num_pairs

    def count_transitions(self, groups: dict[int, np.ndarray]) -> bool:
        """Says whether a check is due: at geometric intervals, which keeps their cost small."""
        for label, ends in groups.items():
            self._transitions[label] += np.bincount(ends, minlength=len(self._leave))
        if self.num_pairs < self._next_review:
            return False
        self._next_review = 1.25 * self.num_pairs
        if self.num_pairs < PATIENCE:
            self._next_review = min(4 * self.num_pairs, PATIENCE)
        return True

    def check_reads(self, is_awaited: np.ndarray) -> None:
        """Raise if a label that the engine is waiting for has stopped coming, or never came."""
        silence = self.num_pairs - self._last_read
        usual_gap = self._last_read / np.maximum(self._reads, 1)
        missing = is_awaited & (silence >= np.maximum(PATIENCE, _OVERDUE_GAPS * usual_gap))
        if missing.any():
            labels = np.flatnonzero(missing).tolist()
            raise StallError(
                f"A label is never read: none of the last {silence[missing].min():,} pairs "
                f"started at label {_listed(labels)}, and the engine needs transitions out of "
                "every label. Merge it with a neighbouring label, or remove it if it cannot occur."
            )

    def check_coalescence(self) -> None:
        """Raise if trajectories from different labels can never meet."""
        if self.num_pairs < PATIENCE:
            return
        moves = self._moves()
        classes = self._check_connected(moves)
        if classes and (length := period(moves, classes[0])) > 1:
            raise StallError(
                f"The label chain is periodic, with period {length} in {self.num_pairs:,} pairs, "
                "so it cannot coalesce. Add a lazy move that sometimes leaves the state alone."
            )

    def check_cover(self) -> None:
        """Raise if a walk would practically never visit every label."""
        self._check_connected(self._moves())
        label, steps = _hardest_to_reach(self._chain(is_doubted=~self._is_well_observed()))
        if steps > _LONGEST_WALK:
            raise StallError(
                f"The cover-time method must walk to every label, but label {label} is out of "
                f"reach: judging by {self.num_pairs:,} pairs, getting there takes more than "
                f"{_LONGEST_WALK:,} steps. Use the voter method, or a higher temperature."
            )

    def estimated_chain(self) -> np.ndarray:
        """The transition matrix as observed, holds included, with every move left possible."""
        return self._chain(is_doubted=np.ones(len(self._leave), bool))

    def _chain(self, *, is_doubted: np.ndarray) -> np.ndarray:
        counts = self._transitions + _BENEFIT_OF_DOUBT * is_doubted[:, None]
        return counts * (self._leave / counts.sum(axis=1))[:, None] + np.diag(1 - self._leave)

    def _moves(self) -> np.ndarray:
        return (self._transitions > 0) | np.diag(self._leave < 1)

    def _is_well_observed(self) -> np.ndarray:
        return (self._reads >= _PATIENCE_PER_LABEL) & (self.num_pairs >= PATIENCE)

    def _check_connected(self, moves: np.ndarray) -> list[np.ndarray]:
        """The closed class, if one is established. Raises if several are."""
        is_well_observed = self._is_well_observed()
        classes = [members for members in closed_classes(moves) if is_well_observed[members].all()]
        if len(classes) > 1:
            names = ["{" + _listed(members.tolist()) + "}" for members in classes]
            raise StallError(
                f"The label chain is disconnected: none of {self.num_pairs:,} pairs left any of "
                f"the closed classes {_listed(names)}. Add moves that connect them, or raise the "
                "temperature if a barrier separates them."
            )
        return classes
