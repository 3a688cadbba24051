"""The Gibbs state by diagonalisation, to set beside the estimates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Operator, Pauli
from scipy.sparse import csr_matrix
from scipy.special import entr

from qcftp_qiskit.circuits.rotations import letters, to_z_basis
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum

MAX_EXACT_QUBITS = 10


@dataclass(frozen=True, eq=False)
class ExactGibbs:
    """The thermal state at ``beta``. ``dataclasses.replace`` gives another temperature cheaply.

    ``vectors`` has a column for each of the ``energies``. In a sector they span that sector only.
    """

    energies: NDArray[np.float64]
    vectors: NDArray[np.complex128]
    beta: float

    @classmethod
    def of(cls, hamiltonian: PauliSum, beta: float, particles: int | None = None) -> "ExactGibbs":
        matrix = _matrix(hamiltonian.traceless()).toarray()
        ones = np.bitwise_count(np.arange(len(matrix)))
        inside = np.full(len(matrix), True) if particles is None else ones == particles
        energies, columns = np.linalg.eigh(matrix[inside][:, inside])
        vectors = np.zeros((len(matrix), len(energies)), dtype=complex)
        vectors[inside] = columns
        return cls(energies + hamiltonian.constant, vectors, beta)

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        weights = np.exp(-self.beta * (self.energies - self.energies[0]))
        return weights / weights.sum()

    @cached_property
    def state(self) -> NDArray[np.complex128]:
        return (self.vectors * self.weights) @ self.vectors.conj().T

    def probabilities(self, basis: str) -> NDArray[np.float64]:
        """The distribution of the bit strings, indexed by their value."""
        return self.distributions(basis) @ self.weights

    def distributions(self, basis: str) -> NDArray[np.float64]:
        """The same in each eigenstate, as columns."""
        rotation = Operator(to_z_basis(len(basis), letters(Pauli(basis)))).data
        return np.abs(rotation @ self.vectors) ** 2

    def expectation(self, observable: PauliSum) -> float:
        return float(self.means(observable) @ self.weights)

    def means(self, observable: PauliSum) -> NDArray[np.float64]:
        """The mean in each eigenstate."""
        return (self.vectors.conj() * (_matrix(observable) @ self.vectors)).sum(axis=0).real

    def thermodynamics(self) -> dict[str, float]:
        """By the names of a result's attributes. There is no free energy at β = 0."""
        energy = float(self.weights @ self.energies)
        entropy = float(entr(self.weights).sum())
        values = {
            "energy": energy,
            "log_partition": entropy - self.beta * energy,
            "entropy": entropy,
            "heat_capacity": self.beta**2 * float(self.weights @ (self.energies - energy) ** 2),
        }
        return values | ({"free_energy": energy - entropy / self.beta} if self.beta else {})


def exact_magnetisation(probabilities: NDArray[np.float64], beta: float) -> dict[str, float]:
    """By the keys of a result's ``magnetisation``, from the distribution of the bit strings."""
    size = len(probabilities).bit_length() - 1
    sizes = np.abs(1 - 2 * np.bitwise_count(np.arange(len(probabilities))).astype(float) / size)
    first, second, fourth = (float(probabilities @ sizes**power) for power in (1, 2, 4))
    values = {
        "absolute": first,
        "susceptibility": beta * size * float(probabilities @ (sizes - first) ** 2),
    }
    return values | ({"binder": 1 - fourth / (3 * second**2)} if second > 1e-14 else {})


def trace_norm(hermitian: NDArray[np.complex128]) -> float:
    return float(np.abs(np.linalg.eigvalsh(hermitian)).sum())


def _matrix(terms: PauliSum) -> csr_matrix:
    return terms.to_operator().to_matrix(sparse=True)
