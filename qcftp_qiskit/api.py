"""The public functions that draw samples, plan and open stored runs."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import Any, Unpack, overload

import numpy as np
from qiskit import QuantumCircuit

from qcftp_qiskit.advice import with_keywords
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.export import exported_circuit
from qcftp_qiskit.hamiltonians.loading import load_observable
from qcftp_qiskit.options import FilePath, Group, Numbers, Options, Temperatures, names_in
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.results.ensemble import GibbsEnsemble
from qcftp_qiskit.results.result import GibbsResult, GibbsSweep, SampleChunk
from qcftp_qiskit.runs import running
from qcftp_qiskit.runs.starting import planned, run_job
from qcftp_qiskit.runs.verification import Verification, verify
from qcftp_qiskit.samplers.forecast import describe_plan
from qcftp_qiskit.samplers.loop import Callback, drain
from qcftp_qiskit.samplers.registry import prepare

_NOT_OF_A_STATE = (
    *("observable", "observables"),
    *names_in(Group.MEASUREMENT, Group.CHANNEL, Group.DEVICE, Group.CLUSTER, Group.STORAGE),
)


@overload
def sample_gibbs(
    hamiltonian: object,
    beta: float,
    *,
    callback: Callback | None = None,
    **options: Unpack[Options],
) -> GibbsResult: ...
@overload
def sample_gibbs(
    hamiltonian: object,
    beta: Numbers,
    *,
    callback: Callback | None = None,
    **options: Unpack[Options],
) -> GibbsSweep: ...
@overload
def sample_gibbs(
    hamiltonian: object,
    *,
    temperature: float | str,
    callback: Callback | None = None,
    **options: Unpack[Options],
) -> GibbsResult: ...
@overload
def sample_gibbs(
    hamiltonian: object,
    *,
    temperature: Temperatures,
    callback: Callback | None = None,
    **options: Unpack[Options],
) -> GibbsSweep: ...
@overload
def sample_gibbs(
    hamiltonian: object,
    beta: None = None,
    *,
    callback: Callback | None = None,
    **options: Unpack[Options],
) -> GibbsResult | GibbsSweep: ...
def sample_gibbs(
    hamiltonian: object,
    beta: float | Numbers | None = None,
    *,
    temperature: float | str | Temperatures | None = None,
    callback: Callback | None = None,
    **options: Unpack[Options],
) -> GibbsResult | GibbsSweep:
    """Draw independent samples of the thermal state e^(−βH)/Z.

    Args:
        hamiltonian: A ``SparsePauliOp``, or anything else that `load_hamiltonian` reads. A
            ``.toml`` configuration also supplies options, which keywords override.
        beta: The inverse temperature, or a sequence of up to 1,000 for a sweep.
        temperature: In place of ``beta``: in the Hamiltonian's units, or in kelvin as ``"300K"``.
        callback: Called with a `Progress` at the start, and after each batch of shots.
        **options: The keywords below, which are the options of ``qcftp sample``.

    Returns:
        A `GibbsResult`, or for a sequence of temperatures a `GibbsSweep`.

    Raises:
        InputError: The input is malformed, or the job cannot be done as asked.
        StallError: The chain cannot coalesce.
        IncompleteRunError: The budget ``max_shots`` ran out.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> from qcftp_qiskit import sample_gibbs
        >>> hamiltonian = SparsePauliOp(["ZZ", "XI", "IX"], -1)
        >>> result = sample_gibbs(hamiltonian, beta=1.0, samples=500, seed=7)
        >>> sorted(result.counts), round(result.energy.mean, 1)
        (['00', '01', '10', '11'], -1.8)
        >>> result.certificate.trace_distance_bound <= 1e-3
        True
    """
    job = Job.of(hamiltonian, {**options, "beta": beta, "temperature": temperature})
    results = drain(run_job(job, callback))
    several = np.ndim(beta) or np.ndim(temperature)  # type: ignore[arg-type]
    return GibbsSweep(tuple(results)) if several else _one_or_sweep(results)


if sample_gibbs.__doc__:  # Under python -OO there is none.
    sample_gibbs.__doc__ = with_keywords(sample_gibbs.__doc__)


def stream_gibbs(
    hamiltonian: object,
    beta: float | Numbers | None = None,
    *,
    temperature: float | str | Temperatures | None = None,
    callback: Callback | None = None,
    **options: Unpack[Options],
) -> Generator[SampleChunk, None, list[GibbsResult]]:
    """Yield the samples of `sample_gibbs` as they become final, in chunks of 1,024.

    Stopping after a number of chunks that you fixed in advance leaves exact samples. Stopping at
    a deadline does not: it favours the samples that coalesce quickly.

    Args:
        hamiltonian: As for `sample_gibbs`.
        beta: The inverse temperature, or a sequence of them.
        temperature: In place of ``beta``.
        callback: Called with a `Progress` at the start, and after each batch of shots.
        **options: As for `sample_gibbs`.

    Returns:
        A generator of `SampleChunk`. Once it is exhausted, it returns the list of results.

    Raises:
        QcftpError: As for `sample_gibbs`.

    Example:
        >>> from qcftp_qiskit import stream_gibbs
        >>> for chunk in stream_gibbs("- Z0 Z1", 1.0, samples=1500, seed=1):
        ...     print(chunk.first, chunk.bit_array.num_shots)
        0 1024
        1024 476
    """
    job = Job.of(hamiltonian, {**options, "beta": beta, "temperature": temperature})
    return run_job(job, callback)


def plan_gibbs(
    hamiltonian: object,
    beta: float | Numbers | None = None,
    *,
    temperature: float | str | Temperatures | None = None,
    **options: Unpack[Options],
) -> dict[str, Any]:
    """What `sample_gibbs` would run and cost, as ``qcftp plan --json`` prints it.

    Nothing is submitted.

    Args:
        hamiltonian: As for `sample_gibbs`.
        beta: The inverse temperature, or a sequence of them.
        temperature: In place of ``beta``.
        **options: As for `sample_gibbs`.

    Returns:
        A dictionary with the circuits' sizes, the error bound, and the forecast cost in shots,
        gates and device time. `docs/reference/results.md#plan` has its keys.

    Raises:
        InputError: The input is malformed, or no circuit meets the tolerance.

    Example:
        >>> from qcftp_qiskit import plan_gibbs
        >>> plan = plan_gibbs("- Z0 Z1 - X0", 1.0, method="rejection")
        >>> plan["shots_per_sample"] < 10
        True
    """
    job = Job.of(hamiltonian, {**options, "beta": beta, "temperature": temperature})
    with planned(job) as (plan, backend):
        return describe_plan(plan, backend)


def prepare_gibbs(
    hamiltonian: object,
    beta: float | None = None,
    *,
    temperature: float | str | None = None,
    **options: Unpack[Options],
) -> GibbsEnsemble:
    """The thermal state itself, to start your own circuits from. Nothing is run.

    Commuting terms give a short Clifford circuit at any size, with a row of parameters for each of
    the ``samples``. The state is the average over the rows, so give each the same number of shots.
    ``method="metts"`` gives such rows for chains whose terms do not commute. Other Hamiltonians
    give one deep circuit with no parameters, as do ``amplify=True``, ``particles`` and the options
    of a readout: see `docs/how-to/amplify.md#a-circuit-that-prepares-the-state`.

    Args:
        hamiltonian: As for `sample_gibbs`.
        beta: One inverse temperature.
        temperature: In place of ``beta``.
        **options: Those of `sample_gibbs` that concern the state, such as ``samples``, ``seed``,
            ``tolerance`` and ``particles``.

    Returns:
        A `GibbsEnsemble`, whose circuit holds the thermal state on its first qubits.
        `docs/how-to/circuits.md#run-the-thermal-state-yourself` runs it.

    Raises:
        InputError: The state cannot be prepared as asked, there are several temperatures, or an
            option concerns a measurement, a channel, a backend or storage.

    Example:
        >>> from qcftp_qiskit import prepare_gibbs
        >>> ensemble = prepare_gibbs("ising size=3", 1.0, samples=100, seed=1)
        >>> ensemble.circuit.num_qubits, ensemble.parameter_values.shape
        (3, (100, 3))
    """
    job = Job.of(hamiltonian, {**options, "beta": beta, "temperature": temperature})
    for name, value in options.items():
        if name in _NOT_OF_A_STATE and value is not None:
            raise InputError(
                f"prepare_gibbs runs and measures nothing, so it takes no {name}. Leave that out, "
                "and add your own gates and measurements to the circuit that you get."
            )
    read = partial(load_observable, qubit_order=job.options["qubit_order"])
    return replace(prepare(job.request, job.seed), _read_observable=read)


def gibbs_circuits(
    hamiltonian: object,
    beta: float | Numbers | None = None,
    *,
    temperature: float | str | Temperatures | None = None,
    **options: Unpack[Options],
) -> dict[str, QuantumCircuit]:
    """The circuits that `sample_gibbs` would run, by name, as ``qcftp export`` writes them.

    Args:
        hamiltonian: As for `sample_gibbs`.
        beta: The inverse temperature, or a sequence of them.
        temperature: In place of ``beta``.
        **options: As for `sample_gibbs`.

    Returns:
        Each ``QuantumCircuit`` by its name. `docs/how-to/circuits.md` says what each one does.

    Raises:
        InputError: As for `plan_gibbs`.

    Example:
        >>> from qcftp_qiskit import gibbs_circuits
        >>> circuits = gibbs_circuits("- Z0 Z1", 1.0, channel="davies-local")
        >>> sorted(circuits)
        ['harvest', 'transition']
    """
    job = Job.of(hamiltonian, {**options, "beta": beta, "temperature": temperature})
    with planned(job, standalone=True) as (plan, backend):
        return {each.name: exported_circuit(each, backend)[0] for each in plan.shown_programs}


def resume_gibbs(
    run_dir: FilePath,
    *,
    max_shots: int | None = None,
    backend: object = None,
    account: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    callback: Callback | None = None,
) -> GibbsResult | GibbsSweep:
    """Continue a stored run, and return what `sample_gibbs` would have.

    Args:
        run_dir: The run's directory. A finished run is only read.
        max_shots: A new budget, which counts the shots that are already spent.
        backend: Needed only if the run's backend was a Python object.
        account: The saved IBM Quantum account, if it has another name here.
        workers: Processes for shot-by-shot simulation, as in `sample_gibbs`.
        scheduler: A Dask cluster to join instead.
        callback: Called with a `Progress` at the start, and after each batch of shots.

    Returns:
        A `GibbsResult`, or for several temperatures a `GibbsSweep`.

    Raises:
        InputError: The directory holds no run.
        IncompleteRunError: The budget ran out again.

    Example:
        >>> from contextlib import suppress
        >>> from tempfile import TemporaryDirectory
        >>> from qcftp_qiskit import IncompleteRunError, resume_gibbs, sample_gibbs
        >>> with TemporaryDirectory() as folder:
        ...     with suppress(IncompleteRunError):
        ...         sample_gibbs("Z0", 1.0, samples=100, max_shots=50, run_dir=folder)
        ...     resume_gibbs(folder, max_shots=100_000).samples
        100
    """
    changes = {"max_shots": max_shots, "backend": backend, "account": account}
    changes |= {"workers": workers, "scheduler": scheduler}
    return _one_or_sweep(drain(running.resume(run_dir, changes, callback)))


def verify_gibbs(run_dir: FilePath) -> Verification:
    """Replay a stored run's shots and compare with its stored results. No circuit runs.

    Args:
        run_dir: The run's directory.

    Returns:
        An object that is true if the run is ``verified``. It also says whether the run is
        ``complete``, lists the ``differences``, and counts the stored ``batches`` and ``shots``.

    Raises:
        InputError: The directory holds no run.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> from qcftp_qiskit import sample_gibbs, verify_gibbs
        >>> with TemporaryDirectory() as folder:
        ...     result = sample_gibbs("Z0", 1.0, samples=100, run_dir=folder)
        ...     bool(verify_gibbs(folder))
        True
    """
    return verify(run_dir)


def load_run(run_dir: FilePath) -> GibbsResult | GibbsSweep:
    """Read the result of a finished run. No circuit runs.

    Args:
        run_dir: The run's directory.

    Returns:
        A `GibbsResult`, or for several temperatures a `GibbsSweep`.

    Raises:
        InputError: The directory holds no run.
        IncompleteRunError: The run is not finished. `resume_gibbs` continues it.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> from qcftp_qiskit import load_run, sample_gibbs
        >>> with TemporaryDirectory() as folder:
        ...     result = sample_gibbs("Z0", 1.0, samples=100, run_dir=folder)
        ...     load_run(folder).counts == result.counts
        True
    """
    return _one_or_sweep(running.load(run_dir))


def _one_or_sweep(results: list[GibbsResult]) -> GibbsResult | GibbsSweep:
    return GibbsSweep(tuple(results)) if len(results) > 1 else results[0]
