"""The reference to Python names and to options, from the docstrings and from ``options.py``."""

import inspect
import re
from dataclasses import is_dataclass
from pathlib import Path

from sphinx.application import Sphinx

import qcftp_qiskit
from qcftp_qiskit import cftp
from qcftp_qiskit.advice import keyword_description
from qcftp_qiskit.options import Group, flag_of, names_in

DOCS = Path(__file__).resolve().parents[1]
HOMES = {name: home for home in (qcftp_qiskit, cftp) for name in home.__all__}
SECTIONS = ("Functions", "Hamiltonians", "Figures", "Results", "Errors and warnings", "Engines")
FIRST = ("sample_gibbs", "GibbsResult", "VoterCFTP")
SUMMARY = ".. currentmodule:: qcftp_qiskit\n\n.. autosummary::\n   :signatures: none\n\n"
MANUAL_PAGE = re.compile(r"`docs/([\w/-]+)\.md(#[\w-]+)?`")


def _section(name: str) -> str:
    thing = getattr(HOMES[name], name)
    if inspect.isclass(thing):
        if issubclass(thing, Exception):
            return "Errors and warnings"
        return "Engines" if HOMES[name] is cftp else "Results"
    folder = thing.__module__.split(".")[1].capitalize()
    return folder if folder in SECTIONS else "Functions"


def api_pages() -> dict[str, str]:
    """A page of reStructuredText for each public name."""
    directives = {
        "Results": ".. autoclass:: {}\n   :members:",
        "Errors and warnings": ".. autoexception:: {}",
        "Engines": ".. autoclass:: {}\n   :class-doc-from: both\n   :inherited-members:",
    }
    return {
        name: f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {home.__name__}\n\n"
        + directives.get(_section(name), ".. autofunction:: {}").format(name)
        for name, home in HOMES.items()
    }


def api_sections() -> str:
    text = ""
    for title in SECTIONS:
        names = [name for name in HOMES if _section(name) == title]
        names.sort(key=lambda name: (name not in FIRST, name))
        rows = "".join(f"   {'~cftp.' * (HOMES[name] is cftp)}{name}\n" for name in names)
        text += _section_of_rst(title, f"{SUMMARY}{rows}")
    return text


def option_sections() -> str:
    text = ""
    for group in Group:
        entries = (
            f"``{name}`` · ``{flag_of(name)}``\n   {_linked(keyword_description(name), '..')}\n\n"
            for name in names_in(group)
        )
        text += _section_of_rst(group.value, "".join(entries))
    return text


def _section_of_rst(title: str, body: str) -> str:
    return f"\n## {title}\n\n```{{eval-rst}}\n{body}```\n"


def _linked(text: str, to_root: str) -> str:
    """A docstring names a page as `docs/theory.md#budgets`. This makes a link of it."""

    def link(match: re.Match[str]) -> str:
        title = (DOCS / f"{match[1]}.md").read_text("utf-8").partition("\n")[0].lstrip("# ")
        return f"`{title.replace('`', '')} <{to_root}/{match[1]}.html{match[2] or ''}>`__"

    return MANUAL_PAGE.sub(link, text)


def link_the_manual(app: Sphinx, *event: object) -> None:
    *_, lines = event
    lines[:] = [_linked(line, "../..") for line in lines]


def hide_constructors(app: Sphinx, *event: object) -> tuple[str, None] | None:
    """Results and errors are made by the package alone."""
    kind, _, thing, _, signature, _ = event
    return ("", None) if signature and (kind == "exception" or is_dataclass(thing)) else None
