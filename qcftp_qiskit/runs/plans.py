"""A plan as JSON, arrays, and circuits in QPY.

Every key is spelt out here or, for ``details``, by the method. The keys are the format, and must
stay when a class or a field is renamed. A key that is added needs a default in `decode_plan`.
"""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, qpy

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.program import Move, Part, Program, Stage
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum, name_of, string_named
from qcftp_qiskit.planning.measurement_bases import MeasurementBases
from qcftp_qiskit.planning.plan import Plan, Temperature
from qcftp_qiskit.planning.problem import Problem, Units
from qcftp_qiskit.runs.results import decode_certificate
from qcftp_qiskit.samplers.registry import method_named

_ARRAY = "$array"
_QPY_VERSION = 17
"""Fixed, so that a run written under a newer Qiskit opens under the oldest that we support."""


def encode_plan(plan: Plan) -> tuple[Document, list[QuantumCircuit], list[NDArray[Any]]]:
    arrays: list[NDArray[Any]] = []
    programs, circuits = encode_programs(plan.programs)
    problem, traits = plan.problem, plan.traits
    document = {
        "num_qubits": plan.num_qubits,
        "hamiltonian": plan.hamiltonian.named(),
        "tolerance": problem.tolerance,
        "particles": problem.particles,
        "units": {"energy": problem.units.energy, "temperature": problem.units.temperature},
        "samples": plan.samples,
        "method": plan.method,
        "setup": plan.setup,
        "notes": plan.notes,
        "backend": {
            "name": traits.name,
            "noisy": traits.noisy,
            "queued": traits.queued,
            "paid": traits.paid,
            "shot_by_shot": traits.shot_by_shot,
        },
        "temperatures": [
            {"beta": each.beta, "certificate": each.certificate.to_dict(), "thermal": each.thermal}
            for each in plan.temperatures
        ],
        "measurements": _encode_bases(plan.bases, plan.num_qubits),
        "details": _numbered(method_named(plan.method).encode(plan), arrays),
    }
    return document | programs, circuits, arrays


def decode_plan(
    document: Document,
    circuits: list[QuantumCircuit],
    arrays: list[NDArray[Any]],
    format_version: int,
) -> Plan:
    """``document`` has the present format, and ``format_version`` is the one it was stored in."""
    programs = decode_programs(document, circuits)
    size, backend, units = document["num_qubits"], document["backend"], document["units"]
    temperatures = tuple(
        Temperature(
            beta=each["beta"],
            certificate=decode_certificate(each["certificate"], document["setup"]),
            thermal=each["thermal"],
        )
        for each in document["temperatures"]
    )
    common = Plan(
        problem=Problem(
            hamiltonian=PauliSum.from_named(size, document["hamiltonian"]),
            betas=tuple(each.beta for each in temperatures),
            tolerance=document["tolerance"],
            particles=document["particles"],
            units=Units(units["energy"], units["temperature"]),
        ),
        samples=document["samples"],
        method=document["method"],
        traits=Traits(
            name=backend["name"],
            noisy=backend["noisy"],
            queued=backend["queued"],
            paid=backend["paid"],
            shot_by_shot=backend["shot_by_shot"],
        ),
        setup=document["setup"],
        temperatures=temperatures,
        bases=_decode_bases(document["measurements"], programs, size),
        notes=tuple(document["notes"]),
        format_version=format_version,
    )
    details = _filled(document["details"], arrays) if arrays else document["details"]
    plan: Plan = method_named(common.method).decode(common, details, programs)
    return plan


def _numbered(value: Any, arrays: list[NDArray[Any]]) -> Any:
    """Each array joins ``arrays``, and leaves its number there."""
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {_ARRAY: len(arrays) - 1}
    if isinstance(value, dict):
        return {key: _numbered(each, arrays) for key, each in value.items()}
    return [_numbered(each, arrays) for each in value] if isinstance(value, list | tuple) else value


def _filled(value: Any, arrays: list[NDArray[Any]]) -> Any:
    if isinstance(value, dict) and _ARRAY in value:
        return arrays[value[_ARRAY]]
    if isinstance(value, dict):
        return {key: _filled(each, arrays) for key, each in value.items()}
    return [_filled(each, arrays) for each in value] if isinstance(value, list) else value


def _encode_bases(bases: MeasurementBases, size: int) -> Document:
    def named(places: dict[PauliString, int]) -> dict[str, int]:
        return {name_of(string, size): place for string, place in places.items()}

    return {
        "programs": [program.name for program in bases.programs],
        "basis": bases.basis,
        "mitigate": bases.mitigate,
        "thermal": named(bases.thermal),
        "final": named(bases.final) if bases.evolved else None,
        "observables": {name: each.named() for name, each in bases.observables.items()},
        "terms": [name_of(string, size) for string in bases.terms],
        "energy": bases.energy and bases.energy.named(),
        "energy_squared": bases.energy_squared and bases.energy_squared.named(),
    }


def _decode_bases(stored: Document, programs: dict[str, Program], size: int) -> MeasurementBases:
    def places(named: dict[str, int]) -> dict[PauliString, int]:
        return {string_named(name): place for name, place in named.items()}

    def pauli_sum(named: dict[str, float] | None) -> PauliSum | None:
        return None if named is None else PauliSum.from_named(size, named)

    thermal, evolved = places(stored["thermal"]), stored["final"] is not None
    return MeasurementBases(
        programs=tuple(programs[name] for name in stored["programs"]),
        basis=stored["basis"],
        thermal=thermal,
        final=places(stored["final"]) if evolved else thermal,
        observables={
            name: PauliSum.from_named(size, each) for name, each in stored["observables"].items()
        },
        terms=tuple(map(string_named, stored["terms"])),
        energy=pauli_sum(stored["energy"]),
        energy_squared=pauli_sum(stored["energy_squared"]),
        evolved=evolved,
        mitigate=stored.get("mitigate", False),
    )


def encode_programs(programs: Sequence[Program]) -> tuple[dict[str, Any], list[QuantumCircuit]]:
    """Whatever is shared is stored once. Simulators rely on the sharing to work only once."""
    circuits: dict[int, tuple[int, QuantumCircuit]] = {}
    stages = list(dict.fromkeys(stage for program in programs for stage in program.stages))
    places = {stage: place for place, stage in enumerate(stages)}

    def number(circuit: QuantumCircuit) -> int:
        return circuits.setdefault(id(circuit), (len(circuits), circuit))[0]

    document = {
        "stages": [
            {
                "role": stage.role,
                "system": stage.system,
                "ancillas": stage.num_ancillas,
                "parts": [
                    {
                        "circuit": number(part.circuit),
                        "qubits": part.qubits,
                        "repetitions": part.repetitions,
                    }
                    for part in stage.parts
                ],
                "measured": stage.measured,
                "register": stage.register,
            }
            for stage in stages
        ],
        "programs": {
            program.name: {
                "qubits": program.num_qubits,
                "mixed": program.mixed,
                "particles": program.particles,
                "real_angles": program.real_angles,
                "stages": [places[stage] for stage in program.stages],
                "moves": [
                    {"label": move.pauli, "probability": move.probability, "values": move.values}
                    for move in program.moves
                ],
                "coin": None if program.coin is None else number(program.coin),
            }
            for program in programs
        },
    }
    return document, [circuit for _, circuit in circuits.values()]


def decode_programs(
    document: dict[str, Any], circuits: Sequence[QuantumCircuit]
) -> dict[str, Program]:
    stages = [
        Stage(
            role=stage["role"],
            system=tuple(stage["system"]),
            num_ancillas=stage["ancillas"],
            parts=tuple(
                Part(circuits[part["circuit"]], tuple(part["qubits"]), part["repetitions"])
                for part in stage["parts"]
            ),
            measured=tuple(stage["measured"]),
            register=stage["register"],
        )
        for stage in document["stages"]
    ]
    return {
        name: Program(
            name=name,
            num_qubits=program["qubits"],
            stages=tuple(stages[place] for place in program["stages"]),
            moves=tuple(
                Move(move["label"], move["probability"], tuple(move["values"]))
                for move in program["moves"]
            ),
            coin=None if program["coin"] is None else circuits[program["coin"]],
            mixed=program.get("mixed", True),
            particles=program.get("particles"),
            real_angles=program.get("real_angles", False),
        )
        for name, program in document["programs"].items()
    }


def dump_circuits(circuits: Sequence[QuantumCircuit]) -> bytes:
    bare = [circuit.copy(name=f"circuit-{number}") for number, circuit in enumerate(circuits)]
    for circuit in bare:
        # A user's circuit may carry anything here.
        circuit.metadata = {}
    file = io.BytesIO()
    qpy.dump(bare, file, version=_QPY_VERSION)
    return file.getvalue()


def load_circuits(content: bytes) -> list[QuantumCircuit]:
    try:
        return list(qpy.load(io.BytesIO(content)))
    except Exception as error:  # The reader's errors have no common base.
        raise ValueError(f"Qiskit cannot read the circuits: {error}") from error
