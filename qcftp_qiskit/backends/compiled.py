"""A program with its layout and its forecast."""

import math
from dataclasses import dataclass
from functools import cached_property

from qiskit import QuantumCircuit

from qcftp_qiskit.backends.frames import FrameSimulator, PauliNoise, frame_simulator
from qcftp_qiskit.backends.layouts.layout import Layout
from qcftp_qiskit.backends.protocol import DeviceForecast
from qcftp_qiskit.circuits.program import Program


@dataclass(frozen=True, eq=False)
class Compiled:
    program: Program
    layout: Layout
    forecast: DeviceForecast | None

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """All the copies, as a device runs them."""
        return self.layout.tiled()

    @cached_property
    def best_copy(self) -> QuantumCircuit:
        return self.layout.alone(0)

    @property
    def copies(self) -> int:
        return self.layout.copies

    @property
    def decouple(self) -> bool:
        return self.layout.decouple


def clifford_simulator(
    circuit: QuantumCircuit, compiled: Compiled, noise: PauliNoise | None = None
) -> FrameSimulator | None:
    """For a form of the program's circuit, if that is Clifford under every move."""
    if compiled.program.real_angles:
        return None
    angles = {value for move in compiled.program.moves for value in move.values}
    return frame_simulator(circuit, noise) if angles <= {0, math.pi} else None
