"""Slow, obvious twins of the compiled chains. They use the same random numbers."""

import math
from collections.abc import Iterable

from qcftp_qiskit.cftp.bounding.chain import ParityModel

_LOW = 0xFFFFFFFF


def philox(counter: tuple[int, int, int, int], key: tuple[int, int]) -> tuple[int, int, int, int]:
    (a, b, c, d), (low_key, high_key) = counter, key
    for _ in range(10):
        first, second = 0xD2511F53 * a, 0xCD9E8D57 * c
        a, b, c, d = second >> 32 ^ b ^ low_key, second & _LOW, first >> 32 ^ d ^ high_key, first
        d &= _LOW
        low_key, high_key = low_key + 0x9E3779B9 & _LOW, high_key + 0xBB67AE85 & _LOW
    return a, b, c, d


def uniform(key: int, sample: int, sweep: int, position: int) -> float:
    pair, second = divmod(position, 2)
    halves = philox((pair, sweep, sample & _LOW, sample >> 32), (key & _LOW, key >> 32))
    return (halves[2 * second] | halves[2 * second + 1] << 32) / 2**64


def rank(terms: Iterable[Iterable[int]]) -> int:
    vectors, found = [set(term) for term in terms], 0
    while vectors:
        if vector := vectors.pop():
            pivot, found = min(vector), found + 1
            vectors = [other ^ vector if pivot in other else other for other in vectors]
    return found


def cluster_chain(
    model: ParityModel, beta: float, key: int, sample: int, depth: int, start: Iterable[int]
) -> set[int]:
    """The terms frozen at time 0, if those of ``start`` were frozen ``depth`` sweeps before."""
    frozen = set(start)
    for sweep in range(depth, 0, -1):
        for term, coupling in enumerate(model.couplings):
            frozen.discard(term)
            others = [model.terms[other] for other in frozen]
            spanned = rank([*others, model.terms[term]]) == rank(others)
            chance = 1 - math.exp(-2 * beta * coupling)
            if uniform(key, sample, sweep, term) < (chance if spanned else chance / (2 - chance)):
                frozen.add(term)
    return frozen


def single_bit_chain(
    model: ParityModel, beta: float, key: int, sample: int, depth: int, start: Iterable[int | None]
) -> list[int | None]:
    """The bits at time 0, where ``None`` is unknown. From known bits it is the plain heat bath."""
    bits = list(start)
    for sweep in range(depth, 0, -1):
        for bit in range(model.num_bits):
            field = doubt = 0.0
            for term, coupling in zip(model.terms, model.couplings, strict=True):
                others = [bits[other] for other in term if other != bit]
                if bit in term and None in others:
                    doubt += abs(coupling)
                elif bit in term:
                    field += coupling * (-1) ** others.count(1)
            least, most = ((1 + math.tanh(beta * (field + side))) / 2 for side in (-doubt, doubt))
            drawn = uniform(key, sample, sweep, bit)
            bits[bit] = 0 if drawn < least else 1 if drawn >= most else None
    return bits
