"""Advice on sources that do not say what they are."""

from pathlib import Path

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

from qcftp_qiskit import load_hamiltonian, sample_gibbs
from tests.advice.case import Case

EACH_FORMAT = [{"format": name} for name in ("ising", "qubo", "checks")]
CHOICES = "format='ising'.*format='qubo'.*format='checks'"


def loading(hamiltonian, format=None, **_):
    return load_hamiltonian(hamiltonian, format=format)


def configured(hamiltonian, **options):
    Path("model.toml").write_text(hamiltonian)
    return sample_gibbs("model.toml", **options)


CASES = [
    Case("there is a site 0", {"hamiltonian": "Z0", "index_base": 1}, [{"index_base": None}]),
    Case(
        "there is a site 0",
        {"hamiltonian": "0 1 1", "format": "ising", "index_base": 1},
        [{"index_base": None}],
    ),
    Case(
        "variables are bits",
        {"hamiltonian": "# vartype=BINARY\n0 1 1", "format": "ising"},
        [{"format": None}],
    ),
    Case("spins or bits", {"hamiltonian": CouplingMap([[0, 1]])}, EACH_FORMAT[:2]),
    Case(f"rows of numbers.*{CHOICES}", {"hamiltonian": "0 1 1\n0 0 1"}, EACH_FORMAT),
    Case(f"bare numbers.*{CHOICES}", {"hamiltonian": [[0, 1, 1], [0, 0, 1]]}, EACH_FORMAT),
    Case(f"has the shape.*{CHOICES}", {"hamiltonian": np.triu(np.ones((3, 3)))}, EACH_FORMAT),
    Case(f"not Hermitian.*{CHOICES}", {"hamiltonian": np.triu(np.ones((2, 2)))}, EACH_FORMAT),
    Case("leave it out", {"hamiltonian": SparsePauliOp("Z"), "format": "qubo"}, [{"format": None}]),
    Case(
        "pick with key",
        {"hamiltonian": "1 ZZ\n2 XX\n\n3 ZZ"},
        [{"key": "line-1"}, {"key": "line-4"}, {"key": "sum"}],
    ),
    Case(
        "the samples' seed is seed",
        {"hamiltonian": "ising size=2 seed=3"},
        [{"hamiltonian": "ising size=2", "seed": 3}],
    ),
    Case(
        "no key of a model; give beta",
        {"hamiltonian": "ising size=2 beta=0.5"},
        [{"hamiltonian": "ising size=2", "beta": 0.5}],
    ),
    Case(
        f"has a limit of 1 qubits.*{CHOICES}",
        {"hamiltonian": np.triu(np.ones((4, 4)))},
        EACH_FORMAT,
        limits={"qcftp_qiskit.hamiltonians.readers.matrix.MAX_MATRIX_QUBITS": 1},
    ),
    Case("no format 'isng'", {"hamiltonian": "0 1 1", "format": "isng"}, EACH_FORMAT, loading),
    Case(
        "named model",
        {"hamiltonian": '[hamiltonian]\nmodel = "ising"\nsize = 2', "format": "qubo"},
        [{"format": None}],
        configured,
    ),
    Case("nothing to pick", {"hamiltonian": "Z0", "key": "a"}, [{"key": None}]),
    Case(
        "choices for key are 'sum'",
        {"hamiltonian": "1 ZZ\n2 XX\n\n3 ZZ", "key": "a"},
        [{"key": "line-1"}, {"key": "line-4"}, {"key": "sum"}],
    ),
]
