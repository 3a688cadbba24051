"""What it costs to refuse oversized input of each form."""

import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import combinations, islice, product
from pathlib import Path

import numpy as np
import scipy.sparse

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.loading import read_hamiltonian
from qcftp_qiskit.text import MAX_TEXT_BYTES

Content = str | Callable[[Path], object]
_BILLION = 10**9
_MARKET = "%%MatrixMarket matrix coordinate real general\n"


def _filled(line: str, head: str = "", tail: str = "") -> Content:
    """The longest text that is not refused for its length alone, and has under a million lines."""
    copies = min((MAX_TEXT_BYTES - 1000) // len(line), 999_000 if "\n" in line else _BILLION)
    return lambda path: path.write_text(head + line * copies + tail)


def _lines(make: Callable[[], object], head: str = "") -> Content:
    return lambda path: path.write_text(head + "\n".join(make()))


def _saved(save: Callable, make: Callable[[], object]) -> Content:
    def write(path: Path) -> None:
        with path.open("wb") as file:
            save(file, make())

    return write


def _hollow_molecule(path: Path) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file.update({"nuclear_repulsion": 0.0, "n_electrons": 2})
        file.create_dataset("one_body_integrals", (1000,) * 2, "f8", chunks=True)
        file.create_dataset("two_body_integrals", (1000,) * 4, "f8", chunks=True)


def _integrals(orbitals: int, count: int) -> Content:
    indices = islice(combinations(range(orbitals, 0, -1), 4), count)
    return _lines(
        lambda: ("0.5 {} {} {} {}".format(*each) for each in indices), f"&FCI NORB={orbitals} /\n"
    )


CLAIMS: dict[str, tuple[str | None, Content]] = {
    "model of 8000³ spins": (None, "ising size=8000x8000x8000"),
    "FCIDUMP of 10⁶ orbitals": (None, "&FCI NORB=1000000,NELEC=2 /\n0.5 1 1 1 1"),
    "fermionic mode 10⁹": (None, f"1 [{_BILLION}^ {_BILLION}]"),
    "product of 100 modes": (None, "1 [" + " ".join(f"{mode}^" for mode in range(100)) + "]"),
    "molecule of 1,000 orbitals in HDF5": (None, _hollow_molecule),
    "row with spin 10⁹": ("ising", f"0 {_BILLION} 1"),
    "count of 10⁹ variables": ("qubo", f"{_BILLION} 1\n0 1 1"),
    "product of 100 bits": ("qubo", "*".join(f"x{index}" for index in range(100))),
    "Matrix Market of 10⁹ columns": ("checks", f"{_MARKET}1 {_BILLION} 1\n1 1 1"),
    "alist of 10⁹ bits": ("checks", f"{_BILLION} 1\n1 1\n1\n1\n1"),
    "sparse .npz of 10⁹ columns": (
        "checks",
        _saved(scipy.sparse.save_npz, lambda: scipy.sparse.coo_array((1, _BILLION))),
    ),
    "stabilizer of 10⁴ qubits": (None, "+" + "Z_" * 5000),
    "Cirq's qubit 10⁹": (None, f"0.5*Z(q({_BILLION}))"),
    "pytket's qubit 10⁹": (None, f'[{{"string": [[["q", [{_BILLION}]], "Z"]], "coefficient": 1}}]'),
    "site 10⁹ before its letter": (None, f"0.5 {_BILLION} Z"),
    "site 10⁹ in a table": (None, f"i,j,pauli,coefficient\n0,{_BILLION},ZZ,1"),
    "qubit 10⁹ in an INI file": (None, f"[run]\noperator = Z{_BILLION}"),
}
"""Small files that claim a huge system, each with its format."""

FLOODS: dict[str, tuple[str | None, Content]] = {
    "FCIDUMP, many integrals": (None, _integrals(100, 800_000)),
    "FCIDUMP, integrals just within their limit": (None, _integrals(40, 24_000)),
    "FCIDUMP, long strings": (None, _integrals(4096, 24_000)),
    "FCIDUMP, one integral repeated": (None, _filled("0.5 1 1 1 1\n", "&FCI NORB=1 /\n", "end")),
    "fermionic terms": (None, _filled("1 [0^ 1] +\n")),
    "fermionic terms on high modes": (
        None,
        _lines(
            lambda: (
                "1 [{}^ {}^ {} {}]".format(*modes)
                for modes in islice(combinations(range(8100, 8190), 4), 90_000)
            )
        ),
    ),
    "rows of couplings": ("ising", _filled("0 1 1\n")),
    "one row of numbers": ("qubo", _filled("1 ")),
    "square matrix as text": ("qubo", _lines(lambda: ["1 " * 2800] * 2800)),
    "couplings in JSON": ("ising", _filled("[0,1,1],", "[", "[0,1,1]]")),
    "polynomial": ("qubo", _filled("x0*x1 + ", tail="1")),
    "power of a sum": ("qubo", "(" + "+".join(f"x{index}" for index in range(100)) + ")^9"),
    "checks as packed text": ("checks", _filled("1" * 8000 + "\n")),
    "Matrix Market entries": ("checks", _filled("1 1 1\n", f"{_MARKET}9 9 999000\n")),
    "dense .npy": ("checks", _saved(np.save, lambda: np.ones((8192, 8192), dtype=bool))),
    ".npz that unpacks to 512 MiB": (
        "checks",
        _saved(np.savez_compressed, lambda: np.broadcast_to(0.0, (8192, 8192))),
    ),
    "stabilizers": (None, _filled("+ZZ_\n")),
    "one stabilizer": ("stabilizers", _filled("Z_")),
    "Cirq's terms": (None, _filled("1*Z(q(0))+", tail="1")),
    "pytket's terms": (None, _filled('{"string":[[["q",[0]],"Z"]],"coefficient":1},', "[", "1]")),
    "sites before letters": (None, _filled("1 1 Z\n")),
    "table of sites": (None, _filled("0,1,ZZ,1\n", "i,j,pauli,coefficient\n")),
    "INI value": (None, _filled(" + Z0\n", "[run]\noperator = X0\n")),
    "indexed terms": (None, _filled("1 Z0 Z1\n")),
    "long string times a sum": (
        None,
        "({}) ({})".format(
            " ".join(f"Z{qubit}" for qubit in range(8000)),
            "+".join(f"X{i} X{j}" for i, j in product(range(8000, 8090), range(8090, 8190))),
        ),
    ),
}
"""Files that are as large as a file may be, or that grow hugely as they are read."""


def run(*, quick: bool) -> dict:
    cases = dict(islice(CLAIMS.items(), 2)) if quick else CLAIMS | FLOODS
    rows = []
    # A process for each case, so that its peak is its own. It starts with the package imported.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        for name, (format, content) in cases.items():
            path = written(content, Path(folder) / "input")
            rows.append({"input": name} | pool.apply(_refusal, (path, format)))
    return {"rows": rows}


def written(content: Content, path: Path) -> Path:
    if isinstance(content, str):
        path.write_text(content)
    else:
        content(path)
    return path


def _refusal(path: Path, format: str | None) -> dict:
    import resource

    start, message = time.process_time(), None
    try:
        read_hamiltonian(path, format=format)
    except InputError as error:
        message = str(error).removeprefix(f"{path}: ")[:120]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "CPU seconds": round(time.process_time() - start, 2),
        "peak MB": round(peak / (1e6 if sys.platform == "darwin" else 1e3)),
        "error": message,
    }


def tables(data: dict) -> dict[str, str]:
    rows = data["rows"]
    refused = sum(bool(row["error"]) for row in rows)
    seconds, memory = (max(row[key] for row in rows) for key in ("CPU seconds", "peak MB"))
    return {
        "oversized input": f"Of {len(rows)} such files {refused} are refused, each within "
        f"{seconds:g} s of CPU and {memory:,} MB, Python's own included."
    }
