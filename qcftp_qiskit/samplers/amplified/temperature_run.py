"""One temperature's share of an amplified run. Each label has a flag, and shots of its own."""

import math
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.circuits.amplification import FlaggedPass
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.planning.amplification import reading_energies
from qcftp_qiskit.samplers.amplified.amplifier import Amplifier, FlaggedShots
from qcftp_qiskit.samplers.postselection.temperature_run import TemperatureRun


class AmplifiedRun(TemperatureRun):
    """The flag does in the circuit what the thinning of `EnergyLabels` does after it."""

    @cached_property
    def amplifiers(self) -> list[Amplifier]:
        plan, labels = self._plan, self.labels
        harvest = plan.bases.programs[0]
        energies = reading_energies(plan.energies, harvest.stages[0])
        chances, members = labels.keep_probabilities(energies), labels.of(energies)
        place = plan.temperatures.index(self.temperature)
        return [
            Amplifier(
                FlaggedPass.of(harvest, chances * (members == label)),
                guess,
                f"beta{place}-label{label}",
                plan.traits,
            )
            for label, guess in enumerate(self._guesses())
        ]

    def probes(self) -> dict[Program, float]:
        """The shots that choose the rounds. They are as good as any, and are used too."""
        step = self.temperature.step
        plain = step.program if step and len(self.labels) > 1 else self._plan.bases.programs[0]
        return {
            program: shots
            for amplifier in self.amplifiers
            for program, shots in amplifier.probes(plain).items()
        }

    def absorb_flagged(self, program: Program, columns: Columns) -> FlaggedShots | None:
        """Use a batch, if it is one of this temperature's."""
        for label, amplifier in enumerate(self.amplifiers):
            if program in amplifier:
                shots = amplifier.read(program, columns)
                self._use(shots.plain, shots.flagged, np.full(shots.flags.sum(), label))
                return shots
        return None

    def shots_wanted(self, *, ahead: bool) -> dict[Program, float]:
        wanted: dict[Program, float] = {}
        for plain, needs in self._needs(np.exp(self._log_chances()[0]), ahead=ahead).items():
            for label in np.flatnonzero(needs > 0):
                wanted |= self.amplifiers[label].shots_for(plain, float(needs[label]))
        return wanted

    def log_mean_weight(self) -> tuple[float, float]:
        """ln Σₓ qₓwₓ/max w and its standard error, from the flags of all labels."""
        means, deviations = self._log_chances()
        terms = means - self.labels.beta * (self.labels.edges - self._plan.energies.floor)
        total = float(logsumexp(terms))
        return total, float(np.linalg.norm(np.exp(terms - total) * deviations))

    def _log_chances(self) -> np.ndarray:
        return np.transpose([amplifier.log_chance() for amplifier in self.amplifiers])

    def _guesses(self) -> list[float]:
        if self._seen:
            return list(self._kept / self._seen)
        # Without a pilot there is one label, or one for each level. The ladder does the rest.
        assert self.temperature.chance is not None
        chance = math.exp(self.temperature.chance.log_estimate)
        return [chance if len(self.labels) == 1 else 1 / len(self.labels)] * len(self.labels)
