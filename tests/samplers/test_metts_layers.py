"""The metts method in layers, against diagonalisation, and its choice of a circuit for a device."""

import warnings

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

from qcftp_qiskit import (
    AssumptionWarning,
    IncompleteRunError,
    InputError,
    QcftpError,
    plan_gibbs,
    resume_gibbs,
    sample_gibbs,
    verify_gibbs,
)
from qcftp_qiskit.samplers.metts import design, operators
from tests.chain_models import FreeChain, half_exponential, random_chain
from tests.references import (
    basis_law,
    gibbs_state,
    histogram,
    trace_distance,
    transverse_chain,
)
from tests.samplers.test_metts import agrees, whole_ensemble
from tests.statistics import fits


@pytest.fixture(scope="module")
def device():
    return FakeGuadalupeV2()


@pytest.mark.parametrize(
    ("kind", "size", "beta", "layers"),
    [("complex", 4, 0.5, 2), ("long range", 5, 1, 1), ("disordered", 5, 1, 3), ("sector", 5, 1, 2)],
)
def test_the_gates_give_a_state_within_the_bound(kind, size, beta, layers, monkeypatch):
    rng = np.random.default_rng(size)
    chain, particles = random_chain(kind, size, rng)
    scrambled = chain.apply_layout(rng.permutation(size).tolist())
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        options = {"layers": layers, "particles": particles}
        state, certificate = whole_ensemble(scrambled, beta, monkeypatch, **options)
    root = half_exponential(scrambled, beta, particles)[0]
    assert certificate.proven
    assert trace_distance(state, root @ root) <= certificate.trace_distance_bound < 0.3
    assert any("need not conserve" in str(each.message) for each in notes) == (kind == "sector")


def test_outcomes_have_the_gibbs_law_and_too_few_layers_do_not():
    chain = transverse_chain(5)
    law = basis_law(gibbs_state(chain, 1), "ZZXZZ")
    deep, shallow = (
        sample_gibbs(chain, 1, samples=20_000, basis="ZZXZZ", layers=layers, seed=1)
        for layers in (3, 1)
    )
    assert fits(histogram(deep), law)
    assert not fits(histogram(shallow), law)


def test_a_cold_ring_gets_labels_whose_states_are_not_cats():
    terms = [("XX", [k, (k + 1) % 5], -1) for k in range(5)] + [("Z", [k], -0.5) for k in range(5)]
    result = sample_gibbs(SparsePauliOp.from_sparse_list(terms, 5), 1, samples=10, layers=2)
    assert result.setup["circuit"] == "2 layers, labels in the X basis"
    assert result.certificate.trace_distance_bound < 0.02


def test_only_a_tolerance_that_was_given_is_enforced():
    job = {"hamiltonian": transverse_chain(5), "beta": 1, "samples": 10, "layers": 2}
    bound = sample_gibbs(**job).certificate.trace_distance_bound
    assert bound > 1e-3
    assert sample_gibbs(**job, tolerance=2 * bound).certificate.trace_distance_bound <= 2 * bound
    with pytest.raises(InputError, match="misses the state"):
        sample_gibbs(**job, tolerance=bound / 2)


def test_too_many_labels_to_fit_leave_an_estimate(monkeypatch):
    job = {"hamiltonian": transverse_chain(7), "beta": 1, "samples": 200, "layers": 2, "seed": 1}
    proven = sample_gibbs(**job).certificate
    monkeypatch.setattr(design, "_LABELS_TO_PROVE", 0)
    estimated = sample_gibbs(**job).certificate
    assert proven.proven
    assert not estimated.proven
    assert 1 < estimated.trace_distance_bound / proven.trace_distance_bound < 1.5


def test_a_wide_sweep_resumes_and_agrees_with_free_fermions(monkeypatch, tmp_path):
    monkeypatch.setattr(operators, "_LARGEST_DENSE", 0)
    job = {"hamiltonian": transverse_chain(7), "beta": [0, 1], "samples": 300, "layers": 2}
    whole = sample_gibbs(**job, seed=1)
    with pytest.raises(IncompleteRunError):
        sample_gibbs(**job, seed=1, run_dir=tmp_path, max_shots=300)
    resumed = resume_gibbs(tmp_path, max_shots=1200)
    assert [each.bit_array for each in resumed] == [each.bit_array for each in whole]
    assert verify_gibbs(tmp_path).verified
    assert all(agrees(each.energy, FreeChain(7, each.beta).energy) for each in resumed)


def test_a_device_gets_the_best_circuit_unless_the_user_chose(device):
    job = {"hamiltonian": transverse_chain(9), "beta": 1, "method": "metts", "backend": device}
    with pytest.warns(AssumptionWarning, match="least expected error was taken: 2 layers"):
        free = plan_gibbs(**job)
    assert free["setup"]["circuit"].startswith("2 layers")
    for options, circuit in [({"layers": 3}, "3 layers"), ({"tolerance": 1e-3}, "staircase")]:
        chosen = plan_gibbs(**job, **options)
        assert chosen["setup"]["circuit"].startswith(circuit)
        names = {each["name"] for each in chosen["candidates"]}
        assert names == {"staircase", "2 layers", "3 layers", "4 layers"}


def test_layers_lie_on_a_line_and_short_chains_are_tiled(device):
    long, short = (
        plan_gibbs(transverse_chain(size), 0.5, layers=3, backend=device, samples=10)
        for size in (13, 4)
    )
    harvest = long["circuits"]["harvest"]
    assert (harvest["two_qubit_depth"], harvest["two_qubit_gates"]) == (5, 30)
    assert long["copies"] == 1 < short["copies"]


def test_a_run_on_the_service_buys_no_job_twice(standin, tmp_path):
    standin.faults = ["lost reply"]
    standin.on_submit = lambda job: setattr(standin, "down", ".*")
    job = {"samples": 150, "layers": 2, "seed": 1, "backend": "ibm:lagos", "max_shots": 10**5}
    with pytest.raises(QcftpError, match="unavailable"):
        sample_gibbs(transverse_chain(4), 1, run_dir=tmp_path / "run", **job)
    standin.down = None
    result = resume_gibbs(tmp_path / "run")
    assert [job.executions for job in standin.jobs] == [result.shots]
    assert abs(result.energy.mean - FreeChain(4, 1).energy) < 4 * result.energy.stderr
    assert verify_gibbs(tmp_path / "run").verified
