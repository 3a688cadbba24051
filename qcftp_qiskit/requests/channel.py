"""From the user's channel options to a `Channel`."""

from collections.abc import Sequence
from pathlib import Path

from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.loading import load_observable
from qcftp_qiskit.options import OPTIONS, flag_of
from qcftp_qiskit.planning.channels.own import OwnChannel
from qcftp_qiskit.planning.channels.protocol import (
    SWAPS,
    UNIFORM_MOVES,
    Channel,
    ChannelOptions,
    Driver,
)
from qcftp_qiskit.planning.channels.registry import CHANNELS
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.requests.circuit_files import load_operation
from qcftp_qiskit.requests.keywords import Keywords
from qcftp_qiskit.text import quoted


def read_channel(keywords: Keywords, problem: Problem) -> Channel:
    given = keywords["channel"]
    is_own = not isinstance(given, str) or bool(Path(given).suffix)
    size, order = problem.num_qubits, keywords["qubit_order"]
    options = ChannelOptions(
        dilation=keywords["dilation"],
        acceptance=keywords["acceptance"],
        moves=_drivers(keywords["moves"], size, order, words=(UNIFORM_MOVES, SWAPS)),
        couplings=_drivers(keywords["couplings"], size, order, words=(SWAPS,)),
        bath=keywords["bath"],
        steps=keywords["steps"],
        duration=keywords["duration"],
        own=load_operation(given) if is_own else None,
    )
    kind = OwnChannel if is_own else _named(given, options)
    for other in CHANNELS.values():
        for name in other.takes:
            if name not in kind.takes and keywords[name] != OPTIONS[name].default:
                raise InputError(
                    f"{flag_of(name)} has no effect on the channel '{kind.name}'. Leave it out, "
                    f"or use --channel {other.name}."
                )
    return kind(problem, options)


def _named(name: str, options: ChannelOptions) -> type[Channel]:
    """``davies`` is the jump step, which suits any Hamiltonian, unless an option needs another."""
    if name == "davies":
        sums = any(isinstance(each, SparsePauliOp) and len(each) > 1 for each in options.couplings)
        dense = options.duration is not None or sums
        name += "-dense" if dense else "-local" if options.steps else "-jump"
    if name not in CHANNELS:
        raise InputError(
            f"Unknown channel {quoted(name)}. Use {', '.join(CHANNELS)}, davies, or a .qasm, .qpy "
            "or .npy file."
        )
    return CHANNELS[name]


def _drivers(
    entries: Sequence[object], size: int, order: str | None, words: Sequence[str]
) -> tuple[Driver, ...]:
    drivers: list[Driver] = []
    for entry in entries:
        if isinstance(entry, str) and entry in words:
            drivers.append(entry)
        elif isinstance(entry, str) and entry.strip().upper() in ("X", "Y", "Z"):
            drivers.append(entry.strip().upper())
        else:
            drivers.append(load_observable(entry, size, qubit_order=order))
    return tuple(drivers)
