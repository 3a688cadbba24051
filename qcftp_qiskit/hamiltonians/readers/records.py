"""Terms as records with named fields: the rows of a table, or a JSON list of objects."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers.values import (
    coefficient_of,
    is_list,
    is_pauli,
    pauli_of,
    term_of,
)
from qcftp_qiskit.hamiltonians.terms import Parsed, Term, check_num_terms, error_at
from qcftp_qiskit.text import quoted

_MAX_FIELDS = 256
_BLANK = "(blank)"
_OPERATOR_NAME = re.compile(r"(?i)op|operator|observable|hamiltonian|molecule|system|name")
# The first pattern that matches a name gives its role.
_ROLES = {
    "imaginary": r".*\b(im|imag|imaginary)\b.*",
    "coefficient": r".*\b(co?ef\w*|weights?|re|real)\b.*|c|values?|amplitudes?|strengths?",
    "qubits": r"(qubit |site )?(indices|qubits?|sites?|wires?|targets?|q)( ?\d+| [a-z])?|i"
    r"|(qubit|site|wire|spin) (index|idx|ids?|list)|(target|active) (qubits?|sites?|wires?)"
    r"|(qubit )?supports?|acts? on|acting on|on( qubits| sites| wires)?|qargs|locations?",
    "string": r".*\b(pauli\w*|labels?|terms?|operators?|ops?|strings?|words?|observables?)\b.*",
    "factor": r"sign|phase|factor|prefactor|scale|multiplicity",
    "counter": r"index|idx|id|position|row|n|no|number|counts?|shots|column 1|unnamed 0",
}
Record = tuple[str, Mapping[str, Any]]
"""A record's place in the input, and its fields."""


def role_of(name: object) -> str | None:
    """Return what a column or field of this name holds, if the name tells."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", str(name)[:100]).lower().strip()
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, words)), None)


def read_records(records: Sequence[Record], form: str) -> dict[str, Parsed]:
    """Return the operators that some records hold: one, or one per group or coefficient field."""
    check_num_terms(len(records))
    roles = {name: role_of(name) for name in dict.fromkeys(n for _, r in records for n in r)}
    if len(roles) > _MAX_FIELDS:
        raise InputError(f"there are more columns than the limit of {_MAX_FIELDS}")
    string = _string_field(records, roles)
    del roles[string]
    if factor := _only(roles, "factor"):
        raise InputError(f"multiply the column {quoted(factor)} into the coefficients first")
    imaginary = _only(roles, "imaginary")
    placement = _find_placement(records, string, roles)
    others = [name for name in roles if name not in (imaginary, *placement.fields)]
    weights = [name for name in others if roles[name] == "coefficient"] or [
        name
        for name in others
        if roles[name] != "counter" and coefficient_of(records[0][1].get(name)) is not None
    ]
    if not weights:
        raise error_at(records[0][0], "no coefficient goes with the Pauli string")
    check_num_terms(len(records) * len(weights) // 4)
    others = [name for name in others if name not in weights]

    choices: dict[str, Parsed] = {}
    for weight in weights:
        terms = []
        for where, fields in records:
            value = fields.get(weight)
            value = value if imaginary is None else [value, fields.get(imaginary) or 0]
            terms.append(term_of(fields.get(string), value, where, qubits=placement.qubits(fields)))
        _check_blanks(records, terms, string)
        grouping = _grouping_fields(records, terms, others)
        notes = list(placement.notes)
        took = (
            f"Took the Pauli strings from {quoted(string)}, the coefficients from {quoted(weight)}."
        )
        remarks = [took] if roles[weight] == "coefficient" else []
        notes += [] if remarks else [took]
        if ignored := [name for name in others if name not in grouping]:
            if not placement.fields:
                _check_names_no_qubits(records, string, ignored)
            notes.append(f"Ignored {', '.join(map(quoted, ignored))}.")
        common = Parsed([], form, tuple(notes), tuple(remarks), qubit_order=placement.qubit_order)
        groups: dict[str, list[Term]] = {}
        for (_, fields), term in zip(records, terms, strict=True):
            path = [_cell(fields, name) for name in grouping] + [weight] * (len(weights) > 1)
            groups.setdefault("/".join(map(str, path)), []).append(term)
        choices |= {key: replace(common, terms=group) for key, group in groups.items()}
    return choices


def _only(roles: Mapping[str, str | None], role: str) -> str | None:
    names = [name for name in roles if roles[name] == role]
    if len(names) > 1:
        raise InputError(f"{quoted(names[0])} and {quoted(names[1])} mean the same; keep one")
    return names[0] if names else None


def _string_field(records: Sequence[Record], roles: Mapping[str, str | None]) -> str:
    named = [name for name in roles if roles[name] == "string"]
    filled = [name for name in roles if any(is_pauli(row.get(name)) for _, row in records[:5])]
    names = [name for name in named if name in filled] or filled or named
    if len(names) != 1:
        found = ", ".join(map(quoted, names)) or "none"
        raise error_at(records[0][0], f"expected one column of Pauli strings, but found {found}")
    return names[0]


def _check_blanks(records: Sequence[Record], terms: list[Term], string: str) -> None:
    """Refuse a blank string, except among indexed ones, where it stands for the identity."""
    if any(term.string and not isinstance(term.string, str) for term in terms) or len(terms) == 1:
        return
    for where, fields in records:
        if _cell(fields, string) == _BLANK:
            raise error_at(where, "the Pauli string is missing; write the identity as I")


def _cell(fields: Mapping[str, Any], name: str) -> str:
    value = fields.get(name)
    return (value if isinstance(value, str) else quoted(value)) or _BLANK


def _grouping_fields(records: Sequence[Record], terms: list[Term], names: list[str]) -> list[str]:
    """Return the fields that tell repeats of a word apart, since adding those up is a misread.

    A field named for operators makes groups even without repeats. One that differs in every
    record numbers the rows and makes none.
    """
    keys: list[tuple[Any, ...]] = [(term.string,) for term in terms]
    distinct = len(set(keys))
    columns = {name: [_cell(fields, name) for _, fields in records] for name in names}
    grouping = []
    for name in sorted(columns, key=lambda name: len(set(columns[name]))):
        finer = [(*key, cell) for key, cell in zip(keys, columns[name], strict=True)]
        separates = len(set(finer)) > distinct or _OPERATOR_NAME.fullmatch(str(name))
        if separates and 1 < len(set(columns[name])) < len(records):
            keys, distinct = finer, len(set(finer))
            grouping.append(name)
    return grouping


@dataclass(frozen=True)
class _Placement:
    """The fields that name the qubits on which the Pauli letters act."""

    fields: Sequence[str] = ()
    notes: tuple[str, ...] = ()
    is_redundant: bool = False  # the strings name the same qubits by themselves
    qubit_order: str | None = None  # what the fields then reveal of the strings

    def qubits(self, record: Mapping[str, Any]) -> Any:
        """Return a record's qubits, from one field for all or one field for each."""
        cells = [record[name] for name in self.fields if record.get(name) is not None]
        if self.is_redundant or not cells:
            return None
        return " ".join(map(str, cells)) if len(cells) > 1 else cells[0]


def _find_placement(
    records: Sequence[Record], string: str, roles: Mapping[str, str | None]
) -> _Placement:
    """Go by the fields' names, or else by their having a qubit for each letter."""
    # Beside i, these are sites. A capital J is as often the coupling.
    indices = ["j", "k", "l"] if "i" in roles else []
    if "I" in roles and "coefficient" in roles.values():
        indices = ["J", "K", "L"]
    if named := [name for name in roles if roles[name] == "qubits" or name in indices]:
        return _restated(records, string, named) or _Placement(named)
    is_ragged = len({len(str(row.get(string))) for _, row in records} - {0}) > 1
    unknown = [name for name in roles if roles[name] in (None, "counter")]
    for names in _candidates(records, string, unknown):
        has_lists = any(
            is_list(row.get(name)) or len(_integers(row, [name]) or ()) > 1
            for _, row in records
            for name in names
        )
        if has_lists or is_ragged:
            return _Placement(names, (f"Took the qubits from {', '.join(map(quoted, names))}.",))
    return _Placement()


def _check_names_no_qubits(records: Sequence[Record], string: str, ignored: list[str]) -> None:
    """Refuse to pass over whole numbers that may well be qubits."""
    has_repeats = len({str(row.get(string)) for _, row in records}) < len(records)
    for names in _candidates(records, string, ignored):
        first = [(_integers(row, names) or [0])[0] for _, row in records]
        counts_rows = first[0] < 2 and bool((np.diff(first) == 1).all())
        is_site_name = re.fullmatch("(?i)index|idx|position|pos|spin|node", str(names[0]))
        if has_repeats or (is_site_name and not counts_rows):
            raise error_at(
                records[0][0],
                f"{' and '.join(map(quoted, names))} may name qubits; if so call such fields "
                "'qubit1', 'qubit2' and so on, and if not remove them",
            )


def _candidates(records: Sequence[Record], string: str, names: list[str]) -> list[list[str]]:
    """Return the fields that alone, or all together, give each letter a qubit of its own."""
    whole = [n for n in names if all(_integers(row, [n]) is not None for _, row in records)]

    def fits(row: Mapping[str, Any], fields: list[str]) -> bool:
        letters, qubits = row.get(string), _integers(row, fields) or []
        if not isinstance(letters, str) or not re.fullmatch("(?i)[ixyz]*", letters):
            return False
        is_constant = not qubits and letters.upper() in ("", "I")
        return is_constant or len(letters) == len(qubits) == len(set(qubits))

    groups = [[name] for name in whole] + [whole] * (len(whole) > 1)
    return [
        group
        for group in groups
        if all(fits(row, group) for _, row in records)
        and any(_integers(row, group) for _, row in records)
    ]


def _integers(record: Mapping[str, Any], names: Sequence[str]) -> list[int] | None:
    """Return the whole numbers in some fields, or None if there is anything else in them."""
    found = []
    for name in names:
        cell: Any = record.get(name)
        if isinstance(cell, str):
            cell = re.findall(r"[^\s,;()\[\]]+", cell)
        for value in cell if is_list(cell) else [cell] * (cell is not None):
            if not isinstance(value, str | int | np.integer) or isinstance(value, bool):
                return None
            if not (re.fullmatch("[0-9]{1,18}", value) if isinstance(value, str) else value >= 0):
                return None
            found.append(min(int(value), 2**62))
    return found


def _restated(records: Sequence[Record], string: str, names: list[str]) -> _Placement | None:
    """Recognise fields that only repeat where whole strings act, as ZIZ does on [0, 2]."""
    orders, is_whole = {"right", "left"}, False
    for _, row in records:
        qubits = _integers(row, names)
        if qubits is None or not (is_pauli(row.get(string)) or row.get(string) == ""):
            return None
        written = pauli_of(row.get(string)) or ()
        is_whole |= (
            bool(written)
            and written != "I"
            and (not isinstance(written, str) or len(written) > len(qubits))
        )
        for order in list(orders):
            sites = (
                enumerate(written[:: 1 if order == "left" else -1])
                if isinstance(written, str)
                else written
            )
            if sorted(qubits) != [qubit for qubit, letter in sites if letter != "I"]:
                orders.remove(order)
    if not (is_whole and orders):
        return None
    return _Placement(
        names, is_redundant=True, qubit_order=orders.pop() if len(orders) == 1 else None
    )
