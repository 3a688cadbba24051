# %% [markdown]
# # The Ising transition
#
# The square-lattice Ising model orders below a critical temperature. A finite lattice has no sharp
# transition, but its *Binder cumulant* $U = 1 - \langle m^4\rangle / 3\langle m^2\rangle^2$, with
# $m$ the magnetisation per spin, still locates it. As the lattice grows, $U$ tends to 0 in the
# disordered phase and to 2/3 in the ordered one, so the curves of two sizes cross close to the
# critical point.
#
# Markov-chain Monte Carlo is hardest to trust here, because it slows down critically. These samples
# are exact and independent, so there is no burn-in to choose.

# %%
import matplotlib.pyplot as plt
import numpy as np

from qcftp_qiskit import lattice_model, plot_sweep, sample_gibbs

# %% tags=["parameters"]
SIDES, SAMPLES = (8, 16), 3000
BETAS = np.linspace(0.425, 0.457, 5)

# %%
CRITICAL_BETA = np.log(1 + np.sqrt(2)) / 2  # Onsager's, for the infinite lattice

ax = plt.figure(layout="constrained").add_subplot()
cumulants = []
for side in SIDES:
    torus = lattice_model("ising", size=(side, side), periodic=True)
    sweep = sample_gibbs(torus, BETAS, samples=SAMPLES, seed=side, thermodynamics=False)
    plot_sweep(sweep, "binder", ax=ax, against="beta", label=f"{side} × {side}")
    cumulants.append([result.magnetisation["binder"] for result in sweep])
ax.axvline(CRITICAL_BETA, color="grey", linestyle="--")
ax.figure.savefig("ising_transition.png")

# %% [markdown]
# The dashed line is the infinite lattice's critical point. The curves cross at the root of a
# parabola that is fitted to their difference:

# %%
small, large = cumulants
gaps = [b.mean - a.mean for a, b in zip(small, large, strict=True)]
errors = np.hypot([a.stderr for a in small], [b.stderr for b in large])
fit, covariance = np.polyfit(BETAS - CRITICAL_BETA, gaps, 2, w=1 / errors, cov="unscaled")
shift = min(np.roots(fit).real, key=abs)
powers = shift ** np.arange(2, -1, -1)
error = np.sqrt(powers @ covariance @ powers) / abs(np.polyval(np.polyder(fit), shift))
print(f"The curves cross at β = {CRITICAL_BETA + shift:.4f} ± {error:.4f}.")
print(f"The infinite lattice has β_c = {CRITICAL_BETA:.4f}.")

# %% [markdown]
# The error is statistical only, and finite lattices need not cross exactly there.
# [The benchmark](../docs/benchmarks/estimates.md#the-binder-crossing) goes on to 32 × 32.
#
# All the terms commute, so the [bounding method](../docs/how-to/large-systems.md) runs, at one shot
# a sample. Nothing here needs a quantum computer. [A quench](quench.py) of as many spins would.
