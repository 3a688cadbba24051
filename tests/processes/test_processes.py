"""Pools, threads and installs, each in a fresh process whose libraries use several threads."""

import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import qcftp_qiskit
from qcftp_qiskit import GibbsSweep, IncompleteRunError, sample_gibbs
from qcftp_qiskit.runs.files import DamagedRunError

PACKAGE = Path(qcftp_qiskit.__file__).parent
# With the suite's single threads, nothing here would ever hang.
THREADS = {f"{library}_NUM_THREADS": "2" for library in ("OMP", "OPENBLAS", "RAYON")}
THREADS |= {"OMP_WAIT_POLICY": "passive", "OPENBLAS_THREAD_TIMEOUT": "4"}  # Idle ones sleep.


def python(*arguments, cwd=None, **variables):
    """What it prints. A hang fails the test, and leaves no worker behind."""
    environment = os.environ | THREADS | {"PYTHONPATH": str(PACKAGE.parent)} | variables
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=cwd,
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=180)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert process.returncode == 0
    return output


@pytest.mark.parametrize(
    "script", ["fork_after_calls", "pools_before_the_first_call", "first_calls_in_threads"]
)
def test_workers_give_what_one_process_gives(script):
    python(Path(__file__).with_name("scripts.py"), script)


def test_a_sweep_pickles():
    sweep = sample_gibbs("- Z0 Z1 - X0", [0.2, 0.5], samples=20, seed=1, observable="X0")
    copy = pickle.loads(pickle.dumps(sweep))
    assert isinstance(copy, GibbsSweep)
    assert copy.to_dict() == sweep.to_dict()


@pytest.mark.parametrize(
    "error",
    [DamagedRunError(Path("run"), "it is empty"), IncompleteRunError("Raise --max-shots", shots=7)],
)
def test_an_error_pickles(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_an_install_with_no_folder_for_a_cache(tmp_path):
    install = shutil.copytree(PACKAGE, tmp_path / PACKAGE.name)
    # Permissions do not bind root, but nobody can make a folder where a file is.
    blocked = install / "backends/exact/__pycache__"
    shutil.rmtree(blocked, ignore_errors=True)
    blocked.touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "cache"))
    script = (
        "import gc; gc.disable()\n"
        "from qcftp_qiskit import prepare_gibbs\n"
        "print(prepare_gibbs('- Z0 - X0', 1).density_matrix().probabilities()[0])"
    )
    assert float(python("-c", script, cwd=tmp_path, **nowhere)) == pytest.approx(0.8141, abs=1e-3)
    assert not list(install.glob("backends/**/*.nbi"))


def test_a_kernel_is_cached_until_anything_that_it_imports_changes(tmp_path):
    (package := tmp_path / "toy").mkdir()
    kernel = "from qcftp_qiskit.kernels import compiled\n{}\n@compiled\ndef {}():\n    return {}\n"
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(kernel.format("from toy import inner", "run", "inner.get()"))
    (package / "inner.py").write_text(kernel.format("from .values import VALUE", "get", "VALUE"))
    script = "from toy.outer import run; print(run())"
    for value in (1, 22):
        (package / "values.py").write_text(f"VALUE = {value}\n")
        assert int(python("-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path))) == value
        assert list(tmp_path.rglob("outer.run*.nbi"))


def test_every_kernel_is_compiled_in_one_place():
    own_way = re.compile(r"\b(n?jit|vectorize|guvectorize|prange)\b")
    sources = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    users = [path for path, text in sources.items() if "numba" in text and own_way.search(text)]
    assert users == [PACKAGE / "kernels.py"]
