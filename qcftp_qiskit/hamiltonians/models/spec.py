"""The keys of a named model, as a configuration, a string or `lattice_model` gives them."""

import contextlib
import json
import random
import re
from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.terms import MAX_QUBITS

ModelName = Literal[
    "ising",
    "transverse-field-ising",
    "xxz",
    "heisenberg",
    "cluster",
    "toric-code",
    "bivariate-bicycle",
    "hubbard",
]
LatticeName = Literal["chain", "ring", "grid", "triangular", "cubic", "heavy-hex", "edges"]
Disorder = Literal["plus-minus", "gaussian", "uniform"]

_ALIASES = {
    "tfim": "transverse-field-ising",
    "toric": "toric-code",
    "bicycle": "bivariate-bicycle",
    "bivariate-bicycle-code": "bivariate-bicycle",
    "fermi-hubbard": "hubbard",
    "square": "grid",
    "heavyhex": "heavy-hex",
    "normal": "gaussian",
} | dict.fromkeys(["pm", "pmj", "±", "±j", "±1", "+-", "+-j", "+/-j", "bimodal"], "plus-minus")

_CODES = ("toric-code", "bivariate-bicycle")
_SPIN_KEYS = {"coupling", "field", "random_field"}
_MODEL_KEYS = {
    "xxz": _SPIN_KEYS | {"anisotropy"},
    "transverse-field-ising": _SPIN_KEYS | {"longitudinal_field"},
    "bivariate-bicycle": _SPIN_KEYS | {"polynomial_a", "polynomial_b"},
    "hubbard": {"hopping", "interaction", "chemical_potential"},
}
_LATTICE_KEYS = {"heavy-hex": set(), "edges": {"edges"}}


def plain_name(value: object) -> object:
    """Return a name in the spelling that the keys use, whatever its case and its separators."""
    if not isinstance(value, str):
        return value
    name = re.sub(r"[\s_–]+", "-", value.strip().lower())
    return _ALIASES.get(name, name)


def _number(convert: Callable[[str], object]) -> BeforeValidator:
    """Take a number's text and NumPy's scalars, though not a boolean, as lax Pydantic would."""

    def converted(value: object) -> object:
        if isinstance(value, str):
            with contextlib.suppress(ValueError):
                return convert(value.replace("−", "-"))
        return value.item() if isinstance(value, np.generic) else value

    return BeforeValidator(converted)


def _sides(value: object) -> object:
    if isinstance(value, str):
        return re.split(r"\s*[xX×*,]\s*|\s+", value.strip("[]() "))
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return value if isinstance(value, list | tuple) else [value]


def _rows(value: object) -> object:
    if isinstance(value, str) and value.lstrip()[:1] in "[(":
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(value.replace("(", "[").replace(")", "]"))
    return value.tolist() if isinstance(value, np.ndarray) else value


def drawn_seed(seed: object, bits: int) -> object:
    """Draw a whole number from a generator, which moves on. Any other seed stays as it is."""
    if isinstance(seed, random.Random):
        return seed.getrandbits(bits)
    if isinstance(seed, np.random.SeedSequence | np.random.BitGenerator):
        seed = np.random.default_rng(seed)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(8)) >> 64 - bits
    return seed


Count = Annotated[int, Strict(), Field(ge=1, le=MAX_QUBITS), _number(int)]
AnyCase = BeforeValidator(plain_name)
_Site = Annotated[int, Strict(), Field(ge=0, lt=MAX_QUBITS), _number(int)]
_Real = Annotated[float, Strict(), _number(float)]
_Each = Annotated[_Real | list[_Real] | list[list[_Real]], BeforeValidator(_rows)]
"""One number for all sites or bonds, or one for each."""
_EachSite = _Each | dict[_Site, _Real]
_Edge = tuple[_Site, _Site] | tuple[_Site, _Site, _Real]


class ModelSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    model: Annotated[ModelName | None, AnyCase] = None
    lattice: Annotated[LatticeName | None, AnyCase] = None
    size: Annotated[tuple[Count, ...], BeforeValidator(_sides)] = ()
    periodic: bool = False
    edges: Annotated[list[_Edge] | None, BeforeValidator(_rows)] = None
    coupling: _Each = 1.0
    field: _EachSite | None = None
    longitudinal_field: _EachSite = 0.0
    anisotropy: _Real = 1.0
    hopping: _Each = 1.0
    interaction: _EachSite = 0.0
    chemical_potential: _EachSite = 0.0
    polynomial_a: str = "x^3 + y + y^2"
    polynomial_b: str = "y^3 + x + x^2"
    random_bonds: Annotated[Disorder | None, AnyCase] = None
    random_field: Annotated[Disorder | None, AnyCase] = None
    seed: Annotated[int, Strict(), Field(ge=0, lt=2**32), _number(int)] = 0

    @property
    def lattice_name(self) -> str:
        """The lattice that was named, or else the one that the other keys imply."""
        if self.lattice or self.model in _CODES:
            return self.lattice or "grid"
        if self.edges is not None:
            return "edges"
        return {2: "grid", 3: "cubic"}.get(len(self.size), "chain")

    def check_model_keys(self) -> None:
        """Refuse a key that would have no effect."""
        allowed = {"model", "lattice", "size", "random_bonds", "seed"}
        allowed |= _MODEL_KEYS.get(str(self.model), _SPIN_KEYS)
        # A code lives on a torus, and a ring is closed: they may say so, but not the opposite.
        if self.model in _CODES or self.lattice_name == "ring":
            allowed |= {"periodic"} if self.periodic else set()
        else:
            allowed |= _LATTICE_KEYS.get(self.lattice_name, {"periodic"})
            allowed |= set() if self.periodic else {"periodic"}
        if stray := sorted(self.model_fields_set - allowed):
            raise InputError(
                f"the key {stray[0]!r} does not apply to "
                f"the model {self.model!r} on the lattice {self.lattice_name!r}"
            )
        if "seed" in self.model_fields_set and not (self.random_bonds or self.random_field):
            raise InputError(
                "the model's 'seed' draws 'random_bonds' and 'random_field', and neither is given; "
                "the samples' seed is --seed"
            )
