"""A sweep's band holds the exact curve between its points."""

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from benchmarks.coverage import exact_values
from qcftp_qiskit import InputError, load_run, plot_sweep, sample_gibbs
from qcftp_qiskit.results.quantities import QUANTITIES
from tests.references import ising_ring, transverse_chain


def drawn(sweep, quantity):
    return plot_sweep(sweep, quantity, ax=Figure().add_subplot(), against="beta")


def band(ax):
    """Its lower and upper edge by β."""
    edges = {}
    for each in ax.collections:
        for path in each.get_paths() if isinstance(each, PolyCollection) else ():
            for beta, value in path.vertices:
                edges.setdefault(beta, []).append(value)
    return {beta: (min(values), max(values)) for beta, values in sorted(edges.items())}


@pytest.mark.parametrize(
    "hamiltonian", [transverse_chain(2), ising_ring(4)], ids=["windowed", "exact"]
)
def test_the_band_of_a_stored_sweep_covers_the_exact_curve(tmp_path, hamiltonian):
    sample_gibbs(hamiltonian, [0.2, 2], samples=500, seed=1, run_dir=tmp_path / "run")
    sweep = load_run(tmp_path / "run")
    for quantity in QUANTITIES:
        edges = band(drawn(sweep, quantity))
        betas = list(edges)[::10]
        exact = np.array([exact_values(hamiltonian, beta, [])[quantity] for beta in betas])
        low, high = np.transpose([edges[beta] for beta in betas])
        assert len(betas) > 15
        assert ((low <= exact) & (exact <= high)).all()
        # A straight line between the two points is far outside it.
        chord = np.interp(betas, [0.2, 2], [getattr(each, quantity).mean for each in sweep])
        assert ((chord < low) | (high < chord)).mean() > 0.5


def test_reweighting_draws_a_band_only_where_the_samples_reach():
    ring, size = "ising lattice=ring size=100", 100
    sweep = sample_gibbs(ring, [0.3, 0.35, 1.2], samples=1000, seed=1, method="bounding")
    edges = band(drawn(sweep, "energy"))
    assert any(0.32 < beta < 0.33 for beta in edges)
    assert not any(0.6 < beta < 0.8 for beta in edges)
    assert all(low <= -size * np.tanh(beta) <= high for beta, (low, high) in edges.items())


def test_magnetic_quantities_have_points_and_an_exact_curve_but_no_band():
    sweep = sample_gibbs(ising_ring(4), [0.2, 0.6], samples=200, seed=1)
    ax = drawn(sweep, "binder")
    points = [each.magnetisation["binder"].mean for each in sweep]
    assert ax.containers[0].lines[0].get_ydata().tolist() == points
    beta, value = ax.lines[-1].get_xydata()[70]
    assert value == pytest.approx(exact_values(ising_ring(4), beta, [])["binder"])
    assert not band(ax)


def test_after_a_users_circuit_an_observable_has_no_exact_curve():
    flip = QuantumCircuit(1)
    flip.x(0)
    sweep = sample_gibbs("Z0", [0.5, 1], samples=50, seed=1, then=flip, observable="Z0")
    assert "exact" not in drawn(sweep, "Z0").get_legend().get_title().get_text()
    assert "exact" in drawn(sweep, "energy").get_legend().get_title().get_text()


def test_a_povm_has_no_magnetisation():
    result = sample_gibbs("Z0", 1, samples=20, povm=[np.eye(2) / 2] * 2)
    assert result.magnetisation is None
    with pytest.raises(InputError, match="measured a POVM"):
        drawn(result, "susceptibility")


@pytest.mark.parametrize(
    ("quantity", "source"), [("energy", "sampled"), ("heat_capacity", "from the operator")]
)
def test_the_legend_names_what_no_shot_measured(quantity, source):
    sweep = sample_gibbs("- Z0 Z1 - X0", [0.5, 1], method="metts", samples=20, seed=1)
    ax = plot_sweep(sweep, quantity, ax=Figure().subplots())
    assert ax.get_legend_handles_labels()[1] == [source]
