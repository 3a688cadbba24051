"""What plans say of their cost, simulated or estimated."""

import json
import logging

import pytest

from benchmarks import amplification
from benchmarks.models import plan_of
from qcftp_qiskit import plan_gibbs
from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.circuits.counting import circuit_cost
from qcftp_qiskit.samplers.postselection.cost import estimated_shots
from qcftp_qiskit.samplers.postselection.limits import warn_if_slow
from qcftp_qiskit.samplers.registry import METHODS
from qcftp_qiskit.samplers.simulated_cost import forecast_shots
from tests.references import ising_ring, transverse_chain


@pytest.mark.parametrize("amplify", [False, True])
@pytest.mark.parametrize(("method", "factor"), [("rejection", 1.2), ("voter", 2)])
def test_the_estimate_is_near_the_simulated_cost(method, factor, amplify):
    plan = plan_of(transverse_chain(3), 1.0, method=method, amplify=amplify)
    simulated = forecast_shots(METHODS[method], plan)
    assert simulated.source == "rehearsal"
    assert 1 / factor < sum(estimated_shots(plan).values()) / simulated.total < factor


def test_gates_a_sample_are_those_of_the_circuits_that_run():
    options = {"method": "rejection", "amplify": True}
    shots = forecast_shots(METHODS["rejection"], plan_of(transverse_chain(3), 1.0, **options)).shots
    built = {each: circuit_cost(ExactAer().circuit(each))["two_qubit_gates"] for each in shots}
    document = plan_gibbs(transverse_chain(3), 1.0, **options)
    gates = sum(count * built[each] for each, count in shots.items())
    assert document["two_qubit_gates_per_sample"] == pytest.approx(gates / document["samples"])


def test_the_plan_says_whether_amplifying_pays():
    def advice(beta, **options):
        document = plan_gibbs(transverse_chain(2), beta, method="rejection", **options)
        return document["amplification"]

    assert "does not pay" in advice(0.05, readout="levels")["advice"]
    assert advice(3.0)["pays"]
    noisy = advice(3.0, backend="fake:kingston", copies=1, evolution="trotter")
    assert not noisy["pays"]
    assert "noise makes it lose" in noisy["advice"]


def test_twenty_spins_are_planned_and_counted(qcftp):
    words = ("transverse-field-ising size=20", "--beta", 0.7, "--amplify", "--json")
    plan = json.loads(qcftp("plan", *words)[1])
    depth = json.loads(qcftp("depth", *words, "--topology", "all-to-all")[1])
    assert plan["certificate"]["trace_distance_bound"] <= 1e-3
    assert plan["forecast"] == "estimate"
    parts = depth["topologies"]["all-to-all"]
    gates = {name: cost["two_qubit_gates"] for name, cost in parts.items()}
    assert gates["harvest"] == plan["circuits"]["harvest"]["two_qubit_gates"]
    flag = 2 ** plan["phase_qubits"]
    rounds = plan["amplification"]["rounds"] * gates["round"]
    assert gates["harvest"] == gates["preparation"] + gates["readout"] + rounds + flag
    assert depth["per_sample"]["two_qubit_gates"] == pytest.approx(
        plan["two_qubit_gates_per_sample"]
    )


@pytest.mark.parametrize(
    ("hamiltonian", "samples", "advice"),
    [
        (transverse_chain(3), 1000, None),
        (transverse_chain(3), 10**8, "method='rejection' amplify=True"),
        (transverse_chain(10), 30_000, "method='metts'"),
        (ising_ring(10), 10**7, "method='bounding'"),
    ],
)
def test_a_slow_run_says_so_and_names_a_faster_method(hamiltonian, samples, advice, caplog):
    with caplog.at_level(logging.WARNING, "qcftp_qiskit"):
        warn_if_slow(plan_of(hamiltonian, 1.0, method="voter", samples=samples))
    assert advice in caplog.text if advice else not caplog.text


def test_a_slow_amplified_run_is_told_that_bounding_does_not_amplify(caplog):
    with caplog.at_level(logging.WARNING, "qcftp_qiskit"):
        warn_if_slow(plan_of(ising_ring(4), 1.0, method="voter", amplify=True, samples=10**8))
    assert "method='bounding', and leave out amplify=True" in caplog.text


def test_the_benchmark_meets_its_targets():
    data = amplification.run(quick=True)
    runs = {row["method"]: row for row in data["runs"] if row["spins"] == 8}
    assert runs["amplified rejection"]["shots"] < 10
    assert runs["rejection"]["CX"] > 4 * runs["amplified rejection"]["CX"]
    assert runs["voter"]["shots"] > 5 * runs["amplified voter"]["shots"]
    assert all(row["distance"] <= row["certificate"] <= row["tolerance"] for row in data["states"])
    assert all(row["counted CX"] == row["built CX"] for row in data["counts"])
    assert all(row["bound on λ"] <= row["λ"] for row in data["counts"])
    assert amplification.tables(data)
    assert amplification.figure(data).axes
