"""The shots of an amplified run, where each label of each temperature has a flag of its own.

The flag does in the circuit what `EnergyLabels.thin` does after it. It depends on β, so the
temperatures of a sweep share no shots.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import logsumexp

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.circuits.amplification import FlaggedPass
from qcftp_qiskit.circuits.program import START, Program
from qcftp_qiskit.planning.amplification import reading_energies, success
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.results.estimates import Estimator
from qcftp_qiskit.samplers.loop import Findings, Loop
from qcftp_qiskit.samplers.postselection.amplifier import Amplifier, FlaggedShots
from qcftp_qiskit.samplers.postselection.labels import LabelledShots, Pilot, pilot_size
from qcftp_qiskit.samplers.postselection.supply import Run, ShotSupply
from qcftp_qiskit.samplers.postselection.temperature_run import TemperatureRun


class AmplifiedSupply(ShotSupply):
    """The first rounds are probes, which choose how far to amplify. Their shots are used too."""

    def __init__(self, plan: PostselectionPlan, loop: Loop) -> None:
        super().__init__(plan, loop)
        self._amplifiers: dict[TemperatureRun, list[Amplifier]] = {}
        self._probing = True

    def shots_wanted(self, runs: Sequence[TemperatureRun]) -> dict[Program, float]:
        if self._probing:
            self._amplifiers = self._amplifiers or {run: _amplifiers_of(run) for run in runs}
            probes: dict[Program, float] = {}
            for run, amplifiers in self._amplifiers.items():
                plain = (len(amplifiers) > 1 and run.transition) or run.plan.bases.programs[0]
                for amplifier in amplifiers:
                    probes |= amplifier.probes(plain)
            if probes:
                self._require_affordable(sum(probes.values()))
                return probes
            self._probing, self._loop.spent_on_pilot = False, self._loop.spent.copy()
        return super().shots_wanted(runs)

    def label_shots(
        self, program: Program, columns: Columns, runs: Sequence[Run]
    ) -> Iterator[tuple[Run, LabelledShots]]:
        for run in runs:
            for label, amplifier in enumerate(self._amplifiers[run]):
                if (shots := self._read(amplifier, program, columns)) and run.uses(shots.plain):
                    labels = np.full(shots.flags.sum(), label)
                    yield run, LabelledShots(shots.plain, shots.flagged, labels)

    def findings(self, run: TemperatureRun) -> Findings:
        """The flags of all labels give ln Σₓ qₓwₓ/max w, and so ln Z."""
        means, deviations = np.transpose([each.log_chance() for each in self._amplifiers[run]])
        terms = means - run.labels.beta * (run.labels.edges - self._plan.energies.floor)
        total = float(logsumexp(terms))
        stderr = float(np.linalg.norm(np.exp(terms - total) * deviations))
        assert isinstance(run.estimator, Estimator)
        run.estimator.set_log_mean_weight(total, stderr)
        return super().findings(run)

    def forecast(self, runs: Sequence[TemperatureRun], *, ahead: bool) -> dict[Program, float]:
        wanted: dict[Program, float] = {}
        for run in runs:
            amplifiers = self._amplifiers[run]
            chances = np.exp([each.log_chance()[0] for each in amplifiers])
            for plain, owed in run.shots_owed(chances, ahead=ahead).items():
                for label in np.flatnonzero(owed > 0):
                    wanted |= amplifiers[label].shots_for(plain, float(owed[label]))
        return wanted

    def _still_needed(self, runs: Sequence[TemperatureRun]) -> float | None:
        """The probes must all run, even if the samples are there: ln Z comes from them."""
        needed = super()._still_needed(runs)
        return 0 if needed is None and self._probing else needed

    def _pilots(self, temperatures: list[ReadTemperature]) -> dict[ReadTemperature, Pilot]:
        pilots = [_AmplifiedPilot(self._plan, each) for each in temperatures]
        while wanted := {key: shots for each in pilots for key, shots in each.probes().items()}:
            self._require_affordable(sum(wanted.values()))
            for program, columns in self.run_shots(wanted):
                for pilot in pilots:
                    if shots := self._read(pilot.amplifier, program, columns):
                        pilot.batches.append(shots.columns)
        return {each: pilot.summary() for each, pilot in zip(temperatures, pilots, strict=True)}

    def _read(
        self, amplifier: Amplifier, program: Program, columns: Columns
    ) -> FlaggedShots | None:
        """A batch's flags, if it is one of this amplifier's."""
        if program not in amplifier:
            return None
        shots = amplifier.read(program, columns)
        if self._monitor:
            # Amplified pairs are not symmetric, so only the first reading can show a fault.
            self._monitor.absorb(shots.plain, {START: shots.columns[START]})
        return shots


def _amplifiers_of(run: TemperatureRun) -> list[Amplifier]:
    """One for each label."""
    plan, labels, harvest = run.plan, run.labels, run.plan.bases.programs[0]
    if run.shots_seen:
        guesses = list(run.shots_kept / run.shots_seen)
    elif len(labels) == 1:
        assert run.temperature.chance is not None
        guesses = [math.exp(run.temperature.chance.log_estimate)]
    else:
        # There is a label for each level and was no pilot. The probes do the rest.
        guesses = [1 / len(labels)] * len(labels)
    energies = reading_energies(plan.energies, harvest.stages[0])
    chances, members = labels.keep_probabilities(energies), labels.of(energies)
    return [
        Amplifier(
            FlaggedPass.of(harvest, chances * (members == label)),
            guess,
            f"beta{run.position}-label{label}",
            plan.traits,
        )
        for label, guess in enumerate(guesses)
    ]


class _AmplifiedPilot:
    """Transition shots with the flag of rejection sampling.

    Given its first reading, a shot's state does not depend on its flag. So all are used: the
    flagged ones show the low energies, and the others the high.
    """

    def __init__(self, plan: PostselectionPlan, temperature: ReadTemperature) -> None:
        assert temperature.step is not None
        assert temperature.chance is not None
        self._plan, self._beta, self._step = plan, temperature.beta, temperature.step
        self.amplifier = Amplifier(
            plan.thermal_pass(temperature),
            math.exp(temperature.chance.log_estimate),
            f"beta{plan.temperatures.index(temperature)}-pilot",
            plan.traits,
        )
        self.batches: list[Columns] = []

    def probes(self) -> dict[Program, float]:
        amplifier, plain = self.amplifier, self._step.program
        enough = 2 * pilot_size(self._plan.samples, queued=self._plan.traits.queued)
        missing = enough - sum(amplifier.counts.flags.values())
        return amplifier.probes(plain) or (
            amplifier.shots_for(plain, 1.2 * missing) if missing > 0 else {}
        )

    def summary(self) -> Pilot:
        """Each shot counts for less, the more the rounds favoured its reading."""
        columns = {
            name: np.concatenate([batch[name] for batch in self.batches])
            for name in self.batches[0]
        }
        counts = self.amplifier.counts
        chance = min(math.exp(counts.log_chance()[0]), 1 - 1e-9)
        rungs = counts.shots.items()
        flagged = sum(shots * success(chance, rounds) for rounds, shots in rungs)
        unflagged = len(columns[START]) - flagged
        chances = self.amplifier.one_pass.chances[columns[START]]
        favour = chances * flagged / chance + (1 - chances) * unflagged / (1 - chance)
        return Pilot.of(
            columns,
            self._beta,
            self._plan.energies,
            self._step,
            counts=favour.max() / favour,
            amplified=True,
        )
