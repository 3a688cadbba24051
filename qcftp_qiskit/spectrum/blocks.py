"""Blocks: a few strongly coupled qubits, whose part of the Hamiltonian fits in a small matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.spectrum.bit_masks import MaskedStrings
from qcftp_qiskit.spectrum.floating_point import eigenvalue_error

_STATES = 4
_FIRST_STEP = 2.0


def block_size(operator: SparsePauliOp) -> int:
    """The most qubits in a block for which all the bounds take seconds, or 0 if there is none."""
    for size, qubits, terms in ((9, 36, 200), (8, 64, 400), (6, 256, 2000)):
        if operator.num_qubits <= qubits and len(operator) <= terms:
            # A ninth qubit completes a square, and does little for a chain.
            chain = np.count_nonzero(_links(operator)) <= 2 * operator.num_qubits
            return min(size, 8) if chain else size
    return 0


@dataclass(frozen=True, eq=False)
class Block:
    """The Hamiltonian's ``terms`` that touch some qubits, and their ``strings`` on those qubits."""

    qubits: tuple[int, ...]
    terms: NDArray[np.intp]
    strings: MaskedStrings

    @classmethod
    def of(cls, operator: SparsePauliOp, qubits: list[int], *, whole_terms: bool) -> "Block":
        """With ``whole_terms``, only those that lie inside the block."""
        x, z = operator.paulis.x, operator.paulis.z
        inside = (x | z)[:, qubits].sum(axis=1)
        terms = np.flatnonzero(inside == (x | z).sum(axis=1) if whole_terms else inside)
        strings = MaskedStrings.from_bits(x[terms][:, qubits], z[terms][:, qubits])
        return cls(tuple(qubits), terms, strings)

    @property
    def dimension(self) -> int:
        return 1 << len(self.qubits)

    def matrix(self, coefficients: Floats) -> NDArray[Any]:
        states = np.arange(self.dimension)
        matrix = np.zeros((self.dimension,) * 2, dtype=self._entries.dtype)
        places = self.strings.flips[:, None] ^ states, states
        np.add.at(matrix, places, coefficients[:, None] * self._entries)
        return matrix

    def expectations(self, vectors: NDArray[Any]) -> Floats:
        """⟨v|P|v⟩, in one row for each string P and one column for each column v."""
        states = np.arange(self.dimension)
        values = np.empty((len(self.terms), vectors.shape[1]))
        for flips in np.unique(self.strings.flips):
            members = self.strings.flips == flips
            values[members] = (
                self._entries[members] @ (vectors[states ^ flips].conj() * vectors)
            ).real
        return values

    @cached_property
    def _entries(self) -> NDArray[Any]:
        return self.strings.entries(np.arange(self.dimension))


def overlapping_blocks(operator: SparsePauliOp, size: int) -> list[Block]:
    """One around each qubit, with the terms that lie inside it."""
    links, everywhere = _links(operator), np.ones(operator.num_qubits, dtype=bool)
    grown = (_grow(links, seed, size, everywhere) for seed in range(operator.num_qubits))
    blocks = [Block.of(operator, list(qubits), whole_terms=True) for qubits in dict.fromkeys(grown)]
    return [block for block in blocks if len(block.terms)]


def disjoint_blocks(operator: SparsePauliOp, size: int) -> list[Block]:
    """Blocks that hold each qubit once, with every term that touches them."""
    links, free = _links(operator), np.ones(operator.num_qubits, dtype=bool)
    blocks = []
    while free.any():
        # Starting from the loosest end leaves fewest scraps.
        seed = int(np.where(free, links @ free, np.inf).argmin())
        qubits = list(_grow(links, seed, size, free))
        free[qubits] = False
        blocks.append(Block.of(operator, qubits, whole_terms=False))
    return blocks


def _links(operator: SparsePauliOp) -> Floats:
    """The summed sizes of the terms on each pair of qubits."""
    acts = (operator.paulis.x | operator.paulis.z).astype(float)
    links = acts.T @ (np.abs(operator.coeffs)[:, None] * acts)
    np.fill_diagonal(links, 0)
    return np.round(links / (links.max() or 1), 12)


def _grow(links: Floats, seed: int, size: int, free: NDArray[np.bool_]) -> tuple[int, ...]:
    """Add the most strongly linked qubit in turn. Ties go to the one nearest to the seed."""
    members, free = [seed], free.copy()
    steps = np.where(np.arange(len(links)) == seed, 0, np.inf)
    while len(members) < size:
        last = members[-1]
        free[last] = False
        steps = np.where(links[last] > 0, np.minimum(steps, steps[last] + 1), steps)
        pull = np.round(links[members].sum(axis=0), 9) * free
        if not pull.any():
            break
        members.append(int(np.lexsort((steps, -pull))[0]))
    return tuple(sorted(members))


def ground_floor(blocks: Sequence[Block], coefficients: Floats, *, rounds: int) -> float:
    """A lower bound on the ground energy: the best of ``rounds``, each with better shares.

    Share each term among the blocks that hold it. The ground energy of the sum is at least the sum
    of the blocks' ground energies (Anderson, Phys. Rev. 83, 1260). Any shares give a true bound, so
    the search for good ones needs no proof.
    """
    sizes, holders = np.abs(coefficients), np.zeros(len(coefficients))
    for block in blocks:
        holders[block.terms] += 1

    def excess(parts: Sequence[Floats]) -> Floats:
        """For each term, the mean over its blocks."""
        total = np.zeros(len(coefficients))
        for block, part in zip(blocks, parts, strict=True):
            total[block.terms] += part
        return total / holders.clip(1)

    shares = [(coefficients / holders.clip(1))[block.terms] for block in blocks]
    best, step = -float(sizes.sum()), _FIRST_STEP
    for _ in range(rounds):
        energies, slopes = zip(*map(_ground, blocks, shares), strict=True)
        # Whatever the shares leave over, be it rounding or a term in no block, counts in full.
        bound = sum(energies) - np.abs(coefficients - holders * excess(shares)).sum()
        step *= 1 if bound > best else 0.5
        best = max(best, float(bound))
        # A term should go to the blocks in which it lowers the energy least.
        mean, scales = excess(slopes), step * sizes / holders.clip(1)
        shares = [
            share + scales[block.terms] * (slope - mean[block.terms])
            for block, share, slope in zip(blocks, shares, slopes, strict=True)
        ]
    return best


def _ground(block: Block, coefficients: Floats) -> tuple[float, Floats]:
    """The block's ground energy from below, and its slope in each coefficient."""
    count, norm = min(_STATES, block.dimension), float(np.abs(coefficients).sum())
    energies, vectors = scipy.linalg.eigh(
        block.matrix(coefficients), subset_by_index=(0, count - 1), check_finite=False
    )
    # Levels that nearly cross share the slope, or the search would zigzag between them.
    weights = np.exp(-200 * (energies - energies[0]) / (norm or 1))
    error = eigenvalue_error(block.dimension, len(coefficients), norm)
    return float(energies[0]) - error, block.expectations(vectors) @ weights / weights.sum()
