"""A plan's circuits as files, with an index that says how to read their outcomes."""

import io
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm3, qpy

from qcftp_qiskit.backends.protocol import Backend
from qcftp_qiskit.circuits.assembly import with_plain_parameters
from qcftp_qiskit.circuits.counting import circuit_cost
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.pauli_sums import indexed, spelt_out
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.results.saving import check_folder
from qcftp_qiskit.samplers.forecast import require_buildable
from qcftp_qiskit.samplers.registry import method_named

_INDEX = "index.json"
_FORMAT = "qcftp-circuits"
_MAX_SPELT_OUT_QUBITS = 2048


def export_plan(plan: Plan, backend: Backend, folder: Path, seed: int = 0) -> dict[str, Any]:
    """Write the files and return their index. Only an earlier export's files are replaced."""
    from qcftp_qiskit.figures.circuits import draw_program  # Matplotlib is slow to load.

    circuits = {}
    files: dict[str, bytes] = {}
    rows, plan = method_named(plan.method).all_rows(plan, seed) or (None, plan)
    for program in plan.shown_programs:
        circuit, moves = exported_circuit(program, backend)
        packed = io.BytesIO()
        qpy.dump(circuit, packed)
        # Otherwise an angle near a fraction of π is rounded to it.
        text = qasm3.dumps(circuit, disable_constants=True)
        contents = {".qasm": text.encode(), ".qpy": packed.getvalue()}
        contents |= draw_program(program)
        files |= {program.name + suffix: content for suffix, content in contents.items()}
        circuits[program.name] = circuit_cost(circuit) | {
            "files": [program.name + suffix for suffix in contents],
            "registers": program.registers,
            "moves": moves,
        }
    energies, size = None, plan.num_qubits
    if (table := plan.reading_energies) is not None:
        energies = [energy if math.isfinite(energy) else None for energy in table.tolist()]
    index: dict[str, Any] = {
        "format": _FORMAT,
        "hamiltonian": {
            spelt_out(string, size) if size <= _MAX_SPELT_OUT_QUBITS else indexed(string): value
            for string, value in plan.hamiltonian.terms.items()
        },
        "betas": [temperature.beta for temperature in plan.temperatures],
        "setup": plan.setup,
        "certificates": [temperature.certificate.to_dict() for temperature in plan.temperatures],
        "notes": list(plan.notes),
        "energies": energies,
        "circuits": circuits,
    }
    if rows is not None:
        kind = "frames" if rows.dtype == bool else "angles"
        packed = io.BytesIO()
        np.save(packed, rows, allow_pickle=False)
        files[f"{kind}.npy"] = packed.getvalue()
        index[kind] = {"files": [f"{kind}.npy"], "seed": seed}
    _write(folder, {_INDEX: json.dumps(index, indent=1).encode() + b"\n"} | files)
    return index


def exported_circuit(
    program: Program, backend: Backend
) -> tuple[QuantumCircuit, list[dict[str, Any]]]:
    """The circuit with plain parameters, and their values for each of its moves."""
    require_buildable(program)
    circuit = backend.circuit(program)
    columns = {each: column for column, each in enumerate(program.parameters)}
    moves = [
        {
            "pauli": move.pauli,
            "probability": float(move.probability),
            "values": [move.values[columns[each]] for each in circuit.parameters],
        }
        for move in program.moves
    ]
    if not program.moves:
        circuit = _with_every_parameter(circuit, program)
    return with_plain_parameters(circuit, program), moves


def _with_every_parameter(circuit: QuantumCircuit, program: Program) -> QuantumCircuit:
    """So that a whole row binds, those that a transpiler removed turn the phase of a fresh |0⟩."""
    present, padded = set(circuit.parameters), circuit.copy_empty_like()
    padded.global_phase = 0
    for parameter in program.parameters:
        if parameter not in present:
            padded.rz(parameter, circuit.data[-1].qubits[0])
    return padded.compose(circuit) if padded.data else circuit


def _write(folder: Path, files: dict[str, bytes]) -> None:
    check_folder(folder)
    earlier: set[str] = set()
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        index = json.loads((folder / _INDEX).read_bytes())
        if index["format"] == _FORMAT:
            listed = [
                *index["circuits"].values(),
                *(index[key] for key in {"frames", "angles"} & {*index}),
            ]
            earlier = {_INDEX}.union(*(each["files"] for each in listed))
    if others := [name for name in files if name not in earlier and (folder / name).exists()]:
        raise InputError(
            f"{folder / others[0]} exists, and no export wrote it. Name another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    # Left in place, a circuit of the earlier plan would pass for one of this plan.
    for stale in [each for each in folder.iterdir() if each.name in earlier - files.keys()]:
        stale.unlink()
    for name, content in files.items():
        (folder / name).write_bytes(content)
