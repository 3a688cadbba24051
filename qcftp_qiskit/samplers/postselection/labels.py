"""Labels: the states of the chain that the engine sees, each an interval of energies.

A shot that starts at x is kept with probability wₓ over the largest weight in its label, which
makes the kept shots Gibbs within the label. So any intervals give exact samples, and the choice
between them changes only the cost. A pilot batch makes that choice, and the engine never sees it.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Columns, Floats
from qcftp_qiskit.cftp.chains import expected_depth
from qcftp_qiskit.circuits.program import ACCEPT, END, START, Program
from qcftp_qiskit.planning.amplification import PASSES_PER_FLAG
from qcftp_qiskit.planning.channels.protocol import Step
from qcftp_qiskit.planning.outcome_energies import (
    EnergyTable,
    OutcomeEnergies,
    ShotEnergies,
    boltzmann,
)
from qcftp_qiskit.spectrum.commuting import LEVEL_RESOLUTION, distinct

Indices = NDArray[np.intp]

_LEAST_EXIT = 1e-3
"""Any ceiling on the chance of leaving is valid. A lower one would only add idle columns."""
_LABEL_COUNTS = (3, 4, 5)
_MAX_MERGED_SHARE = 2 / 3
_PENALTY = 10
"""There are at least three labels, and a merged one with more than its share of the Gibbs weight
is steeply penalised. Otherwise the cheapest choice would be rejection sampling in disguise."""
_MAX_CUTS = 9
_MAX_ATOMS = 256
_LEAST_PLAIN_READS = 5


@dataclass(frozen=True, eq=False)
class LabelledShots:
    """The kept shots of one batch, and the label of each one's first reading."""

    program: Program
    columns: Columns
    labels: Indices


@dataclass(frozen=True, eq=False)
class EnergyLabels:
    """Label i holds the energies from ``edges[i]`` up to the next edge."""

    beta: float
    edges: Floats
    lowest_exit: float = 1.0
    """No way out of the lowest label is accepted more often than this."""

    @classmethod
    def with_coin_first(
        cls, beta: float, edges: Floats, readout: OutcomeEnergies, step: Step
    ) -> "EnergyLabels":
        """Labels whose lowest spends no shot when the coin would reject every way out."""
        classical_coin = step.acceptance is not None and step.program.coin is None
        if not (classical_coin and isinstance(readout, EnergyTable) and len(edges) > 1):
            return cls(beta, edges)
        climb = edges[1] - readout.levels[np.searchsorted(readout.levels, edges[1]) - 1]
        return cls(beta, edges, max(float(np.exp(-beta * climb)), _LEAST_EXIT))

    def __len__(self) -> int:
        return len(self.edges)

    def of(self, energies: Floats) -> Indices:
        return np.searchsorted(self.edges[1:], energies, side="right")

    def keep_probabilities(self, energies: Floats) -> Floats:
        return boltzmann(self.beta, energies - self.edges[self.of(energies)])

    def kept_per_label(self, energies: Floats, counts: NDArray[np.int64]) -> Floats:
        """How many of these starts each label can expect to keep."""
        return totals(self.of(energies), counts * self.keep_probabilities(energies), len(self))

    def gibbs_shares(self, kept: Floats) -> Floats:
        """The labels' stationary distribution, estimated from how many shots each kept."""
        with np.errstate(divide="ignore"):
            logarithms = np.log(kept) - self.beta * (self.edges - self.edges[0])
        shares = np.exp(logarithms - logarithms.max())
        return shares / shares.sum()

    def hold_probabilities(self, step: Step) -> Floats:
        """The chance that each label's step is known to stay put without a shot."""
        leaving = np.full(len(self), 1 - step.idle)
        leaving[0] *= self.lowest_exit
        return 1 - leaving

    def thin(self, starts: ShotEnergies, rng: np.random.Generator) -> tuple[Indices, Indices]:
        """The positions and labels of the shots that are kept. Only their starts decide."""
        chances = self.keep_probabilities(starts.energies)
        kept = np.flatnonzero(rng.random(len(starts.index)) < chances[starts.index])
        return kept, self.of(starts.energies)[starts.index[kept]]

    def successors(
        self, shots: LabelledShots, readout: OutcomeEnergies, step: Step, rng: np.random.Generator
    ) -> Indices:
        """The labels at which kept transition shots end. A rejection copies the label."""
        chances, ends = acceptance(shots.columns, readout, step)
        # The engine's own coin has already rejected the rest of the lowest label's moves.
        coins = rng.random(len(shots.labels)) * np.where(shots.labels == 0, self.lowest_exit, 1)
        return np.where(coins < chances, self.of(ends), shots.labels)


def acceptance(columns: Columns, readout: OutcomeEnergies, step: Step) -> tuple[Floats, Floats]:
    """The chance that each transition shot's end is accepted, and that end's energy."""
    ends = readout.energies(columns[END])
    if ACCEPT in columns or step.acceptance is None:
        return 1.0 * np.isfinite(ends) * columns.get(ACCEPT, 1), ends
    return step.acceptance.between(readout.energies(columns[START]), ends), ends


def totals(groups: Indices, values: Floats, size: int) -> Floats:
    """The sum of the values in each of ``size`` groups."""
    return np.asarray(np.bincount(groups, values, size), dtype=float)


def pilot_size(samples: int, *, queued: bool) -> float:
    """How many samples' worth of the low levels a pilot should see."""
    return min(max(samples / 25, 20), 100 if queued else 1000)


@dataclass(frozen=True, eq=False)
class Pilot:
    """Transition shots, summed over narrow intervals of energy that begin at ``atoms.edges``."""

    atoms: EnergyLabels
    shots: int
    kept: Floats
    flows: Floats
    """The kept shots that were accepted from one atom to another."""
    readout: OutcomeEnergies
    step: Step
    amplified: bool = False
    """Whether the labels will be reached by amplification, which changes what is cheap."""

    @classmethod
    def of(
        cls,
        columns: Columns,
        beta: float,
        readout: OutcomeEnergies,
        step: Step,
        *,
        counts: Floats | None = None,
        amplified: bool = False,
    ) -> "Pilot":
        """``counts`` says how many shots each entry of ``columns`` stands for, if not one."""
        starts = readout.energies(columns[START])
        resolution = LEVEL_RESOLUTION * (readout.ceiling - readout.floor)
        seen = distinct(starts[np.isfinite(starts)], resolution)
        if len(seen) > _MAX_ATOMS:
            seen = seen[np.unique(np.geomspace(1, len(seen), _MAX_ATOMS).astype(int) - 1)]
        # Each atom starts at an energy that was read, so every label can be read again. The
        # lowest also takes whatever lies below it.
        atoms = EnergyLabels(beta, np.append(readout.floor, seen[1:]))
        chances, ends = acceptance(columns, readout, step)
        weights, origins = atoms.keep_probabilities(starts), atoms.of(starts)
        shots = len(starts)
        if counts is not None:
            weights, shots = weights * counts, round(counts.sum())
        flows = totals(origins * len(atoms) + atoms.of(ends), weights * chances, len(atoms) ** 2)
        kept = totals(origins, weights, len(atoms))
        return cls(atoms, shots, kept, flows.reshape(len(atoms), -1), readout, step, amplified)

    def chain(self, labels: EnergyLabels) -> tuple[Floats, Floats]:
        """The estimated transition matrix, and the share of all shots that each label keeps."""
        members: NDArray[np.bool_] = labels.of(self.atoms.edges) == np.arange(len(labels))[:, None]
        weighted = members * labels.keep_probabilities(self.atoms.edges)
        kept = np.maximum(weighted @ self.kept, 1e-300)
        matrix = (1 - self.step.idle) * (weighted @ self.flows @ members.T) / kept[:, None]
        np.fill_diagonal(matrix, 0)
        np.fill_diagonal(matrix, (1 - matrix.sum(axis=1)).clip(0))
        return matrix, kept / self.shots

    def plain_labels(self) -> EnergyLabels:
        """A label for each energy, except that one which was hardly read joins a neighbour."""
        firsts = [0]
        for atom in range(1, len(self.atoms)):
            weights = boltzmann(self.atoms.beta, self.atoms.edges - self.atoms.edges[firsts[-1]])
            below = (self.kept * weights)[firsts[-1] : atom].sum()
            if min(below, self.kept[atom]) >= _LEAST_PLAIN_READS:
                firsts.append(atom)
        return EnergyLabels(self.atoms.beta, self.atoms.edges[firsts])

    def cheapest_labels(self) -> EnergyLabels:
        """The grouping of the atoms that should take the fewest shots."""
        edges = self.atoms.edges
        if len(edges) <= _LABEL_COUNTS[0]:
            return self._grouped(edges)
        shares = self.atoms.gibbs_shares(self.kept)
        cuts = self._cuts(shares)

        def cost(firsts: tuple[int, ...]) -> float:
            merged = np.diff([*firsts, len(edges)]) > 1
            heaviest = np.add.reduceat(shares, firsts)[merged].max(initial=0)
            penalty = math.exp(_PENALTY * max(0, heaviest - _MAX_MERGED_SHARE))
            return penalty * self._cost_per_sample(self._grouped(edges[list(firsts)]))

        choices = [(0, *each) for count in _LABEL_COUNTS for each in combinations(cuts, count - 1)]
        return self._grouped(edges[list(min(choices, key=cost))])

    def _cuts(self, shares: Floats) -> list[int]:
        """Atoms at which a label may begin: spread over the Gibbs weight, and on to the median."""
        if len(shares) <= _MAX_CUTS + 1:
            return list(range(1, len(shares)))
        by_weight = np.searchsorted(np.cumsum(shares), (0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97))
        median = np.searchsorted(np.cumsum(self.kept), self.kept.sum() / 2)
        cuts = dict.fromkeys(np.clip([median, *by_weight, *by_weight + 1], 1, len(shares) - 1))
        return sorted([*cuts, *(cut for cut in (1, 2) if cut not in cuts)][:_MAX_CUTS])

    def _grouped(self, edges: Floats) -> EnergyLabels:
        return EnergyLabels.with_coin_first(self.atoms.beta, edges, self.readout, self.step)

    def _cost_per_sample(self, labels: EnergyLabels) -> float:
        """In shots, or in passes if they are amplified."""
        matrix, rates = self.chain(labels)
        if rates.min() < 1e-100:
            return math.inf
        leaving = 1 - labels.hold_probabilities(self.step)
        if self.amplified:
            passes = np.maximum(PASSES_PER_FLAG / np.sqrt(rates), 1)
            column = leaving @ (passes + 1)
            return float(expected_depth(matrix) * column + labels.gibbs_shares(rates) @ passes)
        column = (leaving / rates).max()
        return float(expected_depth(matrix) * column + (labels.gibbs_shares(rates) / rates).max())
