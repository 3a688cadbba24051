"""Layers fitted to matrix product states, against Qiskit's simulation of the bound circuits."""

from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector

from qcftp_qiskit.circuits.chains.brickwork import Brickwork


def random_tensors(rng, size, real, rows=3, spread=0.3):
    """Right-canonical, of bond 4 at most, and near a product state if ``spread`` is small."""
    tensors = []
    for left, right in pairwise(min(4, 2**k, 2 ** (size - k)) for k in range(size + 1)):
        shape = (rows, 2, right, left)
        entries = rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))
        entries[:, :, 1:] *= spread
        columns = np.linalg.qr(entries.reshape(rows, -1, left)).Q
        tensors.append(columns.mT.reshape(rows, left, 2, right))
    return tensors


def cat_tensors(size, weight):
    copy = np.zeros((1, 2, 2, 2))
    copy[0, 0, 0, 0] = copy[0, 1, 1, 1] = 1
    first = np.diag(np.sqrt([weight, 1 - weight]))[None, None]
    return [first, *[copy] * (size - 2), copy.sum(axis=3, keepdims=True)]


def true_distances(brickwork, tensors, angles):
    circuit, distances = brickwork.circuit(), []
    for row, values in enumerate(angles):
        wanted = reduce(lambda a, b: np.tensordot(a, b, 1), [each[row] for each in tensors]).ravel()
        made = Statevector(circuit.assign_parameters(values)).reverse_qargs().data
        distances.append(np.linalg.norm(made - np.vdot(wanted, made) * wanted))
    return np.array(distances)


@settings(max_examples=15)
@given(st.integers(1, 9), st.integers(1, 4), st.booleans(), st.integers(0, 2**32))
def test_the_distance_is_that_of_the_bound_circuit(size, layers, real, seed):
    tensors = random_tensors(np.random.default_rng(seed), size, real, rows=2, spread=1)
    brickwork = Brickwork(size, layers, real)
    angles, distances = brickwork.angles(tensors)
    true = true_distances(brickwork, tensors, angles)
    assert (true <= distances).all()
    assert distances**2 == pytest.approx(true**2, abs=1e-12)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_three_sites_are_prepared_exactly_by_a_gate_on_each_bond(size, real):
    brickwork = Brickwork(size, 8, real)
    assert brickwork.two_qubit_gates == [0, 1, 3 if real else 4][size - 1]
    assert brickwork.angles(random_tensors(np.random.default_rng(0), size, real))[1].max() < 1e-6


@pytest.mark.parametrize(("size", "layers", "weight"), [(4, 3, 0.5), (5, 3, 0.9), (6, 3, 0.5)])
def test_a_cat_state_does_not_stick_at_its_larger_half(size, layers, weight):
    assert Brickwork(size, layers, True).angles(cat_tensors(size, weight))[1].max() < 1e-3


def test_each_layer_brings_every_row_closer():
    tensors = random_tensors(np.random.default_rng(1), 11, True)
    distances = [Brickwork(11, layers, True).angles(tensors)[1] for layers in range(1, 6)]
    assert (np.diff(distances, axis=0) < 0).all()


@pytest.mark.parametrize("size", [5, 9])
def test_a_row_depends_neither_on_the_others_nor_on_rounding(size):
    rng = np.random.default_rng(2)
    tensors, brickwork = random_tensors(rng, size, True), Brickwork(size, 3, True)
    angles, distances = brickwork.angles(tensors)
    assert np.array_equal(brickwork.angles([each[1:2] for each in tensors])[0], angles[1:2])
    nudged = [each + 1e-15 * rng.normal(size=each.shape) for each in tensors]
    assert brickwork.angles(nudged)[1] == pytest.approx(distances, abs=1e-6)


def test_a_fidelity_too_small_for_a_float_still_gives_angles():
    rng = np.random.default_rng(3)
    pair = np.eye(2)[None, None] / 2**0.5, np.eye(2)[None, :, :, None]
    tensors = [np.linalg.qr(rng.normal(size=(1, 2, 1))).Q[:, None], *pair * 1200]
    angles, distances = Brickwork(len(tensors), 1, True).angles(tensors)
    assert np.isfinite(angles).all()
    assert distances == [1]


@pytest.mark.parametrize(("real", "depth", "angles"), [(True, 5, 744), (False, 7, 1785)])
def test_the_depth_does_not_grow_with_the_chain(real, depth, angles):
    brickwork = Brickwork(100, 3, real)
    circuit = brickwork.circuit()
    assert circuit.depth(lambda each: len(each.qubits) == 2) == depth
    assert circuit.count_ops()["cx"] == brickwork.two_qubit_gates
    assert circuit.num_parameters == angles


def test_tensors_that_do_not_fit_are_refused():
    tensors = random_tensors(np.random.default_rng(4), 4, real=False)
    for brickwork in (Brickwork(4, 2, True), Brickwork(5, 2, False)):
        with pytest.raises(ValueError, match="tensor for each site"):
            brickwork.angles(tensors)
