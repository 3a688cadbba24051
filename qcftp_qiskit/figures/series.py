"""What a sweep's figure shows: each quantity's estimates, its band and its exact curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.analysis.exact import ExactGibbs, exact_magnetisation
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.results.quantities import MAGNETISATION, QUANTITIES, Estimate
from qcftp_qiskit.results.result import GibbsResult
from qcftp_qiskit.text import quoted, suggestion

_MAGNETIC = {"magnetisation": "absolute", "susceptibility": "susceptibility", "binder": "binder"}
TITLES = {
    **QUANTITIES,
    **{name: MAGNETISATION[key] for name, key in _MAGNETIC.items()},
    "observables": "expectation value",
    "terms": "expectation value of each term",
}
_SPELLINGS = {"absolute": "magnetisation", "magnetization": "magnetisation"}
_MOST_SUGGESTED_TERMS = 200

Estimates = Sequence[Estimate | None]
ExactCurve = Callable[[ExactGibbs, Floats], Floats]


@dataclass(frozen=True)
class Series:
    """One quantity at each temperature. Only an observable or a term has a ``name``."""

    estimates: Estimates
    exact: ExactCurve | None
    name: str | None = None
    mitigated: Estimates = ()


def known_name(result: GibbsResult, quantity: str) -> str:
    """An observable of the user's keeps its name, even if that is a magnetic quantity's."""
    if quantity in result.observables or quantity in result.terms or quantity in TITLES:
        return quantity
    if quantity in _SPELLINGS:
        return _SPELLINGS[quantity]
    choices = [*TITLES, *result.observables, *list(result.terms)[:_MOST_SUGGESTED_TERMS]]
    raise InputError(
        f"There is no quantity {quoted(quantity)}{suggestion(quantity, choices)}. Expected "
        f"one of {', '.join(TITLES)}, an observable's name or a term's name."
    )


def series_of(results: Sequence[GibbsResult], quantity: str) -> list[Series]:
    first = results[0]
    if quantity in QUANTITIES:
        found = [_thermodynamic(results, quantity)]
    elif quantity == "observables":
        found = [_observable(results, name) for name in first.observables]
    elif quantity == "terms":
        found = [_term(results, name) for name in first.terms if set(name) != {"I"}]
    elif quantity in first.observables:
        found = [_observable(results, quantity)]
    elif quantity in _MAGNETIC:
        found = [_magnetic(results, _MAGNETIC[quantity])]
    else:
        found = [_term(results, quantity)]
    if not any(any(series.estimates) for series in found):
        raise InputError(f"This run has no {quantity}. {_why_missing(first, quantity)}")
    return found


def between(results: Sequence[GibbsResult], quantity: str, betas: Floats) -> Estimates:
    """A thermodynamic quantity at each of ``betas``, from the nearest result that reaches it."""
    found = []
    for beta in betas.tolist():
        nearest = sorted(results, key=lambda result: abs(result.beta - beta))[:2]
        estimates = (each._curve.at(beta).get(quantity) for each in nearest if each._curve)
        found.append(next(filter(None, estimates), None))
    return found


def _thermodynamic(results: Sequence[GibbsResult], name: str) -> Series:
    def exact(state: ExactGibbs, betas: Floats) -> Floats:
        return np.array([each.thermodynamics().get(name, np.nan) for each in _at(state, betas)])

    mitigated = [each.mitigated.energy for each in results if each.mitigated and name == "energy"]
    return Series([getattr(each, name) for each in results], exact, mitigated=mitigated)


def _observable(results: Sequence[GibbsResult], name: str) -> Series:
    exact = None if results[0]._evolved else partial(_means, results[0]._observables[name])
    mitigated = [each.mitigated.observables.get(name) for each in results if each.mitigated]
    return Series([each.observables[name] for each in results], exact, name, mitigated)


def _term(results: Sequence[GibbsResult], name: str) -> Series:
    exact = partial(_means, PauliSum.from_named(results[0].num_qubits, {name: 1.0}))
    return Series([each.terms[name] for each in results], exact, name)


def _magnetic(results: Sequence[GibbsResult], key: str) -> Series:
    def exact(state: ExactGibbs, betas: Floats) -> Floats:
        laws = state.laws(str(results[0].basis))
        values = (exact_magnetisation(laws @ each.weights, each.beta) for each in _at(state, betas))
        return np.array([each.get(key, np.nan) for each in values])

    estimates = [(each.magnetisation or {}).get(key) for each in results]
    return Series(estimates, None if results[0]._evolved else exact)


def _means(operator: PauliSum, state: ExactGibbs, betas: Floats) -> Floats:
    means = state.means(operator)
    return np.array([each.weights @ means for each in _at(state, betas)])


def _at(state: ExactGibbs, betas: Floats) -> list[ExactGibbs]:
    return [replace(state, beta=beta) for beta in betas.tolist()]


def _why_missing(result: GibbsResult, quantity: str) -> str:
    if quantity == "observables":
        return "Sample with --observable."
    if quantity in _MAGNETIC:
        if result.basis is None:
            return "It is that of a measured basis, and this run measured a POVM."
        return "It is a ratio, and too few samples have any magnetisation to divide by."
    if quantity == "free_energy" and result.log_partition is not None:
        return "It is not defined at β = 0."
    if quantity != "terms" and result.certificate.withheld and not result.noise:
        return "It is estimated only where the channel is known to fix the Gibbs state."
    return "Sample with --thermodynamics, and more than one sample."
