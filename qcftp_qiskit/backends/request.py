"""What the user asked of the backend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class BackendRequest:
    """A field without a note is the option of its name. ``backend`` holds names or objects."""

    backend: tuple[Any, ...] = ("aer",)
    account: str | None = None
    mode: str = "job"
    dynamical_decoupling: bool | None = None
    twirling: bool = False
    workers: int | None = None
    scheduler: str | None = None
    copies: int | str = "auto"
    qubits: tuple[int, ...] | None = None
    format_version: int = 3
    """1 for a run that the first release stored, which keeps its layouts, forms and noise."""
    history: Sequence[dict[str, Any]] = ()
    """The journal of the run that is being continued."""
    resend_cancelled: bool = False
    """Whether jobs that the user cancelled may be sent again."""
    standalone: bool = False
    """The circuits are for the user to run: one copy, and only the program's own parameters."""
