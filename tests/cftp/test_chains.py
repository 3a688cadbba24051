"""The figures of a chain against their definitions."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcftp_qiskit.cftp import VoterCFTP, chains
from qcftp_qiskit.cftp.chains import exact_depth
from qcftp_qiskit.errors import InputError
from tests.cftp.streams import CIRCULATING, Stream, distribution_of, random_chain, with_holds

SWAP = [[0, 1], [1, 0]]
random_chains = st.builds(
    lambda size, seed, hold: with_holds(random_chain(size, seed), np.full(size, hold)),
    st.integers(2, 7),
    st.integers(0, 1000),
    st.sampled_from([0, 0.5, 0.95]),
)


@given(random_chains)
def test_stationary_law_and_mixing_time(matrix):
    law = distribution_of(matrix)
    assert chains.stationary(matrix) == pytest.approx(law)
    steps = 1
    while np.abs(np.linalg.matrix_power(matrix, steps) - law).sum(axis=1).max() > 2 / math.e:
        steps += 1
    assert chains.mixing_time(matrix) == steps


@given(random_chains)
def test_kappa_is_the_supremum(matrix):
    size = len(matrix)
    inverse = np.linalg.inv(np.eye(size) - matrix + distribution_of(matrix))
    vectors = np.random.default_rng(0).normal(size=(200, size))
    differences = [first - second for first, second in itertools.combinations(np.eye(size), 2)]
    vectors = np.vstack([vectors - vectors.mean(axis=1, keepdims=True), differences])
    ratios = np.abs(vectors @ inverse).sum(axis=1) / np.abs(vectors).sum(axis=1)
    assert chains.kappa(matrix) == pytest.approx(ratios.max())


@pytest.mark.parametrize("rate", [0.1, 1e-6, 1e-30, 1e-200])
def test_two_labels_in_closed_form(rate):
    matrix = [[1 - rate, rate], [3 * rate, 1 - 3 * rate]]
    assert chains.stationary(matrix) == pytest.approx([0.75, 0.25])
    assert chains.spectral_gap(matrix) == pytest.approx(4 * rate, abs=1e-15)
    assert chains.kappa(matrix) == pytest.approx(1 / (4 * rate))
    assert chains.expected_depth(matrix) == pytest.approx(1 / (4 * rate - 6 * rate**2))
    steps = math.ceil(math.log(4 / 3 / math.e) / math.log1p(-4 * rate))
    assert chains.mixing_time(matrix) == pytest.approx(steps)


def test_tiny_and_zero_weights_are_kept():
    matrix = np.array([[1, 1e-150, 0], [0.5, 0.5, 1e-150], [0, 0.5, 0.5]])
    assert chains.stationary(matrix) == pytest.approx([1, 2e-150, 4e-300], rel=1e-9, abs=0)
    assert chains.stationary([[0.5, 0.5], [0, 1]]).tolist() == [0, 1]


@pytest.mark.parametrize("matrix", [SWAP, np.eye(2), np.roll(np.eye(12), 1, axis=1)])
def test_chains_that_never_mix(matrix):
    assert chains.mixing_time(matrix) is None
    assert chains.spectral_gap(matrix) == 0
    assert chains.expected_depth(matrix) == math.inf


def test_a_disconnected_chain_has_no_law():
    assert chains.kappa(np.eye(2)) == math.inf
    with pytest.raises(InputError, match=r"\[\[0\], \[1\]\]"):
        chains.stationary(np.eye(2))


def test_one_label():
    figures = (chains.spectral_gap, chains.mixing_time, chains.kappa, chains.expected_depth)
    assert [figure([[1]]) for figure in figures] == [1, 1, 0, 0]


@pytest.mark.parametrize("matrix", [[[0.5, 0.5]], [[0.5, 0.4], [0, 1]], [[2, -1], [0, 1]], []])
def test_a_matrix_that_is_not_stochastic_is_refused(matrix):
    with pytest.raises(InputError, match="Expected"):
        chains.stationary(matrix)


@given(st.lists(st.floats(-25, 0), min_size=1, max_size=7))
def test_coupon_collector_equals_the_papers_sum(exponents):
    rates = np.exp(exponents) / np.exp(exponents).sum()
    # The paper's 1 − Q_J is the sum over the complement of J, which needs no subtraction.
    total = sum(
        (-1) ** (size - 1) / sum(complement)
        for size in range(1, len(rates) + 1)
        for complement in itertools.combinations(rates, size)
    )
    assert chains.coupon_collector(rates) == pytest.approx(total, rel=1e-10)


def test_coupon_collector_at_the_extremes():
    harmonic = sum(1 / k for k in range(1, 1001))
    assert chains.coupon_collector(np.full(1000, 1e-3)) == pytest.approx(1000 * harmonic)
    assert chains.coupon_collector([1, 1e-300]) == pytest.approx(1e300)
    assert chains.coupon_collector([0.25]) == pytest.approx(4)
    assert chains.coupon_collector([1, 0]) == math.inf
    with pytest.raises(InputError, match="at most 1"):
        chains.coupon_collector([1, 1])


@pytest.mark.parametrize("matrix", [CIRCULATING, random_chain(7, seed=0)])
def test_expected_depth_is_the_voters_mean_depth(matrix):
    engine = VoterCFTP(len(matrix), 30_000)
    Stream(matrix).finish(engine)
    error = engine.depths.std() / math.sqrt(engine.num_samples)
    assert chains.expected_depth(matrix) == pytest.approx(engine.depths.mean(), abs=4 * error)


@pytest.mark.parametrize("hold", [0, 0.9, 1 - 1e-9])
def test_the_estimate_for_many_labels_is_near_the_exact_depth(hold):
    matrix = with_holds(random_chain(9, seed=0), np.full(9, hold))
    assert chains.expected_depth(matrix) == pytest.approx(exact_depth(matrix), rel=0.15)
