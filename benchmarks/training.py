"""CPU time of a training step of a small quantum Boltzmann machine.

A step samples the same terms with slightly new coefficients.
"""

import statistics
import time

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit import sample_gibbs

_STRINGS = ["ZZI", "IZZ", "ZIZ", "ZII", "IZI", "IIZ", "XII", "IXI", "IIX"]


def run(*, quick: bool) -> dict:
    start, goal = np.random.default_rng(0).normal(size=(2, len(_STRINGS))) / 2
    seconds, misses = [], []
    for step in range(2 if quick else 31):
        hamiltonian = SparsePauliOp(_STRINGS, goal + (start - goal) * 0.98**step)
        began = time.process_time()
        energy = sample_gibbs(hamiltonian, 1.0, samples=1000, seed=step).energy
        seconds.append(time.process_time() - began)
        levels = np.linalg.eigvalsh(hamiltonian.to_matrix())
        exact = np.average(levels, weights=np.exp(-levels))
        misses.append(abs(energy.mean - exact) / energy.stderr)
    first, *later = seconds
    return {
        "first step, s": first,
        "later steps": len(later),
        "mean, s": statistics.mean(later),
        "slowest, s": max(later),
        "worst energy, in standard errors": max(misses),
    }


def tables(data: dict) -> dict[str, str]:
    return {
        "training": f"The first step takes {data['first step, s']:.2g} s of CPU. The next "
        f"{data['later steps']} take {data['mean, s']:.2g} s on average, and "
        f"{data['slowest, s']:.2g} s at most."
    }
