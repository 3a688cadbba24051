"""The Python interface: seeds, streaming, budgets and errors."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit import (
    IncompleteRunError,
    InputError,
    StallError,
    plan_gibbs,
    sample_gibbs,
    stream_gibbs,
)
from tests.references import ising_ring, spins, transverse_chain

CHAIN, RING = transverse_chain(2), ising_ring(4)


def test_a_seed_repeats_a_run_and_another_does_not():
    first, again, other = (sample_gibbs(CHAIN, 1, samples=500, seed=seed) for seed in (3, 3, 4))
    assert first.bit_array == again.bit_array != other.bit_array
    assert first.to_dict() == again.to_dict()
    assert first.counts == first.bit_array.get_counts()


def test_the_reported_seed_repeats_an_unseeded_run():
    first = sample_gibbs(RING, 0.5, samples=200)
    assert sample_gibbs(RING, 0.5, samples=200, seed=first.seed).bit_array == first.bit_array


def test_qubit_zero_is_rightmost_and_zero_is_plus_one():
    assert sample_gibbs("Z0 - Z1 - Z8", 50, samples=5, seed=1).terms["IIIIIIIIZ"].mean == -1
    assert sample_gibbs("Z0 - Z1", 50, samples=5).counts == {"01": 5}
    assert sample_gibbs("Y0 - X1", 50, samples=5, basis="XY").counts == {"01": 5}


def test_the_stream_gives_the_same_samples_in_fixed_chunks():
    chunks = list(stream_gibbs(RING, 0.5, samples=2500, seed=1))
    assert [(chunk.first, chunk.bit_array.num_shots) for chunk in chunks] == [
        (0, 1024),
        (1024, 1024),
        (2048, 452),
    ]
    whole = sample_gibbs(RING, 0.5, samples=2500, seed=1).bit_array
    assert BitArray.concatenate_shots([chunk.bit_array for chunk in chunks]) == whole


def test_the_stream_starts_long_before_the_run_ends():
    seen = []
    next(stream_gibbs(RING, 0.5, samples=1_000_000, seed=1, callback=seen.append))
    assert seen[-1].fraction < 0.2


def test_progress_rises_to_one():
    seen = []
    result = sample_gibbs(RING, 0.5, samples=5000, seed=1, callback=seen.append)
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions)
    assert (seen[-1].fraction, seen[-1].shots) == (1, result.shots)


def test_a_budget_is_kept_and_changes_no_sample():
    free = sample_gibbs(RING, 0.5, samples=3000, seed=1)
    exact_fit = sample_gibbs(RING, 0.5, samples=3000, seed=1, max_shots=free.shots)
    assert exact_fit.bit_array == free.bit_array
    with pytest.raises(IncompleteRunError, match="Raise max_shots") as stopped:
        sample_gibbs(RING, 0.5, samples=3000, seed=1, max_shots=free.shots // 2)
    assert 0 < stopped.value.shots <= free.shots // 2


def test_the_plan_forecasts_the_shots():
    plan = plan_gibbs(RING, 0.5, samples=50_000)
    assert plan["shots"] == pytest.approx(
        sample_gibbs(RING, 0.5, samples=50_000, seed=1).shots, 0.1
    )
    assert plan["phase_qubits"] == 2


def test_three_spins_meet_the_depth_and_shot_targets():
    plan = plan_gibbs(transverse_chain(3), 1, samples=10_000)
    assert plan["circuits"]["transition"]["two_qubit_gates"] <= 4500
    assert plan["shots_per_sample"] <= 300


@pytest.mark.parametrize("size", [4, 9, 100])
def test_terms_readout_has_constant_depth(size):
    plan = plan_gibbs(ising_ring(size), 0.0, readout="terms", samples=10)
    assert plan["circuits"]["transition"]["two_qubit_depth"] <= 4


def measuring_circuit():
    circuit = QuantumCircuit(2, 1)
    with circuit.if_test((0, 1)):
        circuit.x(0)
    return circuit


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        (SparsePauliOp("Z", 1 + 0.5j), {}, "Hermitian"),
        (RING, {"beta": -1}, "beta"),
        (RING, {"beta": float("nan")}, "beta"),
        (RING, {"beta": None}, "No temperature"),
        (RING, {"samples": 0}, "samples"),
        (RING, {"samples": 10**13}, "memory"),
        (RING, {"sampels": 5}, "did you mean 'samples'"),
        (RING, {"basis": "XY"}, "4 letters"),
        (RING, {"observable": "Z7"}, "observable"),
        (RING, {"tolerance": 1e-17}, "cannot be met"),
        (CHAIN, {"beta": 1000, "readout": "qpe"}, "cannot be met"),
        (CHAIN, {"phase_qubits": 1}, "cannot be met.*more phase qubits"),
        (CHAIN, {"covering": "gershgorin"}, "cannot be met.*covering"),
        (CHAIN, {"readout": "terms"}, "commute"),
        (CHAIN, {"spectral_bounds": (-1, 3)}, "leave out part of the spectrum"),
        (CHAIN, {"levels": [-(5**0.5), -1, 5**0.5]}, "misses part of the spectrum: the level 1 "),
        (RING, {"levels": [-4, 4], "epsilon": 5}, "overlap"),
        (CHAIN, {"channel": "glauber"}, "Unknown channel"),
        (CHAIN, {"channel": "davies-local"}, "commuting terms"),
        (RING, {"channel": "davies-dense"}, "limited to 3 qubits"),
        (CHAIN, {"channel": "davies-jump", "couplings": "X0 + X1"}, "one Pauli string"),
        (CHAIN, {"bath": "heat-bath"}, "no effect"),
        (CHAIN, {"channel": "davies", "bath": "cold"}, "Unknown bath"),
        (CHAIN, {"channel": "davies", "bath": lambda omega: 1.0}, "KMS"),
        (CHAIN, {"channel": "davies", "bath": lambda omega: -1.0}, "not negative"),
        (CHAIN, {"channel": [0.9 * np.eye(4)]}, "Not a channel"),
        (CHAIN, {"channel": [np.eye(2)]}, "4 × 4"),
        (CHAIN, {"channel": measuring_circuit()}, "if_else"),
        (CHAIN, {"channel": "missing.qasm"}, "existing"),
        (CHAIN, {"povm": [np.eye(4) / 3]}, "add up to the identity"),
        (CHAIN, {"povm": [2 * np.eye(4), -np.eye(4)]}, "positive"),
        (transverse_chain(40), {"method": "voter"}, "too large for memory.*Unless.*metts"),
        (transverse_chain(13), {"method": "rejection"}, "too large for memory"),
        (ising_ring(24), {"beta": 2, "method": "voter"}, "too large"),
        (ising_ring(10), {"beta": 2, "samples": 10**8}, "too large for its shot budget"),
        (ising_ring(70), {"beta": 0, "method": "voter"}, "limited to 62"),
    ],
)
def test_bad_input_names_its_cause(hamiltonian, options, message):
    with pytest.raises(InputError, match=message):
        sample_gibbs(hamiltonian, **{"beta": 1.0, "seed": 1} | options)


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "options", "cause"),
    [
        (spins(3, fields=[("X", 1)]), 1, {"moves": "X"}, "disconnected"),
        (spins(3, fields=[("Z", 1)]), 0, {"moves": "X", "plain": True}, "period"),
        ("Z0", 1, {"channel": [np.eye(2)]}, "disconnected"),
    ],
)
def test_a_chain_that_cannot_coalesce(hamiltonian, beta, options, cause):
    with pytest.raises(StallError, match=cause):
        sample_gibbs(hamiltonian, beta, seed=1, **options)


def test_sampling_never_imports_the_exact_references():
    code = (
        "import sys, qcftp_qiskit; qcftp_qiskit.sample_gibbs('Z0 + X0', 1, samples=5);"
        "sys.exit(any(name.startswith('qcftp_qiskit.analysis') for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_certificate_names_a_budget():
    free, kept = (sample_gibbs(RING, 0.5, samples=10, max_shots=most) for most in (None, 10**6))
    assert not any("budget" in each for each in free.certificate.assumptions)
    assert "budget" in kept.certificate.assumptions[-1]
