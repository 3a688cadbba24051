"""The moves or couplings that drive a channel."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.circuits.moves import Swap
from qcftp_qiskit.errors import InputError, StallError
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum, indexed
from qcftp_qiskit.planning.channels.protocol import SWAPS, UNIFORM_MOVES, Driver
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.spectrum.commuting import anticommutation


def checked_drivers(given: tuple[Driver, ...], problem: Problem, flag: str) -> tuple[Driver, ...]:
    """Those given, or else a set that joins all states. In a sector they must stay within it."""
    if problem.particles is None:
        return given or tuple("XYZ")
    for driver in given:
        if name := _leaves_sector(driver):
            raise InputError(
                f"{flag} holds {name}, which changes the number of ones that --particles fixes. "
                f"Leave {flag} out, which takes each Z and each swap, or use --particles all."
            )
    return given or ("Z", SWAPS)


def _leaves_sector(driver: Driver) -> str | None:
    """A name for the driver, if it does not commute with the number of ones."""
    if isinstance(driver, str):
        return repr(driver) if driver in ("X", "Y", UNIFORM_MOVES) else None
    number = SparsePauliOp.sum(operators("Z", driver.num_qubits))
    leak = (driver @ number - number @ driver).simplify(atol=0, rtol=0)
    if np.abs(leak.coeffs).max() <= 1e-14 * np.abs(driver.coeffs).sum():
        return None
    flipping = next(iter(PauliSum.of(driver[driver.paulis.x.any(axis=1)]).terms))
    return indexed(flipping) if len(driver) == 1 else f"a sum with the term {indexed(flipping)}"


def is_swaps(driver: Driver) -> bool:
    return isinstance(driver, str) and driver == SWAPS


def operators(drivers: Sequence[Driver], num_qubits: int) -> list[SparsePauliOp]:
    found = []
    for driver in drivers:
        if is_swaps(driver):
            found += [
                SparsePauliOp.from_sparse_list(
                    [(2 * letter, pair, 0.5) for letter in "IXYZ"], num_qubits
                )
                for pair in combinations(range(num_qubits), 2)
            ]
        elif isinstance(driver, str):
            terms = [(driver, [qubit], 1) for qubit in range(num_qubits)]
            found += list(SparsePauliOp.from_sparse_list(terms, num_qubits))
        else:
            found.append(driver)
    return found


def weighted_paulis(drivers: Sequence[Driver], num_qubits: int) -> SparsePauliOp:
    """The drivers as the terms of one operator, with their squared sizes as coefficients."""
    found = operators(drivers, num_qubits)
    if any(len(operator) > 1 or not operator.coeffs[0] for operator in found):
        raise InputError(
            "Each move or coupling of this channel must be one Pauli string. Give the terms one "
            "by one. On a few qubits, --channel davies-dense takes any Hermitian operator as "
            "--coupling."
        )
    combined = SparsePauliOp.sum(found)
    sizes = np.abs(combined.coeffs)
    return SparsePauliOp(combined.paulis, (sizes / sizes.max()) ** 2)


def change_energy(paulis: SparsePauliOp, operator: SparsePauliOp) -> NDArray[np.bool_]:
    """Which of them can. It is an error if none does."""
    return some_active(anticommutation(paulis.paulis, operator.paulis).sum(axis=1) > 0)


def is_symmetry(swap: Swap, hamiltonian: PauliSum) -> bool:
    images = {swap[0]: swap[1], swap[1]: swap[0]}
    return all(
        hamiltonian.terms.get(tuple(sorted((images.get(q, q), letter) for q, letter in string)))
        == value
        for string, value in hamiltonian.terms.items()
    )


def some_active(active: NDArray[np.bool_]) -> NDArray[np.bool_]:
    if not active.any():
        raise StallError(
            "The chain cannot coalesce: it is disconnected, because every move or coupling "
            "commutes with the Hamiltonian. Add one that does not, or leave out --move and "
            "--coupling."
        )
    return active
