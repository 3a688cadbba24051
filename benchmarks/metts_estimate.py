"""The estimate of the operator's error, made as for wide systems, beside the true error."""

import numpy as np

from benchmarks.tables import records
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.samplers.metts.line import Line
from qcftp_qiskit.samplers.metts.operators import MpoBuilder, TooEntangledError
from tests.chain_models import KINDS, half_exponential, random_chain, unit_matrix

_SIZES = (8, 9, 10, 8, 9, 8, 9, 10, 8, 9, 8, 9, 11, 8, 9, 8, 9, 10, 8, 9, 8, 9, 10, 8, 9)


def errors(kind: str, size: int, seed: int) -> dict | None:
    """One random case's true errors over the estimated ones. ``None`` if its build is too slow."""
    rng = np.random.default_rng([seed, size])
    hamiltonian, particles = random_chain(kind, size, rng)
    beta, tolerance = 10 ** rng.uniform(-1, 3), 10 ** rng.uniform(-5, -2)
    problem = Problem(PauliSum.of(hamiltonian), (beta,), tolerance, particles)
    # Reversed, the sites' matrix is in Qiskit's order.
    line = Line(problem, tuple(range(size))[::-1], np.tile(np.eye(3), (size, 1, 1)))
    builder = MpoBuilder(line, effort=0.3)
    try:
        operator = builder.finish(builder.draft(beta, tolerance), tolerance, heat_capacity=True)
    except TooEntangledError:
        return None
    exact, log_partition = half_exponential(hamiltonian, beta, particles)
    built = unit_matrix(operator.mpo)
    if particles is not None:
        built = built * (np.bitwise_count(np.arange(2**size)) == particles)
    true = np.linalg.norm(built / np.linalg.norm(built) - exact)
    found = operator.thermodynamics["log_partition"]
    return {
        "kind": kind,
        "qubits": size,
        "operator": float(true / operator.error),
        "ln Z": float(abs(found.mean - log_partition) / found.bias_bound),
    }


def run(*, quick: bool) -> dict:
    sizes = (6,) * 6 if quick else (*_SIZES * 10, *[12] * 6)
    found = [errors(KINDS[seed % len(KINDS)], size, seed) for seed, size in enumerate(sizes)]
    return {"too slow": found.count(None), "cases": [each for each in found if each]}


def tables(data: dict) -> dict[str, str]:
    rows = []
    for kind in KINDS:
        cases = [each for each in data["cases"] if each["kind"] == kind]
        ratios = [each["operator"] for each in cases]
        rows.append(
            {
                "terms": kind,
                "cases": len(cases),
                "operator, median": float(np.median(ratios)),
                "operator, largest": max(ratios),
                "ln Z, largest": max(each["ln Z"] for each in cases),
            }
        )
    left_out = f"{data['too slow']} more cases were too slow to build, and so never compared."
    return {"metts estimate": f"{records(rows)}\n\n{left_out}"}
