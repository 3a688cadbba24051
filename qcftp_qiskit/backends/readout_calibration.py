"""Programs that prepare known bits and read them, on the qubits where another program is read."""

from dataclasses import dataclass, field
from functools import lru_cache

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from qcftp_qiskit.circuits.program import OUTCOME, Part, Program, Stage


@dataclass(frozen=True, eq=False)
class ReadoutCalibration(Program):
    """Bit k of a shot's row is prepared, and read into bit k of the outcome.

    A backend runs it on the physical qubits that give the outcome of ``of``, copy for copy.
    """

    of: Program = field(kw_only=True)


@lru_cache(maxsize=1024)
def readout_calibration(program: Program) -> ReadoutCalibration:
    size = program.registers[OUTCOME]
    circuit, qubits = QuantumCircuit(size), tuple(range(size))
    for qubit, angle in enumerate(ParameterVector("prepared", size)):
        circuit.rx(angle, qubit)
    stage = Stage("measurement", qubits, 0, (Part(circuit, qubits),), qubits, OUTCOME)
    return ReadoutCalibration(
        f"calibration-{program.name}", size, (stage,), mixed=False, of=program
    )
