"""M = e^(−βH/2) as a matrix product operator: a short Taylor step, squared again and again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.tensors.mpo import (
    Mpo,
    Spend,
    add,
    multiply,
    pauli_mpo,
    square_norm,
    square_norms,
)

_FIRST_STEP = 0.25
"""τ times the sum of the coefficients' sizes. Their root mean square would not do: the Taylor
series must hold at the thermal energy, which on a long chain is far out in the spectrum's tail."""
_TIGHTER_BEFORE_SQUARING = 2.3
"""Squaring doubles an error, and somewhat more must be allowed for the errors to add up."""
_PROJECTED_BELOW = {0: 0.99, 1: 0.99, 2: 0.99, 3: 0.03, 4: 0.03}
"""The sector's weight, by its number of particles or holes. With more, the bond grows too large."""


@dataclass(frozen=True)
class Moments:
    """Of the state M P M†, where P keeps a sector or everything. The ``variance`` is of H."""

    log_partition: float
    energy: float
    variance: float | None


def squarings(
    hamiltonian: PauliSum, beta: float, accuracy: float, particles: int | None, spend: Spend
) -> Iterator[tuple[float, Mpo]]:
    """M at doubling β, ending at ``beta`` with a relative error of roughly ``accuracy``.

    With ``particles`` only that sector's columns are M's. The others are weighted by a chemical
    potential that keeps the sector among the heaviest, so that the cuts do not remove it. Where
    particles bind together no potential can, so if they are few, the others are projected out.
    """
    size, norm = hamiltonian.num_qubits, math.fsum(map(abs, hamiltonian.terms.values()))
    count = math.ceil(math.log2(max(beta * norm / 2 / _FIRST_STEP, 1)))
    cuts = accuracy / math.sqrt(size) / _TIGHTER_BEFORE_SQUARING ** np.arange(count, -1, -1.0)
    operator = _taylor(hamiltonian, beta / 2 ** (count + 1), norm, cuts[0], spend)
    tilt = drift = 0.0
    if particles is not None:
        least = _PROJECTED_BELOW.get(min(particles, size - particles))
        tilt = math.log((particles + 0.5) / (size - particles + 0.5)) / 2
        operator = operator.tilted(tilt, particles)
    for done, cut in enumerate(cuts[1:]):
        yield beta / 2 ** (count - done), operator
        if particles is None:
            operator = multiply(operator, operator, cut, spend)
            continue
        # The tilt goes on growing in proportion to β, and is then corrected.
        operator = multiply(operator, operator.tilted(2 * drift - tilt, particles), cut, spend)
        correction = _best_tilt(operator, particles)
        operator = operator.tilted(correction, particles)
        drift = 2 * drift + correction
        tilt += drift
        if least and square_norm(operator, particles) < least:
            operator = multiply(operator, Mpo.projector(size, particles), cut, spend)
            tilt = drift = 0.0
    yield beta, operator


def distance(first: Mpo, second: Mpo, particles: int | None) -> float:
    """Between the two at unit Frobenius norm. That bounds the trace distance of their states.

    It is the norm of a difference, as an overlap would resolve only half the digits.
    """
    one, other = (
        Mpo(each.tensors, -math.log(square_norm(each, particles)) / 2) for each in (first, second)
    )
    difference = add(one, other.scaled(-1))
    if particles is None:
        return math.exp(difference.log_norm)
    share = abs(square_norm(difference, particles)) + len(first.tensors) * 2.0**-52
    return math.exp(difference.log_norm) * math.sqrt(share)


def moments(
    operator: Mpo, hamiltonian: PauliSum, particles: int | None, *, variance: bool
) -> Moments:
    weight = square_norm(operator, particles)
    log_partition = 2 * operator.log_norm + math.log(weight)
    if not any(hamiltonian.terms.values()):
        return Moments(log_partition, 0.0, 0.0)
    energy = square_norm(operator, particles, pauli_mpo(hamiltonian, _freely)) / weight
    if not variance:
        return Moments(log_partition, energy, None)
    centred = PauliSum(hamiltonian.num_qubits, hamiltonian.terms | {(): -energy})
    offset = pauli_mpo(centred, _freely)
    square = square_norm(operator, particles, multiply(offset, offset, 0.0, _freely))
    return Moments(log_partition, energy, max(square / weight, 0.0))


def _taylor(hamiltonian: PauliSum, step: float, norm: float, cut: float, spend: Spend) -> Mpo:
    """e^(−step·H) by Horner's rule. An inner bracket matters less, so it is cut more."""
    sizes = [1.0]
    while sizes[-1] > max(cut / 4, 1e-17):
        sizes.append(sizes[-1] * step * norm / len(sizes))
    total = identity = Mpo.identity(hamiltonian.num_qubits)
    if len(sizes) > 2:
        operator = pauli_mpo(hamiltonian, spend)
        for order in range(len(sizes) - 2, 0, -1):
            product = multiply(operator, total, min(cut / sizes[order], 1e-2), spend)
            total = add(identity, product.scaled(-step / order), min(cut / sizes[order - 1], 1e-2))
    return total


def _best_tilt(operator: Mpo, particles: int) -> float:
    """The tilt that gives the sector most weight. It stays small where little is to be gained."""
    weights = square_norms(operator, by_ones=True).clip(0)
    surplus = np.arange(len(weights)) - particles

    def log_total(tilt: float) -> float:
        return float(logsumexp(2 * tilt * surplus, b=weights)) + 0.02 * tilt**2

    return float(minimize_scalar(log_total, bounds=(-2, 2), method="bounded").x)


def _freely(operations: float) -> None:
    """For steps that cost less than the build which went before."""
