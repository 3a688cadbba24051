"""Lines of terms that are first put in the usual spelling.

Cirq prints ``0.500*Z(q(0))*Z(q(1))``. Other programs set the sites apart from their letters, as in
``0.5 0 Z 1 Z`` and ``0.5 ZZ 0 1``.
"""

import re
from itertools import islice
from typing import Any

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers import term_lines
from qcftp_qiskit.hamiltonians.readers.choices import Choices, noted
from qcftp_qiskit.hamiltonians.readers.document import Document
from qcftp_qiskit.hamiltonians.readers.grammar import NUMBER
from qcftp_qiskit.hamiltonians.terms import MAX_TERMS, numbered

_CIRQ_SITE = re.compile(
    r"(?:cirq\.)?([XYZ])\(\s*+(?:q|(?:cirq\.)?(?:Line|Grid)Qubit)"
    r"\(\s*+(-?[0-9]{1,18}(?:,\s*+-?[0-9]{1,18})?)\s*+\)\s*+\)",
    re.IGNORECASE,
)
_MAX_SITES = 500_000
_ROUNDED = re.compile(r"\.[0-9]{2}[1-9]\*|\b0\.000\*")
_EDGES = " \t,;|"
_GAP = r"[\s,;|]"
_COEFFICIENT = rf"(?P<coefficient>[-+]?[0-9]++,[0-9]++(?![,.])|{NUMBER}|\[{NUMBER}\])"
_LAYOUTS = [
    rf"{_COEFFICIENT}(?P<sites>(?:{_GAP}++[0-9]++{_GAP}*+[ixyz])++)",
    rf"{_COEFFICIENT}(?P<sites>(?:{_GAP}++[ixyz]{_GAP}++[0-9]++)++)",
    rf"{_COEFFICIENT}(?P<sites>{_GAP}++[ixyz]++(?:{_GAP}++[0-9]++)++)",
    rf"(?P<sites>(?:[0-9]++{_GAP}*+[ixyz]{_GAP}++)++){_COEFFICIENT}",
]
_ROWS = [re.compile(layout, re.IGNORECASE) for layout in _LAYOUTS]
# These have another reading: a decimal comma, an imaginary part of 0, or a sum such as 2 Z -1.
_ORDINARY = re.compile(
    rf"[-+]?[0-9]++,[0-9]++[\s;|]*+[ixyz]|{_COEFFICIENT}{_GAP}++0++{_GAP}++[ixyz]"
    rf"|[0-9]++\s*+[ixyz]\s++[-+].*",
    re.IGNORECASE,
)
_HINT = re.compile(rf"(?<![\w.])[0-9]++{_GAP}*+[ixyz]\b|[ixyz]{_GAP}++[0-9]", re.IGNORECASE)
_MAX_ROW_LENGTH = 100_000


def read_cirq(document: Document) -> Choices | None:
    matches = (match for line in document.lines for match in _CIRQ_SITE.finditer(line.text))
    places = [_place(match) for match in islice(matches, _MAX_SITES + 1)]
    if len(places) > _MAX_SITES:
        raise InputError(f"there are more Pauli factors than the limit of {_MAX_SITES:,}")
    if not (found := set(places)):
        return None
    notes: tuple[str, ...] = ()
    if all(len(place) == 1 and place[0] >= 0 for place in found):
        index: dict[Any, int] = {place: place[0] for place in found}
    else:
        index, notes = numbered(sorted(found))
    if any(_ROUNDED.search(line.text) for line in document.lines):
        notes += ("Cirq prints three decimals, so the coefficients may have been rounded.",)
    plain = document.rewritten(
        lambda text: _CIRQ_SITE.sub(lambda match: f"{match[1]}{index[_place(match)]}", text)
    )
    return noted(term_lines.read(plain), notes)


def _place(match: re.Match[str]) -> tuple[int, ...]:
    return tuple(map(int, match[2].split(",")))


def read_spaced_sites(document: Document) -> Choices | None:
    if len(document.lines) > MAX_TERMS + 50:
        return None  # for the next reader to refuse
    texts = [
        text
        for line in document.lines
        if len(text := line.text.strip(_EDGES)) < _MAX_ROW_LENGTH and _HINT.search(text)
    ]
    # One layout holds for all rows, since "1 X 2" fits more than one.
    rows = max(([text for text in texts if _row(layout, text)] for layout in _ROWS), key=len)
    if all(map(_ORDINARY.fullmatch, rows)):
        return None
    layout = next(each for each in _ROWS if all(_row(each, text) for text in rows))
    return term_lines.read(document.rewritten(lambda text: _row(layout, text) or text))


def _row(layout: re.Pattern[str], text: str) -> str | None:
    """Return a row in the usual spelling, if it has this layout."""
    if not (match := layout.fullmatch(text.strip(_EDGES))):
        return None
    letters = re.findall("[IXYZ]", match["sites"].upper())
    sites = re.findall("[0-9]+", match["sites"])
    if len(letters) != len(sites):
        return None
    return " ".join([match["coefficient"], *map(str.__add__, letters, sites)])
