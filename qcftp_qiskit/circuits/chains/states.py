"""Any state of a few qubits, by its Schmidt decomposition, and one qubit's removal from states."""

import numpy as np

from qcftp_qiskit.aliases import Floats, Integers
from qcftp_qiskit.circuits.chains.gates import Batch, Gate, placed, undo
from qcftp_qiskit.circuits.chains.matrices import norms
from qcftp_qiskit.circuits.chains.real_isometries import one_to_two, two_to_three
from qcftp_qiskit.circuits.chains.two_qubits import one_qubit_state, orthogonal_gates
from qcftp_qiskit.circuits.chains.unitaries import after_diagonal, isometry_gates

MAX_REAL_BOND = 4
"""Wider bonds take the complex gates even in a real state."""


def remove_last_qubit(vectors: Batch, on_a_line: bool) -> tuple[list[Gate], Batch, Floats]:
    """Gates that make the vectors ``vectors[row, :, k]`` from ones whose last qubit is |0⟩.

    There may be at most half as many vectors as each has entries.

    Returns:
        The gates, the vectors that they start from without their last qubit, and the Frobenius
        norm of what they miss. Both come from undoing the gates, with their final angles.
    """
    _, size, count = vectors.shape
    bond = size // 2
    span = np.linalg.qr(vectors, mode="reduced" if count == bond else "complete").Q[:, :, :bond]
    real = np.isrealobj(vectors) and bond <= MAX_REAL_BOND
    if not real:
        gates = isometry_gates(span.astype(complex), on_a_line)
    else:
        gates = one_to_two(span) if bond == 2 else two_to_three(span, on_a_line)
    undone = undo(gates, vectors)
    rest, missed = undone[:, ::2], norms(undone[:, 1::2])
    if real and np.iscomplexobj(rest):
        flat = rest.reshape(len(rest), -1)
        rest = rest * np.exp(-0.5j * np.angle(np.vecdot(flat.conj(), flat)))[:, None, None]
        rest, missed = rest.real, missed + norms(rest.imag)
    return gates, rest, missed


def state_gates(states: Batch, on_a_line: bool) -> list[Gate]:
    """Gates that take |0…0⟩ to these vectors, up to a phase."""
    rows, size = states.shape
    width = size.bit_length() - 1
    if width == 1:
        return one_qubit_state(states)
    half = width // 2
    matrices = states.reshape(rows, 2**half, -1)
    last: list[Gate] = []
    if width % 2:
        last, rest, _ = remove_last_qubit(matrices.mT, on_a_line)
        matrices = rest.mT
    return schmidt_gates(matrices, on_a_line) + placed(last, range(half, width))


def schmidt_gates(matrices: Batch, on_a_line: bool, *, mirrored: bool = False) -> list[Gate]:
    """Gates that take |0…0⟩ to Σ M[l, r] |l⟩|r⟩, for square matrices M.

    They prepare the Schmidt coefficients on the left half, copy it to the right half, and turn each
    half to its Schmidt vectors (Plesch and Brukner, arXiv:1003.5760). If ``mirrored``, the bits
    of l count from the middle outwards, as those of r do.
    """
    size = matrices.shape[1]
    half = size.bit_length() - 1
    left, weights, right = np.linalg.svd(matrices if size <= MAX_REAL_BOND else matrices + 0j)
    copies = _copies(half, on_a_line)
    bits = [(np.arange(size) >> (half - 1 - qubit)) & 1 for qubit in range(half)]
    bits += [np.zeros(size, int)] * half
    for control, target in copies:
        bits[target] = bits[target] ^ bits[control]
    turns = []
    sides = (left, range(half)[:: -1 if mirrored else 1]), (right.mT, range(half, 2 * half))
    for vectors, qubits in sides:
        spelt: Integers = np.ravel_multi_index([bits[qubit] for qubit in qubits], (2,) * half)
        gates, diagonal = _basis_gates(vectors[:, :, np.argsort(spelt)], on_a_line)
        weights = weights * diagonal[:, spelt]
        turns += placed(gates, qubits)
    return [*state_gates(weights, on_a_line), *(Gate("cx", pair) for pair in copies), *turns]


def _copies(half: int, on_a_line: bool) -> list[tuple[int, int]]:
    """CX gates after which either half's bits determine what the left half's were."""
    if not on_a_line:
        return [(qubit, half + qubit) for qubit in range(half)]
    # Each pass carries one more bit, from further left, across the middle.
    starts = reversed(range(half))
    return [(qubit, qubit + 1) for start in starts for qubit in range(start, start + half)]


def _basis_gates(bases: Batch, on_a_line: bool) -> tuple[list[Gate], Batch]:
    """Gates, and the diagonal that must come before them to give these matrices."""
    if np.iscomplexobj(bases):
        return after_diagonal(bases, on_a_line)
    signs = np.ones(bases.shape[:2])
    signs[:, -1] = np.sign(np.linalg.det(bases))
    if bases.shape[1] == 2:
        return one_qubit_state(bases[:, :, 0]), signs
    return orthogonal_gates(bases * signs[:, None]), signs
