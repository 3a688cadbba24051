"""ln Z from a ladder of temperatures that starts at β = 0, where Z = 2ⁿ.

Bennett's bridge estimator joins each rung to the next. All the samples are exact and independent,
so the standard error needs no estimate of an autocorrelation time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.cftp.bounding.pilot import Pilot
from qcftp_qiskit.samplers.bounding.feasibility import pilots_at
from qcftp_qiskit.samplers.bounding.frames import FrameSampler, Stream

_SPACING = 1.5
"""The step in β times the energy's standard deviation."""
_LEAST_OVERLAP = 0.4
_TRIAL_SAMPLES, _TRIAL_STREAM = 32, (0x72756E67,)
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 10**5


@dataclass(frozen=True)
class Rung:
    beta: float
    pilots: tuple[Pilot, ...]


@dataclass(frozen=True, eq=False)
class Bridge:
    """The ratio of two rungs' partition functions.

    Attributes:
        log_ratio: ln of the colder one's over the warmer one's.
        overlap: 1 if their energies have one distribution, and 0 if they have nothing in common.
        influences: For each rung, the values whose mean carries the error of ``log_ratio``.
    """

    log_ratio: float
    overlap: float
    influences: tuple[Floats, Floats]


def bridge(warm: Floats, cold: Floats, step: float) -> Bridge:
    """From equally many energies at β and at β + ``step``."""
    exponents = -step * np.append(warm, cold)
    low, high = float(exponents.min()), float(exponents.max())

    def balance(log_ratio: float) -> Floats:
        return np.tanh((exponents - log_ratio) / 2)

    log_ratio = low
    if high - low > 1e-300:
        precision = 1e-13 * min(1.0, high - low)
        log_ratio = brentq(lambda x: balance(x).sum(), low, high, xtol=precision, maxiter=2000)
    values = balance(log_ratio)
    overlap = max(float(np.mean(1 - values**2)), 1e-100)
    influences = values / overlap
    return Bridge(log_ratio, overlap, (influences[: len(warm)], influences[len(warm) :]))


def build_ladder(sampler: FrameSampler, targets: Sequence[Rung]) -> tuple[list[Rung], float | None]:
    """Rungs from 0 through the ``targets``, and the β at which the bounds failed, if they did.

    Trial samples with random numbers of their own place the rungs.
    """
    hottest = pilots_at(sampler, 0.0)
    assert not isinstance(hottest, int), "At β = 0 every step forgets its start."
    rungs = [Rung(0.0, hottest)]
    warm = _energies(sampler, rungs[0], _TRIAL_SAMPLES, (*_TRIAL_STREAM, 0))
    for target in sorted(targets, key=lambda rung: rung.beta):
        longest_step = math.inf
        while (last := rungs[-1].beta) < target.beta:
            spread = float(warm.std(ddof=1))
            step = min(_SPACING / spread if spread else math.inf, longest_step)
            beta = min(last + step, target.beta)
            if beta <= last:
                return rungs, last
            pilots = target.pilots if beta == target.beta else pilots_at(sampler, beta)
            if isinstance(pilots, int):
                return rungs, beta
            rung = Rung(beta, pilots)
            cold = _energies(sampler, rung, _TRIAL_SAMPLES, (*_TRIAL_STREAM, len(rungs)))
            if bridge(warm, cold, beta - last).overlap < _LEAST_OVERLAP:
                longest_step = (beta - last) / 2
            else:
                rungs.append(rung)
                warm, longest_step = cold, math.inf
    return rungs, None


def samples_per_rung(rungs: Sequence[Rung], samples: int) -> int:
    """The whole ladder takes about four times the ``samples`` of one temperature."""
    return min(max(min(4 * samples // len(rungs), samples), _FEWEST_SAMPLES), _MOST_SAMPLES)


def climb(
    sampler: FrameSampler, rungs: Sequence[Rung], count: int, stream: Stream
) -> Iterator[tuple[float, float]]:
    """At each rung, ln Z without the Hamiltonian's constant, and its standard error."""
    model = sampler.model
    widest = 2 * float(np.abs(model.parities.couplings).sum())
    log_z, variance = model.num_qubits * math.log(2), 0.0
    yield log_z, 0.0
    warm, carried = _energies(sampler, rungs[0], count, (*stream, 0)), np.zeros(count)
    for index, rung in enumerate(rungs[1:], 1):
        step = rung.beta - rungs[index - 1].beta
        cold = _energies(sampler, rung, count, (*stream, index))
        joint = bridge(warm, cold, step)
        log_z += joint.log_ratio
        # A rung's samples enter the bridges on both its sides.
        variance += float((carried + joint.influences[0]).var(ddof=1)) / count
        # An energy too rare to have been seen could still have moved one sample's influence.
        variance += (min(1.0, step * widest / 2) / joint.overlap / count) ** 2
        warm, carried = cold, joint.influences[1]
        error = math.sqrt(variance + float(carried.var(ddof=1)) / count)
        yield log_z - rung.beta * model.reference_energy, error


def _energies(sampler: FrameSampler, rung: Rung, count: int, stream: Stream) -> Floats:
    pieces = sampler.draw(rung.beta, rung.pilots, count, stream)
    return np.concatenate([piece.excess for piece in pieces])
