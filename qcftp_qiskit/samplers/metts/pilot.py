"""The pilot: the order of the sites, the labels' basis and the bonds that need the fewest gates.

Its random numbers are its own, so what it picks cannot favour any of a run's labels.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.chains.staircase import Staircase
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.samplers.metts.design import Bonds, Design, Labels, mean_distance
from qcftp_qiskit.samplers.metts.line import candidate_lines
from qcftp_qiskit.samplers.metts.operators import (
    Builder,
    Operator,
    TooEntangledError,
    builder_for,
    is_dense,
)
from qcftp_qiskit.spectrum.sectors import dimension
from qcftp_qiskit.tensors.typical_states import TypicalStates

_WIDE_BOND, _DENSE_BOND = 16, 64
"""The largest by default. The second holds any state of 12 qubits."""
_SURVEYED_LABELS = 32
_HEADROOM = 0.92
"""The run's own rows go into the estimate too, and must not lift it over the tolerance."""
_QUICK_BOND, _QUICK_DIMENSION = 32, 1024
_ATTEMPTS = 6
_EFFORT_FOR_ADVICE, _TRIALS_FOR_ADVICE = 0.25, 12
_SHORT = 24
_QUICK_TRIAL = 1.5e11
"""Operations: a few seconds."""
_STREAM = np.random.SeedSequence(0, spawn_key=(1,))


@dataclass(frozen=True)
class Aim:
    """``strict`` is off where the best that ``max_bond`` allows will do."""

    tolerance: float
    max_bond: int | None = None
    strict: bool = True
    on_a_line: bool = False
    heat_capacity: bool = False


@dataclass(frozen=True, eq=False)
class _Survey:
    """A few labels of one basis, cut to the bonds ``widest``, and the `Cut.tails` that they had."""

    basis: str
    states: TypicalStates
    widest: Bonds
    tails: Floats

    def distance(self, bonds: Bonds) -> float:
        levels = [bond.bit_length() - 1 for bond in bonds]
        lost = self.tails[:, np.arange(len(bonds)), levels].sum(axis=1)
        return float(np.sqrt(lost.clip(0, 1)).mean())

    def cheapest(self, target: float) -> Bonds:
        """Gates grow as χ². Each bond weighs that against what it loses, at one common price."""
        losses, sizes = self.tails.mean(axis=0), 2 ** np.arange(self.tails.shape[2])
        costs = np.where(sizes <= np.array(self.widest)[:, None], sizes**2.0, np.inf)
        best, low, high = self.widest, 0.0, 40.0
        for _ in range(20):
            price = (low + high) / 2
            bonds = _smoothed(sizes[np.argmin(costs + 10**price * losses, axis=1)].tolist())
            if self.distance(bonds) <= target:
                best, high = bonds, price
            else:
                low = price
        return best


class _MissedError(Exception):
    """At its largest bonds a circuit is still ``distance`` from the state."""

    def __init__(self, beta: float, distance: float) -> None:
        self.beta, self.distance = beta, distance

    def hotter(self, tolerance: float) -> float:
        """A β to try next. While the state is hot, the distance falls at least as β²."""
        return self.beta * min(max((tolerance / self.distance) ** 0.4, 0.1), 0.7)


_Failure = TooEntangledError | _MissedError


def design_for(problem: Problem, aim: Aim) -> Design:
    """One staircase for all the temperatures. The coldest decides the order of the sites."""
    coldest = max(problem.betas)
    try:
        builder, draft = _best_line(problem, coldest, aim, _effort(aim))
        drafts = (
            draft if beta == coldest else builder.draft(beta, aim.tolerance)
            for beta in dict.fromkeys(problem.betas)
        )
        finished = (
            builder.finish(each, aim.tolerance, heat_capacity=aim.heat_capacity) for each in drafts
        )
        return _staircase(builder, list(finished), aim)
    except (TooEntangledError, _MissedError) as failure:
        raise _refusal(problem, aim, failure) from None


def narrowed(design: Design, aim: Aim) -> Design:
    """A staircase for the same operators, with another aim."""
    return _staircase(design.builder, [each.operator for each in design.labels], aim)


def _staircase(builder: Builder, operators: Sequence[Operator], aim: Aim) -> Design:
    """Where temperatures differ, each bond is the largest that any of them needs."""
    chosen = [_checked(builder, operator, aim) for operator in operators]
    bonds = tuple(map(max, zip(*(own for own, _ in chosen), strict=True)))
    labels = [
        each
        if own == bonds
        else replace(each, distance=mean_distance(builder.states(each.operator, each.basis), bonds))
        for own, each in chosen
    ]
    return Design(builder, bonds, aim.on_a_line, None, tuple(labels))


def _best_line(problem: Problem, beta: float, aim: Aim, effort: float) -> tuple[Builder, Operator]:
    lines = candidate_lines(problem)
    if is_dense(problem) and dimension(problem.num_qubits, problem.particles) > _QUICK_DIMENSION:
        lines = lines[:1]
    trials: list[tuple[tuple[int, float], Builder, Operator]] = []
    failures: list[Exception] = []
    for line in lines:
        builder = builder_for(line, effort / len(lines))
        try:
            draft = builder.draft(beta, aim.tolerance)
            if len(lines) == 1 and (draft.mpo is None or draft.mpo.bond <= _QUICK_BOND):
                return builder, draft
            # Before the costly second build, make sure that the circuits can follow.
            budget = _HEADROOM * aim.tolerance
            survey = _survey(builder, draft, aim, budget)
            trials.append((_rank(builder, survey, aim, budget), builder, draft))
        except (TooEntangledError, _MissedError) as failure:
            failures.append(failure)
    if not trials:
        raise failures[0]
    return min(trials, key=lambda trial: trial[0])[1:]


def _checked(builder: Builder, operator: Operator, aim: Aim) -> tuple[Bonds, Labels]:
    """The survey's choice, tried on fresh labels or on all of them, and widened if it fails."""
    size = len(builder.line.order)
    budget = aim.tolerance - operator.error - Design.synthesis_allowance(size)
    if budget <= 0.1 * aim.tolerance and aim.strict:
        raise InputError(
            f"The tolerance {aim.tolerance:g} cannot be met at β = {operator.beta:g}: rounding "
            f"alone allows {aim.tolerance - budget:.2g}. Loosen --tolerance, or lower --beta."
        )
    budget *= 1 if operator.mpo is None else _HEADROOM
    target = 0.95 * budget
    for attempt in range(_ATTEMPTS, -1, -1):
        survey = _survey(builder, operator, replace(aim, strict=False), target)
        bonds = survey.cheapest(target)
        found = mean_distance(survey.states, bonds)
        if found.bound <= budget or not attempt or bonds == _widest(size, _max_bond(builder, aim)):
            break
        target = min(target, survey.distance(bonds)) * 0.9 * budget / found.bound * (attempt > 1)
    if found.bound > budget and aim.strict:
        raise _MissedError(operator.beta, found.bound)
    return bonds, Labels(operator, survey.basis, found)


def _survey(builder: Builder, operator: Operator, aim: Aim, target: float) -> _Survey:
    """Of the best basis, at the smallest limit on the bonds at which any meets the ``target``."""
    size, limit = len(builder.line.order), 1
    states = {basis: builder.states(operator, basis) for basis in builder.line.bases}
    labels = {basis: each.draw(_STREAM, 0, _SURVEYED_LABELS) for basis, each in states.items()}
    most = max(_widest(size, _max_bond(builder, aim)))
    if operator.mpo is not None and operator.mpo.bond > _QUICK_BOND:
        # A cut then costs much the same at any bond, and one at the largest shows them all.
        limit = most
    while True:
        limit = min(2 * limit, most)
        widest, surveys = _widest(size, limit), []
        for basis, each in states.items():
            tails = np.concatenate([cut.tails for cut in each.cuts(labels[basis], widest)])
            surveys.append(_Survey(basis, each, widest, tails))
        if good := [each for each in surveys if each.distance(widest) <= target]:
            return min(good, key=lambda each: _rank(builder, each, aim, target))
        if limit == most:
            best = min(surveys, key=lambda each: each.distance(each.widest))
            if aim.strict:
                raise _MissedError(operator.beta, best.distance(widest))
            return best


def _rank(builder: Builder, survey: _Survey, aim: Aim, target: float) -> tuple[int, float]:
    bonds = survey.cheapest(target)
    gates = Staircase(bonds, builder.line.real, aim.on_a_line).two_qubit_gates
    return gates, survey.distance(bonds)


def _max_bond(builder: Builder, aim: Aim) -> int:
    wanted = aim.max_bond or (_DENSE_BOND if is_dense(builder.line.problem) else _WIDE_BOND)
    return 1 << wanted.bit_length() - 1


def _effort(aim: Aim) -> float:
    """Whoever allows larger circuits than the default will also wait longer for the operator."""
    return max(1.0, (aim.max_bond or 0) / _WIDE_BOND) ** 2


def _widest(size: int, limit: int) -> Bonds:
    return tuple(min(limit, 2 ** min(k, size - k, 30)) for k in range(size + 1))


def _smoothed(bonds: list[int]) -> Bonds:
    """Raised until no bond is over twice its neighbour: a site adds only one qubit."""
    for k in range(1, len(bonds)):
        bonds[k] = max(bonds[k], bonds[k - 1] // 2)
    for k in range(len(bonds) - 1, 0, -1):
        bonds[k - 1] = max(bonds[k - 1], bonds[k] // 2)
    return tuple(bonds)


def _refusal(problem: Problem, aim: Aim, failure: _Failure) -> InputError:
    fixes = []
    if isinstance(failure, _MissedError):
        most = aim.max_bond or (_DENSE_BOND if is_dense(problem) else _WIDE_BOND)
        cause = (
            f"circuits of bond {most} or less miss it by {failure.distance:.2g} in trace distance, "
            f"and the tolerance is {aim.tolerance:g}"
        )
        if failure.distance < 0.4:
            fixes.append(f"--tolerance {_two_digits(2.2 * failure.distance):g}")
        if most < _DENSE_BOND:
            fixes.append("a larger --max-bond")
    else:
        cause = "e^(−βH/2) outgrows a matrix product operator that can be built in good time"
    if (largest := _largest_beta(problem, aim, failure)) is not None:
        fixes.insert(0, f"--beta {largest:g}, the largest that was found to work")
    return InputError(
        f"At β = {failure.beta:g} the state is too entangled across a line for the metts method: "
        f"{cause}. Use {', or '.join(fixes) or 'fewer qubits, or a looser --tolerance'}."
    )


def _largest_beta(problem: Problem, aim: Aim, failure: _Failure) -> float | None:
    """Hotter until a trial works with room to spare, then colder again while trials are quick."""
    # On a short line few sites reach the largest bond, so a trial is quick even near the limit.
    effort = _EFFORT_FOR_ADVICE * (3 if problem.num_qubits <= _SHORT else 1)

    def trial(beta: float) -> Builder | _Failure:
        try:
            builder, draft = _best_line(problem, beta, aim, effort)
            _survey(builder, draft, aim, 0.55 * aim.tolerance)
        except (TooEntangledError, _MissedError) as error:
            return error
        return builder

    for _ in range(_TRIALS_FOR_ADVICE):
        beta = _two_digits(failure.hotter(aim.tolerance))
        if isinstance(found := trial(beta), Builder):
            break
        failure = found
    else:
        return None
    for _ in range(_TRIALS_FOR_ADVICE):
        colder = _two_digits(min(2 * beta, math.sqrt(beta * failure.beta)))
        if not isinstance(found := trial(colder), Builder):
            break
        beta = colder
        if found.operations > _QUICK_TRIAL or failure.beta < 1.5 * beta:
            break
    return beta


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")
