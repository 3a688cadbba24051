"""T counts, from the angles of a program's distinct parts."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from statistics import fmean

from qiskit import QuantumCircuit
from qiskit.synthesis import gridsynth_rz

from qcftp_qiskit.circuits.counting import PartCounter
from qcftp_qiskit.circuits.program import Program

_ANY_ANGLE = 0.5


def t_counts(
    programs: Iterable[Program], tolerance: float, counter: PartCounter, *, synthesised: int = 100
) -> dict[Program, int]:
    """With every rotation so precise that the errors of the longest shot add up to ``tolerance``.

    The commonest angles are ``synthesised`` one by one, by the method of Ross and Selinger. Others
    count as their mean, since one precision gives nearly one length.
    """
    angles = {program: _angles_of_program(program, counter) for program in programs}
    exact = {program: each.pop(math.pi / 4, 0) for program, each in angles.items()}
    error = tolerance / max([1, *(each.total() for each in angles.values())])
    commonest = sum(angles.values(), Counter[float]()).most_common(synthesised)
    lengths = {angle: _t_count(angle, error) for angle, _ in commonest}
    usual = round(fmean(lengths.values())) if lengths else 0
    return {
        program: exact[program]
        + sum(times * lengths.get(angle, usual) for angle, times in each.items())
        for program, each in angles.items()
    }


def _angles_of_program(program: Program, counter: PartCounter) -> Counter[float]:
    total: Counter[float] = Counter()
    for circuit, times in counter.uses(program):
        total.update({angle: times * count for angle, count in _angles(circuit, program).items()})
    return total


def _angles(circuit: QuantumCircuit, program: Program) -> Counter[float]:
    """The rotations, up to Clifford gates. A parameter is 0 or π, unless the angles are real."""
    angles: Counter[float] = Counter()
    for gate in circuit.data:
        if gate.name == "rz" and gate.is_parameterized() and program.real_angles:
            angles[_ANY_ANGLE] += 1
        elif gate.name == "rz" and not gate.is_parameterized():
            angle = round(abs(math.remainder(gate.params[0], math.pi / 2)), 13)
            if angle > 1e-12:
                angles[math.pi / 4 if abs(angle - math.pi / 4) < 1e-12 else angle] += 1
    return angles


@lru_cache(maxsize=1024)
def _t_count(angle: float, error: float) -> int:
    gates = gridsynth_rz(angle, error).count_ops()
    return int(gates.get("t", 0) + gates.get("tdg", 0))
