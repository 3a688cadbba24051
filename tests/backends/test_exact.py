"""The three ways of simulating once agree with each other, and with shots taken one by one."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from benchmarks.models import plan_of
from qcftp_qiskit.backends.exact.blocks import Instrument, block_distribution
from qcftp_qiskit.backends.exact.distributions import whole_circuit_distribution
from qcftp_qiskit.backends.exact.stabilizer import is_clifford, stabilizer_distribution
from qcftp_qiskit.backends.protocol import BackendRequest, Batch, MemoryJournal
from qcftp_qiskit.backends.resolve import resolve_backend
from tests.references import ising_ring, random_hamiltonian, stabiliser_model, transverse_chain
from tests.statistics import fits

LOOSE = {"tolerance": 0.02, "phase_qubits": 3}
CASES = {
    "trotter": (random_hamiltonian(3, 2), LOOSE | {"basis": "YX"}),
    "dense": (transverse_chain(2), LOOSE | {"evolution": "dense"}),
    "full": (transverse_chain(2), LOOSE | {"dilation": "full"}),
    "uniform": (transverse_chain(2), LOOSE | {"moves": "uniform"}),
    "exact": (stabiliser_model(), {}),
    "terms": (stabiliser_model(), {"readout": "terms"}),
    "local": (ising_ring(3), {"channel": "davies-local", "couplings": ["X2", "Y0"]}),
    "povm": (
        transverse_chain(2),
        LOOSE | {"povm": [np.diag([1, 0.5, 0, 0]), np.diag([0, 0.5, 1, 1])]},
    ),
}


def blocks(program):
    return block_distribution(program, Instrument.of(program.stages[0])).probabilities


def table(columns, program, shape):
    cells = np.ravel_multi_index([columns[name] for name in program.registers], shape)
    return np.bincount(cells, minlength=np.prod(shape))


@pytest.mark.parametrize("name", CASES)
def test_blocks_equal_whole_circuits(name):
    hamiltonian, options = CASES[name]
    for program in plan_of(hamiltonian, 0.6, **options).programs[:2]:
        assert blocks(program) == pytest.approx(
            whole_circuit_distribution(program).probabilities, abs=1e-11
        )


@pytest.mark.parametrize("options", [{}, {"moves": "uniform"}, {"moves": ["2 X0", "Y1"]}], ids=str)
def test_stabilizer_draws_follow_the_blocks(options):
    for program in plan_of(stabiliser_model(), 1, readout="terms", basis="YYX", **options).programs:
        assert is_clifford(program)
        law = blocks(program)
        columns = stabilizer_distribution(program).draw(50_000, np.random.default_rng(1))
        assert fits(table(columns, program, law.shape), law)
        tilted = law * np.linspace(1, 1.3, len(law))[:, None]
        assert not fits(table(columns, program, law.shape), tilted / tilted.sum())


@pytest.mark.parametrize(
    "options", [{}, {"acceptance": "heat-bath"}, {"channel": "davies"}], ids=str
)
@pytest.mark.parametrize("hamiltonian", [transverse_chain(2), SparsePauliOp(["ZZI", "IZZ"], -1)])
def test_full_and_compiled_dilations_have_one_law(hamiltonian, options):
    compiled = plan_of(hamiltonian, 0.6, plain=True, **options)
    full = plan_of(hamiltonian, 0.6, dilation="full", **options)
    energies, step = compiled.energies.table, compiled.temperatures[0].step
    accepted = step.acceptance.between(energies[:, None], energies[None, :])
    expected = blocks(step.program)[..., None] * np.stack([1 - accepted, accepted], axis=-1)
    assert blocks(full.transitions[0]) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("name", ["trotter", "full", "local"])
def test_shot_by_shot_simulation_has_the_same_law(name):
    hamiltonian, options = CASES[name]
    program = plan_of(hamiltonian, 0.6, **options).transitions[0]
    law = blocks(program)
    for spec in ("aer", "aer:shots"):
        backend = resolve_backend(BackendRequest((spec,)))
        backend.prepare([program])
        (shots,) = backend.run([Batch(0, program, 2500, seed=1)], MemoryJournal("test"))
        counts = table(shots.columns, program, law.shape)
        assert fits(counts, law)
        assert not fits(counts, 0.8 * law + 0.2 / law.size)
