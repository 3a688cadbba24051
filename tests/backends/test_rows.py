"""The tiled circuit itself, run row by row, gives independent shots of the program."""

from itertools import pairwise

import numpy as np
import pytest
from qiskit.primitives import BitArray, DataBin
from scipy.stats import chi2_contingency

from benchmarks.models import plan_of
from qcftp_qiskit import QcftpError, load_hamiltonian
from qcftp_qiskit.backends.frames import PauliNoise, frame_simulator
from qcftp_qiskit.backends.protocol import COPY, Batch, Shots, Traits
from qcftp_qiskit.backends.rows import lay_out
from qcftp_qiskit.circuits.program import OUTCOME, START
from qcftp_qiskit.samplers.loop import drain
from qcftp_qiskit.samplers.registry import method_named
from tests.backends.programs import (
    THREE_QUBITS,
    coins,
    graph_state,
    line,
    tally,
    transition_distribution,
    unpacked,
)
from tests.backends.test_layouts import compiler, tiled
from tests.references import basis_law, gibbs_state
from tests.statistics import SIGNIFICANCE, fits

SHAPE = (9, 8, 8)


def execute(rows, stuck=()):
    """In two jobs, on a device that sorts each row's shots, and reads 1 on ``stuck`` qubits."""
    noise = PauliNoise(misread=lambda qubit: (float(qubit in stuck), 0.0))
    simulator, rng = frame_simulator(rows.compiled.circuit, noise), np.random.default_rng(1)
    results = []
    for first, stop in pairwise(sorted({0, len(rows) // 2, len(rows)})):
        circuit, values, shots = rows.pub(first, stop)
        bits = np.zeros((1, 0), dtype=bool) if values is None else values != 0
        columns = simulator.run(np.repeat(bits, shots, axis=0), rng)
        order = np.lexsort(
            (*np.hstack(list(columns.values())).T, np.arange(len(bits) * shots) // shots)
        )
        arrays = {
            each.name: BitArray(columns[each.name][order].reshape(len(bits), shots, -1), each.size)
            for each in circuit.cregs
        }
        results.append(DataBin(**arrays, shape=(len(bits),)))
    return results


def test_every_stretch_of_tiled_shots_follows_the_law():
    rows = lay_out(tiled(), Batch(0, tiled().program, 40_000, 1))
    shots, law = rows.decode(execute(rows)), transition_distribution(THREE_QUBITS)
    assert tiled().layout.num_flips == 3
    assert 40_000 <= shots.spent == rows.executions * tiled().copies < 56_000
    for stretch in (slice(None), slice(4000), slice(-4000, None)):
        assert fits(tally(shots, SHAPE, stretch), law)
    order = np.argsort(rows.shot_settings, kind="stable")
    as_they_ran = Shots({name: column[order] for name, column in shots.columns.items()}, 0)
    assert not fits(tally(as_they_ran, SHAPE, slice(4000)), law)


def test_a_faulty_copy_spoils_early_and_late_shots_alike():
    rows = lay_out(tiled(), Batch(0, tiled().program, 20_000, 2))
    columns = rows.decode(execute(rows, stuck=tiled().layout.placements[0])).columns
    assert (columns[START][columns[COPY] == 0] == 7).all()
    law = (1 - 1 / tiled().copies) / 8 + (np.arange(8) == 7) / tiled().copies
    by_copy = columns[START][np.argsort(columns[COPY], kind="stable")]
    for stretch in (slice(2000), slice(-2000, None)):
        assert fits(np.bincount(columns[START][stretch]), law)
        assert not fits(np.bincount(by_copy[stretch], minlength=8), law)


@pytest.mark.parametrize("size", [2, 11, 70])
def test_bound_shots_come_back_to_their_rows(size):
    program, bits = (
        graph_state(size, line(size)),
        np.random.default_rng(0).random((500, size)) < 0.5,
    )
    rows = lay_out(compiler("Kingston").compile(program), Batch(0, program, 500, 1, bits))
    assert (rows.compiled.copies > 1) == (size < 70)
    assert np.array_equal(unpacked(rows.decode(execute(rows)).columns[OUTCOME], size), bits)


def test_a_circuit_without_parameters_runs_as_one_row():
    compiled = compiler("Kingston", standalone=True, copies=2).compile(coins(3))
    rows = lay_out(compiled, Batch(0, coins(3), 3000, 1))
    results = execute(rows)
    assert fits(np.bincount(rows.decode(results).columns[START][:500]), np.full(8, 1 / 8))
    with pytest.raises(QcftpError, match="returned"):
        rows.decode(results * 2)


class TiledDevice:
    """Noiseless, but for the best copy of each circuit if that is ``faulty``."""

    compiler = compiler("Kingston", copies=5)

    def __init__(self, *, faulty):
        self._faulty = faulty

    def cost(self, batch):
        return batch.shots

    def run(self, batches, journal):
        for batch in batches:
            rows = lay_out(self.compiler.compile(batch.program), batch)
            stuck = rows.compiled.layout.placements[0][::2] if self._faulty else ()
            yield rows.decode(execute(rows, stuck))


@pytest.mark.parametrize("method", ["voter", "bounding"])
def test_tiled_samples_are_gibbs_samples_and_have_one_law_under_a_fault(method):
    hamiltonian = load_hamiltonian("- X0 X1 - Z0 Z1")
    traits = Traits("tiled", noisy=True, queued=True)
    plan = plan_of(hamiltonian, 0.5, traits=traits, samples=4000, method=method)
    sound, faulty = (
        drain(method_named(plan.method).open_loop(plan, TiledDevice(faulty=each), seed=1).stream())[
            0
        ].bit_array.array[:, 0]
        for each in (False, True)
    )
    law = basis_law(gibbs_state(hamiltonian, 0.5), "ZZ")
    assert fits(np.bincount(sound), law)
    assert not fits(np.bincount(faulty), law)
    early_and_late = [np.bincount(half, minlength=4) for half in np.split(faulty, 2)]
    assert chi2_contingency(early_and_late).pvalue > SIGNIFICANCE
