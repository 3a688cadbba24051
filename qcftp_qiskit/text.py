"""Users' text files: the one place that decodes them, and their TOML and its validation."""

import codecs
import contextlib
import difflib
import re
import reprlib
import tomllib
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from qcftp_qiskit.errors import InputError

MAX_TEXT_BYTES = 16 * 2**20
MAX_TOML_BYTES = 2**20
MAX_NESTING = 32

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_ARCHIVE_MARKS = (b"PK\x03\x04", b"\x1f\x8b")
_DEEP_DOTTED_KEY = re.compile(rf"^[\[ \t]*+(?:[\w\"' -]++\.){{{MAX_NESTING}}}", re.MULTILINE)

_Model = TypeVar("_Model", bound=BaseModel)


def read_text(path: str | Path, *, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Return a file's text, whatever its encoding, with plain line feeds."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read the file ({reason})") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes >> 20} MiB")
    if data.startswith(_ARCHIVE_MARKS):
        raise InputError(f"{path}: this is an archive or a workbook; unpack it, or save it as CSV")
    text = _decoded(data)
    if text is None or "\0" in text:
        raise InputError(f"{path}: this is not a text file; save it as UTF-8 text")
    return plain_lines(text)


def plain_lines(text: str) -> str:
    """Return text with line feeds for line ends, and no byte-order or end-of-file marks."""
    return re.sub(r"\r\r?\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def _decoded(data: bytes) -> str | None:
    encodings = [name for name, marks in _BYTE_ORDER_MARKS.items() if data.startswith(marks)]
    if not encodings and data.count(0) > len(data) / 4:
        # UTF-16 without a mark: ASCII leaves every other byte zero.
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    # Code pages agree on the digits, signs and Pauli letters, so the fallback alters no term.
    for encoding in encodings[:1] or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding, errors="replace" if encoding == "cp1252" else "strict")
        except UnicodeDecodeError:
            continue
    return None


def read_toml(path: str | Path) -> dict[str, Any]:
    """Return the contents of a TOML file in any encoding that `read_text` takes."""
    text = read_text(path, max_bytes=MAX_TOML_BYTES)
    too_deep = InputError(f"{path}: nested deeper than the limit of {MAX_NESTING} levels")
    if _DEEP_DOTTED_KEY.search(text):  # tomllib takes quadratic time over these
        raise too_deep
    try:
        with contextlib.suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        # Text pasted from a page. This is the second try, so that valid strings stay as they are.
        return tomllib.loads(text.replace("\u00a0", " ").replace("−", "-"))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        last_line = text.rstrip().count("\n") + 1
        reason = str(error).replace("at end of document", f"at line {last_line}")
        raise InputError(f"{path}: not valid TOML: {reason}") from None


def validated(
    model_class: type[_Model],
    data: object,
    *,
    where: str,
    other_names: Mapping[str, str] | None = None,
) -> _Model:
    """Build a Pydantic model, or raise an `InputError` that names each wrong key.

    ``other_names`` gives the key to suggest for a word that does not resemble it.
    """
    try:
        return model_class.model_validate(data)
    except ValidationError as error:
        problems: dict[str, str] = {}
        # A misspelt key also shows up as a missing one, and the spelling is the cause.
        for problem in sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden"):
            key = _key_path(data, problem)
            problems.setdefault(key, _described(model_class, key, problem, other_names or {}))
        raise InputError(f"{where}: " + "; ".join(list(problems.values())[:5])) from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return `` (did you mean 'x'?)`` if one of the choices is close to the word, else ``""``."""
    close = difflib.get_close_matches(word[:100].lower(), list(choices), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def counted(number: int, noun: str) -> str:
    """As in ``1 qubit`` and ``1,024 qubits``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(value: object) -> str:
    """Return a user's value for a message: escaped, and shortened if it is long."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 70
    shortener.maxlevel = 3
    try:
        return shortener.repr(value)
    except ValueError:  # Python refuses to print integers of thousands of digits
        return "a huge number"


def quoted_list(values: Iterable[object]) -> str:
    """The first twenty, each `quoted`."""
    return ", ".join(map(quoted, islice(values, 20)))


def _key_path(data: Any, problem: Mapping[str, Any]) -> str:
    """Return the dotted key of a problem, without the names Pydantic gives to union members."""
    parts = []
    for part in problem["loc"]:
        if isinstance(data, Mapping) and part in data:
            parts.append(str(part))
            data = data[part]
    if problem["type"] == "missing" and isinstance(problem["loc"][-1], str):
        parts.append(problem["loc"][-1])
    return ".".join(parts)


def _described(
    model_class: type[BaseModel],
    key: str,
    problem: Mapping[str, Any],
    other_names: Mapping[str, str],
) -> str:
    if problem["type"] == "extra_forbidden":
        *tables, name = key.split(".")
        known = _known_keys(model_class, tables)
        hint = suggestion(other_names.get(name.lower(), name), known)
        hint = hint or (f" (the keys are {', '.join(known)})" if known else "")
        return f"unknown key {quoted(key)}{hint}"
    if problem["type"] == "missing":
        return f"{key!r} is missing or incomplete"
    reason = problem["msg"].removeprefix("Value error, ")
    if problem["type"] != "value_error":
        reason = f"{reason[0].lower()}{reason[1:]}, not {quoted(problem['input'])}"
    if problem["type"] == "literal_error":
        reason += suggestion(str(problem["input"]), re.findall(r"'([^']*)'", problem["msg"]))
    return f"{key}: {reason}" if key else reason


def _known_keys(annotation: Any, tables: list[str]) -> list[str]:
    """Return the keys allowed in a table, following nested and optional models down to it."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [key for member in get_args(annotation) for key in _known_keys(member, tables)]
    fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
    if not tables:
        return list(fields)
    return _known_keys(fields[tables[0]].annotation, tables[1:]) if tables[0] in fields else []


def count_or_word(value: object, word: str, *, least: int, flag: str) -> Any:
    """Return ``word`` or a whole number, which a flag gives as text."""
    text = str(value).strip().lower()
    if text == word:
        return word
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) >= least):
        raise InputError(
            f"{flag} takes '{word}' or a whole number from {least} up, received {quoted(value)}."
        )
    return int(text)
