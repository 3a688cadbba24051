"""The size of a plan's circuits, part by part, on three kinds of device, and a sample's cost."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager

from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.circuits.amplification import AmplifiedReadout, unamplified
from qcftp_qiskit.circuits.assembly import assemble
from qcftp_qiskit.circuits.counting import (
    MAX_COSTED_GATES,
    PartCounter,
    circuit_cost,
    count_qubits,
    t_counts,
)
from qcftp_qiskit.circuits.lowering import BASIS_GATES, lower
from qcftp_qiskit.circuits.program import END, Program, Stage, channel_stage
from qcftp_qiskit.errors import InputError, StallError
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.request import Request, UserCircuits
from qcftp_qiskit.samplers.forecast import loosest_certificate
from qcftp_qiskit.samplers.registry import METHODS, method_named
from qcftp_qiskit.samplers.simulated_cost import forecast_shots

TOPOLOGIES = ("all-to-all", "heavy-hex", "square")
_MAX_ROUTED_QUBITS = 1200
"""The router holds the distances between all pairs of a device's qubits."""
_SAMPLE_GATES = 30_000
_SCALED = ("depth", "two_qubit_gates", "two_qubit_depth")
_SIMULATED_SHOTS = 2_000_000
_SYNTHESISED_ANGLES = 12
"""Both keep a comparison of many plans quick."""

Cost = dict[str, int]


def depth_report(plan: Plan, topologies: Sequence[str], tolerance: float) -> dict[str, Any]:
    """Of the document that ``qcftp depth --json`` prints, all that is about one shot."""
    if unknown := [name for name in topologies if name not in TOPOLOGIES]:
        raise InputError(f"Unknown topology {unknown[0]!r}. Use {', '.join(TOPOLOGIES)}.")
    pieces, counter = _pieces(plan), PartCounter()
    t_gates = t_counts(pieces.values(), tolerance, counter)
    built = {
        name: lower(assemble(program, reuse=True))
        for name, program in pieces.items()
        if program.num_gates <= MAX_COSTED_GATES
    }
    counted = {name: counter.cost(program) for name, program in pieces.items() if name not in built}
    sample = _sample(pieces[list(counted)[-1]]) if counted else None
    routed = [each for each in (*built.values(), sample) if each and each.num_nonlocal_gates()]
    widest = max((each.num_qubits for each in routed), default=0)
    remarks, tables = [], {}
    if counted:
        remarks.append(
            f"Too long to write out, and so counted from repeated parts: {', '.join(counted)}. On "
            "a lattice of qubits their figures are estimates, scaled from a first stretch."
        )
    for topology in topologies:
        if topology != "all-to-all" and widest > _MAX_ROUTED_QUBITS:
            remarks.append(
                f"No {topology} figures: over {_MAX_ROUTED_QUBITS} qubits are not routed."
            )
            continue
        costs = {name: circuit_cost(_routed(circuit, topology)) for name, circuit in built.items()}
        if sample is not None:
            costs |= _scaled(counted, circuit_cost(sample), circuit_cost(_routed(sample, topology)))
        tables[topology] = {
            name: costs[name] | {"t_count": t_gates[program]} for name, program in pieces.items()
        }
    return {
        "num_qubits": plan.num_qubits,
        "setup": plan.setup,
        "phase_qubits": plan.phase_qubits,
        "certificate": loosest_certificate(plan),
        "topologies": tables,
        "counted": list(counted),
        "notes": list(plan.notes),
        "warnings": remarks,
    }


def _pieces(plan: Plan) -> dict[str, Program]:
    """The parts of a shot, then whole shots. Of a sweep, those of one temperature."""
    shown = plan.shown_programs
    harvest = next(each for each in shown if each.name == plan.bases.programs[0].name)
    plain = unamplified(harvest)

    def alone(stages: Sequence[Stage]) -> Program:
        size = max([plan.num_qubits, *(len(stage.system) for stage in stages)])
        return Program("piece", size, tuple(stages), mixed=False)

    readouts = [stage for stage in plain.stages if stage.role == "readout"]
    pieces = {"preparation": replace(plain, stages=() if readouts else plain.stages[:-1])}
    if readouts:
        pieces["readout"] = alone(readouts)
    if isinstance(first := harvest.stages[0], AmplifiedReadout):
        one_pass = first.one_pass
        start = Stage("preparation", first.system, one_pass.flag + 2 - plan.num_qubits, ())
        pieces["preparation"] = alone([one_pass.preparation])
        pieces["round"] = alone([replace(start, parts=one_pass.grover_round)])
    transitions = [each for each in shown if END in each.registers and each.name != "repeat"]
    for transition in transitions[:1]:
        pieces["channel"] = alone(transition.stages[1:-1])
        if (coin := transition.coin) is not None:
            pieces["accept"] = alone([channel_stage(coin, range(coin.num_qubits))])
        pieces["transition"] = transition
    return pieces | {"harvest": harvest}


def _sample(program: Program) -> QuantumCircuit:
    """The beginning of the program's longest stage."""
    stage = max(program.stages, key=lambda stage: stage.num_gates)
    sample = QuantumCircuit(stage.num_qubits)
    for part in stage.parts:
        for _ in range(part.repetitions):
            sample.compose(part.circuit, part.qubits, inplace=True)
            if len(sample) >= _SAMPLE_GATES:
                del sample.data[_SAMPLE_GATES:]
                return lower(sample)
    return lower(sample)


def _scaled(costs: dict[str, Cost], before: Cost, after: Cost) -> dict[str, Cost]:
    return {
        name: cost | {key: cost[key] * after[key] // before[key] for key in _SCALED if before[key]}
        for name, cost in costs.items()
    }


def _routed(circuit: QuantumCircuit, topology: str) -> QuantumCircuit:
    if topology == "all-to-all" or not circuit.num_nonlocal_gates():
        return circuit
    if topology == "square":
        side = math.isqrt(2 * circuit.num_qubits) + 2
        device = CouplingMap.from_grid(side, side)
    else:
        # The lattice of an odd distance d has about 2.5·d² qubits.
        device = CouplingMap.from_heavy_hex((math.isqrt(circuit.num_qubits) + 2) | 1)
    return generate_preset_pass_manager(
        1, basis_gates=list(BASIS_GATES), coupling_map=device, seed_transpiler=0
    ).run(circuit)


def sample_cost(plan: Plan, counter: PartCounter | None = None) -> dict[str, Any] | None:
    """On all-to-all qubits, with pilots and every basis. ``None`` if the shots are not known."""
    try:
        forecast = forecast_shots(method_named(plan.method), plan, budget=_SIMULATED_SHOTS)
    except StallError:
        return None
    if forecast is None:
        return None
    counter, shots = counter or PartCounter(), forecast.shots
    t_gates = t_counts(shots, plan.problem.tolerance, counter, synthesised=_SYNTHESISED_ANGLES)
    gates = math.fsum(count * counter.two_qubit_gates(each) for each, count in shots.items())
    return {
        "qubits": max(map(count_qubits, shots)),
        "shots": forecast.total / plan.samples,
        "two_qubit_gates": gates / plan.samples,
        "t_count": math.fsum(count * t_gates[each] for each, count in shots.items()) / plan.samples,
        "forecast": forecast.source,
    }


def compare_methods(request: Request) -> list[dict[str, Any]]:
    """A `sample_cost` for each temperature by itself, and for each method that applies."""
    request, rows = UserCircuits.of(request, ExactAer.traits).request, []
    for beta in request.problem.betas:
        problem = replace(request.problem, betas=(beta,))
        channel = type(request.channel)(problem, request.channel.options)
        single, counter = replace(request, problem=problem, channel=channel), PartCounter()
        plans: dict[str, Plan] = {}
        for method in METHODS.values():
            plans |= method.compared_plans(single, ExactAer.traits)
        for name, plan in plans.items():
            if cost := sample_cost(plan, counter):
                rows.append({"method": name, "beta": beta} | cost)
    return rows
