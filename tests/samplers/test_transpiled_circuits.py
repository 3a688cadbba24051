"""A user's circuit means the same however it is handed over: transpiled, measured or wrapped."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit.library import CXGate
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    Clifford,
    DensityMatrix,
    Operator,
    Pauli,
    SparsePauliOp,
    Statevector,
    partial_trace,
    random_density_matrix,
)
from qiskit.transpiler import CouplingMap

from qcftp_qiskit import AssumptionWarning, InputError, gibbs_circuits, sample_gibbs, verify_gibbs
from qcftp_qiskit.circuits.measurements import povm_measurement, then_stage
from qcftp_qiskit.circuits.unrouting import without_swaps
from qcftp_qiskit.circuits.user_qubits import on_own_qubits
from qcftp_qiskit.planning import request as requests
from qcftp_qiskit.runs import directory
from tests.references import basis_law, gibbs_state, histogram
from tests.statistics import fits

BASES = [["cx", "rz", "sx"], ["cz", "rz", "sx", "x"], ["ecr", "rz", "sx", "x"]]
FIELDS = SparsePauliOp(["IIZ", "IZI", "ZII"], [-1, 0.5, 0.1])
OPPOSITE, TANH = "- Z0 + Z1", np.tanh(1)


def on_a_line(circuit, width, seed=0, **how):
    how = {"basis_gates": BASES[0], "qubits_initially_zero": False} | how
    return transpile(
        circuit, coupling_map=CouplingMap.from_line(width), seed_transpiler=seed, **how
    )


def after(circuit, state):
    """The system's state, from the gates alone."""
    ancillas = range(DensityMatrix(state).num_qubits, circuit.num_qubits)
    widened = np.kron(np.diag(np.eye(1, 2 ** len(ancillas))[0]), state)
    return partial_trace(DensityMatrix(widened).evolve(circuit), ancillas).data


def mean_of(observable, hamiltonian, **options):
    job = {"samples": 4000, "seed": 1, "observable": observable, "method": "bounding"} | options
    estimate = sample_gibbs(hamiltonian, 1, **job).observables[observable]
    return pytest.approx(estimate.mean, abs=4 * estimate.stderr)


def swap():
    circuit = QuantumCircuit(2)
    circuit.swap(0, 1)
    return circuit


def with_an_ancilla():
    circuit = QuantumCircuit(4)
    circuit.cry(1.3, 0, 3)
    circuit.cx(3, 1)
    circuit.swap(0, 2)
    circuit.rxx(0.4, 1, 2)
    return circuit


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**20), st.sampled_from(BASES), st.integers(0, 3), st.booleans())
def test_a_random_circuit_on_a_random_line_is_the_same_channel(seed, basis, level, keep_routing):
    rng = np.random.default_rng(seed)
    size, own, width = np.sort(rng.integers(2, [4, 5, 7])).tolist()
    circuit = random_circuit(own, 4, max_operands=2, seed=seed)
    circuit.swap(0, own - 1)
    places = rng.permutation(width)[:own].tolist() if seed % 3 else None
    how = {"basis_gates": basis, "optimization_level": level, "initial_layout": places}
    read = on_own_qubits(
        on_a_line(circuit, width, seed, **how), size, "then", keep_routing=keep_routing
    )
    state = random_density_matrix(2**size, seed=seed).data
    found = after(then_stage(size, read.circuit).unitary_circuit(), state)
    assert found == pytest.approx(after(circuit, state), abs=1e-6)
    assert read.error < 1e-12
    assert not read.notes


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 2**20), st.integers(4, 9), st.sampled_from(["bounding", "rejection"]))
def test_a_random_circuit_on_a_random_line_gives_the_originals_samples(seed, width, method):
    circuit = random_circuit(4, 4, max_operands=2, seed=seed)
    places = np.random.default_rng(seed).permutation(width)[:4].tolist()
    routed = on_a_line(circuit, width, seed, initial_layout=places)
    result = sample_gibbs(FIELDS, 1, then=routed, method=method, samples=4000, seed=seed)
    assert fits(histogram(result), basis_law(after(circuit, gibbs_state(FIELDS, 1)), "ZZZ"))


@pytest.mark.parametrize("method", ["bounding", "rejection"])
def test_samples_follow_the_original_and_not_the_gates_alone(method):
    state = gibbs_state(FIELDS, 1)
    routed = on_a_line(with_an_ancilla(), 6, initial_layout=[5, 0, 3, 1])
    counts = histogram(sample_gibbs(FIELDS, 1, then=routed, method=method, samples=4000, seed=1))
    assert fits(counts, basis_law(after(with_an_ancilla(), state), "ZZZ"))
    assert not fits(counts, basis_law(after(routed, state), "ZZZ"))


@pytest.mark.parametrize("method", ["bounding", "voter"])
def test_a_swap_that_is_all_in_the_layout_counts_and_costs_no_gate(method, tmp_path):
    elided = transpile(swap(), basis_gates=BASES[0])
    assert not elided.data
    with (tmp_path / "swap.qpy").open("wb") as file:
        qpy.dump(elided, file)
    for then in (elided, tmp_path / "swap.qpy"):
        assert mean_of("Z0", OPPOSITE, then=then, method=method) == -TANH
    assert (
        "cx"
        not in gibbs_circuits(OPPOSITE, 1, then=elided, method="bounding")["harvest"].count_ops()
    )


def test_of_a_whole_device_only_the_users_qubits_are_simulated():
    circuit = QuantumCircuit(2)
    circuit.cry(1.0, 0, 1)
    wide = on_a_line(circuit, 156, initial_layout=[140, 100], basis_gates=BASES[1])
    wide.barrier()
    wide.delay(100)
    assert on_own_qubits(wide, 2, "then").circuit.num_qubits == 2
    assert on_own_qubits(wide, 2, "then", keep_routing=True).circuit.num_qubits == 41
    state = after(circuit, gibbs_state(SparsePauliOp(["IZ", "ZI"], [-1, 1]), 1))
    assert mean_of("X1", OPPOSITE, then=wide) == np.trace(state @ Pauli("XI").to_matrix()).real


def test_a_device_runs_a_routed_circuit_as_it_is():
    star = QuantumCircuit(4)
    for leaf in (1, 2, 3, 1):
        star.rzz(0.3, 0, leaf)
        star.rx(0.2, 0)
    routed = on_a_line(star, 6, initial_layout=[0, 2, 3, 5])
    device = GenericBackendV2(
        8, ["cz", "rz", "sx", "x"], coupling_map=CouplingMap.from_line(8), seed=1
    )
    job = {"then": routed, "method": "bounding", "backend": device, "copies": 1}
    harvest = gibbs_circuits("Z0 + Z1 + Z2 + Z3", 1, **job)["harvest"]
    assert harvest.count_ops()["cz"] <= routed.count_ops()["cx"]


@pytest.mark.parametrize("level", [1, 2])
def test_a_routing_that_does_not_fit_the_device_is_undone_and_changes_no_outcome(level):
    circuit = QuantumCircuit(5)
    for first, second in itertools.combinations(range(5), 2):
        circuit.ry(0.3 + first, second)
        circuit.rzz(0.4, first, second)
    circuit.h(range(5))
    routed = on_a_line(circuit.measure_all(inplace=False), 5, optimization_level=level)
    unrouted = transpile(without_swaps(routed, split_merged=True), basis_gates=BASES[0])
    assert unrouted.count_ops()["cx"] == 20 < routed.count_ops()["cx"]
    sources = {each.clbits[0]: each.qubits[0] for each in unrouted.data if each.name == "measure"}
    wires = [unrouted.find_bit(sources[bit]).index for bit in unrouted.clbits]
    found = Statevector(unrouted.remove_final_measurements(inplace=False)).probabilities(wires)
    assert found == pytest.approx(Statevector(circuit).probabilities(), abs=1e-7)


@pytest.mark.parametrize("measured", [{3: 0}, {2: 0, 3: 1, 0: 2}, {}], ids=str)
def test_a_transpiled_povm_keeps_the_meaning_of_its_bits(measured):
    povm = QuantumCircuit(4, len(measured)).compose(with_an_ancilla())
    for qubit, bit in measured.items():
        povm.measure(qubit, bit)
    routed = on_a_line(povm, 7, initial_layout=[6, 0, 4, 2])
    counts = histogram(sample_gibbs(FIELDS, 1, povm=routed, method="bounding", seed=1))
    start = DensityMatrix(np.kron(np.diag([1, 0]), gibbs_state(FIELDS, 1)))
    final = start.evolve(with_an_ancilla())
    assert fits(counts, final.probabilities(list(measured) or [3]))
    assert not fits(counts, final.probabilities([1, *list(measured)[1:]]))


@pytest.mark.parametrize("keep_routing", [False, True])
def test_a_transpiled_povm_with_no_measurement_and_no_ancilla_reads_the_system(keep_routing):
    povm = random_circuit(3, 3, max_operands=2, seed=1).compose(swap())
    routed = on_a_line(povm, 5, initial_layout=[4, 0, 2])
    stage = povm_measurement(3, on_own_qubits(routed, 3, "povm", keep_routing=keep_routing).circuit)
    assert bool(stage.num_ancillas) == keep_routing
    start = Statevector.from_label("0" * stage.num_ancillas + "+10")
    found = start.evolve(stage.unitary_circuit()).probabilities(stage.measured)
    assert found == pytest.approx(Statevector.from_label("+10").evolve(povm).probabilities())


def test_a_transpiled_channel_keeps_its_stationary_state():
    replacing = QuantumCircuit(3)
    replacing.ry(2 * np.arctan(np.exp(-1)), 1)
    replacing.cx(1, 2)
    replacing.swap(0, 1)
    routed = on_a_line(replacing, 30, initial_layout=[7, 20, 2])
    result = sample_gibbs("- Z0", 1, channel=routed, seed=1)
    assert result.certificate.trace_distance_bound < 1e-6
    assert fits(histogram(result), [(1 + TANH) / 2, (1 - TANH) / 2])


def turned(*, measured):
    circuit = QuantumCircuit(2, 1)
    circuit.rz(0.3, 0)
    if measured == "all":
        circuit.measure_all()
    else:
        circuit.measure(0, 0)
        circuit.barrier()
        circuit.delay(8, 0)
        circuit.h(1)
    return circuit


@pytest.mark.parametrize(
    "then",
    [
        turned(measured="all"),
        turned(measured="one"),
        turned(measured="all").to_instruction(),
        on_a_line(turned(measured="all"), 4, initial_layout=[3, 1], optimization_level=1),
    ],
    ids=["all", "one", "wrapped", "transpiled"],
)
def test_final_measurements_are_dropped_with_a_note(then):
    with pytest.warns(AssumptionWarning, match="measurements?, dropped"):
        assert mean_of("X0", "- X0 - Z1", then=then) == 0.7276


def test_a_measurement_that_gates_or_a_condition_follow_stays():
    circuit = turned(measured="one")
    circuit.z(0)
    assert mean_of("X0", "- X0 - Z1", then=circuit) == 0
    circuit = turned(measured="one")
    with circuit.if_test((0, 1)):
        circuit.x(1)
    with pytest.raises(InputError, match="classical condition"):
        sample_gibbs("- X0 - Z1", 1, then=circuit)


@pytest.mark.parametrize(
    "then", [CXGate(), Operator(CXGate()), Clifford(CXGate()), Pauli("XI")], ids=type
)
def test_one_operation_stands_for_the_circuit_that_holds_it(then):
    expected = TANH if isinstance(then, Pauli) else -(TANH**2)
    assert mean_of("Z1", OPPOSITE, then=then, samples=20_000) == expected


def test_an_operator_must_be_unitary():
    with pytest.raises(InputError, match="not a unitary"):
        sample_gibbs(OPPOSITE, 1, then=SparsePauliOp(["ZZ", "XI"]))


@pytest.mark.parametrize("version", [qasm2, qasm3], ids=["2", "3"])
def test_openqasm_on_physical_qubits_is_said_to_have_lost_its_layout(version, tmp_path):
    path, bell = tmp_path / "then.qasm", QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    path.write_text(version.dumps(bell))
    assert not sample_gibbs(OPPOSITE, 1, then=path, method="bounding").notes
    waiting = on_a_line(bell, 2)
    waiting.delay(8, 0)
    waiting.delay(16, 1)
    for circuit in (transpile(swap(), basis_gates=BASES[0]), waiting):
        path.write_text(version.dumps(circuit))
        with pytest.warns(AssumptionWarning, match="layout"):
            sample_gibbs(OPPOSITE, 1, then=path, method="bounding")
    path.write_text(version.dumps(on_a_line(bell, 156, initial_layout=[57, 58])))
    with pytest.raises(InputError, match=r"layout.*none of the first 2 wires.*QPY"):
        sample_gibbs(OPPOSITE, 1, then=path)


def test_too_few_qubits_of_its_own_are_refused_however_wide_the_device():
    with pytest.raises(InputError, match="written on 2 qubits"):
        sample_gibbs(FIELDS, 1, then=on_a_line(swap(), 5))


def test_a_stored_run_knows_its_circuit_by_its_layout_too(tmp_path):
    job = {"hamiltonian": OPPOSITE, "beta": 1, "method": "bounding", "run_dir": tmp_path}
    elided = transpile(swap(), basis_gates=BASES[0])
    assert sample_gibbs(**job, then=elided).counts == sample_gibbs(**job, then=elided).counts
    assert verify_gibbs(tmp_path)
    with pytest.raises(InputError, match="different job"):
        sample_gibbs(**job, then=QuantumCircuit(2))


def test_a_run_that_took_the_gates_alone_still_matches_and_says_so(monkeypatch, tmp_path):
    job = {
        "hamiltonian": "- X0 - Z1",
        "beta": 1,
        "then": turned(measured="all"),
        "run_dir": tmp_path,
    }
    with monkeypatch.context() as earlier:
        earlier.setattr(directory, "FORMAT_VERSION", 2)
        earlier.setattr(
            requests,
            "on_own_qubits",
            lambda each, *_, **__: requests.Synthesis(each, 0, ()),
        )
        stored = sample_gibbs(**job)
    with pytest.warns(AssumptionWarning, match="earlier release"):
        assert sample_gibbs(**job).counts == stored.counts
