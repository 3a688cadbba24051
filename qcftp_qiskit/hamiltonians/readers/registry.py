"""Every form that is read. A new one is a function that reads it, and a line here.

A source is first opened: text becomes a `Document`, and a binary file what it holds. The readers
for its type are then asked in turn, and each returns None unless the source is of its form.
"""

import contextlib
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.graphs import graph_of
from qcftp_qiskit.hamiltonians.readers import (
    couplings,
    fcidump,
    hdf5_files,
    ini_file,
    library_objects,
    matrix,
    model_string,
    nested_terms,
    number_rows,
    other_spellings,
    parity_checks,
    printed_data,
    printed_fermions,
    stabilizers,
    table,
    term_lines,
)
from qcftp_qiskit.hamiltonians.readers.choices import Choices, chosen, with_notes
from qcftp_qiskit.hamiltonians.readers.document import Document
from qcftp_qiskit.hamiltonians.readers.hdf5_files import Hdf5File
from qcftp_qiskit.hamiltonians.readers.titles import with_title_advice
from qcftp_qiskit.hamiltonians.terms import Parsed, counted_from, error_at
from qcftp_qiskit.text import read_text

_X_SITE = re.compile(r"(?<![A-Za-z])[xX](?=[_\[({]*+[0-9])")

Reader = Callable[[Any], Choices | None]

READERS: list[tuple[type, Reader]] = [
    (Document, model_string.read),
    (Document, fcidump.read),
    (Document, matrix.read_market),
    (Document, ini_file.read),
    (Document, printed_fermions.read),
    (Document, stabilizers.read),
    (Document, number_rows.read),
    (Document, table.read),
    (Document, printed_data.read),
    (Document, other_spellings.read_cirq),
    (Document, other_spellings.read_spaced_sites),
    (Document, term_lines.read),
    (object, library_objects.read_qiskit),
    (object, matrix.read),
    (object, hdf5_files.read_molecule),
    (Hdf5File, lambda file: hdf5_files.read_hamlib(file, lambda text: read_source(text, None))),
    (object, library_objects.read_nature),
    (object, library_objects.read_ffsim),
    (object, library_objects.read_openfermion),
    (object, library_objects.read_pennylane),
    (object, library_objects.read_cirq),
    (object, library_objects.read_pytket),
    (object, library_objects.read_qutip),
    (object, stabilizers.read),
    (object, parity_checks.read),
    (matrix.Arrays, matrix.read_arrays),
    (object, nested_terms.read),
]

_NAMED_READERS: dict[str, Reader] = {
    "checks": parity_checks.read_as,
    "stabilizers": stabilizers.read_as,
    "fcidump": fcidump.read_as,
}
FORMATS = (*couplings.FORMATS, *_NAMED_READERS)
"""The forms that the user names, because their content may not tell."""

BINARY_FILES: dict[bytes, Callable[[Path], object]] = {
    b"\x93NUM": matrix.load_npy,
    b"PK\x03\x04": matrix.load_npz,
    b"\x89HDF": Hdf5File,
}
"""How to open a file, by its first four bytes. Any other is text."""


def read_source(
    source: object, key: str | None, format: str | None = None, index_base: int | None = None
) -> Parsed:
    """Return the terms of an expression, a file's text or a Python object."""
    if isinstance(source, str):
        source = Document.of(source, is_file=False)
    try:
        # Couplings number their own sites, since lists of fields beside them always count from 0.
        if (choices := couplings.read(source, format, index_base)) is not None:
            return chosen(choices, key)
        parsed = _read(source, key, format)
    except InputError as error:
        if isinstance(source, Document):
            raise with_title_advice(error, source.lines) from None
        raise
    return counted_from(parsed, index_base)


def _read(source: object, key: str | None, format: str | None) -> Parsed:
    if format is not None:
        if format not in _NAMED_READERS or (choices := _NAMED_READERS[format](source)) is None:
            raise InputError(f"--format {format} does not apply to this source; leave it out")
        return chosen(choices, key)
    for kind, read in READERS:
        if isinstance(source, kind) and (choices := read(source)) is not None:
            parsed = chosen(choices, key)
            return with_notes(parsed, _variable_notes(source, parsed))
    if graph_of(source):
        raise InputError("a graph may couple spins or bits; give --format ising or --format qubo")
    raise InputError(
        f"cannot read a Hamiltonian from a {type(source).__name__}; give a SparsePauliOp, an "
        "expression, a path, a dictionary or list of terms, or a matrix"
    )


def _variable_notes(source: object, parsed: Parsed) -> list[str]:
    """Note a small x where there is no Z, since that is how a QUBO is written."""
    if not isinstance(source, Document) or parsed.num_qubits:
        return []
    letters = {site[-1] for term in parsed.terms for site in term.string}
    cases = {match for line in source.lines for match in _X_SITE.findall(line.text)}
    if "X" not in letters or "Z" in letters or cases != {"x"}:
        return []
    return ["Read x as the Pauli X. If it is a variable that is 0 or 1, give --format qubo."]


def read_file(path: Path, key: str | None, format: str | None, index_base: int | None) -> Parsed:
    """Return the terms in a file. Errors name the file."""
    start = b""
    # A pipe can be read only once, and read_text reports a file that cannot be opened.
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(4)
    load = BINARY_FILES.get(start)
    text = "" if load else read_text(path)
    try:
        source = load(path) if load else Document.of(text, is_file=True)
        return replace(read_source(source, key, format, index_base), is_file=True)
    except InputError as error:
        raise error_at(str(path), error) from None
