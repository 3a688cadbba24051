"""From the user's device options to a `BackendRequest`."""

import re
from collections.abc import Sequence

from qcftp_qiskit.backends.request import BackendRequest
from qcftp_qiskit.errors import InputError
from qcftp_qiskit.options import Group, names_in
from qcftp_qiskit.requests.keywords import Keywords
from qcftp_qiskit.text import count_or_word, quoted

_RANGE = re.compile(r"([0-9]{1,5})(?:-([0-9]{1,5}))?")


def read_backend(keywords: Keywords) -> BackendRequest:
    values = {name: keywords[name] for name in names_in(Group.DEVICE, Group.CLUSTER)}
    del values["mitigate"]
    values["copies"] = count_or_word(keywords["copies"], "auto", least=1, flag="--copies")
    values["qubits"] = _qubits(keywords["qubits"]) or None
    return BackendRequest(**values)


def _qubits(entries: Sequence[object]) -> tuple[int, ...]:
    qubits: set[int] = set()
    for entry in entries:
        for word in str(entry).replace(",", " ").split() or [""]:
            match = _RANGE.fullmatch(word)
            if match is None or int(match[2] or match[1]) < int(match[1]):
                raise InputError(
                    f"--qubits takes numbers and rising ranges, as in 0-19,40, received "
                    f"{quoted(entry)}."
                )
            qubits.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return tuple(sorted(qubits))
