"""Estimates against temperature, with their error bands and the exact curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.analysis.exact import ExactGibbs, exact_magnetisation
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.figures.common import axes_or_new, exact_state, literal
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.results.display import bias_matters, bias_title
from qcftp_qiskit.results.quantities import MAGNETISATION, QUANTITIES, Estimate, source_of
from qcftp_qiskit.results.result import GibbsResult, GibbsSweep
from qcftp_qiskit.text import quoted, suggestion

_NORMAL_95 = 1.959964
_BAND_ERRORS = 3
"""A band should hold along its whole length, so it is wider than the bar at one temperature."""
_CURVE_POINTS = 200
_WIDEST_LINEAR_RATIO = 30
_MOST_LEGEND_ENTRIES = 10
_MOST_SERIES = 64

Places = Callable[[Floats], Floats]
"""From β to the horizontal axis."""
_MAGNETIC = {"magnetisation": "absolute", "susceptibility": "susceptibility", "binder": "binder"}
TITLES = {
    **QUANTITIES,
    **{name: MAGNETISATION[key] for name, key in _MAGNETIC.items()},
    "observables": "expectation value",
    "terms": "expectation value of each term",
}
_SPELLINGS = {"absolute": "magnetisation", "magnetization": "magnetisation"}
_MOST_SUGGESTED_TERMS = 200

Estimates = Sequence[Estimate | None]
ExactCurve = Callable[[ExactGibbs, Floats], Floats]


@dataclass(frozen=True)
class Series:
    """One quantity at each temperature. Only an observable or a term has a ``name``."""

    estimates: Estimates
    exact: ExactCurve | None
    name: str | None = None
    mitigated: Estimates = ()


def plot_sweep(
    sweep: GibbsSweep | GibbsResult,
    quantity: str = "energy",
    *,
    ax: Axes | None = None,
    against: Literal["temperature", "beta"] | None = None,
    label: str | None = None,
) -> Axes:
    """Draw a quantity against temperature, and up to 10 qubits its exact curve.

    Each bar is a 95% interval plus the bias bound. A thermodynamic quantity is also estimated
    between the temperatures, where the data reach. Its band is three standard errors plus the bias
    bound. Elsewhere a dotted line only guides the eye.

    Args:
        sweep: The results. A single temperature gives a single point.
        quantity: ``"energy"``, ``"heat_capacity"``, ``"entropy"``, ``"free_energy"`` or
            ``"log_partition"``; ``"magnetisation"``, ``"susceptibility"`` or ``"binder"``; an
            observable's or a term's name; or ``"observables"`` or ``"terms"`` for all of them.
        ax: The axes to draw on. By default, those of a new pyplot figure.
        against: The horizontal axis. By default the temperature, or β if the sweep has β = 0.
            Against the temperature, β = 0 is a dotted horizontal line.
        label: The name in the legend, to tell several sweeps on one pair of axes apart.

    Returns:
        The axes.

    Raises:
        InputError: The results do not hold that quantity.

    Example:
        >>> from qcftp_qiskit import plot_sweep, sample_gibbs
        >>> sweep = sample_gibbs("- Z0 Z1", [0.5, 1.0], samples=100, seed=1)
        >>> plot_sweep(sweep, "entropy", against="beta").get_xlabel()
        'inverse temperature β'
    """
    if against not in (None, "temperature", "beta"):
        raise InputError(f"Expected to plot against temperature or beta, not {quoted(against)}.")
    results = sorted(sweep if isinstance(sweep, GibbsSweep) else [sweep], key=lambda r: r.beta)
    quantity = known_name(results[0], quantity)
    all_series = series_of(results, quantity)
    betas, units = np.array([result.beta for result in results]), results[0]._units
    is_beta = against == "beta" or (against is None and betas[0] == 0)

    def places(values: Floats) -> Floats:
        return values if is_beta else np.array(list(map(units.temperature_at, values.tolist())))

    ax, keys = axes_or_new(ax), ["bars: 95%"]
    source = source_of(quantity, results[0].setup)
    keys += [source] if source and label is not None else []
    if len(all_series) > _MOST_SERIES:
        _draw_cloud(ax, all_series, places(betas), label or "sampled")
        keys = [f"{len(all_series):,} {quantity}"]
    else:
        for series in all_series:
            name = (source or "sampled") if series.name is None else f"⟨{literal(series.name)}⟩"
            if label is not None:
                name = f"{label}, {name}" if len(all_series) > 1 else label
            name = name if len(all_series) <= _MOST_LEGEND_ENTRIES else ""
            keys += _draw(ax, series, results, quantity, places, name)

    temperature = "temperature (K)" if units.temperature == "K" else "temperature 1/β"
    ax.set_xlabel("inverse temperature β" if is_beta else temperature)
    unit = f" ({units.energy})" if units.energy and quantity.endswith("energy") else ""
    ax.set_ylabel(TITLES.get(quantity, TITLES["observables"]) + unit)
    if betas[-1] > _WIDEST_LINEAR_RATIO * (hottest := betas[betas > 0].min(initial=np.inf)):
        if is_beta and betas[0] == 0:
            ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(hottest)), linscale=0.5)
        else:
            ax.set_xscale("log")
    handles, names = ax.get_legend_handles_labels()
    title = "\n".join(dict.fromkeys(keys))
    ax.legend(handles, names, title=title, fontsize="small", title_fontsize="small")
    return ax


def _draw(
    ax: Axes,
    series: Series,
    results: Sequence[GibbsResult],
    quantity: str,
    places: Places,
    name: str,
) -> list[str]:
    """Draw one series, and return what the legend must explain."""
    betas, keys = np.array([result.beta for result in results]), []
    bias = bias_title([result.certificate for result in results])
    means, stderrs, biases = _columns(series.estimates)
    errors, spots = _NORMAL_95 * stderrs + biases, places(betas)
    shown = np.isfinite(means) & np.isfinite(spots)
    points = ax.errorbar(
        spots[shown], means[shown], errors[shown], fmt="o", markersize=3.5, label=name, zorder=3
    )
    colour = points.lines[0].get_color()
    if any(each and bias_matters(each) for each in series.estimates):
        ends = (means - biases)[shown], (means + biases)[shown]
        ax.vlines(spots[shown], *ends, color=colour, linewidth=5, alpha=0.5)
        keys.append(f"thick part: {bias}")
    if any(series.mitigated):
        corrected, error, _ = _columns(series.mitigated)[:, shown]
        title = name and f"{name}, mitigated"
        ax.errorbar(
            spots[shown], corrected, _NORMAL_95 * error, fmt="s", c=colour, mfc="none", label=title
        )
    if np.isinf(spots[0]) and np.isfinite(means[0]):
        ax.axhline(means[0], color=colour, linestyle=":", label=name and f"{name} at β = 0")
        if np.isfinite(errors[0]):
            ax.axhspan(means[0] - errors[0], means[0] + errors[0], color=colour, alpha=0.1, lw=0)
    if not shown.any():
        return keys

    grid = _curve_betas(betas[shown])
    banded = quantity in QUANTITIES and np.ptp(betas[shown]) > 0
    if banded and _draw_band(ax, results, quantity, grid, places, colour):
        keys.append(f"band: {_BAND_ERRORS} std. errors and {bias}")
    else:
        ax.plot(spots[shown], means[shown], color=colour, linestyle=":", linewidth=0.8)
    if series.exact and (state := exact_state(results[0])):
        ax.plot(places(grid), series.exact(state, grid), color=colour, linewidth=1)
        keys.append("solid line: exact")
    return keys


def _draw_band(
    ax: Axes,
    results: Sequence[GibbsResult],
    quantity: str,
    grid: Floats,
    places: Places,
    colour: object,
) -> bool:
    stride = max(each._curve.stride if each._curve else 1 for each in results)
    grid = np.union1d(grid[::stride], grid[-1:])
    means, stderrs, biases = _columns(between(results, quantity, grid))
    if np.isnan(means).all():
        return False
    errors, spots = _BAND_ERRORS * stderrs + biases, places(grid)
    ax.fill_between(spots, means - errors, means + errors, color=colour, alpha=0.3, linewidth=0)
    ax.plot(spots, means, color=colour, linestyle="--", linewidth=0.6)
    return True


def _draw_cloud(ax: Axes, all_series: list[Series], spots: Floats, name: str) -> None:
    """Thousands of error bars would be slow and unreadable, and the scatter shows their size."""
    means = np.array([_columns(series.estimates)[0] for series in all_series])
    shown = np.isfinite(spots)
    across = np.tile(spots[shown], len(means))
    ax.plot(
        across, means[:, shown].ravel(), ".", markersize=2, alpha=0.3, label=name, rasterized=True
    )


def _columns(estimates: Estimates) -> Floats:
    """The means, standard errors and bias bounds, with NaN for a missing estimate."""
    missing = (np.nan, np.nan, 0.0)
    return np.array([(e.mean, e.stderr, e.bias_bound or 0) if e else missing for e in estimates]).T


def _curve_betas(betas: Floats) -> Floats:
    """Temperatures for a curve that is smooth on any scale. A lone point gets some context."""
    low, high = betas[0], betas[-1]
    if low == high:
        low, high = low / 2, 2 * high or 1.0
    hottest = low or betas[betas > 0].min(initial=high) / _CURVE_POINTS
    return np.union1d(np.geomspace(hottest, high, _CURVE_POINTS), [low, *betas])


def known_name(result: GibbsResult, quantity: str) -> str:
    """An observable of the user's keeps its name, even if that is a magnetic quantity's."""
    if quantity in result.observables or quantity in result.terms or quantity in TITLES:
        return quantity
    if quantity in _SPELLINGS:
        return _SPELLINGS[quantity]
    choices = [*TITLES, *result.observables, *list(result.terms)[:_MOST_SUGGESTED_TERMS]]
    raise InputError(
        f"There is no quantity {quoted(quantity)}{suggestion(quantity, choices)}. Expected "
        f"one of {', '.join(TITLES)}, an observable's name or a term's name."
    )


def series_of(results: Sequence[GibbsResult], quantity: str) -> list[Series]:
    first = results[0]
    if quantity in QUANTITIES:
        found = [_thermodynamic(results, quantity)]
    elif quantity == "observables":
        found = [_observable(results, name) for name in first.observables]
    elif quantity == "terms":
        found = [_term(results, name) for name in first.terms if set(name) != {"I"}]
    elif quantity in first.observables:
        found = [_observable(results, quantity)]
    elif quantity in _MAGNETIC:
        found = [_magnetic(results, _MAGNETIC[quantity])]
    else:
        found = [_term(results, quantity)]
    if not any(any(series.estimates) for series in found):
        raise InputError(f"This run has no {quantity}. {_why_missing(first, quantity)}")
    return found


def between(results: Sequence[GibbsResult], quantity: str, betas: Floats) -> Estimates:
    """A thermodynamic quantity at each of ``betas``, from the nearest result that reaches it."""
    found = []
    for beta in betas.tolist():
        nearest = sorted(results, key=lambda result: abs(result.beta - beta))[:2]
        estimates = (each._curve.at(beta).get(quantity) for each in nearest if each._curve)
        found.append(next(filter(None, estimates), None))
    return found


def _thermodynamic(results: Sequence[GibbsResult], name: str) -> Series:
    def exact(state: ExactGibbs, betas: Floats) -> Floats:
        return np.array([each.thermodynamics().get(name, np.nan) for each in _at(state, betas)])

    mitigated = [each.mitigated.energy for each in results if each.mitigated and name == "energy"]
    return Series([getattr(each, name) for each in results], exact, mitigated=mitigated)


def _observable(results: Sequence[GibbsResult], name: str) -> Series:
    exact = None if results[0]._evolved else partial(_means, results[0]._observables[name])
    mitigated = [each.mitigated.observables.get(name) for each in results if each.mitigated]
    return Series([each.observables[name] for each in results], exact, name, mitigated)


def _term(results: Sequence[GibbsResult], name: str) -> Series:
    exact = partial(_means, PauliSum.from_named(results[0].num_qubits, {name: 1.0}))
    return Series([each.terms[name] for each in results], exact, name)


def _magnetic(results: Sequence[GibbsResult], key: str) -> Series:
    def exact(state: ExactGibbs, betas: Floats) -> Floats:
        by_state = state.distributions(str(results[0].basis))
        values = (
            exact_magnetisation(by_state @ each.weights, each.beta) for each in _at(state, betas)
        )
        return np.array([each.get(key, np.nan) for each in values])

    estimates = [(each.magnetisation or {}).get(key) for each in results]
    return Series(estimates, None if results[0]._evolved else exact)


def _means(operator: PauliSum, state: ExactGibbs, betas: Floats) -> Floats:
    means = state.means(operator)
    return np.array([each.weights @ means for each in _at(state, betas)])


def _at(state: ExactGibbs, betas: Floats) -> list[ExactGibbs]:
    return [replace(state, beta=beta) for beta in betas.tolist()]


def _why_missing(result: GibbsResult, quantity: str) -> str:
    if quantity == "observables":
        return "Sample with --observable."
    if quantity in _MAGNETIC:
        if result.basis is None:
            return "It is that of a measured basis, and this run measured a POVM."
        return "It is a ratio, and too few samples have any magnetisation to divide by."
    if quantity == "free_energy" and result.log_partition is not None:
        return "It is not defined at β = 0."
    if quantity != "terms" and result.certificate.withheld and not result.noise:
        return "It is estimated only where the channel is known to fix the Gibbs state."
    return "Sample with --thermodynamics, and more than one sample."
