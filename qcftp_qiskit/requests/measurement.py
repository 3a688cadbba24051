"""From the user's basis, circuits and observables to a `Measurement`."""

from collections.abc import Mapping, Sequence
from numbers import Number
from pathlib import PurePath

from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.loading import read_observable
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum
from qcftp_qiskit.planning.measurement_bases import Measurement
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.requests.circuit_files import load_operation
from qcftp_qiskit.requests.keywords import Keywords
from qcftp_qiskit.text import quoted

_KEYS_OF_ONE_OPERATOR = ("terms", "paulis", "hamiltonian")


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


def read_observables(
    sources: Sequence[object], num_qubits: int, qubit_order: str | None
) -> tuple[dict[str, PauliSum], list[str]]:
    """The observables by name, and what was assumed in reading them."""
    observables, notes = {}, []
    for name, source in _named(sources, num_qubits).items():
        loaded = read_observable(source, num_qubits, qubit_order=qubit_order)
        observables[name] = loaded.hamiltonian
        # The format is the Hamiltonian's alone, so it settles nothing here.
        notes += [f"In {quoted(name)}: {note}" for note in loaded.notes if "--format" not in note]
    return observables, notes


def _named(sources: Sequence[object], num_qubits: int) -> dict[str, object]:
    named: dict[str, object] = {}
    for position, source in enumerate(sources):
        if isinstance(source, Mapping) and _names_operators(source, num_qubits):
            named |= source
        elif isinstance(source, str):
            named[source.strip()] = source
        elif isinstance(source, Pauli):
            named[source.to_label()] = source
        elif isinstance(source, PurePath) and source.name not in named:
            named[source.name] = source
        else:
            named[f"observable {position}"] = source
    return named


def _names_operators(source: Mapping[str, object], num_qubits: int) -> bool:
    """Whether the values are operators. A dictionary can also be one operator's terms."""
    if not all(isinstance(name, str) for name in source):
        return False
    if all(map(_is_operator, source.values())):
        return True
    if any(isinstance(value, Number) for value in source.values()):
        return False
    if not _is_readable(source, num_qubits):
        return any(
            _is_operator(each) or _is_readable(each, num_qubits) or isinstance(each, Mapping)
            for each in source.values()
        )
    return all(
        name.lower() not in _KEYS_OF_ONE_OPERATOR
        and not isinstance(each, str)
        and _is_readable(each, num_qubits)
        for name, each in source.items()
    )


def _is_operator(value: object) -> bool:
    if isinstance(value, str):
        return bool(set(value.upper()) & set("XYZ"))
    return not isinstance(value, Number | Mapping | list | tuple) and getattr(value, "ndim", 2) == 2


def _is_readable(source: object, num_qubits: int) -> bool:
    try:
        read_observable(source, num_qubits)
    except InputError:
        return False
    return True
