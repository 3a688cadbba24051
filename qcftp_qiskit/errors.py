"""The errors that users see. Each message names the cause and the fix."""

import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qcftp_qiskit.advice import phrased


class QcftpError(Exception):
    """A run failed. This is the base of the package's other errors.

    A message names a cause and a remedy. In Python it names keywords (``readout='levels'``) where
    the command line names flags (``--readout levels``).

    Attributes:
        exit_status: What the command line exits with.

    Example:
        >>> from qcftp_qiskit import InputError, QcftpError
        >>> issubclass(InputError, QcftpError)
        True
    """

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
    """The input is malformed, or asks for something that cannot be done.

    It is also a ``ValueError``.

    Example:
        >>> from qcftp_qiskit import sample_gibbs
        >>> sample_gibbs("Z0", beta=-1)
        Traceback (most recent call last):
        qcftp_qiskit.errors.InputError: ...beta...
    """

    exit_status = 2


class BoundsDoNotMeetError(InputError):
    """The bounding method's pilot found that coupling from the past would take too long."""


class StallError(QcftpError):
    """The chain of labels cannot coalesce.

    Example:
        Two labels that never change cannot come to agree.

        >>> from qcftp_qiskit.cftp import VoterCFTP
        >>> engine = VoterCFTP(num_labels=2, num_samples=1)
        >>> while not engine.done:
        ...     engine.feed([0, 1] * 10_000, [0, 1] * 10_000)
        Traceback (most recent call last):
        qcftp_qiskit.errors.StallError: ...
    """


class IncompleteRunError(QcftpError):
    """The run stopped early. It carries no samples: those that finish first are biased.

    Attributes:
        num_qubits: The size of the system.
        shots: The shots that were spent.
        run_dir: Where the run is stored, if it is. `resume_gibbs` continues it from there.

    Example:
        >>> from qcftp_qiskit import IncompleteRunError, sample_gibbs
        >>> try:
        ...     sample_gibbs("Z0", 1.0, samples=100, max_shots=50)
        ... except IncompleteRunError as error:
        ...     print(error.shots <= 50, error.run_dir)
        True None
    """

    exit_status = 3

    def __init__(
        self, message: str, *, num_qubits: int = 0, shots: int = 0, run_dir: Path | None = None
    ) -> None:
        super().__init__(message)
        self.num_qubits = num_qubits
        self.shots = shots
        self.run_dir = run_dir


class AssumptionWarning(UserWarning):
    """Something that the input left open, and how it was settled.

    The result's ``notes`` repeat it, and ``warnings.simplefilter("ignore", AssumptionWarning)``
    hides it.

    Example:
        >>> import warnings
        >>> from qcftp_qiskit import load_hamiltonian
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     hamiltonian = load_hamiltonian("Z1 Z2")
        >>> caught[0].category.__name__
        'AssumptionWarning'
    """

    def __str__(self) -> str:
        return phrased(super().__str__())


def warn_of(notes: Iterable[str]) -> None:
    """Each note as a warning, which points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    ours = (f"{__package__}.", "contextlib")
    while frame and frame.f_globals.get("__name__", "").startswith(ours):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, AssumptionWarning, stacklevel=level)
