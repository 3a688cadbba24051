"""Rows as the sampler's pubs, and their results as rows again and as JSON."""

import base64
import zlib
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Parameter
from qiskit.circuit.library import RZGate
from qiskit.primitives import BitArray, DataBin

from qcftp_qiskit.backends.ibm.packing import AnyRows
from qcftp_qiskit.errors import QcftpError

Pub = tuple[QuantumCircuit, NDArray[np.float64] | None]


def make_pub(rows: AnyRows, executions: range, shots: int) -> Pub:
    """For a job of ``shots`` shots a row, which divide the rows' own."""
    which = np.arange(executions.start, executions.stop, shots) // rows.shots
    circuit, values, _ = rows.pub(which[0], which[-1] + 1)
    if circuit.num_parameters:
        return circuit, np.asarray(values)[which - which[0]]
    count = len(which)
    return (circuit, None) if count == 1 else (_with_parameter(circuit), np.zeros((count, 1)))


def _with_parameter(circuit: QuantumCircuit) -> QuantumCircuit:
    """The client runs a circuit without parameters as one row only.

    A Z rotation by 0 just before a measurement takes no pulse, and changes no outcome.
    """
    last = max(index for index, each in enumerate(circuit.data) if each.clbits)
    rotation = CircuitInstruction(RZGate(Parameter("row")), circuit.data[last].qubits)
    circuit = circuit.copy()
    circuit.data.insert(last, rotation)
    return circuit


def as_rows(parts: Sequence[tuple[DataBin, int]], shots: int) -> DataBin:
    """Pubs' results, each with its executions, as rows of ``shots`` that show no trace of jobs."""
    tables, widths = defaultdict(list), {}
    for data, executions in parts:
        for name, bits in data.items():
            if (returned := bits.size * bits.num_shots) != executions:
                raise QcftpError(
                    f"A job returned {returned} shots of a circuit, not {executions}. Resume with "
                    "the options that started the run."
                )
            tables[name].append(bits.array.reshape(executions, -1))
            widths[name] = bits.num_bits
    count = sum(executions for _, executions in parts) // shots
    arrays = {
        name: BitArray(np.concatenate(each).reshape(count, shots, -1), widths[name])
        for name, each in tables.items()
    }
    return DataBin(**arrays, shape=(count,))


def to_json(data: DataBin) -> dict[str, Any]:
    return {
        name: {
            "bits": bits.num_bits,
            "data": base64.b64encode(zlib.compress(bits.array.tobytes())).decode(),
        }
        for name, bits in data.items()
    }


def from_json(document: dict[str, Any]) -> DataBin:
    arrays = {}
    for name, stored in document.items():
        flat = np.frombuffer(zlib.decompress(base64.b64decode(stored["data"])), dtype=np.uint8)
        arrays[name] = BitArray(flat.reshape(-1, -(-stored["bits"] // 8)), stored["bits"])
    return DataBin(**arrays)
