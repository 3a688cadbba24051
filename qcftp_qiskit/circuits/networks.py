"""Sequences of Pauli rotations in few two-qubit gates.

A sequence is synthesised once, with its angles as parameters, so its gates depend on the Paulis
alone, no angle can be rounded, and new coefficients cost no new synthesis.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import Clifford, Pauli, random_statevector
from qiskit.synthesis import synth_clifford_full, synth_pauli_network_mcts

from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.rotations import letters, to_z_basis

Strings = tuple[str, ...]
"""Pauli strings with one letter for each qubit, qubit 0 rightmost."""

_MAX_NETWORK_QUBITS = 9
_MAX_NETWORK_ROTATIONS = 4000
_MAX_SEARCHES = 32


def layered_circuit(layers: tuple[Strings, ...], angles: NDArray[np.float64]) -> QuantumCircuit:
    """exp(−iθP) for each string P of each layer and its θ, in basis gates.

    Within a layer the strings commute. The last qubit is a control. The circuit goes bond by
    bond, or is one network if that takes fewer CX.
    """
    circuit = lower(_bond_by_bond(layers).assign_parameters(2 * angles))
    network = _network(sum(layers, ()), circuit.num_nonlocal_gates())
    return circuit if network is None else lower(network.assign_parameters(2 * angles))


@lru_cache(maxsize=64)
def _bond_by_bond(layers: tuple[Strings, ...]) -> QuantumCircuit:
    circuit, first = QuantumCircuit(len(layers[0][0])), 0
    angles = ParameterVector("turn", sum(map(len, layers)))
    for layer in layers:
        for cluster in _side_by_side(layer):
            qubits = sorted({qubit for term in cluster for qubit in _support(layer[term])})
            local = ("".join(layer[term][~qubit] for qubit in qubits[::-1]) for term in cluster)
            own = [angles[first + term] for term in cluster]
            circuit.compose(_cluster(tuple(local)).assign_parameters(own), qubits, inplace=True)
        first += len(layer)
    return circuit


def _support(string: str) -> set[int]:
    return {qubit for qubit, letter in enumerate(reversed(string)) if letter != "I"}


def _side_by_side(layer: Strings) -> list[list[int]]:
    """The terms by the system qubits that they act on, in rounds that share no such qubit."""
    clusters: dict[frozenset[int], list[int]] = defaultdict(list)
    for term, string in enumerate(layer):
        clusters[frozenset(_support(string[1:]))].append(term)
    rounds: dict[frozenset[int], int] = {}
    busy: dict[int, set[int]] = defaultdict(set)
    for support in sorted(clusters, key=sorted):
        taken = set().union(*(busy[qubit] for qubit in support))
        rounds[support] = min(set(range(len(taken) + 1)) - taken)
        for qubit in support:
            busy[qubit].add(rounds[support])
    return [clusters[support] for support in sorted(rounds, key=rounds.__getitem__)]


@lru_cache(maxsize=256)
def _cluster(strings: Strings) -> QuantumCircuit:
    ladders = QuantumCircuit(len(strings[0]))
    for string, angle in zip(strings, ParameterVector("angle", len(strings)), strict=True):
        basis = letters(Pauli(string))
        parity = to_z_basis(len(string), basis)
        qubits = list(basis)
        while len(qubits) > 1:
            parity.cx(qubits[1::2], qubits[0:-1:2])
            qubits = qubits[::2]
        ladders.compose(parity, inplace=True)
        ladders.rz(angle, qubits[0])
        ladders.compose(parity.inverse(), inplace=True)
    network = _network(strings, ladders.num_nonlocal_gates())
    return ladders if network is None else network


@lru_cache(maxsize=64)
def _network(strings: Strings, to_beat: int) -> QuantumCircuit | None:
    """The rotations as a network, if there is one with fewer than ``to_beat`` CX.

    It changes the Clifford frame from each rotation to the next, and undoes it only at the end.
    """
    if not 1 < len(strings) <= _MAX_NETWORK_ROTATIONS or len(strings[0]) > _MAX_NETWORK_QUBITS:
        return None
    paulis = [Pauli(string) for string in strings]
    angles = ParameterVector("angle", len(paulis))
    network = synth_pauli_network_mcts(
        len(strings[0]),
        [
            ("".join(basis.values()), list(basis), angle)
            for basis, angle in zip(map(letters, paulis), angles, strict=True)
        ],
        upto_clifford=True,
        num_simulations=min(_MAX_SEARCHES, _MAX_NETWORK_ROTATIONS // len(paulis)),
        # One search at a time gives the same circuit on every machine.
        max_parallel_simulations=1,
    )
    if network.num_nonlocal_gates() >= to_beat:
        return None
    frame = Clifford(network.assign_parameters(np.zeros(len(paulis))))
    ways_back = synth_clifford_full(frame.adjoint()), synth_clifford_full(frame).inverse()
    network.compose(min(map(lower, ways_back), key=QuantumCircuit.num_nonlocal_gates), inplace=True)
    if network.num_nonlocal_gates() >= to_beat:
        return None
    # The certificate is worked out from the rotations, so a cleverer circuit must prove equal.
    phase = _phase_against(network, paulis)
    if phase is None:
        return None
    network.global_phase -= phase
    return network


def _phase_against(template: QuantumCircuit, paulis: Sequence[Pauli]) -> float | None:
    """The phase by which the template differs from its rotations, or ``None`` if it does more."""
    angles = np.random.default_rng(0).uniform(0.5, 2.5, len(paulis))
    probe = random_statevector(2**template.num_qubits, seed=0)
    expected = probe.data
    for pauli, angle in zip(paulis, angles / 2, strict=True):
        turned = pauli.to_matrix(sparse=True) @ expected
        expected = np.cos(angle) * expected - 1j * np.sin(angle) * turned
    found = probe.evolve(template.assign_parameters(angles)).data
    # A Clifford's phase is a multiple of π/4, so rounding makes it the same on every machine.
    phase = np.pi / 4 * round(np.angle(np.vdot(expected, found)) / (np.pi / 4))
    return phase if np.linalg.norm(found - np.exp(1j * phase) * expected) < 1e-11 else None
