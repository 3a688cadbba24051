"""The commands' flags and their ``--help``, from the declarations in `qcftp_qiskit.options`."""

import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

from qcftp_qiskit.options import OPTIONS, Group, flag_of, names_in

_Command = TypeVar("_Command", bound=Callable[..., None])

Source = Annotated[
    str,
    typer.Argument(
        help='An expression such as "- Z0 Z1 - X0", a model such as "ising size=8x8", a '
        "Hamiltonian file, or a run configuration (.toml).",
        metavar="SOURCE",
    ),
]
RunDir = Annotated[Path, typer.Argument(metavar="DIR", help="The directory of a stored run.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


PHYSICS = names_in(
    Group.BASIC, Group.STATE, Group.MEASUREMENT, Group.METHOD, Group.CHANNEL, Group.READOUT
)
DEVICE = names_in(Group.DEVICE)
CLUSTER = names_in(Group.CLUSTER)
BUDGET = ["max_shots"]
STORAGE = ["run_dir"]
READING = names_in(Group.READING)
_ARGUMENTS, _OWN = "Arguments", "Options"
_FEW = 12


@cache
def _flag(name: str) -> Any:
    option = OPTIONS[name]
    default = option.default[0] if option.default and option.several else option.default
    text = option.help
    if default not in (None, (), False):
        text += f" Default: {default}."
    flag = typer.Option(
        *([flag_of(name)] if option.flag else []),
        metavar="|".join(option.choices) or option.metavar,
        help=text,
        show_default=False,
        rich_help_panel=option.group.value,
    )
    kind: Any = GenericAlias(list, option.kind) if option.several else option.kind
    return Annotated[kind | None, flag]


def with_flags(*groups: list[str]) -> Callable[[_Command], _Command]:
    """Give a command the flags of ``groups``, which arrive in its ``**flags``.

    A flag that the user left out is ``None``, so that a configuration can fill it.
    """

    def decorate(command: _Command) -> _Command:
        source, *own, _ = inspect.signature(command).parameters.values()
        shared = [
            inspect.Parameter(name, source.kind, default=None, annotation=_flag(name))
            for group in groups
            for name in group
        ]
        required = [each for each in own if each.default is each.empty]
        optional = [each for each in own if each.default is not each.empty]
        parameters = [source, *required, *shared, *optional]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


class GroupedCommand(TyperCommand):
    """``--help`` under headings, with the options that everyone needs first.

    Typer's own panels need Rich, which would make it several times slower.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        first, *later = (group.value for group in Group)
        sections: dict[str, list[Any]] = {title: [] for title in (_ARGUMENTS, first, _OWN, *later)}
        parameters = self.get_params(ctx)
        for parameter in parameters:
            title = getattr(parameter, "rich_help_panel", None) if len(parameters) > _FEW else None
            if parameter.param_type_name == "argument":
                title = _ARGUMENTS
            if record := parameter.get_help_record(ctx):
                sections[title if title in sections else _OWN].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=26)
