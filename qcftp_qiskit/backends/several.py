"""Several backends that feed one run."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qcftp_qiskit.backends.protocol import (
    COPY,
    Backend,
    Batch,
    DeviceForecast,
    Journal,
    Shots,
    Traits,
)
from qcftp_qiskit.backends.shuffle_shots import SeedUse, divide, generator, merge
from qcftp_qiskit.circuits.program import Program


class SeveralBackends:
    """Every shot draws its backend before anything runs, so speed cannot favour an outcome.

    If it ``names_copies``, the shots of noisy members say which member's copy ran them.
    """

    def __init__(self, members: Sequence[Backend], *, names_copies: bool = True) -> None:
        self._names_copies = names_copies
        self.members = members

    @property
    def traits(self) -> Traits:
        """A member may learn its name late, when it picks a device."""
        traits = [member.traits for member in self.members]
        return Traits(
            " + ".join(each.name for each in traits),
            noisy=any(each.noisy for each in traits),
            queued=any(each.queued for each in traits),
            paid=any(each.paid for each in traits),
            shot_by_shot=any(each.shot_by_shot for each in traits),
        )

    def circuit(self, program: Program) -> QuantumCircuit:
        """That of the member with the lowest fidelity, and among equals the longest."""

        def merit(member: Backend) -> tuple[float, int]:
            forecast = member.forecast(program)
            return forecast.fidelity if forecast else 1.0, -len(member.circuit(program))

        return min(self.members, key=merit).circuit(program)

    def forecast(self, program: Program) -> DeviceForecast | None:
        """The slowest shot, and the rest from the member with the lowest fidelity."""
        forecasts = [each for member in self.members if (each := member.forecast(program))]
        if not forecasts:
            return None
        slowest = max(each.seconds_per_shot for each in forecasts)
        return replace(min(forecasts, key=lambda each: each.fidelity), seconds_per_shot=slowest)

    def prepare(self, programs: Sequence[Program]) -> None:
        for member in self.members:
            member.prepare(programs)

    def cost(self, batch: Batch) -> int:
        return sum(member.cost(share) for member, share in self.shares(batch))

    def shares(self, batch: Batch) -> list[tuple[Backend, Batch]]:
        """The part of the batch that falls to each member that has any."""
        return [(self.members[owner], share) for owner, share in self._divide(batch)[1].items()]

    def run(self, batches: Sequence[Batch], journal: Journal) -> Iterator[Shots]:
        divisions = [self._divide(batch)[1] for batch in batches]
        # A queued backend submits when called, so all queues fill before any is awaited.
        streams = [
            member.run([shares[owner] for shares in divisions if owner in shares], journal)
            for owner, member in enumerate(self.members)
        ]
        return (self._merge(batch, streams) for batch in batches)

    def close(self) -> None:
        with ExitStack() as stack:
            for member in self.members:
                stack.callback(member.close)

    def _divide(self, batch: Batch) -> tuple[NDArray[np.int64], dict[int, Batch]]:
        """Each shot's member, and the share of each member that has any."""
        rng = generator(batch, SeedUse.DEVICES)
        owners = rng.integers(len(self.members), size=batch.shots)
        return owners, divide(batch, owners, rng)

    def _merge(self, batch: Batch, streams: Sequence[Iterator[Shots]]) -> Shots:
        owners, shares = self._divide(batch)
        parts = [next(streams[owner]) for owner in shares]
        shots = merge(owners, parts)
        if not (self._names_copies and self.traits.noisy):
            return shots
        copies = owners.copy()
        for owner, part in zip(shares, parts, strict=True):
            copies[owners == owner] += len(self.members) * part.columns.get(COPY, 0)
        return replace(shots, columns=shots.columns | {COPY: copies})


def members_of(backend: Backend) -> Sequence[Backend]:
    return backend.members if isinstance(backend, SeveralBackends) else [backend]
