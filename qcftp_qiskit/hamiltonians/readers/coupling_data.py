"""A whole model as data: a dictionary of its parts, a graph, or a model of dimod's."""

import numbers
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.classical import Coupling, Couplings, site_of
from qcftp_qiskit.hamiltonians.graphs import (
    FIELD_NAMES,
    WEIGHT_NAMES,
    Attributes,
    Graph,
    graph_of,
    plain_key,
)
from qcftp_qiskit.hamiltonians.readers.coupling_lists import (
    EDGE_KEYS,
    WEIGHT_KEY,
    is_flat,
    is_numbers,
    is_records,
    node_of,
    read_fields,
    read_pairs,
    weight_of,
)
from qcftp_qiskit.hamiltonians.readers.coupling_tables import site_columns
from qcftp_qiskit.hamiltonians.readers.matrix import is_matrix
from qcftp_qiskit.hamiltonians.readers.metadata import metadata_of
from qcftp_qiskit.hamiltonians.readers.values import coefficient_of, is_list
from qcftp_qiskit.hamiltonians.terms import check_num_terms
from qcftp_qiskit.text import quoted, quoted_list

# Keys, as `plain_key` gives them.
_FIELDS = ("h", "linear", "fields", "field", "biases", "linearterms")
_PAIRS = (
    *EDGE_KEYS,
    "j",
    "q",
    "quadratic",
    "couplings",
    "interactions",
    "qubo",
    "matrix",
    "terms",
    "arr0",
    "adjacency",
)
_NODES = ("nodes", "vertices", "variables", "variablelabels", "variableids")
_NO_WEIGHTS = re.compile(
    r".*(solution|label|state|config|configuration|spin|partition|assignment|seed|cut)s?"
    r"|ids?|pos|positions?"
)
_COMMON_WEIGHT = ("j", "q", "w", "weight", "coupling", "couplings", "strength")
_NO_CONTENT = ("directed", "multigraph", "vartype", "variabletype", "variabledomain")
_DIMOD_ARRAYS = ("linear_biases", "quadratic_biases", "quadratic_head", "quadratic_tail")


class Model(NamedTuple):
    """The parts of one energy, and the entries beside them."""

    parts: Sequence[Couplings]
    notes: Sequence[str] = ()
    metadata: Mapping[str, Any] = {}


def is_dimod_model(source: object) -> bool:
    return all(hasattr(source, name) for name in ("linear", "quadratic", "offset", "vartype"))


def models_in(data: Any, *, of_bits: bool) -> dict[str, Callable[[], Model]]:
    """Return the models that some data holds, by key. Each is read when it is called."""
    if is_dimod_model(data):
        return {"": partial(_dimod_model, data.linear, data.quadratic, data.offset)}
    if graph := graph_of(data):
        return {"": partial(_graph_model, graph, getattr(data, "offset", 0))}
    data = _with_names(data)
    if isinstance(data, Mapping):
        if all(name in data for name in _DIMOD_ARRAYS):
            return {"": partial(_serialised_model, data)}
        if _has_parts(data):
            return {"": partial(_named_parts, data, of_bits)}
        inner = {key: each for key, each in data.items() if is_matrix(each) or _has_parts(each)}
        if inner and not any(isinstance(key, tuple) for key in inner):
            return {str(key): partial(_inner_model, data, key, of_bits) for key in inner}
    if not _holds_pairs(data):
        return {}
    return {"": lambda: Model([read_pairs(data, of_bits)])}


def _with_names(data: Any) -> Any:
    """Name the members of a tuple, such as dimod's ``to_ising`` and ``to_qubo`` give."""
    if not (isinstance(data, list | tuple) and len(data) in (2, 3)):
        return data
    if isinstance(data[1], Mapping) and not site_columns(data[1]) and _holds_pairs(data[0]):
        names: tuple[str, ...] = ("h", "J", "offset")
    elif len(data) == 2 and isinstance(data[1], numbers.Real) and _holds_pairs(data[0]):
        names = ("Q", "offset")
    elif len(data) == 2 and is_numbers(data[1]) and is_list(data[0]) and all(map(is_list, data[0])):
        names = ("edges", "weights")
    else:
        return data
    return dict(zip(names, data, strict=False))


def _holds_pairs(data: object) -> bool:
    """Other collections than lists count too, such as a graph's view of its edges."""
    is_sized = hasattr(data, "__len__") and not isinstance(data, str | bytes)
    return is_matrix(data) or (is_sized and not hasattr(data, "num_qubits"))


def _has_parts(data: object) -> bool:
    if not isinstance(data, Mapping):
        return False
    keys = [key for key in data if isinstance(key, str) and _holds_pairs(data[key])]
    if any(plain_key(key) in _FIELDS + _PAIRS for key in keys):
        return not _is_adjacency(data)
    return len(site_columns([key for key in keys if is_list(data[key])])) == 2


def _is_adjacency(data: Mapping[Any, Any]) -> bool:
    """Tell whether every key is a site with its neighbours, though one is called h or j."""
    return all(isinstance(each, Mapping) for each in data.values()) and any(
        name in data for each in data.values() for name in each
    )


def _inner_model(data: Mapping[Any, Any], key: object, of_bits: bool) -> Model:
    inner = data[key]
    beside = [name for name in data if not (is_matrix(data[name]) or _has_parts(data[name]))]
    if isinstance(inner, Mapping):
        weights = [
            name
            for name in beside
            if WEIGHT_KEY.fullmatch(plain_key(name)) and is_numbers(data[name])
            if name not in inner
        ]
        inner = {**inner, **{name: data[name] for name in weights}}
        beside = [name for name in beside if name not in weights]
    model = models_in(inner, of_bits=of_bits)[""]()
    return model._replace(notes=[*model.notes, *_ignored(beside)])


def _ignored(keys: Sequence[object]) -> list[str]:
    return [f"Ignored {quoted_list(keys)}."] if keys else []


def _dimod_model(linear: Mapping[Any, Any], quadratic: Mapping[Any, Any], offset: Any) -> Model:
    check_num_terms(len(linear) + len(quadratic))
    rows = [Coupling("offset", (), weight_of(offset, "offset"))]
    rows += [Coupling("", (name,), weight_of(h, "")) for name, h in linear.items() if h]
    rows += [Coupling("", pair, weight_of(j, "")) for pair, j in quadratic.items()]
    return Model([Couplings(rows, "model of dimod", variables=list(linear), first_site=0)])


def _serialised_model(data: Mapping[str, Any]) -> Model:
    """Read dimod's ``to_serializable``, whose couplings name variables by their places."""
    kinds = [data.get("bias_type")] * 2 + [data.get("index_type")] * 2
    try:
        linear, biases, heads, tails = (
            np.frombuffer(data[name], kind).tolist()
            if isinstance(data[name], bytes)
            else data[name]
            for name, kind in zip(_DIMOD_ARRAYS, kinds, strict=True)
        )
        labels = data.get("variable_labels", range(len(linear)))
        names = dict(enumerate(site_of(each) if is_list(each) else each for each in labels))
        fields = dict(zip(names.values(), linear, strict=True))
        pairs = {(names[u], names[v]): j for u, v, j in zip(heads, tails, biases, strict=True)}
    except (KeyError, TypeError, ValueError):
        raise InputError("the lists of this dimod model do not match; is it cut short?") from None
    return _dimod_model(fields, pairs, data.get("offset", 0))


def _graph_model(graph: Graph, offset: Any) -> Model:
    nodes = _nodes([(site_of(name), data) for name, data in graph.nodes.items()])
    weights = Attributes(WEIGHT_NAMES, "edges")
    rows = []
    for first, second, data in graph.edges:
        where = f"the edge {quoted((first, second))}"
        rows.append(Coupling(where, (site_of(first), site_of(second)), weights.number(data, where)))
    edges = Couplings(rows, "graph", tuple(weights.notes))
    return Model([nodes, edges], metadata=metadata_of({"offset": offset}))


def _nodes(nodes: list[tuple[Hashable, Any]]) -> Couplings:
    """Return a graph's variables, and the fields that their attributes hold."""
    fields = Attributes(FIELD_NAMES, "nodes")
    rows = [
        Coupling(where, (name,), field)
        for name, data in nodes
        if isinstance(data, Mapping)
        and (field := fields.number(data, where := f"the node {quoted(name)}"))
    ]
    return Couplings(rows, "graph", tuple(fields.notes), [name for name, _ in nodes])


def _named_parts(given: Mapping[Any, Any], of_bits: bool) -> Model:
    """Read fields and couplings that are given apart, as in ``{"h": [...], "J": {...}}``."""
    data, metadata = _with_edges(given), metadata_of(given)
    parts: dict[object, Couplings] = {}
    beside = {}
    for key, value in data.items():
        name = plain_key(key)
        is_weights = WEIGHT_KEY.fullmatch(name)
        if name in _NODES and is_list(value):
            parts[key] = _nodes(list(map(node_of, value)))
        elif name in _FIELDS + _PAIRS and not (is_weights or _holds_pairs(value)):
            raise InputError(f"{quoted(key)} must be a list or a dictionary, not {quoted(value)}")
        elif name in _FIELDS:
            parts[key] = read_fields(value)
        elif (name in _PAIRS or is_weights) and _holds_pairs(value) and not is_numbers(value):
            parts[key] = replace(read_pairs(value, of_bits, name, data), first_site=0)
        elif key not in metadata and name not in _NO_CONTENT:
            beside[key] = value
    notes = _weigh_edges(parts, beside)
    if not parts:
        raise InputError(f"found no couplings in {quoted(given)}")
    has_content = [
        key
        for key, value in beside.items()
        if value is not None
        and (len(value) if isinstance(value, dict | list) else coefficient_of(value) != 0)
    ]
    return Model(_with_tuple_names(list(parts.values())), notes + _ignored(has_content), metadata)


def _with_edges(data: Mapping[Any, Any]) -> dict[Any, Any]:
    """Turn a list for each end, or NetworkX's neighbours of each node, into a list of edges."""
    data = dict(data)
    for inner in [each for each in data.values() if isinstance(each, Mapping)]:
        if is_numbers(weights := inner.get("weights")):
            data.setdefault("weights", weights)
    ends = site_columns([key for key in data if is_flat(data[key]) and key != "J"])
    if len(ends) == 2 and "edges" not in data:
        data["edges"] = _zipped([data.pop(key) for key in ends])
    for key, value in data.items():
        if plain_key(key) == "edgeindex" and is_list(value) and len(value) == 2:
            data[key] = _zipped(value)
    nodes, lists = data.get("nodes"), data.get("adjacency", ())
    if is_list(nodes) and is_list(lists) and len(lists) and all(map(is_records, lists)):
        rows, done = [], set()
        for node, neighbours in _zipped([nodes, lists]):
            name = node_of(node)[0]
            others = map(node_of, neighbours)
            rows += [(name, other, rest) for other, rest in others if other not in done]
            done |= set() if data.get("directed") else {name}
        data["adjacency"] = rows
    return data


def _zipped(columns: Any) -> list[tuple[Any, ...]]:
    try:
        return list(zip(*columns, strict=True))
    except (TypeError, ValueError):
        raise InputError("the lists of the edges' two ends differ in length") from None


def _weigh_edges(parts: dict[object, Couplings], beside: dict[Any, Any]) -> list[str]:
    """Give a bare list of edges the weights that stand beside it, and take those from there."""
    named = [
        key
        for key, value in beside.items()
        if (WEIGHT_KEY.fullmatch(plain_key(key)) and is_numbers(value))
        or (plain_key(key) in _COMMON_WEIGHT and is_numbers([value]))
    ]
    bare = [
        key for key, part in parts.items() if part.rows and all(r.weight is None for r in part.rows)
    ]
    if len(bare) != 1:
        if lists := [key for key in named if is_list(beside[key]) and len(beside[key])]:
            raise InputError(
                f"{quoted(lists[0])} holds weights, but no one list of edges lacks them; "
                "give each weight once"
            )
        return []
    edges = parts[bare[0]]
    keys = named or [
        key
        for key, value in beside.items()
        if is_numbers(value) and len(value) == len(edges.rows)
        if not _NO_WEIGHTS.fullmatch(plain_key(key))
    ]
    if len(keys) > 1:
        raise InputError(f"{' and '.join(map(quoted, keys))} may each hold the weights; keep one")
    if not keys:
        weighted = {
            frozenset(row.sites)
            for part in parts.values()
            if part is not edges
            for row in part.rows
        }
        if not any(
            len(set(row.sites)) > 1 and frozenset(row.sites) in weighted for row in edges.rows
        ):
            return []
        del parts[bare[0]]
        return [f"Ignored {quoted(bare[0])}, since the couplings are listed with their weights."]
    weights = beside.pop(keys[0])
    weights = weights if is_list(weights) else [weights] * len(edges.rows)
    if len(weights) != len(edges.rows):
        raise InputError(
            f"{quoted(keys[0])} has {len(weights):,} numbers for the {len(edges.rows):,} entries "
            f"of {quoted(bare[0])}"
        )
    rows = [
        row._replace(weight=weight_of(weight, row.where))
        for row, weight in zip(edges.rows, weights, strict=True)
    ]
    parts[bare[0]] = replace(edges, rows=rows)
    return [] if named else [f"Took the weights of {quoted(bare[0])} from {quoted(keys[0])}."]


def _with_tuple_names(parts: list[Couplings]) -> list[Couplings]:
    """Where the variables are called (0, 1) and the like, such a key is one site and no pair."""
    names = {site for part in parts for row in part.rows for site in row.sites}
    if not any(isinstance(name, tuple) for name in names):
        return parts
    return [
        replace(part, rows=[row._replace(sites=(row.sites,)) for row in part.rows])
        if part.form == "fields" and any(row.sites in names for row in part.rows)
        else part
        for part in parts
    ]
