"""How a stored run stands, and cancelling its jobs. Both work while another process runs it."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from qcftp_qiskit.backends.ibm import history
from qcftp_qiskit.backends.resolve import require_extra
from qcftp_qiskit.errors import IncompleteRunError, InputError, QcftpError, StallError
from qcftp_qiskit.runs.directory import LOCK, RunDirectory
from qcftp_qiskit.runs.journal import FileJournal, describe_devices, describe_job, total_billed
from qcftp_qiskit.runs.replay import Replay
from qcftp_qiskit.samplers.loop import drain

if TYPE_CHECKING:
    from qcftp_qiskit.backends.ibm.account import Inquiry


def status(folder: Any, account: str | None) -> dict[str, Any]:
    """The document of ``qcftp status``. What the service cannot be asked is left as last noted."""
    directory = RunDirectory(folder)
    running = _is_running(directory)
    replay = Replay(directory)
    entries, complete = replay.journal.entries(), replay.finished is not None
    noted = list(history.submissions(entries).values())
    jobs, warnings = [describe_job(each) for each in noted], []
    if open_ones := [index for index, each in enumerate(noted) if not each.settled]:
        try:
            inquiry = _inquiry(directory, account)
            for index in open_ones:
                jobs[index] = describe_job(*inquiry.look_up(noted[index]))
        except QcftpError as error:
            warnings.append(f"The jobs are shown as last noted. {error}")
    return {
        "run_dir": str(directory.folder),
        "state": "finished" if complete else "running" if running else "stopped",
        "complete": complete,
        "backend": replay.plan.traits.name,
        "progress": 1.0 if complete else _progress(replay),
        "shots": replay.shots_held,
        "max_shots": replay.budget,
        "jobs": jobs,
        **total_billed(jobs),
        "devices": describe_devices(entries),
        "resume": None if complete or running else directory.resume_command(),
        "warnings": warnings,
    }


def cancel(folder: Any, account: str | None) -> dict[str, Any]:
    """The document of ``qcftp cancel``. It needs only the manifest and the journal."""
    directory = RunDirectory(folder)
    running = _is_running(directory)
    entries = FileJournal(directory.folder, directory.run_id).entries()
    noted = list(history.submissions(entries).values())
    if not noted and any(entry.get("event") == "requested" for entry in entries):
        wrapped = directory.needs_backend_object
        if wrapped and not any(entry.get("event") == "layout" for entry in entries):
            raise InputError(
                "The run's backend was a Python object that does not tell us its jobs. Cancel "
                "them where that object sent them."
            )
    open_ones = [each for each in noted if each.ending is None]
    return {
        "run_dir": str(directory.folder),
        "cancelled": _inquiry(directory, account).cancel(open_ones) if open_ones else [],
        "running": running,
    }


def _inquiry(directory: RunDirectory, account: str | None) -> "Inquiry":
    require_extra("qiskit_ibm_runtime", extra="ibm", purpose="Asking after jobs")
    from qcftp_qiskit.backends.ibm.account import Inquiry

    return Inquiry(account or directory.options.get("account"))


def _is_running(directory: RunDirectory) -> bool:
    path = directory.folder / LOCK
    try:
        if path.exists():
            with FileLock(path, timeout=0):
                pass
    except Timeout:
        return True
    except OSError:
        pass  # Nobody runs in a folder that cannot be written.
    return False


def _progress(replay: Replay) -> float:
    loop = replay.loop()
    # These are the ways in which an unfinished run stops.
    with suppress(IncompleteRunError, InputError, StallError):
        drain(loop.stream())
    return loop.fraction
