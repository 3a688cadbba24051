"""The bounding method's entry in the registry. Numba is imported only once it is used."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.samplers.loop import Loop, MethodRun
from qcftp_qiskit.samplers.mitigation import calibration_shots
from qcftp_qiskit.samplers.protocol import Method

if TYPE_CHECKING:
    from qcftp_qiskit.samplers.bounding.plan import BoundingPlan


class Bounding(Method["BoundingPlan"]):
    """Coupling from the past draws a Pauli frame, and one shot with that frame gives the sample."""

    name = "bounding"

    def plan(self, request: Request, traits: Traits) -> "BoundingPlan":
        from qcftp_qiskit.samplers.bounding.plan import plan_bounding

        return plan_bounding(request, traits)

    def sample(self, plan: "BoundingPlan", loop: Loop) -> MethodRun:
        from qcftp_qiskit.samplers.bounding.run import BoundingRun

        return BoundingRun(plan, loop).run()

    def expected_shots(self, plan: "BoundingPlan") -> dict[Program, float]:
        programs = plan.bases.programs
        shots = dict.fromkeys(programs, plan.samples * len(plan.temperatures))
        return {**shots, **calibration_shots(plan, programs)}

    def bound_rows(self, plan: "BoundingPlan", seed: int) -> NDArray[np.bool_]:
        return np.stack([plan.rows(position, seed) for position in range(len(plan.targets))])

    def encode(self, plan: "BoundingPlan") -> Document:
        from qcftp_qiskit.samplers.bounding.stored import encode

        return encode(plan)

    def decode(
        self, common: Plan, details: Document, programs: Mapping[str, Program]
    ) -> "BoundingPlan":
        from qcftp_qiskit.samplers.bounding.stored import decode

        return decode(common, details)
