"""Programs as JSON that refers to circuits, and those circuits as QPY."""

import io
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit, qpy

from qcftp_qiskit.circuits.program import Move, Part, Program, Stage

_QPY_VERSION = 17
"""Fixed, so that a run written under a newer Qiskit opens under the oldest that we support."""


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
