"""The units in which the user speaks of energy and temperature."""

import math
from dataclasses import dataclass
from typing import Literal

from scipy import constants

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
