"""The paper's algorithm on one page: voter coupling from the past for two spins.

The four levels of H are the Bell states. Measuring its two terms tells which one the spins are in,
and that reading, a number from 0 to 3, is the level's *label*.
"""

from collections import deque

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.primitives import SamplerV2
from scipy.linalg import expm

from qcftp_qiskit import gibbs_circuits
from qcftp_qiskit.cftp import VoterCFTP

HAMILTONIAN = SparsePauliOp(["ZZ", "XX"], [-1.0, -0.5])
BETA, NUM_LABELS = 0.7, 4

# Both circuits begin by reading the label of the maximally mixed state into `start`.
# "transition" then takes a step of a thermalising channel, and reads the label into `finish`.
# "harvest" measures the spins into `outcome`.
CIRCUITS = gibbs_circuits(HAMILTONIAN, BETA, readout="terms", channel="davies-local")


def run(name, rng, shots=1000):
    """Each register's value, shot by shot. Counts would not do: the order must be random."""
    # A Sampler repeats its shots if it keeps its seed, and shares them with nearby seeds and
    # with the other circuits of one call. So each call has one circuit and a seed of 62 bits.
    sampler = SamplerV2(seed=int(rng.integers(2**62)))
    registers = sampler.run([CIRCUITS[name]], shots=shots).result()[0].data
    return {register: bits.array[:, 0] for register, bits in registers.items()}


def draw_labels(samples, rng):
    """Exact draws of a level from the Gibbs law. No energy or Boltzmann weight is used."""
    engine = VoterCFTP(NUM_LABELS, samples, seed=rng)
    # Wait for every sample's voters to agree: those that agree first are not typical.
    while not engine.done:
        shots = run("transition", rng)
        # A shot is one step of a chain on the labels, whose stationary distribution is Gibbs'.
        # The engine puts each step further into the past, until all labels lead to the same one.
        engine.feed(shots["start"], shots["finish"])
    return engine.samples


def harvest(labels, rng):
    """For each label in turn, the outcome of the next unused shot that read it."""
    # The labels are fixed first. Stopping at the first shots that fit would favour common readings.
    queues = [deque() for _ in range(NUM_LABELS)]
    outcomes = []
    for label in labels:
        while not queues[label]:
            shots = run("harvest", rng)
            for start, outcome in zip(shots["start"], shots["outcome"], strict=True):
                queues[start].append(outcome)
        outcomes.append(queues[label].popleft())
    return np.array(outcomes)


def main(samples=1000, seed=1):
    rng = np.random.default_rng(seed)
    labels = draw_labels(samples, rng)
    outcomes = harvest(labels, rng)

    weights = expm(-BETA * HAMILTONIAN.to_matrix()).diagonal().real
    for outcome, exact in enumerate(weights / weights.sum()):
        share = np.mean(outcomes == outcome)
        error = np.sqrt(share * (1 - share) / samples)
        print(f"{outcome:02b}: {share:.3f} ± {error:.3f}, exact {exact:.3f}")
    return labels, outcomes


if __name__ == "__main__":
    main()
