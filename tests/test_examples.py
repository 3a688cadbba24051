"""Each worked example at a small size, against an exact reference that it does not contain."""

import re
import runpy
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import DensityMatrix

from tests.references import gibbs_state, heisenberg_ring, spins, transverse_chain
from tests.statistics import fits

EXAMPLES = Path(__file__).parents[1] / "examples"
PARAMETERS_CELL = re.compile(r'(.*?# %% tags=\["parameters"\]\n.*?)(# %%.*)', re.DOTALL)
KELVIN_PER_HARTREE = 315_775.025


@pytest.fixture
def example(request, tmp_path, monkeypatch):
    """Runs the example that the test is named for, with other parameters, and gives its names."""
    script = EXAMPLES / f"{request.node.name.removeprefix('test_')}.py"
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    plt.switch_backend("agg")

    def run(**parameters):
        head, rest = PARAMETERS_CELL.fullmatch(script.read_text(encoding="utf-8")).groups()
        names = {"__file__": str(script)}
        exec(compile(head, script, "exec"), names)
        assert set(parameters) <= set(names)
        names |= parameters
        exec(compile("\n" * head.count("\n") + rest, script, "exec"), names)
        assert (tmp_path / f"{script.stem}.png").stat().st_size > 5000
        return SimpleNamespace(**names)

    yield run
    plt.close("all")


def covers(estimate, exact):
    return abs(estimate.mean - exact) <= 4 * estimate.stderr + estimate.bias_bound + 1e-9


def test_every_example_has_a_test_and_is_listed():
    listing = (EXAMPLES.parent / "docs/examples.md").read_text(encoding="utf-8")
    for script in EXAMPLES.glob("*.py"):
        assert f"test_{script.stem}" in globals()
        assert f"(../examples/{script.name})" in listing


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


def test_algorithm_at_work(example):
    ran = example(SAMPLES=100)
    state = gibbs_state(ran.plain_voter.HAMILTONIAN, ran.plain_voter.BETA)
    assert fits(np.bincount(ran.outcomes, minlength=4), state.diagonal().real)
    assert not fits(np.bincount(ran.outcomes, minlength=4), np.full(4, 0.25))
    assert ran.pairs.sum(axis=0).argmax() == 0
    assert ran.agreed[-1] == 100


def test_ising_transition(example):
    ran = example(SIDES=(5, 4), SAMPLES=2000)
    states = np.array(list(product((1, -1), repeat=16))).reshape(-1, 4, 4)
    bonds = sum((states * np.roll(states, 1, axis)).sum(axis=(1, 2)) for axis in (1, 2))
    squares = states.mean(axis=(1, 2)) ** 2

    def binder(beta):
        weights = np.exp(beta * bonds) / np.exp(beta * bonds).sum()
        return 1 - weights @ squares**2 / (3 * (weights @ squares) ** 2)

    assert all(map(covers, ran.large, map(binder, ran.BETAS)))
    assert not covers(ran.large[0], binder(0.3))


def test_toric_code(example):
    ran = example(SIDE=3, LENGTHS=(1, 2), SAMPLES=2000)
    # The nine plaquettes take any values whose product is 1.
    values = np.array([each for each in product((1, -1), repeat=9) if np.prod(each) == 1])
    for result in ran.sweep:
        weights = np.exp(result.beta * values.sum(axis=1))
        for name, area in (("1 × 1", 1), ("2 × 2", 4)):
            exact = weights @ values[:, :area].prod(axis=1) / weights.sum()
            assert ran.closed_form(result.temperature, area) == pytest.approx(exact)
            assert covers(result.observables[name], exact)


def test_quench(example):
    [energy] = example(SIZE=(1, 3), TIMES=(0.4,), SAMPLES=4000).energies
    ising = spins(3, bonds=[("Z", -1)])
    step = scipy.linalg.expm(-0.4j * (ising + spins(3, fields=[("X", -2)])).to_matrix())
    before = gibbs_state(ising, 0.5)
    assert covers(energy, np.trace(step @ before @ step.conj().T @ ising.to_matrix()).real)
    assert not covers(energy, np.trace(before @ ising.to_matrix()).real)


def test_heat_capacity(example):
    levels = np.linalg.eigvalsh(heisenberg_ring(4).to_matrix())
    for result in example(SPINS=4, TEMPERATURES=(1.5, 4.0)).sweep:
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
    for result in example(KELVIN=(300, 75_000), SAMPLES=1000).sweep:
        weights = np.exp(-(levels - levels[0]) * KELVIN_PER_HARTREE / result.temperature)
        assert covers(result.energy, weights @ levels / weights.sum())
        assert {bits.count("1") for bits in result.counts} == {2}


def test_boltzmann_machine(example):
    hidden = {"ZZ": -0.5, "IX": 0.4}
    learnt = example(HIDDEN=hidden, STEPS=10).learnt
    assert learnt == pytest.approx(list(hidden.values()), abs=0.04)


def test_fifty_spins(example):
    levels = np.linalg.eigvalsh(transverse_chain(4).to_matrix())
    limit = 16 / np.exp(-0.7 * (levels - levels[0])).sum()
    ran = example(SIZES=(4,))
    assert ran.fewest_shots == pytest.approx(limit)
    [plain], [amplified] = ran.plans.values()
    assert plain["shots_per_sample"] > limit > amplified["shots_per_sample"]


def test_hundred_spins(example):
    ran = example(SPINS=4, SAMPLES=400, STEPS=(2, 10))
    start = DensityMatrix(gibbs_state(transverse_chain(4), ran.BETA))
    for steps, estimate in zip(ran.STEPS, ran.sampled, strict=True):
        exact = start.evolve(ran.quench(steps)).expectation_value(ran.mean_x).real
        assert covers(estimate, exact)
        assert ran.exact[steps] == pytest.approx(exact)
    assert not covers(ran.sampled[-1], ran.exact[0])
