"""Amplified runs against exact references."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix

from qcftp_qiskit import IncompleteRunError, resume_gibbs, sample_gibbs, verify_gibbs
from qcftp_qiskit.planning.amplification import best_rounds, success
from qcftp_qiskit.samplers.postselection.amplifier import (
    Amplifier,
    FlagCounts,
    FlaggedShots,
    ladder,
)
from tests.references import (
    basis_law,
    gibbs_state,
    heisenberg_ring,
    histogram,
    ising_ring,
    random_hamiltonian,
    stabiliser_model,
    transverse_chain,
)
from tests.statistics import fits

RANDOM = random_hamiltonian(5, 3, constant=0.7)
CHAIN = transverse_chain(2)


def sample(hamiltonian, beta=1.0, **options):
    defaults = {"amplify": True, "samples": 20_000, "seed": 1, "qubit_order": "right"}
    return sample_gibbs(hamiltonian, beta, **defaults | options)


def is_thermal(result, hamiltonian):
    return fits(histogram(result), basis_law(gibbs_state(hamiltonian, result.beta), result.basis))


def covers(estimate, truth):
    return abs(estimate.mean - truth) <= 4 * estimate.stderr + estimate.bias_bound


def thermodynamics(hamiltonian, beta):
    energies = np.linalg.eigvalsh(hamiltonian.to_matrix())
    weights = np.exp(-beta * energies)
    energy = weights @ energies / weights.sum()
    return {
        "energy": energy,
        "log_partition": math.log(weights.sum()),
        "entropy": math.log(weights.sum()) + beta * energy,
        "heat_capacity": beta**2 * (weights @ (energies - energy) ** 2) / weights.sum(),
    }


@pytest.mark.parametrize("method", ["rejection", "voter"])
@pytest.mark.parametrize("wrong", [False, True], ids=["best rounds", "wrong rounds"])
def test_samples_are_thermal_whatever_the_rounds(method, wrong, monkeypatch):
    if wrong:
        best = Amplifier.choose_rounds
        monkeypatch.setattr(Amplifier, "choose_rounds", lambda self: 3 * best(self) + 2)
    result = sample(RANDOM, method=method, basis="YXZ")
    assert is_thermal(result, RANDOM)
    assert covers(result.log_partition, thermodynamics(RANDOM, 1.0)["log_partition"])
    assert result.certificate.trace_distance_bound <= 1e-3


@pytest.mark.parametrize("method", ["rejection", "voter"])
def test_shots_taken_without_their_flag_are_not_thermal(method, monkeypatch):
    read = Amplifier.read

    def careless(self, program, columns):
        shots = read(self, program, columns)
        return FlaggedShots(shots.plain, shots.columns, np.ones_like(shots.flags))

    monkeypatch.setattr(Amplifier, "read", careless)
    assert not is_thermal(sample(RANDOM, method=method, basis="YXZ"), RANDOM)


@pytest.mark.parametrize(
    ("hamiltonian", "options"),
    [
        (CHAIN, {"method": "cover-time", "basis": "XZ"}),
        (CHAIN, {"method": "voter", "plain": True, "channel": "davies-jump", "basis": "XX"}),
        (CHAIN, {"method": "voter", "channel": "davies-dense", "evolution": "dense"}),
        (stabiliser_model(), {"method": "voter", "readout": "terms", "basis": "YYX"}),
        (ising_ring(4), {"method": "voter", "channel": "davies-local"}),
        (ising_ring(4), {"method": "rejection", "beta": 0.0}),
    ],
)
def test_other_engines_channels_and_readouts(hamiltonian, options):
    result = sample(hamiltonian, samples=10_000, **options)
    assert is_thermal(result, hamiltonian)
    assert covers(result.log_partition, thermodynamics(hamiltonian, result.beta)["log_partition"])


@pytest.mark.parametrize("method", ["rejection", "voter"])
def test_a_sweep_gives_the_thermodynamics(method):
    for result in sample(CHAIN, [0.3, 1.0], method=method, samples=5000):
        for name, truth in thermodynamics(CHAIN, result.beta).items():
            assert covers(getattr(result, name), truth), name


def test_a_circuit_follows_the_amplified_state():
    then = QuantumCircuit(2)
    then.ry(0.8, 0)
    then.cx(0, 1)
    state = DensityMatrix(gibbs_state(CHAIN, 1.0))
    counts = histogram(sample(CHAIN, method="voter", then=then))
    assert fits(counts, state.evolve(then).probabilities())
    assert not fits(counts, state.probabilities())


@pytest.mark.parametrize("method", ["rejection", "voter"])
def test_a_sector_is_amplified_from_its_own_purification(method):
    hamiltonian = heisenberg_ring(4)
    inside = np.bitwise_count(np.arange(16)) == 2
    state = gibbs_state(hamiltonian, 0.4) * np.outer(inside, inside)
    result = sample(hamiltonian, 0.4, method=method, particles=2, basis="XXZZ", samples=5000)
    assert fits(histogram(result), basis_law(state / state.trace(), "XXZZ"))
    whole = thermodynamics(hamiltonian, 0.4)["log_partition"]
    assert covers(result.log_partition, whole + math.log(state.trace().real))


def test_whole_circuits_run_shot_by_shot():
    hamiltonian = ising_ring(3)
    options = {"method": "rejection", "readout": "terms", "backend": "aer:shots", "samples": 300}
    result = sample(hamiltonian, 0.5, workers=1, **options)
    assert is_thermal(result, hamiltonian)
    assert result.shots < 2 * 300


@pytest.mark.parametrize("method", ["rejection", "voter"])
def test_a_stopped_run_resumes_to_the_same_samples(method, tmp_path):
    options = {"method": method, "samples": 500}
    whole = sample(CHAIN, **options)
    with pytest.raises(IncompleteRunError):
        sample(CHAIN, run_dir=tmp_path / "run", max_shots=whole.shots // 2, **options)
    resumed = resume_gibbs(tmp_path / "run", max_shots=whole.shots)
    assert resumed.bit_array == whole.bit_array
    assert resumed.log_partition == whole.log_partition
    assert verify_gibbs(tmp_path / "run").verified


@given(st.floats(1e-12, 1))
def test_the_best_rounds_take_fewest_passes(chance):
    best = best_rounds(chance)
    flags_per_pass = {
        each: success(chance, each) / (2 * each + 1) for each in (best, best + 1, best // 2)
    }
    assert flags_per_pass[best] >= max(flags_per_pass.values()) * (1 - 1e-12)


def test_the_error_of_the_flags_estimate_covers_the_truth():
    rng, scores = np.random.default_rng(0), []
    for chance in np.geomspace(1e-8, 0.9, 200):
        counts, rounds = FlagCounts(), best_rounds(chance)
        for each, shots in [*((rung, 64) for rung in ladder(rounds)), (rounds, 10**5)]:
            counts.add(each, shots, rng.binomial(shots, success(chance, each)))
        mean, deviation = counts.log_chance()
        scores.append((mean - math.log(chance)) / deviation)
    assert np.abs(scores).max() < 4
    assert 0.8 < np.std(scores) < 1.2
