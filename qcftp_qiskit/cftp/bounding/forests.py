"""The span test for terms of at most two bits: connectivity, among edges that expire.

A term is an edge, and one of a single bit leads to vertex 0. A sweep revisits the edges in a
known order, so each is given the time at which it expires and none is ever deleted. A vertex
keeps one link to a lower vertex, the longest-lived that it has been offered. This is the basis
of `bases`, whose vectors here never have more than two bits.
"""

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Bits
from qcftp_qiskit.cftp.bounding.chain import Counts
from qcftp_qiskit.cftp.bounding.compiling import compiled, inlined
from qcftp_qiskit.cftp.bounding.parities import ParityModel
from qcftp_qiskit.cftp.bounding.philox import Words

_GOLDEN_RATIO = 0x9E3779B1


def graph_of(model: ParityModel) -> tuple[Words, NDArray[np.int64]]:
    """Each term's two vertices, and each bit's vertex."""
    # Numbering that ignores the lattice keeps the trees shallow.
    order = np.argsort(np.arange(model.num_bits) * _GOLDEN_RATIO % 2**32)
    vertices = np.append(np.argsort(order) + 1, 0)
    ends = [(*term, model.num_bits)[:2] for term in model.terms]
    return vertices[np.array(ends)].astype(np.uint64), vertices[:-1]


@inlined
def connected(links: Words, expiry: Counts, first: np.uint64, second: np.uint64, now: int) -> bool:
    while first != second:
        high, second = max(first, second), min(first, second)
        if expiry[high] <= now:
            return False
        first = links[high]
    return True


@inlined
def link(
    links: Words, expiry: Counts, first: np.uint64, second: np.uint64, until: int, now: int
) -> None:
    while first != second and until > now:
        high, second = max(first, second), min(first, second)
        first, held = links[high], expiry[high]
        links[high] = second if held < until else first
        expiry[high], until = max(held, until), min(held, until)


@compiled
def flip_clusters(links: Words, expiry: Counts, coins: Words, vertices: Counts, bits: Bits) -> None:
    """Give each cluster one random bit, and that of vertex 0 a zero."""
    values = np.zeros(len(expiry), np.bool_)
    for vertex in range(1, len(expiry)):
        coin = coins[vertex >> 6] >> np.uint64(vertex & 63) & np.uint64(1) != 0
        values[vertex] = values[links[vertex]] if expiry[vertex] > 0 else coin
    for bit in range(len(bits)):
        bits[bit] = values[vertices[bit]]
