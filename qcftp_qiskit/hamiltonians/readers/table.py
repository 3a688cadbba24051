"""A table with a header: CSV, or columns parted by semicolons, tabs, bars or spaces."""

import csv
import io

from qcftp_qiskit.hamiltonians.readers.choices import Choices, in_blocks, noted
from qcftp_qiskit.hamiltonians.readers.document import Document, Line, cells_of, decimal_points
from qcftp_qiskit.hamiltonians.readers.grammar import as_number
from qcftp_qiskit.hamiltonians.readers.records import Record, read_records, role_of
from qcftp_qiskit.hamiltonians.readers.titles import LITERAL_START, below_titles
from qcftp_qiskit.hamiltonians.readers.values import is_pauli
from qcftp_qiskit.hamiltonians.terms import check_num_terms, error_at


def read(document: Document) -> Choices | None:
    lines, notes = below_titles(document.lines, is_header=_delimiter)
    if len(lines) < 2 or LITERAL_START.match(lines[0].text):
        return None
    if not (delimiter := _delimiter(lines[0], lines[1])):
        return None
    rows = _without_commas_in_sites(lines[0], lines[1:], delimiter)
    records = _records(lines[0], decimal_points(rows, notes), delimiter)
    found = read_records(records, "table with a header")
    return noted(in_blocks(found[""], document) if "" in found else found, notes)


def _delimiter(header: Line, row: Line) -> str | None:
    """Return the delimiter of a table, if the first of two lines names its columns."""
    for delimiter in "\t;|, " if len(header.text) < 10_000 else "":
        if delimiter not in header.text or delimiter not in row.text:
            continue
        names, cells = cells_of(header, delimiter), cells_of(row, delimiter)
        roles = set(map(role_of, names)) & {"string", "coefficient"}
        # Beside columns for the string and the coefficient, i is a site and no identity.
        doubtful = [name for name in names if len(roles) < 2 or name.lower() != "i"]
        if any(is_pauli(name) or as_number(name) is not None for name in doubtful):
            continue
        if delimiter == " ":
            # Spaces also part a title's words and a term's factors. Two columns need no names.
            is_aligned = len(names) == len(cells) > 2 and sum(map(is_pauli, cells)) == 1
            if len(roles) == 2 and is_aligned and not set(cells) & set("*+-"):
                return delimiter
        elif len(roles) == 2 or (
            roles
            and any(names[1:])
            and any(as_number(cell.replace(",", ".")) is not None for cell in cells)
        ):
            return delimiter
    return None


def _without_commas_in_sites(header: Line, rows: list[Line], delimiter: str) -> list[Line]:
    """Keep a cell of qubits such as "0,2" from passing for a number with a decimal comma."""
    check_num_terms(len(rows))
    sites = [at for at, name in enumerate(cells_of(header, delimiter)) if role_of(name) == "qubits"]

    def cleaned(row: Line) -> Line:
        cells = cells_of(row, delimiter)
        if not any("," in cells[at] for at in sites if at < len(cells)):
            return row
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator="").writerow(
            cell.replace(",", " ") if at in sites else cell for at, cell in enumerate(cells)
        )
        return row._replace(text=text.getvalue())

    return list(map(cleaned, rows)) if sites else rows


def _records(header: Line, rows: list[Line], delimiter: str) -> list[Record]:
    names = [name or f"column {n}" for n, name in enumerate(cells_of(header, delimiter), start=1)]
    if len(set(names)) < len(names):
        raise error_at(header.where, "two columns have the same name")
    records: list[Record] = []
    for row in rows:
        cells = cells_of(row, delimiter)
        if any(cells[len(names) :]) or (delimiter == " " and len(cells) < len(names)):
            raise error_at(row.where, f"the row has {len(cells)} cells under {len(names)} names")
        records.append((row.where, dict(zip(names, cells, strict=False))))
    return records
