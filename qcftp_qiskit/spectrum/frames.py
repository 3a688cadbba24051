"""A commuting Pauli sum as a classical energy of Pauli frames.

Fix a joint eigenstate |ψ₀⟩ of the terms. A *frame* F is a Pauli string, held as 2n bits: bit q is
an X on qubit q, and bit n + q a Z. F|ψ₀⟩ is a joint eigenstate too, in which the terms that
anticommute with F have changed sign. So each term is a parity of some of the frame's bits.

The single-bit chain pins a bit down only if few terms hang on it. A frame's own bits are like that
on a lattice, but not after a Clifford circuit has scrambled it: there are then more bits than the
terms need, and each flips half of them. Any basis of the frames serves as well, so take one whose
*moves* flip few terms.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from qcftp_qiskit.aliases import Integers
from qcftp_qiskit.cftp.bounding.chain import ParityModel
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum
from qcftp_qiskit.spectrum.commuting import incidence

_MOST_SUMS_TIMES_TERMS = 2**20
_MOST_PAIRS = 10**6


@dataclass(frozen=True, eq=False)
class Block:
    """Terms that share no frame bit with the rest. Bit j of ``model`` is coordinate ``bits[j]``."""

    model: ParityModel
    bits: Integers


@dataclass(frozen=True, eq=False)
class FrameModel:
    """The energy of F|ψ₀⟩ as a function of F.

    Attributes:
        strings: The terms, without the constant and those of coefficient 0.
        eigenvalues: Each term's ±1 on |ψ₀⟩, which satisfies every block that is not frustrated.
        generators: Independent terms, lightest first, with their eigenvalues. Any state that has
            these eigenvalues can serve as |ψ₀⟩.
        parities: Every term as a parity of frame bits, each with its coupling.
        blocks: The same as independent problems, in some of a frame's 2n *coordinates*. The
            other coordinates flip no term.
        moves: A column of frame bits for each coordinate, or ``None`` where the two are the same.
    """

    num_qubits: int
    strings: tuple[PauliString, ...]
    eigenvalues: NDArray[np.int8]
    generators: tuple[tuple[PauliString, int], ...]
    parities: ParityModel
    blocks: tuple[Block, ...]
    moves: csr_array | None

    @property
    def reference_energy(self) -> float:
        """The energy of |ψ₀⟩, without the constant."""
        return -math.fsum(self.parities.couplings.tolist())

    def frames_at(self, coordinates: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The frame for each row of coordinates."""
        if self.moves is None:
            return coordinates
        # The sums overflow their bytes, which leaves their parity alone.
        return np.ascontiguousarray((self.moves @ coordinates.T).T & 1, dtype=np.bool_)


def frame_model(hamiltonian: PauliSum) -> FrameModel:
    """The terms must commute."""
    width = hamiltonian.num_qubits
    terms = {string: value for string, value in hamiltonian.terms.items() if string and value}
    strings, coefficients = tuple(terms), np.array(list(terms.values()), dtype=float)
    eigenvalues, independent = _reference_state(strings, coefficients, width)
    couplings = -coefficients * eigenvalues
    flippers = tuple(flipping_bits(string, width) for string in strings)
    parities = ParityModel(2 * width, flippers, couplings, len(independent))
    moves = _twin_moves(flippers)
    blocks = _blocks(parities, set(moves), set(independent))
    for index, block in enumerate(blocks):
        if block.model.frustrated and (found := with_lighter_moves(block.model)):
            lighter, flipped = found
            blocks[index] = Block(lighter, block.bits[: lighter.num_bits])
            for coordinate, bits in zip(block.bits.tolist(), flipped, strict=True):
                moves[coordinate] = block.bits[bits].tolist()
    return FrameModel(
        num_qubits=width,
        strings=strings,
        eigenvalues=eigenvalues,
        generators=tuple((strings[term], int(eigenvalues[term])) for term in independent),
        parities=parities,
        blocks=tuple(blocks),
        moves=incidence([moves.get(bit, [bit]) for bit in range(2 * width)], 2 * width).T.tocsr()
        if moves
        else None,
    )


def flipping_bits(string: PauliString, num_qubits: int) -> tuple[int, ...]:
    """The frame bits whose Paulis anticommute with ``string``."""
    by_x = [qubit for qubit, letter in string if letter != "X"]
    return (*by_x, *(num_qubits + qubit for qubit, letter in string if letter != "Z"))


def _reference_state(
    strings: Sequence[PauliString], coefficients: NDArray[np.float64], width: int
) -> tuple[NDArray[np.int8], list[int]]:
    """Satisfy each term that those before it leave open. Gives all eigenvalues, and those terms.

    An operator iᵏ XˣZᶻ is held as k and the integer with z above x. The basis holds products of
    signed terms, each of which fixes |ψ₀⟩, by their highest bit.
    """
    basis: dict[int, tuple[int, int]] = {}
    eigenvalues = np.ones(len(strings), np.int8)
    independent = []
    for term in sorted(range(len(strings)), key=lambda term: len(strings[term])):
        vector = power = 0
        for qubit, letter in strings[term]:
            vector |= (letter != "Z") << qubit | (letter != "X") << width + qubit
            power += letter == "Y"
        while found := basis.get(vector.bit_length()):
            row, row_power = found
            power += row_power + 2 * (vector >> width & row).bit_count()
            vector ^= row
        if vector:
            negative = bool(coefficients[term] > 0)
            basis[vector.bit_length()] = vector, (power + 2 * negative) % 4
            independent.append(term)
        else:
            negative = power % 4 == 2
        eigenvalues[term] = -1 if negative else 1
    return eigenvalues, independent


def _twin_moves(flippers: Sequence[tuple[int, ...]]) -> dict[int, list[int]]:
    """Where two bits flip the same terms, the later coordinate flips both bits, and so no term."""
    flipped: dict[int, list[int]] = {}
    for term, bits in enumerate(flippers):
        for bit in bits:
            flipped.setdefault(bit, []).append(term)
    firsts: dict[tuple[int, ...], int] = {}
    pairs = [(firsts.setdefault(tuple(flipped[bit]), bit), bit) for bit in sorted(flipped)]
    return {twin: [first, twin] for first, twin in pairs if first != twin}


def _blocks(parities: ParityModel, spare: set[int], independent: set[int]) -> list[Block]:
    if not parities.terms:
        return []
    starts, bits = parities.sparse_rows
    anchors = np.repeat(bits[starts[:-1]], np.diff(starts))
    links = coo_array((np.ones(len(bits), bool), (anchors, bits)), (parities.num_bits,) * 2)
    components = connected_components(links, directed=False)[1]
    members: dict[int, list[int]] = {}
    for term, component in enumerate(components[bits[starts[:-1]]].tolist()):
        members.setdefault(component, []).append(term)
    blocks = []
    for terms in members.values():
        used = sorted({bit for term in terms for bit in parities.terms[term]} - spare)
        place = {bit: index for index, bit in enumerate(used)}
        rows = tuple(
            tuple(place[bit] for bit in parities.terms[term] if bit in place) for term in terms
        )
        rank = len(independent.intersection(terms))
        model = ParityModel(len(used), rows, parities.couplings[terms], rank)
        blocks.append(Block(model, np.array(used, np.int64)))
    return blocks


class Move(NamedTuple):
    """Two sets as the digits of integers: the ``terms`` that flip when the old ``bits`` do."""

    terms: int
    bits: int

    def plus(self, other: "Move") -> "Move":
        return Move(self.terms ^ other.terms, self.bits ^ other.bits)


def with_lighter_moves(model: ParityModel) -> tuple[ParityModel, list[list[int]]] | None:
    """The model in new bits, and the old bits that each flips. ``None`` keeps the old ones.

    The moves beyond the new model's bits flip no term. With them the moves are a basis.
    """
    small = 2**model.rank * len(model.terms) <= _MOST_SUMS_TIMES_TERMS
    # One spare bit is a global flip, as an Ising model has.
    if not small and model.num_bits <= model.rank + 1:
        return None
    columns = [0] * model.num_bits
    for term, bits in enumerate(model.terms):
        for bit in bits:
            columns[bit] |= 1 << term
    own = [Move(terms, 1 << bit) for bit, terms in enumerate(columns)]
    active, idle = _echelon(own)
    if small:
        moves = _lightest_basis(active, model) + idle
    else:
        spare = {move.bits.bit_length() - 1 for move in idle}
        needed = [move for bit, move in enumerate(own) if bit not in spare]
        candidates = [_reduced(own, model)]
        candidates += [_reduced(each, model) + idle for each in (needed, active)]
        moves = min(candidates, key=lambda each: _crowding(each, model))
    moves.sort(key=lambda move: not move.terms)
    count = sum(bool(move.terms) for move in moves)
    lighter = ParityModel(count, _terms(moves, model), model.couplings, model.rank)
    return lighter, [list(_digits(move.bits)) for move in moves]


def _echelon(moves: list[Move]) -> tuple[list[Move], list[Move]]:
    """Moves that each flip their own independent term, and moves that flip none."""
    active: dict[int, Move] = {}
    idle, pivots = [], 0
    for move in moves:
        while common := move.terms & pivots:
            move = move.plus(active[common.bit_length() - 1])
        if move.terms:
            pivot = move.terms.bit_length() - 1
            active[pivot], pivots = move, pivots | 1 << pivot
        else:
            idle.append(move)
    for pivot in sorted(active):
        for lower in _digits(active[pivot].terms & pivots ^ 1 << pivot):
            active[pivot] = active[pivot].plus(active[lower])
    return list(active.values()), idle


def _lightest_basis(moves: list[Move], model: ParityModel) -> list[Move]:
    """Of all sums of the moves, greedily those whose terms have the least total coupling."""
    sums, flipped = [Move(0, 0)], np.zeros((1, len(model.terms)), bool)
    for move in moves:
        sums += [each.plus(move) for each in sums]
        row = np.isin(np.arange(len(model.terms)), list(_digits(move.terms)))
        flipped = np.vstack([flipped, flipped ^ row])
    # Whole numbers add up alike on every machine, so ties fall the same way.
    strengths = np.abs(model.couplings)
    weights = flipped @ np.ceil(strengths / strengths.max() * 2**32).astype(np.int64)
    chosen, spanned = [], {0}
    for index in np.argsort(weights, kind="stable").tolist():
        if index not in spanned:
            chosen.append(sums[index])
            spanned |= {index ^ other for other in spanned}
    return chosen


def _reduced(moves: list[Move], model: ParityModel) -> list[Move]:
    """Add one move to another that shares a term, for as long as that makes it lighter."""
    moves, terms = list(moves), _terms(moves, model)
    if sum(len(term) ** 2 for term in terms) > _MOST_PAIRS:
        return moves
    pairs = sorted({pair for term in terms for pair in permutations(term, 2)})
    improved = True
    while improved:
        improved = False
        for first, second in pairs:
            before = moves[first].terms
            if (before ^ moves[second].terms).bit_count() < before.bit_count():
                moves[first], improved = moves[first].plus(moves[second]), True
    return moves


def _crowding(moves: list[Move], model: ParityModel) -> int:
    """The pairs of bits that share a term: the ways in which an unknown bit can spread."""
    return sum(len(term) * (len(term) - 1) for term in _terms(moves, model))


def _terms(moves: list[Move], model: ParityModel) -> tuple[tuple[int, ...], ...]:
    terms: list[list[int]] = [[] for _ in model.terms]
    for bit, move in enumerate(moves):
        for term in _digits(move.terms):
            terms[term].append(bit)
    return tuple(map(tuple, terms))


def _digits(number: int) -> Iterator[int]:
    data = np.frombuffer(number.to_bytes(number.bit_length() // 8 + 1, "little"), np.uint8)
    return iter(np.flatnonzero(np.unpackbits(data, bitorder="little")).tolist())
