"""The thermal state as circuits. With no method named: by Pauli frames, or else amplified."""

from contextlib import suppress
from dataclasses import replace

from qcftp_qiskit.errors import BoundsDoNotMeetError, InputError, warn_of
from qcftp_qiskit.planning.request import Request
from qcftp_qiskit.results.ensemble import GibbsEnsemble
from qcftp_qiskit.samplers.automatic import for_describing, suits_frames
from qcftp_qiskit.samplers.bounding.method import Bounding
from qcftp_qiskit.samplers.registry import method_named
from qcftp_qiskit.samplers.voter import Voter

_MOST_QUBITS_TO_FALL_BACK = 16


def prepare(request: Request, seed: int) -> GibbsEnsemble:
    if len(request.problem.betas) > 1:
        raise InputError("A state has one temperature. Give one --beta.")
    request = for_describing(request)
    if request.method != "auto":
        ensemble = method_named(request.method).prepare(request, seed)
    elif suits_frames(request):
        ensemble = _by_frames(request, seed)
    else:
        ensemble = Voter().prepare(request, seed)
    warn_of(note for note in ensemble.notes if note not in request.notes)
    return ensemble


def _by_frames(request: Request, seed: int) -> GibbsEnsemble:
    try:
        return Bounding().prepare(request, seed)
    except BoundsDoNotMeetError:
        if request.problem.num_qubits <= _MOST_QUBITS_TO_FALL_BACK:
            note = "The bounding chains would not meet, so the circuit amplifies a readout instead."
            with suppress(InputError):
                ensemble = Voter().prepare(request, seed)
                return replace(ensemble, notes=(*ensemble.notes, note))
        raise
