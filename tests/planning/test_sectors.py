"""Readouts within a sector, and cold ones, against the state that their gates give."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from benchmarks.models import hydrogen
from qcftp_qiskit import InputError, lattice_model
from qcftp_qiskit.spectrum.bounds import spectral_bounds
from qcftp_qiskit.spectrum.sectors import conserving_part, sector_matrix, sector_states
from tests.planning.readouts import choice_of, in_sector, kept_state, precise_gibbs_state
from tests.references import heisenberg_ring, ising_ring, spins, split_constant, trace_distance


def random_conserving(seed, size):
    rng = np.random.default_rng(seed)
    ones = np.array([state.bit_count() for state in range(2**size)])
    matrix = rng.normal(size=(2**size, 2**size, 2)) @ [1, 1j] * (ones == ones[:, None])
    return split_constant(SparsePauliOp.from_operator((matrix + matrix.conj().T) / 4))[0]


@settings(max_examples=30)
@given(st.integers(0, 1000), st.integers(1, 4), st.integers(0, 4), st.floats(0, 5))
def test_a_sector_has_its_own_matrix_and_bounds(seed, size, particles, beta):
    operator, particles = random_conserving(seed, size), min(particles, size)
    inside = in_sector(size, particles)
    block = operator.to_matrix()[np.ix_(inside, inside)]
    assert sector_states(size, particles).tolist() == np.flatnonzero(inside).tolist()
    assert sector_matrix(operator, particles).toarray() == pytest.approx(block)
    levels, bounds = np.linalg.eigvalsh(block), spectral_bounds(operator, particles=particles)
    assert bounds.lower <= levels[0] <= levels[-1] <= bounds.upper
    assert bounds.width == pytest.approx(levels[-1] - levels[0], abs=1e-7)
    assert bounds.log_dimension == pytest.approx(math.log(len(levels)))
    assert bounds.log_mean_weight(beta) <= np.log(np.exp(-beta * levels).mean()) + 1e-12


def test_coefficients_printed_in_few_digits_are_mended():
    exact = random_conserving(0, 4)
    printed = SparsePauliOp(exact.paulis, exact.coeffs.real.round(7))
    ones = np.array([state.bit_count() for state in range(16)])
    same = ones == ones[:, None]
    assert np.abs(printed.to_matrix()[~same]).max() > 1e-8
    expected = printed.to_matrix() * same
    assert conserving_part(printed).to_matrix() == pytest.approx(expected, abs=1e-14)
    with pytest.raises(InputError, match="does not conserve"):
        conserving_part(SparsePauliOp(["XX", "YY"], [1, 0.99]))


XXZ = spins(4, bonds=[("X", 1), ("Y", 1), ("Z", 0.5)], fields=[("Z", 0.3)])


@pytest.mark.parametrize(
    ("hamiltonian", "particles", "beta", "kind", "expected"),
    [
        (XXZ, 2, 1.0, "auto", "step"),
        (XXZ, 0, 1.0, "auto", "step"),
        (lattice_model("hubbard", size=2, interaction=4), 2, 1.0, "auto", "step"),
        (random_conserving(1, 3), 1, 1.0, "levels", "step"),
        (heisenberg_ring(2), 1, 1.0, "auto", "exact evolution"),
        (ising_ring(4), 2, 30.0, "auto", "exact phase"),
        (ising_ring(4) + SparsePauliOp("IIIZ", 0.3), 1, 2.0, "terms", "one ancilla"),
        (hydrogen(), 2, 1053.0, "auto", "diagonalised"),
        (hydrogen(), None, 1053.0, "auto", "diagonalised"),
    ],
)
def test_the_certificate_holds(hamiltonian, particles, beta, kind, expected):
    choice = choice_of(hamiltonian, beta, particles=particles, kind=kind)
    assert expected in choice.readout.description
    assert ("diagonalised" in " ".join(choice.readout.notes)) == (expected == "diagonalised")
    state, kept = kept_state(choice.readout, beta, particles)
    assert np.diag(state).real[~in_sector(hamiltonian.num_qubits, particles)].sum() < 1e-20
    distance = trace_distance(state, precise_gibbs_state(hamiltonian, beta, particles))
    assert distance <= choice.certificates[0].trace_distance_bound <= 1e-3
    acceptance = choice.acceptances[0]
    assert 0.99 * kept < acceptance.lower_bound <= kept
    assert acceptance.estimate == pytest.approx(kept, rel=0.01)
