"""What a method is asked to plan."""

from dataclasses import dataclass

from qcftp_qiskit.planning.channels.protocol import Channel
from qcftp_qiskit.planning.measurement_bases import Measurement
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest


@dataclass(frozen=True, eq=False)
class Request:
    """Typed values only. Each part of planning takes the one that it needs."""

    problem: Problem
    measurement: Measurement
    channel: Channel
    readout: ReadoutRequest
    method: str
    samples: int
    plain: bool = False
    amplify: bool = False
    max_bond: int | None = None
    layers: int | None = None
    tolerance_given: bool = False
    """Whether the user named the tolerance. If not, a device's noise may outweigh it."""
    tuned: tuple[str, ...] = ()
    """The channel and readout options that the user named."""
    notes: tuple[str, ...] = ()
    """What was assumed in reading the input."""
    strict: bool = True
    """If not, a plan may miss the tolerance, as its certificate then shows."""
