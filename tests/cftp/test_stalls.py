"""Chains that cannot finish raise with the cause, and chains that are merely slow do not."""

import numpy as np
import pytest

from qcftp_qiskit.cftp import CoverTimeCFTP, VoterCFTP
from qcftp_qiskit.errors import StallError
from tests.cftp.streams import ENGINES, Stream, counts_of, distribution_of, with_holds
from tests.statistics import fits

DOWNHILL = np.array([[1, 0, 0], [0.5, 0.4, 0.1], [0, 0.7, 0.3]])


def _feed_long(engine, matrix, start_distribution=None):
    """Feed 12 million pairs. They repeat, which is enough to show which moves exist."""
    pairs = Stream(np.array(matrix, dtype=float), start_distribution).draw(500_000)
    for _ in range(24):
        engine.feed(*pairs)


@pytest.mark.parametrize("num_samples", [1, 10_000])
def test_a_disconnected_chain_lists_its_closed_classes(num_samples):
    matrix = [[0.5, 0, 0.5, 0], [0, 1, 0, 0], [0.5, 0, 0.5, 0], [0.3, 0.3, 0, 0.4]]
    with pytest.raises(StallError, match=r"disconnected.*\{0, 2\}, \{1\}\."):
        _feed_long(VoterCFTP(4, num_samples), matrix)


@pytest.mark.parametrize("period", [2, 3])
def test_a_periodic_chain_gives_its_period(period):
    with pytest.raises(StallError, match=f"period {period} "):
        _feed_long(VoterCFTP(period, 100), np.roll(np.eye(period), 1, axis=1))


@pytest.mark.parametrize("engine_type", ENGINES)
def test_a_label_that_is_never_read_is_named(engine_type):
    with pytest.raises(StallError, match=r"never read.*label 1,"):
        _feed_long(engine_type(3, 100, seed=0), np.full((3, 3), 1 / 3), [0.5, 0, 0.5])


def test_a_label_that_stops_coming_is_named():
    engine = VoterCFTP(2, 1000)
    engine.feed([0, 1], [1, 1])
    with pytest.raises(StallError, match=r"never read.*label 1,"):
        _feed_long(engine, np.full((2, 2), 0.5), [1, 0])


def test_cover_time_finds_a_disconnected_chain():
    with pytest.raises(StallError, match=r"disconnected|out of reach"):
        _feed_long(CoverTimeCFTP(2, 1000, seed=0), np.eye(2))


@pytest.mark.parametrize("num_samples", [1, 10_000])
def test_cover_time_refuses_a_label_out_of_reach(num_samples):
    with pytest.raises(StallError, match=r"out of reach.*voter.*higher temperature"):
        _feed_long(CoverTimeCFTP(3, num_samples, seed=0), DOWNHILL, [0.05, 0.5, 0.45])


def test_cover_time_does_not_sit_out_endless_holds():
    engine = CoverTimeCFTP(2, 10, hold_probabilities=[1 - 1e-12, 0], seed=0)
    with pytest.raises(StallError, match="label 1 is out of reach"):
        engine.feed([0, 1], [1, 0])


def test_the_voter_accepts_an_absorbing_label():
    engine = VoterCFTP(3, 1000)
    Stream(DOWNHILL).finish(engine)
    assert not engine.samples.any()


def test_a_label_that_always_holds_needs_no_pairs():
    engine = VoterCFTP(3, 50_000, hold_probabilities=[1 - 1e-16, 0, 0], seed=0)
    assert engine.pairs_wanted()[0] == 0
    _feed_long(engine, DOWNHILL, [0, 0.5, 0.5])
    assert not engine.samples.any()


def test_every_label_may_nearly_always_hold():
    swap, holds = np.array([[0.0, 1.0], [1.0, 0.0]]), np.array([1 - 1e-9, 1 - 3e-9])
    engine = VoterCFTP(2, 2000, hold_probabilities=holds, seed=0)
    Stream(swap).finish(engine)
    assert fits(counts_of(engine), distribution_of(with_holds(swap, holds)))
    assert not fits(counts_of(engine), [0.5, 0.5])


@pytest.mark.parametrize(("engine_type", "num_samples"), [(VoterCFTP, 150), (CoverTimeCFTP, 2)])
def test_a_slow_chain_finishes(engine_type, num_samples):
    engine = engine_type(2, num_samples, seed=0)
    Stream(np.array([[1 - 1e-5, 1e-5], [1e-5, 1 - 1e-5]])).finish(engine)
    assert len(engine.samples) == num_samples


def test_a_slow_chain_is_not_a_stall_before_any_run_finishes():
    # A walk along 40 labels needs more columns than 12 million pairs give to 3,000 lanes.
    matrix = 0.05 * (np.eye(40, k=1) + np.eye(40, k=-1))
    engine = VoterCFTP(40, 3000)
    _feed_long(engine, matrix + np.diag(1 - matrix.sum(axis=1)))
    assert engine.num_finished == 0
