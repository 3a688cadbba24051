"""Davies steps that are true channels: local jumps for commuting terms, or e^(τL) in full."""

from dataclasses import replace

import numpy as np

from qcftp_qiskit.circuits import davies
from qcftp_qiskit.circuits.program import Stage
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.channels.detailed_balance import bath_rates
from qcftp_qiskit.planning.channels.drivers import (
    change_energy,
    checked_drivers,
    operators,
    weighted_paulis,
)
from qcftp_qiskit.planning.channels.protocol import TrueChannel
from qcftp_qiskit.spectrum.commuting import terms_commute


class LocalDavies(TrueChannel):
    """Each jump fixes the Gibbs state, so the sweep does."""

    name = "davies-local"
    takes = ("couplings", "bath", "steps")
    fixes_gibbs_state = True

    def require_suitable(self, *, chained: bool) -> None:
        if self.problem.particles is not None:
            raise InputError(
                "The local Davies step flips single qubits and reads the terms one by one, which "
                "changes the number of ones that --particles fixes. Use --channel davies-jump, "
                "without --steps."
            )
        if chained and not terms_commute(self.problem.operator):
            raise InputError(
                "The local Davies step needs commuting terms. Use --channel davies-jump, without "
                "--steps."
            )

    def require_readout(self, *, exact: bool) -> None:
        if not exact:
            raise InputError(
                "The local Davies step needs an exact readout. Use --readout auto, with no "
                "--phase-qubits, --covering, --level or --epsilon."
            )

    def stages(self, beta: float) -> tuple[Stage, ...]:
        operator = self.problem.operator
        couplings = weighted_paulis(self.options.couplings or "XYZ", operator.num_qubits)
        couplings = couplings[change_energy(couplings, operator)]
        frequencies = [davies.local_frequencies(operator, pauli) for pauli in couplings.paulis]
        rates = bath_rates(self.options.bath, beta, np.concatenate(frequencies))
        sweep = tuple(
            davies.local_jump(operator, pauli, replace(rates, strengths=rates.strengths * size))
            for pauli, size in zip(couplings.paulis, couplings.coeffs.real, strict=True)
        )
        return sweep * (self.options.steps or 1)


class DenseDavies(TrueChannel):
    """Its gates come from a matrix, so only a check of them shows that it fixes the Gibbs state."""

    name = "davies-dense"
    takes = ("couplings", "bath", "duration")

    def stages(self, beta: float) -> tuple[Stage, ...]:
        operator, size = self.problem.operator, self.problem.num_qubits
        if size > davies.MAX_DENSE_DAVIES_QUBITS:
            raise InputError(
                f"The dense Davies step is limited to {davies.MAX_DENSE_DAVIES_QUBITS} qubits, "
                f"received {size}. Use --channel davies-jump, with Pauli strings as couplings and "
                "no --duration."
            )
        frequencies = davies.bohr_frequencies(np.linalg.eigvalsh(operator.to_matrix()))
        generator = davies.davies_generator(
            operator,
            operators(checked_drivers(self.options.couplings, self.problem, "--coupling"), size),
            bath_rates(self.options.bath, beta, frequencies),
        )
        return (davies.semigroup_step(generator, self.options.duration or 1.0),)
