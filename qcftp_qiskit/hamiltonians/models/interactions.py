"""The terms of spins and of fermions on a lattice, whose bonds' weights are J or t."""

from collections.abc import Iterable, Iterator, Sequence

from qcftp_qiskit.hamiltonians.fermions import FermionTerm, hop
from qcftp_qiskit.hamiltonians.models.lattices import Lattice
from qcftp_qiskit.hamiltonians.terms import Term, uniform_term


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
