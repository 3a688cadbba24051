"""ln Z where β is so small that the readout hardly resolves anything.

The mean energy Ē of the mixed state is known from H's coefficients. With u = β(E − Ē), the linear
part of e^(−u) therefore averages to 0, and the readings only have to supply e^(−u) − 1 + u. That
is of order β², and so is the error, however coarse they are.
"""

import math

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.results.error_bars import mean_error
from qcftp_qiskit.results.histograms import Histogram
from qcftp_qiskit.results.quantities import Estimate, affine
from qcftp_qiskit.spectrum.bounds import SpectralBounds


def hot_bias(bounds: SpectralBounds, beta: float) -> float:
    """The range of the remainder, which holds both its true mean and that of the readings."""
    if beta * bounds.width > 1:
        return math.inf
    return float(_remainder(np.array([bounds.lower, bounds.upper]), bounds, beta).max())


def hot_log_partition(readings: Histogram, bounds: SpectralBounds, beta: float) -> Estimate:
    values = _remainder(readings.energies.clip(bounds.lower, bounds.upper), bounds, beta)
    shots = int(readings.counts.sum())
    mean = float(readings.counts @ values / shots)
    # The bias bound already covers whatever was not seen.
    error = float(mean_error(readings.counts @ (values - mean) ** 2, shots, 0.0))
    found = Estimate(math.log1p(mean), error / (1 + mean), hot_bias(bounds, beta))
    return affine(found, 1, bounds.log_dimension - beta * bounds.mean)


def _remainder(energies: Floats, bounds: SpectralBounds, beta: float) -> Floats:
    excess = beta * (energies - bounds.mean)
    return np.expm1(-excess) + excess
