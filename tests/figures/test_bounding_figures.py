"""The figures of the bounding method."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from qcftp_qiskit import InputError, load_hamiltonian, plot_depths, plot_voter_graph, sample_gibbs
from qcftp_qiskit.figures.lattice import Grid, find_grid, neighbour_pairs, plot_lattice
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum


@pytest.fixture
def ax():
    return Figure().add_subplot()


def drawn(source, beta=0.4, **options):
    return sample_gibbs(source, beta, method="bounding", samples=20, seed=1, **options)


@pytest.mark.parametrize(
    ("source", "grid"),
    [
        ("ising size=4x9 periodic=true", Grid((4, 9), 1)),
        ("ising size=9x4 field=1", Grid((9, 4), 1)),
        ("ising lattice=triangular size=6x5 periodic=true", Grid((6, 5), 1)),
        ("ising size=4x5x6", Grid((4, 5, 6), 1)),
        ("cluster size=5x6", Grid((5, 6), 1)),
        ("cluster lattice=ring size=30", Grid((30,), 1)),
        ("toric-code size=4x6", Grid((4, 6), 2)),
        ("ising lattice=heavy-hex size=3x3", None),
    ],
)
def test_the_lattice_is_inferred_from_the_terms(source, grid):
    hamiltonian = PauliSum.of(load_hamiltonian(source))
    assert find_grid(hamiltonian.num_qubits, neighbour_pairs(hamiltonian)) == grid


def test_a_grid_shows_the_samples_own_bits(ax):
    result = drawn("ising size=4x5")
    (image,) = plot_lattice(result, 3, ax=ax).images
    bits = [int(bit) for bit in result.bit_array.get_bitstrings()[3][::-1]]
    assert image.get_array().tolist() == np.reshape(bits, (4, 5)).tolist()
    with pytest.raises(InputError, match="from 0 to 19"):
        plot_lattice(result, 20, ax=ax)


def test_violated_plaquettes_come_in_pairs_at_the_faces(ax):
    marks = plot_lattice(drawn("toric-code size=5x5"), ax=ax).collections[-1].get_offsets()
    assert len(marks) % 2 == 0 < len(marks)
    assert np.allclose(marks % 1, 0.5)


@pytest.mark.parametrize("keys", ["", "random_bonds=plus-minus"])
def test_the_bounds_close_in_and_stay_together(keys, ax):
    result = drawn(f"ising size=5x5 {keys}", 0.3)
    upper, lower, one = (line.get_xydata() for line in plot_voter_graph(result, ax=ax).lines[:3])
    assert (upper[0, 1], lower[0, 1], one[-1, 0]) == (1, 0, 0)
    assert (upper[:-1, 1] > lower[:-1, 1]).all()
    assert upper[-1].tolist() == lower[-1].tolist() == one[0].tolist()
    (stairs,) = plot_depths(result, ax=Figure().add_subplot()).patches
    assert stairs.get_data().values.sum() == 20


def test_the_commands_draw_a_large_run(qcftp, tmp_path):
    words = ("ising lattice=heavy-hex size=3x3", "--beta", 1, "--samples", 20, "--run-dir", "run")
    assert qcftp("sample", *words, "--method", "bounding", "--plot", "a.png")[0] == 0
    assert qcftp("plot", "run", "--out", "b.png", "--panel", "lattice")[0] == 0
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in ("a.png", "b.png"))
