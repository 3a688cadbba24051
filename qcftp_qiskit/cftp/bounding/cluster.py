"""The cluster chain: monotone coupling from the past for terms that are not frustrated.

Each term is frozen or free. With p = 1 − e^(−2βJ), a step freezes it with probability p if it
lies in the span of the other frozen terms, and with p/(2 − p) if not. A span only grows with the
set, so the chains that start from no term and from every term enclose all the others. Given the
frozen set at time 0, the sample is uniform over the bit strings that flip no frozen term.

Where the terms have few relations, the test runs on the *dual*: a term lies in that span unless
its column of the relation matrix is spanned by the columns of the other free terms. Either way
the kernels keep a basis of the *members*, which are the frozen terms, or in the dual the free.
"""

import math
from typing import NamedTuple

import numpy as np

from qcftp_qiskit.aliases import Bits
from qcftp_qiskit.cftp.bounding.chain import BoundsRun, Counts, ParityModel, SpanTest
from qcftp_qiskit.cftp.bounding.philox import AT_TIME_ZERO, Words, fill, word_buffer
from qcftp_qiskit.cftp.bounding.spans import (
    connected,
    eliminate,
    flip_clusters,
    graph_of,
    link,
    packed,
    reduce,
    solve_basis,
    solve_echelon,
    term_vectors,
    words_for,
)
from qcftp_qiskit.kernels import FALSE, ONE, ZERO, compiled

_GRAPH, _BASIS, _DUAL = range(3)
_STEP_WORK, _EDGE_WORK = 5, 20


class Spans(NamedTuple):
    """The terms as one span test needs them. It serves every temperature."""

    test: int
    num_bits: int
    num_pivots: int
    vectors: Words
    """For each term: its two vertices, its bits, or its column of the relation matrix."""
    places: Counts
    """Each bit's vertex, or in the dual the pivots of ``echelon``."""
    relations: Words
    echelon: Words


def spans_of(model: ParityModel, test: SpanTest | None = None) -> Spans:
    test = test or model.span_test
    size, num_terms = model.num_bits, len(model.terms)
    nothing = np.zeros((0, 1), np.uint64)
    if test == "graph":
        return Spans(_GRAPH, size, size + 1, *graph_of(model), nothing, nothing)
    if test == "basis":
        vectors = packed(term_vectors(model), size)
        return Spans(_BASIS, size, size, vectors, np.zeros(0, np.int64), nothing, nothing)
    echelon, relations = eliminate(model)
    rows = packed(relations, num_terms)
    columns = np.zeros((num_terms, words_for(len(rows))), np.uint64)
    for index, row in enumerate(rows):
        terms = np.unpackbits(row.astype("<u8").view(np.uint8), count=num_terms, bitorder="little")
        columns[:, index // 64] |= terms.astype(np.uint64) << np.uint64(index % 64)
    pivots = np.array([row.bit_length() - 1 for row in echelon], np.int64)
    solver = packed(echelon, 64 * rows.shape[1] + size)
    return Spans(_DUAL, size, len(rows), columns, pivots, rows, solver)


def freezing_thresholds(model: ParityModel, beta: float) -> Words:
    """For each term, p/(2 − p) and p in units of 2⁻⁶⁴. The first follows from the rounded p."""
    couplings, inverse = np.unique(model.couplings, return_inverse=True)
    table = []
    for coupling in couplings.tolist():
        spanned = min(int(math.ldexp(-math.expm1(-2 * beta * coupling), 64)), 2**64 - 1)
        table.append(((spanned << 64) // (2**65 - spanned), spanned))
    return np.array(table, np.uint64)[inverse]


class ClusterChain:
    """A `BoundingChain` whose state says which terms are frozen."""

    def __init__(self, model: ParityModel, beta: float, spans: Spans | None = None) -> None:
        if model.frustrated:
            raise ValueError("The cluster chain needs couplings that are all positive.")
        self._spans = spans_of(model) if spans is None else spans
        self._thresholds = freezing_thresholds(model, beta)
        self.steps_per_sweep = len(model.terms)
        # Each p is within 2⁻⁵¹ of the truth. The distribution moves at most twice as far as a p.
        self.model_rounding = len(model.terms) * 2.0**-50
        self.sweep_rounding = len(model.terms) * 2.0**-64

    def run(self, key: int, sample: int, depth: int, *, until_met: bool = False) -> BoundsRun:
        frozen = np.empty(self.steps_per_sweep, np.bool_)
        bounds = np.zeros((depth + 1, 2), np.int64)
        met, work = _run(
            self._spans, self._thresholds, key, sample, depth, until_met, frozen, bounds
        )
        return BoundsRun(met, work, frozen, bounds[: met + 1] if until_met and met else bounds)

    def draw(self, key: int, first: int, count: int, depth: int) -> tuple[Bits, Counts]:
        bits, sweeps = np.empty((count, self._spans.num_bits), np.bool_), np.empty(count, np.int64)
        _draw(self._spans, self._thresholds, key, first, depth, bits, sweeps)
        return bits, sweeps


@compiled
def _basis(spans: Spans, members: Bits, offset: int) -> tuple[Words, Counts]:
    """A basis of the members at time 0, in which term a expires at a + ``offset``."""
    vectors = spans.vectors
    width = 1 if spans.test == _GRAPH else vectors.shape[1]
    rows = np.zeros(spans.num_pivots * width, np.uint64)
    expiry = np.zeros(spans.num_pivots, np.int64)
    vector = np.empty(width, np.uint64)
    for term in range(len(members) - 1, -1, -1):
        if not members[term]:
            continue
        if spans.test == _GRAPH:
            link(rows, expiry, vectors[term, 0], vectors[term, 1], term + offset, ZERO)
        else:
            for word in range(width):
                vector[word] = vectors[term, word]
            reduce(rows, expiry, vector, term + offset, ZERO)
    return rows, expiry


@compiled
def _sweep(
    spans: Spans,
    thresholds: Words,
    words: Words,
    basis: tuple[Words, Counts],
    start: int,
    frozen: Bits,
) -> tuple[int, int]:
    """Visit each term once, the first at the time ``start``. Gives the number frozen, and work."""
    vectors, (rows, expiry), num_terms = spans.vectors, basis, len(frozen)
    count, work = 0, _STEP_WORK * num_terms
    if spans.test == _GRAPH:
        for term in range(num_terms):
            first, second, now = vectors[term, 0], vectors[term, 1], start + term
            frozen[term] = freezes = words[term] < thresholds[term, 0] or (
                words[term] < thresholds[term, 1] and connected(rows, expiry, first, second, now)
            )
            if freezes:
                link(rows, expiry, first, second, now + num_terms, now)
                count += 1
        return count, work + _EDGE_WORK * num_terms
    dual, vector = spans.test == _DUAL, np.empty(vectors.shape[1], np.uint64)
    for term in range(num_terms):
        now, freezes = start + term, words[term] < thresholds[term, 0]
        if not freezes and words[term] < thresholds[term, 1]:
            for word in range(len(vector)):
                vector[word] = vectors[term, word]
            spanned, spent = reduce(rows, expiry, vector, ZERO, now)
            freezes, work = spanned != dual, work + spent
        if freezes != dual:
            for word in range(len(vector)):
                vector[word] = vectors[term, word]
            work += reduce(rows, expiry, vector, now + num_terms, now)[1]
        frozen[term] = freezes
        count += freezes
    return count, work


@compiled
def _run(
    spans: Spans,
    thresholds: Words,
    key: int,
    sample: int,
    depth: int,
    until_met: bool,
    frozen: Bits,
    bounds: Counts,
) -> tuple[int, int]:
    num_terms = len(frozen)
    words = word_buffer(num_terms)
    lower = _basis(spans, np.full(num_terms, spans.test == _DUAL), ZERO)
    upper = _basis(spans, np.full(num_terms, spans.test != _DUAL), ZERO)
    bounds[0, 0], bounds[0, 1] = 0, num_terms
    met = work = 0
    for done in range(depth):
        fill(words, key, sample, depth - done)
        fewest, spent = _sweep(spans, thresholds, words, lower, done * num_terms, frozen)
        most, work = fewest, work + spent
        if not met:
            most, spent = _sweep(spans, thresholds, words, upper, done * num_terms, frozen)
            work += spent
            # One set contains the other, so they are equal as soon as their sizes are.
            met = done + 1 if most == fewest else 0
        bounds[done + 1, 0], bounds[done + 1, 1] = fewest, most
        if met and until_met:
            break
    return met, work


@compiled
def _bits_of(spans: Spans, frozen: Bits, key: int, sample: int, bits: Bits) -> None:
    """A uniform bit string that flips no frozen term."""
    skipped = spans.relations.shape[1] if spans.test == _DUAL else 0
    solution = word_buffer(skipped + len(bits) // 64 + 1)
    fill(solution, key, sample, AT_TIME_ZERO)
    if spans.test == _DUAL:
        _draw_flips(spans.relations, frozen, solution)
        solve_echelon(spans.echelon, spans.places, solution)
    else:
        rows, expiry = _basis(spans, frozen, ONE)
        if spans.test == _GRAPH:
            flip_clusters(rows, expiry, solution, spans.places, bits)
            return
        solve_basis(rows, expiry, spans.vectors.shape[1], solution)
    for bit in range(len(bits)):
        bits[bit] = solution[skipped + (bit >> 6)] >> np.uint64(bit & 63) & np.uint64(1)


@compiled
def _draw_flips(relations: Words, frozen: Bits, flips: Words) -> None:
    """Turn uniform bits into a uniform set of free terms that meets every relation evenly."""
    width = relations.shape[1]
    free, vector = np.zeros(width, np.uint64), np.empty(width, np.uint64)
    for term in range(len(frozen)):
        free[term >> 6] |= np.uint64(not frozen[term]) << np.uint64(term & 63)
    # A row that is not alive is overwritten before its words matter.
    rows, expiry = np.empty(len(frozen) * width, np.uint64), np.zeros(len(frozen), np.int64)
    for relation in range(len(relations)):
        for word in range(width):
            vector[word] = relations[relation, word] & free[word]
        reduce(rows, expiry, vector, ONE, ZERO)
    for word in range(width):
        flips[word] &= free[word]
    solve_basis(rows, expiry, width, flips)


@compiled
def _draw(
    spans: Spans,
    thresholds: Words,
    key: int,
    first: int,
    start: int,
    bits: Bits,
    sweeps: Counts,
) -> None:
    frozen = np.empty(len(thresholds), np.bool_)
    for row in range(len(bits)):
        depth, met = start, 0
        while not met:
            bounds = np.empty((depth + 1, 2), np.int64)
            met = _run(spans, thresholds, key, first + row, depth, FALSE, frozen, bounds)[0]
            depth *= 2
        sweeps[row] = met
        _bits_of(spans, frozen, key, first + row, bits[row])
