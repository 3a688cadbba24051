"""Fermionic operators as OpenFermion, Qiskit Nature and ffsim print them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.fermions import FermionTerm, Ladders, jordan_wigner
from qcftp_qiskit.hamiltonians.readers.choices import Choices, in_blocks
from qcftp_qiskit.hamiltonians.readers.document import Document, Line, decimal_points
from qcftp_qiskit.hamiltonians.readers.grammar import NUMBER, as_number
from qcftp_qiskit.hamiltonians.readers.titles import LITERAL_START, below_titles
from qcftp_qiskit.hamiltonians.readers.values import term_of
from qcftp_qiskit.hamiltonians.terms import Parsed, Term, check_num_terms, error_at
from qcftp_qiskit.text import quoted

SpinLadders = Iterable[tuple[bool, bool, int]]
"""ffsim's product: whether each factor creates, whether its spin is down, and its orbital."""

_MARK = re.compile(r"\[[0-9\s]*+\^|\(\s*+[-+]_[0-9]|^FermionOperator:|\((?:cre|des)_[ab]\(")
_LADDER = re.compile(r"\s*+(?:([0-9]{1,18})(?![0-9])(\^?)|([-+])_([0-9]{1,18})(?![0-9]))")
_TERM = re.compile(
    rf"\s*+(?P<sign>[-+](?=[\s(\[+-]))?\s*+(?P<number>{NUMBER})?\s*+\*?\s*+"
    r"(?:\[(?P<square>[^\[\]]*+)\]|\((?P<round>[^()]*+)\))?\s*+(?P<more>\+$)?",
    re.IGNORECASE,
)
_FFSIM_TERM = re.compile(r"\(((?:\s*+(?:cre|des)_[ab]\([0-9]{1,18}\),?)*+)\)\s*+:\s*+([^,]++),?")
_FFSIM_LADDER = re.compile(r"(cre|des)_([ab])\(([0-9]+)")
DICTIONARY_FORM = "dictionary of fermionic terms"
_MAX_PRODUCT_LENGTH = 1000
_MAPPED = "Mapped by Jordan–Wigner: mode p is qubit p, which is 1 where the mode is filled."


def read(document: Document) -> Choices | None:
    if any(line.text == "Spin Operator" for line in document.lines[:1]):
        raise InputError(
            "this is a printed SpinOp, whose spins are not Paulis; map it to qubits first"
        )
    if not any(_MARK.search(line.text) for line in document.lines):
        return None
    if document.lines[0].text.startswith("FermionOperator({"):
        return {"": spin_operator(_ffsim_terms(document.lines[1:]), "printed ffsim operator")}
    lines, notes = below_titles(document.lines)
    titles = " ".join(line.text for line in document.lines[: -len(lines)])
    if re.search("Boson|Vibrational", titles):
        raise InputError("this operator is bosonic; map it to qubits first")
    if LITERAL_START.match(lines[0].text):
        return None
    check_num_terms(len(lines))
    terms = list(_terms(decimal_points(lines, notes)))
    width = re.search("number spin orbitals=([0-9]{1,18})", titles)

    def mapped(block: Parsed) -> Parsed:
        places = {term.where for term in block.terms}
        chosen = [term for term in terms if term.where in places]
        parsed = operator(chosen, "printed fermionic operator", int(width[1]) if width else None)
        return replace(parsed, notes=(*notes, *block.notes))

    # A scan is told from how the products are spelt, before any are mapped.
    spelt = [Term(1, str(term.ladders), term.where) for term in terms]
    blocks = in_blocks(Parsed(spelt, ""), document)
    return {name: partial(mapped, block) for name, block in blocks.items()}


def read_dictionary(entries: Mapping[Any, Any], prefix: str) -> Parsed | None:
    """Read coefficients by product, as in ``{"0^ 1": 0.5}`` or ``{"+_0 -_1": 0.5}``."""
    if not any(
        isinstance(key, str) and re.match(r"\[?[0-9 ]*+\^|[-+]_[0-9]", key) for key in entries
    ):
        return None
    return operator(named_terms(entries, prefix), DICTIONARY_FORM)


def named_terms(entries: Mapping[Any, Any], prefix: str = "") -> list[FermionTerm]:
    check_num_terms(len(entries))
    terms = []
    for key, value in entries.items():
        where = f"{prefix}entry {quoted(key)}"
        ladders = _ladders(str(key).strip("[]"), where)
        terms.append(FermionTerm(term_of((), value, where).coefficient, ladders, where))
    return terms


def operator(terms: list[FermionTerm], form: str, num_modes: int | None = None) -> Parsed:
    check_num_terms(len(terms))
    modes = {mode for term in terms for mode, _ in term.ladders}
    mapped = jordan_wigner(terms)
    return Parsed(mapped, form, remarks=(_MAPPED,), num_qubits=num_modes, qubits=frozenset(modes))


def spin_operator(
    pairs: Iterable[tuple[SpinLadders, Any]], form: str, orbitals: int | None = None
) -> Parsed:
    """Map ffsim's terms as ffsim does, with all up spins below all down spins."""
    products = [(list(product), value) for product, value in pairs]
    size = orbitals or 1 + max((at for product, _ in products for _, _, at in product), default=0)
    terms = [
        FermionTerm(
            term_of((), value, f"term {number}").coefficient,
            tuple((at + size * bool(is_down), bool(creates)) for creates, is_down, at in product),
            f"term {number}",
        )
        for number, (product, value) in enumerate(products, start=1)
    ]
    parsed = replace(operator(terms, form, 2 * size), has_site_numbers=False)
    layout = f"Orbital p of {size} is qubits p (up) and p + {size} (down), as in ffsim."
    if orbitals:
        return replace(parsed, remarks=(*parsed.remarks, layout))
    return replace(parsed, notes=(f"{layout} The count follows the highest orbital.",))


def _terms(lines: list[Line]) -> Iterator[FermionTerm]:
    count = 0
    for line in lines:
        at = 0
        while at < len(line.text):
            match = _TERM.match(line.text, at)
            product = match and (match["square"] if match["round"] is None else match["round"])
            is_joined = not at or (match and match[0].lstrip()[:1] in ("+", "-"))
            if not match or not is_joined or (product is None and match["number"] is None):
                raise error_at(
                    line.where,
                    f"cannot read {quoted(line.text[at:])}: a fermionic term looks like 0.5 [0^ 1]",
                )
            value = as_number(match["number"] or "1") or 0
            ladders = _ladders(product or "", line.where)
            yield FermionTerm(-value if match["sign"] == "-" else value, ladders, line.where)
            at, count = match.end(), count + 1
            check_num_terms(count)
    if lines[-1].text.endswith("+"):
        raise error_at(lines[-1].where, "expected a term, but the text ends; is it cut short?")


def _ladders(text: str, where: str) -> Ladders:
    if len(text) > _MAX_PRODUCT_LENGTH or _LADDER.sub("", text).strip():
        raise error_at(where, f"{quoted(text)} is not a fermionic product such as '0^ 1'")
    return tuple(
        (int(mode or other), bool(dagger) or sign == "+")
        for mode, dagger, sign, other in _LADDER.findall(text)
    )


def _ffsim_terms(lines: list[Line]) -> Iterator[tuple[SpinLadders, str]]:
    check_num_terms(len(lines))
    if not lines or lines[-1].text != "})":
        raise InputError("expected '})', but the text ends; is it cut short?")
    for where, text, _ in lines[:-1]:
        if not (match := _FFSIM_TERM.fullmatch(text)):
            raise error_at(where, f"cannot read {quoted(text)} as a term of ffsim's")
        found = _FFSIM_LADDER.findall(match[1])
        yield [(action == "cre", spin == "b", int(at)) for action, spin, at in found], match[2]
