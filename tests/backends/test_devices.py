"""Fake devices: circuits that fit them, and samples under their noise."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, SuperOp, pauli_basis
from qiskit_ibm_runtime.fake_provider import FakeLagosV2, FakePerth

from benchmarks import devices
from benchmarks.models import plan_of
from benchmarks.scheduled import scheduled_shots
from qcftp_qiskit import load_hamiltonian, sample_gibbs
from qcftp_qiskit.backends.fake import backend as fake_backend
from qcftp_qiskit.backends.fake.noise import Noise, channels
from qcftp_qiskit.backends.instructions import find_misfit
from qcftp_qiskit.backends.shuffle_shots import draw_seed
from qcftp_qiskit.circuits.program import END, START, Program, channel_stage
from tests.backends.programs import readout, resolve, run_one, transition, transition_distribution
from tests.backends.standin_device import FAKES, misfits
from tests.references import basis_law, gibbs_state, histogram, transverse_chain
from tests.statistics import fits

GHZ = load_hamiltonian("- XXX - ZZI - IZZ")


@pytest.mark.parametrize(("device", "limit"), [("kingston", 0.08), ("miami", 0.2)])
def test_samples_under_a_devices_noise(device, limit):
    result = sample_gibbs(GHZ, 0.5, samples=2000, seed=1, backend=f"fake:{device}")
    law = basis_law(gibbs_state(GHZ, 0.5), "ZZZ")
    assert np.abs(histogram(result) / 2000 - law).sum() / 2 < limit < np.abs(law - 1 / 8).sum() / 2
    assert result.certificate.trace_distance_bound is None
    assert "independent terms" in result.setup["readout"]
    assert result.noise["readout_confusion"]["interval"][0] > 0


@pytest.mark.parametrize("device", ["kingston", "miami"])
def test_circuits_use_only_the_devices_instructions_and_couplers(device):
    backend = resolve(f"fake:{device}")
    for hamiltonian, options in [(GHZ, {"dilation": "full"}), (transverse_chain(2), {})]:
        plan = plan_of(hamiltonian, 0.5, traits=backend.traits, **options)
        for program in plan.programs[:2]:
            assert not misfits(backend.circuit(program), f"ibm_{device}")
    circuit = backend.circuit(plan.transitions[0]).copy()
    circuit.cz(0, 100)
    assert misfits(circuit, f"ibm_{device}") == [("cz", [0, 100])]
    assert "cz on qubits (0, 100)" in find_misfit(circuit, FAKES[f"ibm_{device}"]().target)


@cache
def waiting():
    """Two readouts with a pause of 8 µs between them."""
    pause = QuantumCircuit(2)
    pause.delay(36_000, unit="dt")
    first, second = (readout(("ZZ", "XX"), register) for register in (START, END))
    return Program("repeat", 2, (first, channel_stage(pause, (0, 1)), second))


def pairs(columns):
    return np.bincount(4 * columns[START] + columns[END], minlength=16)


def on_four_qubits(shots):
    """So few that the ancillas must be reset."""
    backend = resolve(FakePerth(), qubits=(0, 1, 2, 3))
    return backend.circuit(waiting()), pairs(run_one(backend, waiting(), shots).columns)


def test_idle_error_is_that_of_aer_on_the_circuit_as_qiskit_schedules_it(monkeypatch):
    circuit, density = on_four_qubits(400_000)
    assert circuit.count_ops()["reset"] == 2
    target, rng = FakePerth().target, np.random.default_rng(0)
    counts = sum(
        pairs(scheduled_shots(circuit.assign_parameters(flips), target, 750, draw_seed(rng)))
        for flips in product((0, np.pi), repeat=2)
    )
    assert fits(counts, density / 400_000)
    without = scheduled_shots(circuit.assign_parameters([0, 0]), target, 1000, 1, idle=False)
    disagree = 1 - np.trace(density.reshape(4, 4)) / 400_000
    assert not fits(np.bincount(without[START] != without[END]), [1 - disagree, disagree])

    monkeypatch.setattr(fake_backend, "MAX_DENSITY_ENTRIES", 0)
    assert fits(on_four_qubits(4000)[1], density / 400_000)


def test_pauli_frames_have_the_law_of_the_twirled_channels(monkeypatch):
    def twirl(channel):
        paulis = [SuperOp(Pauli(each)).data for each in pauli_basis(len(channel) // 16 + 1)]
        return np.mean([pauli @ channel @ pauli for pauli in paulis], axis=0)

    def twirled_channels(*arguments):
        return Noise({key: twirl(each) for key, each in channels(*arguments).gates.items()}, {})

    untwirled = on_four_qubits(400_000)[1] / 400_000
    with monkeypatch.context() as patch:
        patch.setattr(fake_backend, "channels", twirled_channels)
        law = on_four_qubits(400_000)[1] / 400_000
    monkeypatch.setattr(fake_backend, "MAX_CLIFFORD_DENSITY_ENTRIES", 0)
    counts = on_four_qubits(10_000)[1]
    assert fits(counts, law)
    assert not fits(counts, untwirled)


def test_version_1_keeps_its_layout_and_noise(monkeypatch):
    def counts(shots):
        return pairs(run_one(resolve(FakeLagosV2(), format_version=1), transition(), shots).columns)

    in_the_first_release = [16, 15, 30, 33, 26, 10, 40, 28, 32, 24, 17, 22, 27, 40, 25, 15]
    assert counts(400).tolist() == in_the_first_release
    law = counts(400_000) / 400_000
    monkeypatch.setattr(fake_backend, "MAX_DENSITY_ENTRIES", 0)
    assert fits(by_aer := counts(4000), law)
    assert not fits(by_aer, 0.5 * law + 0.5 * transition_distribution().sum(axis=0).ravel())


def test_a_mitigated_cluster_state_is_within_three_percent():
    assert devices.mitigated_cluster(14)["its error, %"] < 3


@pytest.mark.benchmark_script
def test_the_benchmarks_forecast_agrees_with_its_simulation():
    data = devices.run(quick=True)
    [row] = data["disagreement"]
    assert abs(row["forecast"] - row["simulated"]) < 3 * row["its standard error"]
    assert set(devices.tables(data)) == set(data)
