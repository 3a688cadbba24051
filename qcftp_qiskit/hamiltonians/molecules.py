"""A molecule from its integrals. Orbital p has its up spin on qubit 2p, and down on 2p + 1."""

from collections.abc import Iterator, Mapping
from itertools import product

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.fermions import FermionTerm, hop, jordan_wigner
from qcftp_qiskit.hamiltonians.terms import MAX_TERMS, Parsed, check_num_qubits

Integrals = Mapping[tuple[int, ...], float]
"""Every integral that is not 0, by its orbitals: () for the constant, (p, q) for one electron,
and (p, q, r, s) for two, which is (pq|rs) in chemists' order."""

# Eight integrals are equal by symmetry, and give four Pauli terms or more between them.
MAX_INTEGRALS = 2 * MAX_TERMS
# Integrals that vanish by symmetry come out of a program as numbers below this, in hartree.
NOISE = 1e-12


def check_num_integrals(count: int) -> None:
    if count > MAX_INTEGRALS:
        raise InputError(
            f"these integrals give more terms than the limit of {MAX_TERMS:,}; "
            "choose a smaller active space"
        )


def molecule(
    integrals: Integrals,
    orbitals: int,
    electrons: int | None,
    form: str,
    *,
    has_spins: bool = False,
) -> Parsed:
    """With ``has_spins`` the integrals are unrestricted, and on the spin orbitals 2p and 2p + 1."""
    check_num_qubits(2 * orbitals)
    if electrons is not None and not 0 <= electrons <= 2 * orbitals:
        raise InputError(f"{electrons} electrons do not fit in {orbitals} orbitals")
    remark = "Mapped by Jordan–Wigner: orbital p, from 0, is qubits 2p (up) and 2p + 1 (down)."
    return Parsed(
        jordan_wigner(_terms(integrals, has_spins)),
        form,
        remarks=(remark,),
        num_qubits=2 * orbitals,
        has_site_numbers=False,
        particles=electrons,
        energy_unit="hartree",
    )


def _terms(integrals: Integrals, has_spins: bool) -> Iterator[FermionTerm]:
    """Yield E + Σ h c†ₚ c_q + ½ Σ (pq|rs) c†ₚ c†ᵣ cₛ c_q, summed over the spins."""
    yield FermionTerm(integrals.get((), 0.0), ())
    for orbitals, value in sorted(integrals.items(), key=lambda item: (len(item[0]), item[0])):
        for modes in [orbitals] if has_spins else _with_each_spin(orbitals):
            match modes:
                case (p, q):
                    yield FermionTerm(value, hop(p, q))
                case (p, q, r, s) if p != r and q != s:
                    yield FermionTerm(value / 2, ((p, True), (r, True), (s, False), (q, False)))


def _with_each_spin(orbitals: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    for spins in product((0, 1), repeat=len(orbitals) // 2):
        yield tuple(2 * orbital + spins[at // 2] for at, orbital in enumerate(orbitals))
