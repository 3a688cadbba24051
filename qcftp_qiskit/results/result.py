"""What a run returns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.primitives import BitArray

from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.planning.problem import Units
from qcftp_qiskit.results import display
from qcftp_qiskit.results.curves import Curve
from qcftp_qiskit.results.magnetisation import magnetisation, ones_histogram
from qcftp_qiskit.results.quantities import QUANTITIES, Estimate, Mitigated, quantity_titles
from qcftp_qiskit.results.saving import save_document


@dataclass(frozen=True, eq=False)
class SampleChunk:
    """Consecutive samples at one temperature, as `stream_gibbs` yields them.

    Attributes:
        beta: The inverse temperature.
        first: The number of its first sample, counted from 0.
        bit_array: The outcomes, in sample order.

    Example:
        >>> from qcftp_qiskit import stream_gibbs
        >>> chunk = next(stream_gibbs("- Z0 Z1", 1.0, samples=100, seed=1))
        >>> chunk.first, chunk.bit_array.num_shots
        (0, 100)
    """

    beta: float
    first: int
    bit_array: BitArray


@dataclass(frozen=True)
class Coalescence:
    """What the engine did. Labels are in rising energy, and each begins at its entry."""

    label_energies: tuple[float, ...]
    label_counts: tuple[int, ...]
    depth_counts: dict[int, int]
    hold_probabilities: tuple[float, ...]
    first_successors: tuple[tuple[int, ...], ...]
    """The ends of the first pairs that were fed from each label."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GibbsResult:
    """Independent samples of the thermal state at one temperature.

    It prints as a few lines, and shows as a table in a notebook. Most attributes are keys of the
    JSON too, and `docs/reference/results.md#sample-and-resume` says more of them.

    Attributes:
        beta: The inverse temperature.
        bit_array: The outcomes in sample order, as a Qiskit ``BitArray``. Qubit 0 is rightmost,
            and 0 is the eigenvalue +1.
        basis: The measured basis, or ``None`` for a POVM.
        energy: The mean of H.
        observables: The mean of each observable that was asked for.
        terms: The mean of each of H's Pauli strings that was measured, by its name.
        log_partition: ln Z. Like the three below, ``None`` where undefined or not measured.
        free_energy: −ln Z/β.
        entropy: The von Neumann entropy, in nats.
        heat_capacity: β² times the variance of H.
        mitigated: The energy and the observables corrected for readout error, if asked for.
        certificate: The bound on the distance from the Gibbs state, and whether it is proven.
        noise: On a noisy backend, what the shots say about the noise.
        shots: Every shot of the run, of every kind. A sweep's temperatures share them.
        seed: The seed that repeats the run.
        setup: The method, channel, readout and backend, in words.
        run_dir: Where the run is stored, if it is.
        notes: What was assumed in reading the input, or chosen on your behalf.

    Example:
        >>> from qcftp_qiskit import sample_gibbs
        >>> result = sample_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
        >>> result.bit_array.num_shots, round(result.energy.mean, 1)
        (100, -0.8)
    """

    beta: float
    bit_array: BitArray
    basis: str | None
    energy: Estimate
    observables: dict[str, Estimate] = field(default_factory=dict)
    terms: dict[str, Estimate] = field(default_factory=dict)
    log_partition: Estimate | None = None
    free_energy: Estimate | None = None
    entropy: Estimate | None = None
    heat_capacity: Estimate | None = None
    mitigated: Mitigated | None = None
    certificate: Certificate
    noise: dict[str, Any] | None = None
    shots: int
    seed: int
    setup: dict[str, str]
    run_dir: Path | None = None
    notes: tuple[str, ...] = ()
    _hamiltonian: PauliSum = field(repr=False)
    _observables: dict[str, PauliSum] = field(repr=False)
    _coalescence: Coalescence = field(repr=False, default=Coalescence((), (), {}, (), ()))
    _particles: int | None = None
    _units: Units = field(default_factory=Units)
    _evolved: bool = False
    """Whether a user's circuit ran before the basis and the observables were measured."""
    _curve: Curve | None = None

    def __repr__(self) -> str:
        return display.result_text(self._summary())

    def _repr_html_(self) -> str:
        return display.result_html(self._summary())

    def _summary(self) -> display.Summary:
        return display.Summary(
            samples=self.samples,
            num_qubits=self.num_qubits,
            temperature=display.temperature_in_words(self.beta, self._units),
            method=self.setup["method"],
            certificate=self.certificate,
            energy=self.energy,
            observables=self.observables,
            thermodynamics={
                title: getattr(self, name) for name, title in quantity_titles(self.setup).items()
            },
            mitigated=self.mitigated,
            magnetisation=self.magnetisation or {},
        )

    @property
    def temperature(self) -> float:
        """1/β, or the temperature in kelvin if it was given so."""
        return self._units.temperature_at(self.beta)

    @cached_property
    def magnetisation(self) -> dict[str, Estimate | None] | None:
        """Of m, the mean of a sample's n measured ±1s. ``None`` for a POVM.

        The keys are ``absolute`` for ⟨∣m∣⟩, ``susceptibility`` for βn(⟨m²⟩ − ⟨∣m∣⟩²), and
        ``binder`` for 1 − ⟨m⁴⟩/3⟨m²⟩², which is ``None`` unless ⟨m²⟩ is clearly above 0.
        """
        if self.basis is None:
            return None
        distance = self.certificate.trace_distance_bound
        return magnetisation(ones_histogram(self.bit_array), self.beta, distance)

    @property
    def samples(self) -> int:
        """The number of samples."""
        return int(self.bit_array.num_shots)

    @property
    def num_qubits(self) -> int:
        """The number of qubits of the system."""
        return self._hamiltonian.num_qubits

    @cached_property
    def counts(self) -> dict[str, int]:
        """How often each bit string was drawn."""
        width = self.bit_array.num_bits
        return {f"{outcome:0{width}b}": count for outcome, count in tally(self.bit_array).items()}

    def to_dict(self) -> dict[str, Any]:
        """The document that ``qcftp sample --json`` prints.

        Returns:
            Plain values, under the keys of `docs/reference/results.md#sample-and-resume`.

        Example:
            >>> from qcftp_qiskit import sample_gibbs
            >>> result = sample_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
            >>> result.to_dict()["results"][0]["samples"]
            100
        """
        return run_document([self])

    def save(self, path: str | Path) -> None:
        """Write a ``.json`` or a ``.csv`` file.

        Args:
            path: The file. Its suffix picks the form.

        Raises:
            InputError: The suffix is another.

        Example:
            >>> from qcftp_qiskit import sample_gibbs
            >>> result = sample_gibbs("- Z0 Z1", 1.0, samples=100, seed=1)
            >>> result.save("result.json")
        """
        save_document(self.to_dict(), Path(path))


@dataclass(frozen=True, eq=False, repr=False)
class GibbsSweep:
    """One result for each temperature, in the order given.

    Each is exact on its own. They share shots, so different temperatures are correlated.

    Attributes:
        results: Each `GibbsResult`. The sweep itself is a sequence of them too.

    Example:
        >>> from qcftp_qiskit import sample_gibbs
        >>> sweep = sample_gibbs("- Z0 Z1", [0.5, 1.0], samples=100, seed=1)
        >>> [result.beta for result in sweep]
        [0.5, 1.0]
    """

    results: tuple[GibbsResult, ...]

    def __repr__(self) -> str:
        return display.sweep_text([each._summary() for each in self.results])

    def _repr_html_(self) -> str:
        return display.sweep_html([each._summary() for each in self.results])

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[GibbsResult]:
        return iter(self.results)

    def __getitem__(self, index: int) -> GibbsResult:
        return self.results[index]

    @property
    def shots(self) -> int:
        """Every shot of the run, which the temperatures share."""
        return self.results[0].shots

    def to_dict(self) -> dict[str, Any]:
        """The document that ``qcftp sample --json`` prints.

        Returns:
            Plain values, under the keys of `docs/reference/results.md#sample-and-resume`.

        Example:
            >>> from qcftp_qiskit import sample_gibbs
            >>> sweep = sample_gibbs("- Z0 Z1", [0.5, 1.0], samples=100, seed=1)
            >>> len(sweep.to_dict()["results"])
            2
        """
        return run_document(self.results)

    def save(self, path: str | Path) -> None:
        """Write a ``.json`` or a ``.csv`` file.

        Args:
            path: The file. Its suffix picks the form.

        Raises:
            InputError: The suffix is another.

        Example:
            >>> from qcftp_qiskit import sample_gibbs
            >>> sweep = sample_gibbs("- Z0 Z1", [0.5, 1.0], samples=100, seed=1)
            >>> sweep.save("sweep.csv")
        """
        save_document(self.to_dict(), Path(path))


def tally(bits: BitArray) -> dict[int, int]:
    """How often each outcome occurs, by its value."""
    rows = np.ascontiguousarray(bits.array)
    outcomes, counts = np.unique(rows.view(f"V{rows.shape[1]}").ravel(), return_counts=True)
    values = (int.from_bytes(each.tobytes()) for each in outcomes)
    return dict(zip(values, counts.tolist(), strict=True))


def run_document(results: Sequence[GibbsResult]) -> dict[str, Any]:
    first = results[0]
    return {
        "num_qubits": first.num_qubits,
        "complete": True,
        "shots": first.shots,
        "seed": first.seed,
        "basis": first.basis,
        "setup": dict(first.setup),
        "particles": first._particles,
        "units": {"energy": first._units.energy, "temperature": first._units.temperature},
        "notes": list(first.notes),
        "results": [_entry(result) for result in results],
    }


def _documents(estimates: Mapping[str, Estimate | None]) -> dict[str, Any]:
    return {name: each and each.to_dict() for name, each in estimates.items()}


def _entry(result: GibbsResult) -> dict[str, Any]:
    quantities = {name: getattr(result, name) for name in QUANTITIES}
    coalescence = result._coalescence
    depths = sum(depth * count for depth, count in coalescence.depth_counts.items())
    return {
        "beta": result.beta,
        "temperature": result.temperature if math.isfinite(result.temperature) else None,
        "samples": result.samples,
        "counts": dict(result.counts),
        **_documents(quantities),
        "observables": _documents(result.observables),
        "terms": _documents(result.terms),
        "magnetisation": result.magnetisation and _documents(result.magnetisation),
        "mitigated": result.mitigated and result.mitigated.to_dict(),
        "certificate": result.certificate.to_dict(),
        "noise": result.noise,
        "labels": {
            "energies": list(coalescence.label_energies),
            "counts": list(coalescence.label_counts),
            "mean_depth": depths / result.samples,
        },
    }
