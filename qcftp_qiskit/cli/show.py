"""``qcftp show``."""

import json
import sys
from collections import defaultdict
from functools import partial
from typing import TYPE_CHECKING, Any

from qcftp_qiskit.cli.flags import READING, AsJson, Source, with_flags
from qcftp_qiskit.cli.output import print_rows
from qcftp_qiskit.errors import warn_of

if TYPE_CHECKING:
    from qcftp_qiskit.hamiltonians.assembly import LoadedHamiltonian
    from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum

_MAX_ROWS = 20
_MAX_FACTORS = 10


@with_flags(READING)
def show(source: Source, as_json: AsJson = False, **flags: Any) -> None:
    """Print the Hamiltonian as it was understood."""
    from qcftp_qiskit.hamiltonians.pauli_sums import MAX_SPELT_OUT_QUBITS, spelt_out
    from qcftp_qiskit.requests.job import read_source
    from qcftp_qiskit.text import counted

    reading = read_source(source, flags)
    if as_json:
        warn_of([*reading.notes, *reading.remarks])
        _print_json(reading)
        return
    terms, width = reading.hamiltonian.terms, reading.hamiltonian.num_qubits
    print(f"{counted(len(terms), 'term')} on {counted(width, 'qubit')}, read as {reading.form}")
    if reading.particles is not None:
        print(
            f"It has {reading.particles} electrons, and its energies are in {reading.energy_unit}."
        )
    for note in reading.notes:
        print(f"Note: {note}")
    for remark in reading.remarks:
        print(remark)
    if width > MAX_SPELT_OUT_QUBITS:
        _print_summary(reading.hamiltonian)
        return
    rows = [
        [repr(value), spelt_out(string, width), _factors(string, limit=width)]
        for string, value in terms.items()
    ]
    print_rows(["coefficient", "string (qubit 0 rightmost)", "acts as"], rows, align="><<")


def _print_json(reading: "LoadedHamiltonian") -> None:
    from qcftp_qiskit.hamiltonians.pauli_sums import spelt_out

    terms, width = reading.hamiltonian.terms, reading.hamiltonian.num_qubits
    document = {
        "num_qubits": width,
        # Each string is spelt out only as it is written: together they may take 800 MB.
        "terms": [(partial(spelt_out, string, width), value) for string, value in terms.items()],
        "form": reading.form,
        "notes": [*reading.notes, *reading.remarks],
    }
    if reading.energy_unit:
        document |= {"particles": reading.particles, "energy_unit": reading.energy_unit}
    json.dump(document, sys.stdout, indent=2, allow_nan=False, default=lambda spell: spell())
    print()


def _print_summary(hamiltonian: "PauliSum") -> None:
    """The first terms, and then how many there are with the same letters."""

    rows = [
        [repr(value), _factors(string) or "I"]
        for string, value in list(hamiltonian.terms.items())[:_MAX_ROWS]
    ]
    print_rows(["coefficient", "acts as"], rows, align="><")
    if len(hamiltonian.terms) <= _MAX_ROWS:
        return
    print(f"… and {len(hamiltonian.terms) - _MAX_ROWS:,} more, which --json lists.")
    kinds: dict[str, list[float]] = defaultdict(list)
    for string, value in hamiltonian.terms.items():
        letters = "".join(sorted(letter for _, letter in string)) or "I"
        kinds[letters if len(letters) <= _MAX_FACTORS else "longer"].append(value)
    ranked = sorted(kinds.items(), key=lambda kind: -len(kind[1]))
    if rest := [value for _, values in ranked[_MAX_ROWS:] for value in values]:
        ranked[_MAX_ROWS:] = [("others", rest)]
    rows = [
        [kind, f"{len(each):,}", f"{min(each):.6g}", f"{max(each):.6g}"] for kind, each in ranked
    ]
    print_rows(["letters", "terms", "least coefficient", "greatest"], rows)


def _factors(string: "PauliString", *, limit: int = _MAX_FACTORS) -> str:
    shown = " ".join(f"{letter}{qubit}" for qubit, letter in string[:limit])
    return shown + (f" … ({len(string):,} in all)" if len(string) > limit else "")
