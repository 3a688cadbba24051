"""Energy readouts: windowed phase estimation, and ancillas for commuting terms or eigenvectors."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import rustworkx
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList, Statevector
from qiskit.synthesis import synth_qft_full
from scipy.special import i0

from qcftp_qiskit.circuits.evolution import Evolution
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.program import START, Part, Stage
from qcftp_qiskit.circuits.rotations import amplitude_circuit, letters, to_z_basis
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF


@dataclass(frozen=True)
class Window:
    """A phase register whose outcome x reads the energy ``origin + x·spacing``.

    It starts in a Kaiser window with the parameter α = ``shape``. Textbook estimation is α = 0.
    """

    phase_qubits: int
    shape: float
    origin: float
    spacing: float

    @property
    def size(self) -> int:
        return 1 << self.phase_qubits

    @property
    def energies(self) -> NDArray[np.float64]:
        return self.origin + self.spacing * np.arange(self.size, dtype=float)

    @property
    def period(self) -> float:
        """Energies this far apart read the same."""
        return self.size * self.spacing

    @property
    def time(self) -> float:
        """τ, for which the lowest phase qubit evolves forwards or backwards."""
        return math.pi / self.period

    @property
    def amplitudes(self) -> NDArray[np.float64]:
        amplitudes = i0(math.pi * self.shape * _semicircle(self.size))
        return amplitudes / math.sqrt(amplitudes @ amplitudes)

    @property
    def origin_turns(self) -> list[float]:
        """The rz angle of each phase qubit that makes outcome 0 read the origin."""
        turn = -2 * self.time * self.origin
        return [math.remainder(turn * 2**qubit, math.tau) for qubit in range(self.phase_qubits)]

    def probabilities(self, energies: NDArray[np.float64]) -> NDArray[np.float64]:
        """P(x | E), with a row for each energy."""
        phases = np.outer(energies - self.origin, 2 * self.time * np.arange(self.size))
        return np.abs(np.fft.fft(self.amplitudes * np.exp(1j * phases))) ** 2 / self.size


@cache
def _semicircle(size: int) -> NDArray[np.float64]:
    # The window's two end points are nearly zero, so they are left off the register.
    return np.sqrt(1 - ((2 * np.arange(size) + 1 - size) / (size + 1)) ** 2)


def phase_estimation(num_qubits: int, window: Window, evolution: Evolution) -> Stage:
    """Read x with amplitude Σₖ aₖ e^(2πik(E − eₓ)/period)/√size, for the window's amplitudes aₖ."""
    count = window.phase_qubits
    register = tuple(range(num_qubits, num_qubits + count))
    prepare = _window_circuit(window)
    for qubit, turn in enumerate(window.origin_turns):
        prepare.rz(turn, qubit)
    parts = (
        Part(lower(prepare), register),
        *evolution.parts(window.time, count),
        Part(_inverse_transform(count).copy(), register),
    )
    return Stage("readout", tuple(range(num_qubits)), count, parts, register[::-1], START)


def register_error(readout: Stage, window: Window) -> float:
    """How far the phase register's gates can move the readout's state from the ideal one.

    The window's gates are simulated, as synthesis drops their smallest rotations.
    """
    bits = np.arange(window.size)[:, None] >> np.arange(window.phase_qubits) & 1
    wanted = window.amplitudes * np.exp(1j * (bits @ window.origin_turns))
    found = Statevector(readout.parts[0].circuit).data
    missed = np.linalg.norm(found - wanted * np.exp(1j * np.angle(np.vdot(wanted, found))))
    origin_phase = math.tau * abs(window.origin) / window.spacing
    return float(missed) + 4 * ROUNDOFF * (origin_phase + len(readout.parts[-1].circuit))


@cache
def _inverse_transform(count: int) -> QuantumCircuit:
    # Without its swaps the inverse transform leaves the bits reversed, and they are read so.
    return lower(synth_qft_full(count, do_swaps=False).reverse_bits().inverse())


def _window_circuit(window: Window) -> QuantumCircuit:
    circuit = QuantumCircuit(window.phase_qubits)
    top = window.phase_qubits - 1
    if window.shape == 0 or top == 0:
        circuit.h(circuit.qubits)
        return circuit
    # The window is symmetric: prepare half of it, and mirror that on the top qubit.
    circuit.compose(amplitude_circuit(window.amplitudes[: 2**top]), range(top), inplace=True)
    circuit.h(top)
    circuit.cx(top, range(top))
    return circuit


def eigenbasis_readout(change: QuantumCircuit) -> Stage:
    """Read k in the state that ``change`` makes of the bit string k, and leave that state."""
    size = change.num_qubits
    system, ancillas = tuple(range(size)), tuple(range(size, 2 * size))
    copy = QuantumCircuit(2 * size)
    copy.cx(system, ancillas)
    parts = (Part(change.inverse(), system), Part(copy, system + ancillas), Part(change, system))
    return Stage("readout", system, size, parts, ancillas, START)


def syndrome_readout(generators: PauliList) -> Stage:
    size, count = generators.num_qubits, len(generators)
    part = Part(syndrome_circuit(generators), tuple(range(size + count)))
    return Stage("readout", tuple(range(size)), count, (part,), part.qubits[size:], START)


def syndrome_circuit(generators: PauliList) -> QuantumCircuit:
    """Copy each generator's eigenvalue to an ancilla, in a depth set by the lattice's degree."""
    size = generators.num_qubits
    bases = [letters(generator) for generator in generators]
    circuit = QuantumCircuit(size + len(bases))
    for basis, members in share_bases(bases):
        rotation = to_z_basis(size, basis)
        edges = [(qubit, size + member) for member in members for qubit in bases[member]]
        graph = rustworkx.PyGraph()
        graph.extend_from_edge_list(edges)
        colours = rustworkx.graph_bipartite_edge_color(graph)
        circuit.compose(rotation, range(size), inplace=True)
        for edge in sorted(range(len(edges)), key=lambda edge: colours[edge]):
            circuit.cx(*edges[edge])
        circuit.compose(rotation.inverse(), range(size), inplace=True)
    return circuit


def share_bases(bases: list[dict[int, str]]) -> list[tuple[dict[int, str], list[int]]]:
    """Sort Paulis, first fit, into product bases. Each comes with its members' positions."""
    shared: list[tuple[dict[int, str], list[int]]] = []
    for index, wanted in enumerate(bases):
        for basis, members in shared:
            if all(basis.get(qubit, letter) == letter for qubit, letter in wanted.items()):
                basis.update(wanted)
                members.append(index)
                break
        else:
            shared.append((dict(wanted), [index]))
    return shared
