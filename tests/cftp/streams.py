"""Chains, and streams of their pairs, for the engine tests."""

import itertools

import numpy as np

from qcftp_qiskit.cftp import CoverTimeCFTP, VoterCFTP

ENGINES = [VoterCFTP, CoverTimeCFTP]
# It circulates 0 → 1 → 2 → 3 → 0, so it is far from reversible.
CIRCULATING = np.array(
    [[0.5, 0.5, 0.0, 0.0], [0.0, 0.1, 0.8, 0.1], [0.2, 0.0, 0.0, 0.8], [0.7, 0.0, 0.0, 0.3]]
)


def distribution_of(matrix):
    """The stationary law as an eigenvector, which is not how the package finds it."""
    values, vectors = np.linalg.eig(np.transpose(matrix))
    law = vectors[:, np.abs(values - 1).argmin()].real
    return law / law.sum()


def random_chain(num_labels, seed):
    return np.random.default_rng(seed).dirichlet(np.full(num_labels, 0.6), num_labels)


def with_holds(matrix, holds):
    return np.diag(holds) + (1 - np.asarray(holds))[:, None] * matrix


def ising_ring_levels(beta=0.5):
    """The 4-spin ring under Metropolis with one-qubit Paulis: chain, start law, Gibbs law."""
    spins = np.array(list(itertools.product([1, -1], repeat=4)))
    energies = -(spins * np.roll(spins, 1, axis=1)).sum(axis=1)
    levels, level_of, sizes = np.unique(energies, return_inverse=True, return_counts=True)
    matrix = np.zeros((len(levels), len(levels)))
    for state, site in itertools.product(range(16), range(4)):
        flipped = state ^ (1 << site)
        accept = min(1, np.exp(-beta * (energies[flipped] - energies[state])))
        # X and Y flip the spin, and Z does not.
        matrix[level_of[state], level_of[flipped]] += 2 / 12 * accept / sizes[level_of[state]]
    weights = sizes * np.exp(-beta * levels)
    return matrix + np.diag(1 - matrix.sum(axis=1)), sizes / 16, weights / weights.sum()


class Stream:
    """Independent pairs of a chain, with starts drawn from ``start_distribution``."""

    def __init__(self, matrix, start_distribution=None, seed=0):
        self.num_labels = len(matrix)
        uniform = np.full(self.num_labels, 1 / self.num_labels)
        self.start_distribution = (
            uniform if start_distribution is None else np.asarray(start_distribution)
        )
        self._joint = (self.start_distribution[:, None] * matrix).ravel()
        self._rng = np.random.default_rng(seed)

    def draw(self, size):
        cells = self._rng.choice(len(self._joint), size, p=self._joint)
        return np.divmod(cells.astype(np.uint32), self.num_labels)

    def shots_wanted(self, engine):
        return int(np.ceil(np.max(engine.pairs_wanted() / self.start_distribution)))

    def finish(self, engine):
        """Feed what the engine asks for until it is done. Returns the batch sizes."""
        batches = []
        while not engine.done:
            assert sum(batches) < 10**8
            batches.append(min(self.shots_wanted(engine), 2_000_000))
            assert batches[-1] > 0
            engine.feed(*self.draw(batches[-1]))
        return batches


def counts_of(engine):
    return np.bincount(engine.samples, minlength=engine.num_labels)
