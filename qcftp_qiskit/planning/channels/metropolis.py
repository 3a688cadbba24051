"""A Pauli move or a swap, accepted by the Metropolis or the heat-bath rule."""

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.moves import uniform_pauli_move
from qcftp_qiskit.circuits.program import Program, Stage
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.channels.accepted_moves import AcceptedMove
from qcftp_qiskit.planning.channels.detailed_balance import JumpProbabilities, acceptance_rates
from qcftp_qiskit.planning.channels.protocol import UNIFORM_MOVES


class Metropolis(AcceptedMove):
    name = "metropolis"
    takes = ("acceptance", "moves")
    driver_option = "moves"
    driver_flag = "--move"

    def acceptance(self, beta: float, frequencies: Floats) -> JumpProbabilities:
        return acceptance_rates(self.options.acceptance, beta, frequencies)

    def move_program(self, readout: Stage, *, plain: bool) -> tuple[Program, float]:
        if not any(isinstance(move, str) and move == UNIFORM_MOVES for move in self.drivers):
            return super().move_program(readout, plain=plain)
        if len(self.drivers) > 1:
            raise InputError(f"The move '{UNIFORM_MOVES}' holds all others. Give it alone.")
        stages = tuple(uniform_pauli_move(self.problem.num_qubits))
        return self.transition("transition", readout, stages), 0.0
