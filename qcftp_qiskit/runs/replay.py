"""The loop's source of shots in a stored run: the stored batches first, then new ones.

The loop is determined by the plan, the seed and the shots, so nothing of its state is stored. A
resumed run starts from the beginning, and asks for the same batches again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

from qcftp_qiskit.backends.ibm.history import shots_in_journal
from qcftp_qiskit.backends.protocol import Backend, Batch, Journal, Shots
from qcftp_qiskit.errors import IncompleteRunError, QcftpError
from qcftp_qiskit.runs.batches import RowFile, ShotFile, identify
from qcftp_qiskit.runs.directory import RunDirectory, library_versions
from qcftp_qiskit.runs.journal import FileJournal
from qcftp_qiskit.samplers.loop import BUDGET_ASSUMPTION, Callback, Draws, Loop
from qcftp_qiskit.samplers.registry import method_named


class DivergenceError(QcftpError):
    """The replay does not do what the stored run did."""


@dataclass(frozen=True)
class _ReadOnly:
    """Without a backend the run's lock is not held, and new rows could get no shots anyway."""

    rows: RowFile

    def read(self, position: int) -> Iterator[Draws]:
        return self.rows.read(position)

    def append(self, position: int, draws: Draws) -> None:
        raise IncompleteRunError("The stored rows do not finish the run.")


class Replay:
    """Reads and checks all of a run's files. With no backend it serves what is stored."""

    def __init__(self, directory: RunDirectory) -> None:
        self.directory = directory
        # The results come first, so that a run which finishes meanwhile does not look cut short.
        self.finished = directory.results()
        self.plan = directory.plan()
        self.journal = FileJournal(directory.folder, directory.run_id)
        self.shots = ShotFile(directory.folder)
        stores_rows = method_named(self.plan.method).stores_rows
        self._rows = RowFile(directory.folder) if stores_rows else None
        self._backend: Backend | None = None
        self._requested = {entry["batch"]: entry for entry in self.journal.events("requested")}
        # An object that we do not know keeps no journal, so its jobs cannot be found again.
        self._loses_jobs = "<" in self.plan.traits.name

    @property
    def budget(self) -> int | None:
        """The last that the user allowed."""
        entries = [self.directory.options, *self.journal.events("budget")]
        return cast(int | None, entries[-1]["max_shots"])

    @property
    def lost_shots(self) -> int:
        """Those that a device was asked for, and that can never be collected."""
        asked = sum(entry["cost"] for entry in self.journal.events("requested"))
        return max(asked - self.shots.spent, 0) if self._loses_jobs else 0

    @property
    def shots_held(self) -> int:
        """Those of the stored batches, and those that the journal keeps until their turn."""
        return self.shots.spent + shots_in_journal(self.journal.entries(), len(self.shots))

    def loop(self, backend: Backend | None = None, callback: Callback | None = None) -> Loop:
        self._backend = backend
        budget = self.budget if backend else 0
        if budget is not None:
            # What is stored is paid for already, whatever the budget is now.
            budget = max(budget - self.lost_shots, self.shots.spent)
        loop = method_named(self.plan.method).open_loop(
            self.plan,
            self,
            journal=self.journal,
            seed=self.directory.seed,
            max_shots=budget,
            budgeted=self._ever_budgeted(),
            callback=callback,
        )
        loop.row_store = self._rows if backend or not self._rows else _ReadOnly(self._rows)
        return loop

    def cost(self, batch: Batch) -> int:
        if batch.index < len(self.shots):
            heading = self.shots.headings[batch.index]
            self._require_same(identify(batch), heading)
            return int(heading["spent"])
        return self._backend.cost(batch) if self._backend else batch.shots

    def run(self, batches: Sequence[Batch], journal: Journal) -> Iterator[Shots]:
        fresh = [batch for batch in batches if batch.index >= len(self.shots)]
        for batch in batches[: len(batches) - len(fresh)]:
            yield self.shots.read(batch.index)
        if not fresh:
            return
        assert self._backend is not None
        if self.plan.traits.paid:
            self._note_requests(fresh)
        for batch, shots in zip(fresh, self._backend.run(fresh, journal), strict=True):
            self.shots.append(batch, shots)
            yield shots

    def divergence_advice(self) -> str:
        """Advice for a replay that went another way."""
        now = library_versions()
        changed = [
            f"{name}=={version}"
            for name, version in self.directory.versions.items()
            if now.get(name, version) != version
        ]
        if changed:
            return f"The run was made with {', '.join(changed)}. Install that to replay it."
        return "Check that all its files, and any backend's settings, are those of this run."

    def _ever_budgeted(self) -> bool:
        if self.finished and self.plan.format_version == 1:
            # The first release did not name this assumption, and its results must still verify.
            return BUDGET_ASSUMPTION in self.finished.results[0].certificate.assumptions
        entries = [self.directory.options, *self.journal.events("budget")]
        return any(entry["max_shots"] is not None for entry in entries)

    def _note_requests(self, batches: Sequence[Batch]) -> None:
        """Refuse to pay for other batches than those which may be in the queue already."""
        for batch in batches:
            request = identify(batch) | {"cost": self.cost(batch)}
            if batch.index in self._requested:
                self._require_same(request, self._requested[batch.index])
            if batch.index not in self._requested or self._loses_jobs:
                self.journal.record({"event": "requested"} | request)

    def _require_same(self, asked: dict[str, Any], stored: dict[str, Any]) -> None:
        for key, value in asked.items():
            if stored.get(key) != value:
                raise DivergenceError(
                    f"The replay of {self.directory.folder} departs from the run at batch "
                    f"{asked['batch']}, whose {key} was {stored.get(key)} and is now {value}. "
                    f"{self.divergence_advice()}"
                )
