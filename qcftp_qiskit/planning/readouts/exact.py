"""Readouts without error: their base, those for commuting terms, and that of an eigenbasis."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
from qiskit.quantum_info import PauliList

from qcftp_qiskit.circuits.eigenbases import Eigenbasis
from qcftp_qiskit.circuits.evolution import MAX_DENSE_EVOLUTION_QUBITS, ProductEvolution
from qcftp_qiskit.circuits.product_formulas import STRANG, Splitting
from qcftp_qiskit.circuits.program import Stage
from qcftp_qiskit.circuits.readouts import (
    Window,
    eigenbasis_readout,
    phase_estimation,
    register_error,
    syndrome_readout,
)
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.outcome_energies import EnergyTable, OutcomeEnergies, SyndromeEnergies
from qcftp_qiskit.planning.readouts.readout import Guarantee, Readout, ReadoutTask, weights_error
from qcftp_qiskit.planning.readouts.targets import targets_of
from qcftp_qiskit.spectrum.commuting import common_unit
from qcftp_qiskit.spectrum.floating_point import ROUNDOFF
from qcftp_qiskit.text import counted

_MAX_EXACT_PHASE_QUBITS = 8
_MAX_AUTOMATIC_PHASE_ESTIMATION_QUBITS = 8


class ExactReadout(Readout):
    """A reading is the energy, so only a covering or an unproved channel adds any error."""

    @classmethod
    def certified(
        cls,
        task: ReadoutTask,
        stage: Stage,
        energies: OutcomeEnergies,
        description: str,
        *,
        window: Window | None = None,
        generators: PauliList | None = None,
        error: float,
        misread: float = 0.0,
        turned: float = 0.0,
    ) -> Self:
        """``error`` bounds how far a reading is from the energy, unless it is a ``misread``.

        ``turned`` is ‖H′ − H‖, where the gates read the eigenvectors of an H′ and not of H.
        """
        # A misread weighs no more than the lowest outcome does, which sets it against Z/d.
        floors = task.spectrum.log_mean_weight_floors() if misread else [0.0] * len(task.betas)
        rarities = [
            min(-beta * energies.floor - floor, 700)
            for beta, floor in zip(task.betas, floors, strict=True)
        ]
        guarantees = tuple(
            Guarantee(beta * error + weights_error(beta, energies) + 2 * misread * math.exp(rarity))
            for beta, rarity in zip(task.betas, rarities, strict=True)
        )
        readout = cls(
            stage,
            energies,
            description,
            guarantees,
            window,
            generators,
            drift=error,
            reads_energy=True,
            levels_occur=task.spectrum.term_sums is not None,
        )
        return readout._covered(task, turned) if task.needs_covering else readout

    def _covered(self, task: ReadoutTask, turned: float) -> Self:
        targets, covering = targets_of(task, covered=True)
        assert covering is not None
        if not isinstance(self.energies, EnergyTable):
            raise InputError(
                "Readings of more than 16 independent terms cannot be rounded to a covering. Use "
                "--readout qpe, or --channel metropolis with no --covering, --level or --epsilon."
            )
        table = self.energies.table
        guarantees = tuple(
            Guarantee(
                exact.rounding + target.rounding(0.0, turned),
                {"channel" if task.unproved_channels else "covering": target.model.floor},
                target.assumptions,
                target.withheld,
                log_partition_error=beta * covering.epsilon,
                proven=target.proven,
            )
            for beta, target, exact in zip(task.betas, targets, self.guarantees, strict=True)
        )
        return replace(
            self,
            energies=EnergyTable(np.where(np.isfinite(table), covering.rounded(table), np.inf)),
            guarantees=guarantees,
            covering=covering,
            reads_energy=covering.epsilon == 0 and not task.request.levels,
        )


class TermsReadout(ExactReadout):
    """One ancilla for each independent term, in a depth set by the lattice's degree."""

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self | None:
        return None if task.request.phase_qubits else cls.of_terms(task)

    @classmethod
    def of_terms(cls, task: ReadoutTask) -> Self | None:
        syndromes = task.spectrum.syndromes
        if syndromes is None:
            return None
        generators = syndromes.generators
        return cls.certified(
            task,
            syndrome_readout(generators),
            SyndromeEnergies(syndromes.energy, syndromes.lowest, syndromes.highest)
            if syndromes.table is None
            else EnergyTable(syndromes.table),
            f"exact, one ancilla for each of {len(generators)} independent terms",
            generators=generators,
            error=syndromes.error,
        )


class RequestedTermsReadout(TermsReadout):
    """The same, asked for by name: it says why it does not apply."""

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self:
        readout = super().plan(task)
        if task.spectrum.commutes and task.spectrum.syndromes is None:
            raise InputError(
                "--readout terms would leave the sector: measuring a term with an X or a Y changes "
                "the number of ones. Use --readout auto."
            )
        if readout is None:
            raise InputError(
                "--readout terms takes no phase qubits. Leave out --phase-qubits, or use "
                "--readout auto."
                if task.spectrum.syndromes
                else "--readout terms needs terms that all commute. Use --readout auto."
            )
        return readout


class ConstantReadout(TermsReadout):
    """A constant Hamiltonian has no phase to estimate."""

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self | None:
        return None if task.spectrum.norm else cls.of_terms(task)


class ExactPhaseReadout(ExactReadout):
    """Textbook phase estimation, where every level can be put on an outcome."""

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self | None:
        operator, syndromes = task.spectrum.operator, task.spectrum.syndromes
        if syndromes is None:
            return None
        levels = task.spectrum.term_sums
        unit = common_unit(2 * operator.coeffs.real if levels is None else levels - levels[0])
        if unit is None:
            return None
        error = syndromes.error
        if levels is None:
            levels = np.arange(syndromes.lowest, syndromes.highest + unit / 2, unit)
            steps = 2 * operator.coeffs.real
            error += float(np.abs(steps - unit * np.rint(steps / unit)).sum())
            error += len(levels) * ROUNDOFF * 2 * task.spectrum.norm
        outcomes = np.rint((levels - levels[0]) / unit).astype(int)
        needed, phase_qubits = int(outcomes[-1]).bit_length(), task.request.phase_qubits
        if needed > (phase_qubits or _MAX_EXACT_PHASE_QUBITS):
            return None
        window = Window(phase_qubits or needed, 0.0, float(levels[0]), unit)
        table = np.full(window.size, np.inf)
        table[outcomes] = levels
        evolution = ProductEvolution(Splitting((operator,)), STRANG, 1)
        stage = phase_estimation(operator.num_qubits, window, evolution)
        rounding_errors = evolution.rounding_errors(window.time, window.phase_qubits)
        off_grid = (
            float(np.abs(levels - window.energies[outcomes]).max()) + error + rounding_errors.energy
        )
        amplitude = (
            math.pi * off_grid / unit + rounding_errors.amplitude + register_error(stage, window)
        )
        return cls.certified(
            task,
            stage,
            EnergyTable(table),
            f"exact phase estimation on {counted(window.phase_qubits, 'qubit')}",
            window=window,
            error=error + float(np.abs(table[outcomes] - levels).max()),
            misread=amplitude**2,
        )


class SmallExactPhaseReadout(ExactPhaseReadout):
    """The same, unless noise or size favours the shallower circuit that measures the terms."""

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self | None:
        large = task.spectrum.num_qubits > _MAX_AUTOMATIC_PHASE_ESTIMATION_QUBITS
        if task.request.phase_qubits is None and (task.noisy or large):
            return None
        return super().plan(task)


class EigenbasisReadout(ExactReadout):
    """The dense evolution's change of basis, with ancillas that read which eigenvector it is.

    The outcomes' projectors commute with H, which is all that the channels' proofs ask. Its depth
    depends on neither β nor the tolerance.
    """

    @classmethod
    def plan(cls, task: ReadoutTask) -> Self:
        spectrum = task.spectrum
        too_large = spectrum.num_qubits > MAX_DENSE_EVOLUTION_QUBITS
        if too_large or spectrum.particles is not None or task.request.phase_qubits:
            raise InputError(
                f"--readout eigenbasis takes at most {MAX_DENSE_EVOLUTION_QUBITS} qubits, no "
                "sector and no phase qubits. Use --readout auto."
            )
        basis = Eigenbasis.fitted(spectrum.operator)
        drift = basis.drift(spectrum.operator) + basis.drift_error
        readout = cls.certified(
            task,
            eigenbasis_readout(basis.circuit),
            EnergyTable(basis.energies),
            "exact, by a dense change to the eigenbasis of the diagonalised H",
            error=drift,
            turned=drift,
        )
        return replace(readout, levels_occur=True)
