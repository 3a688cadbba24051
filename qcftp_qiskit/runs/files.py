"""Files that are written once, whole or not at all, and files that grow by checksummed records.

Both are checked when they are read, and a crash cannot be mistaken for damage.
A record is ``LENGTH CRC CRC payload`` and a line feed. The first checksum covers the payload and
the second the two numbers before it, so a flipped bit in a length cannot make a whole record look
cut short. A crash can leave only the beginning of the last record, perhaps followed by zeros.
"""

import hashlib
import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from qcftp_qiskit.errors import QcftpError

_HEADER = re.compile(rb"([0-9a-f]{8}) ([0-9a-f]{8}) ([0-9a-f]{8}) ")
_HEADER_SIZE = 27
_BLOCK = 2**16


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


class BadRecordError(Exception):
    def __init__(self, offset: int) -> None:
        super().__init__(offset)
        self.offset = offset


def frame(payload: bytes) -> bytes:
    numbers = b"%08x %08x " % (len(payload), zlib.crc32(payload))
    return b"%b%08x %b\n" % (numbers, zlib.crc32(numbers), payload)


def parse(file: BinaryIO, offset: int = 0) -> Iterator[tuple[int, bytes]]:
    """The offset and payload of each whole record. A torn last one is passed over."""
    size = _size_without_zeros(file)
    file.seek(offset)
    while offset + _HEADER_SIZE <= size:
        header = file.read(_HEADER_SIZE)
        match = _HEADER.fullmatch(header)
        if not match or int(match[3], 16) != zlib.crc32(header[: match.start(3)]):
            raise BadRecordError(offset)
        length = int(match[1], 16)
        if offset + _HEADER_SIZE + length >= size:
            return
        payload = file.read(length)
        if zlib.crc32(payload) != int(match[2], 16) or file.read(1) != b"\n":
            raise BadRecordError(offset)
        yield offset, payload
        offset += _HEADER_SIZE + length + 1


def _size_without_zeros(file: BinaryIO) -> int:
    """After a power cut a file may have its new size, and zeros where the data should be."""
    size = file.seek(0, os.SEEK_END)
    while size:
        start = file.seek(max(size - _BLOCK, 0))
        if kept := len(file.read(size - start).rstrip(b"\0")):
            return start + kept
        size = start
    return 0


class RecordFile:
    """Only the holder of the run's lock may append, and only after a whole ``scan``."""

    def __init__(self, path: Path, fix: str) -> None:
        self.path = path
        self._fix = fix
        self._end = 0

    def scan(self) -> Iterator[tuple[int, bytes]]:
        for offset, payload in self._records(0):
            self._end = offset + _HEADER_SIZE + len(payload) + 1
            yield offset, payload

    def read(self, offset: int) -> bytes:
        for _, payload in self._records(offset):
            return payload
        raise DamagedRunError(self.path, "it was cut short while it was in use")

    def append(self, payload: bytes) -> int:
        """Return the record's offset once it is on the disk. It replaces any torn one."""
        offset, record = self._end, frame(payload)
        with writing(self.path):
            try:
                with self.path.open("r+b") as file:
                    file.truncate(offset)
                    file.seek(offset)
                    file.write(record)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError:
                # After a failed fsync a record can read back whole and yet not be on the disk.
                with suppress(OSError):
                    os.truncate(self.path, offset)
                raise
        self._end += len(record)
        return offset

    def _records(self, offset: int) -> Iterator[tuple[int, bytes]]:
        if not self.path.is_file():
            raise DamagedRunError(self.path, "it is missing")
        try:
            with self.path.open("rb") as file:
                yield from parse(file, offset)
        except BadRecordError as error:
            fault = f"the record at byte {error.offset} fails its checksum"
            raise DamagedRunError(self.path, fault, self._fix) from None
