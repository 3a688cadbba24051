"""Which other method an error may advise: only one that would accept the same job."""

from qcftp_qiskit.errors import StallError
from qcftp_qiskit.planning.channels.own import OwnChannel
from qcftp_qiskit.planning.postselection import PostselectionPlan
from qcftp_qiskit.samplers.batch_sizes import default_budget
from qcftp_qiskit.samplers.postselection.shot_estimates import estimated_shots
from qcftp_qiskit.samplers.postselection.temperature_run import TemperatureRun
from qcftp_qiskit.spectrum.commutation import all_commute


def bounding_advice(plan: PostselectionPlan) -> str:
    """A sentence with a space before it, or nothing."""
    problem = plan.problem
    if _has_own_channel(plan) or problem.particles is not None:
        return ""
    if not all_commute(problem.hamiltonian) or plan.samples > default_budget(plan.traits):
        return ""
    without = ", and leave out --amplify" if plan.amplify else ""
    return f" The terms commute, so for one shot a sample use --method bounding{without}."


def fewer_shots_advice(plan: PostselectionPlan) -> str:
    """The same, for a method that is forecast to fit the default budget."""
    if advice := bounding_advice(plan):
        return advice
    if _has_own_channel(plan) or not plan.transitions:
        return ""
    shots = estimated_shots(plan.as_rejection())
    fits = shots and sum(shots.values()) < default_budget(plan.traits) / 2
    return " With --method rejection the job would fit." if fits else ""


def explain_stall(error: StallError, run: TemperatureRun) -> StallError:
    """The engine's error, with the energies that its labels stand for and a way out."""
    energies = ", ".join(f"{edge + run.plan.constant:.4g}" for edge in run.labels.edges[:12])
    advice = "--method rejection needs no chain."
    if _has_own_channel(run.plan):
        advice = "For the Gibbs state itself, leave out --channel."
    return StallError(
        f"At β = {run.temperature.beta:g}: {error} The labels begin at the energies {energies}. "
        + advice
    )


def _has_own_channel(plan: PostselectionPlan) -> bool:
    """No other method finds the stationary state of the user's channel."""
    return plan.setup["channel"] == OwnChannel.name
