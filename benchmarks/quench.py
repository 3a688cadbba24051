"""A thermal Ising state under a transverse field, against exact evolution."""

import time
import warnings

import numpy as np
import rustworkx
import scipy.special
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp

from benchmarks.tables import records
from qcftp_qiskit import AssumptionWarning, prepare_gibbs, sample_gibbs

BETA, FIELD, TIME, STEPS = 0.44, 2.0, 0.4, 8


def run(*, quick: bool) -> dict:
    rows, columns, samples, estimated = (2, 3, 2000, 60) if quick else (4, 4, 2000, 60)
    size = rows * columns
    bonds = {
        tuple(sorted((site, other)))
        for site in range(size)
        for other in (site - site % columns + (site + 1) % columns, (site + columns) % size)
    }
    ising = SparsePauliOp.from_sparse_list([("ZZ", bond, -1) for bond in sorted(bonds)], size)
    field = SparsePauliOp.from_sparse_list([("X", [site], 1) for site in range(size)], size)
    observables = {"mean ZZ": -ising / len(bonds), "mean X": field / size}
    circuit = _trotter_steps(size, sorted(bonds))

    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
        options = {"method": "bounding", "seed": 1}
        result = sample_gibbs(
            ising, BETA, samples=samples, then=circuit, observable=observables, **options
        )
        seconds = time.process_time() - start
        ensemble = prepare_gibbs(ising, BETA, samples=estimated, **options)
    pub = ensemble.estimator_pub(list(observables.values()), ensemble.circuit.compose(circuit))
    values = StatevectorEstimator().run([pub]).result()[0].data.evs

    starts, weights = _distinct_starts(ising, sorted(bonds))
    exact = [
        _exact(ising - FIELD * field, duration, starts, weights, list(observables.values()))
        for duration in (0, TIME)
    ]
    return {
        "seconds": seconds,
        "rows": [
            {
                "observable": name,
                "before": before,
                "exact": after,
                "then": [result.observables[name].mean, result.observables[name].stderr],
                "Estimator": [row.mean(), row.std(ddof=1) / np.sqrt(len(row))],
            }
            for name, before, after, row in zip(observables, *exact, values, strict=True)
        ],
    }


def _trotter_steps(size: int, bonds: list) -> QuantumCircuit:
    """Of second order. The first half step of the field is applied alone."""
    circuit, step = QuantumCircuit(size), TIME / STEPS
    circuit.rx(-FIELD * step, range(size))
    for left in reversed(range(STEPS)):
        for bond in bonds:
            circuit.rzz(-2 * step, *bond)
        circuit.rx(-FIELD * step * (2 if left else 1), range(size))
    return circuit


def _distinct_starts(ising: SparsePauliOp, bonds: list) -> tuple[np.ndarray, np.ndarray]:
    """One bit string of each class under the symmetries, and the Gibbs weight of the class."""
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(bonds)
    strings = np.arange(2**ising.num_qubits)
    bits = strings[:, None] >> np.arange(ising.num_qubits) & 1
    lowest = strings
    for symmetry in rustworkx.vf2_mapping(graph, graph):
        images = bits @ [1 << symmetry[site] for site in range(ising.num_qubits)]
        lowest = np.minimum(lowest, np.minimum(images, strings[-1] - images))
    starts, classes = np.unique(lowest, return_inverse=True)
    weights = np.bincount(classes, np.exp(-BETA * ising.to_matrix(sparse=True).diagonal().real))
    return starts, weights / weights.sum()


def _exact(
    hamiltonian: SparsePauliOp,
    duration: float,
    starts: np.ndarray,
    weights: np.ndarray,
    observables: list[SparsePauliOp],
) -> list[float]:
    """By the Chebyshev series of e^(−iHt), taken until its terms are below 10⁻⁹."""
    scale = np.abs(hamiltonian.coeffs).sum()
    matrix = hamiltonian.to_matrix(sparse=True).real / scale
    matrices = [each.to_matrix(sparse=True) for each in observables]
    orders = np.arange(int(scale * duration) + 50)
    series = (2 - (orders == 0)) * (-1j) ** orders * scipy.special.jv(orders, scale * duration)
    series = series[: np.flatnonzero(np.abs(series) > 1e-9)[-1] + 1]
    totals = np.zeros(len(observables))
    for start, weight in zip(starts, weights, strict=True):
        term = np.eye(1, matrix.shape[0], start)[0]
        following, state = matrix @ term, np.zeros(len(term), dtype=complex)
        for coefficient in series:
            state += coefficient * term
            term, following = following, 2 * (matrix @ following) - term
        totals += [weight * np.vdot(state, each @ state).real for each in matrices]
    return totals.tolist()


def tables(data: dict) -> dict[str, str]:
    def text(value: object) -> object:
        if isinstance(value, list):
            return "{:.4f} ± {:.4f}".format(*value)
        return f"{value:.4f}" if isinstance(value, float) else value

    table = records([{key: text(value) for key, value in row.items()} for row in data["rows"]])
    return {"quench": f"{table}\n\nThe run with `then` took {data['seconds']:.0f} s."}
