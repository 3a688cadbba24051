"""The voter's loop with another engine, whose maps are made of walks that visit every label."""

from qcftp_qiskit.cftp import CoverTimeCFTP
from qcftp_qiskit.samplers.voter import Voter


class CoverTime(Voter):
    name = "cover-time"
    engine = CoverTimeCFTP
