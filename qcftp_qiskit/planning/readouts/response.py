"""The response curve g(E) = Σₓ wₓ P(x | E) of a window, on a grid and between its points."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF

_SEARCH_POINTS_PER_BIN = 8
_MAX_SERIES_SIZE = 64
"""For larger windows the sum over outcomes is the faster way to g."""
_MAX_ORDER = 16
_NEGLIGIBLE = 1e-30
_CHUNK = 2**21
_EVERETT = [math.comb(2 * order, order) / 16**order for order in range(_MAX_ORDER + 1)]
"""The most that the 2k-th central differences weigh in Everett's interpolation formula."""


@dataclass(frozen=True, eq=False)
class Response:
    """g at ``offsets`` above the lower end of each interval, in one row for each interval.

    Attributes:
        inside: Which cells between neighbouring points meet their interval.
        padding: How many points at either end serve only to bound the curve in the cells.
        noise: In a proof, a bound on each value's floating-point error.
        remainder: In a proof, how far g can be from the polynomial through a cell's neighbours.
    """

    offsets: Floats
    values: Floats
    inside: NDArray[np.bool_]
    padding: int = 0
    noise: Floats | None = None
    remainder: float = 0.0

    @classmethod
    def sketch(
        cls, window: Window, weights: Floats, lower: Floats, upper: Floats, *, steep: bool
    ) -> "Response":
        """A coarse grid, to guide a search. ``steep`` says that tiny values of g matter."""
        widths = upper - lower
        if steep or window.size > _MAX_SERIES_SIZE:
            offsets, inside = _grid(window, widths, _SEARCH_POINTS_PER_BIN, 0)
            values = _sum_outcomes(window, weights, lower, offsets, _SEARCH_POINTS_PER_BIN)
            return cls(offsets, values, inside)
        widest = float(widths.max())
        cells = math.ceil(_SEARCH_POINTS_PER_BIN * widest / window.spacing) + 1
        offsets = widest / cells * np.arange(cells + 1.0)
        values = _sum_series(window, weights, lower, widest / cells, cells + 1)
        return cls(offsets, values, offsets[:-1] <= widths[:, None])

    @classmethod
    def proved(cls, window: Window, weights: Floats, lower: Floats, upper: Floats) -> "Response":
        """A fine grid with all its errors. ``weights`` has one row, or one for each interval."""
        density, widths = min(max(2**17 // window.size, 2 * _MAX_ORDER), 512), upper - lower
        # g is a trigonometric polynomial, so each derivative multiplies its bound by at most
        # 2π/spacing (Bernstein).
        turn = math.tau * min(1 / density, float(widths.max()) / window.spacing)
        remainders = [share * turn ** (2 * order) for order, share in enumerate(_EVERETT)]
        order = min(sum(each > _NEGLIGIBLE for each in remainders), _MAX_ORDER)
        offsets, inside = _grid(window, widths, density, order - 1)
        values = _sum_outcomes(window, weights, lower, offsets, density)
        # The vector of amplitudes errs by what an FFT does, in the 2-norm. The sum of positive
        # terms and the exponentials in the weights err in proportion.
        heaviest = float(weights.max())
        slip = ROUNDOFF * (8 * window.phase_qubits + 64) * math.sqrt(heaviest)
        noise = slip * (2 * np.sqrt(values) + slip) + ROUNDOFF * (window.size + 8192) * values
        return cls(offsets, values, inside, order - 1, noise, remainders[order] * heaviest)

    def cell_bounds(self, scale: float = 1.0, target: Floats | float = 0.0) -> Floats:
        """A bound on |g/scale − target| in each cell, but for the target's own remainder."""
        differences = self.values / scale - target
        if self.noise is None:
            sizes = np.abs(differences)
            return np.maximum(sizes[:, :-1], sizes[:, 1:])
        noise = self.noise / scale + 8192 * ROUNDOFF * target
        total, cells = np.full(self.inside.shape, self.remainder / scale), len(self.inside[0])
        for order in range(self.padding + 1):
            sizes = (np.abs(differences) + noise)[:, self.padding - order :]
            total += _EVERETT[order] * np.maximum(sizes[:, :cells], sizes[:, 1 : cells + 1])
            differences = np.diff(differences, 2)
            noise = noise[:, :-2] + 2 * noise[:, 1:-1] + noise[:, 2:]
        return total

    def maximum(self) -> float:
        return float(self.cell_bounds()[self.inside].max())


def _grid(
    window: Window, widths: Floats, density: int, padding: int
) -> tuple[Floats, NDArray[np.bool_]]:
    """``density`` points to an outcome, or one cell for intervals narrower than that."""
    step = min(window.spacing / density, float(widths.max()))
    cells = math.ceil(widths.max() / step) if step else 1
    offsets = step * np.arange(-padding, cells + padding + 1.0)
    return offsets, offsets[padding : padding + cells] <= widths[:, None]


def _sum_outcomes(
    window: Window, weights: Floats, lower: Floats, offsets: Floats, density: int
) -> Floats:
    """g as a sum of positive terms, which keeps its relative precision where it is tiny.

    A point ``density`` places on has the same probabilities, moved by one outcome.
    """
    size, outcomes = window.size, np.arange(window.size)
    phases = math.tau / size * outcomes
    wholes, fractions = np.divmod((lower - window.origin) / window.spacing, 1)
    fine = window.amplitudes * np.exp(1j * np.outer(offsets[:density] / window.spacing, phases))
    shifts, weights = -(-len(offsets) // density), np.atleast_2d(weights)
    values = np.empty((len(lower), shifts, len(fine)))
    most_shifts = min(shifts, _CHUNK // size)
    rows = max(1, _CHUNK // (size * max(len(fine), most_shifts)))
    for first in range(0, len(lower), rows):
        chosen = slice(first, first + rows)
        amplitudes = np.fft.fft(fine * np.exp(1j * np.outer(fractions[chosen], phases))[:, None])
        chances = (amplitudes.real**2 + amplitudes.imag**2).transpose(0, 2, 1) / size
        places = (wholes[chosen, None].astype(int) + np.arange(size + shifts - 1)) % size
        own = weights[chosen] if len(weights) > 1 else weights
        moved = sliding_window_view(np.take_along_axis(own, places, axis=1), size, axis=1)
        for shift in range(0, shifts, most_shifts):
            part = slice(shift, shift + most_shifts)
            values[chosen, part] = np.ascontiguousarray(moved[:, part]) @ chances
    return values.reshape(len(lower), -1)[:, : len(offsets)]


def _sum_series(window: Window, weights: Floats, lower: Floats, step: float, count: int) -> Floats:
    """g as a Fourier series: the window's autocorrelation times the weights' spectrum."""
    amplitudes, size = window.amplitudes, window.size
    correlation = np.correlate(amplitudes, amplitudes, "full")[size - 1 :] * (2 / size)
    correlation[0] /= 2
    frequencies = 2j * window.time * np.arange(size)
    phases = np.exp((lower - window.origin)[:, None] * frequencies)
    powers = np.empty((count, size), dtype=complex)
    powers[0], powers[1:] = 1, np.exp(step * frequencies)
    return ((correlation * np.fft.fft(weights) * phases) @ powers.cumprod(axis=0).T).real
