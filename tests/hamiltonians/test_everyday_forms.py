"""Small inputs of the kinds that people bring, each with its right value."""

import json
from itertools import product

import dimod
import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
from dimod.serialization import coo
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp, random_clifford
from qiskit.transpiler import CouplingMap

from qcftp_qiskit import AssumptionWarning, InputError, lattice_model, load_hamiltonian
from qcftp_qiskit.hamiltonians.loading import read_hamiltonian
from tests.hamiltonians.forms import terms_of

EDGES, WEIGHTS = [[0, 1], [1, 2], [0, 2]], [0.5, -2.0, 3.0]
TRIANGLE = "0.5 Z0 Z1 - 2 Z1 Z2 + 3 Z0 Z2"
CHAIN = "0.5 Z0 Z1 - 2 Z1 Z2"
CODE = "- X0 X1 - X1 X2 - Z0 Z1 Z2"
REPETITION = "- Z0 Z1 - Z1 Z2"


def levels(source, **options):
    return np.linalg.eigvalsh(read_hamiltonian(source, **options).operator.to_matrix())


def check(source, expected, note, **options):
    """The source reads as the expression, with that note or with none."""
    assert terms_of(source, **options) == pytest.approx(terms_of(expected))
    notes = " ".join(read_hamiltonian(source, **options).notes)
    assert note in notes if note else not notes


def short(value):
    return repr(value)[:24]


@pytest.mark.parametrize(
    ("source", "name", "lowest", "highest"),
    [
        (json.dumps({"edges": EDGES, "weights": WEIGHTS}), "ising", -5.5, 4.5),
        ([[1, 2, 0], [0, 1, 2], [0, 0, 3]], "qubo", 0, 9),
        ({("a", "a"): -1, ("a", "b"): 2, ("b", "b"): -0.5}, "qubo", -1, 0.5),
        ("a a -1\na b 2\nb b -0.5", "qubo", -1, 0.5),
        ("My QUBO\n2*rent*buy - rent\n- 5e-1*buy", "qubo", -1, 0.5),
        (((1, 2, 0), (0, 1, 2), (0, 0, 3)), "qubo", 0, 9),
        ("c,c,-1\nc,e,2\ne,e,-0.5", "qubo", -1, 0.5),
        ("x1 x1 -1\nx1 x2 2\nx2 x2 -0.5", "qubo", -1, 0.5),
        ("rent -1\nrent buy 2\nbuy -0.5\noffset 1", "qubo", 0, 1.5),
        (",a,b\na,-1,2\nb,0,-0.5", "qubo", -1, 0.5),
        ("# vartype=BINARY\n0 0 -1\n0 1 2\n1 1 -0.5", None, -1, 0.5),
        ("vartype: spin\n0 0 -1\n0 1 2", None, -3, 3),
        ('{"vartype": "BINARY", "Q": {"0,1": 2}}', None, 0, 2),
    ],
    ids=short,
)
def test_levels(source, name, lowest, highest):
    assert levels(source, format=name)[[0, -1]] == pytest.approx([lowest, highest])


@pytest.mark.parametrize(
    ("source", "expected", "note"),
    [
        ({"edges": EDGES, "weights": WEIGHTS}, TRIANGLE, None),
        ({"J": WEIGHTS, "Edges": EDGES}, TRIANGLE, None),
        ({"edge_list": np.array(EDGES), "edge_weights": np.array(WEIGHTS)}, TRIANGLE, None),
        ({"bonds": EDGES, "costs": WEIGHTS}, TRIANGLE, "weights of 'bonds' from 'costs'"),
        ({"edges": EDGES[:2], "couplings": WEIGHTS[:2], "h": [0, 0, 1]}, CHAIN + " + Z2", None),
        ({"row": [0, 1, 0], "col": [1, 2, 2], "data": WEIGHTS}, TRIANGLE, None),
        ({"i": [0, 1, 0], "j": [1, 2, 2], "J": WEIGHTS}, TRIANGLE, None),
        ({"edge_index": [[0, 1, 0], [1, 2, 2]], "edge_attr": WEIGHTS}, TRIANGLE, None),
        ({"graph": {"edges": EDGES, "w": WEIGHTS}}, TRIANGLE, None),
        ({"edges": EDGES, "spin_couplings": WEIGHTS}, TRIANGLE, "from 'spin_couplings'"),
        ({"graph": {"edges": EDGES}, "weights": WEIGHTS}, TRIANGLE, None),
        ({"interactions": EDGES, "params": {"weights": WEIGHTS}}, TRIANGLE, "'params'"),
        ("i j J label\n0 1 0.5 next nearest\n1 2 -2 x", CHAIN, "column 'label'"),
        ((EDGES, WEIGHTS), TRIANGLE, None),
        ({"edges": EDGES[:2], "J": -1}, REPETITION, None),
        ({"edges": EDGES[:2], "J": {"0-1": 0.5, "1-2": -2}}, CHAIN, "Ignored 'edges'"),
        ({"edges": EDGES, "solution": [0, 1, 0]}, "Z0 Z1 + Z1 Z2 + Z0 Z2", "Ignored 'solution'"),
        ({"terms": [[0], [0, 1, 2]], "coeffs": [2, 3]}, "2 Z0 + 3 Z0 Z1 Z2", None),
        ({"h": [1, 0, 0], "J": {"1,2": 0.5, "2,3": -2}}, CHAIN + " + Z0", "count from 1"),
        ([{"u": 0, "v": 1, "J": 0.5}, {"u": 1, "v": 2, "J": -2}], CHAIN, "from 'J'"),
        ([[0, 1, 0.5], [1, 2, -2.0], [0, 2, 3.0]], TRIANGLE, "as rows"),
        ([[0, 1, 0.5], [1, 2, -2], [0, 2, 3]], TRIANGLE, "as rows"),
        ([(0, 1, 2), (0, 2, 1), (0, 0, 3)], "2 Z0 Z1 + Z0 Z2 + 3 Z0", "as rows"),
        ([[0, 1], [1, 2]], "Z0 Z1 + Z1 Z2", "as rows"),
        ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], "2 (Z0 Z1 + Z1 Z2 + Z0 Z2)", "as a matrix"),
        ([[1, 0, 0], [2, 1, 0], [0, 2, 3]], "Z0 + Z1 + 3 Z2 + 2 Z0 Z1 + 2 Z1 Z2", "as a matrix"),
        ("[[0 1 0]\n [0 0 2]\n [0 0 0]]", "Z0 Z1 + 2 Z1 Z2", "as a matrix"),
        ("p edge 3 1\ne 2 3", "ZZI", "count from 1"),
        ("5 1\n2 3 1", "IZZII", "count from 0"),
        ("# vartype=SPIN\n1 2 1", "Z1 Z2", "index-base 1"),
        ("0 1 0.5 ferro\n1 2 -2 next nearest, shell 2", CHAIN, "column of text"),
        ("0,1,0.5,ferro\n1,2,-2,", CHAIN, "column of text"),
        ('0,1,0.5,"a, b"\n1,2,-2,c', CHAIN, "column of text"),
        ("bond1;0;1;0,5\nbond2;1;2;-2", CHAIN, "column of text"),
        ("My glass\n3 2\n0 1 0.5 F\n1 2 -2 AF", CHAIN, "column of text"),
        ("a b c kind\n0 1 0.5 F\n1 2 -2 AF", CHAIN, "column of text"),
        ("i,j,J,type\n0,1,0.5,F\n1,2,-2,AF", CHAIN, "column 'type'"),
        ("i,j,distance,J (meV)\n0,1,3.1,0.5\n1,2,4,-2", CHAIN, "column 'distance'"),
        (",source,target,weight\n0,0,1,0.5\n1,1,2,-2", CHAIN, "column 'column 1'"),
        ("| i | j | J | note |\n|-|-|-|-|\n| 0 | 1 | 0.5 | a |\n| 1 | 2 | -2 | b |", CHAIN, "note"),
        ("source,target,weight\nFe,Ni,0.5\nNi,Co,-2", CHAIN, "order: 'Fe', 'Ni', 'Co'"),
        ("s10 s2 -2\ns2 s1 0.5", CHAIN, "order: 's1', 's2', 's10'"),
        ('{"h": {"a": 1}, "J": {"a,b": 2}}', "Z0 + 2 Z0 Z1", "order: 'a', 'b'"),
        (({(0, 0): 1}, {((0, 0), (0, 1)): 2}), "Z0 + 2 Z0 Z1", "order: '(0, 0)', '(0, 1)'"),
        ({("h", "j"): 2, "h": 1, (): 3}, "3 + Z0 + 2 Z0 Z1", "order: 'h', 'j'"),
        ("0 1 {'weight': 0.5, 'color': '#ff0000'}\n1 2 {}", "0.5 Z0 Z1 + Z1 Z2", "'color'"),
    ],
    ids=short,
)
def test_couplings(source, expected, note):
    check(source, expected, note, format="ising")


@pytest.mark.parametrize("name", [None, "qubo"])
def test_qbsolv_counts_from_zero(name):
    energies = read_hamiltonian("p qubo 0 4 1 1\n1 1 -1\n1 2 2", format=name).operator.to_matrix()
    x = np.arange(16)[:, None] >> np.arange(4) & 1
    assert list(energies.diagonal()) == list(-x[:, 1] + 2 * x[:, 1] * x[:, 2])


@st.composite
def weighted_edges(draw):
    size = draw(st.integers(2, 5))
    pairs = {(at - 1, at) for at in range(1, size)} | {(0, draw(st.integers(1, size - 1)))}
    return size, [(*pair, draw(st.integers(1, 40)) / 8 - 2.0625) for pair in sorted(pairs)]


@settings(max_examples=8)
@given(weighted_edges(), st.sampled_from([int, "spin{}".format]))
def test_a_graph_in_every_form(drawn, name):
    size, edges = drawn
    graph, other = nx.Graph(), rx.PyGraph()
    graph.add_nodes_from(map(name, range(size)))
    graph.add_weighted_edges_from((name(i), name(j), weight) for i, j, weight in edges)
    other.extend_from_weighted_edge_list(edges)
    expected = terms_of([("ZZ", [i, j], weight) for i, j, weight in edges])
    for source in (
        graph,
        nx.MultiGraph(graph),
        graph.edges,
        graph.edges(data=True),
        json.dumps(nx.node_link_data(graph, edges="links")),
        nx.node_link_data(graph, edges="edges"),
        nx.adjacency_data(graph),
        nx.to_dict_of_dicts(graph),
        "\n".join(nx.generate_edgelist(graph)),
        "\n".join(nx.generate_edgelist(graph, data=["weight"], delimiter="\t")),
        other,
        other.weighted_edge_list(),
        rx.node_link_json(other, edge_attrs=lambda weight: {"weight": str(weight)}),
    ):
        assert terms_of(source, format="ising") == expected, source
    for source in (graph, other):
        assert terms_of(lattice_model("ising", source, coupling=-1)) == expected


@settings(max_examples=8)
@given(weighted_edges(), st.sampled_from(["SPIN", "BINARY"]))
def test_a_model_of_dimod_in_every_form(drawn, kind):
    size, edges = drawn
    fields = {site: site - 0.5 for site in reversed(range(size))}
    model = dimod.BQM(fields, {(i, j): weight for i, j, weight in edges}, 1.25, kind)
    bits = np.arange(2**size)[:, None] >> np.arange(size) & 1
    expected = model.energies((1 - 2 * bits if kind == "SPIN" else bits, range(size)))
    for source, offset in (
        (model, 0),
        (repr(model), 0),
        (json.dumps(model.to_serializable(), indent=1), 0),
        (model.to_serializable(use_bytes=True), 0),
        (coo.dumps(model, vartype_header=True), model.offset),
    ):
        matrix = read_hamiltonian(source).operator.to_matrix()
        assert matrix.diagonal() + offset == pytest.approx(expected), source
        with pytest.raises(InputError, match="does not apply"):
            read_hamiltonian(source, format="qubo" if kind == "SPIN" else "ising")


def test_a_list_as_long_as_the_pauli_terms_is_used_or_noted():
    check({"paulis": ["ZZ", "XI"], "J": [1, 2]}, "ZZ + 2 XI", None)
    check({"terms": [["ZZ", 1]], "scores": [2]}, "ZZ", "Ignored 'scores'")


def test_pauli_terms_may_keep_the_type_of_their_problem():
    assert terms_of('{"vartype": "BINARY", "terms": [["ZZ", 0.5]]}') == {"ZZ": 0.5}


def test_an_operator_with_its_offset():
    pair = (SparsePauliOp(["II", "ZZ"], [1, 0.5]), -2.5)
    for source in (pair, list(pair), str(pair), (pair[0].to_list(), -2.5)):
        assert terms_of(source) == {"II": -1.5, "ZZ": 0.5}, source


@pytest.mark.parametrize(
    ("source", "name", "expected", "note"),
    [
        ("1 1 0 | 0 0 0\n0 1 1 | 0 0 0\n0 0 0 | 1 1 1", "checks", CODE, "symplectic"),
        ("[110|000]\n[011|000]\n[000|111]", "stabilizers", CODE, "symplectic"),
        ("Z | X\n0,0,0 | 1,1,0\n0,0,0 | 0,1,1\n1,1,1 | 0,0,0", "checks", CODE, "symplectic"),
        ("- 1 1 | 1 1\n+ 1 1 | 0 0", "checks", "YY - XX", "symplectic"),
        ("1 1 | 1 0 | 1", "checks", "Y0 X1", "symplectic"),
        ("1 1 | 0\n0 1 | 1", "checks", REPETITION, "classical"),
        ("1 0 | 0 1\n0 1 | 0 1", "checks", "- Z0 Z3 - Z1 Z3", "classical"),
        ("| 1 | 1 | 0 |\n| 0 | 1 | 1 |", "checks", REPETITION, None),
        ("1 1   0 1", "checks", "- Z0 Z1 Z3", "part them with |"),
        ("[1 1 0; 0 1 1]", "checks", REPETITION, None),
        ("# Hx\n1 1 0\n0 1 1\n# Hz\n1 1 1", "checks", CODE, None),
        ("n = 3\nStabilizers:\nZZI\nIZZ\nLogicals:\nXXX", "stabilizers", REPETITION, "'Logicals'"),
        ("[[3,1,1]]\nZZI\nIZZ\n# logical operators\nXXX", "stabilizers", REPETITION, "Left out"),
        ("3 1\nLogical X\nXXX\nGENERATORS\nZZI\nIZZ", "stabilizers", REPETITION, "'Logical X'"),
        ("S1 = ZZI\nX_L = XXX\ng_2: +IZZ", "stabilizers", REPETITION, "'X_L'"),
        ("Stabilizers: ZZI, IZZ\nDestabilizers: XII\nIIX", "stabilizers", REPETITION, "2 oper"),
        ("X-type checks:\nXXI\nIXX\nZ-type checks:\nZZZ", "stabilizers", CODE, "stabilizers"),
        ("[[3,1,1]] code\nZZI\nIZZ\n# logical X of it\nXXX", "stabilizers", REPETITION, "Left"),
        ("# Logical qubit in three\nn 3\nZZI\nIZZ", "stabilizers", REPETITION, "size"),
        ("n=3, k=2\n1. Z0 Z1", "stabilizers", "- IZZ", "size"),
        ({"stabilizers": ["ZZI", "IZZ"], "logical_x": ["XXX"]}, "stabilizers", REPETITION, "Left"),
    ],
    ids=short,
)
def test_codes(source, name, expected, note):
    check(source, expected, note, format=name)


@pytest.mark.parametrize("seed", range(5))
def test_symplectic_rows_give_the_stabilizers_of_a_clifford(seed):
    clifford = random_clifford(size := 2 + seed, seed=seed)
    parts = (np.split(row, [size, 2 * size]) for row in clifford.stab.astype(int))
    text = "\n".join(" | ".join(" ".join(map(str, part)) for part in row) for row in parts)
    expected = -SparsePauliOp(clifford.to_labels(mode="S"))
    assert terms_of(text, format="checks") == terms_of(expected)


@pytest.mark.parametrize("title", ["N2 3", "H2,4", "h2 4 15", "CO 20", "H3+ 6", "H2 sto-3g 4"])
def test_a_molecule_and_its_qubits_are_a_title(title):
    check(f"{title}\n0.5 Z0 Z1\n0.25 X2", "0.5 Z0 Z1 + 0.25 X2", "as a title")


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        ("H2 0.74\n0.5 Z0 Z1", None, "line 1: .*start it with #"),
        ("My run\n3rd try!\n0.5 Z0 Z1", None, "line 2: .*start it with #"),
        ("2D glass\n0 1 0.5\n1 2 1", "ising", "line 1: .*start it with #"),
        ("1st code\nXZZXI", "stabilizers", "line 1: .*start it with #"),
        ("0.5 Z0\n0.5 Q1", None, "line 2: [^#]*$"),
        ({"edges": EDGES, "weights": [1, 2]}, "ising", "2 numbers for the 3 entries"),
        ({"edges": EDGES, "a": WEIGHTS, "b": WEIGHTS}, "ising", "may each hold"),
        ({"edges": [[0, 1, 2]], "weights": [3]}, "ising", "each weight once"),
        ({"h": [1, 2], "J": {"a,b": 1}}, "ising", "by name"),
        ({"nodes": ["a", "b"], "links": [[0, 1]]}, "ising", "not among"),
        ("u,v,w\na,b,n/a\nb,c,1", "ising", "line 2: the weight 'n/a'"),
        ("a b n/a\nb c 1\nc d 1", "ising", "line 1: expected two names"),
        ({"terms": [["ZZ", 1], ["XI", 1]], "weights": [2, 3]}, None, "each weight once"),
        ({"ZZ": 1.0}, "ising", "pairs of sites"),
        ([("ZZ", 1.0)], "ising", "two sites and a weight"),
        ("0 1 0.5 XX\n0 1 0.5 ZZ", "ising", "Pauli letters"),
        ("X0 X1 0.5\nZ0 Z1 1", "ising", "expected numbers"),
        ("0 1 1/2\n1 2 3/4", "ising", "expected numbers"),
        ("0 1 2 0.5 cubic\n1 2 3 1 cubic", "ising", "expected numbers"),
        ("p qubo 0 4 2 2\n1 1 -1\n1 2 2", "qubo", "cut short"),
        ("1 1 | 0 0\n0 0 | 1 0", "checks", "line 1 and line 2 do not commute"),
        ("ZZI\nSomething else:\nXXX", "stabilizers", "line 2: .*not a stabilizer"),
    ],
    ids=short,
)
def test_what_is_unclear_is_refused(source, name, message):
    with pytest.raises(InputError, match=message):
        read_hamiltonian(source, format=name)


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("1.0 1 Z 2 Z\n0.5 1 X", None),
        ("Z1 Z2 + 0.5 X1", None),
        ("i,j,pauli,coefficient\n1,2,ZZ,1\n1,,X,0.5", None),
        ('{"n_qubits": 2, "terms": [["ZZ", [1, 2], 1], ["X", [1], 0.5]]}', None),
    ],
    ids=short,
)
def test_sites_that_count_from_one(source, name):
    assert np.log(np.exp(-levels(source, index_base=1)).sum()) == pytest.approx(1.9128, abs=1e-4)
    check(source, "Z0 Z1 + 0.5 X0", None, index_base=1)
    with pytest.warns(AssumptionWarning, match="Qubit 0 is idle.*index_base=1"):
        load_hamiltonian(source)


@pytest.mark.parametrize(
    ("source", "options", "expected", "note"),
    [
        ("1 2 1", {"format": "ising", "index_base": 1}, "ZZ", None),
        ("1 2 1", {"format": "ising", "index_base": 0}, "ZZI", "idle"),
        ("2 3 1", {"format": "ising", "index_base": 1}, "ZZI", "idle"),
        ("s1*s2", {"format": "ising", "index_base": 1}, "ZZ", None),
        ({"h": [2, 0], "J": {(1, 2): 1}}, {"format": "ising", "index_base": 1}, "ZZ + 2 IZ", None),
        ("2 [1^ 1]", {"index_base": 1}, "1 - Z0", None),
        (SparsePauliOp("ZI"), {"index_base": 1}, "ZI", "no effect"),
        ("0 1 1", {"format": "checks", "index_base": 1}, "- ZZI", "no effect"),
    ],
    ids=short,
)
def test_the_first_site_of_each_form(source, options, expected, note):
    check(source, expected, note, **options)


def unrestricted_files(one, two, core):
    """The layouts of Molpro, of Psi4 and of Qiskit Nature, for two orbitals."""

    def block(tensor, spins, number):
        return "".join(
            f"{tensor[at]:.16e} "
            + " ".join([*map(str, map(number, at, spins)), "0", "0"][:4])
            + "\n"
            for at in np.ndindex(tensor.shape)
            if at[0] >= at[1] and at[-2] >= at[-1]
        )

    def body(number, mark=""):
        blocks = [block(two[s, t], (s, s, t, t), number) for s, t in ((0, 0), (1, 1), (0, 1))]
        blocks += [block(one[s], (s, s), number) for s in (0, 1)]
        return mark.join([*blocks, f"{core} 0 0 0 0"])

    yield "&FCI NORB=2,NELEC=2,IUHF=1\n&END\n" + body(lambda p, _: p + 1, "0.0 0 0 0 0\n")
    yield "&FCI NORB=4,NELEC=2,UHF=.TRUE.\n&END\n" + body(lambda p, s: 2 * p + s + 1)
    yield "&FCI NORB=2,NELEC=2\n&END\n" + body(lambda p, s: p + 2 * s + 1)


@pytest.mark.parametrize("seed", range(2))
def test_an_unrestricted_fcidump_in_every_layout(seed):
    rng = np.random.default_rng(seed)
    one, vectors = (
        m + m.swapaxes(-1, -2) for m in (rng.normal(size=(*n, 2, 2)) for n in ([2], [3, 2]))
    )
    two = np.einsum("ksab,ktcd->stabcd", vectors, vectors)
    lower = [
        np.kron(
            np.kron(np.eye(8 >> mode), [[0, 1], [0, 0]]),
            np.diag([(-1) ** bin(k).count("1") for k in range(1 << mode)]),
        )
        for mode in range(4)
    ]
    expected = 0.7 * np.eye(16)
    for s, p, q in product((0, 1), repeat=3):
        expected += one[s, p, q] * lower[2 * p + s].T @ lower[2 * q + s]
        for t, a, b in product((0, 1), repeat=3):
            inner = lower[2 * a + t].T @ lower[2 * b + t]
            expected += two[s, t, p, q, a, b] / 2 * lower[2 * p + s].T @ inner @ lower[2 * q + s]
    for text in unrestricted_files(one, two, 0.7):
        reading = read_hamiltonian(text)
        assert reading.operator.to_matrix() == pytest.approx(expected, abs=1e-12)
        assert (reading.form, reading.particles) == ("unrestricted FCIDUMP", 2)


def test_a_lattice_model_has_each_bond_once():
    line = CouplingMap.from_line(3)
    for keywords in (
        {"edges": line},
        {"lattice": line},
        {"edges": line.get_edges()},
        {"edges": line.graph},
        {"edges": nx.path_graph(3).edges},
        {"lattice": nx.path_graph(3).to_directed()},
        {"lattice": nx.path_graph([1, 2, 3])},
        {"lattice": nx.grid_2d_graph(1, 3)},
    ):
        assert terms_of(lattice_model("ising", **keywords)) == terms_of(REPETITION), keywords
    assert terms_of(line, format="ising") == terms_of("Z0 Z1 + Z1 Z2")
    with pytest.raises(InputError, match="listed twice"):
        lattice_model("ising", edges=[(0, 1, 1.0), (1, 0, 2.0)])


def test_a_lattice_model_takes_a_number_for_each_site_or_bond():
    expected = terms_of(REPETITION + " - 0.5 Z0 + 2 Z2")
    for field in ([0.5, 0, -2], np.array([0.5, 0, -2]), {0: 0.5, 2: -2}, [[0.5, 0, -2]]):
        assert terms_of(lattice_model("ising", size=(1, 3), field=field)) == expected
    assert terms_of("ising size=3 field=[0.5, 0, -2]") == expected
    assert (
        terms_of(lattice_model("ising", nx.path_graph("abc"), field={"a": 0.5, "c": -2}))
        == expected
    )
    assert terms_of(lattice_model("ising", size=3, coupling=(-0.5, 2))) == terms_of(CHAIN)
    for field in ([1, 2], {3: 1}, [[1], [2], [3]]):
        with pytest.raises(InputError, match="each of the 3 sites"):
            lattice_model("ising", size=(1, 3), field=field)
