"""What the stand-in's devices do with a job: check it against their description, and run it."""

import json
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import rustworkx
import stim
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel, QuantumProgramResultModel
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression, ParameterVector
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.fake_provider.executor.broadcast_sample import broadcast_sample
from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0

FAKES = {
    "ibm_kingston": fake_provider.FakeKingston,  # Heron
    "ibm_miami": fake_provider.FakeMiami,  # Nighthawk: no reset
    "ibm_lagos": fake_provider.FakeLagosV2,  # Seven qubits, so quick to load
    "ibm_perth": fake_provider.FakePerth,  # Likewise
}
_STIM = {"sx": "SQRT_X", "x": "X", "id": "I", "cz": "CZ", "cx": "CX", "reset": "R", "measure": "M"}
_INSTRUCTIONS = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "cx": 5, "cz": 5, "ecr": 5, "measure": 10}
MAX_STATEVECTOR_QUBITS = 16
_AER_SEED_SPACING = 2113


@cache
def description(device, part):
    """The ``configuration`` or ``properties`` of a device, as the service sends them."""
    fake = FAKES[device]
    name = fake.conf_filename if part == "configuration" else fake.props_filename
    return json.loads(Path(fake.dirname, name).read_text()) | {"backend_name": device}


def misfits(circuit, device):
    """The instructions that the device's own description rules out. No ``Target`` is consulted."""
    configuration = description(device, "configuration")
    names = {*configuration["basis_gates"], *configuration["supported_instructions"]}
    couplers = set(map(tuple, configuration["coupling_map"]))
    found = []
    for instruction, qubits in _placed(circuit):
        coupled = len(qubits) == 1 or qubits in couplers
        if not (instruction.name in names and coupled and max(qubits) < configuration["n_qubits"]):
            found.append((instruction.name, list(qubits)))
    return found


def instructions(program):
    """On the busiest qubit, by the table of IBM's guide "Job limits"."""
    totals = defaultdict(int)
    for item in program.items:
        counts = defaultdict(lambda: 50)
        for instruction, qubits in _placed(item.circuit):
            for qubit in qubits:
                counts[qubit] += _INSTRUCTIONS.get(instruction.name, 17)
        for qubit, count in counts.items():
            totals[qubit] += item.size() * count
    return max(totals.values())


def running_seconds(program, device):
    """Every execution takes its circuit's critical path, and the delay between shots."""
    delay = description(device, "configuration")["default_rep_delay"] * 1e-6
    seconds = 0.0
    for item in program.items:
        clocks = np.zeros(item.circuit.num_qubits)
        for instruction, qubits in _placed(item.circuit):
            length = _nanoseconds(device).get((instruction.name, qubits), 0)
            clocks[list(qubits)] = clocks[list(qubits)].max() + length
        seconds += program.shots * item.size() * (delay + clocks.max() * 1e-9)
    return float(seconds)


@cache
def _nanoseconds(device):
    properties = description(device, "properties")
    entries = [("measure", [n], qubit) for n, qubit in enumerate(properties["qubits"])]
    entries += [(gate["gate"], gate["qubits"], gate["parameters"]) for gate in properties["gates"]]
    return {
        (name, tuple(qubits)): figure["value"]
        for name, qubits, figures in entries
        for figure in figures
        if figure["name"] in ("gate_length", "readout_length")
    }


def decode(params):
    return quantum_program_from_2_0(ParamsModel.model_validate_json(json.dumps(params)))[0]


def execute(program, rng, *, sort):
    """The JSON result of an executor program, run without noise."""
    data = [{"results": _run_item(item, program.shots, rng, sort)} for item in program.items]
    return QuantumProgramResultModel(
        data=[item | {"metadata": {}} for item in data],
        metadata={"chunk_timing": []},
        passthrough_data=program.passthrough_data,
        semantic_role=program._semantic_role,
    ).model_dump_json()


def _run_item(item, shots, rng, sort):
    if hasattr(item, "samplex"):
        arrays = broadcast_sample(item.samplex.finalize(), item.samplex_arguments, item.shape, rng)
        values = arrays.pop("parameter_values")
    else:
        arrays, values = {}, item.circuit_arguments
    circuit = item.circuit
    table = np.asarray(values, dtype=float).reshape(item.size(), circuit.num_parameters)
    values = dict(zip(circuit.parameters, table.T, strict=True))
    bits = np.zeros((len(table), shots, circuit.num_clbits), dtype=bool)
    for gates in _islands(circuit):
        written = [circuit.find_bit(bit).index for gate, _ in gates for bit in gate.clbits]
        turns = [gate.params[0] for gate, _ in gates if gate.name == "rz"]
        angles = np.zeros((len(table), len(turns)))
        for column, turn in enumerate(turns):
            angles[:, column] = _evaluate(turn, values)
        bits[..., written] = _run_island(gates, angles, shots, rng)
    if sort and shots > 1:
        bits = np.array([row[np.lexsort(row.T)] for row in bits])
    for creg in circuit.cregs:
        places = [circuit.find_bit(bit).index for bit in creg]
        arrays[creg.name] = bits[..., places].reshape(*item.shape, shots, creg.size)
    return {name: CompressedTensorModel.from_numpy(array) for name, array in arrays.items()}


def _placed(circuit):
    places = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    gates = [each for each in circuit.data if each.name != "barrier"]
    return [(each, tuple(places[qubit] for qubit in each.qubits)) for each in gates]


def _islands(circuit):
    """The gates of each measured set of qubits that interacts with no other, numbered from 0."""
    gates = [(gate, qubits) for gate, qubits in _placed(circuit) if gate.name != "delay"]
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(circuit.num_qubits))
    graph.add_edges_from_no_data([qubits for _, qubits in gates if len(qubits) == 2])
    measured = {qubits[0] for gate, qubits in gates if gate.clbits}
    for island in sorted(rustworkx.connected_components(graph), key=min):
        if island & measured:
            order = sorted(island)
            if len(island) > MAX_STATEVECTOR_QUBITS:
                # A matrix product state is quick only if neighbours in the chain stay neighbours.
                end = min(order, key=lambda qubit: len(set(graph.neighbors(qubit))))
                order = [end, *(qubit for _, qubit in rustworkx.dfs_edges(graph, end))]
            places = {qubit: place for place, qubit in enumerate(order)}
            yield [(g, [places[q] for q in qubits]) for g, qubits in gates if qubits[0] in island]


def _evaluate(angle, values):
    """An angle in every row."""
    if not isinstance(angle, ParameterExpression) or not angle.parameters:
        return float(angle)
    if angle.is_symbol():
        return values[angle]
    names = list(angle.parameters)
    if len(names) == 1:  # The usual case, and much quicker.
        cases, which = np.unique(values[names[0]], return_inverse=True)
        cases = cases[None]
    else:
        cases, which = np.unique([values[name] for name in names], axis=1, return_inverse=True)
    results = [float(angle.bind(dict(zip(names, case.tolist(), strict=True)))) for case in cases.T]
    return np.array(results)[which.ravel()]


def _run_island(gates, angles, shots, rng):
    """At [row, shot], the measurements in the order made."""
    gates = [(gate.name.removesuffix("_2"), gate.operation, qubits) for gate, qubits in gates]
    names = [name for name, _, _ in gates]
    quarters = angles / (np.pi / 2)
    # Twirling sends its angles in single precision.
    clifford = set(names) <= {"rz", *_STIM} and np.allclose(quarters, quarters.round(), atol=1e-5)
    if not clifford and _width(gates) > MAX_STATEVECTOR_QUBITS:
        return _on_chain(gates, angles, shots, rng)
    halves, quarters = np.divmod(quarters.round().astype(int) % 4, 2)
    groups = defaultdict(list)
    for row, setting in enumerate(quarters if clifford else angles):
        groups[setting.tobytes()].append(row)
    record = np.empty((len(angles), shots, names.count("measure")), dtype=bool)
    for rows in groups.values():
        seed = int(rng.integers(2**62))
        if clifford:
            record[rows] = _on_stim(gates, quarters[rows[0]], halves[rows] == 1, shots, seed)
        else:
            outcomes = _on_aer(gates, angles[rows[0]], len(rows) * shots, seed)
            record[rows] = outcomes.reshape(len(rows), shots, -1)
    return record


def _on_stim(gates, quarters, halves, shots, seed):
    """Rows that differ by half turns differ by Z gates, which flip fixed sets of outcomes."""
    lines, turns = [], enumerate(quarters)
    for name, _, qubits in gates:
        targets = " ".join(map(str, qubits))
        if name == "rz":
            column, quarter = next(turns)
            lines += [f"S {targets}"] * quarter + [f"CZ sweep[{column}] {targets}"]
        else:
            lines += [f"{_STIM[name]} {targets}"] + ["DETECTOR rec[-1]"] * (name == "measure")
    circuit = stim.Circuit("\n".join(lines))
    outcomes = circuit.compile_sampler(seed=seed).sample(len(halves) * shots)
    flips = circuit.compile_m2d_converter(skip_reference_sample=True).convert(
        measurements=np.zeros((len(halves), circuit.num_measurements), dtype=bool),
        sweep_bits=halves,
        append_observables=False,
    )
    return outcomes.reshape(len(halves), shots, -1) ^ flips[:, None]


def _width(gates):
    return 1 + max(max(qubits) for _, _, qubits in gates)


def _aer_circuit(gates, angles):
    circuit = QuantumCircuit(_width(gates), sum(name == "measure" for name, _, _ in gates))
    turns, clbits = iter(angles), iter(circuit.clbits)
    for name, operation, qubits in gates:
        if name == "rz":
            circuit.rz(next(turns), qubits)
        elif name == "measure":
            circuit.measure(qubits, next(clbits))
        elif name == "reset":
            circuit.reset(qubits)
        else:
            circuit.append(operation, qubits)
    return circuit


def _as_bits(memory):
    return np.array([list(shot[::-1]) for shot in memory]) == "1"


def _on_aer(gates, angles, shots, seed):
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    job = simulator.run(_aer_circuit(gates, angles), shots=shots, seed_simulator=seed, memory=True)
    return _as_bits(job.result().get_memory())


def _on_chain(gates, angles, shots, rng):
    """As a matrix product state, with many rows in a call."""
    varying = np.flatnonzero(np.ptp(angles, axis=0))
    if len(angles) > 1 and not len(varying):
        return _on_chain(gates, angles[:1], len(angles) * shots, rng).reshape(
            len(angles), shots, -1
        )
    turns, parameters = list(angles[0]), ParameterVector("turn", len(varying))
    for column, parameter in zip(varying, parameters, strict=True):
        turns[column] = parameter
    circuit, record = _aer_circuit(gates, turns), []
    simulator = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    # With more shots, the rows of one call could share their random numbers.
    step = 100 if shots <= _AER_SEED_SPACING else 1
    for first in range(0, len(angles), step):
        table = angles[first : first + step]
        binds = [dict(zip(parameters, table[:, varying].T.tolist(), strict=True))]
        options = {"shots": shots, "seed_simulator": int(rng.integers(2**62)), "memory": True}
        result = simulator.run(circuit, parameter_binds=binds, **options).result()
        record += [_as_bits(result.get_memory(row)) for row in range(len(table))]
    return np.array(record)
