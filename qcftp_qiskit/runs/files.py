"""Files that are written once: whole or not at all, and checked when they are read."""

import hashlib
import io
import json
import os
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.errors import QcftpError


class DamagedRunError(QcftpError):
    """A stored file is not what was written."""

    def __init__(self, path: Path, fault: str, fix: str = "Restore it from a copy.") -> None:
        super().__init__(f"{path} is damaged: {fault}. {fix}")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def to_json(document: Any, *, indent: int | None = None) -> bytes:
    """Floats keep every bit, and NumPy's numbers and arrays become plain ones."""
    return json.dumps(document, indent=indent, default=lambda value: value.tolist()).encode()


def dump_arrays(arrays: Iterable[NDArray[Any]]) -> bytes:
    """An npz file without pickles."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for number, array in enumerate(arrays):
            with archive.open(f"arr_{number}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return file.getvalue()


def load_arrays(content: bytes) -> list[NDArray[Any]]:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return list(archive.values())


def seal(document: dict[str, Any]) -> bytes:
    """A JSON object whose first line holds the checksum of all the others."""
    body = to_json(document, indent=1).removeprefix(b"{\n") + b"\n"
    return _seal_line(body) + body


def is_sealed(content: bytes) -> bool:
    return content.startswith(_seal_line(content.partition(b"\n")[2]))


def _seal_line(body: bytes) -> bytes:
    return f'{{"sha256": "{digest(body)}",\n'.encode()


def read_checked(path: Path, checksum: str, fix: str = "Restore it from a copy.") -> bytes:
    if not path.is_file():
        raise DamagedRunError(path, "it is missing", fix)
    content = path.read_bytes()
    if digest(content) != checksum:
        raise DamagedRunError(path, "it fails its checksum", fix)
    return content


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """For content that passed its checksum, and may still have been made by another program."""
    try:
        yield
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
    ) as error:
        fault = f"it does not follow the format ({type(error).__name__}: {error})"
        raise DamagedRunError(path, fault) from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise QcftpError(
            f"Cannot write {path}: {error.strerror or error}. Check the free space and the "
            "permissions. Nothing that was stored is lost."
        ) from error


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


def write_durably(path: Path, content: bytes) -> None:
    with writing(path), path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    sync_folder(path.parent)


def publish(path: Path) -> None:
    """Put the draft of ``path`` in its place."""
    with writing(path):
        draft_of(path).replace(path)
    sync_folder(path.parent)


def write_atomically(path: Path, content: bytes) -> None:
    write_durably(draft_of(path), content)
    publish(path)


def sync_folder(folder: Path) -> None:
    # Windows and some network file systems cannot, and offer nothing in its place.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
