"""A user's channel or POVM from a file."""

from pathlib import Path
from typing import Any

import numpy as np
from qiskit import qasm2, qasm3, qpy
from qiskit.exceptions import MissingOptionalLibraryError

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.text import read_text


def load_operation(source: Any) -> Any:
    """The circuit or the stack of matrices in a file. Anything but a path is returned as it is."""
    if not isinstance(source, str | Path):
        return source
    path = Path(source)
    readers = {".qasm": _read_qasm, ".qpy": _read_qpy, ".npy": _read_matrices}
    if path.suffix.lower() not in readers or not path.is_file():
        raise InputError(f"Expected an existing .qasm, .qpy or .npy file, received {source!r}.")
    try:
        return readers[path.suffix.lower()](path)
    except MissingOptionalLibraryError as error:
        raise InputError("Reading OpenQASM 3 needs: pip install qiskit-qasm3-import") from error
    except Exception as error:  # Each parser has errors of its own, with no common base.
        raise InputError(f"{path} cannot be read: {error}. Save it again.") from error


def _read_qasm(path: Path) -> Any:
    text = read_text(path)
    if "OPENQASM 2" in text:
        return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    return qasm3.loads(text)


def _read_qpy(path: Path) -> Any:
    with path.open("rb") as file:
        circuits = qpy.load(file)
    if len(circuits) != 1:
        raise ValueError(f"it holds {len(circuits)} circuits, not one")
    return circuits[0]


def _read_matrices(path: Path) -> Any:
    return np.load(path, allow_pickle=False)
