"""A Hermitian matrix, dense or sparse, and its files: Matrix Market, NumPy's and SciPy's.

Nothing is ever unpickled.
"""

import io
import numbers
import re
import tokenize
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.assembly import ASSUMED_ORDER
from qcftp_qiskit.hamiltonians.pauli_sums import pauli_strings
from qcftp_qiskit.hamiltonians.readers.choices import Choices, chosen
from qcftp_qiskit.hamiltonians.readers.document import Document
from qcftp_qiskit.hamiltonians.readers.values import is_list
from qcftp_qiskit.hamiltonians.terms import (
    IMAGINARY_ROUNDING,
    MAX_TERMS,
    Parsed,
    Term,
    check_num_terms,
    error_at,
)
from qcftp_qiskit.text import quoted

MAX_MATRIX_QUBITS = 11
_OTHERS = "if it is no operator, give --format ising, --format qubo or --format checks"
_MAX_UNPACKED_BYTES = 2**28
_DAMAGE = (ValueError, TypeError, OSError, OverflowError, SyntaxError, tokenize.TokenError)
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, MemoryError)
_MAX_ENTRIES = 10 * MAX_TERMS
_VALUES = {
    "pattern": [],
    "integer": ["[-+]?[0-9]{1,18}"],
    "real": [r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"],
}
_VALUES["complex"] = 2 * _VALUES["real"]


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


class Arrays(dict[str, np.ndarray]):
    """What an ``.npz`` file holds."""


def read_arrays(source: Arrays) -> Choices:
    def operator(array: np.ndarray) -> Parsed:
        return chosen(read(array) or {}, None)

    if not (names := [name for name in source if source[name].ndim == 2]):
        raise InputError(f"this .npz file holds no matrix, only {quoted(list(source))}")
    return {name: partial(operator, source[name]) for name in names}


def load_npy(path: Path) -> np.ndarray:
    try:
        # Mapped, so that the shape is checked before anything is loaded.
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except _DAMAGE as error:
        raise InputError(f"cannot read this .npy file as a matrix of numbers: {error}") from None


def load_npz(path: Path) -> object:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            raise zipfile.BadZipFile
    except (*_DAMAGE, *_DAMAGED_ARCHIVE):
        raise InputError("this is an archive or a workbook; unpack it, or save it as CSV") from None
    if sum(member.file_size for member in members) > _MAX_UNPACKED_BYTES:
        raise InputError(f"the arrays are larger than the limit of {_MAX_UNPACKED_BYTES >> 20} MiB")
    try:
        with np.load(path, allow_pickle=False) as file:
            if not {"format", "shape", "data"} <= set(file.files):
                return Arrays({name: np.asarray(file[name]) for name in file.files})
            if max(file["shape"]) > MAX_TERMS:
                raise ValueError(f"the shape {file['shape']} is beyond the limit")
        sparse = scipy.sparse.load_npz(path)
        if hasattr(sparse, "check_format"):
            sparse.check_format(full_check=True)
        return sparse
    except (*_DAMAGE, *_DAMAGED_ARCHIVE, AttributeError) as error:
        raise InputError(f"cannot read this .npz file as matrices of numbers: {error}") from None


def read_market(document: Document) -> Choices | None:
    return read(load_market(document)) if is_market(document) else None


def is_market(document: Document) -> bool:
    return bool(_banner(document))


def load_market(document: Document) -> Any:
    banner, (sizes, *rows) = _banner(document), document.lines
    if len(banner) != 5 or banner[3] not in _VALUES:
        raise InputError(
            "expected a banner such as '%%MatrixMarket matrix coordinate real general'"
        )
    is_sparse = banner[2] == "coordinate"
    if not re.fullmatch(r"\s+".join(["[0-9]{1,18}"] * (2 + is_sparse)), sizes.text):
        raise error_at(sizes.where, f"expected the matrix's size, but found {quoted(sizes.text)}")
    height, width, *count = map(int, sizes.text.split())
    if max(height, width) > MAX_TERMS or (count or [height * width])[0] > _MAX_ENTRIES:
        raise error_at(
            sizes.where, f"a matrix of the size {quoted(sizes.text)} is beyond the limit"
        )
    if not height * width or (banner[4] != "general" and height != width):
        raise error_at(sizes.where, f"a {banner[4]} matrix cannot be {height} by {width}")
    # SciPy reads a number as far as it can, so that 0,5 would pass for 0.
    entry = re.compile(r"\s+".join(["[0-9]{1,9}"] * 2 * is_sparse + _VALUES[banner[3]]))
    for where, text, _ in rows:
        if not entry.fullmatch(text):
            raise error_at(where, f"{quoted(text)} is no entry of a {banner[3]} matrix")
    half = height * (height + (-1 if banner[4] == "skew-symmetric" else 1)) // 2
    expected = count[0] if count else height * width if banner[4] == "general" else half
    if len(rows) != expected:
        raise error_at(sizes.where, f"expected {expected:,} entries, but {len(rows):,} follow")
    lines = [" ".join(["%%MatrixMarket", *banner[1:]]), *(line.text for line in document.lines), ""]
    try:
        return scipy.io.mmread(io.BytesIO("\n".join(lines).replace("+", "").encode()))
    except (ValueError, OverflowError) as error:
        raise InputError(f"cannot read this Matrix Market file: {error}") from None


def _banner(document: Document) -> list[str]:
    above = (line.lower().split() for line in document.raw[: document.lines[0].number])
    return next((words for words in above if words[:1] == ["%%matrixmarket"]), [])
