"""Plans without a matrix, the user's bounds, and what is remembered between plans."""

import numpy as np
import pytest

from qcftp_qiskit import InputError, sample_gibbs
from qcftp_qiskit.circuits import evolution, networks
from qcftp_qiskit.planning.readouts import windows
from tests.planning.readouts import choice_of, kept_state, precise_gibbs_state
from tests.references import ising_ring, spins, trace_distance, transverse_chain


def test_twenty_spins_against_their_free_fermions():
    choice = choice_of(transverse_chain(20), 0.7)
    readout, bound = choice.readout, choice.certificates[0].trace_distance_bound
    assert "order-4" in readout.description
    energies = np.zeros(1)
    for mode in np.linalg.svd(np.eye(20) + np.eye(20, k=1), compute_uv=False):
        energies = np.append(energies - mode, energies + mode)
    # The response is smooth, so a fine table stands in for a million levels.
    window, table = readout.window, np.linspace(energies.min(), energies.max(), 20_000)
    phases = 2j * np.pi * np.outer(table - window.origin, np.arange(window.size)) / window.period
    reads = np.abs(np.fft.fft(window.amplitudes * np.exp(phases))) ** 2 / window.size
    curve = np.log(reads @ np.exp(-0.7 * (window.energies - window.origin)))
    kept, gibbs = np.exp(np.interp(energies, table, curve)), np.exp(-0.7 * energies)
    assert np.abs(kept / kept.sum() - gibbs / gibbs.sum()).sum() / 2 <= bound <= 1e-3
    acceptance = choice.acceptances[0]
    assert kept.mean() / 2 < acceptance.lower_bound <= kept.mean()
    assert acceptance.estimate == pytest.approx(kept.mean(), rel=0.01)


def test_a_plan_from_blocks_and_commutators_holds_against_its_gates(monkeypatch):
    monkeypatch.setattr("qcftp_qiskit.spectrum.bounds._MAX_LANCZOS_ENTRIES", 0)
    monkeypatch.setattr("qcftp_qiskit.spectrum.bounds.block_size", lambda operator: 3)
    for module in ("spectrum.bounds", "spectrum.spectrum", "planning.readouts.trotter"):
        monkeypatch.setattr(f"qcftp_qiskit.{module}.MAX_DENSE_QUBITS", 0)
    choice = choice_of(transverse_chain(5), 0.7)
    assert "blocks of 3" in choice.certificates[0].assumptions[0]
    state, kept = kept_state(choice.readout, 0.7)
    distance = trace_distance(state, precise_gibbs_state(transverse_chain(5), 0.7))
    assert distance <= choice.certificates[0].trace_distance_bound <= 1e-3
    assert kept / 2 < choice.acceptances[0].lower_bound <= kept
    cx = choice.readout.stage.unitary_circuit().num_nonlocal_gates()
    parts = choice.readout.stage.parts
    assert sum(part.repetitions * part.circuit.num_nonlocal_gates() for part in parts) == cx


@pytest.mark.parametrize(
    ("hamiltonian", "bounds", "cause"),
    [
        (transverse_chain(18), (-2, 2), "standard deviation"),
        (transverse_chain(3), (-3, 4), "at or below -3.49"),
        (transverse_chain(3), (-4, 3), "at or above 3.49"),
        (transverse_chain(70), (-60, 100), "at or below"),
        (transverse_chain(70), (-100, 60), "at or above"),
        (ising_ring(4), (-3, 4), "at or below"),
    ],
)
def test_wrong_bounds_are_refused(hamiltonian, bounds, cause):
    with pytest.raises(InputError, match=cause):
        choice_of(hamiltonian, 0.1, spectral_bounds=bounds)


def test_loose_bounds_are_said_to_be_loose():
    assert not choice_of(transverse_chain(2), 1.0, spectral_bounds=(-2.3, 2.3)).readout.notes
    assert "loose" in choice_of(transverse_chain(2), 1.0, spectral_bounds=(-4, 4)).readout.notes[0]


def test_samples_do_not_depend_on_earlier_calls():
    def step(field):
        hamiltonian = spins(2, bonds=[("Z", -1)], fields=[("X", field)])
        result = sample_gibbs(hamiltonian, 1.0, samples=200, seed=1)
        return result.bit_array.array.tobytes(), result.shots, result.certificate

    def forget():
        for module in (windows, networks, evolution):
            for each in vars(module).values():
                getattr(each, "cache_clear", lambda: None)()

    forget()
    alone = step(0.61)
    forget()
    step(0.6)
    misses = windows._typical_point.cache_info().misses
    assert step(0.61) == alone
    assert windows._typical_point.cache_info().misses == misses
