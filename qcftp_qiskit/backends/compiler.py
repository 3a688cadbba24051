"""A program as a circuit that fits a backend, and what the device's calibration says of it."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager

from qcftp_qiskit.backends.instructions import active_qubits, find_misfit, placed
from qcftp_qiskit.backends.layouts import qiskit_layouts
from qcftp_qiskit.backends.layouts.chip import Chip, can_lay_out, one_qubit_gates
from qcftp_qiskit.backends.layouts.choice import choose_layout
from qcftp_qiskit.backends.layouts.forms import LayoutOptions
from qcftp_qiskit.backends.layouts.layout import Compiled, Layout
from qcftp_qiskit.backends.layouts.schedule import LossTable, decoupling, schedule
from qcftp_qiskit.backends.protocol import BackendRequest, Batch, DeviceForecast, Journal
from qcftp_qiskit.backends.rows import Rows, lay_out
from qcftp_qiskit.circuits.assembly import assemble
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.measurements import ReadoutCalibration
from qcftp_qiskit.circuits.program import OUTCOME, Program
from qcftp_qiskit.errors import InputError, QcftpError

MAX_GATES = 2_000_000
"""The longest program that is written out gate by gate to be run."""


class Compiler:
    """Compiles each program once.

    An ``exact`` compiler never approximates. Without a ``target`` the qubits are all-to-all, and
    they are used again only if ``reuse`` says that they can be. One that ``tiles`` serves an IBM
    device or its fake: it may fill the chip with copies, and use random X gates and the device's
    mid-circuit instructions. Without a ``request`` it compiles as the first release did.
    """

    def __init__(
        self,
        name: str,
        target: Target | None = None,
        *,
        request: BackendRequest | None = None,
        tiles: bool = False,
        exact: bool = False,
        reuse: bool | None = None,
        rep_delay: float = 0.0,
    ) -> None:
        request = request or BackendRequest(format_version=1)
        self._name, self._target, self._rep_delay = name, target, rep_delay
        self._allowed = tuple(request.qubits or ())
        copies = request.copies if isinstance(request.copies, int) else None
        free = tiles and not request.standalone
        self._options = LayoutOptions(
            # No target lists mid-circuit measurement as such, but a reset is made of one.
            resets=(target is not None and "reset" in target) if reuse is None else reuse,
            flips=free and target is not None and "rz" in target and "sx" in target,
            quick_measurements=free,
            exact=exact,
            shortcuts=not exact and request.format_version > 2,
            copies=copies or (None if free else 1),
            decouple=request.dynamical_decoupling if tiles else False,
        )
        self.lays_out = (
            request.format_version > 1
            and target is not None
            and can_lay_out(target)
            and bool(not exact or copies or self._allowed)
        )
        """Whether the layouts are ours, so that the user may choose qubits and copies."""
        if self.lays_out and target is not None:
            _check_qubits(self._allowed, target.num_qubits, name)
        self._compiled: dict[Program, Compiled] = {}
        self._journalled: dict[str, dict[str, Any]] = {}

    @cached_property
    def chip(self) -> Chip:
        return Chip(self._target, self._allowed)

    def compile(self, program: Program) -> Compiled:
        if program not in self._compiled:
            layout = self._layout(program)
            self._compiled[program] = Compiled(program, layout, self._forecast(layout))
        return self._compiled[program]

    def runnable(self, program: Program) -> Compiled:
        """The compiled program, unless it is too long to run."""
        if program.num_gates > MAX_GATES:
            raise InputError(
                f"The {program.name} circuit has {program.num_gates:,} gates, and {self._name} "
                f"takes at most {MAX_GATES:,}. Loosen --tolerance, or use --backend aer."
            )
        return self.compile(program)

    def circuit(self, program: Program) -> QuantumCircuit:
        """One copy."""
        return self.compile(program).best_copy

    def values(self, program: Program, move: int) -> tuple[float, ...]:
        """The move's values for those of the program's parameters that the circuit still has."""
        kept = self.compile(program).layout.kept
        return tuple(program.moves[move].values[index] for index in kept)

    def forecast(self, program: Program) -> DeviceForecast | None:
        if self._target is None or self._options.exact:
            return None
        return self.compile(program).forecast

    def restore(self, journal: Journal) -> None:
        """Adopt the layouts that the journal holds for this device."""
        for entry in journal.entries():
            if entry.get("event") != "layout" or entry["device"] != self._name:
                continue
            if (name := entry["program"]) not in self._journalled:
                self._journalled[name] = entry
                self._compiled = {
                    program: compiled
                    for program, compiled in self._compiled.items()
                    if _placed_as(program).name != name
                }

    def record(self, program: Program, journal: Journal) -> None:
        """Journal the program's layout, unless it is there already."""
        self.restore(journal)
        program = _placed_as(program)
        entry: dict[str, Any] = {"event": "layout", "device": self._name, "program": program.name}
        if not any(entry.items() <= each.items() for each in journal.entries()):
            entry["outline"] = _outline(program)
            self._journalled[program.name] = entry | self.compile(program).layout.to_dict()
            journal.record(self._journalled[program.name])

    def _layout(self, program: Program) -> Layout:
        if isinstance(program, ReadoutCalibration):
            return self._calibration_layout(program)
        if entry := self._journalled.get(program.name):
            if entry["outline"] != _outline(program):
                raise QcftpError(
                    f"The journal holds a layout for another circuit named {program.name}. "
                    "Resume with the release that began the run."
                )
            return Layout.from_dict(entry)
        try:
            if self.lays_out:
                return choose_layout(program, self.chip, self._options, self._name)
            logical = assemble(program, reuse=self._options.resets)
            layout = Layout.of(logical, self._qiskit_circuit(lower(logical)))
        except TranspilerError as error:
            raise self._cannot_run(program.name, error.message) from error
        return replace(layout, decouple=bool(self._options.decouple))

    def _qiskit_circuit(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if (target := self._target) is None:
            return circuit
        if target.num_qubits is not None and circuit.num_qubits > target.num_qubits:
            raise InputError(
                f"The {circuit.name} circuit needs {circuit.num_qubits} qubits, and {self._name} "
                f"has {target.num_qubits}. Take fewer spins, or a larger device as --backend."
            )
        circuit = qiskit_layouts.transpile(circuit, target, exact=self._options.exact)
        if misfit := find_misfit(circuit, target):
            raise self._cannot_run(circuit.name, f"it has no {misfit}")
        return circuit

    def _calibration_layout(self, program: ReadoutCalibration) -> Layout:
        base = self.compile(program.of).layout
        read_on = {bit: on[0] for each, on in placed(base.circuit) for bit in each.clbits}
        [outcome] = (register for register in base.circuit.cregs if register.name == OUTCOME)
        logical = assemble(program, reuse=False)
        circuit = QuantumCircuit(*base.circuit.qregs, *logical.cregs, name=program.name)
        circuit.compose(lower(logical), [read_on[bit] for bit in outcome], inplace=True)
        if self._target is not None and not ("rz" in self._target and "sx" in self._target):
            gates = one_qubit_gates(self._target)
            circuit = generate_preset_pass_manager(1, basis_gates=gates).run(circuit)
        layout = Layout.of(logical, circuit)
        return replace(
            layout, placements=base.placements, num_physical_qubits=base.num_physical_qubits
        )

    def _forecast(self, layout: Layout) -> DeviceForecast | None:
        if self._target is None or self._options.exact:
            return None
        if layout.placements:
            costs = [self._cost(layout, positions) for positions in layout.placements]
        else:
            costs = [qiskit_layouts.calibrated_cost(layout.circuit, self._target)]
        seconds, log_fidelities = np.transpose(costs)
        if not seconds.any() and not log_fidelities.any():
            return None
        return DeviceForecast(
            seconds_per_shot=float(seconds.max() + self._rep_delay) / layout.copies,
            fidelity=math.fsum(map(math.exp, log_fidelities)) / layout.copies,
            copies=layout.copies,
            physical_qubits=layout.placements or (tuple(active_qubits(layout.circuit)),),
        )

    def _cost(self, layout: Layout, positions: tuple[int, ...]) -> tuple[float, float]:
        timing = schedule(layout.circuit, self.chip, positions)
        loss = float(LossTable.of(timing, self.chip).loss(np.array(positions)))
        if layout.decouple:
            loss += decoupling(timing, self.chip, positions)[1]
        return timing.seconds, -loss

    def _cannot_run(self, circuit: str, reason: str) -> InputError:
        return InputError(
            f"{self._name} cannot run the {circuit} circuit: {reason}. Use another backend."
        )


def device_compiler(name: str, device: BackendV2 | None, **options: Any) -> Compiler:
    target = None if device is None else device.target
    return Compiler(name, target, rep_delay=getattr(device, "default_rep_delay", 0.0), **options)


def _placed_as(program: Program) -> Program:
    return program.of if isinstance(program, ReadoutCalibration) else program


def _outline(program: Program) -> list[int]:
    return [program.num_qubits, program.num_gates, len(program.moves), *program.registers.values()]


def _check_qubits(qubits: tuple[int, ...], size: int, device: str) -> None:
    if strangers := [qubit for qubit in qubits if not 0 <= qubit < size]:
        raise InputError(
            f"{device} has no qubit {strangers[0]}. In --qubits, give numbers from 0 to {size - 1}."
        )


class CompilingBackend:
    """The part of a backend that answers from its compiler."""

    _compiler: Compiler

    @property
    def lays_out(self) -> bool:
        return self._compiler.lays_out

    def circuit(self, program: Program) -> QuantumCircuit:
        return self._compiler.circuit(program)

    def forecast(self, program: Program) -> DeviceForecast | None:
        return self._compiler.forecast(program)

    def rows(self, batch: Batch) -> Rows:
        """The batch as an IBM device would run it."""
        return lay_out(self._compiler.compile(batch.program), batch)
