"""What a plan will cost in shots, gates and device time, without submitting anything."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from qcftp_qiskit.backends.ibm.spending import JobForecast, JobRules
from qcftp_qiskit.backends.protocol import Backend, Batch, DeviceForecast
from qcftp_qiskit.backends.rows import Rows
from qcftp_qiskit.backends.several import SeveralBackends, members_of
from qcftp_qiskit.circuits.counting import MAX_COSTED_GATES, PartCounter, circuit_cost
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.samplers.batch_sizes import BatchSizes
from qcftp_qiskit.samplers.postselection.cost import AmplificationGain
from qcftp_qiskit.samplers.registry import method_named
from qcftp_qiskit.samplers.simulated_cost import Round, ShotForecast, as_on_device, forecast_shots

MAX_BUILT_GATES = 3_000_000
_MAX_TRANSPILED_GATES = 500_000
_LEAST_FIDELITY = 0.5
_MAX_TYPICAL_ROWS, _MAX_TYPICAL_ANGLES = 2**14, 2**22


def describe_plan(plan: Plan, backend: Backend) -> dict[str, Any]:
    """The document that ``qcftp plan --json`` prints."""
    counter, shown = PartCounter(), plan.shown_programs
    limit = _MAX_TRANSPILED_GATES if plan.traits.noisy else MAX_COSTED_GATES
    built = [each for each in shown if each.num_gates <= limit]
    counted = [each.name for each in shown if each not in built]
    costs: dict[Program, dict[str, Any]] = {
        each: dict(circuit_cost(backend.circuit(each)) if each in built else counter.cost(each))
        for each in shown
    }
    devices = {each: found for each in built if (found := backend.forecast(each))}
    for program, found in devices.items():
        costs[program] |= {"fidelity": found.fidelity} | _placement(found)
    fidelity = min((each.fidelity for each in devices.values()), default=None)

    forecast = forecast_shots(method_named(plan.method), plan)
    shots = _in_shown_programs(forecast.shots, shown, counter) if forecast else {}
    gates = math.fsum(count * costs[each]["two_qubit_gates"] for each, count in shots.items())
    total, seconds, use = round(forecast.total) if forecast else None, None, None
    if forecast and all(each in devices for each in shots):
        seconds = math.fsum(count * devices[each].seconds_per_shot for each, count in shots.items())
        rounds = [_in_shown_programs(asked, shown) for asked in forecast.rounds]
        if use := device_use(plan, rounds, backend):
            total, seconds = use.shots, use.seconds
    gain = AmplificationGain.of(plan, counter)
    document = {
        "num_qubits": plan.num_qubits,
        "betas": [temperature.beta for temperature in plan.temperatures],
        "samples": plan.samples,
        "setup": plan.setup,
        "phase_qubits": plan.phase_qubits,
        "certificate": loosest_certificate(plan),
        "circuits": {each.name: cost for each, cost in costs.items()},
        "counted": counted,
        "shots": total,
        "shots_per_sample": total and total / plan.samples,
        "two_qubit_gates_per_sample": gates / plan.samples if forecast else None,
        "forecast": forecast and forecast.source,
        "amplification": gain and gain.to_dict(_gate_error(devices, costs)),
        "device_seconds": seconds,
        "jobs": use and use.jobs,
        "fidelity": fidelity,
        **_device_keys(plan, devices),
        "candidates": list(map(asdict, plan.candidates)),
        "notes": list(plan.notes),
    }
    warnings = [*_warnings(plan, backend, forecast), *(use.warnings if use else ())]
    return document | {"warnings": warnings}


def loosest_certificate(plan: Plan) -> dict[str, Any]:
    certificates = (temperature.certificate for temperature in plan.temperatures)
    return max(certificates, key=lambda each: sum(each.terms.values())).to_dict()


def require_buildable(program: Program) -> None:
    if program.num_gates > MAX_BUILT_GATES:
        raise InputError(
            f"The {program.name} circuit has about {program.num_gates:,} gates, too many to write "
            "out. Loosen --tolerance, lower --beta or take fewer qubits. qcftp depth counts its "
            "gates."
        )


def _in_shown_programs(
    shots: Round, shown: list[Program], counter: PartCounter | None = None
) -> dict[Program, float]:
    """A program that is made during the run counts as the shown one that is most like it.

    With a ``counter``, its shots count in proportion to its gates.
    """
    totals: dict[Program, float] = {}
    for program, count in shots.items():
        like = program
        if program not in shown:
            like = max(
                shown,
                key=lambda each: (
                    each.registers.keys() == program.registers.keys(),
                    each.stages[1:] == program.stages[1:],
                ),
            )
        if like is not program and counter is not None:
            count *= counter.two_qubit_gates(program) / max(counter.two_qubit_gates(like), 1)
        totals[like] = totals.get(like, 0) + count
    return totals


def _gate_error(
    devices: dict[Program, DeviceForecast], costs: dict[Program, dict[str, Any]]
) -> float | None:
    """All of a shot's faults, shared among its two-qubit gates."""
    errors = [
        -math.log(max(found.fidelity, 1e-300)) / max(costs[each]["two_qubit_gates"], 1)
        for each, found in devices.items()
    ]
    return max(errors, default=None)


def _placement(found: DeviceForecast) -> dict[str, Any]:
    return {"copies": found.copies, "physical_qubits": list(map(list, found.physical_qubits))}


def _device_keys(plan: Plan, devices: dict[Program, DeviceForecast]) -> dict[str, Any]:
    keys: dict[str, Any] = dict.fromkeys(("copies", "physical_qubits", "repeat_disagreement"))
    repeat = next((each for each in devices if each.name == "repeat"), None)
    if sampling := [found for each, found in devices.items() if each is not repeat]:
        keys |= _placement(min(sampling, key=lambda found: found.fidelity))
    if repeat in devices and plan.setup["readout"].startswith("exact"):
        keys["repeat_disagreement"] = 1 - devices[repeat].fidelity
    return keys


def _warnings(plan: Plan, backend: Backend, forecast: ShotForecast | None) -> list[str]:
    warnings = list(filter(None, [noise_warning(plan, backend)]))
    if forecast is None:
        warnings.append(
            "The shots cannot be forecast: the job is too large for a trial on the simulator. "
            "Their number grows exponentially with the qubits in general."
        )
    elif forecast.source == "estimate":
        rough = plan.setup["channel"] != "none"
        warnings.append(
            "The job is too large for a trial on the simulator, so its shots are an estimate from "
            "the partition function" + rough * " and a rule of thumb for the chain's depth" + "."
        )
    return warnings


def noise_warning(plan: Plan, backend: Backend) -> str | None:
    """What to say before a run, if most of the shots that feed its samples will have a fault."""
    if not plan.traits.noisy:
        return None
    program = plan.shown_programs[0]
    if program.num_gates > _MAX_TRANSPILED_GATES:
        cause = (
            f"the {program.name} circuit has over {_MAX_TRANSPILED_GATES:,} gates. It was counted "
            "on all-to-all qubits, not transpiled"
        )
    elif (forecast := backend.forecast(program)) and forecast.fidelity < _LEAST_FIDELITY:
        cause = f"a shot runs without a fault with probability {forecast.fidelity:.2g}"
    else:
        return None
    return method_named(plan.method).noise_advice(plan, cause)


@dataclass(frozen=True)
class DeviceUse:
    jobs: int
    seconds: float
    """As billed, with each job's overhead."""
    shots: int
    """With padding, as a budget counts them."""
    warnings: tuple[str, ...] = ()


def device_use(plan: Plan, rounds: Sequence[Round], backend: Backend) -> DeviceUse | None:
    """``None`` unless the backend has one of IBM's devices, or a fake of one."""
    devices = [
        each for each in members_of(backend) if each.traits.name.startswith(("ibm:", "fake:"))
    ]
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
