"""Thermodynamics from readings and by reweighting, against spectra that are known."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import entr, logsumexp
from scipy.stats import binom

from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.results.curves import Curve
from qcftp_qiskit.results.histograms import EnergySamples, Histogram
from qcftp_qiskit.results.quantities import Estimate
from qcftp_qiskit.results.readings import Deconvolution, ExactReadings, WindowedReadings, fit_curves

ENDLESS = 10**15


def exact(spectrum, beta):
    log_z = logsumexp(-beta * spectrum)
    weights = np.exp(-beta * spectrum - log_z)
    energy = weights @ spectrum
    return {
        "energy": energy,
        "log_partition": log_z,
        "free_energy": -log_z / beta,
        "entropy": entr(weights).sum(),
        "heat_capacity": beta**2 * weights @ (spectrum - energy) ** 2,
    }


def outcome_distribution(window, energies):
    """From the definition of phase estimation, with a row for each energy."""
    phases = (energies[:, None] - window.energies)[..., None] * np.arange(window.size)
    amplitudes = np.exp(2j * np.pi * phases / window.period) @ window.amplitudes
    return np.abs(amplitudes) ** 2 / window.size


def window_around_unit_range(phase_qubits, shape):
    spacing = 2 / (0.55 * 2**phase_qubits)
    return Window(phase_qubits, shape, -1 - 0.225 * spacing * 2**phase_qubits, spacing)


def readings_of(spectrum, model, drift, counts):
    limits = spectrum.min(), spectrum.mean(), np.log(len(spectrum)), drift
    return WindowedReadings(counts, model, *limits)


windows = st.builds(window_around_unit_range, st.integers(1, 5), st.sampled_from([0, 1.5, 2.5]))


@given(windows, st.floats(-4, 1.3), st.booleans())
def test_the_residual_bound_holds_between_grid_points(window, exponent, split):
    intervals = ((-1.0, -0.97), (0.1, 0.1), (0.4, 1.0)) if split else ((-1.0, 1.0),)
    beta, fit = 10**exponent, fit_curves(Deconvolution(window, intervals), 10**exponent, 0.01)
    energies = np.concatenate([np.linspace(*each, 211) for each in intervals])
    falling = np.exp(-beta * (energies + 1))
    targets = falling * ((energies + 1) / fit.unit) ** np.arange(3)[:, None]
    misfit = np.abs(fit.coefficients @ outcome_distribution(window, energies).T - targets)
    worst = (misfit / (falling + 0.01)).max(axis=1)
    assert (worst <= fit.residuals).all()
    assert split or (fit.residuals < 2 * worst + 1e-6).all()


@given(windows, st.floats(-4, 1), st.sampled_from([0, 1e-4, 1e-2]), st.integers(0, 2**32))
def test_endless_readings_miss_by_at_most_the_bias_bound(window, exponent, drift, seed):
    rng, beta = np.random.default_rng(seed), 10**exponent
    spectrum = np.append(-1, rng.uniform(-1, 1, rng.integers(1, 16)))
    read = spectrum + drift * rng.choice([-1, 1], len(spectrum))
    counts = np.rint(ENDLESS * outcome_distribution(window, read).mean(axis=0)).astype(int)
    model = Deconvolution(window, ((-1 - drift, 1 + drift),))
    levels = Histogram.of(read, np.full(len(read), ENDLESS))
    for source in (
        readings_of(spectrum, model, drift, counts),
        ExactReadings(levels, [], np.log(len(spectrum)), drift),
    ):
        for name, found in Curve(source, 3.0).at(beta).items():
            miss = abs(found.mean - exact(spectrum + 3, beta)[name])
            assert miss <= found.bias_bound + 1e-3 * found.stderr + 1e-11, name


@given(st.floats(-1, 9), st.integers(0, 2**32))
def test_a_drift_within_separate_levels_costs_nothing(exponent, seed):
    window, spectrum = window_around_unit_range(5, 2.5), np.array([-1.0, -0.2, -0.2, 0.9])
    read = spectrum + np.random.default_rng(seed).uniform(-0.01, 0.01, 4)
    counts = np.rint(ENDLESS * outcome_distribution(window, read).mean(axis=0)).astype(int)
    levels = (-1.0, -0.2, 0.9)
    model = Deconvolution(window, tuple((each - 0.01, each + 0.01) for each in levels), levels)
    found = Curve(readings_of(spectrum, model, 0.0, counts), 0.0).at(10**exponent)
    for name in ("energy", "entropy", "heat_capacity"):
        miss = abs(found[name].mean - exact(spectrum, 10**exponent)[name])
        assert miss <= found[name].bias_bound + 1e-11 < 0.01


def test_errors_match_the_scatter_and_the_raw_readings_are_biased():
    rng, window = np.random.default_rng(5), window_around_unit_range(4, 2.1)
    spectrum, model = (
        np.array([-1, -0.7, -0.2, 0, 0.1, 0.3, 0.5, 1]),
        Deconvolution(window, ((-1, 1),)),
    )
    law = outcome_distribution(window, spectrum).mean(axis=0)
    runs = [
        Curve(readings_of(spectrum, model, 0.0, counts), 0.0).at(3.0)
        for counts in rng.multinomial(5000, law, 200)
    ]
    for name, value in exact(spectrum, 3.0).items():
        means, errors = np.array([(run[name].mean, run[name].stderr) for run in runs]).T
        assert np.mean(np.abs(means - value) <= 2 * errors) >= 0.9
        assert errors.mean() == pytest.approx(means.std(), rel=0.2)
    raw = Histogram.of(window.energies, np.rint(5000 * law).astype(int))
    naive = Curve(ExactReadings(raw, [], np.log(8), 0.0), 0.0).at(3.0)["energy"]
    assert abs(naive.mean - exact(spectrum, 3.0)["energy"]) > 5 * naive.stderr


def test_a_level_that_was_never_read_leaves_an_error():
    only_ground = Histogram(np.array([-1.0]), np.array([30]))
    assert ExactReadings(only_ground, [0.0], 3.0, 0.0).at(1.0)["energy"].stderr > 0.01


def spins_in_a_field(beta, size=100, count=4000):
    flips = np.arange(size + 1)
    law = binom.pmf(flips, size, 1 / (1 + np.exp(2 * beta)))
    histogram = Histogram.of(2.0 * flips - size, np.random.default_rng(6).multinomial(count, law))
    log_z = Estimate(size * np.log(2 * np.cosh(beta)), 1e-3, 0.0)
    return Curve(EnergySamples(histogram, beta, size, 2.0, 0.0, log_z), 0.0)


def test_reweighting_reaches_nearby_temperatures_only():
    found = spins_in_a_field(0.5).at(0.55)
    log_z, energy = 100 * np.log(2 * np.cosh(0.55)), -100 * np.tanh(0.55)
    values = {
        "log_partition": log_z,
        "energy": energy,
        "entropy": log_z + 0.55 * energy,
        "heat_capacity": 100 * (0.55 / np.cosh(0.55)) ** 2,
    }
    for name, value in values.items():
        assert abs(found[name].mean - value) < 3 * found[name].stderr < 0.15 * abs(value)
    assert spins_in_a_field(0.5).at(0.9) == {}
    # Every sample is in the ground state, so all their weights are equal at any temperature.
    assert spins_in_a_field(12.0).at(1.0) == {}


def test_curves_survive_json():
    window, spectrum = window_around_unit_range(3, 2), np.array([-1.0, 0.2, 0.8])
    counts = np.rint(1000 * outcome_distribution(window, spectrum).mean(axis=0)).astype(int)
    for curve in (
        Curve(readings_of(spectrum, Deconvolution(window, ((-1, 1),)), 1e-4, counts), 2.0),
        Curve(ExactReadings(Histogram(spectrum, np.array([3, 40, 9])), [0.5], 1.1, 0.0), 2.0),
        spins_in_a_field(0.5),
    ):
        stored = Curve.from_dict(json.loads(json.dumps(curve.to_dict())))
        assert stored.at(0.52) == curve.at(0.52) != {}
