"""Bounds on the spectrum and on the partition function: ours, and the user's once checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.linalg import ArpackError, eigsh

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.spectrum.blocks import (
    TrialState,
    block_size,
    disjoint_blocks,
    ground_floor,
    overlapping_blocks,
    trial_states,
)
from qcftp_qiskit.spectrum.sectors import dimension, sector_matrix, sector_mean

MAX_DENSE_QUBITS = 10
"""The largest operator that planning writes out as a matrix."""
MAX_MASKED_QUBITS = 62
MARGIN = 1e-9
"""Of the coefficients' sum. It only widens bounds, and is far more than their rounding error."""
_MAX_LANCZOS_ENTRIES = 2**22
_LOOSE_WIDTH = 1.25


@dataclass(frozen=True)
class SpectralBounds:
    """Of a traceless operator, on all d states or on a sector's.

    Attributes:
        lower, upper: The spectrum lies between them.
        ground_ceiling: The ground energy is at most this.
        source: Where ``lower`` and ``upper`` come from, in words.
        log_dimension: ln d.
        mean: The mean energy.
        trial_states: States that each bound the partition function from below.
    """

    lower: float
    upper: float
    ground_ceiling: float
    source: str
    log_dimension: float
    mean: float = 0.0
    trial_states: tuple[TrialState, ...] = ()

    @property
    def width(self) -> float:
        return self.upper - self.lower

    @property
    def tight(self) -> bool:
        """Whether both ends are levels, to within the margin."""
        return self.source.startswith("Lanczos")

    @property
    def proven(self) -> bool:
        return "assumed" not in self.source

    def log_mean_weight(self, beta: float) -> float:
        """A lower bound on ln(Z/d)."""
        bounds = [entropy - beta * energy for entropy, energy in self.trial_states]
        if self.log_dimension == 0:
            return -beta * self.mean
        # Peierls: one state at the ceiling, and the rest at their mean.
        share = math.exp(-self.log_dimension)
        others = (self.mean - self.ground_ceiling * share) / (1 - share)
        peierls = np.logaddexp(
            -self.log_dimension - beta * self.ground_ceiling, math.log1p(-share) - beta * others
        )
        return max([float(peierls), *bounds])

    def to_dict(self) -> dict[str, Any]:
        return {
            "lower": self.lower,
            "upper": self.upper,
            "ground_ceiling": self.ground_ceiling,
            "source": self.source,
            "log_dimension": self.log_dimension,
            "mean": self.mean,
            "trial_states": [list(state) for state in self.trial_states],
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "SpectralBounds":
        states = tuple((entropy, energy) for entropy, energy in document["trial_states"])
        return replace(cls(**document), trial_states=states)


def coefficient_norm(operator: SparsePauliOp) -> float:
    return float(np.abs(operator.coeffs).sum())


def spectral_bounds(
    operator: SparsePauliOp, *, particles: int | None = None, betas: Sequence[float] = ()
) -> SpectralBounds:
    """From Lanczos iteration where the matrix fits, or else from blocks or the coefficients.

    The bound on the partition function holds at every temperature, and is best near ``betas``.
    """
    found = coefficient_bounds(operator, particles)
    norm, size = coefficient_norm(operator), dimension(operator.num_qubits, particles)
    if norm == 0:
        return found
    if operator.num_qubits <= MAX_MASKED_QUBITS and len(operator) * size <= _MAX_LANCZOS_ENTRIES:
        found = _by_lanczos(sector_matrix(operator / norm, particles), norm, found)
    if operator.num_qubits > MAX_DENSE_QUBITS and (qubits := block_size(operator)):
        if not found.tight:
            found = with_block_edges(found, operator, qubits)
        if particles is None:
            found = with_trial_states(found, operator, qubits, betas)
    return found


def coefficient_bounds(operator: SparsePauliOp, particles: int | None = None) -> SpectralBounds:
    norm, source = coefficient_norm(operator), "the sum of the coefficients' sizes"
    log_dimension = math.log(dimension(operator.num_qubits, particles))
    if particles is not None:
        mean = sector_mean(operator, particles)
        return SpectralBounds(-norm, norm, mean, source, log_dimension, mean)
    # Some eigenvalue lies at or below minus the largest coefficient: project on that term.
    return SpectralBounds(-norm, norm, -float(np.abs(operator.coeffs).max()), source, log_dimension)


def with_block_edges(found: SpectralBounds, operator: SparsePauliOp, size: int) -> SpectralBounds:
    """Both ends, from blocks of ``size`` qubits."""
    blocks, coefficients = overlapping_blocks(operator, size), operator.coeffs.real
    if not blocks:
        return found
    margin = MARGIN * coefficient_norm(operator)
    # Slack at the lower end costs e^(β·slack) in shots, and at the upper end next to nothing.
    return replace(
        found,
        lower=ground_floor(blocks, coefficients, rounds=10) - margin,
        upper=-ground_floor(blocks, -coefficients, rounds=2) + margin,
        source=f"the extreme levels of overlapping blocks of {size} qubits",
    )


def with_trial_states(
    found: SpectralBounds, operator: SparsePauliOp, size: int, betas: Sequence[float]
) -> SpectralBounds:
    """The partition function and the ground energy, from blocks of ``size`` qubits."""
    states = trial_states(disjoint_blocks(operator, size), operator.coeffs.real, betas)
    ceiling = min(found.ground_ceiling, *(energy for _, energy in states))
    return replace(found, ground_ceiling=ceiling, trial_states=tuple(states))


def _by_lanczos(
    matrix: scipy.sparse.csr_array, scale: float, found: SpectralBounds
) -> SpectralBounds:
    size = matrix.shape[0]
    # ARPACK needs room for its Krylov space. Copies give it that and change no level.
    padded = scipy.sparse.kron(scipy.sparse.identity(-(-32 // size)), matrix)
    start = np.random.default_rng(0).normal(size=padded.shape[0])
    try:
        # It can miss a level at exactly 0, which may be a sector's end.
        shifted = padded + 2 * scipy.sparse.identity(padded.shape[0])
        lowest, highest = (
            round(float(eigsh(shifted, 1, which=end, v0=start)[0][0]) - 2, 10)
            for end in ("SA", "LA")
        )
    except ArpackError:
        return found
    lower, upper = lowest - MARGIN, highest + MARGIN
    source = "Lanczos iteration, assumed to have found the extreme levels"
    if size <= 2**MAX_DENSE_QUBITS:
        dense, identity = matrix.toarray(), np.eye(size)
        try:
            scipy.linalg.cholesky(dense - lower * identity)
            scipy.linalg.cholesky(upper * identity - dense)
        except scipy.linalg.LinAlgError:
            return found
        source = "Lanczos iteration, proved by Cholesky factorisation"
    ceiling = min((lowest + MARGIN) * scale, found.mean)
    return replace(
        found, lower=lower * scale, upper=upper * scale, ground_ceiling=ceiling, source=source
    )


def check_variance(operator: SparsePauliOp, given: tuple[float, float], constant: float) -> None:
    """Levels of mean 0 within [lo, hi] have a variance of at most −lo·hi (Bhatia and Davis)."""
    lower, upper = _widened(given, constant, operator)
    variance = float(np.square(operator.coeffs.real).sum())
    if lower > 0 or upper < 0 or -lower * upper < variance:
        raise _refusal(
            given,
            f"the energies have the mean {constant:.6g} and the standard deviation "
            f"{variance**0.5:.6g}, which does not fit between them",
        )


def accept_bounds(
    operator: SparsePauliOp,
    given: tuple[float, float],
    constant: float,
    found: SpectralBounds,
    particles: int | None,
) -> SpectralBounds:
    """The ``given`` bounds without the constant, unless a state is known to lie outside them."""
    lower, upper = _widened(given, constant, operator)
    if lower > found.ground_ceiling:
        raise _refusal(given, f"there is a level at or below {found.ground_ceiling + constant:.9g}")
    if upper < found.upper and upper < (top := _top_floor(operator, found, particles)):
        raise _refusal(given, f"there is a level at or above {top + constant:.9g}")
    if found.tight:
        source = f"the user, checked by {found.source}"
        lower = min(lower, found.lower)
    elif lower <= found.lower and found.upper <= upper:
        source = f"the user, proved by {found.source}"
    else:
        source = "the user, assumed: they passed only the checks that are cheap"
    return replace(found, lower=lower, upper=upper, source=source)


def looseness(used: SpectralBounds, found: SpectralBounds, constant: float) -> str | None:
    """What to tell a user whose bounds are right, but wider than ours."""
    if used.width <= _LOOSE_WIDTH * found.width:
        return None
    return (
        f"The spectral bounds that were given are loose: the spectrum lies in "
        f"[{found.lower + constant:.6g}, {found.upper + constant:.6g}], and wider bounds cost "
        "depth and shots. Leave out --spectral-bounds."
    )


def _widened(
    given: tuple[float, float], constant: float, operator: SparsePauliOp
) -> tuple[float, float]:
    slack = 4 * MARGIN * coefficient_norm(operator)
    return given[0] - constant - slack, given[1] - constant + slack


def _top_floor(operator: SparsePauliOp, found: SpectralBounds, particles: int | None) -> float:
    """An energy that the top level reaches."""
    if found.tight:
        return found.upper
    if particles is not None:
        return found.mean
    upside_down, size = coefficient_bounds(-operator), block_size(operator)
    if size:
        upside_down = with_trial_states(upside_down, -operator, size, ())
    return -upside_down.ground_ceiling


def _refusal(given: tuple[float, float], cause: str) -> InputError:
    return InputError(
        f"The spectral bounds [{given[0]:.9g}, {given[1]:.9g}] leave out part of the spectrum: "
        f"{cause}. Widen --spectral-bounds, or leave the option out."
    )
