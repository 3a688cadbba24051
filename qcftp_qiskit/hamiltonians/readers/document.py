"""A text with its comments, rules and blank lines set aside, as every text reader takes it."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers.grammar import plain_symbols, python_complex
from qcftp_qiskit.hamiltonians.terms import MAX_TERMS, error_at
from qcftp_qiskit.text import MAX_TEXT_BYTES, plain_lines, quoted

_MAX_LINES = 10 * MAX_TERMS
# A spreadsheet writes #N/A and the like where a number is missing: that is no comment.
_COMMENT = re.compile(r"(?:#(?!N/A|[A-Z/0]+[!?])|//|^\s*+%).*")
_NOT_DATA = re.compile(rf"{_COMMENT.pattern}|```")
_RULE = re.compile(r"[\s,;|\"]*|(?![+-]_+$)[-=*_|+:\s,;]{3,}|```\w*")
_DECIMAL_COMMA = re.compile(r"(?<![\w.,\[])([0-9]++),([0-9]++)(?![.,])")


class Line(NamedTuple):
    """A line that is neither blank nor a comment, with its place for messages."""

    where: str
    text: str
    number: int = 0


@dataclass(frozen=True)
class Document:
    """An expression, or the text of a file."""

    raw: list[str]
    lines: list[Line]
    is_file: bool

    @classmethod
    def of(cls, text: str, *, is_file: bool) -> Self:
        if len(text) > MAX_TEXT_BYTES:
            raise InputError(f"the text is longer than the limit of {MAX_TEXT_BYTES >> 20} MiB")
        raw = plain_lines(text).split("\n")
        if len(raw) > _MAX_LINES:
            raise InputError(f"there are more lines than the limit of {_MAX_LINES:,}")
        lines = [
            Line(f"line {number}" if is_file or len(raw) > 1 else "", content, number)
            for number, line in enumerate(raw, start=1)
            if line and (content := _content(line))
        ]
        if not lines:
            raise InputError("the input is empty: it holds no terms")
        return cls(raw, lines, is_file)

    def rewritten(self, rewrite: Callable[[str], str]) -> Self:
        """The same lines in a spelling that another reader knows."""
        return replace(self, lines=[line._replace(text=rewrite(line.text)) for line in self.lines])

    def text_from(self, first: Line) -> str:
        """The text from a line on. Only whole-line comments go, since a string may hold a #."""
        rest = self.raw[first.number - 1 :]
        return "\n".join("" if _NOT_DATA.match(line.lstrip()) else line for line in rest)


def _content(line: str) -> str:
    # The plain tests spare most lines the patterns, which counts in a file of a million.
    line = plain_symbols(line)
    if "#" in line or "/" in line or "%" in line:
        line = _COMMENT.sub("", line)
    line = line.strip()
    return line if line[:1].isalnum() or not _RULE.fullmatch(line) else ""


def decimal_points(lines: list[Line], notes: list[str]) -> list[Line]:
    """Turn decimal commas into points, unless a comma might mean something else."""
    lines = [
        line._replace(text=python_complex(line.text)) if "(" in line.text else line
        for line in lines
    ]
    unquoted = (re.sub(r'"[^"]*"|\[[0-9, ]*\]', "", line.text) for line in lines)
    separates = any("," in _DECIMAL_COMMA.sub("", text) and ";" not in text for text in unquoted)
    pattern = re.compile(rf'(?<=["-]){_DECIMAL_COMMA.pattern}(?=[^,"]*")') if separates else None
    pattern = pattern or _DECIMAL_COMMA
    found = [(line, match[0]) for line in lines for match in pattern.finditer(line.text)]
    if not found:
        return lines
    line, number = found[0]
    groups_thousands = all(re.fullmatch(r"[1-9][0-9]{,2},[0-9]{3}", text) for _, text in found)
    if (groups_thousands and ";" not in line.text) or any(
        re.search(r"(?<![\w.])[0-9]*+\.[0-9]++(?!\.)", line.text) for line in lines
    ):
        raise error_at(
            line.where,
            f"the comma in {quoted(number)} may mark decimals, thousands or a column; "
            "write every number with a decimal point and no comma",
        )
    notes.append(f"Read commas in numbers such as {quoted(number)} as decimal marks.")
    return [line._replace(text=pattern.sub(r"\1.\2", line.text)) for line in lines]


def cells_of(line: Line, delimiter: str) -> list[str]:
    """A row of a table, with its quotes read as a spreadsheet would read them."""
    text = " ".join(line.text.split()) if delimiter == " " else line.text
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise error_at(line.where, f"cannot read the row: {error}") from None
    return [cell.strip() for cell in cells]
