"""Means of Pauli sums, corrected for readout error.

A *reader* is one copy of one circuit. If its qubit holds the sign z, the sign read has the mean
a·z + b, where b is not 0 if the two errors differ. So (read − b)/a has the mean z, and a product
of such factors has the mean of the true parity, as long as qubits err independently. Each sample
is corrected for the reader that measured it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcftp_qiskit.aliases import Bits, Floats, Integers
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum
from qcftp_qiskit.results.quantities import Estimate

_LEAST_CONTRAST = 0.2
"""Below this a, the correction's own error is no longer small beside it."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """One circuit's calibration: a row of bits ``prepared`` and ``read`` for each shot."""

    prepared: Bits
    read: Bits
    copies: Integers
    counts: Floats
    """At [bit prepared, copy, qubit], the number of shots."""
    means: Floats
    """There, the mean sign read."""

    @classmethod
    def of(cls, prepared: Bits, read: Bits, copies: Integers) -> "Calibration":
        counts, ones = np.zeros((2, 2, copies.max() + 1, read.shape[1]))
        for copy in np.unique(copies):
            own = copies == copy
            for bit in (0, 1):
                counts[bit, copy] = (prepared[own] == bit).sum(axis=0)
                ones[bit, copy] = ((prepared[own] == bit) & read[own]).sum(axis=0)
        return cls(prepared, read, copies, counts, 1 - 2 * ones / counts.clip(1))

    def variance(self, gradient: Floats) -> float:
        """Of a quantity with this gradient in ``means``.

        Each shot's pull on it is summed over the qubits first, in case they err together.
        """
        pulls = np.zeros(len(self.copies))
        weights = gradient / self.counts.clip(1)
        for qubit in np.flatnonzero(gradient.any(axis=(0, 1))):
            places = self.prepared[:, qubit].astype(int), self.copies, qubit
            pulls += weights[places] * (1 - 2.0 * self.read[:, qubit] - self.means[places])
        # One imagined error keeps a qubit that was never seen to err from counting as perfect.
        unseen = 2 * gradient.sum(axis=1) / self.counts.sum(axis=1).clip(1)
        return float(pulls @ pulls + (unseen**2).sum())


@dataclass(frozen=True, eq=False)
class Readings:
    """One basis's outcomes for some samples, with the calibration and the copy behind each."""

    bits: Bits
    calibrations: Integers
    copies: Integers


class CorrectedMean:
    """The running mean of one Pauli sum. ``places`` gives the basis that measures each string."""

    def __init__(self, quantity: PauliSum, places: dict[PauliString, int]) -> None:
        self._constant = quantity.constant
        self._terms = [
            (places[string], np.array([qubit for qubit, _ in string]), coefficient)
            for string, coefficient in quantity.terms.items()
            if string and coefficient
        ]
        self._count, self._sum, self._squares = 0, 0.0, 0.0
        self._gradients: dict[int, Floats] = {}
        self.correctable = True
        """False once a sample has needed a qubit that reads little better than a coin."""

    def add(self, readings: Sequence[Readings], calibrations: Sequence[Calibration]) -> None:
        values = np.zeros(len(readings[0].bits))
        for place, qubits, coefficient in self._terms:
            own = readings[place]
            for number in np.unique(own.calibrations).tolist():
                rows = np.flatnonzero(own.calibrations == number)
                signs = 1 - 2.0 * own.bits[rows[:, None], qubits]
                values[rows] += self._term(
                    coefficient,
                    signs,
                    (own.copies[rows, None], qubits),
                    number,
                    calibrations[number],
                )
        self._count += len(values)
        self._sum += values.sum()
        self._squares += float(values @ values)

    def estimate(self, calibrations: Sequence[Calibration] | None) -> Estimate:
        """Its error includes that of the ``calibrations``, unless they are known to be exact."""
        mean = self._sum / self._count
        spread = max(self._squares / self._count - mean**2, 0.0)
        variance = spread / (self._count - 1) if self._count > 1 else math.nan
        for number, gradient in self._gradients.items():
            variance += calibrations[number].variance(gradient / self._count) if calibrations else 0
        return Estimate(float(self._constant + mean), math.sqrt(variance))

    def _term(
        self,
        coefficient: float,
        signs: Floats,
        where: tuple[Integers, Integers],
        number: int,
        calibration: Calibration,
    ) -> Floats:
        """One term's corrected value in each sample. Its gradient is added to the rest."""
        if where[0].max() >= calibration.means.shape[1]:
            self.correctable = False
            return np.zeros(len(signs))
        given_zero, given_one = (means[where] for means in calibration.means)
        contrast, offset = (given_zero - given_one) / 2, (given_zero + given_one) / 2
        if contrast.min() < _LEAST_CONTRAST or not calibration.counts.min(axis=0)[where].all():
            self.correctable = False
            return np.zeros(len(signs))
        factors = (signs - offset) / contrast
        # A factor is at least 1 − |b| in size, which the least contrast keeps from 0.
        values = coefficient * factors.prod(axis=1)
        by_contrast = -values[:, None] / contrast
        by_offset = by_contrast / factors
        gradient = self._gradients.setdefault(number, np.zeros_like(calibration.means))
        np.add.at(gradient[0], where, (by_offset + by_contrast) / 2)
        np.add.at(gradient[1], where, (by_offset - by_contrast) / 2)
        return values
