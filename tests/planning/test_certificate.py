"""The certificate against the state that the transpiled gates really prepare."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import transpile
from qiskit.quantum_info import Operator, SparsePauliOp

from benchmarks.models import plan_of
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.planning.readouts.response import Response
from tests.references import (
    gibbs_state,
    heisenberg_ring,
    random_hamiltonian,
    stabiliser_model,
    trace_distance,
    transverse_chain,
)


def readout_operators(plan):
    """Mₓ by outcome, from the matrix of the transpiled readout."""
    stage = plan.bases.programs[0].stages[0]
    circuit = transpile(
        stage.unitary_circuit(), basis_gates=["rz", "sx", "cx"], optimization_level=1
    )
    size = 2**plan.num_qubits
    operators = Operator(circuit).data[:, :size].reshape(-1, size, size)
    rows = np.arange(len(operators)) * size
    outcomes = sum((rows >> qubit & 1) << bit for bit, qubit in enumerate(stage.measured))
    return operators[np.argsort(outcomes)]


def output_state(plan, beta):
    """Solve the outcome chain for its stationary law, assuming nothing about it."""
    operators, energies = readout_operators(plan), plan.energies.table
    states = operators @ operators.conj().transpose(0, 2, 1)
    masses = np.trace(states, axis1=1, axis2=2).real
    read = np.isfinite(energies) & (masses > 1e-20)
    operators, energies, states = operators[read], energies[read], (states.T / masses).T[read]
    moved = 0
    for move in plan.transitions[0].moves:
        pauli = SparsePauliOp(move.pauli).to_matrix()
        moved = moved + move.probability * pauli @ states @ pauli
    chain = np.einsum("yab,xbc,yac->xy", operators, moved, operators.conj()).real
    chain *= np.exp(-beta * np.maximum(energies[None, :] - energies[:, None], 0))
    generator = chain - np.diag(chain.sum(axis=1))
    law = np.linalg.solve(np.vstack([generator.T[1:], np.ones(len(chain))]), np.eye(len(chain))[-1])
    return np.tensordot(law, states, 1)


def true_and_certified(hamiltonian, beta, **options):
    plan = plan_of(hamiltonian, beta, **options)
    distance = trace_distance(output_state(plan, beta), gibbs_state(hamiltonian, beta))
    return distance, plan.temperatures[0].certificate.trace_distance_bound


@settings(max_examples=24)
@given(
    seed=st.integers(0, 10_000),
    size=st.integers(1, 3),
    beta=st.floats(0.05, 2),
    tolerance=st.sampled_from([0.1, 1e-2, 1e-3, 1e-4]),
    evolution=st.sampled_from(["trotter", "dense"]),
)
def test_random_hamiltonians(seed, size, beta, tolerance, evolution):
    hamiltonian = random_hamiltonian(seed, size, constant=seed)
    distance, bound = true_and_certified(
        hamiltonian, beta, tolerance=tolerance, evolution=evolution
    )
    assert distance <= bound <= tolerance


@pytest.mark.parametrize(
    "options",
    [
        {"readout": "textbook", "tolerance": 0.05},
        {"readout": "levels", "tolerance": 0.01},
        {"covering": "grid", "epsilon": 0.2, "tolerance": 0.5},
        {"covering": "gershgorin", "tolerance": 1},
        {"levels": [-2.2, -1, 1, 2.2], "epsilon": 0.05, "tolerance": 0.05},
        {"phase_qubits": 2, "tolerance": 1},
        {"spectral_bounds": (-3, 3)},
    ],
    ids=str,
)
def test_other_readouts(options):
    distance, bound = true_and_certified(transverse_chain(2), 1.0, **options)
    assert 1e-7 < distance <= bound <= options.get("tolerance", 1e-3)


@pytest.mark.parametrize(
    "hamiltonian",
    [random_hamiltonian(1, 1), random_hamiltonian(2, 3), heisenberg_ring(3), transverse_chain(3)],
    ids=["one qubit", "complex", "degenerate", "real"],
)
def test_a_fitted_eigenbasis_leaves_only_rounding(hamiltonian):
    distance, bound = true_and_certified(hamiltonian, 2.0, readout="eigenbasis")
    assert distance <= bound < 1e-10


def test_the_terms_hold_for_a_dense_evolution_that_was_fitted_for_a_device():
    hamiltonian = transverse_chain(3)
    plan = plan_of(hamiltonian, 1.0, Traits("noisy", noisy=True), evolution="dense")
    distance = trace_distance(output_state(plan, 1.0), gibbs_state(hamiltonian, 1.0))
    assert 1e-7 < distance <= sum(plan.temperatures[0].certificate.terms.values()) <= 1e-3


def test_the_bound_is_not_idle():
    """A tolerance that is ten times tighter than the plan's would be caught."""
    distance, bound = true_and_certified(transverse_chain(3), 1.0)
    assert bound / 10 < distance <= bound


def test_exact_readout_leaves_only_rounding():
    distance, bound = true_and_certified(stabiliser_model(), 0.8)
    assert distance < 1e-12
    assert bound < 1e-12


def test_coarse_covering_of_exact_readings():
    distance, bound = true_and_certified(
        stabiliser_model(), 0.8, covering="terms", epsilon=1.1, tolerance=0.5
    )
    assert 0.01 < distance <= bound


@given(
    phase_qubits=st.integers(1, 5),
    shape=st.floats(0, 8),
    lower=st.floats(-3, 3),
    width=st.sampled_from([0, 1e-4, 2]),
    decay=st.sampled_from([0, 1, 4]),
)
def test_response_encloses_the_curve_between_grid_points(phase_qubits, shape, lower, width, decay):
    """Also where it is 30 orders of magnitude below its peak."""
    window, ends = Window(phase_qubits, shape, -1.0, 0.7), np.array([[lower], [lower + width]])
    weights = np.random.default_rng(0).random(window.size) * np.exp(-decay * window.energies)
    response = Response.proved(window, weights, *ends)
    bounds, step = response.cell_bounds()[0], np.diff(response.offsets)[0]
    cells = np.arange(0, len(bounds), 37)
    points = lower + np.longdouble(step) * (cells + 0.5)
    turns = (points[:, None] + 1) / np.longdouble(0.7) - np.arange(window.size)
    phases = 2j * np.arccos(np.longdouble(-1)) * np.arange(window.size) / window.size
    curve = np.abs(np.exp(turns[..., None] * phases) @ window.amplitudes) ** 2 @ weights
    assert (curve / window.size <= bounds[cells]).all()
    assert (
        bounds[cells].sum()
        < 1.1 * curve.sum() / window.size + 1e-5 * weights.max() * (step > 0) + 1e-25
    )


@given(st.integers(1, 6), st.floats(0, 4), st.integers(0, 1000))
def test_both_sums_give_one_curve(phase_qubits, shape, seed):
    window, rng = Window(phase_qubits, shape, -1.0, 0.7), np.random.default_rng(seed)
    weights, levels = rng.random((3, window.size)), rng.normal(size=3)
    series, outcomes = (
        Response.sketch(window, weights, levels, levels, steep=steep) for steep in (False, True)
    )
    assert series.values == pytest.approx(outcomes.values)
