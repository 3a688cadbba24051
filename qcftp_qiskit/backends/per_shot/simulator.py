"""One shot for each row of angles: all rows at once on a few qubits, and else on Aer.

Aer takes a statevector or a matrix product state, whichever a pilot row shows to be less work. It
is given no limit on the bond, so it drops only the Schmidt values below 1e-8, as it always does.
"""

import logging
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ParameterVector
from qiskit.circuit.library import UGate, UnitaryGate
from qiskit.quantum_info import Kraus
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveMatrixProductState

from qcftp_qiskit.aliases import Bits, Floats
from qcftp_qiskit.backends.memory import array_memory, usable_memory
from qcftp_qiskit.backends.per_shot.circuit import ErrorAfter, Matrices, RowCircuit, Step
from qcftp_qiskit.backends.protocol import pack_bits
from qcftp_qiskit.backends.shuffle_shots import draw_seed
from qcftp_qiskit.circuits.program import angles
from qcftp_qiskit.errors import InputError, QcftpError

MAX_BATCHED_QUBITS = 9
"""Up to here a call of Aer costs more than the row that it simulates."""
TRUNCATION = (
    "Where Aer simulates a matrix product state, it drops the Schmidt values below 1e-8 and no "
    "others. At bond χ that moves the state by at most 1e-8·√(2χ) for each two-qubit gate."
)

_CHAIN = "matrix_product_state"
_AMPLITUDES_AT_ONCE = 2**15
_STEPS_IN_A_CALL = 2**20
_MOST_QUBITS_OF_ONE_CHANCE = 1000
"""Aer's quick way to measure keeps the chance of the whole outcome, which underflows beyond."""
_SECONDS_IN_A_CALL = 3
"""Ctrl-C waits for the call to end."""
_SECONDS_OF_A_SLOW_ROW, _MAX_SECONDS_OF_A_ROW = 1, 10
_FIRST_BOND, _CHECKPOINTS = 8, 8
# Rough times on one core. They are constants, so that the clock never decides a shot.
_SECONDS_OF_AN_AMPLITUDE = 2e-9
_SECONDS_OF_A_STEP = 3e-6
_SECONDS_OF_A_CUBED_BOND = 1e-7


class RowSimulator:
    """For a circuit whose ``registers`` are read, under the errors ``after`` its instructions."""

    def __init__(
        self, circuit: QuantumCircuit, registers: Sequence[str], after: ErrorAfter | None = None
    ) -> None:
        cregs = {register.name: register for register in circuit.cregs}
        self._name = circuit.name
        self._widths = {name: cregs[name].size for name in registers}
        bits = [bit for name in registers for bit in cregs[name]]
        self._circuit = RowCircuit.of(circuit, bits, after)
        self._templates: dict[str, QuantumCircuit] = {}
        self._only_method: tuple[str, float] | None = None

    @property
    def is_batched(self) -> bool:
        return self._circuit.width <= MAX_BATCHED_QUBITS

    def run(self, rows: NDArray[Any], rng: np.random.Generator) -> dict[str, NDArray[np.uint8]]:
        """One shot for each row, by register, as the bytes of a Qiskit ``BitArray``.

        Raises ``InputError`` if the first row's state is too entangled to simulate.
        """
        if self.is_batched:
            method, turn = "", 4096
        else:
            method, seconds = self._choose_method(angles(rows[:1]))
            most = min(_STEPS_IN_A_CALL / len(self._template(method)), _SECONDS_IN_A_CALL / seconds)
            turn = max(int(most), 1)
        found = []
        for some in np.array_split(rows, -(-len(rows) // turn)):
            matrices, chances = self._circuit.realise(angles(some), rng)
            if method:
                ones = self._on_aer(matrices, method, draw_seed(rng))
            else:
                ones = _batched_shots(self._circuit, matrices, len(some), rng)
            found.append(rng.random(ones.shape) < np.where(ones, chances[..., 1], chances[..., 0]))
        columns = np.split(np.concatenate(found), np.cumsum(list(self._widths.values()))[:-1], 1)
        return dict(zip(self._widths, map(pack_bits, columns), strict=True))

    def _template(self, method: str) -> QuantumCircuit:
        """Bare parameters, because Aer works out any expression in Python, value by value."""
        if method in self._templates:
            return self._templates[method]
        measured = self._circuit.measured
        steps = self._steps(method) + [Step((wire,)) for wire in measured]
        free = iter(ParameterVector("angle", 3 * sum(step.operators is None for step in steps)))
        circuit = QuantumCircuit(self._circuit.width, len(measured))
        qubits = circuit.qubits
        for step in steps:
            if step.operators is None:
                operation = UGate(next(free), next(free), next(free))
            elif len(step.wires) == 1:
                operation = Kraus(list(step.operators)).to_instruction()
            else:
                operation = UnitaryGate(step.operators, check_input=False)
            circuit._append(CircuitInstruction(operation, [qubits[wire] for wire in step.wires]))
        circuit.measure(measured, circuit.clbits)
        return self._templates.setdefault(method, circuit)

    def _steps(self, method: str) -> list[Step]:
        return self._circuit.between_neighbours if method == _CHAIN else self._circuit.steps

    def _on_aer(self, matrices: Sequence[Matrices], method: str, seed: int) -> Bits:
        """Aer seeds the rows 2,113 apart, which is safe as each has one shot."""
        size = len(self._circuit.measured)
        results = _run_rows(self._template(method), matrices, method, seed_simulator=seed)
        numbers = (int(next(iter(each.data.counts)), 16) for each in results)
        packed = b"".join(number.to_bytes(-(-size // 8), "little") for number in numbers)
        table = np.frombuffer(packed, np.uint8).reshape(len(results), -1)
        return np.unpackbits(table, axis=1, count=size, bitorder="little").view(bool)

    def _choose_method(self, row: Floats) -> tuple[str, float]:
        """Aer's method, and its seconds for a row."""
        if self._only_method:
            return self._only_method
        width, steps = self._circuit.width, len(self._circuit.steps) + self._circuit.width
        vector = steps * (_SECONDS_OF_A_STEP + 2.0 ** min(width, 200) * _SECONDS_OF_AN_AMPLITUDE)
        fits = array_memory(width) <= usable_memory() and vector <= _MAX_SECONDS_OF_A_ROW
        seconds = self._pilot(row, vector if fits else _MAX_SECONDS_OF_A_ROW)
        if fits:
            # Chosen anew for each call, or its shots would depend on the calls before it.
            return (_CHAIN, seconds) if seconds else ("statevector", vector)
        if seconds is None:
            raise InputError(
                f"The {self._name} circuit is too entangled to simulate: on {width:,} qubits its "
                f"bond grows until one shot takes over {_MAX_SECONDS_OF_A_ROW} s. Take fewer "
                "qubits or a shorter circuit of your own, or run on a device."
            )
        if seconds > _SECONDS_OF_A_SLOW_ROW:
            logging.getLogger("qcftp_qiskit").warning(
                "This run will be slow: a shot of %s takes roughly %.0f s.", self._name, seconds
            )
        self._only_method = _CHAIN, seconds
        return self._only_method

    def _pilot(self, row: Floats, limit: float) -> float | None:
        """The seconds that the row takes as a matrix product state, unless they pass ``limit``.

        The bond is capped so that the pilot itself is quick, and doubled while the cap is reached.
        """
        template, rng = self._template(_CHAIN), np.random.default_rng(0)
        gates = len(template) - template.num_clbits
        pilot = template.copy_empty_like()
        labels = [f"state_{k}" for k in range(_CHECKPOINTS)]
        for label, part in zip(labels, np.array_split(range(gates), len(labels)), strict=True):
            for index in part:
                pilot._append(template.data[index])
            pilot.append(SaveMatrixProductState(pilot.num_qubits, label), pilot.qubits)
        matrices, _ = self._circuit.realise(row, rng)
        pairs = sum(len(step.wires) == 2 for step in self._steps(_CHAIN))
        cap, seconds = _FIRST_BOND, 0.0
        # While the cap is reached, twice the bond may take eight times as long.
        while 4 * seconds <= limit:
            options = {"matrix_product_state_max_bond_dimension": cap, "seed_simulator": 0}
            [result] = _run_rows(pilot, matrices, _CHAIN, **options)
            states = (getattr(result.data, label) for label in labels)
            bonds = [len(each) for _, values in states for each in values]
            cubed = float(np.mean(np.power(bonds, 3.0)))
            seconds = gates * _SECONDS_OF_A_STEP + pairs * cubed * _SECONDS_OF_A_CUBED_BOND
            if max(bonds) < cap:
                return seconds if seconds <= limit else None
            cap *= 2
        return None


def _run_rows(
    circuit: QuantumCircuit, matrices: Sequence[Matrices], method: str, **options: Any
) -> list[Any]:
    values = np.stack(_euler_angles(np.stack(matrices, axis=2)), axis=1)
    binds = dict(
        zip(circuit.parameters, values.reshape(-1, values.shape[-1]).tolist(), strict=True)
    )
    quick = circuit.num_qubits <= _MOST_QUBITS_OF_ONE_CHANCE
    simulator = AerSimulator(
        method=method,
        matrix_product_state_truncation_threshold=0.0,
        mps_sample_measure_algorithm="mps_probabilities" if quick else "mps_apply_measure",
        # Its own estimate of the memory doubles the bond at every gate.
        max_memory_mb=-1,
        # Otherwise it copies the circuit for each row.
        runtime_parameter_bind_enable=True,
        enable_truncation=False,
        fusion_enable=False,
    )
    result = simulator.run(circuit, parameter_binds=[binds], shots=1, **options).result()
    if not result.success:
        raise QcftpError(f"The simulator failed: {result.status}")
    return list(result.results)


def _euler_angles(matrices: Matrices) -> tuple[Floats, Floats, Floats]:
    """Those of a U gate, up to a global phase."""
    (a, b), (c, d) = matrices
    phase = np.angle(a * d - b * c) / 2
    total, difference = np.angle(d) - phase, np.angle(c) - phase
    return 2 * np.arctan2(np.abs(c), np.abs(a)), total + difference, total - difference


def _batched_shots(
    circuit: RowCircuit, matrices: Sequence[Matrices], shots: int, rng: np.random.Generator
) -> Bits:
    turn = max(_AMPLITUDES_AT_ONCE >> circuit.width, 1)
    drawn = []
    for first in range(0, shots, turn):
        own = (each[..., first : first + turn] for each in matrices)
        states = _final_states(circuit, own, min(turn, shots - first), rng)
        drawn.append(_draw(states.real**2 + states.imag**2, rng))
    places = circuit.width - 1 - np.array(circuit.measured)
    return np.asarray(np.concatenate(drawn)[:, None] >> places & 1, dtype=bool)


def _final_states(
    circuit: RowCircuit, matrices: Iterator[Matrices], shots: int, rng: np.random.Generator
) -> Matrices:
    """A column for each shot, with wire 0 as the highest bit. A channel takes a random branch."""
    states = np.zeros((2**circuit.width, shots), dtype=complex)
    states[0] = 1
    for step in circuit.steps:
        if step.operators is None:
            states = _turned(states, next(matrices), step.wires[0])
        elif len(step.wires) == 1:
            operators = step.operators[..., None]
            branches = np.array([_turned(states, each, step.wires[0]) for each in operators])
            taken = _draw((branches.real**2 + branches.imag**2).sum(axis=1), rng)
            states = np.take_along_axis(branches, taken[None, None], axis=0)[0]
        else:
            axes = step.wires[::-1]
            tensor = states.reshape((2,) * circuit.width + (shots,))
            tensor = np.tensordot(step.operators.reshape(2, 2, 2, 2), tensor, ((2, 3), axes))
            states = np.moveaxis(tensor, (0, 1), axes).reshape(states.shape)
    for wire in circuit.measured:
        states = _turned(states, next(matrices), wire)
    return states


def _turned(states: Matrices, matrices: Matrices, wire: int) -> Matrices:
    halves = states.reshape(2**wire, 2, -1, states.shape[1])
    turned = matrices[:, 0, None] * halves[:, :1] + matrices[:, 1, None] * halves[:, 1:]
    return turned.reshape(states.shape)


def _draw(weights: Floats, rng: np.random.Generator) -> NDArray[np.int64]:
    """A row of each column, in proportion to its weight."""
    cumulative = np.cumsum(weights, axis=0)
    drawn: NDArray[np.int64] = (cumulative <= rng.random(weights.shape[1]) * cumulative[-1]).sum(0)
    return drawn
