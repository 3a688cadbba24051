"""The covering that the options ask for, checked against the spectrum where that is known."""

import numpy as np

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest
from qcftp_qiskit.spectrum import coverings
from qcftp_qiskit.spectrum.bounds import MARGIN, MAX_DENSE_QUBITS
from qcftp_qiskit.spectrum.spectrum import Spectrum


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
