"""The terms as a noisy device measured them, beside the values that each shot's frame implies."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.aliases import Bits
from qcftp_qiskit.backends.protocol import unpack_bits
from qcftp_qiskit.results.error_bars import noise_report, proportion
from qcftp_qiskit.samplers.bounding.plan import BoundingPlan
from qcftp_qiskit.samplers.per_shot import Outcomes
from qcftp_qiskit.spectrum.commuting import incidence


class TermReadings:
    """Without noise a term's outcome is certain, so every disagreement is a fault."""

    def __init__(self, plan: BoundingPlan) -> None:
        model = plan.sampler.model
        self._num_qubits = size = model.num_qubits
        places = [plan.bases.thermal[string] for string in model.strings]
        self._programs = sorted(set(places))
        columns = [
            [self._programs.index(place) * size + qubit for qubit, _ in string]
            for string, place in zip(model.strings, places, strict=True)
        ]
        self._measured = incidence(columns, len(self._programs) * size)
        self._flipped = incidence(model.parities.terms, 2 * size)
        self._negative = model.eigenvalues[:, None] < 0
        self._coefficients = -model.parities.couplings * model.eigenvalues
        self._terms_of = [np.equal(places, place) for place in self._programs]
        self._faulty_shots = self._samples = 0
        self._wrong_shares = np.zeros(2)

    def add(self, frames: Bits, outcomes: Outcomes) -> NDArray[np.float64]:
        """Count the faults, and return each sample's measured energy without the constant."""
        if not self._programs:
            return np.zeros(len(frames))
        bits = [unpack_bits(outcomes[place], self._num_qubits) for place in self._programs]
        negative = (self._measured @ np.hstack(bits).T & 1).astype(bool)
        wrong = negative ^ self._negative ^ (self._flipped @ frames.T & 1).astype(bool)
        self._faulty_shots += sum(int(wrong[terms].any(axis=0).sum()) for terms in self._terms_of)
        self._samples += len(frames)
        shares = wrong.mean(axis=0)
        self._wrong_shares += shares.sum(), (shares**2).sum()
        energies: NDArray[np.float64] = self._coefficients @ np.where(negative, -1.0, 1.0)
        return energies

    def report(self) -> dict[str, Any]:
        if not (count := self._samples):
            return noise_report({"wrong_terms": None})
        # One fault can spoil several terms, so the samples are the independent units.
        mean, square = self._wrong_shares / count
        margin = 1.96 * math.sqrt(max(square - mean**2, 0) / count)
        wrong = [mean, max(mean - margin, 0), min(mean + max(margin, 3.7 / count), 1)]
        faulty = proportion(self._faulty_shots, count * len(self._programs))
        return noise_report({"impossible_outcomes": faulty, "wrong_terms": wrong})
