"""Starting, continuing and loading a stored run."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from qcftp_qiskit.backends.ibm.history import HaltedError
from qcftp_qiskit.backends.protocol import Backend, BackendRequest
from qcftp_qiskit.backends.resolve import resolve_backend
from qcftp_qiskit.errors import IncompleteRunError, InputError, QcftpError, StallError
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.requests.job import Job, read_backend
from qcftp_qiskit.requests.keywords import read_keywords
from qcftp_qiskit.results.result import GibbsResult, SampleChunk
from qcftp_qiskit.runs.directory import RunDirectory, create, default_folder, holds_run, locked
from qcftp_qiskit.runs.files import DamagedRunError
from qcftp_qiskit.runs.journal import device_record
from qcftp_qiskit.runs.replay import DivergenceError, Replay
from qcftp_qiskit.runs.request import describe_options, find_difference
from qcftp_qiskit.runs.results import write_results
from qcftp_qiskit.runs.verification import result_differences
from qcftp_qiskit.samplers.loop import CHUNK, Callback, SampleStream

_INHERITED = ("mode", "dynamical_decoupling", "twirling", "account", "copies", "qubits")
_logger = logging.getLogger("qcftp_qiskit")


def start(
    folder: Path | None,
    plan: Plan,
    backend: Backend,
    options: Mapping[str, Any],
    seed: int,
    callback: Callback | None,
) -> SampleStream:
    """A new run in ``folder``, or in a folder of its own."""
    folder = folder or default_folder()
    with locked(folder):
        if holds_run(folder):
            raise QcftpError(f"Another run began in {folder} meanwhile. Repeat the command.")
        directory = create(folder, plan, describe_options(options), seed)
        with _resumable(directory):
            if plan.traits.paid:
                # At this level it reaches standard error unless the program has said otherwise.
                _logger.warning(
                    "The run is stored in %s\nIf it stops, continue it with: %s",
                    folder,
                    directory.resume_command(),
                )
            # The plan is read back, so a run that could not be resumed fails before it spends.
            replay = Replay(directory)
            backend.prepare(replay.plan.programs)
            return (yield from _advance(replay, backend, callback))


def repeat(folder: Path, job: Job, callback: Callback | None) -> SampleStream:
    """Continue the run in ``folder`` if it is this job."""
    directory = RunDirectory(folder)
    plan = directory.plan()
    if difference := find_difference(job, directory.options, directory.seed, plan):
        raise InputError(
            f"{folder} holds a different job: {difference}. Name another folder, or get that job's "
            f"results with: {directory.resume_command()}"
        )
    # As for a new run, no budget on a simulator means the default one.
    keep_budget = plan.traits.paid and job.max_shots is None
    objects = job.backend.backend if directory.needs_backend_object else ()
    return _continue(
        directory, job.backend, objects, job.max_shots, callback, keep_budget=keep_budget
    )


def resume(folder: Any, changes: dict[str, Any], callback: Callback | None) -> SampleStream:
    """``changes`` are options that replace the stored ones. ``None`` counts as not given."""
    directory = RunDirectory(folder)
    given = {name: value for name, value in changes.items() if value is not None}
    inherited = {name: directory.options.get(name) for name in _INHERITED}
    keywords = read_keywords(None, inherited | given)
    # Repeating a command, as a script might, does not undo a cancellation. This does.
    request = replace(read_backend(keywords), resend_cancelled=True)
    max_shots = keywords["max_shots"]
    backends = request.backend if "backend" in given else ()
    return _continue(
        directory, request, backends, max_shots, callback, keep_budget=max_shots is None
    )


def load(folder: Any) -> list[GibbsResult]:
    directory = RunDirectory(folder)
    if stored := directory.results():
        return stored.results
    raise _incomplete(f"The run is not finished. {_hint(directory)}", Replay(directory))


def _continue(
    directory: RunDirectory,
    request: BackendRequest,
    backends: Sequence[Any],
    max_shots: int | None,
    callback: Callback | None,
    *,
    keep_budget: bool,
) -> SampleStream:
    if directory.results():
        # This takes no lock, so that it works on a folder that cannot be written.
        replay = Replay(directory)
        if replay.finished and len(replay.shots) >= replay.finished.batches:
            yield from _chunks(replay.finished.results)
            return replay.finished.results
    with locked(directory.folder), _resumable(directory):
        replay = Replay(directory)
        with closing(_reconnect(replay, backends, request)) as backend:
            _require_same_backend(replay, backend)
            backend.prepare(replay.plan.programs)
            if not keep_budget and max_shots != replay.budget:
                replay.journal.record({"event": "budget", "max_shots": max_shots})
            return (yield from _advance(replay, backend, callback))


def _reconnect(replay: Replay, backends: Sequence[Any], request: BackendRequest) -> Backend:
    """By the name that the first backend gave itself: ``least-busy`` has moved on since."""
    name = replay.plan.traits.name
    if replay.directory.needs_backend_object and not backends:
        raise InputError(
            f"The run's backend, {name}, was a Python object and must be passed again."
        )
    return resolve_backend(
        replace(
            request,
            backend=tuple(backends) or (name,),
            format_version=replay.plan.format_version,
            history=tuple(replay.journal.entries()),
        )
    )


def _require_same_backend(replay: Replay, backend: Backend) -> None:
    old, new = replay.plan.traits, backend.traits
    if old != new:
        other = new.name if new.name != old.name else "one of that name with other settings"
        raise InputError(f"The run was planned for the backend {old.name}, not for {other}.")


def _advance(replay: Replay, backend: Backend, callback: Callback | None) -> SampleStream:
    directory = replay.directory
    try:
        results = yield from replay.loop(backend, callback).stream()
    except IncompleteRunError as error:
        lost = f" {replay.lost_shots:,} more went to jobs that were lost." * bool(replay.lost_shots)
        hint = _hint(directory, larger_budget=not isinstance(error, HaltedError))
        raise _incomplete(f"{error}{lost} {hint}", replay) from None
    except KeyboardInterrupt as interrupt:
        queue = " Jobs that were submitted stay in the queue, unless you use qcftp cancel."
        queue *= replay.plan.traits.queued
        # The caller still gets its KeyboardInterrupt, and the command line reports the cause.
        raise interrupt from _incomplete(f"Interrupted.{queue} {_hint(directory)}", replay)
    if replay.finished is None:
        entries = replay.journal.entries()
        counts = {"batches": len(replay.shots), "journal_entries": len(entries)}
        source = {"run_id": directory.run_id} | counts | device_record(entries)
        write_results(directory.folder, results, source)
    elif differences := result_differences(replay.finished, results):
        raise DivergenceError(f"The missing shots came back changed: {differences[0]}")
    return [replace(result, run_dir=directory.folder) for result in results]


@contextmanager
def _resumable(directory: RunDirectory) -> Iterator[None]:
    """Tell the user how to go on, after any failure that need not happen again."""
    try:
        yield
    except (DamagedRunError, DivergenceError, IncompleteRunError, StallError):
        raise
    except QcftpError as error:
        error.args = (f"{error} {_hint(directory)}",)
        raise
    except KeyboardInterrupt as interrupt:
        if isinstance(interrupt.__cause__, IncompleteRunError):
            raise
        message = f"Interrupted. {_hint(directory)}"
        raise interrupt from IncompleteRunError(message, run_dir=directory.folder)


def _hint(directory: RunDirectory, *, larger_budget: bool = False) -> str:
    command = directory.resume_command(larger_budget=larger_budget)
    return f"The shots so far are stored. Continue with:\n{command}"


def _incomplete(message: str, replay: Replay) -> IncompleteRunError:
    return IncompleteRunError(
        message,
        num_qubits=replay.plan.num_qubits,
        shots=replay.shots_held,
        run_dir=replay.directory.folder,
    )


def _chunks(results: Sequence[GibbsResult]) -> Iterator[SampleChunk]:
    for first in range(0, results[0].samples, CHUNK):
        for result in results:
            yield SampleChunk(result.beta, first, result.bit_array[first : first + CHUNK])
