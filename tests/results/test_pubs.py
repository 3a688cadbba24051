"""Every kind of ensemble gives the Gibbs state on the primitives of Qiskit, Aer and IBM."""

import io
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm3, qpy, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Pauli, SparsePauliOp, Statevector, partial_trace
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import RemoveBarriers, RemoveDiagonalGatesBeforeMeasure
from qiskit_aer import AerSimulator
from qiskit_aer import primitives as aer
from qiskit_ibm_runtime import EstimatorV2, SamplerV2

from qcftp_qiskit import AssumptionWarning, GibbsEnsemble, InputError, gibbs_circuits, prepare_gibbs
from qcftp_qiskit.circuits.program import Program, channel_stage
from tests.references import gibbs_state
from tests.statistics import fits

CODE = SparsePauliOp(["XXX", "ZZI", "IZZ"], [-1, -0.7, 0.4])
TILTED = SparsePauliOp(["Z", "X"], [-1, -0.5])
ANGLE = Parameter("angle")
SAMPLERS = {
    "qiskit": lambda: StatevectorSampler(seed=np.random.default_rng(1)),
    "aer": lambda: aer.SamplerV2(seed=1),
    "ibm": lambda: SamplerV2(AerSimulator(), options={"simulator": {"seed_simulator": 1}}),
}
ESTIMATORS = {
    "qiskit": StatevectorEstimator,
    "aer": aer.EstimatorV2,
    "ibm": lambda: EstimatorV2(AerSimulator(), options={"simulator": {"seed_simulator": 1}}),
}


@cache
def ensemble_of(kind, samples):
    if kind == "frames":
        return prepare_gibbs(CODE, 1, samples=samples, seed=1)
    if kind == "amplified":
        return prepare_gibbs(TILTED, 0.5, samples=samples, tolerance=0.05)
    circuit = QuantumCircuit(2)
    for k, angle in enumerate(ParameterVector("turn", 12)):
        circuit.ry(angle, k % 2)
        if k % 4 == 1:
            circuit.cx(0, 1)
    program = Program("gibbs", 2, (channel_stage(circuit, range(2)),), mixed=False)
    rows = np.random.default_rng(1).normal(np.linspace(-1, 1.5, 12), 0.2, (samples, 12))
    return GibbsEnsemble.of(program, rows, ensemble_of("frames", 4).certificate, 1.0)


def states_of(ensemble):
    """The system's state in each distinct row, from Qiskit alone."""
    rows = ensemble.parameter_values if ensemble.circuit.parameters else [[]]
    others = range(ensemble.num_qubits, ensemble.circuit.num_qubits)
    return [
        partial_trace(Statevector(ensemble.circuit.assign_parameters(row)), others) for row in rows
    ]


def own_gates(size, angle=ANGLE):
    circuit = QuantumCircuit(size)
    circuit.ry(angle, 0)
    if size > 1:
        circuit.swap(0, size - 1)
    return circuit


def routed(circuit, **how):
    width = circuit.num_qubits + 1
    how = {"optimization_level": 2, "initial_layout": range(width - 1, 0, -1)} | how
    line = CouplingMap.from_line(width)
    return transpile(
        circuit, coupling_map=line, basis_gates=["rz", "sx", "cx"], seed_transpiler=1, **how
    )


def built_on(ensemble):
    size = ensemble.num_qubits
    return routed(ensemble.circuit.compose(own_gates(size), range(size)))


def through_qpy(circuit):
    file = io.BytesIO()
    qpy.dump(circuit, file)
    return qpy.load(io.BytesIO(file.getvalue()))[0]


def through_qasm(circuit):
    return qasm3.loads(qasm3.dumps(circuit))


def counts_of(sampler, pub):
    bits = sampler.run([pub]).result()[0].data.meas
    return np.bincount(bits.array.ravel(), minlength=2**bits.num_bits)


def values_of(pub, estimator=StatevectorEstimator):
    return estimator().run([pub]).result()[0].data.evs


@pytest.mark.parametrize("primitive", SAMPLERS)
@pytest.mark.parametrize("kind", ["frames", "amplified", "angles"])
def test_a_sampler_gives_one_shot_of_the_state_for_each_sample(kind, primitive):
    ensemble = ensemble_of(kind, 150)
    size, circuit = ensemble.num_qubits, built_on(ensemble)
    counts = counts_of(SAMPLERS[primitive](), ensemble.sampler_pub(circuit, values={ANGLE: 1.2}))
    state = DensityMatrix(np.mean([each.data for each in states_of(ensemble)], axis=0))
    assert counts.sum() == 150
    assert fits(counts, state.evolve(own_gates(size, 1.2)).probabilities())
    assert not fits(counts, state.probabilities())


@pytest.mark.parametrize("primitive", ESTIMATORS)
@pytest.mark.parametrize("kind", ["frames", "amplified", "angles"])
def test_an_estimator_gives_each_observable_in_each_row(kind, primitive):
    ensemble = ensemble_of(kind, 4)
    size, circuit = ensemble.num_qubits, built_on(ensemble)
    observables = [Pauli("X" * size), Pauli("IZZ"[-size:]), Pauli("ZII"[:size])]
    pub = ensemble.estimator_pub(observables, circuit, values={"angle": 0.7})
    finals = [state.evolve(own_gates(size, 0.7)) for state in states_of(ensemble)]
    expected = np.real(
        [[state.expectation_value(each) for state in finals] for each in observables]
    )
    # IBM's Estimator takes 4,096 shots, and the others are exact.
    error = 4 / 64 if primitive == "ibm" else 1e-6
    assert values_of(pub, ESTIMATORS[primitive]) == pytest.approx(expected, abs=error)


def test_an_ensemble_with_no_columns_is_right_on_aer_and_warns_of_the_other_way():
    chain = SparsePauliOp(["ZZ", "IX", "XI"], [-1, -1, -1])
    with pytest.warns(AssumptionWarning, match="Aer's Sampler.*sampler_pub"):
        ensemble = prepare_gibbs(chain, 1, samples=4000, tolerance=0.01)
    assert "no columns" in ensemble.notes[-1]
    assert ensemble.parameter_values.shape == (4000, 0)
    exact = np.diag(gibbs_state(chain, 1)).real
    assert exact[0] == pytest.approx(0.3792, abs=1e-4)
    counts = counts_of(aer.SamplerV2(seed=1), ensemble.sampler_pub())
    assert fits(counts, exact)
    assert not fits(counts, np.diag(gibbs_state(chain, 0.3)).real)


def test_rows_get_independent_shots_unless_a_statevector_sampler_is_seeded_with_a_number():
    pub = prepare_gibbs("- X0", 20, samples=60, seed=1).sampler_pub()
    for sampler in SAMPLERS.values():
        assert fits(counts_of(sampler(), pub), [0.5, 0.5])
    assert not fits(counts_of(StatevectorSampler(seed=1), pub), [0.5, 0.5])


@pytest.mark.parametrize(
    "changed",
    [through_qpy, through_qasm, lambda each: through_qpy(routed(through_qasm(each)))],
    ids=["qpy", "qasm", "both"],
)
@pytest.mark.parametrize("names", ["plain", "vector"])
def test_rows_bind_by_name(names, changed):
    ensemble, vector = ensemble_of("angles", 4), ParameterVector("a", 11)
    finals = [state.evolve(own_gates(2, 0.3)) for state in states_of(ensemble)]
    if names == "vector":
        renamed = ensemble.circuit.assign_parameters(ParameterVector("turn", 12))
        ensemble = replace(ensemble, circuit=renamed)
    circuit = changed(ensemble.circuit.compose(own_gates(2, vector[10] - vector[2])))
    pub = ensemble.estimator_pub("XZ", circuit, values={vector: 0.1 + 0.0375 * np.arange(11)})
    assert values_of(pub) == pytest.approx([each.expectation_value(Pauli("XZ")) for each in finals])


def test_the_rows_themselves_still_bind_in_order_after_openqasm_3():
    ensemble = prepare_gibbs("cluster size=6", 0.5, samples=3, seed=1)
    assert ensemble.parameter_values.shape == (3, 12)
    imported = through_qasm(ensemble.circuit)
    for row, state in zip(ensemble.parameter_values, states_of(ensemble), strict=True):
        assert DensityMatrix(imported.assign_parameters(row)) == state


def test_a_whole_row_binds_the_circuit_that_is_exported_for_a_device():
    model = "X0 X1 + X2 X3 + Z4 Z5 + Z0 Z1 + Z2 Z3 + X4 X5"
    ensemble, then = prepare_gibbs(model, 0.5, samples=1, seed=1), own_gates(6, 0.3)
    device = GenericBackendV2(6, coupling_map=CouplingMap.from_line(6), seed=1)
    harvest = gibbs_circuits(model, 0.5, method="bounding", then=then, backend=device)["harvest"]
    [row], [state] = ensemble.parameter_values, states_of(ensemble)
    pub = through_qasm(harvest), row, 2000
    bits = aer.SamplerV2(seed=1).run([pub]).result()[0].data.outcome
    counts = np.bincount(bits.array.ravel(), minlength=64)
    assert fits(counts, state.evolve(then).probabilities())
    assert not fits(counts, state.evolve(own_gates(6, 1.0)).probabilities())


def test_parameters_that_the_transpiler_removed_are_left_out():
    ensemble = ensemble_of("frames", 150)
    circuit = ensemble.circuit.copy()
    circuit.rz(ANGLE, 0)
    circuit.measure_all()
    circuit = RemoveBarriers()(circuit)
    for _ in range(2):
        circuit = RemoveDiagonalGatesBeforeMeasure()(circuit)
    circuit = routed(circuit)
    assert circuit.num_parameters < ensemble.circuit.num_parameters
    pub = ensemble.sampler_pub(through_qasm(circuit), values={ANGLE: 1})
    counts = counts_of(aer.SamplerV2(seed=1), pub)
    assert fits(counts, np.diag(gibbs_state(CODE, 1)).real)
    assert not fits(counts, np.full(8, 1 / 8))


def test_observables_are_read_as_for_sampling():
    ensemble = pickle.loads(pickle.dumps(ensemble_of("frames", 4)))
    expected = values_of(ensemble.estimator_pub(Pauli("IZZ")))
    assert expected.shape == (4,)
    for form in ("Z0 Z1", "IZZ", [("IZZ", 1.0)], {"IZZ": 1}, Pauli("IZZ").to_matrix()):
        assert values_of(ensemble.estimator_pub(form)) == pytest.approx(expected)
    assert ensemble.estimator_pub([["Z0", "Z1", "Z2"], ["X0", "X1", "X2"]]).shape == (2, 3, 4)


def test_the_system_is_found_beside_the_users_own_qubits():
    ensemble, probe = ensemble_of("frames", 4), QuantumRegister(1, "probe")
    expected = values_of(ensemble.estimator_pub("Z0 Z1"))
    circuit = QuantumCircuit(probe, *ensemble.circuit.qregs).compose(ensemble.circuit, [1, 2, 3])
    circuit.cx([1, 2], 0)
    circuit = routed(circuit)
    physical = Pauli("IIIZ").apply_layout(circuit.layout)
    found = values_of(ensemble.estimator_pub(["IZZ", "IIIZ", physical], circuit))
    assert found == pytest.approx(np.tile(expected, (3, 1)))


def test_the_users_circuit_is_left_as_it_was_and_an_estimator_drops_its_measurements():
    ensemble = ensemble_of("frames", 4)
    ensemble.sampler_pub()
    assert not ensemble.circuit.num_clbits
    with pytest.warns(AssumptionWarning, match="3 measurements, dropped"):
        pub = ensemble.estimator_pub("XXX", ensemble.circuit.measure_all(inplace=False))
    assert np.abs(values_of(pub, aer.EstimatorV2)) == pytest.approx(np.ones(4))


def test_what_cannot_be_bound_or_located_is_refused():
    ensemble = ensemble_of("frames", 4)
    mine, lost = ensemble.circuit.compose(own_gates(3)), through_qasm(routed(ensemble.circuit))
    calls = {
        "such as 'angle'": lambda: ensemble.sampler_pub(mine),
        "one pub for each": lambda: ensemble.sampler_pub(mine, values={ANGLE: [1, 2]}),
        "The rows bind": lambda: ensemble.sampler_pub(values={"frame_00000": 1}),
        "Build it on": lambda: ensemble.sampler_pub(own_gates(3, 0.1)),
        "layout.*Measure before": lambda: ensemble.sampler_pub(lost),
        "layout.*QPY": lambda: ensemble.estimator_pub("Z0", lost),
        "acts on 2 qubits": lambda: ensemble.estimator_pub(Pauli("ZZ")),
        "Non-Hermitian": lambda: ensemble.estimator_pub(Pauli("iZZZ")),
    }
    for message, call in calls.items():
        with pytest.raises(InputError, match=message):
            call()
