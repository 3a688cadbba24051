"""The base of the methods that post-select the mixed state."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.comparison import same_gates, same_values
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.channels.protocol import Step
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.postselection import PostselectionPlan, plan_postselection
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.samplers.loop import Loop
from qcftp_qiskit.samplers.postselection import stored
from qcftp_qiskit.samplers.postselection.amplified import AmplifiedSupply
from qcftp_qiskit.samplers.postselection.remedies import bounding_advice
from qcftp_qiskit.samplers.postselection.supply import ShotSupply
from qcftp_qiskit.samplers.protocol import Method

MAX_REGISTER_BITS = 62


class Postselection(Method[PostselectionPlan]):
    """Their plan, its limits and its stored form. Each method's own module has its `sample`."""

    chained: ClassVar[bool] = True
    """Whether there is a channel, and so more than one label."""

    def plan(self, request: Request, traits: Traits) -> PostselectionPlan:
        channel = request.channel if self.chained else None
        return plan_postselection(request, traits, channel=channel)

    def supply(self, plan: PostselectionPlan, loop: Loop) -> ShotSupply:
        """What `sample` gets its shots from."""
        return (AmplifiedSupply if plan.amplify else ShotSupply)(plan, loop)

    def require_runnable(self, plan: PostselectionPlan) -> None:
        widest = max(max(program.registers.values()) for program in plan.programs)
        if widest > MAX_REGISTER_BITS:
            raise InputError(
                f"The job is too large: an outcome has {widest} bits, and the method {self.name} "
                f"is limited to {MAX_REGISTER_BITS}. Take fewer qubits.{bounding_advice(plan)}"
            )

    def encode(self, plan: PostselectionPlan) -> Document:
        return stored.encode(plan)

    def decode(
        self, common: Plan, details: Document, programs: Mapping[str, Program]
    ) -> PostselectionPlan:
        return stored.decode(common, details, programs)

    def has_channel(self, plan: PostselectionPlan, request: Request) -> bool:
        """It is built on the stored readout, which a later planner might not choose again."""
        if not self.chained:
            return True
        readout = plan.transitions[0].stages[0]
        steps = request.channel.steps(readout, plan.energies, plain=plan.plain)
        return all(
            each.step is not None and _same(step, each.step)
            for step, each in zip(steps, plan.temperatures, strict=True)
        )


def _same(first: Step, second: Step) -> bool:
    channels = (replace(each.program, stages=each.program.stages[1:-1]) for each in (first, second))
    return same_values(*map(stored.encode_step, (first, second))) and same_gates(*channels)
