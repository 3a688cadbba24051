"""Acceptance probabilities and bath rates, as functions of the energy ω given to the bath."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.outcome_energies import EnergyTable, OutcomeEnergies, boltzmann

_KMS_TOLERANCE = 1e-6
_MAX_FREQUENCIES = 4097


@dataclass(frozen=True, eq=False)
class JumpProbabilities:
    """s(|ω|)·min(1, e^(βω)), with s ≤ 1 read off a table.

    Detailed balance holds for any s, so neither the table's grid nor its ends can bias a sample.
    """

    beta: float
    frequencies: Floats
    strengths: Floats

    def __call__(self, released: Floats) -> Floats:
        strength = np.interp(np.abs(released), self.frequencies, self.strengths)
        return strength * boltzmann(self.beta, -released)

    def between(self, start: Floats, end: Floats) -> Floats:
        """The probability of accepting each jump, and 0 where either end is impossible."""
        return self(np.where(np.isfinite(start), start, -np.inf) - end)


def readable_frequencies(scale: OutcomeEnergies) -> Floats:
    """The sizes of the energy differences that two readouts can show, or a grid over them."""
    if isinstance(scale, EnergyTable) and len(scale.levels) <= 64:
        return np.unique(np.abs(scale.levels[:, None] - scale.levels))
    return np.linspace(0, scale.ceiling - scale.floor, _MAX_FREQUENCIES)


def bath_rates(bath: Any, beta: float, frequencies: Floats) -> JumpProbabilities:
    """γ(ω)/γ_max over the given frequencies, for a named bath or the user's function."""
    frequencies = np.unique(np.abs(frequencies))
    if isinstance(bath, str) and bath in _BATHS:
        emission = _BATHS[bath](frequencies, beta)
    elif callable(bath):
        emission = _checked_emission(bath, beta, frequencies)
    else:
        raise InputError(
            f"Unknown bath {bath!r}. Use ohmic, heat-bath, or from Python a function of ω."
        )
    return JumpProbabilities(beta, frequencies, emission / emission.max())


def _ohmic(frequencies: Floats, beta: float) -> Floats:
    """ω/(1 − e^(−βω)), times β so that it has a limit at β = 0."""
    exponents = np.maximum(beta * frequencies, 1e-300)
    return exponents / -np.expm1(-exponents)


def heat_bath(frequencies: Floats, beta: float) -> Floats:
    return 1 / (1 + np.exp(-beta * frequencies))


_BATHS = {"ohmic": _ohmic, "heat-bath": heat_bath}


def _checked_emission(bath: Callable[..., Any], beta: float, frequencies: Floats) -> Floats:
    # Many spectra are written as 0/0 at ω = 0, so that point is approached instead.
    points = np.maximum(frequencies, 1e-7 * (frequencies[-1] or 1))
    arguments = (beta,) if _takes_beta(bath) else ()
    try:
        emission, absorption = (
            np.array([float(bath(float(point), *arguments)) for point in side])
            for side in (points, -points)
        )
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(
            f"The bath function failed ({error}). It must take ω, or ω and β, and return a number "
            f"for every |ω| up to {points[-1]:.4g}."
        ) from error
    both = np.append(emission, absorption)
    if not np.isfinite(both).all() or both.min() < 0 or both.max() == 0:
        raise InputError("The bath function's rates must be finite, not negative and not all 0.")
    expected = np.exp(-beta * points) * emission
    misfit = np.abs(absorption - expected) - _KMS_TOLERANCE * (expected + 1e-6 * both.max())
    if misfit.max() > 0:
        worst = int(misfit.argmax())
        raise InputError(
            f"The bath breaks the KMS condition γ(−ω) = e^(−βω) γ(ω) at β = {beta:g}: for "
            f"ω = {points[worst]:.4g}, expected {expected[worst]:.4g} and received "
            f"{absorption[worst]:.4g}. Here ω is the energy given to the bath."
        )
    return emission


def _takes_beta(bath: Callable[..., Any]) -> bool:
    try:
        inspect.signature(bath).bind(0.0)
    except TypeError:
        return True
    except ValueError:
        pass  # A built-in function may have no signature to inspect.
    return False
