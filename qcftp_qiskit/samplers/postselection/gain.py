"""Whether amplifying a plan pays, and how good the gates must be for that."""

import math
from dataclasses import dataclass, replace
from typing import Any

from qcftp_qiskit.circuits.counting import PartCounter
from qcftp_qiskit.planning.amplification import best_rounds, can_flag
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.postselection import PostselectionPlan
from qcftp_qiskit.samplers.postselection.shot_estimates import estimated_shots

_LEAST_SAVING = 1.2
"""The estimates do not tell a smaller one from none."""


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
        for amplify in (False, True):
            if (shots := estimated_shots(replace(plan, amplify=amplify))) is None:
                return None
            totals.append(sum(n * counter.two_qubit_gates(each) for each, n in shots.items()))
        amplified = next(each for each in plan.amplified_programs if each.name == harvest.name)
        extra = counter.two_qubit_gates(amplified) - counter.two_qubit_gates(harvest)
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
