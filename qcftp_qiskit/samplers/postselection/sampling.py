"""A post-selection run: a pilot, then rounds of shots until every temperature has its samples."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

import numpy as np
from qiskit.primitives import BitArray

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.cftp.engine import Engine
from qcftp_qiskit.circuits.program import START, Program
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.outcome_energies import EnergyTable, boltzmann
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.results.result import pack_outcomes
from qcftp_qiskit.samplers.loop import Findings, Loop, MethodRun
from qcftp_qiskit.samplers.postselection.energy_labels import EnergyLabels
from qcftp_qiskit.samplers.postselection.noise import NoiseMonitor
from qcftp_qiskit.samplers.postselection.pilot import Pilot, pilot_size
from qcftp_qiskit.samplers.postselection.remedies import bounding_advice, fewer_shots_advice
from qcftp_qiskit.samplers.postselection.temperature_run import TemperatureRun

_FIRST_PILOT = 512
_FIRST_QUEUED_PILOT = 4096
_MAX_PILOT = 2**22


Run = TypeVar("Run", bound=TemperatureRun)


class Sampling(ABC, Generic[Run]):
    """Each temperature has an engine of its own. A subclass says where its shots come from."""

    def __init__(self, plan: PostselectionPlan, loop: Loop, engine: type[Engine]) -> None:
        self._plan, self._loop, self._engine = plan, loop, engine
        self._monitor = NoiseMonitor(plan)
        self._runs: list[Run] = []
        self._started = False

    def run(self) -> MethodRun:
        plan, loop = self._plan, self._loop
        self._start_runs()
        loop.spent_on_pilot = loop.spent.copy()
        yield from self._deliver()
        while not self._done():
            wanted = self._wanted(ahead=True)
            self._require_affordable(sum(wanted.values()))
            if not plan.traits.queued:
                wanted = self._wanted(ahead=False)
            for program, columns in self._collect(loop.sizes.cautious(wanted)):
                self._absorb(program, columns)
                yield from self._deliver()
        return [self._findings(run) for run in self._runs]

    @abstractmethod
    def _start_runs(self) -> None:
        """Run any pilot, and call `_open_runs`."""

    @abstractmethod
    def _absorb(self, program: Program, columns: Columns) -> None:
        """Hand a batch to the temperatures that can use it."""

    def _open_runs(self, kind: type[Run], pilots: Mapping[ReadTemperature, Pilot]) -> None:
        plan = self._plan
        for temperature, seed in zip(plan.temperatures, self._loop.seeds, strict=True):
            labels, pilot = fixed_labels(plan, temperature), pilots.get(temperature)
            if labels is None:
                assert pilot is not None
                labels = pilot.plain_labels() if plan.plain else pilot.cheapest_labels()
            self._runs.append(kind(plan, temperature, self._engine, labels, pilot, seed))

    def _deliver(self) -> Iterator[tuple[int, BitArray]]:
        width = len(self._plan.bases.programs[0].stages[-1].measured)
        for position, run in enumerate(self._runs):
            for chunk in run.deliver():
                if self._plan.bases.mitigate:
                    self._loop.mitigation.add_samples(position, chunk[:, 0], chunk[:, 1])
                yield position, pack_outcomes(chunk[0, 0], width)
        self._loop.fraction = float(np.mean([run.progress for run in self._runs]))

    def _done(self) -> bool:
        return bool(self._runs) and all(run.done for run in self._runs)

    def _wanted(self, *, ahead: bool) -> dict[Program, float]:
        wanted: dict[Program, float] = {}
        for run in self._runs:
            for program, shots in run.shots_wanted(ahead=ahead).items():
                wanted[program] = max(wanted.get(program, 0), shots)
        return wanted

    def _still_needed(self) -> float | None:
        return None if self._done() else sum(self._wanted(ahead=True).values())

    def _collect(self, shots: dict[Program, float]) -> Iterator[tuple[Program, Columns]]:
        if not self._started and self._plan.repeat is not None:
            shots = shots | {self._plan.repeat: _FIRST_QUEUED_PILOT / 2}
        self._started = True
        for program, columns in self._loop.collect(shots, still_needed=self._still_needed):
            if START in columns:
                self._monitor.absorb(program, columns)
            yield program, columns

    def _require_affordable(self, remaining: float) -> None:
        self._loop.require_affordable(remaining, lambda: fewer_shots_advice(self._plan))

    def _findings(self, run: Run) -> Findings:
        estimator, noisy = run.estimator, self._plan.traits.noisy
        return {
            "noise": self._monitor.report(run.observed_chain()) if noisy else None,
            "_coalescence": run.coalescence(),
            **estimator.findings(),
        }


class PlainSampling(Sampling[TemperatureRun]):
    """All temperatures share the shots, and each keeps those that its own coins choose."""

    def _absorb(self, program: Program, columns: Columns) -> None:
        starts = self._plan.energies.read(columns[START])
        for run in self._runs:
            run.absorb(program, columns, starts)

    def _start_runs(self) -> None:
        plan = self._plan
        piloted = [each for each in plan.temperatures if fixed_labels(plan, each) is None]
        shots = self._pilot_shots(piloted)
        pilots = {
            each: Pilot.of(shots[each.step.program], each.beta, plan.energies, each.step)
            for each in piloted
            if each.step
        }
        self._open_runs(TemperatureRun, pilots)

    def _pilot_shots(self, temperatures: list[ReadTemperature]) -> dict[Program, Columns]:
        """Transition shots, until the coldest temperature has seen enough of the low levels."""
        plan = self._plan
        coldest = {
            each.step.program: each.beta
            for each in sorted(temperatures, key=lambda each: each.beta)
            if each.step
        }
        enough = pilot_size(plan.samples, queued=plan.traits.queued)
        first = _FIRST_QUEUED_PILOT if plan.traits.queued else _FIRST_PILOT
        gathered: dict[Program, Columns] = {}
        wanted = dict.fromkeys(coldest, float(first))
        while wanted:
            for program, columns in self._collect(wanted):
                if program in coldest:
                    old = gathered.get(program, {})
                    gathered[program] = {
                        name: np.append(old.get(name, row[:0]), row)
                        for name, row in columns.items()
                    }
            wanted = {}
            for program, beta in coldest.items():
                starts = plan.energies.energies(gathered[program][START])
                worth = float(boltzmann(beta, starts - plan.energies.floor).sum())
                if worth < 1 and len(starts) >= _MAX_PILOT:
                    raise InputError(
                        f"The job is too large: at β = {beta:g} a sample takes more than "
                        f"{len(starts):,} shots. Take fewer qubits or a lower --beta."
                        f"{bounding_advice(plan)}"
                    )
                if worth < enough and len(starts) < _MAX_PILOT:
                    self._require_affordable(plan.samples * len(starts) / (worth + 3))
                    growth = min(1.3 * enough / (worth + 1), 8) - 1
                    wanted[program] = min(max(growth, 0.25) * len(starts), _MAX_PILOT - len(starts))
        return gathered


def fixed_labels(plan: PostselectionPlan, temperature: ReadTemperature) -> EnergyLabels | None:
    """The labels, where they do not depend on a pilot."""
    if temperature.step is None:
        # Rejection sampling is the case of a single label.
        return EnergyLabels(temperature.beta, np.array([plan.energies.floor]))
    if isinstance(plan.energies, EnergyTable) and plan.one_label_per_level:
        return EnergyLabels(temperature.beta, plan.energies.levels)
    return None
