"""Textbook phase estimation from Qiskit's stock parts, in the cheapest form that is correct.

Every power repeats one controlled ``PauliEvolutionGate``. Its ``power`` would be cheaper and
wrong: it stretches the time and adds no steps.
"""

import math
from itertools import product

import numpy as np
import scipy.linalg
import scipy.special
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, QFTGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from benchmarks.models import heisenberg_ring, hydrogen, plan_of, transverse_field_chain
from benchmarks.tables import records
from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.planning.readouts.error_models import WeightedModel
from qcftp_qiskit.spectrum.bounds import spectral_bounds

_BETA = 1.0
_MOST_PHASE_QUBITS = 13
_FILLS = (0.5, 0.65, 0.8, 0.9)
_MARGINS = (0.3, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4)
"""In units of 1/β: how far below the spectrum readings still count."""
_MOST_STEPS = 4096


def _gates(circuit: QuantumCircuit) -> int:
    return lower(circuit).count_ops().get("cx", 0)


def _controlled_step(operator: SparsePauliOp, time: float, order: int) -> QuantumCircuit:
    """One step, lowered at once so that no pass merges it with its neighbours."""
    synthesis = LieTrotter() if order == 1 else SuzukiTrotter(order)
    circuit = QuantumCircuit(operator.num_qubits + 1)
    gate = PauliEvolutionGate(operator, time, synthesis=synthesis)
    circuit.append(gate.control(1), [operator.num_qubits, *range(operator.num_qubits)])
    return lower(circuit)


def _drift(step: QuantumCircuit, operator: SparsePauliOp, time: float) -> float:
    """‖H′ − H‖ for the step's own gates."""
    size, matrix = 2**operator.num_qubits, operator.to_matrix()
    centre = np.linalg.eigvalsh(matrix)[[0, -1]].mean()
    whole = Operator(step).data
    unitary = whole[size:, size:] / whole[0, 0] * np.exp(1j * centre * time)
    effective = 1j * scipy.linalg.logm(unitary) / time + centre * np.eye(size)
    return float(np.linalg.norm(effective - matrix, 2))


def readout_circuit(step: QuantumCircuit, steps: int, phase_qubits: int) -> QuantumCircuit:
    size = step.num_qubits - 1
    circuit, register = QuantumCircuit(size + phase_qubits), range(size, size + phase_qubits)
    circuit.h(register)
    for power, control in enumerate(register):
        for _ in range(steps * 2**power):
            circuit.compose(step, [*range(size), control], inplace=True)
    circuit.append(QFTGate(phase_qubits).inverse(), register)
    return circuit


def extrapolated_gates(step: QuantumCircuit, steps: int, phase_qubits: int) -> int:
    """Those of `readout_circuit`, from one step, two steps and the transform."""
    one, further = _gates(step), _gates(step.compose(step)) - _gates(step)
    repeats = steps * (2**phase_qubits - 1) - phase_qubits
    return phase_qubits * one + repeats * further + _gates(readout_circuit(step, 0, phase_qubits))


def _evolution(operator: SparsePauliOp, time: float, allowed: float, order: int):
    """The step and the fewest repeats of it whose drift is allowed, or ``None``."""
    steps = 1
    while steps <= _MOST_STEPS:
        step = _controlled_step(operator, time / steps, order)
        drift = _drift(step, operator, time / steps)
        if drift <= allowed:
            return step, steps
        steps = max(steps + 1, int(0.9 * steps * min((drift / allowed) ** (1 / order), 10)))
    return None


def _true_error(window: Window, energies: np.ndarray) -> float:
    """The readout's trace distance, given the spectrum."""
    turns = (energies[:, None] - window.energies) / window.period
    reads = scipy.special.diric(2 * np.pi * turns, window.size) ** 2
    found = reads @ scipy.special.softmax(-_BETA * window.energies)
    return float(np.abs(found / found.sum() - scipy.special.softmax(-_BETA * energies)).sum() / 2)


def cheapest(hamiltonian: SparsePauliOp, tolerance: float, *, certified: bool) -> dict:
    """Over register sizes, scalings, weight cuts and formulas, by our bound or the true error."""
    operator = PauliSum.of(hamiltonian).traceless().to_operator()
    bounds = spectral_bounds(operator)
    model = WeightedModel(_BETA, bounds)
    energies = np.linalg.eigvalsh(operator.to_matrix())

    def error_of(window: Window) -> float:
        if certified:
            return model.curve(window, 0, proof=False).trace_distance
        return _true_error(window, energies)

    found, enough = [], math.inf
    for phase_qubits in range(2, _MOST_PHASE_QUBITS + 1):
        # One more qubit than the fewest leaves more of the tolerance to the evolution.
        if phase_qubits > enough + 1:
            break
        for fill in _FILLS:
            spacing = bounds.width / fill / 2**phase_qubits
            windows = [Window(phase_qubits, 0, bounds.lower - m / _BETA, spacing) for m in _MARGINS]
            error = min(map(error_of, windows))
            if error >= tolerance:
                continue
            enough, allowed = min(enough, phase_qubits), model.allowed_drift(tolerance - error)
            for order, terms in product((1, 2, 4), (operator, operator[::-1])):
                if evolution := _evolution(terms, 2 * windows[0].time, allowed, order):
                    gates = extrapolated_gates(*evolution, phase_qubits)
                    found.append((gates, phase_qubits, order, evolution[1], evolution[0]))
    gates, phase_qubits, order, steps, step = min(found, key=lambda each: each[0])
    return {
        "phase_qubits": phase_qubits,
        "order": order,
        "steps": steps,
        "transition_gates": 2 * gates,
        "built_with_3_qubits": _gates(readout_circuit(step, steps, 3)),
        "extrapolated_to_3_qubits": extrapolated_gates(step, steps, 3),
    }


def run(*, quick: bool) -> dict:
    tolerance = 0.03 if quick else 1e-3
    models = {"Transverse-field chain, 3 spins": transverse_field_chain(3)}
    if not quick:
        models["Transverse-field chain, 4 spins"] = transverse_field_chain(4)
        models["Heisenberg ring, 4 spins"] = heisenberg_ring(4)
        models["H₂, 4 qubits"] = hydrogen()
    results = {}
    for name, hamiltonian in models.items():
        ours = plan_of(hamiltonian, _BETA, tolerance=tolerance)
        results[name] = {
            "phase_qubits": ours.window.phase_qubits,
            "transition_gates": _gates(ExactAer().circuit(ours.transitions[0])),
            "baseline": cheapest(hamiltonian, tolerance, certified=True),
            "tuned_baseline": cheapest(hamiltonian, tolerance, certified=False),
        }
    return {"tolerance": tolerance, "models": results}


def tables(data: dict) -> dict[str, str]:
    rows = []
    for name, ours in data["models"].items():
        row = {"model": name, "phase qubits": ours["phase_qubits"], "CX": ours["transition_gates"]}
        for title, theirs in {
            "baseline": ours["baseline"],
            "tuned": ours["tuned_baseline"],
        }.items():
            row[f"{title} phase qubits"] = theirs["phase_qubits"]
            row[f"{title} CX"] = theirs["transition_gates"]
            row[f"{title} ratio"] = theirs["transition_gates"] / ours["transition_gates"]
        rows.append(row)
    return {"baseline": records(rows)}
