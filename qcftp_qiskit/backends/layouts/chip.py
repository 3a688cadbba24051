"""A device's calibration as arrays of losses.

A *loss* is −ln of the chance that no fault occurs, so that the losses of a circuit add up.
It is infinite for what the device lacks or reports as dead.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import Target

from qcftp_qiskit.aliases import Floats

_COUPLERS = ("cx", "cz", "ecr")
_DEAD = 0.5
"""IBM reports error 1 for a dead gate, and a readout that errs half the time tells nothing."""


def can_lay_out(target: Target) -> bool:
    """Whether the target is a chip: some pairs of qubits are coupled, by a gate that we know."""
    return any(name in target for name in _COUPLERS) and target.build_coupling_map() is not None


def one_qubit_gates(target: Target) -> list[str]:
    if "rz" in target and "sx" in target:
        return ["rz", "sx", "x"] if "x" in target else ["rz", "sx"]
    gates = get_standard_gate_name_mapping()
    names = set(target.operation_names) & set(gates) - {"measure", "reset", "delay"}
    return sorted(name for name in names if gates[name].num_qubits == 1)


class Chip:
    """Only the ``allowed`` qubits are usable, or all if there are none."""

    def __init__(self, target: Target, allowed: Sequence[int] = ()) -> None:
        self.target = target
        self.size: int = target.num_qubits
        self._losses: dict[str, Floats] = {}
        self._typical_seconds: dict[str, float] = {}
        self.coupler = max(
            (name for name in _COUPLERS if name in target),
            key=lambda name: np.isfinite(self.losses(name)).sum(),
        )
        self.basis = [*one_qubit_gates(target), self.coupler]
        self.t1, self.t2 = self._coherence("t1"), self._coherence("t2")
        self.t2 = np.minimum(self.t2, 2 * self.t1)
        self.usable = np.isin(range(self.size), allowed or range(self.size)) & (self.t2 > 0)
        for name in (*self.basis[:-1], "measure"):
            self.usable &= np.isfinite(self.losses(name))

    def losses(self, name: str) -> Floats:
        """By qubit, or by ordered pair of qubits."""
        if name not in self._losses:
            width = 2 if name in _COUPLERS else 1
            losses = np.full((self.size,) * width, np.inf)
            # A gate's reported error is its average infidelity, d/(d + 1) of its chance of a fault.
            scale = 1 if name.startswith(("measure", "reset")) else 1 + 0.5**width
            for qubits, properties in self.target[name].items() if name in self.target else ():
                error = (properties and properties.error) or 0.0
                loss = -math.log1p(-scale * error) if error < _DEAD else np.inf
                if qubits is None and width == 2:
                    losses[tuple(np.transpose(self.target.build_coupling_map().get_edges()))] = loss
                else:
                    losses[qubits or ...] = loss
            self._losses[name] = losses
        return self._losses[name]

    def seconds(self, name: str, qubits: tuple[int, ...] | None = None) -> float:
        """An instruction's duration on those qubits, or its median over the chip."""
        if name not in self.target:
            return 0.0
        if qubits is not None:
            properties = self.target[name].get(qubits)
            return float((properties and properties.duration) or 0.0)
        if name not in self._typical_seconds:
            known = [each.duration or 0.0 for each in self.target[name].values() if each]
            self._typical_seconds[name] = float(np.median(known or [0.0]))
        return self._typical_seconds[name]

    @cached_property
    def decay_rates(self) -> Floats:
        """The loss in a second of waiting from bit flips: the X and Y errors of relaxation."""
        return 0.5 / np.maximum(self.t1, 1e-12)

    @cached_property
    def idle_rates(self) -> Floats:
        """The loss in a second of waiting, from X, Y and Z errors: 1/4T₁ + 1/2T₂."""
        return 0.5 * self.decay_rates + 0.5 / np.maximum(self.t2, 1e-12)

    @cached_property
    def adjacent(self) -> NDArray[np.bool_]:
        """Which qubits are neighbours, also across a dead coupler."""
        adjacent = np.zeros((self.size, self.size), dtype=bool)
        adjacent[tuple(np.transpose(self.target.build_coupling_map().get_edges()))] = True
        return adjacent | adjacent.T

    @cached_property
    def links(self) -> NDArray[np.bool_]:
        """The ordered pairs of usable qubits on which the coupler works."""
        return np.isfinite(self.losses(self.coupler)) & self.usable & self.usable[:, None]

    @cached_property
    def largest_piece(self) -> list[int]:
        """The largest set of usable qubits that working couplers join."""
        graph = rx.PyGraph.from_adjacency_matrix((self.links | self.links.T).astype(float))
        pieces = (sorted(piece) for piece in rx.connected_components(graph))
        return max((piece for piece in pieces if self.usable[piece[0]]), key=len, default=[])

    def _coherence(self, name: str) -> Floats:
        """Infinite if the device reports none at all, and 0 for a qubit that alone has none."""
        times = [getattr(each, name, None) or 0.0 for each in self.target.qubit_properties or ()]
        return np.array(times) if any(times) else np.full(self.size, np.inf)
