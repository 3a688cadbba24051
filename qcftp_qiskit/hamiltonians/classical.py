"""Energies of classical spins or bits, as sums of Z strings.

A spin is Z. A bit x is the sampled bit, (1 − Z) / 2.
"""

import cmath
import math
import numbers
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.terms import (
    MAX_QUBITS,
    NO_SITE_NUMBERS,
    NO_SITE_ZERO,
    Parsed,
    Term,
    check_num_terms,
    error_at,
    numbered,
    uniform_string,
)
from qcftp_qiskit.text import quoted

Monomial = tuple[complex, Sequence[int], str]
"""A coefficient, the distinct variables that it multiplies, and its place in the input."""

_INDEXED_NAME = re.compile(r"(\D*+)([0-9]{1,18})(\D*+)")


class Coupling(NamedTuple):
    """A weight on the product of some variables, each by its number or its name."""

    where: str
    sites: tuple[Hashable, ...]
    weight: float | None  # None counts as 1


@dataclass(frozen=True)
class Couplings:
    """One list or matrix of couplings, as it was written."""

    rows: Sequence[Coupling]
    form: str = "rows"
    notes: tuple[str, ...] = ()
    variables: Sequence[Hashable] = ()  # if the source lists them
    size: int | None = None  # if the source counts them
    first_site: int | None = None  # if the form has a convention
    is_positional: bool = False  # its sites are places in a list or a matrix, and so count from 0


def site_of(label: Any) -> Hashable:
    """Return a variable's number, however that is written, or else its name."""
    if isinstance(label, str):
        whole = re.fullmatch(r"\s*+\+?([0-9]{1,18})(?:\.0*+)?\s*+", label)
        return int(whole[1]) if whole else label
    if isinstance(label, list | tuple):
        return tuple(map(site_of, label))
    if isinstance(label, numbers.Integral) or (isinstance(label, float) and label.is_integer()):
        return int(label)
    return label if isinstance(label, Hashable) else str(label)


def is_site_number(site: Any) -> bool:
    return isinstance(site, numbers.Integral) and int(site) >= 0


def coupling_terms(parts: Sequence[Couplings], *, of_bits: bool, index_base: int | None) -> Parsed:
    """Return Σ weight sᵢsⱼ or Σ weight xᵢxⱼ. A coupling of i with i is linear in its variable."""
    check_num_terms(sum(len(part.rows) for part in parts) // 3)
    qubits, numbering = _qubits(parts, index_base)
    notes = [note for part in parts for note in (*part.notes, *_row_notes(part))]
    sums = [z_terms(_monomials(part, qubits, of_bits), of_bits=of_bits) for part in parts]
    return Parsed(
        added(term for terms in sums for term in terms) if sums[1:] else sums[0],
        f"{'QUBO' if of_bits else 'Ising'} {parts[-1].form}",
        (*notes, *numbering),
        ("E = Σ Q xᵢxⱼ, with x the sampled bit." if of_bits else "H = Σ J ZᵢZⱼ + Σ h Zᵢ.",),
        num_qubits=max(part.size or 0 for part in parts) or None,
        qubits=frozenset(qubits.values()),
    )


def added(terms: Iterable[Term]) -> list[Term]:
    """Add up Z strings that are alike."""
    monomials = ((t.coefficient, [int(site[0]) for site in t.string], t.where) for t in terms)
    return z_terms(monomials, of_bits=False)


def _qubits(
    parts: Sequence[Couplings], index_base: int | None
) -> tuple[dict[Hashable, int], tuple[str, ...]]:
    """Return the qubit of each site's number or name, and notes on how it was found."""
    listed = dict.fromkeys(name for part in parts for name in part.variables)
    rows = [row for part in parts if not part.is_positional for row in part.rows]
    sites: list[Any] = list(listed | dict.fromkeys(site for row in rows for site in row.sites))
    for where, own, _ in rows:
        for site in own:
            if listed and site not in listed:
                raise error_at(where, f"{quoted(site)} is not among the listed variables")
            if isinstance(site, int) and site > MAX_QUBITS:
                raise error_at(where, f"site {quoted(site)} is beyond the limit of {MAX_QUBITS:,}")
    if sites and all(map(is_site_number, sites)):
        first, notes = _first_site(parts, min(sites), max(sites), index_base)
        return {site: int(site) - first for site in sites}, notes
    if sites and not listed and any(part.is_positional for part in parts):
        raise InputError("the variables have names, so give every weight by name, not by position")
    qubits, notes = numbered(sites if listed else _in_order(sites)) if sites else ({}, ())
    return qubits, notes + (NO_SITE_NUMBERS,) * bool(index_base)


def _in_order(names: list[Hashable]) -> list[Hashable]:
    """Put names such as x2 and x10 by their numbers. Others stay as they first appear."""
    matches = [match for name in names if (match := _INDEXED_NAME.fullmatch(str(name)))]
    if len(matches) < len(names) or len({match.group(1, 3) for match in matches}) > 1:
        return names
    indices = {name: int(match[2]) for name, match in zip(names, matches, strict=True)}
    return sorted(names, key=indices.__getitem__)


def _first_site(
    parts: Sequence[Couplings], lowest: int, highest: int, index_base: int | None
) -> tuple[int, tuple[str, ...]]:
    if index_base is not None:
        if lowest < index_base:
            raise InputError(NO_SITE_ZERO)
        return index_base, ()
    size = max(part.size or 0 for part in parts)
    conventions = {part.first_site for part in parts if not part.is_positional}
    if lowest and (highest == size or 1 in conventions or (lowest == 1 and None in conventions)):
        return 1, (
            "The sites count from 1, so site i is qubit i − 1. If not, give --index-base 0.",
        )
    if lowest and size and None in conventions:
        return 0, ("Took the sites to count from 0. If they count from 1, give --index-base 1.",)
    return 0, ()


def _row_notes(part: Couplings) -> list[str]:
    notes, rows = [], part.rows
    if 0 < sum(row.weight is None for row in rows) < len(rows):
        notes.append("Some rows have no weight, and were given 1.")
    repeats = len(rows) - len({frozenset(row.sites) for row in rows})
    if repeats and not part.is_positional:
        notes.append(
            f"Added up rows for the same sites, in either order ({repeats} of {len(rows)})."
        )
    return notes


def _monomials(part: Couplings, qubits: dict[Any, int], of_bits: bool) -> Iterable[Monomial]:
    for where, sites, weight in part.rows:
        own: list[Any] = list(sites) if part.is_positional else [qubits[site] for site in sites]
        distinct = list(set(own)) if of_bits or len(own) == 2 else own
        yield 1.0 if weight is None else weight, distinct, where


def z_terms(monomials: Iterable[Monomial], *, of_bits: bool) -> list[Term]:
    parts: dict[tuple[int, ...], list[float]] = {}
    count = 0
    for value, variables, where in monomials:
        if not cmath.isfinite(value) or value.imag:
            raise error_at(where, f"a weight must be real and finite, not {value}")
        try:
            qubits = tuple(qubit for qubit, _ in uniform_string("Z", *variables))
            count += 2 ** len(qubits) if of_bits else 1
            check_num_terms(count // 8)
        except InputError as error:
            raise error_at(where, error) from None
        if not of_bits:
            parts.setdefault(qubits, []).append(value.real)
            continue
        for size in range(len(qubits) + 1):
            for subset in combinations(qubits, size):
                parts.setdefault(subset, []).append((-1) ** size * value.real / 2 ** len(qubits))
    check_num_terms(len(parts))
    if not math.isfinite(sum(abs(value) for values in parts.values() for value in values)):
        raise InputError("the weights are too large to add up; rescale them")
    # Parts that cancel leave no term, but a weight that was written as 0 does.
    return [
        Term(total, uniform_string("Z", *qubits))
        for qubits, values in parts.items()
        if (total := math.fsum(values)) or not any(values)
    ]
