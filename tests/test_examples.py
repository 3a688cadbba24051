"""Each worked example at a small size, against an exact reference that it does not contain."""

import runpy
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.linalg

from tests.references import gibbs_state, heisenberg_ring, spins, transverse_chain
from tests.statistics import fits

EXAMPLES = Path(__file__).parents[1] / "examples"
KELVIN_PER_HARTREE = 315_775.025


@pytest.fixture
def example(request, tmp_path, monkeypatch):
    """The names of the example that the test is named for. It must leave its figure."""
    name = request.node.name.removeprefix("test_")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield runpy.run_path(str(EXAMPLES / f"{name}.py"))
    plt.close("all")
    assert (tmp_path / f"{name}.png").stat().st_size > 5000


def covers(estimate, exact):
    return abs(estimate.mean - exact) <= 4 * estimate.stderr + estimate.bias_bound + 1e-9


def test_every_example_has_a_test_and_a_page():
    for script in EXAMPLES.glob("*.py"):
        assert f"test_{script.stem}" in globals()
        if script.stem == "plain_voter":  # The architecture page starts from it.
            continue
        page = EXAMPLES.parent / "docs/examples" / f"{script.stem.replace('_', '-')}.md"
        assert f"({script.stem}.png)" in page.read_text(encoding="utf-8")


def test_plain_voter():
    script = EXAMPLES / "plain_voter.py"
    assert len(script.read_text(encoding="utf-8").splitlines()) <= 100
    example = runpy.run_path(str(script))
    labels, outcomes = example["main"](samples=600)

    # A label's bits say which of ZZ and XX read −1, and an outcome follows from the label alone.
    state = gibbs_state(example["HAMILTONIAN"], example["BETA"])
    bell = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [1, 0, 0, -1], [0, 1, -1, 0]]) / np.sqrt(2)
    law = np.diag(bell @ state @ bell.T).real[:, None] * bell**2
    assert law.sum(axis=0) == pytest.approx(state.diagonal().real)
    assert fits(np.bincount(4 * labels + outcomes, minlength=16), law)

    # The control stops at the first half of the labels to be harvested.
    shots = example["run"]("harvest", np.random.default_rng(2), shots=2000)
    owed, hasty = np.bincount(labels), []
    for start, outcome in zip(shots["start"], shots["outcome"], strict=True):
        if owed[start] and len(hasty) < len(labels) / 2:
            owed[start] -= 1
            hasty.append(4 * start + outcome)
    assert not fits(np.bincount(hasty, minlength=16), law)


def test_ising_transition(example):
    (_, cumulants), _, _ = example["main"](sides=(5, 4), samples=2000)
    states = np.array(list(product((1, -1), repeat=16))).reshape(-1, 4, 4)
    bonds = sum((states * np.roll(states, 1, axis)).sum(axis=(1, 2)) for axis in (1, 2))
    squares = states.mean(axis=(1, 2)) ** 2

    def binder(beta):
        weights = np.exp(beta * bonds) / np.exp(beta * bonds).sum()
        return 1 - weights @ squares**2 / (3 * (weights @ squares) ** 2)

    assert all(map(covers, cumulants, map(binder, example["BETAS"])))
    assert not covers(cumulants[0], binder(0.3))


def test_toric_code(example):
    sweep = example["main"](side=3, lengths=(1, 2), samples=2000)
    # The nine plaquettes take any values whose product is 1.
    values = np.array([each for each in product((1, -1), repeat=9) if np.prod(each) == 1])
    for result in sweep:
        weights = np.exp(result.beta * values.sum(axis=1))
        for name, area in (("1 × 1", 1), ("2 × 2", 4)):
            exact = weights @ values[:, :area].prod(axis=1) / weights.sum()
            assert example["closed_form"](result.temperature, area, 3) == pytest.approx(exact)
            assert covers(result.observables[name], exact)


def test_quench(example):
    [energy] = example["main"](size=(1, 3), times=(0.4,), samples=4000)
    ising = spins(3, bonds=[("Z", -1)])
    step = scipy.linalg.expm(-0.4j * (ising + spins(3, fields=[("X", -2)])).to_matrix())
    before = gibbs_state(ising, 0.5)
    assert covers(energy, np.trace(step @ before @ step.conj().T @ ising.to_matrix()).real)
    assert not covers(energy, np.trace(before @ ising.to_matrix()).real)


def test_heat_capacity(example):
    levels = np.linalg.eigvalsh(heisenberg_ring(4).to_matrix())
    for result in example["main"](spins=4, temperatures=(1.5, 4.0)):
        weights = np.exp(-result.beta * levels) / np.exp(-result.beta * levels).sum()
        variance = weights @ levels**2 - (weights @ levels) ** 2
        assert covers(result.heat_capacity, result.beta**2 * variance)
        assert result.heat_capacity.stderr < 0.1


def test_hydrogen(example):
    # Two electrons in a bonding and an antibonding orbital, solved on paper from the integrals.
    bonding, antibonding, nuclei = -1.252463573565, -0.475948715221, 0.713753993688
    coulomb, exchange = 0.663468096424, 0.181288808211
    paired = np.diag([2 * bonding + 0.674488766357, 2 * antibonding + 0.697393767423])
    apart = bonding + antibonding + coulomb + exchange * np.array([-1, -1, -1, 1])
    levels = nuclei + np.append(np.linalg.eigvalsh(paired + exchange * np.eye(2)[::-1]), apart)
    assert levels[0] == pytest.approx(-1.137270, abs=1e-6)
    for result in example["main"](kelvin=(300, 75_000), samples=1000):
        weights = np.exp(-(levels - levels[0]) * KELVIN_PER_HARTREE / result.temperature)
        assert covers(result.energy, weights @ levels / weights.sum())
        assert {bits.count("1") for bits in result.counts} == {2}


def test_boltzmann_machine(example):
    hidden = {"ZZ": -0.5, "IX": 0.4}
    learnt = example["main"](hidden, steps=10, samples=4000)
    assert learnt == pytest.approx(list(hidden.values()), abs=0.04)


def test_fifty_spins(example):
    levels = np.linalg.eigvalsh(transverse_chain(4).to_matrix())
    limit = 16 / np.exp(-0.7 * (levels - levels[0])).sum()
    assert example["fewest_shots"](4) == pytest.approx(limit)
    [plain], [amplified] = example["main"](sizes=(4,)).values()
    assert plain["shots_per_sample"] > limit > amplified["shots_per_sample"]
