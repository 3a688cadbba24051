"""What a readout is planned from, and what every readout provides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

from qiskit.quantum_info import PauliList

from qcftp_qiskit.circuits.program import Stage
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.planning.outcome_energies import EnergyTable, OutcomeEnergies
from qcftp_qiskit.spectrum.coverings import Covering
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF
from qcftp_qiskit.spectrum.spectrum import Spectrum

_MAX_LABELS = 256
"""Where the levels cannot be listed, the pilot makes no more labels than this."""
_MAX_EXPONENT = 746
"""Beyond it e^(−x) is 0 in double precision."""


@dataclass(frozen=True)
class ReadoutRequest:
    """``kind`` is the option ``readout``, and the others are the options of their names."""

    kind: str = "auto"
    evolution: str = "trotter"
    phase_qubits: int | None = None
    spectral_bounds: tuple[float, float] | None = None
    covering: str | None = None
    levels: tuple[float, ...] = ()
    epsilon: float | None = None
    require_room: Callable[[int, str], None] | None = field(default=None, compare=False)
    """No option: it refuses so many phase qubits, with that advice, if they cannot be simulated."""


@dataclass(frozen=True, eq=False)
class ReadoutTask:
    """``unproved_channels`` has one for each temperature, if the levels must be resolved."""

    spectrum: Spectrum
    tolerance: float
    request: ReadoutRequest
    unproved_channels: Sequence[tuple[Stage, ...]]
    noisy: bool

    @property
    def betas(self) -> tuple[float, ...]:
        return self.spectrum.betas

    @property
    def needs_covering(self) -> bool:
        """Whether readings must be rounded to the levels of a covering."""
        request = self.request
        return bool(request.covering or request.levels or request.epsilon or self.unproved_channels)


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


def weights_error(beta: float, energies: OutcomeEnergies) -> float:
    """The cost of computing Boltzmann factors in double precision.

    A step of the label chain takes two factors e^(−x), each with a relative error of (2x + 4)·u.
    If that is ε in all, the stationary distribution of N labels moves by at most N·ε, however
    slowly the chain mixes: by the Markov chain tree theorem it is a ratio of sums of products of N
    − 1 steps.
    """
    labels = len(energies.levels) if isinstance(energies, EnergyTable) else _MAX_LABELS
    exponent = min(beta * (energies.ceiling - energies.floor), _MAX_EXPONENT)
    return labels * ROUNDOFF * (4 * exponent + 8)
