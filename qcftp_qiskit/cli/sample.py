"""``qcftp sample``."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qcftp_qiskit.cli.flags import (
    BUDGET,
    CLUSTER,
    DEVICE,
    PHYSICS,
    READING,
    STORAGE,
    AsJson,
    Source,
    with_flags,
)
from qcftp_qiskit.cli.output import print_json, progress_bar
from qcftp_qiskit.cli.plan import print_plan
from qcftp_qiskit.errors import IncompleteRunError, InputError

if TYPE_CHECKING:
    from qcftp_qiskit.backends.protocol import Backend
    from qcftp_qiskit.planning.plan import Plan
    from qcftp_qiskit.samplers.loop import Callback, SampleStream

Out = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Also save the results as .json or .csv. May repeat."),
]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also draw the results in a .png, .svg or .pdf file."),
]


@with_flags(PHYSICS, DEVICE, CLUSTER, BUDGET, STORAGE, READING)
def sample(
    source: Source, out: Out = None, plot: Plot = None, as_json: AsJson = False, **flags: Any
) -> None:
    """Draw samples of the thermal state."""
    from qcftp_qiskit.requests.job import Job
    from qcftp_qiskit.runs.starting import run_job

    job = Job.of(source, flags)
    run_and_report(
        lambda callback: run_job(job, callback, confirm), out or (), as_json=as_json, plot=plot
    )


def run_and_report(
    start: Callable[["Callback"], "SampleStream"],
    files: Sequence[Path],
    *,
    as_json: bool,
    plot: Path | None = None,
) -> None:
    from qcftp_qiskit.cli.tables import print_results
    from qcftp_qiskit.results.result import run_document
    from qcftp_qiskit.results.saving import check_destination, save_document
    from qcftp_qiskit.samplers.loop import drain

    for file in files:
        check_destination(file)
    if plot is not None:
        from qcftp_qiskit.figures.panels import SUFFIXES, draw_panels, save_figure

        check_destination(plot, SUFFIXES)
    try:
        with _interrupt_as_incomplete(), progress_bar() as callback:
            results = drain(start(callback))
    except IncompleteRunError as error:
        if as_json:
            stopped = {"num_qubits": error.num_qubits, "complete": False, "shots": error.shots}
            print_json(stopped | {"run_dir": error.run_dir and str(error.run_dir), "results": []})
        raise
    # Neither a file that cannot be written nor a pipe that closes early may lose the results.
    document = run_document(results) if as_json or files else {}
    folder = results[0].run_dir
    try:
        if as_json:
            print_json(document | ({"run_dir": str(folder)} if folder else {}))
        else:
            print_results(results)
        sys.stdout.flush()
    finally:
        for file in files:
            save_document(document, file)
        if plot is not None:
            save_figure(draw_panels(results), plot)


@contextmanager
def _interrupt_as_incomplete() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if isinstance(interrupt.__cause__, IncompleteRunError):
            raise interrupt.__cause__ from None
        raise IncompleteRunError(
            "Interrupted, with no samples. With --run-dir a run can be resumed."
        ) from None


def confirm(plan: "Plan", backend: "Backend") -> int:
    """Show what a real device would be asked to do, and return the budget that the user allows."""
    from qcftp_qiskit.samplers.forecast import describe_plan

    document = describe_plan(plan, backend)
    with redirect_stdout(sys.stderr):
        print_plan(document)
        for warning in document["warnings"]:
            print(f"\nWarning: {warning}")
        budget = 2 * (document["shots"] or 0)
        try:
            question = f"\nSpend up to {budget:,} shots on {backend.traits.name}? [y/N] "
            allowed = budget and input(question).strip().lower() in ("y", "yes")
        except EOFError:
            allowed = False
    if not allowed:
        raise InputError("Nothing was submitted. A real device needs a yes, or --max-shots.")
    return budget
