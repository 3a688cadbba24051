"""Rejection sampling: read the energy of the mixed state, and keep the shot with its weight.

It is the voter (`voter.py`) with a single label, so it needs no channel and no engine. It does need
the Boltzmann weights, where the voter can sample the fixed point of a channel that is a black box.
"""

from qcftp_qiskit.planning.postselection import PostselectionPlan
from qcftp_qiskit.samplers.loop import Loop, MethodRun
from qcftp_qiskit.samplers.postselection.method import Postselection
from qcftp_qiskit.samplers.postselection.temperature_run import TemperatureRun


class Rejection(Postselection):
    name = "rejection"
    chained = False

    def sample(self, plan: PostselectionPlan, loop: Loop) -> MethodRun:
        supply = self.supply(plan, loop)
        runs = [TemperatureRun(plan, loop, temperature) for temperature in plan.temperatures]

        while wanted := supply.shots_wanted(runs):
            # 1. Run harvest shots. Each reads the energy of a fresh mixed state, and then measures.
            for program, columns in supply.run_shots(wanted, runs):
                # 2. Keep a shot that read E with probability e^(−β(E − E₀)), where E₀ is the lowest
                #    reading that there can be. The kept shots are in the Gibbs state.
                for run, shots in supply.label_shots(program, columns, runs):
                    # 3. Harvest. The samples are the first shots that were kept, in their order.
                    run.queue_harvests(shots)
                    yield from run.harvest()
        return [supply.findings(run) for run in runs]
