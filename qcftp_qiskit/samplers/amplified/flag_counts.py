"""What the flags counted so far say about λ, the chance that one pass raises the flag.

With λ = sin²θ, a shot of L passes is flagged with probability sin²(Lθ). One L leaves several θ
possible, and a ladder of them leaves one (Suzuki et al., arXiv:1904.10246).
"""

import math

import numpy as np
from scipy.special import xlogy

from qcftp_qiskit.aliases import Floats

_SMALLEST_ANGLE = 1e-9
_CELLS = 4096
_FIRST_CAP = 100
"""With no more shots than this, no peak of the likelihood is narrower than a cell."""
_NEGLIGIBLE = 30
"""In the logarithm of the likelihood."""


class FlagCounts:
    """Shots and flags by the number of rounds, and the posterior of θ from a flat prior."""

    def __init__(self) -> None:
        self.shots: dict[int, int] = {}
        self.flags: dict[int, int] = {}
        self._cached: tuple[Floats, Floats] | None = None

    def add(self, rounds: int, shots: int, flags: int) -> None:
        self.shots[rounds] = self.shots.get(rounds, 0) + shots
        self.flags[rounds] = self.flags.get(rounds, 0) + flags
        self._cached = None

    def log_chance(self) -> tuple[float, float]:
        """The mean and the standard deviation of ln λ."""
        angles, weights = self._posterior()
        logarithms = 2 * np.log(np.sin(angles))
        mean = float(weights @ logarithms)
        return mean, math.sqrt(weights @ (logarithms - mean) ** 2)

    def success(self, rounds: int) -> float:
        """The chance that the next shot with so many rounds is flagged."""
        angles, weights = self._posterior()
        return float(weights @ np.sin((2 * rounds + 1) * angles) ** 2)

    def chance_beyond_crest(self, rounds: int) -> float:
        """That so many rounds turn the state past π/2."""
        angles, weights = self._posterior()
        return float(weights[(2 * rounds + 1) * angles > math.pi / 2].sum())

    def _posterior(self) -> tuple[Floats, Floats]:
        if self._cached is None:
            self._cached = self._refined_posterior()
        return self._cached

    def _refined_posterior(self) -> tuple[Floats, Floats]:
        """Let in more and more of the shots, and each time divide the cells that stay likely."""
        edges = np.geomspace(_SMALLEST_ANGLE, math.pi / 2, _CELLS + 1)
        starts, widths, cap = edges[:-1], np.diff(edges), _FIRST_CAP
        while True:
            scores = self._log_likelihood(starts + widths / 2, cap) + np.log(widths)
            likely = scores > scores.max() - _NEGLIGIBLE
            starts, widths, scores = starts[likely], widths[likely], scores[likely]
            if cap >= max(self.shots.values(), default=0):
                weights = np.exp(scores - scores.max())
                return starts + widths / 2, weights / weights.sum()
            starts = (starts[:, None] + widths[:, None] * np.arange(4) / 4).ravel()
            widths, cap = np.repeat(widths / 4, 4), 16 * cap

    def _log_likelihood(self, angles: Floats, cap: int) -> Floats:
        total = np.zeros(len(angles))
        for rounds, shots in self.shots.items():
            turned, flags = (2 * rounds + 1) * angles, self.flags[rounds]
            both = xlogy(flags, np.sin(turned) ** 2) + xlogy(shots - flags, np.cos(turned) ** 2)
            total += cap / max(shots, cap) * both
        return total
