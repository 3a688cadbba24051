"""Symmetric product formulas, as sequences of layers of commuting terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.spectrum.commuting import anticommutation

Layer = tuple[int, float]
"""A group of commuting terms, and the share of the step's time for which it runs."""


@dataclass(frozen=True)
class Formula:
    """For two groups, e^(a₁A) e^(b₁B) e^(a₂A) … mirrored about its middle.

    ``outer`` and ``inner`` are the leading a and b. The middle ones follow, as each kind sums to 1.
    """

    name: str
    order: int
    outer: tuple[float, ...]
    inner: tuple[float, ...]

    def layers(self, num_groups: int) -> list[Layer]:
        """Sweep forwards and backwards over the groups in turn, which keeps the order for any
        number of them."""
        outer = _mirrored(self.outer, odd=len(self.outer) > len(self.inner))
        inner = _mirrored(self.inner, odd=len(self.outer) == len(self.inner))
        layers: list[Layer] = []
        backward = 0.0
        for a, b in zip(outer, inner, strict=False):
            forward = a - backward
            backward = b - forward
            sweeps = [(group, forward) for group in range(num_groups)]
            sweeps += [(group, backward) for group in reversed(range(num_groups))]
            for group, share in sweeps:
                if layers and layers[-1][0] == group:
                    share += layers.pop()[1]
                layers.append((group, share))
        return layers


def _mirrored(leading: tuple[float, ...], *, odd: bool) -> list[float]:
    rest = 1 - 2 * math.fsum(leading)
    return [*leading, *([rest] if odd else [rest / 2] * 2), *reversed(leading)]


STRANG = Formula("Strang", 2, (), ())
FORMULAS = (
    STRANG,
    # PEFRL: Omelyan, Mryglod and Folk, arXiv:cond-mat/0110585.
    Formula("Omelyan", 4, (0.1786178958448091, -0.06626458266981849), (0.7123418310626054,)),
    # Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002).
    Formula(
        "Blanes-Moan",
        4,
        (0.0792036964311957, 0.353172906049774, -0.0420650803577195),
        (0.209515106613362, -0.143851773179818),
    ),
)


@dataclass(frozen=True, eq=False)
class Splitting:
    """A Hamiltonian as a sum of groups, each of terms that commute."""

    groups: tuple[SparsePauliOp, ...]

    @property
    def num_qubits(self) -> int:
        return int(self.groups[0].num_qubits)

    def angles(self, layers: list[Layer], time: float) -> NDArray[np.float64]:
        """θ in exp(−iθP), for each term P of each layer in turn."""
        return np.concatenate(
            [share * time * self.groups[group].coeffs.real for group, share in layers]
        )


def splittings(
    operator: SparsePauliOp, together: Sequence[Sequence[int]] | None = None
) -> list[Splitting]:
    """Groupings worth comparing: terms of one kind together, and terms on one bond together.

    ``together`` sorts the terms into sets that commute and must not be parted.
    """
    x = operator.paulis.x
    supports = [np.flatnonzero(row).tolist() for row in x | operator.paulis.z]
    sets = together or [[term] for term in range(len(operator))]
    by_kind = sorted(sets, key=lambda terms: bool(x[terms[0]].any()))
    by_bond = sorted(sets, key=lambda terms: (-len(supports[terms[0]]), supports[terms[0]]))
    clashes = anticommutation(operator.paulis, operator.paulis)
    found: dict[frozenset[frozenset[int]], Splitting] = {}
    for order in (by_kind, by_bond):
        groups: list[list[int]] = []
        for terms in order:
            clashing = np.logical_or.reduce(clashes[terms])
            home = next((group for group in groups if not clashing[group].any()), None)
            if home is None:
                groups.append(list(terms))
            else:
                home.extend(terms)
        # The first and last groups run half as often as the others: give those places to the
        # two that take most gates.
        groups.sort(key=lambda group: sum(len(supports[term]) - 0.5 for term in group))
        groups = groups[-2:-1] + groups[:-2] + groups[-1:]
        key = frozenset(map(frozenset, groups))
        if key not in found:
            found[key] = Splitting(tuple(operator[group] for group in groups))
    return list(found.values())
