"""Spectral bounds, commuting structure and coverings against diagonalisation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp, random_clifford
from scipy.special import logsumexp

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.spectrum import coverings
from qcftp_qiskit.spectrum.bounds import spectral_bounds
from qcftp_qiskit.spectrum.commuting import common_unit, generating_set, merged, terms_commute
from tests.references import random_hamiltonian, split_constant, transverse_chain

seeds = st.integers(0, 10_000)


@settings(max_examples=30)
@given(seeds, st.integers(1, 5), st.sampled_from([1e-8, 1, 1e8]), st.floats(0, 20))
def test_bounds_enclose_the_spectrum_tightly(seed, size, scale, beta):
    operator, _ = split_constant(scale * random_hamiltonian(seed, size, constant=4))
    levels, bounds = np.linalg.eigvalsh(operator.to_matrix()), spectral_bounds(operator)
    assert bounds.lower <= levels[0] <= bounds.ground_ceiling
    assert levels[-1] <= bounds.upper
    assert bounds.width == pytest.approx(levels[-1] - levels[0], rel=1e-7)
    log_mean = logsumexp(-beta / scale * levels) - size * np.log(2)
    assert bounds.log_mean_weight(beta / scale) <= log_mean + 1e-12


def test_huge_operators_fall_back_on_the_coefficients():
    bounds = spectral_bounds(transverse_chain(300))
    assert (bounds.lower, bounds.upper) == (-599, 599)


@given(seeds)
def test_syndrome_energies_are_the_spectrum(seed):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(["I", "Z"], 3)) + "Z" for _ in range(6)]
    paulis = SparsePauliOp(labels).paulis.evolve(random_clifford(4, seed=seed))
    operator = SparsePauliOp(paulis, rng.normal(size=6)).simplify()
    assert terms_commute(operator)
    generators, energy = generating_set(operator)
    matrix = operator.to_matrix()
    for syndrome, value in enumerate(energy(np.arange(2 ** len(generators)))):
        projector = np.eye(16)
        for bit, generator in enumerate(generators):
            sign = (-1) ** (syndrome >> bit & 1)
            projector = projector @ (np.eye(16) + sign * generator.to_matrix()) / 2
        assert np.trace(projector) == pytest.approx(16 / 2 ** len(generators))
        assert matrix @ projector == pytest.approx(value * projector)


def test_near_levels_merge_but_not_in_a_chain():
    ladder = 5 + 0.9e-3 * np.arange(50)
    assert merged(np.array([1, 2.0005, 2, *ladder]), 1e-3).tolist() == [1, 2, 2, *ladder]


def test_common_unit():
    assert common_unit(np.array([0, 0.6, 1.5])) == pytest.approx(0.3)
    assert common_unit(np.array([1, 2**0.5])) is None
    assert common_unit(np.array([1, 1 + 1e-10])) is None


@given(seeds, st.floats(0.01, 1))
def test_each_covering_holds_the_spectrum(seed, epsilon):
    operator = random_hamiltonian(seed, 3) + SparsePauliOp("ZII", 6)
    levels = np.linalg.eigvalsh(operator.to_matrix())
    listed = coverings.of_energies(levels, epsilon, "test")
    even = coverings.grid(levels[0], levels[-1], epsilon)
    discs = coverings.gershgorin(operator)
    for covering in (listed, even, discs):
        slack = np.maximum(covering.lower - levels[:, None], levels[:, None] - covering.upper)
        assert slack.min(axis=1).max() < 1e-12
        assert covering.gap > -1e-12
        covering.check(levels, constant=0)
        with pytest.raises(InputError, match="misses"):
            covering.check(np.array([covering.upper[-1] + 1e-6]), constant=0)
    assert max(listed.epsilon, even.epsilon) <= epsilon + 1e-12
    assert len(discs.occupied(levels).lower) == len(discs.lower)
