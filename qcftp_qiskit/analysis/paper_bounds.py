"""The paper's bounds, each beside the value that it bounds. Errors are 1-norms, as there."""

import math
from typing import Any

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.analysis.exact import ExactGibbs, trace_norm
from qcftp_qiskit.analysis.label_chain import LabelChain
from qcftp_qiskit.cftp.chains import coupon_collector, expected_depth, mixing_time, stationary
from qcftp_qiskit.cftp.reference import VoterGraph
from qcftp_qiskit.spectrum.coverings import Covering

Comparison = dict[str, Any]

_MOST_RUNS, _FEWEST_RUNS = 400, 10
_MOST_SHOTS = 400_000


def covering_bound(exact: ExactGibbs, covering: Covering) -> Comparison:
    """Theorem 3.3, for the covering alone: a perfect readout rounds each energy to its centre."""
    covered = ExactGibbs(covering.rounded(exact.energies), exact.vectors, exact.beta)
    spread = exact.beta * covering.epsilon
    return {
        "bound": math.sqrt(4 * spread),
        "measured": float(np.abs(covered.weights - exact.weights).sum()),
        "tight_bound": 2 * math.tanh(spread / 2),
        "epsilon": covering.epsilon,
    }


def perturbation_bound(chain: LabelChain, kappa: float, probability: float) -> Comparison:
    """Theorem 4.1, for a step that with this probability jumps to the highest label instead."""
    assert chain.stationary is not None
    heating = np.eye(len(chain.matrix))[-1] - chain.matrix
    epsilon = probability * float(np.abs(heating).sum(axis=1).max())
    shift = stationary(chain.matrix + probability * heating) - chain.stationary
    return {
        "bound": (kappa + 2) * epsilon,
        "measured": trace_norm(chain.state(shift)),
        "epsilon": epsilon,
    }


def coupon_bound(probabilities: Floats) -> Comparison:
    """Theorem A.2: φ is at most the harmonic number of d′, over the rarest label's probability."""
    harmonic = sum(1 / count for count in range(1, len(probabilities) + 1))
    return {
        "bound": harmonic / float(probabilities.min()),
        "measured": coupon_collector(probabilities),
    }


def resource_bounds(chain: LabelChain, seed: int) -> dict[str, Comparison]:
    """Theorems 5.1 and 5.3, which have no constants, beside runs of the paper's own graph."""
    phi, size = coupon_collector(chain.kept_probabilities), len(chain.matrix)
    # The number of runs is fixed before any starts, so that long ones are not left out.
    runs = min(_MOST_RUNS, int(_MOST_SHOTS / (phi * max(expected_depth(chain.matrix), 1))))
    shots = edges = None
    if runs >= _FEWEST_RUNS:
        rng = np.random.default_rng(seed)
        shots, edges = np.mean([_one_run(chain, rng) for _ in range(runs)], axis=0).tolist()
    return {
        "run_time": {
            "bound": (mixing_time(chain.matrix) or math.inf) * size * phi,
            "measured": shots,
        },
        "memory": {"bound": phi, "measured": edges},
    }


def _one_run(chain: LabelChain, rng: np.random.Generator) -> tuple[int, int]:
    """The shots until one sample, and the most edges that lay beyond the last complete column."""
    size = len(chain.matrix)
    probabilities = (chain.kept_probabilities[:, None] * chain.matrix).ravel()
    probabilities = np.append(probabilities, max(0, 1 - probabilities.sum()))
    graph, rows = VoterGraph(size), [0] * size
    shots = waiting = 0
    while True:
        for cell in rng.choice(
            len(probabilities), 256, p=probabilities / probabilities.sum()
        ).tolist():
            shots += 1
            if cell < size**2:
                start, end = divmod(cell, size)
                graph.add(start, end)
                rows[start] += 1
                waiting = max(waiting, sum(rows) - size * min(rows))
                if rows[start] == min(rows) and graph.is_constant(-rows[start]):
                    return shots, waiting
