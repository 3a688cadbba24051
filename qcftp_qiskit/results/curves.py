"""Thermodynamics between a sweep's temperatures."""

from dataclasses import dataclass
from typing import Any

from qcftp_qiskit.results.histograms import EnergySamples
from qcftp_qiskit.results.readings import ExactReadings, WindowedReadings
from qcftp_qiskit.results.thermodynamics import Estimates, reported

Source = ExactReadings | WindowedReadings | EnergySamples

_SOURCES: dict[str, type[Source]] = {
    "exact": ExactReadings,
    "windowed": WindowedReadings,
    "samples": EnergySamples,
}


@dataclass(frozen=True, eq=False)
class Curve:
    """What one result knows of other temperatures, for a Hamiltonian with that ``constant``."""

    source: Source
    constant: float

    @property
    def stride(self) -> int:
        """By how much a figure should thin its temperatures: a large window's fit is slow."""
        size = len(self.source.counts) if isinstance(self.source, WindowedReadings) else 0
        return min(max(1, size // 128), 8)

    def at(self, beta: float) -> Estimates:
        """The quantities that it can stand behind at ``beta``, which may be none."""
        found = self.source.at(beta)
        return reported(found, beta, self.constant) if found else {}

    def to_dict(self) -> dict[str, Any]:
        (kind,) = (name for name, source in _SOURCES.items() if isinstance(self.source, source))
        return {"kind": kind, "constant": self.constant, "source": self.source.to_dict()}

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "Curve":
        return cls(_SOURCES[document["kind"]].from_dict(document["source"]), document["constant"])
