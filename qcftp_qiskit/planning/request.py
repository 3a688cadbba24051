"""What a method is asked to plan, and the user's own circuits in it as plain gates."""

from dataclasses import dataclass, replace

from qiskit import QuantumCircuit

from qcftp_qiskit.backends.protocol import Traits
from qcftp_qiskit.circuits.user_evolutions import Synthesis, synthesise_evolutions
from qcftp_qiskit.circuits.user_qubits import TITLES, Use, on_own_qubits
from qcftp_qiskit.planning.channels.protocol import Channel
from qcftp_qiskit.planning.measurement_bases import Measurement
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest

_MEASURING: tuple[Use, ...] = ("then", "povm")
_SHARE = 0.1
"""Of the tolerance, for each circuit. The error of a product formula falls quickly with depth."""


@dataclass(frozen=True, eq=False)
class Request:
    """Typed values only. Each part of planning takes the one that it needs."""

    problem: Problem
    measurement: Measurement
    channel: Channel
    readout: ReadoutRequest
    method: str
    samples: int
    plain: bool = False
    amplify: bool = False
    max_bond: int | None = None
    layers: int | None = None
    tolerance_given: bool = False
    """Whether the user named the tolerance. If not, a device's noise may outweigh it."""
    tuned: tuple[str, ...] = ()
    """The channel and readout options that the user named."""
    notes: tuple[str, ...] = ()
    """What was assumed in reading the input."""
    strict: bool = True
    """If not, a plan may miss the tolerance, as its certificate then shows."""


@dataclass(frozen=True, eq=False)
class UserCircuits:
    """The ``request`` with the user's circuits on their own qubits, and without evolution gates.

    ``error`` is what that changes in the measurement, and the request has the rest of the
    tolerance. A channel's gates are checked as they run.
    """

    request: Request
    error: float
    notes: tuple[str, ...]

    @classmethod
    def of(cls, request: Request, traits: Traits, *, gates_alone: bool = False) -> "UserCircuits":
        """Runs of formats 1 and 2 took the ``gates_alone``: every one, and with no layout."""
        measurement, channel, problem = request.measurement, request.channel, request.problem
        error, notes = 0.0, list[str]()

        def read(circuit: QuantumCircuit, use: Use) -> Synthesis:
            if gates_alone:
                return Synthesis(circuit, 0.0, ())
            routed = traits.noisy and use != "channel"
            return on_own_qubits(circuit, problem.num_qubits, use, keep_routing=routed)

        for use in _MEASURING:
            if isinstance(circuit := getattr(measurement, use), QuantumCircuit):
                own = read(circuit, use)
                gates = synthesise_evolutions(own.circuit, _SHARE * problem.tolerance, TITLES[use])
                measurement = replace(measurement, **{use: gates.circuit})
                error += own.error + gates.error
                notes += (*own.notes, *gates.notes)
        if isinstance(channel.options.own, QuantumCircuit):
            own = read(channel.options.own, "channel")
            channel = type(channel)(channel.problem, replace(channel.options, own=own.circuit))
            notes += own.notes
        if error:
            problem = replace(problem, tolerance=problem.tolerance - error)
        request = replace(request, problem=problem, measurement=measurement, channel=channel)
        return cls(request, error, tuple(notes))

    def certify(self, plan: Plan) -> Plan:
        term = {"circuit": self.error} if self.error else {}
        certificates = (each.certificate for each in plan.temperatures)
        plan = plan.certified(replace(each, terms=each.terms | term) for each in certificates)
        return replace(plan, notes=(*plan.notes, *self.notes))
