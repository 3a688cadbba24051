"""From terms as they were written to one canonical sum."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum, name_of
from qcftp_qiskit.hamiltonians.terms import (
    IMAGINARY_ROUNDING,
    Parsed,
    Term,
    check_num_qubits,
    check_num_terms,
    error_at,
    natural_width,
    sites_of,
)
from qcftp_qiskit.text import quoted

ASSUMED_ORDER = "Assumed that qubit 0 is rightmost, as in Qiskit; if not, give --qubit-order left."


@dataclass(frozen=True)
class LoadedHamiltonian:
    """A Hamiltonian, the form that it came in, and how it was understood.

    Attributes:
        notes: The assumptions that could be wrong.
        remarks: What else there is to say of the reading.
        particles: The number of electrons, if the source states it.
        energy_unit: The unit of the coefficients, if the form has one.
        zero_terms: The Pauli strings that were written with the coefficient 0.
        index_base: The number of the first site, if the user stated it.
    """

    hamiltonian: PauliSum
    form: str
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    particles: int | None = None
    energy_unit: str | None = None
    zero_terms: tuple[PauliString, ...] = ()
    index_base: int | None = None

    @cached_property
    def operator(self) -> SparsePauliOp:
        """Qiskit's form, which is dense in the qubits and so made only on demand."""
        return self.hamiltonian.to_operator()


def assemble(
    parsed: Parsed,
    *,
    qubit_order: str | None = None,
    num_qubits: int | None = None,
    index_base: int | None = None,
) -> LoadedHamiltonian:
    """Add up the terms on the qubits that the source and the options imply."""
    check_num_terms(len(parsed.terms))
    notes, remarks = list(parsed.notes), list(parsed.remarks)
    spelt_length = (parsed.num_qubits or 0) if parsed.is_positional else _spelt_length(parsed.terms)
    width = max(
        natural_width(parsed.terms), max(parsed.qubits, default=0) + 1, parsed.num_qubits or 1
    )
    check_num_qubits(width)
    if num_qubits is not None and num_qubits < width:
        raise InputError(f"the operator acts on {width} qubits and does not fit on {num_qubits}")
    if num_qubits is not None and num_qubits > width:
        remarks.append(f"Widened from {width} to {num_qubits} qubits; the added ones are highest.")
    elif not (num_qubits or spelt_length or parsed.num_qubits == width):
        remarks.append(f"The qubit count, {width}, follows the highest index (see --num-qubits).")
        notes += _idle_notes(parsed, width, index_base)
    width = int(num_qubits or width)

    alike = _by_string(parsed, is_left=(qubit_order or parsed.qubit_order) == "left")
    if repeats := len(parsed.terms) - len(alike):
        # In a file they may be the points of a scan with nothing between them.
        told = notes if parsed.is_file else remarks
        told.append(f"Added up repeated terms ({repeats} of {len(parsed.terms)}).")
    sums = _real_sums(alike, width, remarks)

    if qubit_order and spelt_length:
        remarks.append(f"Read with qubit 0 {qubit_order}most, as asked.")
    elif qubit_order:
        remarks.append("--qubit-order has no effect: the terms name their qubits.")
    elif parsed.order_notes:
        notes += parsed.order_notes
    elif spelt_length and not parsed.qubit_order:
        # Who types a string follows the manual. A file may come from any program.
        is_doubtful = parsed.is_file and any(
            sums.get(_mirrored(string, spelt_length)) != value for string, value in sums.items()
        )
        (notes if is_doubtful else remarks).append(ASSUMED_ORDER)

    zeros = (s for s, terms in alike.items() if s and not any(t.coefficient for t in terms))
    return LoadedHamiltonian(
        PauliSum(width, sums or {(): 0.0}),
        parsed.form,
        tuple(notes),
        tuple(remarks),
        parsed.particles,
        parsed.energy_unit,
        tuple(zeros),
        index_base,
    )


def _spelt_length(terms: Sequence[Term]) -> int:
    """Return the common length of the spelt-out strings, or 0. A lone I has any width."""
    spelt = [term.string for term in terms if isinstance(term.string, str) and term.string != "I"]
    if not spelt:
        return 0
    length = len(spelt[0])
    for term in terms:
        if term.string != "I" and isinstance(term.string, str) and len(term.string) != length:
            raise error_at(
                term.where,
                f"the Pauli strings are ragged: {quoted(term.string)} has length "
                f"{len(term.string)} but {quoted(spelt[0])} has length {length}; "
                "pad with I to one length",
            )
        if natural_width([term]) > length:
            raise error_at(term.where, f"an index lies beyond the strings' {length} qubits")
    return length


def _idle_notes(parsed: Parsed, width: int, index_base: int | None) -> list[str]:
    indexed = (term.string for term in parsed.terms if not isinstance(term.string, str))
    named = parsed.qubits | {qubit for string in indexed for qubit, _ in string}
    idle = [qubit for qubit in range(width) if qubit not in named]
    if not idle or not named:
        return []
    listed = ", ".join(map(str, idle[:5])) + (f" and {len(idle) - 5:,} more" if idle[5:] else "")
    subject = (
        f"Qubits {listed} are idle, and each" if idle[1:] else f"Qubit {listed} is idle, which"
    )
    may_count_from_one = idle[0] == 0 and index_base is None
    advice = "; if your sites count from 1, give --index-base 1" * may_count_from_one
    return [f"{subject} adds ln 2 to the entropy. Qubits count from 0{advice}."]


def _by_string(parsed: Parsed, *, is_left: bool) -> dict[PauliString, list[Term]]:
    alike: dict[PauliString, list[Term]] = {}
    for term in parsed.terms:
        if not cmath.isfinite(term.coefficient):
            raise error_at(term.where, "a coefficient is NaN or infinite; it must be finite")
        if isinstance(term.string, str):
            string = sites_of(term.string if is_left else term.string[::-1])
        else:
            string = tuple([site for site in term.string if site[1] != "I"])
            if is_left and parsed.is_positional:
                string = _mirrored(string, parsed.num_qubits or 0)
        alike.setdefault(string, []).append(term)
    return alike


def _mirrored(string: PauliString, width: int) -> PauliString:
    return tuple((width - 1 - qubit, letter) for qubit, letter in reversed(string))


def _real_sums(
    alike: dict[PauliString, list[Term]], width: int, remarks: list[str]
) -> dict[PauliString, float]:
    """Add the terms of each string, and keep the sums that are not exactly zero."""
    sizes = {
        string: sum(abs(term.coefficient.real) + abs(term.coefficient.imag) for term in terms)
        for string, terms in alike.items()
    }
    if not math.isfinite(sum(sizes.values())):
        raise InputError("the coefficients are too large to add up; rescale the Hamiltonian")
    # A large constant must not excuse the imaginary part of another term.
    scale = max((size for string, size in sizes.items() if string), default=0.0)
    sums, rounding = {}, 0.0
    for string, terms in alike.items():
        imaginary = math.fsum(term.coefficient.imag for term in terms)
        if abs(imaginary) > IMAGINARY_ROUNDING * max(scale, sizes[string]):
            raise error_at(
                next(term.where for term in terms if term.coefficient.imag),
                f"the operator is not Hermitian: the coefficient of "
                f"{quoted(name_of(string, width))} has the imaginary part {imaginary:g}; "
                "Pauli coefficients must be real",
            )
        rounding = max(rounding, abs(imaginary))
        if real := math.fsum(term.coefficient.real for term in terms):
            sums[string] = real
    if rounding:
        remarks.append(f"Dropped imaginary parts of at most {rounding:.1e} as rounding.")
    return sums
