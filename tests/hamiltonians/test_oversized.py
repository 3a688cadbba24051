"""Small files that claim a huge system, and damaged files of the forms that are not Pauli terms."""

import contextlib
import io

import numpy as np
import pytest
import scipy.sparse

from benchmarks import reading
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.loading import read_hamiltonian
from tests.hamiltonians.forms import alist_of

CHECKS = np.array([[1, 1, 0, 1], [0, 1, 1, 0]])


@pytest.mark.parametrize("name", reading.CLAIMS)
def test_a_huge_claim_is_refused(name, tmp_path):
    format, content = reading.CLAIMS[name]
    with pytest.raises(InputError, match="limit"):
        read_hamiltonian(reading.written(content, tmp_path / "input"), format=format)


def test_the_benchmark_runs():
    data = reading.run(quick=True)
    assert all("limit" in row["error"] for row in data["rows"])
    assert "Of 2 such files 2 are refused" in reading.tables(data)["oversized input"]


def saved(save, *arguments, **keywords):
    save(data := io.BytesIO(), *arguments, **keywords)
    return data.getvalue()


EXAMPLES = [
    (None, "ising size=2x3 periodic=true random_bonds=gaussian seed=1"),
    (None, "bivariate-bicycle size=3x3 polynomial_a=x^2+y"),
    (None, "xxz edges=[[0,1],[1,2,0.5]] size=3"),
    (None, "&FCI NORB=2,NELEC=2,MS2=0,\n&END\n0.5 1 1 2 2\n-1.0D0 2 1 0 0\n0.7 0 0 0 0"),
    (None, "FermionOperator:\n2 [] +\n-1.0 [0^ 1] +\n(-1+0j) [1^ 0]"),
    (None, "Fermionic Operator\nnumber spin orbitals=3, number terms=2\n 1 * ( +_0 -_0 )\n+ 2"),
    (None, "FermionOperator({\n (cre_a(0), des_a(0)): 1,\n (): 2\n})"),
    (None, '{"offset": 1, "meta": {"e_nuc": 2}, "h": {"0^ 0": 1}}'),
    (None, '[{"op": "ZIZ", "support": [0, 2], "c": 1}, {"op": "IIX", "support": [0], "c": 1}]'),
    (None, "a,b,pauli,coeff\n0,1,ZZ,1\n1,,X,2"),
    (None, "Code\n+ZZ_\n-_XX"),
    ("checks", '{"hx": [[1, 1]], "hz": [[1, 1]]}'),
    (None, saved(np.savez, hx=CHECKS[:1], hz=np.array([[1, 1, 0, 0]]))),
    ("stabilizers", '["+ZZI", "-X0 X1"]'),
    ("ising", "i j J\n3 2\n1 2 0.5\n2 3 -1"),
    ("ising", '{"h": [1, 0], "J": {"0,1": 0.5}, "offset": 2}'),
    ("ising", '{"linear": [[0, 1]], "quadratic": [[0, 1, 0.5]]}'),
    ("ising", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 0.5\n3 3 1"),
    ("qubo", "c demo\np qubo 0 2 1 1\n0 0 1\n0 1 -2"),
    ("qubo", "1,2,0,0\n0,1,0,3\n0,0,1,0\n0,0,0,1"),
    ("qubo", "[[0, 1, 0.5], [1, 1, 2]]"),
    ("qubo", "3*x0*x1 - (x1 + x2 - 1)^2"),
    ("checks", alist_of(CHECKS, pad=True)),
    ("checks", "2 4\n1101\n0110"),
    ("checks", "[[1, 1, 0], [0, 1, 1]]"),
    ("checks", "%%MatrixMarket matrix array integer general\n1 2\n1\n1"),
    ("checks", saved(scipy.sparse.save_npz, scipy.sparse.csr_array(CHECKS))),
]
PIECES = [bytes([byte]) for byte in b"[](){}\"',;:+-*/.^_=&\n\t #0919eEjIXZx\x00\xff"]
PIECES += [b"", b"", b"nan", b"null", b"1e999", b"1e308", b"[]", b"{}", b"9" * 5000]


def damaged(data, rng):
    for _ in range(rng.integers(1, 4)):
        start = rng.integers(len(data) + 1)
        data = data[:start] + PIECES[rng.integers(len(PIECES))] + data[start + rng.integers(4) :]
    return data


@pytest.mark.parametrize(("format", "example"), EXAMPLES, ids=range(len(EXAMPLES)))
def test_damage_gives_a_result_or_an_input_error(format, example, tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "input"
    original = example.encode() if isinstance(example, str) else example
    path.write_bytes(original)
    assert read_hamiltonian(path, format=format).hamiltonian.traceless().terms
    for _ in range(40):
        path.write_bytes(damaged(original, rng))
        with contextlib.suppress(InputError):
            terms = read_hamiltonian(path, format=format).hamiltonian.terms
            assert np.isfinite(list(terms.values())).all()
