"""The typical states φᵢ = M|i⟩/‖M|i⟩‖: drawing the label i, and cutting φᵢ to a small bond.

A label is a product state in the Z, X or Y basis, and has the chance ‖M|i⟩‖²/Z. Sample k's label
depends on its stream and on k alone. Every array has a first axis over the samples.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qcftp_qiskit.aliases import Floats, Integers
from qcftp_qiskit.tensors.mpo import Mpo, Tensor, square_norm

_BASES = {
    "Z": np.eye(2),
    "X": np.array([[1, 1], [1, -1]]) / math.sqrt(2),
    "Y": np.array([[1, 1], [1j, -1j]]) / math.sqrt(2),
}
_NUMBERS_AT_ONCE = 2**23
_ROUNDING = 2.0**-51


@dataclass(frozen=True, eq=False)
class Cut:
    """Right-canonical matrix product states, and how far they are from the φᵢ.

    Attributes:
        tensors: For each site, indexed [sample, left bond, bit, right bond].
        distances: √(1 − F), the trace distance from φᵢ.
        tails: At [sample, k, j], the weight that the bond before site k would lose at χ = 2ʲ.
    """

    tensors: list[Tensor]
    distances: Floats
    tails: Floats


class TypicalStates(ABC):
    @abstractmethod
    def draw(self, stream: np.random.SeedSequence, first: int, stop: int) -> Tensor:
        """The labels of those samples."""

    @abstractmethod
    def _cut(self, labels: Tensor, bonds: Sequence[int]) -> Cut: ...

    @property
    @abstractmethod
    def _numbers_for_a_label(self) -> int: ...

    def cuts(self, labels: Tensor, bonds: Sequence[int]) -> Iterator[Cut]:
        """The labels' states at those bonds, in order, as many at a time as memory allows."""
        numbers = self._numbers_for_a_label + sum(4 * bond**2 for bond in bonds)
        step = max(1, _NUMBERS_AT_ONCE // numbers)
        for first in range(0, len(labels), step):
            yield self._cut(labels[first : first + step], bonds)


@dataclass(frozen=True, eq=False)
class MpoStates(TypicalStates):
    """For any number of sites. A label is a row of bits, with ``particles`` ones if that is set."""

    operator: Mpo
    basis: str
    particles: int | None = None

    def draw(self, stream: np.random.SeedSequence, first: int, stop: int) -> Tensor:
        """In a sector, a sample's label is the first of its own draws that has the right ones."""
        size = len(self._tensors)
        generators = [_generator(stream, sample) for sample in range(first, stop)]
        labels, waiting = np.zeros((stop - first, size), dtype=np.uint8), np.arange(stop - first)
        while len(waiting):
            tries = max(1, min(self._tries, _NUMBERS_AT_ONCE // (size * len(waiting))))
            uniforms = np.concatenate([generators[k].random((tries, size)) for k in waiting])
            drawn = self._labels(uniforms).reshape(len(waiting), tries, size)
            fits = (drawn.sum(axis=2) == self.particles) | (self.particles is None)
            labels[waiting] = drawn[np.arange(len(waiting)), fits.argmax(axis=1)]
            waiting = waiting[~fits.any(axis=1)]
        return labels

    def _labels(self, uniforms: Floats) -> Tensor:
        """Draw an entry (row, column) of M by its square, site by site. The column is the label.

        Drawing the row too, and dropping it, needs only a vector for each sample and no matrix.
        """
        samples = np.arange(len(uniforms))
        carried, labels = np.ones((len(uniforms), 1)), np.empty(uniforms.shape, dtype=np.uint8)
        for site, tensor in enumerate(self._tensors):
            options = (carried @ tensor.reshape(len(tensor), -1)).reshape(len(samples), 4, -1)
            weights = np.einsum("sob,sob->so", options.conj(), options).real
            totals = weights.cumsum(axis=1)
            entry = (totals[:, :3] <= uniforms[:, site, None] * totals[:, 3:]).sum(axis=1)
            carried = options[samples, entry] / np.sqrt(weights[samples, entry])[:, None]
            labels[:, site] = entry & 1
        return labels

    def _cut(self, labels: Tensor, bonds: Sequence[int]) -> Cut:
        """``grams`` holds the overlaps of the left halves, which are not orthonormal."""
        count, grams = len(labels), [np.ones((len(labels), 1, 1))]
        for columns, bits in zip(self._columns[:-1], labels.T, strict=False):
            column = columns[bits]
            left, right = column.shape[1], column.shape[3]
            half = (grams[-1] @ column.reshape(count, left, -1)).reshape(count, -1, right)
            gram = column.reshape(count, -1, right).conj().mT @ half
            grams.append(gram / np.einsum("saa->s", gram).real[:, None, None])
        sweep, carried = _Sweep(count, bonds), np.ones((count, 1, 1))
        for columns, bits in zip(self._columns[::-1], labels.T[::-1], strict=True):
            column, gram = columns[bits], grams.pop()
            block = column.reshape(count, -1, column.shape[3]) @ carried
            block = block.reshape(count, column.shape[1], -1)
            sizes = np.einsum("saa->sa", gram).real * np.einsum("sab,sab->sa", block.conj(), block)
            uncancelled = np.sqrt(np.abs(sizes)).sum(axis=1) ** 2
            carried = block @ sweep.keep(block.conj().mT @ (gram @ block), uncancelled)
        return sweep.finish()

    @cached_property
    def _tensors(self) -> list[Tensor]:
        rotation = _BASES[self.basis]
        return [np.einsum("astb,ti->asib", each, rotation) for each in self.operator.tensors]

    @cached_property
    def _columns(self) -> list[Tensor]:
        return [np.ascontiguousarray(each.transpose(2, 0, 1, 3)) for each in self._tensors]

    @cached_property
    def _tries(self) -> int:
        if self.particles is None:
            return 1
        return math.ceil(1 / square_norm(self.operator, self.particles))

    @property
    def _numbers_for_a_label(self) -> int:
        return sum(len(each) ** 2 for each in self.operator.tensors)


@dataclass(frozen=True, eq=False)
class DenseStates(TypicalStates):
    """For a few sites, from H's eigenvectors. A label is a number.

    Attributes:
        vectors: As columns, over the bit ``strings`` of the sector. Site 0 is the highest bit.
        factors: e^(−βE/2) of each, up to a constant.
    """

    num_sites: int
    strings: Integers
    vectors: Tensor
    factors: Floats
    basis: str

    @cached_property
    def chances(self) -> Floats:
        weights = np.einsum("le,le->l", self._amplitudes.conj(), self._amplitudes).real
        chances: Floats = weights / weights.sum()
        return chances

    def draw(self, stream: np.random.SeedSequence, first: int, stop: int) -> Tensor:
        uniforms = [_generator(stream, sample).random() for sample in range(first, stop)]
        totals = np.cumsum(self.chances)
        return np.searchsorted(totals, np.multiply(uniforms, totals[-1]), side="right")

    def _cut(self, labels: Tensor, bonds: Sequence[int]) -> Cut:
        count, sweep = len(labels), _Sweep(len(labels), bonds)
        columns = self._amplitudes[labels] @ self.vectors.T
        block = np.zeros((count, 2**self.num_sites), columns.dtype)
        block[:, self.strings] = columns / np.linalg.norm(columns, axis=1, keepdims=True)
        for bond in bonds[:0:-1]:
            block = block.reshape(count, -1, 2 * bond)
            block = block @ sweep.keep_of(block)
        return sweep.finish()

    @cached_property
    def _amplitudes(self) -> Tensor:
        """At [label, eigenvector], the component of M|label⟩."""
        overlaps = self.vectors.conj()
        for site in range(self.num_sites if self.basis != "Z" else 0):
            overlaps = _BASES[self.basis].T @ overlaps.reshape(2**site, 2, -1)
        amplitudes: Tensor = overlaps.reshape(self.vectors.shape) * self.factors
        return amplitudes

    @property
    def _numbers_for_a_label(self) -> int:
        return int(4 * 2**self.num_sites)


class _Sweep:
    """From the last site to the first, each bond keeps the heaviest states of what is to its right.

    The projections are nested, so the fidelity is exactly the product of the shares that are kept.
    """

    def __init__(self, count: int, bonds: Sequence[int]) -> None:
        self._bonds, self._site = bonds, len(bonds) - 1
        self._tensors: list[Tensor] = []
        self._log_fidelity = np.zeros(count)
        self._tails = np.zeros((count, len(bonds), max(bonds).bit_length()))

    def keep(self, density: Tensor, uncancelled: Floats) -> Tensor:
        """From the reduced states, whose rounding errors are relative to ``uncancelled``."""
        weights, vectors = np.linalg.eigh(density)
        return self._keep(weights.clip(0), vectors, _ROUNDING * uncancelled)

    def keep_of(self, block: Tensor) -> Tensor:
        """From the states themselves. That resolves losses far below the rounding of a square."""
        triangle = np.linalg.qr(block, mode="r")
        _, values, rows = np.linalg.svd(triangle)
        weights = np.pad(values**2, ((0, 0), (0, rows.shape[1] - values.shape[1])))
        return self._keep(weights[:, ::-1], rows[:, ::-1].conj().mT, 0.0)

    def finish(self) -> Cut:
        return Cut(self._tensors[::-1], np.sqrt(-np.expm1(self._log_fidelity)), self._tails)

    def _keep(self, weights: Floats, vectors: Tensor, rounding: Any) -> Tensor:
        """The weights rise. Returns the kept columns, scaled so that the state stays normalised."""
        self._site -= 1
        bond, lightest = self._bonds[self._site], weights.cumsum(axis=1)
        total = lightest[:, -1]
        for level in range(bond.bit_length()):
            if 2**level < weights.shape[1]:
                self._tails[:, self._site, level] = (lightest[:, -1 - 2**level] + rounding) / total
        lost = self._tails[:, self._site, bond.bit_length() - 1]
        self._log_fidelity += np.log1p(-np.minimum(lost, 1 - _ROUNDING))
        kept = vectors[:, :, : -1 - bond : -1]
        self._tensors.append(kept.conj().mT.reshape(len(kept), bond, 2, -1))
        scaled: Tensor = kept / np.sqrt(total)[:, None, None]
        return scaled


def _generator(stream: np.random.SeedSequence, sample: int) -> np.random.Generator:
    return np.random.Generator(np.random.Philox(stream, counter=[0, 0, 0, sample]))
