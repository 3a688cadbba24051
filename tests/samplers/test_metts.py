"""The metts method, against diagonalisation on a few qubits and free fermions on many."""

import json
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from scipy.spatial.transform import Rotation

from qcftp_qiskit import (
    AssumptionWarning,
    IncompleteRunError,
    InputError,
    gibbs_circuits,
    lattice_model,
    load_run,
    plan_gibbs,
    prepare_gibbs,
    resume_gibbs,
    sample_gibbs,
    stream_gibbs,
    verify_gibbs,
)
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.samplers.metts import operators
from qcftp_qiskit.samplers.registry import make_plan
from qcftp_qiskit.tensors.typical_states import DenseStates
from tests.chain_models import FreeChain, half_exponential, random_chain
from tests.references import (
    basis_law,
    gibbs_state,
    histogram,
    random_hamiltonian,
    spins,
    trace_distance,
    transverse_chain,
)
from tests.statistics import fits

METTS = {"method": "metts", "seed": 1}


@pytest.fixture
def as_if_wide(monkeypatch):
    """A few qubits take the way of many, so that it can be held to diagonalisation."""
    monkeypatch.setattr(operators, "_LARGEST_DENSE", 0)


def agrees(estimate, exact):
    return abs(estimate.mean - exact) <= 4 * estimate.stderr + estimate.bias_bound


def whole_ensemble(hamiltonian, beta, monkeypatch, **options):
    """The state from the exported gates with every label's row and chance, and its certificate."""
    chances = []

    def every_label(states, stream, first, stop):
        if stream.entropy != 1:
            return draw(states, stream, first, stop)
        chances[:] = states.chances
        return np.where(states.chances > 0, np.arange(len(chances)), states.chances.argmax())

    draw = DenseStates.draw
    monkeypatch.setattr(DenseStates, "draw", every_label)
    ensemble = prepare_gibbs(hamiltonian, beta, samples=1, **METTS, **options)
    circuit = ensemble.circuit
    if circuit.size() < 200:
        circuit = qasm3.loads(qasm3.dumps(circuit))
    state, left_out = 0, 0
    for chance, row in zip(chances, ensemble.parameter_values, strict=True):
        if chance < 1e-12:
            left_out += chance
            continue
        vector = Statevector(circuit.assign_parameters(row)).data
        state += chance * np.outer(vector, vector.conj())
    assert left_out < 1e-9
    return state, ensemble.certificate


@pytest.mark.parametrize(
    ("kind", "size", "beta", "tolerance"),
    [
        ("complex", 3, 1, 1e-6),
        ("complex", 5, 0.5, 1e-2),
        ("complex", 4, 0.3, 1e-3),
        ("long range", 5, 1, 1e-6),
        ("disordered", 6, 1, 1e-3),
        ("sector", 6, 40, 1e-3),
        ("nearly degenerate", 8, 0.5, 1e-2),
    ],
)
def test_the_gates_give_a_state_within_the_bound(kind, size, beta, tolerance, monkeypatch):
    hamiltonian, particles = random_chain(kind, size, np.random.default_rng(size))
    options = {"tolerance": tolerance, "particles": particles}
    state, certificate = whole_ensemble(hamiltonian, beta, monkeypatch, **options)
    root = half_exponential(hamiltonian, beta, particles)[0]
    assert certificate.proven
    assert trace_distance(state, root @ root) <= certificate.trace_distance_bound <= tolerance


@pytest.mark.parametrize("seed", range(4))
def test_any_terms_give_a_state_within_the_bound(seed, monkeypatch):
    hamiltonian = random_hamiltonian(seed, 1 + seed, constant=3)
    state, certificate = whole_ensemble(hamiltonian, 1, monkeypatch)
    assert trace_distance(state, gibbs_state(hamiltonian, 1)) <= certificate.trace_distance_bound


def test_turned_axes_and_shuffled_qubits_cost_no_gates(monkeypatch):
    rng, size = np.random.default_rng(0), 5
    axes, qubits = Rotation.random(size, rng).as_matrix(), rng.permutation(size + 1)

    def along(site, axis):
        terms = [(a, [qubits[site]], axes[site][k, axis]) for k, a in enumerate("XYZ")]
        return SparsePauliOp.from_sparse_list(terms, size + 1)

    terms = [-along(k, 2) @ along(k + 1, 2) for k in range(size - 1)]
    turned = SparsePauliOp.sum([*terms, *(-0.7 * along(k, 0) for k in range(size))])
    straight = spins(size, bonds=[("Z", -1)], fields=[("X", -0.7)])
    costs = [
        plan_gibbs(each, 1, num_qubits=size + 1, **METTS)["circuits"]["harvest"]["two_qubit_gates"]
        for each in (turned, straight)
    ]
    assert costs[0] == costs[1] <= 2 * (size - 1)
    state, certificate = whole_ensemble(turned, 1, monkeypatch)
    assert trace_distance(state, gibbs_state(turned, 1)) <= certificate.trace_distance_bound


@pytest.mark.parametrize("basis", ["ZZZZ", "XYZX"])
@pytest.mark.parametrize("way", ["dense", "as_if_wide"])
def test_outcomes_have_the_gibbs_law(way, basis, request):
    if way != "dense":
        request.getfixturevalue(way)
    hamiltonian, _ = random_chain("complex", 4, np.random.default_rng(0))
    result = sample_gibbs(hamiltonian, 0.7, samples=8000, basis=basis, **METTS)
    assert result.certificate.proven == (way == "dense")
    assert fits(histogram(result), basis_law(gibbs_state(hamiltonian, 0.7), basis))


def test_labels_drawn_by_the_norm_and_not_its_square_fail(monkeypatch):
    def biased(states):
        norms = np.linalg.norm(states._amplitudes, axis=1)
        return norms / norms.sum()

    monkeypatch.setattr(DenseStates, "chances", property(biased))
    hamiltonian, _ = random_chain("complex", 4, np.random.default_rng(0))
    result = sample_gibbs(hamiltonian, 0.7, samples=8000, **METTS)
    assert not fits(histogram(result), basis_law(gibbs_state(hamiltonian, 0.7), "ZZZZ"))


@pytest.mark.parametrize("beta", [0, 1, 60])
def test_a_sector_of_a_wide_system_keeps_its_particles(beta, as_if_wide):
    hamiltonian = lattice_model("hubbard", size=3, interaction=4, chemical_potential=-3)
    result = sample_gibbs(hamiltonian, beta, particles=4, samples=3000, **METTS)
    root, log_partition = half_exponential(hamiltonian, beta, 4)
    assert fits(histogram(result), np.diag(root @ root).real)
    assert agrees(result.log_partition, log_partition)


@pytest.mark.parametrize(("size", "particles"), [(6, 1), (6, 4), (7, 3)])
def test_a_cold_sector_of_particles_that_bind_is_sampled(size, particles, as_if_wide):
    hamiltonian = spins(size, bonds=[("X", 1), ("Y", 1), ("Z", -4)])
    result = sample_gibbs(hamiltonian, 3, particles=particles, samples=1000, **METTS)
    root, log_partition = half_exponential(hamiltonian, 3, particles)
    assert fits(histogram(result), np.diag(root @ root).real)
    assert agrees(result.log_partition, log_partition)


def test_a_wide_sweep_agrees_with_free_fermions():
    size = 16
    observables = {
        "ZZ": spins(size, bonds=[("Z", 1 / (size - 1))]),
        "X": spins(size, fields=[("X", 1 / size)]),
    }
    chain = transverse_chain(size)
    sweep = sample_gibbs(chain, [0.5, 2], samples=400, observable=observables, seed=1)
    assert "estimated" in repr(sweep)
    for result in sweep:
        exact = FreeChain(size, result.beta)
        assert result.setup["method"] == "metts"
        assert result.to_dict()["results"][0]["certificate"]["proven"] is False
        assert result.certificate.trace_distance_bound <= 1e-3
        for name in ("energy", "log_partition", "heat_capacity"):
            assert agrees(getattr(result, name), getattr(exact, name)), name
        assert agrees(result.entropy, exact.log_partition + result.beta * exact.energy)
        assert agrees(result.observables["ZZ"], exact.mean_zz)
        assert agrees(result.observables["X"], exact.mean_x)
        assert not agrees(result.energy, FreeChain(size, result.beta / 2).energy)
    assert sweep.shots == 2 * 2 * 400


def test_a_quench_follows_and_an_ensemble_has_the_same_state():
    size, exact = 6, FreeChain(6, 1)
    quench, field = QuantumCircuit(size), spins(size, fields=[("X", 1 / size)])
    for _ in range(3):
        for site in range(size - 1):
            quench.rzz(-0.4, site, site + 1)
        exact.step(0.2, 0)
    result = sample_gibbs(transverse_chain(size), 1, then=quench, observable=field, **METTS)
    [evolved] = result.observables.values()
    assert agrees(evolved, exact.mean_x)
    assert not agrees(evolved, FreeChain(size, 1).mean_x)

    ensemble = prepare_gibbs(transverse_chain(size), 1, samples=60, **METTS)
    pub = ensemble.estimator_pub(field, ensemble.circuit.compose(quench))
    values = StatevectorEstimator().run([pub]).result()[0].data.evs
    assert abs(values.mean() - exact.mean_x) < 4 * values.std() / np.sqrt(60) + 1e-3


def test_a_row_depends_on_its_seed_and_number_alone(as_if_wide):
    few, many, other = (
        prepare_gibbs(transverse_chain(6), 1, samples=samples, method="metts", seed=seed)
        for samples, seed in ((5, 1), (50, 1), (5, 2))
    )
    assert np.allclose(few.parameter_values, many.parameter_values[:5])
    assert not np.allclose(few.parameter_values, other.parameter_values)


def test_a_stored_run_resumes_and_verifies(as_if_wide, tmp_path):
    job = {"hamiltonian": transverse_chain(5), "beta": [0.5, 1], "samples": 100, **METTS}
    whole = sample_gibbs(**job)
    with pytest.raises(IncompleteRunError):
        sample_gibbs(**job, run_dir=tmp_path / "run", max_shots=100)
    resumed = resume_gibbs(tmp_path / "run", max_shots=400)
    assert [each.bit_array for each in resumed] == [each.bit_array for each in whole]
    assert verify_gibbs(tmp_path / "run").verified
    assert load_run(tmp_path / "run")[1].log_partition == whole[1].log_partition
    assert [chunk.bit_array for chunk in stream_gibbs(**job)] == [each.bit_array for each in whole]


def test_auto_samples_by_metts_and_describes_as_before():
    chain = transverse_chain(13)
    assert sample_gibbs(chain, 0.1, samples=5).setup["method"] == "metts"
    with pytest.warns(AssumptionWarning, match="Sampling would take the metts method"):
        document = plan_gibbs(chain, 0.05, tolerance=0.1)
    assert document["setup"]["method"] == "voter"
    assert "metts" in document["notes"][0]
    with pytest.raises(InputError, match="too large for memory"):
        sample_gibbs(transverse_chain(15), 0.1, plain=True)


def test_the_pilot_finds_a_ladders_rungs():
    ladder = lattice_model("transverse-field-ising", size=(2, 8))
    plan = make_plan(Job.of(ladder, {"beta": 0.4, **METTS}).request, Traits(""))
    rungs = np.array(plan.design.builder.line.order) % 8
    assert np.abs(np.diff(rungs)).max() == 1
    assert max(plan.design.bonds) == 4


def test_a_refusal_names_a_temperature_and_a_tolerance_that_work():
    job = {"hamiltonian": "heisenberg size=14", "max_bond": 3, **METTS}
    with pytest.raises(InputError, match="too entangled") as refusal:
        plan_gibbs(beta=0.1, **job)
    advice = dict(re.findall(r"(beta|tolerance)=([\d.e-]*\d)", str(refusal.value)))
    for options in ({"beta": advice["beta"]}, {"beta": 0.1, "tolerance": advice["tolerance"]}):
        document = plan_gibbs(**job, **options)
        assert document["setup"]["circuit"].startswith("staircase of bond 2")


def test_an_operator_that_outgrows_its_work_is_refused(monkeypatch):
    monkeypatch.setattr("qcftp_qiskit.samplers.metts.pilot._effort", lambda aim: 1e-4)
    monkeypatch.setattr("qcftp_qiskit.samplers.metts.pilot._EFFORT_FOR_ADVICE", 1e-4)
    with pytest.raises(InputError, match=r"outgrows .* Use beta=0\.\d+"):
        prepare_gibbs("heisenberg size=14", 5, **METTS)


def test_commands_export_count_and_draw_it(qcftp, tmp_path):
    job = ("transverse-field-ising size=5", "--beta", 1, "--method", "metts", "--samples", 30)
    status, output, _ = qcftp("sample", *job, "--plot", "samples.png")
    assert status == 0
    assert "ln Z, from the operator" in output
    assert qcftp("export", *job, "--out", "circuits")[0] == 0
    circuit = qasm3.loads((tmp_path / "circuits/harvest.qasm").read_text())
    assert circuit.num_parameters == gibbs_circuits(job[0], 1, **METTS)["harvest"].num_parameters
    _, output, _ = qcftp("depth", *job, "--compare", "--topology", "all-to-all", "--json")
    gates = {row["method"]: row["two_qubit_gates"] for row in json.loads(output)["methods"]}
    assert gates["metts"] < 20 < gates["rejection"]


def test_under_noise_the_circuits_own_error_and_the_operators_are_still_given():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), ["cx"])
    job = {"samples": 20, "max_bond": 1, "backend": AerSimulator(noise_model=noise), **METTS}
    with pytest.warns(AssumptionWarning, match="Even with ideal gates"):
        result = sample_gibbs(transverse_chain(3), 1, **job)
    assert result.certificate.trace_distance_bound is None
    assert agrees(result.log_partition, FreeChain(3, 1).log_partition)
    with pytest.raises(InputError, match="too entangled"):
        sample_gibbs(transverse_chain(3), 1, tolerance=1e-3, **job)
