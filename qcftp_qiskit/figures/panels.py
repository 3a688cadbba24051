"""A figure of several panels, and its file. Nothing here needs pyplot or a display."""

import io
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.figures.common import num_labels
from qcftp_qiskit.figures.lattice import plot_lattice
from qcftp_qiskit.figures.samples import plot_samples
from qcftp_qiskit.figures.sweep import TITLES, plot_sweep
from qcftp_qiskit.figures.voter_graph import (
    MOST_LABELS,
    plot_depths,
    plot_voter_graph,
    used_bounding,
)
from qcftp_qiskit.hamiltonians.pauli_sums import MAX_SPELT_OUT_QUBITS
from qcftp_qiskit.results.result import GibbsResult, GibbsSweep
from qcftp_qiskit.text import quoted, suggestion

SUFFIXES = (".png", ".svg", ".pdf")

_AT_ONE_TEMPERATURE: dict[str, Callable[..., Any]] = {
    "lattice": plot_lattice,
    "samples": plot_samples,
    "depths": plot_depths,
    "voter_graph": plot_voter_graph,
}
_PANEL_INCHES = (5.0, 3.8)
_DOTS_PER_INCH = 150


def draw_panels(
    results: Sequence[GibbsResult],
    names: Sequence[str] = (),
    *,
    beta: float | None = None,
    against: Any = None,
) -> Figure:
    """Draw the named panels, or else those that suit the run.

    ``beta`` picks the result for the panels that show one temperature; by default, the first.
    """
    result = results[0] if beta is None else _result_at(results, beta)
    is_sweep = len(results) > 1 and beta is None
    defaults = _sweep_panels(results) if is_sweep else _single_panels(result)
    panels = list(dict.fromkeys(_known(name, result) for name in names)) or defaults
    rows = math.ceil(len(panels) / 3)
    columns = math.ceil(len(panels) / rows)
    size = (columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1])
    figure = Figure(figsize=size, layout="constrained")
    for position, name in enumerate(panels, start=1):
        ax = figure.add_subplot(rows, columns, position)
        if name in _AT_ONE_TEMPERATURE:
            _AT_ONE_TEMPERATURE[name](result, ax=ax)
        else:
            plot_sweep(GibbsSweep(tuple(results)), name, ax=ax, against=against)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    # Rendered first, so that a drawing that fails leaves an older file of that name alone.
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=_DOTS_PER_INCH)
    path.write_bytes(image.getvalue())


def _sweep_panels(results: Sequence[GibbsResult]) -> list[str]:
    names = ("energy", "heat_capacity", "observables")
    return [name for name in names if any(getattr(result, name) for result in results)]


def _single_panels(result: GibbsResult) -> list[str]:
    labels = num_labels(result)
    if used_bounding(result) or not labels:
        # Among many qubits no outcome comes twice, so their frequencies show nothing.
        few = result.bit_array.num_bits <= MAX_SPELT_OUT_QUBITS or not result.basis
        chains = ["voter_graph", "depths"] * bool(labels)
        return ["samples"] * few + ["lattice"] * bool(result.basis) + chains
    return ["samples"] + ["depths"] * (labels > 1) + ["voter_graph"] * (1 < labels <= MOST_LABELS)


def _known(name: str, result: GibbsResult) -> str:
    name, panels = name.strip(), [*TITLES, *_AT_ONE_TEMPERATURE]
    if name.replace("-", "_") in panels:
        return name.replace("-", "_")
    if name in result.observables or name in result.terms:
        return name
    choices = [panel.replace("_", "-") for panel in panels]
    raise InputError(
        f"There is no panel {quoted(name)}{suggestion(name, choices)}. Expected one of "
        f"{', '.join(choices)}, an observable as it was given, or a term's label."
    )


def _result_at(results: Sequence[GibbsResult], beta: float) -> GibbsResult:
    closest = min(results, key=lambda result: abs(result.beta - beta))
    # Six digits are what the tables print.
    if not math.isclose(closest.beta, beta, rel_tol=1e-5):
        betas = ", ".join(f"{result.beta:g}" for result in results)
        raise InputError(f"The run has no β = {beta:g}. It has {betas}.")
    return closest
