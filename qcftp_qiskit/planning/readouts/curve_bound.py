"""How far phase estimation's output is from the Gibbs state, from the response curve alone.

The sampler's output is g(H)/tr g(H). So the error is the distance between two curves, and can be
bounded without knowing the spectrum. ``docs/theory.md`` proves the bound.
"""

import math
from dataclasses import dataclass

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.planning.readouts.response import Response

_SEARCH_SHARES = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 3])
_PROOF_SHARES = np.append(_SEARCH_SHARES, [1.01, 1.04, 1.15, 2, 6])
"""Trial values of a, as shares of the spread of g/f where f is large."""


@dataclass(frozen=True)
class CurveBound:
    """g is close to ``scale`` times the target curve, and the mean of g is at least ``mean``."""

    trace_distance: float
    scale: float
    log_partition_error: float
    mean: float


NO_BOUND = CurveBound(math.inf, 1.0, math.inf, 0.0)


def curve_bound(response: Response, heights: Floats, decay: float, rarity: float) -> CurveBound:
    """Bound the distance to the state f(H)/tr f(H), given ``rarity`` ≥ d/tr f(H).

    On each interval f starts at its entry of ``heights`` and falls as e^(−decay·E). If
    |g/c − f| ≤ a·f + b there, the trace distance is at most (a/2 + b·rarity)/(1 − a − b·rarity).
    """
    fall, padding = decay * float(response.offsets[1] - response.offsets[0]), response.padding
    if padding and fall > 1:
        return NO_BOUND
    target, cells = heights[:, None] * np.exp(-decay * response.offsets), response.inside.shape[1]
    points = slice(padding, padding + cells + 1)
    weighty = target[:, points] >= min(1 / rarity, heights.max() / 2)
    ratios = response.values[:, points][weighty] / target[:, points][weighty]
    largest = float(ratios.max())
    scale = (largest + float(ratios.min())) / 2
    if not scale > 1e-200:
        return NO_BOUND

    misfit, shares = response.cell_bounds(scale, target), _SEARCH_SHARES
    if response.noise is not None:
        # f's own remainder: its derivatives are largest at a cell's lowest neighbour.
        misfit += (fall / 2) ** (2 * padding + 2) * target[:, :cells]
        shares = _PROOF_SHARES
    misfit, least = misfit[response.inside], target[:, points][:, 1:][response.inside]
    relative = shares * (largest / scale - 1)
    absolute = rarity * (misfit - relative[:, None] * least).max(axis=1, initial=0)
    totals = relative + absolute
    # Past 1 the bound is useless, and only has to keep growing to guide the search.
    distances = (totals - relative / 2) / np.maximum(1 - totals, 0.25)
    best = int(distances.argmin())
    total = float(totals[best])
    log_error = -math.log1p(-total) if total < 1 else math.inf
    return CurveBound(float(distances[best]), scale, log_error, max(1 - total, 0) * scale / rarity)
