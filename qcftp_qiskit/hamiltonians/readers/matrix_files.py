"""Files of matrices: Matrix Market, and those of NumPy and SciPy. Nothing is ever unpickled."""

import io
import re
import tokenize
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers import matrix
from qcftp_qiskit.hamiltonians.readers.choices import Choices, chosen
from qcftp_qiskit.hamiltonians.readers.document import Document
from qcftp_qiskit.hamiltonians.terms import MAX_TERMS, Parsed, error_at
from qcftp_qiskit.text import quoted

_MAX_UNPACKED_BYTES = 2**28
_DAMAGE = (ValueError, TypeError, OSError, OverflowError, SyntaxError, tokenize.TokenError)
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, MemoryError)
_MAX_ENTRIES = 10 * MAX_TERMS
_VALUES = {
    "pattern": [],
    "integer": ["[-+]?[0-9]{1,18}"],
    "real": [r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"],
}
_VALUES["complex"] = 2 * _VALUES["real"]


class Arrays(dict[str, np.ndarray]):
    """What an ``.npz`` file holds."""


def read_arrays(source: Arrays) -> Choices:
    def operator(array: np.ndarray) -> Parsed:
        return chosen(matrix.read(array) or {}, None)

    if not (names := [name for name in source if source[name].ndim == 2]):
        raise InputError(f"this .npz file holds no matrix, only {quoted(list(source))}")
    return {name: partial(operator, source[name]) for name in names}


def load_npy(path: Path) -> np.ndarray:
    try:
        # Mapped, so that the shape is checked before anything is loaded.
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except _DAMAGE as error:
        raise InputError(f"cannot read this .npy file as a matrix of numbers: {error}") from None


def load_npz(path: Path) -> object:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            raise zipfile.BadZipFile
    except (*_DAMAGE, *_DAMAGED_ARCHIVE):
        raise InputError("this is an archive or a workbook; unpack it, or save it as CSV") from None
    if sum(member.file_size for member in members) > _MAX_UNPACKED_BYTES:
        raise InputError(f"the arrays are larger than the limit of {_MAX_UNPACKED_BYTES >> 20} MiB")
    try:
        with np.load(path, allow_pickle=False) as file:
            if not {"format", "shape", "data"} <= set(file.files):
                return Arrays({name: np.asarray(file[name]) for name in file.files})
            if max(file["shape"]) > MAX_TERMS:
                raise ValueError(f"the shape {file['shape']} is beyond the limit")
        sparse = scipy.sparse.load_npz(path)
        if hasattr(sparse, "check_format"):
            sparse.check_format(full_check=True)
        return sparse
    except (*_DAMAGE, *_DAMAGED_ARCHIVE, AttributeError) as error:
        raise InputError(f"cannot read this .npz file as matrices of numbers: {error}") from None


def read_market(document: Document) -> Choices | None:
    return matrix.read(load_market(document)) if is_market(document) else None


def is_market(document: Document) -> bool:
    return bool(_banner(document))


def load_market(document: Document) -> Any:
    banner, (sizes, *rows) = _banner(document), document.lines
    if len(banner) != 5 or banner[3] not in _VALUES:
        raise InputError(
            "expected a banner such as '%%MatrixMarket matrix coordinate real general'"
        )
    is_sparse = banner[2] == "coordinate"
    if not re.fullmatch(r"\s+".join(["[0-9]{1,18}"] * (2 + is_sparse)), sizes.text):
        raise error_at(sizes.where, f"expected the matrix's size, but found {quoted(sizes.text)}")
    height, width, *count = map(int, sizes.text.split())
    if max(height, width) > MAX_TERMS or (count or [height * width])[0] > _MAX_ENTRIES:
        raise error_at(
            sizes.where, f"a matrix of the size {quoted(sizes.text)} is beyond the limit"
        )
    if not height * width or (banner[4] != "general" and height != width):
        raise error_at(sizes.where, f"a {banner[4]} matrix cannot be {height} by {width}")
    # SciPy reads a number as far as it can, so that 0,5 would pass for 0.
    entry = re.compile(r"\s+".join(["[0-9]{1,9}"] * 2 * is_sparse + _VALUES[banner[3]]))
    for where, text, _ in rows:
        if not entry.fullmatch(text):
            raise error_at(where, f"{quoted(text)} is no entry of a {banner[3]} matrix")
    half = height * (height + (-1 if banner[4] == "skew-symmetric" else 1)) // 2
    expected = count[0] if count else height * width if banner[4] == "general" else half
    if len(rows) != expected:
        raise error_at(sizes.where, f"expected {expected:,} entries, but {len(rows):,} follow")
    lines = [" ".join(["%%MatrixMarket", *banner[1:]]), *(line.text for line in document.lines), ""]
    try:
        return scipy.io.mmread(io.BytesIO("\n".join(lines).replace("+", "").encode()))
    except (ValueError, OverflowError) as error:
        raise InputError(f"cannot read this Matrix Market file: {error}") from None


def _banner(document: Document) -> list[str]:
    above = (line.lower().split() for line in document.raw[: document.lines[0].number])
    return next((words for words in above if words[:1] == ["%%matrixmarket"]), [])
