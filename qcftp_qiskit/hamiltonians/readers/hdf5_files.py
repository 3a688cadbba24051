"""HDF5 files, whose datasets are loaded on demand: HamLib's, and OpenFermion's molecules."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.fermions import NOISE, check_num_integrals, molecule
from qcftp_qiskit.hamiltonians.readers.choices import Choices
from qcftp_qiskit.hamiltonians.readers.document import Document
from qcftp_qiskit.hamiltonians.terms import Parsed, error_at
from qcftp_qiskit.text import MAX_TEXT_BYTES

_MOLECULE_FIELDS = ("nuclear_repulsion", "one_body_integrals", "two_body_integrals", "n_electrons")
_MAX_ORBITALS = 48


class Hdf5File:
    def __init__(self, path: Path) -> None:
        try:
            import h5py
        except ImportError:
            raise InputError('HDF5 files need h5py: pip install "qcftp-qiskit[hdf5]"') from None
        self._open = lambda: h5py.File(path, "r")
        with self._opened() as file:
            names: list[str] = []
            file.visit(names.append)
            self.datasets = [name for name in names if isinstance(file[name], h5py.Dataset)]
            self.texts = [
                name
                for name in self.datasets
                if file[name].size == 1 and h5py.check_string_dtype(file[name].dtype)
            ]

    def text(self, name: str) -> str:
        with self._opened() as file:
            if file[name].nbytes > MAX_TEXT_BYTES:
                raise InputError(f"{name} is larger than the limit of {MAX_TEXT_BYTES >> 20} MiB")
            return str(np.asarray(file[name].asstr(errors="replace")[()], dtype=object).item())

    def numbers(self, name: str, *, max_size: int) -> np.ndarray:
        with self._opened() as file:
            if file[name].size > max_size or file[name].nbytes > 16 * max_size:
                raise InputError(f"{name} has more entries than the limit of {max_size:,}")
            return np.asarray(file[name][()])

    def attribute(self, name: str, attribute: str) -> object:
        with self._opened() as file:
            return file[name].attrs.get(attribute)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with self._open() as file:
                yield file
        except InputError:
            raise
        except (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError) as error:
            raise InputError(f"cannot read this HDF5 file: {error}") from None


def read_hamlib(source: Hdf5File, read_text: Callable[[Document], Parsed]) -> Choices:
    """Each dataset of text is an operator, in any form that ``read_text`` knows."""
    if not source.texts:
        raise InputError("this HDF5 file has no dataset of text, as HamLib's have")
    return {name: partial(_hamlib_operator, source, name, read_text) for name in source.texts}


def _hamlib_operator(
    source: Hdf5File, name: str, read_text: Callable[[Document], Parsed]
) -> Parsed:
    text, width = source.text(name), source.attribute(name, "nqubits")
    try:
        parsed = read_text(Document.of(text, is_file=True))
    except InputError as error:
        raise error_at(name, error) from None
    stated = int(width) if isinstance(width, np.integer) else None
    return replace(parsed, form=f"{parsed.form} in HDF5", num_qubits=stated or parsed.num_qubits)


def read_molecule(source: Any) -> Choices | None:
    """Read OpenFermion's ``MolecularData``, as its file or as an object."""
    if isinstance(source, Hdf5File) and set(_MOLECULE_FIELDS) <= set(source.datasets):
        values = [source.numbers(name, max_size=_MAX_ORBITALS**4) for name in _MOLECULE_FIELDS]
    elif all(hasattr(source, name) for name in _MOLECULE_FIELDS):
        values = [np.asarray(getattr(source, name)) for name in _MOLECULE_FIELDS]
    else:
        return None
    constant, one, two, electrons = values
    # What has not been computed is stored as False.
    if any(value.dtype.kind not in "iuf" for value in values) or one.ndim != 2:
        raise InputError("this molecule has no real integrals; run PySCF or Psi4 on it first")
    orbitals = len(one)
    if [value.shape for value in values] != [(), (orbitals,) * 2, (orbitals,) * 4, ()]:
        raise InputError(f"integrals of the shapes {one.shape} and {two.shape} do not go together")
    if not orbitals or not all(np.isfinite(value).all() for value in values):
        raise InputError("an integral is missing, NaN or infinite; each must be finite")
    integrals: dict[tuple[int, ...], float] = {(): float(constant)}
    # OpenFermion's entry [p, q, r, s] is the chemists' (ps|qr).
    for tensor in (one, two.transpose(0, 3, 1, 2)):
        kept = np.abs(tensor) > NOISE
        check_num_integrals(int(kept.sum()))
        keys = map(tuple, np.argwhere(kept).tolist())
        integrals.update(zip(keys, tensor[kept].tolist(), strict=True))
    return {"": molecule(integrals, orbitals, int(electrons), "OpenFermion molecule")}
