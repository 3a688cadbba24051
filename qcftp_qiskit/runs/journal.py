"""The journal on disk: what was asked of a device, and each budget that the user allowed.

It also tells where a run's circuits ran, in which jobs and at what price.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.backends.ibm import history
from qcftp_qiskit.runs.files import RecordFile, decoding, to_json

JOURNAL = "journal.log"


class FileJournal:
    def __init__(self, folder: Path, run_id: str) -> None:
        self.run_id = run_id
        self._file = RecordFile(folder / JOURNAL, "Restore it from a copy.")
        with decoding(self._file.path):
            self._entries = [dict(json.loads(payload)) for _, payload in self._file.scan()]

    def entries(self) -> Sequence[dict[str, Any]]:
        return self._entries

    def events(self, event: str) -> list[dict[str, Any]]:
        return [entry for entry in self._entries if entry.get("event") == event]

    def record(self, entry: dict[str, Any]) -> None:
        self._file.append(to_json(entry))
        self._entries.append(entry)


def device_record(entries: Sequence[Document]) -> Document:
    """For ``result.json``. It is empty for a run without jobs."""
    jobs = [describe_job(each) for each in history.submissions(entries).values() if each.job]
    if not jobs:
        return {}
    return {"devices": describe_devices(entries), "jobs": jobs, **total_billed(jobs)}


def describe_job(submission: history.Submission, state: str | None = None) -> Document:
    """What format 1 did not note, and a bill that the service has not yet made, are ``None``."""
    return {
        "id": submission.job,
        "device": submission.device,
        "state": state or submission.ending or "unknown",
        "shots": sum(submission.shots.values()) or None,
        "forecast_seconds": submission.seconds or None,
        "cap_seconds": submission.cap or None,
        "billed_seconds": submission.billed,
        "billed_resource_units": submission.units,
        "tag": submission.tag,
    }


def total_billed(jobs: Sequence[Document]) -> Document:
    keys = ("billed_seconds", "billed_resource_units")
    return {key: math.fsum(job[key] or 0 for job in jobs) for key in keys}


def describe_devices(entries: Sequence[Document]) -> dict[str, Document]:
    """The calibration by which the qubits were chosen, and each circuit's qubits, copy by copy."""
    devices: dict[str, Document] = {}
    for entry in entries:
        if entry.get("event") in ("calibration", "layout"):
            blank: Document = {"calibration_time": None, "physical_qubits": {}}
            device = devices.setdefault(entry["device"], blank)
            if entry["event"] == "layout":
                device["physical_qubits"][entry["program"]] = entry["physical_qubits"]
            elif device["calibration_time"] is None:
                device["calibration_time"] = entry["time"]
    return devices
