"""Advice on what the bounding method cannot do."""

from tests.advice.case import Case
from tests.commuting_models import glass, three_spin_ferromagnet

PAIR = {"hamiltonian": "- Z0 Z1", "method": "bounding"}
GLASS = {"hamiltonian": glass(4, 1), "method": "bounding"}
FIRST_ORDER = {"hamiltonian": three_spin_ferromagnet(600, 2400, 0), "method": "bounding"}

CASES = [
    Case(
        "terms that commute",
        PAIR | {"hamiltonian": "Z0 + X0"},
        [{"method": "voter"}, {"method": "metts"}],
    ),
    Case("particles fixed", PAIR | {"particles": 1}, [{"method": "voter"}, {"particles": "all"}]),
    Case("nothing to amplify", PAIR | {"amplify": True}, [{"amplify": None}, {"method": "voter"}]),
    Case("did not meet.*beta=0.74", GLASS | {"beta": 5}, [{"beta": 0.74}], "plan_gibbs"),
    Case(
        "too slow.*beta=0.49.*samples=760175",
        GLASS | {"beta": 0.65, "samples": 10**8},
        [{"beta": 0.49}, {"samples": 760_175}],
        "plan_gibbs",
    ),
    Case(
        "needs a ladder",
        FIRST_ORDER | {"beta": 0.25, "thermodynamics": True},
        [{"thermodynamics": False}],
    ),
    Case(
        "rounding alone",
        {
            "hamiltonian": "- Z0 - Z1 + 0.1 Z0 Z1",
            "method": "bounding",
            "beta": 1e9,
            "tolerance": 1e-9,
        },
        [{"tolerance": 1e-3}, {"beta": 100}],
    ),
]
