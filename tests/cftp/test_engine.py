"""The interface that both engines share."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcftp_qiskit.cftp import CoverTimeCFTP, VoterCFTP, cover_time, queues, voter
from qcftp_qiskit.errors import InputError, QcftpError
from tests.cftp.streams import CIRCULATING, ENGINES, Stream, ising_ring_levels, random_chain

both_engines = pytest.mark.parametrize("engine_type", ENGINES)


def _outcome(engine, starts, ends, cuts=()):
    for piece in zip(np.split(starts, cuts), np.split(ends, cuts), strict=True):
        engine.feed(*piece)
    return engine.samples.tolist(), engine.depths.tolist()


def test_importing_needs_only_numpy():
    code = "import sys, qcftp_qiskit.cftp; print({'qiskit', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@both_engines
@settings(max_examples=20)
@given(
    seed=st.integers(0, 1000),
    num_samples=st.integers(1, 100),
    hold=st.sampled_from([0, 0.5, 0.9]),
    cuts=st.lists(st.integers(0, 3000)).map(sorted),
)
def test_the_cut_into_feeds_does_not_matter(engine_type, seed, num_samples, hold, cuts):
    pairs = Stream(CIRCULATING, seed=seed).draw(40_000)
    whole, cut = (
        engine_type(4, num_samples, hold_probabilities=[hold, 0, 0, hold], seed=seed)
        for _ in range(2)
    )
    assert _outcome(whole, *pairs) == _outcome(cut, *pairs, cuts)


@pytest.mark.parametrize(
    ("engine_type", "module", "switch", "never"),
    [(VoterCFTP, voter, "_SHORTEST_LEAP", 10**9), (CoverTimeCFTP, cover_time, "_FEW_LANES", 0)],
)
def test_shortcuts_for_few_lanes_change_nothing(engine_type, module, switch, never, monkeypatch):
    pairs = Stream(0.98 * np.eye(4) + 0.02 * CIRCULATING).draw(200_000)
    quick = _outcome(engine_type(4, 12, seed=3), *pairs)
    monkeypatch.setattr(module, switch, never)
    assert _outcome(engine_type(4, 12, seed=3), *pairs) == quick


@pytest.mark.parametrize("holds", [None, [0.8, 0, 0]])
def test_small_queues_lose_no_pair_of_the_rarest_label(holds, monkeypatch):
    monkeypatch.setattr(queues, "_MOST_PER_LABEL", 8192)
    matrix = random_chain(3, seed=2)
    starts, ends = Stream(matrix, [0.8, 0.18, 0.02]).draw(2_000_000)
    engine = VoterCFTP(3, 5000, hold_probabilities=holds, seed=0)
    engine.feed(starts, ends)
    last_needed = np.flatnonzero(starts == 2)[engine.depths.sum() - 1]

    again = VoterCFTP(3, 5000, hold_probabilities=holds, seed=0)
    again.feed(starts[:last_needed], ends[:last_needed])
    assert not again.done
    again.feed(starts[last_needed : last_needed + 1], ends[last_needed : last_needed + 1])
    assert again.done


@both_engines
@settings(max_examples=4)
@given(common=st.integers(0, 2), hold=st.sampled_from([0, 0.5]))
def test_memory_is_bounded_however_much_is_fed(engine_type, common, hold):
    pairs = Stream(random_chain(3, seed=0), np.roll([0.998, 0.001, 0.001], common)).draw(500_000)
    engine = engine_type(3, 100_000, hold_probabilities=[hold, 0, 0], seed=0)
    tracemalloc.start()
    try:
        used = []
        for _ in range(12):
            engine.feed(*pairs)
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert not engine.done
    # Keeping the pairs of the last ten feeds would take 5 MB at the very least.
    assert used[-1] - used[1] < 500_000


@both_engines
def test_settled_chunks_are_the_final_samples(engine_type):
    engine, stream, chunks = engine_type(4, 20_000, seed=0), Stream(CIRCULATING), []
    while not engine.done:
        with pytest.raises(QcftpError, match="biased"):
            _ = engine.samples
        with pytest.raises(InputError, match="num_settled"):
            engine.settled(0, engine.num_settled + 1)
        early_chunks = len(chunks)
        engine.feed(*stream.draw(30_000))
        assert engine.num_settled <= engine.num_finished <= 20_000
        while engine.num_settled >= 1000 * (len(chunks) + 1):
            chunks.append(engine.settled(1000 * len(chunks), 1000 * (len(chunks) + 1)))
    assert early_chunks > 0
    assert np.array_equal(np.concatenate(chunks), engine.samples)


@both_engines
@pytest.mark.parametrize("holds", [None, [0.5, 0.2, 0]])
@pytest.mark.parametrize("num_samples", [3000, 20_000])
def test_following_pairs_wanted_takes_few_batches_and_wastes_little(
    engine_type, holds, num_samples
):
    matrix, start_distribution, _ = ising_ring_levels(beta=0.2)
    engine = engine_type(3, num_samples, hold_probabilities=holds, seed=0)
    batches = Stream(matrix, start_distribution).finish(engine)
    assert len(batches) <= 25

    # The same stream, fed in small steps, shows how many pairs were really needed.
    frugal = engine_type(3, num_samples, hold_probabilities=holds, seed=0)
    stream, step, forecasts = Stream(matrix, start_distribution), sum(batches) // 100, []
    is_late = []
    while not frugal.done:
        forecasts.append(stream.shots_wanted(frugal))
        is_late.append(frugal.num_finished >= 0.8 * num_samples)
        frugal.feed(*stream.draw(step))
    assert sum(batches) <= 1.05 * step * len(forecasts)
    # As a share of the whole job, the forecast may be low early on, but is never far too high.
    errors = (np.array(forecasts) / step - np.arange(len(forecasts), 0, -1)) / len(forecasts)
    assert errors.max() < 0.05
    assert np.abs(errors[is_late]).max() < 0.05
    assert not frugal.pairs_wanted().any()


@both_engines
@pytest.mark.parametrize(("num_labels", "num_samples"), [(1, 5), (3, 0)])
def test_trivial_jobs_are_done_at_once(engine_type, num_labels, num_samples):
    engine = engine_type(num_labels, num_samples)
    assert engine.done
    assert engine.num_finished == engine.num_settled == num_samples
    engine.feed([0], [0])
    assert engine.samples.tolist() == engine.depths.tolist() == [0] * num_samples


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, ">i4", np.int64, np.uint64])
def test_any_integer_dtype_will_do(dtype):
    engine = VoterCFTP(2, 1)
    engine.feed([], [])
    engine.feed(np.array([0, 1], dtype), np.array([1, 1], dtype))
    assert engine.samples.tolist() == [1]


@both_engines
@pytest.mark.parametrize(
    ("starts", "ends", "message"),
    [
        ([0, 1], [1], "one length"),
        ([0, 1, 2], [1, 1, 1], r"starts\[2\] is 2"),
        ([0, 1], [1, -1], r"ends\[1\] is -1"),
        ([0, 256], [1, 1], "is 256"),
        ([0.0, 1.0], [1, 1], "dtype float64"),
        ([True, False], [1, 1], "dtype bool"),
        ([[0, 1]], [[1, 1]], "shape"),
        ([[0, 1], [0]], [1, 1], "unequal length"),
        (0, 1, "shape"),
    ],
)
def test_bad_pairs_are_refused_whole(engine_type, starts, ends, message):
    engine = engine_type(2, 1)
    before = engine.pairs_wanted()
    with pytest.raises(InputError, match=message):
        engine.feed(starts, ends)
    assert np.array_equal(engine.pairs_wanted(), before)


@pytest.mark.parametrize(
    "options",
    [
        {"num_labels": 0},
        {"num_labels": 2.0},
        {"num_labels": 5000},
        {"num_samples": -1},
        {"num_samples": True},
        {"hold_probabilities": [1, 0]},
        {"hold_probabilities": [0.5]},
        {"hold_probabilities": [np.nan, 0]},
        {"hold_probabilities": "half"},
        {"seed": -1},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        VoterCFTP(**{"num_labels": 2, "num_samples": 1} | options)


def test_too_many_samples_are_refused():
    with pytest.raises(InputError, match="memory"):
        VoterCFTP(2, 10**30)
