"""What a run's journal says of its jobs. ``docs/reference/run-directory.md`` lists the events."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from qcftp_qiskit.errors import IncompleteRunError

DONE, FAILED, TIMED_OUT, CANCELLED = ENDINGS = ("done", "failed", "timed out", "cancelled")
UNSENT, QUEUED, RUNNING = "unsent", "queued", "running"


class HaltedError(IncompleteRunError):
    """The allowance ran out or a job was cancelled. A larger budget of shots would not help."""


@dataclass
class Submission:
    """One attempt at a job. Format 1 noted only its tag and its id.

    ``shots`` has the shots that it spends on each batch, and ``results`` what it returned, if
    the run stopped before they could be stored as batches. ``seconds`` is its forecast. Once it
    is ``settled``, it was ``billed`` seconds and ``units`` resource units, where the service says.
    """

    tag: str
    shots: dict[int, int] = field(default_factory=dict)
    device: str | None = None
    time: float = 0.0
    seconds: float = 0.0
    rows: int = 0
    cap: int = 0
    job: str | None = None
    ending: str | None = None
    settled: bool = False
    billed: float | None = None
    units: float | None = None
    results: list[dict[str, Any]] | None = None


def submissions(entries: Iterable[dict[str, Any]]) -> dict[str, Submission]:
    """By tag, oldest first."""
    found: dict[str, Submission] = {}
    for entry in entries:
        if entry.get("event") == "submitting":
            tag = entry["tag"]
            keys = entry.keys() & {"device", "time", "seconds", "rows", "cap"}
            notes = {key: entry[key] for key in keys}
            shots = dict(entry.get("shots") or [(int(tag.split("-")[-4]), 0)])
            found[tag] = Submission(tag, shots, **notes)
        elif (submission := found.get(entry.get("tag", ""))) is not None:
            match entry["event"]:
                case "submitted":
                    submission.job = entry["job"]
                case "ended":
                    submission.ending = entry["state"]
                case "billed":
                    submission.settled, submission.billed = True, entry["seconds"]
                    submission.units = entry.get("resource_units")
                case "duplicated":
                    # It gives no shots, but may be billed like the job that it repeats.
                    tag = f"{submission.tag}/{entry['job']}"
                    found[tag] = Submission(
                        tag,
                        device=submission.device,
                        time=submission.time,
                        cap=submission.cap,
                        job=entry["job"],
                        ending=entry["state"],
                    )
                case "collected":
                    submission.shots, submission.results = dict(entry["shots"]), entry["results"]
    return found


def shots_in_journal(entries: Iterable[dict[str, Any]], stored_batches: int) -> int:
    """Those that the journal holds for batches which are not complete, or not yet in turn."""
    return sum(
        shots
        for submission in submissions(entries).values()
        if submission.results is not None
        for batch, shots in submission.shots.items()
        if batch >= stored_batches
    )
