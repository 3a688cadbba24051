"""What the cluster chain and the single-bit chain have in common."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Bits

Counts = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Passage:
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
    def steps_per_sweep(self) -> int: ...

    @property
    def model_rounding(self) -> float:
        """A bound on the total variation that comes from rounding the chain's parameters."""

    @property
    def sweep_rounding(self) -> float:
        """A bound on the chance that rounding changes some decision of one sweep."""

    def run(self, key: int, sample: int, depth: int, *, until_met: bool = False) -> Passage:
        """Start ``depth`` sweeps in the past."""

    def bits_of(self, state: NDArray[Any], key: int, sample: int) -> Bits:
        """The bit string that a state at time 0 gives."""

    def draw(self, key: int, first: int, count: int, depth: int) -> tuple[Bits, Counts]:
        """Exact samples from number ``first`` on, and the sweeps that each one's bounds took.

        The first try starts ``depth`` sweeps back, and each further one twice as far. The
        samples do not depend on ``depth``.
        """
