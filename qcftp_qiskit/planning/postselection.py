"""The plan of the methods that post-select the mixed state by an energy readout."""

from dataclasses import dataclass, replace
from functools import cached_property

from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.amplification import FlaggedPass, Rounds, amplify
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.amplification import (
    best_rounds,
    flaggable_readout,
    flagged_certificates,
    thermal_chances,
)
from qcftp_qiskit.planning.channels.protocol import Channel, Step
from qcftp_qiskit.planning.measurement_bases import choose_bases
from qcftp_qiskit.planning.outcome_energies import EnergyTable, OutcomeEnergies
from qcftp_qiskit.planning.plan import Plan, Temperature
from qcftp_qiskit.planning.readouts.choice import (
    Acceptance,
    ReadoutChoice,
    choose_readout,
    require_tolerance,
)
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.spectrum.bit_masks import as_integer
from qcftp_qiskit.spectrum.bounds import SpectralBounds, coefficient_norm
from qcftp_qiskit.spectrum.commuting import anticommutation
from qcftp_qiskit.spectrum.coverings import Covering

REPEAT_SHOTS = 2048
"""Of the circuit that repeats the readout, in a noisy run's first round."""
_MAX_UNASKED_TERMS = 300
_LEAST_FITTED_PHASE_QUBITS = 4
_LABEL_FLAGS = (
    "The term 'rounding' is an estimate: the labels' flags are not known before the pilot, and "
    "are taken to round no worse than the flag of rejection sampling."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReadTemperature(Temperature):
    """Rejection sampling takes no ``step``."""

    step: Step | None
    log_scale: float
    """ln c, where the weights of the readings add up to c·e^(−βE)."""
    chance: Acceptance | None = None
    """λ, the share of plain shots that rejection keeps. A version 1 plan does not have it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PostselectionPlan(Plan):
    temperatures: tuple[ReadTemperature, ...]
    plain: bool
    one_label_per_level: bool
    """Whether the labels are the levels of ``energies``, which are then all known to occur."""
    energies: OutcomeEnergies
    window: Window | None
    covering: Covering | None
    repeat: Program | None
    """Two readouts in a row, which show how often a noisy device confuses levels."""
    move_flips: tuple[int, ...]
    """The syndrome bits that each move flips, where a noisy device's readout measures terms."""
    bounds: SpectralBounds | None = None
    """Of the spectrum, where the certificate needs them."""
    drift: float = 0.0
    """A bound on ‖H′ − H‖, for the effective Hamiltonian H′ whose energy is read."""
    amplify: bool = False
    """Whether a run amplifies the first readout of each of the ``programs``."""
    fallback: bool = False
    """Whether ``auto`` chose it because the bounding chains would not meet. Only advice asks."""

    @property
    def phase_qubits(self) -> int:
        return self.window.phase_qubits if self.window else 0

    @property
    def reading_energies(self) -> Floats | None:
        energies = self.energies
        return energies.table + self.constant if isinstance(energies, EnergyTable) else None

    @property
    def coldest(self) -> ReadTemperature:
        return max(self.temperatures, key=lambda each: each.beta)

    @property
    def transitions(self) -> list[Program]:
        steps = [temperature.step for temperature in self.temperatures]
        return list(dict.fromkeys(step.program for step in steps if step))

    @property
    def decides_after_reading(self) -> bool:
        """Whether a step is a move that the two readings then accept or reject."""
        step = self.temperatures[0].step
        return step is not None and step.acceptance is not None

    @property
    def programs(self) -> list[Program]:
        return [*self.transitions, *self.bases.programs, *filter(None, [self.repeat])]

    @property
    def shown_programs(self) -> list[Program]:
        return self.amplified_programs if self.amplify else self.programs

    @cached_property
    def amplified_programs(self) -> list[Program]:
        """The coldest temperature's, with the flag of rejection and the rounds that λ suggests."""
        coldest = self.coldest
        assert coldest.chance is not None
        one_pass, rounds = self.thermal_pass(coldest), Rounds(best_rounds(coldest.chance.estimate))
        plain = [*([coldest.step.program] if coldest.step else []), *self.bases.programs]
        amplified = [amplify(each, one_pass, rounds, each.name) for each in plain]
        return [*amplified, *filter(None, [self.repeat])]

    def as_rejection(self) -> "PostselectionPlan":
        """The same readout and harvests with no channel, for comparing costs."""
        unchained = tuple(replace(each, step=None) for each in self.temperatures)
        return replace(self, method="rejection", temperatures=unchained)

    def thermal_pass(self, temperature: ReadTemperature) -> FlaggedPass:
        """The pass whose flag leaves the Gibbs state."""
        harvest = self.bases.programs[0]
        chances = thermal_chances(self.energies, harvest.stages[0], temperature.beta)
        return FlaggedPass.of(harvest, chances)


def plan_postselection(
    request: Request, traits: Traits, *, channel: Channel | None
) -> PostselectionPlan:
    """Without a ``channel`` there are harvest shots only."""
    problem, measurement = request.problem, request.measurement
    if not 1e-100 < (coefficient_norm(problem.operator) or 1) < 1e100:
        raise InputError("The coefficients are beyond 1e±100. Rescale the Hamiltonian and beta.")
    request.channel.require_suitable(chained=channel is not None)
    unproved = channel.unproved_stages() if channel else ()
    if request.amplify and channel and channel.options.dilation == "full":
        raise InputError(
            "Amplifying measures the first reading with its flag, and the full dilation needs it "
            "unmeasured. Use --dilation compiled, which has the same distribution, or leave out "
            "--amplify."
        )
    choose = flaggable_readout if request.amplify else choose_readout
    choice = choose(problem, request.readout, unproved_channels=unproved, noisy=traits.noisy)
    readout, certificates = choice.readout, choice.certificates
    if request.amplify:
        certificates = flagged_certificates(choice, problem.betas)
        if channel:
            certificates = [each.estimating(_LABEL_FLAGS) for each in certificates]
    if request.strict:
        require_tolerance(certificates, problem.tolerance)
    steps: list[Step | None] = [None] * len(problem.betas)
    if channel:
        channel.require_readout(exact=readout.reads_energy)
        steps = list(channel.steps(readout.stage, readout.energies, plain=request.plain))
    temperatures = tuple(
        ReadTemperature(
            beta=beta,
            certificate=certificate,
            thermal=certificate.withheld is None,
            step=step,
            log_scale=guarantee.log_scale,
            chance=chance,
        )
        for beta, step, certificate, guarantee, chance in zip(
            problem.betas, steps, certificates, readout.guarantees, choice.acceptances, strict=True
        )
    )
    # Under noise the readings would flatter the result: the weights make them look thermal
    # whatever the state is.
    measure_energy = traits.noisy or not readout.reads_energy
    bases = choose_bases(
        problem,
        measurement,
        Program("harvest", problem.num_qubits, (readout.stage,), particles=problem.particles),
        energy=measure_energy,
        terms=measurement.thorough or measurement.mitigate,
        square=_measures_square(request, choice, traits),
    )
    repeat = request.channel.transition("repeat", readout.stage, ())
    variants = ["plain"] * request.plain + ["amplified"] * request.amplify
    return PostselectionPlan(
        problem=problem,
        samples=request.samples,
        method=request.method,
        traits=traits,
        setup={
            "method": request.method + (f" ({', '.join(variants)})" if variants else ""),
            "channel": channel.description if channel else "none",
            "readout": readout.description,
            "backend": traits.name,
        },
        temperatures=temperatures,
        bases=bases,
        plain=request.plain,
        one_label_per_level=bool(unproved) or (request.plain and readout.levels_occur),
        energies=readout.energies,
        window=readout.window,
        covering=readout.covering,
        repeat=repeat if traits.noisy else None,
        move_flips=_move_flips(choice, steps[0]) if traits.noisy else (),
        bounds=choice.spectrum.bounds if readout.window or readout.covering else None,
        drift=readout.drift,
        amplify=request.amplify,
        notes=readout.notes,
    )


def _measures_square(request: Request, choice: ReadoutChoice, traits: Traits) -> bool:
    """Whether the heat capacity needs H² measured, because the readings cannot give it."""
    measurement, window = request.measurement, choice.readout.window
    if not measurement.thorough or any(each.withheld for each in choice.certificates):
        return False
    if len(request.problem.traceless.terms) > _MAX_UNASKED_TERMS and not measurement.thermodynamics:
        return False
    coarse = window is None or window.phase_qubits < _LEAST_FITTED_PHASE_QUBITS
    return traits.noisy or (not choice.readout.reads_energy and (request.amplify or coarse))


def _move_flips(choice: ReadoutChoice, step: Step | None) -> tuple[int, ...]:
    generators = choice.readout.generators
    if generators is None or step is None or not step.program.moves:
        return ()
    if not all(move.is_pauli for move in step.program.moves):
        return ()
    moves = SparsePauliOp([move.pauli for move in step.program.moves]).paulis
    return tuple(as_integer(row) for row in anticommutation(moves, generators))
