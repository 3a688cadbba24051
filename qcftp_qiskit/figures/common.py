"""What the figures share: axes, checks of a result, the exact state, and users' text."""

from dataclasses import replace
from functools import lru_cache

from matplotlib.axes import Axes

from qcftp_qiskit.analysis.exact import MAX_EXACT_QUBITS, ExactGibbs
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum
from qcftp_qiskit.results.display import one_line
from qcftp_qiskit.results.result import GibbsResult

_LONGEST_NAME = 32


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes. Only a caller who gives none gets pyplot, and a figure of its own."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def require_one_temperature(result: object) -> None:
    if not isinstance(result, GibbsResult):
        raise InputError(
            f"Expected a GibbsResult, received a {type(result).__name__}. "
            "Of a sweep, give one temperature, as in sweep[0]."
        )


def num_labels(result: GibbsResult) -> int:
    return len(result._coalescence.label_energies)


def used_cover_time(result: GibbsResult) -> bool:
    return result.setup["method"].startswith("cover-time")


def require_chain(result: GibbsResult) -> None:
    require_one_temperature(result)
    if not num_labels(result):
        raise InputError(
            f"The method {result.setup['method']} runs no chain, so nothing had to coalesce. "
            "Plot the samples, or use --method voter."
        )
    if num_labels(result) == 1:
        raise InputError(
            f"At β = {result.beta:g} nothing had to coalesce: the run had one label, as rejection "
            "sampling always has. --method voter with --plain gives a label to each level."
        )


def exact_state(result: GibbsResult) -> ExactGibbs | None:
    """The Gibbs state at the result's temperature, if the system is small enough."""
    if result.num_qubits > MAX_EXACT_QUBITS:
        return None
    terms = tuple(result._hamiltonian.terms.items())
    return replace(_diagonalised(result.num_qubits, terms, result._particles), beta=result.beta)


@lru_cache(maxsize=1)  # The panels of one figure share a Hamiltonian.
def _diagonalised(
    size: int, terms: tuple[tuple[PauliString, float], ...], particles: int | None
) -> ExactGibbs:
    return ExactGibbs.of(PauliSum(size, dict(terms)), 0.0, particles)


def literal(name: str) -> str:
    """A user's text as one short line that Matplotlib does not typeset as mathematics."""
    return one_line(name, _LONGEST_NAME).replace("$", r"\$")
