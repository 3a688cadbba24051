"""Operators in dictionaries and lists, from JSON or from Python, also nested among metadata."""

import numbers
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.graphs import WEIGHT_NAMES, plain_key
from qcftp_qiskit.hamiltonians.readers import library_objects, printed_fermions
from qcftp_qiskit.hamiltonians.readers.choices import Choices, with_notes
from qcftp_qiskit.hamiltonians.readers.grammar import parse_sum
from qcftp_qiskit.hamiltonians.readers.metadata import (
    WIDTH_KEYS,
    is_constant_key,
    metadata_of,
    with_metadata,
    with_offset,
)
from qcftp_qiskit.hamiltonians.readers.records import read_records, role_of
from qcftp_qiskit.hamiltonians.readers.values import coefficient_of, is_list, is_pauli, term_of
from qcftp_qiskit.hamiltonians.terms import Parsed, Term, check_num_terms, error_at
from qcftp_qiskit.text import MAX_NESTING, quoted

_MAX_VALUES = 500_000
_MAIN_KEY = re.compile(r"h|ham|\w*hamiltonian|qubit_?op|terms", re.IGNORECASE)
_METADATA_KEYS = ("meta", "metadata", "info", "properties")
_EXPRESSION_KEY = re.compile(r"(?:.*/)?(?:|H|\w*hamiltonian|expression|terms)", re.IGNORECASE)


def read(source: object) -> Choices | None:
    return read_structure(source, "Python") if _is_container(source) else None


def read_structure(data: Any, form: str) -> Choices:
    """Return every operator in some data, keyed by its path."""
    if _has_offset(data):
        note = "Added the number after the terms as a constant."
        return {
            key: with_notes(with_offset(each, data[1]), [note])
            if isinstance(each, Parsed)
            else each
            for key, each in read_structure(data[0], form).items()
        }
    found = []
    for count, each in enumerate(_search(data, "", {}, form, depth=0)):
        if count > _MAX_VALUES:
            raise InputError(f"there are more values than the limit of {_MAX_VALUES:,}")
        if each is not None:
            found.append(each)
    if not found:
        raise InputError(
            f"found no Pauli terms in {quoted(data)}; "
            'give them as {"ZZ": 1.0} or as [["ZZ", 1.0]], or say what bare numbers are with '
            "--format ising, --format qubo or --format checks"
        )
    # A file that holds Pauli terms often keeps the fermionic operator that they came from.
    found = [each for each in found if not _is_fermionic_extra(each)] or found
    # A constant belongs to the only operator below its dictionary, or to the Hamiltonian there.
    below = Counter(owner for each in found for owner in {o for o, _ in each.around.values()})
    choices: dict[str, Parsed | InputError] = {}
    for path, parsed, around in found:
        if isinstance(parsed, Parsed):
            is_main = all(
                below[owner] == 1 or _MAIN_KEY.fullmatch(path.removeprefix(owner).strip("/"))
                for key, (owner, _) in around.items()
                if key not in WIDTH_KEYS
            )
            entries = {key: value for key, (_, value) in around.items()}
            parsed = with_metadata(parsed, entries, is_main=is_main)
        choices[path] = parsed
    if len(choices) > 1 and "" in choices:
        choices["top"] = choices.pop("")
    return choices


def is_one_operator(items: Any) -> bool:
    """Tell a list of terms, a matrix or a pair with an offset from a list of operators."""
    if isinstance(items, np.ndarray):
        return items.ndim == 2
    return is_list(items) and any(
        isinstance(item, numbers.Number)
        or _is_term_record(item)
        or (isinstance(item, Mapping) and is_list(item.get("string")))  # pytket's
        or (
            is_list(item)
            and any(not is_list(cell) and coefficient_of(cell) is not None for cell in item)
        )
        or (_is_term_row(item) and coefficient_of(item[-1]) is not None)
        for item in items
        if not library_objects.is_operator_and_offset(item)
    )


def _has_offset(data: Any) -> bool:
    is_pair = is_list(data) and len(data) == 2 and isinstance(data[1], numbers.Number)
    if not (is_pair and _is_container(data[0])):
        return False
    return isinstance(data[0], Mapping) or any(map(_is_term_row, data[0]))


class _Found(NamedTuple):
    path: str
    operator: Parsed | InputError
    around: Mapping[str, tuple[str, Any]]  # enclosing metadata, each with its dictionary's path


def _is_fermionic_extra(found: _Found) -> bool:
    is_fermionic = getattr(found.operator, "form", "") == printed_fermions.DICTIONARY_FORM
    return is_fermionic and found.path.rpartition("/")[2].lower() not in ("h", "hamiltonian")


def _search(
    node: Any, path: str, around: Mapping[str, tuple[str, Any]], form: str, depth: int
) -> Iterator[_Found | None]:
    """Yield each operator, and None for each other value, so that the caller can count them."""
    if depth > MAX_NESTING:
        raise InputError(f"the data is nested deeper than the limit of {MAX_NESTING} levels")
    if isinstance(node, Mapping) and (entries := _entries(node)):
        around = {**around, **{key: (path, value) for key, value in entries.items()}}
    try:
        operators = _operators(node, path, form)
    except InputError as error:
        yield _Found(path, error, around)
        if not isinstance(node, Mapping):
            return
        operators = {}  # a dictionary with a stray term may still be metadata around the operator
    for group, parsed in operators.items():
        yield _Found(_joined(path, group), parsed, around)
    if not operators:
        yield None
        children = enumerate(node) if is_list(node) else ()
        for name, child in node.items() if isinstance(node, Mapping) else children:
            for found in _search(child, inner := _joined(path, name), around, form, depth + 1):
                is_beside = found and found.path == inner and isinstance(node, Mapping)
                yield _with_lists_beside(found, node) if found and is_beside else found


def _with_lists_beside(found: _Found, node: Mapping[Any, Any]) -> _Found:
    """Never pass over a list with a number for each term: it may hold their weights."""
    parsed = found.operator
    if not isinstance(parsed, Parsed):
        return found
    own = [term.coefficient for term in parsed.terms]
    for key, value in node.items():
        if not (is_list(value) and len(value) == len(own)):
            continue
        if not all(isinstance(cell, numbers.Number) for cell in value) or list(value) == own:
            continue
        if role_of(key) == "coefficient" or plain_key(key) in WEIGHT_NAMES:
            message = f"{quoted(key)} has a weight for each term too; give each weight once"
            return found._replace(operator=error_at(found.path, message))
        parsed = with_notes(parsed, [f"Ignored {quoted(key)}, which has a number for each term."])
    return found._replace(operator=parsed)


def _entries(node: Mapping[Any, Any]) -> dict[str, Any]:
    entries = metadata_of(node)
    for name in _METADATA_KEYS:
        if isinstance(inner := node.get(name), Mapping):
            entries = {k: v for k, v in metadata_of(inner).items() if k not in WIDTH_KEYS} | entries
    return entries


def _joined(path: str, name: object) -> str:
    return f"{path}/{name}".strip("/")


def _operators(node: Any, path: str, form: str) -> dict[str, Parsed]:
    """Read a node that looks like an operator. One term-like entry commits it to being one."""
    prefix = f"{path}, " if path else ""
    if isinstance(node, Mapping):
        if pairs := _parallel_lists(node, path):
            return _operators(pairs, path, form)
        entries = {key: value for key, value in node.items() if not _is_beside(key, value)}
        if fermions := printed_fermions.read_dictionary(entries, prefix):
            return {"": fermions}
        if not _is_term_dictionary(entries):
            return {}
        check_num_terms(len(entries))
        terms = [term_of(key, entries[key], f"{prefix}entry {quoted(key)}") for key in entries]
        return {"": Parsed(terms, f"{form} dictionary")}
    items = list(node) if is_list(node) else [node]
    places = (f"{prefix}term {number}" for number in range(1, len(items) + 1))
    if items and all(isinstance(item, str) for item in items) and _EXPRESSION_KEY.fullmatch(path):
        if len(items) > 1 and all(map(is_pauli, items)):
            raise error_at(
                path, "the Pauli strings have no coefficients; name two lists 'paulis' and 'coeffs'"
            )
        sums = [parse_sum([piece]) for piece in zip(places, items, strict=True)]
        return {"": Parsed([term for terms in sums for term in terms], f"{form} expression")}
    if is_list(node) and (parsed := library_objects.read_pytket_list(items, prefix)):
        return {"": parsed}
    if is_list(node) and any(map(_is_term_record, items)):
        records = list(zip(places, items, strict=True))
        for where, item in records:
            if not isinstance(item, Mapping):
                raise error_at(where, f"expected named fields, but found {quoted(item)}")
        return read_records(records, f"{form} records")
    if is_list(node) and any(map(_is_term_row, items)):
        check_num_terms(len(items))
        return {"": Parsed(list(map(_row_term, items, places)), f"{form} pairs")}
    return {}


def _is_beside(key: object, value: object) -> bool:
    """Tell an entry of a dictionary of terms that is metadata, and no term."""
    return key in WIDTH_KEYS or (is_constant_key(key) and coefficient_of(value) is not None)


def _parallel_lists(node: Mapping[Any, Any], path: str) -> list[Any]:
    """Turn {"paulis": [...], "coeffs": [...]} into a list of records."""
    columns = {key: value for key, value in node.items() if is_list(value) and role_of(key)}
    strings = [
        key for key in columns if role_of(key) == "string" and any(map(is_pauli, columns[key]))
    ]
    weights = [key for key in node if plain_key(key) in WEIGHT_NAMES and is_list(node[key])]
    if "coefficient" not in map(role_of, columns) and len(weights) == 1:
        columns["coefficient"] = node[weights[0]]
    if not strings or "coefficient" not in map(role_of, columns):
        return []
    # A list with another name may hold the qubits.
    length = len(columns[strings[0]])
    columns |= {k: v for k, v in node.items() if is_list(v) and len(v) == length and _has_sites(v)}
    if len({len(column) for column in columns.values()}) > 1:
        raise error_at(path, f"the lists {', '.join(map(quoted, columns))} differ in length")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _has_sites(column: Any) -> bool:
    return all(is_list(cell) and all(type(each) is int for each in cell) for cell in column)


def _is_term_dictionary(node: Mapping[Any, Any]) -> bool:
    weighted = (key for key, value in node.items() if coefficient_of(value) is not None)
    for key in weighted:
        # Alone, a single letter is as likely a coordinate or a charge.
        if is_pauli(key) and (len(str(key)) > 1 or str(key).isupper() or all(map(is_pauli, node))):
            return True
        if len(node) == 1 and key in ("", (), "[]"):
            return True
    return bool(node) and all(is_pauli(key) and not _is_container(node[key]) for key in node)


def _is_container(value: object) -> bool:
    return isinstance(value, Mapping) or is_list(value)


def _is_term_record(item: object) -> bool:
    return (
        isinstance(item, Mapping)
        and any(role_of(key) == "coefficient" for key in item)
        and any(is_pauli(value) or _is_identity(key, value) for key, value in item.items())
    )


def _is_identity(key: object, value: Any) -> bool:
    return isinstance(value, str | Mapping | list) and not value and role_of(key) == "string"


def _is_term_row(item: Any) -> bool:
    if not is_list(item) or len(item) not in (2, 3):
        return False
    string, *rest = reversed(item) if coefficient_of(item[0]) is not None else item
    if coefficient_of(rest[-1]) is None:
        return is_pauli(string) and len(str(string)) > 1  # ["I", [0, 0, 1]] is an iodine atom
    return is_pauli(string) or _is_identity("string", string)


def _row_term(item: Any, where: str) -> Term:
    """Read (word, c), (c, word), (word, real, imag) or (letters, qubits, c)."""
    if not is_list(item) or len(item) not in (2, 3):
        raise error_at(
            where, f"expected a Pauli string and a coefficient, but found {quoted(item)}"
        )
    first, second, *third = item
    if not third:
        string, value = (first, second) if coefficient_of(first) is None else (second, first)
        return term_of(string, value, where)
    if is_list(second):
        return term_of(first, third[0], where, qubits=second)
    return term_of(first, [second, third[0]], where)
