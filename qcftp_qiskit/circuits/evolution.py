"""Time evolution whose direction a qubit controls.

Control j applies e^(−iH′τ2ʲ) when it is 0 and the inverse when it is 1, which gives the phase of
a controlled evolution for half the time. Every power repeats one step, so all of them evolve
under one effective Hamiltonian H′.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, PauliList

from qcftp_qiskit.circuits.eigenbases import Eigenbasis
from qcftp_qiskit.circuits.lowering import lower, snapping_error
from qcftp_qiskit.circuits.networks import Strings, layered_circuit
from qcftp_qiskit.circuits.product_formulas import Formula, Layer, Splitting
from qcftp_qiskit.circuits.program import Part
from qcftp_qiskit.circuits.rotations import controlled_pauli, multiplex
from qcftp_qiskit.spectrum.bit_masks import as_integer, with_parities
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF

MAX_DENSE_EVOLUTION_QUBITS = 6


@dataclass(frozen=True)
class RoundingErrors:
    """What rounding does to an evolution's gates.

    Errors that every step repeats move H′ by at most ``energy``. The others move the state of a
    whole readout by at most ``amplitude``.
    """

    energy: float
    amplitude: float


class Evolution(Protocol):
    """Builds the controlled powers of one evolution."""

    @property
    def description(self) -> str: ...

    def parts(self, time: float, num_controls: int) -> list[Part]:
        """The powers for the time τ, on the system's qubits followed by the controls."""

    def rounding_errors(self, time: float, num_controls: int) -> RoundingErrors: ...


@dataclass(frozen=True, eq=False)
class ProductEvolution:
    """``steps`` steps of a product formula for each τ. Exact when there is only one group."""

    splitting: Splitting
    formula: Formula
    steps: int

    @property
    def description(self) -> str:
        if len(self.splitting.groups) == 1:
            return "exact evolution"
        return f"{self.steps} × order-{self.formula.order} {self.formula.name} step"

    def parts(self, time: float, num_controls: int) -> list[Part]:
        size = self.splitting.num_qubits
        flip = QuantumCircuit(size + 1)
        controlled_pauli(flip, self._directed[0], size)
        parts = []
        for control, blocks in enumerate(self._blocks(time, num_controls)):
            qubits = (*range(size), size + control)
            parts += [
                Part(circuit, qubits, repetitions)
                for circuit, repetitions in [(flip, 1), *blocks, (flip, 1)]
                if repetitions
            ]
        return parts

    def rounding_errors(self, time: float, num_controls: int) -> RoundingErrors:
        layers, step = self.formula.layers(len(self.splitting.groups)), time / self.steps
        turns = 2 * self.splitting.angles(layers, step)
        if len(layers) == 1:
            snapped = snapping_error(np.outer(turns, 2.0 ** np.arange(num_controls)))
            return RoundingErrors(2 * ROUNDOFF * float(np.abs(turns).sum()) / step, snapped)
        repeated = 2 * self.splitting.angles(self._repeated_layers, step)
        error = snapping_error(repeated) + 2 * ROUNDOFF * float(np.abs(repeated).sum())
        # Each power's two ends differ from the repeated step. An error in a step moves its
        # logarithm by at most π/2 times as much.
        return RoundingErrors(2 * error / step, num_controls * (snapping_error(turns) + error))

    def repeated_step(self, time: float) -> QuantumCircuit:
        """A step from its second layer on. Its last layer merges with the next step's first."""
        return self._circuit(self._repeated_layers, time / self.steps)

    @property
    def _repeated_layers(self) -> list[Layer]:
        (group, share), *middle, _ = self.formula.layers(len(self.splitting.groups))
        return [*middle, (group, 2 * share)]

    def _blocks(self, time: float, num_controls: int) -> list[list[tuple[QuantumCircuit, int]]]:
        layers = self.formula.layers(len(self.splitting.groups))
        if len(layers) == 1:
            return [[(self._circuit(layers, time * 2**j), 1)] for j in range(num_controls)]
        first, last = (self._circuit(end, time / self.steps) for end in (layers[:1], layers[1:]))
        repeated = self.repeated_step(time)
        return [
            [(first, 1), (repeated, self.steps * 2**j - 1), (last, 1)] for j in range(num_controls)
        ]

    def _circuit(self, layers: list[Layer], time: float) -> QuantumCircuit:
        strings = tuple(self._directed[1][group] for group, _ in layers)
        return layered_circuit(strings, self.splitting.angles(layers, time))

    @cached_property
    def _directed(self) -> tuple[Pauli, tuple[Strings, ...]]:
        return _directed(tuple(tuple(group.paulis.to_labels()) for group in self.splitting.groups))


@lru_cache(maxsize=16)
def _directed(groups: tuple[Strings, ...]) -> tuple[Pauli, tuple[Strings, ...]]:
    """The reversing Pauli, and the strings with a Z on the control unless it negates them."""
    reversal = reversing_pauli(PauliList(list(sum(groups, ()))))
    return reversal, tuple(
        tuple(("I" if Pauli(string).anticommutes(reversal) else "Z") + string for string in group)
        for group in groups
    )


def reversing_pauli(terms: PauliList) -> Pauli:
    """A Pauli that anticommutes with many of the terms, and with all of them if any does.

    Conjugating by it turns those terms' time around, so they need no control of their own.
    """
    rows = [as_integer(np.append(term.z, term.x)) for term in terms]
    orders = (rows[shift:] + rows[:shift] for shift in range(min(len(rows), 8)))
    solutions = [with_parities(((row, True) for row in each), independent=False) for each in orders]
    best = max(solutions, key=lambda bits: sum((row & bits).bit_count() & 1 for row in rows))
    x, z = np.reshape([best >> bit & 1 for bit in range(2 * terms.num_qubits)], (2, -1))
    return Pauli((z, x))


@dataclass(frozen=True, eq=False)
class DenseEvolution:
    """One change to the eigenbasis, a multiplexed rotation for each control, and the way back."""

    basis: Eigenbasis
    description = "dense evolution"

    def rounding_errors(self, time: float, num_controls: int) -> RoundingErrors:
        size = len(self.basis.energies)
        # A multiplexed rotation's gates turn by the Walsh transform of its angles.
        turns = 2 * time * scipy.linalg.hadamard(size) @ self.basis.energies / size
        turns = np.outer(turns, 2.0 ** np.arange(num_controls))
        return RoundingErrors(
            self.basis.drift_error,
            snapping_error(turns) + size * ROUNDOFF * float(np.abs(turns).sum()),
        )

    def parts(self, time: float, num_controls: int) -> list[Part]:
        energies, change = self.basis.energies, self.basis.circuit
        system = tuple(range(change.num_qubits))
        parts = [Part(change.inverse(), system)]
        for control in range(num_controls):
            circuit = QuantumCircuit(len(system) + 1)
            multiplex(circuit, "z", 2 * time * 2**control * energies, system, len(system))
            parts.append(Part(lower(circuit), (*system, len(system) + control)))
        return [*parts, Part(change, system)]
