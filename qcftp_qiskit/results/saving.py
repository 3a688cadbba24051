"""Results as JSON and CSV files."""

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.results.quantities import QUANTITIES


def check_destination(path: Path, suffixes: tuple[str, ...] = (".json", ".csv")) -> None:
    """Refuse a file that cannot be written, before any shot is spent on it."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Expected a file name that ends in {' or '.join(suffixes)}, got {path}.")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}. Name a file in a folder that exists and is yours.")


def check_folder(folder: Path) -> None:
    """Refuse a folder that does not exist and cannot be made."""
    if not next(each for each in (folder, *folder.absolute().parents) if each.exists()).is_dir():
        raise InputError(f"{folder} is a file, or lies under one. Name a new or empty folder.")


def save_document(document: dict[str, Any], path: Path) -> None:
    check_destination(path)
    text = (
        json.dumps(document, indent=2) + "\n" if path.suffix.lower() == ".json" else _csv(document)
    )
    # An older file of that name survives a full disk.
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _csv(document: dict[str, Any]) -> str:
    """One row for each temperature."""
    rows = [_row(result) for result in document["results"]]
    text = io.StringIO()
    # Some spreadsheets split at semicolons, which the quotes keep inside their cell.
    writer = csv.DictWriter(text, list(rows[0]), quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _row(result: dict[str, Any]) -> dict[str, Any]:
    """Columns that a release adds come last, so that the others keep their places."""
    row = {
        "beta": result["beta"],
        "samples": result["samples"],
        "trace_distance_bound": result["certificate"]["trace_distance_bound"],
    }
    estimates = {name: result[name] for name in QUANTITIES}
    estimates |= _bracketed("observable", result["observables"])
    estimates |= _bracketed("term", result["terms"])
    estimates |= _bracketed("magnetisation", result["magnetisation"] or {})
    if mitigated := result["mitigated"]:
        estimates["mitigated_energy"] = mitigated["energy"]
        estimates |= _bracketed("mitigated_observable", mitigated["observables"])
    for name, estimate in estimates.items():
        row[name] = estimate and estimate["mean"]
        row[f"{name}_stderr"] = estimate and estimate["stderr"]
    row |= {f"{name}_bias_bound": each and each["bias_bound"] for name, each in estimates.items()}
    return row | {"temperature": result["temperature"], "proven": result["certificate"]["proven"]}


def _bracketed(kind: str, estimates: dict[str, Any]) -> dict[str, Any]:
    """In brackets, a name such as "-Z0" or "=X0" is no formula to a spreadsheet."""
    return {f"{kind}[{name}]": each for name, each in estimates.items()}
