"""A few alternating layers of gates on neighbours, fitted to matrix product states.

The overlap is linear in each gate, so the best gate is the polar factor of its environment. A sweep
replaces each in turn, diagonal by diagonal: layer l on the sites 2k − l and 2k − l + 1. Only L + 1
qubits are then open at once, and the time is linear in the length of the chain.

The fit gains one layer at a time, and a row keeps its shallower fit unless the deeper one is
better. Every row gets the same number of sweeps, and none depends on another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.linalg
from qiskit import QuantumCircuit

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.chains.gates import (
    Batch,
    Gate,
    angle_table,
    expanded,
    parameterised_circuit,
    placed,
    undo,
)
from qcftp_qiskit.circuits.chains.matrices import adjoint, norms
from qcftp_qiskit.circuits.chains.states import state_gates
from qcftp_qiskit.circuits.chains.two_qubits import orthogonal_gates, unitary_gates

_SWEEPS_FOR_TWO_LAYERS, _SWEEPS, _SWEEPS_FROM_RANDOM_STARTS = 3, 18, 40
_RANDOM_STARTS = 3
"""Tried besides, at the depths that first join the chain's ends. No change of a single gate leads
from a product state towards |0…0⟩ + |1…1⟩."""
_MIXING = scipy.linalg.expm(
    np.array([[0, 0, 0, 0], [0, 0, 0.3, 0.25], [0, -0.3, 0, 0.2], [0, -0.25, -0.2, 0]])
)
"""A new layer's start. It leaves |00⟩ alone, like the identity, but is not at a saddle point."""
_INERTIA = 1e-9
"""The weight of a gate's present value, so that rounding does not decide what the state leaves
open."""
_ROUNDING = 16 * float(np.finfo(float).eps)
"""What each step of a contraction may add to the fidelity."""
_NUMBERS_AT_ONCE = 2**21


class _Place(NamedTuple):
    """Of a gate on a site and the next. The first layer may end with one on a single site."""

    layer: int
    site: int


_Layers = dict[_Place, Batch]
"""Each gate's matrix, or in the first layer the state that it prepares."""


class _Step(NamedTuple):
    """A gate behind ``offset`` open qubits. With no place, the first open qubit is closed."""

    place: _Place | None
    site: int
    offset: int = 0


@dataclass(frozen=True)
class Brickwork:
    """The circuit of so many layers, whose depth does not grow with the chain. Qubit k is site k.

    The first layer acts on |00⟩ and takes one CX a gate. The others take two, with six angles, or
    if they are not ``real`` three, with fifteen.
    """

    num_sites: int
    layers: int
    real: bool

    def __post_init__(self) -> None:
        if min(self.num_sites, self.layers) < 1:
            raise ValueError(f"{self} needs at least one site and one layer.")

    @property
    def two_qubit_gates(self) -> int:
        """The number of CX gates in the circuit."""
        return sum(len(gate.qubits) == 2 for gate in expanded(self._gates()))

    def circuit(self) -> QuantumCircuit:
        """The circuit, which starts from |0…0⟩, with one parameter for each column of angles."""
        return parameterised_circuit(self._gates(), self.num_sites)

    def angles(self, tensors: Sequence[Batch]) -> tuple[Floats, Floats]:
        """The row of angles that comes close to each state.

        Args:
            tensors: For each site, an array of shape (rows, left bond, 2, right bond). Each state
                is right-canonical.

        Returns:
            The angles, in the order of the circuit's parameters, and for each row √(1 − F). The
            fidelity F is that of the gates as they are rebuilt from those angles, rounded down.

        Raises:
            ValueError: If there is not one tensor a site, or real gates are given complex ones.
        """
        if len(tensors) != self.num_sites or (self.real and any(map(np.iscomplexobj, tensors))):
            raise ValueError(f"{self} needs a {'real ' * self.real}tensor for each site.")
        bond = max(tensor.shape[1] for tensor in tensors)
        numbers = self.num_sites * self._depth * bond << min(self._depth, self.num_sites)
        rows, angles, distances = len(tensors[0]), [], []
        for first, stop in pairwise([*range(0, rows, max(1, _NUMBERS_AT_ONCE // numbers)), rows]):
            part = [np.array(each[first:stop], self._dtype, order="C") for each in tensors]
            table, rebuilt = self._rebuilt(_fit(part, self._depth))
            log_fidelity = _environments(part, rebuilt)[1] - np.log(_square_norms(part))
            rounding = _ROUNDING * len(_steps(self.num_sites, self._depth))
            angles.append(table)
            distances.append(np.sqrt(np.clip(rounding - np.expm1(log_fidelity), rounding, 1)))
        return np.concatenate(angles), np.concatenate(distances)

    @property
    def _depth(self) -> int:
        """Up to three sites, one gate a bond prepares any state, and more would only add noise."""
        return self.layers if self.num_sites > 3 else min(self.layers, max(1, self.num_sites - 1))

    @property
    def _dtype(self) -> type[float] | type[complex]:
        return float if self.real else complex

    @property
    def _groups(self) -> list[tuple[list[_Place], tuple[int, ...]]]:
        """The places whose gates have one shape, in the order of the circuit."""
        first, pairs = _places(self.num_sites, 0), self.num_sites // 2
        later = [each for layer in range(1, self._depth) for each in _places(self.num_sites, layer)]
        groups = [(first[:pairs], (4,)), (first[pairs:], (2,)), (later, (4, 4))]
        return [(places, shape) for places, shape in groups if places]

    def _gates(self) -> list[Gate]:
        gates = []
        for places, shape in self._groups:
            example = np.eye(shape[0], dtype=self._dtype)
            template = _decomposed(example[None] if len(shape) == 2 else example[:1])
            for _, site in places:
                gates += placed(template, (site, site + 1))
        return gates

    def _rebuilt(self, layers: _Layers) -> tuple[Floats, _Layers]:
        """The table of angles, and what the gates with those angles really do."""
        tables = []
        rebuilt: _Layers = {}
        for places, shape in self._groups:
            stacked = np.stack([layers[place] for place in places], axis=1)
            gates = _decomposed(stacked.reshape(-1, *shape))
            table, size = angle_table(gates), shape[0]
            tables.append(table.reshape(len(stacked), -1))
            matrices = adjoint(undo(gates, np.broadcast_to(np.eye(size), (len(table), size, size))))
            found = (matrices if len(shape) == 2 else matrices[:, :, 0]).reshape(stacked.shape)
            rebuilt |= dict(zip(places, found.swapaxes(0, 1), strict=True))
        return np.concatenate(tables, axis=1), rebuilt


def _decomposed(batch: Batch) -> list[Gate]:
    if batch.ndim == 2:
        return state_gates(batch, on_a_line=True)
    return orthogonal_gates(batch) if np.isrealobj(batch) else unitary_gates(batch)


def _places(num_sites: int, layer: int) -> list[_Place]:
    return [_Place(layer, site) for site in range(layer % 2, num_sites - (layer > 0), 2)]


@cache
def _steps(num_sites: int, depth: int) -> list[_Step]:
    """Each diagonal opens two qubits, and leaves two with no more gates to come."""
    steps, closed = [], 0
    for top in range(0, num_sites + depth, 2):
        for layer in range(depth):
            if 0 <= (site := top - layer) < num_sites - (layer > 0):
                steps.append(_Step(_Place(layer, site), site, site - closed))
        while closed < min(top + 3 - depth, num_sites):
            steps.append(_Step(None, closed))
            closed += 1
    return steps


def _fit(tensors: list[Batch], depth: int) -> _Layers:
    frames = _product_frames(tensors)
    pairs = [np.einsum("rac,rbd->rabcd", *two).reshape(-1, 4, 4) for two in pairwise(frames)]
    pairs.append(frames[-1])
    layers = {place: pairs[place.site][:, :, 0] for place in _places(len(tensors), 0)}
    layers, best = _sweep(tensors, layers)
    for layer in range(1, depth):
        places = _places(len(tensors), layer)
        mixing = {each: pairs[each.site] @ _MIXING @ adjoint(pairs[each.site]) for each in places}
        deeper, log_fidelity = _best_from(tensors, layers | mixing, layer + 1)
        layers = _where(log_fidelity > best, deeper, layers | dict.fromkeys(places, np.eye(4)))
        best = np.maximum(best, log_fidelity)
    return layers


def _product_frames(tensors: list[Batch]) -> list[Batch]:
    """A rotation from |0⟩ to each site's likeliest state, given those of the sites before it."""
    rows = len(tensors[0])
    carried, frames = np.ones((rows, 1, 1)), []
    for tensor in tensors:
        block = (carried @ tensor.reshape(rows, tensor.shape[1], -1)).reshape(rows, 2, -1)
        left, _, right = np.linalg.svd(block, full_matrices=False)
        (zero, one), carried = left[:, :, 0].T, right[:, :1]
        frames.append(np.array([[zero, -one.conj()], [one, zero.conj()]]).transpose(2, 0, 1))
    return frames


def _best_from(tensors: list[Batch], start: _Layers, depth: int) -> tuple[_Layers, Floats]:
    """The fit and its ln F. The random starts are the same for every row."""
    if not 0 <= 2 * depth - len(tensors) <= 2:
        return _improved(tensors, start, _SWEEPS if depth > 2 else _SWEEPS_FOR_TWO_LAYERS)
    rows, generator, starts = len(tensors[0]), np.random.default_rng(depth), {}
    for place, own in start.items():
        drawn = generator.normal(size=(_RANDOM_STARTS, *own.shape[1:]))
        drawn = _nearest_gates(drawn) if place.layer else _normalised(drawn)
        starts[place] = np.concatenate([own, drawn.repeat(rows, axis=0)])
    copies = [np.concatenate([tensor] * (1 + _RANDOM_STARTS)) for tensor in tensors]
    layers, log_fidelity = _improved(copies, starts, _SWEEPS_FROM_RANDOM_STARTS)
    best = log_fidelity.reshape(-1, rows).argmax(axis=0) * rows + np.arange(rows)
    return {place: gates[best] for place, gates in layers.items()}, log_fidelity[best]


def _improved(tensors: list[Batch], start: _Layers, sweeps: int) -> tuple[_Layers, Floats]:
    """Sweeps with Nesterov's momentum, which a row loses whenever a sweep does not help it."""
    layers, best = _sweep(tensors, start)
    previous, streak = layers, np.zeros(len(best))
    for _ in range(sweeps - 1):
        momentum = streak / (streak + 2)
        # These are not quite unitary, but the sweep replaces every one of them.
        ahead = {
            place: gates + _by_row(momentum, gates) * (gates - previous[place])
            for place, gates in layers.items()
        }
        swept, log_fidelity = _sweep(tensors, ahead)
        better = log_fidelity > best
        previous, layers = layers, _where(better, swept, layers)
        best, streak = np.maximum(best, log_fidelity), (streak + 1) * better
    return layers, best


def _sweep(tensors: list[Batch], layers: _Layers) -> tuple[_Layers, Floats]:
    """Each gate replaced by the best one, and then ln F.

    The block is the circuit so far, contracted with the closed sites: [row, bond, open qubits].
    """
    environments, rows = _environments(tensors, layers)[0], len(tensors[0])
    block, swept, log_overlap = np.ones((rows, 1, 1)), {}, np.zeros(rows)
    for place, site, offset in _steps(len(tensors), max(layers).layer + 1):
        bond = block.shape[1]
        if place is None:
            matrices = tensors[site].reshape(rows, 2 * bond, -1)
            block = adjoint(matrices) @ block.reshape(rows, 2 * bond, -1)
        elif place.layer == 0:
            sizes = norms(block)
            log_overlap += np.log(sizes)
            column = block.reshape(rows, -1, 1) / sizes[:, None, None]
            swept[place] = _normalised(adjoint(column) @ environments.pop())[:, 0]
            block = (column * swept[place][:, None]).reshape(rows, bond, -1)
        else:
            pairs = _pair_first(block, offset)
            wanted = environments.pop() @ adjoint(pairs)
            swept[place] = _nearest_gates(wanted + _INERTIA * layers[place])
            block = _pair_back(swept[place] @ pairs, bond, offset)
    return swept, 2 * (log_overlap + np.log(norms(block)))


def _environments(tensors: list[Batch], layers: _Layers) -> tuple[list[Batch], Floats]:
    """What each gate's output is contracted with, from the last gate to the first, and ln F."""
    rows = len(tensors[0])
    block, found, log_overlap = np.ones((rows, 1, 1)), [], np.zeros(rows)
    for place, site, offset in reversed(_steps(len(tensors), max(layers).layer + 1)):
        bond = block.shape[1]
        if place is None:
            block = tensors[site].reshape(rows, -1, bond) @ block
            block = block.reshape(rows, tensors[site].shape[1], -1)
        elif place.layer == 0:
            found.append(block.reshape(rows, -1, layers[place].shape[1]))
            block = (found[-1] @ layers[place].conj()[:, :, None]).reshape(rows, bond, -1)
            sizes = norms(block)
            log_overlap += np.log(sizes)
            block /= sizes[:, None, None]
        else:
            found.append(_pair_first(block, offset))
            block = _pair_back(adjoint(layers[place]) @ found[-1], bond, offset)
    return found, 2 * log_overlap


def _square_norms(tensors: list[Batch]) -> Floats:
    rows = len(tensors[0])
    gram = np.ones((rows, 1, 1))
    for tensor in tensors:
        _, left, _, right = tensor.shape
        half = (gram @ tensor.reshape(rows, left, -1)).reshape(rows, -1, right)
        gram = adjoint(tensor.reshape(rows, -1, right)) @ half
    return gram[:, 0, 0].real


def _nearest_gates(matrices: Batch) -> Batch:
    """The polar factors, or for real matrices the nearest ones of determinant +1."""
    left, _, right = np.linalg.svd(matrices)
    gates: Batch = left @ right
    if np.isrealobj(gates) and (mirrored := np.linalg.det(gates) < 0).any():
        gates[mirrored] -= 2 * left[mirrored, :, 3:] @ right[mirrored, 3:]
    return gates


def _pair_first(block: Batch, offset: int) -> Batch:
    rows, bond, _ = block.shape
    return block.reshape(rows, bond << offset, 4, -1).swapaxes(1, 2).reshape(rows, 4, -1)


def _pair_back(pairs: Batch, bond: int, offset: int) -> Batch:
    rows = len(pairs)
    return pairs.reshape(rows, 4, bond << offset, -1).swapaxes(1, 2).reshape(rows, bond, -1)


def _where(chosen: Batch, first: _Layers, second: _Layers) -> _Layers:
    return {
        place: np.where(_by_row(chosen, gates), gates, second[place])
        for place, gates in first.items()
    }


def _normalised(batch: Batch) -> Batch:
    return batch / _by_row(norms(batch), batch)


def _by_row(values: Batch, like: Batch) -> Batch:
    return values.reshape(-1, *[1] * (like.ndim - 1))
