"""FCIDUMP: a Fortran namelist, then one integral on each line, as ``value i j k l``."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.fermions import NOISE, Integrals, check_num_integrals, molecule
from qcftp_qiskit.hamiltonians.readers.choices import Choices, with_notes
from qcftp_qiskit.hamiltonians.readers.document import Document, Line
from qcftp_qiskit.hamiltonians.readers.grammar import as_number
from qcftp_qiskit.hamiltonians.terms import MAX_QUBITS, error_at
from qcftp_qiskit.text import quoted

_START = re.compile(r"[&$]\s*+FCI\b|^NORB\s*+=.*NELEC", re.IGNORECASE)
_END = re.compile(r"[&$]\s*+END\b|[/&$]$", re.IGNORECASE)
_INTEGRAL = re.compile(r"(\([^()]*+\)|[^\s,;]++)" + r"[\s,;]++([0-9]{1,9})" * 4 + r"[\s,;]*+")
_IS_SET = r"\s*+=\s*+(?:\.?T|[1-9])"
_UNRESTRICTED = re.compile(rf"\b(I?UHF){_IS_SET}", re.IGNORECASE)
_RELATIVISTIC = re.compile(rf"\bTREL{_IS_SET}", re.IGNORECASE)
# The spins of the orbitals in Molpro's blocks: (↑↑|↑↑), (↓↓|↓↓), (↑↑|↓↓), and then h↑ and h↓.
_BLOCK_SPINS = ((0, 0, 0, 0), (1, 1, 1, 1), (0, 0, 1, 1), (0, 0), (1, 1))
_MAX_HEADER_LINES = 1000
# Programs round the copies of a symmetric integral separately.
_COPIES_AGREE = 1e-6


class _Row(NamedTuple):
    where: str
    value: float
    orbitals: tuple[int, ...]  # from 0; none for the core energy


def read(source: Document) -> Choices | None:
    is_fcidump = any(_START.search(line.text[:200]) for line in source.lines[:20])
    return read_as(source) if is_fcidump else None


def read_as(source: object) -> Choices | None:
    if not isinstance(source, Document):
        return None
    header, rows = _parts(source.lines)
    if _RELATIVISTIC.search(header):
        raise InputError("TREL marks relativistic orbitals; write the FCIDUMP from real ones")
    orbitals, electrons, spin = (_entry(header, name) for name in ("NORB", "NELEC", "MS2"))
    if orbitals is None:
        raise InputError("an FCIDUMP begins with a header such as '&FCI NORB=2, NELEC=2 &END'")
    if not 0 < orbitals <= MAX_QUBITS // 2:
        raise InputError(
            f"NORB={orbitals} is outside the limit: there may be 1 to {MAX_QUBITS // 2:,} orbitals"
        )
    if not rows:
        raise InputError("no integrals follow the header; is the file cut short?")
    check_num_integrals(len(rows) // 2)  # some programs list the zeros too
    listed = [row for line in rows if (row := _row(line))]
    notes: list[str] = []
    unrestricted = _in_spin_orbitals(listed, orbitals, _UNRESTRICTED.search(header), notes)
    listed, orbitals = unrestricted or (listed, orbitals)
    integrals = _integrals(listed, orbitals * (2 if unrestricted else 1))
    if () not in integrals:
        notes.append("Took the core energy as 0: no line ends in 0 0 0 0. Is the file cut short?")
    if spin:
        notes.append(f"MS2={spin} is not imposed: the states of every spin are included.")
    form = "unrestricted FCIDUMP" if unrestricted else "FCIDUMP"
    parsed = molecule(integrals, orbitals, electrons, form, has_spins=bool(unrestricted))
    return {"": with_notes(parsed, notes)}


def _parts(lines: list[Line]) -> tuple[str, list[Line]]:
    """Return the header's text and the lines below it. Its end mark may be missing."""
    top = lines[:_MAX_HEADER_LINES]
    ends = (at + 1 for at, line in enumerate(top) if _END.search(line.text))
    rows = (
        at for at, line in enumerate(top) if "." in line.text and _INTEGRAL.fullmatch(line.text)
    )
    end = next(ends, None) or next(rows, len(top))
    if end and (mark := _END.search(lines[end - 1].text)):
        last = lines[end - 1]
        if rest := last.text[mark.end() :].strip(" \t,;/"):
            return " ".join(line.text for line in top[:end]), [
                last._replace(text=rest),
                *lines[end:],
            ]
    return " ".join(line.text for line in top[:end]), lines[end:]


def _entry(header: str, name: str) -> int | None:
    match = re.search(rf"\b{name}\s*+=\s*+([^\s,;/&$]*+)", header, re.IGNORECASE)
    if match and not re.fullmatch("[-+]?[0-9]{1,18}", match[1]):
        raise InputError(f"{name} must be a whole number, not {quoted(match[1])}")
    return int(match[1]) if match else None


def _row(line: Line) -> _Row | None:
    """Return a line's integral, or None for an orbital energy, which is no part of H."""
    where, text, _ = line
    match = _INTEGRAL.fullmatch(text)
    number = as_number(match[1]) if match else None
    if match is None or number is None:
        raise error_at(where, f"expected a value and four orbitals, but found {quoted(text)}")
    if number.imag or not math.isfinite(number.real):
        raise error_at(where, f"an integral must be real and finite, not {quoted(match[1])}")
    indices = [int(index) - 1 for index in match.groups()[1:]]
    count = sum(index >= 0 for index in indices)
    if count == 3 or -1 in indices[:count]:
        raise error_at(where, f"{quoted(text)} is no integral: orbitals count from 1")
    return None if count == 1 else _Row(where, number.real, tuple(indices[:count]))


def _in_spin_orbitals(
    rows: list[_Row], size: int, marker: re.Match[str] | None, notes: list[str]
) -> tuple[list[_Row], int] | None:
    """Return unrestricted integrals on the spin orbitals 2p and 2p + 1, and the count of the p.

    Molpro writes a block for each pair of spins. Psi4 and NECI alternate the spins, and count both
    in NORB. Qiskit Nature sets no flag, and numbers the down spins from NORB + 1.
    """
    highest = max((orbital for row in rows for orbital in row.orbitals), default=0)
    if marker and highest < size and sum(not row.orbitals for row in rows) >= len(_BLOCK_SPINS):
        return _from_blocks(rows), size
    is_doubled = highest == 2 * size - 1
    layouts: dict[str, Callable[[int], int]] = {}
    if marker and (is_doubled or (marker[1].upper() == "UHF" and size % 2 == 0 and highest < size)):
        layouts["odd orbitals as up spins and even ones as down"] = lambda at: at
    # Only a down spin's one-electron integral tells this layout from a mistyped orbital.
    if is_doubled and any(len(row.orbitals) == 2 and row.orbitals[0] >= size for row in rows):
        layouts[f"orbitals above {size} as down spins"] = lambda at: 2 * (at % size) + at // size
    for meaning, place in layouts.items():
        placed = [row._replace(orbitals=tuple(map(place, row.orbitals))) for row in rows]
        pairs = (
            row.orbitals[at : at + 2] for row in placed for at in range(0, len(row.orbitals), 2)
        )
        if all((p - q) % 2 == 0 for p, q in pairs):
            notes.append(f"The FCIDUMP is unrestricted. Read its {meaning}.")
            return placed, size if is_doubled else size // 2
    if marker:
        raise InputError(
            f"{marker[1]} marks unrestricted orbitals, but the integrals are neither in five "
            "blocks that end in '0.0 0 0 0 0' nor on spin orbitals; is the file cut short?"
        )
    return None


def _from_blocks(rows: list[_Row]) -> list[_Row]:
    placed, block = [], 0
    for row in rows:
        spins = _BLOCK_SPINS[block] if block < len(_BLOCK_SPINS) else ()
        if len(row.orbitals) == len(spins):
            orbitals = tuple(2 * p + spin for p, spin in zip(row.orbitals, spins, strict=True))
            placed.append(row._replace(orbitals=orbitals))
        elif not row.orbitals and not row.value:
            block += 1
        elif not row.orbitals and row is rows[-1]:  # the core energy, with no mark before it
            placed.append(row)
        else:
            raise error_at(
                row.where,
                "this line is out of place: an unrestricted FCIDUMP lists the blocks up-up, "
                "down-down and up-down, then h for each spin, and then the core energy",
            )
    return placed


def _integrals(rows: list[_Row], size: int) -> Integrals:
    """Return every integral. One that is listed stands for all that equal it by symmetry."""
    integrals: dict[tuple[int, ...], float] = {}
    for where, value, orbitals in rows:
        if max(orbitals, default=0) >= size:
            raise error_at(where, f"orbital {max(orbitals) + 1} lies beyond NORB={size}")
        first, second = orbitals[:2], orbitals[2:]
        pairs = [(a, b) for a in (first, first[::-1]) for b in (second, second[::-1])]
        keys = [a + b for a, b in pairs] + [b + a for a, b in pairs]
        if abs(integrals.get(orbitals, value) - value) > _COPIES_AGREE:
            raise error_at(
                where,
                f"this integral is {value}, but an earlier line gives {integrals[orbitals]} for "
                "the same one; integrals must be real and in chemists' order (ij|kl), and "
                "unrestricted ones need IUHF=1 in the header",
            )
        if orbitals not in integrals and (abs(value) > NOISE or not orbitals):
            integrals |= dict.fromkeys(keys, value)
            check_num_integrals(len(integrals))
    return integrals
