"""Random chains whose terms do not commute, and free fermions. They share no code with metts."""

import numpy as np
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

KINDS = ("disordered", "long range", "nearly degenerate", "Heisenberg", "complex", "sector")


def random_chain(kind, size, rng):
    """A Hamiltonian, and its number of particles if it is to be held fixed."""
    bonds, sites = [(k, k + 1) for k in range(size - 1)], [(k,) for k in range(size)]

    def terms(letters, places, values):
        values = np.broadcast_to(values, len(places))
        return [(letters, place, value) for place, value in zip(places, values, strict=True)]

    def normal(places):
        return rng.normal(size=len(places))

    if kind == "disordered":
        found = terms("ZZ", bonds, normal(bonds) ** 3) + terms("X", sites, normal(sites))
        found += terms("Z", sites, 2 * normal(sites))
    elif kind == "long range":
        pairs = [(j, k) for k in range(size) for j in range(k)]
        power = rng.uniform(1.5, 4)
        found = terms("ZZ", pairs, [-((k - j) ** -power) for j, k in pairs])
        found += terms("X", sites, rng.uniform(0.3, 2))
    elif kind == "nearly degenerate":
        found = terms("ZZ", bonds, -1.0) + terms("X", sites, rng.uniform(0.1, 0.6))
        found += terms("Z", sites, 10 ** rng.uniform(-6, -2))
    elif kind == "complex":
        found = terms("ZZ", bonds, normal(bonds)) + terms("XY", bonds, normal(bonds) / 2)
        found += [each for letter in "XYZ" for each in terms(letter, sites, normal(sites))]
    else:
        hopping = 1 + normal(bonds) / 3
        found = terms("XX", bonds, hopping) + terms("YY", bonds, hopping)
        found += terms("ZZ", bonds, hopping * (1 if kind == "Heisenberg" else rng.normal()))
        found += terms("Z", sites, normal(sites) * (kind == "sector"))
    particles = int(rng.integers(1, size)) if kind == "sector" else None
    return SparsePauliOp.from_sparse_list(found, size), particles


def half_exponential(hamiltonian, beta, particles=None):
    """e^(−βH/2) at unit Frobenius norm, in Qiskit's order and zero outside a sector, and ln Z."""
    matrix = hamiltonian.to_matrix()
    ones = np.bitwise_count(np.arange(len(matrix)))
    inside = np.ix_(*[(ones == particles) | (particles is None)] * 2)
    energies, vectors = np.linalg.eigh(np.real_if_close(matrix[inside]))
    factors = np.exp(-beta / 2 * (energies - energies[0]))
    root = np.zeros(matrix.shape, vectors.dtype)
    root[inside] = (vectors * factors / np.linalg.norm(factors)) @ vectors.conj().T
    return root, np.log(factors @ factors) - beta * energies[0]


def unit_matrix(mpo):
    """A matrix product operator written out, at unit norm, with site 0 as the highest bit."""
    total = np.ones((1, 1, 1))
    for tensor in mpo.tensors:
        total = np.einsum("rca,astb->rsctb", total, tensor, optimize=True)
        total = total.reshape(2 * len(total), 2 * len(total), -1)
    return total[:, :, 0]


class FreeChain:
    """H = −Σ ZZ − h Σ X with open ends, by its Majorana modes: Xⱼ = i aⱼbⱼ, ZⱼZⱼ₊₁ = i bⱼaⱼ₊₁."""

    def __init__(self, size, beta, field=1.0):
        upper = -2 * (field * self._fields(size) + self._bonds(size))
        levels, modes = np.linalg.eigh(1j * (upper - upper.T))
        halves = levels[size:] / 2
        self.size = size
        self.log_partition = np.logaddexp(beta * halves, -beta * halves).sum()
        self.energy = -(halves * np.tanh(beta * halves)).sum()
        self.heat_capacity = ((beta * halves / np.cosh(beta * halves)) ** 2).sum()
        self._pairs = (1j * (modes * np.tanh(beta * levels / 2)) @ modes.conj().T).real

    @property
    def mean_x(self):
        return np.diag(self._pairs, 1)[::2].mean()

    @property
    def mean_zz(self):
        return np.diag(self._pairs, 1)[1::2].mean()

    def step(self, duration, field):
        """e^(i·duration·Σ ZZ), and then e^(i·duration·field·Σ X)."""
        for upper in (self._bonds(self.size), field * self._fields(self.size)):
            turn = scipy.linalg.expm(-2 * duration * (upper - upper.T))
            self._pairs = turn @ self._pairs @ turn.T

    @staticmethod
    def _fields(size):
        return np.diag(np.arange(2 * size - 1) % 2 == 0, 1).astype(float)

    @staticmethod
    def _bonds(size):
        return np.diag(np.arange(2 * size - 1) % 2 == 1, 1).astype(float)
