"""How a program sits on a backend, in a form that a journal can keep."""

import base64
import io
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy
from qiskit.circuit import Clbit, ParameterVector

from qcftp_qiskit.backends.protocol import DeviceForecast
from qcftp_qiskit.circuits.assembly import MIXING
from qcftp_qiskit.circuits.program import Program


@dataclass(frozen=True, eq=False)
class Layout:
    """One copy's ``circuit``, whose qubit k is the physical qubit ``placements[c][k]`` in copy c.

    Without ``placements`` there is one copy, whose circuit is on the backend's qubits as it stands.
    """

    circuit: QuantumCircuit
    sources: tuple[int, ...]
    """For each parameter, its place among the random X gates followed by the program's own."""
    num_flips: int = 0
    """The random X gates that make the mixed state. Each is a parameter that is 0 or π."""
    placements: tuple[tuple[int, ...], ...] = ()
    num_physical_qubits: int = 0
    decouple: bool = False

    @classmethod
    def of(cls, logical: QuantumCircuit, circuit: QuantumCircuit) -> "Layout":
        """``circuit`` is ``logical`` transpiled, which may have dropped some parameters."""
        flips = [each for each in logical.parameters if each.name.startswith(f"{MIXING}[")]
        order = dict.fromkeys([*flips, *logical.parameters])
        places = {parameter: place for place, parameter in enumerate(order)}
        return cls(circuit, tuple(places[each] for each in circuit.parameters), len(flips))

    @property
    def copies(self) -> int:
        return max(1, len(self.placements))

    @property
    def kept(self) -> list[int]:
        """Which of the program's own parameters the circuit still has, in its order."""
        return [source - self.num_flips for source in self.sources if source >= self.num_flips]

    def register(self, name: str, copy: int) -> str:
        """Its name in the ``tiled`` circuit."""
        return name if self.copies == 1 else f"{name}_{copy}"

    def alone(self, copy: int) -> QuantumCircuit:
        """One copy on its physical qubits, with the program's own registers."""
        if not self.placements:
            return self.circuit
        whole = self._empty()
        whole.add_register(*self.circuit.cregs)
        whole.compose(self.circuit, self.placements[copy], self.circuit.clbits, inplace=True)
        return whole

    def tiled(self) -> QuantumCircuit:
        """All the copies. The parameters are those of the first, then of the second, and so on."""
        if self.copies == 1:
            return self.alone(0)
        whole, count = self._empty(), len(self.sources)
        angles = ParameterVector("angle", count * self.copies)
        for copy, positions in enumerate(self.placements):
            bits: dict[Clbit, Clbit] = {}
            for old in self.circuit.cregs:
                whole.add_register(
                    new := ClassicalRegister(old.size, self.register(old.name, copy))
                )
                bits.update(zip(old, new, strict=True))
            own = self.circuit.assign_parameters(angles[copy * count : (copy + 1) * count])
            whole.compose(own, positions, [bits[bit] for bit in own.clbits], inplace=True)
        return whole

    def to_dict(self) -> dict[str, Any]:
        """It holds the circuit itself, as another day's calibration would route differently."""
        qpy.dump(self.circuit, file := io.BytesIO())
        return {
            "physical_qubits": [list(positions) for positions in self.placements],
            "num_physical_qubits": self.num_physical_qubits,
            "sources": list(self.sources),
            "num_flips": self.num_flips,
            "decouple": self.decouple,
            "circuit": base64.b64encode(zlib.compress(file.getvalue())).decode(),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Layout":
        [circuit] = qpy.load(io.BytesIO(zlib.decompress(base64.b64decode(data["circuit"]))))
        return cls(
            circuit,
            tuple(data["sources"]),
            data["num_flips"],
            tuple(map(tuple, data["physical_qubits"])),
            data["num_physical_qubits"],
            data["decouple"],
        )

    def _empty(self) -> QuantumCircuit:
        return QuantumCircuit(
            QuantumRegister(self.num_physical_qubits, "q"), name=self.circuit.name
        )


@dataclass(frozen=True, eq=False)
class Compiled:
    program: Program
    layout: Layout
    forecast: DeviceForecast | None

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """All the copies, as a device runs them."""
        return self.layout.tiled()

    @cached_property
    def best_copy(self) -> QuantumCircuit:
        return self.layout.alone(0)

    @property
    def copies(self) -> int:
        return self.layout.copies

    @property
    def decouple(self) -> bool:
        return self.layout.decouple
