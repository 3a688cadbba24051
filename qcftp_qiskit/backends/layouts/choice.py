"""The form, the routing and the qubits of a program that the calibration says will fail least."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.backends.layouts.chip import Chip
from qcftp_qiskit.backends.layouts.forms import LayoutOptions, forms_of
from qcftp_qiskit.backends.layouts.layout import Layout
from qcftp_qiskit.backends.layouts.placement import (
    MAX_AUTOMATIC_COPIES,
    Placements,
    find_placements,
    tile,
    tolerable_loss,
)
from qcftp_qiskit.backends.layouts.routing import route, with_quick_measurements
from qcftp_qiskit.backends.layouts.schedule import LossTable, decoupling, schedule
from qcftp_qiskit.circuits.lowering import lower
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import InputError

_SHORT_T2 = 50e-6
_CLOSE_LOSS = 1.2
"""Forecasts within this ratio of each other are too close for a calibration to tell apart."""


@dataclass(frozen=True, eq=False)
class _Candidate:
    layout: Layout
    table: LossTable
    placements: Placements
    losses: Floats


def choose_layout(program: Program, chip: Chip, options: LayoutOptions, device: str) -> Layout:
    forms = forms_of(program, options)
    candidates = [
        candidate
        for logical in forms
        if logical.num_qubits <= chip.usable.sum()
        for candidate in _candidates(program, logical, chip, options)
    ]
    if not candidates:
        raise _too_wide(program, min(each.num_qubits for each in forms), chip, device)
    candidates.sort(key=lambda each: each.losses[0])
    best = candidates[0].losses[0]
    most = options.copies or MAX_AUTOMATIC_COPIES
    limit = math.inf if options.copies else tolerable_loss(best)
    tilings: list[tuple[_Candidate, Placements]] = []
    for each in candidates:
        enough = any(len(positions) == most for _, positions in tilings)
        if enough or (not options.copies and each.losses[0] > _CLOSE_LOSS * best):
            break
        tilings.append((each, tile(each.table, chip, (each.placements, each.losses), most, limit)))
    chosen, positions = max(tilings, key=lambda pair: len(pair[1]))
    if len(positions) < (options.copies or 1):
        raise InputError(
            f"{device} has room for {len(positions)} spaced copies of the {program.name} circuit, "
            f"not {options.copies}. Use --copies auto."
        )
    layout = replace(
        chosen.layout,
        placements=tuple(map(tuple, positions.tolist())),
        num_physical_qubits=chip.size,
    )
    if options.decouple is not None:
        return replace(layout, decouple=options.decouple)
    timing = schedule(layout.circuit, chip)
    saved, added = np.sum([decoupling(timing, chip, each) for each in layout.placements], axis=0)
    return replace(layout, decouple=bool(saved > added))


def _candidates(
    program: Program, logical: QuantumCircuit, chip: Chip, options: LayoutOptions
) -> Iterator[_Candidate]:
    # In a harvest, a channel is the user's circuit.
    has_then = [stage.role for stage in program.stages[-2:]] == ["channel", "measurement"]
    routings = route(
        lower(logical),
        chip,
        exact=options.exact,
        maybe_routed=has_then,
        real_angles=program.real_angles,
    )
    for routed, own_placements in routings:
        quick = with_quick_measurements(routed, chip) if options.quick_measurements else None
        for circuit in (routed,) if quick is None else (routed, quick):
            if candidate := _place(Layout.of(logical, circuit), np.array([own_placements]), chip):
                yield candidate


def _place(layout: Layout, own_placements: Placements, chip: Chip) -> _Candidate | None:
    timing = schedule(layout.circuit, chip)
    table = LossTable.of(timing, chip)
    positions, losses = find_placements(table, chip.usable)
    if (own := table.loss(own_placements))[0] < min(losses, default=math.inf):
        positions, losses = (
            np.concatenate([own_placements, positions]),
            np.concatenate([own, losses]),
        )
    if not len(positions):
        return None
    # A short T₂ comes of a defect that drifts, so it is worse than its figure: keep waits off it.
    short = chip.t2 < min(_SHORT_T2, np.median(chip.t2) / 2)
    barred = np.where(np.outer(timing.idle_seconds > 0, short), np.inf, 0)
    strict = LossTable(table.qubits + barred, table.pairs)
    allowed = np.isfinite(strict.loss(positions))
    if allowed.any() and losses[allowed][0] <= _CLOSE_LOSS * losses[0]:
        return _Candidate(layout, strict, positions[allowed], losses[allowed])
    return _Candidate(layout, table, positions, losses)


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
