"""Readouts planned without a matrix: time, memory, and how much the bounds give away."""

import math
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.tables import records
from qcftp_qiskit import lattice_model
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.planning.readouts.choice import choose_readout
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest

_BETA = 0.7
_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def _planned(size: int | tuple[int, int]) -> dict:
    hamiltonian = PauliSum.of(lattice_model("transverse-field-ising", size=size))
    began = time.process_time()
    choice = choose_readout(
        Problem(hamiltonian, (_BETA,), 1e-3), ReadoutRequest(), unproved_channels=(), noisy=False
    )
    acceptance = choice.acceptances[0]
    row = {
        "spins": str(size) if isinstance(size, int) else "×".join(map(str, size)),
        "CPU s": time.process_time() - began,
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES_PER_RSS_UNIT / 1e6,
        "certificate": choice.certificates[0].trace_distance_bound,
        "phase qubits": choice.readout.window.phase_qubits,
        "CX a readout": sum(
            part.repetitions * part.circuit.num_nonlocal_gates()
            for part in choice.readout.stage.parts
        ),
        "λ at least": acceptance.lower_bound,
        "λ estimated": acceptance.estimate,
        "slack of lower end": None,
        "Z over its bound": None,
    }
    if isinstance(size, int):
        # The open chain's energies are sums of ± these, one for each free fermion.
        modes = np.linalg.svd(np.eye(size) + np.eye(size, k=1), compute_uv=False)
        log_mean = np.log(np.cosh(_BETA * modes)).sum()
        row["slack of lower end"] = float(-modes.sum() - choice.spectrum.bounds.lower)
        row["Z over its bound"] = math.exp(log_mean - choice.spectrum.bounds.log_mean_weight(_BETA))
    return row


def _isolated(size: int | tuple[int, int]) -> dict:
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_planned, size).result()


def run(*, quick: bool) -> dict:
    return {"rows": [_planned(11)] if quick else list(map(_isolated, (20, 50, (6, 6))))}


def tables(data: dict) -> dict[str, str]:
    return {"planning": records(data["rows"])}
