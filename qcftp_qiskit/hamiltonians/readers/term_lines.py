"""Terms laid out on lines: a sum, two columns in either order, or alternating lines."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers.choices import Choices, in_blocks, noted, with_notes
from qcftp_qiskit.hamiltonians.readers.document import Document, Line, decimal_points
from qcftp_qiskit.hamiltonians.readers.grammar import NUMBER, as_number, parse_sum
from qcftp_qiskit.hamiltonians.readers.titles import below_titles
from qcftp_qiskit.hamiltonians.readers.values import is_pauli, term_of
from qcftp_qiskit.hamiltonians.terms import Parsed, check_num_terms, error_at, natural_width
from qcftp_qiskit.text import quoted


class _Row(NamedTuple):
    """A line that is one word and its coefficient."""

    word: str
    parts: list[str]  # the coefficient, or its real and imaginary parts
    word_first: bool
    could_be_sum: bool  # only spaces precede a sign, as in "ZZ -1" and "1 -2 ZZ"


_GAP = r"[\s,;:|\"']"
_NUMBERS = rf"(?P<real>{NUMBER})(?:{_GAP}++(?P<imaginary>{NUMBER}))?"
_NUMBER_FIRST = re.compile(rf"{_NUMBERS}{_GAP}++(?P<word>.+)", re.IGNORECASE)
_WORD_FIRST = re.compile(rf"(?P<word>[ixyzp\[(].*?)(?<!{_GAP}){_GAP}++{_NUMBERS}", re.IGNORECASE)
_EDGES = " \t,;|\"'"
_MAX_ROW_LENGTH = 50_000
_COUNTS = re.compile(r"[0-9]{1,9}(?:[\s,;]++[0-9]{1,9}){,7}")
# A whole number in square brackets after a Pauli letter is its qubit, and no coefficient.
_BRACKETED = re.compile(
    rf"(?P<start>^|[-+]\s*+)?(?<![\w)\]])\[\s*+(?P<number>{NUMBER})\s*+\]", re.I
)
_COMMA_IN_STRING = re.compile(r"[xyz]_?[0-9]++\s*+,\s*+[xyz]_?[0-9]", re.IGNORECASE)
_JOINING_SIGN = re.compile(r"\+|-[\s(A-Za-z]")
_CONTINUED = tuple("+-*@⊗/")


def read(document: Document) -> Choices:
    lines, notes = below_titles(document.lines)
    check_num_terms(len(lines) // 2 - 1)  # before the slow work; a term takes two lines at most
    lines = [
        line._replace(text=_BRACKETED.sub(_unbracketed, line.text)) if "[" in line.text else line
        for line in decimal_points(lines, notes)
    ]
    parsed = _read_lines(lines, is_file=document.is_file)
    if comma := next(filter(None, (_COMMA_IN_STRING.search(line.text) for line in lines)), None):
        notes.append(f"Read the comma in {quoted(comma[0])} as a product within one term.")
    return noted(in_blocks(parsed, document), notes)


def _unbracketed(match: re.Match[str]) -> str:
    number = match["number"]
    if match["start"] is None and number.isdigit():
        return match[0]
    return (match["start"] or "") + (f"({number})" if number[-1] in "ijJ" else number)


def _read_lines(lines: list[Line], *, is_file: bool) -> Parsed:
    """Return the terms on some lines, below a count line if there is one."""
    first = lines[0].text.strip(_EDGES)
    if len(lines) == 1 or not _COUNTS.fullmatch(first) or _alternate(lines):
        return _read_terms(lines, is_file)
    if (parsed := _below_two_counts(lines, is_file)) is not None:
        return parsed
    parsed = _read_terms(lines[1:], is_file)
    terms, width = parsed.terms, natural_width(parsed.terms)
    counts = sorted(map(int, re.findall("[0-9]+", first)))
    fits = counts in ([len(terms)], [width], sorted([len(terms), width]))
    # Three numbers cannot be a constant, nor can two unless the second is its imaginary part, 0.
    is_pair = len(counts) == 2 and counts[0] > 0 and bool({len(terms), width} & set(counts))
    if (len(counts) > 2 or is_pair) and not fits and any(term.string for term in terms):
        return with_notes(parsed, [f"Skipped {lines[0].where}, {quoted(first)}, as counts."])
    if not fits and _JOINING_SIGN.match(lines[1].text):
        return _read_terms(lines, is_file)
    # Spelt out, a constant is written III, and a sum that has its constant needs no second.
    if fits and (
        not _JOINING_SIGN.match(lines[1].text)
        or any(isinstance(term.string, str) or not term.string for term in terms)
    ):
        note = f"Skipped {lines[0].where}, {quoted(first)}, as a count of the terms or qubits."
        return with_notes(parsed, [note])
    raise error_at(
        lines[0].where,
        f"{quoted(first)} may be a count or a constant, and {len(terms)} terms on {width} qubits "
        f"follow; remove a count, or write a constant as '{counts[0]} I'",
    )


def _below_two_counts(lines: list[Line], is_file: bool) -> Parsed | None:
    """Return the terms below a line with their number and a line with that of the qubits."""
    counts = [line.text.strip(_EDGES) for line in lines[:2]]
    if len(lines) < 3 or not all(re.fullmatch("[0-9]{1,9}", count) for count in counts):
        return None
    if _alternate(lines[1:]) or _JOINING_SIGN.match(lines[2].text):
        return None
    parsed = _read_terms(lines[2:], is_file)
    if sorted(map(int, counts)) != sorted([len(parsed.terms), natural_width(parsed.terms)]):
        return None
    note = f"Skipped {lines[0].where} and {lines[1].where} as counts of the terms and qubits."
    return with_notes(parsed, [note])


def _alternate(lines: list[Line]) -> bool:
    """Tell whether words and numbers take turns, each on its own line."""
    if len(lines) % 2:
        return False
    texts = [line.text.strip(_EDGES) for line in lines]
    numbers_at = 0 if as_number(texts[0]) is not None else 1
    return all(
        as_number(text) is not None if index % 2 == numbers_at else _is_bare_word(text)
        for index, text in enumerate(texts)
    )


def _is_bare_word(text: str) -> bool:
    return text == "[]" or is_pauli(text)


def _read_terms(lines: list[Line], is_file: bool) -> Parsed:
    if _alternate(lines):
        terms = []
        for pair in zip(lines[::2], lines[1::2], strict=True):
            word, number = pair if _is_bare_word(pair[0].text.strip(_EDGES)) else pair[::-1]
            terms.append(term_of(word.text.strip(_EDGES), number.text.strip(_EDGES), word.where))
        return Parsed(terms, "words and coefficients on alternating lines")

    groups = list(statements(lines))
    check_num_terms(len(groups))
    rows = [_row(group[0].text) if len(group) == 1 else None for group in groups]
    if len(rows) > 1:
        _check_complete(groups, rows)
    elif rows[0] and _is_sum(rows[0], is_file):
        rows = [None]
    terms = []
    for group, row in zip(groups, rows, strict=True):
        if row and row.parts[1:] and row.parts[1].startswith("000"):
            raise error_at(group[0].where, "write the number with no mark between its thousands")
        if row:
            value = row.parts if len(row.parts) > 1 else row.parts[0]
            terms.append(term_of(row.word, value, group[0].where))
        else:
            terms += parse_sum((line.where, line.text) for line in group)
        check_num_terms(len(terms))
    notes, remarks = [], []
    if any(row and len(row.parts) > 1 for row in rows):
        remarks.append("Read a second number in a row as the imaginary part.")
    if len(lines) > 1 and all(_is_bare_word(line.text) for line in lines):
        notes.append(
            "No coefficients are given, so each is 1; for a code, give --format stabilizers."
        )
    return Parsed(terms, _form(lines, all(rows) and len(rows) > 1), tuple(notes), tuple(remarks))


def statements(lines: list[Line]) -> Iterator[list[Line]]:
    """Group the lines that an operator or an open bracket joins. A line end between groups adds."""
    group: list[Line] = []
    depth = 0
    for line in lines:
        if line.text == "-":  # as often a table's mark for "no unit" as a sign for the next line
            raise error_at(line.where, "a minus sign stands alone; join it to its term")
        if group and not group[-1].text.endswith(_CONTINUED) and line.text[0] not in "*@⊗/":
            if depth <= 0:
                yield group
                group, depth = [], 0
            elif group[-1].text[-1] not in "([" and line.text[0] not in "+-)]":
                # Side by side the two lines would multiply.
                raise error_at(group[-1].where, "a bracket is not closed, or a sign is missing")
        group.append(line)
        depth += sum(map(line.text.count, "([")) - sum(map(line.text.count, ")]"))
    yield group


def _row(text: str) -> _Row | None:
    text = text.strip(_EDGES)
    for pattern in (_NUMBER_FIRST, _WORD_FIRST) if len(text) < _MAX_ROW_LENGTH else ():
        if (match := pattern.fullmatch(text)) and _is_bare_word(match["word"]):
            parts = [part for part in match.group("real", "imaginary") if part]
            before = text[: match.start("imaginary" if len(parts) > 1 else "real")]
            could_be_sum = parts[-1][0] in "+-" and bool(re.search(r"[\w.)\]] +$", before[-80:]))
            return _Row(match["word"], parts, pattern is _WORD_FIRST, could_be_sum)
    return None


def _is_sum(row: _Row, is_file: bool) -> bool:
    """Tell whether a row with no others around it is a sum of two terms."""
    if not row.could_be_sum:
        return False
    sign, size = row.parts[-1][0], row.parts[-1][1:]
    if not row.word_first or size[0].isspace():
        return True
    if is_file:
        return False
    raise InputError(
        f"'{row.word} {sign}{size}' is ambiguous: write '{sign}{size} {row.word}' for one term, "
        f"or '{row.word} {sign} {size}' for two"
    )


def _check_complete(groups: list[list[Line]], rows: list[_Row | None]) -> None:
    """Refuse half a term among whole ones, which would otherwise pass as a term of its own."""
    lines = [group[0] for group in groups]
    is_regular = all(rows) and len({row.word_first for row in rows if row}) == 1
    for line, row in zip(lines, rows, strict=True):
        if row and row.could_be_sum and (not is_regular or row.parts[-1][1].isspace()):
            raise error_at(
                line.where,
                f"{quoted(line.text)} may be one term or two; put each term on its own line, "
                "with the coefficient first",
            )
    lone = [i for i, group in enumerate(groups) if len(group) == 1 and not rows[i]]
    words = {index for index in lone if _is_bare_word(lines[index].text)}
    numbers = {index for index in lone if as_number(lines[index].text) is not None}
    is_signed_sum = all(line.text[0] in "+-" for line in lines[1:]) and any(
        _JOINING_SIGN.match(line.text) for line in lines
    )
    # Among indexed terms, one number alone is the constant: its word is empty.
    is_indexed = not any(row and row.word.isalpha() for row in rows)
    if len(words) == len(lines) or (
        len(numbers) < 2 and (is_signed_sum or (is_indexed and not words))
    ):
        return
    halves = sorted(words | numbers)
    start = 0
    # On alternating lines, the fault is at the first line that has no partner.
    while start + 2 < len(halves) and (halves[start] in words) != (halves[start + 1] in words):
        start += 2
    if halves:
        line = lines[halves[start]]
        missing = "coefficient" if halves[start] in words else "Pauli string"
        raise error_at(line.where, f"{quoted(line.text)} has no {missing}")


def _form(lines: list[Line], is_columns: bool) -> str:
    text = "\n".join(line.text for line in lines[:50])
    if re.search(r"[XYZI]\([0-9w]|^\+ \(.{,60}\) \[", text, re.MULTILINE):
        return "PennyLane text"
    if re.search(r"[0-9j)] \[", text):
        return "OpenFermion text"
    return "word and coefficient columns" if is_columns else "expression"
