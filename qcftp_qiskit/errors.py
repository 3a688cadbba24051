"""The errors that users see. Each message names the cause and the fix."""

import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qcftp_qiskit.advice import phrased


class QcftpError(Exception):
    """A run failed. The command line exits with ``exit_status``."""

    exit_status = 1

    def __str__(self) -> str:
        return phrased(super().__str__())

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle would pass the message to ``__init__``, which a subclass may refuse. A pool that
        # cannot unpickle its worker's error waits for ever.
        return _restored, (type(self), self.args), self.__dict__


def _restored(kind: type[QcftpError], args: tuple[Any, ...]) -> QcftpError:
    return kind.__new__(kind, *args)


class InputError(QcftpError, ValueError):
    """The input is malformed, or asks for something that cannot be done."""

    exit_status = 2


class StallError(QcftpError):
    """The label chain cannot coalesce."""


class IncompleteRunError(QcftpError):
    """The run stopped early. It carries no samples: those that finish first are biased."""

    exit_status = 3

    def __init__(
        self, message: str, *, num_qubits: int = 0, shots: int = 0, run_dir: Path | None = None
    ) -> None:
        super().__init__(message)
        self.num_qubits = num_qubits
        self.shots = shots
        self.run_dir = run_dir


class AssumptionWarning(UserWarning):
    """Something that the input left open, and how it was settled."""

    def __str__(self) -> str:
        return phrased(super().__str__())


def warn_of(notes: Iterable[str]) -> None:
    """Each note as a warning, which points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, AssumptionWarning, stacklevel=level)
