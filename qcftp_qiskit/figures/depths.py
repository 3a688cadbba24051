"""How far into the past the samples had to go."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qcftp_qiskit.figures.bounding_chains import used_bounding
from qcftp_qiskit.figures.common import (
    axes_or_new,
    require_chain,
    require_one_temperature,
    used_cover_time,
)
from qcftp_qiskit.results.result import GibbsResult

_MOST_BINS = 40


def plot_depths(result: GibbsResult, *, ax: Axes | None = None) -> Axes:
    """Draw the histogram of the samples' coalescence depths, and their mean.

    The voter's depth counts columns of its graph. The cover-time method's counts random maps,
    each of which takes many steps. The bounding method's counts the sweeps that its bounds took
    to meet. None can be compared with another.

    Args:
        result: The samples of one temperature.
        ax: The axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: The run had no chain, as in rejection sampling.

    Example:
        >>> from qcftp_qiskit import plot_depths, sample_gibbs
        >>> result = sample_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
        >>> plot_depths(result).get_xlabel()
        'depth (columns)'
    """
    require_one_temperature(result)
    if not used_bounding(result):
        require_chain(result)
    ax = axes_or_new(ax)
    depths, counts = np.transpose(list(result._coalescence.depth_counts.items()))
    # Every bin holds the same number of whole depths. Other widths would draw a false comb.
    width = -(-depths.max() // _MOST_BINS)
    edges = np.arange(0, depths.max() + width, width) + 0.5
    ax.stairs(np.histogram(depths, edges, weights=counts)[0], edges, fill=True, alpha=0.7)
    mean = np.average(depths, weights=counts)
    ax.axvline(mean, color="black", linewidth=1, linestyle="--", label=f"mean {mean:,.1f}")

    unit = "random maps" if used_cover_time(result) else "columns"
    unit = "sweeps" if used_bounding(result) else unit
    ax.set_xlabel(f"depth ({unit})")
    ax.set_ylabel("samples" if width == 1 else f"samples per {width:,} {unit}")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.set_title(f"Coalescence at β = {result.beta:g}")
    ax.legend(loc="upper right", frameon=False, fontsize="small")
    return ax
