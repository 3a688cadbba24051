"""Errors cover the truth when events are rare, and are not inflated when they are not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.primitives import BitArray
from scipy.stats import binom

from qcftp_qiskit.results.error_bars import frequency, jackknife, sign_means
from qcftp_qiskit.results.histograms import EnergyTally
from qcftp_qiskit.results.magnetisation import magnetisation, ones_histogram
from qcftp_qiskit.results.sample_estimates import PauliAverages


@pytest.mark.parametrize("count", [30, 1000])
def test_a_sign_is_covered_at_every_rate(count):
    flips = np.arange(count + 1)
    means, errors = np.array([(e.mean, e.stderr) for e in sign_means(flips, count, 0.0)]).T
    naive = np.sqrt((1 - means**2) / (count - 1))
    rates = np.geomspace(1e-6, 0.5, 300)[:, None]
    chances, misses = binom.pmf(flips, count, rates), np.abs(means - (1 - 2 * rates))
    assert (chances * (misses <= 2 * errors)).sum(axis=1).min() > 0.92
    assert (chances * (misses <= 2 * naive)).sum(axis=1).min() < 0.01
    common = np.minimum(flips, count - flips) >= 5
    assert (errors[common] / naive[common]).max() < 1.2


def test_a_frequency_has_half_the_error_of_its_sign():
    (sign,) = sign_means(np.array([0]), 50, None)
    assert frequency(50, 50, None).stderr == pytest.approx(sign.stderr / 2)
    assert sign.stderr > 0


def test_the_jackknife_is_that_of_deleting_each_sample():
    values = np.random.default_rng(1).integers(1, 6, 200).astype(float)
    kinds, counts = np.unique(values, return_counts=True)
    features = np.array([kinds, kinds**2])
    centre = (features @ counts / 200)[:, None]
    value, error = jackknife(lambda means: means[1] / means[0], features, counts, centre)
    left = [np.mean(np.delete(values, k) ** 2) / np.mean(np.delete(values, k)) for k in range(200)]
    assert value == pytest.approx(np.mean(values**2) / np.mean(values))
    assert error == pytest.approx(np.sqrt(199 * np.var(left)), rel=1e-3)


@given(st.integers(1, 200), st.integers(0, 2**32))
def test_averages_are_those_of_the_bits(width, seed):
    rng = np.random.default_rng(seed)
    bits = rng.random((2, 40, width)) < 0.3
    strings = [sorted(rng.permutation(width)[: rng.integers(1, 6)].tolist()) for _ in range(5)]
    signs = {
        (k % 2, tuple((qubit, "Z") for qubit in qubits)): (-1.0)
        ** bits[k % 2][:, qubits].sum(axis=1)
        for k, qubits in enumerate(strings)
    }
    weights = {parity: rng.normal() for parity in signs}
    averages = PauliAverages([*signs, (0, ())], [weights | {(0, ()): 3.0}])
    for part in (slice(0, 7), slice(7, None)):
        averages.add([BitArray.from_bool_array(each[part], order="little").array for each in bits])
    values = 3 + sum(weights[parity] * each for parity, each in signs.items())
    found = averages.sum(0, 0.01)
    assert found.mean == pytest.approx(values.mean())
    assert found.stderr >= values.std(ddof=1) / np.sqrt(40)
    assert found.bias_bound == pytest.approx(0.02 * sum(map(abs, weights.values())))
    means = averages.strings(None)
    assert [means[each].mean for each in signs] == pytest.approx([s.mean() for s in signs.values()])
    assert (means[0, ()].mean, means[0, ()].stderr) == (1, 0)


def test_a_sum_over_many_qubits_is_not_inflated():
    bits = np.random.default_rng(2).random((30, 1024)) < 0.5
    parities = [(0, ((qubit, "Z"),)) for qubit in range(1024)]
    averages = PauliAverages(parities, [dict.fromkeys(parities, 1.0)])
    averages.add([BitArray.from_bool_array(bits, order="little").array])
    plain = 2 * bits.sum(axis=1).std(ddof=1) / np.sqrt(30)
    assert averages.sum(0, None).stderr == pytest.approx(plain, rel=0.01)


def test_magnetisation_follows_its_definitions():
    bits = np.random.default_rng(3).random((500, 70)) < 0.4
    found = magnetisation(ones_histogram(BitArray.from_bool_array(bits)), 0.5, 0.0)
    m = 1 - 2 * bits.mean(axis=1)
    assert found["absolute"].mean == pytest.approx(np.abs(m).mean())
    assert found["susceptibility"].mean == pytest.approx(0.5 * 70 * np.abs(m).var())
    assert found["binder"].mean == pytest.approx(1 - np.mean(m**4) / (3 * np.mean(m**2) ** 2))


def test_magnetisation_of_frozen_and_balanced_samples():
    frozen = magnetisation(np.array([40, 0, 0, 0, 60]), 4.0, None)
    assert all(each.stderr > 0 and each.bias_bound is None for each in frozen.values())
    assert magnetisation(np.array([0, 0, 100, 0, 0]), 4.0, 0.0)["binder"] is None


@given(st.integers(2, 8), st.integers(0, 2**32))
def test_magnetisation_moves_within_its_bias_bounds(size, seed):
    rng = np.random.default_rng(seed)
    histogram = rng.integers(1000, 5000, size + 1)
    moved, (source, target) = histogram.copy(), rng.permutation(size + 1)[:2]
    moved[source] -= 100
    moved[target] += 100
    exact = magnetisation(histogram, 2.0, None)
    for name, found in magnetisation(moved, 2.0, 100 / histogram.sum()).items():
        assert abs(found.mean - exact[name].mean) <= found.bias_bound + 1e-12


def test_a_tally_stays_small_and_says_how_far_it_rounded():
    energies, tally = np.random.default_rng(4).normal(size=200_000), EnergyTally()
    for part in np.split(energies, 4):
        tally.add(part)
    for histogram in (tally.histogram, tally.histogram.coarsened()):
        assert len(histogram.energies) <= 2**16
        kept = np.repeat(histogram.energies, histogram.counts)
        assert np.abs(kept - np.sort(energies)).max() <= histogram.blur < 0.01
