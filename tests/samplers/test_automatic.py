"""Which method runs when the user names none, and the state and circuits as Python objects."""

import json
import re
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import qpy
from qiskit.quantum_info import SparsePauliOp, Statevector

from qcftp_qiskit import (
    AssumptionWarning,
    InputError,
    gibbs_circuits,
    lattice_model,
    plan_gibbs,
    prepare_gibbs,
    sample_gibbs,
)
from qcftp_qiskit.errors import BoundsDoNotMeetError
from qcftp_qiskit.samplers.bounding.method import Bounding
from tests.references import gibbs_state, ising_ring, trace_distance, transverse_chain
from tests.test_released_names import FIRST, key_paths


@pytest.mark.parametrize(
    ("size", "options", "method"),
    [
        (12, {}, "voter"),
        (13, {}, "bounding"),
        (13, {"readout": "auto"}, "voter"),
        (13, {"channel": "metropolis"}, "voter"),
        (13, {"plain": True}, "voter (plain)"),
    ],
    ids=str,
)
def test_bounding_takes_over_above_12_commuting_qubits(size, options, method):
    result = sample_gibbs(ising_ring(size), 0.05, samples=10, seed=1, **options)
    assert result.setup["method"] == method


def test_a_released_call_that_now_takes_bounding_keeps_its_keys_and_figures():
    document = sample_gibbs(ising_ring(14), 0.2, samples=200, seed=1).to_dict()
    assert set(FIRST["json"]["sample"]["keys"]) - key_paths(document) == {"run_dir"}
    [entry] = document["results"]
    assert all(entry[name] for name in ("log_partition", "free_energy", "entropy", "heat_capacity"))
    assert sum(entry["labels"]["counts"]) == 200
    assert len(entry["terms"]) == 14
    assert set(FIRST["json"]["plan"]["keys"]) - key_paths(plan_gibbs(ising_ring(14), 0.2)) == {
        key
        for key in FIRST["json"]["plan"]["keys"]
        if re.match(r"circuits.(transition|harvest-1)", key)
    }


def test_the_voter_steps_in_where_the_chains_do_not_meet_and_it_is_feasible(monkeypatch):
    def stalled(*_):
        raise BoundsDoNotMeetError("They do meet at --beta 0.01.")

    monkeypatch.setattr(Bounding, "plan", stalled)
    with pytest.warns(AssumptionWarning, match="the voter runs instead"):
        assert sample_gibbs(ising_ring(13), 0.1, samples=10, seed=1).setup["method"] == "voter"
    with pytest.raises(InputError, match="They do meet"):
        sample_gibbs(ising_ring(100), 0.1, samples=10, seed=1)


def glass(size, scale=1.0):
    pairs = list(combinations(range(size), 2))
    signs = np.random.default_rng(1).choice([-scale, scale], len(pairs))
    terms = [("ZZ", pair, sign) for pair, sign in zip(pairs, signs, strict=True)]
    return SparsePauliOp.from_sparse_list(terms, size)


def test_the_fallback_names_its_cost_and_a_faster_method_before_the_first_shot(caplog):
    def stop(progress):
        raise KeyboardInterrupt

    said = r"voter runs instead.* shots, roughly \S+ minutes.*method='rejection' would be about"
    with pytest.warns(AssumptionWarning, match=said), pytest.raises(KeyboardInterrupt):
        sample_gibbs(glass(18), 1, callback=stop)
    assert not caplog.text


def test_the_fallback_forecasts_its_shots_on_the_command_line_too(qcftp, tmp_path):
    (tmp_path / "glass.json").write_text(
        json.dumps({label: value.real for label, value in glass(13, 0.4).to_list()})
    )
    status, output, messages = qcftp("sample", "glass.json", "--beta", 1, "--seed", 1, "--json")
    assert status == 0
    assert "--method rejection" in messages
    assert "--method bounding" not in messages
    forecast = float(re.search(r"about (\S+) shots", messages)[1])
    assert 1 / 2 < forecast / json.loads(output)["shots"] < 2


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("transverse-field-ising size=14", {"method": "voter"}, "4\\^14"),
        (
            "transverse-field-ising size=15",
            {"method": "rejection", "backend": "aer:shots"},
            "4\\^15",
        ),
        ("heisenberg size=1000", {"method": "cover-time"}, "4\\^1000"),
        ("ising size=63", {"method": "voter"}, "63 bits.*method='bounding'"),
        ("ising size=1000", {"method": "rejection", "amplify": True}, "1000 bits"),
        ("ising size=100", {"readout": "terms"}, "the method voter is limited"),
    ],
    ids=str,
)
def test_too_many_qubits_are_refused_before_planning(model, options, cause, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=2**36))
    monkeypatch.setattr("qcftp_qiskit.runs.starting.make_plan", None)
    with pytest.raises(InputError, match=cause):
        sample_gibbs(model, 1, **options)


@pytest.mark.parametrize(
    ("hamiltonian", "samples", "allowed"),
    [(ising_ring(3), 20_000, 0.02), (transverse_chain(2), 1, 1e-2)],
    ids=["frames", "amplified"],
)
def test_the_prepared_state_is_thermal(hamiltonian, samples, allowed):
    ensemble = prepare_gibbs(hamiltonian, 0.5, samples=samples, seed=1, tolerance=1e-2)
    assert ensemble.parameter_values.shape == (samples, ensemble.circuit.num_parameters)
    assert not ensemble.circuit.num_clbits
    state = ensemble.density_matrix().data
    assert trace_distance(state, gibbs_state(hamiltonian, 0.5)) < allowed
    assert trace_distance(state, gibbs_state(hamiltonian, 0.4)) > allowed


def test_preparing_refuses_what_it_would_ignore():
    with pytest.raises(InputError, match="takes no basis"):
        prepare_gibbs("Z0", 1, basis="X")


@pytest.mark.parametrize("method", ["voter", "bounding"])
def test_python_gets_the_circuits_that_export_writes(qcftp, tmp_path, method):
    status, output, _ = qcftp(
        "export", "ising size=3", "--beta", 1, "--method", method, "--out", "out", "--json"
    )
    circuits = gibbs_circuits(lattice_model("ising", size=3), 1, method=method)
    assert (status, list(circuits)) == (0, list(json.loads(output)["circuits"]))
    for name, circuit in circuits.items():
        with (tmp_path / "out" / f"{name}.qpy").open("rb") as file:
            assert str(qpy.load(file)[0]) == str(circuit)


def test_the_exported_frames_give_the_samples_of_that_seed(qcftp, tmp_path):
    job = {"method": "bounding", "samples": 30, "seed": 5}
    flags = [word for name, value in job.items() for word in (f"--{name}", value)]
    for _ in range(2):
        assert qcftp("export", "ising size=4", "--beta", 0.3, *flags, "--out", "out")[0] == 0
    [rows] = np.load(tmp_path / "out/frames.npy")
    circuit = gibbs_circuits("ising size=4", 0.3, **job)["harvest"]
    circuit.remove_final_measurements()
    states = [Statevector(circuit.assign_parameters(np.pi * row)) for row in rows]
    strings = [f"{state.probabilities().argmax():04b}" for state in states]
    assert strings == sample_gibbs("ising size=4", 0.3, **job).bit_array.get_bitstrings()


def test_an_unknown_method_is_named():
    with pytest.raises(InputError, match="did you mean 'bounding'"):
        plan_gibbs("Z0", 1, method="bouding")
