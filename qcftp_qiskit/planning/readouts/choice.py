"""The readout of a run, and what it lets the certificate say at each temperature."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from qcftp_qiskit.circuits.program import Stage
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.certificate import IDEAL_GATES, Certificate
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.planning.readouts.readout import Guarantee, Readout, ReadoutRequest, ReadoutTask
from qcftp_qiskit.planning.readouts.registry import READOUTS
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF
from qcftp_qiskit.spectrum.sectors import conserving_part
from qcftp_qiskit.spectrum.spectrum import Spectrum

_ROUNDING = (
    "The term 'rounding' takes the standard error bounds of double precision, and takes each "
    "gate for the exact one that its angles stand for."
)


@dataclass(frozen=True)
class Acceptance:
    """λ = E[wₓ]/max w, the chance that rejection keeps a shot, as a proven bound and a guess."""

    log_lower_bound: float
    log_estimate: float

    @property
    def lower_bound(self) -> float:
        return math.exp(self.log_lower_bound)

    @property
    def estimate(self) -> float:
        return math.exp(self.log_estimate)


@dataclass(frozen=True, eq=False)
class ReadoutChoice:
    """Lists have one entry for each temperature. Energies leave out the constant."""

    readout: Readout
    certificates: list[Certificate]
    spectrum: Spectrum

    @cached_property
    def acceptances(self) -> list[Acceptance]:
        """With the weights wₓ = e^(−β(eₓ − floor)), for the lowest energy that can be read."""
        spectrum, acceptances = self.spectrum, []
        for beta, guarantee, floor, guess in zip(
            spectrum.betas,
            self.readout.guarantees,
            spectrum.log_mean_weight_floors(),
            spectrum.log_mean_weight_guesses(),
            strict=True,
        ):
            shift = guarantee.log_scale + beta * self.readout.energies.floor
            error = guarantee.log_partition_error + guarantee.rounding
            error += 8 * ROUNDOFF * (abs(shift) + abs(floor) + 1)
            acceptances.append(Acceptance(min(shift + floor - error, 0), min(shift + guess, 0)))
        return acceptances


def choose_readout(
    problem: Problem,
    request: ReadoutRequest,
    *,
    unproved_channels: Sequence[tuple[Stage, ...]],
    noisy: bool,
) -> ReadoutChoice:
    """``unproved_channels`` has one for each temperature, if the levels must be resolved."""
    operator = problem.operator if problem.particles is None else conserving_part(problem.operator)
    constant = problem.hamiltonian.constant
    spectrum = Spectrum(
        operator, constant, request.spectral_bounds, problem.particles, problem.betas
    )
    if request.spectral_bounds is not None:
        # Wrong bounds are refused even where the readout would not need them.
        _ = spectrum.bounds
    task = ReadoutTask(spectrum, problem.tolerance, request, unproved_channels, noisy)
    readout = next(filter(None, (kind.plan(task) for kind in READOUTS[request.kind])))
    return ReadoutChoice(readout, list(map(_certificate, readout.guarantees)), spectrum)


def _certificate(guarantee: Guarantee) -> Certificate:
    terms = {"readout": 0.0} | guarantee.terms | {"rounding": guarantee.rounding}
    log_error = guarantee.log_partition_error + guarantee.rounding
    return Certificate(
        {source: min(1.0, float(error)) for source, error in terms.items()},
        (*guarantee.assumptions, IDEAL_GATES, _ROUNDING),
        guarantee.withheld,
        float(log_error) if math.isfinite(log_error) and guarantee.rounding < 1 else None,
        guarantee.proven,
    )


def require_tolerance(
    certificates: Sequence[Certificate], tolerance: float, *, share: float = 1.0
) -> None:
    """Refuse certificates that take more than their ``share`` of the tolerance."""
    fixes = {
        "covering": "make the covering finer with a lower --epsilon",
        "rounding": "lower --beta: the rest is floating-point error",
        "evolution": "use --evolution trotter with no --phase-qubits",
    }
    for certificate in certificates:
        bound = min(1.0, sum(certificate.terms.values()))
        if bound > share * tolerance:
            source = max(certificate.terms, key=certificate.terms.__getitem__)
            raise InputError(
                f"The tolerance {tolerance:g} cannot be met: the bound is {bound:.3g}, "
                f"mostly from the {source}. Loosen --tolerance, or "
                f"{fixes.get(source, 'allow more phase qubits by leaving out --phase-qubits')}."
            )
