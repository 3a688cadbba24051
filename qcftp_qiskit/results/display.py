"""Estimates in words and figures, for the command line, ``repr`` and notebooks."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape

from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.planning.problem import Units
from qcftp_qiskit.results.quantities import (
    MAGNETISATION,
    Estimate,
    Mitigated,
    printed_bias_bound,
    printed_stderr,
)
from qcftp_qiskit.text import counted

_LONGEST_NAME = 60
_MOST_DECIMALS = 12
_NEGLIGIBLE_BIAS = 0.1
_MOST_LINES = 4
_MOST_ROWS = 30


def bias_matters(estimate: Estimate) -> bool:
    """Whether the bias bound is worth showing beside the standard error."""
    bias = estimate.bias_bound or 0.0
    visible = bias > 10.0**-_MOST_DECIMALS
    return visible and not bias <= _NEGLIGIBLE_BIAS * estimate.stderr


def decimals(estimate: Estimate) -> int:
    """Enough for two digits of the larger error."""
    error = max(printed_bias_bound(estimate) or 0.0, printed_stderr(estimate))
    return min(max(1 - math.floor(math.log10(error)), 0), _MOST_DECIMALS) if error > 0 else 4


def figures(estimate: Estimate) -> tuple[str, str, str]:
    """The mean, the standard error and the bias bound. Only a vanishing error reads 0."""
    digits = decimals(estimate)

    def error(size: float | None) -> str:
        if size is None or math.isnan(size):
            return "unknown"
        return f"{size:.1e}" if 0 < size < 10.0**-digits else f"{size:.{digits}f}"

    return (
        f"{estimate.mean:z.{digits}f}",
        error(printed_stderr(estimate)),
        error(printed_bias_bound(estimate)),
    )


def in_words(estimate: Estimate, *, estimated: bool = False) -> str:
    mean, stderr, bias = figures(estimate)
    title = "estimated bias" if estimated else "bias"
    return f"{mean} ± {stderr}" + (f" ({title} ≤ {bias})" if bias_matters(estimate) else "")


def one_line(name: str, longest: int = _LONGEST_NAME) -> str:
    """A user's text, shortened and without control characters."""
    line = " ".join("".join(each if each.isprintable() else " " for each in name).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def bias_title(certificates: Iterable[Certificate]) -> str:
    """A bias bound comes from the certificate, and is an estimate if that is."""
    return "estimated bias bound" if any(map(_is_estimate, certificates)) else "bias bound"


def temperature_in_words(beta: float, units: Units) -> str:
    """As the user gave it."""
    if units.temperature is None:
        return f"β = {beta:g}"
    unit = "K" if units.temperature == "K" else units.energy
    return f"T = {units.temperature_at(beta):g}{f' {unit}' if unit else ''} (β = {beta:g})"


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What is shown of a result at one temperature."""

    samples: int
    num_qubits: int
    temperature: str
    method: str
    certificate: Certificate
    energy: Estimate
    observables: Mapping[str, Estimate]
    thermodynamics: Mapping[str, Estimate | None]
    """By title."""
    mitigated: Mitigated | None
    magnetisation: Mapping[str, Estimate | None]

    @property
    def size(self) -> str:
        return f"{counted(self.samples, 'sample')} of {counted(self.num_qubits, 'qubit')}"

    @property
    def heading(self) -> str:
        return f"{self.size} at {self.temperature}, by {self.method}"

    def titled(self) -> list[tuple[str, Estimate]]:
        """The thermodynamics, the observables and the magnetisation, with their titles."""
        rows = list(self.thermodynamics.items())
        rows += [(one_line(name), each) for name, each in self.observables.items()]
        if self.mitigated:
            named = [("energy", self.mitigated.energy), *self.mitigated.observables.items()]
            rows += [(f"{one_line(name)}, mitigated", each) for name, each in named]
        rows += [(MAGNETISATION[name], each) for name, each in self.magnetisation.items()]
        return [(title, each) for title, each in rows if each]

    def in_words(self, estimate: Estimate) -> str:
        return in_words(estimate, estimated=_is_estimate(self.certificate))


def result_text(result: Summary) -> str:
    shown = [("energy", result.energy), *result.observables.items()]
    lines = [f"{one_line(name, 32)}: {result.in_words(each)}" for name, each in shown]
    if mitigated := result.mitigated:
        corrected = [mitigated.energy, *(mitigated.observables.get(name) for name, _ in shown[1:])]
        lines = [
            f"{line}; mitigated: {in_words(each)}" if each else line
            for line, each in zip(lines, corrected, strict=True)
        ]
    return "\n  ".join([f"GibbsResult: {result.heading}", *_shortened(lines), _claim([result])])


def sweep_text(results: Sequence[Summary]) -> str:
    lines = [f"{each.temperature}: energy {each.in_words(each.energy)}" for each in results]
    return "\n  ".join([_sweep_heading(results), *_shortened(lines), _claim(results)])


def result_html(result: Summary) -> str:
    rows = [[title, *figures(each)] for title, each in result.titled()]
    header = ["quantity", "estimate", "std. error", bias_title([result.certificate])]
    return _table(f"{result.heading}; {_claim([result])}", header, rows)


def sweep_html(results: Sequence[Summary]) -> str:
    titles = list(dict.fromkeys(title for each in results for title, _ in each.titled()))
    titles, rows = titles[:_MOST_ROWS], []
    for result in results:
        cells = {title: result.in_words(each) for title, each in reversed(result.titled())}
        rows.append([result.temperature, *(cells.get(title, "") for title in titles)])
    return _table(f"{_sweep_heading(results)}; {_claim(results)}", ["", *titles], rows)


def _sweep_heading(results: Sequence[Summary]) -> str:
    first = results[0]
    return f"GibbsSweep: {first.size} at each of {len(results)} temperatures, by {first.method}"


def _is_estimate(certificate: Certificate) -> bool:
    return not certificate.proven and not certificate.withheld


def _claim(results: Sequence[Summary]) -> str:
    bounds = [each.certificate.trace_distance_bound for each in results]
    if None in bounds:
        return "no bound on the trace distance is claimed"
    status = "" if all(each.certificate.proven for each in results) else "estimated "
    return f"{status}trace distance ≤ {max(bound or 0 for bound in bounds):.2g}"


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[: _MOST_LINES - 1], f"… and {len(lines) - _MOST_LINES + 1:,} more"]


def _table(caption: str, header: list[str], rows: list[list[str]]) -> str:
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_MOST_ROWS], [f"… and {len(rows) - _MOST_ROWS:,} more"]]
    lines = [
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for tag, row in [("th", header), *(("td", row) for row in rows)]
    ]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    # The classes keep a notebook from typesetting a name with dollar signs as mathematics.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<caption>{escape(caption)}</caption>{body}</table>"
