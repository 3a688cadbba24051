"""The shots of a run from λ alone, for jobs that are too large to rehearse.

For rejection this is as good as λ. A chain's coalescence depth cannot be known without running it,
so there it is a rule of thumb, which ``docs/benchmarks/amplification.md`` compares with real runs.
"""

import math
from collections import defaultdict

from qcftp_qiskit.circuits.amplification import Rounds, amplify
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.planning.amplification import best_rounds, success
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.samplers.postselection.amplifier import RUNG_SHOTS, first_ladder

_LEAST_CHANCE = 1e-200
_LABEL_EXPONENTS = (1.0, 0.7, 0.4)
"""Three labels of equal Gibbs weight, each kept with a third of λ to one of these powers."""
_LEAVING = (1 / 3, 1.0, 1.0)
"""The share of each label's steps that cost a shot. The lowest mostly holds without one."""
_DEPTH_OF_ONE_QUBIT = {"voter": 3.0, "cover-time": 50.0}
"""A step moves the energy by the same amount while its spread, and so the depth, grows as √n."""


def estimated_shots(plan: PostselectionPlan) -> dict[Program, float] | None:
    """Each program's shots, or ``None`` if λ is unknown or too small for a float."""
    shots: dict[Program, float] = defaultdict(float)
    for temperature in plan.temperatures:
        if temperature.chance is None or temperature.chance.estimate < _LEAST_CHANCE:
            return None
        estimate = _amplified if plan.amplify else _plain
        for program, count in estimate(plan, temperature, temperature.chance.estimate).items():
            # Temperatures that run one program share its shots.
            shots[program] = max(shots[program], count)
    return dict(shots)


def _plain(
    plan: PostselectionPlan, temperature: ReadTemperature, chance: float
) -> dict[Program, float]:
    shots = dict.fromkeys(plan.bases.programs, plan.samples / chance)
    if temperature.step is not None:
        shots[temperature.step.program] = _columns(plan) * _LEAVING[0] * len(_LEAVING) / chance
    return shots


def _amplified(
    plan: PostselectionPlan, temperature: ReadTemperature, chance: float
) -> dict[Program, float]:
    one_pass, step = plan.thermal_pass(temperature), temperature.step
    chances = [chance**power / len(_LABEL_EXPONENTS) for power in _LABEL_EXPONENTS]
    chances = chances if step else [chance]
    flagged = dict.fromkeys(plan.bases.programs, plan.samples / len(chances))
    probed = step.program if step else plan.bases.programs[0]
    shots: dict[tuple[Program, int], float] = defaultdict(float)
    for each, leaving in zip(chances, _LEAVING, strict=False):
        rounds = best_rounds(each)
        if step:
            flagged[step.program] = _columns(plan) * leaving
        for plain, count in flagged.items():
            shots[plain, rounds] += count / success(each, rounds)
    for each in [*chances, chance] if step else chances:
        for rounds in first_ladder(each, plan.traits):
            shots[probed, rounds] += RUNG_SHOTS
    return {
        amplify(plain, one_pass, Rounds(rounds), plain.name): count
        for (plain, rounds), count in shots.items()
    }


def _columns(plan: PostselectionPlan) -> float:
    return plan.samples * _DEPTH_OF_ONE_QUBIT[plan.method] * math.sqrt(plan.num_qubits)
