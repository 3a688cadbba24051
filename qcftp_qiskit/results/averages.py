"""Running means of Pauli strings and of their sums, from outcomes of any width."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString
from qcftp_qiskit.results.error_bars import RARE, mean_error, sign_means
from qcftp_qiskit.results.quantities import Estimate, affine

Parity = tuple[int, PauliString]
"""A setting, and a Pauli string whose value is the parity of its qubits' bits in that outcome."""

_BLOCK_ENTRIES = 2**21
_MOST_FLIPPED_TOGETHER = 8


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
