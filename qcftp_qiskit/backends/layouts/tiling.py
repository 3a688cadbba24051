"""Copies of one circuit side by side on a chip, with an unused qubit between any two."""

import math

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.backends.layouts.chip import Chip
from qcftp_qiskit.backends.layouts.placement import Placements, find_placements
from qcftp_qiskit.backends.layouts.schedule import Demands

MAX_AUTOMATIC_COPIES = 32
_MAX_CANDIDATES = 1500
_LEAST_SHARE_OF_BEST_FIDELITY = 0.8
_NEGLIGIBLE_LOSS = 0.02


def tolerable_loss(best: float) -> float:
    """A copy may have twice the faults of the best, and must keep most of its fidelity."""
    return best + min(max(best, _NEGLIGIBLE_LOSS), -math.log(_LEAST_SHARE_OF_BEST_FIDELITY))


def tile(
    demands: Demands, chip: Chip, found: tuple[Placements, Floats], most: int, limit: float
) -> Placements:
    """Up to ``most`` copies of loss within ``limit``, best first. ``found`` places a single one."""
    positions, losses = found
    copies = positions[:0]
    free = chip.usable
    while len(positions := positions[losses <= limit]):
        copies = np.concatenate([copies, positions[_pack(positions, chip, most - len(copies))]])
        if len(copies) == most:
            break
        free = free & ~_surroundings(copies, chip).any(axis=0)
        # The search keeps only so many placements, and what is left of the chip may hold others.
        positions, losses = find_placements(demands, free)
    return copies[np.argsort(demands.loss(copies), kind="stable")]


def _pack(positions: Placements, chip: Chip, most: int) -> list[int]:
    """Rows that keep apart: the best first if that gives enough, else whichever rule gives most."""
    _, firsts = np.unique(np.sort(positions, axis=1), axis=0, return_index=True)
    rows = np.sort(firsts)[:_MAX_CANDIDATES]
    occupied = _occupied(positions[rows], chip).astype(np.float32)
    clashes = _surroundings(positions[rows], chip).astype(np.float32) @ occupied.T > 0

    def greedy(priority: NDArray[np.int64] | None) -> list[int]:
        chosen: list[int] = []
        left = np.arange(len(rows))
        while len(left) and len(chosen) < most:
            scores = clashes[np.ix_(left, left)].sum(axis=1) if priority is None else priority[left]
            chosen.append(int(left[np.argmin(scores)]))
            left = left[~clashes[chosen[-1], left]]
        return chosen

    best_first = greedy(rows)
    if len(best_first) < most:
        # Sweeping across the chip, or taking the copy that rules out fewest, leaves smaller gaps.
        others = map(greedy, (positions[rows].max(axis=1), -positions[rows].min(axis=1), None))
        best_first = max(best_first, *others, key=len)
    return rows[best_first].tolist()


def _occupied(positions: Placements, chip: Chip) -> NDArray[np.bool_]:
    occupied = np.zeros((len(positions), chip.size), dtype=bool)
    occupied[np.arange(len(positions))[:, None], positions] = True
    return occupied


def _surroundings(positions: Placements, chip: Chip) -> NDArray[np.bool_]:
    """For each row, its qubits and their neighbours."""
    return _occupied(positions, chip) | chip.adjacent[positions].any(axis=1)
