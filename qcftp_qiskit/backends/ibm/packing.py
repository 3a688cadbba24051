"""Dividing a round's rows among as few jobs as IBM's limits allow.

The limits are those of IBM's guides "Job limits" and "Maximum execution time".
"""

import io
import math
import zlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, qpy

from qcftp_qiskit.backends.ibm.first_format import MoveRows
from qcftp_qiskit.backends.rows import Rows

AnyRows = Rows | MoveRows

MAX_SECONDS = 3 * 3600
MAX_EXECUTIONS = 10_000_000
MAX_INSTRUCTIONS = 26_800_000
"""For the control system of one qubit. Every row counts as a circuit, to be safe."""
MAX_BYTES = 50_000_000
"""Of a request. IBM names no limit today, and its last one was 64 MB."""
MAX_VALUES = 2**23
"""Our own limit on a job's parameter values, which are held in memory uncompressed."""

_USUAL_DELAY = 250e-6
_INSTRUCTIONS = {"rz": 1, "delay": 1, "barrier": 0, "sx": 2, "x": 2, "cz": 5, "cx": 5, "ecr": 5}
_MOST_INSTRUCTIONS = 17
_INITIALISATION = 50
_DECOUPLING_GROWTH = 3
"""Decoupling adds gates to the circuit that we see."""
_TWIRLING_INSTRUCTIONS = 7
"""Three rz and two sx, on every active qubit in every layer, whether it has a gate there or not."""
_MAX_RANDOMIZATIONS = 32
_SHOTS_PER_RANDOMIZATION = 64

_BASE_64 = 4 / 3
_ANGLE_BYTES = 8.01 * _BASE_64
"""If compression gains nothing. Random angles take 10.3."""
_BIT_BYTES = 1.0
"""An angle that is 0 or π takes under half of this."""
_ENVELOPE_BYTES = 10_000
_TWIRLING_LAYER_BYTES, _TWIRLING_QUBIT_BYTES = 5000, 400
"""For each layer, and each qubit in it. They are above what IBM's client was seen to send."""
_STEPS = 8
"""A job's room is filled to one part in so many, or better."""


class Piece(NamedTuple):
    """The rows from ``first`` up to ``stop`` of the batch that has the key ``batch``.

    A fraction stands for that share of a row's shots.
    """

    batch: str
    first: float
    stop: float


class _Size(NamedTuple):
    """What a batch's circuit takes of a job's limits."""

    instructions: int
    circuit_bytes: float
    row_bytes: float


class Packer:
    """Knows what the ``rows`` of each batch take of a job.

    All pubs of a job have the same shots, so a job repeats a row that has more. Each repetition
    is a *job row*.
    """

    def __init__(self, rows: Mapping[str, AnyRows], *, twirling: bool) -> None:
        self._rows, self._twirling = rows, twirling
        circuits = {each.compiled: each.compiled.circuit for each in rows.values()}
        sizes = {key: _circuit_size(each, twirling=twirling) for key, each in circuits.items()}
        self._sizes = {
            key: _Size(*sizes[each.compiled], _row_bytes(each)) for key, each in rows.items()
        }

    def span(self, piece: Piece) -> range:
        """Its executions, counted through the batch."""
        shots = self._rows[piece.batch].shots
        return range(round(piece.first * shots), round(piece.stop * shots))

    def shots(self, pieces: Sequence[Piece]) -> int:
        """In each row of a job that holds the ``pieces``."""
        ends = (end for span in map(self.span, pieces) for end in (span.start, span.stop))
        return math.gcd(*ends, *(self._rows[piece.batch].shots for piece in pieces))

    def job_rows(self, pieces: Sequence[Piece]) -> int:
        return sum(map(self._executions, pieces)) // self.shots(pieces)

    def seconds(
        self, pieces: Sequence[Piece], row_seconds: Callable[[float], float] = float
    ) -> float:
        """Without a job's overhead. ``row_seconds`` turns a job row's forecast into its time."""
        shots = self.shots(pieces)
        return math.fsum(
            self._executions(piece) / shots * row_seconds(shots * self._execution_seconds(piece))
            for piece in pieces
        )

    def next_job(
        self, wanted: Sequence[Piece], seconds: float, row_seconds: Callable[[float], float]
    ) -> list[Piece]:
        """The leading rows that fit IBM's limits, and run in ``seconds``. There may be none."""
        shots, longest = self.shots(wanted), max(map(self._execution_seconds, wanted))
        if self.seconds(wanted, row_seconds) > seconds:
            while shots % 2 == 0 and _STEPS * row_seconds(shots * longest) > seconds > 0:
                shots //= 2
        limits = [
            seconds,
            MAX_EXECUTIONS,
            MAX_INSTRUCTIONS,
            MAX_VALUES,
            MAX_BYTES - _ENVELOPE_BYTES,
        ]
        room, pieces = np.array(limits, dtype=float), list[Piece]()
        for piece in wanted:
            room[-1] -= self._sizes[piece.batch].circuit_bytes
            needs = self._needs(piece, shots, row_seconds)
            fitting = np.floor(room / needs + 1e-9)
            if not pieces:
                # Whether a single row is within the other limits, the service decides.
                fitting[1:] = fitting[1:].clip(1)
            count = self._executions(piece) // shots
            if (most := int(fitting.min())) < count:
                return pieces + self._leading(piece, most, shots)
            pieces.append(piece)
            room -= count * needs
        return pieces

    def _leading(self, piece: Piece, count: int, shots: int) -> list[Piece]:
        """At most ``count`` job rows. A round end lets the next job's rows have many shots."""
        if count <= 0:
            return []
        whole, stop = self._rows[piece.batch].shots, self.span(piece).start + count * shots
        step = whole
        if _STEPS * whole > count * shots:
            step = math.gcd(whole, shots << max(count // _STEPS, 1).bit_length() - 1)
        stop -= stop % step
        return [piece._replace(stop=stop / whole if stop % whole else stop // whole)]

    def _needs(
        self, piece: Piece, shots: int, row_seconds: Callable[[float], float]
    ) -> NDArray[np.float64]:
        """What a job row takes of each limit."""
        size, circuit = self._sizes[piece.batch], self._rows[piece.batch].compiled.circuit
        circuits = most_randomizations(shots) if self._twirling else 1
        seconds = row_seconds(shots * self._execution_seconds(piece))
        values = max(circuit.num_parameters, 1)
        return np.array([seconds, shots, circuits * size.instructions, values, size.row_bytes])

    def _executions(self, piece: Piece) -> int:
        # A forecast's range may be too long for `len`.
        span = self.span(piece)
        return span.stop - span.start

    def _execution_seconds(self, piece: Piece) -> float:
        forecast = self._rows[piece.batch].compiled.forecast
        return forecast.seconds_per_execution if forecast else _USUAL_DELAY


def without(pieces: Sequence[Piece], taken: Sequence[Piece]) -> list[Piece]:
    """What is left of ``pieces``, in order."""
    left = []
    for batch, first, stop in pieces:
        position = first
        for each in sorted(each for each in taken if each.batch == batch):
            left.append(Piece(batch, position, min(each.first, stop)))
            position = max(position, each.stop)
        left.append(Piece(batch, position, stop))
    return [piece for piece in left if piece.first < piece.stop]


def most_randomizations(shots: int) -> int:
    """The twirled circuits among which a job row's shots are shared."""
    return min(_MAX_RANDOMIZATIONS, math.ceil(shots / _SHOTS_PER_RANDOMIZATION))


def _circuit_size(circuit: QuantumCircuit, *, twirling: bool) -> tuple[int, float]:
    """The instructions of its busiest qubit, and its bytes in a request."""
    counts: Counter[object] = Counter()
    for instruction in circuit.data:
        if weight := _INSTRUCTIONS.get(instruction.name, _MOST_INSTRUCTIONS):
            for qubit in instruction.qubits:
                counts[qubit] += weight
    file = io.BytesIO()
    qpy.dump(circuit, file)
    instructions, size = max(counts.values()), _BASE_64 * len(zlib.compress(file.getvalue()))
    size *= _DECOUPLING_GROWTH
    if twirling:
        layers = circuit.depth(
            lambda each: each.name != "barrier" and len(each.qubits) + len(each.clbits) > 1
        )
        instructions += _TWIRLING_INSTRUCTIONS * layers
        size += layers * (_TWIRLING_LAYER_BYTES + _TWIRLING_QUBIT_BYTES * len(counts))
    return _INITIALISATION + _DECOUPLING_GROWTH * instructions, size


def _row_bytes(rows: AnyRows) -> float:
    are_bits = isinstance(rows, Rows) and np.isin(rows.values, (0, np.pi)).all()
    return max(rows.compiled.circuit.num_parameters, 1) * (_BIT_BYTES if are_bits else _ANGLE_BYTES)
