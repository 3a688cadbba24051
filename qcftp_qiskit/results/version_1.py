"""The estimators of run format 1.

A stored run must keep giving the numbers that it gave, so these formulas never change. They have
no bias bounds, and their errors take no account of rare events.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.program import OUTCOME, START
from qcftp_qiskit.hamiltonians.pauli_sums import PauliString, name_of
from qcftp_qiskit.planning.outcome_energies import ShotEnergies, boltzmann
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.results.quantities import Estimate
from qcftp_qiskit.spectrum.bit_masks import parity_signs

_ENERGY, _SQUARE, _WEIGHT = range(3)

Parities = dict[tuple[int, PauliString], float]
"""Coefficients by the harvest program and the Pauli string that it measures."""


class Version1Estimator:
    """Running sums for one temperature.

    A sample's bases share its label, so they are correlated. Each quantity is therefore summed
    within the sample first, and those sums are independent.
    """

    def __init__(self, plan: PostselectionPlan, temperature: ReadTemperature) -> None:
        self._plan, self._temperature = plan, temperature
        bases = plan.bases

        def located(terms: dict[PauliString, float], places: dict[PauliString, int]) -> Parities:
            return {(places[string], string): value for string, value in terms.items()}

        quantities = [
            located(bases.energy.terms if bases.energy else {}, bases.thermal),
            located(bases.energy_squared.terms if bases.energy_squared else {}, bases.thermal),
            {},
            *(located(each.terms, bases.final) for each in bases.observables.values()),
            *(located({string: 1.0}, bases.thermal) for string in bases.terms),
        ]
        measured = (*bases.thermal.items(), *bases.final.items())
        parities = list(dict.fromkeys((place, string) for string, place in measured))
        self._coefficients = np.array(
            [[quantity.get(parity, 0.0) for parity in parities] for quantity in quantities]
        )
        self._sources = np.array([place for place, _ in parities], dtype=int)
        masks = [sum(1 << qubit for qubit, _ in string) for _, string in parities]
        self._masks = np.array(masks, dtype=np.int64)
        self._count = 0
        self._offsets = np.zeros(len(quantities))
        self._sums = np.zeros((2, len(quantities)))
        self._products = np.zeros((3, 3))
        self._weight_sums = np.zeros(3)

    def add_readings(self, starts: ShotEnergies) -> None:
        """Every first readout, kept or not, counts towards ln Z."""
        weights = self._weights(starts.energies)
        self._weight_sums += [starts.counts @ weights**power for power in range(3)]

    def add_samples(self, harvests: dict[str, NDArray[np.int64]]) -> None:
        """``harvests`` holds each register with one row for each basis."""
        signs = parity_signs(harvests[OUTCOME][self._sources], self._masks[:, None])
        values = self._coefficients @ signs
        starts = harvests[START]
        energies = self._plan.energies.energies(starts.ravel()).reshape(starts.shape)
        values[_WEIGHT] = self._weights(energies).sum(axis=0)
        if self._plan.bases.energy is None:
            values[_ENERGY], values[_SQUARE] = energies[0], energies[0] ** 2
        if self._count == 0:
            self._offsets = values[:, 0].copy()
        values -= self._offsets[:, None]
        self._count += values.shape[1]
        self._sums += values.sum(axis=1), (values**2).sum(axis=1)
        self._products += values[:3] @ values[:3].T

    def findings(self) -> dict[str, Any]:
        found = {"energy": self.energy(), "observables": self.observables(), "terms": self.terms()}
        return found | self.thermodynamics()

    def energy(self) -> Estimate:
        estimate = self._estimate(_ENERGY)
        return Estimate(estimate.mean + self._plan.constant, estimate.stderr)

    def observables(self) -> dict[str, Estimate]:
        names = self._plan.bases.observables
        return {name: self._estimate(row) for row, name in enumerate(names, 3)}

    def terms(self) -> dict[str, Estimate]:
        first = 3 + len(self._plan.bases.observables)
        return {
            name_of(string, self._plan.num_qubits): self._estimate(row)
            for row, string in enumerate(self._plan.bases.terms, first)
        }

    def thermodynamics(self) -> dict[str, Estimate]:
        """ln Z, the free energy, the entropy and the heat capacity, where each is defined."""
        plan, beta = self._plan, self._temperature.beta
        if not self._temperature.thermal:
            return {}
        shots, total, squares = self._weight_sums
        # This is ln Z of the traceless part: the constant would only cancel in the entropy.
        log_z = math.log(total / shots) + plan.num_qubits * math.log(2)
        log_z -= beta * plan.energies.floor + self._temperature.log_scale
        log_z_error = math.sqrt(max(squares / total**2 - 1 / shots, 0))
        energy, covariance = self._estimate(_ENERGY), self._covariance()
        # The samples' own first readouts are among those behind ln Z.
        shared = 2 * beta * covariance[_ENERGY, _WEIGHT] / total
        entropy_variance = log_z_error**2 + (beta * energy.stderr) ** 2 + shared
        found = {
            "log_partition": Estimate(float(log_z - beta * plan.constant), log_z_error),
            "entropy": Estimate(float(log_z + beta * energy.mean), _root(entropy_variance)),
        }
        if beta > 0 and math.isfinite(log_z / beta):
            found["free_energy"] = Estimate(float(plan.constant - log_z / beta), log_z_error / beta)
        if self._count > 1 and (plan.bases.energy is None or plan.bases.energy_squared):
            variance = self._estimate(_SQUARE).mean - energy.mean**2 + energy.stderr**2
            gradient = np.array([-2 * energy.mean, 1, 0])
            error = _root(gradient @ covariance @ gradient / self._count)
            found["heat_capacity"] = Estimate(beta**2 * variance, beta**2 * error)
        return found

    def _weights(self, energies: Floats) -> Floats:
        return boltzmann(self._temperature.beta, energies - self._plan.energies.floor)

    def _estimate(self, row: int) -> Estimate:
        mean, square = self._sums[:, row] / self._count
        variance = (square - mean**2) / (self._count - 1) if self._count > 1 else math.nan
        return Estimate(float(self._offsets[row] + mean), _root(variance))

    def _covariance(self) -> Floats:
        means = self._sums[0, :3] / self._count
        return (self._products - self._count * np.outer(means, means)) / max(self._count - 1, 1)


def _root(variance: float) -> float:
    return math.sqrt(0 if variance < 0 else variance)
