"""From β or from temperatures, in the Hamiltonian's unit or in one of their own, to β."""

import contextlib
import math
import numbers
import re
from collections.abc import Callable, Sequence

import numpy as np

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.planning.problem import BOLTZMANN_CONSTANTS, Units
from qcftp_qiskit.spectrum.sectors import sector_matrix
from qcftp_qiskit.text import quoted, suggestion

_COLDEST_BETA = 1e12
_WITH_UNIT = re.compile(r"\s*+([-+]?[0-9.]++(?:[eE][-+]?[0-9]++)?|inf)\s*+(\S.*)")
_SPELLINGS = {
    r"^(ha|eh|e_h|hartrees|a\.?u\.?)$": "hartree",
    r"^(ry|rydbergs)$": "rydberg",
    r"^(cm-1|1/cm|cm⁻¹|wavenumbers?)$": "cm^-1",
    r"kelvins?$|°k$": "K",
    r"electron[- ]?volts?$": "eV",
    r"^milli-?": "m",
    r"^(micro-?|u|μ)": "µ",
    r"^nano-?": "n",
}
_MOST_QUBITS_FOR_A_GAP = 10


def read_unit(given: object) -> str:
    """The unit's usual name. Letter case counts only for milli and mega."""
    text = str(given).strip()
    for spelling, usual in _SPELLINGS.items():
        text = re.sub(spelling, usual, text, flags=re.IGNORECASE)
    alike = [name for name in BOLTZMANN_CONSTANTS if name.lower() == text.lower()]
    if text[:1] in "mM" and text.lower() != "mhz":
        alike = [name for name in alike if name[0] == text[:1]]
    if not alike or text == "mHz":
        raise InputError(
            f"Unknown unit {quoted(given)}{suggestion(text, BOLTZMANN_CONSTANTS)}. The units of "
            f"energy and temperature are {', '.join(BOLTZMANN_CONSTANTS)}."
        )
    return alike[0]


def read_temperatures(
    betas: tuple[float, ...],
    temperatures: Sequence[object],
    energy_unit: str | None,
    cold_enough: Callable[[], tuple[float, str]],
) -> tuple[tuple[float, ...], Units]:
    """``cold_enough`` gives what to advise in place of 0, as `low_temperature` does."""
    if betas and temperatures:
        raise InputError("Both --beta and --temperature were given. Leave one of them out.")
    if betas:
        return betas, Units(energy_unit)
    if not temperatures:
        raise InputError(
            "No temperature was given. Give --temperature 2, or its inverse as in --beta 0.5."
        )
    values, has_units = zip(*map(_read, temperatures), strict=True)
    in_kelvin = energy_unit is not None and any(has_units)
    boltzmann = BOLTZMANN_CONSTANTS[str(energy_unit)] if in_kelvin else 1.0
    if min(values) * boltzmann * _COLDEST_BETA < 1:
        low, reason = cold_enough()
        raise InputError(
            f"A temperature of 0, or below {1 / _COLDEST_BETA:g} in the Hamiltonian's units, "
            f"cannot be sampled. Give a low one: {reason}, --temperature "
            f"{_rounded_down(low / boltzmann):g}{'K' * in_kelvin} gives the ground state within "
            "the tolerance."
        )
    if any(has_units) and not all(has_units):
        raise InputError("Some temperatures are in kelvin and some are not. Write K after each.")
    if has_units[0] and not in_kelvin:
        raise InputError(
            "A temperature in kelvin needs the Hamiltonian's unit. Give --energy-unit hartree, "
            "--energy-unit eV, or another such as meV or GHz."
        )
    betas = tuple(1 / (boltzmann * value) for value in values)
    return betas, Units(energy_unit, "K" if in_kelvin else "energy")


def low_temperature(
    hamiltonian: PauliSum, particles: int | None, tolerance: float
) -> tuple[float, str]:
    """A temperature at which the excited states weigh less than the tolerance, and why."""
    terms, size = hamiltonian.traceless(), hamiltonian.num_qubits
    gap = 2 * min(map(abs, terms.terms.values()), default=1.0)
    reason = f"if the gap is at least {gap:.3g}, twice the smallest coefficient"
    if size <= _MOST_QUBITS_FOR_A_GAP:
        energies = np.linalg.eigvalsh(sector_matrix(terms.to_operator(), particles).toarray())
        above = energies - energies[0]
        if (excited := above[above > 1e-9 * above[-1]]).size:
            gap, reason = excited[0], f"since the gap is {excited[0]:.3g}"
    # At most 2ⁿ states lie a gap or more above the ground state.
    return gap / (size * math.log(2) - math.log(tolerance)), reason


def _rounded_down(value: float) -> float:
    step = 10.0 ** math.floor(math.log10(value))
    return math.floor(value / step) * step


def _read(given: object) -> tuple[float, bool]:
    """The number, and whether it had a unit. If so it is now in kelvin."""
    value, unit = math.nan, None
    if isinstance(given, str | numbers.Real) and not isinstance(given, bool):
        match = _WITH_UNIT.fullmatch(given) if isinstance(given, str) else None
        if match and match[2][0] != "," and match[0].strip().lower() != "infinity":
            unit = read_unit(match[2])
        with contextlib.suppress(ValueError, OverflowError):
            value = float(match[1] if match and unit else given)
    if not value >= 0:
        raise InputError(
            f"Expected a temperature above 0, such as 2.5, 300K or 20mK, received {quoted(given)}."
        )
    return (value / BOLTZMANN_CONSTANTS[unit], True) if unit else (value, False)
