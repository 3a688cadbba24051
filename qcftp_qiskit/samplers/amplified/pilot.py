"""The pilot that chooses the labels, itself amplified so that it reaches the low energies."""

import math

import numpy as np

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.circuits.program import START, Program
from qcftp_qiskit.planning.amplification import success
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.samplers.amplified.amplifier import Amplifier, FlaggedShots
from qcftp_qiskit.samplers.postselection.pilot import Pilot, pilot_size


class AmplifiedPilot:
    """Transition shots with the flag of rejection sampling.

    Given its first reading, a shot's state does not depend on its flag. So all are used: the
    flagged ones show the low energies, and the others the high.
    """

    def __init__(self, plan: PostselectionPlan, temperature: ReadTemperature) -> None:
        assert temperature.step is not None
        assert temperature.chance is not None
        self._plan, self._beta, self._step = plan, temperature.beta, temperature.step
        self._amplifier = Amplifier(
            plan.thermal_pass(temperature),
            math.exp(temperature.chance.log_estimate),
            f"beta{plan.temperatures.index(temperature)}-pilot",
            plan.traits,
        )
        self._batches: list[Columns] = []

    def probes(self) -> dict[Program, float]:
        amplifier, plain = self._amplifier, self._step.program
        enough = 2 * pilot_size(self._plan.samples, queued=self._plan.traits.queued)
        missing = enough - sum(amplifier.counts.flags.values())
        return amplifier.probes(plain) or (
            amplifier.shots_for(plain, 1.2 * missing) if missing > 0 else {}
        )

    def absorb_flagged(self, program: Program, columns: Columns) -> FlaggedShots | None:
        if program not in self._amplifier:
            return None
        shots = self._amplifier.read(program, columns)
        self._batches.append(shots.columns)
        return shots

    def summary(self) -> Pilot:
        """Each shot counts for less, the more the rounds favoured its reading."""
        columns = {
            name: np.concatenate([batch[name] for batch in self._batches])
            for name in self._batches[0]
        }
        counts = self._amplifier.counts
        chance = min(math.exp(counts.log_chance()[0]), 1 - 1e-9)
        rungs = counts.shots.items()
        flagged = sum(shots * success(chance, rounds) for rounds, shots in rungs)
        unflagged = len(columns[START]) - flagged
        chances = self._amplifier.one_pass.chances[columns[START]]
        favour = chances * flagged / chance + (1 - chances) * unflagged / (1 - chance)
        return Pilot.of(
            columns,
            self._beta,
            self._plan.energies,
            self._step,
            counts=favour.max() / favour,
            amplified=True,
        )
