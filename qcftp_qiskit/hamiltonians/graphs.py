"""Graphs of NetworkX, rustworkx and Qiskit, known by their shape, and their attributes."""

import contextlib
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from qcftp_qiskit.hamiltonians.terms import check_num_qubits, check_num_terms, error_at
from qcftp_qiskit.text import quoted, quoted_list

WEIGHT_NAMES = (
    *("weight", "j", "jij", "q", "w", "coupling", "bias"),
    *("coeff", "coef", "coefficient", "value", "strength"),
)
"""What an edge's weight may be called. Of several, the earliest counts."""
FIELD_NAMES = ("h", "field", "bias")


class Graph(NamedTuple):
    """Each node and each edge with its data: None, a number, or attributes by name."""

    nodes: dict[Hashable, Any]
    edges: list[tuple[Hashable, Hashable, Any]]


def graph_of(source: Any) -> Graph | None:
    """Return the graph that an object is. The two ways of a ``CouplingMap`` are one edge."""
    if hasattr(source, "physical_qubits") and hasattr(source, "get_edges"):
        graph = graph_of(source.graph)
        return graph and Graph(graph.nodes, one_way(graph.edges))
    if hasattr(source, "weighted_edge_list"):
        nodes = {index: source[index] for index in source.node_indices()}
        edges = source.weighted_edge_list()
    elif hasattr(source, "adj") and hasattr(source, "is_multigraph"):
        nodes, edges = dict(source.nodes(data=True)), source.edges(data=True)
    else:
        return None
    check_num_qubits(len(nodes))
    check_num_terms(len(edges))
    return Graph(nodes, list(edges))


def one_way(edges: Iterable[Any]) -> list[Any]:
    """Leave out each edge that is an earlier one backwards, with the same data."""
    kept = []
    seen: dict[tuple[Hashable, Hashable], list[Any]] = {}
    for edge in edges:
        first, second, *data = edge
        if seen.pop((second, first), None) != data:
            seen[first, second] = data
            kept.append(edge)
    return kept


def plain_key(key: object) -> str:
    """Return a key or a column's name without its case and its separators."""
    return re.sub(r"[\W_]+", "", str(key)[:100].lower())


class Attributes:
    """Takes one number from the data of each edge or node, and remembers what it passed over."""

    def __init__(self, names: tuple[str, ...], owners: str) -> None:
        self._names = names
        self._owners = owners
        self._taken: dict[object, None] = {}
        self._ignored: dict[object, None] = {}

    def number(self, data: Any, where: str) -> float | None:
        if isinstance(data, Mapping):
            keys = {plain_key(key): key for key in data}
            key = next((keys[name] for name in self._names if name in keys), None)
            self._ignored |= dict.fromkeys(each for each in data if each != key)
            if key is None:
                return None
            self._taken[key], data = None, data[key]
        elif data is None:
            return None
        if not isinstance(data, bool) and not getattr(data, "imag", 0):
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                return float(getattr(data, "real", data))
        raise error_at(where, f"a weight must be a real number, not {quoted(data)}")

    @property
    def notes(self) -> list[str]:
        notes = []
        if taken := [key for key in self._taken if key != "weight"]:
            notes.append(f"Took the numbers on the {self._owners} from {quoted_list(taken)}.")
        if self._ignored:
            notes.append(f"Ignored {quoted_list(self._ignored)} on the {self._owners}.")
        return notes
