"""An ensemble's rows, and a circuit that was built on it, as inputs of Qiskit's primitives.

Parameters are found by name. Their order changes when the user adds some, when a transpiler
removes some, and in OpenQASM 3.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.primitives import BindingsArray, ObservablesArray
from qiskit.primitives.containers import EstimatorPub, SamplerPub
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from qcftp_qiskit.circuits.user_qubits import has_lost_layout, own_wires, without_final_measurements
from qcftp_qiskit.errors import InputError, warn_of
from qcftp_qiskit.text import counted, quoted

Values = Mapping[Any, Any]
"""Numbers by parameter or by name, or a sequence of them for a ``ParameterVector``."""
ObservableReader = Callable[[object, int], SparsePauliOp]

_MEASURED = "meas"
_QiskitObservable = Pauli | SparsePauliOp | SparseObservable


@dataclass(frozen=True, eq=False)
class EnsembleCircuit:
    """A ``circuit`` that starts with the ``original``, whose parameters are the ``rows``' columns.

    Attributes:
        num_qubits: How many of the original's qubits are the system.
        values: For the circuit's other parameters.
    """

    circuit: QuantumCircuit
    original: QuantumCircuit
    rows: NDArray[np.float64]
    num_qubits: int
    values: Values

    def __post_init__(self) -> None:
        if not isinstance(self.circuit, QuantumCircuit):
            raise InputError(
                "Expected a circuit built on ensemble.circuit, received "
                f"{type(self.circuit).__name__}. Give it as circuit=..."
            )

    def sampler_pub(self) -> SamplerPub:
        circuit, bindings = self._with_bindings()
        if not any(instruction.clbits for instruction in circuit.data):
            circuit = _measured(circuit, self._wires(self.num_qubits, "Measure before exporting"))
        return SamplerPub(circuit, bindings, 1 if bindings.ndim else len(self.rows))

    def estimator_pub(self, observables: object, read: ObservableReader | None) -> EstimatorPub:
        circuit, bindings = self._with_bindings()
        circuit, notes = without_final_measurements(circuit, "The Estimator's circuit")
        warn_of(notes)
        listed = self._observables(observables, read)
        try:
            array = ObservablesArray(listed)
        except (TypeError, ValueError) as error:
            raise InputError(f"The Estimator cannot take these observables: {error}") from error
        if not array.size:
            raise InputError("There is no observable to estimate. Give at least one.")
        return EstimatorPub(circuit, array.reshape(*array.shape, 1), bindings)

    @cached_property
    def _outputs(self) -> list[int]:
        return own_wires(self.circuit)[1]

    def _with_bindings(self) -> tuple[QuantumCircuit, BindingsArray]:
        """The circuit with the user's values put in, and the rows of the parameters that remain."""
        columns = {
            name: column
            for column, parameter in enumerate(self._own_parameters())
            for name in _spellings(parameter.name)
        }
        parameters = list(self.circuit.parameters)
        ours = [each.name for each in parameters if each.name in columns]
        narrower = len(self._outputs) < self.original.num_qubits
        if (columns and not ours) or (narrower and not has_lost_layout(self.circuit)):
            raise InputError(
                "The circuit lacks the ensemble's qubits or its parameters. Build it on the "
                "ensemble's, as in ensemble.circuit.compose(yours), and leave those unbound."
            )
        given = _by_name(self.values)
        if clashes := sorted(given.keys() & columns.keys()):
            raise InputError(f"The rows bind {quoted(clashes[0])}. Leave it out of values.")
        theirs = [each for each in parameters if each.name not in columns]
        if unbound := [each.name for each in theirs if each.name not in given]:
            raise InputError(
                f"The circuit has {counted(len(unbound), 'parameter')} of your own with no value, "
                f"such as {quoted(unbound[0])}. Give values={{parameter: number}}."
            )
        circuit = self.circuit.assign_parameters({each: given[each.name] for each in theirs})
        if not ours:
            # Given rows with no columns, Aer's Sampler runs one and fills the others with zeros.
            return circuit, BindingsArray()
        rows = self.rows[:, [columns[name] for name in ours]]
        return circuit, BindingsArray({tuple(ours): rows}, shape=(len(rows),))

    def _own_parameters(self) -> Sequence[Parameter]:
        if self.original.num_parameters != self.rows.shape[1]:
            raise InputError(
                "The ensemble was changed in place: its circuit has other parameters than it came "
                "with. Add yours to ensemble.circuit.copy() instead."
            )
        return list(self.original.parameters)

    def _wires(self, count: int, otherwise: str) -> list[int]:
        """Where the system's qubits end, or more of the user's qubits in their own order."""
        if has_lost_layout(self.circuit):
            raise InputError(
                "The circuit is on a device's qubits, and OpenQASM does not keep the layout that "
                f"says which of them hold the system. {otherwise}, transpile after importing, or "
                "save it as QPY."
            )
        outputs, layout = self._outputs, self.circuit.layout
        places = {qubit: place for place, qubit in enumerate(self.circuit.qubits)}
        places = layout.input_qubit_mapping if layout else places
        system = self.original.qubits[: self.num_qubits]
        # The user may have put registers of their own before the system's.
        if count == self.num_qubits and all(qubit in places for qubit in system):
            return [outputs[places[qubit]] for qubit in system]
        return outputs[:count]

    def _observables(self, given: Any, read: ObservableReader | None) -> Any:
        """Each as Qiskit's own type on all the circuit's wires, in lists as they were given."""
        if _is_several(given):
            return [self._observables(each, read) for each in given]
        own, width = len(self._outputs), self.circuit.num_qubits
        if not isinstance(given, _QiskitObservable):
            given = self._read(given, read, own)
        laid_out = width > own or (has_lost_layout(self.circuit) and width > self.num_qubits)
        if given.num_qubits == width and laid_out:
            return given
        if given.num_qubits not in (self.num_qubits, own):
            raise InputError(
                f"An observable acts on {counted(given.num_qubits, 'qubit')}. Give it on the "
                f"system's {self.num_qubits}, or on all {own} that the circuit was written on."
            )
        wires = self._wires(given.num_qubits, "Give observables on all its wires")
        return given.apply_layout(wires, width)

    def _read(self, given: object, read: ObservableReader | None, own: int) -> Any:
        label = given if isinstance(given, str) else ""
        on_all_wires = len(label) == self.circuit.num_qubits > own and set(label) <= set("IXYZ")
        # As a Pauli sum, one of Qiskit's projectors such as "01" would be a constant.
        if read is None or on_all_wires or re.fullmatch("[01]+", label):
            return ObservablesArray.coerce_observable(given)
        with suppress(InputError):
            return read(given, self.num_qubits)
        return read(given, own)


def _spellings(name: str) -> tuple[str, str]:
    """A name, and what OpenQASM 3 makes of it if it is no identifier, as ``angle[3]`` is not."""
    return name, "_" + re.sub(r"\W", "_", name)


def _by_name(values: Values) -> dict[str, float]:
    try:
        pairs = [
            pair
            for key, value in values.items()
            for pair in (
                zip(key, value, strict=True) if isinstance(key, ParameterVector) else [(key, value)]
            )
        ]
        numbers = {str(key): float(value) for key, value in pairs}
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            "Expected values={parameter: number}, with as many numbers for a ParameterVector as it "
            "has parameters. For several settings, make one pub for each."
        ) from error
    return {_spellings(name)[1]: value for name, value in numbers.items()} | numbers


def _measured(circuit: QuantumCircuit, wires: list[int]) -> QuantumCircuit:
    named = [register for register in circuit.cregs if register.name == _MEASURED]
    if not named:
        circuit.add_register(ClassicalRegister(len(wires), _MEASURED))
    elif len(named[0]) != len(wires):
        raise InputError(
            f"The circuit measures nothing, and its register '{_MEASURED}' does not have the "
            "system's size. Remove the register, or add your measurements."
        )
    circuit.measure(wires, named[0] if named else circuit.cregs[-1])
    return circuit


def _is_several(given: object) -> bool:
    """A list can also be one observable's terms, or the rows of its matrix."""
    if isinstance(given, np.ndarray):
        return given.ndim > 0 and given.dtype.kind in "OU"
    if not isinstance(given, list | tuple):
        return isinstance(given, PauliList)
    rows = (each for each in given if isinstance(each, list | tuple))
    return not any(isinstance(entry, Number) for each in (given, *rows) for entry in each)
