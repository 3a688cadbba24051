"""The Hamiltonian on a line of sites: the order of its qubits, and axes in which it is real."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
import scipy.linalg
import scipy.sparse
from qiskit import QuantumCircuit
from qiskit.synthesis import OneQubitEulerDecomposer
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.spatial.transform import Rotation

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF
from qcftp_qiskit.spectrum.sectors import conserving_part
from qcftp_qiskit.tensors.mpo import is_real

_LETTERS = "XYZ"
_WORTH_A_TRIAL = 1.3
"""An order is tried if its terms reach at most so much further than in the best one."""
_LONGEST_TURNED_TERM = 4
_MOST_SPECTRAL_QUBITS = 2000


@dataclass(frozen=True, eq=False)
class Line:
    """Site k holds the qubit ``order[k]``. The user's numbering comes back in `place`.

    Attributes:
        axes: For each qubit a rotation, whose columns are the site's X, Y and Z in the user's.
    """

    problem: Problem
    order: tuple[int, ...]
    axes: Floats

    @cached_property
    def hamiltonian(self) -> PauliSum:
        """Without its constant, on the sites and in their axes."""
        sites = {qubit: site for site, qubit in enumerate(self.order)}
        terms = _turned(_terms(self.problem), self.axes)
        return PauliSum(
            len(sites),
            {
                tuple(sorted((sites[qubit], letter) for qubit, letter in string)): value
                for string, value in terms.items()
            },
        )

    @property
    def real(self) -> bool:
        return is_real(self.hamiltonian)

    @cached_property
    def rounding(self) -> float:
        """How far turning the axes can have moved H, in norm."""
        if np.isin(self.axes, (0, 1)).all():
            return 0.0
        terms = _terms(self.problem)
        kept, whole = _turned(terms, self.axes), _turned(terms, self.axes, negligible=0.0)
        dropped = math.fsum(abs(value) for string, value in whole.items() if string not in kept)
        return dropped + 1000 * ROUNDOFF * math.fsum(map(abs, whole.values()))

    @property
    def num_terms(self) -> int:
        return len(self.hamiltonian.terms)

    @property
    def bases(self) -> str:
        """Those that labels may have. Y would make a real state complex, and X leaves a sector."""
        return "Z" if self.problem.particles is not None else "ZX" if self.real else "ZXY"

    def named(self, basis: str) -> str:
        """A basis of the sites, as the user would call it."""
        axes = np.abs(self.axes[:, :, _LETTERS.index(basis)]).min(axis=0)
        return _LETTERS[axes.argmax()] if axes.max() > 1 - 1e-9 else "rotated"

    def place(self, on_sites: QuantumCircuit) -> QuantumCircuit:
        """The circuit that prepares the same state on the user's qubits, in the user's axes."""
        circuit = QuantumCircuit(len(self.order))
        circuit.compose(on_sites, self.order, inplace=True, copy=False)
        decompose = OneQubitEulerDecomposer("ZSX")
        for qubit in np.flatnonzero((self.axes != np.eye(3)).any(axis=(1, 2))).tolist():
            x, y, z, w = Rotation.from_matrix(self.axes[qubit]).as_quat()
            unitary = np.array([[w - 1j * z, -y - 1j * x], [y - 1j * x, w + 1j * z]])
            circuit.compose(decompose(unitary, atol=1e-15), [qubit], inplace=True)
        return circuit


def candidate_lines(problem: Problem) -> list[Line]:
    """One or two, the more promising first. A state is the less entangled the nearer its terms."""
    terms, size = _terms(problem), problem.num_qubits
    links: dict[tuple[int, int], float] = defaultdict(float)
    for string, value in terms.items():
        for (first, _), (second, _) in combinations(string, 2):
            links[first, second] += abs(value) / (len(string) - 1)
    graph = scipy.sparse.dok_array((size, size))
    for (first, second), weight in links.items():
        graph[first, second] = graph[second, first] = weight
    graph = graph.tocsr()
    orders = [np.arange(size), reverse_cuthill_mckee(graph, symmetric_mode=True)]
    if graph.nnz > 2 * (size - 1) and size <= _MOST_SPECTRAL_QUBITS:
        orders.append(_spectral_order(graph))
    # Orders whose bonds are crossed alike, as mirror images are, count as one.
    distinct: dict[tuple[float, ...], tuple[int, ...]] = {}
    for order in orders:
        distinct.setdefault(_crossings(terms, order), tuple(order.tolist()))
    ranked = sorted(distinct, key=sum)
    worthwhile = [each for each in ranked[:2] if sum(each) <= _WORTH_A_TRIAL * sum(ranked[0])]
    axes = _real_axes(terms, size) if problem.particles is None else _same_axes(size)
    return [Line(problem, distinct[each], axes) for each in worthwhile]


def _terms(problem: Problem) -> dict[PauliString, float]:
    operator = problem.traceless
    if problem.particles is not None:
        operator = PauliSum.of(conserving_part(problem.operator))
    return {string: value for string, value in operator.terms.items() if value}


def _crossings(terms: dict[PauliString, float], order: np.ndarray) -> tuple[float, ...]:
    """The size of the terms across each bond, sorted."""
    sites, steps = np.argsort(order).tolist(), np.zeros(len(order))
    largest = max(map(abs, terms.values()), default=1.0)
    for string, value in terms.items():
        places = [sites[qubit] for qubit, _ in string]
        steps[min(places)] += abs(value) / largest
        steps[max(places)] -= abs(value) / largest
    return tuple(np.sort(steps.cumsum().round(9)).tolist())


def _spectral_order(graph: scipy.sparse.csr_array) -> np.ndarray:
    """Each connected part by its Fiedler vector, which heeds the couplings' sizes too."""
    count, parts = connected_components(graph, directed=False)
    order = []
    for part in range(count):
        qubits = np.flatnonzero(parts == part)
        if len(qubits) > 2:
            weights = graph[qubits][:, qubits].toarray()
            laplacian = np.diag(weights.sum(axis=1)) - weights
            fiedler = scipy.linalg.eigh(laplacian, subset_by_index=(1, 1))[1][:, 0]
            qubits = qubits[np.argsort(fiedler.round(9), kind="stable")]
        order.append(qubits)
    return np.concatenate(order)


def _same_axes(size: int) -> Floats:
    return np.tile(np.eye(3), (size, 1, 1))


def _real_axes(terms: dict[PauliString, float], size: int) -> Floats:
    """Axes in which every term has an even number of Ys, if any are found. Real gates are fewer.

    Labels cannot then lie along Y, so that axis should carry as little of H as it can.
    """
    best, least = _same_axes(size), math.inf
    for axes in _trial_axes(terms, size):
        turned = _turned(terms, axes)
        along_y = sum(
            abs(value) for string, value in turned.items() if "Y" in dict(string).values()
        )
        if along_y < 0.9 * least and is_real(PauliSum(size, turned)):
            best, least = axes, along_y
        if not least:
            break
    return best


def _trial_axes(terms: dict[PauliString, float], size: int) -> Iterator[Floats]:
    yield from (np.roll(_same_axes(size), shift, axis=2) for shift in range(3))
    if max(map(len, terms), default=0) <= _LONGEST_TURNED_TERM:
        principal = _principal_axes(terms, size)
        yield from (np.roll(principal, shift, axis=2) for shift in range(3))


def _principal_axes(terms: dict[PauliString, float], size: int) -> Floats:
    """Of the directions in which the rest of H pulls each qubit. Any mirror axis is among them."""
    pulls: dict[tuple[int, PauliString], Floats] = defaultdict(lambda: np.zeros(3))
    for string, value in terms.items():
        for k, (qubit, letter) in enumerate(string):
            pulls[qubit, string[:k] + string[k + 1 :]][_LETTERS.index(letter)] = value
    spreads = np.zeros((size, 3, 3))
    for (qubit, rest), pull in pulls.items():
        # Couplings outweigh fields, so that the axes come in one order at the ends and in the bulk.
        spreads[qubit] += np.outer(pull, pull) * (30 if rest else 1)
    axes: Floats = np.linalg.eigh(spreads)[1]
    axes[:, :, 0] *= np.sign(np.linalg.det(axes))[:, None]
    return axes


def _turned(
    terms: dict[PauliString, float], axes: Floats, negligible: float = 1e-11
) -> dict[PauliString, float]:
    """Without the terms, ``negligible`` beside the largest, that rounding in the axes leaves."""
    if (axes == np.eye(3)).all():
        return terms
    rows, turned = axes.tolist(), defaultdict[PauliString, float](float)
    for string, value in terms.items():
        choices = [
            [
                ((qubit, new), weight)
                for new, weight in zip(_LETTERS, rows[qubit][_LETTERS.index(old)], strict=True)
                if weight
            ]
            for qubit, old in string
        ]
        for choice in product(*choices):
            letters, weights = zip(*choice, strict=True)
            turned[letters] += value * math.prod(weights)
    least = 0.0 if np.isin(axes, (0, 1)).all() else negligible * max(map(abs, terms.values()))
    return {string: value for string, value in turned.items() if abs(value) > least}
