"""Whatever stops a run on IBM's service, the message is true and no paid shot is lost."""

import json
import threading

import pytest

from qcftp_qiskit import (
    IncompleteRunError,
    QcftpError,
    resume_gibbs,
    sample_gibbs,
    verify_gibbs,
)
from qcftp_qiskit.backends.ibm import connection, packing, rounds
from tests.backends.standin import SILENT, TOKEN
from tests.backends.test_ibm import law
from tests.references import histogram
from tests.statistics import fits

JOB = {"samples": 400, "seed": 1, "backend": "ibm:lagos", "copies": 1, "max_shots": 10**6}


def start(folder, **changes):
    return sample_gibbs("- Z0 Z1", 0.6, run_dir=folder, **JOB | changes)


def paid(standin):
    return sum(job.executions for job in standin.jobs if job.status == "Completed")


def assert_finishes(folder, standin):
    """Every shot that ran is in the result, and none ran twice."""
    result = resume_gibbs(folder)
    assert result.shots == paid(standin)
    assert fits(histogram(result), law(0.6))
    assert not fits(histogram(result), law(0.2))
    assert verify_gibbs(folder)


def document(qcftp, *words):
    status, output, _ = qcftp(*words, "--json")
    assert status == 0
    return json.loads(output)


def test_the_quota_ends_in_mid_round(standin, tmp_path, monkeypatch, qcftp):
    """Of the second round, one job waits, a later one has run, and the rest were never sent."""
    monkeypatch.setattr(packing, "MAX_EXECUTIONS", 8000)
    monkeypatch.setattr(rounds, "QUOTA_CHECK_SECONDS", 0)

    def someone_else_uses_the_rest(job):
        if job.id == "job2":
            standin.finish(job)
            standin.out_of_time = True

    standin.on_submit = someone_else_uses_the_rest
    with pytest.raises(IncompleteRunError, match=r"used up its device time.*queued.*job1") as stop:
        start(tmp_path / "run", samples=3000)
    assert [job.status for job in standin.jobs] == ["Completed", "Queued", "Completed"]
    assert stop.value.shots == paid(standin) == document(qcftp, "status", "run")["shots"]
    # What was paid for no longer depends on the service.
    standin.out_of_time, standin.down, standin.down_status = False, "/jobs/job[02].*", 404
    assert_finishes(tmp_path / "run", standin)


def test_the_user_cancels_while_the_run_waits(standin, tmp_path, qcftp, caplog):
    folder, waiting, stops = tmp_path / "my run", threading.Event(), []

    def hold_the_second(job):
        if job.id == "job1":
            standin.held = True
            waiting.set()

    def run():
        with pytest.raises(IncompleteRunError) as stop:
            start(folder)
        stops.append(stop.value)

    standin.on_submit = hold_the_second
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    assert waiting.wait(120)
    status = document(qcftp, "status", folder)
    assert status["state"] == "running"
    assert [(job["id"], job["state"]) for job in status["jobs"]] == [
        ("job0", "done"),
        ("job1", "queued"),
    ]
    assert document(qcftp, "cancel", folder)["cancelled"] == ["job1"]
    thread.join(120)
    assert "Job job1 was cancelled" in str(stops[0])
    assert f'qcftp resume "{folder}"' in str(stops[0])
    assert "Job job1 on ibm_lagos: queued" in caplog.text
    assert "No job" in qcftp("cancel", folder)[1]

    standin.held = False
    with pytest.raises(IncompleteRunError, match="job1 was cancelled"):
        start(folder)
    assert len(standin.jobs) == 2
    assert_finishes(folder, standin)


def test_a_job_that_is_cancelled_during_a_resume_stays_so(standin, tmp_path):
    standin.faults = ["cancelled"] * 2
    for attempt in (start, resume_gibbs):
        with pytest.raises(IncompleteRunError, match="was cancelled"):
            attempt(tmp_path)
    assert len(standin.jobs) == 2


def test_cancel_finds_a_job_whose_id_never_arrived(standin, tmp_path, qcftp):
    standin.faults, standin.held = ["lost reply"], True
    standin.on_submit = lambda job: setattr(standin, "down", ".*")
    with pytest.raises(QcftpError, match="unavailable"):
        start(tmp_path / "run")
    assert qcftp("cancel", "run")[0] == 1
    standin.down = None
    assert document(qcftp, "cancel", "run")["cancelled"] == ["job0"]


@pytest.mark.parametrize(
    "path", [".*", "/backends", "/backends/.*/configuration", "/backends/.*/properties"]
)
def test_an_outage_is_not_a_missing_device(standin, tmp_path, path):
    standin.down = path
    with pytest.raises(QcftpError, match="IBM Quantum is unavailable") as failure:
        start(tmp_path)
    assert failure.value.exit_status == 1
    assert TOKEN not in str(failure.value)


@pytest.mark.parametrize(("status", "symptom"), [(503, "status 503"), (SILENT, "no reply")])
def test_the_service_fails_in_mid_run(standin, tmp_path, monkeypatch, qcftp, status, symptom):
    def fail(job):
        if job.id == "job1":
            standin.finish(job)
            standin.down, standin.down_status = "/jobs.*", status
            monkeypatch.setattr(connection, "SILENCE_SECONDS", 0.2)

    standin.on_submit = fail
    with pytest.raises(QcftpError, match=rf"(?s)unavailable: .*{symptom}.*qcftp resume"):
        start(tmp_path / "run")
    report = document(qcftp, "status", "run")
    assert (report["state"], report["shots"]) == ("stopped", standin.jobs[0].executions)
    assert "unavailable" in report["warnings"][0]
    standin.down = None
    monkeypatch.setattr(connection, "SILENCE_SECONDS", 30)
    assert_finishes(tmp_path / "run", standin)


def test_silence_at_signing_in_times_out(standin, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "SILENCE_SECONDS", 0.1)
    standin.down, standin.down_status = "/backends", SILENT
    with pytest.raises(QcftpError, match="no reply came in time"):
        start(tmp_path)


def test_a_submission_without_a_reply_is_not_sent_twice(standin, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "SILENCE_SECONDS", 0.5)
    monkeypatch.setattr(connection, "PAUSES", (0.01,) * 20)
    standin.outages = [("POST", "/jobs", SILENT)]
    assert start(tmp_path).shots == sum(job.executions for job in standin.jobs)
    assert not standin.outages


def test_the_run_records_its_qubits_calibration_jobs_and_bill(standin, tmp_path, qcftp):
    result = start(tmp_path / "run")
    stored = json.loads((tmp_path / "run/result.json").read_text())["stored"]
    assert [job["id"] for job in stored["jobs"]] == [job.id for job in standin.jobs]
    assert sum(job["shots"] for job in stored["jobs"]) == result.shots
    assert stored["billed_seconds"] == pytest.approx(standin.consumed)
    device = stored["devices"]["ibm:ibm_lagos"]
    assert device["calibration_time"].startswith("20")
    assert [standin.jobs[0].qubits] == list(map(set, device["physical_qubits"]["transition"]))
    standin.requests.clear()
    assert document(qcftp, "status", "run")["jobs"] == stored["jobs"]
    assert "finished" in qcftp("status", "run")[1]
    assert not standin.requests


def test_status_and_cancel_of_a_simulated_run(tmp_path, qcftp):
    with pytest.raises(IncompleteRunError) as stop:
        start(tmp_path / "run", backend="aer", copies=None, samples=20_000, max_shots=50_000)
    report = document(qcftp, "status", "run")
    assert (report["state"], report["shots"], report["jobs"]) == ("stopped", stop.value.shots, [])
    assert 0 < report["progress"] < 1
    assert document(qcftp, "cancel", "run")["cancelled"] == []
    assert qcftp("status", "nowhere")[0] == qcftp("cancel", "nowhere")[0] == 2


def test_a_cancelled_job_is_not_sent_again_beyond_a_lowered_budget(standin, tmp_path):
    standin.faults = ["cancelled"]
    with pytest.raises(IncompleteRunError, match="was cancelled"):
        start(tmp_path)
    with pytest.raises(IncompleteRunError, match="budget no longer covers"):
        resume_gibbs(tmp_path, max_shots=standin.jobs[0].executions - 1)
    assert len(standin.jobs) == 1
    assert resume_gibbs(tmp_path, max_shots=10**6).shots == paid(standin)
