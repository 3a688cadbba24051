"""Factorisations of many small matrices at once, which stay accurate at degenerate ones."""

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.chains.gates import Batch

_DIRECTIONS = np.exp(1j * (0.4 + 1.2 * np.arange(8)))
"""Spread over the half circle, and away from the simple fractions of π that symmetry gives."""


def adjoint(matrices: Batch) -> Batch:
    return matrices.conj().mT


def norms(arrays: Batch) -> Floats:
    """The Frobenius norm of each row's array."""
    flat = arrays.reshape(len(arrays), -1)
    return np.sqrt(np.vecdot(flat, flat).real)


def polar(matrices: Batch) -> tuple[Batch, Batch]:
    """Each matrix as a unitary times a positive matrix."""
    left, values, right = np.linalg.svd(matrices)
    return left @ right, (adjoint(right) * values[:, None]) @ right


def diagonalise(unitaries: Batch, *, symmetric: bool = False) -> tuple[Batch, Batch]:
    """The eigenvalues and orthonormal eigenvectors, which are real for symmetric unitaries.

    They are the eigenvectors of the Hermitian part of e^(iφ)·U, unless two different eigenvalues
    then have nearly the same real part. A row where that shows tries the next φ.
    """
    rows, size, _ = unitaries.shape
    values = np.empty((rows, size), complex)
    vectors = np.empty(unitaries.shape, float if symmetric else complex)
    misses, pending = np.full(rows, np.inf), np.arange(rows)
    for direction in _DIRECTIONS:
        chosen = unitaries[pending]
        turned = direction * chosen
        basis = np.linalg.eigh(turned.real if symmetric else turned + adjoint(turned))[1]
        images = chosen @ basis
        diagonal = np.vecdot(basis.mT, images.mT)
        miss = norms(images - basis * diagonal[:, None])
        better = miss < misses[pending]
        kept = pending[better]
        values[kept], vectors[kept], misses[kept] = diagonal[better], basis[better], miss[better]
        pending = pending[misses[pending] > 1e-15 * size**2 + 1e-14]
        if not len(pending):
            break
    return values, vectors
