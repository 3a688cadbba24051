"""The cluster chain's test of whether a term lies in the span of others, among vectors that expire.

A sweep revisits the terms in a known order, so each is given the time at which it expires, and
none is ever deleted.

For any terms the test keeps a *basis* over GF(2), in machine words. The row of a pivot is a vector
whose highest bit is that pivot. Of the vectors that could fill it, it keeps the one that expires
last. At any later time the rows that are still alive then span exactly the vectors that are, so
nothing is ever rebuilt. A row is alive while its expiry is greater than the time, and the rows lie
one after another in a flat array.

For terms of at most two bits that basis is a *forest*, and the test is connectivity. A term is an
edge, and one of a single bit leads to vertex 0. A vertex keeps one link to a lower vertex, the
longest-lived that it has been offered.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Bits
from qcftp_qiskit.cftp.bounding.chain import Counts, ParityModel
from qcftp_qiskit.cftp.bounding.philox import Words
from qcftp_qiskit.kernels import compiled, inlined

_ROW_WORK = 12
_GOLDEN_RATIO = 0x9E3779B1


def words_for(num_bits: int) -> int:
    return num_bits // 64 + 1


def packed(vectors: Sequence[int], num_bits: int) -> Words:
    """A row of words for each integer, lowest word first."""
    width = words_for(num_bits)
    data = b"".join(vector.to_bytes(8 * width, "little") for vector in vectors)
    return np.frombuffer(data, "<u8").astype(np.uint64).reshape(-1, width)


def term_vectors(model: ParityModel) -> list[int]:
    return [sum(1 << bit for bit in term) for term in model.terms]


def eliminate(model: ParityModel) -> tuple[list[int], list[int]]:
    """An echelon form of the terms by rising pivot, and a basis of the relations among them.

    Each integer's low words mark the terms that were summed, and the words above hold their sum.
    """
    shift = 64 * words_for(len(model.terms))
    rows: dict[int, int] = {}
    relations = []
    for term, vector in enumerate(term_vectors(model)):
        vector = vector << shift | 1 << term
        while row := rows.get(vector.bit_length()):
            vector ^= row
        if vector >> shift:
            rows[vector.bit_length()] = vector
        else:
            relations.append(vector)
    return [rows[pivot] for pivot in sorted(rows)], relations


def _type_highest_bit(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], context.get_constant(types.boolean, False))
        return builder.sub(context.get_constant(types.int64, 63), zeros)

    return types.int64(types.uint64), generate


_highest_bit: Any = intrinsic(_type_highest_bit)


@inlined
def reduce(rows: Words, expiry: Counts, vector: Words, until: int, now: int) -> tuple[bool, int]:
    """Whether the rows that are alive span ``vector``, which is overwritten, and the work done.

    The vector joins the basis until the time ``until``. With 0 for that it does not.
    """
    width, work, joins = len(vector), 0, until > now
    for word in range(width - 1, -1, -1):
        while vector[word]:
            pivot = 64 * word + _highest_bit(vector[word])
            start, held = np.uint64(pivot * width), expiry[pivot]
            work += _ROW_WORK + word // 2
            if joins and held < until:
                for index in range(np.uint64(word + 1)):
                    old = rows[start + index]
                    rows[start + index] = vector[index]
                    vector[index] ^= old
                expiry[pivot], until = until, held
            elif held > now:
                for index in range(np.uint64(word + 1)):
                    vector[index] ^= rows[start + index]
            if held <= now:
                return False, work
    return True, work


@inlined
def _cancel(row: Words, top: int, pivot: int, solution: Words) -> None:
    """Set the solution's bit at the row's pivot so that their product is even."""
    product = np.uint64(0)
    for word in range(top + 1):
        product ^= row[word] & solution[word]
    for shift in (32, 16, 8, 4, 2, 1):
        product ^= product >> np.uint64(shift)
    solution[top] ^= (product & np.uint64(1)) << np.uint64(pivot & 63)


@compiled
def solve_basis(rows: Words, expiry: Counts, width: int, solution: Words) -> None:
    """Turn uniform bits into a uniform vector orthogonal to every row alive at time 0."""
    for pivot in range(len(expiry)):
        if expiry[pivot] > 0:
            _cancel(rows[pivot * width :], pivot >> 6, pivot, solution)


@compiled
def solve_echelon(rows: Words, pivots: Counts, solution: Words) -> None:
    """The same for fixed rows with rising ``pivots``. The other bits stay as they are."""
    for index in range(len(pivots)):
        _cancel(rows[index], pivots[index] >> 6, pivots[index], solution)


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
