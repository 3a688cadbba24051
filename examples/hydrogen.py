# %% [markdown]
# # H₂ against temperature in kelvin
#
# Quantum-chemistry programs write a molecule's integrals as an FCIDUMP file. It also says how many
# electrons there are, and its energies are in hartree, so only the temperature is left to give.
# [This one](hydrogen.fcidump) has PySCF's integrals for H₂ at 0.7414 Å, in the STO-3G basis.

# %%
from pathlib import Path

from qcftp_qiskit import plot_sweep, sample_gibbs

# %% tags=["parameters"]
KELVIN, SAMPLES = (300, 20_000, 35_000, 50_000, 75_000, 100_000, 150_000), 5000

# %% [markdown]
# The four qubits are the spin orbitals, and every sample has two of them filled. The warnings say
# so, and that H was diagonalised to build the readout circuit: at 300 K that is far cheaper than a
# readout that knows nothing of the levels.

# %%
folder = Path(globals().get("__file__", "")).parent  # A notebook has no __file__.
sweep = sample_gibbs(
    folder / "hydrogen.fcidump",
    temperature=[f"{each}K" for each in KELVIN],
    method="rejection",
    samples=SAMPLES,
    seed=1,
)
for result in sweep:
    energy = result.energy
    print(
        f"{result.temperature:>9,.0f} K: {energy.mean:.5f} ± {energy.stderr:.1g} hartree, "
        f"with a bias of at most {energy.bias_bound:.1g}"
    )
plot_sweep(sweep, "energy").figure.savefig("hydrogen.png")

# %% [markdown]
# At 300 K the molecule is in its ground state, at the full-CI energy of −1.13727 hartree. The first
# excited level, the triplet, lies 0.6 hartree higher. That is 190,000 K, so nothing happens below
# some 20,000 K. The line is from exact diagonalisation in the two-electron sector.
#
# This is a model of the electrons alone. A real molecule would vibrate, dissociate and ionise long
# before the curve begins to rise. [Molecules](../docs/how-to/molecules.md) has more on files and
# sectors.
