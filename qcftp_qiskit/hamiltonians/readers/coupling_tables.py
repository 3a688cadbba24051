"""Tables of couplings that hold text: named variables, headers, and further columns."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from qcftp_qiskit.hamiltonians.classical import Coupling, Couplings
from qcftp_qiskit.hamiltonians.graphs import WEIGHT_NAMES, plain_key
from qcftp_qiskit.hamiltonians.readers.document import Line, cells_of
from qcftp_qiskit.hamiltonians.readers.metadata import is_constant_key
from qcftp_qiskit.hamiltonians.readers.number_rows import rows_of
from qcftp_qiskit.hamiltonians.readers.records import role_of
from qcftp_qiskit.hamiltonians.readers.titles import MAX_TITLE_LINES, is_title, title_notes
from qcftp_qiskit.hamiltonians.terms import MAX_QUBITS, error_at
from qcftp_qiskit.text import quoted

Table = list[tuple[Line, list[str]]]
"""Each line with its cells."""

_SITE_COLUMN = re.compile(
    r"[ijkluv]|source|target|src|dst|from|to|head|tail|rows?|cols?|columns?"
    r"|(node|site|spin|qubit|var|variable|vertex|q|id|label|index|idx)([0-3abijuv]|head|tail)"
)
_NUMBER = re.compile(r"[-+]?(?:(?:\d++[.,]?\d*+|\.\d++)(?:[ed][-+]?\d++)?|nan|inf)", re.I | re.A)
_NAME = re.compile(r"[^\W\d][^=:*+/]*+")
_MAX_ROW_LENGTH = 30 * MAX_QUBITS


def site_columns(names: Iterable[Any]) -> list[Any]:
    """Return the names that stand for the ends of a coupling. A capital J is one only beside I."""
    found = [n for n in names if isinstance(n, str) and _SITE_COLUMN.fullmatch(plain_key(n))]
    return [name for name in found if name != "J" or ("I" in found and "j" not in found)]


def is_weight_column(name: str) -> bool:
    without_unit = plain_key(re.sub(r"[(\[].*", "", name))
    return name != "j" and (role_of(name) == "coefficient" or without_unit in WEIGHT_NAMES)


def table_of(lines: list[Line]) -> Table:
    """Split every line as the last one is split. A lone comma among spaces marks decimals."""
    last = lines[-1].text
    delimiter = next((each for each in "\t;|" if each in last), " ")
    if delimiter == " " and (last.count(",") > 1 or re.match(r"[^\s,]++,", last)):
        delimiter = ","

    def cells(line: Line) -> list[str]:
        text = unicodedata.normalize("NFC", line.text[:_MAX_ROW_LENGTH])
        row = cells_of(line._replace(text=text if delimiter == " " else text.strip("|")), delimiter)
        while row and not row[-1]:
            row.pop()
        return row

    return [(line, cells(line)) for line in lines]


def labelled_matrix(table: Table, notes: list[str]) -> tuple[list[str], np.ndarray] | None:
    """Return the variables and the entries of a matrix that has their names along both sides."""
    size = len(table[-1][1]) - 1
    if not 1 < size < len(table) <= size + MAX_TITLE_LINES:
        return None
    (_, header), *rows = table[-size - 1 :]
    names = header[-size:]
    if _NUMBER.fullmatch(header[0]) or names != [cells[0] for _, cells in rows if cells[size:]]:
        return None
    notes += title_notes([line for line, _ in table[: -size - 1]])
    entries = rows_of([_joined(line, cells[1:]) for line, cells in rows], notes)
    return (
        (names, np.array([row.cells for row in entries]))
        if {len(r.cells) for r in entries} == {size}
        else None
    )


def named_rows(table: Table) -> Couplings | None:
    """Read rows such as ``a b 0.5``, in which ``a 0.5`` is linear, if the sites have names."""
    notes: list[str] = []
    if by_header := _by_header(table, notes, is_needed=True):
        table = by_header
    # Two whole numbers on the first line count the rest.
    body = table[1:] if len(table[0][1]) == 2 == len(_numbers(table[0][1])) else table
    if any(len(_numbers(cells)) > 1 for _, cells in body):
        return None
    pairs = [cells for _, cells in body if len(_names(cells)) == 2]
    is_weighted = any(cells[2:] for cells in pairs)
    names = [name for cells in pairs for name in cells[:2]]
    is_pauli = all(re.fullmatch("[XYZ][0-9]+", name) for name in names)
    if not (is_weighted or pairs[1:]) or (is_pauli and len({name[0] for name in names}) > 1):
        return None

    def is_heading(at: int) -> bool:
        cells, own = table[at][1], _names(table[at][1])
        if len(own) == 2 and len(cells) == 2:
            is_known = all(names.count(name) > 1 for name in own)
            return not is_known if is_weighted else len(site_columns(own)) == 2
        if not own:
            return not set(cells[:2]) & set(names)
        return len(own) == 1 and own[0] not in names and not is_constant_key(own[0])

    start = 0
    while start < min(len(table) - 1, MAX_TITLE_LINES) and not by_header and is_heading(start):
        start += 1
    notes += title_notes([line for line, _ in table[:start]])
    rows, weighted = [], []
    for line, cells in table[start:]:
        if not (own := _names(cells)):
            raise error_at(line.where, f"expected two names and a weight, not {quoted(line.text)}")
        is_constant = len(own) == 1 and is_constant_key(own[0]) and own[0] not in names
        rows.append(Coupling(line.where, () if is_constant else tuple(own), None))
        weighted.append(_joined(line, ["0", *cells[len(own) : len(own) + 1]]))
    notes += _skipped([cell for _, cells in table[start:] for cell in cells[3:]])
    weights = [
        float(row.cells[1]) if row.cells[1:].size else None for row in rows_of(weighted, notes)
    ]
    rows = [row._replace(weight=weight) for row, weight in zip(rows, weights, strict=True)]
    return Couplings(rows, notes=tuple(notes))


def numeric_columns(table: Table, notes: list[str]) -> list[Line] | None:
    """Return the lines as ``i j weight``, if a header places those or text stands beside them."""
    if by_header := _by_header(table, notes):
        return [_joined(*row) for row in by_header]
    columns = max((_numbers(cells)[:3] for _, cells in table[::-1]), key=len)
    start = 0
    while start < min(len(table) - 1, MAX_TITLE_LINES):
        line, cells = table[start]
        places = _numbers(cells)
        if (
            places[:3] == columns
            or len(places) == len(cells)
            or (places[1:] and not is_title(line.text))
        ):
            break
        start += 1
    kept, texts = [], []
    for number, (line, cells) in enumerate(table[start:]):
        places = _numbers(cells)
        if not number and len(places) == len(cells) < 3:  # a count
            kept.append(line)
            continue
        # A number after the first word of a text is a part of that text.
        if len(columns) < 2 or places[:3] != columns or columns[-1] + 1 in places:
            return None
        texts += [cell for at, cell in enumerate(cells) if cell and at not in places]
        kept.append(_joined(line, [cells[at] for at in columns]))
    # Such cells may be a mistyped weight, or the rest of one.
    doubtful = r"[-+(][\d.+-]*+[ij]?\)?|[ed][-+]?\d++" if columns[2:] else r".?|.*[^a-z _-].*|-.*"
    if not texts or any(re.fullmatch(doubtful, text, re.IGNORECASE) for text in texts):
        return None
    _check_no_paulis(table[start][0], texts)
    notes += title_notes([line for line, _ in table[:start]])
    notes += _skipped(texts)
    return kept


def _by_header(table: Table, notes: list[str], *, is_needed: bool = False) -> Table | None:
    """Return each row's two sites and weight, if a header is needed to find them and names them."""
    for start, (line, header) in enumerate(table[: min(MAX_TITLE_LINES, len(table) - 1)]):
        sites = site_columns(header)
        weights = [name for name in header if name not in sites and is_weight_column(name)]
        if len(sites) != 2 or not weights or _numbers(header):
            continue
        if sites + weights == header and not (is_needed and _names(table[-1][1])):
            continue
        if weights[1:]:
            raise error_at(
                line.where,
                f"{' and '.join(map(quoted, weights))} may each hold the weights; keep one",
            )
        places = [header.index(name) for name in sites + weights]
        rows = table[start + 1 :]
        for row, cells in rows:
            # Text in the last column may hold the delimiter.
            is_long = cells[len(header) :] and _NUMBER.fullmatch(cells[len(header) - 1])
            if is_long or len(cells) <= max(places) or not all(cells[at] for at in places):
                raise error_at(row.where, f"the row does not fill the columns of {line.where}")
            if not _NUMBER.fullmatch(weight := cells[places[2]]):
                raise error_at(row.where, f"the weight {quoted(weight)} is not a number")
        others = [at for at in range(len(header)) if at not in places]
        for at in others:
            _check_no_paulis(line, [cells[at] for _, cells in rows if cells[at:]])
        notes += title_notes([title for title, _ in table[:start]])
        if others:
            listed = ", ".join(quoted(header[at] or f"column {at + 1}") for at in others[:20])
            notes.append(f"Skipped the column{'s' * (len(others) > 1)} {listed}.")
        return [(row, [cells[at] for at in places]) for row, cells in rows]
    return None


def _check_no_paulis(line: Line, texts: list[str]) -> None:
    """A lone x or y is more often a bond's direction."""
    is_letters = all(re.fullmatch("(?i)[ixyz]+", text) for text in texts)
    if is_letters and any(re.search("[XY]|[xy].|.[xy]", text) for text in texts):
        raise error_at(
            line.where,
            f"a column holds Pauli letters such as {quoted(texts[0])}, so these are no classical "
            "couplings; read them with no format, under the header 'i,j,pauli,coefficient'",
        )


def _numbers(cells: list[str]) -> list[int]:
    return [at for at, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]


def _names(cells: list[str]) -> list[str]:
    """Return the one or two names before a row's weight, or none if it is no such row."""
    names = cells[: (_numbers(cells) or [len(cells)])[0]]
    is_row = len(names) == 2 or (len(names) == 1 and len(cells) == 2)
    return names if is_row and all(map(_NAME.fullmatch, names)) else []


def _joined(line: Line, cells: list[str]) -> Line:
    return line._replace(text="\t".join(cells))


def _skipped(texts: list[str]) -> list[str]:
    return [f"Skipped the column of text, such as {quoted(texts[0])}."] if texts else []
