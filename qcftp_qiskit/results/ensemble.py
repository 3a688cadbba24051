"""A thermal state as something to run: one circuit, and a row of its parameters for each sample."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector

from qcftp_qiskit.backends.exact.per_shot import RowStates, fits_in_memory
from qcftp_qiskit.circuits.assembly import assemble
from qcftp_qiskit.circuits.program import Program, angles
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.certificate import Certificate

_MAX_DENSITY_QUBITS = 12
_AMPLITUDES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False, repr=False)
class GibbsEnsemble:
    """Circuits whose average state is the Gibbs state. Give every row the same number of shots.

    ``(circuit, observables, parameter_values)`` is an input of Qiskit's Estimator. With
    measurements added, ``(circuit, parameter_values)`` is one of its Sampler. Rows must get
    independent shots: seed ``StatevectorSampler`` with a NumPy generator, as a number repeats.

    Attributes:
        circuit: It has no measurements. The system comes first, and other qubits are traced out.
        parameter_values: A row for each sample, in the order of ``circuit.parameters``. There are
            no columns where the circuit alone prepares the state.
        certificate: For the state that a row gives on average. The mean over finitely many rows
            has a statistical error besides.
        num_qubits: How many of the circuit's qubits are the system.
        beta: The inverse temperature.
        notes: What was assumed in reading the input.
    """

    circuit: QuantumCircuit
    parameter_values: NDArray[np.float64]
    certificate: Certificate
    num_qubits: int
    beta: float
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        program: Program,
        rows: NDArray[Any],
        certificate: Certificate,
        beta: float,
        notes: tuple[str, ...] = (),
    ) -> "GibbsEnsemble":
        """From a program without its final measurement. What it would read is traced out."""
        circuit = assemble(program, reuse=False)
        unitary = QuantumCircuit(*circuit.qregs, name="gibbs")
        unitary.data = [each for each in circuit.data if each.name != "measure"]
        values = angles(rows)
        return cls(unitary, values, certificate, program.num_qubits, beta, tuple(notes))

    @property
    def samples(self) -> int:
        return len(self.parameter_values)

    def density_matrix(self) -> DensityMatrix:
        """The system's state averaged over the rows, by simulating the circuit."""
        self._check_simulable()
        starts, counts, state = self._distinct_states()
        size, turn = 2**self.num_qubits, max(1, _AMPLITUDES_AT_ONCE >> self.circuit.num_qubits)
        total = np.zeros((size, size), dtype=complex)
        for first in range(0, len(starts), turn):
            some = zip(starts[first : first + turn], counts[first : first + turn], strict=True)
            vectors = [np.sqrt(count) * state(start) for start, count in some]
            rows = np.reshape(vectors, (-1, size))
            total += rows.T @ rows.conj()
        return DensityMatrix(total / self.samples)

    def _distinct_states(self) -> tuple[NDArray[Any], NDArray[np.intp], Callable[[Any], Any]]:
        """A key for each, how many rows have it, and the function from a key to its state."""
        circuit, rows = self.circuit, self.parameter_values
        if np.isin(rows, (0, np.pi)).all() and (states := RowStates.of(circuit)):
            return *np.unique(states.starts(rows != 0), return_counts=True), states.circuit.state
        distinct, counts = np.unique(rows, axis=0, return_counts=True)
        return distinct, counts, lambda row: Statevector(circuit.assign_parameters(row)).data

    def _check_simulable(self) -> None:
        if self.num_qubits > _MAX_DENSITY_QUBITS or not fits_in_memory(self.circuit.num_qubits):
            raise InputError(
                f"A density matrix is for systems of up to {_MAX_DENSITY_QUBITS} qubits whose "
                f"circuit's statevector fits in memory. Here the system has {self.num_qubits:,} "
                f"and the circuit {self.circuit.num_qubits:,}. Estimate observables with "
                "sample_gibbs instead."
            )
        if (
            self.circuit.num_clbits
            or "reset" in self.circuit.count_ops()
            or self.circuit.num_parameters != self.parameter_values.shape[1]
        ):
            raise InputError(
                "The ensemble was changed in place: it has measurements, resets or parameters "
                "that it did not come with. Add yours to ensemble.circuit.copy() instead."
            )

    def __repr__(self) -> str:
        bound = self.certificate.trace_distance_bound
        estimated = " (estimated)" if bound is not None and not self.certificate.proven else ""
        return (
            f"GibbsEnsemble(num_qubits={self.num_qubits}, beta={self.beta:g}, "
            f"samples={self.samples}, trace_distance_bound={bound}{estimated})"
        )
