"""Phase estimation for any Hamiltonian, with the fewest gates that meet the tolerance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from qcftp_qiskit.circuits.readouts import Window, phase_estimation, register_error
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.outcome_energies import EnergyTable
from qcftp_qiskit.planning.readouts.error_models import outcome_energies
from qcftp_qiskit.planning.readouts.readout import Guarantee, Readout, ReadoutTask, weights_error
from qcftp_qiskit.planning.readouts.targets import Target, targets_of
from qcftp_qiskit.planning.readouts.trotter import choose_evolution, require_evolution
from qcftp_qiskit.planning.readouts.windows import window_over_covering, window_over_range
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF
from qcftp_qiskit.text import counted

MAX_PHASE_QUBITS = 12
COLD = 100
"""Beyond this β times the spectrum's width, telling the levels apart may take fewer gates."""
_MAX_OVERHEAD = 4
"""A window that takes more than this many times a perfect readout's shots gives way to a larger
one. That holds on a device too, where the same factor amplifies the weight of a faulty shot."""
_READOUT_SHARE = 0.75
"""Of the tolerance. The evolution gets the rest: its error falls far faster with depth."""
_LEAST_WIDTH = 0.01
"""Of the coefficients' sum. A sector may be flat, and reading it no finer saves depth."""
_LEAST_TOLERANCE = 2e-11
"""The proof of a response curve has about a tenth of this as its own rounding error."""
_OUT_OF_REACH = 500
"""Beyond this β times the spectrum's width, a window over the whole range wastes most shots."""


@dataclass(frozen=True)
class _Budget:
    """What window and evolution may add to the floor of ``targets``, which go from hot to cold."""

    targets: Sequence[Target]
    size: float

    def spent(self, window: Window, drift: float = 0.0) -> float:
        # A sweep's extreme temperatures guide the search. The proof covers them all.
        models = {self.targets[place].model for place in (0, len(self.targets) // 2, -1)}
        return max(
            model.readout_term(window, drift, proof=False)
            + (sum(model.drift_terms(drift).values()) - model.floor if drift else 0)
            for model in models
        )

    def allowed_drift(self, window: Window, most: float) -> float:
        # The drift also moves the spectrum under the window, which 3% of the budget pays for.
        spent = self.spent(window)
        spare = max(self.size - spent, 0.1 * self.size) - 0.03 * self.size
        allowed = min(most, *(target.model.allowed_drift(spare) for target in self.targets))
        # A window that ends close to the spectrum needs more than that.
        while spent < 0.9 * self.size and self.spent(window, allowed) > 0.99 * self.size:
            allowed *= 0.8
        return allowed


class WindowedReadout(Readout):
    """The phase register starts in a Kaiser window, and the spectrum need not be resolved.

    Where the request fixes too few phase qubits, the readout is the best that they allow.
    """

    tapered: ClassVar[bool] = True
    resolves_levels: ClassVar[bool] = False
    max_phase_qubits: ClassVar[int] = 10
    has_fallback: ClassVar[bool] = False
    """Whether a window over the whole range is tried if this readout fails."""

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self | None:
        covered = cls.resolves_levels or task.needs_covering
        readout = cls.search(task, MAX_PHASE_QUBITS if covered else cls.max_phase_qubits)
        if readout is None:
            raise _unresolved(task) if covered else _too_cold(task)
        return readout

    @classmethod
    def search(cls, task: ReadoutTask, most_qubits: int) -> Self | None:
        """The smallest register that meets the tolerance without wasting shots, if any does."""
        require_evolution(task.spectrum, dense=task.request.evolution == "dense")
        targets, covering = targets_of(task, covered=cls.resolves_levels or task.needs_covering)
        floor = max(target.model.floor for target in targets)
        rounding = max(target.rounding(0.0, 0.0) for target in targets)
        # Where a floor puts the tolerance out of reach whatever the readout, the caller says so.
        goal = task.tolerance + (floor if floor >= task.tolerance else 0)
        ordered = sorted(targets, key=lambda target: target.weighted.beta)
        require_room = task.request.require_room or (lambda qubits, advice: None)
        if fixed := task.request.phase_qubits:
            require_room(fixed, "lower --phase-qubits")
            budget = _Budget(ordered, max(goal - floor - rounding, 0) or task.tolerance)
            return cls._built(task, targets, budget, cls._window(task, budget, fixed))

        log_rarity = max(target.weighted.log_rarity for target in targets)
        least = _LEAST_TOLERANCE + 100 * ROUNDOFF * math.exp(min(log_rarity / 2, 100))
        if (covering is None and least > goal) or floor + rounding + _LEAST_TOLERANCE > goal:
            raise _beyond_floating_point(task, max(least, rounding) if not covering else rounding)
        # With outcomes over 8/β apart, neighbours' weights differ by more than any window hides.
        fewest = math.ceil(math.log2(max(2, max(task.betas) * task.spectrum.bounds.width / 8)))
        phase_qubits = 1 if covering else fewest
        while phase_qubits <= most_qubits:
            budget = _Budget(ordered, goal - floor - rounding)
            window = cls._window(task, budget, phase_qubits)
            wasteful = ordered[-1].model.log_overhead(window) > math.log(_MAX_OVERHEAD)
            if budget.spent(window) <= 0.9 * budget.size and (
                not wasteful or phase_qubits == most_qubits
            ):
                # Choosing the evolution is the slow part, and the register can only grow.
                require_room(
                    min(phase_qubits, fewest) if cls.has_fallback else phase_qubits,
                    "" if covering and not cls.has_fallback else "lower --beta",
                )
                readout = cls._built(task, targets, budget, window)
                guarantees = readout.guarantees
                if max(sum(each.terms.values()) + each.rounding for each in guarantees) <= goal:
                    return readout
                found = max(each.rounding for each in guarantees)
                if found > rounding + 0.01 * budget.size:
                    # The gates' share of the rounding is known only now: try again with less.
                    rounding = 1.2 * found
                    if floor + rounding >= goal:
                        raise _beyond_floating_point(task, found)
                    continue
            phase_qubits += 1
        return None

    @classmethod
    def _window(cls, task: ReadoutTask, budget: _Budget, phase_qubits: int) -> Window:
        coldest, least_width = budget.targets[-1].weighted, _LEAST_WIDTH * task.spectrum.norm
        if covering := coldest.covering:
            return window_over_covering(
                phase_qubits,
                covering,
                budget.spent,
                textbook=not cls.tapered,
                least_width=least_width,
            )
        return window_over_range(
            phase_qubits,
            coldest,
            budget.spent,
            target=_READOUT_SHARE * budget.size,
            textbook=not cls.tapered,
            least_width=least_width,
        )

    @classmethod
    def _built(
        cls, task: ReadoutTask, targets: Sequence[Target], budget: _Budget, window: Window
    ) -> Self:
        spectrum, covering = task.spectrum, targets[0].weighted.covering
        allowed = budget.allowed_drift(window, max(spectrum.bounds.width, window.spacing))
        chosen = choose_evolution(
            spectrum,
            window.time,
            allowed,
            dense=task.request.evolution == "dense",
            noisy=task.noisy,
        )
        stage = phase_estimation(spectrum.num_qubits, window, chosen.evolution)
        energies = EnergyTable(outcome_energies(window, covering))
        rounding_errors = chosen.evolution.rounding_errors(window.time, window.phase_qubits)
        # The outcomes' energies and the ends of the intervals are rounded too.
        slip = (
            chosen.drift_error
            + rounding_errors.energy
            + 8 * ROUNDOFF * (window.period + spectrum.norm)
        )
        amplitude = rounding_errors.amplitude + register_error(stage, window)
        kind = f"a Kaiser window (α = {window.shape:.2f})" if window.shape else "no window"
        return cls(
            stage,
            energies,
            f"phase estimation on {counted(window.phase_qubits, 'qubit')}, {kind}, "
            f"{chosen.evolution.description}",
            tuple(
                _guarantee(target, window, energies, chosen.drift, slip, amplitude)
                for target in targets
            ),
            window,
            covering=covering,
            drift=chosen.drift + slip + targets[0].level_error,
            notes=(spectrum.looseness,) if spectrum.looseness else (),
        )


class TextbookReadout(WindowedReadout):
    """The phase register starts in a uniform superposition, whose heavy tails cost qubits."""

    tapered = False
    max_phase_qubits = MAX_PHASE_QUBITS


def _guarantee(
    target: Target,
    window: Window,
    energies: EnergyTable,
    drift: float,
    slip: float,
    amplitude: float,
) -> Guarantee:
    """Rounding moves H′ by a further ``slip``, and the readout's state by ``amplitude``."""
    model, weighted, reach = target.model, target.weighted, drift + slip + target.level_error
    curve = weighted.curve(window, reach, proof=True)
    rounding = target.rounding(drift, slip) + model.gate_term(window, reach, amplitude)
    blur = weighted.covering.epsilon if weighted.covering else reach
    return Guarantee(
        rounding + weights_error(weighted.beta, energies),
        {"readout": model.readout_term(window, reach, proof=True)} | model.drift_terms(drift),
        target.assumptions,
        target.withheld,
        math.log(curve.scale),
        weighted.beta * blur + curve.log_partition_error,
        target.proven,
    )


def _refusal(task: ReadoutTask, reason: str) -> InputError:
    return InputError(f"The tolerance {task.tolerance:g} cannot be met: {reason}")


def _beyond_floating_point(task: ReadoutTask, rounding: float) -> InputError:
    cause = f"floating-point error alone may reach {min(max(rounding, _LEAST_TOLERANCE), 1):.2g}. "
    if rounding < 10 * _LEAST_TOLERANCE:
        return _refusal(task, cause + "Loosen --tolerance.")
    if looseness := task.spectrum.looseness:
        return _refusal(task, "the bounds are too far from the levels. " + looseness)
    return _refusal(
        task,
        cause
        + "It grows with β and with the system's size. Lower --beta"
        + (", or loosen --tolerance." if rounding < 0.5 else "."),
    )


def _unresolved(task: ReadoutTask) -> InputError:
    other = (
        "--channel metropolis with --readout auto" if task.unproved_channels else "--readout qpe"
    )
    other += ", and no --covering, --level or --epsilon" * task.needs_covering
    reason = f"telling the levels apart takes over {MAX_PHASE_QUBITS} phase qubits. "
    if max(task.betas) * task.spectrum.bounds.width > 10 * COLD:
        return _refusal(task, reason + f"Lower --beta, and use {other}.")
    return _refusal(task, reason + f"To do without that, use {other}.")


def _too_cold(task: ReadoutTask) -> InputError:
    spectrum = task.spectrum
    reason = (
        f"β times the spectrum's width is {max(task.betas) * spectrum.bounds.width:.4g} on "
        f"{spectrum.num_qubits} qubits, which takes too many phase qubits"
    )
    if spectrum.looseness:
        return _refusal(task, f"{reason}. {spectrum.looseness}")
    if task.request.kind != "textbook" and max(task.betas) * spectrum.bounds.width < 3 * COLD:
        # Registers of this size exist, so it is their tails that cannot be proved small enough.
        return _refusal(task, "floating-point error comes too close to it. Lower --beta.")
    if task.request.kind == "textbook":
        return _refusal(task, f"{reason} without a window. Use --readout auto.")
    if spectrum.small and task.request.kind == "qpe":
        return _refusal(
            task, f"{reason}. Lower --beta, or if the levels are well apart use --readout levels."
        )
    if spectrum.small:
        reason += ", and the lowest levels are too close to tell apart"
    return _refusal(task, f"{reason}. Lower --beta.")


class LevelReadout(WindowedReadout):
    """The levels come from diagonalising H, unless they are given.

    Its depth is set by the gaps between the levels that carry weight, and not by β.
    """

    resolves_levels = True


class ColdLevelReadout(LevelReadout):
    """The same, where the system is small and so cold that this is the shallower circuit."""

    has_fallback = True

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self | None:
        if not task.spectrum.small or task.needs_covering or task.request.phase_qubits:
            return None
        coldness = max(task.betas) * task.spectrum.bounds.width
        if coldness <= COLD:
            return None
        # A window over the whole range has more outcomes than β times the width.
        most = MAX_PHASE_QUBITS if coldness > _OUT_OF_REACH else int(math.log2(coldness))
        readout = cls.search(task, most)
        if readout is None:
            return None
        note = (
            "At this temperature a windowed readout would be too deep, so H was diagonalised to "
            "build one that tells its levels apart. The samples still come from the circuits."
        )
        return replace(
            readout,
            description=f"{readout.description}, rounded to the levels of the diagonalised H",
            notes=(note, *readout.notes),
        )
