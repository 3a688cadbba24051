"""Titles above the terms: prose that cannot be a term, not even a mistyped one."""

import re
from collections.abc import Callable

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers.document import Line
from qcftp_qiskit.text import quoted

LITERAL_START = re.compile(
    r"""\s*+(?:\{|\[\s*+(?:$|[\[{"']|\((?:\s*+["'(\[{]|Pauli|np\.|[^()]*,|[^()]*+$))"""
    r"""|\([^()"']*+["']|\(\s*+\[\(["']|\(?SparsePauliOp|PauliSumOp)"""
)
ASSIGNMENT = re.compile(
    r"^(?:H|(?i:ham\w*|\w*_hamiltonian|qubit_?op))\s*+[=:]\s*+(?=.*[IXYZixyz(\[{])"
)
_MODEL_OR_DATE = re.compile(
    r"(?i)\b[xyz]{2,3}[ -](?=model|chain|ring|ham)"
    r"|\b\d{1,4}([-/.])\d\d?\1\d{1,4}\b|\b\d\d?:\d\d(?::\d\d)?\b|(?<= )20\d\d$"
)
_CONSTANT_WORD = re.compile(r"(?i)const|offset|shift|nuclear|core|energy|\be_?0")
_LIBRARY_HEADING = re.compile(
    r"(?:Qubit|Fermion)Operator:|Fermionic Operator|number spin orbitals=\d+, number terms=\d+"
)
_ELEMENT = (
    "He|Li|Be|Ne|Na|Mg|Al|Si|Cl|Ar|Ca|Sc|Ti|Cr|Mn|Fe|Co|Ni|Cu|Zn|Ga|Ge|As|Se|Br|Kr|Rb|Sr|Mo|Ru|Pd|Ag"
    "|Cs|Pt|Au|[HBCNOFPSKV]"
)
# A formula, perhaps with its charge and its basis, and then whole numbers, as in "N2 3".
_MOLECULE_AND_COUNTS = re.compile(
    rf"(?=\w\w)(?:(?:{_ELEMENT})[0-9]{{,3}})+[-+]?(?:[\s_]++[\w-]*[a-hj-w][\w*-]*+)*?"
    r"(?:[\s,;|:]++[0-9]++)++",
    re.IGNORECASE,
)
MAX_TITLE_LINES = 20


def below_titles(
    lines: list[Line], *, is_header: Callable[[Line, Line], object] = lambda line, below: False
) -> tuple[list[Line], list[str]]:
    """Return the lines below any titles, without a leading ``H =``, and a note on each title."""
    start = 0
    while start < min(len(lines) - 1, MAX_TITLE_LINES) and is_title(lines[start].text):
        if is_header(lines[start], lines[start + 1]):
            break
        start += 1
    notes = title_notes(lines[:start])
    first = lines[start]._replace(text=ASSIGNMENT.sub("", lines[start].text))
    return [first, *lines[start + 1 :]], notes


def title_notes(titles: list[Line]) -> list[str]:
    """Note each skipped line, unless it is a heading that a library prints."""
    return [
        f"Skipped {line.where}, {quoted(line.text)}, as a title."
        for line in titles
        if not _LIBRARY_HEADING.fullmatch(line.text)
    ]


def with_title_advice(error: InputError, lines: list[Line]) -> InputError:
    """Say how to skip the line at fault, if only titles stand above it."""
    message, first = error.args[0], below_titles(lines)[0][0]
    is_first = any(
        line.where and message.startswith(f"{line.where}: ")
        for line in lines[: min(len(lines) - 1, MAX_TITLE_LINES)]
        if line.number <= first.number and not LITERAL_START.match(line.text)
    )
    if not is_first:
        return error
    stop = "" if message.endswith("?") else "."
    return InputError(f"{message}{stop} If this line is a title, start it with #")


def is_title(text: str) -> bool:
    """Tell whether a line is prose that cannot be a term, not even a mistyped one."""
    if len(text) > 300 or LITERAL_START.match(text) or re.match(r"[-+]?\s*[.(\[]|[-+]\s*\d", text):
        return False
    if text[-1] in "+-*/([" and text[0] != text[-1]:  # it goes on below, and is no decoration
        return False
    text = _MODEL_OR_DATE.sub("", text).strip(' \t,;|"')
    words = re.findall(r"[^\W\d_]+", text)
    if not words or any(map(_resembles_pauli, words)):
        return False
    if not re.search(r"(?<![\w-])-?\.?\d", text):
        return True
    if _CONSTANT_WORD.search(text):
        return False
    if len(text) < 40 and _MOLECULE_AND_COUNTS.fullmatch(text):
        return True
    if re.search(r"(?i)(?:qubits?|terms|spins|sites)\b", text) and not re.search(r"\.\d", text):
        return True
    # A whole number after a name counts something, as in "water jw 14".
    has_name = any(len(word) > 2 or word.lower() in ("jw", "bk") for word in words)
    if has_name and text[0].isalpha() and re.search(r"[\s,;|:][0-9]+$", text):
        return not re.search(r"[0-9],[0-9]+$", text)
    # A number at either end stands where a coefficient does, unless it is a parameter's value.
    ends_in_number = re.search(r"(?<![=\s])[\s,;|:]++[-+(]*+\.?\d[-+\d.eEj)]*$", text)
    return text[0].isalpha() and not ends_in_number and sum(len(word) > 1 for word in words) > 1


def _resembles_pauli(word: str) -> bool:
    if re.fullmatch(r"(?i)[ixyz]+|pauli[xyz]|identity|id|nan|inf", word):
        return True
    if len(word) > 2 and sum(map(word.upper().count, "IXYZ")) > len(word) / 2:
        return True
    return len(word) == 2 and word.isupper() and any(letter in word for letter in "IXYZ")
