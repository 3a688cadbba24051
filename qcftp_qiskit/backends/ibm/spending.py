"""How large a job may be: the allowance, the price that the bills show, and the forecast of both.

A job that reaches its cap is billed and returns nothing. So the first job on a device is small,
its bill sizes the next, and no job's cap is worth more than a third of what is left.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from qcftp_qiskit.backends.ibm import history, packing
from qcftp_qiskit.backends.ibm.history import Submission
from qcftp_qiskit.backends.ibm.packing import Packer, Piece
from qcftp_qiskit.backends.rows import Rows
from qcftp_qiskit.errors import InputError

JOB_SECONDS = 2.0
"""What a job is billed beyond its shots."""
SHARE = 1 / 3
"""Of what is left, the most that one job's cap may be worth."""
MARGIN = 1.5
"""The longest that a job is expected to take must fit its cap this many times."""
FIRST_JOB_SECONDS = 18.0
"""The cap that a job must fit until a bill is in: about 3 s of shots, as forecast."""
SECONDS_PER_UNIT = 60.0
"""IBM fixes no size for a resource unit. This one, its guide's example, stands until a bill."""
UNKNOWN_LIMIT = (
    "IBM Quantum reports no limit for this instance, in resource units or in seconds. Its limit "
    "is unknown, so only the budget of shots and each job's cap bound what the run spends."
)

_ASSUMED_SLOWNESS = 3.0
_LEAST_SLOWNESS = 0.1
_BILL_DOUBT = 1.0
"""The seconds by which rounding, or another overhead than ours, may hide the time of the shots."""
_LOADING_SECONDS = 1e-3
"""Allowed for each row of parameters. IBM does not publish what loading one takes."""
_CAP_FACTOR, _CAP_SECONDS = 2, 10
_JOBS_COUNTED = 200
"""Of a round, in a forecast. The rest are taken to be like the last."""


@dataclass(frozen=True)
class Allowance:
    """What an ``instance`` has ``left``, in resource units or seconds. Infinite if not known."""

    left: float = math.inf
    in_units: bool = False
    instance: str | None = None

    def __str__(self) -> str:
        if not self.in_units:
            return f"{self.left:,.0f} s"
        return f"{round(self.left, 3):,g} resource units"

    def seconds(self, price: "Price") -> float:
        """The device time that one of its units buys."""
        return price.seconds_per_unit if self.in_units else 1.0


@dataclass(frozen=True)
class Price:
    """What a device's bills show.

    Its shots take ``slowness`` times their forecast, and at worst ``most_slowness`` times, in rows
    whose forecast is ``row_forecast`` seconds. It is ``known`` once a finished job has a bill.
    """

    known: bool = False
    slowness: float = 1.0
    most_slowness: float = _ASSUMED_SLOWNESS
    row_forecast: float = 0.0
    seconds_per_unit: float = SECONDS_PER_UNIT

    def row_seconds(self, forecast: float) -> float:
        """At worst. The bills already cover the loading of rows as long as those billed."""
        covered = min(forecast / self.row_forecast, 1) if self.row_forecast else 0
        return self.most_slowness * forecast + (1 - covered) * _LOADING_SECONDS


def learn_price(noted: Collection[Submission], device: str | None) -> Price:
    """From the journal alone, so that a resumed run knows as much as the one that stopped."""
    own = [each for each in noted if each.device == device and each.seconds > JOB_SECONDS]
    billed = forecast = doubt = least = 0.0
    rows = 0
    for job in own:
        running = job.seconds - JOB_SECONDS
        if job.ending == history.TIMED_OUT:
            # It would have taken longer than its cap, and nothing says how much.
            least = _CAP_FACTOR * (job.cap - JOB_SECONDS) / running
        elif job.ending == history.DONE and (seconds := _billed_seconds(job)):
            billed, forecast = billed + seconds - JOB_SECONDS, forecast + running
            doubt, rows = doubt + _BILL_DOUBT, rows + job.rows
            # If the device has slowed down, its last job counts and not the average.
            least = (seconds - JOB_SECONDS - _BILL_DOUBT) / running
    slowness, most = 1.0, _ASSUMED_SLOWNESS
    if forecast:
        slowness = max(billed / forecast, _LEAST_SLOWNESS)
        # The bill of a very short job says little, and the assumption then stands.
        most = min(slowness + doubt / forecast, max(most, MARGIN * slowness))
    sizes = _unit_sizes(own) or [SECONDS_PER_UNIT, *_unit_sizes(noted)]
    return Price(
        known=any(each.ending == history.DONE and each.settled for each in own),
        slowness=max(slowness, least),
        most_slowness=max(most, least),
        row_forecast=forecast / rows if rows else 0.0,
        seconds_per_unit=min(sizes),
    )


def _billed_seconds(job: Submission) -> float | None:
    """Where a bill has only resource units, their usual size is believed if it can be right."""
    if job.billed is not None or job.units is None:
        return job.billed
    if job.ending == history.TIMED_OUT:
        return job.cap
    seconds = job.units * SECONDS_PER_UNIT
    return seconds if JOB_SECONDS <= seconds <= job.cap else None


def _unit_sizes(jobs: Collection[Submission]) -> list[float]:
    """In seconds. Where a job's time is not known, all of its bill is put down to the price."""
    return [
        (_billed_seconds(job) or job.seconds) / job.units
        for job in jobs
        if job.units and job.seconds and job.ending in (history.DONE, history.TIMED_OUT)
    ]


def unreserved_seconds(allowance: Allowance, noted: Collection[Submission], device: str) -> float:
    """What is left for ``device`` if every job without a bill, on any device, takes its cap."""
    caps: dict[str | None, float] = defaultdict(float)
    for each in noted:
        # Without an id a job may exist all the same, until its own device has looked for it.
        if not each.settled and (each.job or each.device != device):
            caps[each.device] += each.cap
    reserved = sum(cap / allowance.seconds(learn_price(noted, name)) for name, cap in caps.items())
    return max(allowance.left - reserved, 0) * allowance.seconds(learn_price(noted, device))


@dataclass(frozen=True)
class JobSize:
    """It ``is_cut`` if the job is smaller than IBM's limits allow. It may have no ``pieces``."""

    pieces: list[Piece]
    cap: int
    is_cut: bool


def size_job(
    packer: Packer, wanted: Sequence[Piece], price: Price, *, seconds_left: float, longest: float
) -> JobSize:
    """The next job. ``longest`` is the greatest cap that the user and IBM allow."""

    def fitting(cap: float) -> list[Piece]:
        return packer.next_job(wanted, cap / MARGIN - JOB_SECONDS, price.row_seconds)

    if not (uncut := fitting(longest)):
        raise InputError(
            f"A job may take {longest:,.0f} s, too short for one row of this circuit's shots. "
            "Raise the sampler's max_execution_time, or take a shorter circuit."
        )
    most = math.floor(min(SHARE * seconds_left + 1e-9, longest))
    pieces = fitting(most)
    if not price.known and most > FIRST_JOB_SECONDS:
        pieces = fitting(FIRST_JOB_SECONDS) or pieces
    is_cut = pieces != uncut
    # The last few seconds would go on the overhead of jobs.
    if not pieces or (is_cut and most < MARGIN * 2 * JOB_SECONDS):
        return JobSize([], 0, is_cut=True)
    seconds = JOB_SECONDS + packer.seconds(pieces, price.row_seconds)
    return JobSize(pieces, min(int(_CAP_FACTOR * seconds + _CAP_SECONDS), most), is_cut)


@dataclass(frozen=True)
class JobRules:
    """What decides the sizes of a device's jobs, besides its bills. A fake has the defaults."""

    allowance: Allowance | None = None
    twirling: bool = False
    longest: float = packing.MAX_SECONDS


@dataclass
class JobForecast:
    """Sizes the jobs as a run does, for devices that are billed just as forecast."""

    jobs: int = 0
    seconds: float = 0.0
    _bills: list[Submission] = field(default_factory=list)
    _spent: dict[Allowance, float] = field(default_factory=lambda: defaultdict(float))
    _too_small: set[Allowance] = field(default_factory=set)

    def add_round(
        self, device: str, rules: JobRules, batches: Sequence[tuple[Rows, float]]
    ) -> None:
        """The round has so many batches like each of these."""
        rows = {str(number): each for number, (each, _) in enumerate(batches)}
        packer = Packer(rows, twirling=rules.twirling)
        wanted = [
            Piece(key, 0, max(round(count * len(each)), 1))
            for key, (each, count) in zip(rows, batches, strict=True)
        ]
        for _ in range(_JOBS_COUNTED):
            pieces = self._next_job(device, rules, packer, wanted)
            running = packer.seconds(pieces)
            self._charge(device, rules, 1, running, packer.job_rows(pieces))
            if not (wanted := packing.without(wanted, pieces)):
                return
        rest = packer.seconds(wanted)
        self._charge(device, rules, math.ceil(rest / running), rest, packer.job_rows(wanted))

    def warnings(self) -> list[str]:
        warnings = [UNKNOWN_LIMIT] * any(each.left == math.inf for each in self._spent)
        for allowance, seconds in self._spent.items():
            if allowance in self._too_small or seconds > _assumed_seconds(allowance):
                worth = f" That is {_assumed_seconds(allowance):,.0f} s, if a unit buys a minute."
                warnings.append(
                    f"The run needs about {seconds:,.0f} s of device time, and the instance has "
                    f"{allowance} left.{worth * allowance.in_units} No job may take over a third "
                    "of what is left, so it would spend what fits, then stop until there is more."
                )
        return warnings

    def _next_job(
        self, device: str, rules: JobRules, packer: Packer, wanted: Sequence[Piece]
    ) -> list[Piece]:
        price, allowance, left = learn_price(self._bills, device), rules.allowance, math.inf
        if allowance is not None and allowance not in self._too_small:
            left = _assumed_seconds(allowance) - self._spent[allowance]
        size = size_job(packer, wanted, price, seconds_left=left, longest=rules.longest)
        if size.pieces or allowance is None or left == math.inf:
            return size.pieces or list(wanted)
        # The rest is counted as if the limit were lifted.
        self._too_small.add(allowance)
        return self._next_job(device, rules, packer, wanted)

    def _charge(self, device: str, rules: JobRules, jobs: int, running: float, rows: int) -> None:
        seconds = jobs * JOB_SECONDS + running
        self.jobs, self.seconds = self.jobs + jobs, self.seconds + seconds
        if rules.allowance is not None:
            self._spent[rules.allowance] += seconds
        bill = Submission("", device=device, seconds=seconds, rows=rows, billed=seconds)
        bill.ending, bill.settled = history.DONE, True
        self._bills.append(bill)


def _assumed_seconds(allowance: Allowance) -> float:
    return allowance.left * allowance.seconds(Price())
