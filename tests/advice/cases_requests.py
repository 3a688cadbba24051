"""Advice on options that are missing or do not go together."""

from qiskit import QuantumCircuit

from tests.advice.case import Case, planning

SPIN = {"hamiltonian": "Z0"}
HALVES = [[[1, 0], [0, 0.5]], [[0, 0], [0, 0.5]]]
FCIDUMP = "&FCI NORB=1,NELEC=1,MS2=1,\n&END\n0.5 1 1 1 1\n-1 1 1 0 0\n0 0 0 0 0\n"

CASES = [
    Case(
        "Give a low one: since the gap is 2, temperature=0.2 gives",
        SPIN | {"beta": None, "temperature": 0},
        [{"temperature": 0.2}],
    ),
    Case("No temperature", SPIN | {"beta": None}, [{"temperature": 2}, {"beta": 0.5}]),
    Case("Both beta and", SPIN | {"temperature": 2}, [{"temperature": None}, {"beta": None}]),
    Case(
        "kelvin needs",
        SPIN | {"beta": None, "temperature": "300K"},
        [{"energy_unit": "hartree"}, {"energy_unit": "eV"}],
    ),
    Case("Both basis", SPIN | {"basis": "X", "povm": HALVES}, [{"basis": None}, {"povm": None}]),
    Case(
        "has no effect",
        SPIN | {"bath": "heat-bath"},
        [{"bath": None}, {"channel": "davies-jump"}],
    ),
    Case("too many for memory", SPIN | {"samples": 10**13}, [{"samples": 10}]),
    Case("budget of 10 shots", SPIN | {"max_shots": 10}, [{"max_shots": 10**5}]),
    Case(
        "energies are in hartree",
        {"hamiltonian": FCIDUMP, "energy_unit": "eV"},
        [{"energy_unit": None}],
    ),
    Case("do not fit on 1 qubit\\.", SPIN | {"particles": 2}, [{"particles": 1}]),
    Case("takes 'all' or", SPIN | {"particles": "some"}, [{"particles": "all"}, {"particles": 0}]),
    Case("`then` takes", SPIN | {"then": HALVES}, [{"then": QuantumCircuit(1)}]),
    Case(
        "rising ranges",
        SPIN | {"backend": "fake:perth", "qubits": "6-0"},
        [{"qubits": "0-5,6"}],
        planning,
    ),
    Case("A state has one", SPIN | {"beta": [1, 2]}, [{"beta": 1}], "prepare_gibbs"),
    Case("analysis is for one", SPIN | {"beta": [1, 2]}, [{"beta": 1}], "analyze_gibbs"),
    Case("not a sector", SPIN | {"particles": 1}, [{"particles": "all"}], "analyze_gibbs"),
]
