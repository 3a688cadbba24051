"""The magnetisation m, the mean of a sample's n measured ±1s, and its fluctuations.

Everything follows from how many samples have each number of ones, so the memory does not grow
with the samples, and the jackknife is exact.
"""

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import BitArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.results.error_bars import RARE, jackknife, tails, variance_of, with_squares
from qcftp_qiskit.results.quantities import Estimate, affine

_BLOCK_BYTES = 2**20
_BINDER_TAIL = 3.3
"""A normal m moves the cumulant most from beyond three deviations, which few samples reach."""


def ones_histogram(bits: BitArray) -> NDArray[np.int64]:
    """How many samples have 0, 1, …, n ones."""
    histogram = np.zeros(bits.num_bits + 1, dtype=np.int64)
    rows = max(1, _BLOCK_BYTES // bits.array.shape[1])
    for start in range(0, bits.num_shots, rows):
        ones = np.bitwise_count(bits.array[start : start + rows]).sum(axis=1, dtype=np.int64)
        histogram += np.bincount(ones, minlength=len(histogram))
    return histogram


def magnetisation(
    histogram: NDArray[np.int64], beta: float, distance: float | None
) -> dict[str, Estimate | None]:
    """⟨|m|⟩, βn(⟨m²⟩ − ⟨|m|⟩²) and 1 − ⟨m⁴⟩/3⟨m²⟩², within the trace ``distance`` of their state.

    The last is ``None`` unless ⟨m²⟩ is clearly above 0.
    """
    size = len(histogram) - 1
    folded = np.bincount(np.abs(size - 2 * np.arange(size + 1)), histogram).astype(np.int64)
    sizes, counts = np.flatnonzero(folded) / size, folded[folded > 0]
    mean = float(np.average(sizes, weights=counts))
    # If the samples all but agree, nothing shows how large a rare event is: a domain wall can
    # undo the whole magnetisation.
    step = 1.0 if counts.sum() - counts.max() < RARE else 2 / size
    near, far = np.clip([[mean - step, mean + step], tails(sizes, counts)], size % 2 / size, 1)

    absolute = jackknife(lambda means: means[0], sizes[None], counts, near[None])
    seen, rare, outliers = (with_squares(each - mean) for each in (sizes, near, far))
    variance = jackknife(variance_of, seen, counts, rare, outliers)
    # |m| lies between 0 and 1, so its mean and variance move by at most the distance.
    return {
        "absolute": affine(Estimate(*absolute, distance), 1),
        "susceptibility": affine(Estimate(*variance, distance), beta * size),
        "binder": _binder(sizes, counts, near, far, distance),
    }


def _binder(
    sizes: Floats, counts: NDArray[np.int64], near: Floats, far: Floats, distance: float | None
) -> Estimate | None:
    features = with_squares(sizes**2)
    second, fourth = features @ counts / counts.sum()
    if counts[sizes > 0].sum() < RARE or second <= 2 * (distance or 0):
        return None
    far = np.append(far, min(1.0, _BINDER_TAIL * second**0.5))
    value, error = jackknife(
        _cumulant, features, counts, with_squares(near**2), with_squares(far**2)
    )
    if distance is None:
        return Estimate(value, error)
    lowest = 1 - (fourth + distance) / (3 * (second - distance) ** 2)
    return affine(Estimate(value, error, value - lowest), 1)


def _cumulant(means: Floats) -> Floats:
    return 1 - means[1] / (3 * means[0] ** 2)
