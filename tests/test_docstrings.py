"""The API reference is made from the docstrings, so they are complete and their examples run."""

import doctest
import inspect
import re
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import qcftp_qiskit
from qcftp_qiskit import cftp
from qcftp_qiskit.options import OPTIONS

ROOT = Path(__file__).parents[1]
PUBLIC = {name: getattr(home, name) for home in (qcftp_qiskit, cftp) for name in home.__all__}
IMPORTS_ITS_NAMES = ">>> from qcftp_qiskit"
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def section(docstring, title):
    found = re.search(rf"(?m)^{title}:\n((?:    .*\n|\n)+)", docstring + "\n")
    return found[1] if found else ""


def entries(docstring, title):
    return set(re.findall(r"(?m)^    \**(\w+): \S", section(docstring, title)))


def wrong_arguments(function):
    """Those that are not described, and those that are described but do not exist."""
    names = set(inspect.signature(function).parameters) - {"self"}
    return sorted(names ^ entries(inspect.getdoc(function) or "", "Args"))


def gaps(thing):
    """What the docstrings of a function, or of a class and its public members, fail to give."""
    docstring = inspect.cleandoc(thing.__doc__ or "")
    if ":meta private:" in docstring:
        return []
    missing = [] if re.match(r".*\.$", docstring, re.MULTILINE) else ["summary"]
    if isinstance(thing, property | cached_property):
        return [] if docstring else ["summary"]
    if IMPORTS_ITS_NAMES not in section(docstring, "Example"):
        missing.append("example")
    if inspect.isclass(thing):
        return missing + gaps_in_members(thing)
    if inspect.signature(thing).return_annotation is not None and not section(docstring, "Returns"):
        missing.append("result")
    return missing + wrong_arguments(thing)


def gaps_in_members(kind):
    missing = []
    if is_dataclass(kind):
        public = {each.name for each in fields(kind) if not each.name.startswith("_")}
        missing += sorted(public ^ entries(inspect.getdoc(kind), "Attributes"))
    elif not issubclass(kind, Exception):
        missing += wrong_arguments(kind.__init__)
    for name, member in inspect.getmembers(kind):
        is_code = inspect.isfunction(member) or inspect.ismethod(member)
        if not name.startswith("_") and (is_code or isinstance(member, property | cached_property)):
            missing += [f"{name}: {gap}" for gap in gaps(member)]
    return missing


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    assert gaps(PUBLIC[name]) == []


COMPLETE = """Scale a number.

Args:
    number: Any.
    factor: By how much.

Returns:
    The product.

Example:
    >>> from qcftp_qiskit import scale
"""


@pytest.mark.parametrize(
    ("cut", "found"),
    [
        ("", []),
        ("Scale a number.\n\n", ["summary"]),
        ("    factor: By how much.\n", ["factor"]),
        ("Returns:\n    The product.\n", ["result"]),
        ("Example:\n    >>> from qcftp_qiskit import scale\n", ["example"]),
    ],
)
def test_a_control_with_one_part_cut_is_caught(cut, found):
    def scale(number, *, factor) -> float: ...

    scale.__doc__ = "\n" + COMPLETE.replace(cut, "")
    assert gaps(scale) == found


def test_a_control_with_undocumented_members_is_caught():
    @dataclass
    class Result:
        """A result.

        Example:
            >>> from qcftp_qiskit import Result
        """

        energy: float

        def save(self, path) -> None: ...

    assert gaps(Result) == ["energy", "save: summary", "save: example", "save: path"]


def test_the_help_of_sample_gibbs_has_every_option():
    docstring = inspect.getdoc(qcftp_qiskit.sample_gibbs)
    assert entries(docstring, "Keyword Args") == set(OPTIONS) - entries(docstring, "Args")
    tolerance = OPTIONS["tolerance"]
    described = f"{tolerance.help} {tolerance.more} (above 0; at most 1; default: ``0.001``)"
    assert described in " ".join(docstring.split())


def modules_with_examples():
    sources = sorted(ROOT.glob("qcftp_qiskit/**/*.py"))
    paths = (each.relative_to(ROOT) for each in sources if ">>> " in each.read_text("utf-8"))
    return [".".join(each.with_suffix("").parts).removesuffix(".__init__") for each in paths]


@pytest.mark.parametrize("module", modules_with_examples())
def test_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
    for test in doctest.DocTestFinder().find(import_module(module)):
        if IMPORTS_ITS_NAMES in test.docstring:
            test.globs = {}  # A reader who pastes it has none of the module's names.
        runner.run(test)
    plt.close("all")
    assert runner.tries
    assert not runner.failures
