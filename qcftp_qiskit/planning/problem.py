"""The state that is wanted, and the units in which the user speaks of its temperature."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from qiskit.quantum_info import SparsePauliOp
from scipy import constants

from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum

_HARTREE = constants.value("kelvin-hartree relationship")
_ELECTRON_VOLT = constants.value("kelvin-electron volt relationship")
_HERTZ = constants.value("kelvin-hertz relationship")

BOLTZMANN_CONSTANTS = {
    "hartree": _HARTREE,
    "rydberg": 2 * _HARTREE,
    "eV": _ELECTRON_VOLT,
    "neV": _ELECTRON_VOLT * 1e9,
    "µeV": _ELECTRON_VOLT * 1e6,
    "meV": _ELECTRON_VOLT * 1e3,
    "keV": _ELECTRON_VOLT / 1e3,
    "MeV": _ELECTRON_VOLT / 1e6,
    "Hz": _HERTZ,
    "kHz": _HERTZ / 1e3,
    "MHz": _HERTZ / 1e6,
    "GHz": _HERTZ / 1e9,
    "THz": _HERTZ / 1e12,
    "cm^-1": constants.value("kelvin-inverse meter relationship") / 100,
    "kJ/mol": constants.R / 1e3,
    "kcal/mol": constants.R / 1e3 / constants.calorie,
    "K": 1.0,
    "mK": 1e3,
    "µK": 1e6,
    "nK": 1e9,
}
"""One kelvin in each unit. A frequency f stands for the energy hf."""


@dataclass(frozen=True)
class Units:
    """``temperature`` is ``None`` where the user gave β, and "energy" where k_B is 1."""

    energy: str | None = None
    temperature: Literal["K", "energy"] | None = None

    def temperature_at(self, beta: float) -> float:
        """In kelvin if the user's temperatures were."""
        in_kelvin = self.temperature == "K" and self.energy
        scaled = beta * (BOLTZMANN_CONSTANTS[str(self.energy)] if in_kelvin else 1)
        # Twelve digits give back the number that was typed.
        return float(f"{1 / scaled:.12g}") if scaled else math.inf


@dataclass(frozen=True, eq=False)
class Problem:
    """e^(−βH)/Z at each of ``betas``, to the trace distance ``tolerance``.

    With ``particles``, H is restricted to the bit strings with that many ones.
    """

    hamiltonian: PauliSum
    betas: tuple[float, ...]
    tolerance: float
    particles: int | None = None
    units: Units = field(default_factory=Units)

    @property
    def num_qubits(self) -> int:
        return self.hamiltonian.num_qubits

    @property
    def log_dimension(self) -> float:
        """ln d, for the d states that the Gibbs state is spread over."""
        if self.particles is None:
            return self.num_qubits * math.log(2)
        return math.log(math.comb(self.num_qubits, self.particles))

    @cached_property
    def traceless(self) -> PauliSum:
        """H without its constant. No part at all is written as 0·Z₀."""
        return PauliSum(self.num_qubits, self.hamiltonian.traceless().terms or {((0, "Z"),): 0.0})

    @cached_property
    def operator(self) -> SparsePauliOp:
        """The traceless part in Qiskit's dense form."""
        return self.traceless.to_operator()
