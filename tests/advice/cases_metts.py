"""Advice on the metts method, and on a method that cannot prepare a state."""

from qcftp_qiskit.samplers.protocol import Method
from tests.advice.case import Case

CHAIN = {"hamiltonian": "transverse-field-ising size=4", "method": "metts"}

CASES = [
    Case(
        "metts method keeps every shot",
        {"hamiltonian": "Z0 + X0", "method": "metts", "amplify": True},
        [{"amplify": None}, {"method": "rejection"}],
    ),
    Case(
        "rounding alone allows.*Loosen tolerance",
        CHAIN | {"beta": 1e6, "tolerance": 1e-8},
        [{"tolerance": 1e-3}, {"beta": 1}],
    ),
    Case(
        "too entangled across a line.*beta=.*tolerance=.*a larger max_bond",
        CHAIN | {"hamiltonian": "heisenberg size=6", "max_bond": 2},
        [{"max_bond": 8}, {"tolerance": 0.5}, {"beta": 0.001}],
    ),
    Case(
        "has no layers",
        {"hamiltonian": "Z0 Z1 + X0", "method": "voter", "layers": 1},
        [{"layers": None}, {"method": "metts"}],
    ),
    Case(
        "layers=1 misses the state",
        CHAIN | {"layers": 1, "tolerance": 1e-3},
        [{"tolerance": None}, {"layers": None}],
    ),
    Case(
        "no circuit that prepares the state",
        {"hamiltonian": "Z0", "method": "voter"},
        [{"method": None}],
        "prepare_gibbs",
        limits={"qcftp_qiskit.samplers.postselection.method.Postselection.prepare": Method.prepare},
    ),
]
