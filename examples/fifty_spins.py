# %% [markdown]
# # What 50 spins would cost
#
# No computer can simulate the thermal state of 50 spins whose terms do not commute, in general. But
# the circuits can still be planned, certified and counted, because planning needs no matrix. Here
# that is done for the transverse-field Ising chain, with and without
# [amplitude amplification](../docs/how-to/amplify.md).

# %%
import matplotlib.pyplot as plt
import numpy as np

from qcftp_qiskit import lattice_model, plan_gibbs

# %% tags=["parameters"]
SIZES, BETA = (12, 24, 50), 0.7

# %%
plans = {"rejection": [], "amplified rejection": []}
for spins in SIZES:
    chain = lattice_model("transverse-field-ising", size=spins)
    for name, found in plans.items():
        found.append(plan_gibbs(chain, BETA, method="rejection", amplify=name != "rejection"))

ax = plt.figure(layout="constrained").add_subplot(yscale="log")
for name, found in plans.items():
    ax.plot(SIZES, [plan["two_qubit_gates_per_sample"] for plan in found], "o-", label=name)
    plan = found[-1]
    print(
        f"{SIZES[-1]} spins, {name}: {plan['circuits']['harvest']['qubits']} qubits, about "
        f"{plan['shots_per_sample']:.1g} shots and {plan['two_qubit_gates_per_sample']:.1g} "
        "two-qubit gates a sample"
    )
ax.set(xlabel="spins", ylabel="two-qubit gates a sample (forecast)")
ax.legend()
ax.figure.savefig("fifty_spins.png")

# %% [markdown]
# Both costs grow exponentially, and amplification halves the exponent. Even so, a sample of 50
# spins takes some $10^{11}$ two-qubit gates without a fault, which is work for an error-corrected
# machine. [The benchmarks](../docs/benchmarks/amplification.md) add qubits and T gates.
#
# The gates of one pass are counted exactly. The number of passes and shots is a forecast, from an
# estimate of the partition function $Z$. No method that post-selects takes fewer than
# $2^n e^{-\beta E_0}/Z$ shots a sample, with $E_0$ the ground energy. This chain is free fermions,
# so that limit is known exactly:

# %%
modes = np.linalg.svd(np.eye(SIZES[-1]) + np.eye(SIZES[-1], k=1), compute_uv=False)
fewest_shots = np.prod(2 / (1 + np.exp(-2 * BETA * modes)))
print(f"Post-selection takes at least {fewest_shots:.2g} shots a sample.")
