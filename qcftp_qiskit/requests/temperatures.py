"""From β or from temperatures, in the Hamiltonian's units or in kelvin, to β."""

import math
import numbers
import re
from collections.abc import Sequence

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.units import BOLTZMANN_CONSTANTS, Units
from qcftp_qiskit.text import quoted

_KELVIN = re.compile(r"(.*?)\s*(?:K|k|[Kk]elvin)")
_COLDEST_BETA = 1e12


def read_temperatures(
    betas: tuple[float, ...], temperatures: Sequence[object], energy_unit: str | None
) -> tuple[tuple[float, ...], Units]:
    if betas and temperatures:
        raise InputError("Both --beta and --temperature were given. Leave one of them out.")
    if betas:
        return betas, Units(energy_unit)
    if not temperatures:
        raise InputError(
            "No temperature was given. Give --temperature 2, or its inverse as in --beta 0.5."
        )
    values, in_kelvin = zip(*map(_read, temperatures), strict=True)
    if any(in_kelvin) and not all(in_kelvin):
        raise InputError("Some temperatures are in kelvin and some are not. Write K after each.")
    if not in_kelvin[0]:
        return tuple(map(_inverse, values)), Units(energy_unit, "energy")
    if energy_unit is None:
        raise InputError(
            "A temperature in kelvin needs the Hamiltonian's unit. Give --energy-unit hartree or "
            "--energy-unit eV."
        )
    boltzmann = BOLTZMANN_CONSTANTS[energy_unit]
    return tuple(_inverse(boltzmann * value) for value in values), Units(energy_unit, "K")


def _read(given: object) -> tuple[float, bool]:
    """The number, and whether it is in kelvin."""
    kelvin = _KELVIN.fullmatch(given.strip()) if isinstance(given, str) else None
    value = math.nan
    if isinstance(given, str | numbers.Real) and not isinstance(given, bool):
        try:
            value = float(kelvin[1] if kelvin else given)
        except (ValueError, OverflowError):
            value = math.nan
    if not value > 0:
        raise InputError(
            f"Expected a temperature above 0, such as 2.5 or 300K, received {quoted(given)}."
        )
    return value, kelvin is not None


def _inverse(temperature: float) -> float:
    if temperature * _COLDEST_BETA < 1:
        raise InputError(
            f"The temperature is below {1 / _COLDEST_BETA:g} in the Hamiltonian's units. Take a "
            "higher one: any that is far below the gap gives the ground state."
        )
    return 1 / temperature
