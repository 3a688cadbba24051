"""What the service says of an instance's device time, and of a run's jobs."""

from itertools import product
from typing import NamedTuple

from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeJobV2
from qiskit_ibm_runtime.exceptions import (
    IBMError,
    RuntimeInvalidStateError,
    RuntimeJobNotFound,
)

from qcftp_qiskit.backends.ibm import ledger
from qcftp_qiskit.backends.ibm.calls import Caller, outage_symptom
from qcftp_qiskit.backends.ibm.spending import Allowance
from qcftp_qiskit.errors import QcftpError

_STATES = {"DONE": ledger.DONE, "ERROR": ledger.FAILED, "CANCELLED": ledger.CANCELLED}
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
            return ledger.TIMED_OUT
        return _STATES.get(status, ledger.RUNNING if status == "RUNNING" else ledger.QUEUED)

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
