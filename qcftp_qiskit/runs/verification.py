"""Replaying a run's shots, and comparing the outcome with its stored results."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from qcftp_qiskit.errors import IncompleteRunError, InputError, StallError
from qcftp_qiskit.results.result import GibbsResult
from qcftp_qiskit.runs.batches import SHOTS
from qcftp_qiskit.runs.directory import RunDirectory, locate
from qcftp_qiskit.runs.files import DamagedRunError, to_json
from qcftp_qiskit.runs.journal import JOURNAL
from qcftp_qiskit.runs.replay import DivergenceError, Replay
from qcftp_qiskit.runs.results import RESULT, SAMPLES, StoredResults, encode_results
from qcftp_qiskit.samplers.loop import drain
from qcftp_qiskit.text import quoted

_MAX_NAMED = 10


@dataclass(frozen=True)
class Verification:
    """What `verify_gibbs` found. It is true exactly if the run is ``verified``.

    Attributes:
        complete: Whether the run has finished and stored its results.
        differences: Each damaged file, or each way in which the replay departs from the run.
        batches: The stored batches, or 0 if damage kept them from being read.
        shots: The shots that those batches spent.
    """

    complete: bool
    differences: tuple[str, ...]
    batches: int = 0
    shots: int = 0

    @property
    def verified(self) -> bool:
        return self.complete and not self.differences

    def __bool__(self) -> bool:
        return self.verified

    def to_dict(self) -> dict[str, Any]:
        """The document that ``qcftp verify --json`` prints."""
        return {
            "verified": self.verified,
            "complete": self.complete,
            "differences": list(self.differences),
            "batches": self.batches,
            "shots": self.shots,
        }


def verify(folder: Any) -> Verification:
    try:
        replay = Replay(RunDirectory(folder))
    except DamagedRunError as error:
        return Verification((locate(folder) / RESULT).exists(), (str(error),))
    try:
        differences = tuple(_replay_differences(replay))
    except (DamagedRunError, DivergenceError) as error:
        differences = (str(error),)
    complete = replay.finished is not None
    return Verification(complete, differences, len(replay.shots), replay.shots.spent)


def result_differences(stored: StoredResults, results: Sequence[GibbsResult]) -> list[str]:
    """Samples and counts must be equal. Estimates may differ as two machines' rounding does."""
    found = [
        f"{SAMPLES} differs from the replay in the samples at β = {old.beta:g}."
        for old, new in zip(stored.results, results, strict=False)
        if not np.array_equal(old.bit_array.array, new.bit_array.array)
    ]
    replayed = json.loads(to_json(encode_results(results)))
    return [*found, *islice(_compare(stored.document, replayed, ""), _MAX_NAMED)]


def _replay_differences(replay: Replay) -> list[str]:
    stored = replay.finished
    if stored is not None:
        counts = {
            SHOTS: (len(replay.shots), stored.batches),
            JOURNAL: (len(replay.journal.entries()), stored.journal_entries),
        }
        if short := [
            f"{name} is cut short: it holds {held} of the run's {made} records."
            for name, (held, made) in counts.items()
            if held < made
        ]:
            return short
    loop = replay.loop()
    try:
        results = drain(loop.stream())
    except (IncompleteRunError, InputError, StallError):
        # These are the ways in which an unfinished run stopped, too.
        return (
            [f"The stored shots do not finish the replay. {replay.divergence_advice()}"]
            if stored
            else []
        )
    found = result_differences(stored, results) if stored else []
    if loop.shots != replay.shots.spent:
        found.append(f"The replay used {loop.shots:,} of the {replay.shots.spent:,} stored shots.")
    return [*found[:-1], f"{found[-1]} {replay.divergence_advice()}"] if found else []


def _compare(stored: Any, replayed: Any, where: str) -> Iterator[str]:
    """Keys that only the replay has are those of a later release."""
    if isinstance(stored, dict) and isinstance(replayed, dict):
        for key in stored | replayed if where.endswith(".counts") else stored:
            yield from _compare(stored.get(key), replayed.get(key), f"{where}.{key}")
    elif isinstance(stored, list) and isinstance(replayed, list) and len(stored) == len(replayed):
        for index, pair in enumerate(zip(stored, replayed, strict=True)):
            yield from _compare(*pair, f"{where}[{index}]")
    elif not _agree(stored, replayed):
        yield f"{RESULT} has {where[1:]} = {quoted(stored)}, and the replay {quoted(replayed)}."


def _agree(stored: Any, replayed: Any) -> bool:
    if isinstance(stored, float) and isinstance(replayed, float):
        # A standard error near zero is the square root of a rounding error.
        return math.isclose(stored, replayed, rel_tol=1e-7, abs_tol=1e-7)
    return bool(stored == replayed)
