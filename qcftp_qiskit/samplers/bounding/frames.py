"""Exact samples of a frame model: a bounding chain for each part, joined into whole frames."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qcftp_qiskit.aliases import Bits, Floats
from qcftp_qiskit.cftp.bounding.chain import BoundingChain, Counts, excess_energies, side_by_side
from qcftp_qiskit.cftp.bounding.cluster import ClusterChain, spans_of
from qcftp_qiskit.cftp.bounding.philox import fill_bits, stream_key
from qcftp_qiskit.cftp.bounding.pilot import Pilot
from qcftp_qiskit.cftp.bounding.single_bit import SingleBitChain
from qcftp_qiskit.kernels import default_threads, in_order
from qcftp_qiskit.spectrum.frames import Block, FrameModel

_TERMS_OF_A_LARGE_BLOCK = 256
_WORK_FOR_A_TASK = 3 * 10**7
_QUBITS_IN_A_TASK = 2**19
_SAMPLES_IN_A_TASK = 1024
_FOR_SAMPLES, _FOR_THE_LADDER = range(2)

Stream = tuple[int, ...]
"""Names a sequence of independent samples."""


def sample_stream(seed: int, key: tuple[int, ...]) -> Stream:
    """For the temperature with that `temperature_key`."""
    return seed, _FOR_SAMPLES, *key


def ladder_stream(seed: int) -> Stream:
    return seed, _FOR_THE_LADDER


@dataclass(frozen=True, eq=False)
class Frames:
    """Consecutive samples.

    Attributes:
        bits: A frame in each row.
        excess: Each one's energy above that of |ψ₀⟩.
        flips: For each term, how many of the frames flip it.
        sweeps: How long each one's bounds took to meet.
    """

    bits: Bits
    excess: Floats
    flips: Counts
    sweeps: Counts


def work_of(pilots: Sequence[Pilot]) -> float:
    """The expected work of one frame."""
    return 1 + sum(pilot.work for pilot in pilots)


class FrameSampler:
    """A *part* is a large block, or all the small blocks that need the same kind of chain."""

    def __init__(self, model: FrameModel) -> None:
        self.model = model
        self.parts = _parts(model.blocks)
        self._spans = [
            None if part.model.frustrated else spans_of(part.model) for part in self.parts
        ]

    def chains(self, beta: float) -> list[BoundingChain]:
        return [
            SingleBitChain(part.model, beta)
            if spans is None
            else ClusterChain(part.model, beta, spans)
            for part, spans in zip(self.parts, self._spans, strict=True)
        ]

    def draw(
        self,
        beta: float,
        pilots: Sequence[Pilot],
        samples: int,
        stream: Stream,
        *,
        threads: int | None = None,
    ) -> Iterator[Frames]:
        """Frames in pieces whose size is a power of two, up to 1,024, but for the last.

        Sample k depends on ``beta``, ``stream`` and k, and on nothing else.
        """
        most = min(_WORK_FOR_A_TASK / work_of(pilots), _QUBITS_IN_A_TASK / self.model.num_qubits)
        size = 2 ** int(math.log2(min(max(most, 1), _SAMPLES_IN_A_TASK)))
        keys = [stream_key(*stream, index) for index in range(len(self.parts) + 1)]
        task = partial(self._draw, self.chains(beta), pilots, keys)
        ranges = (range(first, min(first + size, samples)) for first in range(0, samples, size))
        return in_order(task, ranges, 1 if samples <= size else threads or default_threads())

    def first_approach(self, beta: float, stream: Stream, depth: int) -> Counts:
        """The `BoundsRun.bounds` of sample 0, summed over the parts, from ``depth`` or earlier."""
        chains = self.chains(beta)
        while True:
            runs = [
                chain.run(stream_key(*stream, index), 0, depth)
                for index, chain in enumerate(chains)
            ]
            if all(run.met for run in runs):
                return sum((run.bounds for run in runs), np.zeros((depth + 1, 2), np.int64))
            depth *= 2

    def _draw(
        self,
        chains: Sequence[BoundingChain],
        pilots: Sequence[Pilot],
        keys: Sequence[int],
        samples: range,
    ) -> Frames:
        # The coordinates that no chain decides twirl each eigenspace, so they are drawn too.
        drawn = np.empty((len(samples), 2 * self.model.num_qubits), np.bool_)
        fill_bits(drawn, keys[-1], samples.start)
        sweeps = np.ones(len(samples), np.int64)
        for part, chain, pilot, key in zip(self.parts, chains, pilots, keys, strict=False):
            drawn[:, part.bits], taken = chain.draw(key, samples.start, len(samples), pilot.start)
            np.maximum(sweeps, taken, out=sweeps)
        frames = self.model.frames_at(drawn)
        return Frames(frames, *excess_energies(self.model.parities, frames), sweeps)


def _parts(blocks: Sequence[Block]) -> list[Block]:
    groups: dict[int | str, list[Block]] = {}
    for index, block in enumerate(blocks):
        kind = "single bit" if block.model.frustrated else block.model.span_test
        large = len(block.model.terms) >= _TERMS_OF_A_LARGE_BLOCK
        groups.setdefault(index if large else kind, []).append(block)
    return [
        Block(
            side_by_side([block.model for block in group]),
            np.concatenate([block.bits for block in group]),
        )
        for group in groups.values()
    ]
