"""One jump of a Davies generator: a coupling, accepted at the bath's rate."""

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.planning.channels.accepted_moves import AcceptedMove
from qcftp_qiskit.planning.channels.detailed_balance import JumpProbabilities, bath_rates


class DaviesJump(AcceptedMove):
    name = "davies-jump"
    takes = ("couplings", "bath")
    driver_option = "couplings"
    driver_flag = "--coupling"

    def acceptance(self, beta: float, frequencies: Floats) -> JumpProbabilities:
        return bath_rates(self.options.bath, beta, frequencies)
