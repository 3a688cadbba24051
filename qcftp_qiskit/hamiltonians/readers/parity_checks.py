"""Parity-check matrices: classical ones, the pair of a CSS code, and symplectic rows ``x | z``.

Each row gives −1 times Z on its ones, or X on those of ``hx`` and ``x``, or Y on those of both.
"""

import re
from bisect import bisect
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.graphs import plain_key
from qcftp_qiskit.hamiltonians.readers.choices import Choices, with_notes
from qcftp_qiskit.hamiltonians.readers.document import Document, Line
from qcftp_qiskit.hamiltonians.readers.matrix import is_matrix
from qcftp_qiskit.hamiltonians.readers.number_rows import (
    Row,
    below_headings,
    data_of,
    nonzero_entries,
    rows_of,
)
from qcftp_qiskit.hamiltonians.readers.titles import is_title, title_notes
from qcftp_qiskit.hamiltonians.readers.values import is_list
from qcftp_qiskit.hamiltonians.terms import (
    MAX_QUBITS,
    Parsed,
    Term,
    check_num_qubits,
    check_num_terms,
    error_at,
    uniform_term,
)
from qcftp_qiskit.text import quoted_list

_MAX_ONES = 1_000_000
_BAR = re.compile(r"\|++|[│¦:;]")
_EDGES = ' \t,;|[]()"'
_MEANING = "Each check has the coefficient −1, and column j is qubit j."
_HALVES_HEADING = re.compile(r"[^a-z|]*+h?_?([xz])[^|]*+\|[^a-z|]*+h?_?([xz])[^|]*+", re.IGNORECASE)
_BLOCK_HEADING = re.compile(
    r"[#/%\s\[]*+(?:h[_ ]?([xz])|([xz])(?:[-_ ]?type)?"
    r"(?:[-_ ](?:parity[- ])?(?:check|stabili[sz]er)s?)?)"
    r"(?:\s++matrix)?[\s\]:=,;]*+",
    re.IGNORECASE,
)


def read(source: object) -> Choices | None:
    """Read ``hx`` and ``hz``, whose names tell what they are."""
    if not isinstance(source, Mapping):
        return None
    named = {plain_key(key): value for key, value in source.items()}
    if not all(is_matrix(named.get(name)) or is_list(named.get(name)) for name in ("hx", "hz")):
        return None
    others = [key for key in source if plain_key(key) not in ("hx", "hz")]
    notes = [f"Ignored {quoted_list(others)}."] if others else []
    return {"": lambda: with_notes(_css_code(named["hx"], named["hz"]), notes)}


def read_as(source: object) -> Choices | None:
    data = data_of(source)
    if isinstance(data, Document):
        notes: list[str] = []
        parsed = (
            _css_blocks(data, notes)
            or symplectic_code(data, notes)
            or _classical_code(_text_matrix(data.lines, notes))
        )
        return {"": with_notes(parsed, notes)}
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
    if pair := _odd_overlap(x, z):
        raise InputError(
            f"hx and hz are no CSS code: row {pair[0]} of hx and row {pair[1]} of hz share an odd "
            "number of qubits"
        )
    return _code({"X": x, "Z": z}, "CSS code")


def _code(checks: Mapping[str, Any], form: str) -> Parsed:
    terms = [
        uniform_term(-1.0, letter, *matrix.indices[start:end].tolist())
        for letter, matrix in checks.items()
        for start, end in pairwise(matrix.indptr)
    ]
    return Parsed(
        terms, form, remarks=(_MEANING,), num_qubits=checks["Z"].shape[1], has_site_numbers=False
    )


def _css_blocks(document: Document, notes: list[str]) -> Parsed | None:
    """Read rows under the headings ``Hx`` and ``Hz``, which may be comments."""
    headings = {
        number: (match[1] or match[2]).upper()
        for number, text in enumerate(document.raw, start=1)
        if len(text) < 100 and (match := _BLOCK_HEADING.fullmatch(text))
    }
    if "X" not in headings.values():
        return None
    blocks: dict[str, list[Line]] = {"": []}
    starts = list(headings)
    for line in document.lines:
        if line.number not in headings:
            above = bisect(starts, line.number)
            blocks.setdefault(headings[starts[above - 1]] if above else "", []).append(line)
    if set(blocks) != {"", "X", "Z"}:
        return None
    if stray := [line for line in blocks[""] if not is_title(line.text)]:
        raise error_at(stray[0].where, "this row stands under neither heading, X nor Z")
    notes += title_notes(blocks[""])
    return _css_code(_text_matrix(blocks["X"], notes), _text_matrix(blocks["Z"], notes))


def symplectic_code(document: Document, notes: list[str]) -> Parsed | None:
    """Read rows ``x | z``, with a sign before each, or a third part that is 1 for a minus."""
    lines, headings = below_headings(document.lines)
    if lines[1:] and re.fullmatch(r"[0-9]++[\s,;]++[0-9]++", lines[0].text):  # the size
        lines, headings = lines[1:], [*headings, lines[0]]
    order = next(
        filter(None, (_HALVES_HEADING.fullmatch(each.text) for each in [*headings, lines[0]])), None
    )
    if order and order.string == lines[0].text and lines[1:]:
        lines = lines[1:]
    rows = []
    for line in lines:
        text = line.text.lstrip("+-").strip(_EDGES)
        parts = [re.sub(r"\.0*+|[\s,\[\]\"]", "", part) for part in _BAR.split(text, maxsplit=3)]
        if (
            len(parts) not in (2, 3)
            or len(parts[0]) < 2
            or not all(re.fullmatch("[01]++", p) for p in parts)
        ):
            return None
        if parts[2:] not in ([], ["0"], ["1"]) or (";" in text and not lines[1:]):
            return None
        rows.append((line, parts))
    widths = {len(part) for _, parts in rows for part in parts[:2]}
    if len(widths) > 1:
        notes.append("The bar does not halve the rows, so they were read as one classical matrix.")
        return None
    check_num_qubits(width := widths.pop())
    check_num_terms(len(rows))
    x, z = (
        _binary(
            np.array([np.frombuffer(parts[at].encode(), np.uint8) - ord("0") for _, parts in rows])
        )
        for at in ((1, 0) if order and order[1].upper() == "Z" else (0, 1))
    )
    if pair := _odd_overlap(scipy.sparse.hstack([x, z], "csr"), scipy.sparse.hstack([z, x], "csr")):
        if any(
            half.shape == (width, width) and half.nnz == half.diagonal().sum() == width
            for half in (x, z)
        ):
            notes.append(
                "Read the rows as a classical matrix [P | I]: as x | z they do not commute."
            )
            return None
        raise InputError(
            f"as symplectic rows x | z, {rows[pair[0]][0].where} and {rows[pair[1]][0].where} do "
            "not commute; correct them, or remove the bars if this is a classical code"
        )
    notes += title_notes([each for each in headings if not (order and each.text == order.string)])
    notes.append(
        f"Read symplectic rows on {width} qubits: the bar parts those with X from those with Z. "
        "For a classical code, remove it."
    )
    codes = (x + 2 * z).tocsr()
    terms = []
    for (line, parts), (start, end) in zip(rows, pairwise(codes.indptr), strict=True):
        letters = ("IXZY"[int(code)] for code in codes.data[start:end])
        string = tuple(sorted(zip(codes.indices[start:end].tolist(), letters, strict=True)))
        is_negative = (line.text[0] == "-") != (parts[2:] == ["1"])
        terms.append(Term(1.0 if is_negative else -1.0, string, line.where))
    return Parsed(
        terms, "symplectic matrix", remarks=(_MEANING,), num_qubits=width, has_site_numbers=False
    )


def _odd_overlap(first: Any, second: Any) -> tuple[int, int] | None:
    """Return a row of each matrix, such that the two share an odd number of ones."""
    # In blocks, since the product of two sparse matrices can be dense.
    for start in range(0, first.shape[0], 128):
        overlaps = (first[start : start + 128] @ second.T).tocoo()
        if (odd := np.flatnonzero(overlaps.data % 2)).size:
            return start + overlaps.row[odd[0]], overlaps.col[odd[0]]
    return None


def _binary(matrix: Any) -> Any:
    entries = nonzero_entries(matrix, limit=_MAX_ONES)
    if (wrong := np.flatnonzero(entries.data != 1)).size:
        at = wrong[0]
        raise InputError(
            f"a parity-check matrix holds 0 and 1, but its entry [{entries.row[at]}, "
            f"{entries.col[at]}] is {entries.data[at]:g}"
        )
    return entries.tocsr()


def _is_halved(line: Line) -> bool:
    """Tell whether one gap, in the middle of a row, differs from the others."""
    gaps = re.findall(r"(?<=[01])[ \t,]++(?=[01])", line.text[:1000])
    return len(gaps) > 2 and len(gaps) % 2 == 1 and gaps.count(gaps[len(gaps) // 2]) == 1


def _text_matrix(lines: list[Line], notes: list[str]) -> Any:
    lines, headings = below_headings(lines)
    notes += title_notes(headings)
    if all(map(_is_halved, lines)) or {line.text.count("|") for line in lines} == {0, 1}:
        notes.append("Read the rows as classical checks. If they are x and z, part them with |.")
    # MATLAB ends each row with a semicolon, and a bar may part rows that have no spaces.
    if not lines[1:] and re.search(r"[01][ ,]++[01]\s*+;\s*+[01]", lines[0].text):
        lines = [lines[0]._replace(text=text) for text in lines[0].text.split(";")]
    lines = [
        line._replace(text=re.sub(r"^([01]{2,}+)\s*+\|\s*+([01]++)$", r"\1\2", line.text))
        for line in lines
    ]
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
        return matrix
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
    return np.array([row.cells for row in rows])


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
