"""The paper's quantitative statements, tried on circuits. Two of them fail."""

import numpy as np
import pytest
from qiskit.quantum_info import Kraus, SparsePauliOp, random_quantum_channel

from benchmarks.models import plan_of
from qcftp_qiskit import analyze_gibbs
from qcftp_qiskit.backends.exact.blocks import Instrument
from qcftp_qiskit.backends.exact.operators import stage_kraus
from qcftp_qiskit.circuits.eigenbases import Eigenbasis
from qcftp_qiskit.circuits.evolution import DenseEvolution
from qcftp_qiskit.circuits.readouts import Window, phase_estimation
from tests.references import ising_ring, stabiliser_model, transverse_chain


def textbook_reads(phases, phase_qubits):
    """P(outcome | eigenvalue) from the circuit, for a diagonal H in units of the phase circle."""
    operator = SparsePauliOp.from_operator(np.diag(phases), atol=0, rtol=0)
    window = Window(phase_qubits, 0.0, 0.0, 2.0**-phase_qubits)
    stage = phase_estimation(
        operator.num_qubits, window, DenseEvolution(Eigenbasis.synthesised(operator))
    )
    eigenstates = [np.diag(row) + 0j for row in np.eye(len(phases))]
    return Instrument.of(stage).probabilities(eigenstates), window.energies


@pytest.mark.parametrize("epsilon", [1.1, 3])
@pytest.mark.parametrize("beta", [0.1, 1])
def test_a_coarse_covering(beta, epsilon):
    report = analyze_gibbs(stabiliser_model(), beta, covering="terms", epsilon=epsilon)
    found = report["paper_bounds"]["covering"]
    assert 2 * report["trace_distance"] == pytest.approx(found["measured"])
    assert 0.01 < found["measured"] <= found["tight_bound"] < found["bound"]


@pytest.mark.parametrize("strength", [0.003, 0.03])
@pytest.mark.parametrize("seed", range(3))
def test_a_perturbed_channel(seed, strength):
    hamiltonian = SparsePauliOp(["ZZ", "XX"], [-1, 0.5])
    step = plan_of(hamiltonian, 0.7, channel="davies", duration=0.5).transitions[0].stages[1]
    ideal = Kraus(list(stage_kraus(step)))
    fault = Kraus(random_quantum_channel(4, rank=2, seed=seed))
    perturbed = (1 - strength) * ideal + strength * fault
    before, after = (analyze_gibbs(hamiltonian, 0.7, channel=each) for each in (ideal, perturbed))
    # Both factors are lower bounds on the paper's, which only makes the test harder.
    chains = np.array(after["transition_matrix"]) - before["transition_matrix"]
    bound = (before["channel"]["kappa_at_least"] + 2) * np.abs(chains).sum(axis=1).max()
    assert bound / 30 < 2 * after["trace_distance"] <= bound


def test_the_reported_bounds_hold():
    found = analyze_gibbs(ising_ring(4), 0.5, perturbation=0.02)["paper_bounds"]
    assert 0.05 < found["perturbed_channel"]["measured"] < found["perturbed_channel"]["bound"]
    assert found["coupon_collector"]["measured"] < found["coupon_collector"]["bound"]
    assert found["run_time"]["measured"] < found["run_time"]["bound"]


@pytest.mark.parametrize("phase_qubits", [3, 5, 7])
def test_too_few_phase_qubits(phase_qubits):
    options = {"readout": "textbook", "phase_qubits": phase_qubits, "evolution": "dense"}
    report = analyze_gibbs(transverse_chain(2), 0.7, channel="davies", duration=1, **options)
    found = report["paper_bounds"]["faulty_phase_estimation"]
    assert 1e-5 < found["measured"] <= found["bound"]
    forward, sizes = np.array(report["confusion_prime"]), np.array(report["degeneracies"])
    assert report["xi"] == pytest.approx((forward.diagonal() * sizes / (sizes @ forward)).min())


@pytest.mark.parametrize("phase_qubits", [4, 6])
def test_the_chance_of_landing_in_another_interval(phase_qubits):
    centres, epsilon = np.array([0.1, 0.33, 0.6, 0.85]), 0.05
    phases = centres + np.array([0.03, -0.04, 0.011, 0.02])
    reads, outcomes = textbook_reads(phases, phase_qubits)
    landings = reads @ (np.abs(outcomes[:, None] - centres) < epsilon)
    distances = 2**phase_qubits * (np.abs((phases[:, None] - centres + 0.5) % 1 - 0.5) - epsilon)
    others = ~np.eye(4, dtype=bool)
    assert (landings <= (2 ** (phase_qubits + 1) * epsilon + 1) / distances**2)[others].all()
    assert distances.max() < 2**phase_qubits


def test_counterexample_to_the_qubits_that_suffice_for_a_covering():
    """With ε = 2⁻² and δ = 0.1, Corollary 4.1 promises ξ′ ≥ 0.9 from 6 phase qubits."""
    edge = 0.5 + 2.0**-7
    reads, outcomes = textbook_reads(edge + np.array([-1e-4, 1e-4]), 6)
    in_upper_interval = (outcomes - edge) % 1 < 0.5
    right = [reads[0] @ ~in_upper_interval, reads[1] @ in_upper_interval]
    assert 0.5 < min(right) < 0.52


def test_counterexample_to_the_memory_bound():
    """φ does not depend on the channel, but the edges that wait grow with its mixing time."""
    hamiltonian = SparsePauliOp(["ZZI", "IZZ"], -1)
    fast, slow = (
        analyze_gibbs(hamiltonian, 0.5, moves=["X", f"{weight} Z0"])["paper_bounds"]["memory"]
        for weight in (1, 10)
    )
    assert fast["bound"] == pytest.approx(slow["bound"])
    assert slow["measured"] > 5 * fast["measured"] > 5 * fast["bound"]
