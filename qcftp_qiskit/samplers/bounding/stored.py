"""What a stored run keeps of a bounding plan. The frames follow from the seed, so none is kept."""

from dataclasses import fields

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.cftp.bounding.pilot import Pilot
from qcftp_qiskit.circuits.encoders import frame_preparation
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.samplers.bounding.frames import FrameSampler
from qcftp_qiskit.samplers.bounding.ladder import Rung
from qcftp_qiskit.samplers.bounding.plan import BoundingPlan
from qcftp_qiskit.spectrum.frames import frame_model


def encode(plan: BoundingPlan) -> Document:
    return {
        "targets": [_encode_rung(rung) for rung in plan.targets],
        "ladder": [_encode_rung(rung) for rung in plan.ladder],
        "samples_per_rung": plan.samples_per_rung,
        "batch_size": plan.batch_size,
    }


def decode(common: Plan, details: Document) -> BoundingPlan:
    model = frame_model(common.hamiltonian)
    return BoundingPlan(
        **{each.name: getattr(common, each.name) for each in fields(Plan)},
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
