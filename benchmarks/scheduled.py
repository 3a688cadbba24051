"""A device's noise from Qiskit's own scheduler and Aer's own model, to check ours against."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Reset
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, thermal_relaxation_error
from qiskit_aer.noise.device import basic_device_gate_errors


def scheduled_shots(
    circuit: QuantumCircuit, target: Target, shots: int, seed: int, *, idle: bool = True
) -> dict[str, np.ndarray]:
    """Each register's outcomes for a circuit on physical qubits, with no parameters left."""
    noisy, model, misread = _scheduled(circuit, target, idle=idle)
    simulator = AerSimulator(method="statevector", noise_model=model)
    memory = simulator.run(noisy, shots=shots, seed_simulator=seed, memory=True).result()
    words = np.array([int(word, 16) for word in memory.results[0].data.memory])
    bits = (words[:, None] >> np.arange(circuit.num_clbits)) & 1
    bits ^= np.random.default_rng(seed).random(bits.shape) < misread
    return {
        register.name: bits[:, [circuit.find_bit(bit).index for bit in register]]
        @ 2 ** np.arange(register.size)
        for register in circuit.cregs
    }


def scheduled_states(circuit: QuantumCircuit, target: Target, rows: np.ndarray) -> np.ndarray:
    """For each row of parameters, the density matrix that the final measurements meet."""
    noisy, model, _ = _scheduled(circuit, target, idle=True)
    unread, read_on = noisy.copy_empty_like(), {}
    for each in noisy.data:
        if each.name == "measure":
            read_on[each.clbits[0]] = each.qubits[0]
        elif each.qubits[0] not in read_on.values():
            unread.append(each)
    unread.save_density_matrix([read_on[bit] for bit in unread.clbits])
    simulator = AerSimulator(method="density_matrix", noise_model=model)
    result = simulator.run([unread.assign_parameters(row) for row in rows], shots=1).result()
    return np.array([result.data(row)["density_matrix"].data for row in range(len(rows))])


def _scheduled(
    circuit: QuantumCircuit, target: Target, *, idle: bool
) -> tuple[QuantumCircuit, NoiseModel, np.ndarray]:
    """The circuit with the decay in its waits, its gates' noise, and each bit's readout error."""
    used = {circuit.find_bit(qubit).index for each in circuit.data for qubit in each.qubits}
    timed = PassManager([ALAPScheduleAnalysis(target=target), PadDelay(target=target)]).run(circuit)
    noisy, misread = circuit.copy_empty_like(), np.zeros(circuit.num_clbits)
    for each in timed.data:
        qubits = tuple(timed.find_bit(qubit).index for qubit in each.qubits)
        if each.name == "delay":
            if idle and qubits[0] in used:
                own = target.qubit_properties[qubits[0]]
                seconds = each.operation.duration * target.dt
                noisy.append(
                    thermal_relaxation_error(own.t1, min(own.t2, 2 * own.t1), seconds), qubits
                )
        elif each.name.startswith("measure"):
            noisy.append(Measure(), qubits, each.clbits)
            misread[timed.find_bit(each.clbits[0]).index] = target[each.name][qubits].error
        else:
            noisy.append(Reset() if each.name.startswith("reset") else each.operation, qubits)
    return noisy, _gate_noise(target, used), misread


def _gate_noise(target: Target, used: set[int]) -> NoiseModel:
    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name in {"sx", "x", "cx", "cz", "ecr"} & set(target.operation_names):
        own = {on: each for on, each in target[name].items() if used.issuperset(on)}
        part.add_instruction(target.operation_from_name(name), own)
    model = NoiseModel(basis_gates=list(part.operation_names))
    for name, qubits, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, qubits)
    return model
