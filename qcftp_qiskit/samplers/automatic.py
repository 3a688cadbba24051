"""``--method auto``: the voter up to 12 qubits, and beyond that one shot a sample."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.errors import BoundsDoNotMeetError, IncompleteRunError, QcftpError, warn_of
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.postselection import PostselectionPlan
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.samplers.batch_sizes import default_budget
from qcftp_qiskit.samplers.bounding.method import Bounding
from qcftp_qiskit.samplers.metts.method import Metts
from qcftp_qiskit.samplers.postselection import limits
from qcftp_qiskit.samplers.postselection.cost import estimated_shots
from qcftp_qiskit.samplers.postselection.supply import ShotSupply
from qcftp_qiskit.samplers.postselection.temperature_run import ChainRun
from qcftp_qiskit.samplers.protocol import Method
from qcftp_qiskit.samplers.voter import Voter
from qcftp_qiskit.spectrum.commuting import all_commute

_MOST_QUBITS_FOR_THE_VOTER = 12
_TRIAL_SAMPLES = 500
_TRIAL_SHOTS = 300_000
"""At most about a second, with the choice of labels."""
_SAMPLED_BY_METTS = (
    "Sampling would take the metts method here, with one shot of a far shorter circuit for each "
    "sample. What follows is for phase estimation. For that method's, give --method metts."
)


def first_choice(request: Request) -> Method[Any]:
    """The method that ``auto`` tries. Nothing is planned to find it."""
    if request.problem.num_qubits > _MOST_QUBITS_FOR_THE_VOTER and suits_frames(request):
        return Bounding()
    return Voter()


def for_sampling(request: Request) -> Request:
    """With ``metts`` named where ``auto`` samples by it, though it describes the voter."""
    wide = request.problem.num_qubits > _MOST_QUBITS_FOR_THE_VOTER
    left_open = request.method == "auto" and not _reads_energies(request)
    if wide and left_open and not all_commute(request.problem.hamiltonian):
        return replace(request, method=Metts.name)
    return request


def for_describing(request: Request) -> Request:
    """For what runs nothing. It says at once if sampling would take another method."""
    if for_sampling(request) is request:
        return request
    warn_of([_SAMPLED_BY_METTS])
    return replace(request, notes=(_SAMPLED_BY_METTS, *request.notes))


def suits_frames(request: Request) -> bool:
    """Whether the terms commute, and no option belongs to a method that reads energies."""
    problem = request.problem
    unrestricted = problem.particles is None and not _reads_energies(request)
    return unrestricted and all_commute(problem.hamiltonian)


def _reads_energies(request: Request) -> bool:
    return bool(request.tuned or request.plain or request.amplify)


def plan_automatically(request: Request, traits: Traits) -> Plan:
    """The choice uses random numbers of its own, so it cannot favour any samples."""
    method = first_choice(request)
    try:
        plan: Plan = method.plan(replace(request, method=method.name), traits)
    except BoundsDoNotMeetError as error:
        return _fall_back(replace(request, method=Voter.name), traits, error)
    return plan


def _fall_back(request: Request, traits: Traits, error: BoundsDoNotMeetError) -> Plan:
    """The voter's plan with a note of its cost, if it should fit the default budget."""
    if request.problem.num_qubits > limits.MAX_REGISTER_BITS:
        raise error
    try:
        plan = replace(Voter().plan(request, traits), fallback=True)
        estimate = sum((estimated_shots(plan) or {}).values())
        shots = estimate and (_shots_by_pilot(plan) or estimate)
    except QcftpError:
        raise error from None
    if not 0 < shots <= default_budget(traits):
        raise BoundsDoNotMeetError(f"{error}{limits.fewer_shots_advice(plan)}") from None
    cost = "and --method rejection would take fewer."
    if not traits.paid:
        cost = limits.time_and_advice(plan, shots / estimate)
    note = (
        "The bounding chains would not meet at this temperature, so the voter runs instead. "
        f"It needs about {shots:.1g} shots, {cost}"
    )
    return replace(plan, notes=(*plan.notes, note))


def _shots_by_pilot(plan: PostselectionPlan) -> float | None:
    """What the voter would forecast after a noiseless pilot. ``None`` if that is itself slow."""
    short = replace(plan, samples=min(_TRIAL_SAMPLES, plan.samples), traits=ExactAer.traits)
    simulator = ExactAer()
    simulator.prepare(short.programs)
    loop = Voter().open_loop(short, simulator, seed=0, max_shots=_TRIAL_SHOTS)
    supply = ShotSupply(short, loop)
    with suppress(IncompleteRunError):
        runs = [ChainRun(short, loop, *each, Voter.engine) for each in supply.run_pilots().items()]
        shots = sum(supply.forecast(runs, ahead=True).values())
        return loop.shots + shots * plan.samples / short.samples
    return None
