"""Choosing the labels from a pilot batch, which the engine never sees."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Columns, Floats
from qcftp_qiskit.cftp.chains import expected_depth
from qcftp_qiskit.circuits.program import START
from qcftp_qiskit.planning.amplification import PASSES_PER_FLAG
from qcftp_qiskit.planning.channels.protocol import Step
from qcftp_qiskit.planning.outcome_energies import OutcomeEnergies, boltzmann
from qcftp_qiskit.samplers.postselection.energy_labels import EnergyLabels, acceptance, totals
from qcftp_qiskit.spectrum.commuting import LEVEL_RESOLUTION, distinct

_LABEL_COUNTS = (3, 4, 5)
_MAX_MERGED_SHARE = 2 / 3
_PENALTY = 10
"""There are at least three labels, and a merged one with more than its share of the Gibbs weight
is steeply penalised. Otherwise the cheapest choice would be rejection sampling in disguise."""
_MAX_CUTS = 9
_MAX_ATOMS = 256
_LEAST_PLAIN_READS = 5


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
