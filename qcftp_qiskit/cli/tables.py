"""A run's results for reading, with exact values beside them where the system is small."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.analysis.exact import MAX_EXACT_QUBITS, ExactGibbs, exact_magnetisation
from qcftp_qiskit.cli.output import describe_certificate, print_facts, print_rows
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.results.display import (
    bias_matters,
    bias_title,
    decimals,
    figures,
    one_line,
    temperature_in_words,
)
from qcftp_qiskit.results.error_bars import RARE, frequency
from qcftp_qiskit.results.quantities import MAGNETISATION, Estimate, quantity_titles
from qcftp_qiskit.results.result import GibbsResult, tally
from qcftp_qiskit.text import counted

Row = tuple[str, Estimate, float | None]
"""A title, an estimate, and the exact value if it is known."""

_SHOWN_OUTCOMES = 8
_SHOWN_TERMS = 8
_SHOWN_BITS = 48
_NOISE_TITLES = {
    "impossible_outcomes": "impossible outcomes",
    "pair_asymmetry": "asymmetry of the pairs",
    "readout_confusion": "readout confusion (worst level)",
    "wrong_terms": "terms that contradict their frame",
    "estimated_error": "trace distance by the paper's bound",
}


def print_results(results: Sequence[GibbsResult]) -> None:
    first, alone = results[0], len(results) == 1
    exact, by_state = None, None
    if first.num_qubits <= MAX_EXACT_QUBITS:
        exact = ExactGibbs.of(first._hamiltonian, first.beta, first._particles)
        by_state = exact.distributions(first.basis) if first.basis and not first._evolved else None
    print_facts(_facts(first, len(results)))
    for result in results:
        bound = describe_certificate(result.certificate.to_dict())
        print(f"\n{temperature_in_words(result.beta, result._units)}, error bound: {bound}")
        state = exact and replace(exact, beta=result.beta)
        probabilities = by_state @ state.weights if state and by_state is not None else None
        rows = [*_thermal_rows(result, state), *_measured_rows(result, state, probabilities)]
        _print_estimates("quantity", rows + (_term_rows(result, state) if alone else []), result)
        if alone:
            _print_outcomes(result, probabilities)
    if first.noise:
        _print_noise([result.noise or {} for result in results])
    if first._evolved:
        print("\nThe outcomes, the observables and the magnetisation are measured after --then.")
    if first.certificate.trace_distance_bound is not None:
        bound = "bound" if first.certificate.proven else "estimated bound"
        print(f"\nStandard errors are statistical, and no part of the bound. The {bound} assumes:")
        for assumption in first.certificate.assumptions:
            print(f"  {assumption}")


def _facts(result: GibbsResult, temperatures: int) -> dict[str, str]:
    each = "" if temperatures == 1 else " at each temperature"
    per = "per sample" if temperatures == 1 else "per sample and temperature"
    qubits = counted(result.num_qubits, "qubit")
    facts = {
        "samples": f"{result.samples:,}{each} on {qubits}, seed {result.seed}",
        "shots": f"{result.shots:,} ({result.shots / result.samples / temperatures:,.1f} {per})",
    }
    if result._particles is not None:
        facts["particles"] = str(result._particles)
    if result._units.energy:
        facts["energy unit"] = result._units.energy
    return facts | {name: text for name, text in result.setup.items() if name != "thermodynamics"}


def _thermal_rows(result: GibbsResult, exact: ExactGibbs | None) -> list[Row]:
    values, rows = exact.thermodynamics() if exact else {}, []
    for name, title in quantity_titles(result.setup).items():
        if estimate := getattr(result, name):
            rows.append((title, estimate, values.get(name)))
        if name == "energy" and result.mitigated:
            rows.append(("energy, mitigated", result.mitigated.energy, values.get(name)))
    return rows


def _measured_rows(
    result: GibbsResult, exact: ExactGibbs | None, probabilities: Floats | None
) -> list[Row]:
    rows: list[Row] = []
    for name, estimate in result.observables.items():
        value = None
        if exact and not result._evolved:
            value = exact.expectation(result._observables[name])
        rows.append((one_line(name), estimate, value))
        if result.mitigated and name in result.mitigated.observables:
            rows.append((f"{one_line(name)}, mitigated", result.mitigated.observables[name], value))
    # A sector fixes the magnetisation along Z.
    if result._particles is None or result._evolved or set(result.basis or "") != {"Z"}:
        values = {} if probabilities is None else exact_magnetisation(probabilities, result.beta)
        for name, found in (result.magnetisation or {}).items():
            rows += [(MAGNETISATION[name], found, values.get(name))] if found else []
    return rows


def _term_rows(result: GibbsResult, exact: ExactGibbs | None) -> list[Row]:
    if len(result.terms) > _SHOWN_TERMS:
        return []
    rows: list[Row] = []
    for name, estimate in result.terms.items():
        if set(name) != {"I"}:
            term = PauliSum.from_named(result.num_qubits, {name: 1})
            value = exact.expectation(term) if exact else None
            rows.append((f"term {one_line(name)}", estimate, value))
    return rows


def _print_outcomes(result: GibbsResult, probabilities: Floats | None) -> None:
    counts, width = tally(result.bit_array), result.bit_array.num_bits
    shown = sorted(counts, key=lambda outcome: -counts[outcome])[:_SHOWN_OUTCOMES]
    if len(counts) > _SHOWN_OUTCOMES and probabilities is not None:
        # Ranked by their counts, the outcomes shown would all seem too frequent.
        shown = np.argsort(-probabilities.round(12), kind="stable")[:_SHOWN_OUTCOMES].tolist()
    elif len(counts) > _SHOWN_OUTCOMES and counts[shown[0]] < RARE:
        print(f"\n{len(counts):,} different outcomes, none of them common. --json lists them.")
        return
    bound = result.certificate.trace_distance_bound
    rows = [
        (
            one_line(f"{outcome:0{width}b}", _SHOWN_BITS),
            frequency(counts.get(outcome, 0), result.samples, bound),
            None if probabilities is None else float(probabilities[outcome]),
        )
        for outcome in shown
    ]
    basis = result.basis or "the POVM"
    if len(basis) > _SHOWN_BITS - len("outcome in "):
        basis = basis[0] if len(set(basis)) == 1 else "the basis"
    _print_estimates(f"outcome in {basis}", rows, result)
    if others := len(counts.keys() - set(shown)):
        luck = (
            " Picked by their counts, those above tend to read high."
            if probabilities is None
            else ""
        )
        print(f"... and {others:,} other outcomes, which --json lists.{luck}")


def _print_noise(reports: list[dict[str, Any]]) -> None:
    rows = []
    for name, title in _NOISE_TITLES.items():
        if found := [report[name] for report in reports if report.get(name)]:
            worst = max(found, key=lambda figure: figure["estimate"])
            low, high = worst["interval"]
            rows.append([title, f"{worst['estimate']:.4f}", f"{low:.4f} to {high:.4f}"])
    print_rows(["noise (estimates, not bounds)", "estimate", "95% interval"], rows)


def _print_estimates(title: str, rows: list[Row], result: GibbsResult) -> None:
    header = [title, "estimate", "std. error", bias_title([result.certificate]), "exact"]
    cells = [
        [name, *figures(estimate), "" if exact is None else f"{exact:z.{decimals(estimate)}f}"]
        for name, estimate, exact in rows
    ]
    biased = any(bias_matters(estimate) for _, estimate, _ in rows)
    shown = [0, 1, 2, *[3] * biased, *[4] * any(row[4] for row in cells)]
    print_rows([header[k] for k in shown], [[row[k] for k in shown] for row in cells])
