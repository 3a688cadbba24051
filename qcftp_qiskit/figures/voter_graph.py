"""How the samples coalesced: the paper's voter graph, the bounding chains, and their depths."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from qcftp_qiskit.cftp.reference import Vertex, VoterGraph
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.figures.common import (
    axes_or_new,
    num_labels,
    require_chain,
    require_one_temperature,
    used_cover_time,
)
from qcftp_qiskit.planning.plan import temperature_key
from qcftp_qiskit.results.result import GibbsResult

MOST_LABELS = 32
_MOST_COLUMNS = 13
_LONGEST_REPLAY = 10_000
_HALF_BOX = 0.24
_MOST_BINS = 40


@dataclass(frozen=True)
class _Replay:
    graph: VoterGraph
    held: set[Vertex]
    """The vertices whose edge is a coin's hold, not a shot."""
    depth: int


def plot_voter_graph(result: GibbsResult, *, ax: Axes | None = None) -> Axes:
    """Draw one voter run, replayed from the first transitions that were measured from each label.

    The present is the right column, and rows rise in energy downwards. An edge is a transition,
    and a box holds the label that its path reaches in the present, counted from 1 as in the paper.
    A 0 has no edge yet. The first column whose boxes all agree gives the sample.

    The replay follows the distribution of the run's chain but is none of its samples, because the
    engine deals the same transitions among many runs. Where a coin held a label in place without a
    shot, the coins are drawn again from the run's seed, and those edges are dashed. A cover-time
    run built no such graph: the figure shows what the voter makes of its transitions.

    For the bounding method it draws the two bounds of the first sample instead. They start in
    the past, close in on every chain between them, and go on as one to time 0.

    Args:
        result: The samples of one temperature.
        ax: The axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: The run had no chain, as in rejection sampling, or more than 32 labels.

    Example:
        >>> from qcftp_qiskit import plot_voter_graph, sample_gibbs
        >>> result = sample_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
        >>> plot_voter_graph(result).get_ylabel()
        'energy at which the label begins'
    """
    require_one_temperature(result)
    if used_bounding(result):
        return draw_bounding_chains(result, axes_or_new(ax))
    require_chain(result)
    if (rows := num_labels(result)) > MOST_LABELS:
        raise InputError(f"A voter graph shows up to {MOST_LABELS} labels; this run has {rows}.")
    ax = axes_or_new(ax)
    replay = _replayed(result)
    places = _column_places(replay.depth)
    # A shallow graph keeps the proportions of a deep one.
    margin = 0.5 + max(rows / 2, 5, len(places)) / 2 - len(places) / 2
    ax.set(xlim=(min(places.values()) - margin, margin), ylim=(rows - 0.5, -0.5))
    _draw_edges(ax, replay, places)
    _draw_vertices(ax, replay, places)

    energies = result._coalescence.label_energies
    ax.set_xticks(list(places.values()), [f"{column}".replace("-", "−") for column in places])
    ax.set_yticks(range(rows), [f"{energy:z.4g}".replace("-", "−") for energy in energies])
    ax.tick_params(length=0, labelsize="small" if rows <= 16 else "xx-small")
    ax.set_frame_on(False)
    ax.set_ylabel("energy at which the label begins")
    is_dashed = any(column in places and column + 1 in places for column, _ in replay.held)
    ax.set_xlabel("column" + " (dashed: held by a coin, with no shot)" * is_dashed)
    ax.set_title(_title(result, replay))
    return ax


def _replayed(result: GibbsResult) -> _Replay:
    """Add columns until one is constant, or a label's recorded transitions run out."""
    record, rng = result._coalescence, np.random.default_rng(result.seed)
    successors = [iter(ends) for ends in record.first_successors]
    graph, held = VoterGraph(len(successors)), set()
    for depth in range(1, _LONGEST_REPLAY + 1):
        for row, holds in enumerate(rng.random(len(successors)) < record.hold_probabilities):
            if holds:
                held.add((-depth, row))
            if (end := row if holds else next(successors[row], None)) is not None:
                graph.add(row, end)
        if graph.is_constant(-depth) or None in graph.labels(-depth):
            break
    return _Replay(graph, held, depth)


def _column_places(depth: int) -> dict[int, int]:
    """Where each drawn column stands. A deep graph loses its middle."""
    if depth < _MOST_COLUMNS:
        return {-age: -age for age in range(depth + 1)}
    half = _MOST_COLUMNS // 2
    recent = {-age: -age for age in range(half)}
    return recent | {age - depth: age - 2 * half for age in reversed(range(half))}


def _draw_edges(ax: Axes, replay: _Replay, places: dict[int, int]) -> None:
    for (column, start), (later, end) in replay.graph.edges:
        if column in places and later in places:
            across = [places[column] + _HALF_BOX, places[later] - _HALF_BOX]
            style = (0, (2, 1.2)) if (column, start) in replay.held else "-"
            ax.plot(across, [start, end], color="0.25", linewidth=0.8, linestyle=style)
    if len(places) <= replay.depth:
        for row in range(replay.graph.num_labels):
            ax.text(-(_MOST_COLUMNS // 2), row, "⋯", ha="center", va="center", color="0.4")


def _draw_vertices(ax: Axes, replay: _Replay, places: dict[int, int]) -> None:
    # The points in one step across and one step down, so that boxes are near square and fit.
    steps = np.abs(ax.transData.transform((1, 1)) - ax.transData.transform((0, 0)))
    across, down = steps * 72 / ax.figure.dpi
    half_height = min(_HALF_BOX * across / down, 0.42)
    size = min(11, 1.7 * half_height * down, 0.3 * across)
    colours = colormaps["Set3"]
    for column, place in places.items():
        border = 1.8 if replay.graph.is_constant(column) else 0.7
        for row, label in enumerate(replay.graph.labels(column)):
            box = Rectangle((place - _HALF_BOX, row - half_height), 2 * _HALF_BOX, 2 * half_height)
            fill = "white" if label is None else colours(label % colours.N)
            box.set(facecolor=fill, edgecolor="black", linewidth=border, zorder=2.5)
            ax.add_patch(box)
            text = "0" if label is None else str(label + 1)
            ax.text(place, row, text, ha="center", va="center_baseline", size=size, color="black")


def _title(result: GibbsResult, replay: _Replay) -> str:
    source = "cover-time transitions" if used_cover_time(result) else "measured transitions"
    found = replay.graph.result()
    outcome = (
        f"label {found[0] + 1} at depth {found[1]:,}"
        if found
        else f"not coalesced where the replay ends, at depth {replay.depth:,}"
    )
    return f"Voter replay of {source}\nβ = {result.beta:g}: {outcome}"


def used_bounding(result: GibbsResult) -> bool:
    return result.setup["method"].startswith("bounding")


def draw_bounding_chains(result: GibbsResult, ax: Axes) -> Axes:
    """The run's seed gives sample 0's random numbers again, so these are its very chains."""
    # Only this figure needs Numba, which is slow to import.
    from qcftp_qiskit.samplers.bounding.frames import FrameSampler, sample_stream
    from qcftp_qiskit.spectrum.frames import frame_model

    sampler = FrameSampler(frame_model(result._hamiltonian))
    depth = max(result._coalescence.depth_counts) + 2
    stream = sample_stream(result.seed, temperature_key(result.beta))
    bounds = sampler.first_approach(result.beta, stream, depth)
    lower, upper = bounds.T / max(bounds[0, 1], 1)
    times = np.arange(1 - len(bounds), 1)
    met = int(np.argmax(lower == upper))
    kinds = {part.model.frustrated for part in sampler.parts}
    counted = {False: "terms frozen", True: "frame bits at 1"}

    apart, together = slice(met + 1), slice(met, None)
    ax.fill_between(times[apart], lower[apart], upper[apart], color="0.9", label="every start")
    ax.plot(times[apart], upper[apart], color="C3", label="upper bound")
    ax.plot(times[apart], lower[apart], color="C0", label="lower bound")
    ax.plot(times[together], lower[together], color="black", label="one chain")
    ax.plot(times[met], lower[met], "o", color="black", markerfacecolor="white")
    ax.plot(0, lower[-1], "o", color="black", label="the sample")
    ax.set_xlabel("time (sweeps)")
    ax.set_ylabel("share of " + (" and ".join(counted[kind] for kind in sorted(kinds)) or "terms"))
    ax.set_ylim(-0.02, 1.02)
    ax.locator_params(axis="x", integer=True)
    ax.set_title(f"Bounding chains of sample 0\nβ = {result.beta:g}: they meet at sweep {met:,}")
    ax.legend(loc="best", frameon=False, fontsize="small")
    return ax


def plot_depths(result: GibbsResult, *, ax: Axes | None = None) -> Axes:
    """Draw the histogram of the samples' coalescence depths, and their mean.

    The voter's depth counts columns of its graph. The cover-time method's counts random maps,
    each of which takes many steps. The bounding method's counts the sweeps that its bounds took
    to meet. None can be compared with another.

    Args:
        result: The samples of one temperature.
        ax: The axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: The run had no chain, as in rejection sampling.

    Example:
        >>> from qcftp_qiskit import plot_depths, sample_gibbs
        >>> result = sample_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
        >>> plot_depths(result).get_xlabel()
        'depth (columns)'
    """
    require_one_temperature(result)
    if not used_bounding(result):
        require_chain(result)
    ax = axes_or_new(ax)
    depths, counts = np.transpose(list(result._coalescence.depth_counts.items()))
    # Every bin holds the same number of whole depths. Other widths would draw a false comb.
    width = -(-depths.max() // _MOST_BINS)
    edges = np.arange(0, depths.max() + width, width) + 0.5
    ax.stairs(np.histogram(depths, edges, weights=counts)[0], edges, fill=True, alpha=0.7)
    mean = np.average(depths, weights=counts)
    ax.axvline(mean, color="black", linewidth=1, linestyle="--", label=f"mean {mean:,.1f}")

    unit = "random maps" if used_cover_time(result) else "columns"
    unit = "sweeps" if used_bounding(result) else unit
    ax.set_xlabel(f"depth ({unit})")
    ax.set_ylabel("samples" if width == 1 else f"samples per {width:,} {unit}")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.set_title(f"Coalescence at β = {result.beta:g}")
    ax.legend(loc="upper right", frameon=False, fontsize="small")
    return ax
