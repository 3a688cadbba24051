"""Everything that the samples of one temperature estimate, whichever method drew them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum, name_of
from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.planning.measurement_bases import MeasurementBases
from qcftp_qiskit.results.curves import Curve
from qcftp_qiskit.results.error_bars import RARE, mean_error, sign_means
from qcftp_qiskit.results.histograms import EnergySamples, EnergyTally
from qcftp_qiskit.results.quantities import Estimate, affine
from qcftp_qiskit.results.thermodynamics import Estimates, entropy_from, reported

_ENERGY, _SQUARE, _FIRST_OBSERVABLE = range(3)
Parity = tuple[int, PauliString]
"""A setting, and a Pauli string whose value is the parity of its qubits' bits in that outcome."""

_BLOCK_ENTRIES = 2**21
_MOST_FLIPPED_TOGETHER = 8


class SampleEstimator:
    """Running sums, in memory that does not grow with the samples.

    The energy comes from `add_energies` if that was called, and otherwise from H's terms, which
    ``bases`` must then measure.
    """

    def __init__(
        self, hamiltonian: PauliSum, beta: float, certificate: Certificate, bases: MeasurementBases
    ) -> None:
        self._hamiltonian, self._beta, self._bases = hamiltonian, beta, bases
        self._certificate, self._distance = certificate, certificate.trace_distance_bound
        self._terms = hamiltonian.traceless().terms
        sums = [
            _located(bases.energy, bases.thermal),
            _located(bases.energy_squared, bases.thermal),
            *(_located(each, bases.final) for each in bases.observables.values()),
        ]
        terms = [(bases.thermal[string], string) for string in bases.terms]
        self._averages = PauliAverages(list(dict.fromkeys(chain(terms, *sums))), sums)
        self._energies = EnergyTally()
        self._flips, self._flip_count = np.zeros(len(self._terms), dtype=np.int64), 0

    def add_outcomes(self, outcomes: Sequence[NDArray[np.uint8]]) -> None:
        """``outcomes`` has the rows of a ``BitArray`` for each setting."""
        self._averages.add(outcomes)

    def add_energies(self, energies: Floats) -> None:
        """Each sample's exact energy, without the constant."""
        self._energies.add(energies)

    def add_term_flips(self, flips: NDArray[np.int64], samples: int) -> None:
        """For each term of H but the constant, in how many of the ``samples`` it was −1."""
        self._flips += flips
        self._flip_count += samples

    def fields(self, log_partition: tuple[float, float] | None = None) -> dict[str, Any]:
        """A result's estimates, given ln Z of the traceless part and its standard error."""
        log_z = None
        if log_partition is not None:
            log_z = affine(Estimate(*log_partition, self._certificate.log_partition_bound), 1)
        constant, samples = self._hamiltonian.constant, self._energy_samples(log_z)
        curve = Curve(samples, constant) if samples and self._distance is not None else None
        found = reported(self.traceless(log_z), self._beta, constant)
        return self.expectations() | found | {"_curve": curve}

    def concluded(self, certificate: Certificate, known: Estimates) -> dict[str, Any]:
        """`fields` under a revised certificate, with ``known`` figures of the traceless part.

        Those come from no shot, so they keep their errors under noise.
        """
        self._certificate, self._distance = certificate, certificate.trace_distance_bound
        found = self.traceless(known.get("log_partition")) | known
        return self.expectations() | reported(found, self._beta, self._hamiltonian.constant)

    def expectations(self) -> dict[str, dict[str, Estimate]]:
        """A result's ``observables`` and ``terms``."""
        bases, size = self._bases, self._hamiltonian.num_qubits
        measured = self._averages.strings(self._distance)
        terms = {string: measured[bases.thermal[string], string] for string in bases.terms}
        if self._flip_count:
            means = sign_means(self._flips, self._flip_count, self._distance)
            terms = dict(zip(self._terms, means, strict=True)) | terms
        return {
            "observables": {
                name: self._averages.sum(row, self._distance)
                for row, name in enumerate(bases.observables, _FIRST_OBSERVABLE)
            },
            "terms": {name_of(string, size): each for string, each in terms.items()},
        }

    def traceless(self, log_z: Estimate | None) -> Estimates:
        """The thermodynamics of H without its constant, given an independent ln Z."""
        if samples := self._energy_samples(log_z):
            found = samples.estimates()
            if self._distance is None:
                return {name: Estimate(each.mean, each.stderr) for name, each in found.items()}
            return found
        assert self._bases.energy is not None
        found = {"energy": self._averages.sum(_ENERGY, self._distance)}
        if self._bases.energy_squared and self._averages.count > 1:
            variance = self._averages.variance(_SQUARE, self._distance)
            found["heat_capacity"] = affine(variance, self._beta**2)
        if log_z:
            found["log_partition"] = log_z
            found["entropy"] = entropy_from(log_z, found["energy"], self._beta)
        return found

    def _energy_samples(self, log_z: Estimate | None) -> EnergySamples | None:
        histogram = self._energies.histogram
        if not histogram.counts.size:
            return None
        by_qubit: dict[int, float] = defaultdict(float)
        for string, value in self._hamiltonian.terms.items():
            for qubit, _ in string:
                by_qubit[qubit] += abs(value)
        norm, step = (
            sum(map(abs, self._terms.values()), 0.0),
            2 * max(by_qubit.values(), default=0.0),
        )
        return EnergySamples(histogram, self._beta, norm, step, self._distance or 0.0, log_z)


def _located(operator: PauliSum | None, settings: dict[PauliString, int]) -> dict[Parity, float]:
    terms = operator.terms if operator else {}
    return {(settings[string], string): value for string, value in terms.items()}


class PauliAverages:
    """Means of distinct ``parities``, and of ``sums`` of them.

    A sample's settings share its label, so they are correlated. Each sum is therefore taken within
    the sample first, and those values are independent.
    """

    def __init__(self, parities: Sequence[Parity], sums: Sequence[Mapping[Parity, float]]) -> None:
        self._rows = {parity: row for row, parity in enumerate(parities)}
        columns: dict[tuple[int, int], int] = {}
        members = [
            {columns.setdefault((setting, bit), len(columns)): 1 for bit, _ in string}
            for setting, string in parities
        ]
        self._settings, self._bits = np.array(list(columns), dtype=np.intp).reshape(-1, 2).T
        self._incidence = _sparse(members, len(columns)).astype(np.uint8)
        rows = [{self._rows[key]: c for key, c in each.items() if key[1]} for each in sums]
        self._coefficients = _sparse(rows, len(parities))
        self._constants = [sum(c for key, c in each.items() if not key[1]) for each in sums]
        self.norms: Floats = abs(self._coefficients).sum(axis=1)
        """The sum of the sizes of each sum's coefficients, the constant aside."""

        self.count = 0
        self._flips = np.zeros(len(parities), dtype=np.int64)
        self._offsets, self._totals, self._squares = np.zeros((3, len(sums)))
        self._products = np.zeros(len(sums))

    def add(self, outcomes: Sequence[NDArray[np.uint8]]) -> None:
        """``outcomes`` has the rows of a ``BitArray`` for each setting."""
        block = max(1, _BLOCK_ENTRIES // max(1, *self._incidence.shape))
        for start in range(0, len(outcomes[0]), block):
            self._add_block([rows[start : start + block] for rows in outcomes])

    def _add_block(self, outcomes: Sequence[NDArray[np.uint8]]) -> None:
        bits = np.empty((len(self._bits), len(outcomes[0])), dtype=np.uint8)
        for setting, rows in enumerate(outcomes):
            wanted = self._bits[self._settings == setting]
            shifts = (wanted % 8).astype(np.uint8)[:, None]
            bits[self._settings == setting] = rows.T[-1 - wanted // 8] >> shifts & 1
        # A byte that overflows keeps its parity.
        flipped = self._incidence @ bits & 1
        self._flips += flipped.sum(axis=1, dtype=np.int64)
        values = self._coefficients @ (1 - 2 * flipped.view(np.int8))
        if self.count == 0:
            self._offsets = values[:, 0].copy()
        values -= self._offsets[:, None]
        self.count += values.shape[1]
        self._totals += values.sum(axis=1)
        self._squares += (values**2).sum(axis=1)
        self._products += (values * values[:1]).sum(axis=1)

    def strings(self, distance: float | None) -> dict[Parity, Estimate]:
        """Each parity's mean, for samples of a state within the trace ``distance``."""
        means = sign_means(self._flips, self.count, distance)
        identity = Estimate(1.0, 0.0, None if distance is None else 0.0)
        return {key: means[row] if key[1] else identity for key, row in self._rows.items()}

    def sum(self, index: int, distance: float | None) -> Estimate:
        error = mean_error(self._scatter(index), self.count, self._step(index))
        # The last part is the rounding of the sum itself.
        bias = None if distance is None else (2 * distance + 1e-14) * self.norms[index]
        return affine(Estimate(self._mean(index), float(error), bias), 1, self._constants[index])

    def variance(self, square: int, distance: float | None) -> Estimate:
        """The quantum variance of sum 0, which has no constant, if sum ``square`` is its square."""
        mean, count = self._mean(0), self.count
        shared = self._products[square] - self._totals[square] * self._totals[0] / count
        scatter = self._scatter(square) - 4 * mean * shared + 4 * mean**2 * self._scatter(0)
        # The squared mean is too large by the mean's own variance.
        excess = self._scatter(0) / (count * (count - 1))
        value = self._constants[square] + self._mean(square) - mean**2 + excess
        error = mean_error(scatter, count, self._step(0) ** 2)
        bias = None if distance is None else (distance + 1e-14) * (2 * self.norms[0]) ** 2
        return affine(Estimate(value, float(error), bias), 1)

    def _mean(self, index: int) -> float:
        return float(self._offsets[index] + self._totals[index] / self.count)

    def _scatter(self, index: int) -> float:
        return float(self._squares[index] - self._totals[index] ** 2 / self.count)

    def _step(self, index: int) -> float:
        """How far a rare event moves a sum: one bit flips, or a few strings that seldom do."""
        sizes = abs(self._coefficients[[index]]).toarray()[0]
        one_bit = (sizes @ self._incidence).max(initial=0)
        frozen = np.minimum(self._flips, self.count - self._flips) < RARE
        together = np.sort(sizes[frozen])[-_MOST_FLIPPED_TOGETHER:].sum()
        return float(min(2 * max(one_bit, together), self.norms[index] + abs(self._mean(index))))


def _sparse(rows: Sequence[Mapping[int, float]], width: int) -> csr_array:
    values = np.array([value for row in rows for value in row.values()], dtype=float)
    columns = np.array([column for row in rows for column in row], dtype=np.int32)
    ends = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    return csr_array((values, columns, ends), shape=(len(rows), width))
