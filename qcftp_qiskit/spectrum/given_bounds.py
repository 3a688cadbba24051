"""The user's spectral bounds, checked as far as is cheap."""

from dataclasses import replace

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.spectrum.blocks import block_size
from qcftp_qiskit.spectrum.bounds import (
    MARGIN,
    SpectralBounds,
    coefficient_bounds,
    coefficient_norm,
    with_trial_states,
)

_LOOSE_WIDTH = 1.25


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
