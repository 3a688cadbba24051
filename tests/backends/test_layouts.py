"""Layouts: good qubits, spaced copies, long lines, and a journal that keeps them."""

import copy
import json
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.transpiler import InstructionProperties, PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_ibm_runtime import fake_provider
from rustworkx.generators import grid_graph

from qcftp_qiskit import InputError
from qcftp_qiskit.backends.compiler import Compiler
from qcftp_qiskit.backends.instructions import active_qubits, find_misfit, placed
from qcftp_qiskit.backends.layouts.placement import find_placements
from qcftp_qiskit.backends.layouts.schedule import LossTable, schedule
from qcftp_qiskit.backends.protocol import BackendRequest, MemoryJournal
from qcftp_qiskit.circuits.measurements import readout_calibration
from qcftp_qiskit.circuits.program import END, OUTCOME, START, Program, channel_stage
from tests.backends.programs import THREE_QUBITS, graph_state, line, readout, resolve, transition


@cache
def target(name):
    return getattr(fake_provider, f"Fake{name}")().target


def compiler(device, **options):
    device = target(device) if isinstance(device, str) else device
    return Compiler("device", device, request=BackendRequest(**options), tiles=True)


@cache
def tiled():
    return compiler("Kingston").compile(transition(THREE_QUBITS))


def is_alive(circuit, device):
    return not find_misfit(circuit, device) and all(
        (device[each.name][on].error or 0) < 0.5 for each, on in placed(circuit)
    )


def test_copies_keep_apart_and_off_bad_qubits():
    device, compiled = target("Kingston"), tiled()
    assert compiled.copies >= 8
    assert is_alive(compiled.circuit, device)
    assert active_qubits(compiled.circuit) == sorted(np.ravel(compiled.layout.placements))
    distances = device.build_coupling_map().distance_matrix
    for first, second in combinations(compiled.layout.placements, 2):
        assert distances[np.ix_(first, second)].min() >= 2
    assert min(device.qubit_properties[q].t2 for q in np.ravel(compiled.layout.placements)) >= 50e-6


def test_waits_are_those_of_qiskits_scheduler():
    device, layout = target("Kingston"), tiled().layout
    timed = PassManager([ALAPScheduleAnalysis(target=device), PadDelay(target=device)])
    delays, started = np.zeros(device.num_qubits), set()
    for each, qubits in placed(timed.run(layout.alone(0))):
        if each.name != "delay":
            started.update(qubits)
        elif qubits[0] in started:
            delays[qubits] += each.params[0] * device.dt
    ours = schedule(layout.circuit, compiler(device).chip, layout.placements[0]).idle_seconds
    measured = [on[0] for each, on in placed(layout.circuit) if each.clbits]
    assert ours[measured].any()
    assert ours[measured] == pytest.approx(delays[list(layout.placements[0])][measured], abs=1e-11)


def test_the_form_follows_the_forecast():
    def gates(device, program, **options):
        return compiler(device, copies=1, **options).circuit(program).count_ops()

    three = transition(THREE_QUBITS)
    assert gates("Kingston", three)["measure"] == 6
    assert "reset" not in gates("Kingston", three)
    few = gates("Kingston", three, qubits=tuple(range(2, 8)))
    assert (few["reset"], few["measure_2"], few["measure"]) == (3, 3, 3)
    # Where waiting is free and couplers are poor, resets save swaps.
    patient = copy.deepcopy(target("Kingston"))
    patient.qubit_properties = [type(each)(t1=1.0, t2=1.0) for each in patient.qubit_properties]
    four = transition(("XXXX", "ZZII", "IZZI", "IIZZ"))
    assert "reset" in gates(patient, four)
    exported = compiler("Kingston", standalone=True).compile(three)
    assert (exported.copies, exported.layout.num_flips) == (1, 0)
    assert "measure_2" not in exported.circuit.count_ops()


def test_decoupling_is_on_where_qubits_wait_long():
    pause = QuantumCircuit(1)
    pause.delay(5, unit="us")
    stages = readout(("X",), START), channel_stage(pause, (0,)), readout(("X",), END)
    waiting, busy = Program("repeat", 1, stages), graph_state(4, line(4))
    assert compiler("Kingston", copies=1).compile(waiting).decouple
    assert not compiler("Kingston", copies=1).compile(busy).decouple
    assert compiler("Kingston", copies=1, dynamical_decoupling=True).compile(busy).decouple
    assert not compiler("Kingston", copies=1, dynamical_decoupling=False).compile(waiting).decouple


def hexagons():
    """The corner of a Heron chip: four hexagons."""
    sites = [*range(3, 12), 16, 17, 18, *range(21, 32), 36, 37, 38, *range(41, 50)]
    edges = target("Boston").build_coupling_map().get_edges()
    return [(sites.index(a), sites.index(b)) for a, b in edges if a < b and {a, b} <= set(sites)]


@pytest.mark.parametrize(
    ("device", "edges"),
    [
        ("Kingston", lambda: line(80)),
        ("Kingston", lambda: [*line(80), (79, 0)]),
        ("Kingston", hexagons),
        ("Miami", lambda: list(grid_graph(5, 6).edge_list())),
        ("Sherbrooke", lambda: line(30)),
    ],
)
def test_lines_and_lattices_need_no_swap(device, edges):
    edges = edges()
    circuit = compiler(device).circuit(graph_state(np.max(edges) + 1, edges))
    assert circuit.size(lambda each: len(each.qubits) == 2) == 2 * len(edges)
    assert is_alive(circuit, target(device))


@given(st.integers(0, 2**32), st.integers(1, 4))
def test_the_best_placements_are_those_of_brute_force(seed, size):
    rng = np.random.default_rng(seed)
    couplers = np.where(rng.random((6, 6)) < 0.5, rng.random((6, 6)), np.inf)
    np.fill_diagonal(couplers, np.inf)
    pairs = {pair: couplers for pair in combinations(range(size), 2) if rng.random() < 0.6}
    table, free = LossTable(rng.random((size, 6)), pairs), rng.random(6) < 0.9
    every = np.array(list(permutations(np.flatnonzero(free), size)), dtype=int).reshape(-1, size)
    best = table.loss(every).min(initial=np.inf)
    positions, losses = find_placements(table, free)
    assert min(losses, default=np.inf) == pytest.approx(best)
    assert all(len(set(row)) == size and free[row].all() for row in positions)


def test_only_the_named_qubits_are_used():
    allowed = (*range(20, 36), *range(60, 76))
    compiled = compiler("Kingston", qubits=allowed).compile(transition())
    assert compiled.copies > 1
    assert set(active_qubits(compiled.circuit)) <= set(allowed)


def test_a_journal_keeps_the_layout_under_another_calibration():
    program, journal = graph_state(3, [(0, 1), (1, 2), (0, 2)]), MemoryJournal("run")
    first = compiler("Kingston", copies=3)
    first.record(readout_calibration(program), journal)
    first.record(program, journal)
    before = first.compile(program)
    changed = copy.deepcopy(target("Kingston"))
    worn = InstructionProperties(duration=2e-6, error=0.3)
    for qubit in before.layout.placements[0]:
        changed.update_instruction_properties("measure", (qubit,), worn)
    second = compiler(changed, copies=3)
    assert second.compile(program).layout.placements != before.layout.placements
    [entry] = journal.entries()
    second.restore(MemoryJournal("run", [json.loads(json.dumps(entry))]))
    after = second.compile(program)
    values = np.arange(before.circuit.num_parameters)
    assert after.circuit.assign_parameters(values) == before.circuit.assign_parameters(values)
    assert after.forecast.fidelity < 0.9 * before.forecast.fidelity


def test_a_calibration_reads_the_qubits_of_its_program():
    def read_on(circuit):
        return {
            (register.name, index): on
            for each, on in placed(circuit)
            for bit in each.clbits
            for register, index in circuit.find_bit(bit).registers
            if register.name.startswith(OUTCOME)
        }

    own, program = compiler("Kingston", copies=3), graph_state(4, list(combinations(range(4), 2)))
    calibration = own.compile(readout_calibration(program)).circuit
    assert len(read_on(calibration)) == 12
    assert read_on(calibration) == read_on(own.compile(program).circuit)
    assert not find_misfit(calibration, target("Kingston"))


@pytest.mark.parametrize(
    ("backend", "options", "cause"),
    [
        ("fake:perth", {"copies": 3}, "room for 1"),
        ("fake:perth", {"qubits": (0, 1, 7)}, "no qubit 7"),
        ("fake:perth", {"qubits": (0, 2, 4, 6)}, "working couplers join"),
        ("fake:armonk", {}, "has 1"),
        ("aer", {"copies": 2}, "no chip"),
        ("aer:shots", {"qubits": (0, 1)}, "no chip"),
    ],
)
def test_refusals(backend, options, cause):
    with pytest.raises(InputError, match=cause):
        resolve(backend, **options).prepare([transition()])
