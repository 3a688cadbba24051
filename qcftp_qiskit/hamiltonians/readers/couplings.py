"""Ising models and QUBOs: which of the two a source is, and in which form it comes."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.classical import Monomial, added, coupling_terms, z_terms
from qcftp_qiskit.hamiltonians.graphs import plain_key
from qcftp_qiskit.hamiltonians.readers.choices import Choices, with_notes
from qcftp_qiskit.hamiltonians.readers.coupling_data import Model, is_dimod_model, models_in
from qcftp_qiskit.hamiltonians.readers.coupling_rows import (
    EDGE_WITH_DATA,
    QBSOLV_COUNTS,
    text_couplings,
)
from qcftp_qiskit.hamiltonians.readers.document import Document, decimal_points
from qcftp_qiskit.hamiltonians.readers.grammar import NUMBER, parse_sum
from qcftp_qiskit.hamiltonians.readers.metadata import with_metadata
from qcftp_qiskit.hamiltonians.readers.nested_terms import read_structure
from qcftp_qiskit.hamiltonians.readers.number_rows import data_of
from qcftp_qiskit.hamiltonians.readers.printed_data import literal_value
from qcftp_qiskit.hamiltonians.readers.term_lines import statements
from qcftp_qiskit.hamiltonians.readers.titles import below_titles, is_title, title_notes
from qcftp_qiskit.hamiltonians.readers.values import is_pauli
from qcftp_qiskit.hamiltonians.terms import (
    Parsed,
    check_num_terms,
    counted_from,
    error_at,
    numbered,
)

FORMATS = ("ising", "qubo")

_MAX_COMMENT_LINES = 1000
_FORMAT_OF = {"spin": "ising", "binary": "qubo", "boolean": "qubo"}
_TYPE_KEYS = ("vartype", "variabletype", "variabledomain")
_TYPE_LINE = re.compile(
    r"\s*+(?:[#%c]|//)*+\s*+vartype\s*+[=:]\s*+[\"']?(?:\w++\.)*+(spin|binary)\b", re.IGNORECASE
)
_TYPE_ENTRY = re.compile(r"var(?:iable_?)?(?:type|domain)[\"']\s*+:", re.IGNORECASE)
_PRINTED_MODEL = re.compile(r"(?:dimod\.)?(?:BinaryQuadraticModel|BQM)(?=\()")
_NAMED_ROW = re.compile(
    rf"(?:[^\W\d][\w\[\]]*+[\s,;|]++){{2}}{NUMBER}(?:[\s,;|]++[a-z][a-z ]++)?", re.IGNORECASE
)
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*+")
_NAMED_PRODUCT = re.compile(r"[\w)]\s*+\*\s*+[^\W\d]")
_POLYNOMIAL_LINE = re.compile(r"(?!.*\w\s++\w)[-+*/^().\w\s]++")


def read(source: object, format: str | None, index_base: int | None) -> Choices | None:
    """Read couplings, if the format or the source itself says that they are such."""
    if format in FORMATS or _may_state_its_type(source):
        source = _data(source)
    stated = _stated_format(source)
    if stated and isinstance(source, Mapping) and not format and _has_pauli_terms(source):
        return None  # the type is that of the problem which the terms came from
    if stated and format not in (None, stated):
        raise InputError(
            f"the source says that its variables are {'bits' if stated == 'qubo' else 'spins'}, "
            f"so --format {format} does not apply; leave it out"
        )
    # Ising models are kept under qbsolv's line of counts too, so a format may overrule that.
    is_qbsolv = isinstance(source, Document) and any(
        QBSOLV_COUNTS.match(line.text) for line in source.lines[:_MAX_COMMENT_LINES]
    )
    format = format or stated or ("qubo" if is_qbsolv else None)
    if format not in FORMATS:
        return None
    of_bits = format == "qubo"
    if not isinstance(source, Document):
        models = models_in(source, of_bits=of_bits)
        return {
            key: partial(lambda model: _terms(model(), of_bits, index_base), model)
            for key, model in models.items()
        } or None
    if variable := _polynomial_variable(source, of_bits):
        return {"": counted_from(_polynomial(source, variable, of_bits), index_base)}
    if named := _named_polynomial(source, of_bits):
        return {"": named}
    couplings = text_couplings(source, of_bits=of_bits)
    if stated:  # dimod's text, in which a variable's number is its qubit as in dimod's models
        couplings = replace(couplings, first_site=0)
    parsed = _terms(Model([couplings]), of_bits, index_base)
    note = "Read the rows as spins, as asked, though 'p qubo' marks them as bits."
    return {"": with_notes(parsed, [note] * (is_qbsolv and not of_bits))}


def _may_state_its_type(source: object) -> bool:
    return isinstance(source, Document) and bool(
        _PRINTED_MODEL.match(source.lines[0].text)
        or any(_TYPE_ENTRY.search(line.text) for line in source.lines if ":" in line.text)
    )


def _data(source: object) -> Any:
    """Return the data that a text holds, or the text without a bare line that states its type."""
    if not isinstance(source, Document):
        return source
    first = source.lines[0]
    if _PRINTED_MODEL.match(first.text):
        text = _PRINTED_MODEL.sub("", source.text_from(first)).strip()
        arguments = literal_value(f"[{text[1:-1]}]")[0]
        return dict(zip(("linear", "quadratic", "offset", "vartype"), arguments, strict=False))
    if source.lines[1:] and _TYPE_LINE.match(first.text):
        source = replace(source, lines=source.lines[1:])
    return data_of(source)


def _stated_format(source: Any) -> str | None:
    kind = getattr(source, "vartype", None)
    if isinstance(source, Document):
        above = source.raw[: source.lines[0].number]
        kind = next((match[1] for line in above if (match := _TYPE_LINE.match(line))), None)
    elif isinstance(source, Mapping) and not is_dimod_model(source):
        keys = (key for key in source if isinstance(key, str) and len(key) > 6)
        kind = next((source[key] for key in keys if plain_key(key) in _TYPE_KEYS), kind)
    kind = getattr(kind, "name", kind)
    return _FORMAT_OF.get(kind.lower()) if isinstance(kind, str) else None


def _has_pauli_terms(data: Mapping[Any, Any]) -> bool:
    """Fields on variables called x0 or z1 look like Pauli terms too, and are none."""
    try:
        operators = [each for each in read_structure(data, "").values() if isinstance(each, Parsed)]
    except InputError:
        return False
    has_parts = any(plain_key(key) in ("linear", "quadratic", "h", "j", "q") for key in data)
    return bool(operators) and not has_parts


def _terms(model: Model, of_bits: bool, index_base: int | None) -> Parsed:
    parsed = coupling_terms(model.parts, of_bits=of_bits, index_base=index_base)
    parsed = replace(parsed, notes=(*parsed.notes, *model.notes))
    if not (model.metadata or model.parts[1:]):
        return parsed
    # The constant of a QUBO's terms comes from its bits, and cannot include the offset.
    constant = [term for term in parsed.terms if not term.string]
    rest = replace(parsed, terms=[term for term in parsed.terms if term.string])
    parsed = with_metadata(rest, model.metadata, is_main=True)
    return replace(parsed, terms=added([*constant, *parsed.terms]))


def _polynomial_variable(document: Document, of_bits: bool) -> re.Pattern[str] | None:
    """Return the pattern of a polynomial's variables, if the text is one."""
    variable = re.compile(rf"(?<![a-z]){'x' if of_bits else '[sz]'}(?=[_\[({{]*+[0-9])", re.I)
    first, last = below_titles(document.lines)[0][0].text, document.lines[-1].text
    # Among other lines, "x0 x1 -1" is a row with named variables, and no subtraction.
    is_row = _NAMED_ROW.fullmatch(last) and (document.is_file or document.lines[1:])
    if is_row or EDGE_WITH_DATA.fullmatch(last):
        return None
    return variable if variable.search(last) or variable.search(first) else None


def _named_polynomial(document: Document, of_bits: bool) -> Parsed | None:
    """Read a polynomial such as ``3*a*b - 2*a``, by putting its variables in the usual spelling."""
    lines = document.lines
    products = (
        at for at, line in enumerate(lines) if "*" in line.text and _NAMED_PRODUCT.search(line.text)
    )
    start = next(products, None)
    if start is None or not all(_POLYNOMIAL_LINE.fullmatch(line.text) for line in lines[start:]):
        return None
    while start and not is_title(lines[start - 1].text):
        start -= 1
    names = list(dict.fromkeys(name for line in lines[start:] for name in _NAME.findall(line.text)))
    if all(name.isupper() and is_pauli(name) for name in names):
        return None
    qubits, notes = numbered(names)
    plain = replace(document, lines=lines[start:]).rewritten(
        lambda text: _NAME.sub(lambda name: f"x{qubits[name[0]]}", text)
    )
    parsed = _polynomial(plain, re.compile("x"), of_bits)
    return with_notes(parsed, [*title_notes(lines[:start]), *notes])


def _polynomial(document: Document, variable: re.Pattern[str], of_bits: bool) -> Parsed:
    letter = "X" if of_bits else "Z"
    plain = document.rewritten(lambda text: variable.sub(letter, text).replace("**", "^"))
    lines, notes = below_titles(plain.lines)
    monomials: list[Monomial] = []
    for group in statements(decimal_points(lines, notes)):
        for term in parse_sum(((line.where, line.text) for line in group), of_bits=of_bits):
            if isinstance(term.string, str) or any(each != letter for _, each in term.string):
                names = "x0, x1" if of_bits else "s0, s1"
                raise error_at(term.where, f"the variables must be {names} and so on")
            monomials.append((term.coefficient, [qubit for qubit, _ in term.string], term.where))
        check_num_terms(len(monomials) // 4)
    form = "polynomial in bits" if of_bits else "polynomial in spins"
    return Parsed(z_terms(monomials, of_bits=of_bits), form, tuple(notes))
