"""Both engines against laws worked out independently, with biased samplers as controls."""

import numpy as np
import pytest

from qcftp_qiskit.cftp import CoverTimeCFTP, VoterCFTP
from tests.cftp.streams import (
    CIRCULATING,
    ENGINES,
    Stream,
    counts_of,
    distribution_of,
    ising_ring_levels,
    random_chain,
    with_holds,
)
from tests.statistics import fits

RING, RING_STARTS, RING_GIBBS = ising_ring_levels()
RING_SAMPLES = 150_000


@pytest.mark.parametrize("engine_type", ENGINES)
@pytest.mark.parametrize(
    ("matrix", "holds", "num_samples"),
    [
        (np.array([[0.3, 0.7], [0.9, 0.1]]), [0, 0], 200_000),
        (CIRCULATING, [0, 0, 0, 0], 100_000),
        (CIRCULATING, [0.6, 0, 0.3, 0], 40_000),
        (random_chain(9, seed=1), [0] * 9, 20_000),
    ],
    ids=["two labels", "not reversible", "coin first", "nine labels"],
)
def test_samples_are_stationary_and_independent(engine_type, matrix, holds, num_samples):
    engine = engine_type(len(matrix), num_samples, hold_probabilities=holds, seed=1)
    Stream(matrix).finish(engine)
    law = distribution_of(with_holds(matrix, holds))
    assert fits(counts_of(engine), law)
    assert not fits(counts_of(engine), law @ np.roll(np.eye(len(law)), 1, axis=0) / 10 + 0.9 * law)
    for neighbours in (engine.samples.reshape(-1, 2), engine.samples[1:-1].reshape(-1, 2)):
        cells = np.bincount(neighbours @ [len(law), 1], minlength=len(law) ** 2)
        assert fits(cells, np.outer(law, law))


@pytest.mark.parametrize("engine_type", ENGINES)
def test_single_runs_are_exact_when_coins_wait_for_scarce_pairs(engine_type):
    # Redrawing a coin whenever a queue was empty would make label 0 hold far too often.
    matrix, holds = np.array([[0.0, 1.0], [0.6, 0.4]]), [0.5, 0]
    stream, counts = Stream(matrix, [0.2, 0.8]), np.zeros(2)
    for seed in range(600):
        engine = engine_type(2, 1, hold_probabilities=holds, seed=seed)
        while not engine.done:
            engine.feed(*stream.draw(6))
        counts += counts_of(engine)
    assert fits(counts, distribution_of(with_holds(matrix, holds)))
    assert not fits(counts, distribution_of(with_holds(matrix, [0.7, 0])))


def test_cover_time_samples_a_periodic_chain():
    matrix = np.array([[0, 1, 0], [0.3, 0, 0.7], [0, 1, 0]])
    engine = CoverTimeCFTP(3, 50_000, seed=2)
    Stream(matrix).finish(engine)
    assert fits(counts_of(engine), [0.15, 0.5, 0.35])


def test_more_labels_than_a_byte_holds():
    law = np.append(np.full(299, 0.4 / 299), 0.6)
    engine = VoterCFTP(300, 1000)
    Stream(np.tile(law, (300, 1))).finish(engine)
    assert fits(counts_of(engine), law)
    assert not fits(counts_of(engine), law[::-1])


@pytest.fixture(scope="module")
def ring_engine():
    engine = VoterCFTP(3, RING_SAMPLES)
    Stream(RING, RING_STARTS).finish(engine)
    return engine


def _ring_columns(rng, num_runs):
    """One random column for each run, as [run, label]."""
    return (rng.random((num_runs, 3, 1)) > RING.cumsum(axis=1)[:, :-1]).sum(axis=2)


def _compose_until_constant(compose, rng):
    maps, samples = np.tile(np.arange(3), (RING_SAMPLES, 1)), []
    while len(maps):
        maps = compose(maps, _ring_columns(rng, len(maps)))
        is_constant = (maps == maps[:, :1]).all(axis=1)
        samples.append(maps[is_constant, 0])
        maps = maps[~is_constant]
    return np.concatenate(samples)


def composed_forwards(rng):
    return _compose_until_constant(lambda maps, new: np.take_along_axis(new, maps, 1), rng)


def first_to_finish(engine):
    """The quicker half of runs that all start together."""
    return engine.samples[np.argsort(engine.depths, kind="stable")[: engine.num_samples // 2]]


def first_harvested(rng):
    """Algorithm 2 to the letter with n = 1: stop at the first shot whose label has coalesced.

    Pairs beyond a constant column carry over, so a later run can overtake an earlier one.
    """
    maps = np.tile(np.arange(3), (RING_SAMPLES, 1))
    coalesced, queued = np.zeros((2, RING_SAMPLES, 3), int)
    samples = []
    while len(maps):
        runs = np.arange(len(maps))
        starts = rng.choice(3, len(maps), p=RING_STARTS)
        stops = coalesced[runs, starts] > 0
        samples.append(starts[stops])
        queued[runs, starts] += 1
        full = np.flatnonzero(queued.min(axis=1) > 0)
        queued[full] -= 1
        maps[full] = np.take_along_axis(maps[full], _ring_columns(rng, len(full)), 1)
        constant = full[(maps[full] == maps[full, :1]).all(axis=1)]
        coalesced[constant, maps[constant, 0]] = 1
        maps[constant] = np.arange(3)
        maps, coalesced, queued = maps[~stops], coalesced[~stops], queued[~stops]
    return np.concatenate(samples)


def _is_gibbs(samples):
    return fits(np.bincount(samples, minlength=3), RING_GIBBS)


def test_the_ising_ring_is_gibbs(ring_engine):
    assert RING_GIBBS[0] == pytest.approx(0.546, abs=5e-4)
    assert _is_gibbs(ring_engine.samples)


def test_keeping_the_first_to_finish_is_rejected(ring_engine):
    assert not _is_gibbs(first_to_finish(ring_engine))


@pytest.mark.parametrize("mistake", [first_harvested, composed_forwards])
def test_a_mistaken_algorithm_is_rejected(mistake):
    assert not _is_gibbs(mistake(np.random.default_rng(0)))
