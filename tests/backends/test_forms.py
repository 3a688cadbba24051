"""Every way of writing a shot out gives the outcomes of the program itself."""

import numpy as np
import pytest

from benchmarks.models import plan_of
from qcftp_qiskit.backends.fake.density import outcome_probabilities
from qcftp_qiskit.backends.fake.noise import Noise
from qcftp_qiskit.backends.layouts.forms import LayoutOptions, forms_of
from qcftp_qiskit.backends.layouts.schedule import schedule
from qcftp_qiskit.backends.protocol import BackendRequest
from qcftp_qiskit.backends.resolve import resolve_backend
from qcftp_qiskit.circuits.assembly import assemble
from qcftp_qiskit.circuits.counting import circuit_cost
from tests.references import random_hamiltonian

FREE = LayoutOptions(
    resets=True,
    flips=False,
    quick_measurements=False,
    exact=False,
    shortcuts=True,
    copies=1,
    decouple=False,
)


@pytest.fixture(scope="module")
def device():
    return resolve_backend(BackendRequest(backend=("fake:perth",)))


def ideal_outcomes(circuit, program):
    bound = circuit.assign_parameters(program.moves[0].values if program.moves else [])
    return outcome_probabilities(bound, list(program.registers), Noise({}, {}), {})


@pytest.mark.parametrize(
    ("options", "fewest_qubits"),
    [({"readout": "eigenbasis"}, 2), ({"evolution": "dense", "phase_qubits": 2}, 4)],
    ids=str,
)
def test_forms_agree_with_the_whole_program(device, options, fewest_qubits):
    plan = plan_of(random_hamiltonian(1, 2), 0.3, device.traits, tolerance=1, **options)
    for program in [*plan.transitions, plan.bases.programs[0], plan.repeat]:
        whole, forms = assemble(program, reuse=True), forms_of(program, FREE)
        expected = ideal_outcomes(whole, program)
        assert np.ptp(expected) > 0.01
        for form in forms:
            assert ideal_outcomes(form, program) == pytest.approx(expected, abs=1e-12)
        assert min(form.num_qubits for form in forms) == fewest_qubits
        assert min(map(len, forms)) < len(whole)


def test_a_repeated_readout_keeps_its_gates_and_its_measured_qubits_decay(device):
    plan = plan_of(random_hamiltonian(1, 2), 1.0, device.traits, readout="eigenbasis")
    harvest, repeat = (device.circuit(each) for each in (plan.bases.programs[0], plan.repeat))
    assert circuit_cost(repeat)["two_qubit_gates"] == 2 * circuit_cost(harvest)["two_qubit_gates"]
    assert len(schedule(harvest, device._compiler.chip).readings) == 2
