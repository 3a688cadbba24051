"""The paper's algorithm: voter coupling from the past on a chain of energy labels.

A *label* is an interval of energy readings. Reading the maximally mixed state, applying the channel
and reading again gives a pair of labels: one step of a classical Markov chain, whose stationary
distribution is the Gibbs weight of each label. Coupling from the past turns such pairs into exact
draws from it. A shot that reads the drawn label then holds a sample of the Gibbs state.

The steps below are those of Algorithm 2 in arXiv:1703.05800, for batches of shots and for several
temperatures at once. ``examples/plain_voter.py`` has them on one page, with nothing around them.
"""

from collections.abc import Iterator
from typing import ClassVar

from qiskit.primitives import BitArray

from qcftp_qiskit.cftp import CoverTimeCFTP, VoterCFTP
from qcftp_qiskit.cftp.engine import Engine
from qcftp_qiskit.errors import StallError
from qcftp_qiskit.planning.postselection import PostselectionPlan
from qcftp_qiskit.samplers.loop import Loop, MethodRun
from qcftp_qiskit.samplers.postselection.labels import LabelledShots
from qcftp_qiskit.samplers.postselection.limits import explain_stall
from qcftp_qiskit.samplers.postselection.method import Postselection
from qcftp_qiskit.samplers.postselection.temperature_run import ChainRun


class Voter(Postselection):
    name = "voter"
    engine: ClassVar[type[Engine]] = VoterCFTP

    def sample(self, plan: PostselectionPlan, loop: Loop) -> MethodRun:
        supply = self.supply(plan, loop)
        # Each temperature has an engine of its own, and labels that a few pilot shots choose.
        # Any labels give exact samples. Good ones take fewer shots.
        runs = [
            ChainRun(plan, loop, temperature, pilot, self.engine)
            for temperature, pilot in supply.run_pilots().items()
        ]

        while wanted := supply.shots_wanted(runs):
            # 1. Run shots, each from a fresh mixed state. A transition shot reads the energy,
            #    applies the channel and reads again. A harvest shot reads it and then measures.
            for program, columns in supply.run_shots(wanted, runs):
                # 2. Turn the first readings into labels. Shots are dropped, by that reading alone,
                #    so that those which remain are in the Gibbs state within their label.
                for run, shots in supply.label_shots(program, columns, runs):
                    yield from _advance(run, shots)
        return [supply.findings(run) for run in runs]


def _advance(run: ChainRun, shots: LabelledShots) -> Iterator[tuple[int, BitArray]]:
    """Use one batch at one temperature, and yield the samples that it completes."""
    if shots.program is run.transition:
        # 3. Feed the pairs to the engine: the paper's RandomSuccessor. A pair ends at the label of
        #    the second reading if the move is accepted, and otherwise where it began. Each is an
        #    edge of the voter graph, which grows into the past (`cftp/voter.py`).
        starts = shots.labels
        ends = run.labels.successors(shots, run.plan.energies, run.step, run.coins)
        try:
            run.engine.feed(starts, ends)
        except StallError as error:
            raise explain_stall(error, run) from error
        run.record_pairs(starts, ends)

        # 4. Stop when the voters agree. A graph has coalesced once all labels of one column lead
        #    to the same label, which is then an exact draw. There is a graph for each sample, and
        #    they count in the order in which they were begun: the quick ones are not typical.
        run.fix_labels(run.engine.settled(run.num_fixed, run.engine.num_settled))
    else:
        run.queue_harvests(shots)

    # 5. Harvest. Each sample, in order, takes the next unused harvest shot that read its label.
    #    Taking whichever shots come first would favour the common readings.
    yield from run.harvest()


class CoverTime(Voter):
    """The same loop with another engine, whose maps are made of walks that visit every label."""

    name = "cover-time"
    engine = CoverTimeCFTP
