"""An amplified run: ladders that choose the rounds, then shots until all samples are there."""

from collections.abc import Sequence

from qcftp_qiskit.aliases import Columns
from qcftp_qiskit.circuits.program import START, Program
from qcftp_qiskit.results.estimates import Estimator
from qcftp_qiskit.samplers.amplified.pilot import AmplifiedPilot
from qcftp_qiskit.samplers.amplified.temperature_run import AmplifiedRun
from qcftp_qiskit.samplers.loop import Findings
from qcftp_qiskit.samplers.postselection.sampling import Sampling, fixed_labels


class AmplifiedSampling(Sampling[AmplifiedRun]):
    """The flag depends on β, so the temperatures of a sweep share no shots."""

    def _start_runs(self) -> None:
        plan = self._plan
        pilots = {
            each: AmplifiedPilot(plan, each)
            for each in plan.temperatures
            if fixed_labels(plan, each) is None
        }
        self._probe(list(pilots.values()))
        summaries = {temperature: pilot.summary() for temperature, pilot in pilots.items()}
        self._open_runs(AmplifiedRun, summaries)
        self._probe(self._runs)

    def _probe(self, takers: Sequence[AmplifiedPilot | AmplifiedRun]) -> None:
        while wanted := {key: shots for each in takers for key, shots in each.probes().items()}:
            self._require_affordable(sum(wanted.values()))
            for program, columns in self._collect(wanted):
                self._hand_out(program, columns, takers)

    def _absorb(self, program: Program, columns: Columns) -> None:
        self._hand_out(program, columns, self._runs)

    def _hand_out(
        self, program: Program, columns: Columns, takers: Sequence[AmplifiedPilot | AmplifiedRun]
    ) -> None:
        for taker in takers:
            if shots := taker.absorb_flagged(program, columns):
                # Amplified pairs are not symmetric, so only the first reading can show a fault.
                self._monitor.absorb(shots.plain, {START: shots.columns[START]})

    def _findings(self, run: AmplifiedRun) -> Findings:
        assert isinstance(run.estimator, Estimator)
        run.estimator.set_log_mean_weight(*run.log_mean_weight())
        return super()._findings(run)
