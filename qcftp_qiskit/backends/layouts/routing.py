"""A circuit in a chip's gates, with the swaps that its couplers call for."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import Clifford, Operator
from qiskit.synthesis import synth_clifford_bm
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager

from qcftp_qiskit.backends.frames import frame_simulator
from qcftp_qiskit.backends.instructions import narrowed, placed
from qcftp_qiskit.backends.layouts.chip import Chip
from qcftp_qiskit.backends.layouts.placement import find_placements
from qcftp_qiskit.backends.layouts.schedule import LossTable
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.unrouting import without_swaps

_MAX_SEEDS = 4
_GATES_FOR_ALL_SEEDS = 20_000
"""Long circuits get fewer seeds. Their routing costs average out, and each try takes a while."""

Routed = tuple[QuantumCircuit, list[int]]
"""A circuit on its own qubits, and one placement of them."""


def route(
    circuit: QuantumCircuit,
    chip: Chip,
    *,
    exact: bool,
    maybe_routed: bool = False,
    real_angles: bool = False,
) -> Iterator[Routed]:
    """Ways of running a lowered circuit. There are none if it is too wide.

    A user's gates are ``maybe_routed`` already. If that routing does not fit the chip, as where it
    crosses a dead coupler, it is undone first: new swaps would come on top of the old.
    """
    circuit = circuit if circuit.count_ops().get("barrier") else narrowed(circuit)[0]
    # Qiskit's resynthesis rounds angles. It also writes a Clifford circuit in gates that are not
    # Clifford, which no simulator could follow on many qubits.
    clifford = frame_simulator(circuit) is not None
    level = 1 if exact or clifford else 2
    positions, _ = find_placements(_rough_losses(circuit, chip), chip.usable)
    if len(positions):
        # Between rotations whose angles are left open, resynthesis may only add pulses.
        levels = sorted({level, 1} if real_angles else {level})
        place = positions[0].tolist()
        yield min((_transpile(circuit, chip, place, each, None) for each in levels), key=_pulses)
    elif maybe_routed and not exact:
        yield from route(
            lower(without_swaps(circuit, split_merged=not clifford)), chip, exact=exact
        )
    elif circuit.num_qubits <= len(chip.largest_piece):
        for seed in range(min(_MAX_SEEDS, 1 + _GATES_FOR_ALL_SEEDS // len(circuit))):
            routed, own = _transpile(circuit, chip, chip.largest_piece, level, seed)
            yield _transpile(_shortened(routed), chip, own, 1, None) if clifford else (routed, own)


def with_quick_measurements(circuit: QuantumCircuit, chip: Chip) -> QuantumCircuit | None:
    """With the device's own mid-circuit measurement and reset, if it has any use for them."""
    quick = {
        name: chip.target.operation_from_name(f"{name}_2")
        for name in ("measure", "reset")
        if f"{name}_2" in chip.target
    }
    steps = list(placed(circuit))
    last = {qubit: position for position, (_, qubits) in enumerate(steps) for qubit in qubits}
    positions = [
        position
        for position, (instruction, qubits) in enumerate(steps)
        if instruction.name in quick and position < last[qubits[0]]
    ]
    if not positions:
        return None
    changed = circuit.copy()
    for position in positions:
        instruction = steps[position][0]
        changed.data[position] = instruction.replace(operation=quick[instruction.name])
    return changed


def _pulses(routed: Routed) -> tuple[int, int]:
    circuit = routed[0]
    return circuit.num_nonlocal_gates(), len(circuit) - circuit.count_ops().get("rz", 0)


def _shortened(circuit: QuantumCircuit) -> QuantumCircuit:
    """A Clifford circuit with the fewest CX in each run on one pair, as where a swap meets a CX."""
    dag = circuit_to_dag(circuit)
    for run in dag.collect_2q_runs():
        pairs = [node.qargs for node in run if len(node.qargs) == 2]
        if len(pairs) < 3:
            continue
        places = {qubit: place for place, qubit in enumerate(pairs[0])}
        gates = tuple(
            (node.name, tuple(places[qubit] for qubit in node.qargs), *node.params) for node in run
        )
        if (shortest := _shortest(gates)).num_nonlocal_gates() < len(pairs):
            dag.replace_block_with_op(run, shortest.to_gate(), places, cycle_check=False)
    return dag_to_circuit(dag)


@lru_cache(maxsize=4096)
def _shortest(gates: tuple[tuple[Any, ...], ...]) -> QuantumCircuit:
    block, kinds = QuantumCircuit(2), get_standard_gate_name_mapping()
    for name, qubits, *angles in gates:
        block.append(kinds[name].base_class(*angles), qubits)
    return synth_clifford_bm(Clifford.from_operator(Operator(block)))


def _rough_losses(circuit: QuantumCircuit, chip: Chip) -> LossTable:
    """Of the two-qubit gates, either way round, and the measurements: enough to find a line."""
    couplers = np.minimum(chip.losses(chip.coupler), chip.losses(chip.coupler).T)
    qubits = np.zeros((circuit.num_qubits, chip.size))
    pairs: Counter[tuple[int, int]] = Counter()
    for instruction, on in placed(circuit):
        if len(on) == 2:
            pairs[min(on), max(on)] += 1
        elif instruction.name == "measure":
            qubits[on] += chip.losses("measure")
    scaled = {count: count * couplers for count in set(pairs.values())}
    return LossTable(qubits, {pair: scaled[count] for pair, count in pairs.items()})


def _transpile(
    circuit: QuantumCircuit, chip: Chip, positions: Sequence[int], level: int, seed: int | None
) -> Routed:
    """Onto ``positions``: in their order if there is no ``seed``, and else as Sabre finds best."""
    couplers = CouplingMap()
    for position in range(len(positions)):
        couplers.add_physical_qubit(position)
    for first, second in np.argwhere(chip.links[np.ix_(positions, positions)]).tolist():
        couplers.add_edge(first, second)
    manager = generate_preset_pass_manager(
        level,
        basis_gates=chip.basis,
        coupling_map=couplers if couplers.get_edges() else None,
        layout_method="trivial" if seed is None else "sabre",
        routing_method="none" if seed is None else "sabre",
        seed_transpiler=seed or 0,
    )
    narrow, active = narrowed(manager.run(circuit))
    return narrow, [positions[qubit] for qubit in active]
