"""Advice on qubits and copies."""

from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator

from qcftp_qiskit.backends.protocol import BackendRequest
from qcftp_qiskit.backends.resolve import resolve_backend
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.runs.starting import planned
from tests.advice.case import Case, planning
from tests.backends.test_samplers import Wrapper


def all_to_all(num_qubits):
    return AerSimulator(n_qubits=num_qubits)


def compiling(hamiltonian, **options):
    with planned(Job.of(hamiltonian, options)) as (plan, backend):
        return [backend.circuit(program) for program in plan.programs]


def resolving(backend, **_):
    return resolve_backend(BackendRequest(backend=backend))


PAIR = {"hamiltonian": "Z0 Z1", "method": "rejection"}
ANYWHERE = {"copies": None, "qubits": None}
PERTH = PAIR | {"backend": "fake:perth"}
EIGHT = {"hamiltonian": " + ".join(f"Z{k} Z{k + 1}" for k in range(7)), "method": "rejection"}
TILTED = {"hamiltonian": "Z0 + X0", "backend": "aer:shots", "method": "rejection", "samples": 5}

CASES = [
    Case("has room for", PERTH | {"copies": 5}, [{"copies": "auto"}]),
    Case("has no qubit 7", PERTH | {"qubits": "0-7"}, [{"qubits": "0-6"}]),
    Case(
        "working couplers join",
        PERTH | {"qubits": "0,2,4,6"},
        [{"qubits": "0-4,6"}, {"qubits": None}],
    ),
    Case("no chip", PAIR | {"copies": 2}, [ANYWHERE, {"backend": "fake:guadalupe"}]),
    Case(
        "no chip",
        PAIR | {"backend": StatevectorSampler(), "qubits": "0-3"},
        [ANYWHERE, {"backend": "fake:perth"}],
    ),
    Case("job of its own", PAIR | {"backend": Wrapper(None), "copies": 2}, [{"copies": None}]),
    Case(
        "needs .* qubits, and fake:perth has 7",
        EIGHT | {"backend": "fake:perth"},
        [{"hamiltonian": "Z0 Z1"}, {"backend": "fake:guadalupe"}],
        compiling,
    ),
    Case(
        "needs .* qubits, and .* has 2",
        PAIR | {"backend": all_to_all(2)},
        [{"hamiltonian": "Z0"}, {"backend": all_to_all(5)}],
        compiling,
    ),
    Case(
        "takes at most",
        TILTED,
        [{"tolerance": 0.3}, {"backend": "aer"}],
        limits={"qcftp_qiskit.backends.compiler.MAX_GATES": 60},
    ),
    Case(
        "too long to simulate shot by shot",
        PAIR | {"hamiltonian": "Z0 + Z1 + X2 + Z2", "backend": "aer:shots", "tolerance": 0.3},
        [{"hamiltonian": "Z0"}, {"backend": "aer"}],
        limits={"qcftp_qiskit.backends.samplers._MAX_WORK_PER_SHOT": 4000},
    ),
    Case(
        "Both workers",
        PAIR | {"backend": "aer:shots", "workers": 1, "scheduler": "a plan does not connect"},
        [{"workers": None}, {"scheduler": None}],
        planning,
    ),
    Case("Workers are of no use", PAIR | {"workers": 1}, [{"workers": None, "scheduler": None}]),
    Case(
        "are for ibm:NAME",
        PAIR | {"twirling": True},
        [{"twirling": None, "dynamical_decoupling": None}],
    ),
    Case("No backend", {"backend": ()}, [{"backend": ("aer",)}], resolving),
]
