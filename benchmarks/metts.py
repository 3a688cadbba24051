"""The metts method on wide systems: its answers, reach and gates, and its speed beside TeNPy."""

import re
import time
import tracemalloc
import warnings

from qiskit.transpiler import CouplingMap, generate_preset_pass_manager

from benchmarks.models import transverse_field_chain
from benchmarks.purification import HEISENBERG, TRANSVERSE_FIELD, Purification
from benchmarks.tables import records
from qcftp_qiskit import InputError, lattice_model, plan_gibbs, prepare_gibbs, sample_gibbs
from qcftp_qiskit.circuits.chains.staircase import Staircase
from tests.chain_models import FreeChain
from tests.references import spins

_METTS = {"method": "metts", "seed": 1}


def _timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def _beside(estimate, exact: float) -> dict:
    return estimate.to_dict() | {"exact": float(exact)}


def _free_fermions(size: int, beta: float, samples: int) -> dict:
    observables = {
        "ZZ": spins(size, bonds=[("Z", 1 / (size - 1))]),
        "X": spins(size, fields=[("X", 1 / size)]),
    }
    chain, exact = transverse_field_chain(size), FreeChain(size, beta)
    result = sample_gibbs(chain, beta, samples=samples, observable=observables, **_METTS)
    return {
        "spins": size,
        "β": beta,
        "samples": samples,
        "circuit": result.setup["circuit"],
        "bound": result.certificate.trace_distance_bound,
        "energy": _beside(result.energy, exact.energy),
        "⟨ZZ⟩": _beside(result.observables["ZZ"], exact.mean_zz),
        "⟨X⟩": _beside(result.observables["X"], exact.mean_x),
        "ln Z": _beside(result.log_partition, exact.log_partition),
    }


def _other_model(model: str, beta: float, samples: int, peer=None) -> dict:
    result, seconds = _timed(sample_gibbs, model, beta, samples=samples, **_METTS)
    return {
        "model": model,
        "β": beta,
        "circuit": result.setup["circuit"],
        "bound": result.certificate.trace_distance_bound,
        "energy": result.energy.to_dict(),
        "operator's energy": (result.entropy.mean - result.log_partition.mean) / beta,
        "TeNPy's energy": peer and Purification(**peer, beta=beta).energy,
        "seconds": seconds,
    }


def _refusal(model: str, beta: float) -> dict:
    """The advice is followed too."""
    tracemalloc.start()
    start = time.process_time()
    try:
        plan_gibbs(model, beta, **_METTS)
    except InputError as error:
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        advised = float(re.search(r"beta=([\d.e-]*\d)", str(error))[1])
    else:
        raise AssertionError(f"{model} was not refused at β = {beta}.")
    finally:
        tracemalloc.stop()
    ensemble = prepare_gibbs(model, advised, samples=1, **_METTS)
    return {
        "model": model,
        "β asked": beta,
        "seconds to refuse": seconds,
        "MB of arrays": round(peak / 1e6),
        "β advised": advised,
        "CX there": ensemble.circuit.num_nonlocal_gates(),
    }


def _gates(bond: int, real: bool, size: int) -> dict:
    """What a further site adds to a long chain."""

    def staircase(sites: int, on_a_line: bool) -> Staircase:
        bonds = tuple(min(bond, 2 ** min(k, sites - k)) for k in range(sites + 1))
        return Staircase(bonds, real, on_a_line)

    def on_heavy_hex(sites: int) -> int:
        manager = generate_preset_pass_manager(
            1, None, None, ["rz", "sx", "cx"], CouplingMap.from_heavy_hex(5), seed_transpiler=0
        )
        return manager.run(staircase(sites, True).circuit()).count_ops()["cx"]

    def added(count) -> float:
        return (count(2 * size) - count(size)) / size

    return {
        "bond": bond,
        "H": "real" if real else "complex",
        "all-to-all": added(lambda sites: staircase(sites, False).two_qubit_gates),
        "line": added(lambda sites: staircase(sites, True).two_qubit_gates),
        "heavy-hex": added(on_heavy_hex),
        "angles": added(lambda sites: staircase(sites, True).circuit().num_parameters),
    }


def _speed(size: int, samples: int, heisenberg: int) -> dict:
    chain, longer = transverse_field_chain(size), transverse_field_chain(10 * size)
    peer = Purification(TRANSVERSE_FIELD, size, 1.0)
    spin_chain = lattice_model("heisenberg", size=heisenberg)

    def seconds(function, hamiltonian, samples, **options):
        return _timed(function, hamiltonian, 1.0, samples=samples, **_METTS, **options)[1]

    return {
        "TeNPy build": peer.seconds,
        "TeNPy draws": peer.seconds_to_draw(samples),
        "sample": seconds(sample_gibbs, chain, samples),
        "prepare": seconds(prepare_gibbs, chain, samples),
        "more samples": seconds(sample_gibbs, chain, 10 * samples),
        "more spins": seconds(sample_gibbs, longer, samples),
        "more spins, same bond": seconds(sample_gibbs, longer, samples, tolerance=1e-3 * 10**0.5),
        "Heisenberg": seconds(prepare_gibbs, spin_chain, 1),
        "TeNPy Heisenberg": Purification(HEISENBERG, heisenberg, 1.0).seconds,
    }


def run(*, quick: bool) -> dict:
    size, samples, length = (14, 50, 7) if quick else (100, 1000, 15)
    chains = [(size, beta, samples) for beta in ((1.0,) if quick else (0.5, 1.0, 2.0, 5.0))]
    ladder = {"terms": TRANSVERSE_FIELD, "length": length, "ladder": True}
    others = [(f"transverse-field-ising size=2x{length}", 0.5, samples, ladder)]
    refused = []
    if not quick:
        chains.append((1000, 1.0, 200))
        others += [
            ("heisenberg size=50", 0.5, 400, {"terms": HEISENBERG, "length": 50}),
            ("transverse-field-ising size=4x4", 0.3, samples),
            ("hubbard size=10 interaction=4", 0.5, samples),
        ]
        refused = [
            ("transverse-field-ising size=4x4", 4),
            ("hubbard size=10 interaction=4", 8),
            ("heisenberg size=50", 20),
            ("transverse-field-ising size=10x10", 1),
        ]
    with warnings.catch_warnings(action="ignore"):
        fifty = plan_gibbs(transverse_field_chain(size // 2), 1.0, **_METTS)
        return {
            "chains": [_free_fermions(*case) for case in chains],
            "others": [_other_model(*case) for case in others],
            "refusals": [_refusal(*case) for case in refused],
            "gates": [_gates(bond, real, 8) for real in (True, False) for bond in (2, 4, 8)],
            "CX a shot, half the spins": fifty["circuits"]["harvest"]["two_qubit_gates"],
            "speed": _speed(4, 5, 4) if quick else _speed(size, samples, 50),
        }


def _cell(found: dict) -> str:
    if not found["stderr"]:
        return f"{found['mean']:.5f} ± {found['bias_bound']:.0e} ({found['exact']:.5f})"
    digits = 2 if abs(found["mean"]) > 1 else 4
    exact = f" ({found['exact']:.{digits}f})" if "exact" in found else ""
    return f"{found['mean']:.{digits}f} ± {found['stderr']:.{digits}f}{exact}"


def _shown(row: dict) -> dict:
    shown = {}
    for name, value in row.items():
        if name == "circuit":
            name, value = "bond", int(re.search(r"\d+", value)[0])
        elif name == "bound":
            name, value = "estimated bound", f"{value:.1e}"
        elif isinstance(value, dict):
            value = _cell(value)
        elif value and name.endswith("energy"):
            value = f"{value:.4f}"
        shown[name] = value
    return shown


def tables(data: dict) -> dict[str, str]:
    speed = data["speed"]
    peer = speed["TeNPy build"] + speed["TeNPy draws"]
    times = [
        ("`sample_gibbs`, shots in two bases included", "sample", peer, "TeNPy"),
        ("`prepare_gibbs`", "prepare", peer, "TeNPy"),
        (
            "Heisenberg chain of 50, set-up",
            "Heisenberg",
            speed["TeNPy Heisenberg"],
            "TeNPy",
        ),
        ("Ten times the samples", "more samples", speed["sample"], None),
        ("Ten times the spins, at bond 2", "more spins, same bond", speed["sample"], None),
        ("Ten times the spins, at the same tolerance", "more spins", speed["sample"], None),
    ]
    rows = [
        {
            "job": title,
            "seconds": speed[key],
            "beside": f"{other / speed[key]:.1f} times faster than {name}'s {other:.0f} s"
            if name
            else f"{speed[key] / other:.1f} times the first row",
        }
        for title, key, other, name in times
    ]
    found = {"chains": map(_shown, data["chains"]), "others": map(_shown, data["others"])}
    found |= {"refusals": data["refusals"], "gates": data["gates"], "speed": rows}
    return {f"metts {name}": records(list(rows)) for name, rows in found.items() if rows}
