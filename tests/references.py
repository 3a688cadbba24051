"""Models and exact answers that share no code with the sampler."""

from functools import reduce

import numpy as np
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

# Rows are the eigenvectors for +1 and −1, conjugated.
_EIGENBASES = {
    "Z": np.eye(2),
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
}


def spins(size, *, bonds=(), fields=(), ring=False):
    """``bonds`` and ``fields`` hold pairs of a Pauli letter and its coefficient."""
    edges = [(site, (site + 1) % size) for site in range(size if ring else size - 1)]
    terms = [(letter * 2, edge, value) for letter, value in bonds for edge in edges]
    terms += [(letter, [site], value) for letter, value in fields for site in range(size)]
    return SparsePauliOp.from_sparse_list(terms, size)


def ising_ring(size):
    return spins(size, bonds=[("Z", -1)], ring=True)


def transverse_chain(size):
    return spins(size, bonds=[("Z", -1)], fields=[("X", -1)])


def heisenberg_ring(size):
    return spins(size, bonds=[(letter, 1) for letter in "XYZ"], ring=True)


def stabiliser_model():
    return SparsePauliOp(["XXX", "ZZI", "IZZ", "YYX"], [-1, -1, -1, 0.5])


def random_hamiltonian(seed, size, *, constant=0.0):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IXYZ"), size)) for _ in range(2 * size + 1)]
    labels += ["Y".ljust(size, "I"), "I" * size]
    values = [*rng.normal(size=len(labels) - 1) / np.sqrt(size), constant]
    return SparsePauliOp(labels, values).simplify(atol=0)


def gibbs_state(hamiltonian, beta):
    matrix = hamiltonian.to_matrix()
    state = scipy.linalg.expm(
        -beta * (matrix - np.linalg.eigvalsh(matrix)[0] * np.eye(len(matrix)))
    )
    return state / np.trace(state)


def basis_law(state, basis):
    rotation = reduce(np.kron, [_EIGENBASES[letter] for letter in basis])
    return np.diag(rotation @ state @ rotation.conj().T).real


def histogram(result):
    counts = np.zeros(2**result.bit_array.num_bits)
    for bits, count in result.counts.items():
        counts[int(bits, 2)] = count
    return counts


def trace_distance(first, second):
    return np.abs(np.linalg.eigvalsh(first - second)).sum() / 2


def split_constant(hamiltonian):
    """The traceless part and the constant. No part at all is written as 0·Z₀."""
    acts = (hamiltonian.paulis.x | hamiltonian.paulis.z).any(axis=1)
    constant = float(hamiltonian.coeffs[~acts].real.sum())
    if not acts.any():
        return SparsePauliOp("Z".rjust(hamiltonian.num_qubits, "I"), 0.0), constant
    return hamiltonian[acts], constant
