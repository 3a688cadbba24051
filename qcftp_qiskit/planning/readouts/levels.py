"""Phase estimation that tells the levels apart, and rounds each reading to one of them."""

import math
from dataclasses import replace
from typing import Self

from qcftp_qiskit.planning.readouts.readout import ReadoutTask
from qcftp_qiskit.planning.readouts.windowed import COLD, MAX_PHASE_QUBITS, WindowedReadout

_OUT_OF_REACH = 500
"""Beyond this β times the spectrum's width, a window over the whole range wastes most shots."""


class LevelReadout(WindowedReadout):
    """The levels come from diagonalising H, unless they are given.

    Its depth is set by the gaps between the levels that carry weight, and not by β.
    """

    resolves_levels = True


class ColdLevelReadout(LevelReadout):
    """The same, where the system is small and so cold that this is the shallower circuit."""

    gives_way = True

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self | None:
        if not task.spectrum.small or task.needs_covering or task.request.phase_qubits:
            return None
        coldness = max(task.betas) * task.spectrum.bounds.width
        if coldness <= COLD:
            return None
        # A window over the whole range has more outcomes than β times the width.
        most = MAX_PHASE_QUBITS if coldness > _OUT_OF_REACH else int(math.log2(coldness))
        readout = cls.search(task, most)
        if readout is None:
            return None
        note = (
            "At this temperature a windowed readout would be too deep, so H was diagonalised to "
            "build one that tells its levels apart. The samples still come from the circuits."
        )
        return replace(
            readout,
            description=f"{readout.description}, rounded to the levels of the diagonalised H",
            notes=(note, *readout.notes),
        )
