"""Merging, thinning and the coin drawn first keep the stationary law, whatever the labels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.models import plan_of
from qcftp_qiskit import sample_gibbs
from qcftp_qiskit.backends.exact.blocks import Instrument, block_distribution
from qcftp_qiskit.cftp.chains import stationary
from qcftp_qiskit.circuits.program import END, START
from qcftp_qiskit.samplers.postselection.labels import EnergyLabels, LabelledShots
from qcftp_qiskit.samplers.postselection.temperature_run import HarvestQueues
from tests.references import ising_ring, spins, transverse_chain
from tests.statistics import fits


@pytest.mark.parametrize(
    ("hamiltonian", "firsts"),
    [
        (ising_ring(6), [0, 1, 2]),
        (spins(4, bonds=[("Z", 1)], fields=[("Z", 0.5)]), [0, 2, 3]),
        (transverse_chain(2), [0, 2, 3, 5]),
    ],
)
@pytest.mark.parametrize(
    "options", [{}, {"acceptance": "heat-bath"}, {"channel": "davies"}], ids=str
)
def test_pairs_follow_a_chain_with_the_gibbs_labels_stationary(hamiltonian, firsts, options):
    beta = 0.6
    plan = plan_of(hamiltonian, beta, **options)
    step, scale = plan.temperatures[0].step, plan.energies
    law = block_distribution(step.program, Instrument.of(step.program.stages[0]))
    labels = EnergyLabels.with_coin_first(beta, scale.levels[firsts], scale, step)
    holds = labels.hold_probabilities(step)
    assert holds[0] > holds[1]

    # The chain that the pairs should follow, written out from the definition.
    possible = np.isfinite(scale.table)
    energies, joint = scale.table[possible], law.probabilities[np.ix_(possible, possible)]
    members = 1.0 * (labels.of(energies) == np.arange(len(labels))[:, None])
    weights = np.exp(-beta * energies)
    flows = (
        weights[:, None] * joint * step.acceptance(energies[:, None] - energies) * (1 - step.idle)
    )
    masses = members @ (weights * joint.sum(axis=1))
    chain = members @ flows @ members.T / masses[:, None]
    chain += np.diag(1 - chain.sum(axis=1))
    assert stationary(chain) == pytest.approx(masses / masses.sum(), abs=1e-12)

    rng = np.random.default_rng(1)
    columns = law.draw(600_000, rng)
    assert set(columns) == {START, END}
    kept, starts = labels.thin(scale.read(columns[START]), rng)
    columns = {name: row[kept] for name, row in columns.items()}
    ends = labels.successors(LabelledShots(step.program, columns, starts), scale, step, rng)
    given_no_hold = (chain - np.diag(holds)) / (1 - holds[:, None])
    for label, row in enumerate(given_no_hold):
        assert fits(np.bincount(ends[starts == label], minlength=len(labels)), row)
    assert not fits(np.bincount(ends[starts == 0], minlength=len(labels)), chain[0])


@pytest.mark.parametrize("model", [(ising_ring(6), 0.5), (transverse_chain(3), 1.0)])
def test_savers_keep_three_labels_and_none_holds_nearly_everything(model):
    counts = sample_gibbs(*model, samples=10_000, seed=1).to_dict()["results"][0]["labels"][
        "counts"
    ]
    assert len(counts) >= 3
    assert max(counts) < 7500


def test_plain_has_one_label_for_each_level():
    result = sample_gibbs(ising_ring(6), 0.5, samples=100, seed=1, plain=True)
    assert result.to_dict()["results"][0]["labels"]["energies"] == [-6, -2, 2, 6]


@given(st.lists(st.lists(st.integers(0, 2), max_size=20), max_size=5), st.randoms())
def test_each_label_takes_its_harvests_in_order(batches, random):
    queues, expected, serial = HarvestQueues(3), [[], [], []], 0
    for labels in batches:
        serials = np.arange(serial, serial := serial + len(labels))
        queues.push(np.array(labels, dtype=int), serials[None], np.full(3, 100))
        for label, number in zip(labels, serials, strict=True):
            expected[label].append(number)
    claims = [label for labels in batches for label in labels]
    random.shuffle(claims)
    for start in range(0, len(claims), 7):
        chunk = claims[start : start + 7]
        assert queues.take(np.array(chunk))[0].tolist() == [expected[k].pop(0) for k in chunk]
    assert not queues.sizes.any()
