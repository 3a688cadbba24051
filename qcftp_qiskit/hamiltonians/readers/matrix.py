"""A Hermitian matrix, dense or sparse."""

import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.assembly import ASSUMED_ORDER
from qcftp_qiskit.hamiltonians.pauli_sums import pauli_strings
from qcftp_qiskit.hamiltonians.readers.choices import Choices
from qcftp_qiskit.hamiltonians.readers.values import is_list
from qcftp_qiskit.hamiltonians.terms import IMAGINARY_ROUNDING, Parsed, Term, check_num_terms

MAX_MATRIX_QUBITS = 11
_OTHERS = "if it is no operator, give --format ising, --format qubo or --format checks"


def read(source: Any) -> Choices | None:
    source = _as_array(source) if isinstance(source, list | tuple) else source
    if not is_matrix(source):
        return None
    parsed = read_matrix(source)
    if parsed.num_qubits == 1:
        return {"": parsed}
    notes = [ASSUMED_ORDER]
    if source.dtype.kind != "c":
        notes.append(
            f"Read the matrix as an operator on {parsed.num_qubits} qubits; if it holds the "
            f"couplings of {source.shape[0]} variables, give --format ising or --format qubo."
        )
    return {"": replace(parsed, order_notes=tuple(notes))}


def _as_array(rows: Sequence[Any]) -> np.ndarray | None:
    """Return nested lists as an array, if they can be the matrix of an operator."""
    size = len(rows)
    if not 1 < size <= 2**MAX_MATRIX_QUBITS or size & (size - 1):
        return None
    if not all(is_list(row) and len(row) == size for row in rows):
        return None
    if not all(isinstance(cell, numbers.Number) for row in rows for cell in row):
        return None
    array = np.array(rows)
    return array if array.dtype.kind in "iufc" and np.allclose(array, array.conj().T) else None


def is_matrix(source: object) -> bool:
    return isinstance(source, np.ndarray) or scipy.sparse.issparse(source)


def read_matrix(matrix: Any) -> Parsed:
    """Return the Pauli terms of a dense or sparse Hermitian matrix."""
    size = matrix.shape[0] if matrix.ndim else 0
    if matrix.shape != (size, size) or size < 2 or size & (size - 1):
        raise InputError(
            f"a matrix must be 2^n by 2^n, but this one has the shape {matrix.shape}; " + _OTHERS
        )
    if size > 2**MAX_MATRIX_QUBITS:
        raise InputError(
            f"a matrix has a limit of {MAX_MATRIX_QUBITS} qubits; give Pauli terms, or " + _OTHERS
        )
    if matrix.dtype.kind not in "biufc":
        raise InputError(f"a matrix must hold numbers, but this one holds {matrix.dtype}")
    precision = np.finfo(matrix.dtype if matrix.dtype.kind in "fc" else float).eps
    dense = np.array(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix, dtype=complex)
    scale = float(np.abs(dense).max())
    if not np.isfinite(scale * size):
        raise InputError("an entry of the matrix is NaN, infinite or too large; it must be finite")
    rounding = max(float(precision), np.finfo(float).eps) * scale
    asymmetry = np.abs(dense - dense.conj().T).max()
    if asymmetry > max(IMAGINARY_ROUNDING * scale, 8 * rounding):
        raise InputError(
            f"the matrix is not Hermitian: H and its adjoint differ by {asymmetry:g}; " + _OTHERS
        )
    # Qiskit's own tolerance squares the coefficients, so the cut is made here.
    unit = 2.0 ** np.frexp(scale)[1]
    operator = SparsePauliOp.from_operator(dense / unit, atol=0, rtol=0)
    coefficients = operator.coeffs.real * unit
    kept = np.abs(coefficients) > 2 * rounding
    check_num_terms(int(kept.sum()))
    pairs = (
        zip(coefficients[kept], pauli_strings(operator.paulis[kept]), strict=True)
        if kept.any()
        else ()
    )
    note = f"Dropped terms below {2 * rounding:.1e}, the rounding of the matrix."
    return Parsed(
        [Term(float(value), string) for value, string in pairs],
        "matrix",
        remarks=(note,) if coefficients[~kept].any() else (),
        num_qubits=size.bit_length() - 1,
        is_positional=True,
    )
