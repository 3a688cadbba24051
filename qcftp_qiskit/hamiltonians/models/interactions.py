"""The terms of spins and of fermions on a lattice, and the stabilisers of codes.

A bond's weight is J or t. The model of a graph state or a code is −J times its stabilisers' sum.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.fermions import FermionTerm, hop
from qcftp_qiskit.hamiltonians.models.lattices import Lattice
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString
from qcftp_qiskit.hamiltonians.terms import (
    Term,
    check_num_qubits,
    checked_sites,
    uniform_string,
    uniform_term,
)
from qcftp_qiskit.text import quoted

_MONOMIAL = re.compile(r"1|(?=[xy])(x\^?([0-9]{,4}))?\*?(y\^?([0-9]{,4}))?")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_MAX_MONOMIALS = 64


def ising(lattice: Lattice) -> Iterator[Term]:
    """Yield the terms of −J Σ ZZ."""
    for first, second, weight in lattice.bonds:
        yield uniform_term(-weight, "Z", first, second)


def xxz(lattice: Lattice, *, anisotropy: float) -> Iterator[Term]:
    """Yield the terms of J Σ (XX + YY + Δ ZZ), which is antiferromagnetic for J > 0."""
    for first, second, weight in lattice.bonds:
        for letter, factor in (("X", 1.0), ("Y", 1.0), ("Z", anisotropy)):
            yield uniform_term(weight * factor, letter, first, second)


def field(letter: str, strengths: Iterable[float]) -> Iterator[Term]:
    """Yield the terms of −Σ hᵢ Pᵢ for one Pauli letter P."""
    for site, strength in enumerate(strengths):
        yield uniform_term(-strength, letter, site)


def hubbard(
    lattice: Lattice, *, interactions: Sequence[float], potentials: Sequence[float]
) -> Iterator[FermionTerm]:
    """Yield the terms of −t Σ (c†c + h.c.) + U Σ n↑ n↓ − μ Σ n.

    Site i has its up spin on qubit 2i, and its down spin on 2i + 1.
    """
    for first, second, weight in lattice.bonds:
        for spin in (0, 1):
            yield FermionTerm(-weight, hop(2 * first + spin, 2 * second + spin))
            yield FermionTerm(-weight, hop(2 * second + spin, 2 * first + spin))
    for site, (interaction, potential) in enumerate(zip(interactions, potentials, strict=True)):
        up, down = hop(2 * site, 2 * site), hop(2 * site + 1, 2 * site + 1)
        yield FermionTerm(interaction, up + down)
        yield FermionTerm(-potential, up)
        yield FermionTerm(-potential, down)


def cluster(lattice: Lattice) -> list[PauliString]:
    """Return Xᵢ Π Zⱼ, over the neighbours j of i, for each site i."""
    strings = [[(site, "X")] for site in range(lattice.num_sites)]
    for first, second, _ in lattice.bonds:
        strings[first].append((second, "Z"))
        strings[second].append((first, "Z"))
    return [checked_sites(tuple(string)) for string in strings]


def toric(rows: int, columns: int) -> Iterator[PauliString]:
    """Yield XXXX on each star and ZZZZ on each plaquette of a torus.

    The edges that lead right and down from vertex v carry qubits 2v and 2v + 1.
    """
    check_num_qubits(2 * rows * columns)

    def right(row: int, column: int) -> int:
        return 2 * (row % rows * columns + column % columns)

    def down(row: int, column: int) -> int:
        return right(row, column) + 1

    for row, column in product(range(rows), range(columns)):
        shared = (right(row, column), down(row, column))
        yield uniform_string("X", *shared, right(row, column - 1), down(row - 1, column))
        yield uniform_string("Z", *shared, right(row + 1, column), down(row, column + 1))


def bivariate_bicycle(rows: int, columns: int, a: str, b: str) -> Iterator[PauliString]:
    """Yield the X checks [A | B], then the Z checks [Bᵀ | Aᵀ] (Bravyi et al., arXiv:2308.07915).

    A and B are polynomials in x and y, the cyclic shifts of the ℓ rows and of the m columns.
    """
    cells = rows * columns
    check_num_qubits(2 * cells)
    shifts = [_shifts(polynomial, rows, columns) for polynomial in (a, b)]
    for letter, sign, halves in (("X", 1, shifts), ("Z", -1, shifts[::-1])):
        for row, column in product(range(rows), range(columns)):
            qubits = (
                half * cells + (row + sign * x) % rows * columns + (column + sign * y) % columns
                for half in (0, 1)
                for x, y in halves[half]
            )
            yield uniform_string(letter, *qubits)


def _shifts(polynomial: str, rows: int, columns: int) -> set[tuple[int, int]]:
    """Return the powers of x and y in each monomial. Over GF(2), equal ones cancel in pairs."""
    plain = "".join(polynomial.lower().split()).translate(_SUPERSCRIPTS).replace("**", "^")
    shifts: set[tuple[int, int]] = set()
    for monomial in plain.split("+"):
        if not (match := _MONOMIAL.fullmatch(monomial)):
            raise InputError(f"{quoted(polynomial)} is not a polynomial such as 'x^3 + y + y^2'")
        x, y = (int(match[at + 1] or 1) if match[at] else 0 for at in (1, 3))
        shifts ^= {(x % rows, y % columns)}
    if not 0 < len(shifts) <= _MAX_MONOMIALS:
        raise InputError(
            f"{quoted(polynomial)} has {len(shifts)} distinct monomials at this size; "
            f"it needs 1 to {_MAX_MONOMIALS}"
        )
    return shifts
