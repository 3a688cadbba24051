"""One flag: its circuits, the flags counted so far, and the rounds that those suggest.

One pass raises the flag with the chance λ = sin²θ, and a shot of L passes with sin²(Lθ). One L
leaves several θ possible, and a ladder of them leaves one (Suzuki et al., arXiv:1904.10246).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from qcftp_qiskit.aliases import Columns, Floats
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.amplification import FLAGGED, FlaggedPass, Rounds, amplify
from qcftp_qiskit.circuits.program import START, Program
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.amplification import best_rounds, flags_per_pass

RUNG_SHOTS = 64
_ENOUGH_FLAGS = 0.25
"""A rung with this share of flags has turned the state far enough to tell θ."""
_MOST_RUNG_SHOTS = 5 * RUNG_SHOTS
_DOUBT = 1e-4
_NEARLY = 0.97
_NEAR_THE_PEAK = 1.25
_LEAST_CHANCE = 1e-13
_WEIGHT_OF_THEORY = 16
"""In shots. On a noisy device the flags that are seen soon outweigh sin²(Lθ)."""
_SMALLEST_ANGLE = 1e-9
_CELLS = 4096
_FIRST_CAP = 100
"""With no more shots than this, no peak of the likelihood is narrower than a cell."""
_NEGLIGIBLE = 30
"""In the logarithm of the likelihood."""


def ladder(top: float) -> list[int]:
    """0, 1, 3, 7, … rounds, up to ``top``."""
    return [2**step - 1 for step in range(int(top + 1).bit_length())]


def first_ladder(guess: float, traits: Traits) -> list[int]:
    """A queued device climbs past the guess at once, to save a trip."""
    return ladder((1.5 if traits.queued else 0.9) * best_rounds(guess))


@dataclass(frozen=True, eq=False)
class FlaggedShots:
    """A batch as if ``plain`` had run, and which of its shots were flagged."""

    plain: Program
    columns: Columns
    flags: NDArray[np.bool_]

    @property
    def flagged(self) -> Columns:
        return {name: values[self.flags] for name, values in self.columns.items()}


class Amplifier:
    """The rounds do not change a flagged shot's state, so no choice made here can bias a sample.

    ``guess`` is a first idea of λ. ``tag`` makes the names of the programs unique in the run.
    """

    def __init__(self, one_pass: FlaggedPass, guess: float, tag: str, traits: Traits) -> None:
        self.one_pass, self._tag, self._noisy = one_pass, tag, traits.noisy
        self.counts = FlagCounts()
        self._rungs = first_ladder(max(guess, _LEAST_CHANCE), traits)
        # Noise can hide the flags, and more rounds would only make that worse.
        self._most_rounds = best_rounds(max(guess * traits.noisy, _LEAST_CHANCE))
        self._rounds: int | None = None
        self._probed: Program | None = None
        self._programs: dict[tuple[Program, int], Program] = {}
        self._origins: dict[Program, tuple[Program, int]] = {}

    def __contains__(self, program: Program) -> bool:
        return program in self._origins

    def log_chance(self) -> tuple[float, float]:
        """ln λ and its standard error. Noise spoils sin²(Lθ), and then only single passes count."""
        if not self._noisy:
            return self.counts.log_chance()
        single = FlagCounts()
        single.add(0, self.counts.shots.get(0, 0), self.counts.flags.get(0, 0))
        return single.log_chance()

    def choose_rounds(self) -> int:
        """The best, unless the last choice is nearly as good: each new circuit is transpiled."""
        chance, last = self._chance(), self._rounds
        best = min(best_rounds(chance), self._most_rounds)
        if last is None or flags_per_pass(chance, last) < _NEARLY * flags_per_pass(chance, best):
            self._rounds = last = best
        return last

    def probes(self, plain: Program) -> dict[Program, float]:
        """The next rungs of the ladder, or none once λ is known well enough to pick the rounds."""
        self._probed, shots, flags = plain, self.counts.shots, self.counts.flags
        rungs = [rounds for rounds in self._rungs if rounds not in shots]
        if not rungs and all(flags[rounds] < _ENOUGH_FLAGS * shots[rounds] for rounds in shots):
            rungs = [rounds for rounds in ladder(self._most_rounds) if rounds not in shots][:1]
            if not rungs and not self._noisy:
                raise InputError(
                    f"The job is too large: {max(shots):,} rounds of amplification hardly raise "
                    "the flag. Take fewer qubits or a lower --beta."
                )
        if not rungs and not self._noisy and len(shots) > 1:
            # The top rung cannot tell on which side of its peak θ lies, but the one below can.
            *_, below, top = sorted(shots)
            beyond = self.counts.chance_beyond_peak(top)
            if min(beyond, 1 - beyond) > _DOUBT and shots[below] < _MOST_RUNG_SHOTS:
                return {self._program(plain, below): 2 * RUNG_SHOTS}
        return {self._program(plain, rounds): RUNG_SHOTS for rounds in rungs}

    def shots_for(self, plain: Program, flagged: float) -> dict[Program, float]:
        """The shots that should give this many flagged ones."""
        rounds = self.choose_rounds()
        shares = {rounds: 1.0}
        # Near the peak of sin²(Lθ), two nearby θ give the same flags. Fewer rounds tell which.
        turn = (2 * rounds + 1) * math.asin(math.sqrt(self._chance()))
        if rounds and turn > _NEAR_THE_PEAK and plain is self._probed:
            shares = {rounds: 7 / 8, rounds - 1: 1 / 8}
        return {
            self._program(plain, each): share * flagged / self._flag_rate(each)
            for each, share in shares.items()
        }

    def read(self, program: Program, columns: Columns) -> FlaggedShots:
        """Count a batch's flags."""
        plain, rounds = self._origins[program]
        columns, chances = dict(columns), self.one_pass.chances
        raised, columns[START] = np.divmod(columns.pop(FLAGGED), len(chances))
        # Only a fault flags a reading that has no chance.
        flags = (raised == 1) & (chances[columns[START]] > 0)
        self.counts.add(rounds, len(flags), int(flags.sum()))
        return FlaggedShots(plain, columns, flags)

    def _chance(self) -> float:
        return math.exp(self.counts.log_chance()[0])

    def _flag_rate(self, rounds: int) -> float:
        counts = self.counts
        flags = counts.flags.get(rounds, 0) + _WEIGHT_OF_THEORY * counts.success(rounds)
        return flags / (counts.shots.get(rounds, 0) + _WEIGHT_OF_THEORY)

    def _program(self, plain: Program, rounds: int) -> Program:
        if (plain, rounds) not in self._programs:
            name = f"{plain.name}-{self._tag}-rounds{rounds}"
            program = amplify(plain, self.one_pass, Rounds(rounds), name)
            self._programs[plain, rounds], self._origins[program] = program, (plain, rounds)
        return self._programs[plain, rounds]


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

    def chance_beyond_peak(self, rounds: int) -> float:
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
