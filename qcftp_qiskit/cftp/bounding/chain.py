"""The classical problem, and what the cluster and single-bit chains that solve it share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Bits, Floats
from qcftp_qiskit.kernels import compiled

Counts = NDArray[np.int64]
SpanTest = Literal["graph", "basis", "dual"]


@dataclass(frozen=True, eq=False)
class ParityModel:
    """The energy −Σₐ Jₐ (−1)^(parity of term a's bits), on strings of ``num_bits`` bits.

    ``couplings`` holds the Jₐ, and ``rank`` is that of the terms as vectors over GF(2).
    """

    num_bits: int
    terms: tuple[tuple[int, ...], ...]
    couplings: NDArray[np.float64]
    rank: int

    @property
    def frustrated(self) -> bool:
        """Whether the all-zero string leaves a term unsatisfied."""
        return bool((self.couplings < 0).any())

    @cached_property
    def span_test(self) -> SpanTest:
        """The cheapest way to tell whether a term is a sum of others."""
        if max(map(len, self.terms)) <= 2:
            return "graph"
        return "dual" if len(self.terms) - self.rank < self.rank else "basis"

    @cached_property
    def sparse_rows(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Where each term starts and the last ends, and all the terms' bits in a row."""
        starts = np.cumsum([0, *map(len, self.terms)], dtype=np.int64)
        return starts, np.fromiter(chain.from_iterable(self.terms), np.int64, starts[-1])


def side_by_side(models: Sequence[ParityModel]) -> ParityModel:
    """Independent models as one, each on bits of its own."""
    if len(models) == 1:
        return models[0]
    terms: list[tuple[int, ...]] = []
    offset = 0
    for model in models:
        terms += [tuple(offset + bit for bit in term) for term in model.terms]
        offset += model.num_bits
    couplings = np.concatenate([model.couplings for model in models])
    return ParityModel(offset, tuple(terms), couplings, sum(model.rank for model in models))


@dataclass(frozen=True, eq=False)
class BoundsRun:
    """One run of the bounds towards time 0, from a start at which they enclose every state.

    Attributes:
        met: After how many sweeps they met, or 0 if they did not.
        work: The steps of the inner loops, weighted to be about a nanosecond each.
        state: Where the run ended. It stands for one state only if they met.
        bounds: At the start and after each sweep, the ones in the lower and in the upper bound.
    """

    met: int
    work: int
    state: NDArray[Any]
    bounds: Counts


class BoundingChain(Protocol):
    """A heat-bath chain at one temperature. ``key`` and ``sample`` fix all its random numbers."""

    @property
    def model_rounding(self) -> float:
        """A bound on the total variation that comes from rounding the chain's parameters."""

    @property
    def sweep_rounding(self) -> float:
        """A bound on the chance that rounding changes some decision of one sweep."""

    def run(self, key: int, sample: int, depth: int, *, until_met: bool = False) -> BoundsRun:
        """Start ``depth`` sweeps in the past."""

    def draw(self, key: int, first: int, count: int, depth: int) -> tuple[Bits, Counts]:
        """Exact samples from number ``first`` on, and the sweeps that each one's bounds took.

        The first try starts ``depth`` sweeps back, and each further one twice as far. The
        samples do not depend on ``depth``.
        """


def excess_energies(model: ParityModel, strings: Bits) -> tuple[Floats, Counts]:
    """Each row's energy above that of the all-zero string, and how many rows flip each term."""
    energies, flips = np.zeros(len(strings)), np.zeros(len(model.terms), np.int64)
    _add_up(*model.sparse_rows, model.couplings, strings, energies, flips)
    return energies, flips


@compiled
def _add_up(
    starts: Counts, bits: Counts, couplings: Floats, strings: Bits, energies: Floats, flips: Counts
) -> None:
    for row in range(len(strings)):
        total = 0.0
        for term in range(len(couplings)):
            odd = False
            for entry in range(starts[term], starts[term + 1]):
                odd ^= strings[row, bits[entry]]
            flips[term] += odd
            total += couplings[term] * odd
        energies[row] = 2 * total
