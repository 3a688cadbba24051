"""Reading a Hamiltonian or an observable from whatever form the user has it in."""

import contextlib
import numbers
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Strict, model_validator
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.errors import InputError, warn_of
from qcftp_qiskit.hamiltonians.assembly import LoadedHamiltonian, assemble
from qcftp_qiskit.hamiltonians.models.building import model_terms
from qcftp_qiskit.hamiltonians.models.spec import AnyCase, Count, ModelSpec
from qcftp_qiskit.hamiltonians.readers.choices import chosen
from qcftp_qiskit.hamiltonians.readers.registry import FORMATS, read_file, read_source
from qcftp_qiskit.hamiltonians.terms import Parsed, check_num_qubits, counted_from, error_at
from qcftp_qiskit.text import quoted, read_toml, suggestion, validated

_PATH = re.compile(r".*\.[a-zA-Z][a-zA-Z0-9]+|(?:[/~]|\.\.?/).*")
_PATH_OR_EXPRESSION = re.compile(r"\w[\w.:/\\-]*")
_MAX_PATH_LENGTH = 4096
_SOURCE_KEYS = {
    "expression": {"format", "qubit_order", "index_base", "num_qubits"},
    "file": {"key", "format", "qubit_order", "index_base", "num_qubits"},
}


def load_hamiltonian(
    source: object,
    *,
    key: str | None = None,
    format: str | None = None,
    qubit_order: str | None = None,
    index_base: int | None = None,
    num_qubits: int | None = None,
) -> SparsePauliOp:
    """Read a Hamiltonian as a sum of Pauli terms with real coefficients.

    Args:
        source: An operator of Qiskit or of another library; an expression such as
            ``"1.5 - Z0 Z1 + 0.5 X0"``; a model such as ``"ising size=4x4"``; the path or the text
            of a Hamiltonian file; the path of a ``.toml`` run configuration; a dictionary or list
            of terms; or a matrix.
        key: Which operator to read, if the source holds several.
        format: ``"ising"``, ``"qubo"``, ``"checks"``, ``"stabilizers"`` or ``"fcidump"``, where
            the content does not tell.
        qubit_order: Where qubit 0 is in Pauli strings and in a Kronecker product: ``"right"``
            (Qiskit's order, assumed by default) or ``"left"``. Indexed terms are not affected.
        index_base: 1 if the source counts its sites from 1, so that site 1 is qubit 0.
        num_qubits: The number of qubits, if it is more than the terms reach.

    Returns:
        The terms in order of first appearance, with repeats added up and exact zeros left out.
        The zero operator is one identity term.

    Raises:
        InputError: The source is malformed, ambiguous, not Hermitian or beyond a limit.

    Warns:
        AssumptionWarning: Once for each assumption that could be wrong.

    Example:
        >>> from qcftp_qiskit import load_hamiltonian
        >>> load_hamiltonian("Z1 Z2 + 0.5 X1", index_base=1).to_list()
        [('ZZ', (1+0j)), ('IX', (0.5+0j))]
    """
    reading = read_hamiltonian(
        source,
        key=key,
        format=format,
        qubit_order=qubit_order,
        index_base=index_base,
        num_qubits=num_qubits,
    )
    warn_of([*reading.notes, *_left_behind(reading)])
    return reading.operator


def read_hamiltonian(source: object, **options: Any) -> LoadedHamiltonian:
    """Do what `load_hamiltonian` does, but return the notes instead of warning of them."""
    how = _Reading(**options)
    if isinstance(source, str) and not _exists(source):
        return how.assembled(_read_string(source, how))
    if not isinstance(source, str | os.PathLike):
        return how.assembled(how.source(source))
    path = _expanded(source)
    return _read_configuration(path, how) if path.suffix.lower() == ".toml" else how.file(path)


def read_observable(
    source: object, num_qubits: int, *, qubit_order: str | None = None
) -> LoadedHamiltonian:
    """Read whatever a Hamiltonian may be, on ``num_qubits``. An expression goes before a file."""
    how = _Reading(qubit_order=qubit_order, num_qubits=num_qubits)
    try:
        if isinstance(source, str) and _exists(source):
            with contextlib.suppress(InputError):
                return how.assembled(how.source(source))
        return read_hamiltonian(source, qubit_order=qubit_order, num_qubits=num_qubits)
    except InputError as error:
        name = f"observable {quoted(source)}" if isinstance(source, str) else "observable"
        raise error_at(name, error) from None


def load_observable(
    source: object, num_qubits: int, *, qubit_order: str | None = None
) -> SparsePauliOp:
    return read_observable(source, num_qubits, qubit_order=qubit_order).operator


@dataclass(frozen=True)
class _Reading:
    """The options of `load_hamiltonian`, checked."""

    key: str | None = None
    format: str | None = None
    qubit_order: str | None = None
    index_base: int | None = None
    num_qubits: int | None = None

    def __post_init__(self) -> None:
        key, order, count, form = self.key, self.qubit_order, self.num_qubits, self.format
        if key is not None and not isinstance(key, str):
            raise InputError(f"the key must be a string, not {quoted(key)}")
        if order not in (None, "right", "left"):
            raise InputError(f"the qubit order must be 'right' or 'left', not {quoted(order)}")
        if count is not None:
            if not isinstance(count, numbers.Integral) or count is True or count < 1:
                raise InputError(f"the qubit count must be a positive integer, not {quoted(count)}")
            check_num_qubits(int(count))
        if form is not None and not (isinstance(form, str) and form in FORMATS):
            raise InputError(
                f"there is no format {quoted(form)}{suggestion(str(form), FORMATS)}; "
                f"the choices for --format are {', '.join(FORMATS)}"
            )
        if self.index_base not in (None, 0, 1):
            raise InputError(f"the index base must be 0 or 1, not {quoted(self.index_base)}")

    def source(self, source: object) -> Parsed:
        return read_source(source, self.key, self.format, self.index_base)

    def file(self, path: Path) -> LoadedHamiltonian:
        return self.assembled(read_file(path, self.key, self.format, self.index_base), str(path))

    def assembled(self, parsed: Parsed, where: str = "") -> LoadedHamiltonian:
        try:
            return assemble(
                parsed,
                qubit_order=self.qubit_order,
                num_qubits=self.num_qubits,
                index_base=self.index_base,
            )
        except InputError as error:
            raise error_at(where, error) from None


def _left_behind(reading: LoadedHamiltonian) -> list[str]:
    """Return a note on what the source says and a bare operator cannot carry."""
    known = {"particles": reading.particles, "energy_unit": reading.energy_unit}
    keywords = [f"{name}={value!r}" for name, value in known.items() if value is not None]
    if not keywords:
        return []
    return [
        "The operator holds neither the molecule's electron count nor its unit. "
        f"To sample it, pass on {' and '.join(keywords)}."
    ]


def _expanded(path: str | os.PathLike[str]) -> Path:
    try:
        return Path(path).expanduser()
    except (RuntimeError, ValueError):  # no such home directory
        return Path(path)


def _exists(text: str) -> bool:
    try:
        return 0 < len(text) < _MAX_PATH_LENGTH and _expanded(text).exists()
    except OSError:  # too long for a file's name, as many expressions are
        return False


def _read_string(text: str, how: _Reading) -> Parsed:
    try:
        return how.source(text)
    except InputError as error:
        if len(text) >= _MAX_PATH_LENGTH:
            raise
        if _PATH.fullmatch(text):
            raise InputError(f"{text}: no such file") from None
        if _PATH_OR_EXPRESSION.fullmatch(text) and (how.format or "cannot read" in str(error)):
            raise InputError(f"{text}: no such file, and not an expression: {error}") from None
        raise


def _read_configuration(path: Path, how: _Reading) -> LoadedHamiltonian:
    """Read a configuration's Hamiltonian. The caller's options override its own."""
    configuration = read_toml(path)
    if "hamiltonian" not in configuration:
        close = [name for name in configuration if suggestion(name, ["hamiltonian"])]
        hint = f"; is {quoted(close[0])} misspelt?" if close else ""
        raise InputError(f"{path}: the configuration has no 'hamiltonian' entry{hint}")
    where = f"{path}, [hamiltonian]"
    spec = validated(HamiltonianSpec, configuration["hamiltonian"], where=where)
    given = {name: value for name, value in vars(how).items() if value is not None}
    how = _Reading(**{name: getattr(spec, name) for name in vars(how)} | given)
    if spec.file is not None:
        file = path.parent / _expanded(spec.file)
        if file.suffix.lower() == ".toml":
            raise error_at(where, "'file' must name a Hamiltonian file, not a configuration")
        return how.file(file)
    try:
        if spec.expression is not None:
            parsed = how.source(spec.expression)
        elif how.format:
            raise InputError("--format does not apply to a named model; leave it out")
        else:
            parsed = counted_from(chosen({"": model_terms(spec)}, how.key), how.index_base)
    except InputError as error:
        raise error_at(where, error) from None
    return how.assembled(parsed, where)


class HamiltonianSpec(ModelSpec):
    """A configuration's ``[hamiltonian]``: a model, a file, or an expression, also as a string."""

    expression: str | None = None
    file: str | None = None
    key: str | None = None
    format: str | None = None
    qubit_order: Annotated[Literal["right", "left"] | None, AnyCase] = None
    index_base: Annotated[int, Strict(), Field(ge=0, le=1)] | None = None
    num_qubits: Count | None = None

    @model_validator(mode="before")
    @classmethod
    def _string_is_expression(cls, data: Any) -> Any:
        if not isinstance(data, str | dict | cls):
            raise InputError("expected a table, or an expression in quotes")
        return {"expression": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _keys_belong_together(self) -> Self:
        sources = [name for name in ("model", *_SOURCE_KEYS) if getattr(self, name) is not None]
        if len(sources) != 1:
            raise InputError("give exactly one of 'model', 'expression' and 'file'")
        if self.model:
            self.check_model_keys()
        elif stray := sorted(self.model_fields_set - {sources[0], *_SOURCE_KEYS[sources[0]]}):
            raise InputError(f"the key {stray[0]!r} does not apply to {sources[0]!r}")
        return self
