"""Programs written against a release keep working.

``first_release.json`` lists what commit e72bddd offered, and ``second_release.json`` what dc6a987
added. Nothing may ever leave them.
"""

import inspect
import json
from dataclasses import fields
from pathlib import Path

import pytest
import typer

import qcftp_qiskit
from qcftp_qiskit import cftp
from qcftp_qiskit.cli import app
from qcftp_qiskit.options import OPTIONS

FIRST, SECOND = (
    json.loads(Path(__file__).with_name(f"{name}_release.json").read_text())
    for name in ("first", "second")
)


def key_paths(value, path=""):
    if isinstance(value, dict):
        paths = {f"{path}{key}": each for key, each in value.items()}
        return set(paths).union(*(key_paths(each, f"{key}.") for key, each in paths.items()))
    if isinstance(value, list):
        return set().union(*(key_paths(each, path) for each in value))
    return set()


def lacks(value, names):
    return [name for name in names.split() if not hasattr(value, name)]


@pytest.mark.parametrize("release", [FIRST, SECOND], ids=["first", "second"])
def test_flags_and_options(release):
    commands = typer.main.get_command(app).commands
    for name, flags in release["commands"].items():
        params = commands[name].params
        assert set(flags) <= {flag for each in params for flag in each.opts + each.secondary_opts}
    assert set(release["options"]) <= set(OPTIONS)


@pytest.mark.parametrize(
    ("name", "released"), [*FIRST["functions"].items(), *SECOND["functions"].items()]
)
def test_arguments_keep_their_names_and_places(name, released):
    parameters = inspect.signature(getattr(qcftp_qiskit, name)).parameters
    positional = [key for key in released if parameters[key].kind != inspect.Parameter.KEYWORD_ONLY]
    assert list(parameters)[: len(positional)] == positional == released[: len(positional)]


def test_json_keys(qcftp):
    for name, released in FIRST["json"].items():
        status, output, _ = qcftp(*released["words"], "--json")
        assert status == 0
        assert {*released["keys"], *SECOND["json"][name]} - key_paths(
            json.loads(output)
        ) == set(), name


def test_attributes(tmp_path):
    assert not lacks(qcftp_qiskit, " ".join(FIRST["classes"] + SECOND["classes"]))
    for name, members in SECOND["members"].items():
        kind = getattr(qcftp_qiskit, name)
        assert set(members) <= {*dir(kind), *(each.name for each in fields(kind))}, name
    seen = []
    job = {"hamiltonian": "Z0", "samples": 10, "seed": 1}
    sweep = qcftp_qiskit.sample_gibbs(**job, beta=[1], callback=seen.append, run_dir=tmp_path)
    assert not lacks(sweep, "results shots to_dict save __len__ __iter__ __getitem__")
    assert not lacks(
        sweep[0],
        "bit_array counts beta samples num_qubits basis energy observables terms log_partition "
        "free_energy entropy heat_capacity certificate noise shots seed setup run_dir to_dict save",
    )
    assert not lacks(sweep[0].energy, "mean stderr")
    assert not lacks(
        sweep[0].certificate, "trace_distance_bound terms assumptions withheld log_partition_bound"
    )
    assert not lacks(seen[0], "fraction shots")
    assert not lacks(next(qcftp_qiskit.stream_gibbs(**job, beta=1)), "beta first bit_array")
    verification = qcftp_qiskit.verify_gibbs(tmp_path)
    assert not lacks(verification, "verified complete differences batches shots")
    assert not lacks(qcftp_qiskit.IncompleteRunError(""), "shots run_dir")
    assert issubclass(qcftp_qiskit.InputError, ValueError)


@pytest.mark.parametrize("name", ["VoterCFTP", "CoverTimeCFTP"])
def test_engines(name):
    engine = getattr(cftp, name)(num_labels=1, num_samples=1, hold_probabilities=[0], seed=1)
    assert not lacks(
        engine,
        "feed done samples depths depth_counts num_settled settled num_finished pairs_wanted",
    )
