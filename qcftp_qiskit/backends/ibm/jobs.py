"""A job that is submitted once, whatever happens to this process or to the connection.

The journal gets ``submitting`` before a submission and ``submitted`` after it. A job whose id was
never noted is found by its tag, which is the job's key and the number of the attempt.
"""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qiskit.primitives import DataBin
from qiskit_ibm_runtime import RuntimeJobV2

from qcftp_qiskit.backends.ibm import history
from qcftp_qiskit.backends.ibm.account import Account
from qcftp_qiskit.backends.ibm.connection import NotReadyError
from qcftp_qiskit.backends.ibm.sender import results_from_json, results_to_json
from qcftp_qiskit.backends.protocol import Journal
from qcftp_qiskit.errors import QcftpError

MAX_SUBMISSIONS = 3
"""For one job in one process. Resuming a run that gave up allows as many again."""
LISTING_LAG = 2.0
"""The seconds that a job is given to appear under its tag, before it is taken not to exist."""
RATE_SECONDS = 60.0
RATE_SUBMISSIONS = 5
"""The service takes this many submissions in ``RATE_SECONDS``."""

_logger = logging.getLogger("qcftp_qiskit")


class TrackedJob:
    """Its ``state`` is ``UNSENT`` while it waits to be sent, or sent again.

    A job that was cancelled before this process first looked is sent again if
    ``resend_cancelled``. One that is cancelled later never is.
    """

    def __init__(
        self, key: str, account: Account, journal: Journal, *, resend_cancelled: bool
    ) -> None:
        self._key = key
        self._account = account
        self._journal = journal
        self._submissions = 0
        self._results: list[DataBin] | None = None
        self.job: RuntimeJobV2 | None = None
        self.state = history.UNSENT
        noted = history.submissions(journal.entries())
        self._attempt = 0
        while f"{key}-{self._attempt + 1}" in noted:
            self._attempt += 1
        if (last := noted.get(self._tag)) is not None:
            self._recover(last)
        if self.state in (history.FAILED, history.TIMED_OUT) or (
            self.state == history.CANCELLED and resend_cancelled
        ):
            self._begin_again()

    @property
    def job_id(self) -> str:
        assert self.job is not None
        return str(self.job.job_id())

    @property
    def in_flight(self) -> bool:
        return self.state in (history.QUEUED, history.RUNNING)

    def send(self, submit: Callable[[str], RuntimeJobV2], notes: dict[str, Any]) -> None:
        """``submit`` sends the job with the tag that it is given. ``notes`` are journalled."""
        self._keep_to_the_rate()
        self._record("submitting", time=time.time(), **notes)
        may_exist = False

        def submit_unless_listed() -> RuntimeJobV2:
            nonlocal may_exist
            if may_exist and (listed := self._listed_by_now()):
                return listed[0]
            # From here on, even an error may leave a job behind.
            may_exist = True
            return submit(self._tag)

        self._submissions += 1
        job = self._account.call(f"submit a job to {notes['device']}", submit_unless_listed)
        self._adopt(self._account.tagged(self._tag) or [job])
        self._enter(history.QUEUED)

    def poll(self) -> None:
        if self.in_flight:
            self._enter(self._account.state(self.job))
            # One that timed out has used device time, and would probably use as much again.
            if self.state == history.FAILED and self._submissions < MAX_SUBMISSIONS:
                self._begin_again()

    def results(self) -> list[DataBin]:
        """Each pub's, once the job is done."""
        if self._results is None:
            assert self.job is not None
            # A duplicate may not have been listed yet when the job was chosen.
            self._cancel_others(self._account.tagged(self._tag))
            self._results = fetch(self.job, self._account)
        return self._results

    def failure(self) -> QcftpError | None:
        """Why the run cannot go on without the user."""
        if self.job is None or self.state not in history.ENDINGS or self.state == history.DONE:
            return None
        name, reason = f"Job {self.job_id}", self._account.reason(self.job)
        reason = f" The service says: {reason.rstrip('.')}." if reason else ""
        if self.state == history.CANCELLED:
            return history.HaltedError(
                f"{name} was cancelled.{reason} Only resuming sends it again."
            )
        if self.state == history.TIMED_OUT:
            return QcftpError(
                f"{name} ran into its cap on device time.{reason} Resuming sends its shots "
                "again, with more time for each."
            )
        return QcftpError(
            f"{name} failed, as attempt {self._attempt + 1}.{reason} Resuming tries again."
        )

    @property
    def _tag(self) -> str:
        return f"{self._key}-{self._attempt}"

    def _record(self, event: str, **notes: Any) -> None:
        self._journal.record({"event": event, "tag": self._tag} | notes)

    def _recover(self, noted: history.Submission) -> None:
        if noted.results is not None:
            self._results, self.state = list(map(results_from_json, noted.results)), history.DONE
            return
        if noted.job is not None:
            self.job = self._account.by_id(noted.job)
            self._cancel_others(self._account.tagged(self._tag))
        elif listed := self._listed_by_now():
            self._adopt(listed)
        else:
            return
        self._enter(self._account.state(self.job))

    def _listed_by_now(self) -> list[RuntimeJobV2]:
        time.sleep(LISTING_LAG)
        return self._account.tagged(self._tag)

    def _adopt(self, listed: list[RuntimeJobV2]) -> None:
        # A request may have been repeated on its way. The choice looks at no outcome, and is
        # noted before any other job is cancelled, so a resumed run makes the same one.
        self.job = listed[0]
        self._record("submitted", job=self.job_id)
        self._cancel_others(listed)

    def _cancel_others(self, jobs: list[RuntimeJobV2]) -> None:
        known = {each.job for each in history.submissions(self._journal.entries()).values()}
        for job in jobs:
            if job.job_id() not in known:
                # The samples do not depend on it either way.
                with suppress(QcftpError):
                    state = history.CANCELLED if self._account.cancel(job) else None
                    state = state or self._account.state(job)
                    self._record("duplicated", job=job.job_id(), state=state)

    def _enter(self, state: str) -> None:
        assert self.job is not None
        if state == self.state:
            return
        self.state = state
        # At this level it reaches standard error unless the program has said otherwise.
        _logger.warning("Job %s on %s: %s", self.job_id, self.job._backend.name, state)
        noted = history.submissions(self._journal.entries())[self._tag]
        if state in history.ENDINGS and noted.ending is None:
            self._record("ended", state=state)

    def _begin_again(self) -> None:
        self._attempt += 1
        self.job, self.state = None, history.UNSENT

    def _keep_to_the_rate(self) -> None:
        """The journal's times also count what an earlier process sent."""
        times = sorted(each.time for each in history.submissions(self._journal.entries()).values())
        if len(times) >= RATE_SUBMISSIONS:
            # A twentieth more allows for the time that the earlier request was under way.
            wait = min(times[-RATE_SUBMISSIONS] - time.time(), 0) + 1.05 * RATE_SECONDS
            if wait > 0:
                _logger.warning("Waiting %.0f s, to keep to IBM's rate of submissions.", wait)
                time.sleep(wait)


def fetch(job: RuntimeJobV2, account: Account) -> list[DataBin]:
    def download() -> list[DataBin]:
        if (result := job.result()) is None:
            raise NotReadyError("it sends no result for a job that is done")
        return [pub.data for pub in result]

    return account.call(f"fetch the result of job {job.job_id()}", download)


def record_bills(account: Account, journal: Journal) -> bool:
    """Note the bill of each job that has ended. False if the service is still counting any."""
    complete = True
    for each in history.submissions(journal.entries()).values():
        if each.job and each.ending and not each.settled:
            if bill := account.bill(each.job):
                charge = {"seconds": bill.seconds, "resource_units": bill.units}
                journal.record({"event": "billed", "tag": each.tag} | charge)
            complete &= bill is not None
    return complete


def store_finished_jobs(account: Account, journal: Journal, first_batch: int) -> None:
    """Journal the results of all finished jobs, on any device, from ``first_batch`` on.

    Batches are stored whole and in order, so these would otherwise stay with the service.
    """
    for each in history.submissions(journal.entries()).values():
        wanted = each.results is None and max(each.shots, default=-1) >= first_batch
        if each.job and wanted and each.ending in (None, history.DONE):
            job = account.by_id(each.job)
            if account.state(job) != history.DONE:
                continue
            if each.ending is None:
                journal.record({"event": "ended", "tag": each.tag, "state": history.DONE})
            results = fetch(job, account)
            # A job of format 1 has one batch and one copy, and its shots were not noted.
            bits = next(iter(results[0].values()))
            shots = [(batch, n or bits.size * bits.num_shots) for batch, n in each.shots.items()]
            stored = {"shots": shots, "results": list(map(results_to_json, results))}
            journal.record({"event": "collected", "tag": each.tag} | stored)
    record_bills(account, journal)
