"""Matrix product operators and their typical states, against dense matrices."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.metts_estimate import errors
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.tensors.exponential import moments, squarings
from qcftp_qiskit.tensors.mpo import add, multiply, pauli_mpo, square_norms
from qcftp_qiskit.tensors.typical_states import MpoStates
from tests.chain_models import KINDS, half_exponential, random_chain, unit_matrix
from tests.references import random_hamiltonian
from tests.statistics import fits

EIGENSTATES = {"Z": np.eye(2), "X": [[1, 1], [1, -1]], "Y": [[1, 1], [1j, -1j]]}
seeds, sizes = st.integers(0, 2**32), st.integers(1, 5)


def freely(operations):
    pass


def on_sites(operator):
    """Reversed, so that the sites' matrix is in Qiskit's order."""
    reversed_terms = [(label[::-1], value) for label, value in operator.to_list()]
    return PauliSum.of(type(operator).from_list(reversed_terms)).traceless()


def matrix(mpo):
    return np.exp(mpo.log_norm) * unit_matrix(mpo)


@given(seeds, sizes)
def test_sums_products_and_traces_are_those_of_matrices(seed, size):
    operators = [random_hamiltonian(seed + k, size) for k in range(2)]
    first, second = (pauli_mpo(on_sites(each), freely) for each in operators)
    one, other = matrix(first), matrix(second)
    traceless = operators[0].to_matrix()
    assert np.allclose(one, traceless - np.trace(traceless) / 2**size * np.eye(2**size))
    assert np.allclose(matrix(add(first, second.scaled(-0.3))), one - 0.3 * other)
    assert np.allclose(matrix(multiply(first, second, 0.0, freely)), one @ other)
    columns = np.diag(one.conj().T @ other @ one).real / np.linalg.norm(one) ** 2
    by_ones = np.bincount(np.bitwise_count(np.arange(2**size)), columns)
    assert np.allclose(square_norms(first, True, second), by_ones)


def built(kind, size, beta):
    hamiltonian, particles = random_chain(kind, size, np.random.default_rng(1))
    *_, (_, operator) = squarings(on_sites(hamiltonian), beta, 1e-8, particles, freely)
    return hamiltonian, particles, operator


@pytest.mark.parametrize(("kind", "beta"), [("complex", 2), ("sector", 0), ("sector", 30)])
def test_the_moments_are_those_of_the_spectrum(kind, beta):
    hamiltonian, particles, operator = built(kind, 5, beta)
    root, log_partition = half_exponential(hamiltonian, beta, particles)
    applied = hamiltonian.to_matrix() @ root
    energy = np.vdot(root, applied).real
    found = moments(operator, on_sites(hamiltonian), particles, variance=True)
    assert (found.log_partition, found.energy, found.variance) == pytest.approx(
        (log_partition, energy, np.vdot(applied, applied).real - energy**2), abs=1e-6
    )


@pytest.mark.parametrize(
    ("kind", "basis"), [("disordered", "X"), ("complex", "Y"), ("sector", "Z")]
)
def test_labels_have_their_weights_and_cuts_know_their_loss(kind, basis):
    size, beta, stream = 6, 1.0, np.random.SeedSequence(0)
    hamiltonian, particles, operator = built(kind, size, beta)
    labels = reduce(np.kron, [EIGENSTATES[basis]] * size)
    columns = half_exponential(hamiltonian, beta, particles)[0] @ labels
    norms = np.linalg.norm(columns, axis=0)

    states = MpoStates(operator, basis, particles)
    drawn = states.draw(stream, 0, 4000)
    numbers = drawn @ 2 ** np.arange(size)[::-1]
    counts = np.bincount(numbers, minlength=2**size)
    assert fits(counts, norms**2 / (norms**2).sum())
    assert not fits(counts, norms / norms.sum())
    assert (states.draw(stream, 70, 75) == drawn[70:75]).all()

    [cut] = states.cuts(drawn[:8], (1, 2, 2, 1, 2, 2, 1))
    for sample, number in enumerate(numbers[:8]):
        vector = reduce(lambda a, b: np.tensordot(a, b, 1), [each[sample] for each in cut.tensors])
        fidelity = abs(np.vdot(vector.ravel(), columns[:, number]) / norms[number]) ** 2
        assert cut.distances[sample] ** 2 == pytest.approx(1 - fidelity, rel=1e-4, abs=1e-12)
    assert cut.distances.max() > 1e-4


@pytest.mark.parametrize("seed", range(6))
def test_the_estimate_of_the_operators_error_covers_the_true_one(seed):
    found = errors(KINDS[seed], 5, seed)
    assert found["operator"] < 1
    assert found["ln Z"] < 1
