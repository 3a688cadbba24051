"""The single-bit chain: a bounding chain for any terms, which meets when it is warm enough.

Each bit is 0, 1 or unknown, and all start unknown. A heat-bath step compares a logistic random
number with the bit's local field. The unknown neighbours leave that field within an interval,
and the bit is known if the number lies outside it. The bounds have met when no bit is unknown.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Bits
from qcftp_qiskit.cftp.bounding.chain import BoundsRun, Counts, ParityModel
from qcftp_qiskit.cftp.bounding.philox import fill, word_buffer
from qcftp_qiskit.kernels import FALSE, compiled

UNKNOWN = 2
States = NDArray[np.int8]

_STEP_WORK, _NEIGHBOUR_WORK = 25, 4


class _Neighbours(NamedTuple):
    starts: Counts
    """Where each bit's entries begin in the two arrays below."""
    terms: NDArray[np.uint32]
    fields: NDArray[np.float64]
    """2βJ."""
    sizes: NDArray[np.int32]
    """The number of bits in each term."""


class SingleBitChain:
    """A `BoundingChain` whose state holds 0, 1 or ``UNKNOWN`` for each bit."""

    def __init__(self, model: ParityModel, beta: float) -> None:
        starts, bits = model.sparse_rows
        sizes = np.diff(starts)
        terms = np.repeat(np.arange(len(sizes)), sizes)[np.argsort(bits, kind="stable")]
        degrees = np.bincount(bits, minlength=model.num_bits)
        fields = 2 * beta * model.couplings[terms]
        # On this grid every sum of a bit's fields is exact, so the bounds never miss a chain.
        strongest = np.bincount(np.sort(bits), np.abs(fields)).max()
        unit = math.ldexp(1, max(math.frexp(strongest)[1], -900) - 52)
        self._neighbours = _Neighbours(
            np.append(0, np.cumsum(degrees)),
            terms.astype(np.uint32),
            np.round(fields / unit) * unit,
            sizes.astype(np.int32),
        )
        self.steps_per_sweep = model.num_bits
        # Each βJ moves by at most half a unit, and the logistic distribution by at most 2⁻⁵¹.
        self.model_rounding = len(sizes) * unit / 2
        self.sweep_rounding = model.num_bits * 2.0**-51

    def run(self, key: int, sample: int, depth: int, *, until_met: bool = False) -> BoundsRun:
        state = np.empty(self.steps_per_sweep, np.int8)
        bounds = np.zeros((depth + 1, 2), np.int64)
        met = _run(self._neighbours, key, sample, depth, until_met, state, bounds)
        bounds = bounds[: met + 1] if until_met and met else bounds
        work = _STEP_WORK * len(state) + _NEIGHBOUR_WORK * len(self._neighbours.terms)
        return BoundsRun(met, work * (len(bounds) - 1), state, bounds)

    def draw(self, key: int, first: int, count: int, depth: int) -> tuple[Bits, Counts]:
        states, sweeps = np.empty((count, self.steps_per_sweep), np.int8), np.empty(count, np.int64)
        _draw(self._neighbours, key, first, depth, states, sweeps)
        return states.view(np.bool_), sweeps


@compiled
def _run(
    neighbours: _Neighbours,
    key: int,
    sample: int,
    depth: int,
    until_met: bool,
    state: States,
    bounds: Counts,
) -> int:
    starts, terms, fields, sizes = neighbours
    words = word_buffer(len(state))
    # For each term, twice the number of its unknown bits, and in the lowest digit the parity
    # of the known ones.
    tallies = np.empty(len(sizes), np.int32)
    for term in range(len(sizes)):
        tallies[term] = 2 * sizes[term]
    state.fill(UNKNOWN)
    bounds[0, 0], bounds[0, 1] = 0, len(state)
    met = 0
    for done in range(depth):
        fill(words, key, sample, depth - done)
        ones = unknown = 0
        for bit in range(len(state)):
            old = state[bit]
            field = doubt = 0.0
            for entry in range(np.uint64(starts[bit]), np.uint64(starts[bit + 1])):
                others = (tallies[terms[entry]] ^ (old & 1)) - (old & UNKNOWN)
                field += fields[entry] * ((others == 0) - (others == 1))
                doubt += abs(fields[entry]) * (others > 1)
            # The middle of one of 2⁵² equal cells, so that 1 − uniform is exact too.
            uniform = (np.int64(words[bit] >> np.uint64(12)) + 0.5) * 2.0**-52
            logistic = math.log(uniform / (1 - uniform))
            new = 0 if logistic < field - doubt else 1 if logistic >= field + doubt else UNKNOWN
            if new != old:
                state[bit] = new
                flip, change = (new ^ old) & 1, (new & UNKNOWN) - (old & UNKNOWN)
                for entry in range(np.uint64(starts[bit]), np.uint64(starts[bit + 1])):
                    tallies[terms[entry]] = (tallies[terms[entry]] ^ flip) + change
            ones += new & 1
            unknown += new >> 1
        bounds[done + 1, 0], bounds[done + 1, 1] = ones, ones + unknown
        if not met and not unknown:
            met = done + 1
            if until_met:
                break
    return met


@compiled
def _draw(
    neighbours: _Neighbours, key: int, first: int, start: int, states: States, sweeps: Counts
) -> None:
    for row in range(len(states)):
        depth, met = start, 0
        while not met:
            bounds = np.empty((depth + 1, 2), np.int64)
            met = _run(neighbours, key, first + row, depth, FALSE, states[row], bounds)
            depth *= 2
        sweeps[row] = met
