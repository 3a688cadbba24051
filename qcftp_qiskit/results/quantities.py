"""An estimate with its two kinds of error, and the quantities that a result reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

QUANTITIES = {
    "energy": "energy",
    "log_partition": "ln Z",
    "free_energy": "free energy",
    "entropy": "entropy",
    "heat_capacity": "heat capacity",
}
"""The title of each, by its name as a result's attribute and JSON key."""

FROM_THE_OPERATOR = "from the operator"
"""A result's ``setup["thermodynamics"]``, if all of those but the energy come from no shot."""
MAGNETISATION = {
    "absolute": "magnetisation |m|",
    "susceptibility": "susceptibility",
    "binder": "Binder cumulant",
}
"""The same for the keys of a result's ``magnetisation``."""

_LEAST_ERROR = 1e-30


@dataclass(frozen=True)
class Estimate:
    """A number with its statistical and its systematic error.

    Attributes:
        mean: The estimate.
        stderr: Its standard error, which more samples lower. It is NaN if it rests on one sample.
        bias_bound: The most by which endless samples would still miss the exact value. ``None``
            where the certificate claims no bound, as under noise.

    Example:
        As a number, and under a format, it is its mean.

        >>> from qcftp_qiskit import Estimate
        >>> estimate = Estimate(0.7616, 0.02)
        >>> float(estimate), f"{estimate:.3f}"
        (0.7616, '0.762')
    """

    mean: float
    stderr: float
    bias_bound: float | None = None

    def __float__(self) -> float:
        return float(self.mean)

    def __format__(self, spec: str) -> str:
        return format(self.mean, spec) if spec else str(self)

    def __repr__(self) -> str:
        stderr = printed_stderr(self)
        return f"Estimate(mean={self.mean!r}, stderr={stderr!r}, bias_bound={self.bias_bound!r})"

    def to_dict(self) -> dict[str, float | None]:
        """:meta private:"""
        stderr = None if math.isnan(self.stderr) else self.stderr
        return {"mean": self.mean, "stderr": stderr, "bias_bound": self.bias_bound}

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "Estimate":
        """:meta private:"""
        stderr = math.nan if document["stderr"] is None else document["stderr"]
        return cls(document["mean"], stderr, document.get("bias_bound"))


@dataclass(frozen=True)
class Mitigated:
    """Estimates corrected for readout error. The samples themselves stay as they were measured."""

    energy: Estimate
    observables: dict[str, Estimate]

    def to_dict(self) -> dict[str, Any]:
        observables = {name: each.to_dict() for name, each in self.observables.items()}
        return {"energy": self.energy.to_dict(), "observables": observables}

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "Mitigated":
        named = document["observables"].items()
        observables = {name: Estimate.from_dict(each) for name, each in named}
        return cls(Estimate.from_dict(document["energy"]), observables)


def printed_stderr(estimate: Estimate) -> float:
    """The standard error, or 0 where it is too small to move the mean's last digit."""
    least = max(math.ulp(estimate.mean) / 2, _LEAST_ERROR)
    return 0.0 if estimate.stderr < least else estimate.stderr


def printed_bias_bound(estimate: Estimate) -> float | None:
    """The bias bound, or 0 where it is only the rounding of a mean of 0."""
    bias = estimate.bias_bound
    return 0.0 if bias and bias < math.ulp(0.0) / _LEAST_ERROR else bias


def affine(estimate: Estimate, scale: float, shift: float = 0.0) -> Estimate:
    """The estimate of scale·x + shift. Its bias bound allows for the rounding of that sum."""
    scaled, bias = scale * estimate.mean, estimate.bias_bound
    if bias is not None:
        bias = float(abs(scale) * bias + 4 * math.ulp(abs(scaled) + abs(shift)))
    return Estimate(float(scaled + shift), float(abs(scale) * estimate.stderr), bias)


def source_of(name: str, setup: Mapping[str, str]) -> str | None:
    """Where a quantity comes from, if not from shots."""
    return setup.get("thermodynamics") if name in QUANTITIES and name != "energy" else None


def quantity_titles(setup: Mapping[str, str]) -> dict[str, str]:
    """`QUANTITIES`, with those that no shot measured named so."""
    return {
        name: f"{title}, {source}" if (source := source_of(name, setup)) else title
        for name, title in QUANTITIES.items()
    }
