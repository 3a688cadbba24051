"""A stand-in for IBM Quantum's service on 127.0.0.1, for the real client to talk to.

Use the fixture ``standin``. In this process ``ibm:lagos`` then reaches it; a subprocess needs
``standin.variables``. The devices are those of ``standin_device.FAKES``, without noise.
"""

import base64
import hashlib
import json
import math
import re
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
from qiskit_ibm_runtime import QiskitRuntimeService

from tests.backends import standin_device
from tests.backends.guarded import sitecustomize as guard

TOKEN = "standin-secret-api-key"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/account:instance::"
# The client derives a host name from an account's URL, unless the URL has this word in it.
_API = "/experimental"
SILENT = "silent"
_OVERHEAD_SECONDS = 2.0
MAX_REQUEST_BYTES = 50_000_000
MAX_INSTRUCTIONS = 26_800_000
_TIMED_OUT = ("Cancelled", "RAN TOO LONG", 1305)


@dataclass
class Job:
    id: str
    device: str
    tags: list
    session: str | None
    program: object
    created: str
    fate: str
    """The status that it will end in."""
    cap: int | None
    """The most seconds that it may be billed."""
    submitted: float
    request_bytes: int
    left: float | None
    """The seconds of the allowance that were not used when it was submitted."""
    billed: float = 0.0
    bill_requests: int = 0
    result: str | None = None
    status: str = "Queued"
    reason: str | None = None
    reason_code: int | None = None

    @property
    def executions(self):
        return self.program.shots * sum(item.size() for item in self.program.items)

    @property
    def qubits(self):
        """Those on which its first circuit does more than wait."""
        circuit = self.program.items[0].circuit
        gates = [each for each in circuit.data if each.name not in ("delay", "barrier")]
        return {circuit.find_bit(qubit).index for each in gates for qubit in each.qubits}

    def generator(self):
        """Seeded by the device and the job's own tag, less the run id and the attempt."""
        identity = self.id
        if len(self.tags) >= 2:
            run_tag, tag = self.tags[-2:]
            identity = tag.removeprefix(run_tag).rpartition("-")[0]
        return np.random.default_rng(
            list(hashlib.sha256(f"{self.device}{identity}".encode()).digest())
        )

    def summary(self):
        return {
            "id": self.id,
            "backend": self.device,
            "state": {
                "status": self.status,
                "reason": self.reason,
                "reason_code": self.reason_code,
            },
            "program": {"id": "executor"},
            "created": self.created,
            "tags": self.tags,
            "session_id": self.session,
        }


class StandIn:
    """Set these attributes at any time.

    ``faults``: what befalls the next submissions, one each: ``"failed"``, ``"cancelled"``,
    ``"timed out"``, ``"duplicated"`` (two jobs are made, as when a request is repeated on its
    way), ``"bad gateway"`` (the job is made but the reply is a 502), ``"lost reply"`` (the job is
    made and the connection drops), or ``None``.
    ``outages``: ``(method, path pattern, status)``; each answers one matching request. With the
    status ``SILENT`` the request is carried out, and no reply ever comes.
    ``down``: a path pattern. Every request that matches gets the status ``down_status``.
    ``sort_shots``: results come back sorted.
    ``held``: jobs stay queued. Otherwise a job ends the first time that it is asked about.
    ``out_of_time``: the instance has used up its quota, so jobs stay queued.
    ``allowance``: the instance's seconds, or ``None``. Once ``consumed`` reaches it, the same.
    A job that has begun runs on to its end or its cap, so ``consumed`` can pass it.
    ``slowness``: shots take this many times what the calibration says. It may be given by device.
    ``loading``: the seconds that each row of parameters takes besides.
    ``whole_seconds``: bills are rounded up.
    ``accounting``: ``False`` while the usage of finished jobs is not yet counted.
    ``bill_lag``: a job's usage is counted only once its bill has been asked for so often.
    ``fields``: which of ``"units"``, ``"seconds"`` and ``"details"`` the replies on usage have.
    ``unit``: the seconds that a resource unit buys.
    ``rate``: ``(count, seconds)``; submissions beyond it are refused.
    ``queues``: the devices that are online, each with the length of its queue.
    ``free_plan``: sessions are refused, but not batches.
    ``on_submit``: called with each new job, before the client hears of it.

    ``jobs`` records every submission, ``sessions`` every session and ``requests`` every request.
    """

    def __init__(self, home):
        self.faults, self.outages = [], []
        self.sort_shots = self.held = self.out_of_time = self.free_plan = False
        self.down, self.down_status = None, 503
        self.allowance, self.slowness, self.accounting, self.rate = None, 1.0, True, None
        self.loading, self.whole_seconds, self.bill_lag = 0.0, False, 0
        self.fields, self.unit = {"units", "seconds", "details"}, 60.0
        self.queues = {name: n for n, name in enumerate(reversed(standin_device.FAKES))}
        self.on_submit = lambda job: None
        self.closing = threading.Event()
        self.jobs, self.sessions, self.requests = [], [], []
        self._lock = threading.Lock()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.standin = self
        url = f"http://127.0.0.1:{self._server.server_port}"
        QiskitRuntimeService.save_account(
            token=TOKEN, url=url + _API, instance=INSTANCE, filename=_account_file(home)
        )
        self.variables = {
            "HOME": str(home),
            "IAM_URL": url,
            "GLOBAL_SEARCH_URL": url,
            "GLOBAL_CATALOG_URL": url,
            "no_proxy": "*",
            "PYTHONPATH": str(Path(guard.__file__).parent),
            # An account in the environment would come before the saved one.
            "QISKIT_IBM_TOKEN": "",
            # Otherwise the client inspects the whole call stack for every request.
            "USAGE_DATA_OPT_OUT": "True",
        }

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def consumed(self):
        return sum(job.billed for job in self.jobs)

    @property
    def exhausted(self):
        return self.out_of_time or (self.allowance is not None and self.consumed >= self.allowance)

    def finish(self, job):
        """Run a queued job now, and bill it."""
        job.status = job.fate
        if job.fate == "Completed":
            running = standin_device.running_seconds(job.program, job.device)
            slowness = self.slowness
            running *= slowness[job.device] if isinstance(slowness, dict) else slowness
            loading = self.loading * job.executions / job.program.shots
            job.billed = _OVERHEAD_SECONDS + running + loading
            job.billed = math.ceil(job.billed) if self.whole_seconds else job.billed
            if job.billed > (job.cap or 3 * 3600):
                job.status, job.reason, job.reason_code = _TIMED_OUT
                job.billed = job.cap

    def answer(self, method, path, query, body):
        """A status and a JSON document, or ``None`` to drop the connection."""
        with self._lock:
            self.requests.append((method, path))
            status = self.down_status if self.down and re.fullmatch(self.down, path) else None
            for outage in self.outages:
                if outage[0] == method and re.fullmatch(outage[1], path):
                    self.outages.remove(outage)
                    status = outage[2]
                    break
            if status not in (None, SILENT):
                return status, {"errors": [{"message": f"No service for key {TOKEN}"}]}
            answer = self._route([method, *path.strip("/").split("/")], query, body)
        if status == SILENT:
            self.closing.wait()
            return None
        return answer

    def _route(self, request, query, body):
        match request:
            case ["POST", "identity", "token"]:
                [key] = parse_qs(body.decode())["apikey"]
                if key != TOKEN:
                    return 400, {"errorMessage": f"There is no API key {key}"}
                return 200, _access_token()
            case ["POST", "v3", "resources", "search"]:
                item = {"crn": INSTANCE, "name": "standin", "tags": [], "doc": {"extensions": [1]}}
                return 200, {"items": [item | {"service_plan_unique_id": "plan"}]}
            case ["GET", "plan"]:
                return 200, {"metadata": {"pricing": {"type": "free"}}}
            case ["GET", "instances", "usage"]:
                return 200, self._usage()
            case ["GET", "backends"]:
                return 200, {"devices": [self._listing(name) for name in standin_device.FAKES]}
            case ["GET", "backends", _, "status"]:
                return 200, {"state": True, "status": "active"}
            case ["GET", "backends", device, part]:
                return 200, standin_device.description(device, part)
            case ["POST", "sessions"] if self.free_plan and json.loads(body)["mode"] != "batch":
                return 400, {"errors": [{"message": "This plan has no sessions."}]}
            case ["POST", "sessions"]:
                session = {"id": str(len(self.sessions)), "accepting_jobs": True}
                self.sessions.append(session | json.loads(body))
                return 200, session
            case [_, "sessions", number]:
                self.sessions[int(number)] |= json.loads(body or "{}")
                return 200, self.sessions[int(number)]
            case ["POST", "jobs"] if len(body) > MAX_REQUEST_BYTES:
                return 413, {"errors": [{"message": "The request is too large."}]}
            case ["POST", "jobs"]:
                return self._submit(json.loads(body), len(body))
            case ["GET", "jobs"]:
                tags = set(query.get("tags", ()))
                jobs = [job.summary() for job in reversed(self.jobs) if tags <= set(job.tags)]
                return 200, {"jobs": jobs, "count": len(jobs)}
            case [_, "jobs", job_id, *action] if any(job.id == job_id for job in self.jobs):
                return self._act(next(job for job in self.jobs if job.id == job_id), action)
        return 404, {}

    def _is_counted(self, job):
        return self.accounting and job.status != "Queued" and job.bill_requests >= self.bill_lag

    def _usage(self):
        seconds = {"consumed": sum(job.billed for job in self.jobs if self._is_counted(job))}
        if self.allowance is not None:
            seconds["limit"] = self.allowance
        usage = {"usage_limit_reached": self.exhausted}
        for name, figure in seconds.items():
            if "seconds" in self.fields:
                usage[f"usage_{name}_seconds"] = figure
            if "units" in self.fields:
                usage[f"usage_{name}_ru"] = figure / self.unit
        return usage

    def _bill(self, job):
        """In the form of IBM's guide "Migrate to resource units"."""
        final = self._is_counted(job)
        job.bill_requests += job.status != "Queued"
        seconds = job.billed if final else job.billed / 4  # A pending figure is provisional.
        usage = {"status": "complete" if final else "pending"}
        charge = {"value": seconds / self.unit, "unit": "resource_units"}
        if "seconds" in self.fields:
            usage["qpu_charge_time_seconds"] = seconds
        if "units" in self.fields:
            usage |= charge
        if "details" in self.fields:
            usage["details"] = [charge | {"metric": {"id": "qpu", "value": seconds}}]
        return usage

    def _listing(self, device):
        status = {"name": "online" if device in self.queues else "offline"}
        return {"name": device, "status": status, "queue_length": self.queues.get(device, 0)}

    def _submit(self, payload, size):
        if self.rate:
            count, seconds = self.rate
            if sum(job.submitted > time.monotonic() - seconds for job in self.jobs) >= count:
                return 429, {"errors": [{"message": "Too many submissions."}]}
        session = payload.get("session_id")
        if session and not self.sessions[int(session)]["accepting_jobs"]:
            return 409, {"errors": [{"message": "The session is closed."}]}
        fault = self.faults.pop(0) if self.faults else None
        job = Job(
            id=f"job{len(self.jobs)}",
            device=payload["backend"],
            tags=payload.get("tags", []),
            session=session,
            program=standin_device.decode(payload["params"]),
            created=datetime.now(UTC).isoformat(),
            fate={"failed": "Failed", "cancelled": "Cancelled"}.get(fault, "Completed"),
            cap=payload.get("cost"),
            submitted=time.monotonic(),
            request_bytes=size,
            left=None if self.allowance is None else self.allowance - self.consumed,
            reason=f"Hardware fault for key {TOKEN}" if fault == "failed" else None,
        )
        if fault == "timed out":
            job.fate, job.reason, job.reason_code = _TIMED_OUT
        for item in job.program.items:
            if misfits := standin_device.misfits(item.circuit, job.device):
                job.fate, job.reason = "Failed", f"Not supported: {misfits[0]}"
        if job.executions > 10_000_000:
            job.fate, job.reason = "Failed", "Too many executions"
        if standin_device.instructions(job.program) > MAX_INSTRUCTIONS:
            job.fate, job.reason = "Failed", "Too many instructions for a qubit"
        self.jobs.append(job)
        self.on_submit(job)
        if fault == "lost reply":
            return None
        if fault == "duplicated":
            self.faults.insert(0, None)
            return self._submit(payload, size)
        return (502, {}) if fault == "bad gateway" else (200, {"id": job.id, "backend": job.device})

    def _act(self, job, action):
        if action == ["cancel"]:
            if job.status != "Queued":
                return 409, {}
            job.status = "Cancelled"
        elif action == ["results"]:
            if job.status != "Completed":
                return 200, {}
            if job.result is None:
                rng = job.generator()
                job.result = standin_device.execute(job.program, rng, sort=self.sort_shots)
            return 200, json.loads(job.result)
        elif action == ["metrics"]:
            return 200, {"usage": self._bill(job)}
        elif job.status == "Queued" and not self.held and not self.exhausted:
            self.finish(job)
        return 200, job.summary()


def point_to(variables, monkeypatch):
    """Make this process use the stand-in that has these ``variables``."""
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("qcftp_qiskit.backends.ibm.jobs.RATE_SECONDS", 0)
    monkeypatch.setattr("qcftp_qiskit.backends.ibm.rounds.BILL_SECONDS", 1.0)
    default_file = "qiskit_ibm_runtime.accounts.management._DEFAULT_ACCOUNT_CONFIG_JSON_FILE"
    monkeypatch.setattr(default_file, _account_file(variables["HOME"]))


def _account_file(home):
    return str(Path(home, ".qiskit", "qiskit-ibm.json"))


def _access_token():
    now = int(time.time())
    parts = ({"alg": "none"}, {"iat": now, "exp": now + 3600}, "unsigned")
    encoded = [base64.urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=") for part in parts]
    return {"access_token": b".".join(encoded).decode(), "refresh_token": "none"}


class _Server(ThreadingHTTPServer):
    def server_bind(self):
        # The HTTP server's own version also looks up this machine's name.
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        url = urlsplit(self.path)
        length = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(length)
        if len(body) < length:  # The client was killed while it was sending.
            return
        path = url.path.removeprefix(_API)
        if answer := self.server.standin.answer(self.command, path, parse_qs(url.query), body):
            content = json.dumps(answer[1]).encode()
            with suppress(ConnectionError):  # The client was killed while it was waiting.
                self.send_response(answer[0])
                self.send_header("Content-Type", "application/json")
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

    do_GET = do_POST = do_PATCH = _serve

    def log_message(self, *_):
        """Requests are recorded in ``StandIn.requests`` instead."""
