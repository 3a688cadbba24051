"""Places for a circuit's qubits, such that every pair that shares a gate shares a coupler.

Copies of one circuit go side by side, with an unused qubit between any two.
"""

import math
from itertools import islice

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.backends.layouts.chip import Chip
from qcftp_qiskit.backends.layouts.schedule import LossTable

Placements = NDArray[np.int64]
"""A row for each placement, and a column for each of the circuit's qubits."""

_BEAM = 6000
_BEAM_BETWEEN_PIECES = 16
_VF2_CALLS = 200_000
_VF2_MATCHES = 500
MAX_AUTOMATIC_COPIES = 32
_MAX_CANDIDATES = 1500
_LEAST_SHARE_OF_BEST_FIDELITY = 0.8
_NEGLIGIBLE_LOSS = 0.02


def find_placements(table: LossTable, free: NDArray[np.bool_]) -> tuple[Placements, Floats]:
    """Good placements on the ``free`` qubits, best first, and their losses. May be none."""
    size = len(table.qubits)
    none = np.empty((0, size), dtype=np.int64), np.empty(0)
    if size > free.sum():
        return none
    table = LossTable(np.where(free, table.qubits, np.inf), table.pairs)
    graph = rx.PyGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from_no_data(list(table.pairs))
    linked = np.zeros((len(free), len(free)), dtype=bool)
    for losses in table.pairs.values():
        linked |= np.isfinite(losses)
    linked = (linked | linked.T) & free & free[:, None]
    if max(map(graph.degree, range(size))) > linked.sum(axis=1).max():
        return none

    chip = rx.PyGraph.from_adjacency_matrix(linked.astype(float))
    positions, exhaustive = _beam_search(table, graph, chip)
    if not len(positions) and not exhaustive:
        positions = _matches(graph, chip)
    if lone := [qubit for qubit in range(size) if not graph.degree(qubit)]:
        positions = _place_lone_qubits(table, positions[:_BEAM_BETWEEN_PIECES], lone)
    losses = table.loss(positions)
    order = np.argsort(losses, kind="stable")[: np.isfinite(losses).sum()]
    return positions[order], losses[order]


def _beam_search(table: LossTable, graph: rx.PyGraph, chip: rx.PyGraph) -> tuple[Placements, bool]:
    """Place the qubits one by one, keeping the best partial placements. Says if it kept them all.

    Each physical qubit keeps its share of those that end on it. Otherwise all would crowd into
    the best corner of the chip, where a long line runs out of room.
    """
    size, places = table.qubits.shape
    degree = max(1, *map(chip.degree, range(places)))
    # A qubit with fewer neighbours is padded with itself, which is taken by then.
    neighbours = np.array(
        [(sorted(chip.neighbors(p)) + [p] * degree)[:degree] for p in range(places)]
    )
    apart = _distances(graph)
    apart_on_chip = _distances(chip)
    positions = np.full((1, size), -1, dtype=np.int16)
    taken, losses = np.zeros((1, places), dtype=bool), np.zeros(1)
    placed: set[int] = set()
    exhaustive = True
    for qubit in _order(graph):
        partners = sorted(placed.intersection(graph.neighbors(qubit)))
        if partners:
            parents = np.repeat(np.arange(len(positions)), degree)
            choices = neighbours[positions[:, partners[0]]].ravel()
        else:
            exhaustive &= len(positions) <= _BEAM_BETWEEN_PIECES
            best = np.argsort(losses, kind="stable")[:_BEAM_BETWEEN_PIECES]
            parents, choices = np.repeat(best, places), np.tile(np.arange(places), len(best))
        vacant = ~taken[parents, choices]
        parents, choices = parents[vacant], choices[vacant]
        totals = losses[parents] + table.qubits[qubit, choices]
        for partner in partners:
            pair = table.pairs[min(qubit, partner), max(qubit, partner)]
            totals += (pair if partner < qubit else pair.T)[positions[parents, partner], choices]
        placed.add(qubit)
        # A loop must still be able to close, on any qubit that awaits a neighbour.
        for other in placed - {qubit}:
            if not placed.issuperset(graph.neighbors(other)):
                totals[apart_on_chip[positions[parents, other], choices] > apart[qubit, other]] = (
                    np.inf
                )
        kept = np.flatnonzero(np.isfinite(totals))
        if len(kept) > _BEAM:
            exhaustive = False
            kept = kept[np.lexsort((totals[kept], choices[kept]))]
            ranks = np.arange(len(kept)) - np.searchsorted(choices[kept], choices[kept])
            kept = kept[np.argsort(ranks, kind="stable")[:_BEAM]]
        positions, taken, losses = positions[parents[kept]], taken[parents[kept]], totals[kept]
        positions[:, qubit] = choices[kept]
        taken[np.arange(len(kept)), choices[kept]] = True
    return positions[np.argsort(losses, kind="stable")].astype(np.int64), exhaustive


def _distances(graph: rx.PyGraph) -> NDArray[np.float64]:
    # A forked process would wait for ever for the threads that rustworkx had in its parent.
    return rx.distance_matrix(graph, parallel_threshold=len(graph) + 1, null_value=np.inf)


def _order(graph: rx.PyGraph) -> list[int]:
    """The qubits that have partners, piece by piece: next the one with most partners placed."""
    order: list[int] = []
    for piece in sorted(rx.connected_components(graph), key=lambda each: (-len(each), min(each))):
        if len(piece) == 1:
            break
        waiting = {min(piece, key=lambda qubit: (graph.degree(qubit), qubit)): (0, 0)}
        while waiting:
            qubit = max(waiting, key=waiting.__getitem__)
            del waiting[qubit]
            order.append(qubit)
            for partner in sorted(set(graph.neighbors(qubit)).difference(order)):
                waiting[partner] = (waiting.get(partner, (0, 0))[0] + 1, len(order))
    return order


def _matches(graph: rx.PyGraph, chip: rx.PyGraph) -> Placements:
    """Placements found with no regard to loss. A rigid lattice has few, which a beam may miss."""
    joined = graph.subgraph([qubit for qubit in graph.node_indices() if graph.degree(qubit)])
    found = rx.vf2_mapping(
        chip, joined, subgraph=True, induced=False, id_order=False, call_limit=_VF2_CALLS
    )
    mappings = list(islice(found, _VF2_MATCHES))
    positions = np.full((len(mappings), len(graph)), -1)
    for row, mapping in zip(positions, mappings, strict=True):
        row[[joined[node] for node in mapping.values()]] = list(mapping.keys())
    return positions


def _place_lone_qubits(table: LossTable, positions: Placements, lone: list[int]) -> Placements:
    """Qubits without partners take the best positions that are left."""
    for row in positions:
        vacant = np.setdiff1d(np.arange(table.qubits.shape[1]), row)
        losses = np.minimum(table.qubits[lone][:, vacant], 1e9)
        row[lone] = vacant[linear_sum_assignment(losses)[1]]
    return positions


def tolerable_loss(best: float) -> float:
    """A copy may have twice the faults of the best, and must keep most of its fidelity."""
    return best + min(max(best, _NEGLIGIBLE_LOSS), -math.log(_LEAST_SHARE_OF_BEST_FIDELITY))


def tile(
    table: LossTable, chip: Chip, found: tuple[Placements, Floats], most: int, limit: float
) -> Placements:
    """Up to ``most`` copies of loss within ``limit``, best first. ``found`` places a single one."""
    positions, losses = found
    copies = positions[:0]
    free = chip.usable
    while len(positions := positions[losses <= limit]):
        copies = np.concatenate([copies, positions[_pack(positions, chip, most - len(copies))]])
        if len(copies) == most:
            break
        free = free & ~_surroundings(copies, chip).any(axis=0)
        # The search keeps only so many placements, and what is left of the chip may hold others.
        positions, losses = find_placements(table, free)
    return copies[np.argsort(table.loss(copies), kind="stable")]


def _pack(positions: Placements, chip: Chip, most: int) -> list[int]:
    """Rows that keep apart: the best first if that gives enough, else whichever rule gives most."""
    _, firsts = np.unique(np.sort(positions, axis=1), axis=0, return_index=True)
    rows = np.sort(firsts)[:_MAX_CANDIDATES]
    occupied = _occupied(positions[rows], chip).astype(np.float32)
    clashes = _surroundings(positions[rows], chip).astype(np.float32) @ occupied.T > 0

    def greedy(priority: NDArray[np.int64] | None) -> list[int]:
        chosen: list[int] = []
        left = np.arange(len(rows))
        while len(left) and len(chosen) < most:
            scores = clashes[np.ix_(left, left)].sum(axis=1) if priority is None else priority[left]
            chosen.append(int(left[np.argmin(scores)]))
            left = left[~clashes[chosen[-1], left]]
        return chosen

    best_first = greedy(rows)
    if len(best_first) < most:
        # Sweeping across the chip, or taking the copy that rules out fewest, leaves smaller gaps.
        others = map(greedy, (positions[rows].max(axis=1), -positions[rows].min(axis=1), None))
        best_first = max(best_first, *others, key=len)
    return rows[best_first].tolist()


def _occupied(positions: Placements, chip: Chip) -> NDArray[np.bool_]:
    occupied = np.zeros((len(positions), chip.size), dtype=bool)
    occupied[np.arange(len(positions))[:, None], positions] = True
    return occupied


def _surroundings(positions: Placements, chip: Chip) -> NDArray[np.bool_]:
    """For each row, its qubits and their neighbours."""
    return _occupied(positions, chip) | chip.adjacent[positions].any(axis=1)
