"""Temperatures, named observables, lists of qubits and notes, as users give them."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli, SparsePauliOp

from qcftp_qiskit import AssumptionWarning, GibbsSweep, InputError, load_run, sample_gibbs
from qcftp_qiskit.requests.job import Job


def request(**keywords):
    return Job.of("Z0 Z1", keywords).request


@pytest.mark.parametrize(
    ("keywords", "beta"),
    [
        ({"temperature": 4}, 0.25),
        ({"temperature": " 0.5"}, 2),
        ({"temperature": np.inf}, 0),
        # Room temperature is 25.85 meV, and a hartree is 315,775 K.
        ({"temperature": "300K", "energy_unit": "eV"}, 1 / 0.025852),
        ({"temperature": "300 kelvin", "energy_unit": "hartree"}, 315_775 / 300),
        ({"temperature": 300, "energy_unit": "eV"}, 1 / 300),
    ],
    ids=str,
)
def test_a_temperature_gives_beta(keywords, beta):
    assert request(**keywords).problem.betas == (pytest.approx(beta, rel=1e-5),)


@pytest.mark.parametrize("temperature", [0, -1, "nan", "warm", "K", True, 1e-13, ["300K", 2], []])
def test_a_bad_temperature_is_refused(temperature):
    with pytest.raises(InputError, match="emperature"):
        request(temperature=temperature, energy_unit="eV")


def test_a_keyword_temperature_replaces_a_configurations_beta(tmp_path):
    (tmp_path / "run.toml").write_text('hamiltonian = "Z0"\nbeta = 3')
    sweep = sample_gibbs(tmp_path / "run.toml", temperature=[2], samples=5)
    assert isinstance(sweep, GibbsSweep)
    assert (sweep[0].beta, sweep[0].temperature) == (0.5, 2)


@pytest.mark.parametrize(
    ("observable", "names"),
    [
        ({"bond": "Z0 Z1", "field": SparsePauliOp("IX"), "y": Pauli("YI")}, ["bond", "field", "y"]),
        ({"bond": {"ZZ": 1}, "field": {"IX": 0.5}}, ["bond", "field"]),
        ({"matrix": np.eye(4)}, ["matrix"]),
        # These are the terms of one operator.
        ({"ZZ": 0.5, "XI": 1}, ["observable 0"]),
        ({"ZZ": [0.5, 0.0]}, ["observable 0"]),
        ({"paulis": ["ZZ"], "coeffs": [0.5]}, ["observable 0"]),
    ],
    ids=range(6),
)
def test_a_dictionary_of_observables(observable, names):
    assert list(request(beta=1, observable=observable).measurement.observables) == names


@given(st.lists(st.tuples(st.integers(0, 150), st.integers(0, 5)), min_size=1, max_size=5))
def test_ranges_of_qubits(ranges):
    text = ", ".join(f"{first}-{first + more}" if more else str(first) for first, more in ranges)
    qubits = sorted({first + step for first, more in ranges for step in range(more + 1)})
    for written in (text, qubits, np.array(qubits)):
        assert Job.of("Z0", {"beta": 1, "qubits": written}).backend.qubits == tuple(qubits)


@pytest.mark.parametrize(
    "keywords",
    [{"qubits": "5-2"}, {"qubits": -1}, {"copies": 0}, {"copies": 1.5}, {"particles": "two"}],
    ids=str,
)
def test_bad_counts_are_refused(keywords):
    with pytest.raises(InputError, match=f"^`?{next(iter(keywords))}`? takes"):
        request(beta=1, **keywords)


def test_a_note_is_a_warning_at_the_users_line_and_is_stored(tmp_path):
    with pytest.warns(AssumptionWarning, match="idle") as caught:
        result = sample_gibbs("Z1 Z2 + 0.5 Z1", 1, samples=5, run_dir=tmp_path)
    assert {each.filename for each in caught} == {__file__}
    assert any("idle" in note for note in result.notes)
    assert load_run(tmp_path).notes == result.notes


@pytest.mark.parametrize("command", ["sample", "plan", "analyze", "depth"])
def test_every_command_shows_the_notes(qcftp, command):
    status, output, messages = qcftp(command, "Z1 Z2", "--beta", 1, "--json")
    assert status == 0
    assert messages.count("Note: ") == 1
    assert "idle" in messages
    assert "idle" in json.loads(output)["notes"][0]


def test_help_begins_with_what_everyone_needs(qcftp):
    _, output, _ = qcftp("sample", "--help")
    assert output.index("--beta") < output.index("--basis") < output.index("--phase-qubits")
    assert "How energies are read:" in output


def test_a_term_with_no_weight_still_gets_an_estimate():
    machine = SparsePauliOp(["ZZ", "XI", "IZ", "ZI"], [0, 0, -1, -1])
    terms = sample_gibbs(machine, 1, samples=4000, seed=1).terms
    assert abs(terms["ZZ"].mean - np.tanh(1) ** 2) < 4 * terms["ZZ"].stderr < 0.1
    assert abs(terms["XI"].mean) < 4 * terms["XI"].stderr < 0.1


def test_an_fcidump_brings_its_electrons_and_its_unit(tmp_path):
    path = tmp_path / "atom.fcidump"
    path.write_text("&FCI NORB=1,NELEC=1,MS2=1,\n&END\n0.7 1 1 1 1\n-1.2 1 1 0 0\n0.0 0 0 0 0\n")
    with pytest.warns(AssumptionWarning, match="1 electrons"):
        assert set(sample_gibbs(path, temperature="300K", samples=50).counts) == {"01", "10"}
    assert sample_gibbs(path, temperature="300K", samples=50, particles="all").counts == {"11": 50}
    with pytest.raises(InputError, match="in hartree, not eV"):
        sample_gibbs(path, temperature="300K", energy_unit="eV")
