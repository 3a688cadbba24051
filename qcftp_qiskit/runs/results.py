"""A finished run's results, which open without its plan, its shots or the loop that made them."""

import io
import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from qiskit.primitives import BitArray

from qcftp_qiskit.aliases import Document
from qcftp_qiskit.hamiltonians.pauli_sums import PauliSum
from qcftp_qiskit.planning.certificate import Certificate
from qcftp_qiskit.planning.problem import Units
from qcftp_qiskit.results.curves import Curve
from qcftp_qiskit.results.quantities import QUANTITIES, Estimate, Mitigated
from qcftp_qiskit.results.result import Coalescence, GibbsResult, run_document
from qcftp_qiskit.runs.files import (
    DamagedRunError,
    decoding,
    digest,
    is_sealed,
    read_checked,
    seal,
    write_atomically,
)

RESULT = "result.json"
SAMPLES = "samples.npy"
_FIX = f"Delete {RESULT} and resume the run, which works it out again from the shots."
_UNPROVEN_SPECTRUM = re.compile(
    r"^The spectrum lies in (a covering(?!.*\(checked\)\.$)|.*(assumed|checked by|unchecked))"
)


def encode_results(results: Sequence[GibbsResult]) -> Document:
    """The document that ``--json`` prints, whose keys are permanent, and what that leaves out."""
    first = results[0]
    return run_document(results) | {
        "details": {
            "hamiltonian": first._hamiltonian.named(),
            "observables": {name: each.named() for name, each in first._observables.items()},
            "bits": first.bit_array.num_bits,
            "evolved": first._evolved,
            "curves": [result._curve and result._curve.to_dict() for result in results],
            "engines": [
                {
                    "depth_counts": list(engine.depth_counts.items()),
                    "hold_probabilities": engine.hold_probabilities,
                    "first_successors": engine.first_successors,
                }
                for engine in (result._coalescence for result in results)
            ],
        }
    }


def write_results(folder: Path, results: Sequence[GibbsResult], source: Document) -> None:
    """``source`` says which run and how much of it they come from."""
    file = io.BytesIO()
    np.save(file, np.stack([result.bit_array.array for result in results]), allow_pickle=False)
    samples = file.getvalue()
    write_atomically(folder / SAMPLES, samples)
    # This file comes last, because it is what marks the run as finished.
    stored = source | {"samples_sha256": digest(samples)}
    write_atomically(folder / RESULT, seal(encode_results(results) | {"stored": stored}))


class StoredResults:
    """``results`` are read from ``document`` and the samples."""

    def __init__(self, folder: Path, run_id: str) -> None:
        path = folder / RESULT
        content = path.read_bytes()
        if not is_sealed(content):
            raise DamagedRunError(path, "it fails its checksum", _FIX)
        with decoding(path):
            self.document: Document = json.loads(content)
            del self.document["sha256"]
            stored = self.document.pop("stored")
            if stored["run_id"] != run_id:
                raise DamagedRunError(path, "it belongs to another run", _FIX)
            self.batches = int(stored["batches"])
            self.journal_entries = int(stored["journal_entries"])
            samples = read_checked(folder / SAMPLES, stored["samples_sha256"], _FIX)
            arrays = np.load(io.BytesIO(samples), allow_pickle=False)
            entries, details = self.document["results"], self.document["details"]
            curves = details.get("curves", [None] * len(entries))
            shared = _decode_shared(self.document)
            self.results = [
                GibbsResult(
                    **shared,
                    **_decode_estimates(entry),
                    run_dir=folder,
                    beta=entry["beta"],
                    bit_array=BitArray(array, details["bits"]),
                    certificate=decode_certificate(entry["certificate"], shared["setup"]),
                    noise=entry["noise"],
                    _coalescence=_decode_coalescence(entry["labels"], engine),
                    _curve=curve and Curve.from_dict(curve),
                )
                for entry, engine, curve, array in zip(
                    entries, details["engines"], curves, arrays, strict=True
                )
            ]


def decode_certificate(certificate: Document, setup: dict[str, str]) -> Certificate:
    return Certificate(
        terms=certificate["terms"],
        assumptions=tuple(certificate["assumptions"]),
        withheld=certificate["withheld"],
        log_partition_bound=certificate["log_partition_bound"],
        proven=certificate.get("proven", _was_proven(certificate["assumptions"], setup["method"])),
    )


def _was_proven(assumptions: Sequence[str], method: str) -> bool:
    """Formats 1 and 2 say it only in words. Where those leave it open, the answer is no."""
    if method.startswith("voter") and "amplified" in method:
        return False
    return not any(_UNPROVEN_SPECTRUM.search(each) for each in assumptions)


def _decode_shared(run: Document) -> Document:
    """The fields that all temperatures share. Format 1 lacks the keys that have a default."""
    details, size = run["details"], run["num_qubits"]
    observables = details["observables"].items()
    return {
        **{key: run[key] for key in ("basis", "shots", "seed", "setup")},
        "notes": tuple(run.get("notes", ())),
        "_hamiltonian": PauliSum.from_named(size, details["hamiltonian"]),
        "_observables": {name: PauliSum.from_named(size, each) for name, each in observables},
        "_particles": run.get("particles"),
        "_units": Units(**run.get("units", {})),
        "_evolved": details.get("evolved", False),
    }


def _decode_estimates(entry: Document) -> Document:
    found = {name: entry[name] and Estimate.from_dict(entry[name]) for name in QUANTITIES}
    for kind in ("observables", "terms"):
        found[kind] = {name: Estimate.from_dict(each) for name, each in entry[kind].items()}
    mitigated = entry.get("mitigated")
    return found | {"mitigated": mitigated and Mitigated.from_dict(mitigated)}


def _decode_coalescence(labels: Document, engine: Document) -> Coalescence:
    return Coalescence(
        label_energies=tuple(labels["energies"]),
        label_counts=tuple(labels["counts"]),
        depth_counts=dict(engine["depth_counts"]),
        hold_probabilities=tuple(engine["hold_probabilities"]),
        first_successors=tuple(map(tuple, engine["first_successors"])),
    )
