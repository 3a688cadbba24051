"""A circuit that turns bit strings into the eigenvectors of a small Hamiltonian.

Any order and any phases of the eigenvectors will do, and any basis of a degenerate level. A circuit
that is fitted to diagonalise H uses that freedom, and so takes far fewer gates than one that is
synthesised from a matrix of eigenvectors. Its CZ gates join neighbours on a line, so need no swaps.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import cycle, islice

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator, SparsePauliOp

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.spectrum.commuting import LEVEL_RESOLUTION, merged
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF

Matrices = NDArray[np.inexact]

_EFFORT = {2: (4, 2), 3: (6, 3), 4: (3, 2), 5: (1, 1)}
"""By qubits: the starts for each length, and the lengths in a row that may fail. A fit on six
qubits would take minutes."""
_LENGTHS = np.arange(1.1875, -0.01, -0.0625)
"""As shares of the length that has as many angles as a general H has conditions."""
_MAX_STEPS = 50
_RESIDUAL = 2e-15
"""For each row of H. It leaves a fit as exact as a synthesis."""


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """``circuit`` takes the bit string k to a state of energy ``energies[k]``."""

    energies: Floats
    circuit: QuantumCircuit

    @classmethod
    def synthesised(cls, operator: SparsePauliOp) -> "Eigenbasis":
        energies, vectors = np.linalg.eigh(operator.to_matrix())
        circuit = QuantumCircuit(operator.num_qubits)
        circuit.append(UnitaryGate(vectors), circuit.qubits)
        return cls(energies, lower(circuit))

    @classmethod
    def fitted(cls, operator: SparsePauliOp) -> "Eigenbasis":
        """The shortest that a seeded search finds, or else the `synthesised` one."""
        circuit = _shortest_fit(tuple(operator.to_list()))
        if circuit is None:
            return cls.synthesised(operator)
        vectors = Operator(circuit).data
        energies = np.diag(vectors.conj().T @ operator.to_matrix() @ vectors).real
        return cls(_levels(energies), circuit)

    def drift(self, operator: SparsePauliOp) -> float:
        """‖H′ − H‖, for the H′ that has these energies and the gates' own eigenvectors."""
        vectors = Operator(self.circuit).data
        difference = (vectors * self.energies) @ vectors.conj().T - operator.to_matrix()
        return float(np.abs(np.linalg.eigvalsh(difference)).max())

    @property
    def drift_error(self) -> float:
        """The floating-point error of `drift`."""
        size = len(self.energies)
        product_error = 8 * ROUNDOFF * (len(self.circuit) + size) * size**0.5
        return float(product_error * np.abs(self.energies).max())


@lru_cache(maxsize=4)
def _shortest_fit(terms: tuple[tuple[str, complex], ...]) -> QuantumCircuit | None:
    if (size := len(terms[0][0])) not in _EFFORT:
        return None
    matrix = _evenly_spaced(SparsePauliOp.from_list(terms).to_matrix())
    starts, patience = _EFFORT[size]
    # Each CZ brings four angles for a complex H and two for a real one, which has half the
    # conditions.
    general = (len(matrix) * (len(matrix) - 1) - 2 * size) / 4
    rng, best, failures = np.random.default_rng(0), None, 0
    for length in dict.fromkeys(math.ceil(share * general) for share in _LENGTHS):
        ansatz = _Brickwork(matrix, length)
        fits = (ansatz.fit(rng) for _ in range(starts))
        if (angles := next((each for each in fits if each is not None), None)) is not None:
            best, failures = ansatz.circuit(angles), 0
        elif (failures := failures + 1) == patience:
            break
    return None if best is None else lower(best)


def _evenly_spaced(matrix: Matrices) -> Matrices:
    """The same eigenspaces, with levels from −1 to 1 in equal steps. Close ones stall a fit."""
    energies, vectors = np.linalg.eigh(matrix if matrix.imag.any() else matrix.real)
    ranks = np.unique(_levels(energies), return_inverse=True)[1]
    return np.asarray((vectors * (2 * ranks / max(ranks.max(), 1) - 1)) @ vectors.conj().T)


def _levels(energies: Floats) -> Floats:
    return merged(energies, LEVEL_RESOLUTION * np.abs(energies).max())


class _Brickwork:
    """Rotations of every qubit, then ``length`` CZ gates, each with rotations of its two qubits."""

    def __init__(self, hamiltonian: Matrices, length: int) -> None:
        self._hamiltonian, self._size = hamiltonian, len(hamiltonian).bit_length() - 1
        size, real = self._size, np.isrealobj(hamiltonian)
        axes = "Y" if real else "YZ"
        bonds = islice(cycle([*range(0, size - 1, 2), *range(1, size - 1, 2)]), length)
        # Each step is a rotation, after a CZ on its qubit and the next if it opens a bond.
        self._steps = [(axis, qubit, False) for qubit in range(size) for axis in axes] + [
            (axis, qubit, (axis, qubit) == ("Y", bond))
            for bond in bonds
            for qubit in (bond, bond + 1)
            for axis in axes
        ]
        paulis = {
            (axis, qubit): SparsePauliOp.from_sparse_list([(axis, [qubit], -1j)], size).to_matrix()
            for axis in axes
            for qubit in range(size)
        }
        generators = np.array([paulis[axis, qubit] for axis, qubit, _ in self._steps])
        self._generators = generators.real.copy() if real else generators
        states = np.arange(len(hamiltonian))
        self._signs = np.array(
            [1 - 2 * opens * (states >> qubit & 3 == 3) for _, qubit, opens in self._steps]
        )

    def circuit(self, angles: Floats) -> QuantumCircuit:
        circuit = QuantumCircuit(self._size)
        for (axis, qubit, opens), angle in zip(self._steps, angles.tolist(), strict=True):
            if opens:
                circuit.cz(qubit, qubit + 1)
            (circuit.ry if axis == "Y" else circuit.rz)(angle, qubit)
        return circuit

    def fit(self, rng: np.random.Generator) -> Floats | None:
        """Angles that diagonalise H, if Levenberg and Marquardt's method finds any.

        SciPy's version refuses more angles than conditions, which is what makes these fits easy.
        """
        angles, damping = rng.uniform(-math.pi, math.pi, len(self._steps)), 0.1
        misses, slopes = self._linearised(angles)
        for _ in range(_MAX_STEPS):
            if (miss := np.linalg.norm(misses)) < _RESIDUAL * len(self._hamiltonian):
                return angles
            normal = slopes.T @ slopes + (damping * miss + 1e-14) * np.eye(len(misses))
            tried = angles - slopes @ np.linalg.solve(normal, misses)
            found = self._linearised(tried)
            if np.linalg.norm(found[0]) < miss:
                angles, (misses, slopes), damping = tried, found, damping / 3
            else:
                damping *= 4
        return None

    def _linearised(self, angles: Floats) -> tuple[Floats, Floats]:
        """The entries of V†HV above the diagonal, and their derivatives, a row for each angle."""
        halves, identity = angles[:, None, None] / 2, np.eye(len(self._hamiltonian))
        products = np.cos(halves) * identity + np.sin(halves) * self._generators
        products *= self._signs[:, None, :]
        for step in range(1, len(products)):
            products[step] = products[step] @ products[step - 1]
        turned = products[-1].conj().T @ self._hamiltonian @ products[-1]
        turns = products.conj().transpose(0, 2, 1) @ self._generators @ products / 2
        return _above_diagonal(turned), _above_diagonal(turned @ turns - turns @ turned)


def _above_diagonal(matrices: Matrices) -> Floats:
    rows, columns = np.triu_indices(matrices.shape[-1], 1)
    return np.ascontiguousarray(matrices[..., rows, columns]).view(np.float64)
