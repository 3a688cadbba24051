"""The energies of many bit strings at once."""

import numpy as np

from qcftp_qiskit.aliases import Bits, Floats
from qcftp_qiskit.cftp.bounding.chain import Counts, ParityModel
from qcftp_qiskit.kernels import compiled


def excess_energies(model: ParityModel, strings: Bits) -> tuple[Floats, Counts]:
    """Each row's energy above that of the all-zero string, and how many rows flip each term."""
    energies, flips = np.zeros(len(strings)), np.zeros(len(model.terms), np.int64)
    _add_up(*model.sparse_rows, model.couplings, strings, energies, flips)
    return energies, flips


@compiled
def _add_up(
    starts: Counts, bits: Counts, couplings: Floats, strings: Bits, energies: Floats, flips: Counts
) -> None:
    for row in range(len(strings)):
        total = 0.0
        for term in range(len(couplings)):
            odd = False
            for entry in range(starts[term], starts[term + 1]):
                odd ^= strings[row, bits[entry]]
            flips[term] += odd
            total += couplings[term] * odd
        energies[row] = 2 * total
