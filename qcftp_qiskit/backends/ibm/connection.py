"""A connection to IBM's service that times out, outlasts a short outage, and shows no token.

Left to itself the client waits for a reply for ever, repeats a submission that may have gone
through, and takes a failed listing for an account without devices. It has no option for any of
these, so this module uses its private parts, and the extra ``[ibm]`` pins its minor version.
"""

import logging
import re
import time
from collections.abc import Callable
from typing import Any, TypeVar

import requests
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.api.client import RuntimeClient
from qiskit_ibm_runtime.exceptions import IBMError
from requests import PreparedRequest, Response
from requests.adapters import HTTPAdapter

from qcftp_qiskit.errors import InputError, QcftpError

T = TypeVar("T")

PAUSES: tuple[float, ...] = (1, 2, 4, 8, 15, 30, 60, 60, 60, 60)
"""The seconds between tries."""
RETRY_SECONDS = 300.0
"""No try begins after this many seconds. It matters when every try waits for a reply in vain."""
_BRIEF_TRIES, _BRIEF_RETRY_SECONDS = 3, 45.0
_CREDENTIAL = re.compile(r"\b(Bearer|apikey)[ =]\S+|eyJ[\w-]+\.[\w.-]+|(?<=://)[^/\s@]+(?=@)")
_logger = logging.getLogger("qcftp_qiskit")
SILENCE_SECONDS = 30.0
"""How long a connection may carry nothing. A long transfer that keeps moving is not cut off."""
_LARGE_FACTOR = 4
"""The service may need longer to look a job over, or to gather its results."""


class NotReadyError(Exception):
    """The service answered, but without what it should have had by now."""


class OutageError(QcftpError):
    """The service could not be reached, or could not answer."""


class Caller:
    """A ``brief`` caller gives up within a minute: someone is waiting, and no job is at stake."""

    def __init__(self, service: QiskitRuntimeService | None, *, brief: bool = False) -> None:
        self._service = service
        self._brief = brief

    def __call__(self, purpose: str, call: Callable[[], T]) -> T:
        """Repeat ``call``, which must be safe to repeat, while it fails for a passing reason."""
        pauses = PAUSES[:_BRIEF_TRIES] if self._brief else PAUSES
        deadline = time.monotonic() + (_BRIEF_RETRY_SECONDS if self._brief else RETRY_SECONDS)
        tries = 0
        while True:
            try:
                return call()
            except QcftpError:
                raise
            except Exception as error:  # The client's errors have no common base.
                symptom, reason = outage_symptom(error), self._describe(error)
            # Raised out here so that the client's error, token and all, is not chained to ours.
            if symptom is None:
                raise QcftpError(f"IBM Quantum: could not {purpose}. {reason}")
            if tries == len(pauses) or time.monotonic() > deadline:
                raise OutageError(
                    f"IBM Quantum is unavailable: {symptom}. Could not {purpose} in {tries + 1} "
                    "tries. Check your network and IBM's service alerts, and try again later."
                )
            if tries == 1:
                _logger.warning("IBM Quantum is unavailable: %s. Trying again.", symptom)
            time.sleep(pauses[tries])
            tries += 1

    def redact(self, text: str) -> str:
        assert self._service is not None
        token = self._service.active_account()["token"]
        return _CREDENTIAL.sub("***", text.replace(token, "***"))

    def _describe(self, error: Exception) -> str:
        if self._service is None:
            # The message is left out: it may quote a token, and we do not know the token yet.
            return f"{type(error).__name__}: check the token and instance of the saved account."
        return self.redact(f"{type(error).__name__}: {error}")


def outage_symptom(error: BaseException | None) -> str | None:
    """What was seen, if it may pass. The client wraps the first error in several others."""
    while error is not None:
        status = None
        if isinstance(error, NotReadyError):
            return str(error)
        if isinstance(error, requests.Timeout):
            return "no reply came in time"
        if isinstance(error, requests.HTTPError) and error.response is not None:
            status = error.response.status_code
        elif isinstance(error, requests.RequestException):
            return "the connection failed"
        elif (response := getattr(error, "http_response", None)) is not None:
            status = response.status_code  # IBM Cloud's library, which signs in, keeps it here.
        if status is not None:
            passing = status in (408, 429) or status >= 500
            return f"it answers with the HTTP status {status}" if passing else None
        error = error.__context__
    return None


class _TimeoutAdapter(HTTPAdapter):
    """It never repeats a request. `Caller` does, and first looks for a job that was made."""

    def send(self, request: PreparedRequest, *arguments: Any, **options: Any) -> Response:
        is_large = request.method == "POST" or request.path_url.endswith("/results")
        options["timeout"] = SILENCE_SECONDS * (_LARGE_FACTOR if is_large else 1)
        return super().send(request, *arguments, **options)


def add_timeouts(client: RuntimeClient) -> Callable[[], None]:
    """Returns what undoes it, for a client that is the user's."""
    adapters = client._session.adapters
    before = dict(adapters)
    for prefix, adapter in before.items():
        if not isinstance(adapter, _TimeoutAdapter):
            adapters[prefix] = _TimeoutAdapter()
    return lambda: adapters.update(before)


class Service(QiskitRuntimeService):
    def _discover_backends_from_instance(self, instance: str) -> list[tuple[str, bool]]:
        self._get_or_create_cloud_client(instance)
        add_timeouts(self._active_api_client)
        try:
            listed = self._active_api_client.list_backends(True)
        except IBMError as error:
            if outage_symptom(error):
                raise
            return []  # The account cannot use this instance, but may have others.
        self._backends_info_per_instance[instance] = listed
        return [(each["name"], each.get("class") == "mock") for each in listed]

    def listing(self) -> dict[str, dict[str, Any]]:
        """Each device as listed at signing in, less IBM's mocks, which return random bits."""
        instances = [group["crn"] for group in self._backend_instance_groups]
        return {
            each["name"]: each
            for instance in instances or self._backends_info_per_instance
            for each in self._backends_info_per_instance.get(instance, ())
            if each.get("class") != "mock"
        }


def sign_in(account: str | None) -> Service:
    def connect() -> Service:
        try:
            service = Service(name=account)
        except AccountNotFoundError:
            which = f"named {account!r} " if account else ""
            raise InputError(
                f"No IBM Quantum account {which}is saved. Save one with "
                "QiskitRuntimeService.save_account(token=..., instance=...)."
            ) from None
        for client in service._get_api_clients().values():
            add_timeouts(client)
        return service

    return Caller(None, brief=True)("sign in", connect)
