"""A readout alone, and the state that rejection sampling gets from its gates."""

import numpy as np

from qcftp_qiskit.backends.exact.operators import stage_kraus
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.planning.readouts.choice import choose_readout
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest


def choice_of(hamiltonian, beta, tolerance=1e-3, particles=None, **request):
    problem = Problem(PauliSum.of(hamiltonian), (beta,), tolerance, particles)
    return choose_readout(problem, ReadoutRequest(**request), unproved_channels=(), noisy=False)


def in_sector(size, particles):
    ones = np.array([state.bit_count() for state in range(2**size)])
    return ones >= 0 if particles is None else ones == particles


def kept_state(readout, beta, particles=None):
    """The state of the kept shots, and the share that is kept."""
    stage = readout.stage
    inside = in_sector(len(stage.system), particles)
    operators = stage_kraus(stage)[:, :, inside]
    rows = np.arange(len(operators)) * len(inside)
    outcomes = sum((rows >> qubit & 1) << bit for bit, qubit in enumerate(stage.measured))
    excess = readout.energies.energies(outcomes) - readout.energies.floor
    read = np.isfinite(excess)
    weights = np.exp(-beta * excess[read])
    state = np.einsum("x,xab,xcb->ac", weights, operators[read], operators[read].conj())
    return state / np.trace(state), np.trace(state).real / inside.sum()


def precise_gibbs_state(hamiltonian, beta, particles=None):
    """The lowest levels are refined in extended precision, as β may magnify their errors."""
    inside = in_sector(hamiltonian.num_qubits, particles)
    matrix = sum(
        np.longdouble(value.real) * pauli.to_matrix()[np.ix_(inside, inside)].astype(np.clongdouble)
        for pauli, value in zip(hamiltonian.paulis, hamiltonian.coeffs, strict=True)
    )
    energies, vectors = np.linalg.eigh(matrix.astype(complex))
    matrix -= np.longdouble(energies[0]) * np.eye(len(matrix))
    energies -= energies[0]
    low = energies <= 1e-4 * np.abs(hamiltonian.coeffs).sum()
    block = (vectors[:, low].conj().T @ matrix @ vectors[:, low]).astype(complex)
    energies[low], turn = np.linalg.eigh(block)
    vectors[:, low] = vectors[:, low] @ turn
    weights = np.exp(-beta * (energies - energies.min()))
    state = np.zeros((len(inside),) * 2, dtype=complex)
    state[np.ix_(inside, inside)] = (vectors * weights) @ vectors.conj().T / weights.sum()
    return state
