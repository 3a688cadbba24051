"""``--mitigate`` in the loop: calibration shots ahead of each harvest circuit's first use."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Bits, Columns
from qcftp_qiskit.backends.protocol import COPY, Batch, unpack_bits
from qcftp_qiskit.circuits.measurements import ReadoutCalibration, readout_calibration
from qcftp_qiskit.circuits.program import OUTCOME, Program
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.results.mitigation import Calibration, CorrectedMean, Readings
from qcftp_qiskit.results.quantities import Mitigated
from qcftp_qiskit.samplers.batch_sizes import BatchSizes

_SHOTS = (4096, 65_536)
_PATTERNS = 8
"""With their opposites. Few patterns need few rows, and each qubit still sees varied neighbours."""
_MAX_COPIES = 2**20
_UNCORRECTABLE = (
    "No mitigated estimates: a measured qubit was misread in over 40% of its calibration shots. "
    "Leave it out with --qubits."
)


def calibration_shots(plan: Plan, programs: Iterable[Program]) -> dict[Program, int]:
    """The calibration that each of the programs needs, and its shots."""
    if not (plan.bases.mitigate and plan.traits.noisy):
        return {}
    bases = plan.bases
    places = {*bases.thermal.values(), *bases.final.values()}
    unused = {program for place, program in enumerate(bases.programs) if place not in places}
    shots = int(np.clip(plan.samples, *_SHOTS))
    return {
        readout_calibration(program): shots
        for program in programs
        if program.registers.get(OUTCOME) == plan.num_qubits and program not in unused
    }


class Mitigation:
    """One run's calibrations, and each temperature's corrected means.

    A method hands `add_samples` the ``COPY`` column of the shots that became samples. The loop has
    by then rewritten that column so that it names the calibration too.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._asked: set[Program] = set()
        self._numbers: dict[Program, int] = {}
        self._calibrations: list[Calibration] = []
        self._means: dict[int, list[CorrectedMean]] = {}
        if not plan.traits.noisy:
            both = np.repeat([[False], [True]], plan.num_qubits, axis=1)
            self._calibrations.append(Calibration.of(both, both, np.zeros(2, dtype=np.int64)))

    def batches(self, programs: Iterable[Program], sizes: BatchSizes) -> list[Batch]:
        """The calibrations that a round of these programs must begin with."""
        new = [each for each in dict.fromkeys(programs) if each not in self._asked]
        self._asked.update(new)
        return [
            sizes.per_shot(program, _patterns(program.num_qubits, shots))
            for program, shots in calibration_shots(self._plan, new).items()
        ]

    def absorb(self, batch: Batch, columns: Columns) -> Columns | None:
        """The columns for the method, or ``None`` if the batch was a calibration."""
        program, copies = batch.program, columns.get(COPY, np.zeros(batch.shots, dtype=np.int64))
        if not isinstance(program, ReadoutCalibration):
            return columns | {COPY: self._numbers.get(program, 0) * _MAX_COPIES + copies}
        assert batch.rows is not None
        self._numbers[program.of] = len(self._calibrations)
        read = unpack_bits(columns[OUTCOME], program.num_qubits)
        self._calibrations.append(Calibration.of(batch.rows, read, copies))
        return None

    def add_samples(
        self, position: int, outcomes: Iterable[NDArray[Any]], copies: Iterable[Any]
    ) -> None:
        """For the temperature at ``position``: each basis's ``OUTCOME`` and ``COPY`` columns."""
        plan, bases = self._plan, self._plan.bases
        if position not in self._means:
            self._means[position] = [
                CorrectedMean(plan.hamiltonian, bases.thermal),
                *(CorrectedMean(each, bases.final) for each in bases.observables.values()),
            ]
        readings = [
            Readings(unpack_bits(outcome, plan.num_qubits), *np.divmod(readers, _MAX_COPIES))
            for outcome, readers in zip(outcomes, copies, strict=True)
        ]
        for mean in self._means[position]:
            mean.add(readings, self._calibrations)

    def findings(self, position: int, notes: tuple[str, ...]) -> dict[str, Any]:
        """The fields of the temperature's result, which has these ``notes`` so far."""
        means = self._means.get(position)
        if means is None:
            return {}
        if not all(mean.correctable for mean in means):
            return {"notes": (*notes, _UNCORRECTABLE)}
        energy, *others = (
            mean.estimate(self._calibrations if self._plan.traits.noisy else None) for mean in means
        )
        observables = dict(zip(self._plan.bases.observables, others, strict=True))
        return {"mitigated": Mitigated(energy, observables)}


def _patterns(width: int, shots: int) -> Bits:
    patterns = np.random.default_rng(0).integers(2, size=(_PATTERNS, width), dtype=bool)
    return np.resize(np.vstack([patterns, ~patterns]), (shots, width))
