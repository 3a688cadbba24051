"""The readouts that each value of the option ``readout`` tries, in order."""

from qcftp_qiskit.planning.readouts.exact import (
    ConstantReadout,
    EigenbasisReadout,
    ExactPhaseReadout,
    RequestedTermsReadout,
    SmallExactPhaseReadout,
    TermsReadout,
)
from qcftp_qiskit.planning.readouts.readout import Readout
from qcftp_qiskit.planning.readouts.windowed import (
    ColdLevelReadout,
    LevelReadout,
    TextbookReadout,
    WindowedReadout,
)

_SHALLOWEST_EXACT = (ConstantReadout, SmallExactPhaseReadout, TermsReadout)

READOUTS: dict[str, tuple[type[Readout], ...]] = {
    "auto": (*_SHALLOWEST_EXACT, ColdLevelReadout, WindowedReadout),
    "qpe": (ConstantReadout, ExactPhaseReadout, WindowedReadout),
    "terms": (RequestedTermsReadout,),
    "textbook": (ConstantReadout, ExactPhaseReadout, TextbookReadout),
    "levels": (*_SHALLOWEST_EXACT, LevelReadout),
    "eigenbasis": (*_SHALLOWEST_EXACT, EigenbasisReadout),
}
"""The last of each row plans every task, or refuses it with the cause."""
