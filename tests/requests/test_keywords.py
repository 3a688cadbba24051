"""Temperatures, named observables, lists of qubits and notes, as users give them."""

import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli, SparsePauliOp

from qcftp_qiskit import AssumptionWarning, Estimate, GibbsSweep, InputError, load_run, sample_gibbs
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.results.display import figures, in_words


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
        # A kelvin is 20.8366 GHz and 0.695035 cm⁻¹.
        ({"temperature": "20mK", "energy_unit": "GHz"}, 1 / 0.416732),
        ({"temperature": "50 uK", "energy_unit": "mhz"}, 1 / 1.04183),
        ({"temperature": "3e5 millikelvin", "energy_unit": "meV"}, 1 / 25.852),
        ({"temperature": "2 K", "energy_unit": "cm-1"}, 1 / 1.39007),
        ({"temperature": "25 meV", "energy_unit": "EV"}, 40),
        ({"temperature": "20mK", "energy_unit": "kelvin"}, 50),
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
        ({"bond": [("ZZ", 1.0)], "field": [["IX", 0.5]]}, ["bond", "field"]),
        ({"bond": [("ZZ", 1.0)]}, ["bond"]),
        ([[("ZZ", 1.0)], np.eye(4), "X0"], ["observable 0", "observable 1", "X0"]),
        # These are the terms of one operator.
        ({"ZZ": 0.5, "XI": 1}, ["observable 0"]),
        ({"ZZ": [0.5, 0.0]}, ["observable 0"]),
        ({"paulis": ["ZZ"], "coeffs": [0.5]}, ["observable 0"]),
    ],
    ids=range(9),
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


def test_an_observable_is_whatever_a_hamiltonian_may_be(tmp_path):
    (tmp_path / "bond.txt").write_text("ZZ 1.0")
    bond, corner = np.tanh(1), 1 / (2 + 2 * np.exp(-2))
    forms = [
        ([("ZZ", 1.0)], bond),
        ([["ZZ", 0.5], ["ZZ", "0.5"]], bond),
        ([("ZZ", [0, 1], 1.0)], bond),
        ([{"pauli": "ZZ", "coeff": 2}, {"pauli": "II", "coeff": 1}], 2 * bond + 1),
        ((SparsePauliOp("ZZ"), 2.0), bond + 2),
        (tmp_path / "bond.txt", bond),
        (np.diag([1, 0, 0, 0]), corner),
        (np.diag([1, 0, 0, 0]).tolist(), corner),
    ]
    sources = [source for source, _ in forms]
    together = sample_gibbs("- Z0 Z1", 1, samples=20_000, seed=1, observable=sources).observables
    read = request(beta=1, observable=sources).measurement.observables
    for (source, exact), estimate, terms in zip(
        forms, together.values(), read.values(), strict=True
    ):
        assert abs(estimate.mean - exact) < 4 * estimate.stderr + 1e-9 < 0.05
        assert list(request(beta=1, observable=source).measurement.observables.values()) == [terms]


def test_what_an_observable_leaves_open_is_noted():
    (note,) = request(beta=1, observable=np.diag([1, 2, 3, 4])).notes
    assert note.startswith("In 'observable 0': Assumed that qubit 0 is rightmost")


def test_sites_count_from_one_in_the_hamiltonian_alone(qcftp, tmp_path):
    (tmp_path / "terms").write_text("1.0 1 Z 2 Z\n0.5 1 X")
    (tmp_path / "top.toml").write_text("index_base = 1\n[hamiltonian]\nfile = 'terms'")
    (tmp_path / "table.toml").write_text("[hamiltonian]\nfile = 'terms'\nindex_base = 1")
    for name, *flags in (["terms", "--index-base", 1], ["top.toml"], ["table.toml"]):
        _, output, messages = qcftp("show", tmp_path / name, "--json", *flags)
        assert json.loads(output)["terms"] == [["ZZ", 1.0], ["IX", 0.5]]
        assert "idle" not in messages
    _, output, messages = qcftp("show", tmp_path / "terms", "--json")
    assert re.match("Note: Qubit 0 is idle.*--index-base 1.\n", messages)
    assert messages == "".join(f"Note: {note}\n" for note in json.loads(output)["notes"])
    assert json.loads(output)["num_qubits"] == 3
    asked = Job.of(tmp_path / "table.toml", {"beta": 1, "observable": "Z1"}).request
    assert asked.measurement.observables["Z1"].named() == {"ZI": 1}
    assert "site 1 is Z0" in asked.notes[0]


@pytest.mark.parametrize("kind", [np.random.default_rng, np.random.RandomState])
def test_a_generator_gives_a_seed_and_moves_on(kind):
    generator = kind(7)
    first, second, again = (
        Job.of("Z0", {"beta": 1, "seed": each}).seed for each in (generator, generator, kind(7))
    )
    assert first == again != second


def test_an_estimate_is_a_number():
    estimate = Estimate(-0.76159, 1e-240)
    assert (float(estimate), f"{estimate:.3f}") == (-0.76159, "-0.762")
    assert in_words(estimate) == "-0.7616 ± 0.0000"
    assert f"{estimate}" == "Estimate(mean=-0.76159, stderr=0.0, bias_bound=None)"
    assert estimate.to_dict()["stderr"] == 1e-240
    assert figures(Estimate(0.0, 0.0, 2e-323)) == ("0.0000",) * 3


def test_shots_suggests_samples(qcftp):
    with pytest.raises(InputError, match="did you mean 'samples'"):
        request(beta=1, shots=1000)
    status, _, messages = qcftp("sample", "Z0", "--beta", 1, "--shots=1000")
    assert (status, messages) == (2, "Error: No such option: --shots. Did you mean --samples?\n")


@pytest.mark.parametrize(
    "keywords",
    [{"temperature": 0}, {"beta": np.inf}, {"temperature": "0 mK", "energy_unit": "meV"}],
    ids=str,
)
def test_a_temperature_of_zero_names_one_that_would_do(keywords):
    hamiltonian = "- Z0 Z1 - 0.01 Z0"
    with pytest.raises(InputError, match="Give a low one") as caught:
        Job.of(hamiltonian, keywords)
    low = re.search("temperature='?([0-9.K]+)", str(caught.value))[1]
    job = Job.of(hamiltonian, keywords | {"beta": None, "temperature": low})
    excited = np.exp(-job.request.problem.betas[0] * np.array([0.02, 2, 2.02])).sum()
    assert 1e-8 < excited < 1e-3
