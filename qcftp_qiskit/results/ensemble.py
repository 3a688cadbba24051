"""A thermal state as something to run: one circuit, and a row of its parameters for each sample."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives.containers import EstimatorPub, SamplerPub
from qiskit.quantum_info import DensityMatrix, Statevector

from qcftp_qiskit.backends.exact.per_shot import RowStates, fits_in_memory
from qcftp_qiskit.circuits.assembly import assemble, with_plain_parameters
from qcftp_qiskit.circuits.program import Program, angles
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.results.pubs import EnsembleCircuit, ObservableReader, Values

_MAX_DENSITY_QUBITS = 12
_AMPLITUDES_AT_ONCE = 2**20
_NO_COLUMNS = (
    "The circuit has no parameters, so parameter_values has no columns. Given those, Aer's Sampler "
    "runs one row and returns zeros for the rest, and its Estimator fails. Use sampler_pub or "
    "estimator_pub."
)


@dataclass(frozen=True, eq=False, repr=False)
class GibbsEnsemble:
    """Circuits whose average state is the Gibbs state.

    Add your own gates to a copy of ``circuit``, and run that with `sampler_pub` or `estimator_pub`.

    Attributes:
        circuit: It has no measurements. The system comes first, and other qubits are traced out.
        parameter_values: A row for each sample, in the order of ``circuit.parameters``. There are
            no columns where the circuit alone prepares the state.
        certificate: For the state that a row gives on average. The mean over finitely many rows
            has a statistical error besides.
        num_qubits: How many of the circuit's qubits are the system.
        beta: The inverse temperature.
        notes: What was assumed in reading the input.

    Example:
        >>> from qcftp_qiskit import prepare_gibbs
        >>> ensemble = prepare_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
        >>> circuit = ensemble.circuit.copy()
        >>> _ = circuit.rx(0.3, circuit.qubits)
        >>> ensemble.sampler_pub(circuit).shape
        (100,)
    """

    circuit: QuantumCircuit
    parameter_values: NDArray[np.float64]
    certificate: Certificate
    num_qubits: int
    beta: float
    notes: tuple[str, ...] = ()
    _read_observable: ObservableReader | None = field(default=None, kw_only=True)
    """Handed in from above, as nothing at this level parses text."""

    @classmethod
    def of(
        cls,
        program: Program,
        rows: NDArray[Any],
        certificate: Certificate,
        beta: float,
        notes: tuple[str, ...] = (),
    ) -> "GibbsEnsemble":
        """From a program without its final measurement. What it would read is traced out.

        :meta private:
        """
        circuit = assemble(program, reuse=False)
        unitary = QuantumCircuit(*circuit.qregs, name="gibbs")
        unitary.data = [each for each in circuit.data if each.name != "measure"]
        values = angles(rows)
        notes = tuple(notes) if unitary.parameters else (*notes, _NO_COLUMNS)
        plain = with_plain_parameters(unitary, program)
        return cls(plain, values, certificate, program.num_qubits, beta, notes)

    @property
    def samples(self) -> int:
        """The number of rows."""
        return len(self.parameter_values)

    def sampler_pub(
        self, circuit: QuantumCircuit | None = None, *, values: Values | None = None
    ) -> SamplerPub:
        """An input of any Qiskit Sampler, with one shot for each sample.

        Seed a ``StatevectorSampler`` with a NumPy generator. Given a number, it draws the same
        random number for every row, and the shots are not samples.

        Aer does not turn to a matrix product state by itself. Beyond about 25 qubits, give its
        primitives ``options={"backend_options": {"method": "matrix_product_state"}}``.

        Args:
            circuit: One that you built on the ensemble's own, which is the default. It may be
                transpiled, or read back from QPY or OpenQASM 3. If it measures nothing, the system
                is measured into the register ``meas``.
            values: A number for each parameter of your own, by the parameter or by its name.

        Returns:
            The rows with one shot each or, if they have no columns, the circuit with ``samples``
            shots. ``get_counts()`` and ``get_bitstrings()`` of the result give all the samples.

        Raises:
            InputError: The circuit is not built on the ensemble's, a parameter has no value, or
                it measures nothing and OpenQASM has lost its layout.

        Example:
            >>> from qiskit_aer.primitives import SamplerV2
            >>> from qcftp_qiskit import prepare_gibbs
            >>> ensemble = prepare_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
            >>> result = SamplerV2().run([ensemble.sampler_pub()]).result()
            >>> len(result[0].data.meas.get_bitstrings())
            100
        """
        return self._with_circuit(circuit, values).sampler_pub()

    def estimator_pub(
        self,
        observables: object,
        circuit: QuantumCircuit | None = None,
        *,
        values: Values | None = None,
    ) -> EstimatorPub:
        """An input of any Qiskit Estimator. Average its values over their last axis.

        Args:
            observables: One or a list, each as for ``observable`` in `sample_gibbs` or a
                ``SparseObservable``. They act on the system, or on all the qubits that you wrote
                the circuit on. Do not apply a layout to them: that is done here.
            circuit: As for `sampler_pub`. Final measurements are dropped, with a warning.
            values: As for `sampler_pub`.

        Returns:
            A pub of the observables' shape and one more axis, which runs over the rows. If they
            have no columns they are all alike, and that axis has the length 1.

        Raises:
            InputError: As for `sampler_pub`, or an observable does not fit the circuit.

        Example:
            >>> from qiskit.primitives import StatevectorEstimator
            >>> from qcftp_qiskit import prepare_gibbs
            >>> ensemble = prepare_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
            >>> pub = ensemble.estimator_pub(["Z0 Z1", "X0"])
            >>> StatevectorEstimator().run([pub]).result()[0].data.evs.shape
            (2, 100)
        """
        return self._with_circuit(circuit, values).estimator_pub(observables, self._read_observable)

    def _with_circuit(
        self, circuit: QuantumCircuit | None, values: Values | None
    ) -> EnsembleCircuit:
        built = self.circuit if circuit is None else circuit
        given = {} if values is None else values
        return EnsembleCircuit(built, self.circuit, self.parameter_values, self.num_qubits, given)

    def density_matrix(self) -> DensityMatrix:
        """The system's state averaged over the rows, by simulating the circuit.

        Returns:
            A ``DensityMatrix`` of the system's qubits.

        Raises:
            InputError: The system has more than 12 qubits, or the circuit does not fit in memory.

        Example:
            >>> from qcftp_qiskit import prepare_gibbs
            >>> ensemble = prepare_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
            >>> ensemble.density_matrix().dims()
            (2, 2)
        """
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
