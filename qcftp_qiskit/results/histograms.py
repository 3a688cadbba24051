"""How often each energy was seen, and the thermodynamics that thermal samples' energies give."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.results.error_bars import (
    IMAGINED,
    jackknife,
    mean_error,
    tails,
    variance_of,
    with_squares,
)
from qcftp_qiskit.results.quantities import Estimate, affine
from qcftp_qiskit.results.thermodynamics import Estimates, WeightedReadings, entropy_from

_MOST_LEVELS = 4096
_LEAST_EFFECTIVE_SHARE = 0.5
_LEAST_EFFECTIVE_SAMPLES = 50


@dataclass(frozen=True, eq=False)
class Histogram:
    """``counts`` at rising ``energies``, each within ``blur`` of those it stands for."""

    energies: Floats
    counts: NDArray[np.int64]
    blur: float = 0.0

    @classmethod
    def of(cls, energies: Floats, counts: NDArray[np.int64]) -> "Histogram":
        """Equal energies are joined. Those that cannot occur, which are +∞, are left out."""
        kept = (counts > 0) & np.isfinite(energies)
        levels, index = np.unique(energies[kept], return_inverse=True)
        return cls(levels, np.bincount(index, counts[kept], len(levels)).astype(np.int64))

    def coarsened(self, most: int = _MOST_LEVELS) -> "Histogram":
        """At most that many levels. Each is the mean of those in one bin, so the mean stays."""
        if len(self.energies) <= most:
            return self
        excess = self.energies - self.energies[0]
        bins = (excess * ((most - 1) / excess[-1])).astype(int)
        _, firsts, index = np.unique(bins, return_index=True, return_inverse=True)
        counts = np.add.reduceat(self.counts, firsts)
        means = np.add.reduceat(self.counts * excess, firsts) / counts
        moved = float(np.abs(means[index] - excess).max())
        return Histogram(self.energies[0] + means, counts, self.blur + moved)

    def to_dict(self) -> dict:
        return {
            "energies": self.energies.tolist(),
            "counts": self.counts.tolist(),
            "blur": self.blur,
        }

    @classmethod
    def from_dict(cls, document: dict) -> "Histogram":
        energies, counts = np.array(document["energies"], float), np.array(document["counts"], int)
        return cls(energies, counts, document["blur"])


class EnergyTally:
    """Gathers energies. Past 65,536 distinct ones, they are rounded to ever coarser powers of 2."""

    _MOST = 2**16

    def __init__(self) -> None:
        self.histogram = Histogram(np.empty(0), np.empty(0, dtype=np.int64))

    def add(self, energies: Floats, counts: NDArray[np.int64] | None = None) -> None:
        old = self.histogram
        counts = np.append(old.counts, np.ones(len(energies), int) if counts is None else counts)
        energies, grid = np.append(old.energies, energies), old.blur
        while True:
            new = Histogram.of(np.rint(energies / grid) * grid if grid else energies, counts)
            if len(new.energies) <= self._MOST:
                # Half of each grid so far adds up to less than the last.
                self.histogram = Histogram(new.energies, new.counts, grid)
                return
            grid = 2 * grid or 2.0 ** np.floor(np.log2(np.ptp(new.energies) / self._MOST))
            energies, counts, grid = new.energies, new.counts, float(grid)


@dataclass(frozen=True, eq=False)
class EnergySamples:
    """Energies drawn at ``beta``, from a state within the trace ``distance`` of the Gibbs state.

    Attributes:
        norm: No energy is larger in size.
        step: The most that flipping one qubit changes the energy.
        log_partition: ln Z at ``beta``, estimated without these samples.
    """

    histogram: Histogram
    beta: float
    norm: float
    step: float
    distance: float
    log_partition: Estimate | None

    def estimates(self) -> Estimates:
        energies, counts, blur = self.histogram.energies, self.histogram.counts, self.histogram.blur
        count = int(counts.sum())
        mean = energies[0] + counts @ (energies - energies[0]) / count
        deviations = energies - mean
        ends = np.array([-self.norm, self.norm]) - mean
        near = np.clip([-self.step, self.step], *ends)
        error = mean_error(counts @ deviations**2, count, np.abs(near).max())
        slack = self.distance + 1e-14
        energy = affine(Estimate(mean, float(error), slack * 2 * self.norm + blur), 1)
        found = {"energy": energy}
        if count > 1:
            far = np.clip(tails(deviations, counts), *ends)
            variance, spread = jackknife(
                variance_of, with_squares(deviations), counts, with_squares(near), with_squares(far)
            )
            bias = slack * (2 * self.norm) ** 2 + blur * (2 * abs(variance) ** 0.5 + blur)
            unbiased = count / (count - 1)
            found["heat_capacity"] = affine(
                Estimate(variance, spread, bias), self.beta**2 * unbiased
            )
        if self.log_partition:
            found["log_partition"] = self.log_partition
            found["entropy"] = entropy_from(self.log_partition, energy, self.beta)
        return found

    def at(self, beta: float) -> Estimates | None:
        """By reweighting, or ``None`` where too few samples would carry the weight."""
        seen = self.histogram.energies
        beyond = np.clip([seen[0] - self.step, seen[-1] + self.step], -self.norm, self.norm)
        energies, counts = np.append(seen, beyond), np.append(self.histogram.counts, [0, 0])
        origin = float(seen @ self.histogram.counts / counts.sum())
        exponents = (self.beta - beta) * (energies - origin)
        weights = np.exp(exponents - exponents.max())
        imagined = np.append(np.zeros(len(seen)), IMAGINED * (beyond != seen[[0, -1]]))
        # What was not seen counts against the samples, or a frozen state would seem to reach any β.
        effective = (counts @ weights) ** 2 / (counts @ weights**2 + (imagined * weights**2).max())
        if effective < max(_LEAST_EFFECTIVE_SHARE * counts.sum(), _LEAST_EFFECTIVE_SAMPLES):
            return None
        unit = self.norm or 1.0
        coefficients = weights * ((energies - origin) / unit) ** np.arange(3)[:, None]
        anchor = self.log_partition.mean if self.log_partition else 0.0
        scale = anchor + self.beta * origin + float(exponents.max())
        misfit = self.distance * np.ptp(coefficients, axis=1) * counts.sum() / (counts @ weights)
        weighted = WeightedReadings(
            coefficients, counts, imagined, origin, unit, scale, misfit, self.histogram.blur
        )
        return self._anchored(weighted.estimates(beta)) if weighted.usable else None

    def _anchored(self, found: Estimates) -> Estimates:
        """Reweighting gives only the change in ln Z, so the errors at ``beta`` are added."""
        for name in ("log_partition", "entropy"):
            change, anchor = found.pop(name), self.log_partition
            if anchor:
                bias = (change.bias_bound or 0) + (anchor.bias_bound or 0)
                error = float(np.hypot(change.stderr, anchor.stderr))
                found[name] = replace(change, stderr=error, bias_bound=bias)
        return found

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "histogram": self.histogram.coarsened().to_dict(),
            "log_partition": self.log_partition and self.log_partition.to_dict(),
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "EnergySamples":
        log_z = document["log_partition"] and Estimate.from_dict(document["log_partition"])
        numbers = {key: document[key] for key in ("beta", "norm", "step", "distance")}
        return cls(Histogram.from_dict(document["histogram"]), **numbers, log_partition=log_z)
