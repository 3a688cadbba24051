"""The user's money: the allowance is never passed, and a job that is charged returns its shots."""

import json
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcftp_qiskit import IncompleteRunError, QcftpError, plan_gibbs, resume_gibbs
from qcftp_qiskit.backends.ibm import packing, rounds, spending
from qcftp_qiskit.backends.ibm.packing import Piece
from qcftp_qiskit.backends.protocol import Batch, MemoryJournal
from qcftp_qiskit.backends.several import SeveralBackends
from tests.backends import standin_device
from tests.backends.programs import coins, listed, resolve, transition
from tests.backends.test_ibm_interruptions import assert_finishes, document, paid, start

ONLY_UNITS = {"units", "details"}


@pytest.fixture(autouse=True)
def long_delay(monkeypatch):
    """Lagos gets a Nighthawk's 4 ms between shots, so that a few of them fill an allowance."""
    configuration = standin_device.description("ibm_lagos", "configuration")
    monkeypatch.setitem(configuration, "default_rep_delay", 4000)


def assert_nothing_lost(standin):
    assert standin.consumed <= standin.allowance
    assert all(job.cap <= job.left / 3 + 1e-6 for job in standin.jobs)
    assert {job.status for job in standin.jobs if job.billed} == {"Completed"}


def run_batch(shots, *names):
    members = [resolve(f"ibm:{name}", copies=1) for name in names or ["lagos"]]
    backend = SeveralBackends(members) if len(members) > 1 else members[0]
    [result] = backend.run([Batch(0, coins(1), shots, 1)], MemoryJournal("run"))
    return result


def test_a_run_on_a_device_twice_as_slow_that_is_billed_in_units_alone(standin, tmp_path, qcftp):
    """As one job, the second round would fit the allowance by its forecast, and overrun it."""
    standin.fields, standin.slowness, standin.allowance = ONLY_UNITS, 2, 100
    with pytest.raises(IncompleteRunError, match=r"has only 0\.\d+ resource units left") as stop:
        start(tmp_path / "run", samples=1500)
    assert_nothing_lost(standin)
    assert standin.jobs[0].billed < 10 < standin.jobs[1].billed
    assert standin.consumed > 80
    assert stop.value.shots == paid(standin)
    assert "max-shots" not in str(stop.value)
    status = document(qcftp, "status", "run")
    assert status["billed_resource_units"] == pytest.approx(standin.consumed / 60)
    assert "resource units" in qcftp("status", "run")[1]
    standin.allowance = 600
    assert_finishes(tmp_path / "run", standin)
    assert_nothing_lost(standin)


@pytest.mark.parametrize(
    "service",
    [
        {"slowness": 2},
        {"slowness": 1.4, "whole_seconds": True},
        {"slowness": 0.5, "allowance": 70},
        {"slowness": 2, "bill_lag": 2},
        {"slowness": 2, "fields": {"seconds"}},
        {"slowness": 2, "fields": {"units"}},
        {"slowness": 2, "unit": 1},
        {"slowness": 2, "unit": 1, "fields": {"units"}, "allowance": 300},
        {"slowness": 2, "unit": 200, "allowance": 300},
    ],
    ids=str,
)
def test_every_charged_job_returns_its_shots(standin, service):
    """The shots are forecast to take 66 s."""
    vars(standin).update({"fields": ONLY_UNITS, "allowance": 190} | service)
    assert run_batch(16_384).spent == paid(standin)
    assert_nothing_lost(standin)
    assert standin.jobs[0].executions < 1000


def test_bills_that_never_come_count_at_their_caps(standin, monkeypatch):
    monkeypatch.setattr(rounds, "BILL_SECONDS", 0.1)
    standin.slowness, standin.allowance, standin.accounting = 4, 150, False
    with pytest.raises(IncompleteRunError, match="not billed yet"):
        run_batch(16_384)
    assert_nothing_lost(standin)
    assert sum(job.cap for job in standin.jobs) <= 150
    assert max(job.executions for job in standin.jobs) > standin.jobs[0].executions


def test_devices_share_the_allowance_and_have_their_own_prices(standin):
    standin.fields, standin.allowance = ONLY_UNITS, 100
    standin.slowness = {"ibm_lagos": 1, "ibm_perth": 4}
    assert run_batch(20_000, "lagos", "perth").spent == paid(standin)
    assert_nothing_lost(standin)
    assert len(standin.jobs) > 3


def test_a_duplicate_that_ran_is_counted(standin, tmp_path):
    standin.allowance, standin.faults, standin.on_submit = 200, ["duplicated"], standin.finish
    start(tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())["stored"]
    assert [job["id"] for job in stored["jobs"]] == [job.id for job in standin.jobs]
    assert stored["billed_seconds"] == pytest.approx(standin.consumed)


def test_the_shots_of_a_job_that_overran_are_sent_again_in_smaller_jobs(standin, tmp_path):
    standin.slowness, standin.allowance = 12, 1200
    with pytest.raises(QcftpError, match="ran into its cap"):
        start(tmp_path)
    [job] = standin.jobs
    assert standin.consumed == job.cap < 35
    assert_finishes(tmp_path, standin)
    assert standin.jobs[1].executions < job.executions
    assert {job.status for job in standin.jobs[1:]} == {"Completed"}


def test_a_job_that_no_longer_fits_is_divided(standin, tmp_path):
    standin.faults = [None, "cancelled"]
    with pytest.raises(IncompleteRunError, match="was cancelled"):
        start(tmp_path, samples=200)
    standin.allowance, standin.faults = 90, [None, "cancelled"]
    with pytest.raises(IncompleteRunError, match="was cancelled"):
        resume_gibbs(tmp_path)
    assert standin.jobs[2].executions < standin.jobs[1].executions
    assert_finishes(tmp_path, standin)


def test_the_shots_do_not_depend_on_the_division_into_jobs(standin, monkeypatch):
    """The device is a tape: the outcomes of each circuit and setting come in a fixed order."""
    tapes = {}

    def play(gates, angles, shots, rng):
        width, record = sum(bool(gate.clbits) for gate, _ in gates), []
        for row in angles:
            key = zlib.crc32(row.tobytes(), len(gates))
            tape = tapes.setdefault(key, np.random.default_rng(key))
            record.append(tape.random((shots, width)) < 0.5)
        return np.array(record)

    monkeypatch.setattr(standin_device, "_run_island", play)
    backend, results, sizes = resolve("ibm:lagos", copies=1), [], []
    batches = [Batch(0, transition(), 3000, 1), Batch(1, coins(2), 4096, 2)]
    for standin.allowance, standin.slowness in [(None, 1), (110, 2)]:
        tapes.clear()
        standin.jobs.clear()
        results.append(listed(backend.run(batches, MemoryJournal("run"))))
        sizes.append([job.executions for job in standin.jobs])
    assert results[0] == results[1]
    assert len(sizes[0]) < len(sizes[1])


def test_an_unknown_limit_is_said_aloud(standin, caplog):
    standin.fields, standin.allowance = set(), 600
    assert spending.UNKNOWN_LIMIT in plan_gibbs("- Z0", 0.5, backend="ibm:lagos")["warnings"]
    run_batch(2000)
    assert caplog.messages.count(spending.UNKNOWN_LIMIT) == 1


@pytest.mark.parametrize(
    ("reply", "left"),
    [
        ({"usage_limit_ru": 1, "usage_consumed_ru": 0.95, "usage_limit_seconds": 600}, "0.05 res"),
        ({"usage_limit_ru": None, "usage_limit_seconds": 5, "usage_consumed_seconds": 2}, "3 s"),
        ({"usage_allocation_ru": 0.1}, "0.1 resource units"),
        ({"usage_limit_ru": 0}, "0 resource units"),
    ],
    ids=str,
)
def test_the_plan_warns_of_a_small_allowance(standin, reply, left):
    standin._usage = lambda: reply
    assert f"has {left}" in plan_gibbs("- Z0", 0.5, backend="ibm:lagos")["warnings"][-1]


def test_the_plan_counts_the_jobs_that_the_allowance_calls_for(standin, tmp_path):
    standin.fields, standin.allowance = ONLY_UNITS, 150
    plan = plan_gibbs("- Z0 Z1", 0.6, copies=1, samples=1500, backend="ibm:lagos")
    start(tmp_path, samples=1500)
    assert len(standin.jobs) > 4
    assert plan["jobs"] == pytest.approx(len(standin.jobs), abs=1)
    assert plan["device_seconds"] == pytest.approx(standin.consumed, rel=0.15)


@given(st.lists(st.integers(0, 40), min_size=2, max_size=8, unique=True))
def test_what_is_left_and_what_is_taken_make_up_the_whole(ends):
    ends = sorted(ends)
    taken = [Piece("a", first, stop) for first, stop in zip(ends[::2], ends[1::2], strict=False)]
    left = packing.without([Piece("a", 0, 40), Piece("b", 0, 5)], taken[::-1])
    assert left.pop() == Piece("b", 0, 5)
    assert sorted(n for _, first, stop in left + taken for n in range(first, stop)) == [*range(40)]
