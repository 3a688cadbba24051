"""A step as a quantum channel, and which of the paper's conditions it meets.

A channel here is a matrix that acts on a density matrix's rows in turn.
"""

from itertools import combinations
from typing import Any

import numpy as np

from qcftp_qiskit.aliases import Matrices
from qcftp_qiskit.analysis.exact import ExactGibbs, trace_norm
from qcftp_qiskit.analysis.label_chain import LabelChain, Levels
from qcftp_qiskit.backends.exact.operators import Channel, program_channel, stage_kraus
from qcftp_qiskit.planning.postselection import PostselectionPlan

MAX_CHANNEL_QUBITS = 4
_NEGLIGIBLE = 1e-8
_ASCENTS, _ASCENT_STEPS = 6, 25


def step_channel(plan: PostselectionPlan, chain: LabelChain) -> Matrices:
    """From the gates of the transition circuit.

    A Metropolis or jump circuit only flags a rejection. The channel completes it with the
    gentlest operator that does so: under an exact readout that one stays in the starting level.
    """
    (program,), size = plan.transitions, 2**plan.num_qubits
    move = superoperator(program_channel(program), size)
    if not plan.decides_after_reading:
        return move
    kraus = stage_kraus(program.stages[0])[chain.readout.rows]
    readings = np.array([_conjugation(operator) for operator in kraus])
    effects = kraus.conj().transpose(0, 2, 1) @ kraus
    channel = np.zeros_like(move)
    for operator, reading, accepted in zip(kraus, readings, chain.accepted, strict=True):
        channel += np.tensordot(accepted, readings, 1) @ move @ reading
        rejection = _apply(move.conj().T, np.tensordot(1 - accepted, effects, 1))
        channel += _conjugation(_root(operator.conj().T @ rejection @ operator))
    return channel


def superoperator(act: Channel, size: int) -> Matrices:
    """The matrix of a simulated channel, which takes Hermitian matrices only."""
    units: Any = np.eye(size**2, dtype=complex).reshape(-1, size, size)
    images = [act(unit + unit.T) / 2 + 0.5j * act((unit - unit.T) / 1j) for unit in units]
    return np.reshape(images, (size**2, -1)).T


def describe_channel(channel: Matrices, exact: ExactGibbs) -> dict[str, Any]:
    """Each property, with the operator norm by which it fails under ``defects``."""
    levels, gibbs = Levels.of(exact), exact.state
    projectors, adjoint = levels.projectors, channel.conj().T
    images = [_apply(channel, each) / np.trace(each) for each in projectors]
    weighting = _conjugation(_root(gibbs))
    defects = {
        "gibbs_state": trace_norm(_apply(channel, gibbs) - gibbs),
        "eigenbasis": max(
            _norm(image @ each - each @ image) for image in images for each in projectors
        ),
        "detailed_balance": _norm(channel @ weighting - weighting @ adjoint),
        # How much the chance of reaching one level differs between the states of another.
        "lumping": max(
            float(np.ptp(np.linalg.eigvalsh(basis.conj().T @ _apply(adjoint, each) @ basis)))
            for each in projectors
            for basis in levels.bases
        ),
    }
    holds = {name: defect < _NEGLIGIBLE for name, defect in defects.items()}
    preserving = holds["gibbs_state"] and holds["eigenbasis"]
    gap = float(max(0, 1 - np.sort(np.abs(np.linalg.eigvals(channel)))[-2]))
    fixed = _fixed_point(channel) if gap > _NEGLIGIBLE else None
    return {
        # A Gibbs state has full rank, however cold it is.
        "primitive": fixed is not None
        and bool(holds["gibbs_state"] or np.linalg.eigvalsh(fixed)[0] > 1e-12),
        "eigenbasis_preserving": preserving,
        "reversible": holds["detailed_balance"],
        "lumpable": preserving and holds["detailed_balance"] and holds["lumping"],
        "defects": defects,
        "spectral_gap": gap,
        "kappa_at_least": None if fixed is None else _kappa(channel, fixed, exact.vectors),
    }


def _fixed_point(channel: Matrices) -> Matrices:
    size = round(len(channel) ** 0.5)
    identity = np.eye(size).ravel()
    system = np.eye(size**2) - channel + np.outer(identity, identity)
    return np.asarray(np.linalg.solve(system, identity), dtype=complex).reshape(size, size)


def _kappa(channel: Matrices, fixed: Matrices, starts: Matrices) -> float:
    """A lower bound on κ(T): an ascent over pairs of pure states, from pairs of ``starts``."""
    limit = np.outer(fixed.ravel(), np.eye(len(fixed)).ravel())
    inverse: Any = np.linalg.inv(np.eye(len(channel)) - channel + limit)

    def image(first: Matrices, second: Matrices) -> Matrices:
        return _apply(inverse, np.outer(first, first.conj()) - np.outer(second, second.conj())) / 2

    images = sorted((image(*pair) for pair in combinations(starts.T, 2)), key=trace_norm)
    best = 0.0
    for current in images[-_ASCENTS:]:
        for _ in range(_ASCENT_STEPS):
            values, vectors = np.linalg.eigh(current)
            signs = (vectors * np.sign(values)) @ vectors.conj().T
            directions = np.linalg.eigh(_apply(inverse.conj().T, signs))[1]
            current = image(directions[:, -1], directions[:, 0])
        best = max(best, trace_norm(current))
    return best


def _apply(channel: Matrices, matrix: Matrices) -> Matrices:
    return (channel @ matrix.ravel()).reshape(matrix.shape)


def _conjugation(operator: Matrices) -> Matrices:
    return np.asarray(np.kron(operator, operator.conj()), dtype=complex)


def _root(positive: Matrices) -> Matrices:
    values, vectors = np.linalg.eigh(positive)
    # The root of a rounding error would be 1e-8.
    return (vectors * np.sqrt(np.where(values > 1e-15, values, 0))) @ vectors.conj().T


def _norm(matrix: Matrices) -> float:
    return float(np.linalg.norm(matrix, 2))
