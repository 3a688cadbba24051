"""The registry: from what the user named to a backend. Nothing is submitted or started."""

import multiprocessing
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from qiskit.primitives import BackendSamplerV2

from qcftp_qiskit.backends import aer_shots, any_sampler
from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.backends.fake import backend as fake
from qcftp_qiskit.backends.local import PiecewiseBackend, Pool
from qcftp_qiskit.backends.object_kinds import (
    find_device,
    is_runtime,
    is_runtime_sampler,
    unwrapped,
)
from qcftp_qiskit.backends.protocol import Backend, BackendRequest
from qcftp_qiskit.backends.several import SeveralBackends
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.processes import IMPORTING


def _fake(device: str, request: BackendRequest, pool: Pool) -> Backend:
    require_extra("qiskit_ibm_runtime", extra="ibm", purpose=f"The backend fake:{device}")
    return _from_object(fake.fake_device(device), request, pool)


def _ibm(device: str, request: BackendRequest, pool: Pool) -> Backend:
    require_extra("qiskit_ibm_runtime", extra="ibm", purpose=f"The backend ibm:{device}")
    from qcftp_qiskit.backends.ibm.devices import by_name

    return by_name(device, request)


def _ibm_object(given: Any, request: BackendRequest, pool: Pool) -> Backend | None:
    device, own_sampler = find_device(given), is_runtime_sampler(given)
    if not is_runtime(device, "IBMBackend") or not (
        given is device or own_sampler or isinstance(given, BackendSamplerV2)
    ):
        return None
    from qcftp_qiskit.backends.ibm.backend import IbmBackend

    return IbmBackend(device, request, given if own_sampler else None)


BY_NAME: dict[str, Callable[[str, BackendRequest, Pool], Backend]] = {
    "aer": lambda *_: ExactAer(),
    "aer:shots": lambda _, request, pool: aer_shots.aer_shots(request, pool),
    "fake:NAME": _fake,
    "ibm:NAME": _ibm,
}
"""Each is given what follows the colon."""

BY_OBJECT: list[Callable[[Any, BackendRequest, Pool], Backend | None]] = [
    _ibm_object,
    fake.from_object,
    aer_shots.from_object,
    any_sampler.from_object,
]
"""The first that knows a user's object takes it."""


def resolve_backend(options: BackendRequest) -> Backend:
    """One backend that runs on all that the user named.

    Its name resolves to the same devices again, unless it is an object's class in angle brackets.
    """
    if not options.backend:
        raise InputError("No backend was given. Name at least one, such as --backend aer.")
    pool = _pool(options)
    members = []
    for given in options.backend:
        if isinstance(given, str):
            members += [_from_name(name, options, pool) for name in given.split(" + ")]
        else:
            members.append(_from_object(given, options, pool))
    backend = members[0]
    if len(members) > 1:
        backend = SeveralBackends(members, names_copies=options.format_version > 1)
    _refuse_idle_options(backend.traits.name, members, options, pool)
    return backend


def _from_name(name: str, options: BackendRequest, pool: Pool) -> Backend:
    kind, _, device = name.partition(":")
    make = BY_NAME.get(name) or (BY_NAME.get(f"{kind}:NAME") if device else None)
    if make is None:
        raise InputError(f"Unknown backend {name!r}. Use {', '.join(BY_NAME)} or ibm:least-busy.")
    return make(device, options, pool)


def _from_object(given: Any, options: BackendRequest, pool: Pool) -> Backend:
    given = unwrapped(given)
    for make in BY_OBJECT:
        if (backend := make(given, options, pool)) is not None:
            return backend
    raise InputError(
        f"A backend must be a name, a Qiskit BackendV2 or a V2 sampler, not {type(given).__name__}."
    )


def _pool(options: BackendRequest) -> Pool:
    if options.workers is None and options.scheduler is None:
        return Pool()
    if options.workers is not None and options.scheduler is not None:
        raise InputError(
            "Both --workers, which starts a cluster, and --scheduler, which joins one, were given. "
            "Leave one of them out."
        )
    if options.scheduler is None and multiprocessing.current_process().daemon:
        # A pool's worker may start no process. The shots are the same wherever they run.
        return Pool()
    require_extra("distributed", extra="cluster", purpose="A cluster")
    from qcftp_qiskit.backends.cluster import DaskPool

    return DaskPool(workers=options.workers, scheduler=options.scheduler)


def _refuse_idle_options(
    name: str, members: Sequence[Backend], options: BackendRequest, pool: Pool
) -> None:
    pooled = any(isinstance(each, PiecewiseBackend) and each.pool is pool for each in members)
    if (options.workers is not None or options.scheduler is not None) and not pooled:
        raise InputError(
            f"Workers are of no use to {name}: they serve aer:shots, fake:NAME and Qiskit's "
            "simulators. Leave out --workers and --scheduler."
        )
    on_ibm = any(each.traits.name.startswith("ibm:") for each in members)
    if (options.dynamical_decoupling or options.twirling) and not on_ibm:
        raise InputError(
            f"Dynamical decoupling and twirling are for ibm:NAME, not {name}. They act on slow "
            "and coherent errors, which a fake device does not simulate. Leave out "
            "--dynamical-decoupling and --twirling."
        )
    on_a_chip = on_ibm or any(getattr(each, "lays_out", False) for each in members)
    if (options.copies not in ("auto", 1) or options.qubits) and not on_a_chip:
        raise InputError(
            f"{name} has no chip to lay circuits out on. Leave out --copies and --qubits, or use "
            "a device, such as --backend fake:kingston."
        )


def require_extra(module: str, *, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        raise InputError(
            f'{purpose} needs the extra [{extra}]: pip install "qcftp-qiskit[{extra}]"'
        )
    with IMPORTING:
        import_module(module)
