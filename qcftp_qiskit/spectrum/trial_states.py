"""The partition function of a large system, from blocks.

Any state σ proves ln Z ≥ S(σ) − β·tr(σH) (Gibbs and Bogoliubov). Here σ is a product over
disjoint blocks, each thermal in the mean field of the others.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import entr, softmax

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.spectrum.blocks import Block
from qcftp_qiskit.spectrum.floating_point import eigenvalue_error

TrialState = tuple[float, float]
"""S(σ) − ln d and tr(σH), both rounded to the safe side."""

_SWEEPS = 5
_NUDGE = 0.3
_LADDER = 2.0 ** np.arange(-6, 3.1, 0.25)
_MAX_TEMPERATURES = 32
_NODES = 32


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
