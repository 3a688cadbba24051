"""The frequencies of the outcomes, beside their exact probabilities."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy.stats import binomtest

from qcftp_qiskit.figures.common import axes_or_new, exact_state, require_one_temperature
from qcftp_qiskit.results.display import one_line, temperature_in_words
from qcftp_qiskit.results.result import GibbsResult, tally

_MOST_OUTCOMES = 32
_MOST_BINARY_DIGITS = 16
_MOST_LEVEL_DIGITS = 32


def plot_samples(result: GibbsResult, *, ax: Axes | None = None) -> Axes:
    """Draw each outcome's frequency with its 95% Clopper-Pearson interval.

    Up to 10 qubits, and unless a POVM or your own circuit ran, bars give the exact distribution. Of
    more than 32 outcomes the likeliest 32 are drawn, and the axis says what share the others hold.

    Args:
        result: The samples of one temperature.
        ax: The axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: The result is a sweep.

    Example:
        >>> from qcftp_qiskit import plot_samples, sample_gibbs
        >>> result = sample_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
        >>> plot_samples(result).get_title()
        '100 samples at β = 1'
    """
    require_one_temperature(result)
    ax = axes_or_new(ax)
    exact = exact_state(result) if result.basis and not result._evolved else None
    probabilities = exact.probabilities(result.basis) if exact and result.basis else None
    counts = tally(result.bit_array)
    width = result.bit_array.num_bits
    outcomes = _shown_outcomes(counts, probabilities, width)

    places = np.arange(len(outcomes))
    hits = [counts.get(outcome, 0) for outcome in outcomes]
    shares = np.array(hits) / result.samples
    intervals = {each: binomtest(each, result.samples).proportion_ci() for each in set(hits)}
    low, high = np.transpose([intervals[each] for each in hits])
    if probabilities is not None:
        ax.bar(places, probabilities[outcomes], color="0.82", label="exact")
    errors = [shares - low, high - shares]
    ax.errorbar(places, shares, errors, fmt="o", markersize=3, label="sampled, 95% interval")

    names = [_name(each, width) for each in outcomes]
    rotation = 90 * (sum(map(len, names)) > _MOST_LEVEL_DIGITS)
    ax.set_xticks(places, names, rotation=rotation, family="monospace", fontsize="small")
    caption = f"outcome {_measurement(result.basis)}"
    if len(outcomes) < 2**width:
        caption += (
            f"\nthe {len(outcomes)} {'commonest' if probabilities is None else 'likeliest'}; "
            f"the others hold {1 - sum(hits) / result.samples:.1%} of the samples"
        )
    ax.set(xlabel=caption, ylabel="probability", ylim=(0, 1.3 * ax.dataLim.ymax))
    temperature = temperature_in_words(result.beta, result._units)
    ax.set_title(f"{result.samples:,} samples at {temperature}")
    ax.legend(loc="upper center", ncols=2, frameon=False, fontsize="small")
    return ax


def _shown_outcomes(
    counts: dict[int, int], probabilities: NDArray[np.float64] | None, width: int
) -> list[int]:
    if 2**width <= _MOST_OUTCOMES:
        return list(range(2**width))
    if probabilities is None:
        return sorted(counts, key=lambda outcome: -counts[outcome])[:_MOST_OUTCOMES]
    # Ranked by their counts, the outcomes shown would all seem too frequent.
    return np.argsort(-probabilities.round(12), kind="stable")[:_MOST_OUTCOMES].tolist()


def _name(outcome: int, width: int) -> str:
    if width <= _MOST_BINARY_DIGITS:
        return f"{outcome:0{width}b}"
    return one_line(f"{outcome:#x}", _MOST_BINARY_DIGITS)


def _measurement(basis: str | None) -> str:
    if basis is None:
        return "of the POVM"
    if len(set(basis)) == 1:
        return f"in the {basis[0]} basis (qubit 0 rightmost)"
    return f"in the basis {basis if len(basis) <= _MOST_BINARY_DIGITS else 'asked for'}"
