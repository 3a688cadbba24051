"""From a model's keys to its terms."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.assembly import assemble
from qcftp_qiskit.hamiltonians.fermions import jordan_wigner
from qcftp_qiskit.hamiltonians.models import codes, interactions, lattices
from qcftp_qiskit.hamiltonians.models.lattices import Lattice
from qcftp_qiskit.hamiltonians.models.spec import Disorder, LatticeName, ModelName, ModelSpec
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString
from qcftp_qiskit.hamiltonians.terms import Parsed, Term, check_num_qubits
from qcftp_qiskit.text import validated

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


def lattice_model(
    model: ModelName,
    *,
    lattice: LatticeName | None = None,
    size: int | Sequence[int] | None = None,
    periodic: bool | None = None,
    edges: Iterable[tuple[int, int] | tuple[int, int, float] | Sequence[float]] | None = None,
    coupling: float | None = None,
    field: float | None = None,
    longitudinal_field: float | None = None,
    anisotropy: float | None = None,
    hopping: float | None = None,
    interaction: float | None = None,
    chemical_potential: float | None = None,
    polynomial_a: str | None = None,
    polynomial_b: str | None = None,
    random_bonds: Disorder | None = None,
    random_field: Disorder | None = None,
    seed: int | None = None,
) -> SparsePauliOp:
    """Return the Hamiltonian of a named model. The keywords are the keys of a configuration.

    Args:
        model: Which Hamiltonian.
        lattice: By default a chain, a grid or a cubic lattice, for a size of 1, 2 or 3 numbers.
        size: The number of sites, or the length of each side. Sites are numbered row by row.
        periodic: Whether opposite sides are joined. By default they are not.
        edges: Pairs of sites, each with an optional factor on its coupling.
        coupling: J, by default 1.
        field: h, by default 0, or 1 if it is transverse or random.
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

    Raises:
        InputError: A keyword is malformed or does not apply, or the model is too large.
    """
    keys = {name: value for name, value in locals().items() if value is not None}
    spec = validated(ModelSpec, keys | {"model": model or ""}, where="lattice_model")
    return assemble(model_terms(spec)).operator


def model_terms(spec: ModelSpec) -> Parsed:
    spec.check_model_keys()
    if spec.model == "hubbard":
        terms, num_qubits = _hubbard_terms(spec)
    else:
        is_stabilised = spec.model in ("cluster", "toric-code", "bivariate-bicycle")
        terms, num_qubits = _stabiliser_terms(spec) if is_stabilised else _pair_terms(spec)
        terms += _field_terms(spec, num_qubits)
    terms = [term for term in terms if term.coefficient]
    return Parsed(terms, f"{spec.model} model, {spec.lattice_name}", num_qubits=num_qubits)


def _pair_terms(spec: ModelSpec) -> tuple[list[Term], int]:
    lattice = _disordered(_lattice(spec), spec)
    if spec.model in ("xxz", "heisenberg"):
        terms = interactions.xxz(lattice, coupling=spec.coupling, anisotropy=spec.anisotropy)
    else:
        terms = interactions.ising(lattice, coupling=spec.coupling)
    return list(terms), lattice.num_sites


def _hubbard_terms(spec: ModelSpec) -> tuple[list[Term], int]:
    lattice = _disordered(_lattice(spec), spec)
    check_num_qubits(2 * lattice.num_sites)
    fermions = interactions.hubbard(
        lattice,
        hopping=spec.hopping,
        interaction=spec.interaction,
        chemical_potential=spec.chemical_potential,
    )
    return jordan_wigner(fermions), 2 * lattice.num_sites


def _stabiliser_terms(spec: ModelSpec) -> tuple[list[Term], int]:
    strings = _stabilisers(spec)
    factors = _draws(spec.random_bonds, len(strings), spec.seed, _BONDS)
    pairs = zip(factors, strings, strict=True)
    # Each of these models has one stabiliser for each qubit.
    return [Term(-spec.coupling * factor, string) for factor, string in pairs], len(strings)


def _stabilisers(spec: ModelSpec) -> list[PauliString]:
    if spec.model == "cluster":
        if any(len(edge) > 2 for edge in spec.edges or ()):
            raise InputError("the cluster model's edges take no weights")
        return codes.cluster(_lattice(spec))
    is_grid = spec.lattice_name == "grid"
    if spec.model == "toric-code":
        sides = spec.size * 2 if len(spec.size) == 1 else spec.size
        if not is_grid or len(sides) != 2 or min(sides) < 2:
            raise InputError("the toric code needs a grid of size [2, 2] or more")
        return list(codes.toric(*sides))
    if not is_grid or len(spec.size) not in (0, 2):
        raise InputError("a bivariate bicycle code needs a grid of size [ℓ, m], as in 12x6")
    rows, columns = spec.size or (12, 6)
    return list(codes.bivariate_bicycle(rows, columns, spec.polynomial_a, spec.polynomial_b))


def _field_terms(spec: ModelSpec, num_sites: int) -> list[Term]:
    is_transverse = spec.model == "transverse-field-ising"
    default = 1.0 if is_transverse or spec.random_field else 0.0
    strength = default if spec.field is None else spec.field
    factors = _draws(spec.random_field, num_sites, spec.seed, _FIELDS)
    return [
        *interactions.field(
            "X" if is_transverse else "Z", (strength * factor for factor in factors)
        ),
        *interactions.field("Z", [spec.longitudinal_field] * num_sites),
    ]


def _lattice(spec: ModelSpec) -> Lattice:
    name, size = spec.lattice_name, spec.size
    if name == "edges" and len(size) < 2:
        if not spec.edges:
            raise InputError("the lattice 'edges' needs a list such as edges = [[0, 1], [1, 2]]")
        return lattices.from_edges(spec.edges, size[0] if size else None)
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


def _disordered(lattice: Lattice, spec: ModelSpec) -> Lattice:
    factors = _draws(spec.random_bonds, len(lattice.bonds), spec.seed, _BONDS)
    pairs = zip(lattice.bonds, factors, strict=True)
    return replace(lattice, bonds=[(i, j, weight * factor) for (i, j, weight), factor in pairs])


def _draws(disorder: Disorder | None, count: int, seed: int, stream: int) -> list[float]:
    if disorder is None:
        return [1.0] * count
    # NumPy promises the same numbers in every release only of its legacy generator.
    rng = np.random.RandomState([seed, stream])
    draws = rng.standard_normal(count) if disorder == "gaussian" else rng.uniform(-1, 1, count)
    return (np.copysign(1.0, draws) if disorder == "plus-minus" else draws).tolist()
