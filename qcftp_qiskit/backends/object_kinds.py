"""What a user's object is, found without importing the IBM client, which may not be installed."""

from typing import Any

from qiskit.providers import BackendV2

_SEARCH_DEPTH = 3


def object_name(given: Any) -> str:
    """The name of a backend that no name resolves to."""
    return f"<{type(given).__name__}>"


def find_device(given: Any) -> Any:
    """The backend that ``given`` is or holds, if any. An IBM device comes before all others."""
    found, level = [], [given]
    for _ in range(_SEARCH_DEPTH + 1):
        found += [each for each in level if isinstance(each, BackendV2)]
        level = [
            value
            for each in level
            if not isinstance(each, BackendV2 | type)
            for value in getattr(each, "__dict__", {}).values()
        ]
    return max(found, key=lambda each: is_runtime(each, "IBMBackend"), default=None)


def is_runtime(given: Any, name: str) -> bool:
    """Whether ``given`` is of the IBM client's class of that name."""
    return any(
        base.__name__ == name and base.__module__.startswith("qiskit_ibm_runtime.")
        for base in type(given).__mro__
    )


def is_runtime_sampler(given: Any) -> bool:
    return is_runtime(given, "Sampler") or is_runtime(given, "SamplerV2")


def unwrapped(given: Any) -> Any:
    """The simulator of an IBM sampler that would do no more than run it, or else ``given``."""
    if not is_runtime_sampler(given) or is_runtime(device := find_device(given), "IBMBackend"):
        return given
    options = given.options
    adds_something = (
        options.twirling.enable_gates
        or options.twirling.enable_measure
        or options.dynamical_decoupling.enable
        or getattr(options.simulator, "noise_model", None)
        or getattr(options.simulator, "layer_noise_model", None)
    )
    return given if adds_something else device
