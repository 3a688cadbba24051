"""Standard errors that allow for an event too rare to have been seen.

The scatter of the samples alone is zero if all of them agree. So each error counts two imagined
samples that show such an event, as Agresti and Coull's interval does for a proportion. They never
enter an estimate, and their share of its variance falls as one over the number of samples.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.results.quantities import Estimate

Statistic = Callable[[Floats], Floats]
"""A function of means. They are along the first axis, and other axes are separate cases."""

IMAGINED = 2
"""With two, an event that was never seen lies beyond two standard errors at most 6% of the time."""
RARE = 5
"""An event that was seen fewer times than this says little about its own rate or size."""
_SELDOM = 0.1
_TAIL = 2.5
"""In standard deviations: how far out an outlier is imagined."""


def mean_error(scatter: ArrayLike, count: int, step: ArrayLike) -> Floats:
    """The error of a mean, given the sum of squared deviations and the size of a rare event."""
    if count < 2:
        return np.full(np.shape(scatter), math.nan)
    squares = np.maximum(scatter, 0) + IMAGINED * np.square(step)
    return np.sqrt(squares / (count * (count - 1)))


def frequency(hits: int, count: int, bias_bound: float | None) -> Estimate:
    """The probability of something that happened in ``hits`` of ``count`` samples."""
    share = hits / count
    error = mean_error(hits * (1 - share), count, max(share, 1 - share))
    return Estimate(share, float(error), bias_bound)


def proportion(hits: int, trials: int, comparisons: int = 1) -> list[float]:
    """A share and its 95% Clopper-Pearson interval, widened if it is one of several."""
    tail = 0.025 / comparisons
    low = betaincinv(hits, trials - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return [hits / trials, float(low), float(high)]


def noise_report(figures: dict[str, Sequence[float] | None]) -> dict[str, Any]:
    """A result's ``noise``, from each figure and the ends of its 95% interval.

    Those that the circuits cannot show are ``None``.
    """
    names = ("impossible_outcomes", "pair_asymmetry", "readout_confusion", "estimated_error")
    return dict.fromkeys(names) | {
        name: each and {"estimate": float(each[0]), "interval": [float(end) for end in each[1:]]}
        for name, each in figures.items()
    }


def sign_means(flips: NDArray[np.int64], count: int, distance: float | None) -> list[Estimate]:
    """The means of variables that were −1 in ``flips`` of the samples, and +1 in the others."""
    means = 1 - 2 * flips / count
    errors = mean_error(count * (1 - means**2), count, 1 + np.abs(means))
    bias = None if distance is None else 2 * distance
    return [Estimate(*pair, bias) for pair in zip(means.tolist(), errors.tolist(), strict=True)]


def tails(values: Floats, counts: NDArray[np.int64]) -> Floats:
    """Where an outlier might fall on either side. Skewed values reach further on the long side."""
    shares = counts / counts.sum()
    mean = shares @ values
    variance, third = shares @ (values - mean) ** 2, shares @ (values - mean) ** 3
    # For rare events this ratio is one event's size, and the outlier about two at once.
    skew = 1.5 * third / variance if variance else 0.0
    sides = np.array([-1.0, 1.0])
    return mean + sides * np.maximum(_TAIL * math.sqrt(variance) + sides * skew, 0)


def jackknife(
    statistic: Statistic,
    features: Floats,
    counts: NDArray[np.int64],
    rare: Floats,
    outliers: Floats | None = None,
) -> tuple[float, float]:
    """A statistic of a histogram, and its delete-one jackknife error.

    Column j of ``features`` holds what is averaged, for the ``counts[j]`` samples of one kind. The
    imagined samples are the column of ``rare`` or ``outliers`` that would move the statistic most.
    A variance needs ``outliers``: a few samples that miss its tails understate both it and its
    error. Unless nearly all samples agree, they at most double the jackknife's variance.
    """
    count, sums = int(counts.sum()), (features @ counts)[:, None]
    value = float(statistic(sums / count)[0])
    if count < 2:
        return value, math.nan
    without = statistic((sums - features) / (count - 1))
    centre = counts @ without / count
    variance = float(counts @ (without - centre) ** 2) * (count - 1) / count
    # Where the statistic is flat in the means, this bias of a finite sample is most of its error.
    curvature = ((count - 1) * (centre - value)) ** 2

    def imagined_variance(imagined: Floats) -> float:
        return IMAGINED * float(((statistic((sums + imagined) / (count + 1)) - value) ** 2).max())

    tail = 0.0 if outliers is None else imagined_variance(outliers)
    if counts.max() < (1 - _SELDOM) * count:
        tail = min(tail, variance)
    return value, math.sqrt(variance + curvature + max(imagined_variance(rare), tail))


def with_squares(values: Floats) -> Floats:
    """The features whose means `variance_of` takes."""
    return np.array([values, values**2])


def variance_of(means: Floats) -> Floats:
    return means[1] - means[0] ** 2
