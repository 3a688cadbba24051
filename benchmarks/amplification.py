"""What amplitude amplification saves, and what each method would need at large sizes."""

import time
from dataclasses import replace

import numpy as np
import scipy.linalg
from matplotlib.figure import Figure
from qiskit import transpile
from qiskit.quantum_info import SparsePauliOp, Statevector, partial_trace

from benchmarks.models import plan_of, transverse_field_chain
from benchmarks.tables import records
from qcftp_qiskit import plan_gibbs, prepare_gibbs
from qcftp_qiskit.analysis.depth import compare_methods
from qcftp_qiskit.backends.exact.backend import ExactAer
from qcftp_qiskit.circuits.counting import PartCounter, circuit_cost
from qcftp_qiskit.requests.job import Job
from qcftp_qiskit.samplers.loop import drain
from qcftp_qiskit.samplers.postselection.cost import estimated_shots
from qcftp_qiskit.samplers.registry import method_named

_BETA = 0.7
_SAMPLES = 1000
_STYLES = {
    "voter": ("C0", "--"),
    "amplified voter": ("C0", "-"),
    "rejection": ("C1", "--"),
    "amplified rejection": ("C1", "-"),
    "bounding": ("C2", "-"),
}
_PANELS = {
    "chain": ("spins", f"Transverse-field chain, β = {_BETA}"),
    "beta": ("beta", "Transverse-field chain, 8 spins"),
    "commuting": ("spins", f"Cluster chain, β = {_BETA}"),
}
_QUANTITIES = {"two_qubit_gates": "CX a sample", "t_count": "T a sample", "qubits": "qubits"}


def _runs(size: int) -> list[dict]:
    """Real runs on aer, beside what the estimate for large jobs would have said of them."""
    backend, counter, rows = ExactAer(), PartCounter(), []
    voter = plan_of(transverse_field_chain(size), _BETA, method="voter", samples=_SAMPLES)
    for plain in (voter, voter.as_rejection()):
        for plan in (plain, replace(plain, amplify=True)):
            loop = method_named(plan.method).open_loop(plan, backend, seed=1)
            drain(loop.stream())
            row = {"spins": size, "method": "amplified " * plan.amplify + plan.method}
            estimate = estimated_shots(plan)
            for prefix, shots in (("", loop.spent), ("estimated ", estimate)):
                gates = sum(count * counter.two_qubit_gates(each) for each, count in shots.items())
                row[f"{prefix}shots"] = sum(shots.values()) / _SAMPLES
                row[f"{prefix}CX"] = gates / _SAMPLES
            rows.append(row)
    return rows


def _prepared_state(size: int, tolerance: float, seed: int) -> dict:
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IXYZ"), size)) for _ in range(3 * size)]
    labels += [letter.ljust(size, "I") for letter in "XZ"]
    hamiltonian = SparsePauliOp(labels, rng.normal(size=len(labels)) / np.sqrt(size))
    ensemble = prepare_gibbs(hamiltonian, beta=1.0, tolerance=tolerance)
    circuit = transpile(ensemble.circuit, basis_gates=["u", "cx"], seed_transpiler=0)
    state = partial_trace(Statevector(circuit), range(size, circuit.num_qubits)).data
    exact = scipy.linalg.expm(-hamiltonian.to_matrix())
    return {
        "spins": size,
        "tolerance": tolerance,
        "qubits": circuit.num_qubits,
        "CX": circuit.count_ops()["cx"],
        "certificate": ensemble.certificate.trace_distance_bound,
        "distance": float(np.abs(np.linalg.eigvalsh(state - exact / exact.trace())).sum() / 2),
    }


def _counts(size: int) -> dict:
    plan = plan_of(transverse_field_chain(size), _BETA, method="rejection", amplify=True)
    program, backend = plan.shown_programs[0], ExactAer()
    counted, built = PartCounter().cost(program), circuit_cost(backend.circuit(program))
    # With the Hamiltonian's own levels in place of the circuit's, which differ by the drift.
    window, levels = plan.window, np.linalg.eigvalsh(transverse_field_chain(size).to_matrix())
    phases = np.subtract.outer(levels, window.energies) * 2 * np.pi / window.period
    readings = np.abs(np.polyval(window.amplitudes, np.exp(1j * phases))) ** 2 / window.size
    return {
        "spins": size,
        "bound on λ": plan.coldest.chance.lower_bound,
        "λ": float(readings.mean(axis=0) @ plan.thermal_pass(plan.coldest).chances),
        "counted CX": counted["two_qubit_gates"],
        "built CX": built["two_qubit_gates"],
        "counted CX depth": counted["two_qubit_depth"],
        "built CX depth": built["two_qubit_depth"],
    }


def _large_plan(size: str) -> dict:
    start = time.process_time()
    source = f"transverse-field-ising size={size}"
    document = plan_gibbs(source, _BETA, method="rejection", amplify=True)
    return {
        "size": size,
        "CPU seconds": time.process_time() - start,
        "certificate": document["certificate"]["trace_distance_bound"],
        "qubits": document["circuits"]["harvest"]["qubits"],
        "λ": document["amplification"]["chance"],
        "rounds": document["amplification"]["rounds"],
        "CX a sample": f"{document['two_qubit_gates_per_sample']:.2g}",
        "saving": document["amplification"]["gate_saving"],
    }


def _curves(model: str, sizes: tuple[int, ...], betas: tuple[float, ...]) -> list[dict]:
    return [
        {"spins": size} | row
        for size in sizes
        for row in compare_methods(Job.of(f"{model} size={size}", {"beta": betas}).request)
    ]


def run(*, quick: bool) -> dict:
    def some(values):
        return values[:1] if quick else values

    chain = "transverse-field-ising"
    return {
        "runs": [row for size in some((8, 4, 6)) for row in _runs(size)],
        "states": [
            _prepared_state(size, tolerance, seed)
            for seed, size in enumerate(some((2, 3)))
            for tolerance in (1e-2, 1e-4)
        ],
        "counts": [_counts(size) for size in some((4, 6, 8, 10))],
        "large": [] if quick else [_large_plan(size) for size in ("20", "50", "6x6")],
        "chain": _curves(chain, some((2, 3, 4, 6, 8, 12, 20, 30, 50)), (_BETA,)),
        "beta": [] if quick else _curves(chain, (8,), (0.03, 0.1, 0.3, 1.0, 3.0)),
        "commuting": _curves("cluster", some((3, 5, 8, 14, 20, 30, 50)), (_BETA,)),
    }


def tables(data: dict) -> dict[str, str]:
    sizes = [
        {"spins": row["spins"], "method": row["method"], "qubits": row["qubits"]}
        | {title: f"{row[key]:.2g}" for key, title in list(_QUANTITIES.items())[:2]}
        for row in data["chain"]
        if row["spins"] in (2, 8, 20, 50)
    ]
    runs = sorted(data["runs"], key=lambda row: row["spins"])
    found = {"runs": runs, "sizes": sizes} | {k: data[k] for k in ("states", "counts", "large")}
    return {f"amplified {name}": records(rows) for name, rows in found.items() if rows}


def figure(data: dict) -> Figure:
    drawing = Figure(figsize=(11, 8.5), layout="constrained")
    axes = drawing.subplots(3, 3, sharex="col", height_ratios=(3, 3, 2))
    for column, (name, (variable, title)) in zip(axes.T, _PANELS.items(), strict=True):
        for method, (colour, line) in _STYLES.items():
            rows = [row for row in data[name] if row["method"] == method]
            places = [row[variable] for row in rows]
            run = [k for k, row in enumerate(rows) if row["forecast"] != "estimate"]
            for ax, key in zip(column, _QUANTITIES, strict=True):
                values = [row[key] or np.nan for row in rows]
                ax.plot(places, values, "o", ls=line, color=colour, mfc="white", ms=4)
                ax.plot(
                    places, values, "o", ls=line, color=colour, ms=4, markevery=run, label=method
                )
                ax.set(xscale="log", yscale="linear" if key == "qubits" else "log")
        ticks = sorted({row[variable] for row in data[name]})
        column[-1].set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        column[-1].set_xticks([], minor=True)
        column[-1].set_xlabel("β" if variable == "beta" else variable)
        column[0].set_title(title)
    for ax, title in zip(axes[:, 0], _QUANTITIES.values(), strict=True):
        ax.set_ylabel(title)
    drawing.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return drawing
