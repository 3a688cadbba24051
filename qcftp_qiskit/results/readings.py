"""Thermodynamics at any temperature from the first readings, which are of the mixed state.

Their law does not depend on β, so every shot counts, whether the sampler kept it or not. That holds
for ideal gates and shots that were not amplified.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.results.deconvolution import Deconvolution, Fit
from qcftp_qiskit.results.error_bars import IMAGINED, RARE
from qcftp_qiskit.results.histograms import Histogram
from qcftp_qiskit.results.thermodynamics import Estimates, Weighted, drift_bounds, ratio_bounds

_SELDOM_READ = 2 * RARE
_LEAST_LOG_FLOOR = -25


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
        weighted = Weighted(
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
        ground = self.model.law(np.array([self.model.lowest]))[0]
        weighted = Weighted(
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
        return model.fit(beta, math.exp(log_floor)) if log_floor > _LEAST_LOG_FLOOR else None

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
