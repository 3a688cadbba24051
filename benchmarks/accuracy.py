"""Fidelity beside the variational results of Consiglio et al., arXiv:2303.11276."""

from collections.abc import Iterable
from itertools import product

import numpy as np
from qiskit.quantum_info import Pauli, SparsePauliOp, state_fidelity
from qiskit_ibm_runtime.fake_provider import FakeKingston

from benchmarks.models import plan_of
from benchmarks.scheduled import scheduled_states
from benchmarks.tables import records
from qcftp_qiskit import plan_gibbs, sample_gibbs
from qcftp_qiskit.analysis.exact import ExactGibbs
from qcftp_qiskit.analysis.label_chain import LabelChain
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.runs.starting import planned
from qcftp_qiskit.samplers.metts.method import Metts

_BETAS = (0.2, 1.0, 5.0)
# The best fidelities in the data published with that paper, by spins and then by β.
_NOISELESS = {4: ("0.9994", "0.9982", "1.000"), 6: ("0.9990", "0.9858", "1.000")}
_ON_HARDWARE = {
    2: ("0.990", "0.979", "0.907"),
    3: ("0.945", "0.621", "0.461"),
    4: ("0.876", "0.384", "0.154"),
    5: ("0.772", "0.275", "0.061"),
}
_ON_A_DEVICE = {"backend": "fake:kingston", "copies": 1}
_LOOSE = {"tolerance": 0.03}
_SAMPLES = 5000
_METHODS = {
    "rejection": ((2, 3), _LOOSE | {"method": "rejection"}),
    "voter": ((2, 3), _LOOSE | {"method": "voter"}),
    "rejection, dense": ((3,), _LOOSE | {"method": "rejection", "evolution": "dense"}),
    "voter, dense": ((3,), _LOOSE | {"method": "voter", "evolution": "dense"}),
    "rejection, trotter": ((3,), _LOOSE | {"method": "rejection", "evolution": "trotter"}),
    "metts": ((3, 4, 5), {"method": "metts"}),
}
"""By the table's name for it, the numbers of spins and the options."""


def _bonds(size: int) -> int:
    return size if size > 2 else 1


def _ring(size: int) -> SparsePauliOp:
    terms = [("XX", [site, (site + 1) % size], -1) for site in range(_bonds(size))]
    return SparsePauliOp.from_sparse_list(terms + [("Z", [k], -0.5) for k in range(size)], size)


def _their_gates(size: int) -> int:
    """CX in the default ansatz of github.com/mirkoconsiglio/VariationalGibbsStatePreparation.

    A ladder on the ancillas, one gate for each spin, and n − 1 layers of four for each bond.
    """
    return (size - 1) + size + 4 * _bonds(size) * (size - 1)


def _row(size: int, beta: float, published: str, state, shots: float, **options) -> dict:
    gibbs = ExactGibbs.of(PauliSum.of(_ring(size)), beta).state
    circuits = plan_gibbs(_ring(size), beta, samples=100, **options)["circuits"]
    circuits.pop("repeat", None)
    return {
        "spins": size,
        "β": beta,
        "fidelity": state_fidelity(state, gibbs, validate=False),
        "published": published,
        "two-qubit gates": max(circuit["two_qubit_gates"] for circuit in circuits.values()),
        "their CX": _their_gates(size),
        "shots per sample": shots,
    }


def _noiseless(size: int, beta: float, published: str) -> dict:
    chain = LabelChain.of(plan_of(_ring(size), beta))
    shots = sample_gibbs(_ring(size), beta, samples=2000, seed=1).shots / 2000
    return _row(size, beta, published, chain.state(chain.stationary), shots)


def _noisy(method: str, size: int, beta: float, published: str) -> dict:
    """By tomography: linear inversion, with negative eigenvalues set to zero."""
    options = _ON_A_DEVICE | _METHODS[method][1]
    labels = ["".join(letters) for letters in product("IXYZ", repeat=size)]
    paulis = list(map(Pauli, labels[1:]))
    result = sample_gibbs(_ring(size), beta, samples=_SAMPLES, seed=1, observable=paulis, **options)
    means = [1, *(result.observables[label].mean for label in labels[1:])]
    values, vectors = np.linalg.eigh(SparsePauliOp(labels, means).to_matrix())
    state = (vectors * values.clip(0)) @ vectors.conj().T / values.clip(0).sum()
    shots = result.shots / result.samples / 3**size
    unread = _before_readout(size, beta, options) if method == "metts" else None
    row = _row(size, beta, published, state, shots, **options)
    return {"method": method} | row | {"without readout error": unread}


def _before_readout(size: int, beta: float, options: dict) -> float:
    """The fidelity of the mean density matrix of the run's rows, by Aer's own noise model."""
    with planned(Job.of(_ring(size), {"beta": beta, "samples": _SAMPLES, **options})) as both:
        plan, backend = both
        harvest = plan.bases.programs[0]
        circuit = backend.circuit(harvest)
    [rows], _ = Metts().all_rows(plan, seed=1)
    rows, counts = np.unique(rows, axis=0, return_counts=True)
    kept = [list(harvest.parameters).index(each) for each in circuit.parameters]
    states = scheduled_states(circuit, FakeKingston().target, rows[:, kept])
    gibbs = ExactGibbs.of(PauliSum.of(_ring(size)), beta).state
    return state_fidelity(np.average(states, axis=0, weights=counts), gibbs, validate=False)


def _cases(published: dict[int, tuple[str, ...]], sizes: Iterable[int]) -> list[tuple]:
    return [(size, *case) for size in sizes for case in zip(_BETAS, published[size], strict=True)]


def run(*, quick: bool) -> dict:
    most = 1 if quick else None
    noisy = [
        (method, *case)
        for method, (sizes, _) in _METHODS.items()
        for case in _cases(_ON_HARDWARE, sizes)
    ]
    return {
        "noiseless": [_noiseless(*case) for case in _cases(_NOISELESS, _NOISELESS)[:most]],
        "noisy": [_noisy(*case) for case in noisy[:most]],
    }


def tables(data: dict) -> dict[str, str]:
    def rounded(row: dict, digits: int) -> dict:
        fidelities = filter(row.get, ("fidelity", "without readout error"))
        return row | {key: f"{row[key]:.{digits}f}" for key in fidelities}

    return {
        name: records([rounded(row, digits) for row in data[name]])
        for name, digits in (("noiseless", 7), ("noisy", 3))
    }
