"""The backend fake:NAME, by name or as an object."""

from dataclasses import replace
from functools import partial
from typing import Any

from qiskit.providers import BackendV2

from qcftp_qiskit.backends.compiler import device_compiler
from qcftp_qiskit.backends.fake.runners import gates_only_runner, scheduled_runner
from qcftp_qiskit.backends.local import PiecewiseBackend, Pool
from qcftp_qiskit.backends.object_kinds import is_runtime
from qcftp_qiskit.backends.protocol import Backend, BackendRequest, Traits
from qcftp_qiskit.errors import InputError


def fake_device(name: str) -> BackendV2:
    from qiskit_ibm_runtime import fake_provider
    from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

    classes: list[type[FakeBackendV2]] = [
        each
        for each in vars(fake_provider).values()
        if isinstance(each, type) and issubclass(each, FakeBackendV2)
    ]
    fakes = {each.backend_name.removeprefix("fake_"): each for each in classes}
    short = name.lower().removeprefix("fake_").removeprefix("ibm_")
    if short not in fakes:
        raise InputError(
            f"There is no fake device {name!r}. Use one of {', '.join(sorted(fakes))}."
        )
    return fakes[short]()


def from_object(given: Any, request: BackendRequest, pool: Pool) -> Backend | None:
    if not is_runtime(given, "FakeBackendV2") or given.options.get("noise_model") is not None:
        return None
    name = f"fake:{given.name.removeprefix('fake_')}"
    # No pulse undoes noise without memory, which is all that a calibration describes.
    request = replace(request, dynamical_decoupling=False)
    compiler = device_compiler(name, given, request=request, tiles=True)
    runner = (
        partial(scheduled_runner, compiler.chip)
        if compiler.lays_out
        else partial(gates_only_runner, given.target)
    )
    return PiecewiseBackend(Traits(name, noisy=True), compiler, runner, pool)
