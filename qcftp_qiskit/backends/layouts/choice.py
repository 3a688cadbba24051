"""The form, the routing and the qubits of a program that the calibration says will fail least."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.backends.layouts.chip import Chip
from qcftp_qiskit.backends.layouts.layout import Layout
from qcftp_qiskit.backends.layouts.placement import Placements, find_placements
from qcftp_qiskit.backends.layouts.routing import route, with_quick_measurements
from qcftp_qiskit.backends.layouts.schedule import Demands, decoupling, schedule
from qcftp_qiskit.backends.layouts.tiling import MAX_AUTOMATIC_COPIES, tile, tolerable_loss
from qcftp_qiskit.circuits.assembly import Mixing, assemble, can_flip
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.program import Part, Program, Stage
from qcftp_qiskit.errors import InputError

_MAX_SETTINGS = 512
"""Each pattern of X gates, with each move, needs rows of its own, which a device must load."""
_SHORT_T2 = 50e-6
_CLOSE_LOSS = 1.2
"""Forecasts within this ratio of each other are too close for a calibration to tell apart."""


@dataclass(frozen=True)
class Freedom:
    """What the backend and the user allow."""

    resets: bool
    flips: bool
    """Random X gates, which someone must draw for each shot."""
    quick_measurements: bool
    exact: bool
    copies: int | None
    """``None`` for as many good ones as fit."""
    decouple: bool | None


@dataclass(frozen=True, eq=False)
class _Candidate:
    layout: Layout
    demands: Demands
    placements: Placements
    losses: Floats


def choose_layout(program: Program, chip: Chip, freedom: Freedom, device: str) -> Layout:
    forms = _forms(program, freedom)
    candidates = [
        candidate
        for logical in forms
        if logical.num_qubits <= chip.usable.sum()
        for candidate in _candidates(program, logical, chip, freedom)
    ]
    if not candidates:
        raise _too_wide(program, min(each.num_qubits for each in forms), chip, device)
    candidates.sort(key=lambda each: each.losses[0])
    best = candidates[0].losses[0]
    most = freedom.copies or MAX_AUTOMATIC_COPIES
    limit = math.inf if freedom.copies else tolerable_loss(best)
    tilings: list[tuple[_Candidate, Placements]] = []
    for each in candidates:
        enough = any(len(positions) == most for _, positions in tilings)
        if enough or (not freedom.copies and each.losses[0] > _CLOSE_LOSS * best):
            break
        tilings.append(
            (each, tile(each.demands, chip, (each.placements, each.losses), most, limit))
        )
    chosen, positions = max(tilings, key=lambda pair: len(pair[1]))
    if len(positions) < (freedom.copies or 1):
        raise InputError(
            f"{device} has room for {len(positions)} spaced copies of the {program.name} circuit, "
            f"not {freedom.copies}. Use --copies auto."
        )
    layout = replace(
        chosen.layout,
        placements=tuple(map(tuple, positions.tolist())),
        num_physical_qubits=chip.size,
    )
    if freedom.decouple is not None:
        return replace(layout, decouple=freedom.decouple)
    timing = schedule(layout.circuit, chip)
    saved, added = np.sum([decoupling(timing, chip, each) for each in layout.placements], axis=0)
    return replace(layout, decouple=bool(saved > added))


def _forms(program: Program, freedom: Freedom) -> list[QuantumCircuit]:
    """The ways of writing the program out that could be best, each once."""
    few = 2**program.num_qubits * max(1, len(program.moves)) <= _MAX_SETTINGS
    mixings: list[Mixing] = ["measure", "bell"] if freedom.resets else ["bell"]
    if freedom.flips and can_flip(program) and (few or not freedom.resets):
        # An X gate errs less than a measurement or a coupler does, and leaves the rest the same.
        mixings = ["flips"]
    if not freedom.exact:
        program = _without_unseen_parts(program)
    forms: dict[tuple[int, int], QuantumCircuit] = {}
    for mixing in mixings:
        for reuse in (False, True) if freedom.resets else (False,):
            circuit = assemble(program, reuse=reuse, mixing=mixing)
            forms.setdefault((circuit.num_qubits, circuit.num_clbits), circuit)
    return list(forms.values())


def _without_unseen_parts(program: Program) -> Program:
    """The same outcomes, without the gates on the system alone that no outcome depends on.

    No unitary changes the maximally mixed state, and nothing reads the system after a last stage
    that measures only ancillas. A dense readout thus loses a change of basis at either end.
    """
    stages = list(program.stages)
    if can_flip(program):
        stages[0] = replace(stages[0], parts=_from_first_coupling(stages[0], stages[0].parts))
    last = stages[-1]
    if last.measured and min(last.measured) >= len(last.system):
        stages[-1] = replace(last, parts=_from_first_coupling(last, last.parts[::-1])[::-1])
    return replace(program, stages=tuple(stages))


def _from_first_coupling(stage: Stage, parts: Sequence[Part]) -> list[Part]:
    """Without those on the system alone that come before any joins it to an ancilla."""
    kept, coupled = [], False
    for part in parts:
        lowest, highest, size = min(part.qubits), max(part.qubits), len(stage.system)
        coupled |= lowest < size <= highest
        if coupled or highest >= size or part.circuit.parameters:
            kept.append(part)
    return kept


def _candidates(
    program: Program, logical: QuantumCircuit, chip: Chip, freedom: Freedom
) -> Iterator[_Candidate]:
    for routed, own_placements in route(lower(logical), chip, exact=freedom.exact):
        quick = with_quick_measurements(routed, chip) if freedom.quick_measurements else None
        for circuit in (routed,) if quick is None else (routed, quick):
            if candidate := _place(Layout.of(logical, circuit), np.array([own_placements]), chip):
                yield candidate


def _place(layout: Layout, own_placements: Placements, chip: Chip) -> _Candidate | None:
    timing = schedule(layout.circuit, chip)
    demands = Demands.of(timing, chip)
    positions, losses = find_placements(demands, chip.usable)
    if (own := demands.loss(own_placements))[0] < min(losses, default=math.inf):
        positions, losses = (
            np.concatenate([own_placements, positions]),
            np.concatenate([own, losses]),
        )
    if not len(positions):
        return None
    # A short T₂ comes of a defect that drifts, so it is worse than its figure: keep waits off it.
    short = chip.t2 < min(_SHORT_T2, np.median(chip.t2) / 2)
    barred = np.where(np.outer(timing.idle_seconds > 0, short), np.inf, 0)
    strict = Demands(demands.qubits + barred, demands.pairs)
    allowed = np.isfinite(strict.loss(positions))
    if allowed.any() and losses[allowed][0] <= _CLOSE_LOSS * losses[0]:
        return _Candidate(layout, strict, positions[allowed], losses[allowed])
    return _Candidate(layout, demands, positions, losses)


def _too_wide(program: Program, width: int, chip: Chip, device: str) -> InputError:
    needs = f"The {program.name} circuit needs {width} qubits"
    joined = len(chip.largest_piece)
    if len(Chip(chip.target).largest_piece) >= width > joined:
        return InputError(
            f"{needs}, and the largest group of --qubits that working couplers join on {device} "
            f"has {joined}. Name more neighbouring qubits, or leave out --qubits."
        )
    has = f"{chip.size}" if width > chip.size else f"{joined} that work and are joined"
    return InputError(
        f"{needs}, and {device} has {has}. Take fewer spins, or a larger device as --backend."
    )
