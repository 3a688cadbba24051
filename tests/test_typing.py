"""What a user's type checker and editor see."""

import ast
import re
from pathlib import Path

from mypy import api

import qcftp_qiskit

ROOT = Path(__file__).parents[1]
SCRIPT = """\
import qcftp_qiskit
from qcftp_qiskit import sample_gibbs

h = "- Z0 Z1"
reveal_type(sample_gibbs(h, 1.0).energy.mean)
reveal_type(sample_gibbs(h, 1, samples=10, readout="terms"))
reveal_type(sample_gibbs(h, [0.5, 1.0]))
reveal_type(sample_gibbs(h, temperature="300K", energy_unit="eV"))
reveal_type(sample_gibbs(h, temperature=[1.0, 2.0]))
sample_gibbs(h, 1.0, sampels=10)
sample_gibbs(h, 1.0, samples="many")
qcftp_qiskit.sample_gibs(h, 1.0)
"""


def test_a_strict_type_checker_understands_a_users_script(tmp_path, monkeypatch):
    (tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYPYPATH", str(ROOT))
    # An installed package's own code is followed silently.
    cache = f"--cache-dir={ROOT / '.mypy_cache' / 'user'}"
    output, _, _ = api.run(["--strict", "--follow-imports=silent", cache, "script.py"])
    revealed = re.findall(r'Revealed type is "(?:[\w.]+\.)?(\w+)"', output)
    assert revealed == ["float", *["GibbsResult", "GibbsSweep"] * 2]
    assert set(re.findall(r"script.py:(\d+): error", output)) == {"10", "11", "12"}


def test_type_checkers_see_exactly_the_names_that_load():
    tree = ast.parse(Path(qcftp_qiskit.__file__).read_text(encoding="utf-8"))
    seen = {
        alias.asname: node.module.removeprefix("qcftp_qiskit.")
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname == alias.name
    }
    assert seen == qcftp_qiskit._HOMES
