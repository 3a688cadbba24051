"""Fermions on qubits, by Jordan–Wigner: mode p is qubit p, which is 1 where the mode is filled.

In a molecule, orbital p has its up spin on qubit 2p, and its down spin on 2p + 1.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString
from qcftp_qiskit.hamiltonians.terms import (
    MAX_QUBITS,
    MAX_TERMS,
    Parsed,
    Term,
    check_num_factors,
    check_num_qubits,
    error_at,
    sites_of,
)
from qcftp_qiskit.text import quoted

Ladders = tuple[tuple[int, bool], ...]
"""A product of ladder operators, from the left: each one's mode, and whether it creates."""

# Of a Hermitian sum's products, half cancel against their adjoints, and more by symmetry.
_MAX_STRINGS = 3 * MAX_TERMS
_MAX_PRODUCTS = 30 * MAX_TERMS
# A sum below this share of its parts is what rounding left of a cancellation.
_CANCELLED = 1e-14
_TOO_MANY = f"on qubits there are more terms than the limit of {MAX_TERMS:,}"
Integrals = Mapping[tuple[int, ...], float]
"""Every integral that is not 0, by its orbitals: () for the constant, (p, q) for one electron,
and (p, q, r, s) for two, which is (pq|rs) in chemists' order."""

# Eight integrals are equal by symmetry, and give four Pauli terms or more between them.
MAX_INTEGRALS = 2 * MAX_TERMS
# Integrals that vanish by symmetry come out of a program as numbers below this, in hartree.
NOISE = 1e-12


class FermionTerm(NamedTuple):
    coefficient: complex
    ladders: Ladders
    where: str = ""


def hop(to: int, start: int) -> Ladders:
    """Return c†(to) c(start), which is the number operator if the two are the same."""
    return ((to, True), (start, False))


def jordan_wigner(terms: Iterable[FermionTerm]) -> list[Term]:
    """Return the Pauli terms of a fermionic operator, without those that cancel."""
    parts: dict[tuple[int, int], list[complex]] = {}
    products = factors = 0
    for coefficient, ladders, where in terms:
        _check(coefficient, ladders, where)
        if not coefficient:
            continue
        products += max(len(ladders) // 4, 1) << len({mode for mode, _ in ladders})
        if products > _MAX_PRODUCTS:
            raise error_at(where, _TOO_MANY)
        for (x, z), share in _expanded(ladders).items():
            if (x, z) not in parts:
                factors += (x | z).bit_count()
            parts.setdefault((x, z), []).append(coefficient * share)
        check_num_factors(factors // 2)
        if len(parts) > _MAX_STRINGS:
            raise error_at(where, _TOO_MANY)
    sums = {masks: total for masks, values in parts.items() if (total := _sum(values))}
    if len(sums) > MAX_TERMS:
        raise InputError(_TOO_MANY)
    # XZ is −iY.
    return [
        Term(total * (1, -1j, -1, 1j)[(x & z).bit_count() % 4], _string(x, z))
        for (x, z), total in sums.items()
    ]


def _check(coefficient: complex, ladders: Ladders, where: str) -> None:
    if not cmath.isfinite(coefficient):
        raise error_at(where, "a coefficient is NaN or infinite; it must be finite")
    for mode, _ in ladders:
        if not 0 <= mode < MAX_QUBITS:
            raise error_at(
                where,
                f"the mode {quoted(mode)} is outside the limit: "
                f"modes run from 0 to {MAX_QUBITS - 1}",
            )


def _expanded(ladders: Ladders) -> dict[tuple[int, int], float]:
    """Return a product as a sum of X^x Z^z, by the bit masks x and z.

    c†ₚ and cₚ are Xₚ (1 ± Zₚ) / 2, times Z on every lower qubit.
    """
    x, shares = 0, {0: 1.0}
    for mode, creates in ladders:
        bit = 1 << mode
        x ^= bit
        longer: dict[int, float] = {}
        for z, share in shares.items():
            half = -share / 2 if z & bit else share / 2  # the new X passes the Zs before it
            z ^= bit - 1
            longer[z] = longer.get(z, 0.0) + half
            longer[z ^ bit] = longer.get(z ^ bit, 0.0) + (half if creates else -half)
        shares = longer
    return {(x, z): share for z, share in shares.items() if share}


def _sum(values: list[complex]) -> complex:
    size = sum(abs(value.real) + abs(value.imag) for value in values)
    if not math.isfinite(size):
        raise InputError("the coefficients are too large to add up; rescale the Hamiltonian")
    total = complex(math.fsum(v.real for v in values), math.fsum(v.imag for v in values))
    return total if abs(total) > _CANCELLED * size else 0


def _string(x: int, z: int) -> PauliString:
    acted_on = x | z
    lowest = max((acted_on & -acted_on).bit_length() - 1, 0)
    # Read as hexadecimal, binary digits add without a carry.
    codes = int(f"{x >> lowest:b}", 16) + 2 * int(f"{z >> lowest:b}", 16)
    return sites_of(f"{codes:x}"[::-1].translate(str.maketrans("0123", "IXZY")), start=lowest)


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
