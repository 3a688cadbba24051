"""The jobs and billed time that a plan forecasts, against a run on the stand-in service."""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.tables import records

_GHZ = "- XXX - ZZI - IZZ"
_CASES = [
    ("kingston", _GHZ, {"beta": 0.5, "samples": 10_000}, 1),
    ("kingston", _GHZ, {"beta": 0.5, "samples": 10_000, "copies": 1}, 1),
    ("miami", _GHZ, {"beta": 0.5, "samples": 10_000}, 1),
    ("miami", _GHZ, {"beta": 0.5, "samples": 10_000}, 2),
    ("kingston", "cluster size=80", {"beta": 1, "samples": 2000, "mitigate": True}, 1),
]
"""The last entry is how many times its forecast a shot takes."""
_QUICK = [("lagos", "- Z0", {"beta": 0.5, "samples": 100}, 1)]


def run(*, quick: bool) -> dict:
    # The stand-in redirects the whole process, and bars it from every host but loopback.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return {"rows": pool.submit(measure, quick=quick).result()}


def measure(*, quick: bool) -> list[dict]:
    import pytest

    from qcftp_qiskit import plan_gibbs, sample_gibbs
    from tests.backends.standin import StandIn, point_to

    rows = []
    for device, hamiltonian, options, slowness in _QUICK if quick else _CASES:
        with (
            tempfile.TemporaryDirectory() as home,
            StandIn(home) as service,
            pytest.MonkeyPatch.context() as patch,
        ):
            point_to(service.variables, patch)
            service.fields, service.allowance = {"units", "details"}, 600
            service.slowness = slowness
            plan = plan_gibbs(hamiltonian, backend=f"ibm:{device}", **options)
            allowed = {"max_shots": 10**7, "run_dir": Path(home, "run"), "seed": 1}
            result = sample_gibbs(hamiltonian, backend=f"ibm:{device}", **options, **allowed)
        rows.append(
            {
                "Hamiltonian": f"`{hamiltonian}`",
                "samples": options["samples"],
                "device": device,
                "slowness": slowness,
                "copies": plan["copies"],
                "jobs, forecast": plan["jobs"],
                "jobs, run": len(service.jobs),
                "seconds, forecast": plan["device_seconds"],
                "seconds, run": service.consumed,
                "shots, forecast": plan["shots"],
                "shots, run": result.shots,
            }
        )
    return rows


def tables(data: dict) -> dict[str, str]:
    return {"jobs": records(data["rows"])}
