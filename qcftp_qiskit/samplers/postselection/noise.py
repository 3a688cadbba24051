"""What a noisy device's own shots say about its noise. All of it is estimate, none of it proof."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Columns, Floats
from qcftp_qiskit.backends.protocol import MOVE
from qcftp_qiskit.cftp.chains import kappa
from qcftp_qiskit.circuits.program import END, START, Program
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.planning.outcome_energies import EnergyTable
from qcftp_qiskit.planning.postselection import PostselectionPlan
from qcftp_qiskit.results.error_bars import noise_report, proportion

_LEAST_REPEATS = 20
_SELDOM = 0.1
_OFFSETS_TRIED = 9
_ENERGIES_TRIED = 257


def faulty_readout_bound(kappa: float, xi: float, xi_prime: float) -> float:
    """The paper's bound on ‖p − p′‖₁ under faulty phase estimation."""
    return 1 - xi_prime + 4 * (kappa + 2) * (1 - xi * xi_prime)


@dataclass(frozen=True, eq=False)
class WindowScatter:
    """Two noiseless readings of one energy are seldom more than ``reach`` outcomes apart."""

    window: Window
    reach: int
    chances: Floats
    """That they are, for energies at various places between two outcomes."""

    @classmethod
    def of(cls, window: Window) -> "WindowScatter":
        offsets = np.linspace(0, window.spacing / 2, _OFFSETS_TRIED)
        single = window.probabilities(window.origin + offsets)
        differences = np.fft.ifft(np.abs(np.fft.fft(single)) ** 2).real.clip(0)
        distances = _circular(np.arange(window.size), window.size)
        for reach in range(window.size // 2):
            chances = differences[:, distances > reach].sum(axis=1)
            if chances.max() <= _SELDOM:
                break
        return cls(window, reach, chances)

    def far_apart(self, first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.bool_]:
        return _circular(first - second, self.window.size) > self.reach


def _circular(differences: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    return np.minimum(differences % size, -differences % size)


class NoiseMonitor:
    """Counts outcomes that ideal circuits would give never, or equally often.

    A windowed readout scatters even without noise, and that share is subtracted. Version 1 results
    had it in, and keep it.
    """

    def __init__(self, plan: PostselectionPlan) -> None:
        self._plan = plan
        self._impossible = self._tested = 0
        self._up = self._down = 0
        self._repeats: Counter[float] = Counter()
        self._agreements: Counter[float] = Counter()
        self._scatter = None
        if plan.window is not None and plan.format_version > 1:
            self._scatter = WindowScatter.of(plan.window)
        self._far_apart = self._repeated = 0

    def absorb(self, program: Program, columns: Columns) -> None:
        plan = self._plan
        starts = plan.energies.energies(columns[START])
        if isinstance(plan.energies, EnergyTable) and not np.isfinite(plan.energies.table).all():
            self._test(~np.isfinite(starts))
        if END not in columns:
            return
        ends = plan.energies.energies(columns[END])
        if program is plan.repeat and self._scatter is not None:
            self._far_apart += int(self._scatter.far_apart(columns[START], columns[END]).sum())
            self._repeated += len(ends)
        elif program is plan.repeat:
            self._repeats.update(starts[np.isfinite(starts)].tolist())
            self._agreements.update(starts[np.isclose(starts, ends, rtol=1e-12, atol=0)].tolist())
            if plan.window is None:
                self._test(columns[START] != columns[END])
        elif plan.decides_after_reading:
            self._up += int((ends > starts).sum())
            self._down += int((ends < starts).sum())
            if plan.move_flips and MOVE in columns:
                flips = np.array(plan.move_flips)[columns[MOVE]]
                self._test(columns[START] ^ columns[END] != flips)

    def report(self, chain: NDArray[np.float64]) -> dict[str, Any]:
        figures: dict[str, Sequence[float] | None] = {}
        if self._tested:
            share = proportion(self._impossible, self._tested)
            figures["impossible_outcomes"] = _beyond(share, self._ideal_impossible())
        if moved := self._up + self._down:
            figures["pair_asymmetry"] = [2 * up - 1 for up in proportion(self._up, moved)]
        if confusion := self._confusion():
            figures["readout_confusion"] = confusion
            # Two readouts agree with probability about ξξ′, and the paper's norm is twice ours.
            fidelities = [math.sqrt(1 - share) for share in confusion]
            amplification = min(kappa(chain), 1e12)
            figures["estimated_error"] = [
                min(1, faulty_readout_bound(amplification, xi, xi) / 2) for xi in fidelities
            ]
        return noise_report(figures)

    def _confusion(self) -> list[float] | None:
        """How often two readings disagree: at the worst level, or for a window, more than ideal."""
        if self._scatter is not None and self._repeated:
            return _beyond(proportion(self._far_apart, self._repeated), self._scatter.chances)
        counts = {level: n for level, n in self._repeats.items() if n >= _LEAST_REPEATS}
        shares = [
            proportion(n - self._agreements[level], n, len(counts)) for level, n in counts.items()
        ]
        return np.max(shares, axis=0).tolist() if shares else None

    def _ideal_impossible(self) -> Floats:
        """The chance that a noiseless window reads an outcome of no weight, across the spectrum."""
        plan = self._plan
        if (
            self._scatter is None
            or plan.bounds is None
            or not isinstance(plan.energies, EnergyTable)
        ):
            return np.zeros(1)
        energies = np.linspace(plan.bounds.lower, plan.bounds.upper, _ENERGIES_TRIED)
        chances = self._scatter.window.probabilities(energies)
        return chances[:, ~np.isfinite(plan.energies.table)].sum(axis=1)

    def _test(self, impossible: NDArray[np.bool_]) -> None:
        self._impossible += int(impossible.sum())
        self._tested += len(impossible)


def _beyond(share: list[float], ideal: Floats) -> list[float]:
    """The part of a share and its interval that is not ideal, for any of the ``ideal`` shares."""
    floors = ideal.mean(), ideal.max(), ideal.min()
    return [
        float(max(value - floor, 0) / max(1 - floor, 1e-12))
        for value, floor in zip(share, floors, strict=True)
    ]
