"""What the readings must achieve at each temperature, whichever circuit takes them.

That includes the covering, and a check with matrices of whether a channel keeps the Gibbs state.
The check decides only what the certificate may claim and how fine the readout must be.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qcftp_qiskit.backends.exact.blocks import block_memory
from qcftp_qiskit.backends.exact.operators import program_channel
from qcftp_qiskit.cftp.chains import kappa, spectral_gap, stationary
from qcftp_qiskit.circuits.program import Program, Stage
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.readouts.error_models import ErrorModel, ResolvedModel, WeightedModel
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest, ReadoutTask
from qcftp_qiskit.spectrum import coverings
from qcftp_qiskit.spectrum.bounds import MARGIN, MAX_DENSE_QUBITS
from qcftp_qiskit.spectrum.coverings import Covering
from qcftp_qiskit.spectrum.floating_point import eigenvalue_error
from qcftp_qiskit.spectrum.sectors import sector_matrix, sector_states
from qcftp_qiskit.spectrum.spectrum import Spectrum

_MAX_CHECKED_QUBITS = 8
_SMALLEST_ENTRY = 1e-13
"""The simulation of a channel leaves out entries of its operators below this."""
_MAX_LEAK = 1e-12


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
        model, withheld = _model_and_reason(check, covering, task.tolerance)
        targets[position] = replace(targets[position], model=model, withheld=withheld)
    return targets, covering


def _model_and_reason(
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


def choose_covering(
    known: Spectrum, request: ReadoutRequest, affordable: float, *, occupied_only: bool
) -> tuple[coverings.Covering, str]:
    """A covering, and the assumption that it brings. ``affordable`` is the default for ε."""
    operator, constant, bounds = known.operator, known.constant, known.bounds
    spectrum, term_sums = known.levels, known.term_sums
    kind = request.covering or ("grid" if request.epsilon else "spectrum")
    if request.levels:
        if request.covering:
            raise InputError("Both --level and --covering were given. Leave one of them out.")
        levels = np.unique(request.levels) - constant
        separate = np.diff(levels).min(initial=bounds.width) / 8
        covering = coverings.around_levels(levels, request.epsilon or min(affordable, separate))
    elif kind == "grid":
        covering = coverings.grid(bounds.lower, bounds.upper, request.epsilon or affordable)
    elif kind == "gershgorin":
        covering = coverings.gershgorin(operator, known.particles)
    elif spectrum is None or (kind == "terms" and term_sums is None):
        raise InputError(
            "The levels are not known: that takes at most 16 independent commuting terms, or for "
            f"the covering 'spectrum' at most {MAX_DENSE_QUBITS} qubits. Give --level and "
            "--epsilon in place of --covering, with --readout qpe. Or do without a covering: use "
            "--channel metropolis with --readout auto."
        )
    else:
        source = "the eigenvalues" if term_sums is None else "sums of the terms' eigenvalues"
        epsilon = request.epsilon or min(affordable, 1e-4 * bounds.width)
        covering = coverings.of_energies(spectrum, epsilon, source)

    claim = (
        f"The spectrum lies in a covering with ε = {covering.epsilon:.3g} from {covering.source}"
    )
    if spectrum is None:
        if bounds.tight:
            margin = 2 * MARGIN * known.norm
            ends = np.array([bounds.lower, bounds.upper])
            covering.check(ends[covering.outside(ends) > margin], constant=constant)
        return covering, claim + ("; only its ends were checked." if request.levels else ".")
    covering.check(spectrum, constant=constant)
    return covering.occupied(spectrum) if occupied_only else covering, claim + " (checked)."


def check_channel(
    spectrum: Spectrum, stages: tuple[Stage, ...], covering: Covering, beta: float
) -> ResolvedModel | None:
    """The label chain's κ and error under a perfect readout, or ``None`` if too large to check."""
    program = Program("channel", spectrum.num_qubits, stages)
    if spectrum.num_qubits > _MAX_CHECKED_QUBITS or block_memory(program) > 2**31:
        return None
    energies, inside = np.linalg.eigh(
        sector_matrix(spectrum.operator, spectrum.particles).toarray()
    )
    vectors = np.zeros((2**spectrum.num_qubits, len(energies)), dtype=complex)
    vectors[sector_states(spectrum.num_qubits, spectrum.particles)] = inside
    members = covering.nearest(energies) == np.arange(len(covering.lower))[:, None]
    sizes = members.sum(axis=1)
    channel = program_channel(program)
    images = (channel(vectors[:, row] @ vectors[:, row].conj().T) for row in members)
    populations = [((image @ vectors) * vectors.conj()).sum(axis=0).real for image in images]
    chain = (populations @ members.T).clip(0)
    leak = float(np.abs(1 - chain.sum(axis=1) / sizes).max())
    if spectrum.particles is not None and leak > _MAX_LEAK:
        raise InputError(
            f"The channel does not conserve the number of ones: it leaves the sector with "
            f"probability {leak:.3g}. Use --channel metropolis, or --particles all."
        )
    chain /= chain.sum(axis=1, keepdims=True)
    rarity = len(energies) / sizes.min()
    if spectral_gap(chain) < 1e-9:
        return ResolvedModel(covering, math.inf, rarity, math.inf)
    gibbs = np.exp(-beta * (energies - energies[0]))
    distance = np.abs((stationary(chain) / sizes) @ members - gibbs / gibbs.sum()).sum() / 2
    slip = eigenvalue_error(len(vectors), program.num_gates, 1.0) + len(vectors) * _SMALLEST_ENTRY
    return ResolvedModel(covering, kappa(chain), rarity, float(distance), slip + leak)
