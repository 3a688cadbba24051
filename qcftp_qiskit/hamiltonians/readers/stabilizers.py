"""Stabilizers as Stim writes them: ``+ZZ_``, with qubit 0 leftmost. H is minus their sum."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers.choices import Choices, with_notes
from qcftp_qiskit.hamiltonians.readers.document import Document
from qcftp_qiskit.hamiltonians.readers.grammar import as_pauli
from qcftp_qiskit.hamiltonians.readers.number_rows import data_of
from qcftp_qiskit.hamiltonians.readers.parity_checks import symplectic_code
from qcftp_qiskit.hamiltonians.readers.titles import MAX_TITLE_LINES, is_title
from qcftp_qiskit.hamiltonians.readers.values import is_a, is_list
from qcftp_qiskit.hamiltonians.terms import MAX_TERMS, Parsed, Term, check_num_terms, error_at
from qcftp_qiskit.text import counted, quoted, quoted_list

_SPELT = re.compile(r"[-+]?(?:[IXYZ_]++|[ixyz_]++)")
_LISTED = re.compile(r"(?:stim\.)?PauliString|[\s,;\"'()\[\]]++")
# Codes are often listed with their size and their other operators, under headings or labels.
_KEPT = r"(?:stabili[sz]er|stab|generator|gen|check|plaquette|star)s?"
_LEFT_OUT = (
    r"(?:logical|destabili[sz]er|destab|gauge|observable|error)s?"
    r"|[xyz]_?(?:l|bar)[0-9]*+|l_?[xyz][0-9]*+"
)
_FILLER = r"[xyz][0-9]*+|type|operators?|ops|qubits?|the|of|code|group|pure|list|[0-9]++"
_WORDS = re.compile(rf"(?P<left_out>{_LEFT_OUT})|(?P<kept>{_KEPT})|{_FILLER}", re.IGNORECASE)
_PROSE_HEADING = re.compile(
    r"\W*+(?:logical|destabili[sz]er|gauge)(?!.*stabili)[^:=]*+[:=]?\W*+", re.I
)
_LABELLED = re.compile(r"([^\W\d][\w ()-]{,60}+)\s*+[:=]\s*+(.++)|([0-9]++[.):])\s++(.++)")
_SIZE = re.compile(
    r"(?:(?:[nkd]|(?:n|num)?_?qubits|distance)[\s=:]++[0-9]++[\s,;]*+)++"
    r"|\[*+[0-9]++(?:[\s,;]++[0-9]++){,2}\s*+(?:\]\][\w -]*+|\])?[\s,;]*+",
    re.IGNORECASE,
)
_WIDTH = re.compile(r"(?:\bn|qubits)[\s=:]++([0-9]{1,9})|\[\[\s*+([0-9]{1,9})", re.IGNORECASE)


@dataclass
class _Listing:
    """Each stabilizer's place and text, and what else the source holds."""

    entries: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    num_qubits: int | None = None


def read(source: object) -> Choices | None:
    """Read what only Stim writes: its objects, or strings with an underscore."""
    if isinstance(source, Document) and not any("_" in line.text for line in source.lines):
        return None
    if isinstance(source, Mapping):
        return None
    listing = _listing(source)
    texts = [text for _, text in listing.entries]
    is_spelt = all(map(_SPELT.fullmatch, texts)) and any("_" in text for text in texts)
    is_live = _is_stim(source) or (isinstance(source, list | tuple) and any(map(_is_stim, source)))
    return {"": _operator(listing, pad=is_live)} if is_spelt or is_live else None


def read_as(source: object) -> Choices | None:
    if not (isinstance(source, Document) and re.match(r"\[\[[0-9]", source.lines[0].text)):
        source = data_of(source)
    notes: list[str] = []
    if isinstance(source, Document) and (code := symplectic_code(source, notes)):
        return {"": with_notes(code, notes)}
    listing = _listing(source)
    return (read(source) or {"": _operator(listing, pad=False)}) if listing.entries else None


def _is_stim(value: object) -> bool:
    return is_a(value, "PauliString") and hasattr(value, "sign")


def _listing(source: Any) -> _Listing:
    if isinstance(source, Document):
        listing = _text_listing(source, has_prose_headings=True)
        # A title may begin as such a heading does, but no code is without stabilizers.
        return listing if listing.entries else _text_listing(source, has_prose_headings=False)
    if isinstance(source, Mapping):
        return _named_listing(source)
    items = source if is_list(source) else [source]
    if not all(isinstance(item, str) or _is_stim(item) for item in items):
        return _Listing()
    return _Listing([(f"term {number}", str(item)) for number, item in enumerate(items, start=1)])


def _named_listing(data: Mapping[Any, Any]) -> _Listing:
    kept = [key for key in data if _section(str(key)) == "kept"]
    lists = [_listing(data[key]).entries for key in kept]
    entries = [entry for each in lists for entry in each] if all(lists) else []
    others = [key for key in data if key not in kept]
    for key in others:
        value = data[key]
        if (
            entries
            and is_list(value)
            and len(value) == len(entries)
            and all(isinstance(each, int | float) for each in value)
        ):
            raise InputError(
                f"{quoted(key)} has a number for each stabilizer; for a weighted sum, name the "
                "two lists 'paulis' and 'coeffs' and give no format"
            )
    return _Listing(entries, [f"Left out {quoted_list(others)}."] * bool(others))


def _section(heading: str) -> str | None:
    """Return "kept" or "left_out" for a heading or a label that says what follows."""
    whole = _WORDS.fullmatch(heading.strip())
    words = [whole] if whole else map(_WORDS.fullmatch, re.findall(r"[^\W_]+", heading[:100]))
    kinds = {match.lastgroup if match else "unknown" for match in words}
    if "unknown" in kinds or len(heading) > 100:
        return None
    return next((kind for kind in ("left_out", "kept") if kind in kinds), None)


def _text_listing(document: Document, *, has_prose_headings: bool) -> _Listing:
    listing, lines = _Listing(), {line.number: line for line in document.lines}
    left_out: Counter[str] = Counter()
    skipping = None  # the heading above, if its operators are no stabilizers
    for number, raw in enumerate(document.raw, start=1):
        where, text, _ = lines.get(number, ("", "", 0))
        # A comment may be a heading too.
        is_prose = has_prose_headings and _PROSE_HEADING.fullmatch((text or raw)[:200])
        if section := _section(text or raw) or (is_prose and "left_out"):
            skipping = (text or raw).strip(" \t#/%[]:=,;") if section == "left_out" else None
        elif _SIZE.fullmatch(text) and (not listing.entries or text[0].isalpha()):
            listing.notes.append(f"Skipped {where}, {quoted(text)}, as the code's size.")
            if width := _WIDTH.search(text):
                listing.num_qubits = int(width[1] or width[2])
        elif text:
            owner, labelled = skipping, _LABELLED.fullmatch(text)
            label, rest = filter(None, labelled.groups()) if labelled else ("", text)
            if section := _section(label):
                owner = label.strip() if section == "left_out" else None
                is_heading = label.strip().lower().endswith("s")
                skipping = owner if is_heading else skipping
            # Labels such as S1 and g_2 only number the stabilizers.
            elif not (skipping or re.fullmatch(r"(?i)[sgmk]_?[xz]?_?[0-9]*+\s*+|[0-9]++.", label)):
                rest = text
            strings = _strings(rest)
            if owner:
                left_out[owner] += len(strings or [rest])
            elif (
                strings is None
                and not listing.entries
                and len(listing.notes) < MAX_TITLE_LINES
                and is_title(text)
            ):
                listing.notes.append(f"Skipped {where}, {quoted(text)}, as a title.")
            else:
                listing.entries += [
                    (where, each)
                    for each in ([_signed(rest).strip(",;\"'")] if strings is None else strings)
                ]
        if len(listing.entries) > MAX_TERMS:
            break
    if listing.entries[1:] and sum(line.text[:2] == "- " for line in lines.values()) >= len(
        listing.entries
    ):
        listing.notes.append(
            "Read each '- ' as a minus sign. If it marks a list's item, remove it."
        )
    if left_out:
        parts = [
            f"{counted(count, 'operator')} under {quoted(name)}" for name, count in left_out.items()
        ]
        listing.notes.append(f"Left out, as no stabilizers: {', '.join(parts[:20])}.")
    return listing


def _signed(text: str) -> str:
    return re.sub(r"^([-+])\s+", r"\1", text)


def _strings(text: str) -> list[str] | None:
    """Return the spelt-out strings on a line, if it holds nothing else."""
    pieces = [piece for piece in _LISTED.split(_signed(text), maxsplit=2 * MAX_TERMS + 2) if piece]
    if not all(map(_SPELT.fullmatch, pieces)):
        return None
    # Single letters with spaces between them are one string.
    is_spaced = all(len(piece.lstrip("+-")) == 1 for piece in pieces) and "," not in text
    return ["".join(pieces)] if is_spaced and pieces else pieces


def _operator(listing: _Listing, *, pad: bool) -> Parsed:
    check_num_terms(len(listing.entries))
    terms = []
    for where, text in listing.entries:
        letters = text[1:] if text[:1] in ("+", "-") else text
        if re.match("i[IXYZ_]", letters):
            raise error_at(where, f"{quoted(text)} has an imaginary sign, so it is not Hermitian")
        try:
            string = as_pauli(
                letters.upper().replace("_", "I") if _SPELT.fullmatch(text) else letters
            )
        except InputError as error:
            raise error_at(where, error) from None
        if string is None:
            raise error_at(where, f"{quoted(text)} is not a stabilizer such as '+ZZ_' or '-Z0 Z1'")
        terms.append(Term(1 if text[0] == "-" else -1, string, where))
    if pad:
        width = max(len(term.string) for term in terms)
        terms = [term._replace(string=str(term.string).ljust(width, "I")) for term in terms]
    note = "Read stabilizers: each has the coefficient −1 times its sign."
    order = "Took qubit 0 as leftmost, as in Stim; if not, give --qubit-order right."
    is_spelt = any(isinstance(term.string, str) for term in terms)
    return Parsed(
        terms,
        "stabilizers",
        (*listing.notes, note),
        num_qubits=None if is_spelt else listing.num_qubits,
        qubit_order="left",
        order_notes=(order,) * is_spelt,
    )
