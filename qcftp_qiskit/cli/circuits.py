"""``qcftp export`` and ``qcftp depth``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from qcftp_qiskit.cli.flags import DEVICE, PHYSICS, READING, AsJson, Source, with_flags
from qcftp_qiskit.cli.output import amount, print_costs, print_facts, print_json, print_rows, tell

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")]
Topologies = Annotated[
    list[str] | None,
    typer.Option(
        "--topology", metavar="all-to-all|heavy-hex|square", help="May repeat. Default: all three."
    ),
]
Compare = Annotated[
    bool, typer.Option("--compare", help="Also give a sample's cost for each method and each β.")
]


@with_flags(PHYSICS, DEVICE, READING)
def export(source: Source, out: Out, as_json: AsJson = False, **flags: Any) -> None:
    """Write the circuits as OpenQASM 3, QPY and drawings."""
    from qcftp_qiskit.export import export_plan
    from qcftp_qiskit.requests.job import Job
    from qcftp_qiskit.runs.starting import planned

    job = Job.of(source, flags)
    with planned(job, standalone=True) as (plan, backend):
        index = export_plan(plan, backend, out, job.seed)
    if as_json:
        print_json(index)
    else:
        print(f"Wrote these circuits to {out}, where index.json describes them.")
        print_costs("circuit", index["circuits"])


@with_flags(PHYSICS, READING)
def depth(
    source: Source,
    topologies: Topologies = None,
    compare: Compare = False,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Count the qubits, depth and gates of a shot and of a sample."""
    from qcftp_qiskit.analysis.depth import TOPOLOGIES, compare_methods, depth_report, sample_cost
    from qcftp_qiskit.backends.exact.backend import ExactAer
    from qcftp_qiskit.requests.job import Job
    from qcftp_qiskit.samplers.automatic import for_describing
    from qcftp_qiskit.samplers.registry import make_plan

    request = for_describing(Job.of(source, flags).request)
    plan = make_plan(request, ExactAer.traits)
    report = depth_report(plan, topologies or TOPOLOGIES, plan.problem.tolerance)
    report["per_sample"] = sample_cost(plan)
    if compare:
        report["methods"] = compare_methods(request)
    (print_json if as_json else _print_depth)(report)


def _print_depth(report: dict[str, Any]) -> None:
    print_facts({name: text for name, text in report["setup"].items() if name != "backend"})
    for topology, costs in report["topologies"].items():
        print_costs(topology, costs)
    costs = {f"{row['method']}, β = {row['beta']:g}": row for row in report.get("methods", ())}
    if not costs and report["per_sample"]:
        costs = {report["setup"]["method"]: report["per_sample"]}
    rows = [
        [
            name,
            str(cost["qubits"]),
            amount(cost["shots"], 1),
            amount(cost["two_qubit_gates"]),
            amount(cost["t_count"]),
            cost["forecast"],
        ]
        for name, cost in costs.items()
    ]
    if rows:
        print_rows(["a sample", "qubits", "shots", "two-qubit gates", "T count", "from"], rows)
    for warning in report["warnings"]:
        tell(f"\n{warning}")
