"""What a run directory records of the request, and whether another request is the same job."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qcftp_qiskit.circuits.program import Program, same_gates
from qcftp_qiskit.errors import InputError, warn_of
from qcftp_qiskit.options import OPTIONS
from qcftp_qiskit.planning.measurement_bases import first_measurement
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.request import Request, UserCircuits
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.runs import version_1
from qcftp_qiskit.samplers.registry import method_named

_DEFINING = [name for name, option in OPTIONS.items() if option.stored == "defining"]
_DEFAULTS = {name: option.default for name, option in OPTIONS.items()}
_MAY_NAME_FILES = ("povm", "then", "observable", "channel", "moves", "couplings")
_READ_AS_GATES_ALONE = (
    "This run is from an earlier release, which ignored a circuit's layout and kept the final "
    "measurements of --then. If yours has either, the results are those of another circuit: name "
    "a new --run-dir."
)


def describe_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Plain values as they are. Of an object only its class is kept, and of a file its name."""
    return {
        name: _describe(name, options[name])
        for name, option in OPTIONS.items()
        if option.stored != "never"
    }


def is_opaque(described: Any) -> bool:
    """Whether a described option stands for an object or a file."""
    values = described if isinstance(described, list) else [described]
    return any(isinstance(value, dict) for value in values)


def find_difference(job: Job, stored: dict[str, Any], seed: int, plan: Plan) -> str | None:
    """How ``job`` differs from the one with these options, seed and plan, if it does."""
    if job.request.problem.hamiltonian != plan.hamiltonian:
        return "the Hamiltonian differs"
    if job.options["seed"] not in (None, seed):
        return f"its seed is {seed}, not {job.seed}"
    # An option that the run's release lacked stands at its default.
    defaults = describe_options(_DEFAULTS)
    asked, stored = describe_options(job.options), defaults | stored
    if plan.format_version == 1:
        asked |= {k: old for k, old in version_1.DEFAULTS.items() if asked[k] == defaults[k]}
    if asked["method"] == plan.method:
        asked["method"] = stored["method"]
    opaque = [name for name in _DEFINING if is_opaque(asked[name]) or is_opaque(stored[name])]
    for name in _DEFINING:
        if asked[name] != stored[name] and (name not in opaque or name == "backend"):
            return f"its {name} is {json.dumps(stored[name])}, not {json.dumps(asked[name])}"
    # Only what a function, a circuit or a file leads to can show whether it has changed.
    planned = [name for name in opaque if name != "backend"]
    if planned and not _has_same_objects(job.request, plan):
        return f"its {' or '.join(planned)} gave another plan"
    return None


def _has_same_objects(request: Request, plan: Plan) -> bool:
    if plan.format_version > 2:
        return _leads_to(request, plan)
    with suppress(InputError):
        if _leads_to(request, plan):
            return True
    if not _leads_to(request, plan, gates_alone=True):
        return False
    warn_of([_READ_AS_GATES_ALONE])
    return True


def _leads_to(request: Request, plan: Plan, *, gates_alone: bool = False) -> bool:
    request = UserCircuits.of(request, plan.traits, gates_alone=gates_alone).request
    harvest = plan.bases.programs[0]
    asked = Program("", plan.num_qubits, first_measurement(plan.num_qubits, request.measurement))
    return (
        request.measurement.observables == plan.bases.observables
        and same_gates(asked, replace(harvest, stages=harvest.stages[-1 - plan.bases.evolved :]))
        and method_named(plan.method).has_channel(plan, request)
    )


def _describe(name: str, value: Any) -> Any:
    if isinstance(value, tuple):
        return [_describe(name, each) for each in value]
    if isinstance(value, os.PathLike) or (
        name in _MAY_NAME_FILES and isinstance(value, str) and _names_a_file(value)
    ):
        return {"file": Path(value).name}
    if value is None or isinstance(value, str | int | float):
        return value
    return {"object": type(value).__name__}


def _names_a_file(text: str) -> bool:
    # Unlike Path, os.path takes an expression that is too long to be a file's name.
    return "." in text and os.path.isfile(os.path.expanduser(text))  # noqa: PTH111, PTH113
