"""Samples from the circuits against exact laws. The same test must reject a wrong temperature."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus, Operator, SparsePauliOp, random_unitary

from qcftp_qiskit import sample_gibbs
from tests.references import (
    basis_law,
    gibbs_state,
    heisenberg_ring,
    histogram,
    ising_ring,
    random_hamiltonian,
    spins,
    stabiliser_model,
    transverse_chain,
)
from tests.statistics import fits

MODELS = {
    "ising ring": (ising_ring(4), 0.5, ["ZZZZ", "XYZZ"]),
    "frustrated ring": (
        spins(5, bonds=[("Z", 1)], fields=[("Z", 0.3 * 2**0.5)], ring=True),
        0.7,
        ["ZZZZZ", "ZZXZY"],
    ),
    "stabiliser": (stabiliser_model(), 0.5, ["ZZZ", "XXX", "YYX"]),
    "heisenberg ring": (heisenberg_ring(4), 0.5, ["ZZZZ", "XXYY"]),
    "transverse chain": (transverse_chain(4), 1.0, ["ZZZZ", "XXXX"]),
    "random 2": (random_hamiltonian(1, 2, constant=1e6), 1.0, ["ZZ", "YX"]),
    "random 3": (random_hamiltonian(2, 3, constant=-5e4), 1.0, ["ZZZ", "YXZ"]),
}
COMMUTING, NON_COMMUTING = (ising_ring(4), 0.5), (transverse_chain(2), 0.7)


def gaussian_bath(omega, beta):
    return np.exp(beta * omega / 2 - omega**2 / 50)


def assert_thermal(hamiltonian, beta, *, samples=40_000, hotter=0.85, **options):
    result = sample_gibbs(hamiltonian, beta, samples=samples, seed=1, **options)
    state, counts = gibbs_state(hamiltonian, beta), histogram(result)
    assert result.certificate.trace_distance_bound <= 1e-3
    assert fits(counts, basis_law(state, result.basis))
    assert not fits(counts, basis_law(gibbs_state(hamiltonian, hotter * beta), result.basis))
    energy = np.trace(state @ hamiltonian.to_matrix()).real
    assert abs(result.energy.mean - energy) < 4.5 * result.energy.stderr
    return result


@pytest.mark.parametrize(
    ("name", "basis"), [(name, basis) for name, model in MODELS.items() for basis in model[2]]
)
def test_models(name, basis):
    hamiltonian, beta, _ = MODELS[name]
    # In a rotated basis a random model is nearly uniform, so the control needs more samples.
    samples = 250_000 if name.startswith("random") else 60_000
    assert_thermal(hamiltonian, beta, basis=basis, samples=samples, hotter=0.8)


@pytest.mark.parametrize("model", [COMMUTING, NON_COMMUTING], ids=["commuting", "non-commuting"])
@pytest.mark.parametrize(
    "options",
    [
        {"acceptance": "heat-bath"},
        {"dilation": "full"},
        {"dilation": "full", "acceptance": "heat-bath"},
        {"moves": "uniform"},
        {"moves": ["X", "0.5 Z0", "Y0 Y1"]},
        {"channel": "davies"},
        {"channel": "davies", "bath": "heat-bath", "dilation": "full"},
        pytest.param({"channel": "davies", "bath": gaussian_bath}, id="own bath"),
        {"method": "cover-time"},
        {"method": "rejection"},
        {"plain": True},
        {"readout": "levels"},
        {"readout": "eigenbasis"},
        {"readout": "qpe", "evolution": "dense"},
    ],
    ids=str,
)
def test_channels_and_methods(model, options):
    assert_thermal(*model, **options)


def test_cover_time_with_one_label_per_level():
    assert_thermal(*COMMUTING, plain=True, method="cover-time", samples=20_000)


@pytest.mark.parametrize("dilation", ["compiled", "full"])
def test_terms_readout(dilation):
    assert_thermal(stabiliser_model(), 0.5, readout="terms", dilation=dilation, basis="XXX")


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize(
    "model", [COMMUTING, (stabiliser_model(), 0.5)], ids=["ring", "stabiliser"]
)
def test_local_davies(model, steps):
    result = assert_thermal(*model, channel="davies", steps=steps)
    assert result.setup["channel"] == "davies-local"


@pytest.mark.parametrize("model", [(ising_ring(3), 0.5), NON_COMMUTING], ids=["ring", "chain"])
def test_dense_davies(model):
    result = assert_thermal(*model, channel="davies", couplings=["X0 + 0.5 Z1", "Y"])
    assert result.setup["channel"] == "davies-dense"


def test_windowed_readout_of_incommensurate_commuting_terms():
    result = assert_thermal(SparsePauliOp(["ZZ", "XX"], [1, 2**0.5]), 0.6, readout="qpe")
    assert result.certificate.terms["evolution"] == 0 < result.certificate.terms["readout"]


def test_more_syndromes_than_a_table_holds():
    """A long chain's bonds are independent, each broken with probability 1/(1 + e^2β)."""
    size, beta = 19, 0.12
    result = sample_gibbs(spins(size, bonds=[("Z", -1)]), beta, samples=20_000, seed=1)
    bits = result.bit_array.to_bool_array()
    broken = np.bincount((bits[:, 1:] != bits[:, :-1]).sum(axis=1), minlength=size)

    def law(beta):
        return np.polynomial.polynomial.polypow([1, np.exp(-2 * beta)], size - 1) / (
            1 + np.exp(-2 * beta)
        ) ** (size - 1)

    assert fits(broken, law(beta))
    assert not fits(broken, law(0.85 * beta))


def replacement_channel(state):
    """Kraus operators that, one time in two, replace the input by ``state``."""
    values, vectors = np.linalg.eigh(state)
    inputs = np.eye(len(state))
    pairs = zip(values, vectors.T, strict=True)
    replace = [np.sqrt(p / 2) * np.outer(out, row) for p, out in pairs for row in inputs]
    return [inputs / np.sqrt(2), *replace]


@pytest.mark.parametrize(
    "hamiltonian", [SparsePauliOp(["ZZ", "XX"], [-1, 0.5]), NON_COMMUTING[0]], ids=["exact", "qpe"]
)
def test_own_kraus_channel_that_fixes_the_gibbs_state(hamiltonian):
    kraus = replacement_channel(gibbs_state(hamiltonian, 0.7))
    assert_thermal(hamiltonian, 0.7, channel=kraus)


def test_own_circuit_is_sampled_but_not_called_thermal():
    circuit = QuantumCircuit(2)
    circuit.ry(2 * np.arcsin(0.3**0.5), 1)
    circuit.swap(0, 1)
    result = sample_gibbs("- Z0", 1.0, channel=circuit, samples=20_000, seed=1)
    assert result.certificate.trace_distance_bound is None
    assert "not thermal" in result.certificate.withheld
    assert result.entropy is None
    assert fits(histogram(result), [0.7, 0.3])
    assert not fits(histogram(result), [0.68, 0.32])


def test_own_channel_as_a_qiskit_object():
    hamiltonian = SparsePauliOp("Z", -1)
    channel = Kraus(replacement_channel(gibbs_state(hamiltonian, 0.7)))
    assert_thermal(hamiltonian, 0.7, channel=channel, steps=2)


def test_povm_as_operators_and_as_a_circuit():
    hamiltonian, beta = NON_COMMUTING
    unitary = random_unitary(8, seed=1)
    circuit = QuantumCircuit(3, 2)
    circuit.unitary(unitary, range(3))
    circuit.measure([2, 0], [0, 1])
    rows = Operator(unitary).data[:, :4]
    outcomes = (np.arange(8) >> 2) + 2 * (np.arange(8) & 1)
    effects = [rows[outcomes == k].conj().T @ rows[outcomes == k] for k in range(4)]

    def law(beta):
        return [np.trace(effect @ gibbs_state(hamiltonian, beta)).real for effect in effects]

    for povm in (effects, circuit):
        result = sample_gibbs(hamiltonian, beta, povm=povm, samples=100_000, seed=1)
        assert result.basis is None
        assert fits(histogram(result), law(beta))
        assert not fits(histogram(result), law(0.7 * beta))


def test_each_temperature_of_a_sweep():
    hamiltonian, betas = transverse_chain(3), [1.2, 0.3, 0.6]
    sweep = sample_gibbs(hamiltonian, betas, samples=40_000, seed=1)
    assert [result.beta for result in sweep] == betas
    for result in sweep:
        assert fits(histogram(result), basis_law(gibbs_state(hamiltonian, result.beta), "ZZZ"))
        hotter = gibbs_state(hamiltonian, 0.7 * result.beta)
        assert not fits(histogram(result), basis_law(hotter, "ZZZ"))


@pytest.mark.parametrize("options", [{"dilation": "full"}, {"channel": "davies-local"}], ids=str)
def test_sweep_whose_circuits_depend_on_the_temperature(options):
    for result in sample_gibbs(ising_ring(4), [0.2, 0.6], samples=20_000, seed=1, **options):
        assert fits(histogram(result), np.diag(gibbs_state(ising_ring(4), result.beta)).real)
        assert not fits(histogram(result), np.diag(gibbs_state(ising_ring(4), 0.4)).real)


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "options"),
    [
        (ising_ring(4), 0, {}),
        (transverse_chain(3), 0, {}),
        (ising_ring(4), 1000, {}),
        (ising_ring(4), 1000, {"channel": "davies"}),
        (transverse_chain(3), 1000, {"readout": "levels"}),
        (SparsePauliOp("II", 3), 1, {}),
    ],
)
def test_extreme_temperatures(hamiltonian, beta, options):
    result = sample_gibbs(hamiltonian, beta, samples=4000, seed=1, **options)
    assert result.certificate.trace_distance_bound <= 1e-3
    assert fits(histogram(result), np.diag(gibbs_state(hamiltonian, beta)).real)
    assert np.isfinite([result.log_partition.mean, result.entropy.mean]).all()


def test_shot_by_shot_simulation():
    assert_thermal(
        SparsePauliOp(["ZZ", "XX"], -1), 0.5, backend="aer:shots", samples=2500, hotter=0.6
    )


def test_successive_samples_are_independent():
    hamiltonian, beta = SparsePauliOp(["ZI", "IZ"], [-1, -0.5]), 0.6
    law = np.diag(gibbs_state(hamiltonian, beta)).real
    values = sample_gibbs(hamiltonian, beta, samples=100_000, seed=1).bit_array.array.ravel()
    assert fits(np.bincount(4 * values[::2] + values[1::2]), np.outer(law, law))
    blocks = np.sort(values.reshape(-1, 4)).ravel()
    assert not fits(np.bincount(4 * blocks[::2] + blocks[1::2], minlength=16), np.outer(law, law))
