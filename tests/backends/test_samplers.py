"""Shots through the Sampler interface are independent, whatever Aer does with its seeds."""

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2

from qcftp_qiskit import InputError, sample_gibbs
from qcftp_qiskit.backends.protocol import Batch, MemoryJournal, Shots
from qcftp_qiskit.circuits.program import START
from tests.backends.programs import (
    coins,
    listed,
    resolve,
    run_one,
    tally,
    transition,
    transition_distribution,
)
from tests.references import transverse_chain
from tests.statistics import fits

BACKENDS = {
    "aer:shots": lambda: ["aer:shots"],
    "simulator": lambda: [AerSimulator(seed_simulator=1)],
    "seeded sampler": lambda: [SamplerV2(seed=1)],
    "statevector": lambda: [StatevectorSampler(seed=1)],
    "backend sampler": lambda: [BackendSamplerV2(backend=AerSimulator())],
    "two at once": lambda: ["aer:shots", SamplerV2(seed=1)],
}


class Wrapper(BaseSamplerV2):
    """A sampler that we cannot seed."""

    def __init__(self, seed):
        self.seed = seed

    def run(self, pubs, *, shots=None):
        return StatevectorSampler(seed=self.seed).run(pubs, shots=shots)


def shared_stretches(first, second):
    """How many runs of four outcomes the two have in common, at any offset."""
    views = (np.lib.stride_tricks.sliding_window_view(each, 4) for each in (first, second))
    return len(set.intersection(*({tuple(row) for row in view} for view in views)))


@pytest.mark.parametrize("name", BACKENDS)
def test_every_stretch_of_a_batch_follows_the_law(name):
    shots, law = run_one(resolve(*BACKENDS[name]()), transition(), 4000), transition_distribution()
    assert fits(tally(shots), law)
    assert fits(tally(shots, rows=slice(1000)), law)
    order = np.argsort(shots.columns[START], kind="stable")
    grouped = Shots({name: column[order] for name, column in shots.columns.items()}, 4000)
    assert not fits(tally(grouped, rows=slice(1000)), law)


@pytest.mark.parametrize("name", ["aer:shots", "seeded sampler", "statevector"])
def test_neighbouring_seeds_share_no_shots(name):
    backend = resolve(*BACKENDS[name]())
    first, second = (run_one(backend, coins(), 3000, seed).columns[START] for seed in (1, 2))
    # Shots are shuffled, so shared ones would show as histograms that are too much alike.
    counts = [np.bincount(each, minlength=256) for each in (first, second)]
    assert 180 < ((counts[0] - counts[1]) ** 2 / (counts[0] + counts[1])).sum() < 350
    assert listed([run_one(backend, coins(), 3000, 1)])[0][START] == first.tolist()


def test_aer_itself_shares_shots_between_neighbouring_seeds():
    circuit = resolve("aer:shots").circuit(coins())
    first, second = (
        SamplerV2(seed=seed).run([circuit], shots=200).result()[0].data[START].array.ravel()
        for seed in (1, 2)
    )
    assert shared_stretches(first, second) > 190


def test_a_sampler_that_repeats_itself_is_refused():
    with pytest.raises(InputError, match="same shots on every call"):
        run_one(resolve(Wrapper(seed=1)), coins(), 1000)
    fresh = run_one(resolve(Wrapper(np.random.default_rng(1))), coins(), 1000)
    assert fits(np.bincount(fresh.columns[START] % 16), np.full(16, 1 / 16))


def test_several_backends_get_their_shots_at_random():
    broken = NoiseModel()
    broken.add_all_qubit_readout_error([[0, 1], [0, 1]])
    backend = resolve("aer", AerSimulator(noise_model=broken))
    backend.prepare([coins()])
    (shots,) = backend.run([Batch(0, coins(), 4000, 1)], MemoryJournal("test"))
    marked, share = (shots.columns[START] == 255).astype(int), (1 + 1 / 256) / 2
    law = np.outer([1 - share, share], [1 - share, share])
    assert fits(np.bincount(2 * marked[::2] + marked[1::2]), law)
    assert backend.traits.noisy


def test_a_noise_model_withholds_the_bound_and_shows_in_the_report():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.02, 2), ["cx"])
    noisy, ideal = (
        sample_gibbs("- ZZ - XX", 0.5, samples=200, seed=1, backend=AerSimulator(noise_model=each))
        for each in (noise, None)
    )
    assert noisy.certificate.trace_distance_bound is None
    assert ideal.certificate.trace_distance_bound < 1e-8
    assert ideal.noise is None
    assert 0.01 < noisy.noise["impossible_outcomes"]["interval"][0] < 0.2
    for figure in noisy.noise.values():
        assert figure["interval"][0] <= figure["estimate"] <= figure["interval"][1]


def test_a_simulation_of_days_is_refused():
    with pytest.raises(InputError, match="hours of one core"):
        sample_gibbs(transverse_chain(6), 1, samples=10_000, backend="aer:shots")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"backend": "qasm"}, "Unknown backend"),
        ({"backend": "fake:atlantis"}, "kingston"),
        ({"backend": 3}, "BackendV2"),
        ({"workers": 2}, "no use"),
        ({"backend": "aer:shots", "twirling": True}, "ibm:NAME"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        sample_gibbs("Z0", 1, **options)
