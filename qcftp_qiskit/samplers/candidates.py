"""The choice among a method's plans for a noisy device, by the error that each should leave.

It rests on the plans and the calibration alone, so no outcome can sway it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from qcftp_qiskit.backends.protocol import Backend
from qcftp_qiskit.backends.several import members_of
from qcftp_qiskit.circuits.counting import PartCounter, circuit_cost
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.plan import CandidateCost, Plan

_MAX_COMPILED_GATES = 50_000
_QUICKLY_COMPILED_GATES = 2_000
_HOPELESS_FIDELITY = 0.01
"""A candidate is worth no long compilation if the shortest one's faults for each gate would leave
it less. That figure is then its forecast."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """One way to serve a request. It is judged by the first of its plan's ``shown_programs``."""

    name: str
    plan: Callable[[], Plan]
    """It may raise `InputError`, and is then left out."""
    note: str = ""
    """What the user should know if it is taken."""
    allowed: bool = True
    """If not, it is never taken, and only ``qcftp plan`` lists it."""


def choose_plan(
    default: Plan, candidates: Sequence[Candidate], backend: Backend, *, listed: bool
) -> Plan:
    """The allowed candidate whose own and forecast errors together are least.

    The ``default`` stays where there is no calibration. ``listed`` asks for the costs of all.
    """
    if not listed:
        candidates = [each for each in candidates if each.allowed]
    plans = {}
    for candidate in candidates if len(candidates) > 1 else ():
        with suppress(InputError):
            plans[candidate] = candidate.plan()
    if not plans or list(plans.values()) == [default]:
        return default
    costs = _costs(plans, backend)
    allowed = sorted((each for each in costs if each.allowed), key=lambda each: costs[each].error)
    if not allowed:
        return default
    best, *others = allowed
    table = tuple(replace(costs[each], chosen=each is best) for each in plans if each in costs)
    plan = replace(plans[best], candidates=table)
    if plan.programs == default.programs and not others:
        return plan
    rivals = ", ".join(f"{each.name} {costs[each].error:.2g}" for each in others)
    note = (
        f"On {backend.traits.name} the circuit with the least expected error was taken: "
        f"{best.name} {costs[best].error:.2g}{f', against {rivals}' if others else ''}. {best.note}"
    )
    return replace(plan, notes=(*plan.notes, note.strip()))


def _costs(plans: dict[Candidate, Plan], backend: Backend) -> dict[Candidate, CandidateCost]:
    """Of those that fit the device. The shortest allowed one comes first, and may pick a device."""
    counter, costs = PartCounter(), {}
    counts = {each: counter.two_qubit_gates(plan.shown_programs[0]) for each, plan in plans.items()}
    gate_fidelity: float | None = None
    for each in sorted(plans, key=lambda each: (not each.allowed, counts[each])):
        plan, gates = plans[each], counts[each]
        program = plan.shown_programs[0]
        own = min(1.0, max(sum(one.certificate.terms.values()) for one in plan.temperatures))
        hopeless = gate_fidelity is not None and gate_fidelity**gates < _HOPELESS_FIDELITY
        if program.num_gates <= (_QUICKLY_COMPILED_GATES if hopeless else _MAX_COMPILED_GATES):
            try:
                choose_devices(plan, backend)
                forecast = backend.forecast(program)
            except InputError:
                continue
            if forecast is None:
                break
            if gate_fidelity is None:
                gate_fidelity = forecast.fidelity ** (1 / max(gates, 1))
            gates = circuit_cost(backend.circuit(program))["two_qubit_gates"]
            costs[each] = CandidateCost(each.name, own, gates, 1 - forecast.fidelity)
        elif gate_fidelity is not None:
            costs[each] = CandidateCost(each.name, own, gates, 1 - gate_fidelity**gates, True)
    return costs


def choose_devices(plan: Plan, backend: Backend) -> Plan:
    """Show the circuits to ``ibm:least-busy``, and name in the plan the device that it picks."""
    for member in members_of(backend):
        if hasattr(member, "choose"):
            member.choose(plan.shown_programs)
    if backend.traits == plan.traits:
        return plan
    return replace(plan, traits=backend.traits, setup=plan.setup | {"backend": backend.traits.name})
