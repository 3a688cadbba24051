"""Which run occupies which lane, what the finished runs gave, and how long the rest will take."""

import numpy as np

# The earliest runs are a fair sample whether or not they have finished. This many put the
# forecast within about one percent.
_FORECAST_RUNS = 1 << 15
_TAIL_RUNS = 100


class Lanes:
    """Runs that advance together, one sweep at a time. A freed lane takes the next run.

    Results are stored by the order in which runs start. The order of finishing depends on the
    sample, so it is never exposed.
    """

    def __init__(self, num_runs: int, most_lanes: int, dtype: np.dtype) -> None:
        self.labels = np.zeros(num_runs, dtype)
        self.depths: np.ndarray = np.zeros(num_runs, np.uint8)
        self.sweeps = 0
        self.num_started = min(num_runs, most_lanes)
        self.runs = np.arange(self.num_started)
        self.births = np.zeros(self.num_started, np.int64)
        self._durations = np.zeros(min(num_runs, _FORECAST_RUNS), np.int64)
        self._is_timing = True

    def __len__(self) -> int:
        return len(self.runs)

    def finish(
        self, lanes: np.ndarray, labels: np.ndarray, depths: np.ndarray
    ) -> np.ndarray | None:
        """Record the runs in ``lanes`` and start new ones there.

        When runs are running out, spare lanes close, and the indices of the others are returned.
        """
        runs = self.runs[lanes]
        self.labels[runs] = labels
        if (needed := np.min_scalar_type(depths.max(initial=0))).itemsize > self.depths.itemsize:
            self.depths = self.depths.astype(needed)
        self.depths[runs] = depths
        if self._is_timing:
            timed = runs < len(self._durations)
            self._durations[runs[timed]] = self.sweeps - self.births[lanes[timed]]
            self._is_timing = self.runs.min() < len(self._durations)

        num_new = min(len(lanes), len(self.labels) - self.num_started)
        self.runs[lanes[:num_new]] = np.arange(self.num_started, self.num_started + num_new)
        self.births[lanes] = self.sweeps
        self.num_started += num_new
        if num_new == len(lanes):
            return None
        kept = np.delete(np.arange(len(self)), lanes[num_new:])
        self.runs, self.births = self.runs[kept], self.births[kept]
        return kept

    def expected_work(self) -> float:
        """The sweeps still needed, summed over the runs that are active or yet to start."""
        ages = self.sweeps - self.births
        remaining = expected_remaining(
            self._durations[self._durations > 0],
            ages[self.runs < len(self._durations)],
            np.append(ages, 0),
        )
        return float(remaining[:-1].sum() + remaining[-1] * (len(self.labels) - self.num_started))


def expected_remaining(
    durations: np.ndarray, unfinished_ages: np.ndarray, ages: np.ndarray
) -> np.ndarray:
    """The mean number of further sweeps for a run at each of ``ages``. It only sizes batches.

    The runs that have finished are the short ones, so their mean would be too low. This is the
    Kaplan-Meier estimate, which also counts the unfinished, joined to a geometric tail.
    """
    durations = np.sort(durations)
    observed = np.sort(np.append(durations, unfinished_ages))
    tail_start = durations[-_TAIL_RUNS] - 1 if len(durations) > _TAIL_RUNS else 0
    tail_mean = np.maximum(observed - tail_start, 0).sum() / max(np.sum(durations > tail_start), 1)
    # Too large a batch wastes shots and too small a one does not, so never extrapolate beyond
    # twice the oldest age seen.
    tail_mean = np.clip(tail_mean, 2 if observed[-1] == 0 else 1, max(observed[-1], 2))

    times, finishes = np.unique(durations[durations <= tail_start], return_counts=True)
    at_risk = len(observed) - observed.searchsorted(times)
    # The chance of still running, from each knot up to the next.
    knots = np.concatenate([[0], times, [tail_start]])
    survival = np.append(1.0, np.cumprod(1 - finishes / at_risk))
    area = np.append(0.0, np.cumsum(survival * np.diff(knots)))

    ages = np.minimum(ages, tail_start)
    piece = times.searchsorted(ages, side="right")
    area_so_far = area[piece] + survival[piece] * (ages - knots[piece])
    return (area[-1] - area_so_far + survival[-1] * tail_mean) / survival[piece]
