"""The ``qcftp`` command: options in, tables and figures out.

Commands import the library inside their functions, so that ``--help`` answers at once.
"""

import os
import sys
import warnings
from collections.abc import Callable, Collection, Sequence
from functools import partial

import typer

from qcftp_qiskit.advice import speaking_of_flags
from qcftp_qiskit.cli.analyze import analyze
from qcftp_qiskit.cli.circuits import depth, export
from qcftp_qiskit.cli.flags import GroupedCommand
from qcftp_qiskit.cli.plan import plan
from qcftp_qiskit.cli.plot import plot
from qcftp_qiskit.cli.sample import sample
from qcftp_qiskit.cli.show import show
from qcftp_qiskit.cli.stored import cancel, resume, status, verify
from qcftp_qiskit.errors import AssumptionWarning, QcftpError
from qcftp_qiskit.options import OTHER_NAMES, flag_of

_COMMANDS: dict[str, Callable[..., None]] = {
    each.__name__: each
    for each in (sample, show, plan, export, depth, analyze, resume, status, cancel, verify, plot)
}


def _app_for(names: Collection[str]) -> typer.Typer:
    """Only the named commands get their flags. Reading them all would slow every start."""
    made = typer.Typer(
        help="Certified samples of quantum Gibbs states, by coupling from the past.",
        callback=_global_options,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name, command in _COMMANDS.items():
        register = made.command(name, cls=GroupedCommand, help=command.__doc__)
        register(command if name in names else lambda: None)
    return made


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("qcftp", version("qcftp-qiskit"))
        raise typer.Exit


def _global_options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


app = _app_for(_COMMANDS)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        # A terminal that lacks β should still get the numbers.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    words = [_shielded(word) for word in (sys.argv[1:] if arguments is None else arguments)]
    with speaking_of_flags(), warnings.catch_warnings():
        warnings.simplefilter("always", AssumptionWarning)
        warnings.showwarning = partial(_show_note, warnings.showwarning)
        _run(words)


def _show_note(other: Callable[..., None], message: Warning | str, *where: object) -> None:
    if isinstance(message, AssumptionWarning):
        print(f"Note: {message}", file=sys.stderr)
    else:
        other(message, *where)


def _run(words: list[str]) -> None:
    for flag in (word.partition("=")[0] for word in words if word.startswith("--")):
        if meant := OTHER_NAMES.get(flag[2:].lower().replace("-", "_")):
            _fail(f"No such option: {flag}. Did you mean {flag_of(meant)}?", 2)
    try:
        _app_for(words)(words, prog_name="qcftp")
    except QcftpError as error:
        _fail(str(error), error.exit_status)
    except MemoryError:
        _fail("Out of memory. Take fewer qubits or samples.", 1)
    except OSError as error:
        _fail(f"{error.strerror or error}: {error.filename}" if error.filename else str(error), 1)
    except Exception as error:
        if os.environ.get("QCFTP_TRACEBACK"):
            raise
        _fail(f"{type(error).__name__}: {error}\nThis is a bug. QCFTP_TRACEBACK=1 shows where.", 1)


def _shielded(word: str) -> str:
    """An expression may start with a minus sign. A space in front keeps it from being an option."""
    return f" {word}" if word.startswith("-") and word[1:2] != "-" and word != "-h" else word


def _fail(message: str, status: int) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)
