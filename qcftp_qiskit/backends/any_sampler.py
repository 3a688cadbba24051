"""A backend for any ``BackendV2`` or V2 sampler, which is left as the user made it."""

import math
from functools import partial
from typing import Any

from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2

from qcftp_qiskit.backends import samplers
from qcftp_qiskit.backends.compiler import Compiler, device_compiler
from qcftp_qiskit.backends.layouts.layout import Compiled
from qcftp_qiskit.backends.local import EagerPool, PiecewiseBackend, Pool, Runner, RunnerFactory
from qcftp_qiskit.backends.object_kinds import (
    find_device,
    is_runtime,
    is_runtime_sampler,
    object_name,
)
from qcftp_qiskit.backends.protocol import Backend, BackendRequest, Traits
from qcftp_qiskit.errors import InputError


def from_object(given: Any, request: BackendRequest, pool: Pool) -> Backend | None:
    """Only simulators that we can seed are given the ``pool``."""
    if not isinstance(given, BackendV2 | BaseSamplerV2):
        return None
    name, device = object_name(given), find_device(given)
    runner: RunnerFactory
    if isinstance(given, StatevectorSampler):
        runner = partial(samplers.statevector_runner, given)
        return PiecewiseBackend(Traits(name), Compiler(name, exact=True), runner, pool)

    sampler = BackendSamplerV2(backend=given) if given is device else given
    if is_runtime_sampler(given):
        seeded = partial(samplers.seed_runtime_sampler, sampler)
        # Twirling runs a row of parameters for each randomisation, and rows are seeded 2,113 apart.
        runner = partial(samplers.sampler_runner, seeded, max_shots=2048)
    elif isinstance(sampler, BackendSamplerV2) and "seed_simulator" in sampler.backend.options:
        runner = partial(samplers.sampler_runner, partial(samplers.seed_backend_sampler, sampler))
    else:
        return _unknown(name, sampler, device, request)
    compiler = device_compiler(name, device, request=request)
    return PiecewiseBackend(Traits(name, noisy=True), compiler, runner, pool)


def _unknown(
    name: str, sampler: BaseSamplerV2, device: BackendV2 | None, request: BackendRequest
) -> Backend:
    """A sampler that we cannot seed, and that may be a real device."""
    paid = is_runtime(device, "IBMBackend")

    if request.copies not in ("auto", 1):
        raise InputError(
            f"{name} would run each copy as a job of its own, which saves nothing. Copies are for "
            "IBM's devices and for simulators. Leave out --copies."
        )

    def make_runner(compiled: Compiled, copy: int) -> Runner:
        runner = samplers.sampler_runner(
            lambda _: sampler, compiled, copy, rows_worth_a_call=math.inf
        )
        return runner if paid else samplers.RepetitionCheck(runner)

    traits = Traits(name, noisy=True, queued=paid, paid=paid)
    pool = EagerPool() if paid else Pool()
    return PiecewiseBackend(
        traits, device_compiler(name, device, request=request), make_runner, pool
    )
