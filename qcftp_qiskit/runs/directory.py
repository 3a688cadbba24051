"""The folder itself: making it, recognising it and locking it."""

import json
import os
import re
import shlex
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path, PurePath
from typing import Any

from filelock import FileLock, Timeout

from qcftp_qiskit.errors import InputError, QcftpError
from qcftp_qiskit.planning.plan import FORMAT_VERSION, Plan
from qcftp_qiskit.processes import require_safe_fork
from qcftp_qiskit.results.saving import check_folder
from qcftp_qiskit.runs import files, version_1
from qcftp_qiskit.runs.batches import ROWS, SHOTS
from qcftp_qiskit.runs.files import DamagedRunError
from qcftp_qiskit.runs.journal import JOURNAL
from qcftp_qiskit.runs.plans import decode_plan, dump_circuits, encode_plan, load_circuits
from qcftp_qiskit.runs.request import is_opaque
from qcftp_qiskit.runs.results import RESULT, StoredResults
from qcftp_qiskit.samplers.registry import method_named

FORMAT = "qcftp-run"
MANIFEST = "run.json"
PLAN = "plan.json"
CIRCUITS = "circuits.qpy"
ARRAYS = "arrays.npz"
LOCK = "run.lock"

_LIBRARIES = ("qcftp-qiskit", "qiskit", "qiskit-aer", "qiskit-ibm-runtime", "numpy", "scipy")


class RunDirectory:
    """A stored run. Opening one reads only its manifest, and writes nothing."""

    def __init__(self, folder: Any) -> None:
        require_safe_fork()
        self.folder = locate(folder)
        manifest = _read_manifest(self.folder)
        with files.decoding(self.folder / MANIFEST):
            self.run_id = str(manifest["run_id"])
            self.format_version = int(manifest["format_version"])
            self.seed = int(manifest["seed"])
            self.options = dict(manifest["options"])
            self.versions = dict(manifest["versions"])
            self._checksums = {name: manifest["files"][name] for name in (PLAN, CIRCUITS)}
            self._arrays = manifest["files"].get(ARRAYS)

    def plan(self) -> Plan:
        plan, circuits = (
            files.read_checked(self.folder / name, self._checksums[name])
            for name in (PLAN, CIRCUITS)
        )
        with files.decoding(path := self.folder / ARRAYS):
            arrays = (
                files.load_arrays(files.read_checked(path, self._arrays)) if self._arrays else []
            )
        with files.decoding(self.folder / PLAN):
            document = json.loads(plan)
            if self.format_version == 1:
                document = version_1.upgrade_plan(document, self.options)
            return decode_plan(document, load_circuits(circuits), arrays, self.format_version)

    def results(self) -> StoredResults | None:
        """``None`` until the run is finished."""
        return StoredResults(self.folder, self.run_id) if (self.folder / RESULT).exists() else None

    @property
    def needs_backend_object(self) -> bool:
        return is_opaque(self.options["backend"])

    def resume_command(self, *, larger_budget: bool = False) -> str:
        if self.needs_backend_object:
            budget = ", max_shots=N" if larger_budget else ""
            return f"resume_gibbs({str(self.folder)!r}, backend=...{budget})"
        budget = " --max-shots N" if larger_budget else ""
        return f"qcftp resume {pasteable(self.folder)}{budget}"


def locate(folder: Any) -> Path:
    """An absolute path, which stays right if the program or the user changes directory."""
    try:
        return Path(folder).expanduser().absolute()
    except (TypeError, RuntimeError) as error:
        raise InputError(f"Expected the path of a run directory, received {folder!r}.") from error


def default_folder() -> Path:
    return locate(f"qcftp-runs/{datetime.now(UTC):%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:8]}")


def holds_run(folder: Path) -> bool:
    """Whether there is a run to continue. If not, and no error is raised, one can start here."""
    if (folder / MANIFEST).is_file():
        return True
    check_folder(folder)
    names = {entry.name for entry in folder.iterdir()} - {LOCK} if folder.exists() else set()
    # The manifest's draft is written first and published last, so it marks a start cut short.
    draft = files.draft_of(folder / MANIFEST).name
    if names and not (
        draft in names and names <= {draft, PLAN, CIRCUITS, ARRAYS, JOURNAL, SHOTS, ROWS}
    ):
        raise InputError(
            f"{folder} is not empty, and is not a run directory. Name a new or empty folder."
        )
    return False


def create(folder: Path, plan: Plan, options: dict[str, Any], seed: int) -> RunDirectory:
    """The caller holds the lock of a folder that holds no run."""
    document, circuits, arrays = encode_plan(plan)
    contents = {PLAN: files.to_json(document) + b"\n", CIRCUITS: dump_circuits(circuits)}
    contents |= {ARRAYS: files.dump_arrays(arrays)} if arrays else {}
    growing = [JOURNAL, SHOTS, *[ROWS] * method_named(plan.method).stores_rows]
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "run_id": uuid.uuid4().hex,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": seed,
        "options": options,
        "versions": library_versions(),
        "files": {name: files.digest(content) for name, content in contents.items()},
    }
    files.write_durably(files.draft_of(folder / MANIFEST), files.seal(manifest))
    for name, content in (contents | dict.fromkeys(growing, b"")).items():
        files.write_durably(folder / name, content)
    files.publish(folder / MANIFEST)
    for parent in folder.parents[:2]:
        files.sync_folder(parent)
    return RunDirectory(folder)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system releases the lock when its process ends, however it ends."""
    lock = FileLock(folder / LOCK, timeout=0, thread_local=False)
    with files.writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise QcftpError(
                f"{folder} is in use: another run holds its lock. Wait for that one, or stop it."
            ) from None
    try:
        yield
    finally:
        lock.release()


def library_versions() -> dict[str, str]:
    versions = {}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file() and files.draft_of(path).exists():
        raise InputError(
            f"The run in {folder} was stopped before it began, and spent no shot. Start it again "
            "with the command that made it."
        )
    content = path.read_bytes() if path.is_file() else b""
    manifest = {}
    with suppress(ValueError, TypeError, RecursionError):
        manifest = dict(json.loads(content))
    if manifest.get("format") != FORMAT and not (path.is_file() and (folder / SHOTS).exists()):
        reason = f"it has no {MANIFEST} of ours" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a run directory: {reason}. Check the path.")
    version, sealed = manifest.get("format_version"), files.is_sealed(content)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has the newer format version {version}, and this release reads up to "
            f"version {FORMAT_VERSION}. Upgrade qcftp-qiskit."
            + ("" if sealed else f" If no newer release wrote it, {MANIFEST} is damaged.")
        )
    if not sealed:
        raise DamagedRunError(path, "it fails its checksum")
    return manifest


def pasteable(word: str | PurePath, *, windows: bool = os.name == "nt") -> str:
    """Double quotes are the only kind that sh, PowerShell and cmd.exe all understand."""
    text = word.as_posix() if isinstance(word, PurePath) else word
    if re.fullmatch(r"[\w./:-]+", text):
        return text
    if not re.search(r'[$`"\\]' if windows else r'[$`"\\!]', text):
        return f'"{text}"'
    # No quoting of these suits both of Windows' shells. This is PowerShell's.
    return "'{}'".format(text.replace("'", "''")) if windows else shlex.quote(text)
