"""Asking after a stored run's jobs, and cancelling them. Nothing here writes to the run."""

from collections.abc import Sequence
from dataclasses import replace

from qiskit_ibm_runtime import RuntimeJobV2

from qcftp_qiskit.backends.ibm import ledger
from qcftp_qiskit.backends.ibm.account import Account
from qcftp_qiskit.backends.ibm.connection import sign_in
from qcftp_qiskit.backends.ibm.ledger import Submission


class Inquiry:
    def __init__(self, account: str | None) -> None:
        self._account = Account(sign_in(account), brief=True)

    def look_up(self, noted: Submission) -> tuple[Submission, str]:
        """The submission with the id and the bill that the journal may lack, and its state."""
        jobs = [self._account.by_id(noted.job)] if noted.job else self._account.tagged(noted.tag)
        if not jobs:
            return noted, ledger.UNSENT
        found = replace(noted, job=jobs[0].job_id(), device=noted.device or jobs[0]._backend.name)
        state = self._account.state(jobs[0])
        if state in ledger.ENDINGS and (bill := self._account.bill(jobs[0].job_id())):
            found.settled, found.billed, found.units = True, bill.seconds, bill.units
        return found, state

    def unfinished(self, noted: Sequence[Submission]) -> list[RuntimeJobV2]:
        """Tags also find the jobs whose ids never arrived, and any duplicates."""
        jobs = {job.job_id(): job for each in noted for job in self._account.tagged(each.tag)}
        for each in noted:
            if each.job and each.job not in jobs:
                jobs[each.job] = self._account.by_id(each.job)
        return [job for job in jobs.values() if self._account.state(job) not in ledger.ENDINGS]

    def cancel(self, noted: Sequence[Submission]) -> list[str]:
        """The ids of the jobs that were cancelled."""
        return [job.job_id() for job in self.unfinished(noted) if self._account.cancel(job)]
