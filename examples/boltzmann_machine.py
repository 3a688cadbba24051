# %% [markdown]
# # Training a quantum Boltzmann machine
#
# Given the mean values of some Pauli strings $P_a$, which Hamiltonian $H = \sum_a w_a P_a$ has them
# in its thermal state? A *quantum Boltzmann machine* finds the weights by descending the relative
# entropy between the data and its own state. At $\beta = 1$ the gradient is the data's mean of
# $P_a$ minus the machine's.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

from qcftp_qiskit import sample_gibbs

# %% tags=["parameters"]
HIDDEN = {"IZZ": -0.8, "ZZI": 0.5, "IIX": -0.6, "IXI": -0.4, "XII": 0.3}
STEPS, SAMPLES = 20, 4000

# %% [markdown]
# Training never sees the hidden weights, only the mean values that an experiment would give.

# %%
terms = list(HIDDEN)
state = scipy.linalg.expm(-SparsePauliOp.from_list(HIDDEN.items()).to_matrix())
state /= np.trace(state)
data = np.array([np.trace(state @ SparsePauliOp(term).to_matrix()).real for term in terms])

# %% [markdown]
# Each step is one call. With `thermodynamics=True` every term is estimated, even while its weight
# is 0. Circuits that depend only on the terms are reused from step to step.

# %%
history = [np.zeros(len(terms))]
for step in range(STEPS):
    machine = SparsePauliOp(terms, history[-1])
    result = sample_gibbs(
        machine, 1.0, method="rejection", thermodynamics=True, samples=SAMPLES, seed=step
    )
    model = np.array([result.terms[term].mean for term in terms])
    history.append(history[-1] - 0.8 * (data - model))

# %%
# Late steps scatter about the optimum, so their mean is better than the last of them.
learnt, scatter = np.mean(history[STEPS // 2 :], axis=0), np.std(history[STEPS // 2 :], axis=0)
ax = plt.figure(layout="constrained").add_subplot(xlabel="step", ylabel="weight")
for k, (term, true) in enumerate(HIDDEN.items()):
    print(f"{term}: learnt {learnt[k]:+.3f} (steps scatter by {scatter[k]:.3f}), true {true:+}")
    [line] = ax.plot(np.transpose(history)[k], label=term)
    ax.axhline(true, color=line.get_color(), linestyle=":")
ax.legend(title="dotted: true", loc="center right")
ax.figure.savefig("boltzmann_machine.png")

# %% [markdown]
# The weights reach the true ones within about ten steps, and then scatter about them by the
# sampling noise. A sampler with an unknown bias would settle on wrong weights, with nothing to show
# it.
