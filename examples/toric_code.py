# %% [markdown]
# # The toric code loses its order
#
# In the toric code's ground state every *Wilson loop*, the product of $Z$ around a closed path, is
# 1. Heat creates defects on the plaquettes, and each one inside the loop flips its sign. A loop
# around $A$ plaquettes therefore averages to about $\tanh(\beta)^A$.

# %%
import matplotlib.pyplot as plt
import numpy as np

from qcftp_qiskit import lattice_model, sample_gibbs

# %% tags=["parameters"]
SIDE, LENGTHS, SAMPLES = 16, (1, 2, 4, 8), 1000
TEMPERATURES = [0.25, 0.35, 0.45, 0.6, 0.8, 1.1, 1.5]

# %% [markdown]
# The 16 × 16 code has 512 qubits. Observables are given by name, as expressions.


# %%
def wilson_loop(length):
    """Z along the edge of a square. Qubits 2v and 2v + 1 lie right of and below vertex v."""
    across = [2 * (row * SIDE + k) for row in (0, length) for k in range(length)]
    down = [2 * (k * SIDE + column) + 1 for column in (0, length) for k in range(length)]
    return " ".join(f"Z{qubit}" for qubit in across + down)


sweep = sample_gibbs(
    lattice_model("toric-code", size=(SIDE, SIDE)),
    temperature=TEMPERATURES,
    observable={f"{length} × {length}": wilson_loop(length) for length in LENGTHS},
    samples=SAMPLES,
    seed=1,
    thermodynamics=False,
)


# %%
def closed_form(temperature, area):
    """Plaquettes are independent, except that the product of all of them is 1."""
    t = np.tanh(1 / temperature)
    return (t**area + t ** (SIDE**2 - area)) / (1 + t ** (SIDE**2))


ax = plt.figure(layout="constrained").add_subplot(xlabel="temperature", ylabel="Wilson loop")
smooth = np.linspace(TEMPERATURES[0], TEMPERATURES[-1], 200)
for length in LENGTHS:
    name = f"{length} × {length}"
    loops = [result.observables[name] for result in sweep]
    [line] = ax.plot(smooth, closed_form(smooth, length**2), label=name)
    means, bars = [each.mean for each in loops], [2 * each.stderr for each in loops]
    ax.errorbar(TEMPERATURES, means, bars, fmt="o", color=line.get_color())
    exact = closed_form(TEMPERATURES[3], length**2)
    print(f"{name} at T = 0.6: {loops[3].mean:.3f} ± {loops[3].stderr:.3f}, exact {exact:.3f}")
ax.legend(title="loop; lines are exact")
ax.figure.savefig("toric_code.png")

# %% [markdown]
# The bars are two standard errors. At any temperature above 0, a large enough loop has lost its
# order. That is why this code is no memory without error correction.
#
# Each shot runs a real Clifford circuit: an encoder for one ground state, then a layer of Paulis
# that places that sample's defects. [Large systems](../docs/how-to/large-systems.md) says how.
