"""``qcftp plan``."""

from typing import Any

from qcftp_qiskit.cli.flags import BUDGET, DEVICE, PHYSICS, READING, AsJson, Source, with_flags
from qcftp_qiskit.cli.output import (
    amount,
    describe_certificate,
    print_costs,
    print_facts,
    print_json,
    print_rows,
    tell,
)


@with_flags(PHYSICS, DEVICE, BUDGET, READING)
def plan(source: Source, as_json: AsJson = False, **flags: Any) -> None:
    """Show the circuits, the error bound and the cost. Submits nothing."""
    from qcftp_qiskit.api import plan_gibbs

    document = plan_gibbs(source, **flags)
    (print_json if as_json else print_plan)(document)
    for warning in document["warnings"]:
        tell(f"\nWarning: {warning}")


def print_plan(document: dict[str, Any]) -> None:
    facts = document["setup"] | {"error bound": describe_certificate(document["certificate"])}
    if document["shots"] is not None:
        facts["expected shots"] = (
            f"{amount(document['shots'])} for {document['samples']:,} samples "
            f"({amount(document['shots_per_sample'], 1)} per sample)"
        )
        facts["two-qubit gates"] = f"{amount(document['two_qubit_gates_per_sample'])} per sample"
    if document["copies"] is not None:
        facts["copies"] = f"{document['copies']} on the device at once"
    if document["jobs"] is not None:
        facts["device time"] = (
            f"{amount(document['device_seconds'], 1)} s in {document['jobs']:,} jobs, as billed, "
            "without the wait in the queue"
        )
    elif document["device_seconds"] is not None:
        facts["device time"] = f"{document['device_seconds']:,.1f} s, without queues and overheads"
    if document["repeat_disagreement"] is not None:
        facts["repeated readouts"] = f"disagree at most about {document['repeat_disagreement']:.0%}"
    print_facts(facts)
    print_costs("circuit", document["circuits"])
    if document["candidates"]:
        _print_candidates(document["candidates"])
    if document["amplification"]:
        print(f"\n{document['amplification']['advice']}")


def _print_candidates(candidates: list[dict[str, Any]]) -> None:
    rows = [
        [
            each["name"] + " (taken)" * each["chosen"],
            f"{each['own_error']:.2g}",
            f"{each['two_qubit_gates']:,}" + " before routing" * each["counted"],
            f"{each['device_error']:.2g}",
        ]
        for each in candidates
    ]
    print_rows(["candidate", "own error", "two-qubit gates", "device's error"], rows)
