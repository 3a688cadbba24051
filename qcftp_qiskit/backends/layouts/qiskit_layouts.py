"""Qiskit's own layouts: for targets that are not chips, and for runs that the first release began.

A version 1 run must get the very circuits that it began with, so nothing here may change.
"""

import math
from collections import Counter

from qiskit import QuantumCircuit
from qiskit.transpiler import Target, generate_preset_pass_manager

from qcftp_qiskit.backends.instructions import find_misfit, placed

_MAX_SEEDS = 8
_GATES_FOR_ALL_SEEDS = 200_000


def transpile(circuit: QuantumCircuit, target: Target, *, exact: bool) -> QuantumCircuit:
    routed = target.build_coupling_map() is not None
    # A simulator takes any gate, and optimising would trade noisy ones for noiseless ones.
    if (exact or not routed) and not find_misfit(circuit, target):
        return circuit
    seeds = range(min(_MAX_SEEDS, 1 + _GATES_FOR_ALL_SEEDS // len(circuit)) if routed else 1)
    level = 3 if routed and not exact else 1
    candidates = (
        generate_preset_pass_manager(level, target=target, seed_transpiler=seed).run(circuit)
        for seed in seeds
    )
    return max(candidates, key=lambda each: (calibrated_cost(each, target)[1], -len(each)))


def calibrated_cost(circuit: QuantumCircuit, target: Target) -> tuple[float, float]:
    """The seconds along the critical path, and the logarithm of the fidelity."""
    clocks = [0.0] * circuit.num_qubits
    errors: Counter[float] = Counter()
    for instruction, qubits in placed(circuit):
        calibration = target[instruction.name].get(qubits)
        if calibration is None:
            continue
        end = max(clocks[qubit] for qubit in qubits) + (calibration.duration or 0.0)
        for qubit in qubits:
            clocks[qubit] = end
        errors[calibration.error or 0.0] += 1
    # A dead coupler is reported with error 1.
    return max(clocks), sum(n * math.log(max(1 - error, 1e-12)) for error, n in errors.items())
