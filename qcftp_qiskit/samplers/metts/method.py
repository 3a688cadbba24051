"""The metts method: draw a label from e^(−βH/2), and give one shot to the circuit of its state.

    e^(−βH)/Z = Σᵢ pᵢ |φᵢ⟩⟨φᵢ|,    φᵢ = M|i⟩/‖M|i⟩‖,    pᵢ = ‖M|i⟩‖²/Z,    M = e^(−βH/2).

The φᵢ are White's typical states (arXiv:0902.4475). He reaches the labels i by a Markov chain. Here
each is drawn from M itself, so the samples are independent.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from qcftp_qiskit.aliases import Columns, Document
from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.program import Part, Program, Stage
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.options import flag_of
from qcftp_qiskit.planning.certificate import IDEAL_GATES, Certificate
from qcftp_qiskit.planning.plan import Plan, Temperature
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.results.quantities import FROM_THE_OPERATOR
from qcftp_qiskit.samplers.candidates import Candidate
from qcftp_qiskit.samplers.loop import Draws
from qcftp_qiskit.samplers.metts.design import Design, Labels
from qcftp_qiskit.samplers.metts.operators import is_dense
from qcftp_qiskit.samplers.metts.pilot import Aim, design_for, narrowed
from qcftp_qiskit.samplers.per_shot import Conclusion, PerShotMethod, measured_bases
from qcftp_qiskit.spectrum.commuting import all_commute
from qcftp_qiskit.text import counted

_OPERATOR_ESTIMATE = (
    "The operator term is estimated: it is three times the distance of e^(−βH/2) from a second, "
    "tighter build of it."
)
_ROWS_ESTIMATE = (
    "The rows term is estimated: it is the mean error of the labels that were drawn, plus four "
    "standard errors."
)
_OUTSIDE_THE_SECTOR = (
    "Layers need not conserve the number of particles. Samples with another number are kept, and "
    "the error bound for ideal gates covers them."
)
_LAYERS_FOR_A_DEVICE, _BONDS_FOR_A_DEVICE = (2, 3, 4), (2, 4)
_BOND_BEHIND_LAYERS = 8
_SHARE_BEHIND_LAYERS = 0.1
"""Of a tolerance, for the states that layers are fitted to. The fit needs the rest."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MettsPlan(Plan):
    design: Design = field(repr=False)
    enforced: bool
    """Whether the tolerance was to be met."""


class Metts(PerShotMethod[MettsPlan]):
    name = "metts"
    stores_rows = True

    def plan(self, request: Request, traits: Traits) -> MettsPlan:
        if request.amplify:
            raise InputError(
                "The metts method keeps every shot, so there is nothing to amplify. Leave out "
                "--amplify, or use --method rejection."
            )
        if request.layers is None:
            return self._plan_of(
                request, traits, design_for(request.problem, _aim(request, traits))
            )
        tolerance = request.problem.tolerance * (_SHARE_BEHIND_LAYERS**request.tolerance_given)
        bond = request.max_bond or _BOND_BEHIND_LAYERS
        aim = replace(_aim(request, traits), tolerance=tolerance, max_bond=bond, strict=False)
        design = design_for(request.problem, aim).in_layers(request.layers, prove=not traits.noisy)
        return _within_tolerance(self._plan_of(request, traits, design))

    def candidates(self, request: Request, plan: MettsPlan) -> list[Candidate]:
        """All share the plan's operators. One is taken only if the user left the choice open."""
        own, aim = plan.design, replace(_aim(request, plan.traits), strict=False)
        free = request.layers is None and not request.tolerance_given
        at_bond = cache(lambda bond: narrowed(own, replace(aim, max_bond=bond)))

        def staircase(bond: int | None) -> Plan:
            return self._plan_of(request, plan.traits, at_bond(bond))

        def layered(layers: int) -> Plan:
            wide = own.layers is None and max(own.bonds) > _BOND_BEHIND_LAYERS
            behind = at_bond(_BOND_BEHIND_LAYERS) if wide else own
            return self._plan_of(request, plan.traits, behind.in_layers(layers, prove=False))

        others = {
            f"staircase of bond {bond}": partial(staircase, bond)
            for bond in _BONDS_FOR_A_DEVICE
            if bond < max(own.bonds)
        }
        if own.layers is not None:
            others["staircase"] = partial(staircase, request.max_bond)
        for layers in _LAYERS_FOR_A_DEVICE:
            if layers != own.layers:
                others[f"{layers} layers"] = partial(layered, layers)
        note = "To choose for yourself, give --layers or --tolerance."
        name = "staircase" if own.layers is None else counted(own.layers, "layer")
        return [
            Candidate(name, lambda: plan, note),
            *(Candidate(title, make, note, allowed=free) for title, make in others.items()),
        ]

    def draw(self, plan: MettsPlan, position: int, samples: range, seed: int) -> Draws:
        beta = plan.temperatures[position].beta
        stream = np.random.SeedSequence(seed, spawn_key=plan.stream_key(position))
        angles, distances, rounding = plan.design.rows(beta, stream, samples)
        return Draws(angles, {"distance": distances, "synthesis": rounding})

    def conclude(self, plan: MettsPlan, position: int, arrays: Columns) -> Conclusion:
        """The run's own rows join the pilot's in the estimate."""
        planned = plan.temperatures[position]
        labels, terms = plan.design.labels_at(planned.beta), planned.certificate.terms
        terms = terms | {
            "rows": labels.distance.including(arrays["distance"]).bound,
            "synthesis": max(terms["synthesis"], float(arrays["synthesis"].max())),
        }
        notes = []
        if plan.enforced and (bound := sum(terms.values())) > plan.problem.tolerance:
            notes.append(
                f"At β = {planned.beta:g} the rows were cut worse than the pilot's, and the bound "
                f"is {bound:.2g}. None was dropped. A tighter --tolerance gives them larger bonds."
            )
        certificate = replace(planned.certificate, terms=terms)
        return Conclusion(certificate, tuple(notes), labels.operator.thermodynamics)

    def compared_plans(self, request: Request, traits: Traits) -> dict[str, Plan]:
        if request.method == self.name or not all_commute(request.problem.hamiltonian):
            with suppress(InputError):
                own = replace(request, method=self.name, amplify=False)
                return {self.name: self.plan(own, traits)}
        return {}

    def encode(self, plan: MettsPlan) -> Document:
        return {"design": plan.design.to_dict(), "enforced": plan.enforced}

    def decode(self, common: Plan, details: Document, programs: Mapping[str, Program]) -> MettsPlan:
        return MettsPlan.extending(
            common,
            design=Design.from_dict(details["design"], common.problem),
            enforced=details["enforced"],
        )

    def _plan_of(self, request: Request, traits: Traits, design: Design) -> MettsPlan:
        problem, qubits = request.problem, tuple(range(request.problem.num_qubits))
        preparation = Stage("preparation", qubits, 0, (Part(design.circuit(), qubits),))
        temperatures = tuple(
            Temperature(beta=beta, certificate=_certificate(design, design.labels_at(beta)))
            for beta in problem.betas
        )
        unused = ", ".join(map(flag_of, [*request.tuned, *["plain"] * request.plain]))
        ignored = f"The metts method has no channel or readout, so it ignores {unused}."
        notes = [ignored] if unused else []
        if design.layers and problem.particles is not None:
            notes.append(_OUTSIDE_THE_SECTOR)
        worst = max(sum(each.certificate.terms.values()) for each in temperatures)
        if traits.noisy and worst > problem.tolerance:
            # The certificate is withheld there, and would not show it.
            notes.append(
                f"Even with ideal gates this circuit is up to about {worst:.2g} from the state in "
                "trace distance. A --tolerance that you give is enforced."
            )
        return MettsPlan(
            problem=problem,
            samples=request.samples,
            method=self.name,
            traits=traits,
            setup={"circuit": design.description, "thermodynamics": FROM_THE_OPERATOR},
            temperatures=temperatures,
            bases=measured_bases(request, preparation, square=False),
            notes=tuple(notes),
            design=design,
            enforced=_aim(request, traits).strict,
        )


def _aim(request: Request, traits: Traits) -> Aim:
    """Under noise or in layers, the default tolerance is only aimed at."""
    enforced = request.tolerance_given or not (traits.noisy or request.layers)
    return Aim(
        request.problem.tolerance,
        request.max_bond,
        strict=request.strict and enforced,
        # Devices and matrix product simulators both pay dearly for a gate that skips a qubit.
        on_a_line=traits.noisy or not is_dense(request.problem),
        heat_capacity=request.measurement.thorough,
    )


def _certificate(design: Design, labels: Labels) -> Certificate:
    terms = {
        "rows": labels.distance.bound,
        "operator": labels.operator.error,
        "synthesis": design.synthesis_allowance(len(design.bonds) - 1),
    }
    log_partition_bound = labels.operator.thermodynamics["log_partition"].bias_bound
    certificate = Certificate(terms, (IDEAL_GATES,), None, log_partition_bound)
    if labels.operator.mpo is not None:
        certificate = certificate.estimating(_OPERATOR_ESTIMATE)
    return certificate.estimating(_ROWS_ESTIMATE) if labels.distance.count else certificate


def _within_tolerance(plan: MettsPlan) -> MettsPlan:
    for each in plan.temperatures if plan.enforced else ():
        if (bound := sum(each.certificate.terms.values())) > plan.problem.tolerance:
            raise InputError(
                f"At β = {each.beta:g}, --layers {plan.design.layers} misses the state by "
                f"{bound:.2g} in trace distance, and the tolerance is {plan.problem.tolerance:g}. "
                "Leave out --tolerance to accept that, or leave out --layers for a deeper circuit."
            )
    return plan
