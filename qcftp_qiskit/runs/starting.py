"""A job's run: in memory, in a new run directory, or on from a stored one."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

import psutil

from qcftp_qiskit.advice import phrased
from qcftp_qiskit.backends.protocol import Backend
from qcftp_qiskit.backends.resolve import resolve_backend
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.runs import running
from qcftp_qiskit.runs.directory import holds_run, locate
from qcftp_qiskit.samplers.automatic import first_choice, for_describing, for_sampling
from qcftp_qiskit.samplers.candidates import Candidate, choose_devices, choose_plan
from qcftp_qiskit.samplers.forecast import noise_warning
from qcftp_qiskit.samplers.loop import Callback, SampleStream
from qcftp_qiskit.samplers.registry import make_plan, method_named

_BYTES_PER_SAMPLE = 16

Confirm = Callable[[Plan, Backend], int]
"""Asks the user whether to spend device time on a plan, and returns the budget that they allow."""


def run_job(job: Job, callback: Callback | None, confirm: Confirm | None = None) -> SampleStream:
    folder = None if job.run_dir is None else locate(job.run_dir)
    if folder is not None and holds_run(folder):
        return (yield from running.repeat(folder, job, callback))
    with closing(resolve_backend(job.backend)) as backend:
        plan = _runnable_plan(job, backend)
        max_shots = job.max_shots
        unconfirmed = backend.traits.paid and max_shots is None
        # A confirmation shows all the plan's warnings by itself.
        if not (unconfirmed and confirm) and (warning := noise_warning(plan, backend)):
            logging.getLogger("qcftp_qiskit").warning("%s", phrased(warning))
        if unconfirmed:
            if confirm is None:
                raise InputError(
                    f"{backend.traits.name} is a real device. See what the run costs with "
                    "plan_gibbs or qcftp plan, and allow it with --max-shots."
                )
            max_shots = confirm(plan, backend)
        if folder is not None or backend.traits.paid:
            allowed = {**job.options, "max_shots": max_shots}
            return (yield from running.start(folder, plan, backend, allowed, job.seed, callback))
        loop = method_named(plan.method).open_loop(
            plan,
            backend,
            seed=job.seed,
            max_shots=max_shots,
            budgeted=max_shots is not None,
            callback=callback,
        )
        return (yield from loop.stream())


@contextmanager
def planned(job: Job, *, standalone: bool = False) -> Iterator[tuple[Plan, Backend]]:
    """A plan that is not run. ``standalone`` circuits are for the user to run without us."""
    with closing(resolve_backend(replace(job.backend, standalone=standalone))) as backend:
        listing = partial(choose_plan, backend=backend, listed=True)
        choose = partial(_as_a_run_chooses, job) if standalone else listing
        plan = make_plan(for_describing(job.request), backend.traits, choose)
        yield choose_devices(plan, backend), backend


def _as_a_run_chooses(job: Job, default: Plan, candidates: list[Candidate]) -> Plan:
    """Standalone circuits have other forecasts, which might favour another candidate."""
    if not candidates:
        return default
    with closing(resolve_backend(job.backend)) as backend:
        return choose_plan(default, candidates, backend, listed=False)


def _runnable_plan(job: Job, backend: Backend) -> Plan:
    """The plan, once it is known that the job fits the memory and the backend."""
    request = for_sampling(job.request)
    each = _BYTES_PER_SAMPLE + request.problem.num_qubits // 4
    if request.samples * len(request.problem.betas) * each > psutil.virtual_memory().total:
        raise InputError(
            f"{request.samples:,} samples are too many for memory. Ask for fewer --samples."
        )
    asked = first_choice(request) if request.method == "auto" else method_named(request.method)
    choose = partial(choose_plan, backend=backend, listed=False)
    plan = make_plan(asked.within_memory(request, backend), backend.traits, choose)
    plan = choose_devices(plan, backend)
    method = method_named(plan.method)
    method.require_runnable(plan)
    method.check_cost(plan, backend, budgeted=job.max_shots is not None)
    backend.prepare(plan.programs)
    return plan
