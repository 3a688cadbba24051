"""IBM's devices by name, and the choice of ``ibm:least-busy``."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from qiskit import QuantumCircuit
from qiskit_ibm_runtime import IBMBackend

from qcftp_qiskit.backends.ibm.backend import IbmBackend, device_traits
from qcftp_qiskit.backends.ibm.connection import (
    Caller,
    NotReadyError,
    OutageError,
    Service,
    sign_in,
)
from qcftp_qiskit.backends.ibm.spending import JobRules
from qcftp_qiskit.backends.protocol import (
    Backend,
    BackendRequest,
    Batch,
    DeviceForecast,
    Journal,
    Shots,
    Traits,
)
from qcftp_qiskit.backends.rows import Rows
from qcftp_qiskit.circuits.program import Program
from qcftp_qiskit.errors import InputError

_FIDELITY_SHARE = 0.5
_COST_RATIO = 3.0
"""A short queue is worth a device with this share of the best fidelity, and this much dearer."""


def by_name(name: str, options: BackendRequest) -> Backend:
    """``name`` is ``least-busy``, or a device's name with or without its prefix ``ibm_``."""
    service = sign_in(options.account)
    if name == "least-busy":
        return LeastBusy(service, options)
    listed = service.listing()
    for full_name in (name, f"ibm_{name}"):
        if full_name in listed:
            return IbmBackend(_load(service, full_name), options)
    names = ", ".join(sorted(listed)) or "none"
    raise InputError(f"This account has no device {name!r}. The service lists: {names}.")


def _load(service: Service, name: str) -> IBMBackend:
    def load() -> IBMBackend:
        # The client passes over a device whose description it cannot fetch.
        if devices := service.backends(name):
            return devices[0]
        raise NotReadyError(f"it lists {name} but sends no description of it")

    return Caller(service, brief=True)(f"load the device {name}", load)


class LeastBusy:
    """The shortest queue among the devices that suit the first programs that it is shown."""

    def __init__(self, service: Service, options: BackendRequest) -> None:
        self._service = service
        self._options = options
        self._chosen: IbmBackend | None = None

    @property
    def traits(self) -> Traits:
        return self._chosen.traits if self._chosen else device_traits("least-busy")

    def choose(self, programs: Sequence[Program]) -> IbmBackend:
        if self._chosen is None:
            merits = self._merits(programs)
            least_fidelity = _FIDELITY_SHARE * max(fidelity for fidelity, _ in merits.values())
            costs = {each: cost for each, (f, cost) in merits.items() if f >= least_fidelity}
            highest_cost = _COST_RATIO * min(costs.values())
            self._chosen = next(each for each, cost in costs.items() if cost <= highest_cost)
        return self._chosen

    def _merits(self, programs: Sequence[Program]) -> dict[IbmBackend, tuple[float, float]]:
        """The fidelity and a shot's seconds wherever the programs fit, shortest queue first."""
        online = [
            each for each in self._service.listing().values() if each["status"]["name"] == "online"
        ]
        if not online:
            raise OutageError("No device of this account is online. Try again later.")
        merits, refusals = {}, []
        for listed in sorted(online, key=lambda each: each["queue_length"]):
            try:
                backend = IbmBackend(_load(self._service, listed["name"]), self._options)
                forecasts = list(filter(None, map(backend.forecast, programs)))
            except InputError as error:
                refusals.append(str(error))
                continue
            merits[backend] = (
                min((each.fidelity for each in forecasts), default=0.0),
                fmean([each.seconds_per_shot for each in forecasts] or [0.0]),
            )
        if not merits:
            raise InputError("\n".join(["No device that is online suits the job.", *refusals]))
        return merits

    def circuit(self, program: Program) -> QuantumCircuit:
        return self.choose([program]).circuit(program)

    def forecast(self, program: Program) -> DeviceForecast | None:
        return self.choose([program]).forecast(program)

    def prepare(self, programs: Sequence[Program]) -> None:
        self.choose(programs).prepare(programs)

    def rows(self, batch: Batch) -> Rows:
        return self.choose([batch.program]).rows(batch)

    def cost(self, batch: Batch) -> int:
        return self.choose([batch.program]).cost(batch)

    def run(self, batches: Sequence[Batch], journal: Journal) -> Iterator[Shots]:
        return self.choose([batch.program for batch in batches]).run(batches, journal)

    def job_rules(self) -> JobRules:
        assert self._chosen is not None
        return self._chosen.job_rules()

    def close(self) -> None:
        if self._chosen:
            self._chosen.close()
