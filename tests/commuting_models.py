"""Commuting models, and exact answers for them that share no code with the sampler."""

import itertools

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp, random_clifford


def rotated_model(seed, size, *, frustrated):
    """Z strings under a random Clifford: mixed signs, dependent terms, and sometimes idle qubits.

    A hidden basis state satisfies every term, but for one dependent term if ``frustrated``.
    """
    rng = np.random.default_rng(seed)
    active = size - int(size > 2 and rng.random() < 0.3)
    rank = int(rng.integers(2, active + 1))
    extra = rng.integers(1, 2**rank, size=int(rng.integers(0, 2 * rank))).tolist()
    masks = list(dict.fromkeys([3, 1, 2, *extra]))
    hidden = int(rng.integers(2**rank))
    values = [-rng.uniform(0.3, 1.2) * (-1) ** (mask & hidden).bit_count() for mask in masks]
    values[0] *= -1 if frustrated else 1
    labels = [f"{mask:0{active}b}".replace("0", "I").replace("1", "Z") for mask in masks]
    paulis = PauliList(labels).evolve(random_clifford(active, seed=rng))
    layout = rng.permutation(size)[:active].tolist()
    return SparsePauliOp(paulis, values).apply_layout(layout, size)


def torus_bonds(side):
    sites = range(side * side)
    right = [(site, site - site % side + (site + 1) % side) for site in sites]
    return right + [(site, (site + side) % side**2) for site in sites]


def glass(side, seed):
    """±1 bonds on a torus."""
    rng = np.random.default_rng(seed)
    terms = [("ZZ", bond, rng.choice([-1.0, 1.0])) for bond in torus_bonds(side)]
    return SparsePauliOp.from_sparse_list(terms, side * side)


def three_spin_ferromagnet(size, num_terms, seed):
    rng = np.random.default_rng(seed)
    triples = {tuple(sorted(rng.choice(size, 3, replace=False))) for _ in range(num_terms)}
    return SparsePauliOp.from_sparse_list([("ZZZ", each, -1) for each in sorted(triples)], size)


def diagonal_levels(hamiltonian):
    """The energies of a sum of Z strings, and how many basis states have each."""
    states = np.arange(2**hamiltonian.num_qubits)
    energies = np.zeros(len(states))
    for label, value in hamiltonian.to_list():
        mask = int(label.replace("I", "0").replace("Z", "1"), 2)
        energies += value.real * (1 - 2.0 * (np.bitwise_count(states & mask) & 1))
    return np.unique(energies.round(9), return_counts=True)


def parity_distribution(model, beta):
    """The Gibbs law of a parity model, by the number whose digits are the bits, lowest first."""
    strings = np.array(list(itertools.product((0, 1), repeat=model.num_bits)))[:, ::-1]
    signs = np.array([(-1) ** strings[:, list(term)].sum(axis=1) for term in model.terms])
    weights = np.exp(beta * model.couplings @ signs)
    return weights / weights.sum()


def string_counts(strings):
    strings = np.asarray(strings)
    return np.bincount(strings @ (1 << np.arange(strings.shape[1])), minlength=2 ** len(strings[0]))
