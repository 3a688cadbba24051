"""Thermodynamics at any temperature from the first readings, which are of the mixed state.

Their distribution does not depend on β, so every shot counts, whether the sampler kept it or not.
That holds for ideal gates and shots that were not amplified.

A window's readings are first deconvolved. A state of energy E reads x with probability P(x | E). If
Σₓ aₓ P(x | E) is close to a curve t(E) wherever the spectrum may lie, the mean of aₓ over readings
is close to tr t(H)/d. The curves are tₖ(E) = vᵏ e^(−β(E − lowest)) for k = 0, 1, 2, where v is
E − lowest in a convenient unit. ``docs/theory/estimates.md`` has the argument.
"""

import math
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.results.error_bars import IMAGINED, RARE
from qcftp_qiskit.results.histograms import Histogram
from qcftp_qiskit.results.thermodynamics import (
    Estimates,
    WeightedReadings,
    drift_bounds,
    ratio_bounds,
)

_SELDOM_READ = 2 * RARE
_LEAST_LOG_FLOOR = -25
_FIT_POINTS_PER_BIN = 3
_PROOF_POINTS_PER_BIN = 16
_CELLS_PER_SEGMENT = 32
_HIGHEST_DERIVATIVE = 10
_UNLIKELY = 1e-2
"""Outcomes that the spectrum hardly reaches still pay this share of the price: a huge coefficient
on one of them would be an error that the readings seldom reveal."""


@dataclass(frozen=True, eq=False)
class ExactReadings:
    """Readings within ``drift`` of the eigenvalues. ``unseen`` ones might have occurred too."""

    histogram: Histogram
    unseen: list[float]
    log_dimension: float
    drift: float

    def at(self, beta: float) -> Estimates | None:
        energies = np.append(self.histogram.energies, self.unseen)
        counts = np.append(self.histogram.counts, np.zeros(len(self.unseen), dtype=int))
        excess = energies - energies.min()
        unit = float(excess.max()) or 1.0
        weighted = WeightedReadings(
            np.exp(-beta * excess) * (excess / unit) ** np.arange(3)[:, None],
            counts,
            np.where(counts < _SELDOM_READ, IMAGINED, 0.0),
            origin=float(energies.min()),
            unit=unit,
            log_scale=self.log_dimension,
            misfit=np.zeros(3),
            drift=self.drift + self.histogram.blur,
        )
        return weighted.estimates(beta) if weighted.usable else None

    def forecast_bias(self, beta: float) -> tuple[float, float]:
        """The bias bound of ln Z, and the size of the energy's. They depend on no reading."""
        return beta * self.drift, 2 * self.drift

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"histogram": self.histogram.coarsened().to_dict()}

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "ExactReadings":
        histogram = Histogram.from_dict(document["histogram"])
        return cls(histogram, document["unseen"], document["log_dimension"], document["drift"])


@dataclass(frozen=True, eq=False)
class Fit:
    """Row k of ``coefficients`` reproduces tₖ to within ``residuals[k]``·(t₀ + the floor given)."""

    coefficients: Floats
    residuals: Floats
    unit: float


@dataclass(frozen=True)
class Deconvolution:
    """How to fit the readings of a ``window``.

    Attributes:
        intervals: Disjoint and rising. They hold every energy that the window reads.
        levels: If there are any, the energy that each interval stands for. The curves are then
            constant on each interval, so it does not matter where in it an eigenvalue lies.
        ridge: The price of variance. One that is too low gives the estimates heavy tails.
    """

    window: Window
    intervals: tuple[tuple[float, float], ...]
    levels: tuple[float, ...] = ()
    ridge: float = 5e-5

    @property
    def lowest(self) -> float:
        return self.levels[0] if self.levels else self.intervals[0][0]

    def residuals(self, coefficients: Floats, beta: float, unit: float, floor: float) -> Floats:
        """Proven bounds on |Σₓ aₓ P(x | E) − tₖ(E)|/(t₀(E) + floor) over the intervals.

        A curve leaves its chord by at most step²/8 times its second derivative. That bounds each
        even derivative of the residual by the next, and the last is bounded term by term.
        """
        starts, offsets = self._segments(0.0 if self.levels else beta)
        excess = self._excess(starts, offsets) / unit
        rates, decay, sag = self._frequencies * unit, beta * unit, (offsets[1] / unit) ** 2 / 8
        coarse = np.exp(1j * np.outer(starts - self.window.origin, self._frequencies))
        fine = np.exp(1j * np.outer(self._frequencies, offsets))
        falling = np.exp(-decay * excess)
        found = []
        for power, row in enumerate(coefficients):
            series = self._correlation * np.fft.fft(row) / self.window.size
            top = self._polynomial(power, _HIGHEST_DERIVATIVE, excess[:, 1:], decay)
            bound = np.abs(series) @ rates**_HIGHEST_DERIVATIVE + top * falling[:, :-1]
            for order in range(_HIGHEST_DERIVATIVE - 2, -1, -2):
                response = ((coarse * (series * (1j * rates) ** order)) @ fine).real
                misfit = np.abs(response - self._polynomial(power, order, excess, -decay) * falling)
                bound = np.maximum(misfit[:, :-1], misfit[:, 1:]) + sag * bound
            # The phases run up to 2π·size, and each is rounded.
            rounding = 1e-15 * np.abs(series) @ (10 + 2 * np.pi * np.arange(len(series)))
            found.append(((bound + rounding) / (falling[:, 1:] + floor)).max())
        return np.array(found)

    def _excess(self, starts: Floats, offsets: Floats) -> Floats:
        """E − lowest as the curves take it, at each of the ``offsets`` from each start."""
        if not self.levels:
            return starts[:, None] + offsets - self.lowest
        inside = np.searchsorted([low for low, _ in self.intervals], starts, side="right") - 1
        return np.array(self.levels)[inside, None] - self.lowest + 0 * offsets

    def _polynomial(self, power: int, order: int, excess: Floats, rate: float) -> Floats:
        """The derivative of that ``order`` of vᵖ e^(rate·v), divided by e^(rate·v)."""
        total = np.zeros_like(excess)
        if order and self.levels:
            return total
        for lost in range(min(power, order) + 1):
            factor = math.comb(order, lost) * math.perm(power, lost) * rate ** (order - lost)
            total += factor * excess ** (power - lost)
        return total

    @cached_property
    def _frequencies(self) -> Floats:
        return 2 * self.window.time * np.arange(self.window.size, dtype=float)

    @cached_property
    def _correlation(self) -> Floats:
        """The window's autocorrelation, which turns the coefficients' spectrum into the curve's."""
        size = self.window.size
        correlation = np.fft.irfft(np.abs(np.fft.rfft(self.window.amplitudes, 2 * size)) ** 2)[
            :size
        ]
        correlation[1:] *= 2
        return correlation

    @cached_property
    def _fitted(self) -> tuple[Floats, Floats]:
        """The energies at which the fit is made, and their distributions."""
        density = _FIT_POINTS_PER_BIN / self.window.spacing
        least = 1 + max(1, 8 // len(self.intervals))
        points = np.concatenate(
            [
                np.linspace(low, high, least + int(density * (high - low)))
                for low, high in self.intervals
            ]
        )
        return points, self.window.probabilities(points)

    def _segments(self, beta: float) -> tuple[Floats, Floats]:
        """Equal stretches that cover the intervals: where each starts, and its grid's offsets."""
        step = min(
            self.window.spacing / _PROOF_POINTS_PER_BIN, 1 / (8 * beta) if beta else math.inf
        )
        widest = max(high - low for low, high in self.intervals)
        length = min(max(widest, 1e-12 * step), _CELLS_PER_SEGMENT * step)
        starts = [
            np.linspace(low, max(low, high - length), max(1, math.ceil((high - low) / length)))
            for low, high in self.intervals
        ]
        cells = max(math.ceil(length / step), _CELLS_PER_SEGMENT // len(self.intervals))
        return np.concatenate(starts), np.linspace(0, length, cells + 1)


@lru_cache(maxsize=256)  # A figure's panels ask for the same temperatures.
def fit_curves(model: Deconvolution, beta: float, floor: float) -> Fit:
    """Ridge least squares, with residuals measured against t₀ + ``floor``."""
    points, distributions = model._fitted
    excess = model._excess(points, np.zeros(1))[:, 0]
    unit = min(max(excess[-1], model.window.spacing), 1 / beta if beta else math.inf)
    falling = np.exp(-beta * excess)
    targets = falling * (excess / unit) ** np.arange(3)[:, None]
    # A constant is reproduced exactly. Leaving it out keeps ln Z/β accurate as β goes to 0.
    targets[0] -= falling[-1]
    scales = falling + floor
    own_scales = np.exp(-beta * (model.window.energies - model.lowest).clip(0)) + floor
    freedom = ((1 / scales) @ distributions + _UNLIKELY / own_scales) ** -0.5
    design = distributions * freedom / scales[:, None]
    coefficients = freedom * _ridge(design, (targets / scales).T, model.ridge).T
    coefficients[0] += falling[-1]
    return Fit(coefficients, model.residuals(coefficients, beta, unit, floor), unit)


def _ridge(design: Floats, targets: Floats, ridge: float) -> Floats:
    """The x that minimises |design·x − target|² + ridge·|x|², solved in the smaller dimension."""
    wide = len(design) < design.shape[1]
    gram = design @ design.T if wide else design.T @ design
    diagonal = np.diag_indices_from(gram)
    gram[diagonal] += ridge + 1e-12 * gram[diagonal]
    factor = scipy.linalg.cho_factor(gram)
    if wide:
        return design.T @ scipy.linalg.cho_solve(factor, targets)
    return scipy.linalg.cho_solve(factor, design.T @ targets)


@dataclass(frozen=True, eq=False)
class WindowedReadings:
    """``counts`` by outcome, where ``model`` takes each eigenvalue to be within ``drift`` of H's.

    H has an eigenvalue at or below ``ground_ceiling``, and its eigenvalues average at most
    ``mean_ceiling``. Each gives a lower bound on Z.
    """

    counts: NDArray[np.int64]
    model: Deconvolution
    ground_ceiling: float
    mean_ceiling: float
    log_dimension: float
    drift: float

    def at(self, beta: float) -> Estimates | None:
        if (fit := self._fit(beta)) is None:
            return None
        ground = self.model.window.probabilities(np.array([self.model.lowest]))[0]
        weighted = WeightedReadings(
            fit.coefficients,
            self.counts,
            IMAGINED * ground / ground.max() * (self.counts < _SELDOM_READ),
            origin=self.model.lowest,
            unit=fit.unit,
            log_scale=self.log_dimension,
            misfit=_misfit(fit),
            drift=self.drift,
        )
        return weighted.estimates(beta) if weighted.usable else None

    def forecast_bias(self, beta: float) -> tuple[float, float]:
        """The bias bound of ln Z, and the size of the energy's. They depend on no reading."""
        fit = self._fit(beta)
        if fit is None or not _misfit(fit)[0] < 0.5:
            return math.inf, math.inf
        on_log, on_mean, _ = ratio_bounds(_misfit(fit), 1, 1)
        moved = drift_bounds(beta, self.drift, fit.unit)
        return on_log + moved["log_partition"], fit.unit * on_mean + moved["energy"]

    def _fit(self, beta: float) -> Fit | None:
        """``None`` if too little is known of Z to bound the residual's effect."""
        model, ceiling = self.model, self.ground_ceiling + self.drift
        if model.levels:
            ends = zip(model.levels, model.intervals, strict=True)
            ceiling = max((level for level, (low, _) in ends if low <= ceiling), default=ceiling)
        one_state = -beta * (ceiling - model.lowest) - self.log_dimension
        log_floor = max(one_state, -beta * (self.mean_ceiling + self.drift - model.lowest))
        return (
            fit_curves(model, beta, math.exp(log_floor)) if log_floor > _LEAST_LOG_FLOOR else None
        )

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"counts": self.counts.tolist(), "model": asdict(self.model)}

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "WindowedReadings":
        stored = document["model"]
        window, intervals = Window(**stored["window"]), tuple(map(tuple, stored["intervals"]))
        model = Deconvolution(window, intervals, tuple(stored["levels"]), stored["ridge"])
        keys = ("ground_ceiling", "mean_ceiling", "log_dimension", "drift")
        return cls(np.array(document["counts"], int), model, *(document[key] for key in keys))


def _misfit(fit: Fit) -> Floats:
    # Over the spectrum t₀ averages to the true mean weight, and the floor is no larger.
    return 2 * fit.residuals
