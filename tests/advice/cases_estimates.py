"""Advice on quantities that a run did not estimate."""

from matplotlib.figure import Figure

from qcftp_qiskit import plot_depths, plot_sweep, sample_gibbs
from tests.advice.case import Case


def plotting(quantity):
    def call(**job):
        return plot_sweep(sample_gibbs(**job), quantity, ax=Figure().add_subplot())

    return call


def plotting_depths(**job):
    return plot_depths(sample_gibbs(**job), ax=Figure().add_subplot())


CASES = [
    Case("no observables", {"hamiltonian": "Z0"}, [{"observable": "X0"}], plotting("observables")),
    Case("no terms", {"hamiltonian": "X0"}, [{"thermodynamics": True}], plotting("terms")),
    Case(
        "no heat_capacity",
        {"hamiltonian": "Z0 + X0", "method": "rejection", "amplify": True},
        [{"thermodynamics": True}],
        plotting("heat_capacity"),
    ),
    Case(
        "nothing had to coalesce",
        {"hamiltonian": "Z0", "method": "rejection"},
        [{"method": "voter", "plain": True}],
        plotting_depths,
    ),
    Case(
        "runs no chain",
        {"hamiltonian": "Z0 + X0", "method": "metts"},
        [{"method": "voter"}],
        plotting_depths,
    ),
]
