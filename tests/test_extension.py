"""A new method and a new channel are one class and one line in a registry each."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

from qcftp_qiskit import (
    Certificate,
    Estimate,
    load_hamiltonian,
    plan_gibbs,
    prepare_gibbs,
    resume_gibbs,
    sample_gibbs,
    stream_gibbs,
    verify_gibbs,
)
from qcftp_qiskit.circuits.program import Part, Stage, channel_stage
from qcftp_qiskit.planning.channels.protocol import TrueChannel
from qcftp_qiskit.planning.channels.registry import CHANNELS
from qcftp_qiskit.planning.plan import Plan, Temperature
from qcftp_qiskit.samplers.loop import Draws
from qcftp_qiskit.samplers.per_shot import Conclusion, PerShotMethod, measured_bases
from qcftp_qiskit.samplers.registry import METHODS
from tests.references import basis_law, gibbs_state, histogram, trace_distance
from tests.statistics import fits

TILT, BETA, WIDE = 0.7, 0.5, 70
TOY = {"method": "tilted", "seed": 1}


def chain(size):
    """The qubits in the order in which they are joined."""
    return np.random.default_rng(size).permutation(size).tolist()


def tilted_chain(size):
    """Fields of length 1, tilted from Z, behind a CZ on each bond. The terms do not commute."""
    order, terms = chain(size), [("", [], 2.0)]
    for place, qubit in enumerate(order):
        beside = order[max(place - 1, 0) : place] + order[place + 1 : place + 2]
        terms.append(("Z", [qubit], -np.cos(TILT)))
        terms.append(("X" + "Z" * len(beside), [qubit, *beside], -np.sin(TILT)))
    return SparsePauliOp.from_sparse_list(terms, size)


def entangler(size):
    circuit, order = QuantumCircuit(size), chain(size)
    circuit.cz(order[:-1], order[1:])
    return circuit


@dataclass(frozen=True, eq=False, kw_only=True)
class TiltedPlan(Plan):
    tilts: np.ndarray


class Tilted(PerShotMethod):
    """For `tilted_chain`: a coin turns each spin over. Rounded angles give it a bias."""

    name = "tilted"
    stores_rows = True
    step = 1 / 16

    def plan(self, request, traits):
        problem, qubits = request.problem, tuple(range(request.problem.num_qubits))
        circuit = QuantumCircuit(len(qubits))
        for qubit in qubits:
            circuit.ry(Parameter(f"turn_{qubit:03}"), qubit)
        parts = Part(circuit, qubits), Part(entangler(len(qubits)), qubits)
        unknown = Certificate({"rows": 1.0}, ())
        return TiltedPlan(
            problem=problem,
            samples=request.samples,
            method=self.name,
            traits=traits,
            setup={},
            temperatures=tuple(Temperature(beta=b, certificate=unknown) for b in problem.betas),
            bases=measured_bases(request, Stage("preparation", qubits, 0, parts), square=False),
            tilts=np.full(len(qubits), TILT),
        )

    def draw(self, plan, position, samples, seed):
        coins = [
            np.random.default_rng([seed, position, k]).random(len(plan.tilts)) for k in samples
        ]
        down = np.array(coins) < 1 / (1 + np.exp(2 * plan.temperatures[position].beta))
        exact = plan.tilts + np.pi * down
        rows = self.step * np.round(exact / self.step)
        return Draws(rows, {"distance": np.sqrt(1 - np.prod(np.cos((rows - exact) / 2) ** 2, 1))})

    def conclude(self, plan, position, arrays):
        planned = plan.temperatures[position]
        certificate = replace(planned.certificate, terms={"rows": arrays["distance"].mean()})
        log_z = Estimate(plan.num_qubits * np.log(2 * np.cosh(planned.beta)), 0.0, 0.0)
        return Conclusion(certificate, ("ln Z is from a formula.",), {"log_partition": log_z})

    def compared_plans(self, request, traits):
        return {self.name: self.plan(replace(request, method=self.name), traits)}

    def encode(self, plan):
        return {"tilts": plan.tilts}

    def decode(self, common, details, programs):
        return TiltedPlan.extending(common, **details)


class PartialSwap(TrueChannel):
    """For H = −Z: half a swap with a bath qubit at the same temperature."""

    name = "partial-swap"

    def stages(self, beta):
        circuit = QuantumCircuit(3)
        circuit.ry(2 * np.arctan(np.exp(-beta)), 1)
        circuit.cx(1, 2)
        circuit.rxx(np.pi / 4, 0, 1)
        circuit.ryy(np.pi / 4, 0, 1)
        return (channel_stage(circuit, [0]),)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(METHODS, Tilted.name, Tilted())
    monkeypatch.setitem(CHANNELS, PartialSwap.name, PartialSwap)


def undoing(size):
    """After it, each qubit shows its coin."""
    circuit = entangler(size)
    circuit.ry(-TILT, range(size))
    return circuit


def bits_of(result):
    return result.bit_array.to_bool_array("little")


def test_a_toy_channel_samples_and_is_stored(tmp_path):
    options = {"samples": 10_000, "seed": 1, "channel": "partial-swap", "run_dir": tmp_path}
    result = sample_gibbs("- Z0", 0.5, **options)
    assert result.setup["channel"] == "partial-swap"
    for beta, expected in ((0.5, True), (0.4, False)):
        law = basis_law(gibbs_state(load_hamiltonian("- Z0"), beta), result.basis)
        assert fits(histogram(result), law) == expected
    assert verify_gibbs(tmp_path)


def test_the_toys_bound_covers_the_distance_of_its_circuits_from_the_gibbs_state():
    hamiltonian = tilted_chain(4)
    ensemble = prepare_gibbs(hamiltonian, BETA, samples=2000, **TOY)
    rows, counts = np.unique(ensemble.parameter_values, axis=0, return_counts=True)
    states = np.array([Statevector(ensemble.circuit.assign_parameters(row)) for row in rows])
    levels, vectors = np.linalg.eigh(hamiltonian.to_matrix())
    shares = abs(states @ vectors.conj()) ** 2
    energies = np.round(shares @ levels)
    misses = np.sqrt((shares * (np.round(levels) != energies[:, None])).sum(axis=1))
    weights, exact = np.exp(-BETA * energies), gibbs_state(hamiltonian, BETA)
    distance = trace_distance(states.T * weights @ states.conj() / weights.sum(), exact)
    bound = ensemble.certificate.trace_distance_bound
    assert len(rows) == 16 and 0 < distance < bound
    assert bound == pytest.approx(misses @ counts / 2000, rel=1e-3)
    assert trace_distance(ensemble.density_matrix().data, exact) < 0.06


@pytest.mark.parametrize("backend", ["aer", "aer:shots", StatevectorSampler()])
def test_a_narrow_toy_follows_the_gibbs_law(backend):
    hamiltonian = tilted_chain(3)
    result = sample_gibbs(hamiltonian, BETA, samples=3000, basis="XZX", backend=backend, **TOY)
    for beta, expected in ((BETA, True), (0.3, False)):
        assert fits(histogram(result), basis_law(gibbs_state(hamiltonian, beta), "XZX")) == expected


def test_a_wide_toy_gives_estimates_under_its_revised_certificate():
    hamiltonian = tilted_chain(WIDE)
    result = sample_gibbs(hamiltonian, BETA, samples=200, **TOY)
    ensemble = prepare_gibbs(hamiltonian, BETA, samples=200, **TOY)
    bound = result.certificate.trace_distance_bound
    assert bound == ensemble.certificate.trace_distance_bound
    assert result.energy.bias_bound == pytest.approx(
        2 * bound * (abs(hamiltonian.coeffs).sum() - 2)
    )
    assert abs(result.energy.mean - 2 + WIDE * np.tanh(BETA)) < 4 * result.energy.stderr < 4
    assert result.log_partition.mean == pytest.approx(WIDE * np.log(2 * np.cosh(BETA)) - 2 * BETA)
    assert result.notes == ensemble.notes == ("ln Z is from a formula.",)
    assert "Schmidt values" in result.certificate.assumptions[-1]
    assert ensemble.circuit.count_ops() == {"ry": WIDE, "cz": WIDE - 1}


@pytest.mark.parametrize(
    ("backend", "wrong"),
    [
        ("aer", (0, 0.001)),
        (AerSimulator(method="matrix_product_state"), (0, 0.001)),
        ("fake:kingston", (0.005, 0.1)),
    ],
)
def test_a_wide_toys_shots_run_the_ensembles_rows(backend, wrong):
    hamiltonian, job = tilted_chain(WIDE), {"samples": 40, **TOY}
    result = sample_gibbs(hamiltonian, BETA, then=undoing(WIDE), backend=backend, **job)
    coins = prepare_gibbs(hamiltonian, BETA, **job).parameter_values > np.pi
    assert wrong[0] <= np.mean(bits_of(result) != coins) < wrong[1]
    noisy = backend != "aer"
    assert (result.certificate.trace_distance_bound is None) == noisy
    assert (result.energy.bias_bound is None) == noisy
    assert result.log_partition.bias_bound < 1e-12


def test_a_wide_toy_is_planned_compared_and_exported(qcftp, tmp_path):
    hamiltonian = tilted_chain(WIDE)
    plan = plan_gibbs(hamiltonian, BETA, samples=100, backend="fake:kingston", **TOY)
    assert plan["certificate"]["withheld"]
    assert plan["circuits"]["harvest"]["two_qubit_gates"] == WIDE - 1
    assert plan["shots"] >= 100 * len(plan["circuits"]) and plan["jobs"] == 1

    def source(size):
        terms = tilted_chain(size).to_list()
        (tmp_path / "h.txt").write_text("".join(f"{c.real} {label}\n" for label, c in terms))
        return "h.txt", "--beta", BETA, "--samples", 5, "--method", "tilted", "--json"

    index = json.loads(qcftp("export", *source(WIDE), "--seed", 1, "--out", "out")[1])
    ensemble = prepare_gibbs(hamiltonian, BETA, samples=5, **TOY)
    assert np.array_equal(np.load(tmp_path / "out/angles.npy"), [ensemble.parameter_values])
    assert index["certificates"] == [ensemble.certificate.to_dict()]
    with (tmp_path / "out/harvest.qpy").open("rb") as file:
        assert qpy.load(file)[0].num_parameters == WIDE
    report = json.loads(qcftp("depth", *source(2), "--compare", "--topology", "all-to-all")[1])
    [own] = [row for row in report["methods"] if row["method"] == "tilted"]
    assert own["t_count"] > 20 * own["shots"]


def test_a_wide_toy_is_killed_and_resumes_where_rounding_differs(monkeypatch, tmp_path):
    monkeypatch.setattr("qcftp_qiskit.samplers.per_shot._MOST_SAMPLES", 64)
    hamiltonian, job = tilted_chain(WIDE), {"samples": 80, **TOY}
    whole = sample_gibbs(hamiltonian, BETA, **job)

    def kill(progress):
        if progress.shots > 64 * whole.shots / 80:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sample_gibbs(hamiltonian, BETA, run_dir=tmp_path, callback=kill, **job)
    assert not verify_gibbs(tmp_path).differences
    monkeypatch.setattr(Tilted, "step", Tilted.step + 1e-12)
    resumed = resume_gibbs(tmp_path)
    assert resumed.bit_array == whole.bit_array and resumed.certificate == whole.certificate
    assert verify_gibbs(tmp_path)
    for name in ("rows.bin", "arrays.npz"):
        content = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(content[:200] + bytes([content[200] ^ 1]) + content[201:])
        assert f"{name} is damaged" in verify_gibbs(tmp_path).differences[0]
        (tmp_path / name).write_bytes(content)


def test_small_batches_leave_in_whole_chunks_and_are_mitigated(monkeypatch):
    monkeypatch.setattr("qcftp_qiskit.samplers.per_shot._MOST_SAMPLES", 256)
    chunks = stream_gibbs(tilted_chain(2), [BETA, 1], samples=1100, **TOY)
    assert [chunk.bit_array.num_shots for chunk in chunks] == [1024, 76] * 2
    noisy = {"backend": "fake:kingston", "copies": 2, "mitigate": True, "samples": 2000}
    energy = sample_gibbs(tilted_chain(2), 3, **noisy, **TOY).mitigated.energy
    assert abs(energy.mean - 2 + 2 * np.tanh(3)) < 4 * energy.stderr < 0.15


def test_a_toy_runs_on_ibms_service(standin, tmp_path):
    job = {"samples": 60, **TOY}
    paid = {"backend": "ibm:lagos", "max_shots": 10_000, "run_dir": tmp_path}
    result = sample_gibbs(tilted_chain(2), BETA, then=undoing(2), **paid, **job)
    coins = prepare_gibbs(tilted_chain(2), BETA, **job).parameter_values > np.pi
    assert np.mean(bits_of(result) != coins) < 0.1 < coins.mean()
    assert verify_gibbs(tmp_path)
