"""Whether a channel's gates keep the Gibbs state, checked with matrices on a small system.

The check decides only what the certificate may claim and how fine the readout must be.
"""

import math

import numpy as np

from qcftp_qiskit.backends.exact.blocks import block_memory
from qcftp_qiskit.backends.exact.operators import program_channel
from qcftp_qiskit.cftp.chains import kappa, spectral_gap, stationary
from qcftp_qiskit.circuits.program import Program, Stage
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.planning.readouts.error_models import ResolvedModel
from qcftp_qiskit.spectrum.coverings import Covering
from qcftp_qiskit.spectrum.floating_point import eigenvalue_error
from qcftp_qiskit.spectrum.sectors import sector_matrix, sector_states
from qcftp_qiskit.spectrum.spectrum import Spectrum

_MAX_CHECKED_QUBITS = 8
_SMALLEST_ENTRY = 1e-13
"""The simulation of a channel leaves out entries of its operators below this."""
_MAX_LEAK = 1e-12


def check_channel(
    spectrum: Spectrum, stages: tuple[Stage, ...], covering: Covering, beta: float
) -> ResolvedModel | None:
    """The label chain's κ and error under a perfect readout, or ``None`` if too large to check."""
    program = Program("channel", spectrum.num_qubits, stages)
    if spectrum.num_qubits > _MAX_CHECKED_QUBITS or block_memory(program) > 2**31:
        return None
    energies, inside = np.linalg.eigh(
        sector_matrix(spectrum.operator, spectrum.particles).toarray()
    )
    vectors = np.zeros((2**spectrum.num_qubits, len(energies)), dtype=complex)
    vectors[sector_states(spectrum.num_qubits, spectrum.particles)] = inside
    members = covering.nearest(energies) == np.arange(len(covering.lower))[:, None]
    sizes = members.sum(axis=1)
    channel = program_channel(program)
    images = (channel(vectors[:, row] @ vectors[:, row].conj().T) for row in members)
    populations = [((image @ vectors) * vectors.conj()).sum(axis=0).real for image in images]
    chain = (populations @ members.T).clip(0)
    leak = float(np.abs(1 - chain.sum(axis=1) / sizes).max())
    if spectrum.particles is not None and leak > _MAX_LEAK:
        raise InputError(
            f"The channel does not conserve the number of ones: it leaves the sector with "
            f"probability {leak:.3g}. Use --channel metropolis, or --particles all."
        )
    chain /= chain.sum(axis=1, keepdims=True)
    rarity = len(energies) / sizes.min()
    if spectral_gap(chain) < 1e-9:
        return ResolvedModel(covering, math.inf, rarity, math.inf)
    gibbs = np.exp(-beta * (energies - energies[0]))
    distance = np.abs((stationary(chain) / sizes) @ members - gibbs / gibbs.sum()).sum() / 2
    slip = eigenvalue_error(len(vectors), program.num_gates, 1.0) + len(vectors) * _SMALLEST_ENTRY
    return ResolvedModel(covering, kappa(chain), rarity, float(distance), slip + leak)
