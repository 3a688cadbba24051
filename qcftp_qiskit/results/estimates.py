"""The estimates of a post-selection run, each from the better of its two sources.

The first readings are many, and give all of the thermodynamics. The samples give everything else,
and stand in where the readings cannot be trusted or are too coarse. The choice follows from the
plan alone: one that compared the two errors would favour the estimates that were lucky.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.backends.protocol import as_bytes
from qcftp_qiskit.circuits.program import OUTCOME, START
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.planning.outcome_energies import EnergyTable, ShotEnergies, boltzmann
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.results.curves import Curve
from qcftp_qiskit.results.error_bars import mean_error
from qcftp_qiskit.results.histograms import EnergyTally, Histogram
from qcftp_qiskit.results.quantities import Estimate, affine
from qcftp_qiskit.results.readings import Deconvolution, ExactReadings, WindowedReadings
from qcftp_qiskit.results.sample_estimates import SampleEstimator
from qcftp_qiskit.results.thermodynamics import Estimates, entropy_from, reported
from qcftp_qiskit.spectrum.bounds import SpectralBounds

_UNSEEN_LEVELS = 64
_RIDGE_PER_TOLERANCE, _RIDGES = 0.05, (1e-7, 1e-3)
_LEVEL_ROUNDING = 1e-12


class Estimator:
    """Running sums for one temperature."""

    def __init__(self, plan: PostselectionPlan, temperature: ReadTemperature) -> None:
        self._plan, self._temperature, self._beta = plan, temperature, temperature.beta
        self._samples = SampleEstimator(
            plan.hamiltonian, temperature.beta, temperature.certificate, plan.bases
        )
        scale = plan.energies
        self._outcomes = np.zeros(len(scale.table) if isinstance(scale, EnergyTable) else 0, int)
        self._tally = EnergyTally()
        self._shots = 0
        self._log_mean_weight: tuple[float, float] | None = None

    def add_readings(self, starts: ShotEnergies) -> None:
        """Every first reading of the mixed state counts, whether its shot is kept or not."""
        self._shots += len(starts.index)
        if self._outcomes.size:
            self._outcomes += starts.counts
        else:
            self._tally.add(starts.energies, starts.counts)

    def set_log_mean_weight(self, mean: float, stderr: float) -> None:
        """In place of readings: ln E[e^(−β(eₓ − floor))], estimated without the samples."""
        self._log_mean_weight = mean, stderr

    def add_samples(self, harvests: dict[str, NDArray[np.int64]]) -> None:
        """``harvests`` holds each register with one row for each basis."""
        self._samples.add_outcomes([as_bytes(each, 64) for each in harvests[OUTCOME]])
        energies = self._plan.energies.energies(harvests[START][0])
        if self._plan.bases.energy is None:
            self._samples.add_energies(energies)
        if self._plan.amplify:
            self._tally.add(energies)

    def findings(self) -> dict[str, Any]:
        """The result's fields."""
        samples, constant = self._samples, self._plan.constant
        if not self._temperature.thermal:
            energy = affine(samples.traceless(None)["energy"], 1, constant)
            return samples.expectations() | {"energy": energy}
        log_z = self._log_partition()
        readings = self._readings()
        found = readings and readings.at(self._beta)
        if not readings or not found:
            return samples.fields(log_z) | self._hot_amplified()
        log_bias, energy_bias = readings.forecast_bias(self._beta)
        if energy_bias > self._error_of_terms():
            found |= samples.traceless(None)
        found |= self._better_log_partition(log_bias, log_z, found["energy"])
        curve = {"_curve": Curve(readings, constant)}
        return samples.expectations() | reported(found, self._beta, constant) | curve

    def _error_of_terms(self) -> float:
        """The measured energy's standard error at infinite temperature, plus its bias bound."""
        plan, distance = self._plan, self._temperature.certificate.trace_distance_bound
        if plan.bases.energy is None:
            return math.inf
        sizes = np.abs(list(plan.bases.energy.terms.values()))
        return np.linalg.norm(sizes) / math.sqrt(plan.samples) + 2 * (distance or 0) * sizes.sum()

    def _better_log_partition(
        self, fit_bias: float, plain: tuple[float, float] | None, energy: Estimate
    ) -> Estimates:
        """Whatever has a lower bias bound than the fit. The certificate's is for plain weights."""
        bounds, promised = self._plan.bounds, self._temperature.certificate.log_partition_bound
        promised = math.inf if promised is None else promised
        if bounds and _hot_bias(bounds, self._beta) < min(fit_bias, promised):
            log_z = _hot_log_partition(self._histogram(), bounds, self._beta)
            return {"log_partition": log_z, "entropy": entropy_from(log_z, energy, self._beta)}
        if plain and promised < fit_bias:
            return {"log_partition": affine(Estimate(*plain, promised), 1)}
        return {}

    def _hot_amplified(self) -> Estimates:
        """Hardly a flag fails when it is very hot, and their rate says little about ln Z/β.

        The samples' own readings serve instead: the bias bound holds for any distribution of them.
        """
        plan, promised = self._plan, self._temperature.certificate.log_partition_bound
        readings = self._tally.histogram
        if not (plan.amplify and plan.bounds and promised and readings.counts.size):
            return {}
        # A count of flags cannot resolve less than one of them.
        if _hot_bias(plan.bounds, self._beta) >= promised + 1 / plan.samples:
            return {}
        log_z = _hot_log_partition(readings, plan.bounds, self._beta)
        return reported(self._samples.traceless(log_z), self._beta, plan.constant)

    def _histogram(self) -> Histogram:
        if isinstance(self._plan.energies, EnergyTable):
            return Histogram.of(self._plan.energies.table, self._outcomes)
        return self._tally.histogram

    def _log_partition(self) -> tuple[float, float] | None:
        """From the mean weight of the readings, with its standard error."""
        plan, scale, found = self._plan, self._plan.energies, self._log_mean_weight
        if found is None:
            seen = self._histogram()
            weights = boltzmann(self._beta, seen.energies - scale.floor)
            mean = seen.counts @ weights / max(self._shots, 1)
            if mean == 0:
                return None
            # Under noise an outcome may be one that cannot occur, whose weight is 0.
            impossible = self._shots - seen.counts.sum()
            scatter = seen.counts @ (weights - mean) ** 2 + impossible * mean**2
            lightest = math.exp(-self._beta * (scale.ceiling - scale.floor))
            error = mean_error(scatter, self._shots, max(1 - mean, mean - lightest))
            found = math.log(mean), float(error / mean)
        shift = plan.problem.log_dimension - self._beta * scale.floor - self._temperature.log_scale
        return found[0] + shift, found[1]

    def _readings(self) -> ExactReadings | WindowedReadings | None:
        """``None`` under noise, which the weights would hide, and where shots were amplified."""
        plan, scale = self._plan, self._plan.energies
        if plan.traits.noisy or self._log_mean_weight or not self._shots:
            return None
        covering, bounds, drift = plan.covering, plan.bounds, plan.drift
        if plan.window is None or plan.bases.energy is None:
            seen = self._histogram()
            levels = scale.levels if isinstance(scale, EnergyTable) else np.array([scale.floor])
            unseen = np.setdiff1d(levels, seen.energies)[:_UNSEEN_LEVELS].tolist()
            drift += covering.epsilon if covering else 0.0
            return ExactReadings(seen, unseen, plan.problem.log_dimension, drift)
        assert bounds is not None
        model, drift = _deconvolution(plan, plan.window, bounds)
        ceilings = bounds.ground_ceiling, bounds.mean
        return WindowedReadings(self._outcomes, model, *ceilings, plan.problem.log_dimension, drift)


def _deconvolution(
    plan: PostselectionPlan, window: Window, bounds: SpectralBounds
) -> tuple[Deconvolution, float]:
    """The fit, and how far the energies that it stands for can be from H's."""
    covering, drift = plan.covering, plan.drift
    lower, upper = np.array([[bounds.lower - drift], [bounds.upper + drift]])
    if covering is not None:
        lower, upper = covering.lower - drift, covering.upper + drift
    apart = lower[1:] > upper[:-1]
    ends = lower[np.append(True, apart)].tolist(), upper[np.append(apart, True)].tolist()
    levels: tuple[float, ...] = ()
    if covering is not None and apart.all() and covering.epsilon <= drift:
        # The drift moves no eigenvalue from one interval to another, so the counts are H's own.
        levels, drift = (
            tuple(covering.centres.tolist()),
            covering.epsilon + _LEVEL_ROUNDING * bounds.width,
        )
    ridge = float(np.clip(_RIDGE_PER_TOLERANCE * plan.problem.tolerance, *_RIDGES))
    return Deconvolution(window, tuple(zip(*ends, strict=True)), levels, ridge), drift


def _hot_bias(bounds: SpectralBounds, beta: float) -> float:
    """The range of the remainder, which holds both its true mean and that of the readings."""
    if beta * bounds.width > 1:
        return math.inf
    return float(_remainder(np.array([bounds.lower, bounds.upper]), bounds, beta).max())


def _hot_log_partition(readings: Histogram, bounds: SpectralBounds, beta: float) -> Estimate:
    """ln Z where β is so small that the readout hardly resolves anything.

    The mean energy Ē of the mixed state is known from H's coefficients. With u = β(E − Ē), the
    linear part of e^(−u) therefore averages to 0, and the readings only have to supply the
    remainder e^(−u) − 1 + u. That is of order β², and so is the error, however coarse they are.
    """
    values = _remainder(readings.energies.clip(bounds.lower, bounds.upper), bounds, beta)
    shots = int(readings.counts.sum())
    mean = float(readings.counts @ values / shots)
    # The bias bound already covers whatever was not seen.
    error = float(mean_error(readings.counts @ (values - mean) ** 2, shots, 0.0))
    found = Estimate(math.log1p(mean), error / (1 + mean), _hot_bias(bounds, beta))
    return affine(found, 1, bounds.log_dimension - beta * bounds.mean)


def _remainder(energies: Floats, bounds: SpectralBounds, beta: float) -> Floats:
    excess = beta * (energies - bounds.mean)
    return np.expm1(-excess) + excess
