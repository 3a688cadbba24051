"""Stored runs: stopping, resuming, verifying, and every kind of damage."""

import errno
import io
import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit_aer import AerSimulator

from qcftp_qiskit import (
    IncompleteRunError,
    InputError,
    QcftpError,
    load_run,
    resume_gibbs,
    sample_gibbs,
    verify_gibbs,
)
from qcftp_qiskit.planning.plan import FORMAT_VERSION
from qcftp_qiskit.runs import files
from qcftp_qiskit.runs.directory import locked
from qcftp_qiskit.runs.files import seal
from qcftp_qiskit.samplers.postselection.supply import ShotSupply

CHAIN = "- Z0 Z1 - X0 - X1"
JOB = {"samples": 500, "seed": 1}
VERSION_1 = Path(__file__).with_name("version_1")


@pytest.fixture(scope="module")
def whole():
    return sample_gibbs(CHAIN, 1, **JOB)


@pytest.fixture
def stopped(tmp_path):
    with pytest.raises(IncompleteRunError):
        sample_gibbs(CHAIN, 1, run_dir=tmp_path / "run", max_shots=8000, **JOB)
    return tmp_path / "run"


@pytest.fixture
def finished(tmp_path):
    return shutil.copytree(VERSION_1 / "sweep", tmp_path / "sweep")


@pytest.mark.parametrize(
    "options",
    [
        {"beta": [0.3, 1], "observable": "Y0"},
        {"dilation": "full", "method": "cover-time"},
        {"method": "rejection", "povm": [[[1, 0], [0, 0.5]], [[0, 0], [0, 0.5]]]},
        {"channel": "davies", "duration": 1},
        {"channel": "davies-local", "backend": "aer:shots", "hamiltonian": "Z0 Z1"},
    ],
    ids=str,
)
def test_storing_changes_nothing_and_loses_nothing(tmp_path, options):
    options = {"hamiltonian": "Z0 + X0", "beta": 0.5, "samples": 100, "seed": 1} | options
    expected = sample_gibbs(**options).to_dict()
    assert sample_gibbs(run_dir=tmp_path, **options).to_dict() == expected
    assert load_run(tmp_path).to_dict() == expected
    assert verify_gibbs(tmp_path)


def test_a_spent_budget_resumes_with_a_larger_one(qcftp, stopped, whole):
    status, output, messages = qcftp("resume", stopped, "--json")
    assert (status, json.loads(output)["complete"]) == (3, False)
    assert "--max-shots" in messages
    assert qcftp("verify", stopped)[0] == qcftp("plot", stopped, "--out", "a.png")[0] == 3
    status, output, _ = qcftp("resume", stopped, "--max-shots", 10**6, "--json")
    budgeted = sample_gibbs(CHAIN, 1, max_shots=10**6, **JOB)
    assert budgeted.bit_array == whole.bit_array
    assert (status, json.loads(output)["results"]) == (0, budgeted.to_dict()["results"])
    assert qcftp("verify", stopped)[0] == 0


def test_ctrl_c_leaves_a_resumable_run(qcftp, monkeypatch, whole):
    def interrupt(self, *_):
        if self._loop.shots > 5000:
            raise KeyboardInterrupt
        return label_shots(self, *_)

    label_shots = ShotSupply.label_shots
    with monkeypatch.context() as patch:
        patch.setattr(ShotSupply, "label_shots", interrupt)
        words = ("sample", CHAIN, "--beta", 1, "--samples", 500, "--seed", 1)
        assert qcftp(*words)[0] == 3
        status, _, messages = qcftp(*words, "--run-dir", "my run")
    assert status == 3
    assert 'qcftp resume "' in messages
    assert resume_gibbs("my run").bit_array == whole.bit_array


@pytest.mark.parametrize("zeros", [0, 5000])
def test_a_torn_last_batch_is_recovered(stopped, whole, zeros):
    shots = stopped / "shots.bin"
    shots.write_bytes(shots.read_bytes()[:-100] + bytes(zeros))
    assert resume_gibbs(stopped, max_shots=10**6).bit_array == whole.bit_array
    assert verify_gibbs(stopped)


def test_a_full_disk_loses_nothing(stopped, whole, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(IncompleteRunError):
        resume_gibbs(stopped, max_shots=8001)
    before, sync = (stopped / "shots.bin").read_bytes(), os.fsync
    # The first write is the journal's entry for the new budget.
    calls = iter([sync])
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: next(calls, full)(descriptor))
        with pytest.raises(QcftpError, match=r"No space left.*Nothing that was stored is lost"):
            resume_gibbs(stopped, max_shots=10**6)
    assert (stopped / "shots.bin").read_bytes() == before
    assert resume_gibbs(stopped).bit_array == whole.bit_array


@pytest.mark.parametrize(
    "name", ["run.json", "plan.json", "circuits.qpy", "shots.bin", "result.json", "samples.npy"]
)
def test_a_flipped_bit_is_reported(qcftp, finished, name):
    content = (finished / name).read_bytes()
    for place in (3, len(content) // 2, len(content) - 2):
        flipped = bytearray(content)
        flipped[place] ^= 4
        (finished / name).write_bytes(flipped)
        status, _, messages = qcftp("verify", finished)
        assert status == 1
        assert f"{name} is damaged" in messages


def test_a_result_that_the_shots_do_not_give_is_reported(finished):
    document = json.loads((finished / "result.json").read_text())
    del document["sha256"]
    document["results"][0]["energy"]["mean"] += 0.01
    (finished / "result.json").write_bytes(seal(document))
    (difference,) = verify_gibbs(finished).differences
    assert "results[0].energy.mean" in difference


@given(payloads=st.lists(st.binary(max_size=30), min_size=1, max_size=4), data=st.data())
def test_a_cut_is_never_damage_and_a_flip_always_is(payloads, data):
    content = b"".join(map(files.frame, payloads))
    place = data.draw(st.integers(0, len(content) - 1))
    found = [payload for _, payload in files.parse(io.BytesIO(content[:place]))]
    assert found == payloads[: len(found)]
    assert len(b"".join(map(files.frame, payloads[: len(found) + 1]))) > place
    flipped = bytearray(content)
    flipped[place] ^= 1 << data.draw(st.integers(0, 7))
    with pytest.raises(files.BadRecordError):
        list(files.parse(io.BytesIO(flipped)))


def test_a_second_writer_is_refused(stopped):
    with locked(stopped), pytest.raises(QcftpError, match="in use"):
        resume_gibbs(stopped)


def test_repeating_the_command_continues_the_same_job_only(stopped, whole):
    with pytest.raises(InputError, match="its beta is"):
        sample_gibbs(CHAIN, 2, run_dir=stopped, **JOB)
    assert sample_gibbs(CHAIN, 1, run_dir=stopped, **JOB).bit_array == whole.bit_array


def test_a_folder_of_other_things_is_left_alone(qcftp, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    assert qcftp("sample", "Z0", "--beta", 1, "--run-dir", tmp_path)[0] == 2
    assert qcftp("resume", tmp_path)[0] == qcftp("verify", "nowhere")[0] == 2
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_backend_object_is_passed_again(tmp_path):
    with pytest.raises(IncompleteRunError):
        sample_gibbs("Z0", 1, backend=AerSimulator(), run_dir=tmp_path, max_shots=600, **JOB)
    with pytest.raises(InputError, match="passed again"):
        resume_gibbs(tmp_path, max_shots=10**6)
    assert resume_gibbs(tmp_path, max_shots=10**6, backend=AerSimulator()).samples == 500


def test_a_newer_format_is_refused(finished):
    manifest = json.loads((finished / "run.json").read_text())
    del manifest["sha256"]
    (finished / "run.json").write_bytes(seal(manifest | {"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="Upgrade"):
        load_run(finished)


def keys_of(stored, loaded):
    """What was loaded, without the keys that later releases added."""
    if isinstance(stored, dict):
        return {key: keys_of(value, loaded[key]) for key, value in stored.items()}
    if isinstance(stored, list):
        return [keys_of(*pair) for pair in zip(stored, loaded, strict=True)]
    return loaded


@pytest.mark.parametrize("name", ["sweep", "device"])
def test_runs_of_format_version_1_open_and_verify(name):
    stored = json.loads((VERSION_1 / name / "result.json").read_text())
    loaded = load_run(VERSION_1 / name).to_dict()["results"]
    assert keys_of(stored["results"], loaded) == stored["results"]
    assert verify_gibbs(VERSION_1 / name)


def test_an_unfinished_run_of_format_version_1_resumes(finished):
    expected = load_run(finished)
    (finished / "result.json").unlink()
    os.truncate(finished / "shots.bin", (finished / "shots.bin").stat().st_size - 1)
    assert [each.counts for each in resume_gibbs(finished)] == [each.counts for each in expected]
