"""The backend fake:NAME, by name or as an object, and its choice among simulators.

A density matrix is exact, and serves narrow circuits. Pauli frames serve Clifford circuits of any
width, with every channel twirled to Pauli errors. Aer follows a statevector for each other shot,
except that rows of real angles, and rows too wide for that, go to `RowSimulator`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import Kraus, SuperOp
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel, pauli_error
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qcftp_qiskit.aliases import Bytes
from qcftp_qiskit.backends.compiler import device_compiler
from qcftp_qiskit.backends.fake.density import (
    Tensor,
    largest_state,
    outcome_probabilities,
    state_sizes,
)
from qcftp_qiskit.backends.fake.noise import (
    Noise,
    as_scheduled,
    channels,
    misreads,
    noise_key,
    twirled,
)
from qcftp_qiskit.backends.frames import FrameSimulator, PauliNoise, frame_simulator
from qcftp_qiskit.backends.instructions import active_qubits, narrowed, placed
from qcftp_qiskit.backends.layouts.chip import Chip
from qcftp_qiskit.backends.layouts.layout import Compiled
from qcftp_qiskit.backends.local import Pending, Piece, PiecewiseBackend, Pool, Runner
from qcftp_qiskit.backends.object_kinds import is_runtime
from qcftp_qiskit.backends.per_shot.simulator import RowSimulator
from qcftp_qiskit.backends.protocol import (
    Backend,
    BackendRequest,
    Traits,
    as_bytes,
    as_integers,
    pack_bits,
)
from qcftp_qiskit.backends.samplers import (
    RowRunner,
    aer_runner,
    clifford_simulator,
    needs_row_simulator,
)
from qcftp_qiskit.backends.shuffle_shots import byte_columns
from qcftp_qiskit.circuits.program import Program, angles
from qcftp_qiskit.errors import InputError

MAX_DENSITY_ENTRIES = 2**23
"""128 MiB."""
MAX_CLIFFORD_DENSITY_ENTRIES = 2**14
"""Beyond it Pauli frames are much the faster."""
_MAX_PER_SHOT_DENSITY_PARAMETERS = 6
"""Each distinct row takes a density matrix of its own."""
_MOST_TWIRLED_DECAY = 1e-3
"""A wait in which less decays is as short as a few gates, and is twirled as they are."""
# Rough speeds of one core.
_DENSITY_ENTRIES_PER_SECOND = 1e8
_AMPLITUDES_PER_SECOND = 3.7e8


def fake_device(name: str) -> BackendV2:
    from qiskit_ibm_runtime import fake_provider
    from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

    classes: list[type[FakeBackendV2]] = [
        each
        for each in vars(fake_provider).values()
        if isinstance(each, type) and issubclass(each, FakeBackendV2)
    ]
    fakes = {each.backend_name.removeprefix("fake_"): each for each in classes}
    short = name.lower().removeprefix("fake_").removeprefix("ibm_")
    if short not in fakes:
        raise InputError(
            f"There is no fake device {name!r}. Use one of {', '.join(sorted(fakes))}."
        )
    return fakes[short]()


def from_object(given: Any, request: BackendRequest, pool: Pool) -> Backend | None:
    if not is_runtime(given, "FakeBackendV2") or given.options.get("noise_model") is not None:
        return None
    name = f"fake:{given.name.removeprefix('fake_')}"
    # No pulse undoes noise without memory, which is all that a calibration describes.
    request = replace(request, dynamical_decoupling=False)
    compiler = device_compiler(name, given, request=request, tiles=True)
    runner = (
        partial(scheduled_runner, compiler.chip)
        if compiler.lays_out
        else partial(gates_only_runner, given.target)
    )
    return PiecewiseBackend(Traits(name, noisy=True), compiler, runner, pool)


class DensityRunner:
    """Simulates each move or row once, and draws its shots from the outcome probabilities."""

    max_shots = None

    def __init__(self, circuit: QuantumCircuit, widths: Mapping[str, int], noise: Noise) -> None:
        self._circuit, self._widths, self._noise = circuit, widths, noise
        self._distributions: dict[tuple[float, ...], NDArray[np.float64]] = {}
        self._tensors: dict[tuple[object, ...], Tensor] = {}

    def start(self, piece: Piece) -> Pending:
        rng = np.random.default_rng(piece.seed)
        if piece.rows is None:
            table = self._draw(piece.values, piece.shots, rng)
            return lambda: table
        table = np.empty((piece.shots, len(self._widths)), dtype=np.int64)
        for row in np.unique(piece.rows, axis=0):
            own = (piece.rows == row).all(axis=1)
            table[own] = self._draw(tuple(angles(row)), int(own.sum()), rng)
        columns = list(map(as_bytes, table.T, self._widths.values()))
        return lambda: np.hstack(columns)

    def _draw(self, values: tuple[float, ...], shots: int, rng: np.random.Generator) -> Any:
        if values not in self._distributions:
            assigned = self._circuit.assign_parameters(values)
            self._distributions[values] = outcome_probabilities(
                assigned, list(self._widths), self._noise, self._tensors
            )
        outcomes = rng.choice(
            len(self._distributions[values]), size=shots, p=self._distributions[values]
        )
        sizes = [2**width for width in self._widths.values()]
        return np.stack(np.unravel_index(outcomes, sizes, order="F"), axis=-1)


@dataclass(frozen=True, eq=False)
class FrameRunner:
    simulator: FrameSimulator
    widths: Mapping[str, int]
    max_shots: int | None = None

    def start(self, piece: Piece) -> Pending:
        bits = piece.rows
        if bits is None:
            bits = np.tile(np.array(piece.values) != 0, (piece.shots, 1))
        columns = self.simulator.run(bits, np.random.default_rng(piece.seed))
        table = np.hstack([columns[name] for name in self.widths])
        return lambda: _as_outcomes(table, self.widths, piece)


@dataclass(frozen=True, eq=False)
class Misreading:
    """Flips each bit that another runner reads, with its own chance."""

    runner: Runner
    chances: Mapping[str, Sequence[float]]

    @property
    def max_shots(self) -> int | None:
        return self.runner.max_shots

    def start(self, piece: Piece) -> Pending:
        wait = self.runner.start(piece)
        rng = np.random.default_rng(np.random.SeedSequence(piece.seed, spawn_key=(1,)))
        flips = [rng.random((piece.shots, len(each))) < each for each in self.chances.values()]
        table = np.hstack([pack_bits(each) for each in flips])
        widths = {name: len(each) for name, each in self.chances.items()}
        return lambda: wait() ^ _as_outcomes(table, widths, piece)


def _as_outcomes(table: Bytes, widths: Mapping[str, int], piece: Piece) -> NDArray[Any]:
    if piece.rows is not None:
        return table
    return np.stack([as_integers(each) for each in byte_columns(table, widths).values()], axis=-1)


def scheduled_runner(chip: Chip, compiled: Compiled, copy: int) -> Runner:
    """One copy, under the errors of its gates, its waits and its measurements."""
    circuit = as_scheduled(compiled.layout, chip, copy)
    noise = channels(circuit, chip, compiled.layout.placements[copy])
    chances = misreads(compiled.layout, chip, copy)
    runner = _simulator(circuit, compiled, noise)
    return Misreading(runner, {name: chances[name] for name in compiled.program.registers})


def _simulator(circuit: QuantumCircuit, compiled: Compiled, noise: Noise) -> Runner:
    widths = compiled.program.registers
    if compiled.program.real_angles:
        return _row_runner(circuit, list(widths), noise)
    entries = largest_state(circuit, list(widths))
    rows = 0 if compiled.program.moves else circuit.num_parameters
    if entries > MAX_CLIFFORD_DENSITY_ENTRIES or rows:
        paulis = {key: twirled(channel) for key, channel in noise.gates.items()}
        errors = PauliNoise(after=lambda *instruction: paulis.get(noise_key(*instruction)))
        if simulator := clifford_simulator(circuit, compiled, errors):
            return FrameRunner(simulator, widths)
    if entries <= MAX_DENSITY_ENTRIES and rows <= _MAX_PER_SHOT_DENSITY_PARAMETERS:
        return DensityRunner(circuit, widths, noise)
    follow = _row_runner if needs_row_simulator(compiled) else _trajectories
    return follow(circuit, list(widths), noise)


def simulation_seconds(
    program: Program, circuit: QuantumCircuit, copies: int, shots: float
) -> float:
    """Of one core, for a program without per-shot rows whose laid-out copy is ``circuit``.

    Pauli frames are left out, as they take next to nothing.
    """
    sizes = state_sizes(circuit, list(program.registers))
    if max(sizes) > MAX_CLIFFORD_DENSITY_ENTRIES and frame_simulator(circuit):
        return 0.0
    if max(sizes) <= MAX_DENSITY_ENTRIES:
        passes = min(copies * max(len(program.moves), 1), shots)
        return passes * sum(sizes) / _DENSITY_ENTRIES_PER_SECOND
    width = min(len(active_qubits(circuit)), 200)
    return shots * len(circuit) * 2.0**width / _AMPLITUDES_PER_SECOND


def _row_runner(circuit: QuantumCircuit, registers: Sequence[str], noise: Noise) -> Runner:
    errors = {
        key: Kraus(SuperOp(channel))
        if key[0] == "delay" and channel[0, 3].real > _MOST_TWIRLED_DECAY
        else twirled(channel)
        for key, channel in noise.gates.items()
    }
    return RowRunner(RowSimulator(circuit, registers, lambda *use: errors.get(noise_key(*use))))


def _trajectories(circuit: QuantumCircuit, registers: Sequence[str], noise: Noise) -> Runner:
    """Waits keep their decay. Gates are twirled, as Aer is far quicker with Pauli errors."""
    model = NoiseModel(basis_gates=list({name for name, *_ in noise.gates} - {"delay"}))
    for (name, qubits, *_), channel in noise.gates.items():
        if name != "delay":
            chances = twirled(channel)
            chances["I" * len(qubits)] = 1 - sum(chances.values())
            model.add_quantum_error(pauli_error(list(chances.items())), name, qubits)
    noisy = circuit.copy_empty_like()
    for instruction, qubits in placed(circuit):
        if instruction.name == "delay":
            noisy.append(Kraus(SuperOp(noise.gates[noise_key(instruction, qubits)])), qubits)
        else:
            noisy._append(instruction)
    return _aer(noisy, registers, model)


def gates_only_runner(target: Target, compiled: Compiled, copy: int) -> Runner:
    """Aer's own model, with no idle error: for version 1 runs, and devices without couplers."""
    circuit, target = _restrict(compiled.layout.circuit, target)
    widths = compiled.program.registers
    gate_errors = basic_device_gate_errors(target=target)
    readout_errors = basic_device_readout_errors(target=target)
    if largest_state(circuit, list(widths)) <= MAX_DENSITY_ENTRIES:
        noise = Noise(
            {(name, tuple(qubits)): SuperOp(error).data for name, qubits, error in gate_errors},
            {qubits[0]: error.probabilities for qubits, error in readout_errors},
        )
        return DensityRunner(circuit, widths, noise)
    model = NoiseModel(basis_gates=list(target.operation_names))
    for name, qubits, error in gate_errors:
        model.add_quantum_error(error, name, qubits)
    for qubits, error in readout_errors:
        model.add_readout_error(error, qubits)
    return _aer(circuit, list(widths), model)


def _aer(circuit: QuantumCircuit, registers: Sequence[str], model: NoiseModel) -> Runner:
    options = {"backend_options": {"method": "statevector", "noise_model": model}}
    return aer_runner(AerSampler(options=options), circuit, registers)


def _restrict(circuit: QuantumCircuit, target: Target) -> tuple[QuantumCircuit, Target]:
    """The circuit on its active qubits, and the calibration of just the instructions it uses."""
    narrow, active = narrowed(circuit)
    calibrations: dict[str, dict[tuple[int, ...], object]] = {}
    for instruction, qubits in placed(narrow):
        physical = tuple(active[qubit] for qubit in qubits)
        calibrations.setdefault(instruction.name, {})[qubits] = target[instruction.name][physical]
    properties = target.qubit_properties and [target.qubit_properties[qubit] for qubit in active]
    part = Target(num_qubits=len(active), dt=target.dt, qubit_properties=properties)
    for name, calibration in calibrations.items():
        part.add_instruction(target.operation_from_name(name), calibration)
    return narrow, part
