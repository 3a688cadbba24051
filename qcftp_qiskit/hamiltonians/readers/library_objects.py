"""Operators of Qiskit and of other libraries.

The others are known by their shape, so that none of them is ever imported.
"""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.fermions import FermionTerm
from qcftp_qiskit.hamiltonians.pauli_sums import pauli_strings
from qcftp_qiskit.hamiltonians.readers import matrix
from qcftp_qiskit.hamiltonians.readers.choices import Choices, chosen
from qcftp_qiskit.hamiltonians.readers.metadata import with_offset
from qcftp_qiskit.hamiltonians.readers.printed_fermions import named_terms, operator, spin_operator
from qcftp_qiskit.hamiltonians.readers.values import is_a, is_list, numbered_terms, term_of
from qcftp_qiskit.hamiltonians.terms import (
    Parsed,
    Term,
    check_num_qubits,
    check_num_terms,
    error_at,
    numbered,
)
from qcftp_qiskit.text import quoted

_PytketQubit = tuple[str, tuple[int, ...]]


def is_operator_and_offset(source: object) -> bool:
    """Tell the pair that qiskit-optimization's ``to_ising`` returns."""
    match source:
        case [SparsePauliOp() | SparseObservable() | Operator(), numbers.Number()]:
            return True
    return False


def read_qiskit(source: Any) -> Choices | None:
    if is_operator_and_offset(source):
        return {"": with_offset(chosen(read_qiskit(source[0]) or {}, None), source[1])}
    if isinstance(source, Pauli | SparsePauliOp):
        return {"": _sparse_pauli_op(source)}
    if isinstance(source, SparseObservable):
        # A projector is a sum of two Paulis, so a term of k projectors has 2^k.
        projectors = (sum(b not in "XYZ" for b in bits) for bits, _, _ in source.to_sparse_list())
        check_num_terms(sum(2**count for count in projectors))
        rows = source.as_paulis().to_sparse_list()
        terms = [term_of(letters, value, "", qubits=qubits) for letters, qubits, value in rows]
        return {
            "": Parsed(
                terms, "SparseObservable", num_qubits=source.num_qubits, has_site_numbers=False
            )
        }
    if isinstance(source, Operator):
        return {"": matrix.read_matrix(source.data)}
    return None


def _sparse_pauli_op(source: Pauli | SparsePauliOp) -> Parsed:
    if not source.num_qubits:
        raise InputError("the operator acts on no qubits")
    check_num_qubits(source.num_qubits)
    operator = SparsePauliOp(source) if isinstance(source, Pauli) else source
    check_num_terms(len(operator))
    paulis = operator.paulis
    terms = [
        Term(term_of((), value, "").coefficient * (1, -1j, -1, 1j)[phase], string)
        for string, phase, value in zip(
            pauli_strings(paulis), paulis.phase, operator.coeffs, strict=True
        )
    ]
    return Parsed(
        terms,
        type(source).__name__,
        num_qubits=source.num_qubits,
        is_positional=True,
        qubit_order="right",
    )


def read_nature(source: Any) -> Choices | None:
    if is_a(source, "FermionicOp"):
        modes = getattr(source, "num_spin_orbitals", None)
        return {"": operator(named_terms(dict(source.items())), "FermionicOp", modes)}
    if is_a(source, "SparseLabelOp"):
        # These look like dictionaries of Pauli or fermionic terms, but mean something else.
        raise InputError(f"map a {type(source).__name__} to qubits first, with one of its mappers")
    return None


def read_ffsim(source: Any) -> Choices | None:
    orbitals = getattr(source, "norb", None)
    if hasattr(source, "_fermion_operator_"):
        source = source._fermion_operator_()
    if not (is_a(source, "FermionOperator") and hasattr(source, "items")):
        return None
    return {"": spin_operator(source.items(), "ffsim operator", orbitals)}


def read_openfermion(source: Any) -> Choices | None:
    if isinstance(getattr(source, "n_body_tensors", None), Mapping):
        return {"": operator(_tensor_terms(source), "OpenFermion tensor", source.n_qubits)}
    if not isinstance(getattr(source, "terms", None), Mapping):
        return None
    check_num_terms(len(source.terms))
    if not is_a(source, "FermionOperator"):
        return {"": Parsed(numbered_terms(source.terms.items()), "OpenFermion operator")}
    terms = [
        FermionTerm(
            term_of((), value, f"term {number}").coefficient,
            tuple((int(mode), bool(creates)) for mode, creates in product),
            f"term {number}",
        )
        for number, (product, value) in enumerate(source.terms.items(), start=1)
    ]
    return {"": operator(terms, "OpenFermion FermionOperator")}


def _tensor_terms(source: Any) -> list[FermionTerm]:
    """Read an ``InteractionOperator``, whose keys say which of a tensor's axes create."""
    terms = []
    for actions, tensor in source.n_body_tensors.items():
        values = np.asarray(tensor)
        check_num_terms(int(np.count_nonzero(values)))
        for modes in np.argwhere(values).tolist():
            ladders = tuple(zip(modes, map(bool, actions), strict=True))
            terms.append(FermionTerm(complex(values[tuple(modes)]), ladders))
    return terms


def read_pennylane(source: Any) -> Choices | None:
    if not hasattr(source, "pauli_rep"):
        return None
    if source.pauli_rep is not None:
        terms = numbered_terms(source.pauli_rep.items())
    elif hasattr(source, "ops") and all(op.pauli_rep is not None for op in source.ops):
        # PennyLane's older Hamiltonian class leaves the Pauli form to its summands.
        terms = numbered_terms(
            (word, weight * value)
            for weight, op in zip(source.coeffs, source.ops, strict=True)
            for word, value in op.pauli_rep.items()
        )
    else:
        raise InputError("this PennyLane operator is no Pauli sum; apply pauli_decompose first")
    # An identity is the only trace of a wire that no term acts on.
    wires = [wire for wire in getattr(source, "wires", ()) if isinstance(wire, int | np.integer)]
    return {"": Parsed(terms, "PennyLane operator", qubits=frozenset(map(int, wires)))}


def read_cirq(source: Any) -> Choices | None:
    if not (is_a(source, "PauliSum") or is_a(source, "PauliString")):
        return None
    if not hasattr(source, "qubits"):
        return None
    notes: tuple[str, ...] = ()
    if all(getattr(qubit, "x", -1) >= 0 for qubit in source.qubits):
        index = {qubit: qubit.x for qubit in source.qubits}
    else:
        index, notes = numbered(sorted(source.qubits))
    terms = numbered_terms(
        ([(index[qubit], str(gate)) for qubit, gate in string.items()], string.coefficient)
        for string in (source if is_a(source, "PauliSum") else [source])
    )
    return {"": Parsed(terms, "Cirq operator", notes)}


def read_pytket(source: Any) -> Choices | None:
    if not is_a(source, "QubitPauliOperator"):
        return None
    return {"": _pytket_operator(source.to_list(), "")}


def read_pytket_list(items: list[Any], prefix: str) -> Parsed | None:
    return _pytket_operator(items, prefix) if any(map(_pytket_sites, items)) else None


def _pytket_operator(items: list[Any], prefix: str) -> Parsed:
    check_num_terms(len(items))
    rows = []
    for number, item in enumerate(items, start=1):
        where = f"{prefix}term {number}"
        if (sites := _pytket_sites(item)) is None:
            raise error_at(where, f"cannot read {quoted(item)} as a term of pytket's")
        rows.append((where, sites, item.get("coefficient")))
    qubits = sorted({qubit for _, sites, _ in rows for qubit, _ in sites})
    notes: tuple[str, ...] = ()
    if all(register == qubits[0][0] and len(place) == 1 for register, place in qubits):
        index = {qubit: qubit[1][0] for qubit in qubits}
    else:
        _, notes = numbered([f"{register}{list(place)}" for register, place in qubits])
        index = {qubit: at for at, qubit in enumerate(qubits)}
    terms = [
        term_of([(index[qubit], letter) for qubit, letter in sites], value, where)
        for where, sites, value in rows
    ]
    return Parsed(terms, "pytket operator", notes)


def _pytket_sites(item: Any) -> list[tuple[_PytketQubit, str]] | None:
    """Return the qubits and letters of ``{"string": [[["q", [0]], "Z"]], ...}``."""
    if not isinstance(item, dict) or not is_list(item.get("string")):
        return None
    sites = []
    for site in item["string"]:
        match site:
            case [[str(register), [*place]], str(letter)] if all(type(at) is int for at in place):
                sites.append(((register, tuple(place)), letter))
            case _:
                return None
    return sites


def read_qutip(source: Any) -> Choices | None:
    if not is_a(source, "Qobj"):
        return None
    rows, columns = source.dims
    if rows != columns or not (set(map(str, rows)) == {"2"} or len(rows) == 1) or is_list(rows[0]):
        raise InputError(f"a Qobj must be an operator on qubits, but its dims are {source.dims}")
    if source.shape[0] > 2**matrix.MAX_MATRIX_QUBITS:
        raise InputError(f"a Qobj has a limit of {matrix.MAX_MATRIX_QUBITS} qubits; give its terms")
    if len(rows) == 1:
        return matrix.read(source.full())
    note = (
        "Took the first factor of QuTiP's tensor product as qubit 0, which is rightmost in "
        "samples; to keep the matrix as it is, give --qubit-order right."
    )
    parsed = matrix.read_matrix(source.full())
    return {"": replace(parsed, form="QuTiP operator", qubit_order="left", order_notes=(note,))}
