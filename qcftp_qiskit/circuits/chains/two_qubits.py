"""Gates on one and two qubits, in closed form.

In the magic basis of Bell states a real rotation of two qubits is a pair of one-qubit gates, and
exp i(a XX + b YY + c ZZ) is diagonal (Vatan and Williams, arXiv:quant-ph/0308006).

Each function takes a batch of matrices and returns gates that equal them up to a global phase.
The circuit is ``parameterised_circuit(gates, 2)``, and its angles are ``angle_table(gates)``.
"""

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.chains.gates import Batch, Gate
from qcftp_qiskit.circuits.chains.matrices import adjoint, diagonalise

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
MAGIC = np.array([[1, 0, 1j, 0], [0, 1j, 0, -1], [0, 1j, 0, 1], [1, 0, -1j, 0]]) / np.sqrt(2)
"""The matrix of the gate ``to_magic``."""

_UNITS = np.array([np.eye(2), *(-1j * PAULIS)])
"""The quaternion (w, x, y, z) stands for the gate w − i(x X + y Y + z Z)."""
_PRODUCTS = np.array(
    [(adjoint(MAGIC) @ np.kron(p, q) @ MAGIC).real.ravel() for p in _UNITS for q in _UNITS]
)
_SIGNS = np.array([[1, 1, -1, -1], [-1, 1, 1, -1], [1, -1, 1, -1]])
"""The eigenvalues of XX, YY and ZZ on the magic basis."""
_PAIRINGS = np.array([[0, 2, 3, 1], [0, 1, 3, 2], [0, 1, 2, 3]])
"""The three ways to split four things into an outer and an inner pair."""


def orthogonal_gates(rotations: Floats) -> list[Gate]:
    """Real 4×4 matrices of determinant +1, by two CX and six angles.

    On a device with CZ, the target of each CX stands between Hadamard gates. Its rotations are
    therefore about X, which those make free.
    """
    control, target = _quaternions(rotations)
    first, tilt, last = _euler_angles(target[:, [0, 3, 2, 1]] * [1, 1, -1, 1])
    return [
        Gate("to_magic", (0, 1)),
        *_local_gates(control),
        Gate("rx", (1,), first),
        Gate("ry", (1,), -tilt),
        Gate("rx", (1,), last),
        Gate("from_magic", (0, 1)),
    ]


def unitary_gates(unitaries: Batch) -> list[Gate]:
    """Unitary 4×4 matrices, by three CX and fifteen angles."""
    special = _in_magic_basis(unitaries)
    phases, before = _cartan(special)
    xx, yy, zz = _couplings(phases)
    first = _local_gates(*_quaternions(before))
    last = _local_gates(*_quaternions(_remainder(special, phases, before)))
    # The three CX need an S on qubit 0 before them, and an S† on qubit 1 after them.
    first[2], last[3] = _turned(first[2], np.pi / 2), _turned(last[3], -np.pi / 2)
    return [
        *first,
        Gate("cx", (1, 0)),
        Gate("rz", (0,), np.pi / 2 - 2 * zz),
        Gate("ry", (1,), 2 * yy - np.pi / 2),
        Gate("cx", (0, 1)),
        Gate("ry", (1,), np.pi / 2 - 2 * xx),
        Gate("cx", (1, 0)),
        *last,
    ]


def two_qubits_after_diagonal(unitaries: Batch) -> tuple[list[Gate], Batch]:
    """Two CX and twelve angles, and the diagonal that must come before them to give the unitaries.

    The right exp(iθ ZZ) leaves a gate with no YY coupling (Shende, Markov and Bullock,
    arXiv:quant-ph/0308033).
    """
    special = _in_magic_basis(unitaries)
    theta = _removable_coupling(special)
    special = special * np.exp(-1j * theta[:, None, None] * _SIGNS[2])
    phases, before = _cartan(special)
    # With no YY coupling the phases come in opposite pairs, which must be put in their places.
    sums = phases[:, :1] + phases[:, 1:]
    order = _PAIRINGS[np.abs(np.sin(sums)).argmin(axis=1)]
    outer, inner = np.take_along_axis(phases, order[:, :2], axis=1).T
    phases = np.stack([outer, inner, -inner, -outer], axis=1)
    before = _proper(np.take_along_axis(before, order[:, :, None], axis=1))
    quaternions = _quaternions(before)
    first = _local_gates(*quaternions)
    gates = [
        *first[1:3],
        *first[4:],
        Gate("cx", (0, 1)),
        Gate("rx", (0,), -outer - inner),
        Gate("rz", (1,), inner - outer),
        Gate("cx", (0, 1)),
        *_local_gates(*_quaternions(_remainder(special, phases, before))),
    ]
    # Each qubit's first Rz joins the diagonal.
    upper, lower = (_euler_angles(quaternion)[0][:, None] / 2 for quaternion in quaternions)
    turns = theta[:, None] * [1, -1, -1, 1] - upper * [1, 1, -1, -1] - lower * [1, -1, 1, -1]
    return gates, np.exp(1j * turns)


def one_qubit_state(states: Batch) -> list[Gate]:
    """The gates that take |0⟩ to these vectors: one angle if they are real, and otherwise two."""
    zero, one = states.T
    if np.isrealobj(states):
        return [Gate("ry", (0,), 2 * np.arctan2(one, zero))]
    return [
        Gate("ry", (0,), 2 * np.arctan2(np.abs(one), np.abs(zero))),
        Gate("rz", (0,), np.angle(one) - np.angle(zero)),
    ]


def _quaternions(rotations: Floats) -> tuple[Floats, Floats]:
    """The two one-qubit gates that each rotation is in the magic basis."""
    outer = (rotations.reshape(-1, 1, 16) @ _PRODUCTS.T).reshape(-1, 4, 4) / 4
    # This is the outer product of the two quaternions, and its longest row is the most accurate.
    squares = np.vecdot(outer, outer)
    longest = np.arange(len(outer)), squares.argmax(axis=1)
    second = outer[longest] / np.sqrt(squares[longest])[:, None]
    return np.vecdot(outer, second[:, None]), second


def _euler_angles(quaternions: Floats) -> tuple[Floats, Floats, Floats]:
    """The angles of Rz, Ry and Rz, in the order in which they act."""
    w, x, y, z = quaternions.T
    mean, half_difference = np.arctan2(z, w), np.arctan2(x, y)
    tilt = 2 * np.arctan2(np.hypot(x, y), np.hypot(w, z))
    return mean + half_difference, tilt, mean - half_difference


def _local_gates(*quaternions: Floats) -> list[Gate]:
    return [
        Gate(name, (qubit,), angles)
        for qubit, quaternion in enumerate(quaternions)
        for name, angles in zip(("rz", "ry", "rz"), _euler_angles(quaternion), strict=True)
    ]


def _turned(gate: Gate, angle: float) -> Gate:
    assert gate.angles is not None
    return gate._replace(angles=gate.angles + angle)


def _in_magic_basis(unitaries: Batch) -> Batch:
    """With determinant 1, and in the basis where pairs of one-qubit gates are real."""
    phases = np.exp(-0.25j * np.angle(np.linalg.det(unitaries)))
    return adjoint(MAGIC) @ unitaries @ MAGIC * phases[:, None, None]


def _cartan(special: Batch) -> tuple[Floats, Floats]:
    """The φ, which sum to zero, and the O of U = O′·diag(e^(iφ))·O, with real rotations O′, O."""
    values, vectors = diagonalise(special.mT @ special, symmetric=True)
    phases = np.angle(values) / 2
    phases[:, 3] = -phases[:, :3].sum(axis=1)
    return phases, _proper(vectors.mT)


def _remainder(special: Batch, phases: Floats, before: Floats) -> Floats:
    """The O′ of ``_cartan``."""
    return (special @ before.mT * np.exp(-1j * phases)[:, None]).real


def _proper(orthogonals: Floats) -> Floats:
    """With the first row's sign turned where the determinant is −1."""
    rotations = orthogonals.copy()
    rotations[:, 0] *= np.sign(np.linalg.det(orthogonals))[:, None]
    return rotations


def _couplings(phases: Floats) -> Floats:
    """The a, b and c for which exp i(a XX + b YY + c ZZ) has these phases."""
    return (phases * _SIGNS[:, None]).sum(axis=2) / 4


def _removable_coupling(special: Batch) -> Floats:
    """The θ for which U·exp(−iθ ZZ) takes two CX.

    The condition is that the trace of UᵀU become real. It is written here as products of sines,
    because the trace itself loses half the digits when two of the couplings are small.
    """
    phases, before = _cartan(special)
    doubled = 2 * _couplings(phases)
    sines, cosines = np.sin(doubled), np.cos(doubled)
    # Where the one-qubit gates that come first take the two Z axes.
    upper, lower = (
        np.array([2 * (x * z + w * y), 2 * (y * z - w * x), w * w + z * z - x * x - y * y])
        for w, x, y, z in (quaternion.T for quaternion in _quaternions(before))
    )
    slope = (upper * lower * cosines * sines[[1, 2, 0]] * sines[[2, 0, 1]]).sum(axis=0)
    return np.arctan2(sines.prod(axis=0), slope) / 2
