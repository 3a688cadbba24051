"""The circuit that a noisy device is given, and what the user is told before it runs."""

import logging
from dataclasses import replace

import pytest
from qiskit.primitives import StatevectorSampler

from benchmarks.models import plan_of
from qcftp_qiskit import IncompleteRunError, plan_gibbs, resume_gibbs, sample_gibbs
from qcftp_qiskit.backends.protocol import BackendRequest
from qcftp_qiskit.backends.resolve import resolve_backend
from qcftp_qiskit.errors import AssumptionWarning
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.runs.starting import planned
from qcftp_qiskit.samplers.candidates import Candidate, choose_plan
from tests.references import spins, transverse_chain

PAIR = transverse_chain(2)
JOB = {"beta": 1.0, "backend": "fake:perth", "method": "rejection", "tolerance": 0.1}


def plan_for(standalone=False, **options):
    with planned(Job.of(PAIR, JOB | options), standalone=standalone) as (plan, _):
        return plan


def test_the_least_expected_error_is_taken_and_said():
    with pytest.warns(AssumptionWarning, match="compiled from the matrix.*does not scale"):
        document = plan_gibbs(PAIR, samples=10, **JOB)
    trotter, dense, eigenbasis = document["candidates"]
    assert [each["chosen"] for each in document["candidates"]] == [False, False, True]
    assert eigenbasis["device_error"] < min(dense["device_error"], trotter["device_error"])
    assert eigenbasis["device_error"] == 1 - document["circuits"]["harvest"]["fidelity"]
    assert eigenbasis["own_error"] < 1e-9 < trotter["own_error"] <= 0.1
    assert "diagonalised" in document["setup"]["readout"]
    assert plan_for(standalone=True).notes == tuple(document["notes"])


@pytest.mark.parametrize(
    "options",
    [
        {"evolution": "trotter"},
        {"readout": "auto"},
        {"backend": "aer"},
        {"backend": StatevectorSampler()},
    ],
    ids=lambda options: next(iter(options)),
)
def test_no_choice_is_made_for_a_user_who_chose_or_without_a_calibration(options):
    plan = plan_for(**options)
    assert (plan.candidates, plan.notes) == ((), ())
    assert plan.setup["readout"].endswith("step")


def test_a_candidate_that_cannot_serve_is_left_out():
    names = [each.name for each in plan_for(phase_qubits=3).candidates]
    assert names == ["Trotter steps", "dense evolution"]


def test_own_error_counts_and_a_barred_candidate_is_only_listed():
    backend = resolve_backend(BackendRequest(backend=("fake:perth",)))
    long = plan_of(PAIR, 1.0, backend.traits, method="rejection", tolerance=0.1)
    short = plan_of(PAIR, 1.0, backend.traits, method="rejection", readout="eigenbasis")
    crude = short.certified([replace(short.temperatures[0].certificate, terms={"readout": 0.9})])
    candidates = [
        Candidate("long", lambda: long),
        Candidate("crude", lambda: crude),
        Candidate("barred", lambda: short, allowed=False),
    ]
    for listed in (False, True):
        plan = choose_plan(long, candidates, backend, listed=listed)
        assert plan.programs == long.programs
        assert [each.chosen for each in plan.candidates] == [True, False, False][: 2 + listed]


def test_a_run_resumes_with_the_circuit_that_was_chosen(tmp_path):
    job = JOB | {"samples": 2000, "seed": 1}
    with pytest.raises(IncompleteRunError):
        sample_gibbs(PAIR, run_dir=tmp_path, max_shots=3000, **job)
    resumed, whole = resume_gibbs(tmp_path, max_shots=10**6), sample_gibbs(PAIR, **job)
    assert "eigenbasis" in resumed.setup["readout"]
    assert (resumed.notes, resumed.counts) == (whole.notes, whole.counts)


def test_a_swamped_and_slow_run_says_so_before_its_first_shot(caplog):
    """Its repeated readout is laid out on too many qubits for a density matrix."""
    ring = spins(3, bonds=[("X", -1)], fields=[("Z", -0.5)], ring=True)
    job = {"backend": "fake:kingston", "method": "rejection", "tolerance": 0.03, "copies": 1}
    with caplog.at_level(logging.WARNING), pytest.raises(IncompleteRunError) as stopped:
        sample_gibbs(ring, 5.0, readout="levels", evolution="dense", max_shots=1, **job)
    slow, swamped = caplog.messages
    assert stopped.value.shots == 0
    assert "will be slow" in slow and "repeat circuit" in slow
    assert "swamp" in swamped and "metts" in swamped
