"""Couplings as text: rows ``i j weight`` with their counts and headers, or a square matrix."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.classical import Coupling, Couplings, site_of
from qcftp_qiskit.hamiltonians.graphs import WEIGHT_NAMES, Attributes
from qcftp_qiskit.hamiltonians.readers.coupling_tables import (
    is_weight_column,
    labelled_matrix,
    named_rows,
    numeric_columns,
    site_columns,
    table_of,
)
from qcftp_qiskit.hamiltonians.readers.document import Document, Line
from qcftp_qiskit.hamiltonians.readers.number_rows import (
    Row,
    below_headings,
    nonzero_entries,
    rows_of,
)
from qcftp_qiskit.hamiltonians.readers.printed_data import literal_value
from qcftp_qiskit.hamiltonians.readers.titles import title_notes
from qcftp_qiskit.hamiltonians.terms import (
    MAX_QUBITS,
    MAX_TERMS,
    check_num_qubits,
    check_num_terms,
    error_at,
)
from qcftp_qiskit.text import quoted

# DIMACS and qbsolv mark comments with c, the counts with p, and edges with e.
QBSOLV_COUNTS = re.compile(
    r"p[\s,;]++qubo[\s,;]++[^\s,;]++" + r"[\s,;]++([0-9]{1,9})" * 3 + r"[\s,;]*+$", re.IGNORECASE
)
_DIMACS_COUNTS = re.compile(r"p\s++([a-z]++)\s++([0-9]{1,9})\s++([0-9]{1,9})", re.IGNORECASE)
_NODE = r"\([^()]*+\)|[^\s,;(){}]++"
EDGE_WITH_DATA = re.compile(rf"({_NODE})[\s,;]++({_NODE})[\s,;]++(\{{.*)")
"""A line of NetworkX's edge list, as in ``0 1 {'weight': 0.5}``."""

_TEXT = re.compile(r"(?<![0-9.])[ed]|[^\W\d_ed]|[0-9]-[0-9]|^[,;]", re.IGNORECASE)


class _Counts(NamedTuple):
    """What a line that begins with p states."""

    where: str
    sites: int
    rows: int
    first_site: int | None


def text_couplings(document: Document, *, of_bits: bool) -> Couplings:
    lines = document.lines
    check_num_terms(len(lines) // 2)
    if EDGE_WITH_DATA.fullmatch(lines[-1].text):
        return _edge_list(document)
    notes: list[str] = []
    unmarked, counts = _without_marks(lines)
    has_text = _needs_cells(unmarked if counts else lines)
    if has_text and not counts:
        table = table_of(lines)  # with its marks, since a variable may be called c
        if labelled := labelled_matrix(table, notes):
            return _with_labels(*labelled, notes)
        if named := named_rows(table):
            return named
    if not unmarked:
        raise InputError("the input is empty: it holds no couplings")
    columns = numeric_columns(table_of(unmarked), notes) if has_text else None
    lines, headings = (columns, []) if columns else below_headings(unmarked)
    notes += title_notes(headings)
    rows = rows_of(lines, notes)
    names = re.findall(r"\w+", headings[-1].text) if headings else []
    if len(names) == 3 and is_weight_column(names[0]):
        rows = [Row(at, np.roll(cells, -1) if len(cells) == 3 else cells) for at, cells in rows]
    if counts:
        couplings = _counted_rows(rows, counts)
    elif columns or (
        len(site_columns(names)) == 2 and all(_are_sites(row.cells[:2]) for row in rows[:3])
    ):
        couplings = _rows(rows)
    else:
        couplings = _rows_or_matrix(rows, of_bits, is_printed=lines[0].text.startswith("[["))
    return replace(couplings, notes=(*notes, *couplings.notes))


def _needs_cells(lines: list[Line]) -> bool:
    """Most files hold only numbers in the usual order, and are read faster as they are."""
    body, headings = below_headings(lines)
    if any(_TEXT.search(line.text) for line in body):
        return True
    names = re.split(r"\W++", headings[-1].text) if headings else []
    sites = site_columns(names)
    return len(sites) == 2 and (len(names) > 3 or sites != names[:2])


def _with_labels(labels: list[str], square: np.ndarray, notes: list[str]) -> Couplings:
    matrix, names = matrix_couplings(square, may_be_rows=False), list(map(site_of, labels))
    rows = [
        row._replace(sites=tuple(names[cast(int, at)] for at in row.sites)) for row in matrix.rows
    ]
    return Couplings(rows, "matrix", (*notes, *matrix.notes), names)


def matrix_couplings(matrix: Any, *, may_be_rows: bool = True) -> Couplings:
    entries = nonzero_entries(matrix, limit=2 * MAX_TERMS)
    size = entries.shape[0]
    if entries.shape != (size, size):
        raise InputError(f"a matrix of couplings must be square, not of the shape {entries.shape}")
    places = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    rows = [Coupling(f"entry [{i}, {j}]", (i, j), value) for i, j, value in places]
    notes = []
    if (entries.row < entries.col).any() and (entries.row > entries.col).any():
        notes.append(
            "Every entry counts, so [i, j] and [j, i] add. To count a pair once, give one triangle."
        )
    if may_be_rows and size == 3 and _fits_rows(entries.toarray()) and (entries != entries.T).nnz:
        notes.append("Read the 3 by 3 array as a matrix, not as rows 'i j weight'.")
    return Couplings(rows, "matrix", tuple(notes), size=size, is_positional=True)


def small_square(
    square: np.ndarray, of_bits: bool, written: Sequence[Any] = ()
) -> tuple[bool, tuple[str, ...]]:
    """Tell whether a square list is rows ``i j weight``, with a note if it fits both readings."""
    if not _fits_rows(square):
        return False, ()
    pairs = {frozenset(row[:2]) for row in square.tolist()}
    sites = frozenset().union(*pairs)
    is_graph = len(pairs) == len(square) and max(sites) - min(sites) < len(sites)
    kinds = {tuple(isinstance(cell, float) for cell in row) for row in written}
    is_tuples = isinstance(written, list) and isinstance(written[0], tuple)
    if is_tuples or kinds == {(False, False, True)}:
        is_rows = True
    elif len(square) == 2:  # two edges with no weights
        is_rows = is_graph and not of_bits and len(sites) == 3 and min(map(len, pairs)) == 2
    else:
        is_triangle = not (np.tril(square, -1).any() and np.triu(square, 1).any())
        may_be_rows = is_graph or not _are_sites(square[:, 2])
        is_rows = may_be_rows and not (is_triangle or (square == square.T).all())
    size = len(square)
    if is_rows:
        note = "as rows 'i j weight', not as a matrix; give a matrix as a NumPy array"
    else:
        note = "as a matrix, not as rows 'i j weight'; give rows under the key 'edges'"
    return is_rows, (f"Read the {size} by {size} list {note}.",)


def _fits_rows(square: np.ndarray) -> bool:
    return len(square) in (2, 3) and _are_sites(square[:, :2])


def _are_sites(values: np.ndarray) -> bool:
    return bool(((values >= 0) & (values == np.round(values))).all())


def _rows_or_matrix(rows: list[Row], of_bits: bool, *, is_printed: bool) -> Couplings:
    """A small square is rows, unless NumPy printed it. Its brackets are the only sign of that."""
    size = len(rows) - 1
    is_sized = size > 2 and set(rows[0].cells) == {size} and len(rows[0].cells) < 3
    if is_sized and len(rows[1].cells) == size:
        square = np.array([row.cells for row in rows[1:] if len(row.cells) == size])
        rows = rows if len(square) == 3 and _fits_rows(square) else rows[1:]
    if any(len(row.cells) != len(rows) for row in rows):
        return _rows(rows)
    square = np.array([row.cells for row in rows])
    if is_printed or not _fits_rows(square):
        return matrix_couplings(square)
    couplings = _rows(rows)
    if small_square(square, of_bits)[0] and (square != square.T).any():
        return couplings
    note = "Read the rows as 'i j weight'; give a matrix this small as .npy."
    return replace(couplings, notes=(note, *couplings.notes))


def _rows(rows: list[Row], *, may_count: bool = True) -> Couplings:
    check_num_terms(len(rows) - 1)
    notes: list[str] = []
    size = None
    if may_count and len(rows) > 1 and len(rows[0].cells) < 3:
        rows, size = _below_count(rows, notes)
    pairs = [_sites(row) for row in rows]
    couplings = [
        Coupling(where, pair, float(cells[2]) if len(cells) > 2 else None)
        for (where, cells), pair in zip(rows, pairs, strict=True)
    ]
    highest = max(map(max, pairs))
    if may_count and len(rows) > 1 and list(rows[0].cells) == [highest, highest, len(rows) - 1]:
        notes.append(f"Read {rows[0].where} as a field. If it is a count, remove it.")
    return Couplings(couplings, notes=tuple(notes), size=size)


def _without_marks(lines: list[Line]) -> tuple[list[Line], _Counts | None]:
    kept, counts = [], None
    for line in lines:
        if match := QBSOLV_COUNTS.match(line.text):
            counts = _Counts(line.where, int(match[1]), int(match[2]) + int(match[3]), 0)
        elif match := _DIMACS_COUNTS.fullmatch(line.text):
            first = 1 if match[1].lower() in ("edge", "edges", "col") else None
            counts = _Counts(line.where, int(match[2]), int(match[3]), first)
        elif not re.match(r"[cC](\s|$)", line.text):
            kept.append(line._replace(text=re.sub(r"^[eE]\s+(?=[0-9])", "", line.text)))
    return kept, counts


def _counted_rows(rows: list[Row], counts: _Counts) -> Couplings:
    check_num_qubits(counts.sites)
    pairs = [_sites(row) for row in rows]
    reached = max(map(max, pairs)) + (min(map(min, pairs)) == 0)
    couplings = replace(
        _rows(rows, may_count=False), size=counts.sites, first_site=counts.first_site
    )
    if counts.sites >= reached:
        if counts.rows in (len(rows), sum(i != j for i, j in pairs)):
            return couplings
        if counts.rows == 2 * len(rows) and counts.first_site == 1:
            note = f"Took {counts.where} to count each edge twice. Or is the file cut short?"
            return replace(couplings, notes=(note, *couplings.notes))
    raise error_at(
        counts.where,
        f"this counts {counts.rows:,} rows on {counts.sites:,} sites, but {len(rows):,} rows on "
        f"{reached:,} sites follow; is the file cut short?",
    )


def _edge_list(document: Document) -> Couplings:
    weights, rows, headings = Attributes(WEIGHT_NAMES, "edges"), [], []
    for line in document.lines:
        # A # among the attributes, as in a colour, begins no comment.
        match = EDGE_WITH_DATA.fullmatch(document.raw[line.number - 1].strip())
        if match:
            try:
                data = literal_value(match[3])[0]
            except InputError:
                raise error_at(line.where, f"cannot read {quoted(match[3])} as data") from None
            sites = site_of(match[1]), site_of(match[2])
            rows.append(Coupling(line.where, sites, weights.number(data, line.where)))
        elif rows or line.text[0].isdigit():
            raise error_at(line.where, f"expected two nodes and {{...}}, not {quoted(line.text)}")
        else:
            headings.append(line)
    return Couplings(rows, "edge list", (*title_notes(headings), *weights.notes))


def _sites(row: Row) -> tuple[int, int]:
    if len(row.cells) not in (2, 3):
        raise error_at(
            row.where, f"expected 'i j weight', but the row has {len(row.cells)} numbers"
        )
    first, second = (_whole(row, at) for at in (0, 1))
    if max(first, second) > MAX_QUBITS:
        raise error_at(
            row.where, f"site {max(first, second):,} is beyond the limit of {MAX_QUBITS:,} qubits"
        )
    return first, second


def _whole(row: Row, at: int) -> int:
    if not (row.cells[at] >= 0 and float(row.cells[at]).is_integer()):
        raise error_at(
            row.where, f"a site or a count is a whole number from 0, not {row.cells[at]:g}"
        )
    return int(min(row.cells[at], 2**62))


def _below_count(rows: list[Row], notes: list[str]) -> tuple[list[Row], int | None]:
    """Return the rows without a first one that counts, and the number of sites that it states."""
    first, *rest = rows
    counts = [_whole(first, at) for at in range(len(first.cells))]
    pairs = [_sites(row) for row in rest]
    reached = max(map(max, pairs)) + (min(map(min, pairs)) == 0)
    num_rows = (len(rest), sum(i != j for i, j in pairs))
    size: int | None = counts[0]
    if len(counts) == 1 and counts[0] == len(rest):
        size = None
    elif counts[0] < reached or (len(counts) == 2 and counts[1] not in num_rows):
        # Among weighted rows, two numbers that could hold them all are the count of a cut file.
        is_weighted = all(len(row.cells) == 3 for row in rest)
        if len(counts) == 2 and not (
            is_weighted and counts[0] >= reached and counts[1] > len(rest)
        ):
            return rows, None
        raise error_at(
            first.where,
            f"this looks like a count, but {len(rest):,} rows on {reached:,} sites follow; "
            "correct it, or give it a weight if it is a coupling",
        )
    check_num_qubits(size or 0)
    notes.append(f"Skipped {first.where}, '{' '.join(map(str, counts))}', as a count.")
    return rest, size
