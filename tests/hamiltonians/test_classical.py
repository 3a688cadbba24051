"""Ising couplings, QUBOs, parity checks and stabilizers, against energies counted bit by bit."""

import io
import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.loading import read_hamiltonian
from tests.hamiltonians.forms import alist_of, terms_of

ROWS = "0 1 0.5\n1 2 -1\n0 0 0.25"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Write text, or let a function write bytes, to a file whose name says nothing."""
    path = tmp_path_factory.mktemp("classical") / "problem"

    def store(content, *arguments, **keywords):
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            content(data := io.BytesIO(), *arguments, **keywords)
            path.write_bytes(data.getvalue())
        return path

    return store


def energies(source, **options):
    matrix = read_hamiltonian(source, **options).operator.to_matrix()
    assert np.count_nonzero(matrix - np.diag(matrix.diagonal())) == 0
    return matrix.diagonal().real


def bits(size):
    return np.arange(2**size)[:, None] >> np.arange(size) & 1


@st.composite
def upper_triangles(draw):
    size = draw(st.integers(4, 6))
    weights = st.sampled_from([0, 0, 1, -1]) | st.floats(1e-3, 9) | st.floats(-9, -1e-3)
    matrix = np.triu(
        np.reshape(draw(st.lists(weights, min_size=size**2, max_size=size**2)), (size, -1))
    )
    matrix = matrix.astype(float)
    matrix[0, -1] = matrix[0, -1] or 0.5
    return matrix


def coupling_sources(matrix, stored):
    rows = [(i, j, matrix[i, j].item()) for i, j in np.argwhere(matrix).tolist()]
    size, pairs = len(matrix), {(i, j): weight for i, j, weight in rows}
    fields = {i: weight for i, j, weight in rows if i == j}
    bonds = {(i, j): weight for i, j, weight in rows if i != j}
    yield stored("\n".join(f"{i} {j} {w}" for i, j, w in rows))
    yield stored(f"{size} {len(rows)}\n" + "\n".join(f"{j + 1}\t{i + 1}\t{w}" for i, j, w in rows))
    yield stored("My glass\ni,j,J\n" + "\r\n".join(f"{i},{j},{w}" for i, j, w in rows))
    yield stored("\n".join(f"{i};{j};{w}".replace(".", ",") for i, j, w in rows))
    yield stored("weight u v\n" + "\n".join(f"{w} {i} {j}" for i, j, w in rows))
    counts = f"c qbsolv\np qubo 0 {size} {len(fields)} {len(bonds)}\n"
    yield stored(counts + "\n".join(f"{i} {j} {w}" for i, j, w in rows))
    yield stored(json.dumps(rows))
    yield stored(str(pairs))
    yield stored(
        json.dumps({"h": matrix.diagonal().tolist(), "J": {str(k): w for k, w in bonds.items()}})
    )
    yield stored(np.savetxt, matrix, delimiter=",")
    yield stored(np.save, matrix.T)
    yield stored(np.savez, Q=matrix)
    yield stored(scipy.io.mmwrite, scipy.sparse.coo_array(matrix))
    yield stored(scipy.sparse.save_npz, scipy.sparse.csr_array(matrix))
    yield from (rows, pairs, (fields, bonds, 0.0), matrix, matrix.tolist(), (matrix + matrix.T) / 2)


@settings(max_examples=12)
@given(matrix=upper_triangles())
def test_couplings_in_every_form(stored, matrix):
    x = bits(len(matrix))
    s, bonds = 1 - 2 * x, np.triu(matrix, 1)
    expected = {
        "qubo": np.einsum("ni,ij,nj->n", x, matrix, x),
        "ising": np.einsum("ni,ij,nj->n", s, bonds, s) + s @ matrix.diagonal(),
    }
    for source in coupling_sources(matrix, stored):
        for name, values in expected.items():
            assert energies(source, format=name) == pytest.approx(values, abs=1e-12), source
    for name, letter in (("qubo", "x"), ("ising", "s")):
        monomials = (
            f"{matrix[i, j]}*{letter}{i}" + f"*{letter}_{j}" * int(i != j)
            for i, j in np.argwhere(matrix)
        )
        assert energies(" + ".join(monomials), format=name) == pytest.approx(
            expected[name], abs=1e-12
        )


def test_known_extremes():
    assert energies(ROWS, format="ising").min() == -1.75
    assert sorted(energies(ROWS, format="qubo"))[::7] == [-1, 0.75]
    assert list(energies("3*x0*x1 - 2*x0 - x1", format="qubo")) == [0, -2, -1, 0]
    assert list(energies("2 (x0 + x1 - 1)**2 - x0*x0", format="qubo")) == [2, -1, 0, 1]
    assert list(energies('{"Q": {"0,1": 4}, "offset": 3}', format="qubo")) == [3, 3, 3, 7]


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        (ROWS, "0.5 IZZ - ZZI + 0.25 IIZ", None),
        ("1 2 0.5\n2 3 -1", "0.5 IZZ - ZZI", "count from 1"),
        ("0 1\n1 2\n2 3", "IIZZ + IZZI + ZZII", None),
        ("0,1\n1,2\n0,2", "IZZ + ZZI + ZIZ", None),
        ("0 1\n1 2 -1", "IZZ - ZZI", "given 1"),
        ("4 2\n0 1 3\n1 2 -1", "3 IIZZ - IZZI", "as a count"),
        ("3\n0 1 3\n1 2 -1", "3 IZZ - ZZI", "as a count"),
        ("p edge 3 2\ne 1 2\ne 2 3", "IZZ + ZZI", "count from 1"),
        ("0 1 1\n1 0 1", "2 ZZ", "in either order"),
        ("0 2 1", "ZIZ", "Qubit 1 is idle"),
        ("0 1 1\n1 0 1\n1 1 0", "2 ZZ", "matrix this small"),
        ("0 -1\n-1 0", "-2 ZZ", "Every entry counts"),
    ],
)
def test_rows_note_what_they_leave_open(text, expected, note):
    assert terms_of(text, format="ising") == terms_of(expected)
    notes = " ".join(read_hamiltonian(text, format="ising").notes)
    assert note in notes if note else not notes


@settings(max_examples=12)
@given(
    st.integers(2, 6).flatmap(lambda n: st.lists(st.integers(1, 2**n - 1), min_size=1, max_size=5))
)
def test_parity_checks_in_every_form(stored, numbers):
    matrix = bits(6)[numbers]
    expected = -((-1.0) ** (bits(6) @ matrix.T)).sum(axis=1)

    def sources():
        yield stored(np.savetxt, matrix, fmt="%d")
        yield stored(np.savetxt, matrix, delimiter=",", header="a code")
        yield stored(np.savetxt, matrix, fmt="%d", delimiter="")
        yield stored(np.savetxt, matrix, fmt="%d", header=f"{len(matrix)} 6", comments="")
        yield stored(np.save, matrix.astype(bool))
        yield stored(np.savez_compressed, H=matrix.astype(np.uint8))
        yield stored(scipy.io.mmwrite, scipy.sparse.coo_array(matrix), field="pattern")
        yield stored(scipy.io.mmwrite, matrix)
        yield stored(alist_of(matrix, pad=True))
        yield stored(alist_of(matrix, pad=False))
        yield from (
            str(matrix),
            json.dumps(matrix.tolist()),
            matrix,
            scipy.sparse.csr_array(matrix),
        )

    for source in sources():
        assert list(energies(source, format="checks")) == list(expected), source


@pytest.mark.parametrize("name", [None, "checks"])
def test_hx_and_hz_are_a_css_code(stored, name):
    hx, hz = np.array([[1, 1, 1, 1]]), np.array([[1, 1, 0, 0], [0, 1, 0, 1]])
    for source in (stored(np.savez, Hx=hx, h_z=hz, d=2), {"hx": hx.tolist(), "hz": hz}):
        assert terms_of(source, format=name) == {"XXXX": -1, "IIZZ": -1, "ZIZI": -1}
    with pytest.raises(InputError, match="row 0 of hx and row 1 of hz"):
        terms_of({"hx": hx, "hz": [[1, 1, 0, 0], [1, 0, 0, 0]]}, format=name)


@settings(max_examples=20)
@given(st.lists(st.from_regex("[-+][_XYZ]{3}", fullmatch=True), min_size=1, max_size=4))
def test_stabilizers_in_every_form(stored, texts):
    strings = [stim.PauliString(text) for text in texts]
    expected = -sum(string.to_unitary_matrix(endian="little") for string in strings)
    lines = "\n".join(texts)
    for source, name in [
        (strings, None),
        (stored(lines), None if "_" in lines else "stabilizers"),
        (repr(strings), "stabilizers"),
        (texts, "stabilizers"),
        (", ".join(texts).replace("_", "I").replace("+", ""), "stabilizers"),
    ]:
        reading = read_hamiltonian(source, format=name)
        assert np.array_equal(reading.operator.to_matrix(), expected), source
        assert "−1 times its sign" in reading.notes[0]


def test_without_an_underscore_stabilizers_must_be_named():
    assert terms_of("+ZZI\n-IZZ") == {"ZZI": 1, "IZZ": -1}
    assert terms_of("+ZZI\n-IZZ", format="stabilizers") == {"IZZ": -1, "ZZI": 1}
    assert terms_of("+ZX_", qubit_order="right") == {"ZXI": -1}
    assert terms_of("Z0*Z1\n-X0 X1", format="stabilizers") == {"ZZ": -1, "XX": 1}


def test_a_matrix_market_file_alone_is_an_operator(stored):
    operator = SparsePauliOp(["XY", "ZI"], [2, 1])
    path = stored(scipy.io.mmwrite, operator.to_matrix(sparse=True))
    assert terms_of(path) == {"XY": 2, "ZI": 1}


def test_a_configuration_names_the_format(tmp_path):
    (tmp_path / "rows").write_text(ROWS)
    (tmp_path / "run.toml").write_text("[hamiltonian]\nfile = 'rows'\nformat = 'ising'")
    assert energies(tmp_path / "run.toml").min() == -1.75
    assert energies(tmp_path / "run.toml", format="qubo").min() == -1


MARKET = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        (ROWS, None, "ising.*qubo.*checks"),
        ("1 1 0\n0 1 1", None, "ising.*qubo.*checks"),
        ("i,j,J\n0,1,0.5", None, "ising.*qubo.*checks"),
        ([(0, 1, 0.5)], None, "ising.*qubo.*checks"),
        (np.ones((2, 3)), None, "ising.*qubo.*checks"),
        (ROWS, "isnig", "did you mean 'ising'.*ising, qubo, checks, stabilizers, fcidump"),
        (SparsePauliOp("Z"), "qubo", "does not apply"),
        ("0 1 0.5\n1 2 nan", "ising", "line 2: .*finite"),
        ("0 1 0.5\n1 2 one", "ising", "line 2: expected numbers"),
        ("O 1 0.5\n1 2 1", "ising", "line 1: expected numbers"),
        ("0 1 0.5\n1.5 2 1", "ising", "line 2: a site"),
        ("0 1 0.5\n-1 2 1", "ising", "line 2: a site"),
        ("0 1 2 0.5\n1 2 1", "ising", "line 1: .*4 numbers"),
        ("9 5\n0 1 0.5\n1 2 1", "ising", "line 1: this looks like a count"),
        ("0,1,0.5\n1,2,(1.25)", "ising", "line 2: .*bracketed number"),
        ("0,1,0.5\n3,,2", "ising", "line 2: .*empty cell"),
        ("x0 * z1", "qubo", "variables must be"),
        ({(0, -1): 1}, "qubo", "a site is a name or"),
        ("1 1 0\n0 2 1", "checks", r"entry \[1, 1\] is 2"),
        ("1 1 0\n0 1", "checks", "line 2: the row has 2"),
        ("2 1\n1 2\n1 1\n2\n1\n1\n1 1", "checks", "different matrices"),
        ("2 1\n1 2\n1 1\n2\n1\n1", "checks", "cut short"),
        (MARKET + "2 2 2\n1 2 1", "ising", "expected 2 entries"),
        (MARKET + "2 2 1\n1 2 0,5", "ising", "line 3: .* no entry"),
        (MARKET + "2 2 1\n1 3 1", "ising", "cannot read this Matrix Market"),
        ("+ZZ_\n+_Z", None, "ragged"),
        ([stim.PauliString("iXZ")], None, "imaginary sign"),
        ("+ZZ_\n+_QZ", "stabilizers", "line 2: .* not a stabilizer"),
    ],
    ids=lambda value: value[:14] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(source, name, message):
    with pytest.raises(InputError, match=message):
        read_hamiltonian(source, format=name)
