"""A post-selection plan's own part of a stored run.

Every key is spelt out here. The keys are the format, and must stay when a class or a field is
renamed. A key that is added needs a default in `decode`, for the runs stored without it.
"""

import math
from collections.abc import Mapping

import numpy as np

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.circuits.readouts import Window
from qcftp_qiskit.planning.channels.detailed_balance import JumpProbabilities
from qcftp_qiskit.planning.channels.protocol import Step
from qcftp_qiskit.planning.outcome_energies import EnergyTable, OutcomeEnergies, SyndromeEnergies
from qcftp_qiskit.planning.plan import Plan
from qcftp_qiskit.planning.postselection import PostselectionPlan, ReadTemperature
from qcftp_qiskit.planning.readouts.choice import Acceptance
from qcftp_qiskit.spectrum.bounds import SpectralBounds
from qcftp_qiskit.spectrum.commuting import SyndromeEnergy
from qcftp_qiskit.spectrum.coverings import Covering


def encode(plan: PostselectionPlan) -> Document:
    window, covering = plan.window, plan.covering
    return {
        "plain": plan.plain,
        "one_label_per_level": plan.one_label_per_level,
        "energies": _encode_energies(plan.energies),
        "window": window
        and {
            "phase_qubits": window.phase_qubits,
            "shape": window.shape,
            "origin": window.origin,
            "spacing": window.spacing,
        },
        "covering": covering
        and {"lower": covering.lower, "upper": covering.upper, "source": covering.source},
        "temperatures": [
            {
                "step": each.step and encode_step(each.step),
                "log_scale": each.log_scale,
                "log_chance": each.chance and _encode_chance(each.chance),
            }
            for each in plan.temperatures
        ],
        "repeat": plan.repeat and plan.repeat.name,
        "move_flips": plan.move_flips,
        "bounds": plan.bounds and plan.bounds.to_dict(),
        "drift": plan.drift,
        "amplify": plan.amplify,
    }


def decode(common: Plan, details: Document, programs: Mapping[str, Program]) -> PostselectionPlan:
    window, covering = details["window"], details["covering"]
    temperatures = tuple(
        ReadTemperature(
            **vars(temperature),
            step=own["step"] and _decode_step(own["step"], programs),
            log_scale=own["log_scale"],
            chance=_decode_chance(own["log_chance"]) if own.get("log_chance") else None,
        )
        for temperature, own in zip(common.temperatures, details["temperatures"], strict=True)
    )
    shared: Document = vars(common) | {"temperatures": temperatures}
    return PostselectionPlan(
        **shared,
        plain=details["plain"],
        one_label_per_level=details["one_label_per_level"],
        energies=_decode_energies(details["energies"]),
        window=window
        and Window(window["phase_qubits"], window["shape"], window["origin"], window["spacing"]),
        covering=covering
        and Covering(np.array(covering["lower"]), np.array(covering["upper"]), covering["source"]),
        repeat=details["repeat"] and programs[details["repeat"]],
        move_flips=tuple(details["move_flips"]),
        bounds=SpectralBounds.from_dict(details["bounds"]) if details.get("bounds") else None,
        drift=details.get("drift", 0.0),
        amplify=details.get("amplify", False),
    )


def _encode_chance(chance: Acceptance) -> Document:
    lower = chance.log_lower_bound
    return {"lower": lower if math.isfinite(lower) else None, "estimate": chance.log_estimate}


def _decode_chance(chance: Document) -> Acceptance:
    return Acceptance(-math.inf if chance["lower"] is None else chance["lower"], chance["estimate"])


def encode_step(step: Step) -> Document:
    acceptance = step.acceptance
    return {
        "program": step.program.name,
        "rates": acceptance
        and {
            "beta": acceptance.beta,
            "frequencies": acceptance.frequencies.tolist(),
            "strengths": acceptance.strengths.tolist(),
        },
        "idle": step.idle,
    }


def _decode_step(step: Document, programs: Mapping[str, Program]) -> Step:
    rates = step["rates"]
    acceptance = rates and JumpProbabilities(
        rates["beta"], np.array(rates["frequencies"]), np.array(rates["strengths"])
    )
    return Step(programs[step["program"]], acceptance, step["idle"])


def _encode_energies(energies: OutcomeEnergies) -> Document:
    if isinstance(energies, EnergyTable):
        return {"table": [None if math.isinf(each) else each for each in energies.table.tolist()]}
    return {
        "masks": energies.energy.masks,
        "coefficients": energies.energy.coefficients,
        "floor": energies.floor,
        "ceiling": energies.ceiling,
    }


def _decode_energies(energies: Document) -> OutcomeEnergies:
    if "table" in energies:
        table = [math.inf if each is None else each for each in energies["table"]]
        return EnergyTable(np.array(table))
    energy = SyndromeEnergy(tuple(energies["masks"]), tuple(energies["coefficients"]))
    return SyndromeEnergies(energy, energies["floor"], energies["ceiling"])
