"""Random numbers that are a function of where they are used.

Going further into the past must meet the same numbers again, and a sample must not depend on
which thread drew it. The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), with
the counter (position in the sweep, sweep, sample).
"""

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.kernels import ZERO, compiled

Words = NDArray[np.uint64]

AT_TIME_ZERO = ZERO
"""The sweep whose numbers turn a chain's last state into bits. Sweep s runs from −s to 1 − s."""

_LOW, _HALF = np.uint64(0xFFFFFFFF), np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)


def stream_key(*path: int) -> int:
    """An independent key for each path of non-negative integers, such as a seed and a purpose."""
    sequence = np.random.SeedSequence(path[0], spawn_key=path[1:])
    return int(sequence.generate_state(1, np.uint64)[0] >> np.uint64(1))


@compiled
def word_buffer(count: int) -> Words:
    """Room for ``count`` words. They come two at a time."""
    return np.empty(count + count % 2, np.uint64)


@compiled
def fill(words: Words, key: int, sample: int, sweep: int) -> None:
    """The uniform 64-bit words of one sweep of one sample."""
    for pair in range(len(words) // 2):
        a, b = np.uint64(pair) & _LOW, np.uint64(sweep) & _LOW
        c, d = np.uint64(sample) & _LOW, np.uint64(sample) >> _HALF
        low_key, high_key = np.uint64(key) & _LOW, np.uint64(key) >> _HALF
        for _ in range(10):
            first, second = (a & _LOW) * _MULTIPLIERS[0], (c & _LOW) * _MULTIPLIERS[1]
            a, b = (second >> _HALF) ^ b ^ low_key, second
            c, d = (first >> _HALF) ^ d ^ high_key, first
            low_key, high_key = low_key + _KEY_STEPS[0], high_key + _KEY_STEPS[1]
        words[2 * pair] = (a & _LOW) | b << _HALF
        words[2 * pair + 1] = (c & _LOW) | d << _HALF


@compiled
def fill_bits(bits: NDArray[np.bool_], key: int, first: int) -> None:
    """A row of uniform bits for each sample from number ``first`` on."""
    words = word_buffer(bits.shape[1] // 64 + 1)
    for row in range(len(bits)):
        fill(words, key, first + row, AT_TIME_ZERO)
        for bit in range(bits.shape[1]):
            bits[row, bit] = words[bit >> 6] >> np.uint64(bit & 63) & np.uint64(1)
