"""From a user's source and keywords to the typed values that the rest of the package takes."""

import re
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qcftp_qiskit.backends.protocol import BackendRequest
from qcftp_qiskit.errors import InputError, warn_of
from qcftp_qiskit.hamiltonians.assembly import LoadedHamiltonian
from qcftp_qiskit.hamiltonians.loading import read_hamiltonian
from qcftp_qiskit.options import Group, names_in
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.processes import require_safe_fork
from qcftp_qiskit.requests.channel import read_channel
from qcftp_qiskit.requests.keywords import SEED_BITS, Keywords, read_keywords
from qcftp_qiskit.requests.measurement import read_measurement, read_observables
from qcftp_qiskit.requests.temperatures import low_temperature, read_temperatures, read_unit
from qcftp_qiskit.text import count_or_word, counted, quoted

_RANGE = re.compile(r"([0-9]{1,5})(?:-([0-9]{1,5}))?")


@dataclass(frozen=True, eq=False)
class Job:
    """What to sample, and where and within which budget to run it."""

    request: Request
    backend: BackendRequest
    seed: int
    """The user's, or else a random one."""
    max_shots: int | None
    run_dir: Path | None
    options: Mapping[str, Any]
    """As they were given, with β and the sector worked out. Only a stored run keeps them."""

    @classmethod
    def of(cls, source: object, given: Mapping[str, Any]) -> "Job":
        require_safe_fork()
        keywords = read_keywords(source, given)
        loaded = _read(source, keywords)
        problem, notes = _problem(loaded, keywords)
        warn_of(notes)
        observables, assumed = read_observables(
            keywords["observable"], problem.num_qubits, keywords["qubit_order"]
        )
        warn_of(assumed)
        request = Request(
            problem=problem,
            measurement=read_measurement(keywords, problem, observables, loaded.zero_terms),
            channel=read_channel(keywords, problem),
            readout=ReadoutRequest(
                **{
                    "kind" if name == "readout" else name: keywords[name]
                    for name in names_in(Group.READOUT)
                }
            ),
            method=_method(keywords),
            samples=keywords["samples"],
            plain=keywords["plain"],
            amplify=keywords["amplify"],
            max_bond=keywords["max_bond"],
            layers=keywords["layers"],
            tolerance_given="tolerance" in keywords.gave,
            tuned=tuple(
                name for name in names_in(Group.CHANNEL, Group.READOUT) if name in keywords.gave
            ),
            notes=(*notes, *assumed),
        )
        backend = read_backend(keywords)
        settled = {"beta": problem.betas, "particles": problem.particles}
        return cls(
            request,
            backend,
            secrets.randbits(SEED_BITS) if keywords["seed"] is None else keywords["seed"],
            keywords["max_shots"],
            keywords["run_dir"],
            {**keywords.values, **settled},
        )


def read_source(source: object, keywords: Mapping[str, Any]) -> LoadedHamiltonian:
    """The Hamiltonian alone. A configuration's other keys are checked too, though it may lack β."""
    return _read(source, read_keywords(source, keywords))


def _read(source: object, keywords: Keywords) -> LoadedHamiltonian:
    return read_hamiltonian(source, **{name: keywords[name] for name in names_in(Group.READING)})


def _problem(loaded: LoadedHamiltonian, keywords: Keywords) -> tuple[Problem, tuple[str, ...]]:
    """The problem, and all that was assumed on the way to it."""
    given = keywords["energy_unit"]
    unit = loaded.energy_unit if given is None else read_unit(given)
    if loaded.energy_unit not in (None, unit):
        raise InputError(
            f"The file's energies are in {loaded.energy_unit}, not {unit}. Leave out --energy-unit."
        )
    particles = _particles(loaded, keywords["particles"])
    cold_enough = partial(low_temperature, loaded.hamiltonian, particles, keywords["tolerance"])
    betas, units = read_temperatures(keywords["beta"], keywords["temperature"], unit, cold_enough)
    notes = list(loaded.notes)
    if unit and units.temperature == "energy" and not unit.endswith("K"):
        notes.append(f"The temperature is taken to be in {unit}. For kelvin, write it as in 300K.")
    if unit and units.temperature == "K" and unit.endswith("Hz"):
        notes.append(f"A frequency f in {unit} is the energy hf. Divide angular ones by 2π first.")
    if loaded.index_base and any(keywords[name] for name in ("observable", "moves", "couplings")):
        notes.append(
            "Only the Hamiltonian's sites count from 1. Observables, moves and results name "
            "qubits, which count from 0: site 1 is Z0."
        )
    if particles is not None and keywords["particles"] is None:
        notes.append(
            f"Only states with the file's {particles} electrons are sampled. For every number of "
            "them, give --particles all."
        )
    problem = Problem(loaded.hamiltonian, betas, keywords["tolerance"], particles, units)
    return problem, tuple(notes)


def _method(keywords: Keywords) -> str:
    if keywords["layers"] is None:
        return str(keywords["method"])
    if keywords["method"] not in ("auto", "metts"):
        raise InputError(
            f"The method {quoted(keywords['method'])} has no layers. Leave out --layers, or use "
            "--method metts."
        )
    return "metts"


def _particles(loaded: LoadedHamiltonian, given: object) -> int | None:
    if given is None:
        return loaded.particles
    count, size = (
        count_or_word(given, "all", least=0, flag="--particles"),
        loaded.hamiltonian.num_qubits,
    )
    if count != "all" and count > size:
        raise InputError(
            f"{count} particles do not fit on {counted(size, 'qubit')}. Lower --particles."
        )
    return None if count == "all" else int(count)


def read_backend(keywords: Keywords) -> BackendRequest:
    values = {name: keywords[name] for name in names_in(Group.DEVICE, Group.CLUSTER)}
    del values["mitigate"]
    values["copies"] = count_or_word(keywords["copies"], "auto", least=1, flag="--copies")
    values["qubits"] = _qubits(keywords["qubits"]) or None
    return BackendRequest(**values)


def _qubits(entries: Sequence[object]) -> tuple[int, ...]:
    qubits: set[int] = set()
    for entry in entries:
        for word in str(entry).replace(",", " ").split() or [""]:
            match = _RANGE.fullmatch(word)
            if match is None or int(match[2] or match[1]) < int(match[1]):
                raise InputError(
                    f"--qubits takes numbers and rising ranges, as in 0-19,40, received "
                    f"{quoted(entry)}."
                )
            qubits.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return tuple(sorted(qubits))
