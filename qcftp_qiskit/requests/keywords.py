"""Keywords, flags and a configuration's keys, merged and checked against their declarations."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, create_model
from qiskit.quantum_info import PauliList

from qcftp_qiskit.hamiltonians.loading import read_hamiltonian
from qcftp_qiskit.hamiltonians.models.spec import drawn_seed
from qcftp_qiskit.hamiltonians.readers.nested_terms import is_one_operator
from qcftp_qiskit.options import OPTIONS, OTHER_NAMES, Option
from qcftp_qiskit.text import read_toml, validated

SEED_BITS = 52
"""So many that JSON's numbers hold them exactly."""

_OPERATORS = ("observable", "moves", "couplings")
_LENGTHS: dict[str, Any] = {
    "beta": Field(min_length=1, max_length=1000),
    "temperature": Field(min_length=1, max_length=1000),
    "backend": Field(min_length=1),
}


@dataclass(frozen=True, eq=False)
class Keywords:
    """Every option's value, and the names of those that the user ``gave``."""

    values: Mapping[str, Any]
    gave: frozenset[str]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


def read_keywords(source: object, keywords: Mapping[str, Any]) -> Keywords:
    """Keywords override a configuration's options. ``None`` counts as not given."""
    given = {name: value for name, value in keywords.items() if value is not None}
    configured, where = {}, "Bad option"
    if isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".toml"):
        configured, where = _configured(Path(source).expanduser()), str(source)
    # A list of observables invites the plural.
    for options in (configured, given):
        if "observables" in options and "observable" not in options:
            options["observable"] = options.pop("observables")
    if {"beta", "temperature"} & given.keys():
        configured = {k: v for k, v in configured.items() if k not in ("beta", "temperature")}
    merged = configured | given
    if isinstance(beta := merged.get("beta"), float) and beta == math.inf:
        merged["temperature"] = 1 / merged.pop("beta")  # for the advice on a temperature of 0
    if "seed" in merged:
        merged["seed"] = drawn_seed(merged["seed"], SEED_BITS)
    for name in _OPERATORS:
        if is_one_operator(value := merged.get(name)):
            merged[name] = [list(value) if isinstance(value, tuple) else value]
    checked = validated(_Checked, merged, where=where, other_names=OTHER_NAMES)
    return Keywords(dict(checked), frozenset(merged))


def _configured(path: Path) -> dict[str, Any]:
    """A configuration's options. The files that it reads are relative to it."""
    options = read_toml(path)
    if options.pop("hamiltonian", None) is None:
        read_hamiltonian(path)  # It knows best what to say about the missing table.
    for name, option in OPTIONS.items():
        value = options.get(name)
        if "FILE" in (option.metavar or "") and isinstance(value, str) and Path(value).suffix:
            options[name] = str(path.parent / value)
    return options


def _several(value: Any) -> Any:
    """Let one value stand for a list of one."""
    if hasattr(value, "tolist"):
        value = list(value) if getattr(value, "ndim", 0) > 2 else value.tolist()
    return tuple(value) if isinstance(value, list | tuple | range | PauliList) else (value,)


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


def _checked_type(name: str, option: Option) -> Any:
    number = Annotated[float, BeforeValidator(_not_a_flag), Field(allow_inf_nan=False)]
    whole = int if name == "seed" else Annotated[int, BeforeValidator(_not_a_flag)]
    numeric: dict[Any, Any] = {
        float: number,
        int: whole,
        tuple[float, float]: tuple[number, number],
    }
    one: Any = Any if option.objects else numeric.get(option.kind, option.kind)
    if option.choices:
        one = Literal[option.choices]
    if option.limits:
        one = Annotated[one, Field(**option.limits)]  # type: ignore[call-overload]
    if option.several:
        return Annotated[tuple[one, ...], BeforeValidator(_several), _LENGTHS.get(name)]
    return one


_Checked = create_model(  # type: ignore[call-overload]
    "Options",
    __config__=ConfigDict(extra="forbid", frozen=True),
    **{name: (_checked_type(name, option), option.default) for name, option in OPTIONS.items()},
)
