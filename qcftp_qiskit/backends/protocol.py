"""What the user and the sampling loop ask of a backend, and the form of its shots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcftp_qiskit.aliases import Bits, Bytes, Integers
from qcftp_qiskit.circuits.program import Program

MOVE = "move"
"""The optional column that holds each shot's index into ``Program.moves``."""
COPY = "copy"
"""The optional column that says which copy of the circuit, on which device, ran each shot."""


@dataclass(frozen=True, eq=False)
class BackendRequest:
    """A field without a note is the option of its name. ``backend`` holds names or objects."""

    backend: tuple[Any, ...] = ("aer",)
    account: str | None = None
    mode: str = "job"
    dynamical_decoupling: bool | None = None
    twirling: bool = False
    workers: int | None = None
    scheduler: str | None = None
    copies: int | str = "auto"
    qubits: tuple[int, ...] | None = None
    format_version: int = 3
    """1 for a run that the first release stored, which keeps its layouts, forms and noise."""
    history: Sequence[dict[str, Any]] = ()
    """The journal of the run that is being continued."""
    resend_cancelled: bool = False
    """Whether jobs that the user cancelled may be sent again."""
    standalone: bool = False
    """The circuits are for the user to run: one copy, and only the program's own parameters."""


@dataclass(frozen=True)
class Batch:
    """A request for independent shots of one program.

    ``index`` counts the batches of a run. ``seed`` decides everything random about the batch that
    is not the device's own doing, so that asking again after a crash asks for the same thing.

    With per-shot ``rows``, shot k runs with row k as the values of `Program.parameters`. They
    are real numbers if the program has ``real_angles``, and otherwise bits that stand for 0 and π.
    """

    index: int
    program: Program
    shots: int
    seed: int
    rows: NDArray[Any] | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Shots:
    """A batch's shots, independent and identically distributed in the order given.

    ``columns`` holds exactly ``Batch.shots`` integers for each of ``Program.registers``.
    ``spent`` also counts shots that a device ran as padding.

    With per-shot rows, shot k ran with row k, and a register of any width comes as
    one row of bytes for each shot, laid out as in a Qiskit ``BitArray``.
    """

    columns: dict[str, NDArray[Any]]
    spent: int


@dataclass(frozen=True)
class Traits:
    """What the planner and the loop need to know about a backend."""

    name: str
    noisy: bool = False
    """Its gates may be imperfect, so no trace-distance bound is claimed."""
    queued: bool = False
    """Each call of ``run`` waits in a queue, so the loop makes few and large ones."""
    paid: bool = False
    """A real device: it needs a run directory, and a confirmation or a budget."""
    shot_by_shot: bool = True
    """Time grows with gates times shots, so batches and the default budget are small."""


@dataclass(frozen=True)
class DeviceForecast:
    """What a device's calibration predicts for one shot of a program."""

    seconds_per_shot: float
    """The circuit's duration and the delay between shots, shared among the copies.

    It leaves out the overhead of a job.
    """
    fidelity: float
    """The chance of no fault in a gate, a measurement or a wait, averaged over the copies."""
    copies: int = 1
    physical_qubits: tuple[tuple[int, ...], ...] = ()
    """For each copy, the best first."""

    @property
    def seconds_per_execution(self) -> float:
        """The time in which every copy gives one shot."""
        return self.seconds_per_shot * self.copies


class Journal(Protocol):
    """Durable notes by which a backend finds its jobs again after a crash."""

    @property
    def run_id(self) -> str:
        """Unique to the run, for job tags."""

    def entries(self) -> Sequence[dict[str, Any]]:
        """Everything recorded so far, oldest first."""

    def record(self, entry: dict[str, Any]) -> None:
        """Return only once the JSON entry would survive a crash."""


@dataclass
class MemoryJournal:
    """The journal of a run that is not stored."""

    run_id: str
    _entries: list[dict[str, Any]] = field(default_factory=list)

    def entries(self) -> Sequence[dict[str, Any]]:
        return self._entries

    def record(self, entry: dict[str, Any]) -> None:
        self._entries.append(entry)


class Backend(Protocol):
    """Runs programs."""

    @property
    def traits(self) -> Traits: ...

    def circuit(self, program: Program) -> QuantumCircuit:
        """One copy of the circuit. It needs no ``prepare``, and may be too large to simulate."""

    def forecast(self, program: Program) -> DeviceForecast | None:
        """``None`` where no device is described. It needs no ``prepare``."""

    def prepare(self, programs: Sequence[Program]) -> None:
        """Raise ``InputError``, before any shot is spent, if a program cannot run here."""

    def cost(self, batch: Batch) -> int:
        """The shots that running the batch will spend, padding included."""

    def run(self, batches: Sequence[Batch], journal: Journal) -> Iterator[Shots]:
        """Yield each batch's shots in the order asked, after one trip through any queue."""

    def close(self) -> None:
        """Release workers and sessions. Jobs in flight keep running."""


def pack_bits(bits: Bits) -> Bytes:
    """Rows of bits, lowest first, as the rows of a ``BitArray``."""
    return np.packbits(bits, axis=1, bitorder="little")[:, ::-1]


def unpack_bits(column: NDArray[Any], width: int) -> Bits:
    """The inverse of `pack_bits`. It also takes a column of integers."""
    rows = column[:, ::-1] if column.ndim == 2 else column.astype("<u8")[:, None].view(np.uint8)
    return np.unpackbits(rows, axis=1, count=width, bitorder="little").view(bool)


def as_integers(rows: Bytes) -> Integers:
    return rows.astype(np.int64) @ 256 ** np.arange(rows.shape[-1], dtype=np.int64)[::-1]


def as_bytes(integers: Integers, width: int) -> Bytes:
    """The inverse of `as_integers`, for a register of ``width`` bits."""
    return integers.astype(">u8")[:, None].view(np.uint8)[:, -width // 8 :]
