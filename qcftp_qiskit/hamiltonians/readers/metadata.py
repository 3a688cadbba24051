"""Entries beside an operator: its width, its constant, and those that are not applied."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qcftp_qiskit.hamiltonians.readers.values import coefficient_of, is_list, term_of
from qcftp_qiskit.hamiltonians.terms import Parsed, Term
from qcftp_qiskit.text import quoted

WIDTH_KEYS = ("num_qubits", "n_qubits", "nqubits")

_CONSTANT = re.compile(
    r"(e|energy|scalar|global|ising|qubo|hamiltonian)?(const|constant|offset|shift|identity)"
    r"(term|energy|offset|shift|value|coeff?|coefficient)?"
)
_CORE = re.compile(r"e(nergy)?(nuc|nuclear|core)|(nuc|nuclear|core)(rep|repulsion)?(energy)?")
_NUMBER = re.compile(r"const|offset|shift|identity|nuclear|core|scale|factor|e_?nuc", re.IGNORECASE)
_ORDER = re.compile(r"endian|bit.?order", re.IGNORECASE)


def is_constant_key(key: object) -> bool:
    return isinstance(key, str) and bool(_CONSTANT.fullmatch(_letters(key)))


def metadata_of(node: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the entries that bear on an operator in or below a dictionary."""
    return {key: value for key, value in node.items() if _is_metadata(key, value)}


def with_metadata(parsed: Parsed, entries: Mapping[str, Any], *, is_main: bool) -> Parsed:
    """Apply what is unambiguous, and note the rest. Only the main operator takes a constant."""
    terms, notes, remarks = list(parsed.terms), list(parsed.notes), list(parsed.remarks)
    numbers = [key for key in entries if _is_number(entries[key])]
    plain = [key for key in numbers if is_constant_key(key)]
    core = [key for key in numbers if _CORE.fullmatch(_letters(key)) and key != "core"]
    has_identity = any(term.coefficient and _is_identity(term) for term in terms)
    # Of two constants, one may include the other.
    applied = plain or core if is_main and not has_identity and len(plain or core) == 1 else []
    for key in entries:
        if key in applied:
            terms.append(Term(coefficient_of(entries[key]) or 0, (), f"entry {quoted(key)}"))
            (remarks if plain else notes).append(f"Added the entry {quoted(key)} as a constant.")
        elif has_identity and key in plain + core:
            notes.append(
                f"Did not apply the entry {quoted(key)}: the identity term may include it."
            )
        elif key not in WIDTH_KEYS:
            notes.append(f"Did not apply the entry {quoted(key)}.")
    width = next((entries[key] for key in WIDTH_KEYS if key in entries), parsed.num_qubits)
    # Letters state their own width, and a tapered operator is narrower than its metadata says.
    if any(isinstance(term.string, str) and term.string != "I" for term in terms):
        width = None
    return replace(
        parsed, terms=terms, notes=tuple(notes), remarks=tuple(remarks), num_qubits=width
    )


def with_offset(parsed: Parsed, offset: object) -> Parsed:
    """Add the second member of a pair (operator, offset), which no identity term includes."""
    terms = list(parsed.terms)
    constant = term_of((), offset, "the offset")
    at = next((at for at, term in enumerate(terms) if _is_identity(term)), None)
    if at is None:
        terms.append(constant)
    else:
        terms[at] = terms[at]._replace(coefficient=terms[at].coefficient + constant.coefficient)
    remark = "Added the number after the operator as a constant."
    return replace(parsed, terms=terms, remarks=(*parsed.remarks, remark))


def _letters(key: str) -> str:
    return re.sub(r"[\s_-]", "", key[:100].lower())


def _is_identity(term: Term) -> bool:
    if isinstance(term.string, str):
        return not term.string.strip("I")
    return all(letter == "I" for _, letter in term.string)


def _is_number(value: object) -> bool:
    """Tell a number other than 0. A pair is one only if it is real: a shift may be a vector."""
    number = coefficient_of(value)
    return number is not None and number != 0 and not (is_list(value) and number.imag)


def _is_metadata(key: object, value: object) -> bool:
    if key in WIDTH_KEYS:
        return type(value) is int
    if is_constant_key(key) and isinstance(value, str) and coefficient_of(value) is None:
        return True  # such as "-4 Ha", which is worth a note
    return isinstance(key, str) and bool(
        _ORDER.search(key) or (_NUMBER.search(key) and _is_number(value))
    )
