"""The plan and the options of format version 1, as the present format would hold them.

The files themselves are never rewritten.
"""

from qcftp_qiskit.aliases import Document

DEFAULTS = {"method": "voter", "dynamical_decoupling": False}
"""What a command that left these options out stood for."""

_DETAILS = (
    *("plain", "one_label_per_level", "energies", "window", "covering"),
    *("temperatures", "repeat", "move_flips"),
)


def upgrade_plan(plan: Document, options: Document) -> Document:
    measurements = plan["measurements"]
    thermal = {name: parity["program"] for name, parity in measurements["parities"].items()}
    terms = [name for name in plan["hamiltonian"] if name in thermal]
    return plan | {
        "num_qubits": len(next(iter(plan["hamiltonian"]))),
        "tolerance": options["tolerance"],
        "particles": None,
        "units": {"energy": None, "temperature": None},
        "setup": _setup(plan),
        "notes": [],
        "measurements": measurements | {"thermal": thermal, "final": None, "terms": terms},
        "details": {name: plan[name] for name in _DETAILS},
    }


def _setup(plan: Document) -> dict[str, str]:
    step = plan["temperatures"][0]["step"]
    channel = plan["channel"] if step else "none"
    if step and step["rates"]:
        compiled = plan["programs"][step["program"]]["coin"] is None
        channel += " (compiled)" if compiled else " (full dilation)"
    return {
        "method": plan["method"] + (" (plain)" if plan["plain"] else ""),
        "channel": channel,
        "readout": plan["readout"],
        "backend": plan["backend"]["name"],
    }
