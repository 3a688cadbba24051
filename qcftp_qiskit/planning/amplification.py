"""How many rounds to run, which readouts can be amplified, and a preparation with no flag."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.amplification import (
    MAX_READING_BITS,
    AmplifiedReadout,
    FlaggedPass,
    Rounds,
)
from qcftp_qiskit.circuits.program import Program, Stage
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.planning.outcome_energies import OutcomeEnergies, boltzmann
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.planning.readouts.choice import ReadoutChoice, choose_readout, require_tolerance
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest

_BEST_TURN = 1.1655611852072114
"""The angle Lθ that takes fewest passes for each flag: tan φ = 2φ. It succeeds 84% of the time."""
PASSES_PER_FLAG = _BEST_TURN / math.sin(_BEST_TURN) ** 2
"""At the best rounds, in units of 1/√λ."""
_ANGLE_ROUNDING = 1e-15
_SMALLEST_GATE = 1e-10
"""Qiskit may leave out a rotation by less."""
_READOUT_SHARE = 0.85
"""Of the tolerance. The rounds get the rest, as they grow only with its logarithm."""
_MAX_GATES = 3_000_000


def success(chance: float, rounds: int) -> float:
    """The chance of a flag after Grover's ``rounds``, where one pass has ``chance``."""
    return math.sin((2 * rounds + 1) * _angle(chance)) ** 2


def flags_per_pass(chance: float, rounds: int) -> float:

    return success(chance, rounds) / (2 * rounds + 1)


def best_rounds(chance: float) -> int:
    """The rounds that take the fewest passes for each flagged shot."""
    fewer = max(0, math.floor((_BEST_TURN / _angle(chance) - 1) / 2))
    return max(fewer, fewer + 1, key=partial(flags_per_pass, chance))


def _angle(chance: float) -> float:
    return math.asin(math.sqrt(min(max(chance, 1e-300), 1)))


def reading_energies(energies: OutcomeEnergies, readout: Stage) -> Floats:
    return energies.energies(np.arange(2 ** len(readout.measured)))


def thermal_chances(energies: OutcomeEnergies, readout: Stage, beta: float) -> Floats:
    """wₓ/max w for each reading x: the flag that leaves the Gibbs state."""
    return boltzmann(beta, reading_energies(energies, readout) - energies.floor)


def can_flag(readout: Stage) -> bool:
    return len(readout.measured) <= MAX_READING_BITS


def flaggable_readout(
    problem: Problem,
    request: ReadoutRequest,
    *,
    unproved_channels: Sequence[tuple[Stage, ...]],
    noisy: bool,
) -> ReadoutChoice:
    """As `choose_readout`, but phase estimation replaces a reading of too many terms."""
    choose = partial(choose_readout, problem, unproved_channels=unproved_channels, noisy=noisy)
    choice = choose(request)
    if not can_flag(choice.readout.stage) and request.kind == "auto":
        choice = choose(replace(request, kind="qpe"))
    if not can_flag(choice.readout.stage):
        raise InputError(
            "Amplifying rotates a flag by every value of the reading, which may have at most "
            f"{MAX_READING_BITS} bits, and has {len(choice.readout.stage.measured)}. Use "
            "--readout qpe."
        )
    return choice


def flagged_certificates(choice: ReadoutChoice, betas: Sequence[float]) -> list[Certificate]:
    """The readout's own, with the rounding of the flag's rotation."""
    energies, stage = choice.readout.energies, choice.readout.stage
    return [
        _with_rounding(certificate, thermal_chances(energies, stage, beta), each.log_lower_bound)
        for beta, certificate, each in zip(
            betas, choice.certificates, choice.acceptances, strict=True
        )
    ]


def _with_rounding(certificate: Certificate, chances: Floats, log_chance: float) -> Certificate:
    """An error in the flag's angles moves the flagged state by that error over √λ.

    ``log_chance`` is a lower bound on ln λ.
    """
    error = 4 * _angle_error(chances) * math.exp(min(-log_chance / 2, 100))
    terms = certificate.terms | {"rounding": min(1.0, certificate.terms["rounding"] + error)}
    bound = certificate.log_partition_bound
    return replace(certificate, terms=terms, log_partition_bound=bound and bound + 2 * error)


def _angle_error(chances: Floats) -> float:
    """A multiplexer's gates turn by the Walsh transform of its angles, and the least are lost."""
    turns = 2 * np.arcsin(np.sqrt(chances))
    for _ in range(len(turns).bit_length() - 1):
        turns = np.concatenate([turns[::2] + turns[1::2], turns[::2] - turns[1::2]]) / 2
    sizes = np.abs(turns)
    return float(sizes[sizes < _SMALLEST_GATE].sum() + len(sizes) * _ANGLE_ROUNDING)


def fixed_point_preparation(
    problem: Problem, request: ReadoutRequest
) -> tuple[Program, Certificate, tuple[str, ...]]:
    """For the problem's one temperature: a stage from |0…0⟩ that measures nothing, and notes.

    Refuses a circuit that is too long to write out.
    """
    [beta] = problem.betas
    strict = replace(problem, tolerance=_READOUT_SHARE * problem.tolerance)
    choice = flaggable_readout(strict, request, unproved_channels=(), noisy=False)
    readout, [certificate] = choice.readout, flagged_certificates(choice, problem.betas)
    # The rounds need some of the tolerance, however little.
    require_tolerance([certificate], problem.tolerance, share=0.99)
    floor = choice.acceptances[0].lower_bound
    spare = min(problem.tolerance - sum(certificate.terms.values()), 0.5)
    rounds = Rounds.fixed_point(max(floor, 1e-300), spare * (1 - 1e-9))
    chances = thermal_chances(readout.energies, readout.stage, beta)
    stage = AmplifiedReadout.of(FlaggedPass(readout.stage, chances, problem.particles), rounds)
    if stage.num_gates > _MAX_GATES:
        raise InputError(
            f"The circuit that prepares this state has about {stage.num_gates:.2g} gates, too many "
            "to write out. Loosen --tolerance, lower --beta or take fewer qubits."
        )
    unmeasured = replace(stage, measured=(), register=None)
    program = Program("preparation", problem.num_qubits, (unmeasured,), mixed=False)
    terms = certificate.terms | {"amplification": rounds.failure}
    return program, replace(certificate, terms=terms, log_partition_bound=None), readout.notes
