"""The device that a plan runs on, and the jobs and billed time that it takes there."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from qcftp_qiskit.backends.ibm.spending import JobForecast, JobRules
from qcftp_qiskit.backends.protocol import Backend, Batch
from qcftp_qiskit.backends.rows import Rows
from qcftp_qiskit.backends.several import SeveralBackends
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.samplers.batch_sizes import BatchSizes

PlanT = TypeVar("PlanT", bound=Plan)
Round = Mapping[Program, float]
"""The shots of each program that are asked for at once."""

_MAX_TYPICAL_ROWS, _MAX_TYPICAL_ANGLES = 2**14, 2**22


@dataclass(frozen=True)
class DeviceUse:
    jobs: int
    seconds: float
    """As billed, with each job's overhead."""
    shots: int
    """With padding, as a budget counts them."""
    warnings: tuple[str, ...] = ()


def choose_devices(plan: PlanT, backend: Backend) -> PlanT:
    """Show the circuits to ``ibm:least-busy``, and name in the plan the device that it picks."""
    for member in _members(backend):
        if hasattr(member, "choose"):
            member.choose(plan.shown_programs)
    if backend.traits == plan.traits:
        return plan
    return replace(plan, traits=backend.traits, setup=plan.setup | {"backend": backend.traits.name})


def as_on_device(plan: PlanT) -> PlanT:
    """The plan to simulate. That of a fake device asks for the rounds that the real one would."""
    is_fake = any(name.startswith("fake:") for name in plan.traits.name.split(" + "))
    return replace(plan, traits=replace(plan.traits, queued=True)) if is_fake else plan


def device_use(plan: Plan, rounds: Sequence[Round], backend: Backend) -> DeviceUse | None:
    """``None`` unless the backend has one of IBM's devices, or a fake of one."""
    devices = [each for each in _members(backend) if each.traits.name.startswith(("ibm:", "fake:"))]
    if not devices:
        return None
    sizes = BatchSizes(as_on_device(plan).traits, np.random.SeedSequence(0), plan.format_version)
    rules = {each: getattr(each, "job_rules", JobRules)() for each in devices}
    forecast, shots = JobForecast(), 0.0
    for asked in rounds:
        loads: dict[Any, list[tuple[Rows, float]]] = defaultdict(list)
        for program, count in asked.items():
            batch = _typical_batch(program, count, sizes)
            shares = backend.shares(batch) if isinstance(backend, SeveralBackends) else None
            for member, share in shares or [(backend, batch)]:
                rows = member.rows(share) if member in devices else None  # type: ignore[attr-defined]
                shots += (share.shots if rows is None else rows.spent) * count / batch.shots
                if rows is not None:
                    loads[member].append((rows, count / batch.shots))
        for device, load in loads.items():
            forecast.add_round(device.traits.name, rules[device], load)
    return DeviceUse(forecast.jobs, forecast.seconds, round(shots), tuple(forecast.warnings()))


def _members(backend: Backend) -> Sequence[Backend]:
    return backend.members if isinstance(backend, SeveralBackends) else [backend]


def _typical_batch(program: Program, shots: float, sizes: BatchSizes) -> Batch:
    """Per-shot rows are random. Rows that repeat would be shared, and pad more."""
    batch = Batch(0, program, sizes.batch_size(shots), seed=0)
    if not program.is_per_shot:
        return batch
    rng, width = np.random.default_rng(0), len(program.parameters)
    size = min(math.ceil(shots), _MAX_TYPICAL_ROWS)
    if not program.real_angles:
        return replace(batch, shots=size, rows=rng.integers(2, size=(size, width), dtype=bool))
    size = min(size, math.ceil(_MAX_TYPICAL_ANGLES / width))
    return replace(batch, shots=size, rows=rng.uniform(-np.pi, np.pi, (size, width)))
