"""The base of the methods that run one circuit, with a row of its parameters for each shot.

A subclass plans the circuit and draws the rows. A sample's row then takes one shot in every basis.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import BitArray

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.backends.per_shot.simulator import MAX_BATCHED_QUBITS, TRUNCATION
from qcftp_qiskit.backends.protocol import COPY, Traits
from qcftp_qiskit.circuits.cliffords import in_clifford_gates
from qcftp_qiskit.circuits.program import OUTCOME, Program, Stage
from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.planning.measurement_bases import MeasurementBases, choose_bases
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.results.ensemble import GibbsEnsemble
from qcftp_qiskit.results.sample_estimates import SampleEstimator
from qcftp_qiskit.results.thermodynamics import Estimates
from qcftp_qiskit.samplers.loop import CHUNK, Draws, Findings, Loop, MethodRun
from qcftp_qiskit.samplers.mitigation import calibration_shots
from qcftp_qiskit.samplers.protocol import Method, PlanT

Outcomes = Sequence[NDArray[np.uint8]]
"""For each program, the rows of a ``BitArray``."""

_ANGLES_IN_A_PIECE, _ANGLES_IN_A_QUEUED_BATCH = 2**20, 2**24
_FEWEST_SAMPLES, _MOST_SAMPLES = 64, 16 * CHUNK
_SHOTS_IN_A_QUEUED_ROUND, _ANGLES_IN_A_QUEUED_ROUND = 10**6, 2**25
_SHARE_OF_SHOTS = 0.7
_MAX_QUBITS_OF_A_SURE_STATEVECTOR = 20


@dataclass(frozen=True)
class Conclusion:
    """What a method says of one temperature, once all its rows are drawn.

    Attributes:
        certificate: The planned one, revised.
        estimates: Any of ``log_partition``, ``entropy`` and ``heat_capacity``, for H without its
            constant. The free energy follows, and so does the entropy if it is not given.
    """

    certificate: Certificate
    notes: tuple[str, ...] = ()
    estimates: Estimates = field(default_factory=dict)


def measured_bases(
    request: Request, preparation: Stage, *, square: bool | None = None
) -> MeasurementBases:
    """The user's measurements and those of H, behind a stage that has real angles.

    Say ``square=False`` if the method knows the heat capacity, so that H² is not measured.
    """
    problem, measurement = request.problem, request.measurement
    start = Program("harvest", problem.num_qubits, (preparation,), mixed=False, real_angles=True)
    square = measurement.thorough if square is None else square
    return choose_bases(problem, measurement, start, energy=True, terms=True, square=square)


class Tally:
    """What one temperature's shots add up to."""

    def __init__(self, plan: Plan, position: int) -> None:
        temperature = plan.temperatures[position]
        self.estimator = SampleEstimator(
            plan.hamiltonian, temperature.beta, temperature.certificate, plan.bases
        )
        self.arrays: list[Columns] = []

    def add(self, draws: Draws, outcomes: Outcomes) -> None:
        self.estimator.add_outcomes(outcomes)
        self.arrays.append(draws.arrays)


class PerShotMethod(Method[PlanT]):
    """A subclass has `plan`, whose programs come from `measured_bases`, and `draw`."""

    def draw(self, plan: PlanT, position: int, samples: range, seed: int) -> Draws:
        """The rows of those samples of the temperature at ``position``, unless `pieces` has them.

        They must depend on the arguments alone, and never on an earlier call.
        """
        raise NotImplementedError

    def conclude(self, plan: PlanT, position: int, arrays: Columns) -> Conclusion:
        """From the `Draws.arrays` of all the temperature's samples."""
        return Conclusion(plan.temperatures[position].certificate)

    def pieces(self, plan: PlanT, position: int, seed: int, first: int = 0) -> Iterator[Draws]:
        """`draw` for the samples from ``first`` on, in ranges that no backend changes."""
        size = _samples_within(_ANGLES_IN_A_PIECE, plan)
        for start in range(first, plan.samples, size):
            yield self.draw(plan, position, range(start, min(start + size, plan.samples)), seed)

    def batch_size(self, plan: PlanT) -> int:
        """The samples in a batch of shots. Each must end with one of the `pieces`."""
        limit = _ANGLES_IN_A_QUEUED_BATCH if plan.traits.queued else _ANGLES_IN_A_PIECE
        return _samples_within(limit, plan)

    def sample(self, plan: PlanT, loop: Loop) -> MethodRun:
        positions = range(len(plan.temperatures))
        tallies = [Tally(plan, position) for position in positions]
        shares = [(1 - _SHARE_OF_SHOTS) / len(positions) for _ in positions]
        yield from self.measure(plan, loop, tallies, shares, _SHARE_OF_SHOTS)
        loop.advance(1)
        return [self._findings(plan, position, tally) for position, tally in enumerate(tallies)]

    def measure(
        self,
        plan: PlanT,
        loop: Loop,
        tallies: Sequence[Tally],
        shares_of_rows: Sequence[float],
        share_of_shots: float,
    ) -> Iterator[tuple[int, BitArray]]:
        """Run every row in every basis. No outcome changes the rows or the batches.

        The shares are those of the run's progress.
        """
        programs = plan.bases.programs
        total = left = plan.samples * len(tallies) * len(programs)
        loop.require_affordable(total)
        chunks = _Chunks(plan)
        for batches in _rounds(plan, self._batches(plan, loop, shares_of_rows)):
            asked = [(program, draws.rows) for _, draws in batches for program in programs]
            left -= sum(len(rows) for _, rows in asked)
            waiting, outcomes, copies = iter(batches), [], []
            for _, columns in loop.collect_per_shot(asked, later=left):
                outcomes.append(columns[OUTCOME])
                copies.append(columns.get(COPY))
                loop.advance(share_of_shots * len(outcomes[-1]) / total, report=False)
                if len(outcomes) == len(programs):
                    position, draws = next(waiting)
                    tallies[position].add(draws, outcomes)
                    if loop.mitigation:
                        loop.mitigation.add_samples(position, outcomes, copies)
                    yield from chunks.add(position, outcomes[0])
                    outcomes, copies = [], []

    def expected_shots(self, plan: PlanT) -> dict[Program, float]:
        programs = plan.bases.programs
        shots = dict.fromkeys(programs, plan.samples * len(plan.temperatures))
        return {**shots, **calibration_shots(plan, programs)}

    def all_rows(self, plan: PlanT, seed: int) -> tuple[NDArray[Any], PlanT]:
        rows, conclusions = [], []
        for position in range(len(plan.temperatures)):
            draws = Draws.joined(list(self.pieces(plan, position, seed)))
            rows.append(draws.rows)
            conclusions.append(self.conclude(plan, position, draws.arrays))
        notes = dict.fromkeys([*plan.notes, *(note for each in conclusions for note in each.notes)])
        plan = plan.certified(each.certificate for each in conclusions)
        return np.stack(rows), replace(plan, notes=tuple(notes))

    def prepare(self, request: Request, seed: int) -> GibbsEnsemble:
        """The rows are those that sampling with ``seed`` runs."""
        measurement = replace(request.measurement, then=None, observables={})
        [rows], plan = self.all_rows(
            self.plan_state(replace(request, measurement=measurement)), seed
        )
        [temperature], harvest = plan.temperatures, plan.bases.programs[0]
        program = replace(harvest, name="gibbs", stages=harvest.stages[:1])
        notes = (*request.notes, *plan.notes)
        return GibbsEnsemble.of(program, rows, temperature.certificate, temperature.beta, notes)

    def plan_state(self, request: Request) -> PlanT:
        """The plan behind `prepare`, which needs no thermodynamics."""
        return self.plan(request, Traits(""))

    def _batches(
        self, plan: PlanT, loop: Loop, shares: Sequence[float]
    ) -> Iterator[tuple[int, Draws]]:
        size = self.batch_size(plan)
        for position, share in enumerate(shares):
            pieces, drawn = [], 0
            for piece in self._kept_pieces(plan, position, loop):
                pieces.append(piece)
                drawn += len(piece.rows)
                loop.advance(share * len(piece.rows) / plan.samples)
                if drawn % size == 0 or drawn == plan.samples:
                    batch, pieces = Draws.joined(pieces), []
                    yield position, batch

    def _kept_pieces(self, plan: PlanT, position: int, loop: Loop) -> Iterator[Draws]:
        """Those that the run has stored, then new ones, each stored before it is used."""
        store, first = loop.row_store, 0
        for piece in store.read(position) if store else ():
            first += len(piece.rows)
            yield piece
        for piece in self.pieces(plan, position, loop.seed, first):
            if store:
                store.append(position, piece)
            yield piece

    def _findings(self, plan: PlanT, position: int, tally: Tally) -> Findings:
        found = self.conclude(plan, position, Draws.joined_arrays(tally.arrays))
        certificate = plan.claimed(as_simulated(found.certificate, plan))
        fields = tally.estimator.concluded(certificate, found.estimates)
        return fields | {"certificate": certificate, "notes": (*plan.notes, *found.notes)}


def as_simulated(certificate: Certificate, plan: Plan) -> Certificate:
    """With what Aer drops, if the plan's shots may come from matrix product states."""
    harvest = plan.bases.programs[0]
    width = plan.num_qubits + sum(stage.num_ancillas for stage in harvest.stages)
    if harvest.real_angles:
        truncated = width > MAX_BATCHED_QUBITS
    else:
        truncated = (
            plan.format_version > 2
            and width > _MAX_QUBITS_OF_A_SURE_STATEVECTOR
            and (plan.bases.evolved or plan.bases.basis is None)
            and any(
                in_clifford_gates(each.unitary_circuit()) is None for each in harvest.stages[1:]
            )
        )
    return certificate.assuming(TRUNCATION) if truncated and not plan.traits.noisy else certificate


def _samples_within(angles: int, plan: Plan) -> int:
    """A power of two."""
    samples = angles // max(len(plan.bases.programs[0].parameters), 1)
    return 1 << min(max(samples, _FEWEST_SAMPLES), _MOST_SAMPLES).bit_length() - 1


def _rounds(plan: Plan, batches: Iterable[tuple[int, Draws]]) -> Iterator[list[tuple[int, Draws]]]:
    """A batch at a time, or as many as one trip through a queue may hold."""
    harvest, *others = plan.bases.programs
    most = _SHOTS_IN_A_QUEUED_ROUND / (1 + len(others)) if plan.traits.queued else 0
    if harvest.real_angles:
        most = min(most, _ANGLES_IN_A_QUEUED_ROUND / max(len(harvest.parameters), 1))
    gathered, samples = [], 0
    for position, draws in batches:
        gathered.append((position, draws))
        samples += len(draws.rows)
        if samples >= most:
            yield gathered
            gathered, samples = [], 0
    if gathered:
        yield gathered


class _Chunks:
    """Cuts each temperature's samples into chunks of one size, whatever that of the batches."""

    def __init__(self, plan: Plan) -> None:
        self._width = plan.bases.programs[0].registers[OUTCOME]
        self._left: dict[int, int] = defaultdict(lambda: plan.samples)
        self._held: list[NDArray[np.uint8]] = []

    def add(self, position: int, outcomes: NDArray[np.uint8]) -> Iterator[tuple[int, BitArray]]:
        self._left[position] -= len(outcomes)
        held = np.concatenate([*self._held, outcomes])
        ready = len(held) - len(held) % CHUNK if self._left[position] else len(held)
        self._held = [held[ready:]]
        for first in range(0, ready, CHUNK):
            yield position, BitArray(held[first : first + CHUNK], self._width)
