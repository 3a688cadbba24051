"""What the readings must achieve at each temperature, whichever circuit takes them."""

import math
from dataclasses import dataclass, replace

from qcftp_qiskit.planning.readouts.channel_check import check_channel
from qcftp_qiskit.planning.readouts.covering_choice import choose_covering
from qcftp_qiskit.planning.readouts.error_models import ErrorModel, ResolvedModel, WeightedModel
from qcftp_qiskit.planning.readouts.readout import ReadoutTask
from qcftp_qiskit.spectrum.coverings import Covering


@dataclass(frozen=True, eq=False)
class Target:
    """``model`` gives the error of the samples, and ``weighted`` that of ln Z.

    A level may be ``level_error`` outside the covering, as its edges are computed numbers.
    """

    model: ErrorModel
    weighted: WeightedModel
    assumptions: tuple[str, ...]
    proven: bool
    level_error: float = 0.0
    withheld: str | None = None

    def rounding(self, drift: float, slip: float) -> float:
        """The cost of ``level_error``, and of an H′ that rounding moves ``slip`` further."""
        further = self.model.drift_terms(drift + slip + self.level_error)
        extra = sum(further.values()) - sum(self.model.drift_terms(drift).values())
        return self.weighted.beta * self.level_error + extra + self.model.rounding


def targets_of(task: ReadoutTask, *, covered: bool) -> tuple[list[Target], Covering | None]:
    """One for each temperature, and the covering that readings are rounded to if ``covered``."""
    spectrum = task.spectrum
    bounds, constant, covering, level_error = spectrum.bounds, spectrum.constant, None, 0.0
    within_bounds = (
        f"The spectrum lies in [{bounds.lower + constant:.9g}, {bounds.upper + constant:.9g}], "
        f"from {bounds.source}."
    )
    assumptions, proven = [within_bounds], bounds.proven
    if covered:
        # By default the covering spends a quarter of the tolerance, as tanh(βε/2) < βε/2.
        affordable = task.tolerance / (2 * max(task.betas)) if max(task.betas) else bounds.width
        covering, within_covering = choose_covering(
            spectrum, task.request, affordable, occupied_only=bool(task.unproved_channels)
        )
        level_error = spectrum.level_error
        if (levels := spectrum.levels) is not None:
            level_error += float(covering.outside(levels).max())
            proven = proven or bounds.lower <= levels.min() <= levels.max() <= bounds.upper
        assumptions = [within_covering] if proven else [within_bounds, within_covering]
        if levels is None and task.request.levels:
            proven = False
    weighted = [WeightedModel(beta, bounds, covering) for beta in task.betas]
    targets = [Target(model, model, tuple(assumptions), proven, level_error) for model in weighted]
    for position, stages in enumerate(task.unproved_channels):
        assert covering is not None
        check = check_channel(spectrum, stages, covering, task.betas[position])
        model, withheld = _trusted(check, covering, task.tolerance)
        targets[position] = replace(targets[position], model=model, withheld=withheld)
    return targets, covering


def _trusted(
    check: ResolvedModel | None, covering: Covering, tolerance: float
) -> tuple[ResolvedModel, str | None]:
    """The model to plan by, and the reason, if any, for claiming no bound."""
    if check is None:
        reason = "The channel is too large to check that it fixes the Gibbs state."
    elif math.isinf(check.kappa):
        reason = "The channel's label chain has no single limit."
    elif check.floor > tolerance / 2:
        reason = (
            "The samples are not thermal: the channel's stationary labels give a state "
            f"{check.floor:.3g} from the Gibbs state in trace distance."
        )
        return replace(check, floor=0.0), reason
    else:
        return check, None
    return ResolvedModel(covering, 1.0, len(covering.lower), 0.0), reason
