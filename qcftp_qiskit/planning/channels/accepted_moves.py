"""Metropolis and Davies jump steps: a move, which the two readings accept or reject.

The joint distribution of the readings is symmetric, so detailed balance is exact for any readout,
and these channels add nothing to the certificate.
"""

from abc import abstractmethod
from dataclasses import replace
from itertools import combinations
from typing import ClassVar

import numpy as np
from qiskit.quantum_info import Pauli

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.moves import (
    Swap,
    compiled_move,
    compiled_swaps,
    selected_move,
    selected_swaps,
    uniform_pauli_move,
)
from qcftp_qiskit.circuits.program import Program, Stage
from qcftp_qiskit.circuits.rotations import biased_coin
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.channels.detailed_balance import (
    JumpProbabilities,
    bath_rates,
    heat_bath,
    readable_frequencies,
)
from qcftp_qiskit.planning.channels.drivers import (
    change_energy,
    checked_drivers,
    is_swaps,
    is_symmetry,
    some_active,
    weighted_paulis,
)
from qcftp_qiskit.planning.channels.protocol import UNIFORM_MOVES, Channel, Driver, Step
from qcftp_qiskit.planning.outcome_energies import OutcomeEnergies

_MAX_COIN_CONTROLS = 14
_MAX_SWAPPED_QUBITS = 62


class AcceptedMove(Channel):
    driver_option: ClassVar[str]
    """The option that lists its moves."""
    driver_flag: ClassVar[str]

    @property
    def drivers(self) -> tuple[Driver, ...]:
        given = getattr(self.options, self.driver_option)
        return checked_drivers(given, self.problem, self.driver_flag)

    def require_suitable(self, *, chained: bool) -> None:
        size = self.problem.num_qubits
        if any(map(is_swaps, self.drivers)) and chained and size > _MAX_SWAPPED_QUBITS:
            raise InputError(
                f"The job is too large: swaps, which a sector's channel takes, are limited to "
                f"{_MAX_SWAPPED_QUBITS} qubits, received {size:,}. Take fewer qubits."
            )

    @abstractmethod
    def acceptance(self, beta: float, frequencies: Floats) -> JumpProbabilities: ...

    @property
    def description(self) -> str:
        form = "full dilation" if self.options.dilation == "full" else "compiled"
        return f"{self.name} ({form})"

    def steps(self, readout: Stage, energies: OutcomeEnergies, *, plain: bool) -> list[Step]:
        """Compiled steps share their circuit."""
        program, idle = self.move_program(readout, plain=plain)
        frequencies = readable_frequencies(energies)
        steps = []
        for position, beta in enumerate(self.problem.betas):
            acceptance = self.acceptance(beta, frequencies)
            if self.options.dilation == "full":
                coin = biased_coin(_table(len(readout.measured), energies, acceptance))
                program = replace(program, name=self.circuit_name(position), coin=coin)
            steps.append(Step(program, acceptance, idle))
        return steps

    def move_program(self, readout: Stage, *, plain: bool) -> tuple[Program, float]:
        """The transition circuit, and the share of the moves that it need not run."""
        if any(map(is_swaps, self.drivers)):
            return self._swap_program(readout, plain=plain)
        moves = weighted_paulis(self.drivers, self.problem.num_qubits)
        shares = moves.coeffs.real / moves.coeffs.real.sum()
        active = change_energy(moves, self.problem.operator)
        if self.options.dilation == "full":
            stage = selected_move(moves.paulis, shares)
            return self.transition("transition", readout, (stage,)), 0.0
        active |= plain
        stage, choices = compiled_move(moves.paulis[active], shares[active] / shares[active].sum())
        program = self.transition("transition", readout, (stage,))
        return replace(program, moves=choices), float(shares[~active].sum())

    def _swap_program(self, readout: Stage, *, plain: bool) -> tuple[Program, float]:
        """Each swap is as likely as the likeliest Pauli string."""
        size, operator = self.problem.num_qubits, self.problem.operator
        swaps = list(combinations(range(size), 2))
        moves: list[Pauli | Swap] = [*swaps]
        weights = [1.0] * len(swaps)
        changes = [not is_symmetry(swap, self.problem.traceless) for swap in swaps]
        if others := [driver for driver in self.drivers if not is_swaps(driver)]:
            paulis = weighted_paulis(others, size)
            moves += list(paulis.paulis)
            weights += paulis.coeffs.real.tolist()
            changes += [bool(operator.paulis.anticommutes(each).any()) for each in paulis.paulis]
        # An H that commutes with every Z and swap has one level in a sector, so no chain is needed.
        one_level = not getattr(self.options, self.driver_option) and not any(changes)
        active = some_active(np.array(changes, dtype=bool) | one_level)
        active |= plain or self.options.dilation == "full"
        shares = np.array(weights) / sum(weights)
        run = [move for move, is_active in zip(moves, active, strict=True) if is_active]
        stage, choices = compiled_swaps(size, run, shares[active] / shares[active].sum())
        if self.options.dilation == "full":
            return self.transition("transition", readout, (selected_swaps(stage, choices),)), 0.0
        program = self.transition("transition", readout, (stage,))
        return replace(program, moves=choices), float(shares[~active].sum())


def _table(width: int, energies: OutcomeEnergies, acceptance: JumpProbabilities) -> Floats:
    """The chance of accepting at [y, x], for readings of ``width`` bits."""
    if 2 * width > _MAX_COIN_CONTROLS:
        raise InputError(
            f"The full dilation's accept rotation would take 2^{2 * width} gates for readings of "
            f"{width} bits. Use --dilation compiled, which has the same distribution."
        )
    read = energies.energies(np.arange(2**width))
    return acceptance.between(read[None, :], read[:, None])


class Metropolis(AcceptedMove):
    name = "metropolis"
    takes = ("acceptance", "moves")
    driver_option = "moves"
    driver_flag = "--move"

    def acceptance(self, beta: float, frequencies: Floats) -> JumpProbabilities:
        if self.options.acceptance == "metropolis":
            return JumpProbabilities(beta, np.zeros(1), np.ones(1))
        return JumpProbabilities(beta, frequencies, heat_bath(frequencies, beta))

    def move_program(self, readout: Stage, *, plain: bool) -> tuple[Program, float]:
        if not any(isinstance(move, str) and move == UNIFORM_MOVES for move in self.drivers):
            return super().move_program(readout, plain=plain)
        if len(self.drivers) > 1:
            raise InputError(f"The move '{UNIFORM_MOVES}' holds all others. Give it alone.")
        stages = tuple(uniform_pauli_move(self.problem.num_qubits))
        return self.transition("transition", readout, stages), 0.0


class DaviesJump(AcceptedMove):
    name = "davies-jump"
    takes = ("couplings", "bath")
    driver_option = "couplings"
    driver_flag = "--coupling"

    def acceptance(self, beta: float, frequencies: Floats) -> JumpProbabilities:
        return bath_rates(self.options.bath, beta, frequencies)
