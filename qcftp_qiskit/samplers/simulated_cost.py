"""How many shots a plan will take, from a short noiseless simulation if they are not known."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from qcftp_qiskit.backends.exact.backend import ExactAer, simulation_memory
from qcftp_qiskit.backends.exact.stabilizer import is_clifford
from qcftp_qiskit.backends.protocol import Batch, Journal, Shots
from qcftp_qiskit.circuits.amplification import unamplified
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import IncompleteRunError, InputError
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.samplers.loop import ShotSource, drain
from qcftp_qiskit.samplers.protocol import Method

_MAX_BYTES = 2**29
_FEWEST_SAMPLES, _MOST_SAMPLES = 50, 10_000
_MAX_SIMULATION_HOURS = 5
_SECONDS_OF_A_CHEAP_SHOT = 0.009
_UPDATES_PER_SECOND = 5.6e8
"""Of amplitudes, on one core."""

Round = Mapping[Program, float]
"""The shots of each program that are asked for at once."""


def as_on_device(plan: Plan) -> Plan:
    """The plan to simulate. That of a fake device asks for the rounds that the real one would."""
    is_fake = any(name.startswith("fake:") for name in plan.traits.name.split(" + "))
    return replace(plan, traits=replace(plan.traits, queued=True)) if is_fake else plan


@dataclass(frozen=True, eq=False)
class ShotForecast:
    """An amplified run's programs are made as it goes, so they are not the plan's own."""

    rounds: Sequence[Round]
    """What each trip through a queue asks for."""
    source: Literal["known", "rehearsal", "estimate"]
    """A "rehearsal" is the short simulation."""

    @cached_property
    def shots(self) -> dict[Program, float]:
        shots: dict[Program, float] = defaultdict(float)
        for asked in self.rounds:
            for program, count in asked.items():
                shots[program] += count
        return dict(shots)

    @property
    def total(self) -> float:
        return sum(self.shots.values())


@dataclass
class _RoundRecorder:
    """Stands in front of a simulator, and notes what each round asks for."""

    source: ShotSource
    rounds: list[Counter[Program]] = field(default_factory=list)

    def cost(self, batch: Batch) -> int:
        return self.source.cost(batch)

    def run(self, batches: Sequence[Batch], journal: Journal) -> Iterator[Shots]:
        self.rounds.append(Counter())
        for batch in batches:
            self.rounds[-1][batch.program] += batch.shots
        return self.source.run(batches, journal)

    def scaled(self, pilot_shots: int, factor: float) -> list[Round]:
        """The rounds of a run with ``factor`` times the samples, and the same pilot."""
        rounds: list[Round] = []
        for shots in self.rounds:
            scale = 1 if pilot_shots > 0 else factor
            rounds.append({program: scale * count for program, count in shots.items()})
            pilot_shots -= shots.total()
        return rounds


def shot_seconds(program: Program) -> float:
    """One shot, simulated by itself. Its work is its gates times its amplitudes."""
    width = min(max(stage.num_qubits for stage in program.stages), 200)
    return program.num_gates * 2.0**width / _UPDATES_PER_SECOND


def check_simulation_cost(method: Method[Any], plan: Plan, advice: str = "") -> None:
    """Refuse a job whose shots, simulated one by one, would look like a hang."""
    seconds = max(map(shot_seconds, plan.shown_programs))
    amplified = any(unamplified(each) is not each for each in plan.shown_programs)
    clifford = not amplified and all(map(is_clifford, plan.programs))
    if seconds < _SECONDS_OF_A_CHEAP_SHOT or clifford:
        return
    forecast = forecast_shots(method, plan)
    shots = forecast.total if forecast else plan.samples * 2.0 ** min(plan.num_qubits, 200)
    refuse_if_too_long(shots * seconds, advice)


def refuse_if_too_long(seconds: float, advice: str) -> None:
    if (hours := seconds / 3600) > _MAX_SIMULATION_HOURS:
        raise InputError(
            f"Simulating this job shot by shot would take about {hours:,.0f} hours of one core. "
            f"Use --backend aer, take fewer --samples, or allow it with --max-shots.{advice}"
        )


def forecast_shots(
    method: Method[Any], plan: Plan, *, budget: int = 50_000_000
) -> ShotForecast | None:
    """The simulation spends at most ``budget`` shots."""
    if known := method.expected_shots(plan):
        return ShotForecast([known], "known")
    shots = method.estimated_shots(plan)
    estimate = ShotForecast([shots], "estimate") if shots else None
    hopeless = estimate and estimate.total / plan.samples > 3 * budget / _FEWEST_SAMPLES
    if hopeless or max(map(simulation_memory, plan.programs)) > _MAX_BYTES:
        return estimate
    simulator = ExactAer()
    try:
        first = _simulated(method, plan, simulator, _FEWEST_SAMPLES, budget)
        samples = min(int(0.2 * budget * plan.samples / first.total), _MOST_SAMPLES)
        if samples <= _FEWEST_SAMPLES:
            return first
        return _simulated(method, plan, simulator, samples, budget)
    except (IncompleteRunError, InputError):
        return estimate


def _simulated(
    method: Method[Any], plan: Plan, simulator: ExactAer, samples: int, budget: int
) -> ShotForecast:
    """A short run, scaled up."""
    short = as_on_device(replace(plan, samples=min(samples, plan.samples)))
    recorder = _RoundRecorder(simulator)
    loop = method.open_loop(short, recorder, seed=0, max_shots=budget)
    drain(loop.stream())
    rounds = recorder.scaled(loop.spent_on_pilot.total(), plan.samples / short.samples)
    return ShotForecast(rounds, "rehearsal")
