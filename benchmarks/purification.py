"""The peer for wide systems: TeNPy's purification, by second-order steps in imaginary time."""

import time

import numpy as np
from tenpy.algorithms.purification import PurificationTEBD
from tenpy.models.model import NearestNeighborModel
from tenpy.models.spins import SpinModel
from tenpy.networks.purification_mps import PurificationMPS

TRANSVERSE_FIELD = {"Jx": 0.0, "Jy": 0.0, "Jz": -4.0, "hx": 2.0, "conserve": None}
HEISENBERG = {"Jx": 4.0, "Jy": 4.0, "Jz": 4.0, "conserve": "Sz"}
"""TeNPy's spin operators are half the Paulis."""


class Purification:
    def __init__(self, terms: dict, length: int, beta: float, *, step=0.01, ladder=False) -> None:
        start = time.process_time()
        lattice = "Ladder" if ladder else "Chain"
        model = SpinModel({"lattice": lattice, "L": length, "bc_MPS": "finite", **terms})
        sites = model.group_sites(2) if ladder else model.lat.mps_sites()
        model = NearestNeighborModel.from_MPOModel(model)
        self._state = PurificationMPS.from_infiniteT(sites, unit_cell_width=length)
        options = {"dt": step, "trunc_params": {"chi_max": 200, "svd_min": 1e-7}}
        PurificationTEBD(self._state, model, options).run_imaginary(beta / 2)
        self.seconds = time.process_time() - start
        self.energy = float(np.sum(model.bond_energies(self._state)))

    def seconds_to_draw(self, samples: int) -> float:
        start, rng = time.process_time(), np.random.default_rng(0)
        for _ in range(samples):
            self._state.sample_measurements(sample_q=True, complex_amplitude=False, rng=rng)
        return time.process_time() - start
