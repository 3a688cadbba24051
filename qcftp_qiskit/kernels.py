"""How every Numba kernel is compiled and run: cached on disk, and free of the GIL."""

import ast
import hashlib
import inspect
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from qcftp_qiskit.processes import KERNEL_THREADS

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
Task = TypeVar("Task")
Result = TypeVar("Result")

# Numba compiles a function anew for each literal that a kernel passes it, but not for these.
ZERO = cast(int, np.int64(0))
ONE = cast(int, np.int64(1))
FALSE = cast(bool, np.False_)

_TASKS_AHEAD = 8


def compiled(function: Kernel) -> Kernel:
    """Without the source, or a folder that can hold the cache, each process compiles for itself."""
    with suppress(OSError, RuntimeError):
        # Numba renews a cached kernel when its own file changes, but not when a helper or a
        # constant in another file does. It names the cache after the function.
        function.__qualname__ += f"_{_source_digest(function.__module__)}"
        return cast(Kernel, numba.njit(function, nogil=True, cache=True, error_model="numpy"))
    return cast(Kernel, numba.njit(function, nogil=True, error_model="numpy"))


def inlined(function: Kernel) -> Kernel:
    """For a step of an inner loop, where a call would cost more than the step."""
    return cast(Kernel, numba.njit(function, forceinline=True, error_model="numpy"))


def default_threads() -> int:
    """``NUMBA_NUM_THREADS``, or else every core that the process may use."""
    return int(getattr(numba.config, "NUMBA_NUM_THREADS", 1))


def in_order(
    function: Callable[[Task], Result], tasks: Iterable[Task], threads: int
) -> Iterator[Result]:
    """Like ``map``. The threads work a little ahead, so that they are busy while the caller is."""
    if threads == 1:
        yield from map(function, tasks)
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix=KERNEL_THREADS)
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(function, task))
            if len(pending) > _TASKS_AHEAD * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _source_digest(module: str) -> str:
    """Of the module, and of all that it imports from its own package, however indirectly."""
    sources, unread = dict[str, bytes](), [module]
    while unread:
        if (name := unread.pop()) not in sources:
            sources[name], imported = _read_module(name)
            unread += imported
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


@cache
def _read_module(name: str) -> tuple[bytes, list[str]]:
    """Its source's digest, and the modules of its own package that it imports at the top."""
    module = sys.modules[name]
    source = Path(inspect.getfile(module)).with_suffix(".py").read_bytes()
    imported = []
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Import):
            imported += [each.name for each in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            home = resolve_name(
                "." * statement.level + (statement.module or ""), module.__package__
            )
            imported += [home, *(f"{home}.{each.name}" for each in statement.names)]
    package = name.partition(".")[0]
    own = [each for each in imported if each.partition(".")[0] == package and each in sys.modules]
    return hashlib.sha256(source).digest(), own
