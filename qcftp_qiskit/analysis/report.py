"""Everything that ``qcftp analyze`` works out."""

import math
from dataclasses import replace
from typing import Any, Unpack

from qcftp_qiskit.analysis import paper_bounds
from qcftp_qiskit.analysis.exact import ExactGibbs, trace_norm
from qcftp_qiskit.analysis.label_chain import LabelChain, Levels
from qcftp_qiskit.analysis.quantum_channel import (
    MAX_CHANNEL_QUBITS,
    describe_channel,
    step_channel,
)
from qcftp_qiskit.backends.exact.backend import ExactAer, require_memory
from qcftp_qiskit.backends.exact.blocks import block_memory
from qcftp_qiskit.cftp import chains
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.options import Options
from qcftp_qiskit.planning.postselection import PostselectionPlan, plan_postselection
from qcftp_qiskit.planning.request import UserCircuits
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.samplers.postselection.noise import faulty_readout_bound

_MAX_QUBITS = 8


def analyze_gibbs(
    hamiltonian: object,
    beta: float | None = None,
    *,
    temperature: float | str | None = None,
    perturbation: float = 0.01,
    **options: Unpack[Options],
) -> dict[str, Any]:
    """The exact label chain and the paper's quantities, as ``qcftp analyze --json`` prints them.

    They come from the noiseless circuits, for the paper's voter with one label per level. A plan
    that misses its tolerance is analysed too.

    Args:
        hamiltonian: As for `sample_gibbs`, on at most 8 qubits.
        beta: One inverse temperature.
        temperature: In place of ``beta``.
        perturbation: How often the perturbed channel jumps to the highest label.
        **options: As for `sample_gibbs`.

    Returns:
        A dictionary of plain numbers and lists. `docs/reference/results.md#analyze` has its keys.

    Raises:
        InputError: The input is malformed, or the system is too large.

    Example:
        >>> from qcftp_qiskit import analyze_gibbs
        >>> report = analyze_gibbs("Z0", 1.0)
        >>> [round(probability, 2) for probability in report["stationary"]]
        [0.88, 0.12]
    """
    job = Job.of(hamiltonian, {**options, "beta": beta, "temperature": temperature})
    if not (isinstance(perturbation, int | float) and 0 <= perturbation <= 1):
        raise InputError(f"Expected a perturbation from 0 to 1, received {perturbation!r}.")
    plan = _plan(job)
    (planned,) = plan.temperatures
    # The plan's energies leave out the constant.
    exact = ExactGibbs.of(plan.hamiltonian.traceless(), planned.beta)
    chain, levels = LabelChain.of(plan), Levels.of(exact, plan.covering)
    confusion, confusion_prime = levels.confusion(chain)
    limit, channel = chain.stationary, None
    if plan.num_qubits <= MAX_CHANNEL_QUBITS:
        channel = describe_channel(step_channel(plan, chain), exact)
    report = {
        "num_qubits": plan.num_qubits,
        "notes": [*job.request.notes, *plan.notes],
        "beta": planned.beta,
        "setup": plan.setup,
        "label_energies": chain.labels.edges + plan.constant,
        "label_probabilities": chain.label_probabilities,
        "stationary": limit,
        "transition_matrix": chain.matrix,
        "spectral_gap": chains.spectral_gap(chain.matrix),
        "mixing_time": chains.mixing_time(chain.matrix),
        "coupon_collector": chains.coupon_collector(chain.kept_probabilities),
        "kappa": chains.kappa(chain.matrix),
        "level_energies": levels.intervals.centres + plan.constant,
        "degeneracies": levels.degeneracies,
        "confusion": confusion,
        "confusion_prime": confusion_prime,
        "xi": confusion.diagonal().min(),
        "xi_prime": confusion_prime.diagonal().min(),
        "channel": channel,
        "trace_distance": None
        if limit is None
        else trace_norm(chain.state(limit) - exact.state) / 2,
        "certificate": planned.certificate.to_dict(),
    }
    bounds = {"coupon_collector": paper_bounds.coupon_bound(chain.kept_probabilities)}
    bounds |= paper_bounds.resource_bounds(chain, job.options["seed"] or 0)
    if plan.covering:
        bounds["covering"] = paper_bounds.covering_bound(exact, plan.covering)
    if limit is not None:
        bounds |= _stability_bounds(report, chain, levels, exact, perturbation)
    return _plain(report | {"paper_bounds": bounds})


def _plan(job: Job) -> PostselectionPlan:
    size = job.request.problem.num_qubits
    if size > _MAX_QUBITS:
        raise InputError(
            f"The analysis is exact, and limited to {_MAX_QUBITS} qubits, received {size}. "
            "qcftp plan gives the error bound and the cost of larger systems."
        )
    if job.request.problem.particles is not None:
        raise InputError("The analysis is for the whole space, not a sector. Give --particles all.")
    if len(job.request.problem.betas) > 1:
        raise InputError("The analysis is for one temperature. Give one --beta.")
    request = replace(job.request, plain=True, amplify=False, method="voter", strict=False)
    request = UserCircuits.of(request, ExactAer.traits).request
    plan = plan_postselection(request, ExactAer.traits, channel=request.channel)
    require_memory(plan.transitions[0], block_memory(plan.transitions[0]))
    return plan


def _stability_bounds(
    report: dict[str, Any],
    chain: LabelChain,
    levels: Levels,
    exact: ExactGibbs,
    perturbation: float,
) -> dict[str, paper_bounds.Comparison]:
    of_channel = report["channel"] and report["channel"]["kappa_at_least"]
    kappa = of_channel or report["kappa"]
    source = {"kappa_of": "quantum channel" if of_channel else "label chain"}
    # Misreads are measured from the state that a perfect readout of these levels would give.
    centres = levels.intervals.rounded(exact.energies)
    assert chain.stationary is not None
    faulty = {
        "bound": faulty_readout_bound(kappa, report["xi"], report["xi_prime"]),
        "measured": trace_norm(
            chain.state(chain.stationary) - replace(exact, energies=centres).state
        ),
    }
    return {
        "perturbed_channel": paper_bounds.perturbation_bound(chain, kappa, perturbation) | source,
        "faulty_phase_estimation": faulty | source,
    }


def _plain(value: Any) -> Any:
    """As JSON holds it, with ``None`` for infinity."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
