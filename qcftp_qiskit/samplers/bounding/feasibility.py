"""Whether the bounds meet quickly enough for a job, and what to tell the user if not."""

from qcftp_qiskit.cftp.bounding.pilot import (
    WORK_FOR_A_RUN,
    Pilot,
    nearby_beta,
    run_pilot,
    sweep_limit,
)
from qcftp_qiskit.errors import BoundsDoNotMeetError
from qcftp_qiskit.samplers.bounding.frames import FrameSampler

WORK_FOR_A_JOB = 2 * 10**12
"""About half an hour on one thread."""
HEALTHY_SWEEPS = 256
"""Bounds that meet this fast are never the reason that a job is long, so it may be any length."""

_WORK_FOR_A_SUGGESTION = WORK_FOR_A_RUN / 8


def pilots_at(
    sampler: FrameSampler, beta: float, work: float = WORK_FOR_A_RUN
) -> tuple[Pilot, ...] | int:
    """A pilot for each part, or the index of the first part whose bounds do not meet."""
    pilots = []
    for index, chain in enumerate(sampler.chains(beta)):
        if (pilot := run_pilot(chain, work)) is None:
            return index
        pilots.append(pilot)
    return tuple(pilots)


def affordable_samples(pilots: tuple[Pilot, ...]) -> float:
    slow = sum(pilot.work for pilot in pilots if pilot.start > HEALTHY_SWEEPS)
    return WORK_FOR_A_JOB / slow if slow else float("inf")


def checked_pilots(sampler: FrameSampler, beta: float, samples: int) -> tuple[Pilot, ...]:
    found = pilots_at(sampler, beta)
    if isinstance(found, int):
        frustrated = sampler.parts[found].model.frustrated
        cause = (
            "The terms are frustrated, and at this temperature no bit can be pinned down while "
            "its neighbours are unknown"
            if frustrated
            else "That happens close to a first-order transition"
        )
        limit = sweep_limit(sampler.chains(beta)[found])
        nearby = working_beta(sampler, beta, samples, colder_too=not frustrated)
        raise BoundsDoNotMeetError(
            f"At β = {beta:g} the bounding chains did not meet in {limit:,} sweeps. {cause}. "
            f"Nothing was sampled, because the runs that happen to finish are biased. "
            f"They do meet at --beta {nearby:g}."
        )
    if samples > (most := affordable_samples(found)):
        colder_too = not sampler.model.parities.frustrated
        nearby = working_beta(sampler, beta, samples, colder_too=colder_too)
        sweeps = max(pilot.start for pilot in found)
        raise BoundsDoNotMeetError(
            f"At β = {beta:g} the bounding chains need about {sweeps:,} sweeps to meet, which is "
            f"too slow for {samples:,} samples. Use --beta {nearby:g}, or --samples {int(most)}."
        )
    return found


def working_beta(sampler: FrameSampler, beta: float, samples: int, *, colder_too: bool) -> float:
    """It passes the same trial runs as a job would, with effort to spare."""

    def works(candidate: float) -> bool:
        found = pilots_at(sampler, candidate, _WORK_FOR_A_SUGGESTION)
        return not isinstance(found, int) and samples <= affordable_samples(found)

    return nearby_beta(works, beta, colder_too=colder_too)
