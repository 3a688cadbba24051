"""Aer, shot by shot: the backend aer:shots, and a user's own Aer simulator or sampler."""

from functools import partial
from typing import Any

from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.primitives import BackendSamplerV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qcftp_qiskit.backends.compiler import Compiler
from qcftp_qiskit.backends.layouts.layout import Compiled
from qcftp_qiskit.backends.local import PiecewiseBackend, Pool, Runner
from qcftp_qiskit.backends.object_kinds import object_name
from qcftp_qiskit.backends.per_shot.simulator import RowSimulator
from qcftp_qiskit.backends.protocol import Backend, BackendRequest, Traits
from qcftp_qiskit.backends.samplers import (
    RowRunner,
    aer_option,
    aer_runner,
    clifford_simulator,
    needs_row_simulator,
)

_MAX_STATEVECTOR_CLIFFORD_QUBITS = 12
"""A tableau follows wider Clifford circuits much faster."""


def aer_shots(request: BackendRequest, pool: Pool) -> Backend:
    def make_runner(compiled: Compiled, copy: int) -> Runner:
        circuit = compiled.layout.circuit
        wide = request.format_version > 1 and circuit.num_qubits > _MAX_STATEVECTOR_CLIFFORD_QUBITS
        method = "stabilizer" if wide and clifford_simulator(circuit, compiled) else "statevector"
        if method == "statevector" and needs_row_simulator(compiled):
            return RowRunner(RowSimulator(circuit, list(compiled.program.registers)))
        return _runner(AerSampler(options={"backend_options": {"method": method}}), compiled, copy)

    compiler = Compiler("aer:shots", exact=True, reuse=True)
    return PiecewiseBackend(Traits("aer:shots"), compiler, make_runner, pool)


def from_object(given: Any, request: BackendRequest, pool: Pool) -> Backend | None:
    if (sampler := _as_aer_sampler(given)) is None:
        return None
    name = object_name(given)
    option = partial(aer_option, sampler)
    noise = option("noise_model")
    exact = (
        (noise is None or noise.is_ideal())
        and option("method") in ("automatic", "statevector", "density_matrix", "stabilizer")
        and option("precision") == "double"
    )
    target = sampler._backend.target
    if noise is not sampler._backend.options.noise_model and target.build_coupling_map() is None:
        # Noise given as a run option acts only on its own gates, which the simulator has not seen.
        target = AerSimulator(noise_model=noise).target
    if option("method") == "matrix_product_state" and target.build_coupling_map() is None:
        # Its target says 63 qubits, though it runs any number.
        gates = [name for name in get_standard_gate_name_mapping() if name in target]
        target = Target.from_configuration(gates)
    compiler = Compiler(name, target, request=request, exact=exact)
    runner = partial(_runner, sampler)
    return PiecewiseBackend(Traits(name, noisy=not exact), compiler, runner, pool)


def _runner(sampler: AerSampler, compiled: Compiled, copy: int) -> Runner:
    return aer_runner(sampler, compiled.layout.alone(copy), list(compiled.program.registers))


def _as_aer_sampler(given: Any) -> AerSampler | None:
    if isinstance(given, AerSimulator):
        return AerSampler.from_backend(given)
    if isinstance(given, BackendSamplerV2) and isinstance(given.backend, AerSimulator):
        options = {"run_options": given.options.run_options or {}}
        return AerSampler.from_backend(given.backend, options=options)
    return given if isinstance(given, AerSampler) else None
