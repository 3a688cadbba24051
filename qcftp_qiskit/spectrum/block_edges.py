"""A lower bound on the ground energy of a large system, from overlapping blocks.

Share each term among the blocks that hold it. The ground energy of the sum is at least the sum of
the blocks' ground energies (Anderson, Phys. Rev. 83, 1260). Any shares give a true bound, so the
search for good ones needs no proof.
"""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.spectrum.blocks import Block
from qcftp_qiskit.spectrum.floating_point import eigenvalue_error

_STATES = 4
_FIRST_STEP = 2.0


def ground_floor(blocks: Sequence[Block], coefficients: Floats, *, rounds: int) -> float:
    """The best of ``rounds`` bounds, each of whose shares improve on those before."""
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
