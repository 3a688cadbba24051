"""M = e^(−βH/2) with its error: from eigenvectors on a few qubits, else as a matrix product."""

import logging
import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import connected_components

from qcftp_qiskit.aliases import Document, Floats, Integers
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.results.quantities import Estimate
from qcftp_qiskit.results.thermodynamics import Estimates, drift_bounds
from qcftp_qiskit.samplers.metts.line import Line
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF, eigenvalue_error
from qcftp_qiskit.spectrum.sectors import dimension, sector_matrix, sector_states
from qcftp_qiskit.tensors.exponential import Moments, distance, moments, squarings
from qcftp_qiskit.tensors.mpo import Mpo, Tensor, square_norm
from qcftp_qiskit.tensors.typical_states import DenseStates, MpoStates, TypicalStates

_LARGEST_DENSE = 4**12
"""Labels times amplitudes: 12 qubits, or a few more in a small sector."""
_TIGHTER, _MARGIN = 4, 3
"""The second build is so much tighter, and the error is taken as so many times their distance."""
_FIRST_ACCURACY = 1 / 20
"""Of the tolerance."""
_MOST_BUILDS = 6
_CHEAP_BOND = 20
_CHEAP_SHARE, _COSTLY_SHARE = 0.06, 0.35
"""Of the tolerance. What the operator leaves goes to the circuits, which it makes shorter."""
_LEAST_SECTOR_WEIGHT = 1e-3
_SECONDS_BETWEEN_REPORTS = 10


class TooEntangledError(Exception):
    """The operator at ``beta`` outgrew the work allowed, after it had ``reached`` a smaller β."""

    def __init__(self, beta: float, reached: float) -> None:
        self.beta, self.reached = beta, reached

    def hotter(self, tolerance: float) -> float:
        """A β to try next."""
        return self.reached or self.beta / 8


@dataclass(frozen=True, eq=False)
class Operator:
    """At one temperature.

    Attributes:
        error: The distance from the true M, both at unit Frobenius norm. Estimated for an ``mpo``.
        thermodynamics: What follows from M alone, for H without its constant.
    """

    beta: float
    error: float
    thermodynamics: Estimates
    mpo: Mpo | None = None

    def to_dict(self) -> Document:
        """The tensors are kept, as another machine might cut them differently."""
        found = {name: each.to_dict() for name, each in self.thermodynamics.items()}
        mpo = self.mpo and {
            "bonds": [len(each) for each in self.mpo.tensors],
            "entries": np.concatenate([each.ravel() for each in self.mpo.tensors]),
            "log_norm": self.mpo.log_norm,
        }
        return {"beta": self.beta, "error": self.error, "thermodynamics": found, "mpo": mpo}

    @classmethod
    def from_dict(cls, stored: Document) -> "Operator":
        found = {name: Estimate.from_dict(each) for name, each in stored["thermodynamics"].items()}
        if mpo := stored["mpo"]:
            shapes = [(left, 2, 2, right) for left, right in pairwise([*mpo["bonds"], 1])]
            parts = np.split(mpo["entries"], np.cumsum(list(map(math.prod, shapes)))[:-1])
            mpo = Mpo(tuple(map(np.reshape, parts, shapes)), mpo["log_norm"])
        return cls(stored["beta"], stored["error"], found, mpo)


class Builder(ABC):
    """Makes the operators of one `Line`, and gives their typical states."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.operations = 0.0
        """Of the matrix product operators built so far."""

    @abstractmethod
    def draft(self, beta: float, tolerance: float) -> Operator:
        """Good enough to choose a line by. Its error may be unknown."""

    @abstractmethod
    def finish(self, draft: Operator, tolerance: float, *, heat_capacity: bool) -> Operator:
        """With its error and thermodynamics. The heat capacity may be left out unless asked for."""

    @abstractmethod
    def states(self, operator: Operator, basis: str) -> TypicalStates: ...


def is_dense(problem: Problem) -> bool:
    size = problem.num_qubits
    return size <= 24 and dimension(size, problem.particles) * 2**size <= _LARGEST_DENSE


def builder_for(line: Line, effort: float = 1.0) -> Builder:
    return DenseBuilder(line) if is_dense(line.problem) else MpoBuilder(line, effort)


class DenseBuilder(Builder):
    def draft(self, beta: float, tolerance: float) -> Operator:
        energies, hamiltonian = self._eigensystem[1], self.line.hamiltonian
        norm = math.fsum(map(abs, hamiltonian.terms.values()))
        drift = eigenvalue_error(len(energies), self.line.num_terms, norm) + self.line.rounding
        rounding = 64 * len(energies) * ROUNDOFF
        weights = self._factors(beta) ** 2
        chances, gaps = weights / weights.sum(), energies - energies[0]
        log_sum, excess = math.log(weights.sum()), float(chances @ gaps)
        variance = float(chances @ (gaps - excess) ** 2)
        moved = drift_bounds(beta, drift, math.sqrt(variance))
        found = {
            "log_partition": (log_sum - beta * energies[0], moved["log_partition"]),
            "entropy": (log_sum + beta * excess, moved["entropy"]),
            "heat_capacity": (beta**2 * variance, beta**2 * moved["variance"]),
        }
        estimates = {
            name: Estimate(float(value), 0.0, float(error + rounding * (1 + abs(value))))
            for name, (value, error) in found.items()
        }
        return Operator(beta, 2 * math.expm1(min(beta * drift / 2, 1)) + rounding, estimates)

    def finish(self, draft: Operator, tolerance: float, *, heat_capacity: bool) -> Operator:
        return draft

    def states(self, operator: Operator, basis: str) -> TypicalStates:
        strings, _, vectors = self._eigensystem
        size = self.line.problem.num_qubits
        return DenseStates(size, strings, vectors, self._factors(operator.beta), basis)

    def _factors(self, beta: float) -> Floats:
        energies = self._eigensystem[1]
        factors: Floats = np.exp(-beta / 2 * (energies - energies[0]))
        return factors

    @cached_property
    def _eigensystem(self) -> tuple[Integers, Floats, Tensor]:
        hamiltonian, particles = self.line.hamiltonian, self.line.problem.particles
        size = hamiltonian.num_qubits
        # Qiskit has qubit 0 as the lowest bit, where site 0 is the highest.
        mirrored = {
            tuple((size - 1 - site, letter) for site, letter in reversed(string)): value
            for string, value in hamiltonian.terms.items()
        }
        matrix = sector_matrix(PauliSum(size, mirrored).to_operator(), particles)
        matrix = matrix.real if self.line.real else matrix
        # A conserved number splits H into blocks, which are far quicker one by one.
        count, blocks = connected_components(matrix != 0, directed=False)
        energies, vectors = np.empty(len(blocks)), np.zeros(matrix.shape, matrix.dtype)
        for members in (np.flatnonzero(blocks == block) for block in range(count)):
            inside = np.ix_(members, members)
            energies[members], vectors[inside] = np.linalg.eigh(matrix[inside].toarray())
        rising = np.argsort(energies, kind="stable")
        return sector_states(size, particles), energies[rising], vectors[:, rising]


class MpoBuilder(Builder):
    def __init__(self, line: Line, effort: float) -> None:
        super().__init__(line)
        self._effort, self._particles = effort, line.problem.particles

    def draft(self, beta: float, tolerance: float) -> Operator:
        return Operator(beta, 0.0, {}, self._build(beta, _FIRST_ACCURACY * tolerance, self._effort))

    def finish(self, draft: Operator, tolerance: float, *, heat_capacity: bool) -> Operator:
        """Build ever tighter, until the last but one is near enough to the last."""
        assert draft.mpo is not None
        beta, accuracy, tighter = draft.beta, _FIRST_ACCURACY * tolerance, draft.mpo
        for _ in range(_MOST_BUILDS):
            mpo, accuracy = tighter, accuracy / _TIGHTER
            tighter = self._build(beta, accuracy, 20 * self._effort)
            # Two builds that cut the same weights agree, so the tighter one's own aim counts too.
            error = _MARGIN * distance(mpo, tighter, self._particles) + accuracy
            error += beta * self.line.rounding
            share = _CHEAP_SHARE if tighter.bond <= _CHEAP_BOND else _COSTLY_SHARE
            if error <= share * tolerance:
                break
        variance = heat_capacity or self.line.num_terms <= 10 * len(self.line.order)
        rough, fine = (
            moments(each, self.line.hamiltonian, self._particles, variance=variance)
            for each in (mpo, tighter)
        )
        return Operator(beta, error, self._thermodynamics(beta, rough, fine, error), mpo)

    def states(self, operator: Operator, basis: str) -> TypicalStates:
        assert operator.mpo is not None
        return MpoStates(operator.mpo, basis, self._particles)

    def _build(self, beta: float, accuracy: float, effort: float) -> Mpo:
        work = _Work(beta, accuracy, effort, len(self.line.order))
        for reached, operator in squarings(
            self.line.hamiltonian, beta, accuracy, self._particles, work.spend
        ):
            if self._particles and square_norm(operator, self._particles) < _LEAST_SECTOR_WEIGHT:
                raise TooEntangledError(beta, work.reached)
            work.reached, work.bond = reached, operator.bond
        self.operations += work.spent
        return operator

    def _thermodynamics(
        self, beta: float, rough: Moments, fine: Moments, error: float
    ) -> Estimates:
        """The tighter build's values. To the two builds' difference, which may vanish by accident,
        each error adds what a change of M by ``error`` typically does."""

        def values(found: Moments) -> dict[str, float]:
            entropy = found.log_partition + beta * found.energy
            capacity = {} if found.variance is None else {"heat_capacity": beta**2 * found.variance}
            return {"log_partition": found.log_partition, "entropy": entropy, **capacity}

        variance = fine.variance
        if variance is None:
            variance = math.hypot(*self.line.hamiltonian.terms.values()) ** 2
        spread = 1 + beta * math.sqrt(variance)
        typical = {"log_partition": spread, "entropy": spread, "heat_capacity": spread**2}
        return {
            name: Estimate(
                value, 0.0, _MARGIN * abs(value - values(rough)[name]) + 2 * error * typical[name]
            )
            for name, value in values(fine).items()
        }


@dataclass
class _Work:
    """Limits a build by its arithmetic and not by the clock, so that every machine decides alike.

    At an ``effort`` of 1, a squaring may take about 20 s of one core and 0.5 GB.
    """

    beta: float
    accuracy: float
    effort: float
    num_sites: int
    reached: float = 0.0
    bond: int = 1
    spent: float = 0.0
    reported: float = field(default_factory=time.monotonic)

    def spend(self, operations: float) -> None:
        for_a_squaring = 1e12 * self.effort
        self.spent += operations
        if operations * max(self.num_sites, 16) > for_a_squaring or self.spent > 2 * for_a_squaring:
            raise TooEntangledError(self.beta, self.reached)
        if time.monotonic() > self.reported + _SECONDS_BETWEEN_REPORTS:
            self.reported = time.monotonic()
            logging.getLogger("qcftp_qiskit").warning(
                "Building e^(−βH/2) to %.1g: at β = %.3g of %.3g, with a bond of %d.",
                *(self.accuracy, self.reached, self.beta, self.bond),
            )
