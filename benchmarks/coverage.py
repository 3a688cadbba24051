"""How often the error bars cover the exact values, and how they compare with the scatter."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.special import entr, logsumexp

from benchmarks.models import heisenberg_ring, ising_ring, plan_of, transverse_field_chain
from benchmarks.tables import records
from qcftp_qiskit import Estimate, GibbsResult, sample_gibbs
from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.samplers.loop import drain
from qcftp_qiskit.samplers.registry import method_named

_RING_BETAS = (0.3, 1.0, 2.0)
_COMMON = 5
"""An event that is expected this often among the samples is not rare."""


@dataclass(frozen=True)
class Case:
    name: str
    hamiltonian: SparsePauliOp
    betas: tuple[float, ...]
    samples: int
    options: dict = field(default_factory=dict)


def exact_values(hamiltonian: SparsePauliOp, beta: float, labels: list[str]) -> dict[str, float]:
    """From NumPy's eigenvectors alone, for a measurement of Z."""
    energies, vectors = np.linalg.eigh(hamiltonian.to_matrix())
    log_z = logsumexp(-beta * energies)
    weights = np.exp(-beta * energies - log_z)
    energy, state = weights @ energies, (vectors * weights) @ vectors.conj().T
    law, size = state.diagonal().real, hamiltonian.num_qubits
    m = np.abs([1 - 2 * outcome.bit_count() / size for outcome in range(2**size)])
    return {
        "energy": energy,
        "log_partition": log_z,
        "free_energy": -log_z / beta,
        "entropy": entr(weights).sum(),
        "heat_capacity": beta**2 * weights @ (energies - energy) ** 2,
        "absolute": law @ m,
        "susceptibility": beta * size * law @ (m - law @ m) ** 2,
        "binder": 1 - law @ m**4 / (3 * (law @ m**2) ** 2),
        **{label: np.trace(state @ SparsePauliOp(label).to_matrix()).real for label in labels},
    }


def estimates(result: GibbsResult) -> dict[str, Estimate]:
    names = ("energy", "log_partition", "free_energy", "entropy", "heat_capacity")
    found = {name: getattr(result, name) for name in names} | result.magnetisation
    found |= result.terms | result.observables
    return {name: each for name, each in found.items() if each and set(name) != {"I"}}


def score(case: Case, seeds: int) -> list[dict]:
    """One row for each estimate at each temperature. The plan and its simulation are shared."""
    observable = "YY".rjust(case.hamiltonian.num_qubits, "I")
    options = {"samples": case.samples, "observable": observable, "thermodynamics": True}
    plan, backend = plan_of(case.hamiltonian, case.betas, **options | case.options), ExactAer()
    found: dict[float, dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for seed in range(seeds):
        for result in drain(method_named(plan.method).open_loop(plan, backend, seed=seed).stream()):
            for name, each in estimates(result).items():
                found[result.beta][name].append((each.mean, each.stderr, each.bias_bound))
    rows = []
    for beta, by_name in found.items():
        exact = exact_values(case.hamiltonian, beta, [name for name in by_name if name.isupper()])
        common = _nothing_is_rare(case, beta)
        for name, values in by_name.items():
            means, errors, biases = np.transpose(values)
            # The reference is rounded too.
            misses = np.abs(means - exact[name]) - 1e-14 * max(1, abs(exact[name]))
            scatter = np.std(means - means[0])
            rows.append(
                {
                    "beta": beta,
                    "name": name,
                    "covered": float(np.mean(misses <= 2 * errors + biases)),
                    "covered_by_half": float(np.mean(misses <= errors + biases / 2)),
                    "ratio": float(errors.mean() / scatter) if common and scatter else None,
                }
            )
    return rows


def _nothing_is_rare(case: Case, beta: float) -> bool:
    """Whether the samples often leave the ground level, and often differ in |m|."""
    energies, vectors = np.linalg.eigh(case.hamiltonian.to_matrix())
    weights = np.exp(-beta * energies - logsumexp(-beta * energies))
    size = case.hamiltonian.num_qubits
    sizes = [abs(size - 2 * outcome.bit_count()) for outcome in range(2**size)]
    by_size = np.bincount(sizes, np.abs(vectors) ** 2 @ weights)
    excited = weights[energies > energies[0] + 1e-9].sum()
    return min(excited, 1 - by_size.max()) * case.samples >= _COMMON


def _cases() -> list[Case]:
    chain = SparsePauliOp(["ZZI", "IZZ", "III"], [-1, -1, 3])
    pair, ring, extremes = transverse_field_chain(2), ising_ring(4), (1e-4, 4.0, 20.0)
    rejection, amplified = {"method": "rejection"}, {"method": "rejection", "amplify": True}
    cases = [
        Case("Ising chain 3", chain, extremes, 30, {"method": method})
        for method in ("voter", "rejection", "bounding")
    ]
    cases += [Case("Ising chain 3", chain, (4.0,), 1000, {"method": "voter"})]
    cases += [
        Case("Ising ring 4", ring, (0.3,), samples, {"method": method})
        for method, samples in (("cover-time", 30), ("bounding", 30), ("bounding", 1000))
    ]
    cases += [Case("Ising ring 4", ring, (1e-4, 0.3, 4.0, 20.0), 30, amplified)]
    cases += [Case("Transverse field 2", pair, (beta,), 30, rejection) for beta in extremes]
    cases += [
        Case("Transverse field 2", pair, (1e-4,), 1000, {"method": "voter"}),
        Case("Transverse field 2", pair, (0.4, 4.0), 30, {"method": "voter"}),
        Case("Transverse field 2", pair, (0.4,), 300, {"method": "cover-time"}),
        Case("Transverse field 2", pair, (1.0,), 300, amplified),
        Case("Transverse field 2", pair, (1.0,), 30, {"method": "voter", "amplify": True}),
    ]
    return cases


def _summary(case: Case, rows: list[dict]) -> dict:
    worst = min(rows, key=lambda row: row["covered"])
    ratios = [row["ratio"] for row in rows if row["ratio"] is not None]
    return {
        "model": case.name,
        "method": case.options["method"] + ", amplified" * ("amplify" in case.options),
        "β": ", ".join(f"{beta:g}" for beta in case.betas),
        "samples": case.samples,
        "covered": float(np.mean([row["covered"] for row in rows])),
        "least covered": f"{worst['covered']:.3f} ({worst['name']})",
        "std. error / scatter": f"{min(ratios):.2f} to {max(ratios):.2f}" if ratios else None,
    }


def _heat_capacities(size: int) -> list[dict]:
    ring = heisenberg_ring(size)
    return [
        {
            "β": result.beta,
            "heat capacity": f"{result.heat_capacity.mean:.4f}",
            "std. error": result.heat_capacity.stderr,
            "bias bound": result.heat_capacity.bias_bound,
            "exact": f"{exact_values(ring, result.beta, [])['heat_capacity']:.4f}",
        }
        for result in sample_gibbs(ring, _RING_BETAS, samples=1000, seed=1)
    ]


def run(*, quick: bool) -> dict:
    cases, seeds = (_cases()[:2], 20) if quick else (_cases(), 200)
    scores = [score(case, seeds) for case in cases]
    rows = [row for each in scores for row in each]
    ratios = [row["ratio"] for row in rows if row["ratio"] is not None]
    return {
        "seeds": seeds,
        "cases": [_summary(case, each) for case, each in zip(cases, scores, strict=True)],
        "estimates": len(rows),
        "covered": float(np.mean([row["covered"] for row in rows])),
        "least_covered": min(row["covered"] for row in rows),
        "ratios": [min(ratios), max(ratios)],
        "heat_capacity": _heat_capacities(3 if quick else 6),
    }


def tables(data: dict) -> dict[str, str]:
    summary = (
        f"Over all {data['estimates']} estimates and {data['seeds']} seeds the exact value is "
        f"covered {data['covered']:.1%} of the time, and for the worst of them "
        f"{data['least_covered']:.1%}."
    )
    return {
        "coverage": f"{records(data['cases'])}\n\n{summary}",
        "heat_capacity": records(data["heat_capacity"]),
    }
