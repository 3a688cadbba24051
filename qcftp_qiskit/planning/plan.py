"""Everything that is decided before the first shot, as far as all methods share it."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.planning.measurement_bases import MeasurementBases
from qcftp_qiskit.planning.problem import Problem

FORMAT_VERSION = 3
"""Of the run directories that this release writes."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Temperature:
    """The part of a plan that depends on β."""

    beta: float
    certificate: Certificate
    thermal: bool = True
    """Whether ideal circuits are known to give the Gibbs state."""


@dataclass(frozen=True)
class CandidateCost:
    """One of the plans that were weighed for a noisy device."""

    name: str
    own_error: float
    """The bound that ideal gates would leave, at the worst temperature."""
    two_qubit_gates: int
    device_error: float
    """The forecast chance of a fault in a shot."""
    counted: bool = False
    """Whether it was too long to compile, so that its gates are those of all-to-all qubits."""
    chosen: bool = False

    @property
    def error(self) -> float:
        """Their sum, less the overlap. A plain sum would rank hopeless circuits by own error."""
        return 1 - (1 - self.own_error) * (1 - self.device_error)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Plain data and circuits, with no function in it, so that a run can store and replay it.

    A method that needs more has a subclass. Energies leave out the Hamiltonian's ``constant``.
    """

    problem: Problem
    samples: int
    method: str
    traits: Traits
    setup: dict[str, str]
    """The ``method``, ``channel``, ``readout`` and ``backend``, in words."""
    temperatures: tuple[Temperature, ...]
    bases: MeasurementBases
    notes: tuple[str, ...] = ()
    """What was assumed or chosen on the user's behalf."""
    candidates: tuple[CandidateCost, ...] = ()
    """What it was chosen from. A run stores only the note that says so."""
    format_version: int = FORMAT_VERSION
    """A plan that an earlier release stored must ask for the batches that it asked for."""

    @property
    def hamiltonian(self) -> PauliSum:
        return self.problem.hamiltonian

    @property
    def constant(self) -> float:
        return self.hamiltonian.constant

    @property
    def num_qubits(self) -> int:
        return self.problem.num_qubits

    @property
    def phase_qubits(self) -> int:
        return 0

    @property
    def reading_energies(self) -> Floats | None:
        """With the constant, the energy that each reading stands for, if there is such a table."""
        return None

    @classmethod
    def extending(cls, common: "Plan", **own: Any) -> Self:
        """A subclass's plan, from the fields that all plans share and its ``own``."""
        return cls(**{each.name: getattr(common, each.name) for each in fields(Plan)}, **own)

    def stream_key(self, position: int) -> tuple[int, ...]:
        """The `temperature_key` of the temperature at ``position``."""
        beta = self.problem.betas[position]
        return temperature_key(beta, self.problem.betas[:position].count(beta))

    def claimed(self, certificate: Certificate) -> Certificate:
        """What may be claimed of it on this plan's backend."""
        return certificate.under_noise() if self.traits.noisy else certificate

    def certified(self, certificates: Iterable[Certificate]) -> Self:
        """The same plan with other certificates, one for each temperature."""
        temperatures = tuple(
            replace(temperature, certificate=self.claimed(certificate))
            for temperature, certificate in zip(self.temperatures, certificates, strict=True)
        )
        return replace(self, temperatures=temperatures)

    @property
    def programs(self) -> list[Program]:
        """All that are stored with the plan, and checked against the backend before a run."""
        return list(self.bases.programs)

    @property
    def shown_programs(self) -> list[Program]:
        """Those that a run is expected to ask for, where they are made only during the run."""
        return self.programs


def temperature_key(beta: float, repeat: int = 0) -> tuple[int, ...]:
    """Gives a temperature the same random numbers alone, in any sweep and in an ensemble."""
    return *struct.unpack("<2I", struct.pack("<d", abs(beta))), repeat
