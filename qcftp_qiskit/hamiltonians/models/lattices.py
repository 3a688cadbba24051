"""Lattices: sites numbered row by row, and the bonds between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import rustworkx

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.terms import check_num_qubits

Bond = tuple[int, int, float]
"""Two sites, and the factor by which their bond scales the coupling."""


@dataclass(frozen=True)
class Lattice:
    """Sites numbered from 0, and the bonds between them."""

    num_sites: int
    bonds: Sequence[Bond]


def hypercubic(*sides: int, periodic: bool) -> Lattice:
    """Return a chain, a square lattice or a cubic one. The last coordinate runs fastest."""
    axes = range(len(sides))
    steps = [tuple(int(axis == along) for axis in axes) for along in reversed(axes)]
    return _translated(sides, steps, periodic)


def triangular(rows: int, columns: int, *, periodic: bool) -> Lattice:
    """Return a square lattice with one diagonal, down and to the right, in each square."""
    return _translated((rows, columns), [(0, 1), (1, 0), (1, 1)], periodic)


def _translated(sides: Sequence[int], steps: list[tuple[int, ...]], periodic: bool) -> Lattice:
    """Bond each site to those a step away. Two sites have one bond, however short a side is."""
    check_num_qubits(math.prod(sides))
    sites = {point: site for site, point in enumerate(product(*map(range, sides)))}
    bonds: dict[frozenset[int], Bond] = {}
    for (point, site), step in product(sites.items(), steps):
        moved = tuple(
            (at + by) % side if periodic else at + by
            for at, by, side in zip(point, step, sides, strict=True)
        )
        if (other := sites.get(moved, site)) != site:
            bonds.setdefault(frozenset((site, other)), (site, other, 1.0))
    return Lattice(len(sites), list(bonds.values()))


def heavy_hexagons(rows: int, columns: int) -> Lattice:
    """Return hexagons with a site on each corner and each edge, laid like bricks.

    As on IBM's devices, each line of sites is numbered before the bridges to the next one.
    """
    check_num_qubits(5 * rows * columns + 4 * (rows + columns) - 1)
    piers = [range(2 * (row % 2), 2 * (row % 2) + 4 * columns + 1, 4) for row in range(rows)]
    links: list[tuple[tuple[int, int], tuple[int, int]]] = []
    for line in range(rows + 1):
        reached = [x for beside in piers[max(line - 1, 0) : line + 1] for x in beside]
        links += pairwise((2 * line, x) for x in range(min(reached), max(reached) + 1))
        for x in piers[line] if line < rows else ():
            links += pairwise((2 * line + down, x) for down in range(3))
    points = sorted({point for link in links for point in link})
    sites = {point: site for site, point in enumerate(points)}
    return Lattice(len(sites), [(sites[first], sites[second], 1.0) for first, second in links])


def heavy_hex_code(distance: int) -> Lattice:
    """Return the graph of Qiskit's ``CouplingMap.from_heavy_hex``."""
    if distance % 2 == 0 or not 3 <= distance <= 57:
        raise InputError(
            "the lattice 'heavy-hex' needs size = [rows, columns] of hexagons, "
            f"or an odd code distance from 3 to 57, not {distance}"
        )
    graph = rustworkx.generators.heavy_hex_graph(distance)
    pairs = sorted((min(edge), max(edge)) for edge in graph.edge_list())
    return Lattice(graph.num_nodes(), [(first, second, 1.0) for first, second in pairs])


def from_edges(
    edges: Sequence[tuple[int, int] | tuple[int, int, float]], size: int | None
) -> Lattice:
    bonds: dict[frozenset[int], Bond] = {}
    for first, second, *weight in edges:
        ends = frozenset((first, second))
        if len(ends) == 1 or ends in bonds:
            raise InputError(f"the edge [{first}, {second}] is a loop or is listed twice")
        bonds[ends] = (first, second, weight[0] if weight else 1.0)
    reached = max(map(max, bonds), default=0) + 1
    if size is not None and size < reached:
        raise InputError(f"the edges reach site {reached - 1}, but size is {size}")
    return Lattice(size or reached, list(bonds.values()))
