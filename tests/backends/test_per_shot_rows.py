"""On every simulator, shot k has row k, and random numbers of its own."""

import numpy as np
import pytest
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_ibm_runtime.fake_provider import FakeKingston, FakePerth

from qcftp_qiskit import InputError
from qcftp_qiskit.backends.protocol import COPY
from qcftp_qiskit.circuits.program import OUTCOME
from tests.backends.programs import graph_state, line, resolve, run_rows, unpacked
from tests.backends.test_samplers import BACKENDS, Wrapper
from tests.statistics import fits

OTHERS = {
    "basic simulator": lambda: [BasicSimulator()],
    "unknown sampler": lambda: [Wrapper(np.random.default_rng(1))],
    "with aer": lambda: ["aer", "aer:shots"],
}


def errors(backend, program, shots):
    bits = np.random.default_rng(0).random((shots, program.num_qubits)) < 0.5
    return bits ^ unpacked(run_rows(backend, program, bits).columns[OUTCOME], program.num_qubits)


@pytest.mark.parametrize("name", BACKENDS | OTHERS)
def test_each_shot_has_its_own_row_and_its_own_luck(name):
    backend = resolve(*(BACKENDS | OTHERS)[name]())
    wrong = errors(backend, graph_state(3, line(3), tilt=np.pi / 3), 300)
    assert not wrong[:, 1:].any()
    neighbours = np.bincount(2 * wrong[::2, 0] + wrong[1::2, 0], minlength=4)
    assert fits(neighbours, np.outer([0.75, 0.25], [0.75, 0.25]))
    assert not fits(neighbours, [0.7, 0.05, 0.05, 0.2])


def test_a_sampler_that_repeats_itself_is_refused():
    with pytest.raises(InputError, match="same shots on every call"):
        errors(resolve(Wrapper(seed=1)), graph_state(2, line(2), tilt=1), 10)


def test_aer_runs_a_wide_clifford_circuit_shot_by_shot():
    assert not errors(resolve("aer:shots"), graph_state(70, line(70)), 20).any()


@pytest.mark.parametrize(("size", "tilt"), [(70, 0), (3, np.pi / 3), (7, np.pi / 3)])
def test_a_fake_device_errs_about_as_often_as_forecast(size, tilt):
    """By Pauli frames, by density matrices, and by Aer."""
    backend, program = resolve(FakeKingston(), copies=1), graph_state(size, line(size), tilt=tilt)
    wrong = errors(backend, program, 1000)
    assert abs(wrong[:, 0].mean() - np.sin(tilt / 2) ** 2) < 0.06
    loss = -np.log(backend.forecast(program).fidelity)
    assert 0.3 * loss < wrong[:, 1:].sum(axis=1).mean() < 2 * loss


def test_copies_on_several_devices_are_told_apart():
    backend, program = resolve(FakePerth(), FakePerth(), copies=2), graph_state(2, line(2))
    bits = np.random.default_rng(0).random((2000, 2)) < 0.5
    columns = run_rows(backend, program, bits).columns
    assert fits(np.bincount(columns[COPY]), [0.25] * 4)
    assert (unpacked(columns[OUTCOME], 2) == bits).mean() > 0.9
