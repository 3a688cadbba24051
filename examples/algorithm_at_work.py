# %% [markdown]
# # The paper's algorithm at work
#
# Two spins have $H = -Z_0 Z_1 - \frac12 X_0 X_1$, whose four levels are the Bell states. Measuring
# the two terms tells which level the spins are in, as a *label* from 0 to 3. We want labels with
# the probabilities $e^{-\beta E}/Z$, without using an energy or guessing a mixing time.
#
# [This one page](plain_voter.py) is the whole algorithm. Below we watch each step.

# %%
import matplotlib.pyplot as plt
import numpy as np
import plain_voter
from scipy.linalg import expm

from qcftp_qiskit import plot_voter_graph, sample_gibbs
from qcftp_qiskit.cftp import VoterCFTP

# %% tags=["parameters"]
SAMPLES = 300

# %% [markdown]
# ## The circuits
#
# The *harvest* circuit makes the maximally mixed state by measuring each spin in a superposition.
# It reads the label into `start` through two ancillas, and measures the spins into `outcome`.

# %%
plain_voter.CIRCUITS["harvest"].draw("mpl", fold=-1, filename="harvest.png")

# %% [markdown]
# The *transition* circuit begins alike. It then takes one step of a thermalising channel, and reads
# the label again into `finish`.

# %%
plain_voter.CIRCUITS["transition"].draw("mpl", fold=42, scale=0.6, filename="transition.png")

# %% [markdown]
# ## The pairs arrive
#
# Each shot gives a pair of labels, which is one step of a chain whose stationary distribution is
# Gibbs'. The starts are uniform, and the finishes lean towards label 0, the ground state.

# %%
rng = np.random.default_rng(1)
shots = plain_voter.run("transition", rng, shots=4000)
starts, finishes = shots["start"], shots["finish"]
print("  ".join(f"{a}→{b}" for a, b in zip(starts[:12], finishes[:12], strict=True)), "…")

pairs = np.bincount(4 * starts + finishes, minlength=16).reshape(4, 4)
ax = plt.figure(figsize=(3.5, 3.5), layout="constrained").add_subplot()
ax.imshow(pairs, cmap="Blues", vmin=0, vmax=1.5 * pairs.max())
for (start, finish), count in np.ndenumerate(pairs):
    ax.text(finish, start, count, ha="center", va="center")
ax.set(xlabel="finish", ylabel="start", xticks=range(4), yticks=range(4))
ax.figure.savefig("pairs.png")

# %% [markdown]
# ## The voters agree
#
# One pair from each label makes a *column*: a step for every possible start. Columns are added
# further and further into the past, and each label *votes* for the label that its path reaches in
# the present. Once all votes agree, nothing earlier can change the result, so it is an exact
# sample.
#
# `sample_gibbs` runs the same algorithm, and can draw such a graph. The figure counts labels from
# 1, in order of energy.

# %%
result = sample_gibbs(
    plain_voter.HAMILTONIAN,
    plain_voter.BETA,
    readout="terms",
    channel="davies-local",
    plain=True,
    seed=1,
)
plot_voter_graph(result).figure.savefig("algorithm_at_work.png")

# %% [markdown]
# Every sample needs columns of its own, and some need many. We must wait for all of them, because
# those that agree first are not typical.

# %%
engine = VoterCFTP(plain_voter.NUM_LABELS, SAMPLES, seed=rng)
agreed = [0]
while not engine.done:
    shots = plain_voter.run("transition", rng, shots=1000)
    engine.feed(shots["start"], shots["finish"])
    agreed.append(engine.num_finished)

ax = plt.figure(figsize=(5, 3), layout="constrained").add_subplot()
ax.plot(1000 * np.arange(len(agreed)), agreed, "o-")
ax.set(xlabel="shots", ylabel="samples whose voters agree")
ax.figure.savefig("agreement.png")

# %% [markdown]
# ## The harvest
#
# A harvest shot that reads a sample's label leaves the spins in that level. Measuring
# them gives the sample.

# %%
outcomes = plain_voter.harvest(engine.samples, rng)
exact = np.diag(expm(-plain_voter.BETA * plain_voter.HAMILTONIAN.to_matrix())).real
print("sampled", (np.bincount(outcomes) / SAMPLES).round(2), f"± {0.5 / SAMPLES**0.5:.2f} or less")
print("exact  ", (exact / exact.sum()).round(2))
