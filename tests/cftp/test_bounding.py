"""The bounding chains: against their slow twins, against enumeration, and against wrong ways."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcftp_qiskit.cftp.bounding.chain import ParityModel, side_by_side
from qcftp_qiskit.cftp.bounding.cluster import ClusterChain, _bits_of, spans_of
from qcftp_qiskit.cftp.bounding.philox import fill, word_buffer
from qcftp_qiskit.cftp.bounding.pilot import nearby_beta, run_pilot
from qcftp_qiskit.cftp.bounding.single_bit import UNKNOWN, SingleBitChain
from tests.cftp import slow_chains
from tests.commuting_models import parity_distribution, string_counts, torus_bonds
from tests.statistics import fits

SPAN_TESTS = ("graph", "basis", "dual")


def parity_model(terms, couplings):
    terms = tuple(map(tuple, terms))
    couplings = np.broadcast_to(couplings, len(terms)).astype(float)
    return ParityModel(max(map(max, terms)) + 1, terms, couplings, slow_chains.rank(terms))


def bits_of(chain, state, key, sample):
    """The bit string that a state at time 0 gives."""
    if isinstance(chain, SingleBitChain):
        return state == 1
    bits = np.empty(chain._spans.num_bits, np.bool_)
    _bits_of(chain._spans, state, key, sample, bits)
    return bits


def random_model(seed, *, weight, signed=False, bits=5, count=8):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, weight + 1, count)
    terms = [rng.choice(bits, size, replace=False).tolist() for size in sizes]
    signs = rng.choice([-1, 1], count) if signed else 1
    return parity_model(terms, signs * rng.uniform(0.2, 1.2, count))


def cluster(model, beta, test):
    return ClusterChain(model, beta, spans_of(model, test))


def test_the_engines_import_neither_numba_nor_qiskit_until_needed():
    script = (
        "import sys, qcftp_qiskit.cftp; assert 'numba' not in sys.modules;"
        "import qcftp_qiskit.cftp.bounding.cluster; assert 'qiskit' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_philox_gives_its_published_answers():
    assert slow_chains.philox((0,) * 4, (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    ones = 0xFFFFFFFF
    assert slow_chains.philox((ones,) * 4, (ones,) * 2) == (
        0x408F276D,
        0x41C83B0E,
        0xA20BC7C6,
        0x6D5451FD,
    )


@given(st.integers(0, 2**63 - 1), st.integers(0, 2**40), st.integers(0, 2**32 - 1))
def test_compiled_random_numbers_are_philox(key, sample, sweep):
    words = word_buffer(37)
    fill(words, key, sample, sweep)
    expected = [slow_chains.uniform(key, sample, sweep, position) for position in range(38)]
    assert [word / 2**64 for word in words.tolist()] == expected


@pytest.mark.parametrize("test", SPAN_TESTS)
@given(seed=st.integers(0, 10**6), beta=st.floats(0, 1.5), depth=st.integers(1, 4))
def test_the_cluster_chain_follows_its_twin(test, seed, beta, depth):
    model = random_model(seed, weight=2 if test == "graph" else 4)
    passage = cluster(model, beta, test).run(seed, 3, depth)
    lower, middle, upper = (
        slow_chains.cluster_chain(model, beta, seed, 3, depth, start)
        for start in ([], [1, 4], range(8))
    )
    assert lower <= middle <= upper
    assert set(np.flatnonzero(passage.state)) == upper
    assert passage.bounds[-1].tolist() == [len(lower), len(upper)]
    assert bool(passage.met) == (lower == upper)


@pytest.mark.parametrize("weight", [2, 3])
def test_the_span_tests_agree_beyond_one_machine_word(weight):
    model = random_model(weight, weight=weight, bits=140, count=290)
    chains = [cluster(model, 0.4, test) for test in SPAN_TESTS[weight - 2 :]]
    passages = [chain.run(7, 0, 3) for chain in chains]
    for chain, passage in zip(chains, passages, strict=True):
        assert np.array_equal(passage.bounds, passages[0].bounds)
        assert np.array_equal(passage.state, passages[0].state)
        strings = np.array([bits_of(chain, passage.state, 7, sample) for sample in range(200)])
        frozen = list(itertools.compress(model.terms, passage.state))
        assert not any((strings[:, term].sum(axis=1) % 2).any() for term in frozen)
        # The strings fill the whole space that the frozen terms leave.
        assert slow_chains.rank(map(np.flatnonzero, strings)) == model.num_bits - slow_chains.rank(
            frozen
        )


@given(seed=st.integers(0, 10**6), beta=st.floats(0, 0.8), depth=st.integers(1, 5))
def test_the_single_bit_chain_follows_its_twin(seed, beta, depth):
    model = random_model(seed, weight=3, signed=True)
    passage = SingleBitChain(model, beta).run(seed, 3, depth)
    bound = slow_chains.single_bit_chain(model, beta, seed, 3, depth, [None] * model.num_bits)
    assert passage.state.tolist() == [UNKNOWN if bit is None else bit for bit in bound]
    assert bool(passage.met) == (None not in bound)
    start = np.random.default_rng(seed).integers(2, size=model.num_bits).tolist()
    plain = slow_chains.single_bit_chain(model, beta, seed, 3, depth, start)
    assert all(known in (None, bit) for known, bit in zip(bound, plain, strict=True))


def chain_for(name):
    """A small model, a temperature at which its bounds need several sweeps, and its chain."""
    if name == "single bit":
        model = parity_model([(0, 1), (1, 2), (0, 2), (0,)], [1, 1, -0.5, 0.4])
        return model, 0.7, SingleBitChain(model, 0.7)
    model = parity_model(list(itertools.combinations(range(5), 2)), 1)
    return model, 0.3, cluster(model, 0.3, name)


@pytest.mark.parametrize("name", [*SPAN_TESTS, "single bit"])
def test_samples_have_the_gibbs_law(name):
    model, beta, chain = chain_for(name)
    counts = string_counts(chain.draw(11, 0, 100_000, 1)[0])
    assert fits(counts, parity_distribution(model, beta))
    assert not fits(counts, parity_distribution(model, 1.03 * beta))


@pytest.mark.parametrize("test", SPAN_TESTS)
@pytest.mark.parametrize("beta", [0, 0.6, 30])
def test_uneven_terms_and_fields_have_the_gibbs_law(test, beta):
    model = random_model(5, weight=2 if test == "graph" else 4, count=6)
    counts = string_counts(cluster(model, beta, test).draw(12, 0, 20_000, 1)[0])
    assert fits(counts, parity_distribution(model, beta))


def reusing_the_numbers(chain, sample):
    return next(run for depth in 2 ** np.arange(20) if (run := chain.run(13, sample, depth)).met)


def with_fresh_numbers(chain, sample):
    return next(run for turn in range(20) if (run := chain.run(13 + turn, sample, 2**turn)).met)


def where_they_met(chain, sample):
    return chain.run(13, sample, 200, until_met=True)


@pytest.mark.parametrize("name", ["cluster", "single bit"])
def test_the_wrong_ways_are_rejected(name):
    if name == "cluster":
        # Its bounds meet so fast on most small models that a wrong way hardly shows. Every
        # parity of eight bits, close to their first-order transition, shows it.
        terms = [[bit for bit in range(8) if mask >> bit & 1] for mask in range(1, 256)]
        model, beta = parity_model(terms, 1), 0.016
        chain = ClusterChain(model, beta)
    else:
        model, beta, chain = chain_for(name)
    law = parity_distribution(model, beta)

    def all_zero_as_often_as_it_should_be(strings):
        counts = np.bincount(np.any(strings, axis=1))
        return fits(counts, [law[0], 1 - law[0]])

    def drawn(way, count):
        return [bits_of(chain, way(chain, sample).state, 13, sample) for sample in range(count)]

    right = chain.draw(13, 0, 30_000, 1)[0]
    assert np.array_equal(right[:300], drawn(reusing_the_numbers, 300))
    assert all_zero_as_often_as_it_should_be(right)
    assert not all_zero_as_often_as_it_should_be(drawn(with_fresh_numbers, 30_000))
    assert not all_zero_as_often_as_it_should_be(drawn(where_they_met, 30_000))


@pytest.mark.parametrize("name", [*SPAN_TESTS, "single bit"])
def test_a_sample_depends_on_its_number_and_not_on_the_start(name):
    chain = chain_for(name)[2]
    assert np.array_equal(chain.draw(14, 0, 300, 1)[0][100:], chain.draw(14, 100, 200, 7)[0])


def test_models_side_by_side_stay_independent():
    first, second = parity_model([(0, 1)], 0.8), parity_model([(0,), (0, 1)], 0.4)
    strings = ClusterChain(side_by_side([first, second]), 1).draw(15, 0, 20_000, 1)[0]
    assert fits(
        string_counts(strings),
        np.outer(parity_distribution(second, 1), parity_distribution(first, 1)),
    )


def test_the_pilot_judges_by_work_and_not_by_sweeps():
    small = run_pilot(SingleBitChain(parity_model([(0, 1), (1, 2), (0, 2)], -1), 2.2), 10**7)
    assert small.start > 1000
    large = parity_model(torus_bonds(12), np.random.default_rng(0).choice([-1, 1], 288))
    assert run_pilot(SingleBitChain(large, 0.25), 10**7).longest < 100
    assert run_pilot(SingleBitChain(large, 2), 10**7) is None


@pytest.mark.parametrize("beta", [0.36, 2, 1e9])
def test_the_nearby_beta_is_close_to_the_largest_that_works(beta):
    assert 0.32 <= nearby_beta(lambda tried: tried < 0.35, beta, colder_too=False) < 0.35


def test_the_nearby_beta_may_lie_beyond_a_transition():
    assert nearby_beta(lambda tried: not 0.1 < tried < 0.205, 0.19, colder_too=True) == 0.21
