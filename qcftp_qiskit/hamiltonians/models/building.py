"""From a model's keys to its terms."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.errors import InputError, warn_of
from qcftp_qiskit.hamiltonians.assembly import assemble
from qcftp_qiskit.hamiltonians.classical import is_site_number, site_of
from qcftp_qiskit.hamiltonians.fermions import jordan_wigner
from qcftp_qiskit.hamiltonians.graphs import WEIGHT_NAMES, Attributes, graph_of, one_way
from qcftp_qiskit.hamiltonians.models import interactions, lattices
from qcftp_qiskit.hamiltonians.models.lattices import Lattice
from qcftp_qiskit.hamiltonians.models.spec import (
    Disorder,
    ModelName,
    ModelSpec,
    drawn_seed,
)
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString
from qcftp_qiskit.hamiltonians.terms import Parsed, Term, check_num_qubits, numbered
from qcftp_qiskit.text import quoted, validated

_SIZES = {
    "chain": (1, "the number of sites"),
    "ring": (1, "the number of sites"),
    "edges": (1, "the number of sites"),
    "grid": (2, "[rows, columns], as in 4x4"),
    "triangular": (2, "[rows, columns], as in 4x4"),
    "heavy-hex": (2, "[rows, columns] of hexagons, as in 2x2"),
    "cubic": (3, "[layers, rows, columns], as in 4x4x4"),
}
_BONDS, _FIELDS = 0, 1
_SITE_KEYS = ("field", "longitudinal_field", "interaction", "chemical_potential")

_Each = float | Sequence[float] | np.ndarray


def lattice_model(
    model: ModelName,
    lattice: object = None,
    *,
    size: int | Sequence[int] | None = None,
    periodic: bool | None = None,
    edges: object = None,
    coupling: _Each | None = None,
    field: _Each | Mapping[Any, float] | None = None,
    longitudinal_field: _Each | Mapping[Any, float] | None = None,
    anisotropy: float | None = None,
    hopping: _Each | None = None,
    interaction: _Each | Mapping[Any, float] | None = None,
    chemical_potential: _Each | Mapping[Any, float] | None = None,
    polynomial_a: str | None = None,
    polynomial_b: str | None = None,
    random_bonds: Disorder | None = None,
    random_field: Disorder | None = None,
    seed: int | np.random.Generator | None = None,
) -> SparsePauliOp:
    """Return the Hamiltonian of a named model. The keywords are the keys of a configuration.

    Args:
        model: Which Hamiltonian.
        lattice: By default a chain, a grid or a cubic lattice, for a size of 1, 2 or 3 numbers.
            It may be a graph of NetworkX or rustworkx, or a ``CouplingMap``.
        size: The number of sites, or the length of each side. Sites are numbered row by row.
        periodic: Whether opposite sides are joined. By default they are not.
        edges: Pairs of sites, each with an optional factor on its coupling, or such a graph. A pair
            that comes in both directions is one bond.
        coupling: J, by default 1. It and ``hopping`` may list one number for each bond.
        field: h, by default 0, or 1 if it is transverse or random. It and the other terms on one
            site may be a list with a number for each site, or a dictionary by site.
        longitudinal_field: The field along Z of ``"transverse-field-ising"``.
        anisotropy: Δ of ``"xxz"``, by default 1.
        hopping: t of ``"hubbard"``, by default 1.
        interaction: U of ``"hubbard"``, by default 0.
        chemical_potential: μ of ``"hubbard"``, by default 0.
        polynomial_a: A of ``"bivariate-bicycle"``, by default that of the [[144, 12, 12]] code.
        polynomial_b: B, likewise.
        random_bonds: Multiplies each bond or stabiliser by its own draw: ±1, a standard normal
            number, or one that is uniform between −1 and 1.
        random_field: The same for ``field`` on each site.
        seed: Fixes those draws. It is 0 by default, so a model is the same every time.

    Returns:
        A ``SparsePauliOp``. `docs/reference/hamiltonians.md#models` defines each model.

    Raises:
        InputError: A keyword is malformed or does not apply, or the model is too large.

    Example:
        >>> from qcftp_qiskit import lattice_model
        >>> lattice_model("ising", size=2, field=[0.5, 0]).to_list()
        [('ZZ', (-1+0j)), ('IZ', (-0.5+0j))]
    """
    keys = {name: value for name, value in locals().items() if value is not None}
    if graph_of(lattice):
        if edges is not None:
            raise InputError("lattice_model: the lattice is a graph, so leave out edges")
        edges = keys.pop("lattice")
    if edges is not None:
        keys |= _edge_keys(edges, keys)
    if seed is not None:
        keys["seed"] = drawn_seed(seed, 32)
    spec = validated(ModelSpec, keys | {"model": model or ""}, where="lattice_model")
    return assemble(model_terms(spec)).operator


def _edge_keys(edges: Any, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a graph, or a collection of edges, as the keys of a configuration."""
    graph = graph_of(edges)
    sites: dict[Any, Any] = {}
    found: dict[str, Any] = {}
    if graph:
        edges, names = graph.edges, [site_of(name) for name in graph.nodes]
        sites = dict(zip(graph.nodes, names, strict=True))
        if set(names) != set(range(len(names))):
            in_order = (
                sorted(sites, key=sites.__getitem__)
                if all(map(is_site_number, names))
                else list(sites)
            )
            sites, notes = numbered(in_order)
            warn_of(notes)
        found = {"size": keys.get("size", len(sites))} | {
            key: {sites.get(name, name): value for name, value in keys[key].items()}
            for key in _SITE_KEYS
            if isinstance(keys.get(key), Mapping)
        }
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        return {}
    weights, rows = Attributes(WEIGHT_NAMES, "edges"), []
    for edge in edges.tolist() if isinstance(edges, np.ndarray) else edges:
        if not (isinstance(edge, Sequence | np.ndarray) and len(edge) in (2, 3)):
            raise InputError(
                f"lattice_model: edges: expected two sites and perhaps a weight, not {quoted(edge)}"
            )
        ends = [sites[end] if sites else site_of(end) for end in edge[:2]]
        weight = weights.number(edge[2], f"the edge {quoted(ends)}") if len(edge) > 2 else None
        rows.append(ends if weight is None else [*ends, weight])
    warn_of(weights.notes)
    return found | {"edges": one_way(rows)}


def model_terms(spec: ModelSpec) -> Parsed:
    spec.check_model_keys()
    if spec.model == "hubbard":
        terms, num_qubits = _hubbard_terms(spec)
    else:
        is_stabilised = spec.model in ("cluster", "toric-code", "bivariate-bicycle")
        terms, num_qubits = _stabiliser_terms(spec) if is_stabilised else _pair_terms(spec)
        terms += _field_terms(spec, num_qubits)
    terms = [term for term in terms if term.coefficient]
    return Parsed(
        terms,
        f"{spec.model} model, {spec.lattice_name}",
        num_qubits=num_qubits,
        has_site_numbers=False,
    )


def _pair_terms(spec: ModelSpec) -> tuple[list[Term], int]:
    lattice = _weighted(_lattice(spec), spec, "coupling")
    if spec.model in ("xxz", "heisenberg"):
        terms = interactions.xxz(lattice, anisotropy=spec.anisotropy)
    else:
        terms = interactions.ising(lattice)
    return list(terms), lattice.num_sites


def _hubbard_terms(spec: ModelSpec) -> tuple[list[Term], int]:
    lattice = _weighted(_lattice(spec), spec, "hopping")
    check_num_qubits(2 * lattice.num_sites)
    fermions = interactions.hubbard(
        lattice,
        interactions=_each(spec, "interaction", lattice.num_sites),
        potentials=_each(spec, "chemical_potential", lattice.num_sites),
    )
    return jordan_wigner(fermions), 2 * lattice.num_sites


def _stabiliser_terms(spec: ModelSpec) -> tuple[list[Term], int]:
    strings = _stabilisers(spec)
    factors = _draws(spec.random_bonds, len(strings), spec.seed, _BONDS)
    rows = zip(_each(spec, "coupling", len(strings)), factors, strings, strict=True)
    # Each of these models has one stabiliser for each qubit.
    return [Term(-coupling * factor, string) for coupling, factor, string in rows], len(strings)


def _stabilisers(spec: ModelSpec) -> list[PauliString]:
    if spec.model == "cluster":
        if any(len(edge) > 2 for edge in spec.edges or ()):
            raise InputError("the cluster model's edges take no weights")
        return interactions.cluster(_lattice(spec))
    is_grid = spec.lattice_name == "grid"
    if spec.model == "toric-code":
        sides = spec.size * 2 if len(spec.size) == 1 else spec.size
        if not is_grid or len(sides) != 2 or min(sides) < 2:
            raise InputError("the toric code needs a grid of size [2, 2] or more")
        return list(interactions.toric(*sides))
    if not is_grid or len(spec.size) not in (0, 2):
        raise InputError("a bivariate bicycle code needs a grid of size [ℓ, m], as in 12x6")
    rows, columns = spec.size or (12, 6)
    return list(interactions.bivariate_bicycle(rows, columns, spec.polynomial_a, spec.polynomial_b))


def _field_terms(spec: ModelSpec, num_sites: int) -> list[Term]:
    is_transverse = spec.model == "transverse-field-ising"
    default = 1.0 if is_transverse or spec.random_field else 0.0
    strengths = [default] * num_sites if spec.field is None else _each(spec, "field", num_sites)
    factors = _draws(spec.random_field, num_sites, spec.seed, _FIELDS)
    return [
        *interactions.field("X" if is_transverse else "Z", map(operator.mul, strengths, factors)),
        *interactions.field("Z", _each(spec, "longitudinal_field", num_sites)),
    ]


def _lattice(spec: ModelSpec) -> Lattice:
    name, size = spec.lattice_name, spec.size
    if name == "edges" and len(size) < 2:
        if spec.edges is None or not (spec.edges or size):
            raise InputError("the lattice 'edges' needs a list such as edges = [[0, 1], [1, 2]]")
        return lattices.from_edges(spec.edges or [], size[0] if size else None)
    if name == "heavy-hex" and len(size) == 1:
        return lattices.heavy_hex_code(size[0])
    dimension, wanted = _SIZES[name]
    if len(size) != dimension:
        raise InputError(f"the lattice {name!r} needs size = {wanted}")
    if name == "heavy-hex":
        return lattices.heavy_hexagons(*size)
    if name == "triangular":
        return lattices.triangular(*size, periodic=spec.periodic)
    return lattices.hypercubic(*size, periodic=spec.periodic or name == "ring")


def _weighted(lattice: Lattice, spec: ModelSpec, key: str) -> Lattice:
    """Return the lattice with the whole of J or t on each bond."""
    count = len(lattice.bonds)
    factors = _draws(spec.random_bonds, count, spec.seed, _BONDS)
    rows = zip(lattice.bonds, _each(spec, key, count), factors, strict=True)
    bonds = [(i, j, strength * (weight * factor)) for (i, j, weight), strength, factor in rows]
    return replace(lattice, bonds=bonds)


def _each(spec: ModelSpec, key: str, count: int) -> list[float]:
    """Return a key's number for each of ``count`` sites or bonds."""
    value = getattr(spec, key)
    if isinstance(value, float):
        return [value] * count
    if isinstance(value, dict) and all(site < count for site in value):
        return [value.get(site, 0.0) for site in range(count)]
    if (
        key in _SITE_KEYS
        and isinstance(value, list)
        and value
        and isinstance(value[0], list)
        and {(len(value), len(row)) for row in value} == {spec.size}
    ):
        value = [cell for row in value for cell in row]
    if isinstance(value, dict) or len(value) != count or any(isinstance(v, list) for v in value):
        owners = "sites" if key in _SITE_KEYS else "bonds"
        raise InputError(
            f"{key} takes one number, or one for each of the {count:,} {owners}, "
            f"not {quoted(value)}"
        )
    return list(value)


def _draws(disorder: Disorder | None, count: int, seed: int, stream: int) -> list[float]:
    if disorder is None:
        return [1.0] * count
    # NumPy promises the same numbers in every release only of its legacy generator.
    rng = np.random.RandomState([seed, stream])
    draws = rng.standard_normal(count) if disorder == "gaussian" else rng.uniform(-1, 1, count)
    return (np.copysign(1.0, draws) if disorder == "plus-minus" else draws).tolist()
