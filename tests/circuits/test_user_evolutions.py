"""An evolution gate means e^(−iHt) once it is in basis gates, however it was wrapped."""

import io
import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.circuit.library import HamiltonianGate, MCMTGate, PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp, random_pauli_list, random_statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qcftp_qiskit import sample_gibbs
from qcftp_qiskit.circuits.dilations import purify
from qcftp_qiskit.circuits.evolution_synthesis import evolve, step_error
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.product_formulas import FORMULAS, splittings
from qcftp_qiskit.circuits.user_evolutions import synthesise_evolutions
from qcftp_qiskit.errors import InputError
from tests.references import gibbs_state, histogram, transverse_chain
from tests.statistics import fits

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")

H = SparsePauliOp(["ZZ", "XI", "IX", "II"], [-1, -1, -1, 0.3])


def exponential(operator, time):
    return scipy.linalg.expm(-1j * time * operator.to_matrix())


def holding(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def wrapped(time=0.7, **keywords):
    circuit = QuantumCircuit(2, global_phase=0.4)
    circuit.t(0)
    circuit.append(PauliEvolutionGate(H, time, **keywords), [1, 0])
    circuit.cx(0, 1)
    return circuit.to_gate()


def controlled(matrix, state=1):
    return np.kron(matrix, np.diag([1 - state, state])) + np.kron(
        np.eye(len(matrix)), np.diag([state, 1 - state])
    )


def distance(circuit, matrix):
    return np.linalg.norm(Operator(lower(circuit)).data - matrix, 2)


def through_qpy(circuit):
    qpy.dump(circuit, file := io.BytesIO())
    return qpy.load(io.BytesIO(file.getvalue()))[0]


def cases():
    gate, plain, whole = PauliEvolutionGate(H, 0.7), exponential(H, 0.7), Operator(wrapped()).data
    back, late = whole.conj().T, wrapped(Parameter("time")).control(1, annotated=False)
    return {
        "plain": (holding(gate), plain),
        "list": (holding(PauliEvolutionGate([H[:1], H[1:]], 0.7)), plain),
        "controlled": (holding(gate.control(1)), controlled(plain)),
        "power": (holding(gate.power(40)), exponential(H, 28)),
        "inverse": (holding(gate.inverse()), plain.conj().T),
        "nested": (holding(holding(wrapped()).to_instruction()), whole),
        "open control": (
            holding(wrapped().control(1, ctrl_state=0, annotated=False)),
            controlled(whole, 0),
        ),
        "two controls": (
            holding(wrapped().control(1, ctrl_state=0, annotated=False).control(1, annotated=True)),
            controlled(controlled(whole, 0)),
        ),
        "annotated": (
            holding(wrapped().control(1, annotated=True).power(2, annotated=True).inverse()),
            controlled(back @ back),
        ),
        "nested power": (holding(wrapped().power(2)), whole @ whole),
        "repeated": (holding(wrapped().repeat(3)), whole @ whole @ whole),
        "bound late": (holding(late).assign_parameters([0.7]), controlled(whole)),
        "from a file": (
            through_qpy(holding(wrapped().control(1, annotated=False))),
            controlled(whole),
        ),
        "matrix": (holding(HamiltonianGate(H, 0.7).control(1, annotated=False)), controlled(plain)),
        "short matrix": (holding(HamiltonianGate(H, 1e-5)), exponential(H, 1e-5)),
    }


with warnings.catch_warnings(action="ignore", category=scipy.sparse.SparseEfficiencyWarning):
    CASES = cases()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("budget", [3e-2, 1e-7])
def test_every_wrapping_gives_the_exponential_within_the_stated_error(name, budget):
    circuit, exact = CASES[name]
    found = synthesise_evolutions(circuit, budget, "then")
    assert distance(found.circuit, exact) - 1e-11 <= found.error <= budget
    assert not found.notes


def test_left_to_qiskit_the_same_gates_are_far_off():
    for name, least in ("plain", 0.1), ("power", 0.1), ("short matrix", 1e-6):
        assert distance(*CASES[name]) > least


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_on_a_step_holds_at_any_length(seed):
    rng = np.random.default_rng(seed)
    operator = SparsePauliOp(random_pauli_list(3, 5, seed, phase=False), rng.normal(size=5))
    groups, formula = splittings(operator)[0].groups, FORMULAS[seed % len(FORMULAS)]
    layers = formula.layers(len(groups))
    bound = step_error(groups, layers, formula.order - seed // 3)
    for time in (0.01, 0.1, 1, -3):
        step = np.eye(8)
        for group, share in layers:
            step = exponential(groups[group], share * time) @ step
        error = np.linalg.norm(step - exponential(operator, time), 2)
        assert error <= bound(abs(time)) + 1e-14
        if time == 0.01 and seed < 3:
            assert bound(time) < 10 * error + 1e-13


@pytest.mark.parametrize("budget", [0.3, 1e-4])
def test_a_chain_too_wide_for_a_matrix_meets_its_budget(budget):
    operator, state = transverse_chain(7), random_statevector(2**7, seed=1)
    circuit, error = evolve(operator, -0.8, budget)
    off = np.linalg.norm(state.evolve(circuit).data - exponential(operator, -0.8) @ state.data)
    assert error / 100 < off <= error <= budget


def test_several_gates_share_the_budget():
    circuit = QuantumCircuit(7)
    for time in (0.3, 0.3, 0.2):
        circuit.append(PauliEvolutionGate(transverse_chain(7), time), range(7))
    found = synthesise_evolutions(circuit, 1e-2, "then")
    assert distance(found.circuit, exponential(transverse_chain(7), 0.8)) <= found.error <= 1e-2


def test_commuting_terms_are_exact_and_other_gates_untouched():
    operator = SparsePauliOp(["XXI", "ZII", "YYZ", "ZII"], [0.3, 1, 1e-9, -1])
    found = synthesise_evolutions(holding(PauliEvolutionGate(operator, 50)), 0, "then")
    assert found.error == 0
    assert distance(found.circuit, exponential(operator, 50)) < 1e-12
    assert synthesise_evolutions(found.circuit, 0, "then").circuit is found.circuit


def test_a_gate_on_several_targets_evolves_each():
    operator = SparsePauliOp(["X", "Z"])
    circuit = holding(MCMTGate(PauliEvolutionGate(operator, 0.7), 1, 2))
    one = exponential(operator, 0.7)
    assert (
        distance(
            synthesise_evolutions(circuit, 1e-8, "then").circuit, controlled(np.kron(one, one))
        )
        < 1e-8
    )


@pytest.mark.parametrize("formula", [LieTrotter(reps=2), SuzukiTrotter()])
def test_a_chosen_formula_is_kept_with_a_note(formula):
    gate = wrapped(synthesis=formula)
    theirs = Operator(lower(holding(gate))).data
    found = synthesise_evolutions(holding(gate.control(1, annotated=True).inverse()), 1e-9, "then")
    assert distance(found.circuit, controlled(theirs.conj().T)) < 1e-12
    assert found.error == 0
    assert [type(formula).__name__ in note for note in found.notes] == [True]


def test_an_evolution_that_openqasm_flattened_gets_a_note():
    circuit = qasm3.loads(qasm3.dumps(holding(PauliEvolutionGate(H, 0.7))))
    assert "one Trotter step" in synthesise_evolutions(circuit, 1e-3, "then").notes[0]


@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        (PauliEvolutionGate(transverse_chain(7), 1e6), "Shorten the time"),
        (PauliEvolutionGate(H, np.nan), "not finite"),
        (wrapped().power(0.5, annotated=True), "Scale its time"),
    ],
)
def test_what_cannot_be_synthesised_is_refused(operation, cause):
    with pytest.raises(InputError, match=cause):
        synthesise_evolutions(holding(operation), 1e-3, "then")


def hadamard_test(gate):
    circuit = QuantumCircuit(3, 1)
    circuit.h(2)
    circuit.append(gate, [2, 0, 1])
    circuit.h(2)
    circuit.measure(2, 0)
    return circuit


@pytest.mark.filterwarnings("ignore::qcftp_qiskit.errors.AssumptionWarning")
@pytest.mark.parametrize("nested", [False, True])
def test_a_hadamard_test_measures_the_exact_evolution(nested):
    chain = transverse_chain(2)
    gate = PauliEvolutionGate(chain, 0.7)
    gate = holding(gate).to_gate().control(1, annotated=False) if nested else gate.control(1)
    result = sample_gibbs(chain, 1, povm=hadamard_test(gate), samples=20_000, seed=1)
    exact = np.trace(gibbs_state(chain, 1) @ exponential(chain, 0.7)).real
    assert exact == pytest.approx(0.1923, abs=1e-4)
    for value in (exact, 0.286):
        assert fits(histogram(result), [(1 + value) / 2, (1 - value) / 2]) == (value == exact)
    assert 0 < result.certificate.terms["circuit"] < result.certificate.trace_distance_bound <= 1e-3


def test_a_channel_is_neither_trotterised_nor_merged():
    own = QuantumCircuit(2)
    for time in (0.7, 0.5):
        own.append(PauliEvolutionGate(H, time), [0, 1])
    assert Operator(purify(own, 2, "the channel")[0]).equiv(exponential(H, 1.2), rtol=0, atol=1e-9)
    chosen = PauliEvolutionGate(H, 0.7, synthesis=LieTrotter(reps=2))
    twice = holding(chosen).compose(holding(chosen))
    step = Operator(chosen.definition).data
    assert Operator(purify(twice, 2, "the channel")[0]).equiv(step @ step, rtol=0, atol=1e-12)
