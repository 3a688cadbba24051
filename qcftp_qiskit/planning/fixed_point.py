"""A unitary circuit that prepares the Gibbs state of any Hamiltonian, with no flag to check."""

from dataclasses import replace

from qcftp_qiskit.circuits.amplification import AmplifiedReadout, FlaggedPass, Rounds
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.amplification import (
    flaggable_readout,
    flagged_certificates,
    thermal_chances,
)
from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.planning.postselection import require_tolerance
from qcftp_qiskit.planning.problem import Problem
from qcftp_qiskit.planning.readouts.readout import ReadoutRequest

_READOUT_SHARE = 0.85
"""Of the tolerance. The rounds get the rest, as they grow only with its logarithm."""
_MAX_GATES = 3_000_000


def fixed_point_preparation(
    problem: Problem, request: ReadoutRequest
) -> tuple[Program, Certificate, tuple[str, ...]]:
    """For the problem's one temperature: a stage from |0…0⟩ that measures nothing, and notes.

    Refuses a circuit that is too long to write out.
    """
    [beta] = problem.betas
    strict = replace(problem, tolerance=_READOUT_SHARE * problem.tolerance)
    choice = flaggable_readout(strict, request, unproved_channels=(), noisy=False)
    readout, [certificate] = choice.readout, flagged_certificates(choice, problem.betas)
    # The rounds need some of the tolerance, however little.
    require_tolerance([certificate], problem.tolerance, share=0.99)
    floor = choice.acceptances[0].lower_bound
    spare = min(problem.tolerance - sum(certificate.terms.values()), 0.5)
    rounds = Rounds.fixed_point(max(floor, 1e-300), spare * (1 - 1e-9))
    chances = thermal_chances(readout.energies, readout.stage, beta)
    stage = AmplifiedReadout.of(FlaggedPass(readout.stage, chances, problem.particles), rounds)
    if stage.num_gates > _MAX_GATES:
        raise InputError(
            f"The circuit that prepares this state has about {stage.num_gates:.2g} gates, too many "
            "to write out. Loosen --tolerance, lower --beta or take fewer qubits."
        )
    unmeasured = replace(stage, measured=(), register=None)
    program = Program("preparation", problem.num_qubits, (unmeasured,), mixed=False)
    terms = certificate.terms | {"amplification": rounds.failure}
    return program, replace(certificate, terms=terms, log_partition_bound=None), readout.notes
