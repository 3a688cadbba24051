"""The shots of a post-selection run: how many to ask for, which to keep, and what they show."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.circuits.program import START, Program
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.outcome_energies import boltzmann
from qcftp_qiskit.planning.postselection import REPEAT_SHOTS, PostselectionPlan, ReadTemperature
from qcftp_qiskit.samplers.loop import Findings, Loop
from qcftp_qiskit.samplers.postselection.labels import LabelledShots, Pilot, pilot_size
from qcftp_qiskit.samplers.postselection.limits import fewer_shots_advice, one_shot_advice
from qcftp_qiskit.samplers.postselection.noise import NoiseMonitor
from qcftp_qiskit.samplers.postselection.temperature_run import TemperatureRun, fixed_labels

_FIRST_PILOT = 512
_FIRST_QUEUED_PILOT = 4096
_MAX_PILOT = 2**22

Run = TypeVar("Run", bound=TemperatureRun)


class ShotSupply:
    """All temperatures share the shots, and each keeps those that its own coins choose."""

    def __init__(self, plan: PostselectionPlan, loop: Loop) -> None:
        self._plan, self._loop = plan, loop
        self._monitor = NoiseMonitor(plan) if plan.traits.noisy else None

    def run_pilots(self) -> dict[ReadTemperature, Pilot | None]:
        """Each temperature's pilot, or ``None`` where the plan fixes the labels."""
        plan = self._plan
        pilots = self._pilots([t for t in plan.temperatures if fixed_labels(plan, t) is None])
        self._loop.spent_on_pilot = self._loop.spent.copy()
        return {each: pilots.get(each) for each in plan.temperatures}

    def shots_wanted(self, runs: Sequence[TemperatureRun]) -> dict[Program, float]:
        """The shots of the next round: none once all ``runs`` are done."""
        if all(run.done for run in runs):
            return {}
        wanted = self.forecast(runs, ahead=True)
        self._require_affordable(sum(wanted.values()))
        if not self._plan.traits.queued:
            wanted = self.forecast(runs, ahead=False)
        return self._loop.sizes.cautious(wanted)

    def run_shots(
        self, wanted: dict[Program, float], runs: Sequence[TemperatureRun] = ()
    ) -> Iterator[tuple[Program, Columns]]:
        """One round, batch by batch."""
        if self._plan.repeat is not None and not self._loop.shots:
            wanted = wanted | {self._plan.repeat: REPEAT_SHOTS}
        batches = self._loop.collect(wanted, still_needed=lambda: self._still_needed(runs))
        for program, columns in batches:
            if self._monitor and START in columns:
                self._monitor.absorb(program, columns)
            yield program, columns
            if runs:
                self._loop.fraction = float(np.mean([run.progress for run in runs]))

    def label_shots(
        self, program: Program, columns: Columns, runs: Sequence[Run]
    ) -> Iterator[tuple[Run, LabelledShots]]:
        """Each run that has a use for this batch, with the shots that it keeps."""
        starts = self._plan.energies.read(columns[START])
        for run in runs:
            run.estimator.add_readings(starts)
            if run.done:
                continue
            run.shots_seen += len(starts.index)
            run.shots_kept += run.labels.kept_per_label(starts.energies, starts.counts)
            if run.uses(program):
                kept, labels = run.labels.thin(starts, run.coins)
                registers = {name: row[kept] for name, row in columns.items()}
                yield run, LabelledShots(program, registers, labels)

    def findings(self, run: TemperatureRun) -> Findings:
        noise = self._monitor and self._monitor.report(run.observed_chain())
        return {"noise": noise, "_coalescence": run.coalescence(), **run.estimator.findings()}

    def forecast(self, runs: Sequence[TemperatureRun], *, ahead: bool) -> dict[Program, float]:
        """The shots that each program should still need: for the labels now fixed, or ``ahead``."""
        wanted: dict[Program, float] = {}
        for run in runs:
            # One imagined shot for each label keeps the forecast finite, and errs low.
            kept = run.shots_kept + 1
            rates = kept / (run.shots_seen + len(run.labels))
            for program, owed in run.shots_owed(kept, ahead=ahead).items():
                wanted[program] = max(wanted.get(program, 0), float((owed / rates).max()))
        return wanted

    def _still_needed(self, runs: Sequence[TemperatureRun]) -> float | None:
        finished = runs and all(run.done for run in runs)
        return None if finished else sum(self.forecast(runs, ahead=True).values())

    def _require_affordable(self, remaining: float) -> None:
        self._loop.require_affordable(remaining, lambda: fewer_shots_advice(self._plan))

    def _pilots(self, temperatures: list[ReadTemperature]) -> dict[ReadTemperature, Pilot]:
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
            for program, columns in self.run_shots(wanted):
                if program in coldest:
                    old = gathered.get(program, {})
                    gathered[program] = {
                        name: np.append(old.get(name, row[:0]), row)
                        for name, row in columns.items()
                    }
            wanted = {}
            for program, beta in coldest.items():
                starts = plan.energies.energies(gathered[program][START])
                kept = float(boltzmann(beta, starts - plan.energies.floor).sum())
                if kept < 1 and len(starts) >= _MAX_PILOT:
                    raise InputError(
                        f"The job is too large: at β = {beta:g} a sample takes more than "
                        f"{len(starts):,} shots. Take fewer qubits or a lower --beta."
                        f"{one_shot_advice(plan)}"
                    )
                if kept < enough and len(starts) < _MAX_PILOT:
                    self._require_affordable(plan.samples * len(starts) / (kept + 3))
                    growth = min(1.3 * enough / (kept + 1), 8) - 1
                    wanted[program] = min(max(growth, 0.25) * len(starts), _MAX_PILOT - len(starts))
        return {
            each: Pilot.of(gathered[each.step.program], each.beta, plan.energies, each.step)
            for each in temperatures
            if each.step
        }
