"""Runs of format version 3, one for each thing that it adds. They are never stored again."""

from pathlib import Path

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector, state_fidelity

from qcftp_qiskit.runs.batches import RowFile
from qcftp_qiskit.runs.directory import RunDirectory
from qcftp_qiskit.samplers.metts.method import Metts
from tests.runs.test_version_2 import (
    check_finishes_without_its_last_batch,
    check_opens_and_verifies,
)

FOLDER = Path(__file__).with_name("version_3")


def swap_in_the_layout():
    circuit = QuantumCircuit(3)
    circuit.swap(0, 2)
    return transpile(circuit, basis_gates=["cx", "rz", "sx"], optimization_level=2)


JOBS = {
    "operator": {"hamiltonian": "transverse-field-ising size=13", "beta": [0.2, 0.5]},
    "sector": {"hamiltonian": "xxz size=6", "beta": 1, "particles": 3, "method": "metts"},
    "complex": {
        "hamiltonian": "Z0 Z1 + X1 Y2 + X0 + Y0 + Z0 + X1 + Y1 + Z2",
        "beta": 1,
        "method": "metts",
    },
    "layers": {
        "hamiltonian": "transverse-field-ising size=4",
        "beta": 1,
        "layers": 2,
        "backend": "fake:kingston",
        "copies": 2,
    },
    "layout": {"hamiltonian": "- Z0 + Z1 Z2", "beta": 1, "then": swap_in_the_layout()},
    "eigenbasis": {"hamiltonian": "- Z0 Z1 - X0 - X1", "beta": 1, "backend": "fake:manila"},
}
SHARED = {"samples": 20, "seed": 1}
ON_IBM = "stand-in"
"""Two layers on four spins, through IBM's client, with a journal of its jobs and their bills."""


@pytest.mark.parametrize("name", [*JOBS, ON_IBM])
def test_a_finished_run_opens_and_verifies(name):
    check_opens_and_verifies(FOLDER / name, 3)


@pytest.mark.parametrize("name", JOBS)
def test_repeating_the_command_finishes_one_that_lost_its_last_batch(tmp_path, name):
    check_finishes_without_its_last_batch(FOLDER / name, tmp_path / name, JOBS[name] | SHARED)


@pytest.mark.parametrize("name", ["operator", "sector", "complex", "layers"])
def test_rows_drawn_today_suit_the_stored_circuit(name):
    """An unfinished run draws more. So a change of the gates must keep the old ones for it."""
    plan = RunDirectory(FOLDER / name).plan()
    circuit = plan.bases.programs[0].stages[0].unitary_circuit()
    stored = next(RowFile(FOLDER / name).read(0)).rows[:2]
    for rows in zip(stored, Metts().draw(plan, 0, range(2), SHARED["seed"]).rows, strict=True):
        then, now = (Statevector(circuit.assign_parameters(row)) for row in rows)
        assert state_fidelity(then, now) > 1 - 1e-5
