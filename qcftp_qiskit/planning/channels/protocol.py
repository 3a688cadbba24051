"""What a channel is: the step between the two readouts of a transition shot."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.circuits.program import END, Program, Stage
from qcftp_qiskit.planning.channels.detailed_balance import JumpProbabilities
from qcftp_qiskit.planning.outcome_energies import OutcomeEnergies
from qcftp_qiskit.planning.problem import Problem

UNIFORM_MOVES = "uniform"
SWAPS = "swap"

Driver: TypeAlias = SparsePauliOp | str
"""A move or a coupling. A lone letter stands for that Pauli on each qubit, and `SWAPS` for the
swap of each pair of qubits."""


@dataclass(frozen=True, eq=False)
class ChannelOptions:
    """Each field but ``own`` is the option of its name."""

    dilation: str = "compiled"
    acceptance: str = "metropolis"
    moves: tuple[Driver, ...] = ()
    couplings: tuple[Driver, ...] = ()
    bath: Any = "ohmic"
    steps: int | None = None
    duration: float | None = None
    own: Any = None
    """The user's circuit, Kraus operators or Qiskit channel."""


@dataclass(frozen=True, eq=False)
class Step:
    """A transition circuit, what it costs, and how its shots become steps of the label chain."""

    program: Program
    acceptance: JumpProbabilities | None = None
    """The chance of accepting, where the readings decide. A full dilation applies it itself."""
    idle: float = 0.0
    """The share of the steps that cost no shot, because their move commutes with H."""


class Channel(ABC):
    """Making one is cheap: its circuits are built when a method asks for its `steps`."""

    name: ClassVar[str]
    takes: ClassVar[tuple[str, ...]] = ()
    """The options that have an effect on it."""

    def __init__(self, problem: Problem, options: ChannelOptions) -> None:
        self.problem, self.options = problem, options

    @property
    def description(self) -> str:
        return self.name

    @abstractmethod
    def steps(self, readout: Stage, energies: OutcomeEnergies, *, plain: bool) -> list[Step]:
        """One for each temperature."""

    def unproved_stages(self) -> Sequence[tuple[Stage, ...]]:
        """What it adds to the certificate: nothing, if it provably fixes the Gibbs state.

        Otherwise its gates at each temperature, whose numerical check is the term ``channel``.
        """
        return ()

    def require_suitable(self, *, chained: bool) -> None:  # noqa: B027
        """Refuse the problem before a readout is planned. Rejection is not ``chained``."""

    def require_readout(self, *, exact: bool) -> None:  # noqa: B027
        """Refuse the readout that was planned."""

    def transition(self, name: str, readout: Stage, stages: tuple[Stage, ...]) -> Program:
        stages = (readout, *stages, replace(readout, register=END))
        return Program(name, len(readout.system), stages, particles=self.problem.particles)

    def circuit_name(self, position: int) -> str:
        """Of a circuit that serves one temperature only."""
        return "transition" if len(self.problem.betas) == 1 else f"transition-{position}"


class TrueChannel(Channel):
    """A channel that acts without looking at the readings. A subclass gives its `stages`."""

    fixes_gibbs_state: ClassVar[bool] = False
    """Whether there is a proof that it does."""

    @abstractmethod
    def stages(self, beta: float) -> tuple[Stage, ...]: ...

    def unproved_stages(self) -> Sequence[tuple[Stage, ...]]:
        return () if self.fixes_gibbs_state else self._stages

    def steps(self, readout: Stage, energies: OutcomeEnergies, *, plain: bool) -> list[Step]:
        return [
            Step(self.transition(self.circuit_name(position), readout, stages))
            for position, stages in enumerate(self._stages)
        ]

    @cached_property
    def _stages(self) -> list[tuple[Stage, ...]]:
        return [self.stages(beta) for beta in self.problem.betas]
