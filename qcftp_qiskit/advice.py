"""Advice in the user's own terms: flags on the command line, and keywords in Python.

Messages and the descriptions of options are written once, with flags.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from qcftp_qiskit.options import OPTIONS, Options, flag_of

_on_command_line = ContextVar("on_command_line", default=False)

_NAMES = {flag_of(name): name for name in OPTIONS}
_READ_AS_PROSE = ("then", "qubits", "moves", "couplings", "observable", "levels")
"""Keywords that a sentence would swallow, as in "then takes a circuit"."""
_LIMITS = {"ge": "at least", "gt": "above", "le": "at most"}
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?"
# A command that is there to be pasted stays as it is, and so does the user's text in quotes.
_ADVICE = re.compile(
    r"(?:^|: )qcftp .*$|(?<!\w)'[^'\n]*'|"
    r"(?<![\w-])(?P<flag>--[a-z]+(?:-[a-z]+)*)(?: (?P<value>[\w:.+-]*\w))?",
    re.MULTILINE,
)


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def phrased(message: str) -> str:
    """In Python, ``--readout levels`` reads ``readout='levels'``."""
    return message if _on_command_line.get() else _ADVICE.sub(_as_keyword, message)


def _as_keyword(match: re.Match[str]) -> str:
    flag, value = match["flag"] or "", match["value"]
    name = _NAMES.get(flag) or _NAMES.get(flag.replace("--no-", "--"))
    if name is None:
        return match[0]
    option, rest = OPTIONS[name], f" {value}" if value else ""
    if option.kind is bool:
        return f"{name}={flag in _NAMES}{rest}"
    if value and re.fullmatch(_NUMBER, value) and name != "spectral_bounds":
        return f"{name}={value}"
    if value and _is_value(name, value):
        return f"{name}={value!r}"
    return (f"`{name}`" if name in _READ_AS_PROSE else name) + rest


def _is_value(name: str, word: str) -> bool:
    """Whether the word after a flag is its value, and not the rest of the sentence."""
    option = OPTIONS[name]
    if word in (*option.choices, *(option.metavar or "").split("|")):
        return not word.isupper()
    return bool(re.fullmatch(r"[0-9.]+K|[XYZ]+|(aer|fake|ibm|davies|metropolis|uniform)\S*", word))


def keyword_description(name: str) -> str:
    """All that an option's declaration says, in reStructuredText and in Python's terms."""
    option = OPTIONS[name]
    text = phrased(option.help)
    text = text.replace("May repeat", "May be a list").replace("Repeat it", "Give a list")
    values = option.choices or (option.metavar or "").split("|")
    if len(values) > 1 and all(re.fullmatch(r"[a-z0-9-]+", each) for each in values):
        facts = ["one of " + ", ".join(f"``{each}``" for each in values)]
    else:
        facts = [f"{_LIMITS[kind]} {limit:g}" for kind, limit in option.limits.items()]
    if option.default not in (None, ()):
        facts.append(f"default: ``{option.default[0] if option.several else option.default}``")
    return " ".join(filter(None, [text, option.more, f"({'; '.join(facts)})" if facts else ""]))


def with_keywords(docstring: str) -> str:
    """A function's docstring with a section, before ``Returns``, that describes every option."""
    entries = [
        textwrap.fill(
            f"{name}: {keyword_description(name)}",
            width=100,
            initial_indent=8 * " ",
            subsequent_indent=12 * " ",
            break_on_hyphens=False,
        )
        for name in Options.__annotations__
    ]
    # From Python 3.13 on, a docstring comes without its indent.
    head, tail = textwrap.indent(inspect.cleandoc(docstring), 4 * " ").split("    Returns:\n")
    return "\n".join([f"{head.lstrip()}    Keyword Args:", *entries, "", f"    Returns:\n{tail}"])
