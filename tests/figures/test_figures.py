"""The figures show the results' own numbers."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from qcftp_qiskit import (
    InputError,
    plot_depths,
    plot_samples,
    plot_sweep,
    plot_voter_graph,
    sample_gibbs,
)
from qcftp_qiskit.figures.common import literal
from tests.references import basis_law, gibbs_state, histogram, ising_ring

RING = ising_ring(4)


@pytest.fixture(scope="module")
def sweep():
    return sample_gibbs(RING, [0.5, 0.25, 1], samples=500, seed=1, observable="Z0 Z2")


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_samples_stand_beside_the_exact_distribution(sweep, ax):
    plot_samples(sweep[0], ax=ax)
    bars, points = ax.containers
    assert bars.datavalues == pytest.approx(basis_law(gibbs_state(RING, 0.5), "ZZZZ"))
    assert points.lines[0].get_ydata().tolist() == (histogram(sweep[0]) / 500).tolist()


def test_a_sweep_has_its_estimates_and_the_exact_curve(sweep, ax):
    plot_sweep(sweep, "energy", ax=ax)
    points, curve = ax.containers[0].lines[0], ax.lines[-1]
    assert dict(points.get_xydata()) == {1 / each.beta: each.energy.mean for each in sweep}
    temperature, energy = curve.get_xydata()[50]
    assert energy == pytest.approx(np.trace(gibbs_state(RING, 1 / temperature) @ RING.to_matrix()))


def test_every_sample_has_a_depth(sweep, ax):
    (stairs,) = plot_depths(sweep[0], ax=ax).patches
    assert stairs.get_data().values.sum() == 500


def test_the_voter_graph_runs_from_distinct_labels_to_one(sweep, ax):
    texts = [text for text in plot_voter_graph(sweep[0], ax=ax).texts if text.get_text() != "⋯"]
    columns = [text.get_position()[0] for text in texts]

    def labels(column):
        return [text.get_text() for text in texts if text.get_position()[0] == column]

    assert labels(0) == ["1", "2", "3"]
    assert len(set(labels(min(columns)))) == 1


def test_refusals(sweep, ax):
    with pytest.raises(InputError, match="did you mean 'energy'"):
        plot_sweep(sweep, "enregy", ax=ax)
    with pytest.raises(InputError, match="nothing had to coalesce"):
        plot_depths(sample_gibbs(RING, 0.5, method="rejection"), ax=ax)


def test_a_users_name_stays_text():
    assert literal("$\\frac$\nfile") == "\\$\\frac\\$ file"


def test_the_commands_write_each_format(qcftp, tmp_path):
    words = ("Z0 Z1 + Z1", "--beta", 0, "--beta", 1, "--samples", 100, "--run-dir", "run")
    assert qcftp("sample", *words, "--plot", "a.png")[0] == 0
    assert qcftp("plot", "run", "--out", "b.svg", "--beta", 1)[0] == 0
    assert qcftp("plot", "run", "--out", "c.pdf", "--panel", "free-energy")[0] == 0
    for name, magic in {"a.png": b"\x89PNG", "b.svg": b"<?xml", "c.pdf": b"%PDF"}.items():
        assert (tmp_path / name).read_bytes().startswith(magic)
    assert qcftp("plot", "run", "--out", "d.doc")[0] == 2
    assert qcftp("plot", "run", "--out", "d.png", "--beta", 3)[0] == 2
