"""What the service says of an instance's allowance and of a run's jobs, and cancelling those."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeJobV2
from qiskit_ibm_runtime.exceptions import (
    IBMError,
    RuntimeInvalidStateError,
    RuntimeJobNotFound,
)

from qcftp_qiskit.backends.ibm import history
from qcftp_qiskit.backends.ibm.connection import Caller, outage_symptom, sign_in
from qcftp_qiskit.backends.ibm.history import Submission
from qcftp_qiskit.backends.ibm.spending import Allowance
from qcftp_qiskit.errors import QcftpError

_STATES = {"DONE": history.DONE, "ERROR": history.FAILED, "CANCELLED": history.CANCELLED}
_RAN_TOO_LONG = 1305


class Bill(NamedTuple):
    """A job's final charge. Either figure may be missing."""

    seconds: float | None
    units: float | None


class Account:
    """Without an ``instance``, jobs are looked for in all that the account has."""

    def __init__(
        self, service: QiskitRuntimeService, instance: str | None = None, *, brief: bool = False
    ) -> None:
        self._service = service
        self._instance = instance
        self.call = Caller(service, brief=brief)

    def allowance(self) -> Allowance:
        """With none left the client only warns, and jobs wait."""
        # `service.usage` reports on the instance used last, which may be another device's.
        client = self._service._get_api_client(self._instance)
        usage = self.call("read the usage", client.cloud_usage)
        if usage.get("usage_limit_reached"):
            return Allowance(0.0, instance=self._instance)
        for kind, unit in product(("limit", "allocation"), ("ru", "seconds")):
            limit = usage.get(f"usage_{kind}_{unit}")
            # An allocation of nothing only says that the plan has no allocations.
            if limit or (limit == 0 and kind == "limit"):
                left = max(limit - (usage.get(f"usage_consumed_{unit}") or 0), 0.0)
                return Allowance(left, in_units=unit == "ru", instance=self._instance)
        return Allowance(instance=self._instance)

    def by_id(self, job_id: str) -> RuntimeJobV2:
        def find() -> RuntimeJobV2:
            try:
                return self._service.job(job_id)
            except RuntimeJobNotFound:
                # Submitting again would pay twice for a job that sits in another account.
                raise QcftpError(
                    f"This account has no job {job_id}. Use the account and instance that "
                    "started the run. If the job was deleted, start a new run."
                ) from None

        return self.call(f"find job {job_id}", find)

    def tagged(self, tag: str) -> list[RuntimeJobV2]:
        """Oldest first."""

        def find() -> list[RuntimeJobV2]:
            instances = [self._instance] if self._instance else [*self._service._get_api_clients()]
            jobs = {
                job.job_id(): job
                for instance in instances
                for job in self._service.jobs(job_tags=[tag], instance=instance, limit=100)
                if tag in (job.tags or ())
            }
            return sorted(jobs.values(), key=lambda job: (job.creation_date, job.job_id()))

        return self.call("list jobs", find)

    def state(self, job: RuntimeJobV2) -> str:
        status = self.call(f"check job {job.job_id()}", job.status)
        if status == "ERROR" and job._reason_code == _RAN_TOO_LONG:
            return history.TIMED_OUT
        return _STATES.get(status, history.RUNNING if status == "RUNNING" else history.QUEUED)

    def reason(self, job: RuntimeJobV2) -> str:
        """Why the job ended as it did, if the service says."""
        return self.call.redact(job._reason or job._error_message or "")

    def bill(self, job_id: str) -> Bill | None:
        """``None`` while the service may still change it."""
        try:
            metrics = self._service._get_api_client(self._instance).job_metadata(job_id)
        except IBMError as error:
            # A run is not stopped for the want of this figure.
            return None if outage_symptom(error) else Bill(None, None)
        usage = metrics.get("usage") or {}
        if usage.get("status", "pending") == "pending":
            return None
        seconds = usage.get("qpu_charge_time_seconds")
        if details := usage.get("details"):
            # What a job on a device is charged for is measured in seconds.
            charge = max(details, key=lambda each: each.get("value") or 0)
            seconds = (charge.get("metric") or {}).get("value", seconds)
        return Bill(seconds, usage.get("value"))

    def cancel(self, job: RuntimeJobV2) -> bool:
        """False if the job had ended already."""

        def cancel() -> bool:
            try:
                job.cancel()
            except RuntimeInvalidStateError:
                return False
            return True

        return self.call(f"cancel job {job.job_id()}", cancel)


class Inquiry:
    """Asks after a stored run's jobs, and cancels them. It writes nothing to the run."""

    def __init__(self, account: str | None) -> None:
        self._account = Account(sign_in(account), brief=True)

    def look_up(self, noted: Submission) -> tuple[Submission, str]:
        """The submission with the id and the bill that the journal may lack, and its state."""
        jobs = [self._account.by_id(noted.job)] if noted.job else self._account.tagged(noted.tag)
        if not jobs:
            return noted, history.UNSENT
        found = replace(noted, job=jobs[0].job_id(), device=noted.device or jobs[0]._backend.name)
        state = self._account.state(jobs[0])
        if state in history.ENDINGS and (bill := self._account.bill(jobs[0].job_id())):
            found.settled, found.billed, found.units = True, bill.seconds, bill.units
        return found, state

    def unfinished(self, noted: Sequence[Submission]) -> list[RuntimeJobV2]:
        """Tags also find the jobs whose ids never arrived, and any duplicates."""
        jobs = {job.job_id(): job for each in noted for job in self._account.tagged(each.tag)}
        for each in noted:
            if each.job and each.job not in jobs:
                jobs[each.job] = self._account.by_id(each.job)
        return [job for job in jobs.values() if self._account.state(job) not in history.ENDINGS]

    def cancel(self, noted: Sequence[Submission]) -> list[str]:
        """The ids of the jobs that were cancelled."""
        return [job.job_id() for job in self.unfinished(noted) if self._account.cancel(job)]
