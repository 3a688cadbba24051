"""The benchmarks' quick mode, checked for what does not depend on the clock."""

import json

import numpy as np
import pytest

from benchmarks import scaling, shots
from benchmarks.__main__ import NAMES, run
from benchmarks.models import transverse_field_chain


def check_depth(data):
    for costs in data["ring"].values():
        assert costs["all-to-all"]["transition"]["two_qubit_depth"] <= 12
    hot, cold = data["mixing"]
    assert cold["t_mix"] > hot["t_mix"]
    assert cold["transition depth"] == hot["transition depth"]


def check_baseline(data):
    for ours in data["models"].values():
        theirs = ours["baseline"]
        assert theirs["built_with_3_qubits"] == theirs["extrapolated_to_3_qubits"]
        assert theirs["transition_gates"] > ours["transition_gates"]


def test_the_savers_save_and_rejection_is_near_the_limit():
    data = shots.run(quick=True)
    assert data["mean_saving"] > 6
    assert 0.9 < data["rejection_over_limit"] < 1.2


def test_the_shots_follow_the_papers_run_time():
    data = scaling.run(quick=True)
    for point in (point for points in data.values() for point in points):
        assert 0.2 < point["shots per sample"] / point["t_mix·d′·φ"] < 1.5
    small, large = (point["shots per sample"] for point in data["degeneracy d/4"])
    assert large == pytest.approx(small, rel=0.1)


def check_scaling(data):
    small, large = (point["shots per sample"] for point in data["no degeneracy"])
    assert large > 2 * small


def check_accuracy(data):
    assert data["noiseless"][0]["fidelity"] > 0.9999 > data["noisy"][0]["fidelity"] > 0.9


def check_metts(data):
    for chain in data["chains"]:
        for found in (chain[name] for name in ("energy", "⟨ZZ⟩", "⟨X⟩", "ln Z")):
            assert abs(found["mean"] - found["exact"]) < 4 * found["stderr"] + found["bias_bound"]
    [ladder] = data["others"]
    assert ladder["operator's energy"] == pytest.approx(ladder["TeNPy's energy"], abs=1e-3)
    assert all(row["heavy-hex"] == row["line"] >= row["all-to-all"] for row in data["gates"])


def check_metts_devices(data):
    [row] = data["circuits"]
    assert row["CZ"] == data["fit"]["CX before compiling"]
    assert row["two-qubit depth"] == 5
    assert row["noiseless bound"] < 0.01
    assert 0.8 < row["raw"]["mean"] / row["exact"] < row["mitigated"]["mean"] / row["exact"] < 1


def check_speed(data):
    """The runs that were timed did the work: they are right, and more samples make them surer."""
    levels = np.linalg.eigvalsh(transverse_field_chain(3).to_matrix())
    exact = np.average(levels, weights=np.exp(-levels))
    few, many = (each["energy"] for each in data["runs"])
    for energy in (few, many):
        assert abs(energy["mean"] - exact) < 4 * energy["stderr"] + energy["bias_bound"]
    assert many["stderr"] < few["stderr"] / 2


def check_engine(data):
    assert all(chain["runs_finished"] > 0 for chain in data["chains"].values())


def check_bounding(data):
    assert data["speed"]["same_samples"]


def check_cluster(data):
    assert {row["same samples"] for row in data["rows"]} == {"yes"}


@pytest.mark.benchmark_script
@pytest.mark.parametrize("name", [name for name in NAMES if f"check_{name}" in globals()])
def test_quick_mode(name, tmp_path):
    globals()[f"check_{name}"](run([name], tmp_path, quick=True)[name])
    assert "qiskit" in json.loads((tmp_path / f"benchmarks/{name}.json").read_text())["machine"]
    assert (tmp_path / "benchmarks.md").read_text(encoding="utf-8").startswith("# Benchmarks")
