# %% [markdown]
# # A quench of 100 spins
#
# The chain $H = -\sum Z_j Z_{j+1} - h \sum X_j$ starts in its thermal state at $h = 1$, and then
# the field is suddenly lowered. Its terms do not commute, so the state comes from
# [the metts method](../docs/theory/metts.md), at one shot a sample.

# %%
import matplotlib.pyplot as plt
import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from qcftp_qiskit import lattice_model, sample_gibbs

# %% tags=["parameters"]
SPINS, BETA, SAMPLES = 100, 1.0, 30
FIELD, TIME_STEP, STEPS = 0.3, 0.1, (2, 4, 7, 10)

# %% [markdown]
# `then` takes the circuit that runs on the thermal state: here, Trotter steps in the new field. The
# observable is measured after it. Each shot averages over all the spins, so a few samples will do.


# %%
def quench(steps):
    circuit = QuantumCircuit(SPINS)
    for _ in range(steps):
        for site in [*range(0, SPINS - 1, 2), *range(1, SPINS - 1, 2)]:
            circuit.rzz(-2 * TIME_STEP, site, site + 1)
        circuit.rx(-2 * TIME_STEP * FIELD, range(SPINS))
    return circuit


chain = lattice_model("transverse-field-ising", size=SPINS, field=1.0)
mean_x = SparsePauliOp.from_sparse_list([("X", [site], 1 / SPINS) for site in range(SPINS)], SPINS)
options = {"method": "metts", "basis": "X", "observable": {"X": mean_x}, "samples": SAMPLES}
results = [sample_gibbs(chain, BETA, then=quench(steps), seed=steps, **options) for steps in STEPS]
sampled = [result.observables["X"] for result in results]
print(results[-1])

# %% [markdown]
# This chain is free fermions, so the same steps can be followed exactly. With two Majorana modes
# on each site, $X_j = i a_j b_j$ and $Z_j Z_{j+1} = i b_j a_{j+1}$, and each gate rotates the
# matrix of their correlations.

# %%
on_site = np.arange(2 * SPINS - 1) % 2 == 0
fields, bonds = (np.diag(1.0 * each, -1) - np.diag(1.0 * each, 1) for each in (on_site, ~on_site))
energies, modes = np.linalg.eigh(1j * (fields + bonds))
correlations = (1j * (modes * np.tanh(BETA * energies)) @ modes.conj().T).real
step = expm(2 * TIME_STEP * FIELD * fields) @ expm(2 * TIME_STEP * bonds)
exact = []
for _ in range(max(STEPS) + 1):
    exact.append(np.diag(correlations, 1)[on_site].mean())
    correlations = step @ correlations @ step.T

ax = plt.figure(layout="constrained").add_subplot(xlabel="Trotter steps", ylabel="mean ⟨X⟩")
ax.plot(exact, ".-", label="free fermions")
bars = [2 * each.stderr + each.bias_bound for each in sampled]
ax.errorbar(STEPS, [each.mean for each in sampled], bars, fmt="o", label="sampled")
ax.legend()
ax.figure.savefig("hundred_spins.png")

# %% [markdown]
# The bars are two standard errors plus the estimated bias bound. Aer can follow ten short steps as
# a matrix product state. After many more it cannot, and with a longitudinal field there are no free
# fermions either: then it takes [a device](../docs/how-to/hundred-spins.md).
