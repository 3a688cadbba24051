"""Figures of a Markov chain given as a row-stochastic matrix, or by its possible ``moves``.

Low temperatures give probabilities near the limits of a float, so these functions avoid
subtracting from 1 wherever they can.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from qcftp_qiskit.errors import InputError

_MOST_EXACT_LABELS = 8
# 2**1023 is the largest power of two that a float holds.
_MOST_SQUARINGS = 1023
_SIMULATED_RUNS = 400


def stationary(matrix: ArrayLike) -> np.ndarray:
    """The stationary distribution, by Grassmann, Taksar and Heyman's subtraction-free elimination.

    Transient labels get 0. Raises ``InputError`` if the distribution is not unique.
    """
    chain = _checked(matrix)
    classes = closed_classes(chain > 0)
    if len(classes) > 1:
        raise InputError(
            "The chain has no unique stationary distribution: its closed classes are "
            f"{[members.tolist() for members in classes]}. Add moves that connect them."
        )
    reduced = chain[np.ix_(classes[0], classes[0])]
    outflow = np.zeros(len(reduced))
    for last in range(len(reduced) - 1, 0, -1):
        outflow[last] = reduced[last, :last].sum()
        if outflow[last] > 0:
            exits = reduced[last, :last] / outflow[last]
            reduced[:last, :last] += np.outer(reduced[:last, last], exits)
    weights = np.ones(1)
    for last in range(1, len(reduced)):
        weights = np.append(weights * outflow[last], weights @ reduced[:last, last])
        weights /= weights.sum()
    distribution = np.zeros(len(chain))
    distribution[classes[0]] = weights
    return distribution


def spectral_gap(matrix: ArrayLike) -> float:
    """The absolute gap: 1 minus the second largest modulus of an eigenvalue."""
    chain = _checked(matrix)
    if not coalesces(chain > 0):
        return 0.0
    moduli = np.sort(np.append(np.abs(np.linalg.eigvals(chain)), 0))
    return max(0.0, float(1 - moduli[-2]))


def mixing_time(matrix: ArrayLike) -> int | None:
    """The paper's t_mix: the least n ≥ 1 with ‖πⁿ(i, ·) − μ‖₁ ≤ 2/e for every start i.

    None if the chain never mixes.
    """
    chain = _checked(matrix)
    if not coalesces(chain > 0):
        return None
    distribution = stationary(chain)

    def is_mixed(power: np.ndarray) -> bool:
        return bool(np.abs(power - distribution).sum(axis=1).max() <= 2 / math.e)

    powers = [chain]
    while not is_mixed(powers[-1]):
        if len(powers) > _MOST_SQUARINGS:
            return None
        powers.append(_product(powers[-1], powers[-1]))
    # The distance never grows, so the last unmixed time can be found one binary digit at a time.
    steps, reached = 0, np.eye(len(chain))
    for digit in reversed(range(len(powers) - 1)):
        further = _product(reached, powers[digit])
        if not is_mixed(further):
            steps, reached = steps + (1 << digit), further
    return steps + 1


def kappa(matrix: ArrayLike) -> float:
    """The paper's κ: the 1-norm of (1 − π + π^∞)⁻¹ on vectors that sum to zero.

    The supremum is reached at the difference of two labels. Infinite for a disconnected chain.
    """
    chain = _checked(matrix)
    if len(closed_classes(chain > 0)) > 1:
        return math.inf
    generator = laplacian(chain)
    # Any multiple of π^∞ gives the same differences of rows. This one keeps a slow chain's
    # small rates from being rounded away.
    scale = generator.max() or 1.0
    try:
        fundamental = np.linalg.inv(generator / scale + stationary(chain))
    except np.linalg.LinAlgError:
        return math.inf
    spread = max(float(np.abs(fundamental - row).sum(axis=1).max()) for row in fundamental)
    return spread / 2 / float(scale)


def coupon_collector(probabilities: ArrayLike) -> float:
    """The paper's φ(H): the mean number of shots until every label has been read.

    It is ∫₀^∞ [1 − Πᵢ(1 − e^(−qᵢs))] ds. The probabilities q may sum to less than 1, when some
    shots give no label.
    """
    rates = np.asarray(probabilities, dtype=float)
    if rates.ndim != 1 or rates.size == 0 or not np.all(rates >= 0) or rates.sum() > 1 + 1e-6:
        raise InputError(f"Expected probabilities that sum to at most 1, got {rates}.")
    rarest = float(rates.min())
    if rarest == 0:
        return math.inf
    # In log s the integrand is smooth and dies at both ends, so the trapezoid rule converges
    # exponentially however unequal the rates are. Time is in units of the rarest label's wait.
    step = 1 / 32
    log_times = np.arange(-36, math.log(40 + math.log(len(rates))), step)
    all_read = np.ones(len(log_times))
    for log_rate in np.log(rates) - math.log(rarest):
        all_read *= -np.expm1(-np.exp(np.minimum(log_times + log_rate, 10)))
    return float(step * np.exp(log_times) @ (1 - all_read)) / rarest


def expected_depth(matrix: ArrayLike) -> float:
    """The mean number of columns that a voter run takes. Infinite if it never coalesces.

    Independent columns have the same distribution in either order, so the depth is distributed as
    the time until walkers from all labels have merged, going forwards.

    Exact up to 8 labels. Above that it is an estimate from a simulation with a fixed seed.
    """
    chain = _checked(matrix)
    if not coalesces(chain > 0):
        return math.inf
    if len(chain) <= _MOST_EXACT_LABELS:
        return exact_depth(chain)
    mixing = mixing_time(chain)
    if mixing is None:
        return math.inf
    # A slow chain is watched every few steps only, which bounds the work.
    squarings = max(0, mixing.bit_length() - 7)
    for _ in range(squarings):
        chain = _product(chain, chain)
    return simulated_depth(chain) * 2.0**squarings


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The product of stochastic matrices, rescaled so that rounding cannot build up."""
    product = first @ second
    return product / product.sum(axis=1, keepdims=True)


def _checked(matrix: ArrayLike) -> np.ndarray:
    chain = np.asarray(matrix, dtype=float)
    if chain.ndim != 2 or chain.shape[0] != chain.shape[1] or chain.size == 0:
        raise InputError(f"Expected a square transition matrix, got shape {chain.shape}.")
    sums = chain.sum(axis=1)
    if not (chain.min() >= -1e-9 and np.abs(sums - 1).max() <= 1e-6):
        raise InputError(
            "Expected non-negative rows that sum to 1, got a least entry of "
            f"{chain.min():.3g} and sums from {sums.min():.9g} to {sums.max():.9g}."
        )
    return np.maximum(chain, 0) / sums[:, None]


@cache
def _subset_tables(num_labels: int) -> tuple[np.ndarray, np.ndarray]:
    """For subsets as bit masks: [j, S, T] is 1 if T = S ∪ {j}, and the subsets of two or more."""
    subsets = np.arange(1 << num_labels)
    unions = subsets | (1 << np.arange(num_labels))[:, None]
    return (unions[:, :, None] == subsets).astype(float), subsets[np.bitwise_count(subsets) > 1]


def exact_depth(chain: np.ndarray) -> float:
    """Solve the chain on the sets of occupied labels."""
    if len(chain) == 1:
        return 0.0
    unions, unmerged = _subset_tables(len(chain))
    # Row S is the distribution of the image of S, built up one member at a time.
    images = np.eye(1, 1 << len(chain))
    for add_successor in np.tensordot(chain, unions, 1):
        images = np.vstack([images, images @ add_successor])
    system = laplacian(images)[np.ix_(unmerged, unmerged)]
    try:
        depth = float(np.linalg.solve(system, np.ones(len(unmerged)))[-1])
    except np.linalg.LinAlgError:
        return math.inf
    # Only a depth beyond the precision of a float can make the solution negative or NaN.
    return depth if depth > 0 else math.inf


def simulated_depth(chain: np.ndarray) -> float:
    """The mean over a few hundred simulated runs, with a fixed seed."""
    num_labels = len(chain)
    rng = np.random.default_rng(0)
    # Row i's cumulative sums are shifted into [i, i + 1], so that one search serves every walker.
    thresholds = (np.minimum(chain.cumsum(axis=1), 1) + np.arange(num_labels)[:, None]).ravel()
    runs, labels = np.divmod(np.arange(_SIMULATED_RUNS * num_labels), num_labels)
    columns = 0
    while len(runs):
        columns += int(np.count_nonzero(np.bincount(runs)))
        labels = thresholds.searchsorted(labels + rng.random(len(labels))) % num_labels
        runs, labels = np.divmod(np.unique(runs * num_labels + labels), num_labels)
        is_unmerged = np.bincount(runs)[runs] > 1
        runs, labels = runs[is_unmerged], labels[is_unmerged]
    return float(columns / _SIMULATED_RUNS)


def distances(moves: np.ndarray, source: int) -> np.ndarray:
    """The fewest moves from ``source`` to each label, or −1 where there is no path."""
    distance = np.full(len(moves), -1)
    frontier = np.array([source])
    steps = 0
    while len(frontier):
        distance[frontier] = steps
        frontier = np.flatnonzero(moves[frontier].any(axis=0) & (distance < 0))
        steps += 1
    return distance


def closed_classes(moves: np.ndarray) -> list[np.ndarray]:
    """The sets of labels that reach each other and nothing else, by lowest label."""
    classes = []
    undecided = np.ones(len(moves), bool)
    while undecided.any():
        label = int(undecided.argmax())
        ahead, behind = distances(moves, label) >= 0, distances(moves.T, label) >= 0
        if behind[ahead].all():
            classes.append(np.flatnonzero(ahead))
        # Whatever leads to this label is in its class or is transient.
        undecided &= ~behind
    return classes


def period(moves: np.ndarray, members: np.ndarray) -> int:
    """The greatest common divisor of the cycle lengths in one closed class."""
    inside = moves[np.ix_(members, members)]
    distance = distances(inside, 0)
    starts, ends = np.nonzero(inside)
    return int(np.gcd.reduce(distance[starts] + 1 - distance[ends]))


def coalesces(moves: np.ndarray) -> bool:
    """Whether there is one closed class, and it is aperiodic."""
    # That holds exactly when all labels can reach some one label in equally many moves.
    if moves.all(axis=0).any():
        return True
    classes = closed_classes(moves)
    return len(classes) == 1 and period(moves, classes[0]) == 1


def laplacian(chain: np.ndarray) -> np.ndarray:
    """1 − π, with the diagonal summed from the other entries so that tiny rates survive."""
    rates = chain - np.diag(chain.diagonal())
    return np.diag(rates.sum(axis=1)) - rates
