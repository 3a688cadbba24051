"""The error of a product formula, bounded by nested commutators that are held as Pauli sums.

The formula S(t) solves S′ = −i·G(t)·S, where G(t) adds up each layer's group as the later layers
have turned it. So ‖S(t) − e^(−iHt)‖ ≤ ∫‖G − H‖. We expand G in t exactly, as far as is cheap,
and bound each Taylor remainder by one more commutator.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.spectrum.floating_point import sum_error

_Words = NDArray[np.uint64]

_MAX_DEPTH = 6
_MAX_PAIRS = 200_000_000
"""Pairs of a term and a string that one more depth may compare."""
_MAX_WORK = 16_000_000
"""The products of one more depth, times their machine words and the number of groups."""


@dataclass(frozen=True, eq=False)
class NestedCommutators:
    """Sums of commutators of one depth are vectors over the Pauli strings of that depth.

    ``groups[g]`` is group g as a vector of depth 0, in units of ``scale``, and ``maps[m][g]``
    applies −i[group g, ·] to a vector of depth m.
    """

    scale: float
    groups: Floats
    maps: list[list[scipy.sparse.csr_array]]

    @classmethod
    def of(cls, groups: Sequence[SparsePauliOp]) -> "NestedCommutators":
        whole = SparsePauliOp.sum(list(groups))
        scale = float(np.abs(whole.coeffs).max())
        homes = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        coefficients = whole.coeffs.real / scale
        terms = strings = np.stack([_pack(whole.paulis.x), _pack(whole.paulis.z)], axis=1)
        maps: list[list[scipy.sparse.csr_array]] = []
        most = _MAX_WORK // (2 * terms.shape[2] + len(groups))
        while len(maps) < _MAX_DEPTH and (pairs := _anticommuting(terms, strings, most)):
            left, right = pairs
            deeper, rows = _unique(terms[left] ^ strings[right])
            values = 2 * coefficients[left] * _signs(terms[left], strings[right])
            shape = len(deeper), len(strings)
            maps.append(
                [
                    scipy.sparse.csr_array((values[own], (rows[own], right[own])), shape=shape)
                    for own in homes[left] == np.arange(len(groups))[:, None]
                ]
            )
            strings = deeper
        return cls(scale, coefficients * (homes == np.arange(len(groups))[:, None]), maps)

    @property
    def depth(self) -> int:
        """A formula's bound has the formula's order only if this is at least that order."""
        return len(self.maps)

    def error_series(self, layers: Sequence[tuple[int, float]]) -> Floats:
        """The cₘ in ‖G(t) − H‖ ≤ Σ cₘ·scale·(scale·t)ᵐ, for layers of a group and its share."""
        series = [np.zeros(by_group[0].shape[1]) for by_group in self.maps]
        remainder, sizes = 0.0, np.zeros(self.depth)
        for group, share in layers:
            # Horner's rule turns the whole polynomial by this layer: what comes in at depth m
            # and has been commuted j times is held apart, as its factorial differs.
            turned = np.zeros((len(series[0]), 0))
            for depth, by_group in enumerate(self.maps):
                held = np.column_stack([turned, series[depth]])
                series[depth] = held.sum(axis=1)
                sizes[depth] += np.abs(held).sum()
                turned = by_group[group] @ held * (share / np.arange(depth + 1, 0, -1))
            remainder += np.abs(turned).sum()
            series[0] = series[0] + share * self.groups[group]
        series[0] = series[0] - self.groups.sum(axis=0)
        rounding = sum_error(self.depth * self.groups.shape[1], 1.0)
        exact = np.array([np.abs(vector).sum() for vector in series])
        # A layer's share is added once to each term, so depth 0 has a short sum.
        slips = np.where(np.arange(self.depth), rounding, sum_error(2, 1.0)) * sizes
        return np.append(exact + slips, remainder * (1 + rounding))

    def step_error(self, series: Floats, time: float) -> float:
        """A bound on ‖S(t) − e^(−iHt)‖, from the formula's `error_series`."""
        powers = np.arange(1, len(series) + 1)
        return math.fsum(series * (self.scale * time) ** powers / powers)


def _pack(bits: NDArray[np.bool_]) -> _Words:
    padded = np.pad(bits, ((0, 0), (0, -bits.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)


def _overlaps(first: _Words, second: _Words) -> NDArray[np.int64]:
    return np.bitwise_count(first & second).sum(axis=-1, dtype=np.int64)


def _anticommuting(
    terms: _Words, strings: _Words, most: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]] | None:
    """Each pair of a term and a string that anticommute, unless there are over ``most``."""
    if len(terms) * len(strings) * terms.shape[2] > _MAX_PAIRS:
        return None
    x, z = np.ascontiguousarray(strings.transpose(1, 2, 0))
    partners, count = [], 0
    for term in terms:
        odd = np.bitwise_xor.reduce((x & term[1, :, None]) ^ (z & term[0, :, None]))
        partners.append(np.flatnonzero(np.bitwise_count(odd) & 1))
        count += len(partners[-1])
        if count > most:
            return None
    return np.repeat(np.arange(len(terms)), list(map(len, partners))), np.concatenate(partners)


def _signs(first: _Words, second: _Words) -> Floats:
    """s in −i·PQ = s·R, for anticommuting strings that are each i^(x·z)·XˣZᶻ."""
    product = first ^ second
    turns = _overlaps(first[:, 0], first[:, 1]) + _overlaps(second[:, 0], second[:, 1])
    turns += 2 * _overlaps(first[:, 1], second[:, 0]) - _overlaps(product[:, 0], product[:, 1])
    return 2.0 - turns % 4


def _unique(strings: _Words) -> tuple[_Words, NDArray[np.intp]]:
    """The different strings, and which of them each one is."""
    flat = strings.reshape(len(strings), 2 * strings.shape[2])
    order = np.lexsort(flat.T)
    fresh = np.ones(len(flat), dtype=bool)
    fresh[1:] = (flat[order[1:]] != flat[order[:-1]]).any(axis=1)
    positions = np.empty(len(flat), dtype=np.intp)
    positions[order] = np.cumsum(fresh) - 1
    return strings[order[fresh]], positions
