"""Each dilation is an isometry, and its channel is one that was built without circuits."""

from itertools import product

import numpy as np
import pytest
import qutip
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus, Pauli, SparsePauliOp, SuperOp, random_unitary

from benchmarks.models import plan_of
from qcftp_qiskit.analysis.quantum_channel import superoperator
from qcftp_qiskit.backends.exact.blocks import Instrument, block_distribution
from qcftp_qiskit.backends.exact.operators import circuit_kraus, program_channel, stage_kraus
from qcftp_qiskit.circuits.dilations import dilate
from tests.references import ising_ring, spins, stabiliser_model, transverse_chain

BETA = 0.7
DEGENERATE = spins(2, bonds=[("X", 1), ("Y", 1), ("Z", 1)])
# QuTiP takes a function for a spectrum only if its argument is named w.
BATHS = {
    "ohmic": lambda w: w / -np.expm1(-BETA * w) if abs(w) > 1e-9 else 1 / BETA,
    "heat-bath": lambda w: 1 / (1 + np.exp(-BETA * w)),
}


def single_qubit_paulis(size):
    terms = [(letter, [qubit], 1) for letter in "XYZ" for qubit in range(size)]
    return list(SparsePauliOp.from_sparse_list(terms, size))


def channel_of(hamiltonian, **options):
    """The step of the transition circuit, once each of its stages is seen to be an isometry."""
    program = plan_of(hamiltonian, BETA, **options).transitions[0]
    for stage in program.stages:
        if not stage.parts[0].circuit.parameters:
            columns = stage_kraus(stage).reshape(-1, 2 ** len(stage.system))
            assert columns.conj().T @ columns == pytest.approx(np.eye(columns.shape[1]), abs=1e-10)
    # Conjugating turns our order of a matrix's entries, by rows, into Qiskit's and QuTiP's.
    return superoperator(program_channel(program), 2**hamiltonian.num_qubits).conj()


def bloch_redfield(hamiltonian, couplings, bath):
    """QuTiP's secular generator."""
    operators = [(qutip.Qobj(each.to_matrix()), BATHS[bath]) for each in couplings]
    tensor = qutip.bloch_redfield_tensor(
        qutip.Qobj(hamiltonian.to_matrix()), operators, sec_cutoff=1e-6, fock_basis=True
    )
    return tensor.full() - qutip.liouvillian(qutip.Qobj(hamiltonian.to_matrix())).full()


def projectors(hamiltonian):
    energies, vectors = np.linalg.eigh(hamiltonian.to_matrix())
    levels = np.unique(energies.round(8))
    spaces = [vectors[:, abs(energies - level) < 1e-6] for level in levels]
    return levels, [space @ space.conj().T for space in spaces]


@settings(max_examples=25)
@given(
    qubits=st.integers(1, 3),
    count=st.integers(1, 5),
    kind=st.sampled_from(["generic", "low rank", "nearly the identity", "permutation"]),
    seed=st.integers(0, 1000),
)
def test_any_kraus_operators_are_dilated_exactly(qubits, count, kind, seed):
    size, rng = 2**qubits, np.random.default_rng(seed)
    matrix = rng.normal(size=(count * size, size, 2)) @ [1, 1j]
    if kind == "low rank":
        matrix[size:][rng.random((count - 1) * size) < 0.6] = 0
    elif kind == "nearly the identity":
        matrix = np.eye(count * size, size) + 1e-6 * matrix
    elif kind == "permutation":
        matrix = rng.permutation(np.eye(count * size, size)) + 0j
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    kraus = (left @ right).reshape(count, size, size)
    found = circuit_kraus(dilate(kraus), qubits)
    assert found[:count] == pytest.approx(kraus, abs=2e-9)


@pytest.mark.parametrize("dilation", ["compiled", "full"])
def test_metropolis_move_is_the_mixture_of_paulis(dilation):
    expected = np.mean([SuperOp(each).data for each in single_qubit_paulis(2)], axis=0)
    found = channel_of(transverse_chain(2), dilation=dilation, plain=True)
    assert found == pytest.approx(expected, abs=1e-10)


def test_uniform_move_forgets_the_state():
    identity = np.eye(4).ravel()
    found = channel_of(transverse_chain(2), moves="uniform")
    assert found == pytest.approx(np.outer(identity, identity) / 4, abs=1e-10)


def test_own_circuit_with_a_measurement_and_a_reset():
    unitary = random_unitary(8, seed=1)
    circuit = QuantumCircuit(3, 1)
    circuit.unitary(unitary, range(3))
    circuit.measure(0, 0)
    circuit.reset(1)
    dephase, reset = (np.diag([1, 0]), np.diag([0, 1])), ([[1, 0], [0, 0]], [[0, 1], [0, 0]])
    blocks = unitary.data[:, :4].reshape(2, 4, 4)
    kraus = [np.kron(one, zero) @ block for one, zero, block in product(reset, dephase, blocks)]
    found = channel_of(SparsePauliOp(["ZZ", "IZ"], [1, 0.5]), channel=circuit)
    assert found == pytest.approx(SuperOp(Kraus(kraus)).data, abs=1e-10)


@pytest.mark.parametrize("hamiltonian", [ising_ring(3), stabiliser_model()], ids=["ring", "code"])
def test_local_davies_step_is_the_sweep_of_its_jumps(hamiltonian):
    couplings = [Pauli("IIX"), Pauli("YII")]
    levels, spaces = projectors(hamiltonian)
    emission = BATHS["heat-bath"]
    jumps = []
    for coupling in couplings:
        matrix = coupling.to_matrix()
        flipped = hamiltonian[hamiltonian.paulis.anticommutes(coupling)]
        syndromes = [np.eye(8)]
        for term in flipped.paulis:
            halves = [(np.eye(8) + sign * term.to_matrix()) / 2 for sign in (1, -1)]
            syndromes = [half @ old for half in halves for old in syndromes if (half @ old).any()]
        released = [2 * np.trace(each @ flipped.to_matrix()) / np.trace(each) for each in syndromes]
        jumps.append((matrix, syndromes, np.real(released)))
    fastest = max(emission(abs(released).max()) for *_, released in jumps)
    expected = np.eye(64)
    for matrix, syndromes, released in jumps:
        kraus = []
        for projector, chance in zip(syndromes, emission(released) / fastest / 2, strict=True):
            kraus += [chance**0.5 * matrix @ projector, (1 - chance) ** 0.5 * projector]
        expected = SuperOp(Kraus(kraus)).data @ expected
    found = channel_of(hamiltonian, channel="davies-local", couplings=couplings, bath="heat-bath")
    assert found == pytest.approx(expected, abs=1e-10)
    gibbs = np.tensordot(np.exp(-BETA * levels), spaces, 1).ravel(order="F")
    assert found @ gibbs == pytest.approx(gibbs, abs=1e-10)


@pytest.mark.parametrize("bath", BATHS)
@pytest.mark.parametrize("hamiltonian", [transverse_chain(2), DEGENERATE], ids=["chain", "triplet"])
def test_dense_davies_step_is_qutips(hamiltonian, bath):
    couplings = [SparsePauliOp(["IX", "ZI"], [1, 0.5]), SparsePauliOp("YI")]
    width = np.ptp(projectors(hamiltonian)[0])
    generator = bloch_redfield(hamiltonian, couplings, bath) / BATHS[bath](width)
    found = channel_of(hamiltonian, channel="davies", couplings=couplings, bath=bath, duration=0.4)
    assert found == pytest.approx(scipy.linalg.expm(0.4 * generator), abs=1e-8)
    assert found != pytest.approx(scipy.linalg.expm(0.41 * generator), abs=1e-3)


@pytest.mark.parametrize("dilation", ["compiled", "full"])
@pytest.mark.parametrize("bath", BATHS)
@pytest.mark.parametrize("hamiltonian", [DEGENERATE, ising_ring(3)], ids=["triplet", "ring"])
def test_jump_step_has_qutips_rates_between_levels(hamiltonian, bath, dilation):
    plan = plan_of(hamiltonian, BETA, channel="davies", bath=bath, dilation=dilation, plain=True)
    step, energies = plan.temperatures[0].step, plan.energies.table
    law = block_distribution(step.program, Instrument.of(step.program.stages[0])).probabilities
    accepted = (
        law[..., 1] if law.ndim == 3 else law * step.acceptance.between(energies[:, None], energies)
    )
    read = np.isfinite(energies)
    found = (accepted.T / law.reshape(len(law), -1).sum(axis=1)).T[np.ix_(read, read)]
    levels, spaces = projectors(hamiltonian)
    couplings = single_qubit_paulis(hamiltonian.num_qubits)
    flat = np.array([space.ravel(order="F") for space in spaces])
    rates = (flat.conj() @ bloch_redfield(hamiltonian, couplings, bath) @ flat.T).real.T
    rates /= np.trace(spaces, axis1=1, axis2=2).real[:, None]
    uniformised = rates / (len(couplings) * BATHS[bath](np.ptp(levels)))
    between = ~np.eye(len(levels), dtype=bool)
    assert found[between] == pytest.approx(uniformised[between], abs=1e-9)
