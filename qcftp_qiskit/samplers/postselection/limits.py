"""What is too large or too slow for post-selection, and what to advise instead.

Advice names another method only if that would accept the same job.
"""

import logging
from collections import defaultdict
from dataclasses import replace
from functools import partial

from qcftp_qiskit.advice import phrased
from qcftp_qiskit.backends.exact.backend import (
    ExactAer,
    needs_matrices,
    require_memory,
    simulation_memory,
)
from qcftp_qiskit.backends.exact.blocks import WORKING_BITS
from qcftp_qiskit.backends.exact.stabilizer import is_clifford
from qcftp_qiskit.backends.fake.backend import simulation_seconds
from qcftp_qiskit.backends.instructions import active_qubits
from qcftp_qiskit.backends.memory import array_memory, usable_memory
from qcftp_qiskit.backends.protocol import Backend
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import InputError, StallError
from qcftp_qiskit.planning.amplification import can_flag
from qcftp_qiskit.planning.channels.own import OwnChannel
from qcftp_qiskit.planning.outcome_energies import SyndromeEnergies
from qcftp_qiskit.planning.postselection import REPEAT_SHOTS, PostselectionPlan
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.samplers.batch_sizes import default_budget
from qcftp_qiskit.samplers.postselection.cost import estimated_shots
from qcftp_qiskit.samplers.postselection.temperature_run import TemperatureRun
from qcftp_qiskit.samplers.protocol import Method
from qcftp_qiskit.samplers.simulated_cost import (
    check_simulation_cost,
    refuse_if_too_long,
    shot_seconds,
)
from qcftp_qiskit.spectrum.commuting import all_commute

MAX_REGISTER_BITS = 62
_MAX_SIMULATED_QUBITS = 14
_MOST_QUBITS_SURE_OF_METTS = 12
_SLOW_SECONDS = 60
_LOOSE_TOLERANCE = 0.03
# Rough speeds of one core.
_DRAWN_SHOTS_PER_SECOND = 5e6
_KEPT_SHOTS_PER_SECOND = 1.5e6
_CLIFFORD_SHOTS_PER_SECOND = 2e4
_MATRIX_TERMS_PER_SECOND = 1e9
_SUMMED_TERMS_PER_SECOND = 3e8
_METTS_SAMPLES_PER_SECOND = 1e3

_PLAN = " For what the job would cost on a device, use plan_gibbs or qcftp plan."


class PostselectionLimits(Method[PostselectionPlan]):
    """The part of `Postselection` that answers for memory, cost and noise."""

    def within_memory(self, request: Request, backend: Backend) -> Request:
        """The same request, whose planning stops at a phase register too large to simulate."""
        size, on_aer = request.problem.num_qubits, isinstance(backend, ExactAer)
        hopeless = on_aer and array_memory(2 * size + WORKING_BITS) > usable_memory()
        too_wide = hopeless or (size > _MAX_SIMULATED_QUBITS and not backend.traits.paid)
        if too_wide and not all_commute(request.problem.hamiltonian):
            raise InputError(
                f"The job is too large for memory: simulating {size:,} qubits whose terms do not "
                f"commute takes matrices of 4^{size} entries. About 10 qubits are practical."
                f"{one_shot_advice(request)}{_PLAN}"
            )
        if request.measurement.povm is None:
            require_narrow(size, request)
        if not on_aer:
            return request
        readout = replace(request.readout, require_room=partial(_require_room, request))
        return replace(request, readout=readout)

    def require_runnable(self, plan: PostselectionPlan) -> None:
        require_narrow(max(max(each.registers.values()) for each in plan.programs), plan)

    def check_cost(self, plan: PostselectionPlan, backend: Backend, *, budgeted: bool) -> None:
        """Refuse a simulation that is too large, or warn of a slow one."""
        if backend.traits.paid:
            return
        if isinstance(backend, ExactAer):
            # Its own check, with what the plan knows of a way out.
            for program in plan.programs:
                if (needed := simulation_memory(program)) > usable_memory():
                    require_memory(program, needed, one_shot_advice(plan) or _PLAN)
        if plan.traits.shot_by_shot and not budgeted:
            check_simulation_cost(self, plan, one_shot_advice(plan))
        if plan.traits.name.startswith("fake:"):
            _check_fake_device_time(plan, backend, budgeted=budgeted)
        warn_if_slow(plan)

    def estimated_shots(self, plan: PostselectionPlan) -> dict[Program, float] | None:
        return estimated_shots(plan)

    def noise_advice(self, plan: PostselectionPlan, cause: str) -> str:
        advice = []
        if plan.problem.particles is None and not all_commute(plan.hamiltonian):
            advice.append("--method metts, whose circuits read no energy and are far shallower")
        if plan.amplify:
            advice.append("leaving out --amplify")
        if plan.transitions:
            advice.append("--method rejection, which runs one readout in a shot and not two")
        if "evolution" in plan.temperatures[0].certificate.terms:
            if plan.problem.tolerance < _LOOSE_TOLERANCE:
                advice.append(f"a looser --tolerance, such as {_LOOSE_TOLERANCE}")
            if "dense" not in plan.setup["readout"] and not plan.candidates:
                advice.append("--evolution dense, on a few qubits")
        helps = "; ".join([*advice, "fewer qubits"])
        return f"Noise would swamp the result: {cause}. What would help: {helps}."


def _require_room(request: Request, phase_qubits: int, smaller_register: str) -> None:
    size = request.problem.num_qubits
    needed = array_memory(2 * size + phase_qubits)
    if needed <= usable_memory():
        return
    could_fit = array_memory(2 * size + WORKING_BITS) <= usable_memory()
    helps = f", or {smaller_register}" if smaller_register and could_fit else ""
    raise InputError(
        f"The job is too large for memory: simulating {size} system qubits with {phase_qubits} "
        f"phase qubits needs {needed / 1e9:.3g} GB or more, and {usable_memory() / 1e9:.3g} GB "
        f"may be used. Take fewer qubits{helps}.{one_shot_advice(request)}{_PLAN}"
    )


def require_narrow(bits: int, job: Request | PostselectionPlan) -> None:
    """An outcome of so many bits must fit one integer."""
    if bits > MAX_REGISTER_BITS:
        method = "voter" if job.method == "auto" else job.method
        raise InputError(
            f"The job is too large: an outcome has {bits} bits, and the method {method} is limited "
            f"to {MAX_REGISTER_BITS}. Take fewer qubits.{one_shot_advice(job)}"
        )


def _check_fake_device_time(plan: PostselectionPlan, backend: Backend, *, budgeted: bool) -> None:
    """Warn or refuse by the circuits as laid out, which may be far wider than their stages."""
    backend.prepare(plan.programs)
    shots = defaultdict[str, float](float, repeat=REPEAT_SHOTS)
    for program, count in (estimated_shots(plan) or {}).items():
        shots[program.name] += count
    times = {
        each: simulation_seconds(each, backend.circuit(each), found.copies, shots[each.name])
        for each in plan.shown_programs
        if (found := backend.forecast(each))
    }
    seconds = sum(times.values())
    if not budgeted:
        refuse_if_too_long(seconds, one_shot_advice(plan))
    if seconds >= _SLOW_SECONDS:
        slowest = max(times, key=times.__getitem__)
        width = len(active_qubits(backend.circuit(slowest)))
        message = (
            f"This run will be slow: {_duration(seconds)} on one core. The slowest part is to "
            f"simulate the noise of the {slowest.name} circuit on {width} qubits. Fewer qubits, "
            f"fewer phase qubits or fewer --copies would shorten it.{one_shot_advice(plan)}"
        )
        logging.getLogger("qcftp_qiskit").warning(phrased(message))


def warn_if_slow(plan: PostselectionPlan) -> None:
    """It costs no shot. A plan that ``auto`` fell back on has said as much in a note."""
    if not plan.fallback and estimated_seconds(plan) >= _SLOW_SECONDS:
        message = f"This run will be slow: {time_and_advice(plan)}"
        logging.getLogger("qcftp_qiskit").warning(phrased(message))


def time_and_advice(plan: PostselectionPlan, factor: float = 1) -> str:
    """How long ``factor`` times the estimated shots take to simulate, and what is faster."""
    seconds = factor * estimated_seconds(plan)
    return f"{_duration(seconds)} on one core. {_faster(plan, seconds)}"


def _duration(seconds: float) -> str:
    unit, length = "second", 1
    if seconds > 90:
        unit, length = ("hour", 3600) if seconds > 5400 else ("minute", 60)
    count = max(float(f"{seconds / length:.2g}"), 1)
    return f"roughly {count:,g} {unit}{'s' * (count != 1)}"


def estimated_seconds(plan: PostselectionPlan) -> float:
    """Of one core, to simulate the plan. 0 if its shots are not known."""
    shots = estimated_shots(plan)
    if shots is None:
        return 0.0
    total, traits = sum(shots.values()), plan.traits
    if traits.shot_by_shot and not plan.amplify and all(map(is_clifford, plan.programs)):
        return total / _CLIFFORD_SHOTS_PER_SECOND
    # A noisy device's outcomes may come from one density matrix, which only its layout shows.
    if traits.shot_by_shot and not traits.noisy:
        return sum(count * shot_seconds(each) for each, count in shots.items())
    readings = 2 ** len(plan.bases.programs[0].stages[0].measured)
    matrices = any(map(needs_matrices, plan.programs)) * readings * 8.0 ** min(plan.num_qubits, 50)
    kept = plan.samples * len(plan.temperatures) * len(plan.bases.programs)
    # With no table of the readings' energies, each shot's is summed term by term.
    terms = len(plan.energies.energy.masks) if isinstance(plan.energies, SyndromeEnergies) else 0
    return (
        total / _DRAWN_SHOTS_PER_SECOND
        + total * terms / _SUMMED_TERMS_PER_SECOND
        + kept / _KEPT_SHOTS_PER_SECOND
        + matrices / _MATRIX_TERMS_PER_SECOND
    )


def _faster(plan: PostselectionPlan, seconds: float) -> str:
    """The best way to shorten a run of so many seconds."""
    if not plan.one_label_per_level or plan.plain:
        times, advice = _seconds_of_other_methods(plan), one_shot_advice(plan)
        if "metts" in advice and plan.samples / _METTS_SAMPLES_PER_SECOND > seconds:
            advice = ""
        if times[best := min(times, key=times.__getitem__)] < seconds / 2:
            return f"{best} would be about {seconds / times[best]:,.0f} times faster.{advice}"
        if advice:
            return advice.strip()
    if plan.traits.shot_by_shot and not plan.traits.noisy:
        return "--backend aer simulates each circuit only once."
    return "Fewer qubits, fewer --samples or a looser --tolerance would shorten it."


def _seconds_of_other_methods(plan: PostselectionPlan) -> dict[str, float]:
    """For each method that can do the same job, by the flags that ask for it."""
    rejection = replace(plan.as_rejection(), amplify=False)
    times = {"--method rejection": estimated_seconds(rejection)}
    if can_flag(plan.bases.programs[0].stages[0]) and not plan.traits.noisy:
        times["--method rejection --amplify"] = estimated_seconds(replace(rejection, amplify=True))
    return times


def one_shot_advice(job: Request | PostselectionPlan) -> str:
    """The method that takes one shot a sample, as a sentence with a space before it, or nothing."""
    if isinstance(job, Request):
        unsuited = isinstance(job.channel, OwnChannel)
    else:
        unsuited = job.fallback or _has_own_channel(job) or job.samples > default_budget(job.traits)
    if unsuited:
        return ""
    problem, without = job.problem, ", and leave out --amplify" if job.amplify else ""
    if problem.particles is None and all_commute(problem.hamiltonian):
        return f" The terms commute, so for one shot a sample use --method bounding{without}."
    if problem.num_qubits <= _MOST_QUBITS_SURE_OF_METTS:
        return f" For one shot a sample use --method metts{without}."
    return f" Unless the state is too entangled across a line, use --method metts{without}."


def fewer_shots_advice(plan: PostselectionPlan) -> str:
    """The same, after rejection if that is forecast to fit the default budget."""
    shots = plan.transitions and not _has_own_channel(plan) and estimated_shots(plan.as_rejection())
    fits = shots and sum(shots.values()) < default_budget(plan.traits) / 2
    return (" With --method rejection the job would fit." if fits else "") + one_shot_advice(plan)


def explain_stall(error: StallError, run: TemperatureRun) -> StallError:
    """The engine's error, with the energies that its labels stand for and a way out."""
    energies = ", ".join(f"{edge + run.plan.constant:.4g}" for edge in run.labels.edges[:12])
    advice = "--method rejection needs no chain."
    if _has_own_channel(run.plan):
        advice = "For the Gibbs state itself, leave out --channel."
    return StallError(
        f"At β = {run.temperature.beta:g}: {error} The labels begin at the energies {energies}. "
        + advice
    )


def _has_own_channel(plan: PostselectionPlan) -> bool:
    """No other method finds the stationary state of the user's channel."""
    return plan.setup["channel"] == OwnChannel.name
