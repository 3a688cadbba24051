"""CPU time of a training step of a small quantum Boltzmann machine, now and in the first release.

A step samples the same terms with slightly new coefficients. Each version has its own process.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.tables import records

FIRST_RELEASE = "e72bddd"
_ROOT = Path(__file__).parents[1]
_MISS = "worst energy, in standard errors"
_LOOP = """
import json, sys, time
import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qcftp_qiskit import sample_gibbs

strings = ["ZZI", "IZZ", "ZIZ", "ZII", "IZI", "IIZ", "XII", "IXI", "IIX"]
start, goal = np.random.default_rng(0).normal(size=(2, len(strings))) / 2
seconds, misses = [], []
for step in range(int(sys.argv[1])):
    coefficients = goal + (start - goal) * 0.98**step
    began = time.process_time()
    result = sample_gibbs(SparsePauliOp(strings, coefficients), 1.0, samples=1000, seed=step)
    seconds.append(time.process_time() - began)
    levels = np.linalg.eigvalsh(SparsePauliOp(strings, coefficients).to_matrix())
    exact = np.average(levels, weights=np.exp(-levels))
    misses.append(abs(result.energy.mean - exact) / result.energy.stderr)
print(json.dumps([seconds, max(misses)]))
"""


def _timed(version: str, folder: Path, steps: int) -> dict:
    done = subprocess.run(
        [sys.executable, "-c", _LOOP, str(steps)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        check=True,
        capture_output=True,
    )
    (first, *later), miss = json.loads(done.stdout)
    return {
        "version": version,
        "first step, s": first,
        "later steps": len(later),
        "mean, s": statistics.mean(later),
        "slowest, s": max(later),
        _MISS: miss,
    }


def _first_release(steps: int) -> dict | None:
    """``None`` in a copy of the project without its history."""
    command = ["git", "archive", FIRST_RELEASE, "qcftp_qiskit"]
    try:
        archive = subprocess.run(command, cwd=_ROOT, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        return _timed(FIRST_RELEASE, Path(folder), steps)


def run(*, quick: bool) -> dict:
    steps = 2 if quick else 31
    now, then = _timed("this one", _ROOT, steps), None if quick else _first_release(steps)
    return {
        "rows": [then, now] if then else [now],
        "times_faster": then and then["mean, s"] / now["mean, s"],
    }


def tables(data: dict) -> dict[str, str]:
    ratio = data["times_faster"]
    rows = [{key: row[key] for key in row if key != _MISS} for row in data["rows"]]
    summary = f"A step is {ratio:.1f} times faster." if ratio else "Only this one was timed."
    return {"training": f"{records(rows)}\n\n{summary}"}
