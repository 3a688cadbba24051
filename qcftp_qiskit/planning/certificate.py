"""What is proved or estimated about the state that the samples come from."""

from dataclasses import dataclass, replace
from typing import Any

IDEAL_GATES = "Gates and measurements are ideal, and random numbers are independent and uniform."
_NOISE = "The backend is noisy, and the proof holds for ideal gates only."


@dataclass(frozen=True)
class Certificate:
    """A bound on the trace distance ½‖ρ − ρ_β‖₁. Statistical error is no part of it.

    Attributes:
        terms: The bound by source. Where it is withheld, the terms that ideal circuits would have.
        assumptions: What the bound takes as given, and which of its terms are estimates.
        withheld: Why no bound is claimed, or ``None``.
        log_partition_bound: A bound on the systematic error of ln Z.
        proven: False if any term is an estimate or rests on one, and where the bound is withheld.

    Example:
        >>> from qcftp_qiskit import sample_gibbs
        >>> certificate = sample_gibbs("Z0", 1.0, samples=10, tolerance=1e-4).certificate
        >>> certificate.proven, certificate.trace_distance_bound <= 1e-4
        (True, True)
    """

    terms: dict[str, float]
    assumptions: tuple[str, ...]
    withheld: str | None = None
    log_partition_bound: float | None = None
    proven: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "proven", bool(self.proven) and not self.withheld)

    @property
    def trace_distance_bound(self) -> float | None:
        """The sum of the terms, or 1 if that is less.

        It is ``None`` under device noise, and for a channel not shown to fix the Gibbs state.
        """
        return None if self.withheld else min(1.0, sum(self.terms.values()))

    def to_dict(self) -> dict[str, Any]:
        """:meta private:"""
        return {
            "trace_distance_bound": self.trace_distance_bound,
            "terms": dict(self.terms),
            "assumptions": list(self.assumptions),
            "withheld": self.withheld,
            "log_partition_bound": self.log_partition_bound,
            "proven": self.proven,
        }

    def under_noise(self) -> "Certificate":
        """:meta private:"""
        return replace(self, withheld=_NOISE, log_partition_bound=None)

    def assuming(self, assumption: str) -> "Certificate":
        """:meta private:"""
        return replace(self, assumptions=(*self.assumptions, assumption))

    def estimating(self, assumption: str) -> "Certificate":
        """The same bound as an estimate. ``assumption`` says which term is one, and why.

        :meta private:
        """
        return replace(self.assuming(assumption), proven=False)
