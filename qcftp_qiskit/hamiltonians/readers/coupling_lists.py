"""One list, dictionary or matrix of couplings or of fields, from JSON or from Python."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.classical import Coupling, Couplings, is_site_number, site_of
from qcftp_qiskit.hamiltonians.graphs import (
    FIELD_NAMES,
    WEIGHT_NAMES,
    Attributes,
    plain_key,
)
from qcftp_qiskit.hamiltonians.readers.coupling_rows import (
    matrix_couplings,
    small_square,
)
from qcftp_qiskit.hamiltonians.readers.coupling_tables import site_columns
from qcftp_qiskit.hamiltonians.readers.grammar import as_number
from qcftp_qiskit.hamiltonians.readers.matrix import is_matrix
from qcftp_qiskit.hamiltonians.readers.metadata import is_constant_key
from qcftp_qiskit.hamiltonians.readers.printed_data import literal_value
from qcftp_qiskit.hamiltonians.readers.values import coefficient_of, is_list
from qcftp_qiskit.hamiltonians.terms import check_num_qubits, check_num_terms, error_at
from qcftp_qiskit.text import quoted

# Keys, as `plain_key` gives them.
EDGE_KEYS = ("edges", "links", "edgelist", "edgeindex", "bonds", "pairs", "quadraticterms")
WEIGHT_KEY = re.compile(rf"(edge|bond)?({'|'.join(WEIGHT_NAMES)}|val|data|attr)s?")


def read_pairs(
    data: Any, of_bits: bool, name: str = "", around: Collection[object] = ()
) -> Couplings:
    """Read a matrix, list or dictionary of couplings, under a key that may tell which."""
    is_edges = name in EDGE_KEYS
    if is_matrix(data) and (
        not is_list(data) or data.ndim != 2 or (len(data) == data.shape[1] and not is_edges)
    ):
        return matrix_couplings(data)
    if isinstance(data, Mapping):
        return _listed(data)
    check_num_terms(len(data))
    rows = list(data)
    is_square = all(is_list(row) and len(row) == len(rows) for row in rows)
    has_weights = any(
        plain_key(key) != name and WEIGHT_KEY.fullmatch(plain_key(key)) for key in around
    )
    if name == "terms" and has_weights and all(map(is_flat, rows)):
        rows = [(sites, None) for sites in rows]  # of any order, so no last number is a weight
    elif rows and is_square and not is_edges and all(map(is_numbers, rows)):
        square = np.array([[weight_of(cell, "the matrix") for cell in row] for row in rows])
        is_rows, notes = (False, ()) if name == "matrix" else small_square(square, of_bits, data)
        couplings = _listed(rows) if is_rows else matrix_couplings(square, may_be_rows=False)
        return replace(couplings, notes=couplings.notes + notes)
    return _listed(rows)


def read_fields(value: Any) -> Couplings:
    if is_matrix(value) and value.ndim == 2 and value.shape[1] == 1:
        value = np.ravel(value)
    if is_flat(value):
        check_num_qubits(len(value))
        rows = [
            Coupling(f"field {at}", (at,), weight_of(h, f"field {at}"))
            for at, h in enumerate(value)
        ]
        return Couplings(rows, size=len(value), is_positional=True)
    if is_records(value):
        weights = Attributes((*FIELD_NAMES, *WEIGHT_NAMES), "fields")
        rows = [
            Coupling("", (name,), weights.number(data, f"the field on {quoted(name)}") or 0.0)
            for name, data in map(node_of, value)
        ]
        return Couplings(rows, notes=tuple(weights.notes), first_site=0)
    if is_list(value):
        value = [[row[0], *row] if is_list(row) and len(row) == 2 else row for row in value]
    return replace(_listed(value, has_fields=True), form="fields", first_site=0)


def is_numbers(value: Any) -> bool:
    return is_list(value) and all(not is_list(v) and coefficient_of(v) is not None for v in value)


def is_flat(value: Any) -> bool:
    return is_list(value) and not any(is_list(each) or isinstance(each, Mapping) for each in value)


def is_records(value: Any) -> bool:
    return is_list(value) and all(isinstance(each, Mapping) for each in value)


def node_of(node: Any) -> tuple[Hashable, Any]:
    """Return the name and the attributes of a node, as node-link JSON lists it."""
    if not isinstance(node, Mapping):
        return site_of(node), None
    key = next((key for key in ("id", "label", "name", "i", "site", "qubit") if key in node), None)
    if key is None:
        raise InputError(f"the node {quoted(node)} has no 'id'")
    return site_of(node[key]), _attributes(node, [key])


def _attributes(record: Mapping[Any, Any], sites: Collection[object]) -> dict[Any, Any]:
    """rustworkx nests them under ``data``, and it and NetworkX number the edges."""
    rest = {key: value for key, value in record.items() if key not in (*sites, "id", "key")}
    if rest.get("data") is None or isinstance(rest["data"], Mapping):
        rest |= rest.pop("data", None) or {}
    return rest


def _listed(data: Any, *, has_fields: bool = False) -> Couplings:
    """Read a list of rows or records, or a dictionary of weights by pair or by site."""
    check_num_terms(len(data))
    weights = Attributes(WEIGHT_NAMES, "edges")
    if isinstance(data, Mapping):
        entries = _entries(data, has_fields)
    else:
        entries = [(f"row {n}", *_row(item, f"row {n}")) for n, item in enumerate(data, start=1)]
    rows = []
    for where, sites, value in entries:
        is_number = value is not None and not (isinstance(value, Mapping) and "real" not in value)
        weight = weight_of(value, where) if is_number else weights.number(value, where)
        rows.append(Coupling(where, tuple(_site(site, where) for site in sites), weight))
    return Couplings(rows, notes=tuple(weights.notes))


def _entries(data: Mapping[Any, Any], has_fields: bool) -> list[tuple[str, Sequence[Any], Any]]:
    entries: list[tuple[str, Sequence[Any], Any]] = []
    done: set[Hashable] = set()
    for key, value in data.items():
        where, sites = f"entry {quoted(key)}", _key_sites(key, has_fields)
        if len(sites) == 1 and isinstance(value, Mapping) and "real" not in value:
            # NetworkX lists an edge, with its attributes, under both of its ends.
            entries += [
                (where, [*sites, other], each)
                for other, each in value.items()
                if not (
                    isinstance(each, Mapping) and other in done and data[other].get(key) == each
                )
            ]
            done.add(key)
        elif value is None:
            raise error_at(where, "the weight is missing")
        else:
            entries.append((where, sites, value))
        check_num_terms(len(entries) // 2)
    has_pairs = any(len(sites) > 1 for _, sites, _ in entries)
    if not (
        has_fields
        or has_pairs
        or all(is_site_number(site_of(s)) for _, each, _ in entries for s in each)
    ):
        raise InputError(f"expected weights by pairs of sites, but found {quoted(data)}")
    return entries


def _key_sites(key: Any, has_fields: bool) -> Sequence[Any]:
    if isinstance(key, frozenset):
        return sorted(key, key=str)
    if not isinstance(key, str):
        return list(key) if isinstance(key, tuple) else [key]
    if is_constant_key(key):
        return []
    if re.match(r"\s*+[(\[]\s*+[(\[\"']", key):
        sites = literal_value(key.strip())[0]
        return sites[0] if len(sites) == 1 and isinstance(sites[0], tuple) else sites
    if pair := re.fullmatch(r"([0-9]++)\s*+[-_:–]++\s*+([0-9]++)", key):
        return pair.groups()
    if has_fields and not re.match(r"[\s(\[]*+[0-9]", key):
        return [key]
    inner = key.strip()[1:-1] if key.strip()[:1] in "([" else key
    return re.findall(r"(?:[^\s,;*\[\]]|\[[^\]]*+\])++", inner)


def _row(item: Any, where: str) -> tuple[Sequence[Any], Any]:
    """Return the sites of one entry of a list, and its weight or its attributes."""
    if isinstance(item, Mapping):
        ends = site_columns(item)
        lists = [key for key in item if plain_key(key) in ("sites", "qubits", "variables", "edge")]
        if len(lists) == 1 and is_list(item[lists[0]]):
            return item[lists[0]], _attributes(item, lists)
        if ends:
            return [item[key] for key in ends], _attributes(item, ends)
    elif is_list(item) and len(item) == 2 and sum(map(is_list, item)) == 1:
        return (item[0], item[1]) if is_list(item[0]) else (item[1], item[0])
    # A name and a number, as in ("ZZ", 1), are no edge.
    elif is_list(item) and (
        len(item) == 3 or (len(item) == 2 and is_numbers(item[:1]) == is_numbers(item[1:]))
    ):
        return item[:2], item[2] if len(item) > 2 else None
    raise error_at(where, f"expected two sites and a weight, not {quoted(item)}")


def _site(label: Any, where: str) -> Hashable:
    site = site_of(label)
    is_name = isinstance(site, tuple) or (
        isinstance(site, str) and site and as_number(site) is None
    )
    if isinstance(label, bool) or not (is_name or is_site_number(site)):
        raise error_at(where, f"a site is a name or a whole number from 0, not {quoted(label)}")
    return site


def weight_of(value: Any, where: str) -> float:
    number = coefficient_of(value)
    if number is None or number.imag:
        raise error_at(where, f"a weight must be a real number, not {quoted(value)}")
    return number.real
