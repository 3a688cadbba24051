"""Every example of the manual and every configuration runs, and the manual names what exists."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer

from qcftp_qiskit.cli import app
from qcftp_qiskit.options import OPTIONS, flag_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "circuits/README.md")]
# The site's navigation and its folders, such as _build, hold no page of the manual.
PAGES += [each for each in sorted(ROOT.glob("docs/*.md")) if each.stem != "index"]
PAGES += sorted(ROOT.glob("docs/[!_]*/**/*.md"))
SCRIPTS = sorted(ROOT.glob("examples/*.py"))
BLOCK = re.compile(r"(<!-- not run: .*? -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
FILE_WRITTEN = re.compile(r"^cat > (\S+) <<'END'\n(.*?)^END\n", re.DOTALL | re.MULTILINE)
COMMANDS = typer.main.get_command(app).commands
# The keys under these are bit strings, Pauli strings and names, which no reference can list.
KEYED_BY_DATA = {"counts", "terms", "hamiltonian", "registers", "circuits", "topologies"}


def read(path):
    return path.read_text(encoding="utf-8")


def examples(page):
    blocks = BLOCK.findall(read(page))
    return [(kind, code) for skipped, kind, code in blocks if not skipped and kind != "text"]


def name_of(page):
    return page.relative_to(ROOT).with_suffix("").as_posix()


def run_shell(code, qcftp):
    """Plain ``qcftp`` lines run in this process, which saves importing Qiskit for each."""
    for name, content in FILE_WRITTEN.findall(code):
        Path(name).write_text(content, encoding="utf-8")
    lines = FILE_WRITTEN.sub("", code).replace("\\\n", "").splitlines()
    for line in filter(str.strip, lines):
        if line.startswith("qcftp ") and not re.search(r"[|&;<>$`]|--workers", line):
            status, _, messages = qcftp(*shlex.split(line, comments=True)[1:])
        else:
            process = subprocess.run(["bash", "-ec", line], capture_output=True, text=True)
            status, messages = process.returncode, process.stderr
        assert status == 0, f"{line}\n{messages}"
        assert "Refused a connection" not in messages


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=name_of)
def test_examples(page, qcftp, standin, tmp_path, monkeypatch):
    for folder in ("configs", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    plt.switch_backend("agg")
    names = {}
    for kind, code in examples(page):
        assert kind in ("python", "bash")
        if kind == "python":
            exec(code, names)
        else:
            run_shell(code, qcftp)
    plt.close("all")


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*")), ids=lambda path: path.stem)
def test_configurations(qcftp, path):
    status, output, _ = qcftp("sample", path, "--seed", 1, "--json")
    assert status == 0
    for result in json.loads(output)["results"]:
        assert result["certificate"]["trace_distance_bound"] <= 1e-3


def leads_somewhere(path, anchor):
    if not (anchor and path.exists()):
        return path.exists()
    titles = re.findall(r"(?m)^#+ (.*)", read(path).lower())
    return anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES + SCRIPTS, ids=name_of)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#\s]*)#?([^)\s]*)\)", read(page)):
        assert leads_somewhere(page.parent / target if target else page, anchor), (target, anchor)


def test_links_from_the_package():
    for source in ROOT.glob("qcftp_qiskit/**/*.py"):
        for target, anchor in re.findall(r"`(docs/[^`#]+)#?([^`]*)`", read(source)):
            assert leads_somewhere(ROOT / target, anchor), (source, target, anchor)


def test_every_page_can_be_reached_from_the_readme():
    reached, waiting = set(), [ROOT / "README.md"]
    while waiting:
        page = waiting.pop()
        reached.add(page)
        targets = re.findall(r"\]\((?!https:)([^)#]+\.md)", read(page))
        waiting += {(page.parent / target).resolve() for target in targets} - reached
    assert set(PAGES) <= reached


def reference(name):
    return read(ROOT / f"docs/reference/{name}.md")


def unlisted(names, page):
    return [name for name in names if not re.search(rf"`{re.escape(name)}[`( ]", page)]


def test_the_reference_has_every_command_and_its_own_flags():
    rows = dict(re.findall(r"(?m)^\| `([a-z]+) [A-Z]+` (.*)", reference("commands")))
    assert set(rows) == set(COMMANDS)
    shared = {"--json", *map(flag_of, OPTIONS)}
    for name, command in COMMANDS.items():
        flags = {flag for each in command.params for flag in each.opts if flag.startswith("--")}
        assert not unlisted(flags - shared, rows[name]), name


def keys_of(value):
    if isinstance(value, list):
        return set().union(*map(keys_of, value))
    if isinstance(value, dict):
        inner = [each for key, each in value.items() if key not in KEYED_BY_DATA]
        inner += value.get("circuits", {}).values()
        inner += [list(parts.values()) for parts in value.get("topologies", {}).values()]
        return set(value) | keys_of(inner)
    return set()


def test_the_reference_has_every_json_key(qcftp):
    job = ("Z0 Z1", "--beta", 1, "--samples", 20)
    commands = [
        ("sample", *job, "--run-dir", "run"),
        ("show", job[0]),
        ("plan", *job),
        ("depth", *job, "--compare", "--topology", "all-to-all"),
        ("export", *job, "--method", "bounding", "--out", "circuits"),
        ("analyze", *job),
        *((name, "run") for name in ("resume", "status", "cancel", "verify")),
    ]
    assert {words[0] for words in commands} == set(COMMANDS) - {"plot"}
    page = reference("results").replace('"', "`")
    for words in commands:
        status, output, _ = qcftp(*words, "--json")
        assert status == 0
        assert not unlisted(keys_of(json.loads(output)), page), words[0]


def test_every_flag_that_the_manual_names_exists():
    params = [each for command in COMMANDS.values() for each in command.params]
    flags = {flag for each in params for flag in (*each.opts, *each.secondary_opts)}
    for page in PAGES:
        named = set(re.findall(r"(?<![\w<!-])--[a-z][a-z-]*", read(page)))
        assert named <= flags | {"--help", "--version", "--quick"}, page


def test_the_table_of_the_papers_results_names_real_code():
    page, tests = read(ROOT / "docs/paper.md"), "".join(map(read, ROOT.glob("tests/**/test_*.py")))
    for name in re.findall(r"`((?:test|check)_\w+)`", page):
        assert name.startswith("test_")
        assert f"def {name}(" in tests
        assert not re.search(rf"benchmark_script\n(@.*\n)*def {name}\(", tests)
    for file, name in re.findall(r"`([\w/]+\.py)` `(\w+)`", page):
        assert re.search(rf"(def|class) {name}\b", read(ROOT / "qcftp_qiskit" / file))
