"""Runs of format version 2, one for each kind of plan. They are never stored again."""

import json
import os
import shutil
from pathlib import Path

import pytest
from qiskit import QuantumCircuit

from qcftp_qiskit import load_run, sample_gibbs, verify_gibbs
from qcftp_qiskit.circuits.program import same_values
from tests.runs.test_directory import keys_of

FOLDER = Path(__file__).with_name("version_2")


def quench():
    circuit = QuantumCircuit(3)
    circuit.crx(0.7, 0, 2)
    circuit.rx(0.4, 1)
    return circuit


JOBS = {
    "voter": {
        "hamiltonian": "- Z0 Z1 - X0 - X1",
        "temperature": ["12000K", "30000K"],
        "energy_unit": "eV",
        "observable": {"bond": "Z0 Z1"},
        "then": quench(),
    },
    "amplified": {"hamiltonian": "- Z0 Z1 - X0 - X1", "beta": 1, "amplify": True},
    "sector": {"hamiltonian": "xxz size=3", "beta": 0.5, "particles": 1, "method": "rejection"},
    "cluster-chain": {
        "hamiltonian": "toric-code size=6x6",
        "beta": [0.3, 1],
        "thermodynamics": True,
    },
    "single-bit-chain": {"hamiltonian": "ising size=4x4 random_bonds=plus-minus", "beta": 0.3},
    "device": {
        "hamiltonian": "cluster size=3",
        "beta": 1,
        "method": "bounding",
        "backend": "fake:kingston",
        "copies": 2,
        "mitigate": True,
    },
}
SHARED = {"samples": 100, "seed": 1}
ON_IBM = "stand-in"
"""The voter on −ZZ at β = 0.5, through IBM's client, with copies and a journal of its jobs."""


def check_opens_and_verifies(folder, version):
    assert json.loads((folder / "run.json").read_text())["format_version"] == version
    stored = json.loads((folder / "result.json").read_text())["results"]
    # The magnetisation is worked out from the samples, with this processor's last digits.
    assert same_values(keys_of(stored, load_run(folder).to_dict()["results"]), stored)
    assert verify_gibbs(folder).differences == ()


def check_finishes_without_its_last_batch(stored, copy, job):
    shutil.copytree(stored, copy)
    (copy / "result.json").unlink()
    os.truncate(copy / "shots.bin", (copy / "shots.bin").stat().st_size - 1)
    sample_gibbs(**job, run_dir=copy)
    assert (copy / "samples.npy").read_bytes() == (stored / "samples.npy").read_bytes()


@pytest.mark.parametrize("name", [*JOBS, ON_IBM])
def test_a_finished_run_opens_and_verifies(name):
    check_opens_and_verifies(FOLDER / name, 2)


@pytest.mark.parametrize("name", JOBS)
def test_repeating_the_command_finishes_one_that_lost_its_last_batch(tmp_path, name):
    check_finishes_without_its_last_batch(FOLDER / name, tmp_path / name, JOBS[name] | SHARED)


def test_the_journal_still_tells_what_each_job_cost(qcftp):
    stored = json.loads((FOLDER / ON_IBM / "result.json").read_text())["stored"]
    status = json.loads(qcftp("status", shutil.copytree(FOLDER / ON_IBM, "run"), "--json")[1])
    assert stored["billed_seconds"] > 0
    for key in ("jobs", "devices", "billed_seconds"):
        assert keys_of(stored[key], status[key]) == stored[key]
