"""Mitigated means are unbiased under unequal errors and copies, and their errors are true."""

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qcftp_qiskit import sample_gibbs
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.results.display import in_words
from qcftp_qiskit.results.mitigation import Calibration, CorrectedMean, Readings

# At [copy, true bit, qubit], the chance of a misreading.
ERRORS = np.array([[[0.01, 0.03], [0.10, 0.06]], [[0.20, 0.02], [0.05, 0.25]]])
# Each copy holds another state, and they give unequal shares of the samples.
ONES, SHARES = np.array([[0.1, 0.8], [0.7, 0.3]]), np.array([0.8, 0.2])
FIRST, BOTH = ((0, "Z"),), ((0, "Z"), (1, "Z"))
QUANTITY = PauliSum(2, {(): 3.0, FIRST: 1.0, BOTH: -2.0})
SIGNS = 1 - 2 * ONES
EXACT = 3 + SHARES @ (SIGNS[:, 0] - 2 * SIGNS.prod(axis=1))


def misread(bits, copies, rng):
    return bits ^ (rng.random(bits.shape) < ERRORS[copies[:, None], bits * 1, [0, 1]])


def pull(rng, *, pooled=False, exact_calibration=False):
    """The error of one mitigated mean, in its own standard errors."""
    prepared, calibrated = rng.random((600, 2)) < 0.5, rng.integers(2, size=600)
    read = misread(prepared, calibrated, rng)
    calibrations = [Calibration.of(prepared, read, calibrated * (not pooled))]
    mean = CorrectedMean(QUANTITY, {FIRST: 0, BOTH: 0})
    for _ in range(2):
        copies = rng.choice(2, size=2000, p=SHARES)
        bits = misread(rng.random((2000, 2)) < ONES[copies], copies, rng)
        mean.add([Readings(bits, 0 * copies, copies * (not pooled))], calibrations)
    estimate = mean.estimate(None if exact_calibration else calibrations)
    return (estimate.mean - EXACT) / estimate.stderr


def test_errors_cover_the_truth():
    rng = np.random.default_rng(0)
    pulls = [pull(rng) for _ in range(400)]
    assert abs(np.mean(pulls)) < 0.2
    assert 0.85 < np.std(pulls) < 1.15
    assert np.std([pull(rng, exact_calibration=True) for _ in range(100)]) > 1.3
    assert abs(np.mean([pull(rng, pooled=True) for _ in range(30)])) > 1


def misreading(as_one, as_zero):
    noise = NoiseModel()
    noise.add_readout_error([[1 - as_one, as_one], [as_zero, 1 - as_zero]], [0])
    return AerSimulator(noise_model=noise)


@pytest.mark.parametrize(
    "options",
    [{"method": "voter"}, {"method": "rejection", "amplify": True}, {"method": "bounding"}],
)
def test_every_method_reports_them_beside_the_raw_ones(options):
    """The energy is read on ancillas, so that only the samples' own bits are misread."""
    backends = [misreading(0.02, 0.3), misreading(0.1, 0.1)]
    job = {"samples": 1500, "seed": 1, "observable": "2 + Z0", "backend": backends} | options
    result = sample_gibbs("1 + Z0", 1.0, mitigate=True, **job)
    assert f"; mitigated: {in_words(result.mitigated.energy)}" in repr(result)
    for estimate, constant in [
        (result.mitigated.energy, 1),
        (result.mitigated.observables["2 + Z0"], 2),
    ]:
        assert abs(estimate.mean - constant + np.tanh(1)) < 4 * estimate.stderr < 0.2
    raw = result.observables["2 + Z0"]
    assert raw.mean - 2 + np.tanh(1) > 8 * raw.stderr


def test_without_noise_they_are_the_raw_ones():
    result = sample_gibbs(
        "- X0 X1 - Z0 Z1", 0.5, samples=300, seed=1, observable="X0 X1", mitigate=True
    )
    raw, mitigated = result.observables["X0 X1"], result.mitigated.observables["X0 X1"]
    assert mitigated.mean == pytest.approx(raw.mean)
    assert mitigated.stderr == pytest.approx(raw.stderr, rel=0.05)


def test_a_qubit_that_reads_like_a_coin_is_not_corrected():
    result = sample_gibbs("Z0", 1, samples=50, seed=1, backend=misreading(0.5, 0.5), mitigate=True)
    assert result.mitigated is None
    assert "No mitigated estimates" in result.notes[-1]


def test_a_stored_run_replays_its_calibration(qcftp):
    job = ["Z0 Z1", "--beta", 1, "--samples", 100, "--backend", "fake:perth", "--mitigate"]
    status, output, _ = qcftp("sample", *job, "--run-dir", "run", "--json")
    assert status == 0
    assert '"mitigated": {' in output
    assert qcftp("verify", "run")[0] == 0
