"""What every reader and model yields, and the limits on it."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString
from qcftp_qiskit.text import quoted

MAX_QUBITS = 8192
MAX_TERMS = 100_000
MAX_FACTORS = 20_000_000
# An imaginary part below this share of the largest coefficient is rounding.
IMAGINARY_ROUNDING = 1e-10

NO_SITE_ZERO = "there is a site 0, so the sites do not count from 1; leave out --index-base"
NO_SITE_NUMBERS = "--index-base 1 has no effect: this source does not number its sites."

_MAX_NAMES_SHOWN = 200
_ACTING = re.compile("[XYZ]")

WrittenPauli = str | PauliString
"""One letter for each qubit, in the order written, or sites. The empty tuple is the identity."""


class Term(NamedTuple):
    """One coefficient and Pauli string, with its place in the input for messages."""

    coefficient: complex
    string: WrittenPauli
    where: str = ""


@dataclass(frozen=True)
class Parsed:
    """The terms of one operator, the form they had, and how they were understood."""

    terms: Sequence[Term]
    form: str
    notes: tuple[str, ...] = ()  # assumptions that could be wrong, which the user always sees
    remarks: tuple[str, ...] = ()  # what is only worth telling when asked
    num_qubits: int | None = None  # if the source states it
    qubits: frozenset[int] = frozenset()  # those that it names, though no term may act on them
    has_site_numbers: bool = True  # whether its author numbered the sites, and may have begun at 1
    particles: int | None = None
    energy_unit: str | None = None
    is_file: bool = False
    is_positional: bool = False  # its sites count from the right of strings or of a matrix
    qubit_order: str | None = None  # if the form has a convention of its own
    order_notes: tuple[str, ...] = ()  # notes that go if the user states the order


def error_at(where: str, message: object) -> InputError:
    """Return an error that names its place in the input, if it has one."""
    return InputError(f"{where}: {message}" if where else str(message))


def check_num_qubits(num_qubits: int) -> None:
    """Refuse a system beyond the limit, before anything is built for it."""
    if num_qubits > MAX_QUBITS:
        raise InputError(
            f"{num_qubits:,} qubits are more than the limit of {MAX_QUBITS:,}; take fewer"
        )


def check_num_terms(num_terms: int) -> None:
    """Refuse a sum beyond the limit."""
    if num_terms > MAX_TERMS:
        raise InputError(f"there are more terms than the limit of {MAX_TERMS:,}; take fewer")


def check_num_factors(num_factors: int) -> None:
    """Refuse a sum whose strings are together too long to hold."""
    if num_factors > MAX_FACTORS:
        raise InputError(
            f"the terms hold more X, Y and Z than the limit of {MAX_FACTORS:,}; take fewer terms"
        )


def checked_sites(sites: PauliString) -> PauliString:
    """Return an indexed string in qubit order, if its qubits are distinct and within the limit."""
    ordered = tuple(sorted(sites))
    previous = -1
    for qubit, _ in ordered:
        if not 0 <= qubit < MAX_QUBITS:
            raise InputError(
                f"the qubit index {quoted(qubit)} is outside the limit: "
                f"indices run from 0 to {MAX_QUBITS - 1}"
            )
        if qubit == previous:
            raise InputError(f"qubit {qubit} appears twice in one term; is a + or - missing?")
        previous = qubit
    return ordered


def numbered(names: Sequence[Hashable]) -> tuple[dict[Hashable, int], tuple[str, ...]]:
    """Give a qubit to each name, in order, with a note that says so."""
    check_num_qubits(len(names))
    shown = ", ".join(quoted(str(name)) for name in names[:_MAX_NAMES_SHOWN])
    shown += ", …" * (len(names) > _MAX_NAMES_SHOWN)
    note = f"Numbered the qubits from 0 in this order: {shown}."
    return {name: qubit for qubit, name in enumerate(names)}, (note,)


def counted_from(parsed: Parsed, index_base: int | None) -> Parsed:
    """Return the terms with the site ``index_base`` on qubit 0."""
    if not index_base:
        return parsed
    is_indexed = any(term.string and not isinstance(term.string, str) for term in parsed.terms)
    if parsed.is_positional or not (parsed.has_site_numbers and is_indexed):
        return replace(parsed, notes=(*parsed.notes, NO_SITE_NUMBERS))

    def lowered(term: Term) -> Term:
        if isinstance(term.string, str):
            return term
        if term.string and term.string[0][0] == 0:
            raise error_at(term.where, NO_SITE_ZERO)
        return term._replace(string=tuple((site - 1, letter) for site, letter in term.string))

    qubits = frozenset(site - 1 for site in parsed.qubits if site)
    return replace(parsed, terms=list(map(lowered, parsed.terms)), qubits=qubits)


def uniform_string(letter: str, *qubits: int) -> PauliString:
    """Return the string with the same letter on each of some qubits."""
    return checked_sites(tuple((qubit, letter) for qubit in qubits))


def uniform_term(coefficient: float, letter: str, *qubits: int) -> Term:
    return Term(coefficient, uniform_string(letter, *qubits))


def sites_of(letters: str, *, start: int = 0) -> PauliString:
    """Return the string whose letters stand on rising qubits, from ``start`` on."""
    sites = _every_site()
    return tuple([sites[match[0]][start + match.start()] for match in _ACTING.finditer(letters)])


@cache
def _every_site() -> dict[str, list[tuple[int, str]]]:
    # Long strings share these pairs, and so take 8 bytes for each letter instead of 100.
    return {letter: [(qubit, letter) for qubit in range(MAX_QUBITS)] for letter in "XYZ"}


def natural_width(terms: Sequence[Term]) -> int:
    """Return the number of qubits that the terms reach."""
    words = (term.string for term in terms if term.string)
    return max((len(w) if isinstance(w, str) else w[-1][0] + 1 for w in words), default=1)
