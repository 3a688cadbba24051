"""One sample, drawn on the lattice that the Hamiltonian's terms suggest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, shortest_path

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.figures.common import axes_or_new, require_one_temperature
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.results.result import GibbsResult

Outcomes = NDArray[np.uint8]

_COLOURS = ("#e3d9c2", "#1f4e79")
_VIOLATED = "#d1342f"
_MOST_ROWS = 60
_WIDTH_IN_POINTS = 210
Pairs = NDArray[np.int64]

_WIDEST_LOCAL_TERM = 7
_MOST_NEIGHBOURS = 8
_LANDMARKS = 50


def plot_lattice(result: GibbsResult, sample: int = 0, *, ax: Axes | None = None) -> Axes:
    """Draw one sample's outcome on each qubit.

    The lattice is inferred from the terms: a grid of up to three dimensions, a grid with a qubit
    on each edge as in the toric code, or a graph that lies flat. For a chain, and where the terms
    suggest no lattice, the figure has one row for each of several samples.

    Args:
        result: The samples of one temperature, measured in a basis.
        sample: Which sample to draw, counted from 0.
        ax: The axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: There is no such sample, or a POVM was measured.

    Example:
        >>> from qcftp_qiskit import plot_lattice, sample_gibbs
        >>> result = sample_gibbs("ising size=4x4", 0.4, samples=10, seed=1)
        >>> plot_lattice(result, sample=3).get_title()
        'Sample 3 at β = 0.4'
    """
    require_one_temperature(result)
    if result.basis is None:
        raise InputError("The outcomes of a POVM belong to no qubit, so they have no lattice.")
    if not isinstance(sample, int | np.integer) or not 0 <= sample < result.samples:
        raise InputError(f"Expected a sample from 0 to {result.samples - 1}, received {sample!r}.")
    ax, size = axes_or_new(ax), result.num_qubits
    rows = result.bit_array.array[sample : sample + _MOST_ROWS]
    outcomes = np.unpackbits(rows[:, ::-1], axis=1, count=size, bitorder="little")
    pairs = neighbour_pairs(result._hamiltonian)
    grid = None if pairs is None else find_grid(size, pairs)
    ax.set_title(f"Sample {sample} at β = {result.beta:g}")
    if grid and grid.cell == 2:
        _draw_edges(ax, outcomes[0].reshape(*grid.shape, 2), _violated(result, outcomes[0]))
    elif grid and len(grid.shape) == 3:
        _draw_layers(ax, outcomes[0].reshape(grid.shape))
    elif grid and len(grid.shape) == 2:
        _draw_cells(ax, outcomes[0].reshape(grid.shape))
        ax.set(xlabel="column", ylabel="row")
    elif not grid and pairs is not None and (places := graph_positions(size, pairs)) is not None:
        _draw_graph(ax, outcomes[0], places, pairs)
    else:
        _draw_cells(ax, outcomes)
        ax.images[-1].set_extent((-0.5, size - 0.5, sample + len(rows) - 0.5, sample - 0.5))
        ax.set(xlabel="qubit", ylabel="sample", aspect="auto")
        ax.set_title(f"Samples at β = {result.beta:g}")
    letter = f"{result.basis[0]} = " if len(set(result.basis)) == 1 else ""
    keys = [Patch(color=_COLOURS[bit], label=f"{letter}{'+−'[bit]}1") for bit in (0, 1)]
    ax.legend(
        handles=[*keys, *ax.get_legend_handles_labels()[0]],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="small",
        handlelength=1,
    )
    return ax


def _draw_cells(ax: Axes, cells: NDArray[np.generic]) -> None:
    ax.imshow(cells, ListedColormap(_COLOURS), vmin=0, vmax=1, interpolation="nearest")
    ax.locator_params(integer=True, min_n_ticks=1)


def _draw_layers(ax: Axes, layers: Outcomes) -> None:
    count, height, width = layers.shape
    across = math.ceil(math.sqrt(count))
    sheet = np.full((math.ceil(count / across) * (height + 1), across * (width + 1)), np.nan)
    for index, layer in enumerate(layers):
        top, left = index // across * (height + 1), index % across * (width + 1)
        sheet[top : top + height, left : left + width] = layer
    _draw_cells(ax, sheet[:-1, :-1])
    ax.set(xticks=[], yticks=[], xlabel=f"{count} layers, in reading order", frame_on=False)


def _draw_edges(ax: Axes, edges: Outcomes, violated: list[list[int]]) -> None:
    """A cell's first qubit lies to the right of its vertex, and the second below."""
    rows, columns, downward = np.indices(edges.shape).reshape(3, -1)
    starts = np.column_stack([columns, rows])
    ends = starts + np.column_stack([1 - downward, downward])
    step = _WIDTH_IN_POINTS / max(edges.shape)
    order = np.argsort(edges.ravel(), kind="stable")
    colours = np.array(_COLOURS)[edges.ravel()[order]].tolist()
    lines = list(np.stack([starts, ends], axis=1)[order])
    ax.add_collection(LineCollection(lines, colors=colours, linewidths=min(step / 4, 4)))
    if violated:
        middles, period = (starts + ends) / 2, np.array(edges.shape[1::-1])
        centres = []
        for qubits in violated:
            offsets = (middles[qubits] - middles[qubits[0]] + period / 2) % period - period / 2
            centres.append((middles[qubits[0]] + offsets.mean(axis=0)) % period)
        x, y = np.transpose(centres)
        ax.scatter(x, y, min(step / 1.8, 8) ** 2, _VIOLATED, lw=0, label="violated\nterm", zorder=3)
    ax.set(xlim=(-0.5, edges.shape[1] + 0.5), ylim=(edges.shape[0] + 0.5, -0.5), aspect="equal")
    ax.set(xlabel="column", ylabel="row")
    ax.locator_params(integer=True)


def _draw_graph(ax: Axes, outcome: Outcomes, places: NDArray[np.float64], pairs: Pairs) -> None:
    ax.add_collection(LineCollection(list(places[pairs]), colors="0.6", linewidths=0.6, zorder=1))
    diameter = min(0.45 * _WIDTH_IN_POINTS / math.sqrt(len(places)), 12)
    colours = np.array(_COLOURS)[outcome].tolist()
    ax.scatter(places[:, 0], places[:, 1], diameter**2, colours, edgecolors="0.3", linewidths=0.3)
    ax.set(xticks=[], yticks=[], aspect="equal", frame_on=False)


def _violated(result: GibbsResult, outcome: Outcomes) -> list[list[int]]:
    """The qubits of each term that the basis measures, and that has the wrong sign."""
    letters = (result.basis or "")[::-1]
    found = []
    for string, value in result._hamiltonian.terms.items():
        qubits = [qubit for qubit, letter in string if letters[qubit] == letter]
        if value and 0 < len(qubits) == len(string) and outcome[qubits].sum() % 2 == (value < 0):
            found.append(qubits)
    return found


@dataclass(frozen=True)
class Grid:
    """Cells numbered row by row and layer by layer, each of ``cell`` consecutive qubits."""

    shape: tuple[int, ...]
    cell: int


def neighbour_pairs(hamiltonian: PauliSum) -> Pairs | None:
    """The qubits that share a term, or ``None`` if some term is too wide to be local."""
    pairs: set[tuple[int, int]] = set()
    for string in hamiltonian.terms:
        if len(string) > _WIDEST_LOCAL_TERM:
            return None
        turned = [qubit for qubit, letter in string if letter != "Z"]
        if len(turned) == 1:
            # A graph state's stabiliser links its centre to the rest, and not those to each other.
            pairs.update((turned[0], qubit) for qubit, letter in string if letter == "Z")
        else:
            pairs.update(combinations((qubit for qubit, _ in string), 2))
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def find_grid(num_qubits: int, pairs: Pairs) -> Grid | None:
    """The simplest grid, perhaps periodic, on which every pair is at most one step apart."""
    for grid in _grids(num_qubits):
        cells = np.array(np.unravel_index(pairs // grid.cell, grid.shape))
        steps = np.abs(cells[..., 0] - cells[..., 1])
        if (np.minimum(steps, np.array(grid.shape)[:, None] - steps) <= 1).all():
            return grid
    return None


def _grids(num_qubits: int) -> Iterator[Grid]:
    def rectangles(cells: int) -> list[tuple[int, int]]:
        shapes = [(rows, cells // rows) for rows in range(2, cells // 2 + 1) if cells % rows == 0]
        return sorted(shapes, key=max)

    yield Grid((num_qubits,), 1)
    yield from (Grid(shape, 1) for shape in rectangles(num_qubits))
    if num_qubits % 2 == 0:
        yield from (Grid(shape, 2) for shape in rectangles(num_qubits // 2) if min(shape) > 2)
    for layers, cells in rectangles(num_qubits):
        yield from (Grid((layers, *shape), 1) for shape in rectangles(cells))


def graph_positions(num_qubits: int, pairs: Pairs) -> NDArray[np.float64] | None:
    """Points whose distances follow those in the graph, if it is connected and flat enough.

    This is classical scaling on the distances to a few landmarks.
    """
    if num_qubits < 3 or not 0 < 2 * len(pairs) <= _MOST_NEIGHBOURS * num_qubits:
        return None
    graph = coo_array((np.ones(len(pairs)), pairs.T.astype(np.int32)), (num_qubits,) * 2).tocsr()
    if connected_components(graph, directed=False)[0] > 1:
        return None
    landmarks = np.arange(0, num_qubits, math.ceil(num_qubits / _LANDMARKS))
    squares = shortest_path(graph, directed=False, unweighted=True, indices=landmarks).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, weights, _ = np.linalg.svd(squares, full_matrices=False)
    if weights[2] > weights[0] / 2:
        return None
    positions: NDArray[np.float64] = vectors[:, :2] * np.sqrt(weights[:2])
    return positions
