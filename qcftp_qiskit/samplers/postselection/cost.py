"""What a run costs, estimated from λ alone, and whether amplifying it would pay.

λ is the share of shots that rejection keeps, so nothing need be simulated and any size will do.
A chain's coalescence depth cannot be known without running it, so there the estimate takes a
rule of thumb, which ``docs/benchmarks/amplification.md`` compares with real runs.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from qcftp_qiskit.circuits.amplification import Rounds, amplify
from qcftp_qiskit.circuits.counting import PartCounter
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.planning.amplification import best_rounds, can_flag, success
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.samplers.postselection.amplifier import RUNG_SHOTS, first_ladder

_LEAST_CHANCE = 1e-200
_LABEL_EXPONENTS = (1.0, 0.7, 0.4)
"""Three labels of equal Gibbs weight, each kept with a third of λ to one of these powers."""
_LEAVING = (1 / 3, 1.0, 1.0)
"""The share of each label's steps that cost a shot. The lowest mostly holds without one."""
_DEPTH_OF_ONE_QUBIT = {"rejection": 0.0, "voter": 3.0, "cover-time": 50.0}
"""A step moves the energy by the same amount while its spread, and so the depth, grows as √n."""
_LEAST_SAVING = 1.2
"""The estimates do not tell a smaller one from none."""


def estimated_shots(plan: PostselectionPlan) -> dict[Program, float] | None:
    """Each program's shots, or ``None`` if λ is unknown or too small for a float."""
    columns = plan.samples * _DEPTH_OF_ONE_QUBIT[plan.method] * math.sqrt(plan.num_qubits)
    shots: dict[Program, float] = defaultdict(float)
    for temperature in plan.temperatures:
        if temperature.chance is None or temperature.chance.estimate < _LEAST_CHANCE:
            return None
        chance = temperature.chance.estimate
        own = dict.fromkeys(plan.bases.programs, plan.samples / chance)
        if plan.amplify:
            own = _amplified(plan, temperature, chance, columns)
        elif temperature.step is not None:
            own[temperature.step.program] = columns * _LEAVING[0] * len(_LEAVING) / chance
        for program, count in own.items():
            # Temperatures that run one program share its shots.
            shots[program] = max(shots[program], count)
    return dict(shots)


def _amplified(
    plan: PostselectionPlan, temperature: ReadTemperature, chance: float, columns: float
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
            flagged[step.program] = columns * leaving
        for plain, count in flagged.items():
            shots[plain, rounds] += count / success(each, rounds)
    for each in [*chances, chance] if step else chances:
        for rounds in first_ladder(each, plan.traits):
            shots[probed, rounds] += RUNG_SHOTS
    return {
        amplify(plain, one_pass, Rounds(rounds), plain.name): count
        for (plain, rounds), count in shots.items()
    }


@dataclass(frozen=True)
class AmplificationGain:
    """Amplified against plain shots of one method, at the coldest temperature's ``chance`` λ.

    Attributes:
        saving: The plain run's two-qubit gates over the amplified run's.
        extra_gates: How many more two-qubit gates an amplified harvest shot has.
    """

    chance: float
    saving: float
    extra_gates: int

    @classmethod
    def of(cls, plan: Plan, counter: PartCounter) -> "AmplificationGain | None":
        """``None`` where the plan cannot be amplified as it is."""
        if not isinstance(plan, PostselectionPlan) or any(each.coin for each in plan.programs):
            return None
        harvest, chance = plan.bases.programs[0], plan.coldest.chance
        if chance is None or not can_flag(harvest.stages[0]):
            return None
        totals = []
        for amplified in (False, True):
            if (shots := estimated_shots(replace(plan, amplify=amplified))) is None:
                return None
            totals.append(sum(n * counter.two_qubit_gates(each) for each, n in shots.items()))
        longer = next(each for each in plan.amplified_programs if each.name == harvest.name)
        extra = counter.two_qubit_gates(longer) - counter.two_qubit_gates(harvest)
        return cls(chance.estimate, totals[0] / totals[1], extra)

    @property
    def break_even_error(self) -> float | None:
        """The two-qubit error at which both take equally many gates for a fault-free sample."""
        return math.log(self.saving) / self.extra_gates if self.saving >= _LEAST_SAVING else None

    def pays(self, gate_error: float | None) -> bool:
        limit = self.break_even_error
        return limit is not None and (gate_error or 0) < limit

    def to_dict(self, gate_error: float | None) -> dict[str, Any]:
        """``gate_error`` is the device's chance of a fault for each two-qubit gate, if known."""
        return {
            "chance": self.chance,
            "rounds": best_rounds(self.chance),
            "gate_saving": self.saving,
            "break_even_error": self.break_even_error,
            "pays": self.pays(gate_error),
            "advice": self._advice(gate_error),
        }

    def _advice(self, gate_error: float | None) -> str:
        if (limit := self.break_even_error) is None:
            return (
                f"--amplify does not pay here: a plain shot is kept with probability "
                f"{self.chance:.2g}, and amplifying takes {1 / self.saving:.2g} times the gates."
            )
        gain = (
            f"--amplify takes about {self.saving:.3g} times fewer two-qubit gates a sample, in "
            f"shots of {2 * best_rounds(self.chance) + 1:,} passes"
        )
        if self.pays(gate_error):
            return f"{gain}. Noise makes it lose above an error of {limit:.1e} for each gate."
        return (
            f"{gain}, but noise makes it lose here: it needs an error below {limit:.1e} for each "
            f"gate, and this device has about {gate_error:.1e}."
        )
