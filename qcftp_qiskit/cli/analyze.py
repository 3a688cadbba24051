"""``qcftp analyze``."""

from typing import Annotated, Any

import typer

from qcftp_qiskit.cli.flags import PHYSICS, READING, AsJson, Source, with_flags
from qcftp_qiskit.cli.output import describe_certificate, print_facts, print_json, print_rows

Perturbation = Annotated[
    float, typer.Option(metavar="P", help="How often the perturbed channel jumps to the top label.")
]

_MOST_COLUMNS = 10
_PROPERTIES = ("primitive", "eigenbasis_preserving", "reversible", "lumpable")
_BOUNDS = {
    "covering": "covering: √(4εβ)",
    "perturbed_channel": "perturbed channel: (κ + 2)ε",
    "faulty_phase_estimation": "faulty phase estimation",
    "coupon_collector": "φ(H): r·(1 + 1/2 + … + 1/d′)",
    "run_time": "shots for one sample: O(t_mix·d′·φ)",
    "memory": "edges held: O(φ)",
}


@with_flags(PHYSICS, READING)
def analyze(
    source: Source, perturbation: Perturbation = 0.01, as_json: AsJson = False, **flags: Any
) -> None:
    """Work out the label chain and the paper's bounds. Up to 8 qubits."""
    from qcftp_qiskit.analysis.report import analyze_gibbs

    report = analyze_gibbs(source, perturbation=perturbation, **flags)
    (print_json if as_json else _print_report)(report)


def _print_report(report: dict[str, Any]) -> None:

    def facts(title: str, values: dict[str, Any]) -> None:
        print(f"\n{title}")
        print_facts({f"  {name}": _text(value) for name, value in values.items()})

    bound = describe_certificate(report["certificate"])
    print_facts(
        report["setup"] | {"error bound": bound, "true distance": _text(report["trace_distance"])}
    )
    size = len(report["label_energies"])
    shown = size if size <= _MOST_COLUMNS else 0
    columns = [report["label_energies"], report["label_probabilities"]]
    columns.append(report["stationary"] or [None] * size)
    print_rows(
        ["label", "energy", "read", "stationary", *(f"to {end}" for end in range(shown))],
        [
            [str(label), *(_text(column[label]) for column in columns), *map(_text, row[:shown])]
            for label, row in enumerate(report["transition_matrix"])
        ],
    )
    chain = {"gap": "spectral_gap", "t_mix": "mixing_time", "φ(H)": "coupon_collector"}
    facts(
        "The label chain, not the quantum channel",
        {name: report[key] for name, key in (chain | {"κ": "kappa"}).items()},
    )
    facts(
        f"The readout of {len(report['degeneracies'])} levels (--json has Ξ and Ξ′)",
        {"ξ": report["xi"], "ξ′": report["xi_prime"]},
    )
    if channel := report["channel"]:
        values = {name.replace("_", " "): channel[name] for name in _PROPERTIES}
        values |= {"gap": channel["spectral_gap"], "κ, at least": channel["kappa_at_least"]}
        defects = {name.replace("_", " "): each for name, each in channel["defects"].items()}
        facts("The quantum channel", values | {f"defect: {k}": v for k, v in defects.items()})
    rows = []
    for name, title in _BOUNDS.items():
        if each := report["paper_bounds"].get(name):
            source = f", κ of the {each['kappa_of']}" if "kappa_of" in each else ""
            rows.append([title + source, _text(each["bound"]), _text(each["measured"])])
            if "tight_bound" in each:
                rows.append(["covering: 2·tanh(βε/2)", _text(each["tight_bound"]), rows[-1][2]])
    print_rows(["the paper's bounds (errors in the 1-norm)", "bound", "measured"], rows)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else f"{0 if abs(value) < 1e-13 else value:.4g}"
