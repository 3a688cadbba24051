"""Layouts on the Heron noise model: what copies save, how true the forecast is, and mitigation."""

import math
import time
from itertools import product

import numpy as np
from qiskit_ibm_runtime.fake_provider import FakeKingston

from benchmarks.models import plan_of
from benchmarks.scheduled import scheduled_shots
from benchmarks.tables import records
from qcftp_qiskit import plan_gibbs, sample_gibbs
from qcftp_qiskit.backends.compiler import device_compiler
from qcftp_qiskit.backends.protocol import BackendRequest, Traits
from qcftp_qiskit.backends.shuffle_shots import draw_seed
from qcftp_qiskit.circuits.program import END, START

_GHZ = "- X0 X1 X2 - Z1 Z2 - Z0 Z1"
_DEVICE = "fake:kingston"


def _tiling(copies: int | str) -> dict:
    plan = plan_gibbs(_GHZ, 0.5, samples=10_000, backend=_DEVICE, copies=copies)
    properties = FakeKingston().target.qubit_properties
    used = {q for each in plan["circuits"].values() for q in np.ravel(each["physical_qubits"])}
    return {
        "--copies": copies,
        "copies": plan["copies"],
        "jobs": plan["jobs"],
        "billed seconds": plan["device_seconds"],
        "fidelity": plan["fidelity"],
        "shortest T₂, µs": 1e6 * min(properties[qubit].t2 for qubit in used),
    }


def _disagreement(shots: int, copies: int | str) -> dict:
    """The repeat circuit of every copy, from every bit string, by Qiskit's scheduler and Aer."""
    device, rng = FakeKingston(), np.random.default_rng(1)
    compiler = device_compiler(
        _DEVICE,
        device,
        request=BackendRequest(copies=copies, dynamical_decoupling=False),
        tiles=True,
    )
    compiled = compiler.compile(plan_of(_GHZ, 0.5, traits=Traits(_DEVICE, noisy=True)).repeat)
    differ = []
    for copy in range(compiled.copies):
        circuit = compiled.layout.alone(copy)
        bound = [circuit.assign_parameters(each) for each in product((0, math.pi), repeat=3)]
        for each in bound:
            read = scheduled_shots(each, device.target, shots, draw_seed(rng))
            differ.extend(read[START] != read[END])
    forecast, simulated = 1 - compiled.forecast.fidelity, float(np.mean(differ))
    return {
        "forecast": forecast,
        "simulated": simulated,
        "its standard error": math.sqrt(simulated * (1 - simulated) / len(differ)),
        "ratio": forecast / simulated,
    }


def mitigated_cluster(size: int) -> dict:
    start = time.process_time()
    result = sample_gibbs(
        f"cluster size={size}", 1.0, samples=2000, seed=1, backend=_DEVICE, mitigate=True
    )
    exact, mitigated = -size * math.tanh(1), result.mitigated.energy
    return {
        "qubits": size,
        "exact energy": f"{exact:.2f}",
        "raw": f"{result.energy.mean:.2f} ± {result.energy.stderr:.2f}",
        "mitigated": f"{mitigated.mean:.2f} ± {mitigated.stderr:.2f}",
        "its error, %": 100 * abs(mitigated.mean / exact - 1),
        "CPU seconds": time.process_time() - start,
    }


def run(*, quick: bool) -> dict:
    return {
        "tiling": [_tiling(copies) for copies in ([1] if quick else [1, "auto"])],
        "disagreement": [_disagreement(8, 1) if quick else _disagreement(100, "auto")],
        "mitigation": [mitigated_cluster(size) for size in ([14] if quick else [20, 80])],
    }


def tables(data: dict) -> dict[str, str]:
    return {name: records(rows) for name, rows in data.items()}
