"""Advice on jobs that are too large for memory, for the budget of shots, or to write out."""

from contextlib import suppress
from types import SimpleNamespace

from qcftp_qiskit import load_run, plan_gibbs, resume_gibbs, sample_gibbs
from qcftp_qiskit.errors import IncompleteRunError
from tests.advice.case import Case

PAIR = {"hamiltonian": "- Z0 Z1 - X0 - X1"}
FIELDS = {"hamiltonian": "Z0 + Z1 + Z2 + Z3", "method": "voter"}
METTS = {"method": "metts"}
SAMPLERS = "qcftp_qiskit.samplers"
IDENTITY = [[[1, 0], [0, 1]]]


def chain(size):
    return " ".join(f"- Z{k} Z{k + 1} - X{k}" for k in range(size - 1))


def memory(usable):
    return {"psutil.virtual_memory": lambda: SimpleNamespace(total=2 * usable, available=usable)}


def budget(shots):
    places = ("loop", "postselection.limits")
    return {f"{SAMPLERS}.{place}.default_budget": lambda traits: shots for place in places}


def sampling_or_planning(*, plan=False, **job):
    return (plan_gibbs if plan else sample_gibbs)(**job)


def stopped_run(then):
    """A stored run whose budget ran out, and ``then`` what is done with it, unless it resumes."""

    def call(*, max_shots=None, **job):
        if max_shots:
            return resume_gibbs("run", max_shots=max_shots)
        with suppress(IncompleteRunError):
            sample_gibbs(run_dir="run", max_shots=10, **job)
        return then("run")

    return call


def storing_twice(*, resume=False, run_dir="run", **job):
    sample_gibbs(run_dir="run", **job | {"beta": 2})
    return resume_gibbs("run") if resume else sample_gibbs(run_dir=run_dir, **job)


CASES = [
    Case(
        "terms do not commute takes matrices.*metts.*plan_gibbs",
        {"hamiltonian": chain(3)},
        [PAIR, METTS, {"plan": True}],
        sampling_or_planning,
        limits={f"{SAMPLERS}.postselection.limits._MAX_SIMULATED_QUBITS": 2},
    ),
    Case(
        "phase qubits needs.*Take fewer qubits, or lower beta",
        PAIR | {"beta": 20, "method": "rejection"},
        [{"hamiltonian": "Z0 + X0"}, {"beta": 0.5}, METTS, {"plan": True}],
        sampling_or_planning,
        limits=memory(24 * 2**10),
    ),
    Case(
        "8 phase qubits needs.*or lower phase_qubits",
        PAIR | {"phase_qubits": 8, "beta": 0.5, "method": "rejection"},
        [{"phase_qubits": 5}, METTS],
        limits=memory(24 * 2**9),
    ),
    Case(
        "simulating the transition circuit.*method='bounding'",
        FIELDS,
        [{"hamiltonian": "Z0"}, {"method": "bounding"}],
        limits=memory(24 * 2**9),
    ),
    Case(
        "an outcome has 70 bits.*method='bounding'",
        {"hamiltonian": "ising size=70", "method": "voter", "beta": 0.1},
        [{"hamiltonian": "ising size=3"}, {"method": "bounding"}],
    ),
    Case(
        "a sample takes more than.*method='bounding'",
        {"hamiltonian": "ising size=20", "method": "voter", "beta": 2},
        [{"hamiltonian": "ising size=3"}, {"beta": 0.05}, {"method": "bounding"}],
        limits={f"{SAMPLERS}.postselection.supply._MAX_PILOT": 2048},
    ),
    Case(
        "They do meet at.*method='rejection' the job would fit",
        {"hamiltonian": " + ".join(f"Z{a} Z{b}" for a in range(13) for b in range(a)), "beta": 1},
        [{"method": "rejection"}, {"beta": 0.05}],
        limits={f"{SAMPLERS}.automatic.default_budget": lambda traits: 10},
    ),
    Case(
        "hardly raise the flag",
        FIELDS
        | {"hamiltonian": "ising size=10", "method": "rejection", "amplify": True, "beta": 3},
        [{"hamiltonian": "Z0"}, {"beta": 0.05}],
        limits={f"{SAMPLERS}.postselection.amplifier._LEAST_CHANCE": 0.2},
    ),
    Case(
        "shot budget.*method='bounding'",
        FIELDS | {"samples": 2000, "beta": 1},
        [{"max_shots": 10**7}, {"samples": 20}, {"beta": 0}, {"method": "bounding"}],
        limits=budget(40_000),
    ),
    Case(
        "shot budget.*method='rejection'",
        {"hamiltonian": "Z0 + X0", "samples": 2000, "plain": True},
        [{"max_shots": 10**7}, {"samples": 20}, {"method": "rejection"}, METTS, {"beta": 0}],
        limits=budget(40_000),
    ),
    Case(
        "shot budget.*or lower beta. For one shot.*metts",
        {"hamiltonian": chain(3), "samples": 2000, "beta": 2},
        [{"max_shots": 10**7}, {"samples": 20}, {"beta": 0}, METTS],
        limits=budget(40_000),
    ),
    Case(
        "would take about .* hours",
        {"hamiltonian": "Z0 + X0", "backend": "aer:shots", "method": "rejection", "samples": 500},
        [{"backend": "aer"}, {"samples": 2}, {"max_shots": 10**5}, METTS],
        limits={
            f"{SAMPLERS}.simulated_cost.shot_seconds": lambda program: 20,
        },
    ),
    Case(
        "too many to write out. Loosen.*qcftp depth",
        PAIR | {"method": "rejection"},
        [{"tolerance": 0.3}, {"beta": 0.01}, {"hamiltonian": "Z0 + X0"}],
        "gibbs_circuits",
        limits={f"{SAMPLERS}.forecast.MAX_BUILT_GATES": 500},
    ),
    Case(
        "prepares this state has",
        PAIR,
        [{"tolerance": 0.3}, {"beta": 0.01}, {"hamiltonian": "Z0 + X0"}],
        "prepare_gibbs",
        limits={"qcftp_qiskit.planning.amplification._MAX_GATES": 2500},
    ),
    Case(
        "square of H",
        PAIR | {"method": "rejection", "amplify": True, "thermodynamics": True},
        [{"thermodynamics": False}],
        limits={"qcftp_qiskit.planning.measurement_bases._MAX_SQUARED_TERMS": 2},
    ),
    Case(
        "disconnected.*method='rejection'",
        {"hamiltonian": "Z0 + 0.5 Z1", "moves": "X0", "plain": True},
        [{"moves": ["X0", "X1"]}, {"method": "rejection"}],
        limits={"qcftp_qiskit.cftp.stalls.PATIENCE": 20_000},
    ),
    Case(
        "disconnected.*leave out channel",
        {"hamiltonian": "Z0", "channel": IDENTITY},
        [{"channel": None}],
        limits={"qcftp_qiskit.cftp.stalls.PATIENCE": 20_000},
    ),
    Case(
        "must walk to every label",
        {"hamiltonian": "Z0", "method": "cover-time", "plain": True, "beta": 10},
        [{"method": "voter"}, {"beta": 1}, {"method": "rejection"}],
        limits={"qcftp_qiskit.cftp.stalls.PATIENCE": 20_000},
    ),
    Case(
        "is too small.*\\nqcftp resume", FIELDS, [{"max_shots": 10**6}], stopped_run(resume_gibbs)
    ),
    Case("not finished", FIELDS, [{"max_shots": 10**6}], stopped_run(load_run)),
    Case("holds a different job", FIELDS, [{"run_dir": "other"}, {"resume": True}], storing_twice),
]
