"""Text that holds only numbers. What they mean is for ``--format`` to say."""

import re
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers import matrix
from qcftp_qiskit.hamiltonians.readers.document import Document, Line, decimal_points
from qcftp_qiskit.hamiltonians.readers.printed_data import literal_value
from qcftp_qiskit.hamiltonians.readers.titles import MAX_TITLE_LINES, is_title
from qcftp_qiskit.hamiltonians.terms import (
    MAX_QUBITS,
    MAX_TERMS,
    check_num_qubits,
    check_num_terms,
    error_at,
)
from qcftp_qiskit.text import quoted

_GAPS = re.compile(r"[\s,;:|\"()\[\]]++")
_NUMERIC = re.compile(r"[-+.0-9eE\s,;|\"]++")
_CELL = r"[-+.0-9eE]++"
_THREE = re.compile(rf"{_CELL}[\s,;|]++[.0-9]{_CELL[:-2]}*+[\s,;|]++{_CELL}")
_TWO = re.compile(rf"{_CELL}[\s,;|]++{_CELL}")
_PAIR = re.compile(r"\(([0-9]++),([0-9]++)\)")
# A spreadsheet brackets a negative number, and an empty cell would shift those after it.
_DOUBTFUL = re.compile(r"\([0-9.]++\)|[0-9]\s*+[,;]\s*+[,;][\s,;]*+[-+0-9]")
_DATA = re.compile(r"\(?\s*+\{|\[\s*+(?:$|[\"'({]|\[[^\]]*,|\[$)")
_MAX_NUMBERS = 5_000_000
_MAX_CELLS = MAX_QUBITS**2


class Row(NamedTuple):
    where: str
    cells: np.ndarray


def read(document: Document) -> None:
    """Refuse rows of numbers, with the choices."""
    lines, _ = below_headings(document.lines)
    if not all(_NUMERIC.fullmatch(line.text) for line in lines):
        return
    top = [line.text for line in lines[:50]]
    is_packed = len(top) > 1 and all(re.fullmatch("[01]{2,}", text) for text in top)
    if is_packed or any(map(_THREE.match, top)) or sum(bool(_TWO.match(t)) for t in top) > 1:
        raise InputError(
            "these are rows of numbers, so say what they mean: --format ising or --format qubo "
            "for couplings 'i j weight', or --format checks for a parity-check matrix"
        )


def data_of(source: object) -> Any:
    """Return the matrix or the JSON or Python value that a text holds, or else the source."""
    if not isinstance(source, Document):
        return source
    if matrix.is_market(source):
        return matrix.load_market(source)
    first = below_headings(source.lines)[0][0]
    if _DATA.match(first.text):
        return literal_value("\n" * (first.number - 1) + source.text_from(first))[0]
    return source


def below_headings(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """Return the lines below the titles and the names of columns, and those above."""
    start = 0
    while start < min(len(lines) - 1, MAX_TITLE_LINES):
        text = lines[start].text
        is_names = len(text) < 300 and re.fullmatch(
            r"(?:[\s,;|\"]*+[^\W\d]\w*+)++[\s,;|\"]*+", text
        )
        if not (is_title(text) or (is_names and not re.search("(?i)\\b(nan|inf)\\b", text))):
            break
        start += 1
    return lines[start:], lines[:start]


def rows_of(lines: list[Line], notes: list[str]) -> list[Row]:
    check_num_terms(len(lines) - MAX_QUBITS - 4)  # an alist has a line for each column too
    lines = [line._replace(text=_PAIR.sub(r"\1 \2", line.text)) for line in lines]
    if any(re.search(r"[0-9][\s;|]++[-+.0-9]|\"", line.text) for line in lines):
        lines = decimal_points(lines, notes)
    rows, count = [], 0
    for where, text, _ in lines:
        if doubt := _DOUBTFUL.search(text[:1000]):
            raise error_at(where, f"{quoted(doubt[0])} has an empty cell or a bracketed number")
        cells = [
            cell
            for cell in _GAPS.split(text.lower().replace("d", "e"), maxsplit=MAX_TERMS + 2)
            if cell
        ]
        if len(cells) > MAX_TERMS:
            raise error_at(where, f"the row has more numbers than the limit of {MAX_TERMS:,}")
        if (count := count + len(cells)) > _MAX_NUMBERS:
            raise InputError(f"the text has more numbers than the limit of {_MAX_NUMBERS:,}")
        try:
            if "_" in text:  # Python would read 1_0 as 10
                raise ValueError
            values = list(map(float, cells))
        except ValueError:
            raise error_at(where, f"expected numbers, but found {quoted(text)}") from None
        if values:
            rows.append(Row(where, np.array(values)))
    if not rows:
        raise InputError("the input is empty: it holds no numbers")
    return rows


def nonzero_entries(matrix: Any, *, limit: int) -> Any:
    """Return a dense or sparse matrix of real numbers in sparse form, once it is known to fit."""
    if not scipy.sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix)
        except (ValueError, OverflowError):
            raise InputError("the rows of the matrix differ in length") from None
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf" or not matrix.shape[1]:
        raise InputError(
            f"expected a matrix of real numbers, but found the shape {matrix.shape} "
            f"and the type {matrix.dtype}"
        )
    check_num_qubits(matrix.shape[1])
    check_num_terms(matrix.shape[0])
    is_dense = isinstance(matrix, np.ndarray)
    if is_dense and matrix.size > _MAX_CELLS:
        raise InputError(f"a dense matrix has a limit of {_MAX_CELLS:,} entries; make it sparse")
    if (np.count_nonzero(matrix) if is_dense else matrix.nnz) > limit:
        raise InputError(f"the matrix has more entries other than 0 than the limit of {limit:,}")
    if is_dense:
        at = np.nonzero(matrix)
        return scipy.sparse.coo_array((matrix[at].astype(float), at), shape=matrix.shape)
    entries = scipy.sparse.coo_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    return entries
