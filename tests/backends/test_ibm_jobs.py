"""How batches become jobs: few, within the limits, as forecast, and as the run began."""

import copy
import os
import shlex
import shutil
import time
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

import benchmarks.jobs
from qcftp_qiskit import (
    IncompleteRunError,
    InputError,
    QcftpError,
    plan_gibbs,
    resume_gibbs,
    sample_gibbs,
    verify_gibbs,
)
from qcftp_qiskit.backends.ibm import jobs, packing
from qcftp_qiskit.backends.protocol import Batch, MemoryJournal
from qcftp_qiskit.circuits.program import OUTCOME, START, Part, Program, Stage
from qcftp_qiskit.runs.batches import ShotFile
from qcftp_qiskit.runs.directory import pasteable
from qcftp_qiskit.runs.journal import JOURNAL, FileJournal
from tests.backends import standin_device
from tests.backends.programs import (
    coins,
    graph_state,
    resolve,
    run_one,
    run_rows,
    tally,
    transition,
    transition_distribution,
    unpacked,
)
from tests.statistics import fits

GHZ = "- XXX - ZZI - IZZ"


def echo(size):
    """Reads back its parameters."""
    circuit, qubits = QuantumCircuit(size), tuple(range(size))
    for qubit, angle in enumerate(ParameterVector("bit", size)):
        circuit.rx(angle, qubit)
    stage = Stage("measurement", qubits, 0, (Part(circuit, qubits),), qubits, OUTCOME)
    return Program(f"echo-{size}", size, (stage,), mixed=False)


def test_batches_of_every_kind_share_a_job(standin):
    """Sorted results would show if a row's shots went to another row."""
    standin.sort_shots = True
    rng = np.random.default_rng(1)
    wide, narrow = (rng.integers(2, size=shape, dtype=bool) for shape in [(40, 70), (300, 3)])
    batches = [
        Batch(0, echo(70), len(wide), 1, wide),
        Batch(1, transition(), 3000, 2),
        Batch(2, echo(3), len(narrow), 3, narrow),
        Batch(3, coins(2), 2000, 4),
    ]
    backend = resolve("ibm:kingston")
    results = list(backend.run(batches, MemoryJournal("run")))
    assert len(standin.jobs) == 1
    for bits, shots in [(wide, results[0]), (narrow, results[2])]:
        read = np.unpackbits(shots.columns[OUTCOME], axis=1)[:, ::-1]
        assert np.array_equal(read[:, : bits.shape[1]], bits)
    assert fits(tally(results[1]), transition_distribution())
    assert fits(tally(results[1], rows=slice(700)), transition_distribution())
    assert not fits(tally(results[1]), np.roll(transition_distribution(), 1, axis=0))
    assert fits(np.bincount(results[3].columns[START][:500]), [0.25] * 4)
    assert [each.spent for each in results] == list(map(backend.cost, batches))


@pytest.mark.parametrize("limit", ["MAX_INSTRUCTIONS", "MAX_VALUES"])
def test_bound_rows_keep_their_order_across_jobs(standin, monkeypatch, limit):
    monkeypatch.setattr(packing, limit, {"MAX_INSTRUCTIONS": 5000, "MAX_VALUES": 200}[limit])
    bits = np.random.default_rng(2).integers(2, size=(100, 7), dtype=bool)
    [shots] = resolve("ibm:lagos").run([Batch(0, echo(7), 100, 1, bits)], MemoryJournal("run"))
    assert len(standin.jobs) > 1
    assert np.array_equal(np.unpackbits(shots.columns[OUTCOME], axis=1)[:, :0:-1], bits)


def undone_chain(size):
    """Three layers of gates and three more, with nine real angles for each qubit."""
    circuit, qubits = QuantumCircuit(size), tuple(range(size))
    angles = np.reshape(ParameterVector("angle", 9 * size).params, (9, size))
    for layer, first in enumerate([0, 1, 0, None, 0, 1, 0, None]):
        for qubit in qubits:
            circuit.ry(angles[layer, qubit], qubit)
        for qubit in () if first is None else range(first, size - 1, 2):
            circuit.cz(qubit, qubit + 1)
    for qubit in qubits:
        circuit.rx(angles[8, qubit], qubit)
    stage = Stage("measurement", qubits, 0, (Part(circuit, qubits),), qubits, OUTCOME)
    return Program(f"chain-{size}", size, (stage,), mixed=False, real_angles=True)


def undoing_rows(bits, rng):
    """Random angles by which `undone_chain` undoes its own work, and then prepares the bits."""
    there = rng.uniform(-3, 3, (4, *bits.shape))
    back = 2 * np.pi - there[::-1]
    return np.hstack([*there, *back, np.pi * bits + rng.normal(0, 1e-5, bits.shape)])


def test_rows_of_real_angles_fill_requests_up_to_the_limit(standin, monkeypatch):
    limit, rng = 150_000, np.random.default_rng(3)
    monkeypatch.setattr(packing, "MAX_BYTES", limit)
    monkeypatch.setattr("tests.backends.standin.MAX_REQUEST_BYTES", limit)
    # With this, the device's answers come from a matrix product state.
    monkeypatch.setattr(standin_device, "MAX_STATEVECTOR_QUBITS", 2)
    bits = rng.integers(2, size=(400, 5), dtype=bool)
    backend = resolve("ibm:lagos", copies=1)
    shots = run_rows(backend, undone_chain(5), undoing_rows(bits, rng))
    assert np.array_equal(unpacked(shots.columns[OUTCOME], 5), bits)
    first, _ = (job.request_bytes for job in standin.jobs)
    assert 0.8 * limit < first <= limit


@pytest.mark.parametrize(("per_layer", "fate"), [(None, "Completed"), (0, "Failed")])
def test_twirling_counts_against_the_limits(standin, monkeypatch, per_layer, fate):
    """A staircase's qubits wait in most layers, and are twirled there all the same."""
    monkeypatch.setattr(packing, "MAX_INSTRUCTIONS", 20_000)
    monkeypatch.setattr("tests.backends.standin.MAX_INSTRUCTIONS", 20_000)
    if per_layer is not None:
        monkeypatch.setattr(packing, "_TWIRLING_INSTRUCTIONS", per_layer)
    program = graph_state(16, [(site, site + 1) for site in range(15)])
    bits = np.random.default_rng(4).integers(2, size=(200, 16), dtype=bool)
    backend = resolve("ibm:kingston", copies=1, twirling=True)
    backend.run([Batch(0, program, len(bits), 1, bits)], MemoryJournal("run"))
    assert [job.fate for job in standin.jobs] == [fate]


def test_submissions_keep_to_the_rate(standin, monkeypatch):
    monkeypatch.setattr(packing, "MAX_EXECUTIONS", 500)
    monkeypatch.setattr(jobs, "RATE_SECONDS", 60)
    waits = []
    monkeypatch.setattr(time, "sleep", lambda seconds: waits.append((len(standin.jobs), seconds)))
    run_one(resolve("ibm:lagos"), transition(), 3000)
    count, seconds = next(wait for wait in waits if wait[1] > 1)
    assert count == 5 < len(standin.jobs)
    assert seconds + standin.jobs[5].submitted - standin.jobs[0].submitted > 60


def test_a_run_bears_out_the_forecast_for_the_fake_device(standin, tmp_path):
    forecast = plan_gibbs(GHZ, 0.5, samples=10_000, backend="fake:kingston")
    assert forecast["jobs"] <= 4
    assert forecast["device_seconds"] <= 53 / 3
    options = {"backend": "ibm:kingston", "max_shots": 10**6, "run_dir": tmp_path, "seed": 1}
    result = sample_gibbs(GHZ, 0.5, samples=10_000, **options)
    assert len(standin.jobs) == forecast["jobs"]
    assert standin.consumed == pytest.approx(forecast["device_seconds"], rel=0.15)
    assert result.shots == pytest.approx(forecast["shots"], rel=0.2)
    assert abs(result.energy.mean + 3 * np.tanh(0.5)) < 4 * result.energy.stderr


def test_least_busy_passes_over_the_small_and_the_dear(standin, tmp_path):
    standin.queues = {"ibm_lagos": 0, "ibm_miami": 1, "ibm_kingston": 50}
    backend = resolve("ibm:least-busy", copies=1)
    backend.prepare([echo(8)])
    assert backend.traits.name == "ibm:ibm_kingston"
    standin.queues = {"ibm_lagos": 0}
    with pytest.raises(InputError, match=r"(?s)suits the job.*8 qubits"):
        resolve("ibm:least-busy").prepare([echo(8)])
    standin.queues = {}
    with pytest.raises(QcftpError, match="is online"):
        resolve("ibm:least-busy").prepare([echo(8)])


def test_a_resumed_run_keeps_its_device_and_its_layout(standin, tmp_path, monkeypatch):
    standin.queues, standin.faults = {"ibm_perth": 0}, [None, "cancelled"]
    options = {"samples": 100, "backend": "ibm:least-busy", "copies": 1, "max_shots": 10**6}
    with pytest.raises(IncompleteRunError):
        sample_gibbs("- Z0", 0.5, run_dir=tmp_path, **options)
    first, used = standin.jobs[0].program.items[0].circuit, standin.jobs[0].qubits

    def next_day(device, part, original=standin_device.description):
        description = copy.deepcopy(original(device, part))
        for qubit in used if part == "properties" else ():
            for figure in description["qubits"][qubit]:
                if figure["name"] in ("readout_error", "prob_meas0_prep1", "prob_meas1_prep0"):
                    figure["value"] = 0.2
        return description

    monkeypatch.setattr(standin_device, "description", next_day)
    [moved] = resolve("ibm:perth", copies=1).forecast(coins(1)).physical_qubits
    assert not used & set(moved)
    standin.queues = {"ibm_lagos": 0, "ibm_perth": 9}
    assert resume_gibbs(tmp_path).setup["backend"] == "ibm:ibm_perth"
    last = standin.jobs[-1].program.items[0].circuit
    assert [(each.name, each.qubits) for each in last] == [(e.name, e.qubits) for e in first]


def cut_back(folder, *, journal_entries, run="version_1/device"):
    """An earlier release's run on a device, as it stood after its first round."""
    shutil.copytree(Path(__file__).parents[1] / "runs" / run, folder)
    (folder / "result.json").unlink()
    os.truncate(folder / "shots.bin", ShotFile(folder)._offsets[2])
    records = (folder / JOURNAL).read_bytes().splitlines(keepends=True)
    (folder / JOURNAL).write_bytes(b"".join(records[:journal_entries]))
    return folder


def test_a_run_of_format_1_finds_its_jobs_under_their_old_tags(standin, tmp_path):
    old = FileJournal(cut_back(tmp_path / "old", journal_entries=20), "")
    # With nothing in flight, it asks for what the first release asked for.
    expected = resume_gibbs(cut_back(tmp_path / "idle", journal_entries=8))
    new = FileJournal(tmp_path / "idle", "")
    for event in ("requested", "split"):
        assert new.events(event)[:5] == old.events(event)
    tags = [entry["tag"] for entry in old.events("submitted")[2:]]
    assert [job.tags[-1] for job in standin.jobs[:3]] == tags

    # Now those three are in flight, and the id of the last never arrived.
    del standin.jobs[3:]
    for job, name in zip(standin.jobs, ("job2", "job3", "job4"), strict=True):
        job.id, job.status = name, "Queued"
    standin.on_submit = lambda job: setattr(job, "id", f"later-{job.id}")
    folder = cut_back(tmp_path / "waiting", journal_entries=19)
    assert resume_gibbs(folder).bit_array == expected.bit_array
    assert [job.tags[-1] for job in standin.jobs if job.tags[-1] in tags] == tags
    assert verify_gibbs(folder)


def test_a_run_of_format_2_collects_its_job_in_flight(standin, tmp_path):
    run = "version_2/stand-in"
    expected = resume_gibbs(cut_back(tmp_path / "idle", journal_entries=13, run=run))
    [job] = standin.jobs
    job.id, job.status = "job1", "Queued"
    folder = cut_back(tmp_path / "waiting", journal_entries=16, run=run)
    assert FileJournal(folder, "").entries()[-1]["tag"] == job.tags[-1]
    assert resume_gibbs(folder).bit_array == expected.bit_array
    assert standin.jobs == [job]
    assert verify_gibbs(folder)


@given(st.text(st.characters(exclude_characters="\0"), min_size=1))
def test_a_printed_word_is_pasted_as_itself(word):
    assert shlex.split(pasteable(word, windows=False)) == [word]


def test_printed_paths_suit_windows():
    assert pasteable(PureWindowsPath(r"C:\runs\a"), windows=True) == "C:/runs/a"
    assert pasteable(PureWindowsPath(r"C:\Jo's runs\a&b"), windows=True) == '"C:/Jo\'s runs/a&b"'
    assert pasteable("$5 'a'", windows=True) == "'$5 ''a'''"


def test_the_benchmark_of_jobs():
    [row] = benchmarks.jobs.measure(quick=True)
    assert row["jobs, run"] == row["jobs, forecast"]
    assert row["seconds, run"] == pytest.approx(row["seconds, forecast"], rel=0.15)
