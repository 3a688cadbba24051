"""Better bits for a frustrated block.

The single-bit chain pins a bit down only if few terms hang on it. A frame's own bits are like that
on a lattice, but not after a Clifford circuit has scrambled it: there are then more bits than the
terms need, and each flips half of them. Any basis of the frames serves as well, so take one whose
*moves* flip few terms.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from qcftp_qiskit.cftp.bounding.chain import ParityModel

_MOST_SUMS_TIMES_TERMS = 2**20
_MOST_PAIRS = 10**6


class Move(NamedTuple):
    """Two sets as the digits of integers: the ``terms`` that flip when the old ``bits`` do."""

    terms: int
    bits: int

    def plus(self, other: "Move") -> "Move":
        return Move(self.terms ^ other.terms, self.bits ^ other.bits)


def with_lighter_moves(model: ParityModel) -> tuple[ParityModel, list[list[int]]] | None:
    """The model in new bits, and the old bits that each flips. ``None`` keeps the old ones.

    The moves beyond the new model's bits flip no term. With them the moves are a basis.
    """
    small = 2**model.rank * len(model.terms) <= _MOST_SUMS_TIMES_TERMS
    # One spare bit is a global flip, as an Ising model has.
    if not small and model.num_bits <= model.rank + 1:
        return None
    columns = [0] * model.num_bits
    for term, bits in enumerate(model.terms):
        for bit in bits:
            columns[bit] |= 1 << term
    own = [Move(terms, 1 << bit) for bit, terms in enumerate(columns)]
    active, idle = _echelon(own)
    if small:
        moves = _lightest_basis(active, model) + idle
    else:
        spare = {move.bits.bit_length() - 1 for move in idle}
        needed = [move for bit, move in enumerate(own) if bit not in spare]
        candidates = [_reduced(own, model)]
        candidates += [_reduced(each, model) + idle for each in (needed, active)]
        moves = min(candidates, key=lambda each: _crowding(each, model))
    moves.sort(key=lambda move: not move.terms)
    count = sum(bool(move.terms) for move in moves)
    lighter = ParityModel(count, _terms(moves, model), model.couplings, model.rank)
    return lighter, [list(_digits(move.bits)) for move in moves]


def _echelon(moves: list[Move]) -> tuple[list[Move], list[Move]]:
    """Moves that each flip their own independent term, and moves that flip none."""
    active: dict[int, Move] = {}
    idle, pivots = [], 0
    for move in moves:
        while common := move.terms & pivots:
            move = move.plus(active[common.bit_length() - 1])
        if move.terms:
            pivot = move.terms.bit_length() - 1
            active[pivot], pivots = move, pivots | 1 << pivot
        else:
            idle.append(move)
    for pivot in sorted(active):
        for lower in _digits(active[pivot].terms & pivots ^ 1 << pivot):
            active[pivot] = active[pivot].plus(active[lower])
    return list(active.values()), idle


def _lightest_basis(moves: list[Move], model: ParityModel) -> list[Move]:
    """Of all sums of the moves, greedily those whose terms have the least total coupling."""
    sums, flipped = [Move(0, 0)], np.zeros((1, len(model.terms)), bool)
    for move in moves:
        sums += [each.plus(move) for each in sums]
        row = np.isin(np.arange(len(model.terms)), list(_digits(move.terms)))
        flipped = np.vstack([flipped, flipped ^ row])
    # Whole numbers add up alike on every machine, so ties fall the same way.
    strengths = np.abs(model.couplings)
    weights = flipped @ np.ceil(strengths / strengths.max() * 2**32).astype(np.int64)
    chosen, spanned = [], {0}
    for index in np.argsort(weights, kind="stable").tolist():
        if index not in spanned:
            chosen.append(sums[index])
            spanned |= {index ^ other for other in spanned}
    return chosen


def _reduced(moves: list[Move], model: ParityModel) -> list[Move]:
    """Add one move to another that shares a term, for as long as that makes it lighter."""
    moves, terms = list(moves), _terms(moves, model)
    if sum(len(term) ** 2 for term in terms) > _MOST_PAIRS:
        return moves
    pairs = sorted({pair for term in terms for pair in permutations(term, 2)})
    improved = True
    while improved:
        improved = False
        for first, second in pairs:
            before = moves[first].terms
            if (before ^ moves[second].terms).bit_count() < before.bit_count():
                moves[first], improved = moves[first].plus(moves[second]), True
    return moves


def _crowding(moves: list[Move], model: ParityModel) -> int:
    """The pairs of bits that share a term: the ways in which an unknown bit can spread."""
    return sum(len(term) * (len(term) - 1) for term in _terms(moves, model))


def _terms(moves: list[Move], model: ParityModel) -> tuple[tuple[int, ...], ...]:
    terms: list[list[int]] = [[] for _ in model.terms]
    for bit, move in enumerate(moves):
        for term in _digits(move.terms):
            terms[term].append(bit)
    return tuple(map(tuple, terms))


def _digits(number: int) -> Iterator[int]:
    data = np.frombuffer(number.to_bytes(number.bit_length() // 8 + 1, "little"), np.uint8)
    return iter(np.flatnonzero(np.unpackbits(data, bitorder="little")).tolist())
