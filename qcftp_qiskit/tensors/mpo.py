"""Matrix product operators: from Pauli sums, and their sums, products and traces."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs

from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum

Tensor = NDArray[Any]
Spend = Callable[[float], None]
"""Is told how many operations a step will take, before it is taken. It may raise to stop it."""

# iY stands for Y, so that a real Hamiltonian has real tensors.
_LETTERS = "IXYZ"
_MATRICES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, 1], [-1, 0]], [[1, 0], [0, -1.0]]])
_SMALLEST_CUT = 1e-15
_SMALLEST_CUT_FROM_SQUARES = 1e-7
"""The eigenvalues of AA† come quicker than the singular values of A, but lose half the digits."""
_ZIP_UP_MARGIN = 2


@dataclass(frozen=True, eq=False)
class Mpo:
    """e^``log_norm`` times a product of tensors, each indexed [left bond, row, column, right bond].

    The tensors are right-canonical, so their product has the Frobenius norm 1.
    """

    tensors: tuple[Tensor, ...]
    log_norm: float

    @classmethod
    def identity(cls, size: int) -> "Mpo":
        return cls((np.eye(2).reshape(1, 2, 2, 1) / math.sqrt(2),) * size, size * math.log(2) / 2)

    @classmethod
    def projector(cls, size: int, ones: int) -> "Mpo":
        """On the strings with so many ones. A bond counts the rarer bit up to there."""
        rare, count = (1, ones) if 2 * ones <= size else (0, size - ones)
        tensor = np.zeros((count + 1, 2, 2, count + 1))
        tensor[:, 1 - rare, 1 - rare], tensor[:, rare, rare] = (
            np.eye(count + 1),
            np.eye(count + 1, k=1),
        )
        tensors = [tensor[:1], *[tensor] * (size - 1)]
        return cls.of([*tensors[:-1], tensors[-1][..., -1:]])

    @classmethod
    def of(cls, tensors: Sequence[Tensor], log_scale: float = 0.0, cut: float = 0.0) -> "Mpo":
        """From tensors in any gauge. Each bond loses at most the share ``cut`` of the norm."""
        isometries, carried = [], np.ones((1, 1))
        for tensor in tensors:
            block = carried @ tensor.reshape(len(tensor), -1)
            isometry, carried = np.linalg.qr(block.reshape(-1, tensor.shape[-1]))
            isometries.append(isometry.reshape(len(block), 2, 2, -1))
            carried, log_size = _normalised(carried)
            log_scale += log_size
        return _truncated(isometries, carried, log_scale, cut)

    @property
    def bond(self) -> int:
        return max(map(len, self.tensors))

    def scaled(self, factor: float) -> "Mpo":
        first = self.tensors[0] * math.copysign(1, factor)
        return Mpo((first, *self.tensors[1:]), self.log_norm + math.log(abs(factor)))

    def tilted(self, log_weight: float, ones: int) -> "Mpo":
        """Each column times e^(``log_weight``·(N − ``ones``)), where N counts its ones."""
        weights = np.exp(np.array([[-0.5], [0.5]]) * log_weight)
        shift = (len(self.tensors) / 2 - ones) * log_weight
        return Mpo.of([tensor * weights for tensor in self.tensors], self.log_norm + shift)


def pauli_mpo(operator: PauliSum, spend: Spend) -> Mpo:
    """With qubit k on site k.

    Across a bond, index 0 means that a term has not begun and index 1 that it has ended. The others
    span the left halves of the terms that cross it, as few as their right halves can tell apart.
    """
    beginning: dict[int, list[tuple[PauliString, complex]]] = defaultdict(list)
    for string, value in operator.terms.items():
        phase = (1, -1j, -1, 1j)[sum(letter == "Y" for _, letter in string) % 4]
        beginning[string[0][0] if string else 0].append((string, value * phase))
    dtype = float if is_real(operator) else complex
    tensors, rests, weights = [], list[PauliString](), np.zeros((0, 0), dtype)
    for site in range(operator.num_qubits):
        strings = [*rests, *(string for string, _ in beginning[site])]
        steps = [_first_and_rest(string, site) for string in strings]
        places = {rest: k for k, rest in enumerate(dict.fromkeys([(), *(r for _, r in steps)]))}
        left = 2 + len(weights)
        spend(100.0 * left**2 * len(places))
        block = np.zeros((left, 4, len(places)), dtype)
        for (letter, rest), column in zip(steps, weights.T, strict=False):
            block[2:, letter, places[rest]] += column
        for (letter, rest), (_, size) in zip(steps[len(rests) :], beginning[site], strict=True):
            block[0, letter, places[rest]] += size
        rests, crossing = list(places)[1:], block[:, :, 1:].reshape(4 * left, -1)
        basis = _leading_columns(crossing, 0.0) if crossing.any() else crossing[:, :0]
        weights = basis.conj().T @ crossing
        tensor = np.zeros((left, 4, 2 + len(weights)), dtype)
        tensor[:, :, 1], tensor[:, :, 2:] = block[:, :, 0], basis.reshape(left, 4, -1)
        tensor[0, 0, 0] = tensor[1, 0, 1] = 1
        tensors.append(np.einsum("apb,pst->astb", tensor, _MATRICES))
    tensors[0] = tensors[0][:1]
    tensors[-1] = tensors[-1][..., 1:2]
    return Mpo.of(tensors)


def is_real(operator: PauliSum) -> bool:
    return not any(sum(letter == "Y" for _, letter in string) % 2 for string in operator.terms)


def add(first: Mpo, second: Mpo, cut: float = 0.0) -> Mpo:
    tensors = []
    for one, other in zip(first.tensors, second.tensors, strict=True):
        shape = (len(one) + len(other), 2, 2, one.shape[3] + other.shape[3])
        both = np.zeros(shape, np.result_type(one, other))
        both[: len(one), ..., : one.shape[3]] = one
        both[len(one) :, ..., one.shape[3] :] = other
        tensors.append(both)
    log_scale = max(first.log_norm, second.log_norm)
    weights = np.exp(np.array([first.log_norm, second.log_norm]) - log_scale)
    tensors[0] = np.tensordot(weights, tensors[0], 1)[None]
    tensors[-1] = tensors[-1].sum(axis=3, keepdims=True)
    return Mpo.of(tensors, log_scale, cut)


def multiply(first: Mpo, second: Mpo, cut: float, spend: Spend) -> Mpo:
    """By zipping up (Stoudenmire and White, arXiv:1002.1305): each site is cut as it is formed.

    What lies to its right is not orthonormal then, so that cut is tighter than the final one.
    """
    isometries, carried = [], np.ones((1, 1, 1))
    log_scale = first.log_norm + second.log_norm
    for upper, lower in zip(first.tensors, second.tensors, strict=True):
        kept, above, below = len(carried), upper.shape[3], lower.shape[3]
        operations = 24.0 * kept * above * below * (len(lower) + kept)
        operations += 14.0 * min(4 * kept, above * below) ** 3
        slower = 3 ** (np.iscomplexobj(upper) + (cut < _ZIP_UP_MARGIN * _SMALLEST_CUT_FROM_SQUARES))
        spend(operations * slower)
        half = carried.reshape(-1, len(lower)) @ lower.reshape(len(lower), -1)
        rows = upper.transpose(1, 3, 0, 2).reshape(2 * above, -1)
        block = (rows @ half.reshape(kept, -1, 2 * below)).reshape(kept, 2, above, 2, below)
        block = block.transpose(0, 1, 3, 2, 4).reshape(4 * kept, -1)
        isometry = _leading_columns(block, cut / _ZIP_UP_MARGIN)
        isometries.append(isometry.reshape(kept, 2, 2, -1))
        carried, log_size = _normalised((isometry.conj().T @ block).reshape(-1, above, below))
        log_scale += log_size
    return _truncated(isometries, carried.reshape(1, 1), log_scale, cut)


def square_norm(operator: Mpo, ones: int | None, between: Mpo | None = None) -> float:
    """tr(A†BA)/tr(A†A) for B ``between``. The upper trace runs over the columns with ``ones``."""
    return float(square_norms(operator, ones is not None, between)[ones or 0])


def square_norms(operator: Mpo, by_ones: bool, between: Mpo | None = None) -> Tensor:
    """`square_norm` for each number of ones, or else once for all columns."""
    size = len(operator.tensors)
    between = between or Mpo.identity(size)
    fewest, carried, log_scale = 0, np.ones((1, 1, 1, 1)), between.log_norm
    for tensor, middle in zip(operator.tensors, between.tensors, strict=True):
        zero, one = (_transferred(carried, tensor[:, :, bit], middle) for bit in (0, 1))
        if by_ones:
            carried = np.concatenate([zero, np.zeros_like(zero[:1])])
            carried[1:] += one
            sizes = np.abs(carried).max(axis=(1, 2, 3))
            alive = np.flatnonzero(sizes >= 1e-30 * sizes.max())
            fewest, carried = fewest + alive[0], carried[alive[0] : alive[-1] + 1]
        else:
            carried = zero + one
        carried, log_size = _normalised(carried)
        log_scale += log_size
    found = carried.ravel().real * math.exp(log_scale)
    return np.pad(found, (fewest, size + 1 - fewest - len(found))) if by_ones else found


def _transferred(carried: Tensor, column: Tensor, middle: Tensor) -> Tensor:
    """``carried`` is indexed [ones, bond of A†, bond of B, bond of A]."""
    counts, left, right = len(carried), len(column), column.shape[-1]
    half = (carried.reshape(-1, left) @ column.reshape(left, -1)).reshape(counts * left, -1, right)
    half = middle.transpose(1, 3, 0, 2).reshape(-1, half.shape[1]) @ half
    whole: Tensor = column.reshape(-1, right).conj().T @ half.reshape(counts, 2 * left, -1)
    return whole.reshape(counts, right, -1, right)


def _first_and_rest(string: PauliString, site: int) -> tuple[int, PauliString]:
    if string and string[0][0] == site:
        return _LETTERS.index(string[0][1]), string[1:]
    return 0, string


def _normalised(block: Tensor) -> tuple[Tensor, float]:
    # BLAS scales its sum of squares, which would underflow for very small entries.
    size = float(get_blas_funcs("nrm2", dtype=block.dtype)(block.ravel()))
    return (block / size, math.log(size)) if size else (block, -math.inf)


def _truncated(isometries: list[Tensor], carried: Tensor, log_norm: float, cut: float) -> Mpo:
    """Sweep back over left-canonical tensors. Each cut is then the best that there is."""
    tensors = []
    for isometry in reversed(isometries):
        block = (isometry.reshape(-1, len(carried)) @ carried).reshape(len(isometry), -1)
        rows = _leading_columns(block.T, cut).T
        tensors.append(rows.reshape(len(rows), 2, 2, -1))
        carried, log_size = _normalised(block @ rows.conj().T)
        log_norm += log_size
    tensors[-1] = tensors[-1] * (carried[0, 0] or 1)
    return Mpo(tuple(reversed(tensors)), log_norm)


def _leading_columns(block: Tensor, cut: float) -> Tensor:
    """The fewest orthonormal columns that span ``block`` but for the share ``cut`` of its norm."""
    height, width = block.shape
    if cut >= _SMALLEST_CUT_FROM_SQUARES and height <= 2 * width:
        weights, vectors = np.linalg.eigh(block @ block.conj().T)
        weights, vectors = weights[::-1].clip(0), vectors[:, ::-1]
    else:
        if width > 2 * height:
            block = np.transpose(np.linalg.qr(block.T, mode="r"))
        vectors, values, _ = np.linalg.svd(block, full_matrices=False)
        weights = (values / (values[0] or 1)) ** 2
    tails = weights[::-1].cumsum()
    count = np.count_nonzero(tails > max(cut, _SMALLEST_CUT) ** 2 * tails[-1])
    return np.ascontiguousarray(vectors[:, : max(count, 1)])
