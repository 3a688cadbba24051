"""IBM's real client against the stand-in service."""

import json
import socket
from collections import Counter

import numpy as np
import pytest
from qiskit_ibm_runtime import QiskitRuntimeService, SamplerV2

from qcftp_qiskit import (
    IncompleteRunError,
    InputError,
    QcftpError,
    resume_gibbs,
    sample_gibbs,
    verify_gibbs,
)
from qcftp_qiskit.backends.ibm import packing
from tests.backends.guarded import sitecustomize as guard
from tests.backends.programs import (
    listed,
    resolve,
    run_one,
    tally,
    transition,
    transition_distribution,
)
from tests.backends.standin import TOKEN
from tests.references import histogram
from tests.statistics import fits

MODEL = "- Z0 Z1"
JOB = {"samples": 400, "seed": 1, "backend": "ibm:lagos", "max_shots": 10**6}


def law(beta):
    weights = np.exp(beta * np.array([1, -1, -1, 1]))
    return weights / weights.sum()


def test_a_run_survives_faults_with_the_same_samples(standin, tmp_path):
    calm = sample_gibbs(MODEL, 0.6, run_dir=tmp_path / "calm", **JOB)
    paid = sum(job.executions for job in standin.jobs)
    assert paid == calm.shots
    assert len(standin.jobs) <= 8
    standin.jobs.clear()
    standin.faults = ["failed", "failed", "duplicated", "lost reply"]
    standin.outages = [("GET", "/jobs/.*/results", 503), ("POST", "/jobs", 500)]
    standin.sort_shots = True
    rough = sample_gibbs(MODEL, 0.6, run_dir=tmp_path / "rough", **JOB)
    assert not standin.faults
    assert not standin.outages
    assert rough.bit_array == calm.bit_array
    assert sum(job.executions for job in standin.jobs if job.status == "Completed") == paid
    assert fits(histogram(rough), law(0.6))
    assert not fits(histogram(rough), law(0.2))
    assert verify_gibbs(tmp_path / "rough")


@pytest.mark.parametrize(
    ("device", "options"),
    [
        ("lagos", {"mode": "batch"}),
        ("kingston", {"mode": "session"}),
        ("kingston", {"twirling": True, "dynamical_decoupling": True, "copies": 2}),
        ("miami", {}),
    ],
    ids=str,
)
def test_sorted_shots_are_independent_in_every_mode(standin, device, options):
    standin.sort_shots = True
    backend = resolve(f"ibm:{device}", **options)
    shots = run_one(backend, transition(), 3000)
    backend.close()
    assert fits(tally(shots), transition_distribution())
    assert fits(tally(shots, rows=slice(700)), transition_distribution())
    assert not fits(tally(shots), np.roll(transition_distribution(), 1, axis=0))
    assert shots.spent == standin.jobs[0].executions * backend.forecast(transition()).copies
    assert [each["accepting_jobs"] for each in standin.sessions] == [False] * ("mode" in options)


def test_a_batch_is_split_at_the_services_limit(standin, monkeypatch):
    monkeypatch.setattr(packing, "MAX_EXECUTIONS", 1000)
    shots = run_one(resolve("ibm:lagos"), transition(), 3000)
    assert len(standin.jobs) > 2
    assert max(job.executions for job in standin.jobs) <= 1000
    assert fits(tally(shots), transition_distribution())


def test_the_users_own_device_and_sampler(standin):
    device = QiskitRuntimeService().backend("ibm_lagos")
    results = [run_one(resolve(each), transition(), 200) for each in (device, SamplerV2(device))]
    first, second = listed(results)
    assert first == second


def test_two_devices_feed_one_run(standin, tmp_path):
    options = JOB | {"backend": ["ibm:lagos", "ibm:perth"], "run_dir": tmp_path}
    result = sample_gibbs(MODEL, 0.6, **options)
    assert set(Counter(job.device for job in standin.jobs)) == {"ibm_lagos", "ibm_perth"}
    assert fits(histogram(result), law(0.6))


def test_nothing_is_submitted_without_consent(standin, qcftp, monkeypatch, tmp_path):
    words = (MODEL, "--beta", 0.6, "--samples", 100, "--backend", "ibm:lagos", "--json")
    assert json.loads(qcftp("plan", *words)[1])["device_seconds"] > 0
    with pytest.raises(InputError, match="max_shots"):
        sample_gibbs(MODEL, 0.6, backend="ibm:lagos")
    monkeypatch.setattr("builtins.input", lambda _: "")
    status, output, messages = qcftp("sample", *words)
    assert (status, output, standin.jobs) == (2, "", [])
    assert "device time" in messages
    monkeypatch.setattr("builtins.input", lambda _: "y")
    status, output, _ = qcftp("sample", *words)
    assert status == 0
    assert json.loads(output)["run_dir"] == str(*(tmp_path / "qcftp-runs").iterdir())


def test_a_job_that_keeps_failing_leaves_a_resumable_run_and_no_token(standin, tmp_path):
    standin.faults = ["failed"] * 20
    with pytest.raises(QcftpError, match="qcftp resume") as failure:
        sample_gibbs(MODEL, 0.6, run_dir=tmp_path, **JOB)
    assert "Hardware fault" in str(failure.value)
    assert TOKEN not in str(failure.value)
    standin.faults.clear()
    assert resume_gibbs(tmp_path).samples == 400
    assert not any(TOKEN.encode() in path.read_bytes() for path in tmp_path.iterdir())


def test_an_exhausted_quota_is_an_error_and_not_a_wait(standin, tmp_path):
    standin.out_of_time = True
    with pytest.raises(QcftpError, match="used up its device time"):
        sample_gibbs(MODEL, 0.6, run_dir=tmp_path, **JOB)
    assert not standin.jobs


@pytest.mark.parametrize(
    ("options", "cause"), [({"backend": "ibm:oslo"}, "ibm_lagos"), ({"account": "work"}, "save")]
)
def test_unknown_names(standin, options, cause):
    with pytest.raises(InputError, match=cause):
        sample_gibbs(MODEL, 0.6, **JOB | options)


def test_the_guard_is_in_place():
    assert hasattr(socket.socket.connect, "__wrapped__")
    with pytest.raises(PermissionError):
        guard.check_host("service.invalid")
    assert guard.refused.pop() == "service.invalid"


@pytest.mark.parametrize(
    "options", [{"channel": "davies"}, {"amplify": True, "method": "rejection"}], ids=str
)
def test_a_sweep_that_is_not_clifford_resumes_with_each_temperatures_circuits(
    standin, tmp_path, options
):
    standin.faults = [None, "cancelled"]
    with pytest.raises(IncompleteRunError):
        sample_gibbs(MODEL, [0.2, 1.0], run_dir=tmp_path, **JOB | options)
    hot, cold = resume_gibbs(tmp_path)
    assert fits(histogram(hot), law(0.2))
    assert fits(histogram(cold), law(1.0))
    assert not fits(histogram(cold), law(0.2))
