"""The terms of the certificate for a phase-estimation readout, as functions of its window.

``drift`` is ‖H′ − H‖: the circuit reads the energy of the effective Hamiltonian H′.

The sampler's output is g(H)/tr g(H). So the error is the distance between two curves, and can be
bounded without knowing the spectrum. ``docs/theory.md`` proves the bound.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.planning.readouts.response import Response
from qcftp_qiskit.spectrum.bounds import SpectralBounds
from qcftp_qiskit.spectrum.coverings import Covering

_STEEP = math.log(1e5)
"""Where Z/d is so far below the largest weight, rounding would swamp a Fourier series for g."""
_SEARCH_SHARES = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 3])
_PROOF_SHARES = np.append(_SEARCH_SHARES, [1.01, 1.04, 1.15, 2, 6])
"""Trial values of a, as shares of the spread of g/f where f is large."""


class ErrorModel(Protocol):
    """The error at one temperature."""

    @property
    def floor(self) -> float:
        """The part that no window and no evolution can remove."""

    @property
    def rounding(self) -> float:
        """The floating-point error of ``floor``."""

    def allowed_drift(self, error: float) -> float:
        """The drift that costs ``error``."""

    def readout_term(self, window: Window, drift: float, *, proof: bool) -> float: ...

    def drift_terms(self, drift: float) -> dict[str, float]:
        """The terms that do not depend on the window. They add up to ``floor`` without drift."""

    def gate_term(self, window: Window, drift: float, amplitude: float) -> float:
        """The cost of gates that move the state of a readout by ``amplitude``."""

    def log_overhead(self, window: Window) -> float:
        """The logarithm of the factor in shots that the window costs over a perfect readout."""


def outcome_energies(window: Window, covering: Covering | None) -> Floats:
    """The energy eₓ that each outcome stands for."""
    if covering is None:
        return window.energies
    return covering.rounded(window.energies)


@dataclass(frozen=True)
class CurveBound:
    """g is close to ``scale`` times the target curve, and the mean of g is at least ``mean``."""

    trace_distance: float
    scale: float
    log_partition_error: float
    mean: float


NO_BOUND = CurveBound(math.inf, 1.0, math.inf, 0.0)


def curve_bound(response: Response, heights: Floats, decay: float, rarity: float) -> CurveBound:
    """Bound the distance to the state f(H)/tr f(H), given ``rarity`` ≥ d/tr f(H).

    On each interval f starts at its entry of ``heights`` and falls as e^(−decay·E). If
    |g/c − f| ≤ a·f + b there, the trace distance is at most (a/2 + b·rarity)/(1 − a − b·rarity).
    """
    fall, padding = decay * float(response.offsets[1] - response.offsets[0]), response.padding
    if padding and fall > 1:
        return NO_BOUND
    target, cells = heights[:, None] * np.exp(-decay * response.offsets), response.inside.shape[1]
    points = slice(padding, padding + cells + 1)
    weighty = target[:, points] >= min(1 / rarity, heights.max() / 2)
    ratios = response.values[:, points][weighty] / target[:, points][weighty]
    largest = float(ratios.max())
    scale = (largest + float(ratios.min())) / 2
    if not scale > 1e-200:
        return NO_BOUND

    misfit, shares = response.cell_bounds(scale, target), _SEARCH_SHARES
    if response.noise is not None:
        # f's own remainder: its derivatives are largest at a cell's lowest neighbour.
        misfit += (fall / 2) ** (2 * padding + 2) * target[:, :cells]
        shares = _PROOF_SHARES
    misfit, least = misfit[response.inside], target[:, points][:, 1:][response.inside]
    relative = shares * (largest / scale - 1)
    absolute = rarity * (misfit - relative[:, None] * least).max(axis=1, initial=0)
    totals = relative + absolute
    # Past 1 the bound is useless, and only has to keep growing to guide the search.
    distances = (totals - relative / 2) / np.maximum(1 - totals, 0.25)
    best = int(distances.argmin())
    total = float(totals[best])
    log_error = -math.log1p(-total) if total < 1 else math.inf
    return CurveBound(float(distances[best]), scale, log_error, max(1 - total, 0) * scale / rarity)


@dataclass(frozen=True, eq=False)
class WeightedModel:
    """Metropolis and jump steps and rejection, whose output the weights e^(−βeₓ) fix exactly."""

    beta: float
    bounds: SpectralBounds
    covering: Covering | None = None
    _curves: dict[tuple[Window, float, bool], CurveBound] = field(default_factory=dict, init=False)
    rounding = 0.0

    @property
    def floor(self) -> float:
        return math.tanh(self.beta * self.covering.epsilon / 2) if self.covering else 0.0

    @cached_property
    def log_mean_weight(self) -> float:
        """A lower bound on ln(Z/d), with the energies rounded to the covering if there is one."""
        bound = self.bounds.log_mean_weight(self.beta)
        if self.covering is None:
            return bound
        ground = -self.beta * self._ground_centre - self.bounds.log_dimension
        return max(bound - self.beta * self.covering.epsilon, ground)

    @property
    def log_rarity(self) -> float:
        """How far Z/d may be below the weight of the spectrum's lower end."""
        lowest = float(self.covering.centres[0]) if self.covering else self.bounds.lower
        return -self.beta * lowest - self.log_mean_weight

    def allowed_drift(self, error: float) -> float:
        if not self.beta:
            return math.inf
        if self.covering is None:
            return 2 * error / self.beta
        gaps, tails = self._splits
        tilts = (error - tails).clip(0)
        # Without a gap the drift also widens every interval.
        return max(error / self.beta, float((gaps * tilts / (1 + tilts)).max(initial=0)))

    def readout_term(self, window: Window, drift: float, *, proof: bool) -> float:
        return self.curve(window, drift, proof=proof).trace_distance

    def drift_terms(self, drift: float) -> dict[str, float]:
        moved = {"evolution": self.beta * drift / 2}
        if self.covering is None:
            return moved
        moved["covering"] = math.tanh(self.beta * (self.covering.epsilon + drift) / 2)
        # Davis and Kahan: across a gap the drift turns the levels but leaves their weights, so
        # its cost need not grow with β.
        gaps, tails = self._splits
        wide = gaps > drift
        tilt = float((drift / (gaps[wide] - drift) + tails[wide]).min(initial=math.inf))
        turned = {"evolution": tilt, "covering": self.floor}
        return min(moved, turned, key=lambda terms: sum(terms.values()))

    def gate_term(self, window: Window, drift: float, amplitude: float) -> float:
        # The kept part of the state has the norm √λ.
        acceptance = self.curve(window, drift, proof=True).mean
        share = amplitude / math.sqrt(acceptance) if acceptance else 0.0
        return -2 * math.log1p(-share) if share < 1 else math.inf

    def log_overhead(self, window: Window) -> float:
        if self.covering:
            return 0.0
        # Shots are kept in proportion to their weight, so the heaviest outcome sets the cost.
        scale = self.curve(window, 0.0, proof=False).scale
        return self.beta * (self.bounds.lower - window.origin) - math.log(scale)

    def curve(self, window: Window, drift: float, *, proof: bool) -> CurveBound:
        """With weights and target both measured from the lowest outcome's energy."""
        key = window, drift, proof
        if key not in self._curves:
            self._curves[key] = self._curve(window, drift, proof=proof)
        return self._curves[key]

    def _curve(self, window: Window, drift: float, *, proof: bool) -> CurveBound:
        energies = outcome_energies(window, self.covering)
        least = float(energies[0])
        log_rarity = -self.beta * least - self.log_mean_weight
        if self.covering:
            lower, upper = self.covering.lower - drift, self.covering.upper + drift
            anchors, decay = self.covering.centres, 0.0
        else:
            lower, upper = np.array([[self.bounds.lower - drift], [self.bounds.upper + drift]])
            anchors, decay = lower, self.beta
            log_rarity += self.beta * drift
        exponents = self.beta * (least - anchors)
        if max(abs(log_rarity), abs(exponents[0])) > 200:
            return NO_BOUND
        weights = np.exp(self.beta * (least - energies))
        if proof:
            response = Response.proved(window, weights, lower, upper)
        else:
            response = Response.sketch(
                window, weights, lower, upper, steep=self.log_rarity > _STEEP
            )
        return curve_bound(response, np.exp(exponents), decay, math.exp(log_rarity))

    @cached_property
    def _ground_centre(self) -> float:
        """The ground level is rounded to this or less."""
        assert self.covering is not None
        return float(self.covering.rounded(np.array([self.bounds.ground_ceiling]))[0])

    @cached_property
    def _splits(self) -> tuple[Floats, Floats]:
        """For each gap: the narrowest one up to it, and a bound on the Gibbs weight above it."""
        assert self.covering is not None
        gaps = np.minimum.accumulate(self.covering.lower[1:] - self.covering.upper[:-1])
        climbs = self.covering.centres[1:] - self._ground_centre
        tails = np.exp((self.bounds.log_dimension - self.beta * climbs).clip(max=0))
        return np.append(gaps, gaps[-1:]), np.append(tails, 0 * tails[-1:])


@dataclass(frozen=True, eq=False)
class ResolvedModel:
    """Any other channel. Misreads perturb its label chain, and κ amplifies them."""

    covering: Covering
    kappa: float
    rarity: float
    """d over the least degeneracy: how much Bayes' rule magnifies a misread."""
    floor: float
    """The distance at which a perfect readout would leave the sampler."""
    slip: float = 0.0
    """The floating-point error of a row of the label chain that gave ``floor``."""

    @property
    def rounding(self) -> float:
        return (self.kappa + 1) * self.slip

    def allowed_drift(self, error: float) -> float:
        tilt = error / (2 * self.kappa + 1)
        return self.covering.gap * tilt / (math.pi / 2 + tilt)

    def readout_term(self, window: Window, drift: float, *, proof: bool) -> float:
        return self._misread(window, drift, proof=proof) * self._magnification

    def drift_terms(self, drift: float) -> dict[str, float]:
        # Davis and Kahan: how far the drift can turn the projector on any set of levels.
        gap = self.covering.gap
        tilt = math.pi / 2 * drift / (gap - drift) if 3 * drift < gap else float(drift > 0)
        return {"evolution": tilt * (2 * self.kappa + 1), "channel": self.floor}

    def gate_term(self, window: Window, drift: float, amplitude: float) -> float:
        misread = self._misread(window, drift, proof=True)
        return amplitude * (2 * math.sqrt(misread) + amplitude) * self._magnification

    def log_overhead(self, window: Window) -> float:
        return 0.0

    @property
    def _magnification(self) -> float:
        return (self.kappa + 1) * self.rarity + self.kappa

    def _misread(self, window: Window, drift: float, *, proof: bool) -> float:
        covering = self.covering
        wrong = 1.0 * (covering.nearest(window.energies) != np.arange(len(covering.lower))[:, None])
        lower, upper = covering.lower - drift, covering.upper + drift
        if proof:
            return Response.proved(window, wrong, lower, upper).maximum()
        return Response.sketch(window, wrong, lower, upper, steep=False).maximum()
