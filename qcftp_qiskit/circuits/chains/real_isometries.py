"""Real isometries from one qubit to two, and from two to three, with few CX.

Each function returns gates that take the states whose last qubit is |0⟩ to the span of the given
columns. They reach it in a basis of their own, which differs from the given one by a real matrix.
"""

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.chains.gates import Gate
from qcftp_qiskit.circuits.chains.matrices import adjoint
from qcftp_qiskit.circuits.chains.two_qubits import MAGIC, PAULIS


def one_to_two(isometries: Floats) -> list[Gate]:
    """Two CZ and four angles for each 4×2 matrix.

    A plane in four dimensions is a pair of points on spheres, the self-dual and the anti-self-dual
    part of the wedge product of its two columns. The angles are their polar angles and azimuths.
    """
    # With qubit 0 as a complex plane, [column][row] for each value of qubit 1.
    zero, one = (isometries[:, :2] + 1j * isometries[:, 2:]).transpose(1, 2, 0)
    area_zero, area_one = (zero[0].conj() * zero[1]).imag, (one[0].conj() * one[1]).imag
    first = 1j * (zero[0] * one[1].conj() - zero[1] * one[0].conj())
    second = 1j * (zero[0] * one[1] - zero[1] * one[0])
    return [
        Gate("ry", (1,), np.arctan2(np.abs(first), area_zero - area_one)),
        Gate("cz", (0, 1)),
        Gate("ry", (1,), np.arctan2(np.abs(second), area_zero + area_one)),
        Gate("ry", (0,), np.angle(first)),
        Gate("cz", (0, 1)),
        Gate("ry", (0,), np.angle(second)),
    ]


def two_to_three(isometries: Floats, on_a_line: bool) -> list[Gate]:
    """Seventeen angles for each 8×4 matrix, and seven CX, or eight on a line, in the magic basis.

    Hold the two qubits of the bond, *far* and *near*, in the magic basis, and call the third
    *site*. By the triality of SO(8), a real gate on the three is then also a rotation of eight
    axes, of which each bond qubit owns three and the site two:

    - a gate on a bond qubit turns its three axes as it turns the Bloch sphere;
    - Ry on the site turns the site's two axes;
    - a controlled iZ from the site exchanges one of them with a bond qubit's z axis.

    The isometry's span becomes a space of four dimensions among these axes, and the states with
    the site in |0⟩ become the span of the near qubit's axes and the site's first. Six exchanges,
    with Givens rotations in between, take the one to the other. The circuit is their inverse.

    The site starts as the last qubit and must end as the first. A SWAP costs one more CX where it
    follows a CZ, and it takes two of them on a line. The change of basis at either end costs one
    CX too, but cancels between neighbouring sites.
    """
    if not on_a_line:
        # A single SWAP leaves the bond's qubits exchanged, which turns the sign of the singlet.
        isometries = isometries * np.tile([1, 1, 1, -1], 2)[:, None]
    axes = _Axes(_four_space(isometries))
    _clear_far_y(axes)
    _fill_near_x_and_y(axes)
    _clear_far_x_and_z(axes)
    _fill_near_z(axes)

    wires = [_FAR, _NEAR, _SITE]
    moves = axes.undone[::-1]
    exchanges = [index for index, gate in enumerate(moves) if gate.name == "cz"]
    swaps = {exchanges[0], exchanges[-1]} if on_a_line else {exchanges[-1]}
    gates = [Gate("to_magic", (0, 1))]
    for index, (name, roles, angles) in enumerate(moves):
        qubits = tuple(wires.index(role) for role in roles)
        gates.append(Gate("cz_swap" if index in swaps else name, qubits, angles))
        if index in swaps:
            wires[qubits[0]], wires[qubits[1]] = roles[::-1]
    return [*gates, Gate("from_magic", (1, 2))]


_FAR, _NEAR, _SITE = range(3)
_SITE_0, _NEAR_X, _NEAR_Y, _NEAR_Z, _SITE_1, _FAR_X, _FAR_Y, _FAR_Z = range(8)
_ROTATIONS = {
    (_SITE_0, _SITE_1): ("ry", _SITE),
    (_NEAR_Y, _NEAR_Z): ("rx", _NEAR),
    (_NEAR_Z, _NEAR_X): ("ry", _NEAR),
    (_NEAR_X, _NEAR_Y): ("rz", _NEAR),
    (_FAR_Y, _FAR_Z): ("rx", _FAR),
    (_FAR_Z, _FAR_X): ("ry", _FAR),
    (_FAR_X, _FAR_Y): ("rz", _FAR),
}
"""The gate that turns the first axis towards the second."""
_EXCHANGES = {
    _NEAR: [(_SITE_0, _NEAR_Z), (_NEAR_Y, _NEAR_X)],
    _FAR: [(_FAR_Z, _SITE_1), (_FAR_Y, _FAR_X)],
}
"""The two quarter turns that a controlled iZ makes."""


def _generators() -> Floats:
    """For axes j and k, the real 8×8 matrix on the qubits that turns j towards k, doubled."""
    one, (x, y, z) = np.eye(2), PAULIS
    gammas = [
        1j * np.eye(8),
        *(np.kron(z, np.kron(one, pauli)) for pauli in PAULIS),
        np.kron(y, np.eye(4)),
        *(np.kron(x, np.kron(pauli, one)) for pauli in PAULIS),
    ]
    magic, table = np.kron(one, MAGIC), np.zeros((8, 8, 8, 8))
    for j, k in zip(*np.triu_indices(8, 1), strict=True):
        table[j, k] = -(adjoint(magic) @ gammas[j] @ gammas[k] @ magic).real
    return table - table.transpose(1, 0, 2, 3)


_GENERATORS = _generators()


def _four_space(isometries: Floats) -> Floats:
    """An oriented orthonormal basis, among the eight axes, of the space that stands for each span.

    The near qubit's three Paulis, carried through the isometry, act on that space as the
    quaternions i, j and k do, and vanish outside it.
    """
    paulis = _GENERATORS[_SITE_0, _NEAR_X : _NEAR_Z + 1, :4, :4]
    carried = isometries[:, None] @ paulis @ isometries.mT[:, None]
    units = (carried.reshape(-1, 3, 64) @ _GENERATORS.reshape(64, 64).T).reshape(-1, 3, 8, 8) / 4
    squares = np.vecdot(units[:, 0], units[:, 0])
    rows, longest = np.arange(len(units)), squares.argmax(axis=1)
    first = (units[rows, 0, longest] / np.sqrt(squares[rows, longest])[:, None])[:, None]
    return np.concatenate([first, (first[:, None] @ units)[:, :, 0]], axis=1).mT


class _Axes:
    """Undoes gates on the four basis vectors, and on further vectors that decide the angles."""

    def __init__(self, basis: Floats) -> None:
        self.vectors = np.ascontiguousarray(basis.transpose(1, 2, 0))
        self.undone: list[Gate] = []

    def basis(self, axes: list[int]) -> Floats:
        """The basis vectors' components on these axes, as [row, axis, vector]."""
        return np.ascontiguousarray(self.vectors[axes, :4].transpose(2, 0, 1))

    def follow(self, axes: list[int], vectors: Floats) -> range:
        """Carry along vectors that have components on these axes only, and give their numbers."""
        added = np.zeros((8, vectors.shape[2], len(vectors)))
        added[axes] = vectors.transpose(1, 2, 0)
        self.vectors = np.concatenate([self.vectors[:, :4], added], axis=1)
        return range(4, self.vectors.shape[1])

    def turn(self, vector: int, source: int, target: int) -> None:
        """Move a vector's component on one axis to another axis of the same qubit."""
        angles = np.arctan2(self.vectors[source, vector], self.vectors[target, vector])
        if (target, source) in _ROTATIONS:
            self.rotate(target, source, angles)
        else:
            self.rotate(source, target, -angles)

    def rotate(self, first: int, second: int, angles: Floats) -> None:
        name, qubit = _ROTATIONS[first, second]
        self.undone.append(Gate(name, (qubit,), angles))
        cosine, sine, (u, v) = np.cos(angles), np.sin(angles), self.vectors[[first, second]]
        self.vectors[first], self.vectors[second] = cosine * u + sine * v, cosine * v - sine * u

    def exchange(self, qubit: int) -> None:
        self.undone += [Gate("s", (_SITE,)), Gate("cz", (_SITE, qubit))]
        for first, second in _EXCHANGES[qubit]:
            self.vectors[first], self.vectors[second] = self.vectors[second], -self.vectors[first]


def _clear_far_y(axes: _Axes) -> None:
    """Of five axes, one direction is normal to the space. One exchange makes it the far y."""
    five = [_SITE_0, _SITE_1, _FAR_X, _FAR_Y, _FAR_Z]
    (normal,) = axes.follow(five, np.linalg.qr(axes.basis(five), mode="complete").Q[:, :, 4:])
    axes.turn(normal, _SITE_0, _SITE_1)
    axes.turn(normal, _FAR_Z, _FAR_X)
    axes.exchange(_FAR)
    axes.turn(normal, _FAR_Z, _FAR_Y)
    axes.turn(normal, _FAR_X, _FAR_Y)


def _fill_near_x_and_y(axes: _Axes) -> None:
    """Two vectors of the space now avoid the far qubit. They become the near x and y."""
    five = [_SITE_0, _SITE_1, _NEAR_X, _NEAR_Y, _NEAR_Z]
    mixtures = np.linalg.qr(axes.basis([_FAR_X, _FAR_Z]).mT, mode="complete").Q[:, :, 2:]
    first, second = axes.follow(five, axes.basis(five) @ mixtures)
    axes.turn(first, _SITE_1, _SITE_0)
    axes.turn(first, _NEAR_Z, _NEAR_X)
    axes.exchange(_NEAR)
    axes.turn(first, _NEAR_Z, _NEAR_X)
    axes.turn(first, _NEAR_Y, _NEAR_X)
    axes.turn(second, _SITE_1, _SITE_0)
    axes.turn(second, _NEAR_Z, _NEAR_Y)
    axes.exchange(_NEAR)
    axes.turn(second, _NEAR_Z, _NEAR_X)


def _clear_far_x_and_z(axes: _Axes) -> None:
    """The rest of the space casts a plane on four axes. Two exchanges make it the site's."""
    four = [_SITE_0, _SITE_1, _FAR_X, _FAR_Z]
    rest = np.linalg.qr(axes.basis([_NEAR_X, _NEAR_Y]).mT, mode="complete").Q[:, :, 2:]
    plane = np.linalg.qr(axes.basis(four) @ rest).Q
    # Two vectors of the plane are orthogonal both on the site and on the far qubit. The smaller
    # of the two parts gives them accurately. The first is to have the more on the far qubit.
    site, far = plane[:, :2].mT @ plane[:, :2], plane[:, 2:].mT @ plane[:, 2:]
    gram = np.where(far[:, :1, :1] + far[:, 1:, 1:] < 1, far, -site)
    angles = np.arctan2(2 * gram[:, 0, 1], gram[:, 0, 0] - gram[:, 1, 1]) / 2
    cosine, sine = np.cos(angles), np.sin(angles)
    mixtures = np.stack([cosine, -sine, sine, cosine], axis=1).reshape(-1, 2, 2)
    first, second = axes.follow(four, plane @ mixtures)
    axes.turn(first, _FAR_X, _FAR_Z)
    axes.turn(second, _SITE_0, _SITE_1)
    axes.exchange(_FAR)
    axes.turn(first, _SITE_1, _SITE_0)
    axes.turn(second, _FAR_Y, _FAR_Z)
    axes.exchange(_FAR)


def _fill_near_z(axes: _Axes) -> None:
    """The space now lies in five axes. One exchange takes its normal to the site's second axis."""

    def volume(*others: int) -> Floats:
        return np.linalg.det(axes.basis([*others, _NEAR_X, _NEAR_Y]))

    def turn_site() -> None:
        angles = np.arctan2(volume(_SITE_1, _NEAR_Z), volume(_SITE_0, _NEAR_Z))
        axes.rotate(_SITE_0, _SITE_1, angles)

    turn_site()
    axes.exchange(_NEAR)
    # Signed volumes also set the orientation. The opposite one stands for the site in |1⟩.
    turn_site()
