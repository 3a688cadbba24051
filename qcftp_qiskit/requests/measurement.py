"""From the user's basis and circuits to a `Measurement`."""

from qiskit import QuantumCircuit

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum
from qcftp_qiskit.planning.measurement_bases import Measurement
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.requests.circuit_files import load_operation
from qcftp_qiskit.requests.keywords import Keywords
from qcftp_qiskit.text import quoted


def read_measurement(
    keywords: Keywords,
    problem: Problem,
    observables: dict[str, PauliSum],
    zero_terms: tuple[PauliString, ...],
) -> Measurement:
    order, num_qubits = keywords["qubit_order"], problem.num_qubits
    basis = None
    if keywords["povm"] is None:
        basis = _basis(keywords["basis"] or "Z", num_qubits)[:: -1 if order == "left" else 1]
    elif keywords["basis"] is not None:
        raise InputError("Both --basis and --povm were given. Leave one of them out.")
    asked = keywords["thermodynamics"]
    return Measurement(
        basis=basis,
        povm=load_operation(keywords["povm"]),
        then=_circuit(keywords["then"]),
        observables=observables,
        thermodynamics=asked,
        zero_terms=zero_terms,
        thorough=len(problem.betas) > 1 if asked is None else asked,
        mitigate=keywords["mitigate"],
    )


def _basis(given: str, num_qubits: int) -> str:
    basis = given.strip().upper()
    if len(basis) not in (1, num_qubits) or set(basis) - set("XYZ"):
        raise InputError(
            f"Expected a basis of {num_qubits} letters from X, Y and Z, or one letter for all "
            f"qubits, received {quoted(given)}."
        )
    return basis * (num_qubits // len(basis))


def _circuit(given: object) -> QuantumCircuit | None:
    circuit = load_operation(given)
    if circuit is not None and not isinstance(circuit, QuantumCircuit):
        raise InputError(
            "--then takes a Qiskit circuit, gate or Operator, or a .qasm or .qpy file that holds a "
            f"circuit, received {type(circuit).__name__}."
        )
    return circuit
