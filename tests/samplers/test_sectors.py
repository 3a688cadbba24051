"""Samples of one sector follow its Gibbs state, through every channel and method that keeps it."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

from benchmarks.models import hydrogen, plan_of
from qcftp_qiskit import lattice_model, sample_gibbs
from qcftp_qiskit.backends.exact.blocks import Instrument, block_distribution, start_probabilities
from qcftp_qiskit.backends.exact.distributions import whole_circuit_distribution
from qcftp_qiskit.backends.exact.stabilizer import sector_distribution
from tests.references import basis_law, gibbs_state, histogram, ising_ring, spins
from tests.statistics import fits

pytestmark = pytest.mark.filterwarnings("ignore::qcftp_qiskit.errors.AssumptionWarning")


def hubbard_matrix(sites, interaction=4):
    """From the fermions' own matrices. Qubits 2i and 2i + 1 are the two spins of site i."""
    size = 2 * sites
    lowering = [
        np.kron(np.kron(np.eye(2 ** (size - 1 - mode)), [[0, 1], [0, 0]]), np.diag(signs))
        for mode in range(size)
        for signs in [(-1.0) ** np.bitwise_count(np.arange(2**mode))]
    ]
    hopping = sum(lowering[mode].T @ lowering[mode + 2] for mode in range(size - 2))
    numbers = [each.T @ each for each in lowering]
    return interaction * sum(map(np.matmul, numbers[::2], numbers[1::2])) - hopping - hopping.T


def xxz_chain(size):
    return spins(size, bonds=[("X", 1), ("Y", 1), ("Z", 0.5)])


def sector_weights(matrix, beta, particles):
    inside = np.diag(np.bitwise_count(np.arange(len(matrix))) == particles) * 1.0
    return inside @ scipy.linalg.expm(-beta * matrix) @ inside


def check(result, matrix, beta, particles, basis=None):
    """The control is the same sector, a quarter warmer."""
    basis = basis or "Z" * result.bit_array.num_bits
    state, warmer = (sector_weights(matrix, each, particles) for each in (beta, 0.75 * beta))
    assert fits(histogram(result), basis_law(state / np.trace(state), basis))
    assert not fits(histogram(result), basis_law(warmer / np.trace(warmer), basis))
    energy = np.trace(state @ matrix).real / np.trace(state).real
    assert result.energy.mean == pytest.approx(energy, abs=4 * result.energy.stderr + 0.01)
    assert result.certificate.trace_distance_bound <= 1e-3


@pytest.mark.parametrize("sites", [2, 3])
def test_the_half_filled_hubbard_model_through_trotter_steps(sites):
    model = lattice_model("hubbard", size=sites, interaction=4)
    result = sample_gibbs(model, 1, particles=sites, samples=20_000, seed=1)
    assert "step" in result.setup["readout"]
    check(result, hubbard_matrix(sites), 1, sites)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"basis": "XXYY"},
        {"method": "rejection"},
        {"method": "rejection", "amplify": True},
        {"method": "cover-time"},
        {"channel": "davies"},
        {"readout": "levels", "plain": True},
    ],
    ids=str,
)
def test_an_xxz_chain_at_zero_magnetisation(options):
    result = sample_gibbs(xxz_chain(4), 0.4, particles=2, samples=12_000, seed=1, **options)
    check(result, xxz_chain(4).to_matrix(), 0.4, 2, options.get("basis"))


@pytest.mark.parametrize(
    "options",
    [{}, {"readout": "terms"}, {"dilation": "full"}, {"channel": "davies-dense"}],
    ids=str,
)
def test_diagonal_terms_at_a_fixed_magnetisation(options):
    model = SparsePauliOp(["ZZI", "IIZ"], [-1, 0.5])
    result = sample_gibbs(model, 0.5, particles=1, samples=8000, seed=1, **options)
    check(result, model.to_matrix(), 0.5, 1)


def test_a_cold_molecule_keeps_its_electrons():
    """With one electron it is far above its ground state, which has two."""
    result = sample_gibbs(
        hydrogen(), temperature="300K", energy_unit="hartree", particles=1, seed=1
    )
    states = [1, 2, 4, 8]
    lowest = np.linalg.eigvalsh(hydrogen().to_matrix()[np.ix_(states, states)])[0]
    assert result.energy.mean == pytest.approx(lowest, abs=1e-3)
    assert {bits.count("1") for bits in result.counts} == {1}


def test_the_partition_function_is_the_sectors():
    result = sample_gibbs(xxz_chain(4), 0.5, particles=1, thermodynamics=True, seed=1)
    found = result.log_partition
    exact = math.log(np.trace(sector_weights(xxz_chain(4).to_matrix(), 0.5, 1)).real)
    assert found.mean == pytest.approx(exact, abs=4 * found.stderr + found.bias_bound)
    assert found.stderr < 0.05


@pytest.mark.parametrize(
    ("source", "particles"),
    [("xxz size=3", 0), ("xxz size=3", 3), ("Z0 + Z1 + Z2", 1), ("Z0 Z1", 1), ("Z0", 1)],
)
def test_a_sector_with_one_level_is_uniform(source, particles):
    counts = histogram(sample_gibbs(source, 1, particles=particles, samples=600, seed=1))
    inside = np.bitwise_count(np.arange(len(counts))) == particles
    assert fits(counts, inside / inside.sum())


def test_blocks_equal_whole_circuits():
    for program in plan_of(xxz_chain(3), 0.3, particles=1, tolerance=0.05).programs[:2]:
        blocks = block_distribution(
            program, Instrument.of(program.stages[0], start_probabilities(program))
        )
        whole = whole_circuit_distribution(program).probabilities
        assert blocks.probabilities == pytest.approx(whole, abs=1e-11)


@pytest.mark.parametrize("basis", ["ZZZ", "XXZ"])
def test_frames_follow_the_blocks(basis):
    model = SparsePauliOp(["ZZI", "IIZ"], [-1, 0.5])
    for program in plan_of(model, 1, particles=1, readout="terms", basis=basis).programs:
        instrument = Instrument.of(program.stages[0], start_probabilities(program))
        law = block_distribution(program, instrument).probabilities
        columns = sector_distribution(program).draw(20_000, np.random.default_rng(1))
        cells = np.ravel_multi_index([columns[name] for name in program.registers], law.shape)
        counts = np.bincount(cells, minlength=law.size)
        assert fits(counts, law)
        assert not fits(
            counts, whole_circuit_distribution(replace(program, particles=None)).probabilities
        )


def test_an_ising_ring_too_wide_for_matrices():
    result = sample_gibbs(ising_ring(12), 0.3, particles=6, samples=3000, seed=1)
    strings = np.arange(2**12)
    walls = np.bitwise_count(strings ^ (strings >> 1 | (strings & 1) << 11))
    counts = np.bincount(walls, histogram(result))
    for beta in (0.3, 0.25):
        law = np.bincount(walls, (np.bitwise_count(strings) == 6) * np.exp(-2 * beta * walls))
        assert fits(counts, law / law.sum()) == (beta == 0.3)
    assert {bits.count("1") for bits in result.counts} == {6}


def test_shot_by_shot_simulation_stays_in_the_sector():
    model = SparsePauliOp(["ZZI", "IIZ"], [-1, 0.5])
    result = sample_gibbs(model, 0.5, particles=2, samples=300, seed=1, backend="aer:shots")
    weights = np.diag(sector_weights(model.to_matrix(), 0.5, 2)).real
    assert fits(histogram(result), weights / weights.sum())
    assert not fits(histogram(result), np.diag(gibbs_state(model, 0.5)).real)
