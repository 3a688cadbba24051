# %% [markdown]
# # The heat capacity of a Heisenberg ring
#
# The terms of the Heisenberg antiferromagnet do not commute, so this job needs phase estimation.
# Its heat capacity has a broad peak where the temperature is close to the energy of the first
# excitations.

# %%
from qcftp_qiskit import lattice_model, plot_sweep, sample_gibbs

# %% tags=["parameters"]
SPINS, SAMPLES = 6, 1000
TEMPERATURES = (0.6, 1.0, 1.5, 2.5, 4.0)

# %% [markdown]
# A *sweep*, a list of temperatures, shares one set of shots among all of them.

# %%
ring = lattice_model("heisenberg", lattice="ring", size=SPINS)
sweep = sample_gibbs(ring, temperature=TEMPERATURES, method="rejection", samples=SAMPLES, seed=1)
for result in sweep:
    capacity = result.heat_capacity
    print(
        f"T = {result.temperature:g}: C = {capacity.mean:.3f} ± {capacity.stderr:.3f}, "
        f"with a bias of at most {capacity.bias_bound:.1g}"
    )
plot_sweep(sweep, "heat_capacity").figure.savefig("heat_capacity.png")

# %% [markdown]
# The bars are far smaller than 1,000 samples could give, and the band runs on between the points.
# Both come from the shots that the sampler throws away: each begins with a reading of the energy,
# and the histogram of those readings fixes the partition function at every temperature down to the
# coldest. [Estimates](../docs/theory/estimates.md) has the method. The line is from exact
# diagonalisation.
