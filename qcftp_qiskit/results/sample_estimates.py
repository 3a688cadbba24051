"""Everything that the samples of one temperature estimate, whichever method drew them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, PauliSum, name_of
from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.planning.measurement_bases import MeasurementBases
from qcftp_qiskit.results.averages import Parity, PauliAverages
from qcftp_qiskit.results.curves import Curve
from qcftp_qiskit.results.energy_samples import EnergySamples
from qcftp_qiskit.results.error_bars import sign_means
from qcftp_qiskit.results.histograms import EnergyTally
from qcftp_qiskit.results.quantities import Estimate, affine
from qcftp_qiskit.results.thermodynamics import Estimates, entropy_from, reported

_ENERGY, _SQUARE, _FIRST_OBSERVABLE = range(3)


class SampleEstimator:
    """Running sums, in memory that does not grow with the samples.

    The energy comes from `add_energies` if that was called, and otherwise from H's terms, which
    ``bases`` must then measure.
    """

    def __init__(
        self, hamiltonian: PauliSum, beta: float, certificate: Certificate, bases: MeasurementBases
    ) -> None:
        self._hamiltonian, self._beta, self._bases = hamiltonian, beta, bases
        self._certificate, self._distance = certificate, certificate.trace_distance_bound
        self._terms = hamiltonian.traceless().terms
        sums = [
            _located(bases.energy, bases.thermal),
            _located(bases.energy_squared, bases.thermal),
            *(_located(each, bases.final) for each in bases.observables.values()),
        ]
        terms = [(bases.thermal[string], string) for string in bases.terms]
        self._averages = PauliAverages(list(dict.fromkeys(chain(terms, *sums))), sums)
        self._energies = EnergyTally()
        self._flips, self._flip_count = np.zeros(len(self._terms), dtype=np.int64), 0

    def add_outcomes(self, outcomes: Sequence[NDArray[np.uint8]]) -> None:
        """``outcomes`` has the rows of a ``BitArray`` for each setting."""
        self._averages.add(outcomes)

    def add_energies(self, energies: Floats) -> None:
        """Each sample's exact energy, without the constant."""
        self._energies.add(energies)

    def add_term_flips(self, flips: NDArray[np.int64], samples: int) -> None:
        """For each term of H but the constant, in how many of the ``samples`` it was −1."""
        self._flips += flips
        self._flip_count += samples

    def fields(self, log_partition: tuple[float, float] | None = None) -> dict[str, Any]:
        """A result's estimates, given ln Z of the traceless part and its standard error."""
        log_z = None
        if log_partition is not None:
            log_z = affine(Estimate(*log_partition, self._certificate.log_partition_bound), 1)
        constant, samples = self._hamiltonian.constant, self._energy_samples(log_z)
        curve = Curve(samples, constant) if samples and self._distance is not None else None
        found = reported(self.traceless(log_z), self._beta, constant)
        return self.expectations() | found | {"_curve": curve}

    def concluded(self, certificate: Certificate, known: Estimates) -> dict[str, Any]:
        """`fields` under a revised certificate, with ``known`` figures of the traceless part."""
        self._certificate, self._distance = certificate, certificate.trace_distance_bound
        if self._distance is None:
            known = {name: Estimate(each.mean, each.stderr) for name, each in known.items()}
        found = self.traceless(known.get("log_partition")) | known
        return self.expectations() | reported(found, self._beta, self._hamiltonian.constant)

    def expectations(self) -> dict[str, dict[str, Estimate]]:
        """A result's ``observables`` and ``terms``."""
        bases, size = self._bases, self._hamiltonian.num_qubits
        measured = self._averages.strings(self._distance)
        terms = {string: measured[bases.thermal[string], string] for string in bases.terms}
        if self._flip_count:
            means = sign_means(self._flips, self._flip_count, self._distance)
            terms = dict(zip(self._terms, means, strict=True)) | terms
        return {
            "observables": {
                name: self._averages.sum(row, self._distance)
                for row, name in enumerate(bases.observables, _FIRST_OBSERVABLE)
            },
            "terms": {name_of(string, size): each for string, each in terms.items()},
        }

    def traceless(self, log_z: Estimate | None) -> Estimates:
        """The thermodynamics of H without its constant, given an independent ln Z."""
        if samples := self._energy_samples(log_z):
            found = samples.estimates()
            if self._distance is None:
                return {name: Estimate(each.mean, each.stderr) for name, each in found.items()}
            return found
        assert self._bases.energy is not None
        found = {"energy": self._averages.sum(_ENERGY, self._distance)}
        if self._bases.energy_squared and self._averages.count > 1:
            variance = self._averages.variance(_SQUARE, self._distance)
            found["heat_capacity"] = affine(variance, self._beta**2)
        if log_z:
            found["log_partition"] = log_z
            found["entropy"] = entropy_from(log_z, found["energy"], self._beta)
        return found

    def _energy_samples(self, log_z: Estimate | None) -> EnergySamples | None:
        histogram = self._energies.histogram
        if not histogram.counts.size:
            return None
        by_qubit: dict[int, float] = defaultdict(float)
        for string, value in self._hamiltonian.terms.items():
            for qubit, _ in string:
                by_qubit[qubit] += abs(value)
        norm, step = (
            sum(map(abs, self._terms.values()), 0.0),
            2 * max(by_qubit.values(), default=0.0),
        )
        return EnergySamples(histogram, self._beta, norm, step, self._distance or 0.0, log_z)


def _located(operator: PauliSum | None, settings: dict[PauliString, int]) -> dict[Parity, float]:
    terms = operator.terms if operator else {}
    return {(settings[string], string): value for string, value in terms.items()}
