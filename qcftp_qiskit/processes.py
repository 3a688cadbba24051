"""What forked processes and concurrent threads need in order not to wait for ever.

A fork copies a process but only one of its threads. The child still believes in the others: it
hands them work, and waits for the locks that they held. Aer and OpenBLAS start new threads in a
child. The Rust code of Qiskit and rustworkx does not, so here a child does without them.

The package imports this module first, and it imports nothing heavy.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

Result = TypeVar("Result")

KERNEL_THREADS = "qcftp"
"""How the names of our own threads begin. They take no lock that a child needs."""

IMPORTING = threading.RLock()
"""Held while a large library loads. Threads that enter its circular imports at different modules
would find them half made."""

_FORKED_WITHOUT_EXEC = 0x40
"""Linux's PF_FORKNOEXEC, among the flags of a process."""
_USE_SPAWN = "Start the pool's processes with multiprocessing.get_context('spawn')."
_CALL_FROM_STDIN = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
function, arguments = pickle.load(sys.stdin.buffer)
pickle.dump(function(*arguments), sys.stdout.buffer)
"""

_forked = False
_forked_during_call = False
_calls_at_fork: dict[int, bool] = {}
"""By the thread that forks, whether another one was inside the package."""


def is_forked() -> bool:
    """Whether this process may have inherited a library's threads without their running."""
    return _forked


def require_safe_fork() -> None:
    """Refuse to work in a process that may have inherited a held lock."""
    if _forked_during_call:
        raise _unsafe_fork(
            "while another thread of its parent was inside qcftp_qiskit, and could wait for ever "
            "for a lock that the thread held"
        )


def call_in_new_interpreter(function: Callable[..., Result], *arguments: Any) -> Result:
    """For the rare call that would use inherited threads whatever it is told. It costs a second."""
    try:
        request = pickle.dumps(sys.path) + pickle.dumps((function, arguments))
        command = [sys.executable, "-c", _CALL_FROM_STDIN]
        reply = subprocess.run(command, input=request, capture_output=True, check=True).stdout
    except (OSError, AttributeError, pickle.PickleError, subprocess.SubprocessError) as error:
        raise _unsafe_fork("and lacks the threads that Qiskit needs for this circuit") from error
    return cast(Result, pickle.loads(reply))


def _unsafe_fork(circumstance: str) -> Exception:
    from qcftp_qiskit.errors import QcftpError  # It loads the options, which are slow to import.

    return QcftpError(f"This process was forked {circumstance}. {_USE_SPAWN}")


def _before_fork() -> None:
    forking = threading.get_ident()
    ours = {each.ident for each in threading.enumerate() if each.name.startswith(KERNEL_THREADS)}
    _calls_at_fork[forking] = any(
        frame.f_globals.get("__name__", "").partition(".")[0] == __package__
        for thread, innermost in sys._current_frames().items()
        if thread != forking and thread not in ours
        for frame, _ in traceback.walk_stack(innermost)
    )


def _after_fork() -> None:
    global _forked, _forked_during_call
    _forked = True
    _forked_during_call |= _calls_at_fork.get(threading.get_ident(), False)
    # This is how Qiskit tells its own workers to use one thread. It reads both at every call.
    os.environ["QISKIT_IN_PARALLEL"] = "TRUE"
    os.environ.pop("QISKIT_FORCE_THREADS", None)


def _forked_before_import() -> bool:
    with suppress(OSError, ValueError, IndexError):
        flags = Path("/proc/self/stat").read_text().rpartition(")")[2].split()[6]
        return bool(int(flags) & _FORKED_WITHOUT_EXEC)
    pools = sys.modules.get("multiprocessing")
    return bool(pools and pools.parent_process() and pools.get_start_method() != "spawn")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_after_fork)
    if _forked_before_import():
        _after_fork()
