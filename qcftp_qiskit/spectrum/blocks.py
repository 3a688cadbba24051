"""Blocks: a few strongly coupled qubits, whose part of the Hamiltonian fits in a small matrix.

They bound the ground energy from below, and the partition function too.
Any state σ proves ln Z ≥ S(σ) − β·tr(σH) (Gibbs and Bogoliubov). Here σ is a product over
disjoint blocks, each thermal in the mean field of the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp
from scipy.special import entr, softmax

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.spectrum.bit_masks import MaskedStrings
from qcftp_qiskit.spectrum.floating_point import eigenvalue_error

_STATES = 4
_FIRST_STEP = 2.0
TrialState = tuple[float, float]
"""S(σ) − ln d and tr(σH), both rounded to the safe side."""

_SWEEPS = 5
_NUDGE = 0.3
_LADDER = 2.0 ** np.arange(-6, 3.1, 0.25)
_MAX_TEMPERATURES = 32
_NODES = 32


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


def trial_states(
    blocks: Sequence[Block], coefficients: Floats, betas: Sequence[float]
) -> list[TrialState]:
    """States that suit ``betas`` and the temperatures between, and the ground state."""
    unit = 1 / float(np.abs(coefficients).max())
    coldest = max(betas, default=0) or unit
    ladder = [*betas[:_MAX_TEMPERATURES], *(coldest * _LADDER), 1e3 * unit]
    alone = _ProductState(blocks, coefficients)
    alone.solve_apart()
    # Order that spans the blocks must start somewhere, so the first one is nudged.
    ordered = _ProductState(blocks, coefficients)
    for sweep in range(_SWEEPS):
        for index in range(len(blocks)):
            ordered.relax(index, coldest, nudge=_NUDGE if sweep == index == 0 else 0)
    return [state.at(beta) for state in (alone, ordered) for beta in ladder]


class _ProductState:
    """Each block's eigenbasis under a field that stands in for the other blocks."""

    def __init__(self, blocks: Sequence[Block], coefficients: Floats) -> None:
        self._blocks, self._coefficients = blocks, coefficients
        self._factors = np.ones((len(blocks), len(coefficients)))
        for factors, block in zip(self._factors, blocks, strict=True):
            factors[block.terms] = 0
        self._solved: dict[int, tuple[Floats, Floats]] = {}

    def solve_apart(self) -> None:
        for index in range(len(self._blocks)):
            self._solve(index, 0)

    def relax(self, index: int, beta: float, *, nudge: float) -> None:
        """Make one block thermal in the field of the others, which lowers the free energy."""
        energies, expectations = self._solve(index, nudge)
        self._factors[index, self._blocks[index].terms] = expectations @ softmax(-beta * energies)

    def at(self, beta: float) -> TrialState:
        means, entropy = np.ones(len(self._coefficients)), 0.0
        for index, (energies, expectations) in self._solved.items():
            weights = softmax(-beta * (energies - energies[0]))
            means[self._blocks[index].terms] *= expectations @ weights
            entropy += entr(weights).sum() - np.log(len(weights))
        # The computed eigenvectors are orthonormal to the precision of the eigenvalues.
        error = sum(eigenvalue_error(block.dimension, len(means), 1.0) for block in self._blocks)
        energy = self._coefficients @ means + error * np.abs(self._coefficients).sum()
        return float(entropy - error), float(energy)

    def _solve(self, index: int, nudge: float) -> tuple[Floats, Floats]:
        block = self._blocks[index]
        fields = np.delete(self._factors, index, axis=0).prod(axis=0)[block.terms]
        fields += nudge * (fields == 0) * np.random.default_rng(0).uniform(0.5, 1, len(fields))
        energies, vectors = np.linalg.eigh(block.matrix(self._coefficients[block.terms] * fields))
        self._solved[index] = energies, block.expectations(vectors)
        return self._solved[index]


def estimated_log_mean_weights(
    blocks: Sequence[Block], coefficients: Floats, betas: Sequence[float]
) -> list[float]:
    """A guess at ln(Z/d), with no proof: the integral of −⟨H⟩ over β.

    Each term's mean comes from the one of the overlapping ``blocks`` that surrounds it best.
    """
    if not blocks:
        return [0.0] * len(betas)
    # Of its neighbours, a term should have as many as possible in the block, and theirs too.
    centrality = np.zeros((len(blocks), len(coefficients)))
    for row, block in zip(centrality, blocks, strict=True):
        support = block.strings.flips | block.strings.signs
        meets = (support[:, None] & support != 0) * np.abs(coefficients[block.terms])
        row[block.terms] = np.linalg.matrix_power(meets / (meets.max() or 1), 4).sum(axis=1)
    homes = centrality.argmax(axis=0)
    nodes, widths = np.polynomial.legendre.leggauss(_NODES)
    inverse_temperatures = np.outer(betas, (nodes + 1) / 2)
    totals = np.zeros(len(betas))
    for index in np.unique(homes):
        block = blocks[index]
        own = coefficients[block.terms]
        energies, vectors = np.linalg.eigh(block.matrix(own))
        shares = (own * (homes[block.terms] == index)) @ block.expectations(vectors)
        means = softmax(-inverse_temperatures[..., None] * energies, axis=-1) @ shares
        totals -= np.asarray(betas) / 2 * (means @ widths)
    return totals.tolist()
