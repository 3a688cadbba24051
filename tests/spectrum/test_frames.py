"""The frame algebra, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli, SparsePauliOp, random_clifford

from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum, spelt_out
from qcftp_qiskit.spectrum import commuting
from qcftp_qiskit.spectrum.commuting import all_commute, anticommuting_pair
from qcftp_qiskit.spectrum.frames import frame_model
from tests.cftp import slow_chains
from tests.commuting_models import glass, rotated_model


def model_of(**terms):
    return frame_model(PauliSum.from_named(len(next(iter(terms))), terms))


@given(st.lists(st.text("IXYZ", min_size=3, max_size=3), min_size=1, max_size=4, unique=True))
def test_commutation_agrees_with_qiskit(labels):
    pair = anticommuting_pair(PauliSum.from_named(3, dict.fromkeys(labels, 1.0)))
    assert (pair is None) == all(Pauli(a).commutes(Pauli(b)) for a in labels for b in labels)
    if pair:
        assert Pauli(spelt_out(pair[0], 3)).anticommutes(Pauli(spelt_out(pair[1], 3)))


def test_one_clash_is_found_among_thousands_of_qubits(monkeypatch):
    monkeypatch.setattr(commuting, "_PAIRS_AT_ONCE", 2**12)
    terms = {f"Z{site - 1} X{site} Z{site + 1}": 1.0 for site in range(1, 8191)}
    assert all_commute(PauliSum.from_named(8192, terms | {"X8191": 0.0}))
    assert not all_commute(PauliSum.from_named(8192, terms | {"X8191": 1.0}))


@pytest.mark.parametrize("frustrated", [False, True])
@given(seed=st.integers(0, 10**6), size=st.integers(2, 4))
def test_frames_give_the_energy_of_their_state(seed, size, frustrated):
    operator = rotated_model(seed, size, frustrated=frustrated)
    model, matrix = frame_model(PauliSum.of(operator)), operator.to_matrix()
    projector = np.eye(2**size)
    for string, sign in model.generators:
        projector = (projector + sign * Pauli(spelt_out(string, size)).to_matrix() @ projector) / 2
    assert np.trace(projector).real == pytest.approx(2 ** (size - len(model.generators)))
    satisfied = np.linalg.eigvalsh(matrix)[0] < 1e-9 - np.abs(operator.coeffs).sum()
    assert satisfied != any(block.model.frustrated for block in model.blocks)

    coordinates = np.random.default_rng(seed).random(2 * size) < 0.5
    (frame,) = model.frames_at(coordinates[None])
    moved = Pauli((frame[size:], frame[:size])).to_matrix() @ projector
    basis = model.frames_at(np.eye(2 * size, dtype=bool))
    assert slow_chains.rank(map(np.flatnonzero, basis)) == 2 * size
    energy = -sum(
        coupling * (-1) ** coordinates[block.bits][list(term)].sum()
        for block in model.blocks
        for term, coupling in zip(block.model.terms, block.model.couplings, strict=True)
    )
    np.testing.assert_allclose(matrix @ moved, energy * moved, atol=1e-12)
    np.testing.assert_allclose(matrix @ projector, model.reference_energy * projector, atol=1e-12)


def test_phases_decide_frustration():
    assert model_of(XX=-1, ZZ=-1, YY=-1).parities.frustrated
    assert not model_of(XX=-1, ZZ=-1, YY=1).parities.frustrated


def test_the_halves_of_a_css_code_are_separate_blocks():
    model = model_of(XXXX=-1, ZZII=-1, IZZI=-1, IIZZ=-1, ZIIZ=1)
    assert [block.model.frustrated for block in model.blocks] == [False, True]
    assert [block.model.rank for block in model.blocks] == [1, 3]


def test_an_ising_model_along_y_is_still_a_graph():
    (block,) = model_of(YYI=-1, IYY=-1, YIY=-1).blocks
    assert (block.model.num_bits, block.model.span_test) == (3, "graph")


def test_a_constant_has_no_blocks():
    model = frame_model(PauliSum.of(SparsePauliOp(["II", "XI"], [2, 0])))
    assert (model.blocks, model.generators, model.reference_energy) == ((), (), 0)


@pytest.mark.parametrize("side", [3, 5])
def test_a_scrambled_glass_gets_moves_as_light_as_spin_flips(side):
    spins = glass(side, 1)
    paulis = spins.paulis.evolve(random_clifford(side**2, seed=1))
    model = frame_model(PauliSum.of(SparsePauliOp(paulis, spins.coeffs)))
    (block,) = model.blocks
    assert block.model.num_bits == side**2 - 1
    assert sum(map(len, block.model.terms)) <= 5 * side**2
    basis = model.frames_at(np.eye(2 * side**2, dtype=bool))
    assert slow_chains.rank(map(np.flatnonzero, basis)) == 2 * side**2
    for term, bits in zip(block.model.terms, model.parities.terms, strict=True):
        flippers = np.flatnonzero(basis[:, bits].sum(axis=1) % 2)
        assert flippers.tolist() == block.bits[list(term)].tolist()
