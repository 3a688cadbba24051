"""What the encoders share. They list gates, because only one of several becomes a circuit."""

from collections.abc import Iterator

import rustworkx

Gates = list[tuple[str, tuple[int, ...]]]
"""Each gate's name in Qiskit, and its qubits."""


def two_qubit_count(gates: Gates) -> int:
    return sum(len(qubits) == 2 for _, qubits in gates)


def ones(bits: int) -> Iterator[int]:
    """The positions of the ones, lowest first."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def in_layers(name: str, edges: list[tuple[int, int]]) -> Gates:
    """Commuting gates in as many layers as the graph's degree, or one more if not bipartite."""
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(edges)
    if rustworkx.is_bipartite(graph):
        colours = rustworkx.graph_bipartite_edge_color(graph)
    else:
        colours = rustworkx.graph_misra_gries_edge_color(graph)
    return [(name, edges[edge]) for edge in sorted(range(len(edges)), key=colours.__getitem__)]
