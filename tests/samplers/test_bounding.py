"""The bounding method from end to end, against dense matrices, enumeration and closed forms."""

import hashlib
import itertools
import math
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from benchmarks.bounding import (
    CRITICAL_BETA,
    KAUFMAN,
    against_exact_solutions,
    toric_code_exactly,
    torus,
)
from benchmarks.models import plan_of
from qcftp_qiskit import (
    IncompleteRunError,
    InputError,
    load_run,
    plan_gibbs,
    prepare_gibbs,
    resume_gibbs,
    sample_gibbs,
    stream_gibbs,
    verify_gibbs,
)
from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.cftp.bounding.single_bit import SingleBitChain
from qcftp_qiskit.circuits.program import OUTCOME
from qcftp_qiskit.errors import BoundsDoNotMeetError
from qcftp_qiskit.samplers.bounding import frames, ladder
from qcftp_qiskit.samplers.loop import drain
from qcftp_qiskit.samplers.registry import method_named
from tests.commuting_models import diagonal_levels, glass, rotated_model, three_spin_ferromagnet
from tests.references import (
    basis_law,
    gibbs_state,
    histogram,
    ising_ring,
    stabiliser_model,
    trace_distance,
)
from tests.statistics import SIGNIFICANCE, fits


def bounding(hamiltonian, beta, **options):
    return sample_gibbs(hamiltonian, beta, **{"method": "bounding", "seed": 1} | options)


def average_state(hamiltonian, beta, samples):
    ensemble = prepare_gibbs(hamiltonian, beta, method="bounding", samples=samples, seed=1)
    return ensemble.density_matrix().data


def close_to_sampling_error(state, exact, samples):
    """A mean of pure states is off by (1 − purity)/samples in squared norm, on average."""
    return np.linalg.norm(state - exact) ** 2 < 6 * (1 - np.linalg.norm(exact) ** 2) / samples


def assert_covers(result, log_partition, energy, heat_capacity):
    entropy = log_partition + result.beta * energy
    exact = dict(locals())
    for name in ("log_partition", "energy", "heat_capacity", "entropy"):
        estimate = getattr(result, name)
        assert abs(estimate.mean - exact[name]) <= 4 * estimate.stderr + estimate.bias_bound, name


def enumerated(hamiltonian, beta):
    levels, degeneracies = diagonal_levels(hamiltonian)
    weights = degeneracies * np.exp(-beta * (levels - levels[0]))
    law = weights / weights.sum()
    energy = law @ levels
    return (
        math.log(weights.sum()) - beta * levels[0],
        energy,
        beta**2 * law @ (levels - energy) ** 2,
    )


@pytest.mark.parametrize("frustrated", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_circuits_average_to_the_gibbs_state(seed, frustrated):
    size = 2 + seed % 4
    model = rotated_model(seed, size, frustrated=frustrated)
    state, exact = average_state(model, 0.6, 30_000), gibbs_state(model, 0.6)
    assert close_to_sampling_error(state, exact, 30_000)
    assert not close_to_sampling_error(state, gibbs_state(model, 0.8), 30_000)
    basis = "".join(np.random.default_rng(seed).choice(list("XYZ"), size))
    result = bounding(model, 0.6, basis=basis, samples=4000)
    assert fits(histogram(result), basis_law(exact, basis))
    for label, estimate in result.terms.items():
        value = np.trace(exact @ SparsePauliOp(label).to_matrix()).real
        assert estimate.mean == pytest.approx(value, abs=4.5 * estimate.stderr)
    assert len(result.terms) == len(model)


def test_every_basis_has_its_law():
    model = rotated_model(3, 2, frustrated=True)
    for seed, letters in enumerate(itertools.product("XYZ", repeat=2)):
        result = bounding(model, 0.8, basis="".join(letters), samples=3000, seed=seed)
        assert fits(histogram(result), basis_law(gibbs_state(model, 0.8), result.basis))


@pytest.mark.parametrize("way", ["right", "fresh numbers", "where they met"])
def test_the_wrong_ways_show_in_the_circuits_state(way, monkeypatch):
    def passage(chain, key, sample):
        if way == "where they met":
            return chain.run(key, sample, 500, until_met=True)
        tries = (chain.run(key + k * (way != "right"), sample, 2**k) for k in range(20))
        return next(each for each in tries if each.met)

    def draw(chain, key, first, count, depth):
        states = [passage(chain, key, first + k).state for k in range(count)]
        return np.array(states) == 1, np.ones(count, int)

    monkeypatch.setattr(SingleBitChain, "draw", draw)
    model = SparsePauliOp(["XXI", "IXX", "XIX", "IIX"], [-1, -1, 0.5, -0.4])
    state = average_state(model, 0.7, 20_000)
    assert close_to_sampling_error(state, gibbs_state(model, 0.7), 20_000) == (way == "right")


def test_frame_bits_that_flip_no_term_must_be_drawn(monkeypatch):
    model = SparsePauliOp(["IXXXX", "IZZZZ"], [-1, -1])
    exact = gibbs_state(model, 1)
    assert close_to_sampling_error(average_state(model, 1, 5000), exact, 5000)
    monkeypatch.setattr(frames, "fill_bits", lambda bits, *_: bits.fill(False))
    assert trace_distance(average_state(model, 1, 5000), exact) > 0.5


def test_a_small_glass_matches_enumeration():
    model = glass(4, 1)
    result = bounding(model, 0.3, samples=10_000)
    levels, degeneracies = diagonal_levels(model)
    labels = result.to_dict()["results"][0]["labels"]
    seen = dict(zip(labels["energies"], labels["counts"], strict=True))
    counts = [seen.pop(level, 0) for level in levels]
    assert not seen
    energies = model.to_matrix(sparse=True).diagonal().real[result.bit_array.array @ [256, 1]]
    assert counts == [(energies == level).sum() for level in levels]
    for beta in (0.3, 0.32):
        weights = degeneracies * np.exp(-beta * levels)
        assert fits(counts, weights / weights.sum()) == (beta == 0.3)
    assert_covers(result, *enumerated(model, 0.3))
    assert result.setup["channel"] == "single-bit chain"


def test_the_critical_torus_matches_kaufman():
    result = bounding(torus(8), CRITICAL_BETA, samples=4000, thermodynamics=True)
    assert_covers(result, *(64 * value for value in KAUFMAN[8]))
    assert result.log_partition.stderr < 0.06
    assert result.shots == 4000
    assert 0 < result.certificate.trace_distance_bound < 1e-12


def test_the_toric_code_matches_its_closed_form():
    for result in bounding("toric-code size=6x6", [3, 0.3, 1], thermodynamics=True):
        assert_covers(result, *toric_code_exactly(6, result.beta))


@pytest.mark.parametrize("beta", [0, 1e-320, 1e-9, 20, 1e9])
def test_extreme_temperatures(beta):
    model = SparsePauliOp(["ZZI", "IZZ", "ZIZ", "III"], [-1, -1, -0.5, 3])
    log_partition, energy, heat_capacity = enumerated(model, beta)
    assert_covers(bounding(model, beta), log_partition, energy, heat_capacity)


def test_a_constant_is_the_mixed_state():
    result = bounding(SparsePauliOp("II", 2), 1, basis="XY")
    assert fits(histogram(result), [0.25] * 4)
    assert result.log_partition.mean == pytest.approx(math.log(4) - 2)


def test_the_ladders_errors_match_its_scatter():
    model = ising_ring(10)
    plan = plan_of(model, 1.5, method="bounding")
    runs = [list(ladder.climb(plan.sampler, plan.ladder, 100, (seed,)))[-1] for seed in range(200)]
    means, errors = np.transpose(runs)
    assert len(plan.ladder) > 2
    assert means.std() == pytest.approx(errors.mean(), rel=0.15)
    assert means.mean() == pytest.approx(enumerated(model, 1.5)[0], abs=4 * means.std() / 200**0.5)


def test_above_62_qubits_the_ladder_runs_only_on_request():
    assert bounding("ising size=62", 0.2, samples=5).log_partition
    for result in bounding("ising size=63", [0.2, 0.3], samples=5):
        assert result.heat_capacity
        assert result.log_partition is result.entropy is result.free_energy is None


def test_frames_do_not_depend_on_threads_or_on_how_many_are_drawn():
    plan = plan_of(torus(6), 0.4, method="bounding")
    draw = partial(plan.sampler.draw, 0.4, plan.targets[0].pilots)
    one, three, fewer = (
        np.concatenate([piece.bits for piece in draw(count, (5,), threads=threads)])
        for count, threads in [(5000, 1), (5000, 3), (1500, 2)]
    )
    assert np.array_equal(one, three)
    assert np.array_equal(one[:1500], fewer)


def test_a_seed_keeps_its_frames():
    """Stored runs keep no frames, so a change here would make them impossible to replay."""
    digest = hashlib.sha256()
    models = [torus(4), "toric-code size=3x3", three_spin_ferromagnet(6, 40, 0), glass(3, 0)]
    for model in [*models, stabiliser_model()]:
        plan = plan_of(model, 0.25, method="bounding")
        stream = frames.sample_stream(7, plan.stream_key(0))
        for piece in plan.sampler.draw(0.25, plan.targets[0].pilots, 20, stream):
            digest.update(piece.bits.tobytes())
    assert digest.hexdigest()[:16] == "cc3884306d0d8ee4"


def test_chunks_and_progress():
    seen = []
    options = {"method": "bounding", "samples": 2500, "seed": 1, "callback": seen.append}
    chunks = list(stream_gibbs(ising_ring(5), [0.5, 0.5], **options))
    assert [chunk.bit_array.num_shots for chunk in chunks] == [1024, 1024, 452] * 2
    assert chunks[0].bit_array != chunks[3].bit_array
    fractions = [each.fraction for each in seen]
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1], seen[-1].shots) == (0, 1, 5000)


def test_a_stopped_run_resumes_to_the_same_result(tmp_path):
    options = {"samples": 300, "observable": "X0 X1 X2", "basis": "ZYZ"}
    whole = bounding(stabiliser_model(), [0.3, 1], **options)
    with pytest.raises(IncompleteRunError):
        bounding(stabiliser_model(), [0.3, 1], **options, max_shots=950, run_dir=tmp_path / "run")
    resumed = resume_gibbs(tmp_path / "run", max_shots=1200)
    for each in (resumed, load_run(tmp_path / "run")):
        assert each[1].bit_array == whole[1].bit_array
        assert (each[1].log_partition, each[1].terms) == (whole[1].log_partition, whole[1].terms)
    assert verify_gibbs(tmp_path / "run").verified


def test_the_forecast_is_one_shot_a_sample():
    assert plan_gibbs("toric-code size=3x3", 1, method="bounding")["shots_per_sample"] == 1


class FaultyDevice(ExactAer):
    """Flips each outcome bit with probability ``error``, and counts its trips."""

    traits = Traits("faulty", noisy=True, queued=True)
    error, trips = 0.0, 0

    def run(self, batches, journal):
        self.trips += 1
        for batch, shots in zip(batches, super().run(batches, journal), strict=True):
            rng, rows = np.random.default_rng(batch.index), shots.columns[OUTCOME]
            faults = rng.random((len(rows), batch.program.num_qubits)) < self.error
            flips = np.packbits(faults, axis=1, bitorder="little")[:, ::-1]
            yield replace(shots, columns={OUTCOME: rows ^ flips})


def on_device(hamiltonian, betas, error):
    device = FaultyDevice()
    device.error = error
    plan = plan_of(hamiltonian, betas, device.traits, method="bounding", samples=3000)
    results = drain(method_named(plan.method).open_loop(plan, device, seed=1).stream())
    assert device.trips == 1
    return results


def test_under_noise_the_terms_are_measured():
    for result in on_device("cluster lattice=ring size=10", [0.5, 1], 0.05):
        damped = -10 * math.tanh(result.beta) * 0.9**3
        assert result.energy.mean == pytest.approx(damped, abs=4 * result.energy.stderr)
        assert result.certificate.trace_distance_bound is result.energy.bias_bound is None
        low, high = result.noise["wrong_terms"]["interval"]
        assert abs((low + high) / 2 - (1 - 0.9**3) / 2) < high - low < 0.02
        assert result.heat_capacity


@pytest.mark.parametrize("model", [stabiliser_model(), glass(3, 1)], ids=["mixed", "one basis"])
def test_a_faultless_device_agrees_with_every_frame(model):
    (result,) = on_device(model, 0.3, 0)
    assert result.noise["impossible_outcomes"]["estimate"] == 0
    assert result.energy.mean == pytest.approx(bounding(model, 0.3, samples=3000).energy.mean)


def test_a_cold_glass_is_refused_with_a_beta_that_works():
    with pytest.raises(BoundsDoNotMeetError, match="frustrated") as refusal:
        bounding(glass(10, 1), 2)
    advice = float(re.findall(r"beta.([\d.]*\d)", str(refusal.value))[-1])
    assert 0.3 <= advice < 0.6
    assert bounding(glass(10, 1), advice, samples=3, seed=2).samples == 3


def test_a_ladder_that_stalls_gives_no_ln_z_beyond(monkeypatch):
    def pilots_at(sampler, beta, honest=ladder.pilots_at):
        return 0 if beta > 0.25 else honest(sampler, beta)

    monkeypatch.setattr(ladder, "pilots_at", pilots_at)
    with pytest.warns(UserWarning, match="no ln Z"):
        warm, cold = bounding(torus(6), [0.2, 2], samples=10)
    assert warm.log_partition
    assert cold.log_partition is None
    with pytest.raises(BoundsDoNotMeetError, match="ladder"):
        bounding(torus(6), 2, thermodynamics=True)


def test_terms_that_do_not_commute_are_named():
    with pytest.raises(InputError, match=r"'Z0 Z1' and 'X1' do not"):
        bounding("Z0 Z1 + Z0 + X1", 1)


def test_tori_codes_and_a_glass_match_their_exact_solutions():
    data = against_exact_solutions(quick=True)
    rows = data["ising"] + data["toric_code"]
    assert all(abs(row[key]) < 4 for row in rows for key in row if key.endswith("off by"))
    assert data["bicycle_code"]["logical_operators"] == 24
    assert data["bicycle_code"]["largest_mean"] < 4.5 / 200**0.5
    assert data["glass"]["p_value_of_4x4"] > SIGNIFICANCE
