"""What the pilot settles on, and how it turns each sample's label into a row of angles."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from qiskit import QuantumCircuit

from qcftp_qiskit.aliases import Document, Floats
from qcftp_qiskit.circuits.chains.brickwork import Brickwork
from qcftp_qiskit.circuits.chains.staircase import Staircase
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.samplers.metts.line import Line
from qcftp_qiskit.samplers.metts.operators import Builder, Operator, builder_for
from qcftp_qiskit.tensors.mpo import Tensor
from qcftp_qiskit.tensors.typical_states import Cut, DenseStates, TypicalStates
from qcftp_qiskit.text import counted

Bonds = tuple[int, ...]
"""Before each site, and after the last."""

_CHECKED_LABELS, _FITTED_LABELS, _TRIED_LABELS = 128, 32, 12
_LABELS_TO_PROVE = 2**15
"""Halved for each layer, as a fit takes about twice as long with one more."""
_SHORT = 8
"""On longer chains the labels' basis is chosen by two layers, which are quick to fit."""
_STANDARD_ERRORS = 4
_UNCHECKED_CHANCE = 1e-10
_STREAM, _TRIAL_STREAM = (np.random.SeedSequence(0, spawn_key=(key,)) for key in (2, 3))


@dataclass(frozen=True)
class MeanDistance:
    """Of √(1 − Fᵢ) over the labels. By convexity it bounds the trace distance of the mixtures.

    It comes from ``count`` drawn labels, or if that is 0, from the sum over every label.
    """

    mean: float
    mean_square: float = 0.0
    largest: float = 0.0
    count: int = 0

    @classmethod
    def of(cls, distances: Floats) -> "MeanDistance":
        mean, square, largest = distances.mean(), (distances**2).mean(), distances.max()
        return cls(float(mean), float(square), float(largest), len(distances))

    @property
    def bound(self) -> float:
        """A sample mean gets an allowance for its scatter, and for a rare label not yet seen."""
        if not self.count:
            return self.mean
        scatter = math.sqrt(max(self.mean_square - self.mean**2, 0) / self.count)
        return self.mean + _STANDARD_ERRORS * scatter + self.largest / self.count

    def including(self, distances: Floats) -> "MeanDistance":
        if not self.count:
            return self
        more, count = MeanDistance.of(distances), self.count + len(distances)
        return MeanDistance(
            (self.count * self.mean + more.count * more.mean) / count,
            (self.count * self.mean_square + more.count * more.mean_square) / count,
            max(self.largest, more.largest),
            count,
        )


@dataclass(frozen=True, eq=False)
class Labels:
    """One temperature's: the operator that they are drawn from, and their basis."""

    operator: Operator
    basis: str
    distance: MeanDistance


@dataclass(frozen=True, eq=False)
class Design:
    """One circuit for all samples: a staircase of these ``bonds``, or ``layers`` fitted to it."""

    builder: Builder
    bonds: Bonds
    on_a_line: bool
    layers: int | None
    labels: tuple[Labels, ...]
    """For each distinct temperature."""

    @staticmethod
    def synthesis_allowance(num_qubits: int) -> float:
        """For turning tensors into angles. Every row is held to it, by rebuilding its gates."""
        return 1e-10 * num_qubits

    @cached_property
    def gates(self) -> Staircase | Brickwork:
        real = self.builder.line.real
        if self.layers is None:
            return Staircase(self.bonds, real, self.on_a_line)
        return Brickwork(len(self.bonds) - 1, self.layers, real)

    @property
    def description(self) -> str:
        bases = " or ".join(sorted({self.builder.line.named(each.basis) for each in self.labels}))
        staircase = f"staircase of bond {max(self.bonds)}"
        shape = staircase if self.layers is None else counted(self.layers, "layer")
        return f"{shape}, labels in the {bases} basis"

    def circuit(self) -> QuantumCircuit:
        return self.builder.line.place(self.gates.circuit())

    def labels_at(self, beta: float) -> Labels:
        return next(each for each in self.labels if each.operator.beta == beta)

    def rows(
        self, beta: float, stream: np.random.SeedSequence, samples: range
    ) -> tuple[Floats, ...]:
        """`_compile` for those samples. Every label is kept, however badly it is cut."""
        states = self._states(beta)
        drawn = states.draw(stream, samples.start, samples.stop)
        labels, places = np.unique(drawn, axis=0, return_inverse=True)
        parts = zip(*map(self._compile, states.cuts(labels, self.bonds)), strict=True)
        return tuple(np.concatenate(each)[places.ravel()] for each in parts)

    def in_layers(self, layers: int, *, prove: bool) -> "Design":
        """With so many layers of gates fitted to each state, in the basis that suits them.

        To ``prove`` the rows term every label is fitted, if that takes no more than seconds.
        """
        design, labels = replace(self, layers=layers), []
        listed = _LABELS_TO_PROVE >> layers if prove else 2 * _FITTED_LABELS
        for each in self.labels:
            basis = self._basis_for(each, layers)
            states = self.builder.states(each.operator, basis)
            found = mean_distance(
                states, self.bonds, lambda cut: design._compile(cut)[1], _FITTED_LABELS, listed
            )
            labels.append(Labels(each.operator, basis, found))
        return replace(design, labels=tuple(labels))

    def to_dict(self) -> Document:
        line = self.builder.line
        shape = {"bonds": self.bonds, "on_a_line": self.on_a_line, "layers": self.layers}
        labels = [
            {"basis": each.basis, "distance": asdict(each.distance)} | each.operator.to_dict()
            for each in self.labels
        ]
        return {"order": line.order, "axes": line.axes, **shape, "labels": labels}

    @classmethod
    def from_dict(cls, stored: Document, problem: Problem) -> "Design":
        builder = builder_for(Line(problem, tuple(stored["order"]), stored["axes"]))
        labels = tuple(
            Labels(Operator.from_dict(each), each["basis"], MeanDistance(**each["distance"]))
            for each in stored["labels"]
        )
        return cls(builder, tuple(stored["bonds"]), stored["on_a_line"], stored["layers"], labels)

    def _compile(self, cut: Cut) -> tuple[Floats, Floats, Floats]:
        """Each state's angles, its distance from φᵢ, and what rounding in the angles adds."""
        angles, errors = self.gates.angles(cut.tensors)
        if self.layers is None:
            return angles, cut.distances, errors
        return angles, np.minimum(cut.distances + errors, 1), np.zeros_like(errors)

    def _basis_for(self, labels: Labels, layers: int) -> str:
        """A staircase is as short for a cat state as for any other of its bond. Layers are not."""
        trials = self._trials[labels.operator.beta]
        if len(trials) == 1:
            return labels.basis
        trial = replace(self, layers=layers if len(self.bonds) - 1 <= _SHORT else min(layers, 2))
        return min(trials, key=lambda basis: trial._compile(trials[basis])[1].mean().round(5))

    @cached_property
    def _trials(self) -> dict[float, dict[str, Cut]]:
        """A few states of each temperature and basis, with the staircase's own basis first."""
        trials: dict[float, dict[str, Cut]] = {each.operator.beta: {} for each in self.labels}
        for each in self.labels:
            for basis in dict.fromkeys(each.basis + self.builder.line.bases):
                states = self.builder.states(each.operator, basis)
                drawn = states.draw(_TRIAL_STREAM, 0, _TRIED_LABELS)
                trials[each.operator.beta][basis] = next(states.cuts(drawn, self.bonds))
        return trials

    @cached_property
    def _states(self) -> Callable[[float], TypicalStates]:
        """Temperatures run one after another, so only the last one's are kept."""

        @lru_cache(maxsize=1)
        def at(beta: float) -> TypicalStates:
            labels = self.labels_at(beta)
            return self.builder.states(labels.operator, labels.basis)

        return at


def mean_distance(
    states: TypicalStates,
    bonds: Bonds,
    distances: Callable[[Cut], Floats] = lambda cut: cut.distances,
    count: int = _CHECKED_LABELS,
    most_listed: float = math.inf,
) -> MeanDistance:
    """Over every label where they can be listed, and otherwise over ``count`` fresh ones."""

    def measured(labels: Tensor) -> Floats:
        return np.concatenate(list(map(distances, states.cuts(labels, bonds))))

    if not isinstance(states, DenseStates) or len(states.chances) > most_listed:
        first = measured(states.draw(_STREAM, 0, count))
        if first.std() <= first.mean() / 2:
            return MeanDistance.of(first)
        # Where a few labels are cut far worse than the rest, it takes more to meet them.
        return MeanDistance.of(first).including(measured(states.draw(_STREAM, count, 6 * count)))
    rising = np.argsort(states.chances)
    rare = np.cumsum(states.chances[rising]) <= _UNCHECKED_CHANCE
    found = measured(rising[~rare])
    chances = states.chances[rising]
    return MeanDistance(float(chances[~rare] @ found + chances[rare].sum()))
