"""Shots of a Clifford circuit of any width, from one reference shot and a Pauli frame for each.

A shot differs from the reference by a Pauli string, its frame, which the circuit's gates carry
along and which flips the measurements that it anticommutes with (Gidney, arXiv:2103.02202).
Parameters set to π and errors multiply into the frame. So does a random Z on each qubit that was
just prepared or measured: it leaves that state alone, and makes the random outcomes random.

Every bit of the frame is one integer that holds it for all shots, so a gate is an XOR or two.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcftp_qiskit.backends.protocol import pack_bits
from qcftp_qiskit.circuits.cliffords import NotCliffordError, Step, clifford_steps

_BITS_AT_ONCE = 2**25
"""Shots times rows of bits. More shots than that allows are taken in turns."""

# Stim looks NumPy up when it first returns an array, and two threads that do so at once deadlock.
# Only one thread at a time can be importing this module.
stim.Circuit("M 0").reference_sample()


@dataclass(frozen=True)
class PauliNoise:
    """Pauli errors after instructions, and errors in reading.

    Attributes:
        after: Takes an operation and its qubits. Gives the probability of each Pauli error that
            follows it, by a label whose last letter is for the first qubit, or ``None``.
        misread: Takes a qubit. Gives the chances of reading 0 as 1, and 1 as 0.
    """

    after: Callable[[Any, tuple[int, ...]], Mapping[str, float] | None] = lambda *_: None
    misread: Callable[[int], tuple[float, float]] = lambda _: (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class _Errors:
    """The places where an error may strike, and the words of the frame that each error flips."""

    rates: NDArray[np.float64]
    """For each place, −ln of the chance of no error."""
    thresholds: NDArray[np.float64]
    """For each place, the cumulative shares of its errors."""
    flips: NDArray[np.int64]
    """At [place, error], the rows of ``words`` that it flips, padded with −1."""
    words: list[int]

    def draw(self, shots: int, rng: np.random.Generator) -> NDArray[np.uint8]:
        # A shot that a Poisson process hits at all is hit with just the chance of an error.
        places = np.repeat(np.arange(len(self.rates)), rng.poisson(self.rates * shots))
        hits = np.unique(places * shots + rng.integers(shots, size=len(places)))
        places, struck = np.divmod(hits, shots)
        errors = (rng.random((len(hits), 1)) >= self.thresholds[places]).sum(axis=1)
        rows = np.zeros((len(self.words) + 1, shots), dtype=bool)
        rows[self.flips[places, errors], struck[:, None]] = True
        return np.packbits(rows[:-1], axis=1, bitorder="little")


@dataclass(frozen=True, eq=False)
class FrameSimulator:
    """One circuit as a list of XORs between words. The first words are the parameters."""

    num_parameters: int
    num_words: int
    xors: list[tuple[int, int]]
    random_words: list[int]
    errors: _Errors | None
    outputs: list[int]
    """The word that says where each classical bit differs from the ``reference`` shot."""
    reference: NDArray[np.bool_]
    misreads: NDArray[np.float64]
    registers: dict[str, list[int]]

    def run(
        self, bits: NDArray[np.bool_], rng: np.random.Generator
    ) -> dict[str, NDArray[np.uint8]]:
        """One shot for each row of ``bits``, by register, as the bytes of a Qiskit ``BitArray``."""
        if bits.ndim != 2 or bits.shape[1] != self.num_parameters:
            raise ValueError(f"Expected {self.num_parameters} bits a shot, received {bits.shape}.")
        widest = max(1, len(self.outputs), len(self.errors.words) if self.errors else 0)
        turn = max(64, _BITS_AT_ONCE // widest)
        columns = {
            name: np.empty((len(bits), -(-len(clbits) // 8)), dtype=np.uint8)
            for name, clbits in self.registers.items()
        }
        for start in range(0, len(bits), turn):
            outcomes = self._outcomes(bits[start : start + turn], rng)
            for name, clbits in self.registers.items():
                columns[name][start : start + turn] = pack_bits(outcomes[clbits].T)
        return columns

    def _outcomes(self, bits: NDArray[np.bool_], rng: np.random.Generator) -> NDArray[np.bool_]:
        """A row for each classical bit, and a column for each shot."""
        shots, size = len(bits), -(-len(bits) // 8)
        words = [0] * self.num_words
        settings = np.packbits(np.ascontiguousarray(bits.T), axis=1, bitorder="little")
        _load(words, range(self.num_parameters), settings.tobytes(), size)
        _load(words, self.random_words, rng.bytes(size * len(self.random_words)), size)
        if self.errors is not None:
            _load(words, self.errors.words, self.errors.draw(shots, rng).tobytes(), size)
        for target, source in self.xors:
            words[target] ^= words[source]
        data = b"".join(words[word].to_bytes(size, "little") for word in self.outputs)
        packed = np.frombuffer(data, dtype=np.uint8).reshape(len(self.outputs), size)
        outcomes = np.unpackbits(packed, axis=1, count=shots, bitorder="little").view(bool)
        outcomes ^= self.reference[:, None]
        for clbit in np.flatnonzero(self.misreads.any(axis=1)):
            outcomes[clbit] ^= rng.random(shots) < self.misreads[clbit][outcomes[clbit] * 1]
        return outcomes


def _load(words: list[int], places: Sequence[int], data: bytes, size: int) -> None:
    for row, place in enumerate(places):
        words[place] = int.from_bytes(data[row * size : (row + 1) * size], "little")


def frame_simulator(
    circuit: QuantumCircuit, noise: PauliNoise | None = None
) -> FrameSimulator | None:
    """``None`` unless the circuit is Clifford whenever each of its parameters is 0 or π."""
    tracer = _Tracer({parameter: word for word, parameter in enumerate(circuit.parameters)})
    tracer.start(circuit.num_qubits)
    index = {bit: k for bits in (circuit.qubits, circuit.clbits) for k, bit in enumerate(bits)}
    misreads = np.zeros((circuit.num_clbits, 2))
    for instruction in circuit.data:
        qubits = tuple(index[qubit] for qubit in instruction.qubits)
        if instruction.name in ("measure", "measure_2"):
            tracer.measure(qubits[0], clbit := index[instruction.clbits[0]])
            misreads[clbit] = noise.misread(qubits[0]) if noise else 0
        elif instruction.name in ("reset", "reset_2"):
            tracer.reset(qubits[0])
        else:
            try:
                for step in clifford_steps(instruction, qubits):
                    tracer.apply(step)
            except NotCliffordError:
                return None
        if noise and instruction.name != "barrier":
            tracer.add_errors(qubits, noise.after(instruction.operation, qubits) or {})
    registers = {register.name: [index[bit] for bit in register] for register in circuit.cregs}
    return tracer.finish(misreads, registers)


@dataclass
class _Tracer:
    """Follows a circuit once, noting the XORs of the frame and the gates of the reference shot."""

    parameters: dict[Any, int]
    num_words: int = 0
    x: list[int] = field(default_factory=list)
    z: list[int] = field(default_factory=list)
    xors: list[tuple[int, int]] = field(default_factory=list)
    random_words: list[int] = field(default_factory=list)
    errors: list[list[tuple[float, list[int]]]] = field(default_factory=list)
    measurements: list[tuple[int, int]] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)

    def start(self, num_qubits: int) -> None:
        self.num_words = len(self.parameters)
        self.x = [self._word() for _ in range(num_qubits)]
        self.z = [self._random_word() for _ in range(num_qubits)]

    def apply(self, step: Step) -> None:
        x, z, first, last = self.x, self.z, step.qubits[0], step.qubits[-1]
        if step.parameter is not None:
            self.xors.append((z[first], self.parameters[step.parameter]))
            return
        self.lines.append(f"{step.name} {' '.join(map(str, step.qubits))}")
        if step.name == "H":
            x[first], z[first] = z[first], x[first]
        elif step.name in ("S", "S_DAG"):
            self.xors.append((z[first], x[first]))
        elif step.name in ("SQRT_X", "SQRT_X_DAG"):
            self.xors.append((x[first], z[first]))
        elif step.name == "CX":
            self.xors += [(x[last], x[first]), (z[first], z[last])]
        elif step.name == "CZ":
            self.xors += [(z[last], x[first]), (z[first], x[last])]

    def measure(self, qubit: int, clbit: int) -> None:
        self.lines.append(f"M {qubit}")
        self.measurements.append((clbit, record := self._word()))
        self.xors.append((record, self.x[qubit]))
        self.z[qubit] = self._random_word()

    def reset(self, qubit: int) -> None:
        self.lines.append(f"R {qubit}")
        self.x[qubit], self.z[qubit] = self._word(), self._random_word()

    def add_errors(self, qubits: tuple[int, ...], errors: Mapping[str, float]) -> None:
        sources: dict[int, int] = {}
        choices = []
        for label, probability in errors.items():
            letters = list(zip(qubits, label[::-1], strict=True))
            targets = [self.x[qubit] for qubit, letter in letters if letter in "XY"]
            targets += [self.z[qubit] for qubit, letter in letters if letter in "YZ"]
            if targets and probability > 0:
                sources |= {target: self._word() for target in targets if target not in sources}
                choices.append((probability, [sources[target] for target in targets]))
        if choices:
            self.errors.append(choices)
            self.xors += sources.items()

    def finish(
        self, misreads: NDArray[np.float64], registers: dict[str, list[int]]
    ) -> FrameSimulator:
        outputs = [self._word()] * len(misreads)
        reference = np.zeros(len(misreads), dtype=bool)
        # Stim gives every random outcome the value 0, so the reference needs no seed.
        outcomes = stim.Circuit("\n".join(self.lines)).reference_sample()
        for (clbit, record), outcome in zip(self.measurements, outcomes, strict=True):
            outputs[clbit], reference[clbit] = record, outcome
        needed, xors = set(outputs), []
        for target, source in reversed(self.xors):
            if target in needed:
                needed.add(source)
                xors.append((target, source))
        return FrameSimulator(
            num_parameters=len(self.parameters),
            num_words=self.num_words,
            xors=xors[::-1],
            random_words=[word for word in self.random_words if word in needed],
            errors=_tabulate(self.errors) if self.errors else None,
            outputs=outputs,
            reference=reference,
            misreads=misreads,
            registers=registers,
        )

    def _word(self) -> int:
        self.num_words += 1
        return self.num_words - 1

    def _random_word(self) -> int:
        self.random_words.append(self._word())
        return self.random_words[-1]


def _tabulate(places: list[list[tuple[float, list[int]]]]) -> _Errors:
    flipped = [words for choices in places for _, words in choices]
    rows = {word: row for row, word in enumerate(sorted(set().union(*flipped)))}
    thresholds = np.full((len(places), max(map(len, places))), np.inf)
    flips = np.full((*thresholds.shape, max(map(len, flipped))), -1)
    totals = np.empty(len(places))
    for place, choices in enumerate(places):
        cumulative = np.cumsum([probability for probability, _ in choices])
        totals[place] = cumulative[-1]
        thresholds[place, : len(choices) - 1] = cumulative[:-1] / cumulative[-1]
        for error, (_, words) in enumerate(choices):
            flips[place, error, : len(words)] = [rows[word] for word in words]
    return _Errors(-np.log1p(-totals.clip(max=1 - 1e-16)), thresholds, flips, list(rows))
