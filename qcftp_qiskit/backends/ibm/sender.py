"""Rows as pubs, submitting them with IBM's sampler, and their results as rows and as JSON."""

import base64
import copy
import math
import zlib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import qiskit_ibm_runtime as runtime
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Parameter
from qiskit.circuit.library import RZGate
from qiskit.primitives import BitArray, DataBin

from qcftp_qiskit.backends.ibm import packing
from qcftp_qiskit.backends.ibm.account import Account
from qcftp_qiskit.backends.ibm.packing import AnyRows
from qcftp_qiskit.backends.protocol import BackendRequest
from qcftp_qiskit.errors import InputError, QcftpError

_LONGEST_SESSION = 8 * 3600
Pub = tuple[QuantumCircuit, NDArray[np.float64] | None]


class Sender:
    """A user's own ``sampler`` lends its options and its session, and is not changed."""

    def __init__(self, device: runtime.IBMBackend, request: BackendRequest, sampler: Any) -> None:
        self.device = device
        self.account = Account(device.service, device._instance)
        self.has_warned = False
        """Of a limit that is not known."""
        self._mode = request.mode
        self._session: runtime.Session | None = None
        self._users_session = sampler and sampler.mode
        self._sampler_class = type(sampler) if sampler else runtime.SamplerV2
        self.options = copy.deepcopy(sampler.options) if sampler else runtime.SamplerOptions()
        _check_sampler_options(self.options)
        twirling = self.options.twirling
        if request.twirling:
            twirling.enable_gates = twirling.enable_measure = True
        self.twirling = bool(twirling.enable_gates or twirling.enable_measure)
        self.longest_job = min(self.options.max_execution_time or math.inf, packing.MAX_SECONDS)

    def submit(
        self, pubs: Sequence[Pub], *tags: str, shots: int, cap: int, session_cap: float
    ) -> runtime.RuntimeJobV2:
        """``session_cap`` is the most seconds of a session that has to be opened for the job."""
        options = copy.deepcopy(self.options)
        options.environment.job_tags = [*(options.environment.job_tags or ()), *tags]
        options.max_execution_time = cap
        if self.twirling:
            # Left to itself the client rounds the shots up.
            most = packing.most_randomizations(shots)
            count = next(count for count in range(most, 0, -1) if shots % count == 0)
            options.twirling.num_randomizations = count
            options.twirling.shots_per_randomization = shots // count
        sampler = self._sampler_class(mode=self._destination(session_cap), options=options)
        return sampler.run(pubs, shots=shots)

    def end_submissions(self) -> None:
        if self._mode == "batch":
            self.close()

    def close(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            # Closing only stops new jobs, and a session that we cannot reach times out by itself.
            with suppress(runtime.exceptions.IBMError):
                session.close()

    def _destination(self, cap: float) -> runtime.IBMBackend | runtime.Session:
        if self._users_session or self._mode == "job":
            return self._users_session or self.device
        # A session expires while the run is idle, or when it has used up its time.
        if self._session is None or not self._session.details()["accepting_jobs"]:
            begin = partial(runtime.Batch, self.device)
            if self._mode == "session":
                # A session is billed by the clock, between its jobs too.
                limit = max(int(cap), 1) if cap < _LONGEST_SESSION else None
                begin = partial(runtime.Session, self.device, max_time=limit)
            purpose = f"open a {self._mode} (the free plan has modes job and batch only)"
            self._session = self.account.call(purpose, begin)
        return self._session


def _check_sampler_options(options: Any) -> None:
    if options.environment.private:
        raise InputError(
            "A private job's result can be read only once, so a crash would lose it. "
            "Turn off the sampler's option environment.private."
        )
    if options.execution.init_qubits is False:
        raise InputError("Every shot must start afresh. Turn on the option execution.init_qubits.")
    if (options.execution.meas_type or "classified") != "classified":
        raise InputError("Shots must be bits. Set the option execution.meas_type to 'classified'.")


def make_pub(rows: AnyRows, executions: range, shots: int) -> Pub:
    """For a job of ``shots`` shots a row, which divide the rows' own."""
    which = np.arange(executions.start, executions.stop, shots) // rows.shots
    circuit, values, _ = rows.pub(which[0], which[-1] + 1)
    if circuit.num_parameters:
        return circuit, np.asarray(values)[which - which[0]]
    count = len(which)
    return (circuit, None) if count == 1 else (_with_parameter(circuit), np.zeros((count, 1)))


def _with_parameter(circuit: QuantumCircuit) -> QuantumCircuit:
    """The client runs a circuit without parameters as one row only.

    A Z rotation by 0 just before a measurement takes no pulse, and changes no outcome.
    """
    last = max(index for index, each in enumerate(circuit.data) if each.clbits)
    rotation = CircuitInstruction(RZGate(Parameter("row")), circuit.data[last].qubits)
    circuit = circuit.copy()
    circuit.data.insert(last, rotation)
    return circuit


def as_rows(parts: Sequence[tuple[DataBin, int]], shots: int) -> DataBin:
    """Pubs' results, each with its executions, as rows of ``shots`` that show no trace of jobs."""
    tables, widths = defaultdict(list), {}
    for data, executions in parts:
        for name, bits in data.items():
            if (returned := bits.size * bits.num_shots) != executions:
                raise QcftpError(
                    f"A job returned {returned} shots of a circuit, not {executions}. Resume with "
                    "the options that started the run."
                )
            tables[name].append(bits.array.reshape(executions, -1))
            widths[name] = bits.num_bits
    count = sum(executions for _, executions in parts) // shots
    arrays = {
        name: BitArray(np.concatenate(each).reshape(count, shots, -1), widths[name])
        for name, each in tables.items()
    }
    return DataBin(**arrays, shape=(count,))


def results_to_json(data: DataBin) -> dict[str, Any]:
    return {
        name: {
            "bits": bits.num_bits,
            "data": base64.b64encode(zlib.compress(bits.array.tobytes())).decode(),
        }
        for name, bits in data.items()
    }


def results_from_json(document: dict[str, Any]) -> DataBin:
    arrays = {}
    for name, stored in document.items():
        flat = np.frombuffer(zlib.decompress(base64.b64decode(stored["data"])), dtype=np.uint8)
        arrays[name] = BitArray(flat.reshape(-1, -(-stored["bits"] // 8)), stored["bits"])
    return DataBin(**arrays)
