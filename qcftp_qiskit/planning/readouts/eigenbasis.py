"""An exact readout for any small Hamiltonian, by way of its eigenbasis."""

from dataclasses import replace
from typing import Self

from qcftp_qiskit.circuits.eigenbases import Eigenbasis
from qcftp_qiskit.circuits.evolution import MAX_DENSE_EVOLUTION_QUBITS
from qcftp_qiskit.circuits.readouts import eigenbasis_readout
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.outcome_energies import EnergyTable
from qcftp_qiskit.planning.readouts.exact import ExactReadout
from qcftp_qiskit.planning.readouts.readout import ReadoutTask


class EigenbasisReadout(ExactReadout):
    """The dense evolution's change of basis, with ancillas that read which eigenvector it is.

    The outcomes' projectors commute with H, which is all that the channels' proofs ask. Its depth
    depends on neither β nor the tolerance.
    """

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self:
        spectrum = task.spectrum
        too_large = spectrum.num_qubits > MAX_DENSE_EVOLUTION_QUBITS
        if too_large or spectrum.particles is not None or task.request.phase_qubits:
            raise InputError(
                f"--readout eigenbasis takes at most {MAX_DENSE_EVOLUTION_QUBITS} qubits, no "
                "sector and no phase qubits. Use --readout auto."
            )
        basis = Eigenbasis.fitted(spectrum.operator)
        drift = basis.drift(spectrum.operator) + basis.drift_error
        readout = cls.certified(
            task,
            eigenbasis_readout(basis.circuit),
            EnergyTable(basis.energies),
            "exact, by a dense change to the eigenbasis of the diagonalised H",
            error=drift,
            turned=drift,
        )
        return replace(readout, levels_occur=True)
