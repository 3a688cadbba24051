# %% [markdown]
# # A quench from a thermal state
#
# Start in the thermal state of the Ising model, switch on a transverse field, and watch the Ising
# energy relax. The starting state is easy for a classical computer. The evolution is not, once
# there are more than a few dozen spins, so this is the kind of job that a quantum device is for.

# %%
import matplotlib.pyplot as plt
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qcftp_qiskit import lattice_model, sample_gibbs

# %% tags=["parameters"]
SIZE, BETA, FIELD, SAMPLES = (2, 3), 0.5, 2.0, 2000
TIMES = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)

# %% [markdown]
# `then=` takes the circuit that runs on the thermal state, and observables are measured after it.
# Left to itself, Qiskit turns an evolution gate into a single Trotter step, however long the time.
# Here it gets as many steps as the tolerance needs, and their error is the term `circuit` of the
# [certificate](../docs/theory.md#the-certificate), the proven error bound.

# %%
before = lattice_model("ising", size=SIZE)
after = lattice_model("transverse-field-ising", size=SIZE, field=FIELD)
energies = []
for seed, time in enumerate(TIMES):
    quench = QuantumCircuit(before.num_qubits)
    quench.append(PauliEvolutionGate(after, time), quench.qubits)
    result = sample_gibbs(
        before,
        BETA,
        then=quench,
        observable={"Ising energy": before},
        method="bounding",
        samples=SAMPLES,
        seed=seed,
    )
    energies.append(result.observables["Ising energy"])


# %%
def exact_energies(times):
    """⟨H_before⟩ at each time, from matrices."""
    ising = before.to_matrix()
    weights = np.exp(-BETA * np.diag(ising).real)
    levels, vectors = np.linalg.eigh(after.to_matrix())
    state = vectors.conj().T @ np.diag(weights / weights.sum()) @ vectors
    pairs = state * (vectors.conj().T @ ising @ vectors).T
    phases = np.exp(-1j * np.outer(times, levels))
    return ((phases @ pairs) * phases.conj()).sum(axis=1).real


for time, energy, exact in zip(TIMES, energies, exact_energies(TIMES), strict=True):
    print(f"t = {time:.2f}: {energy.mean:.2f} ± {energy.stderr:.2f}, exact {exact:.2f}")

ax = plt.figure(layout="constrained").add_subplot(xlabel="time", ylabel="Ising energy")
smooth = np.linspace(0, TIMES[-1], 200)
ax.plot(smooth, exact_energies(smooth), label="exact")
bars = [2 * each.stderr + each.bias_bound for each in energies]
ax.errorbar(TIMES, [each.mean for each in energies], bars, fmt="o", label="sampled")
ax.legend()
ax.figure.savefig("quench.png")

# %% [markdown]
# The bars are two standard errors plus the bias bound. To run the same circuit through Qiskit's own
# Estimator, start it from
# [`prepare_gibbs`](../docs/how-to/circuits.md#run-the-thermal-state-yourself).
