"""Trial runs that tell whether the bounds will meet, and how far back a sample should start.

They have random numbers of their own, so what they find cannot bias a sample. Those numbers are
fixed and the effort is counted, not timed, so every seed and machine gets the same verdict.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from qcftp_qiskit.cftp.bounding.chain import BoundingChain

RUNS = 16
WORK_FOR_A_RUN = 2 * 10**8
"""A few tenths of a second."""

_KEY = 0x70696C6F74
_FEWEST_SWEEPS, _MOST_SWEEPS = 24, 2**20
_RATIOS = (1.05, 1.1, 1.25, 1.5, 2.0, *(2.0 ** (2**power) for power in range(1, 10)))


@dataclass(frozen=True)
class Pilot:
    """What the trial runs of one chain took.

    Attributes:
        start: A number of sweeps within which most of them met.
        longest: The sweeps that the slowest took.
        work: The expected work of a sample.
    """

    start: int
    longest: int
    work: float


def sweep_limit(chain: BoundingChain, work: float = WORK_FOR_A_RUN) -> int:
    """The sweeps that ``work`` pays for: many for a small model, and few for a large one."""
    affordable = int(2 * work / chain.run(_KEY, 0, 2).work)
    return min(max(affordable, _FEWEST_SWEEPS), _MOST_SWEEPS)


def run_pilot(chain: BoundingChain, work: float = WORK_FOR_A_RUN) -> Pilot | None:
    """``None`` if some run does not meet within ``work``."""
    limit, sweeps, spent = sweep_limit(chain, work), [], 0
    for run in range(RUNS):
        trial = chain.run(_KEY, run, limit, until_met=True)
        if not trial.met:
            return None
        sweeps.append(trial.met)
        spent += trial.work
    sweeps.sort()
    start = sweeps[-2]
    return Pilot(start, sweeps[-1], spent / sum(sweeps) * start)


def rounding_bound(chain: BoundingChain, pilot: Pilot) -> float:
    """A bound on the total variation between a sample and one drawn in exact arithmetic.

    Cut the past into stretches of ``pilot.longest`` sweeps. The two samples are equal unless
    rounding changes a decision in or after the latest stretch within which the bounds meet. At
    least one stretch in four is such, unless the pilot was a fluke of probability 4⁻¹⁶.
    """
    return chain.model_rounding + 4 * pilot.longest * chain.sweep_rounding


def nearby_beta(works: Callable[[float], bool], beta: float, *, colder_too: bool) -> float:
    """A short number close to ``beta`` that ``works`` accepted, or else 0."""
    for failed, candidate in _candidates(beta, colder_too):
        if works(candidate):
            return _closest(works, candidate, failed)
    return 0.0


def _candidates(beta: float, colder_too: bool) -> Iterator[tuple[float, float]]:
    """Ever further from ``beta``, each after the one before it on the same side."""
    for last, ratio in zip((1.0, *_RATIOS), _RATIOS, strict=False):
        yield beta / last, _short(beta / ratio)
        if colder_too and ratio <= 2:
            yield beta * last, _short(beta * ratio)


def _closest(works: Callable[[float], bool], good: float, bad: float) -> float:
    while good and abs(math.log(bad) - math.log(good)) > 0.06:
        middle = _short(math.sqrt(good) * math.sqrt(bad))
        if middle in (good, bad):
            break
        good, bad = (middle, bad) if works(middle) else (good, middle)
    return good


def _short(beta: float) -> float:
    return float(f"{beta:.2g}")
