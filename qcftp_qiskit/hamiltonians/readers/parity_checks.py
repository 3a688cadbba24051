"""Parity-check matrices. Each row gives −1 times Z on its ones, and each row of ``hx`` X."""

import re
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers.choices import Choices, with_notes
from qcftp_qiskit.hamiltonians.readers.document import Document
from qcftp_qiskit.hamiltonians.readers.matrix import is_matrix
from qcftp_qiskit.hamiltonians.readers.number_rows import (
    Row,
    below_headings,
    data_of,
    nonzero_entries,
    rows_of,
)
from qcftp_qiskit.hamiltonians.readers.titles import title_notes
from qcftp_qiskit.hamiltonians.readers.values import is_list
from qcftp_qiskit.hamiltonians.terms import (
    MAX_QUBITS,
    Parsed,
    check_num_qubits,
    check_num_terms,
    error_at,
    uniform_term,
)

_MAX_ONES = 1_000_000


def read(source: object) -> Choices | None:
    """Read ``hx`` and ``hz``, whose names tell what they are."""
    if not isinstance(source, Mapping):
        return None
    named = {str(key).lower().replace("_", ""): value for key, value in source.items()}
    if not all(is_matrix(named.get(name)) or is_list(named.get(name)) for name in ("hx", "hz")):
        return None
    return {"": partial(_css_code, named["hx"], named["hz"])}


def read_as(source: object) -> Choices | None:
    data = data_of(source)
    if isinstance(data, Document):
        matrix, notes = _text_matrix(data)
        return {"": with_notes(_classical_code(matrix), notes)}
    if isinstance(data, Mapping):
        names = [key for key in data if is_matrix(data[key]) or is_list(data[key])]
        return (
            read(data) or {str(key): partial(_classical_code, data[key]) for key in names} or None
        )
    return {"": _classical_code(data)} if is_matrix(data) or is_list(data) else None


def _classical_code(matrix: Any) -> Parsed:
    return _code({"Z": _binary(matrix)}, "parity-check matrix")


def _css_code(hx: Any, hz: Any) -> Parsed:
    x, z = _binary(hx), _binary(hz)
    if x.shape[1] != z.shape[1]:
        raise InputError(f"hx has {x.shape[1]} columns and hz has {z.shape[1]}; they must agree")
    # In blocks, since the product of two sparse matrices can be dense.
    for start in range(0, x.shape[0], 128):
        overlaps = (x[start : start + 128] @ z.T).tocoo()
        if (odd := np.flatnonzero(overlaps.data % 2)).size:
            raise InputError(
                f"hx and hz are no CSS code: row {start + overlaps.row[odd[0]]} of hx and row "
                f"{overlaps.col[odd[0]]} of hz share an odd number of qubits"
            )
    return _code({"X": x, "Z": z}, "CSS code")


def _code(checks: Mapping[str, Any], form: str) -> Parsed:
    terms = [
        uniform_term(-1.0, letter, *matrix.indices[start:end].tolist())
        for letter, matrix in checks.items()
        for start, end in pairwise(matrix.indptr)
    ]
    remark = "Each check has the coefficient −1, and column j is qubit j."
    return Parsed(terms, form, remarks=(remark,), num_qubits=checks["Z"].shape[1])


def _binary(matrix: Any) -> Any:
    entries = nonzero_entries(matrix, limit=_MAX_ONES)
    if (wrong := np.flatnonzero(entries.data != 1)).size:
        at = wrong[0]
        raise InputError(
            f"a parity-check matrix holds 0 and 1, but its entry [{entries.row[at]}, "
            f"{entries.col[at]}] is {entries.data[at]:g}"
        )
    return entries.tocsr()


def _text_matrix(document: Document) -> tuple[Any, list[str]]:
    lines, headings = below_headings(document.lines)
    notes = title_notes(headings)
    if all(re.fullmatch("[01]++", line.text) for line in lines[1:] or lines):
        check_num_qubits(max(len(line.text) for line in lines[1:] or lines))
        lines = [
            line._replace(text=" ".join(line.text))
            if re.fullmatch("[01]++", line.text[: MAX_QUBITS + 1])
            else line
            for line in lines
        ]
    rows = rows_of(lines, notes)
    if (matrix := _alist(rows, notes)) is not None:
        return matrix, notes
    first, *rest = rows
    if (
        rest
        and max(first.cells) > 1
        and sorted(first.cells) == sorted([len(rest), len(rest[0].cells)])
    ):
        notes.append(f"Skipped {first.where} as the size of the matrix.")
        rows = rest
    for where, cells in rows:
        if len(cells) != len(rows[0].cells):
            raise error_at(
                where, f"the row has {len(cells)} entries, the first {len(rows[0].cells)}"
            )
    return np.array([row.cells for row in rows]), notes


def _alist(rows: list[Row], notes: list[str]) -> Any:
    """Return the matrix in MacKay's alist, or None if the rows do not begin as one does.

    That is with the numbers of columns and rows, their largest weights, and then every weight.
    """
    if len(rows) < 5 or len(rows[0].cells) != 2 or len(rows[1].cells) != 2:
        return None
    numbers = np.concatenate([row.cells for row in rows])
    if not (np.isfinite(numbers) & (numbers >= 0) & (numbers == np.round(numbers))).all():
        return None
    width, height = int(numbers[0]), int(numbers[1])
    if max(width, height) < 2 or sorted([width, height]) == [2, len(rows) - 1]:
        return None
    check_num_qubits(width)
    check_num_terms(height)
    weights, listed = np.split(numbers[4:].clip(max=2**31).astype(int), [width + height])
    listed = listed[listed > 0] - 1  # zeros pad the lists to one length
    by_column, by_row = np.split(weights, [width])
    if len(by_row) != height or not len(listed) == 2 * by_column.sum() == 2 * by_row.sum():
        raise InputError("this alist's weights do not match its lists; is it cut short?")
    checks, bits = np.split(listed, 2)
    from_columns = np.array([checks, np.repeat(np.arange(width), by_column)])
    from_rows = np.array([np.repeat(np.arange(height), by_row), bits])
    if (from_columns[:, np.lexsort(from_columns)] != from_rows[:, np.lexsort(from_rows)]).any():
        raise InputError("this alist's columns and rows describe different matrices")
    if width < height:
        notes.append(f"Read the alist as {width} bits in {height} checks, not the other way round.")
    return scipy.sparse.coo_array((np.ones(len(bits)), tuple(from_rows)), shape=(height, width))
