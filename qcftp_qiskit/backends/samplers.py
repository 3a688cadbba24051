"""Pieces run through the Sampler interface: one circuit a call, and a new seed for each.

Aer seeds the circuits of one call only 2,113 apart, so that longer ones share their shots, and a
seeded sampler repeats itself on every call. Only per-shot rows share a call: they
have one shot each, so they cannot overlap.
"""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, DataBin, StatevectorSampler
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qcftp_qiskit.backends.frames import FrameSimulator, PauliNoise, frame_simulator
from qcftp_qiskit.backends.instructions import active_qubits
from qcftp_qiskit.backends.layouts.layout import Compiled
from qcftp_qiskit.backends.local import Pending, Piece, Runner
from qcftp_qiskit.backends.memory import usable_memory
from qcftp_qiskit.backends.per_shot.simulator import RowSimulator
from qcftp_qiskit.backends.shuffle_shots import draw_seed, read_bytes, read_table, shuffled
from qcftp_qiskit.circuits.program import angles
from qcftp_qiskit.errors import InputError, QcftpError

# Work is counted in amplitudes touched, which Aer does at some hundreds of millions a second.
_MAX_WORK_PER_SHOT = 10**11
_WORK_PER_PIECE = 4 * 10**8
_WORK_PER_GATE_CALL = 128
_ENOUGH_EVIDENCE = 48
"""Two independent runs that agree through this many changes of outcome are beyond belief."""
_TRIAL_SHOTS = 512
_ROWS_WORTH_AN_AER_CALL = 40
_ROWS_IN_A_PIECE = 256

_Reader = Callable[[DataBin, Sequence[str]], NDArray[Any]]


@dataclass(frozen=True, eq=False)
class SamplerRunner:
    """``seeded`` makes the sampler for one call.

    A call costs as much as ``rows_worth_a_call`` rows of one shot. A piece whose rows repeat
    more often than that makes a call for each distinct row. 0 is for a sampler that might give all
    rows the same random numbers.
    """

    seeded: Callable[[int], BaseSamplerV2]
    circuit: QuantumCircuit
    registers: Sequence[str]
    max_shots: int | None = None
    rows_worth_a_call: float = 0

    def start(self, piece: Piece) -> Pending:
        if piece.rows is None:
            return self._start(piece.values, piece.shots, piece.seed, read_table)
        distinct = len({row.tobytes() for row in piece.rows})
        if distinct * self.rows_worth_a_call <= piece.shots or not self.circuit.parameters:
            return self._start_row_by_row(piece.rows, np.random.default_rng(piece.seed))
        with _reporting_failure():
            job = self.seeded(piece.seed).run([(self.circuit, angles(piece.rows))], shots=1)
        return lambda: self._read(job, read_bytes)[:, 0]

    def _start_row_by_row(self, every: NDArray[Any], rng: np.random.Generator) -> Pending:
        rows, kinds, counts = np.unique(every, axis=0, return_inverse=True, return_counts=True)
        tables = [
            shuffled(self._start(angles(row), count, draw_seed(rng), read_bytes)(), rng)[:count]
            for row, count in zip(rows, counts.tolist(), strict=True)
        ]
        table = np.concatenate(tables)
        places = np.argsort(np.argsort(kinds.ravel(), kind="stable"))
        # Whoever asked reports any missing shots.
        return lambda: table[places] if len(table) == len(places) else table

    def _start(self, values: Any, shots: int, seed: int, read: _Reader) -> Pending:
        assigned = self.circuit.assign_parameters(values)
        with _reporting_failure():
            job = self.seeded(seed).run([(assigned,)], shots=shots)
        return partial(self._read, job, read)

    def _read(self, job: Any, read: _Reader) -> NDArray[Any]:
        with _reporting_failure():
            return read(job.result()[0].data, self.registers)


@dataclass(frozen=True, eq=False)
class RowRunner:
    simulator: RowSimulator

    @property
    def max_shots(self) -> int | None:
        return None if self.simulator.is_batched else _ROWS_IN_A_PIECE

    def start(self, piece: Piece) -> Pending:
        assert piece.rows is not None
        columns = self.simulator.run(piece.rows, np.random.default_rng(piece.seed))
        return partial(np.hstack, list(columns.values()))


def clifford_simulator(
    circuit: QuantumCircuit, compiled: Compiled, noise: PauliNoise | None = None
) -> FrameSimulator | None:
    """For a form of the program's circuit, if that is Clifford under every move."""
    if compiled.program.real_angles:
        return None
    angles = {value for move in compiled.program.moves for value in move.values}
    return frame_simulator(circuit, noise) if angles <= {0, math.pi} else None


def sampler_runner(
    seeded: Callable[[int], BaseSamplerV2], compiled: Compiled, copy: int, **options: Any
) -> SamplerRunner:
    registers = list(compiled.program.registers)
    return SamplerRunner(seeded, compiled.layout.alone(copy), registers, **options)


class RepetitionCheck:
    """Refuses a sampler that repeats its shots, for samplers that we cannot seed ourselves.

    Pieces run as two halves until the halves are seen to differ, so the check costs no shot.
    Per-shot rows all differ, so there the first row is run beforehand, as a trial.
    """

    max_shots = None

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._cleared = False
        self._evidence = 0

    def start(self, piece: Piece) -> Pending:
        if piece.rows is not None:
            if not self._cleared:
                self.start(Piece(tuple(angles(piece.rows[0])), _TRIAL_SHOTS, piece.seed))
                self._cleared = True
            return self._runner.start(piece)
        if self._cleared or piece.shots < 2:
            return self._runner.start(piece)
        half, odd = divmod(piece.shots, 2)
        sizes = [half, half] + [1] * odd
        tables = [self._runner.start(replace(piece, shots=size))() for size in sizes]
        self._cleared = not np.array_equal(tables[0], tables[1])
        self._evidence += int(np.diff(tables[0], axis=0).any(axis=1).sum())
        if not self._cleared and self._evidence >= _ENOUGH_EVIDENCE:
            raise InputError(
                "The sampler returns the same shots on every call, which would bias the samples. "
                "Remove its seed, or pass the simulator or the Qiskit sampler that it wraps."
            )
        return partial(np.concatenate, tables)


def aer_runner(sampler: AerSampler, circuit: QuantumCircuit, registers: Sequence[str]) -> Runner:
    method = aer_option(sampler, "method")
    shots = 1024
    if method in ("automatic", "statevector", "density_matrix"):
        work = _work_per_shot(circuit, states_per_qubit=4 if method == "density_matrix" else 2)
        # Every call hands the whole noise model over again, so noisy pieces are kept larger.
        fewest = 32 if aer_option(sampler, "noise_model") is None else 256
        shots = max(fewest, _WORK_PER_PIECE // work)
    seeded = partial(_seed_aer, sampler)
    return SamplerRunner(seeded, circuit, registers, shots, _ROWS_WORTH_AN_AER_CALL)


def statevector_runner(sampler: StatevectorSampler, compiled: Compiled, copy: int) -> Runner:
    _work_per_shot(compiled.layout.circuit, states_per_qubit=2)
    return sampler_runner(partial(_seed_statevector, sampler), compiled, copy, rows_worth_a_call=2)


def aer_option(sampler: AerSampler, name: str) -> Any:
    return sampler.options.run_options.get(name, sampler._backend.options.get(name))


def seed_backend_sampler(sampler: BackendSamplerV2, seed: int) -> BackendSamplerV2:
    seeded = copy.copy(sampler)
    seeded._options = replace(sampler.options, seed_simulator=seed)
    return seeded


def seed_runtime_sampler(sampler: Any, seed: int) -> BaseSamplerV2:
    seeded = type(sampler)(mode=sampler.backend(), options=copy.deepcopy(sampler.options))
    seeded.options.simulator.seed_simulator = seed
    return seeded


def _with_seed(sampler: BaseSamplerV2, seed: int | np.random.Generator) -> BaseSamplerV2:
    seeded = copy.copy(sampler)
    seeded._seed = seed
    return seeded


def _seed_statevector(sampler: StatevectorSampler, seed: int) -> BaseSamplerV2:
    # Given an integer, it would start every row of parameters from the same random numbers.
    return _with_seed(sampler, np.random.default_rng(seed))


def _seed_aer(sampler: AerSampler, seed: int) -> AerSampler:
    seeded = _with_seed(sampler, seed)
    # Shot branching changes the distribution of noisy circuits.
    run_options = sampler.options.run_options | {"shot_branching_enable": False}
    seeded._options = replace(sampler.options, run_options=run_options)
    return seeded


def needs_row_simulator(compiled: Compiled) -> bool:
    """Whether its shots have rows of real angles, or rows of bits and no room for a statevector.

    Ask only of a circuit that is not Clifford.
    """
    program = compiled.program
    if program.real_angles or not program.is_per_shot:
        return program.real_angles
    try:
        _work_per_shot(compiled.layout.circuit, states_per_qubit=2)
    except InputError:
        return True
    return False


def _work_per_shot(circuit: QuantumCircuit, *, states_per_qubit: int) -> int:
    """Raises ``InputError`` if the state would not fit in memory, or one shot take minutes."""
    width = len(active_qubits(circuit))
    amplitudes = states_per_qubit**width
    work = len(circuit) * (amplitudes + _WORK_PER_GATE_CALL)
    too_wide = 16 * amplitudes > usable_memory()
    if too_wide or work > _MAX_WORK_PER_SHOT:
        raise InputError(
            f"The {circuit.name} circuit, with {len(circuit):,} gates on {width} qubits, is too "
            f"{'wide' if too_wide else 'long'} to simulate shot by shot. Take fewer spins, or "
            "use --backend aer."
        )
    return work


@contextmanager
def _reporting_failure() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A user's sampler may raise anything.
        raise QcftpError(f"The sampler failed: {type(error).__name__}: {error}") from error
