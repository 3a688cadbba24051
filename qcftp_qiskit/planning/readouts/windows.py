"""The search for a window of a given size.

Over a range of energies the best window depends on the problem only through β times the width,
Z/d and the error allowed. So the long search is made for the nearest problem on a coarse grid of
those three, and is remembered. A short one then fits its result to the real problem. The window
is the same whether or not anything was remembered.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import product

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.planning.readouts.error_models import WeightedModel
from qcftp_qiskit.spectrum.bounds import SpectralBounds
from qcftp_qiskit.spectrum.coverings import Covering

Measure = Callable[[Window], float]
_Point = tuple[float, ...]
"""The share of the phase circle that the spectrum fills, the share of the rest that lies below
it, and the Kaiser parameter unless there is no taper."""

_LIMITS = np.array([(0.05, 0.97), (0.02, 0.95), (0.0, 12.0)])
_HOPELESS = 30
"""Fitting gains less than this factor in the error."""
_MAX_FULL_SEARCH = 2**15
"""Outcomes times levels, beyond which trying each fill with each taper takes seconds."""
_TINY_TAILS = math.log(1e7)


def window_over_range(
    phase_qubits: int,
    coldest: WeightedModel,
    error: Measure,
    *,
    target: float,
    textbook: bool,
    least_width: float,
) -> Window:
    """The window that takes fewest shots within the ``target`` error, or else errs least."""
    width = max(coldest.bounds.width, least_width)
    start, typical_error = _typical_point(
        phase_qubits,
        2 ** (round(4 * math.log2(max(coldest.beta * width, 1e-9))) / 4),
        round(2 * coldest.log_rarity) / 2,
        2 ** (round(2 * math.log2(target)) / 2),
        textbook,
    )
    search = _Search(phase_qubits, coldest.bounds.lower, width, error, coldest.log_overhead, target)
    if min(typical_error, search.error_at(start)) > _HOPELESS * target:
        return search.window_at(start)
    search.descend(search.penalised_shots, start, 70, reach=0.03)
    if search.error_at(search.best) > target:
        search.descend(search.log_error, search.best, 100, reach=0.05, until_met=True)
        if search.error_at(search.best) <= target:
            search.descend(search.penalised_shots, search.best, 100, reach=0.03)
    return search.window_at(search.best)


@lru_cache(maxsize=1024)
def _typical_point(
    phase_qubits: int, coldness: float, log_rarity: float, target: float, textbook: bool
) -> tuple[_Point, float]:
    """The best point and its error for a spectrum in [0, 1], at β = ``coldness``."""
    bounds = SpectralBounds(0.0, 1.0, 1.0, "", math.inf, 1.0, ((-log_rarity, 0.0),))
    model, size = WeightedModel(coldness, bounds), 1 << phase_qubits
    error = partial(model.readout_term, drift=0.0, proof=False)
    search = _Search(phase_qubits, 0.0, 1.0, error, model.log_overhead, target)
    depth = log_rarity - math.log(target)
    spares, shares, shapes = [6.0, 10.0], [0.3, 0.5], [1.0, 1.8, 2.6, 4.0]
    if depth > _TINY_TAILS:
        # The tails fall as e^(−2πα), and the main lobe needs about α outcomes on either side.
        shapes = [min(factor * depth / math.tau, _LIMITS[2, 1]) for factor in (1.05, 1.2, 1.4)]
        spares = [factor * shapes[1] for factor in (1.7, 2.2, 3)]
        shares = [0.2, 0.3, 0.5]
    fills = sorted({0.4, 0.6, 0.8, *(min(max(1 - spare / size, 0.2), 0.95) for spare in spares)})
    start = min(product(*(fills, shares, shapes)[: 3 - textbook]), key=search.error_at)
    evaluations = 30 if textbook else 150
    search.descend(search.log_error, start, evaluations, reach=0.08, until_met=True)
    if search.error_at(search.best) <= target:
        for reach in (0.15, 0.05):
            search.descend(search.penalised_shots, search.best, evaluations, reach=reach)
    return search.best, search.error_at(search.best)


@dataclass
class _Search:
    """Keeps the error of every point that it has tried."""

    phase_qubits: int
    lower: float
    width: float
    error: Measure
    shots: Measure
    target: float
    _errors: dict[_Point, float] = field(default_factory=dict)

    @property
    def best(self) -> _Point:
        met = [point for point, error in self._errors.items() if error <= self.target]
        if met:
            return min(met, key=lambda point: self.shots(self.window_at(point)))
        return min(self._errors, key=self.error_at)

    def window_at(self, point: _Point) -> Window:
        fill, share, shape = (*point, 0.0)[:3]
        period = self.width / fill
        origin = self.lower - share * (period - self.width)
        return Window(self.phase_qubits, shape, origin, period / (1 << self.phase_qubits))

    def error_at(self, point: _Point) -> float:
        if point not in self._errors:
            self._errors[point] = min(max(self.error(self.window_at(point)), 1e-15), 1e100)
        return self._errors[point]

    def log_error(self, point: _Point) -> float:
        return math.log(self.error_at(point))

    def penalised_shots(self, point: _Point) -> float:
        excess = self.log_error(point) - math.log(0.99 * self.target)
        return self.shots(self.window_at(point)) + 5 * max(0, excess)

    def descend(
        self,
        objective: Callable[[_Point], float],
        start: _Point,
        evaluations: int,
        *,
        reach: float,
        until_met: bool = False,
    ) -> None:
        """Nelder and Mead's search. Its first steps are the share ``reach`` of each value."""

        def stop(intermediate_result: OptimizeResult) -> None:
            if until_met and intermediate_result.fun <= math.log(self.target):
                raise StopIteration

        # The fill's steps are shares of the room that it leaves, which may be small.
        steps = reach * np.array([-2 * min(start[0], 1 - start[0]), start[1], max(start[-1], 1)])
        simplex = np.vstack([start, start + np.diag(steps[: len(start)])])
        minimize(
            lambda point: objective(tuple(point.tolist())),
            np.array(start),
            method="Nelder-Mead",
            bounds=_LIMITS[: len(start)],
            callback=stop,
            options={
                "maxfev": evaluations,
                "xatol": 1e-2,
                "fatol": 3e-3,
                "initial_simplex": simplex,
            },
        )


def window_over_covering(
    phase_qubits: int, covering: Covering, error: Measure, *, textbook: bool, least_width: float
) -> Window:
    """The window that errs least, among some that put the lowest level on an outcome."""
    size = 1 << phase_qubits
    width = max(float(covering.upper[-1] - covering.lower[0]), least_width)
    # The best fill leaves as much room around the back of the circle as between two intervals.
    fills = {0.5, 0.75, 0.9, min(max(width / (width + covering.gap), 0.1), 0.97)}
    shapes = (0.0,) if textbook else (0.0, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0)
    frames = []
    for fill in sorted(fills):
        spacing = width / (fill * size)
        middle = (covering.lower[0] + covering.upper[-1]) / 2
        below = max(0, round(size / 2 - (middle - covering.centres[0]) / spacing - 0.25))
        origin = float(covering.centres[0]) - below * spacing
        frames.append(Window(phase_qubits, shapes[len(shapes) // 3], origin, spacing))
    if size * len(covering.lower) > _MAX_FULL_SEARCH:
        frames = [min(frames, key=error)]
    return min((replace(frame, shape=shape) for frame in frames for shape in shapes), key=error)
