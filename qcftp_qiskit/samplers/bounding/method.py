"""The bounding method's entry in the registry. Numba is imported only once it is used."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.backends.memory import array_memory, usable_memory
from qcftp_qiskit.backends.protocol import Backend, Traits
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.samplers.loop import Draws, Loop, MethodRun
from qcftp_qiskit.samplers.per_shot import PerShotMethod
from qcftp_qiskit.samplers.simulated_cost import check_simulation_cost
from qcftp_qiskit.spectrum.commuting import all_commute

if TYPE_CHECKING:
    from qcftp_qiskit.samplers.bounding.plan import BoundingPlan


class Bounding(PerShotMethod["BoundingPlan"]):
    """Coupling from the past draws a Pauli frame, and one shot with that frame gives the sample."""

    name = "bounding"

    def plan(self, request: Request, traits: Traits) -> "BoundingPlan":
        from qcftp_qiskit.samplers.bounding.plan import plan_bounding

        return plan_bounding(request, traits)

    def plan_state(self, request: Request) -> "BoundingPlan":
        from qcftp_qiskit.samplers.bounding.plan import plan_bounding

        return plan_bounding(request, Traits(""), with_ladder=False)

    def pieces(
        self, plan: "BoundingPlan", position: int, seed: int, first: int = 0
    ) -> Iterator[Draws]:
        """No row is stored, so ``first`` is 0."""
        return plan.pieces(position, seed)

    def batch_size(self, plan: "BoundingPlan") -> int:
        return plan.batch_size

    def sample(self, plan: "BoundingPlan", loop: Loop) -> MethodRun:
        from qcftp_qiskit.samplers.bounding.run import run_bounding

        return run_bounding(self, plan, loop)

    def check_cost(self, plan: "BoundingPlan", backend: Backend, *, budgeted: bool) -> None:
        """Where no statevector fits, the simulator's own pilot decides."""
        traits, fits = plan.traits, array_memory(plan.num_qubits) <= usable_memory()
        if fits and traits.shot_by_shot and not (traits.paid or budgeted):
            check_simulation_cost(self, plan)

    def compared_plans(self, request: Request, traits: Traits) -> dict[str, Plan]:
        if all_commute(request.problem.hamiltonian):
            with suppress(InputError):
                return {
                    self.name: self.plan(replace(request, method=self.name, amplify=False), traits)
                }
        return {}

    def encode(self, plan: "BoundingPlan") -> Document:
        return plan.encode()

    def decode(
        self, common: Plan, details: Document, programs: Mapping[str, Program]
    ) -> "BoundingPlan":
        from qcftp_qiskit.samplers.bounding.plan import decode_bounding

        return decode_bounding(common, details)
