"""Standard output carries results. Progress and messages go to standard error."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qcftp_qiskit.samplers.loop import Callback

COST_TITLES = {
    "qubits": "qubits",
    "depth": "depth",
    "two_qubit_gates": "two-qubit gates",
    "two_qubit_depth": "two-qubit depth",
    "t_count": "T count",
    "fidelity": "fidelity",
}


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def print_rows(header: Sequence[str], rows: Sequence[Sequence[str]], *, align: str = "<") -> None:
    """A plain table that never cuts a number short. Columns beyond ``align`` go to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    sides = align.ljust(len(widths), ">")
    print()
    for row in (header, ["-" * width for width in widths], *rows):
        cells = zip(row, sides, widths, strict=True)
        print("  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())


def print_costs(title: str, costs: dict[str, dict[str, Any]]) -> None:
    """One row for each circuit, with the columns that all of them have."""
    keys = [key for key in COST_TITLES if all(key in cost for cost in costs.values())]
    rows = [
        [name, *(format(cost[key], ".3g" if key == "fidelity" else ",") for key in keys)]
        for name, cost in costs.items()
    ]
    print_rows([title, *(COST_TITLES[key] for key in keys)], rows)


def print_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:<{width}}  {value}")


def describe_certificate(certificate: dict[str, Any]) -> str:
    if certificate["trace_distance_bound"] is None:
        return f"none claimed. {certificate['withheld']}"
    terms = " + ".join(
        f"{name} {value:.2g}" for name, value in certificate["terms"].items() if value
    )
    status = "" if certificate["proven"] else "estimated, "
    return f"{status}{certificate['trace_distance_bound']:.2e} in trace distance ({terms})"


@contextmanager
def progress_bar() -> Iterator["Callback"]:
    """A bar on a terminal, and nothing in a pipe. It starts after any confirmation."""
    # Rich is slow to import, and --help needs none of it.
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (BarColumn(), TaskProgressColumn(), TextColumn("{task.description}"))
    bar = Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=1)

    def show(progress: Any) -> None:
        bar.update(task, completed=progress.fraction, description=f"{progress.shots:,} shots")
        bar.start()

    try:
        yield show
    finally:
        if not bar.disable:
            bar.stop()


def amount(value: float, decimals: int = 0) -> str:
    """In full where that is easy to read."""
    return f"{value:,.{decimals}f}" if value < 1e9 else f"{value:.2e}"
