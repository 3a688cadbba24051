"""The methods that ``--method`` can name, and the way from a request to a plan or a state."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.errors import BoundsDoNotMeetError, InputError, warn_of
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.request import Request, UserCircuits
from qcftp_qiskit.results.ensemble import GibbsEnsemble
from qcftp_qiskit.samplers.automatic import for_describing, plan_automatically, suits_frames
from qcftp_qiskit.samplers.bounding.method import Bounding
from qcftp_qiskit.samplers.candidates import Candidate
from qcftp_qiskit.samplers.metts.method import Metts
from qcftp_qiskit.samplers.protocol import Method
from qcftp_qiskit.samplers.rejection import Rejection
from qcftp_qiskit.samplers.voter import CoverTime, Voter
from qcftp_qiskit.text import quoted, suggestion

METHODS: dict[str, Method[Any]] = {
    method.name: method for method in (Voter(), Bounding(), Metts(), CoverTime(), Rejection())
}
_MOST_QUBITS_TO_FALL_BACK = 16


def method_named(name: str) -> Method[Any]:
    if name not in METHODS:
        raise InputError(
            f"Unknown method {quoted(name)}{suggestion(name, METHODS)}. Use auto, "
            f"{', '.join(METHODS)}."
        )
    return METHODS[name]


def make_plan(
    request: Request,
    traits: Traits,
    choose: Callable[[Plan, list[Candidate]], Plan] | None = None,
) -> Plan:
    """On a noisy backend, ``choose`` may replace the method's plan by one of its candidates."""
    circuits = UserCircuits.of(request, traits)
    planner = plan_automatically if request.method == "auto" else method_named(request.method).plan
    plan = planner(circuits.request, traits)
    if choose and traits.noisy:
        own = replace(circuits.request, method=plan.method)
        plan = choose(plan, method_named(plan.method).candidates(own, plan))
    plan = circuits.certify(plan)
    if plan.method != Metts.name and request.max_bond is not None:
        note = f"The method {plan.method} ignores --max-bond, which is for --method metts."
        plan = replace(plan, notes=(*plan.notes, note))
    warn_of(plan.notes)
    setup = {"method": plan.method, "channel": "none", "readout": "none", "backend": traits.name}
    notes = (*request.notes, *plan.notes)
    return replace(plan, problem=request.problem, setup=setup | plan.setup, notes=notes)


def prepare(request: Request, seed: int) -> GibbsEnsemble:
    """The thermal state as circuits. With no method named: by Pauli frames, or else amplified."""
    if len(request.problem.betas) > 1:
        raise InputError("A state has one temperature. Give one --beta.")
    request = for_describing(request)
    if request.method != "auto":
        ensemble = method_named(request.method).prepare(request, seed)
    elif suits_frames(request):
        ensemble = _by_frames(request, seed)
    else:
        ensemble = Voter().prepare(request, seed)
    warn_of(note for note in ensemble.notes if note not in request.notes)
    return ensemble


def _by_frames(request: Request, seed: int) -> GibbsEnsemble:
    try:
        return Bounding().prepare(request, seed)
    except BoundsDoNotMeetError:
        if request.problem.num_qubits <= _MOST_QUBITS_TO_FALL_BACK:
            note = "The bounding chains would not meet, so the circuit amplifies a readout instead."
            with suppress(InputError):
                ensemble = Voter().prepare(request, seed)
                return replace(ensemble, notes=(*ensemble.notes, note))
        raise
