"""The one loop: it gets a method's shots from the backend, within the budget, and keeps count."""

from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import BitArray

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.backends.protocol import Batch, Journal, Shots
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import IncompleteRunError, InputError
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.results.result import GibbsResult, SampleChunk
from qcftp_qiskit.samplers.batch_sizes import BatchSizes, default_budget
from qcftp_qiskit.samplers.mitigation import Mitigation

CHUNK = 1024
"""Samples leave in chunks of one size, so that no outcome decides where a chunk ends."""

BUDGET_ASSUMPTION = (
    "Had its budget of shots run out, this run would have been continued with the same seed, not "
    "dropped: the runs that happen to finish within a budget are not typical."
)


@dataclass(frozen=True)
class Progress:
    """How far a run has come. A ``callback`` gets one at the start and after each batch.

    Attributes:
        fraction: The share of the work that is done, from 0 to 1.
        shots: The shots spent so far.

    Example:
        >>> from qcftp_qiskit import sample_gibbs
        >>> seen = []
        >>> result = sample_gibbs("Z0", 1.0, samples=100, callback=seen.append)
        >>> seen[0].shots, seen[-1].shots == result.shots
        (0, True)
    """

    fraction: float
    shots: int


Callback = Callable[[Progress], None]
Findings = dict[str, Any]
"""The fields of one temperature's `GibbsResult` that the method works out, such as ``energy``."""
MethodRun = Generator[tuple[int, BitArray], None, list[Findings]]
"""Yields a temperature's position and its next `CHUNK` of samples."""
SampleStream = Generator[SampleChunk, None, list[GibbsResult]]


@dataclass(frozen=True, eq=False)
class Draws:
    """Consecutive samples of a method that has a row of parameters for each.

    Attributes:
        rows: Samples × parameters, as in `Batch.rows`.
        arrays: Whatever else the method knows of each sample, along their first axes.
    """

    rows: NDArray[Any]
    arrays: Columns = field(default_factory=dict)

    @classmethod
    def joined(cls, pieces: Sequence["Draws"]) -> "Draws":
        rows = np.concatenate([each.rows for each in pieces]) if pieces[1:] else pieces[0].rows
        return cls(rows, cls.joined_arrays([each.arrays for each in pieces]))

    @staticmethod
    def joined_arrays(pieces: Sequence[Columns]) -> Columns:
        return {name: np.concatenate([each[name] for each in pieces]) for name in pieces[0]}


class RowStore(Protocol):
    """Keeps the rows of each temperature, by its position."""

    def read(self, position: int) -> Iterator[Draws]: ...

    def append(self, position: int, draws: Draws) -> None:
        """Return only once they would survive a crash."""


class ShotSource(Protocol):
    """A backend, or a stored run in front of one."""

    def cost(self, batch: Batch) -> int: ...

    def run(self, batches: Sequence[Batch], journal: Journal) -> Iterator[Shots]: ...


class Loop:
    """One run. Given the plan, the seed and the shots, everything it does is determined.

    Attributes:
        seeds: One for each temperature. They and ``seed`` are all the randomness a method has.
        mitigation: With ``mitigate``, a method hands it the shots that became samples.
        row_store: Set by a stored run whose method `stores_rows`.
        fraction: How far the method has come. It is reported after each batch.
        spent_on_pilot: The shots that more samples would not add to, if the method marks them.
    """

    def __init__(
        self,
        plan: Plan,
        sample: Callable[[Any, "Loop"], MethodRun],
        source: ShotSource,
        journal: Journal,
        *,
        seed: int,
        max_shots: int | None,
        callback: Callback | None,
        budgeted: bool,
    ) -> None:
        self._plan, self._sample, self._source, self._journal = plan, sample, source, journal
        self.seed, self._max_shots, self._callback = seed, max_shots, callback
        self._budgeted = budgeted
        batch_seed, *self.seeds = np.random.SeedSequence(seed).spawn(1 + len(plan.temperatures))
        self.sizes = BatchSizes(plan.traits, batch_seed, plan.format_version)
        self.mitigation = Mitigation(plan) if plan.bases.mitigate else None
        self.row_store: RowStore | None = None
        self.fraction = 0.0
        self.spent: Counter[Program] = Counter()
        self.spent_on_pilot: Counter[Program] = Counter()

    @property
    def shots(self) -> int:
        return self.spent.total()

    def stream(self) -> SampleStream:
        """Yield the samples chunk by chunk, and return a result for each temperature."""
        self.report()
        run = self._sample(self._plan, self)
        chunks: dict[int, list[BitArray]] = defaultdict(list)
        delivered: Counter[int] = Counter()
        while True:
            try:
                position, bits = next(run)
            except StopIteration as stop:
                return [self._result(k, chunks[k], each) for k, each in enumerate(stop.value)]
            chunks[position].append(bits)
            yield SampleChunk(self._plan.temperatures[position].beta, delivered[position], bits)
            delivered[position] += bits.num_shots

    def collect(
        self, shots: dict[Program, float], *, still_needed: Callable[[], float | None]
    ) -> Iterator[tuple[Program, Columns]]:
        """One round of about this many independent shots of each program.

        ``still_needed`` is asked if the budget cuts the round short. It gives a forecast of the
        further shots, or ``None`` if the method has finished anyway.
        """
        calibrations = self.mitigation.batches(shots, self.sizes) if self.mitigation else []
        return self._run(calibrations + self.sizes.round(shots), still_needed)

    def collect_per_shot(
        self, rows: Sequence[tuple[Program, NDArray[Any]]], *, later: float = 0
    ) -> Iterator[tuple[Program, Columns]]:
        """One round with a shot for each row, in order. ``later`` rounds need so many."""
        programs = (program for program, _ in rows)
        batches = self.mitigation.batches(programs, self.sizes) if self.mitigation else []
        batches += [self.sizes.per_shot(program, own) for program, own in rows]
        end = self.shots + sum(batch.shots for batch in batches) + later
        return self._run(batches, lambda: end - self.shots)

    def advance(self, share: float, *, report: bool = True) -> None:
        """Add to the ``fraction``."""
        self.fraction = min(self.fraction + share, 1.0)
        if report:
            self.report()

    def report(self) -> None:
        if self._callback is not None:
            self._callback(Progress(self.fraction, self.shots))

    def require_affordable(self, remaining: float, advice: Callable[[], str] = lambda: "") -> None:
        """Refuse a run that has no budget and is forecast to need more than the default one."""
        budget = default_budget(self._plan.traits)
        if self._max_shots is None and self.shots + remaining > budget:
            raise InputError(
                f"The job is too large for its shot budget: it needs {self.shots + remaining:.2g} "
                f"shots or more, and this backend's default is {budget:.0e}. Raise --max-shots, "
                f"take fewer --samples or lower --beta.{advice()}"
            )

    def _run(
        self, batches: list[Batch], still_needed: Callable[[], float | None]
    ) -> Iterator[tuple[Program, Columns]]:
        """Run as many of the batches as the budget covers."""
        totals = list(accumulate(map(self._source.cost, batches), initial=self.shots))[1:]
        affordable = [
            batch
            for batch, total in zip(batches, totals, strict=True)
            if self._max_shots is None or total <= self._max_shots
        ]
        results = self._source.run(affordable, self._journal) if affordable else ()
        for batch, result in zip(affordable, results, strict=True):
            self.spent[batch.program] += result.spent
            columns: Columns | None = result.columns
            if self.mitigation:
                columns = self.mitigation.absorb(batch, result.columns)
            if columns is not None:
                yield batch.program, columns
            else:
                self.spent_on_pilot[batch.program] += result.spent
            self.report()
        if len(affordable) < len(batches) and (needed := still_needed()) is not None:
            raise IncompleteRunError(
                f"The budget of {self._max_shots:,} shots is too small: {self.shots:,} are spent, "
                f"and the run needs {max(self.shots + needed, totals[-1]):,.0f} or more. Raise "
                f"--max-shots and keep --seed {self.seed}: trying new seeds until a run fits its "
                "budget gives biased samples.",
                num_qubits=self._plan.num_qubits,
                shots=self.shots,
            )

    def _result(self, position: int, chunks: list[BitArray], findings: Findings) -> GibbsResult:
        plan = self._plan
        temperature = plan.temperatures[position]
        certificate = plan.claimed(findings.get("certificate", temperature.certificate))
        common: Findings = {
            "beta": temperature.beta,
            "bit_array": BitArray.concatenate_shots(chunks),
            "basis": plan.bases.basis,
            "shots": self.shots,
            "seed": self.seed,
            "setup": plan.setup,
            "_hamiltonian": plan.hamiltonian,
            "_observables": plan.bases.observables,
            "_particles": plan.problem.particles,
            "_units": plan.problem.units,
            "_evolved": plan.bases.evolved,
            "notes": plan.notes,
        }
        fields = common | findings
        fields["certificate"] = (
            certificate.assuming(BUDGET_ASSUMPTION) if self._budgeted else certificate
        )
        if self.mitigation:
            fields |= self.mitigation.findings(position, fields["notes"])
        return GibbsResult(**fields)


def drain(stream: SampleStream) -> list[GibbsResult]:
    """Run a stream to its end."""
    while True:
        try:
            next(stream)
        except StopIteration as stop:
            return list(stop.value)
