"""The plan of a bounding run: its circuits, what the pilots found, and the certificate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from qcftp_qiskit.aliases import Columns, Document
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.cftp.bounding.pilot import Pilot, rounding_bound
from qcftp_qiskit.circuits.encoders.preparation import FramePreparation, frame_preparation
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import BoundsDoNotMeetError, InputError
from qcftp_qiskit.hamiltonians.pauli_sums import MAX_SPELT_OUT_QUBITS, indexed
from qcftp_qiskit.planning.certificate import IDEAL_GATES, Certificate
from qcftp_qiskit.planning.measurement_bases import MeasurementBases, choose_bases
from qcftp_qiskit.planning.plan import Plan, Temperature
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.samplers.bounding.feasibility import checked_pilots
from qcftp_qiskit.samplers.bounding.frames import FrameSampler, sample_stream, work_of
from qcftp_qiskit.samplers.bounding.ladder import Rung, build_ladder, samples_per_rung
from qcftp_qiskit.samplers.loop import CHUNK, Draws
from qcftp_qiskit.spectrum.commuting import anticommuting_pair
from qcftp_qiskit.spectrum.frames import frame_model
from qcftp_qiskit.text import quoted

_ASSUMPTIONS = (
    IDEAL_GATES,
    "The rounding term takes the pilot's 16 runs as typical, which fails once in 4¹⁶ at most.",
)
_MOST_SQUARED_TERMS = 100
_WORK_FOR_A_BATCH, _QUBITS_IN_A_BATCH, _CHUNKS_IN_A_BATCH = 10**9, 2**22, 16


@dataclass(frozen=True, eq=False, kw_only=True)
class BoundingPlan(Plan):
    """Everything that a run needs beyond the seed.

    Attributes:
        targets: Each temperature with its pilots.
        ladder: The rungs for ln Z, from β = 0 up. It may be empty, or end below some targets.
        batch_size: The samples in a batch of shots: a multiple of ``CHUNK``.
        sampler, preparation: Both follow from the Hamiltonian, so they are not stored.
    """

    targets: tuple[Rung, ...]
    ladder: tuple[Rung, ...]
    samples_per_rung: int
    batch_size: int
    sampler: FrameSampler = field(repr=False)
    preparation: FramePreparation = field(repr=False)

    def pieces(self, position: int, seed: int) -> Iterator[Draws]:
        """All the frames of the temperature at ``position``, as rows of bits."""
        target = self.targets[position]
        stream = sample_stream(seed, self.stream_key(position))
        for frames in self.sampler.draw(target.beta, target.pilots, self.samples, stream):
            arrays: Columns = {"excess": frames.excess, "sweeps": frames.sweeps}
            # With noise the terms are measured, and set against each frame.
            arrays |= (
                {"frames": frames.bits} if self.traits.noisy else {"flips": frames.flips[None]}
            )
            yield Draws(self.preparation.bits(frames.bits), arrays)

    def encode(self) -> Document:
        """The frames follow from the seed, so none is kept."""
        return {
            "targets": [_encode_rung(rung) for rung in self.targets],
            "ladder": [_encode_rung(rung) for rung in self.ladder],
            "samples_per_rung": self.samples_per_rung,
            "batch_size": self.batch_size,
        }


def decode_bounding(common: Plan, details: Document) -> BoundingPlan:
    model = frame_model(common.hamiltonian)
    return BoundingPlan.extending(
        common,
        targets=tuple(map(_decode_rung, details["targets"])),
        ladder=tuple(map(_decode_rung, details["ladder"])),
        samples_per_rung=details["samples_per_rung"],
        batch_size=details["batch_size"],
        sampler=FrameSampler(model),
        preparation=frame_preparation(model.num_qubits, model.generators),
    )


def _encode_rung(rung: Rung) -> Document:
    return {
        "beta": rung.beta,
        "pilots": [
            {"start": pilot.start, "longest": pilot.longest, "work": pilot.work}
            for pilot in rung.pilots
        ],
    }


def _decode_rung(stored: Document) -> Rung:
    pilots = (Pilot(each["start"], each["longest"], each["work"]) for each in stored["pilots"])
    return Rung(stored["beta"], tuple(pilots))


def plan_bounding(request: Request, traits: Traits, *, with_ladder: bool = True) -> BoundingPlan:
    problem = request.problem
    notes = _check_request(request)
    sampler = FrameSampler(frame_model(problem.hamiltonian))
    targets = [Rung(beta, checked_pilots(sampler, beta, request.samples)) for beta in problem.betas]
    ladder = _ladder(request, sampler, targets, notes) if with_ladder else []
    certificates = _certificates(request, sampler, targets, ladder)
    preparation = frame_preparation(problem.num_qubits, sampler.model.generators)
    start = Program("harvest", problem.num_qubits, (preparation.stage,), mixed=False)
    chains = {"single-bit" if part.model.frustrated else "cluster" for part in sampler.parts}
    return BoundingPlan(
        problem=problem,
        samples=request.samples,
        method="bounding",
        traits=traits,
        setup={
            "method": "bounding",
            "channel": " and ".join(f"{name} chain" for name in sorted(chains)) or "none",
            "readout": "none",
            "backend": traits.name,
        },
        temperatures=tuple(
            Temperature(beta=beta, certificate=each)
            for beta, each in zip(problem.betas, certificates, strict=True)
        ),
        bases=_bases(request, start, traits, notes),
        notes=tuple(notes),
        targets=tuple(targets),
        ladder=tuple(ladder),
        samples_per_rung=samples_per_rung(ladder, request.samples) if ladder else 0,
        batch_size=_batch_size(problem.num_qubits, targets, traits),
        sampler=sampler,
        preparation=preparation,
    )


def _check_request(request: Request) -> list[str]:
    """Refuse what frames cannot do, and give a note for what they leave unused."""
    if pair := anticommuting_pair(request.problem.hamiltonian):
        first, second = (quoted(indexed(string)) for string in pair)
        raise InputError(
            f"The bounding method needs terms that commute, but {first} and {second} do not. "
            "Use --method metts, or on a few qubits --method voter."
        )
    if request.problem.particles is not None:
        raise InputError(
            "The bounding method cannot hold the number of particles fixed, because a Pauli frame "
            "changes it. Use --method voter, or --particles all."
        )
    if request.amplify:
        raise InputError(
            "The bounding method keeps every shot, so there is nothing to amplify. Leave out "
            "--amplify, or use --method voter."
        )
    unused = [*request.tuned, *["plain"] * request.plain]
    flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
    return [f"The bounding method has no channel or readout, so it ignores {flags}."] * bool(unused)


def _ladder(
    request: Request, sampler: FrameSampler, targets: Sequence[Rung], notes: list[str]
) -> list[Rung]:
    asked = request.measurement.thermodynamics
    if not asked and request.problem.num_qubits > MAX_SPELT_OUT_QUBITS:
        return []
    ladder, stalled = build_ladder(sampler, targets)
    if stalled is not None:
        cause = (
            f"ln Z needs a ladder of temperatures from β = 0, and at β = {stalled:.3g} the "
            "bounding chains do not meet"
        )
        if asked:
            raise BoundsDoNotMeetError(f"{cause}. Use --no-thermodynamics.")
        notes.append(f"{cause}. Beyond it there is no ln Z, free energy or entropy.")
    wanted = {target.beta for target in targets}
    while ladder and ladder[-1].beta not in wanted:
        ladder.pop()
    return ladder


def _certificates(
    request: Request, sampler: FrameSampler, targets: Sequence[Rung], ladder: Sequence[Rung]
) -> list[Certificate]:
    def rounding(rung: Rung) -> float:
        return math.fsum(map(rounding_bound, sampler.chains(rung.beta), rung.pilots))

    couplings, tolerance = sampler.model.parities.couplings, request.problem.tolerance
    # A rung's influence on ln Z spans at most 4/overlap, and the ladder keeps overlaps near ½.
    from_distributions = 20 * math.fsum(map(rounding, ladder))
    certificates = []
    for target in targets:
        bound = rounding(target)
        if request.strict and not bound <= tolerance:
            raise InputError(
                f"The tolerance {tolerance:g} cannot be met at β = {target.beta:g}: floating-point "
                f"rounding alone allows {bound:.3g}. Loosen --tolerance, or lower --beta."
            )
        scale = sampler.model.num_qubits + 2 * target.beta * float(abs(couplings).sum())
        from_sums = (len(couplings) + len(ladder)) * scale * 2.0**-52 + len(ladder) * 1e-13
        certificates.append(
            Certificate({"rounding": bound}, _ASSUMPTIONS, None, from_distributions + from_sums)
        )
    return certificates


def _bases(request: Request, start: Program, traits: Traits, notes: list[str]) -> MeasurementBases:
    """Without noise each term's value follows from the frame. With it, the terms are measured."""
    problem, measurement, noisy = request.problem, request.measurement, traits.noisy
    bases = choose_bases(problem, measurement, start, energy=noisy, terms=noisy, square=False)
    if not noisy or not measurement.thorough or reads_whole_energy(bases):
        return bases
    if len(problem.traceless.terms) <= _MOST_SQUARED_TERMS:
        return choose_bases(problem, measurement, start, energy=True, terms=True, square=True)
    notes.append(
        "There is no heat capacity: under noise it needs the square of H measured, which is done "
        f"for up to {_MOST_SQUARED_TERMS} terms."
    )
    return bases


def reads_whole_energy(bases: MeasurementBases) -> bool:
    """Whether one program measures every term, so that each of its shots has an energy."""
    return bool(bases.energy and len({bases.thermal[each] for each in bases.energy.terms}) == 1)


def _batch_size(num_qubits: int, targets: Sequence[Rung], traits: Traits) -> int:
    if traits.queued:
        return _CHUNKS_IN_A_BATCH * CHUNK
    if traits.shot_by_shot:
        return CHUNK
    work = max(work_of(target.pilots) for target in targets)
    samples = min(_WORK_FOR_A_BATCH / work, _QUBITS_IN_A_BATCH / num_qubits)
    return CHUNK * min(max(int(samples / CHUNK), 1), _CHUNKS_IN_A_BATCH)
