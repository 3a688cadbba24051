"""Coefficients that undo a phase-estimation window, and a proof of how well they do.

A state of energy E reads x with probability P(x | E). If Σₓ aₓ P(x | E) is close to a curve t(E)
wherever the spectrum may lie, the mean of aₓ over readings of the mixed state is close to
tr t(H)/d. The curves are tₖ(E) = vᵏ e^(−β(E − lowest)) for k = 0, 1, 2, where v is E − lowest in a
convenient unit. ``docs/theory/estimates.md`` has the argument.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.linalg

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.readouts import Window

_FIT_POINTS_PER_BIN = 3
_PROOF_POINTS_PER_BIN = 16
_CELLS_PER_SEGMENT = 32
_HIGHEST_DERIVATIVE = 10
_UNLIKELY = 1e-2
"""Outcomes that the spectrum hardly reaches still pay this share of the price: a huge coefficient
on one of them would be an error that the readings seldom reveal."""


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

    def law(self, energies: Floats) -> Floats:
        """P(x | E), with a row for each energy."""
        turns = np.exp(1j * np.outer(energies - self.window.origin, self._frequencies))
        return np.abs(np.fft.fft(self.window.amplitudes * turns)) ** 2 / self.window.size

    def fit(self, beta: float, floor: float) -> Fit:
        """Ridge least squares, with residuals measured against t₀ + ``floor``."""
        return _fit(self, beta, floor)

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
        """The energies at which the fit is made, and their laws."""
        density = _FIT_POINTS_PER_BIN / self.window.spacing
        least = 1 + max(1, 8 // len(self.intervals))
        points = np.concatenate(
            [
                np.linspace(low, high, least + int(density * (high - low)))
                for low, high in self.intervals
            ]
        )
        return points, self.law(points)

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
def _fit(model: Deconvolution, beta: float, floor: float) -> Fit:
    points, laws = model._fitted
    excess = model._excess(points, np.zeros(1))[:, 0]
    unit = min(max(excess[-1], model.window.spacing), 1 / beta if beta else math.inf)
    falling = np.exp(-beta * excess)
    targets = falling * (excess / unit) ** np.arange(3)[:, None]
    # A constant is reproduced exactly. Leaving it out keeps ln Z/β accurate as β goes to 0.
    targets[0] -= falling[-1]
    scales = falling + floor
    own_scales = np.exp(-beta * (model.window.energies - model.lowest).clip(0)) + floor
    freedom = ((1 / scales) @ laws + _UNLIKELY / own_scales) ** -0.5
    design = laws * freedom / scales[:, None]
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
