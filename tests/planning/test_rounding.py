"""Certificates where floating point matters: close levels, extreme β and tiny tolerances."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit import InputError
from tests.planning.readouts import choice_of, kept_state, precise_gibbs_state
from tests.references import trace_distance, transverse_chain

SEEDS = 60


def true_and_certified(hamiltonian, beta, tolerance=1e-3, **request):
    choice = choice_of(hamiltonian, beta, tolerance, **request)
    state, kept = kept_state(choice.readout, beta)
    assert choice.acceptances[0].lower_bound <= kept * (1 + 1e-12)
    distance = trace_distance(state, precise_gibbs_state(hamiltonian, beta))
    return distance, choice.certificates[0].trace_distance_bound


def awkward_case(seed):
    """Large terms with degenerate levels, which terms up to 10¹⁵ times smaller split."""
    rng = np.random.default_rng(seed)
    size, letters = rng.integers(2, 4), list(rng.choice(["IZ", "IZ", "IXZ", "IXYZ"]))
    strings = sorted({"".join(rng.choice(letters, size)) for _ in range(6)} - {"I" * size})
    small = 10 ** (rng.uniform(-15, -1) + rng.uniform(0, rng.choice([0.5, 6]), len(strings)))
    large = rng.choice([1, 1, 2, 0.3], len(strings)) * (rng.random(len(strings)) < 0.4)
    large[rng.integers(len(strings))] = 1
    values = rng.choice([-1, 1], len(strings)) * (large + small.clip(max=1))
    # Half the time the small terms are just large enough to matter.
    beta = 10 ** rng.uniform(-2, 9) if seed % 2 else min(1 / np.median(small), 1e9)
    kind = rng.choice(["auto", "auto", "qpe", "levels"])
    return SparsePauliOp(strings, values), beta, rng.choice([1e-2, 1e-3, 1e-6, 1e-9]), kind


def test_no_certificate_is_false(monkeypatch):
    # Larger registers are slow to simulate, and are no different.
    monkeypatch.setattr("qcftp_qiskit.planning.readouts.windowed.MAX_PHASE_QUBITS", 7)
    monkeypatch.setattr(
        "qcftp_qiskit.planning.readouts.windowed.WindowedReadout.max_phase_qubits", 6
    )
    certified = []
    for seed in range(SEEDS):
        hamiltonian, beta, tolerance, kind = awkward_case(seed)
        try:
            distance, bound = true_and_certified(hamiltonian, beta, tolerance, kind=kind)
        except InputError:
            continue
        # The simulation and the reference have rounding errors of their own.
        assert distance <= bound + 1e-13, seed
        certified += [beta] if bound <= tolerance else []
    assert len(certified) > SEEDS / 2
    assert max(certified) == 1e9


def test_a_ladder_of_near_levels_is_not_one_level():
    small = [("Z", [qubit], 4.5e-14 * 2 ** (qubit - 1)) for qubit in range(1, 8)]
    hamiltonian = SparsePauliOp.from_sparse_list([("Z", [0], 1), *small], 8)
    choice = choice_of(hamiltonian, 9e8)
    table = choice.readout.energies.table
    found = np.exp(-9e8 * (table - table.min()))
    signs = 1 - 2 * (np.arange(256)[:, None] >> np.arange(8) & 1)
    exact = (signs[:, 0] < 0) * np.exp(-9e8 * signs[:, 1:] @ hamiltonian.coeffs[1:].real)
    distance = np.abs(found / found.sum() - exact / exact.sum()).sum() / 2
    assert distance < choice.certificates[0].trace_distance_bound < 1e-5


def test_levels_that_are_merged_are_paid_for():
    distance, bound = true_and_certified(SparsePauliOp(["IZ", "ZI"], [1, 4e-14]), 1e9)
    assert 1e-5 < distance <= bound < 1e-4


@pytest.mark.parametrize("evolution", ["trotter", "dense"])
def test_a_tolerance_of_one_in_a_billion(evolution):
    distance, bound = true_and_certified(transverse_chain(3), 1.0, 1e-9, evolution=evolution)
    assert distance <= bound <= 1e-9


@pytest.mark.parametrize(("beta", "tolerance"), [(1.0, 1e-13), (1e13, 1e-3)])
def test_what_floating_point_cannot_honour_is_refused(beta, tolerance):
    with pytest.raises(InputError, match="floating-point"):
        choice_of(transverse_chain(3), beta, tolerance)
