"""What a sampling method is."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar, cast

from numpy.typing import NDArray

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.backends.protocol import Backend, Journal, MemoryJournal, Traits
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.results.ensemble import GibbsEnsemble
from qcftp_qiskit.samplers.candidates import Candidate
from qcftp_qiskit.samplers.loop import Callback, Loop, MethodRun, ShotSource

PlanT = TypeVar("PlanT", bound=Plan)


class Method(ABC, Generic[PlanT]):
    """It keeps no state: the plan, the loop's seeds and the shots determine a run."""

    name: ClassVar[str]
    stores_rows: ClassVar[bool] = False
    """Whether a run directory keeps its per-shot rows, which are costly or vary with rounding."""

    @abstractmethod
    def plan(self, request: Request, traits: Traits) -> PlanT:
        """Choose the circuits and prove the certificate, or raise `InputError`."""

    @abstractmethod
    def sample(self, plan: PlanT, loop: Loop) -> MethodRun:
        """Ask ``loop`` for shots, yield the samples, and return each temperature's findings."""

    def candidates(self, request: Request, plan: PlanT) -> list[Candidate]:
        """The plans to weigh on a noisy device, with the method's own ``plan`` among them."""
        return []

    def within_memory(self, request: Request, backend: Backend) -> Request:
        """Before a run is planned: refuse it if it cannot fit, or limit what planning may try."""
        return request

    def require_runnable(self, plan: PlanT) -> None:
        """Refuse to run a plan that can only be described."""

    def check_cost(self, plan: PlanT, backend: Backend, *, budgeted: bool) -> None:
        """Before a new run's first shot: refuse one that is too large, or warn of a slow one.

        ``budgeted`` says that the user gave ``max_shots``.
        """

    def compared_plans(self, request: Request, traits: Traits) -> dict[str, Plan]:
        """The plans that ``depth --compare`` lists, by title. None where it does not apply."""
        return {}

    def prepare(self, request: Request, seed: int) -> GibbsEnsemble:
        """The state of the request's one temperature, as circuits for the user to run."""
        raise InputError(
            f"The method {self.name} has no circuit that prepares the state. Use another."
        )

    def expected_shots(self, plan: PlanT) -> dict[Program, float] | None:
        """Each circuit's shots, where they are known without a simulation."""
        return None

    def estimated_shots(self, plan: PlanT) -> dict[Program, float] | None:
        """A rough figure for each circuit's shots, for a job that is too large to simulate."""
        return None

    def noise_advice(self, plan: PlanT, cause: str) -> str:
        """The warning for a device on which most shots would have a fault."""
        return (
            f"Noise would swamp the state as a whole: {cause}. A quantity on a few qubits suffers "
            "only from the faults near them."
        )

    def all_rows(self, plan: PlanT, seed: int) -> tuple[NDArray[Any], PlanT] | None:
        """A run's per-shot rows by temperature and sample, and the plan as they certify it."""
        return None

    def encode(self, plan: PlanT) -> Document:
        """What a stored run needs beyond the fields of `Plan`, as JSON and NumPy arrays.

        Programs go by name.
        """
        return {}

    def decode(self, common: Plan, details: Document, programs: Mapping[str, Program]) -> PlanT:
        """The plan that `encode` was given."""
        return cast(PlanT, common)

    def has_channel(self, plan: PlanT, request: Request) -> bool:
        """Whether a stored plan runs the request's channel, which may hold objects or files."""
        return True

    def open_loop(
        self,
        plan: PlanT,
        source: ShotSource,
        *,
        seed: int,
        max_shots: int | None = None,
        budgeted: bool = False,
        journal: Journal | None = None,
        callback: Callback | None = None,
    ) -> Loop:
        """The loop of a new run, a replay or a simulation. A method does not override it.

        ``budgeted`` says that the user set a budget at some time, which the certificate names.
        """
        self.require_runnable(plan)
        return Loop(
            plan,
            self.sample,
            source,
            journal or MemoryJournal(uuid.uuid4().hex),
            seed=seed,
            max_shots=max_shots,
            callback=callback,
            budgeted=budgeted,
        )
