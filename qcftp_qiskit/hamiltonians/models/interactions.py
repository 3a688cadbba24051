"""The terms of spins and of fermions on a lattice."""

from collections.abc import Iterable, Iterator

from qcftp_qiskit.hamiltonians.fermions import FermionTerm, hop
from qcftp_qiskit.hamiltonians.models.lattices import Lattice
from qcftp_qiskit.hamiltonians.terms import Term, uniform_term


def ising(lattice: Lattice, *, coupling: float) -> Iterator[Term]:
    """Yield the terms of −J Σ ZZ."""
    for first, second, weight in lattice.bonds:
        yield uniform_term(-coupling * weight, "Z", first, second)


def xxz(lattice: Lattice, *, coupling: float, anisotropy: float) -> Iterator[Term]:
    """Yield the terms of J Σ (XX + YY + Δ ZZ), which is antiferromagnetic for J > 0."""
    for first, second, weight in lattice.bonds:
        for letter, factor in (("X", 1.0), ("Y", 1.0), ("Z", anisotropy)):
            yield uniform_term(coupling * weight * factor, letter, first, second)


def field(letter: str, strengths: Iterable[float]) -> Iterator[Term]:
    """Yield the terms of −Σ hᵢ Pᵢ for one Pauli letter P."""
    for site, strength in enumerate(strengths):
        yield uniform_term(-strength, letter, site)


def hubbard(
    lattice: Lattice, *, hopping: float, interaction: float, chemical_potential: float
) -> Iterator[FermionTerm]:
    """Yield the terms of −t Σ (c†c + h.c.) + U Σ n↑ n↓ − μ Σ n.

    Site i has its up spin on qubit 2i, and its down spin on 2i + 1.
    """
    for first, second, weight in lattice.bonds:
        for spin in (0, 1):
            yield FermionTerm(-hopping * weight, hop(2 * first + spin, 2 * second + spin))
            yield FermionTerm(-hopping * weight, hop(2 * second + spin, 2 * first + spin))
    for site in range(lattice.num_sites):
        up, down = hop(2 * site, 2 * site), hop(2 * site + 1, 2 * site + 1)
        yield FermionTerm(interaction, up + down)
        yield FermionTerm(-chemical_potential, up)
        yield FermionTerm(-chemical_potential, down)
