"""The base of the methods that post-select the mixed state."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.evolution import MAX_DENSE_EVOLUTION_QUBITS
from qcftp_qiskit.circuits.program import Program, same_gates, same_values
from qcftp_qiskit.errors import InputError, StallError
from qcftp_qiskit.options import Group, flag_of, names_in
from qcftp_qiskit.planning.amplification import can_flag, fixed_point_preparation
from qcftp_qiskit.planning.channels.protocol import Step
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.postselection import PostselectionPlan, plan_postselection
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.results.ensemble import GibbsEnsemble
from qcftp_qiskit.samplers.candidates import Candidate
from qcftp_qiskit.samplers.loop import Loop
from qcftp_qiskit.samplers.postselection import stored
from qcftp_qiskit.samplers.postselection.amplified import AmplifiedSupply
from qcftp_qiskit.samplers.postselection.limits import PostselectionLimits
from qcftp_qiskit.samplers.postselection.supply import ShotSupply
from qcftp_qiskit.spectrum.commuting import all_commute

_FROM_A_MATRIX = (
    "This dense circuit is compiled from the matrix of H, which was diagonalised classically, and "
    f"does not scale beyond {MAX_DENSE_EVOLUTION_QUBITS} qubits. The samples still come from the "
    "circuits' readings. For one that scales, give --evolution trotter."
)


class Postselection(PostselectionLimits):
    """Their plan and its stored form. Each method's own module has its `sample`."""

    chained: ClassVar[bool] = True
    """Whether there is a channel, and so more than one label."""

    def plan(self, request: Request, traits: Traits) -> PostselectionPlan:
        plan = plan_postselection(
            request, traits, channel=request.channel if self.chained else None
        )
        unused = [flag_of(name) for name in request.tuned if name in names_in(Group.CHANNEL)]
        if self.chained or not unused:
            return plan
        note = f"Rejection sampling runs no channel, so it ignores {' and '.join(unused)}."
        return replace(plan, notes=(*plan.notes, note))

    def candidates(self, request: Request, plan: PostselectionPlan) -> list[Candidate]:
        """The dense readouts, unless the user named a readout or an evolution."""
        if {"readout", "evolution"} & {*request.tuned} or all_commute(plan.hamiltonian):
            return []

        def dense(name: str, readout: ReadoutRequest) -> Candidate:
            other = partial(self.plan, replace(request, readout=readout), plan.traits)
            return Candidate(name, other, _FROM_A_MATRIX)

        return [
            Candidate("Trotter steps", lambda: plan),
            dense("dense evolution", replace(request.readout, evolution="dense")),
            dense("eigenbasis readout", replace(request.readout, kind="eigenbasis")),
        ]

    def supply(self, plan: PostselectionPlan, loop: Loop) -> ShotSupply:
        """What `sample` gets its shots from."""
        return (AmplifiedSupply if plan.amplify else ShotSupply)(plan, loop)

    def compared_plans(self, request: Request, traits: Traits) -> dict[str, Plan]:
        """The voter lists rejection too, with its own readout: choosing one is the slow part."""
        if self.name != "voter":
            return {}
        request, plans = replace(request, method=self.name, amplify=False), dict[str, Plan]()
        with suppress(InputError, StallError):
            voter = self.plan(request, traits)
            plans |= {"voter": voter, "rejection": voter.as_rejection()}
            if can_flag(voter.bases.programs[0].stages[0]) and not voter.transitions[0].coin:
                voter = replace(voter, amplify=True)
            else:
                voter = self.plan(replace(request, amplify=True), traits)
            plans |= {"amplified voter": voter, "amplified rejection": voter.as_rejection()}
        return plans

    def prepare(self, request: Request, seed: int) -> GibbsEnsemble:
        """One deep circuit with no parameters, by fixed-point amplification of the readout."""
        program, certificate, notes = fixed_point_preparation(request.problem, request.readout)
        no_parameters = np.zeros((request.samples, 0), dtype=bool)
        [beta] = request.problem.betas
        return GibbsEnsemble.of(program, no_parameters, certificate, beta, (*request.notes, *notes))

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
