"""What every readout provides."""

from dataclasses import dataclass, field
from typing import Self

from qiskit.quantum_info import PauliList

from qcftp_qiskit.circuits.program import Stage
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.planning.outcome_energies import OutcomeEnergies
from qcftp_qiskit.planning.readouts.task import ReadoutTask
from qcftp_qiskit.spectrum.coverings import Covering


@dataclass(frozen=True)
class Guarantee:
    """What a readout adds to the certificate at one temperature.

    ``terms`` are bounds on the trace distance by source, beside that from ``rounding``.
    ``log_scale`` is ln c, where Σₓ e^(−βeₓ) P(x | E) ≈ c·e^(−βE), and ``log_partition_error``
    bounds the error of ln Z that remains after dividing by c. ``proven`` is false if one of
    the ``assumptions`` may be wrong.
    """

    rounding: float
    terms: dict[str, float] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    withheld: str | None = None
    log_scale: float = 0.0
    log_partition_error: float = 0.0
    proven: bool = True


@dataclass(frozen=True, eq=False)
class Readout:
    """A circuit that reads the energy, the meaning of its outcomes, and what is proved of it."""

    stage: Stage
    energies: OutcomeEnergies
    description: str
    guarantees: tuple[Guarantee, ...]
    """One for each temperature."""
    window: Window | None = None
    generators: PauliList | None = None
    covering: Covering | None = None
    drift: float = 0.0
    """A bound on ‖H′ − H‖, for the H′ whose energy the circuit reads. Rounding is included."""
    reads_energy: bool = False
    """Whether a reading is the energy itself."""
    levels_occur: bool = False
    """Whether the levels of ``energies`` are known, and every one can be read."""
    notes: tuple[str, ...] = ()
    """What the user should know of how it was chosen."""

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self | None:
        """The readout for this task, or ``None`` to give way to the next in the registry."""
        raise NotImplementedError

    @property
    def two_qubit_gates(self) -> int:
        """On all-to-all qubits, counted from the repeated parts."""
        return sum(
            part.repetitions * int(part.circuit.num_nonlocal_gates()) for part in self.stage.parts
        )
