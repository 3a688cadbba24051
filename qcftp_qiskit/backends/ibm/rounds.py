"""One trip through a device's queue: batches become jobs, and the jobs' results shots."""

import logging
import math
import threading
import time
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

from qcftp_qiskit.backends.ibm import history, packing, spending
from qcftp_qiskit.backends.ibm.jobs import TrackedJob, record_bills, store_finished_jobs
from qcftp_qiskit.backends.ibm.packing import AnyRows, Packer, Piece
from qcftp_qiskit.backends.ibm.sender import Sender, as_rows, make_pub
from qcftp_qiskit.backends.protocol import Batch, Journal, Shots
from qcftp_qiskit.errors import IncompleteRunError, QcftpError

QUOTA_CHECK_SECONDS = 20.0
"""How often a round that waits makes sure that it is not waiting for next month's device time."""
BILL_SECONDS = 60.0
"""How long a job waits for a bill that would let it be larger."""
_FIRST_POLL_SECONDS = 0.05
_LAST_POLL_SECONDS = 15.0

_logger = logging.getLogger("qcftp_qiskit")
_journals: WeakKeyDictionary["Round", Journal] = WeakKeyDictionary()
"""By these the rounds of one run find each other. Its devices share an allowance."""
_journals_lock = threading.Lock()


@dataclass
class _Job:
    key: str
    pieces: list[Piece]
    tracked: TrackedJob


class Round:
    """Which rows a job holds is journalled before it is sent.

    A job that has to be sent again may give up its last rows, if it no longer fits.
    """

    def __init__(
        self,
        batches: Sequence[tuple[Batch, AnyRows]],
        sender: Sender,
        journal: Journal,
        *,
        format_version: int,
        resend_cancelled: bool,
    ) -> None:
        self._sender, self._account, self._journal = sender, sender.account, journal
        self._format_version, self._resend_cancelled = format_version, resend_cancelled
        self._rows = {self._key(batch): rows for batch, rows in batches}
        self._indices = {self._key(batch): batch.index for batch, _ in batches}
        self._packer = Packer(self._rows, twirling=sender.twirling)
        self._unpacked = [Piece(key, 0, len(rows)) for key, rows in self._rows.items()]
        self._jobs: list[_Job] = []
        self._quota_checked = time.monotonic()
        self._bills_due: float | None = None
        self._awaits_bill = False
        packed = dict(self._split() if format_version == 1 else ()) | dict(self._packed())
        for key, pieces in packed.items():
            if any(piece.batch in self._rows for piece in pieces):
                self._track(key, pieces)
        with _journals_lock:
            _journals[self] = journal

    def send(self) -> None:
        """Submit all that need not wait for a bill, unless a job has stopped the run."""
        self._awaits_bill = False
        while not self._failure() and self._send_next():
            pass
        self._sender.end_submissions()

    def collect(self) -> Iterator[Shots]:
        for key, rows in list(self._rows.items()):
            self._wait_for(key)
            results = {
                piece: job.tracked.results()[number]
                for job in self._jobs
                for number, piece in enumerate(job.pieces)
                if piece.batch == key
            }
            parts = [(results[piece], len(self._packer.span(piece))) for piece in sorted(results)]
            self._jobs = [job for job in self._jobs if not self._is_used_up(job, key)]
            if not self._jobs:
                record_bills(self._account, self._journal)
            yield rows.decode([as_rows(parts, rows.shots)])

    def _key(self, batch: Batch) -> str:
        # The digest tells apart the shares of one batch on several devices.
        digest = zlib.crc32(f"{batch.program.name} {batch.shots} {batch.seed}".encode())
        return f"{batch.index}-{digest:08x}"

    def _job_key(self, batch: str, place: float | str) -> str:
        return f"qcftp-{self._journal.run_id}-{batch}-{place}"

    def _packed(self) -> Iterator[tuple[str, list[Piece]]]:
        for entry in self._journal.entries():
            if entry.get("event") == "packed":
                yield entry["key"], [Piece(*piece) for piece in entry["pieces"]]

    def _split(self) -> Iterator[tuple[str, list[Piece]]]:
        """Format 1 gives each batch jobs of its own, and numbers them."""
        sizes = {
            entry["key"]: entry["rows_per_job"]
            for entry in self._journal.entries()
            if entry.get("event") == "split"
        }
        for whole in self._unpacked:
            key, count = f"qcftp-{self._journal.run_id}-{whole.batch}", int(whole.stop)
            if key not in sizes:
                sizes[key] = math.ceil(self._packer.next_job([whole], math.inf, float)[0].stop)
                self._journal.record({"event": "split", "key": key, "rows_per_job": sizes[key]})
            for number, first in enumerate(range(0, count, sizes[key])):
                piece = Piece(whole.batch, first, min(first + sizes[key], count))
                yield self._job_key(whole.batch, number), [piece]

    def _track(self, key: str, pieces: list[Piece]) -> _Job:
        resend = self._resend_cancelled
        tracked = TrackedJob(key, self._account, self._journal, resend_cancelled=resend)
        self._jobs.append(_Job(key, pieces, tracked))
        self._unpacked = packing.without(self._unpacked, pieces)
        return self._jobs[-1]

    def _send_next(self) -> bool:
        """Whether a job was sent."""
        job = next((each for each in self._jobs if each.tracked.state == history.UNSENT), None)
        if not (wanted := job.pieces if job else self._unpacked):
            return False
        if any(piece.batch not in self._rows for piece in wanted):
            raise IncompleteRunError("The budget no longer covers the next job. Raise --max-shots.")
        # Bills come first. One that arrives in between is then counted twice, and not missed.
        if record_bills(self._account, self._journal):
            self._bills_due = None
        elif self._bills_due is None:
            self._bills_due = time.monotonic() + BILL_SECONDS
        price = self._price()
        if not price.known and any(each.tracked.in_flight for each in self._jobs):
            return False
        left, longest = self._seconds_left(), self._sender.longest_job
        size = spending.size_job(self._packer, wanted, price, seconds_left=left, longest=longest)
        if not size.pieces or size.is_cut:
            # A bill frees the rest of a cap, and a larger job spends less on its overhead.
            if any(each.in_flight for each in self._jobs_of_run()):
                return False
            if self._bills_due is not None and time.monotonic() < self._bills_due:
                self._awaits_bill = True
                self._sender.close()  # A session would be billed for the wait.
                return False
        if size.pieces:
            self._submit(self._pack(job, size.pieces), size.cap, spending.SHARE * left)
        return bool(size.pieces)

    def _noted(self) -> list[history.Submission]:
        return list(history.submissions(self._journal.entries()).values())

    def _price(self) -> spending.Price:
        noted, device = self._noted(), self._sender.device.name
        price = spending.learn_price(noted, device)
        overdue = self._bills_due is not None and time.monotonic() >= self._bills_due
        if overdue and any(each.device == device and each.ending == history.DONE for each in noted):
            # The assumed price has held for one job. Small jobs without end would cost more.
            return replace(price, known=True)
        return price

    def _seconds_left(self) -> float:
        allowance = self._account.allowance()
        if allowance.left == math.inf and not self._sender.has_warned:
            _logger.warning(spending.UNKNOWN_LIMIT)
            self._sender.has_warned = True
        return spending.unreserved_seconds(allowance, self._noted(), self._sender.device.name)

    def _pack(self, job: _Job | None, pieces: list[Piece]) -> _Job:
        """The ``job`` that waits to be sent, or a new one, with just these ``pieces``."""
        if job is None:
            batch, first, _ = pieces[0]
            key = self._job_key(batch, f"row{first}" if self._format_version == 1 else first)
            self._journal.record({"event": "packed", "key": key, "pieces": pieces})
            return self._track(key, pieces)
        if pieces != job.pieces:
            self._journal.record({"event": "packed", "key": job.key, "pieces": pieces})
            self._unpacked += packing.without(job.pieces, pieces)
            self._unpacked.sort(key=lambda piece: (self._indices[piece.batch], piece.first))
            job.pieces = pieces
        return job

    def _submit(self, job: _Job, cap: int, session_cap: float) -> None:
        shots, contents = self._packer.shots(job.pieces), []
        spent: Counter[int] = Counter()
        for piece in job.pieces:
            rows, executions = self._rows[piece.batch], self._packer.span(piece)
            contents.append(make_pub(rows, executions, shots))
            copies = rows.spent // (len(rows) * rows.shots)
            spent[self._indices[piece.batch]] += len(executions) * copies
        notes = {
            "device": self._sender.device.name,
            "seconds": round(spending.JOB_SECONDS + self._packer.seconds(job.pieces), 6),
            "rows": self._packer.job_rows(job.pieces),
            "cap": cap,
            "shots": list(spent.items()),
        }
        submit = partial(self._sender.submit, shots=shots, cap=cap, session_cap=session_cap)
        job.tracked.send(partial(submit, contents, f"qcftp-{self._journal.run_id}"), notes)

    def _rounds_of_run(self) -> list["Round"]:
        """This one, and those on the run's other devices."""
        with _journals_lock:
            return [each for each, journal in _journals.items() if journal is self._journal]

    def _jobs_of_run(self) -> list[TrackedJob]:
        return [job.tracked for each in self._rounds_of_run() for job in each._jobs]

    def _poll(self) -> bool:
        """Whether any job of the run has changed its state."""
        jobs = self._jobs_of_run()
        before = [job.state for job in jobs]
        for job in jobs:
            job.poll()
        return before != [job.state for job in jobs]

    def _wait_for(self, batch: str) -> None:
        pause = _FIRST_POLL_SECONDS
        while self._lacks(batch):
            changed = self._poll()
            # A job that ends frees its reserve, and one that failed rejoins the queue now.
            idle = not any(job.in_flight for job in self._jobs_of_run())
            for each in self._rounds_of_run():
                if changed or idle or each._awaits_bill:
                    each.send()
            if not self._lacks(batch):
                return
            if error := self._reason_to_stop(batch):
                store_finished_jobs(self._account, self._journal, self._indices[batch])
                raise error
            time.sleep(pause)
            pause = _FIRST_POLL_SECONDS if changed else min(1.5 * pause, _LAST_POLL_SECONDS)

    def _holding(self, batch: str) -> list[TrackedJob]:
        return [job.tracked for job in self._jobs if batch in (each.batch for each in job.pieces)]

    def _lacks(self, batch: str) -> bool:
        return any(piece.batch == batch for piece in self._unpacked) or any(
            job.state != history.DONE for job in self._holding(batch)
        )

    def _is_used_up(self, job: _Job, batch: str) -> bool:
        indices = [self._indices.get(piece.batch, -1) for piece in job.pieces]
        return max(indices) <= self._indices[batch]

    def _failure(self) -> QcftpError | None:
        return next(filter(None, (job.tracked.failure() for job in self._jobs)), None)

    def _reason_to_stop(self, batch: str) -> QcftpError | None:
        jobs = self._jobs_of_run()
        if any(job.state == history.RUNNING for job in jobs):
            return None  # It is being paid for, so its shots are worth the wait.
        queued = [job.job_id for job in jobs if job.in_flight]
        if any(job.failure() for job in self._holding(batch)):
            return self._failure()
        if not queued:
            return None if self._awaits_bill else self._failure() or self._shortage([])
        if time.monotonic() > self._quota_checked + QUOTA_CHECK_SECONDS:
            self._quota_checked = time.monotonic()
            if self._account.allowance().left == 0:
                # The job that used the last of it may be one of these.
                if not self._poll():
                    return self._shortage(queued)
                self.send()
        return None

    def _shortage(self, queued: list[str]) -> history.HaltedError:
        undone = [job.pieces for job in self._jobs if job.tracked.state != history.DONE]
        rest = [each for pieces in (*undone, self._unpacked) for each in pieces]
        running = self._packer.seconds([each for each in rest if each.batch in self._rows])
        price, allowance = self._price(), self._account.allowance()
        needed = spending.JOB_SECONDS + price.slowness * running
        state, units = "has used up its device time", ""
        if allowance.left:
            state = f"has only {allowance} left, and no job may take over a third of that"
        if allowance.in_units:
            units = f", or {needed / price.seconds_per_unit:.3g} resource units"
        uncounted = " Jobs that IBM has not billed yet count at their caps, so try again soon."
        waiting = (
            f" Still queued, to run when there is time again: {', '.join(queued)}. qcftp cancel "
            "withdraws them."
        )
        return history.HaltedError(
            f"This IBM Quantum instance {state}. The rest of this round needs about "
            f"{needed:.0f} s{units}.{uncounted * (self._bills_due is not None)} Raise the "
            "instance's limit or wait for its renewal, then resume the run."
            + waiting
            * bool(queued)
        )
