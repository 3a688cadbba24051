"""The command line as a user meets it: documents, tables and exit statuses."""

import json
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from qcftp_qiskit.cli import flags
from qcftp_qiskit.options import OPTIONS

CHAIN = "- Z0 Z1 - X0 - X1"


def test_sample_prints_one_json_document(qcftp):
    words = ["--samples", 300, "--seed", 1, "--observable", "-Z0 Z1", "--json"]
    status, output, _ = qcftp("sample", CHAIN, "--beta", 1, *words)
    document = json.loads(output)
    (result,) = document["results"]
    assert (status, document["num_qubits"], document["complete"]) == (0, 2, True)
    assert sum(result["counts"].values()) == result["samples"] == 300 < document["shots"]
    assert result["observables"]["-Z0 Z1"]["mean"] == -result["terms"]["ZZ"]["mean"]
    certificate = result["certificate"]
    assert certificate["trace_distance_bound"] == sum(certificate["terms"].values()) <= 1e-3


@pytest.mark.parametrize("source", [CHAIN, "-Z0Z1-X0-X1", "-1 ZZ - IX - XI"])
def test_the_table_has_exact_values_beside_the_estimates(qcftp, source):
    status, output, _ = qcftp("sample", "--beta", 1, source, "--seed", 1)
    levels = np.array([-(5**0.5), -1, 1, 5**0.5])
    energy = next(line for line in output.splitlines() if line.startswith("energy"))
    assert status == 0
    assert float(energy.split()[-1]) == pytest.approx(
        np.average(levels, weights=np.exp(-levels)), 1e-3
    )
    assert "trace distance" in output


def test_show(qcftp):
    document = json.loads(qcftp("show", "1.5 - Z0 Z1 + 0.5 X0", "--json")[1])
    assert document["terms"] == [["II", 1.5], ["ZZ", -1.0], ["IX", 0.5]]
    output = qcftp("show", "XZ", "--qubit-order", "left")[1]
    assert "X0 Z1" in output
    assert "left" in output


def test_plan(qcftp):
    document = json.loads(qcftp("plan", CHAIN, "--beta", 1, "--json")[1])
    transition, harvest = document["circuits"]["transition"], document["circuits"]["harvest"]
    assert transition["qubits"] == 2 + document["phase_qubits"]
    assert transition["two_qubit_gates"] == 2 * harvest["two_qubit_gates"]
    assert "expected shots" in qcftp("plan", CHAIN, "--beta", 1)[1]


def test_plan_warns_when_noise_would_swamp_the_result(qcftp):
    status, output, messages = qcftp(
        "plan",
        "- Z0 Z1 - Z1 Z2 - X0 - X1 - X2",
        "--beta",
        1,
        "--backend",
        "fake:kingston",
        "--evolution=trotter",
        "--json",
    )
    document = json.loads(output)
    assert (status, document["certificate"]["trace_distance_bound"]) == (0, None)
    assert document["device_seconds"] > 0
    assert all(advice in messages for advice in ("swamp", "metts", "tolerance", "dense"))


def test_options_override_a_configuration(qcftp, tmp_path):
    text = 'beta = [0.5, 1]\nsamples = 7\nbasis = "X"\nhamiltonian = "Z0 Z1"\n'
    (tmp_path / "run.toml").write_text(text, encoding="utf-16")
    words = ["--samples", 9, "--json", "--out", "saved.json"]
    document = json.loads(qcftp("sample", "run.toml", *words)[1])
    assert [(each["beta"], each["samples"]) for each in document["results"]] == [(0.5, 9), (1, 9)]
    assert document["basis"] == "XX"
    assert json.loads((tmp_path / "saved.json").read_text()) == document


@pytest.mark.parametrize("name", ["two.qasm", "three.qasm", "circuit.qpy", "kraus.npy"])
def test_own_channel_from_a_file(qcftp, tmp_path, name):
    cooling = QuantumCircuit(2)
    cooling.swap(0, 1)
    (tmp_path / "two.qasm").write_text(qasm2.dumps(cooling))
    (tmp_path / "three.qasm").write_text(qasm3.dumps(cooling))
    with (tmp_path / "circuit.qpy").open("wb") as file:
        qpy.dump(cooling, file)
    np.save(tmp_path / "kraus.npy", [[[1, 0], [0, 0]], [[0, 1], [0, 0]]])
    output = qcftp("sample", "Z0", "--beta", 1, "--channel", name, "--json")[1]
    (result,) = json.loads(output)["results"]
    assert (result["counts"], result["certificate"]["trace_distance_bound"]) == ({"0": 1000}, None)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["sample", "(1+0.5j) [Z0]", "--beta", 1], "Hermitian"),
        (["sample", CHAIN, "--beta", -1], "beta"),
        (["sample", CHAIN, "--beta", "warm"], "'--beta'"),
        (["sample", CHAIN], "--beta"),
        (["sample", CHAIN, "--beta", 1, "--method", "votre"], "did you mean 'voter'"),
        (["sample", CHAIN, "--beta", 1, "--out", "no/where.json"], "Cannot write"),
        (["sample", "X0 + Z0 Z39", "--beta", 1, "--method", "voter"], "too large for memory"),
        (["sample", "typo.toml"], "did you mean 'samples'"),
        (["show", "typo.toml"], "did you mean 'samples'"),
        (["show", "missing.txt"], "no such file"),
    ],
)
def test_bad_input_exits_with_status_2(qcftp, tmp_path, words, cause):
    (tmp_path / "typo.toml").write_text('beta = 1\nsampels = 5\nhamiltonian = "Z0"\n')
    status, output, messages = qcftp(*words)
    assert (status, output) == (2, "")
    assert cause in messages


def test_a_spent_budget_exits_with_status_3_and_no_samples(qcftp):
    status, output, messages = qcftp("sample", CHAIN, "--beta", 1, "--max-shots", 3000, "--json")
    document = json.loads(output)
    assert (status, document["complete"], document["results"]) == (3, False, [])
    assert "--max-shots" in messages


def test_files_are_saved_although_the_pipe_closes(qcftp, tmp_path, monkeypatch):
    def closed(_):
        raise BrokenPipeError

    monkeypatch.setattr("qcftp_qiskit.cli.tables.print_results", closed)
    qcftp("sample", "Z0", "--beta", 1, "--out", "kept.json")
    assert json.loads((tmp_path / "kept.json").read_text())["complete"]


def test_a_stall_exits_with_status_1(qcftp):
    status, _, messages = qcftp("sample", "X0 + X1", "--beta", 1, "--move", "X")
    assert status == 1
    assert "disconnected" in messages


def test_every_option_has_a_flag():
    groups = (
        flags.READING,
        flags.PHYSICS,
        flags.DEVICE,
        flags.CLUSTER,
        flags.BUDGET,
        flags.STORAGE,
    )
    assert {name for group in groups for name in group} == set(OPTIONS)


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "qcftp_qiskit", "--help"]
    process = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in process.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "qiskit", "pydantic"}
