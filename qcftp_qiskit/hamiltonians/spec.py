"""The ``[hamiltonian]`` table of a run configuration."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, Strict, model_validator

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.models.spec import AnyCase, Count, ModelSpec

_SOURCE_KEYS = {
    "expression": {"format", "qubit_order", "index_base", "num_qubits"},
    "file": {"key", "format", "qubit_order", "index_base", "num_qubits"},
}


class HamiltonianSpec(ModelSpec):
    """A named model, an expression or a file. A plain string is an expression."""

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
