"""The file of shots: one record for each batch, in the order that the loop asked for them."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qcftp_qiskit.backends.protocol import Batch, Shots
from qcftp_qiskit.runs.files import RecordFile, decoding, dump_arrays, load_arrays, to_json
from qcftp_qiskit.samplers.loop import Draws

SHOTS = "shots.bin"
ROWS = "rows.bin"
_FIX = "Restore it from a copy, or cut it off at that byte and resume, which gets the rest again."
_WIDTHS = (1, 2, 4, 8)


def identify(batch: Batch) -> dict[str, Any]:
    """What must agree for two requests to be the same."""
    checksum = {}
    if (rows := batch.rows) is not None and rows.dtype == bool:
        checksum["bits"] = zlib.crc32(np.packbits(rows).tobytes())
    elif rows is not None:
        checksum["angles"] = zlib.crc32(rows.astype("<f8").tobytes())
    return checksum | {
        "batch": batch.index,
        "program": batch.program.name,
        "shots": batch.shots,
        "seed": batch.seed,
    }


def encode_batch(batch: Batch, shots: Shots) -> bytes:
    """A line of JSON, then each column in the fewest bytes that hold it, deflated."""
    columns, blocks = [], []
    for name, values in shots.columns.items():
        largest = int(values.max())
        width = next(width for width in _WIDTHS if largest < 256**width)
        # Independent shots have no repeats worth searching for, so only their frequencies help.
        packer = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)
        blocks.append(packer.compress(values.astype(f"<u{width}").tobytes()) + packer.flush())
        columns.append({"name": name, "width": width, "size": len(blocks[-1])})
        if values.ndim == 2:
            columns[-1]["row"] = values.shape[1]
    heading = identify(batch) | {"spent": shots.spent, "columns": columns}
    return to_json(heading) + b"\n" + b"".join(blocks)


def decode_batch(payload: bytes) -> Shots:
    """Raises ``ValueError``, or another error that `decoding` reports, for anything else."""
    line, _, data = payload.partition(b"\n")
    heading = json.loads(line)
    columns = {}
    for column in heading["columns"]:
        block, data = data[: column["size"]], data[column["size"] :]
        size = heading["shots"] * column["width"] * column.get("row", 1)
        try:
            raw = zlib.decompressobj().decompress(block, max(size, 0) + 1)
        except zlib.error as error:
            raise ValueError(str(error)) from error
        if len(raw) != size or column["width"] not in _WIDTHS:
            raise ValueError(f"the column {column['name']} has the wrong length")
        values = np.frombuffer(raw, f"<u{column['width']}")
        columns[column["name"]] = (
            values.reshape(-1, column["row"]).copy() if "row" in column else values.astype(np.int64)
        )
    return Shots(columns, int(heading["spent"]))


class ShotFile:
    """Opening it checks every batch. Only the headings stay in memory."""

    def __init__(self, folder: Path) -> None:
        self._file = RecordFile(folder / SHOTS, _FIX)
        self.headings: list[dict[str, Any]] = []
        self.spent = 0
        self._offsets: list[int] = []
        with decoding(self._file.path):
            for offset, payload in self._file.scan():
                self._index(offset, payload)

    def __len__(self) -> int:
        return len(self.headings)

    def read(self, index: int) -> Shots:
        with decoding(self._file.path):
            return decode_batch(self._file.read(self._offsets[index]))

    def append(self, batch: Batch, shots: Shots) -> None:
        payload = encode_batch(batch, shots)
        self._index(self._file.append(payload), payload)

    def _index(self, offset: int, payload: bytes) -> None:
        heading = json.loads(payload[: payload.index(b"\n")])
        del heading["columns"]
        self.spent += heading["spent"]
        self.headings.append(heading)
        self._offsets.append(offset)


class RowFile:
    """Per-shot rows, piece by piece. Each record is a line of JSON and then an npz file."""

    def __init__(self, folder: Path) -> None:
        self._file = RecordFile(folder / ROWS, "Restore it from a copy.")
        self._offsets: dict[int, list[int]] = defaultdict(list)
        with decoding(self._file.path):
            for offset, payload in self._file.scan():
                heading = json.loads(payload[: payload.index(b"\n")])
                self._offsets[heading["temperature"]].append(offset)

    def read(self, position: int) -> Iterator[Draws]:
        for offset in self._offsets[position]:
            with decoding(self._file.path):
                line, _, content = self._file.read(offset).partition(b"\n")
                rows, *arrays = load_arrays(content)
                draws = Draws(rows, dict(zip(json.loads(line)["arrays"], arrays, strict=True)))
            yield draws

    def append(self, position: int, draws: Draws) -> None:
        heading = to_json({"temperature": position, "arrays": list(draws.arrays)})
        content = dump_arrays([draws.rows, *draws.arrays.values()])
        self._offsets[position].append(self._file.append(heading + b"\n" + content))
