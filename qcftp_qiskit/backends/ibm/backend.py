"""Batches as jobs on an IBM Quantum device."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from qiskit_ibm_runtime import IBMBackend

from qcftp_qiskit.backends.compiler import Compiler, CompilingBackend
from qcftp_qiskit.backends.ibm.connection import Caller, add_timeouts
from qcftp_qiskit.backends.ibm.first_format import lay_out_moves
from qcftp_qiskit.backends.ibm.packing import AnyRows
from qcftp_qiskit.backends.ibm.rounds import Round
from qcftp_qiskit.backends.ibm.sender import Sender
from qcftp_qiskit.backends.ibm.spending import JobRules
from qcftp_qiskit.backends.protocol import (
    BackendRequest,
    Batch,
    Journal,
    MemoryJournal,
    Shots,
    Traits,
)
from qcftp_qiskit.circuits.program import Program


def device_traits(name: str) -> Traits:
    return Traits(f"ibm:{name}", noisy=True, queued=True, paid=True)


class IbmBackend(CompilingBackend):
    """A user's own ``sampler`` lends its options and its session, and is not changed."""

    def __init__(self, device: IBMBackend, options: BackendRequest, sampler: Any = None) -> None:
        self.traits = device_traits(device.name)
        self._sender = Sender(device, options, sampler)
        self._decoupling = self._sender.options.dynamical_decoupling
        if self._decoupling.enable:
            options = replace(options, dynamical_decoupling=True)
        self._request = options
        self._remove_timeouts = add_timeouts(device._api_client)
        call = Caller(device.service, brief=True)
        self._compiler = Compiler(
            self.traits.name,
            call(f"read the calibration of {device.name}", lambda: device.target),
            request=options,
            tiles=True,
            # The client cannot twirl a circuit that has a reset.
            reuse=False if self._sender.twirling else None,
            rep_delay=self._sender.options.execution.rep_delay or device.default_rep_delay,
        )
        self._compiler.restore(MemoryJournal("", list(options.history)))
        self._programs: dict[str, Program] = {}

    def prepare(self, programs: Sequence[Program]) -> None:
        for program in programs:
            # A job has one setting for all its circuits. If that changed from job to job, so
            # would the noise, and a program's shots would no longer have one distribution.
            if self._compiler.runnable(program).decouple and not self._decoupling.enable:
                self._decoupling.enable = True
                # The qubits between the copies are to get no pulses.
                self._decoupling.skip_reset_qubits = True
            self._programs[program.name] = program

    def cost(self, batch: Batch) -> int:
        return self._rows_to_run(batch).spent

    def job_rules(self) -> JobRules:
        sender = self._sender
        return JobRules(sender.account.allowance(), sender.twirling, sender.longest_job)

    def run(self, batches: Sequence[Batch], journal: Journal) -> Iterator[Shots]:
        """All that need not wait for a bill is in the queue by the time this returns."""
        self.prepare([batch.program for batch in batches])
        for program in self._programs.values():
            self._compiler.record(program, journal)
        self._record_calibration(journal)
        round_ = Round(
            [(batch, self._rows_to_run(batch)) for batch in batches],
            self._sender,
            journal,
            format_version=self._request.format_version,
            resend_cancelled=self._request.resend_cancelled,
        )
        round_.send()
        return round_.collect()

    def close(self) -> None:
        self._sender.close()
        self._remove_timeouts()

    def _rows_to_run(self, batch: Batch) -> AnyRows:
        if self._request.format_version > 1:
            return self.rows(batch)
        compiled = self._compiler.compile(batch.program)
        return lay_out_moves(compiled, batch, twirling=self._sender.twirling)

    def _record_calibration(self, journal: Journal) -> None:
        """The first such entry is the calibration by which the qubits were chosen."""
        device = self._sender.device
        if properties := device.properties():
            time = properties.last_update_date.isoformat()
            entry = {"event": "calibration", "device": self.traits.name, "time": time}
            if entry not in journal.entries():
                journal.record(entry)
