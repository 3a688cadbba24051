"""The commands on a stored run: ``resume``, ``verify``, ``status`` and ``cancel``."""

from typing import Any

import typer

from qcftp_qiskit.cli.flags import BUDGET, CLUSTER, AsJson, RunDir, with_flags
from qcftp_qiskit.cli.output import print_facts, print_json, print_rows, tell
from qcftp_qiskit.cli.sample import Out, Plot, run_and_report
from qcftp_qiskit.errors import IncompleteRunError, QcftpError


@with_flags(BUDGET, ["account"], CLUSTER)
def resume(
    run_dir: RunDir, out: Out = None, plot: Plot = None, as_json: AsJson = False, **flags: Any
) -> None:
    """Continue a stored run. --max-shots replaces its budget."""
    from qcftp_qiskit.runs import running

    run_and_report(
        lambda callback: running.resume(run_dir, flags, callback),
        out or (),
        as_json=as_json,
        plot=plot,
    )


def verify(run_dir: RunDir, as_json: AsJson = False) -> None:
    """Replay the stored shots and check the stored result."""
    from qcftp_qiskit.api import verify_gibbs

    found = verify_gibbs(run_dir)
    if as_json:
        print_json(found.to_dict())
    if found.differences:
        raise QcftpError("\n".join(["The run does not verify.", *found.differences]))
    stored = f"{found.shots:,} shots in {found.batches:,} batches"
    if not found.complete:
        raise IncompleteRunError(
            f"The run is not finished. Its {stored} are intact, and qcftp resume continues it."
        )
    if not as_json:
        typer.echo(f"Verified: replaying {stored} gives the stored samples and estimates.")


@with_flags(["account"])
def status(run_dir: RunDir, as_json: AsJson = False, **flags: Any) -> None:
    """Show a stored run's progress, and its jobs on IBM Quantum."""
    from qcftp_qiskit.runs.status import status

    document = status(run_dir, flags.get("account"))
    (print_json if as_json else _print_status)(document)
    for warning in document["warnings"]:
        tell(f"\nWarning: {warning}")


@with_flags(["account"])
def cancel(run_dir: RunDir, as_json: AsJson = False, **flags: Any) -> None:
    """Cancel a stored run's jobs on IBM Quantum. Its shots are kept."""
    from qcftp_qiskit.runs.status import cancel

    document = cancel(run_dir, flags.get("account"))
    if as_json:
        print_json(document)
    elif cancelled := document["cancelled"]:
        typer.echo(f"Cancelled: {', '.join(cancelled)}. Only qcftp resume sends their shots again.")
    else:
        typer.echo("No job of this run is queued or running.")
    if document["running"] and not document["cancelled"]:
        tell("Another process is still at work on the run, and may send more. Stop it with Ctrl-C.")


def _print_status(document: dict[str, Any]) -> None:
    budget, jobs = document["max_shots"], document["jobs"]
    facts = {
        "state": f"{document['state']}, {document['progress']:.0%} done",
        "backend": document["backend"],
        "shots": f"{document['shots']:,}" + (f" of a budget of {budget:,}" if budget else ""),
    }
    for name, device in document["devices"].items():
        circuits = device["physical_qubits"].values()
        qubits = {qubit for copies in circuits for copy in copies for qubit in copy}
        used = f"{len(qubits)} qubits, " if qubits else ""
        facts[name] = f"{used}calibration of {device['calibration_time']}"
    if jobs:
        seconds, units = document["billed_seconds"], document["billed_resource_units"]
        charges = [f"{units:,.3f} resource units"] if units else []
        facts["billed"] = ", ".join(charges + [f"{seconds:,.1f} s"] * bool(seconds or not units))
    if document["resume"]:
        facts["to continue"] = document["resume"]
    print_facts(facts)
    columns = {
        "job": ("id", ""),
        "device": ("device", ""),
        "state": ("state", ""),
        "shots": ("shots", ","),
        "forecast s": ("forecast_seconds", ",.1f"),
        "cap s": ("cap_seconds", ","),
        "billed s": ("billed_seconds", ",.1f"),
        "billed units": ("billed_resource_units", ",.3f"),
    }
    rows = [
        ["-" if job[key] is None else format(job[key], form) for key, form in columns.values()]
        for job in jobs
    ]
    if rows:
        print_rows(list(columns), rows, align="<<<")
