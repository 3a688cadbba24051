"""One error that gives advice, and the ways of following it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.runs.starting import planned


@dataclass(frozen=True)
class Case:
    """Every ``cases_*.py`` beside this file lists its own in ``CASES``.

    ``job`` holds the keywords that fail, with ``hamiltonian``; β = 1, 20 samples and seed 1 unless
    it says otherwise. ``cause`` is a pattern for the message as Python shows it. Each of the
    ``remedies`` changes keywords as the message advises (``None`` leaves one out), and must then
    succeed. ``call`` is the public function's name, or any function of those keywords.
    ``limits`` lowers constants that are too dear to reach, for the remedies too.
    """

    cause: str
    job: dict
    remedies: list[dict]
    call: str | Callable = "sample_gibbs"
    limits: dict[str, object] = field(default_factory=dict)


NO_COVERING = {"covering": None, "levels": None, "epsilon": None}


def planning(hamiltonian, **options):
    """A ``call`` for jobs whose plan is what fails, and that are slow to run or to cost."""
    with planned(Job.of(hamiltonian, options)) as (plan, _):
        return plan
