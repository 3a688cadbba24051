"""Time and memory of whole runs. Each has a new process, and includes planning and simulation."""

import multiprocessing
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.models import plan_of, transverse_field_chain
from benchmarks.tables import records
from qcftp_qiskit import sample_gibbs
from qcftp_qiskit.backends.protocol import BackendRequest, Batch, MemoryJournal
from qcftp_qiskit.backends.resolve import resolve_backend
from qcftp_qiskit.samplers.simulated_cost import forecast_shots
from qcftp_qiskit.samplers.voter import Voter

_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def _timed(size: int, beta: float, samples: int) -> dict:
    began = time.perf_counter()
    energy = sample_gibbs(transverse_field_chain(size), beta, samples=samples, seed=1).energy
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES_PER_RSS_UNIT
    case = {"spins": size, "β": beta, "samples": samples}
    return case | {"seconds": seconds, "peak MB": peak / 1e6, "energy": energy.to_dict()}


def _isolated(*case) -> dict:
    # A fork server's children do not inherit this process's peak memory, as spawned ones do.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_timed, *case).result()


def _shot_by_shot_seconds(shots: int) -> float:
    """For one sample of the 3-spin chain: each circuit's shots, at that circuit's rate."""
    chosen, backend = (
        plan_of(transverse_field_chain(3), 1.0, samples=10_000),
        resolve_backend(BackendRequest(("aer:shots",))),
    )
    backend.prepare(chosen.programs)
    seconds = 0.0
    for program, needed in forecast_shots(Voter(), chosen).shots.items():
        began = time.perf_counter()
        list(backend.run([Batch(0, program, shots, 1)], MemoryJournal("benchmark")))
        seconds += (time.perf_counter() - began) / shots * needed / chosen.samples
    return seconds


def _start_up(arguments: list[str], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def run(*, quick: bool) -> dict:
    cases = [(3, 1.0, 10**power) for power in ((3, 4) if quick else (4, 5, 6, 7))]
    larger = [] if quick else [(4, 1.0, 10_000), (8, 0.7, 1000), (10, 0.7, 1000)]
    runs, repeats = [_isolated(*case) for case in cases + larger], 1 if quick else 7
    slow = _shot_by_shot_seconds(32 if quick else 8000)
    for each in runs:
        is_compared = each["spins"] == 3
        each["times aer:shots"] = slow * each["samples"] / each["seconds"] if is_compared else None
    smaller, largest = runs[len(cases) - 2 : len(cases)]
    return {
        "runs": runs,
        "aer_shots_samples_per_second": 1 / slow,
        "time_for_ten_times_the_samples": largest["seconds"] / smaller["seconds"],
        "bytes_per_further_sample": 1e6
        * (largest["peak MB"] - smaller["peak MB"])
        / (largest["samples"] - smaller["samples"]),
        "help_over_import": _start_up(["-m", "qcftp_qiskit", "--help"], repeats)
        / _start_up(["-c", "import qiskit, qiskit_aer"], repeats),
    }


def tables(data: dict) -> dict[str, str]:
    summary = (
        f"`aer:shots` delivers {data['aer_shots_samples_per_second']:.3g} samples a second. "
        f"The last tenfold step takes {data['time_for_ten_times_the_samples']:.1f} times "
        f"the time, and {data['bytes_per_further_sample']:.1f} bytes for each further sample. "
        f"`qcftp --help` takes {data['help_over_import']:.2f} of the time to import Qiskit and Aer."
    )
    rows = [{key: run[key] for key in run if key != "energy"} for run in data["runs"]]
    return {"speed": f"{records(rows)}\n\n{summary}"}
