"""ln Z, the energy and the variance, and the quantities that follow from them.

Energies and ln Z leave out the Hamiltonian's constant until `reported` puts it back: it would only
cancel in the entropy and the heat capacity, and take their precision with it.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.results.quantities import Estimate, affine

Estimates = dict[str, Estimate]

_SAFETY = 3
"""Standard errors by which the variance is raised before it enters a bound."""


@dataclass(frozen=True, eq=False)
class WeightedReadings:
    """Readings whose coefficients aₖ average to ⟨vᵏ⟩·Z/e^``log_scale``, for E = origin + unit·v.

    Attributes:
        coefficients: A row for each of k = 0, 1, 2, and a column for each kind of reading.
        counts: The readings of each kind.
        imagined: Readings that enter the errors only. The kind that matters most counts.
        misfit: For each k, how far the mean of aₖ can be off, over the true mean for k = 0.
        drift: How far each energy that was read can be from one of H.
    """

    coefficients: Floats
    counts: NDArray[np.int64]
    imagined: Floats
    origin: float
    unit: float
    log_scale: float
    misfit: Floats
    drift: float

    @property
    def usable(self) -> bool:
        return bool(self.coefficients[0] @ self.counts > 0 and self.misfit[0] < 0.5)

    def estimates(self, beta: float) -> Estimates:
        """By the delta method: each reading's influence on each formula."""
        weight, first, second = self.coefficients
        total, shots = weight @ self.counts, self.counts.sum()
        mean, square = first @ self.counts / total, second @ self.counts / total
        variance, decay = square - mean**2, beta * self.unit
        on_log = weight / total - 1 / shots
        on_mean = (first - mean * weight) / total
        on_variance = (second - square * weight) / total - 2 * mean * on_mean
        log_error, mean_error, entropy_error, variance_error = (
            self._error(each) for each in (on_log, on_mean, on_log + decay * on_mean, on_variance)
        )

        log_bias, mean_bias, variance_bias = ratio_bounds(self.misfit, mean, square)
        most = max(variance, 0) + variance_bias + _SAFETY * variance_error
        moved = drift_bounds(beta, self.drift, self.unit * math.sqrt(most))
        log_mean = math.log(total / shots)
        log_z = Estimate(log_mean, log_error, log_bias + moved["log_partition"])
        energy = Estimate(mean, mean_error, mean_bias + moved["energy"] / self.unit)
        entropy_bias = log_bias + decay * mean_bias + moved["entropy"]
        entropy = Estimate(log_mean + decay * mean, entropy_error, entropy_bias)
        spread = Estimate(
            variance, variance_error, variance_bias + moved["variance"] / self.unit**2
        )
        return {
            "log_partition": affine(log_z, 1, self.log_scale - beta * self.origin),
            "energy": affine(energy, self.unit, self.origin),
            "entropy": affine(entropy, 1, self.log_scale),
            "heat_capacity": affine(spread, decay**2),
        }

    def _error(self, influences: Floats) -> float:
        # A cold run's influences are so small that their squares would underflow.
        seen = scipy.linalg.norm(np.sqrt(self.counts) * influences)
        return math.hypot(seen, np.abs(np.sqrt(self.imagined) * influences).max())


def ratio_bounds(misfit: Floats, mean: float, square: float) -> tuple[float, float, float]:
    """How far ``misfit`` can move ln Z, ⟨v⟩ and the variance of v, from these ⟨v⟩ and ⟨v²⟩."""
    misfit = misfit + 1e-15 * np.array([1, abs(mean), abs(square)])
    on_mean = abs(mean) * misfit[0] + misfit[1]
    on_variance = abs(square) * misfit[0] + misfit[2] + on_mean * (2 * abs(mean) + on_mean)
    return -math.log1p(-misfit[0]), float(on_mean), float(on_variance)


def drift_bounds(beta: float, drift: float, deviation: float) -> dict[str, float]:
    """How far each quantity can move if every eigenvalue moves by at most ``drift``.

    ``deviation`` is the energy's standard deviation before the move.
    """
    shift = min(beta * drift, 100)
    widest = deviation * math.exp(shift) + drift * (math.expm1(shift) / shift if shift else 1)
    return {
        "log_partition": beta * drift,
        "energy": drift * (1 + beta * widest),
        "entropy": beta**2 * drift * widest,
        "variance": 2 * drift * widest * (1 + beta * widest),
    }


def entropy_from(log_partition: Estimate, energy: Estimate, beta: float) -> Estimate:
    """ln Z + βE, from independent estimates."""
    bias = None
    if log_partition.bias_bound is not None and energy.bias_bound is not None:
        bias = log_partition.bias_bound + beta * energy.bias_bound
    error = math.hypot(log_partition.stderr, beta * energy.stderr)
    return affine(Estimate(log_partition.mean, error, bias), 1, beta * energy.mean)


def reported(traceless: Estimates, beta: float, constant: float) -> Estimates:
    """With the constant put back, and with the free energy where it is defined."""
    found = traceless | {"energy": affine(traceless["energy"], 1, constant)}
    if log_z := traceless.get("log_partition"):
        found["log_partition"] = affine(log_z, 1, -beta * constant)
        if beta > 0 and math.isfinite((abs(log_z.mean) + 1 + (log_z.bias_bound or 0)) / beta):
            found["free_energy"] = affine(log_z, -1 / beta, constant)
    return found
