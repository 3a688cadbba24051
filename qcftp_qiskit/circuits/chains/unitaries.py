"""Complex unitaries and isometries on any number of qubits, by the block ZXZ decomposition.

A multiplexor M₀ ⊕ M₁ applies M₀ or M₁ to the other qubits as the last qubit is 0 or 1. It is two
plain unitaries on them with a multiplexed Rz of the last qubit in between. Any unitary is three
multiplexors with Hadamard gates of the last qubit in between (Krol and Al-Ars, arXiv:2403.13692),
and the recursion ends at two qubits. It works from the last gate to the first, and hands what is
cheaper to leave undone, a diagonal or a CX, to the factor before.
"""

from functools import cache

import numpy as np
import scipy.linalg

from qcftp_qiskit.aliases import Floats
from qcftp_qiskit.circuits.chains.gates import Batch, Gate, undo
from qcftp_qiskit.circuits.chains.matrices import adjoint, diagonalise, polar
from qcftp_qiskit.circuits.chains.two_qubits import one_qubit_state, two_qubits_after_diagonal


def isometry_gates(isometries: Batch, on_a_line: bool) -> list[Gate]:
    """Gates that take the states whose last qubit is |0⟩ to the span of each matrix's columns.

    The matrices are 2χ×χ. Two multiplexors suffice, and the first unitary, which only changes the
    basis of the span, is left out. That leaves 2χ² angles, as many as the span has.
    """
    hadamard = Gate("h", (isometries.shape[2].bit_length() - 1,))
    outer, middle = _split_columns(isometries)
    last, zero, one = _last_multiplexor(outer, middle, on_a_line)
    after, phases, _ = _demultiplex(zero, one)
    # The CX that the multiplexed Rz leaves out would act on |+⟩.
    rotations, _ = _multiplexed_rz(phases, on_a_line)
    return [hadamard, *rotations[::-1], *after_diagonal(after, on_a_line)[0], hadamard, *last]


def after_diagonal(unitaries: Batch, on_a_line: bool) -> tuple[list[Gate], Batch]:
    """Gates, and the diagonal that must come before them to give the unitaries, up to a phase."""
    size = unitaries.shape[1]
    if size == 2:
        gates = one_qubit_state(unitaries[:, :, 0])
        return gates, np.diagonal(undo(gates, unitaries), axis1=1, axis2=2)
    if size == 4:
        return two_qubits_after_diagonal(unitaries)
    outer, middle = _split_columns(unitaries[:, :, ::2])
    # The first multiplexor is 1 ⊕ ``inner``, and the other columns decide it.
    upper, lower = (adjoint(outer[bit]) @ unitaries[:, bit::2, 1::2] for bit in (0, 1))
    inner = (adjoint(middle) @ (upper + lower) - middle @ (upper - lower)) / 2
    link, first_phases, first = _demultiplex(np.eye(size // 2), inner)
    first_rotations, signs = _multiplexed_rz(first_phases, on_a_line)

    last, zero, one = _last_multiplexor(outer, middle, on_a_line)
    after, phases, before = _demultiplex(zero @ link, one @ link * signs)
    rotations, _ = _multiplexed_rz(phases, on_a_line, complete=True)
    after_gates, diagonal = after_diagonal(after, on_a_line)
    before_gates, diagonal = after_diagonal(diagonal[:, :, None] * before, on_a_line)
    first_gates, diagonal = after_diagonal(diagonal[:, :, None] * first, on_a_line)
    hadamard = Gate("h", (size.bit_length() - 2,))
    second = [hadamard, *before_gates, *rotations, *after_gates, hadamard]
    return [*first_gates, *first_rotations, *second, *last], diagonal.repeat(2, axis=1)


def _split_columns(isometries: Batch) -> tuple[tuple[Batch, Batch], Batch]:
    """The A₀, A₁ and B for which the isometry is (A₀ ⊕ A₁)·H·(B ⊕ B†)·H|0⟩.

    Polar factors stay accurate where cosines and sines cluster, and singular vectors do not.
    """
    (zero, cosine), (one, sine) = polar(isometries[:, ::2]), polar(isometries[:, 1::2])
    return (zero, -1j * one), cosine + 1j * sine


def _last_multiplexor(
    outer: tuple[Batch, Batch], middle: Batch, on_a_line: bool
) -> tuple[list[Gate], Batch, Batch]:
    """Gates for most of A₀ ⊕ A₁, and the two blocks of B ⊕ B† with the rest taken into them."""
    after, phases, before = _demultiplex(*outer)
    gates, diagonal = after_diagonal(after, on_a_line)
    rotations, signs = _multiplexed_rz(phases, on_a_line)
    before = diagonal[:, :, None] * before
    return [*rotations[::-1], *gates], before @ middle, signs[:, None] * before @ adjoint(middle)


def _demultiplex(zero: Batch, one: Batch) -> tuple[Batch, Floats, Batch]:
    """The U, φ and W for which the two blocks are U·e^(iφ)·W and U·e^(−iφ)·W."""
    values, after = diagonalise(zero @ adjoint(one))
    phases = np.angle(values) / 2
    return after, phases, np.exp(1j * phases)[:, :, None] * (adjoint(after) @ one)


def _multiplexed_rz(
    phases: Floats, on_a_line: bool, *, complete: bool = False
) -> tuple[list[Gate], Floats]:
    """Gates for exp(iφₓZ) on the last qubit, where the others spell x, and a sign for each x.

    Unless ``complete``, the gates then flip the last qubit where the sign is −1, or in reverse
    order they flip it first. Across a Hadamard gate that flip is the multiplexor 1 ⊕ diag(signs).
    """
    size = phases.shape[1]
    controls = size.bit_length() - 1
    walsh = scipy.linalg.hadamard(size, float)
    angles = (phases[:, None] @ walsh)[:, 0] * (-2 / size)
    # Which bits of the index each qubit holds the parity of. The last qubit's own bit is ``size``.
    parities = [size >> qubit for qubit in range(1, controls + 1)] + [size]
    gates, missing = [Gate("rz", (controls,), angles[:, 0])], set(range(size + 1, 2 * size))
    for control, target in _gray_code(controls, on_a_line, complete):
        gates.append(Gate("cx", (control, target)))
        parities[target] ^= parities[control]
        if parities[target] in missing:
            missing.remove(parities[target])
            gates.append(Gate("rz", (target,), angles[:, parities[target] - size]))
    return gates, walsh[parities[-1] - size]


@cache
def _gray_code(controls: int, on_a_line: bool, complete: bool) -> list[tuple[int, int]]:
    """CX gates that add each parity of the other qubits to the last one in turn."""
    near, last = controls - 1, controls
    steps = [controls - (step & -step).bit_length() for step in range(1, 2**controls)]
    steps += [0] * complete
    if not on_a_line or controls == 1:
        return [(control, last) for control in steps]
    # The last qubit changes places with its neighbour, and so has the two busiest controls beside
    # it. A SWAP next to a CX of the same qubits takes two CX in all.
    pairs = [(last, near), (near, last)]
    for control in steps[1 : None if complete else -1]:
        gathering = [(qubit, qubit + 1) for qubit in range(control, near - 1)]
        beside = last if control == near else near - 1
        pairs += [*gathering, (beside, near), *gathering[::-1]]
    return pairs + [(last, near)] * complete + [(near, last), (last, near)]
