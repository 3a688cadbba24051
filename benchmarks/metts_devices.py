"""Layers beside the staircase on a noisy device, their fit beside TeNPy, and a killed run."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from pathlib import Path

from benchmarks.models import transverse_field_chain
from benchmarks.purification import TRANSVERSE_FIELD, Purification
from benchmarks.tables import records
from qcftp_qiskit import plan_gibbs, prepare_gibbs, sample_gibbs
from tests.backends.standin import StandIn
from tests.chain_models import FreeChain

_BETA = 1.0
_CIRCUITS = {
    "`--layers 3`": ({"layers": 3}, 1000),
    "`--tolerance 0.001`": ({"tolerance": 1e-3}, 400),
    "none": ({}, 400),
}
"""By what the user names, the options and the samples. A noisy shot takes about 0.1 s."""
_DRAWN_BY_TENPY = 50


def _on_a_device(named: str, size: int, device: str) -> dict:
    own, samples = _CIRCUITS[named]
    chain, options = transverse_field_chain(size), {"method": "metts", "backend": device, **own}
    harvest = plan_gibbs(chain, _BETA, **options)["circuits"]["harvest"]
    result = sample_gibbs(chain, _BETA, samples=samples, mitigate=True, seed=1, **options)
    return {
        "named": named,
        "circuit": result.setup["circuit"].partition(",")[0],
        "CZ": harvest["two_qubit_gates"],
        "two-qubit depth": harvest["two_qubit_depth"],
        "noiseless bound": sum(result.certificate.terms.values()),
        "samples": samples,
        "raw": result.energy.to_dict(),
        "mitigated": result.mitigated.energy.to_dict(),
        "exact": float(FreeChain(size, _BETA).energy),
    }


def _fit(size: int, samples: int) -> dict:
    start = time.process_time()
    ensemble = prepare_gibbs(transverse_field_chain(size), _BETA, samples=samples, layers=3, seed=1)
    ours = time.process_time() - start
    peer = Purification(TRANSVERSE_FIELD, size, _BETA, step=0.05)
    return {
        "rows": samples,
        "CX before compiling": ensemble.circuit.num_nonlocal_gates(),
        "angles in a row": ensemble.circuit.num_parameters,
        "CPU seconds to build, draw and fit": ours,
        "TeNPy's, to draw alone": peer.seconds_to_draw(_DRAWN_BY_TENPY) * samples / _DRAWN_BY_TENPY,
    }


def _on_the_service(size: int, samples: int) -> dict:
    """The command is killed once the service has its last job, and before it hears the job's id."""
    job = [f"transverse-field-ising size={size}", "--beta", _BETA, "--samples", samples]
    job += ["--layers", 3, "--mitigate", "--backend", "ibm:kingston"]
    with tempfile.TemporaryDirectory() as home, StandIn(home) as service:
        service.allowance, folder = 600, Path(home, "run")

        def start(*words: object) -> subprocess.Popen:
            command = [sys.executable, "-m", "qcftp_qiskit", *map(str, words), "--json"]
            environment = os.environ | service.variables
            root = Path(__file__).parents[1]
            return subprocess.Popen(command, cwd=root, env=environment, stdout=subprocess.PIPE)

        def kill_at_the_last(_: object) -> None:
            if len(service.jobs) == plan["jobs"]:
                first.kill()
                killed.set()

        plan, killed = json.loads(start("plan", *job).communicate()[0]), threading.Event()
        service.on_submit = kill_at_the_last
        first = start("sample", *job, "--seed", 1, "--run-dir", folder, "--max-shots", 10**6)
        first.communicate()
        if not killed.is_set():
            raise AssertionError("The run ended before it could be killed.")
        [result] = json.loads(start("resume", folder).communicate()[0])["results"]
    return {
        "jobs, forecast": plan["jobs"],
        "jobs, bought": len(service.jobs),
        "seconds, forecast": plan["device_seconds"],
        "seconds, billed": service.consumed,
        "shots, forecast": plan["shots"],
        "shots, bought": sum(each.executions for each in service.jobs),
        "largest request, MB": max(each.request_bytes for each in service.jobs) / 1e6,
        "energy": result["energy"],
    }


def run(*, quick: bool) -> dict:
    with warnings.catch_warnings(action="ignore"):
        if quick:
            return {
                "circuits": [_on_a_device("`--layers 3`", 7, "fake:guadalupe")],
                "fit": _fit(7, 9),
            }
        return {
            "service": _on_the_service(100, 1000),
            "fit": _fit(100, 1000),
            "circuits": [_on_a_device(named, 100, "fake:pittsburgh") for named in _CIRCUITS],
        }


def _cells(row: dict) -> dict:
    cells = {
        key: f"{value['mean']:.1f} ± {value['stderr']:.1f}" if isinstance(value, dict) else value
        for key, value in row.items()
    }
    if exact := cells.pop("exact", None):
        mean, stderr = (100 * row["mitigated"][key] / exact for key in ("mean", "stderr"))
        cells["its error, %"] = f"{abs(mean - 100):.1f} ± {abs(stderr):.1f}"
    return cells


def tables(data: dict) -> dict[str, str]:
    return {
        f"layers {name}": records(list(map(_cells, rows if isinstance(rows, list) else [rows])))
        for name, rows in data.items()
    }
