"""Cover-time CFTP (Propp and Wilson 1998), many runs at a time."""

from operator import getitem

import numpy as np

from qcftp_qiskit.cftp.chains import stationary
from qcftp_qiskit.cftp.engine import Engine

_NEVER = np.iinfo(np.int64).max
_UNASSIGNED = -1
# Up to this many walks, a Python loop is quicker than the array calls of one sweep.
_FEW_LANES = 64


class CoverTimeCFTP(Engine):
    """Exact samples of an irreducible chain's equilibrium, from walks that visit every label.

    One random map is built like this. A walk starts at label 0 and takes C steps to see every
    label. It then goes on in phases, which end with probability p = 1/(C + 1) before each step.
    Each label maps to where the walk stands at the end of the first phase that visits it. A run
    composes such maps into the past until the result is constant. Its depth is their number.

    Phases have no memory, so given C the image of label i is drawn from Σₜ p(1 − p)ᵗ πᵗ(i, ·),
    which keeps the stationary distribution whether or not the chain is reversible or aperiodic.
    Every map starts afresh from label 0, so the maps are independent and identically distributed.

    The walks must reach the least likely label, so this method suits high temperatures.

    Example:
        A chain that alternates between two labels, on which voters would never agree:

        >>> import numpy as np
        >>> from qcftp_qiskit.cftp import CoverTimeCFTP
        >>> engine = CoverTimeCFTP(num_labels=2, num_samples=100, seed=1)
        >>> while not engine.done:
        ...     engine.feed([0, 1] * 1000, [1, 0] * 1000)
        >>> np.unique(engine.samples)
        array([0, 1])
    """

    def _open_lanes(self) -> None:
        num_lanes = len(self._lanes)
        self._state = np.zeros(
            num_lanes,
            [
                ("position", self._queues.dtype),
                ("num_unseen", np.int32),
                ("map_began", np.int64),
                ("cover_steps", np.int64),
                # The sweep at which the phase ends. There is none while C is being measured.
                ("phase_end", np.int64),
                ("num_maps", np.int64),
            ],
        )
        self._unseen = np.empty((num_lanes, self.num_labels), bool)
        self._images = np.empty((num_lanes, self.num_labels), np.int16)
        self._outcomes = np.tile(np.arange(self.num_labels, dtype=np.int16), (num_lanes, 1))
        self._begin_map(np.arange(num_lanes))

    def _advance(self) -> bool:
        sweeps = self._walk_few() if len(self._lanes) <= _FEW_LANES else self._walk_many()
        if sweeps == 0:
            return False
        self._lanes.sweeps += sweeps
        state = self._state
        cells = np.arange(0, self._unseen.size, self.num_labels) + state["position"]
        arrivals = self._unseen.take(cells).nonzero()[0]
        if len(arrivals):
            self._unseen.put(cells[arrivals], False)
            state["num_unseen"][arrivals] -= 1
            complete = arrivals[state["num_unseen"][arrivals] == 0]
            self._begin_phases(complete[state["phase_end"][complete] == _NEVER])
        ending = (state["phase_end"] == self._lanes.sweeps).nonzero()[0]
        if len(ending):
            self._end_phase(ending)
        return True

    def _walk_many(self) -> int:
        """Move every walk one step, taking from each queue in lane order. Returns the sweeps."""
        queues, demand = self._queues, self._next_demand()
        if (demand > queues.sizes).any():
            return 0
        positions = self._state["position"]
        order = positions.argsort(kind="stable")
        slots = np.arange(len(order)) + np.repeat(queues.heads - demand.cumsum() + demand, demand)
        positions[order] = queues.rings[positions[order], slots & (queues.capacity - 1)]
        queues.heads += demand
        return 1

    def _walk_few(self) -> int:
        """The same sweeps in plain Python, until a walk sees a new label or a phase ends."""
        queues = self._queues
        rings, mask = queues.rings.data, queues.capacity - 1
        heads, tails = queues.heads.tolist(), queues.tails.tolist()
        positions, unseen = self._state["position"].tolist(), self._unseen.tolist()
        sweeps, most_sweeps = 0, int(self._state["phase_end"].min()) - self._lanes.sweeps
        while sweeps < most_sweeps:
            moved = []
            for label in positions:
                head = heads[label]
                if head == tails[label]:
                    break
                moved.append(rings[label, head & mask])
                heads[label] = head + 1
            if len(moved) < len(positions):
                # A sweep is all or nothing, so the successors go back unused.
                for label in positions[: len(moved)]:
                    heads[label] -= 1
                break
            positions = moved
            sweeps += 1
            if any(map(getitem, unseen, positions)):
                break
        queues.heads[:] = heads
        self._state["position"] = positions
        return sweeps

    def _begin_map(self, lanes: np.ndarray) -> None:
        self._state["position"][lanes] = 0
        self._state["map_began"][lanes] = self._lanes.sweeps
        self._state["phase_end"][lanes] = _NEVER
        self._images[lanes] = _UNASSIGNED
        self._forget_visits(lanes)

    def _forget_visits(self, lanes: np.ndarray) -> None:
        self._unseen[lanes] = True
        self._unseen[lanes, self._state["position"][lanes]] = False
        self._state["num_unseen"][lanes] = self.num_labels - 1

    def _begin_phases(self, lanes: np.ndarray) -> None:
        if len(lanes) == 0:
            return
        cover_steps = self._lanes.sweeps - self._state["map_began"][lanes]
        self._state["cover_steps"][lanes] = cover_steps
        self._forget_visits(lanes)
        # The first phase may end before its first step. Later empty phases visit nothing new.
        self._assign_visited(lanes[self._rng.integers(cover_steps + 1) == 0])
        self._draw_phase_end(lanes)

    def _draw_phase_end(self, lanes: np.ndarray) -> None:
        steps = self._rng.geometric(1 / (self._state["cover_steps"][lanes] + 1))
        self._state["phase_end"][lanes] = self._lanes.sweeps + steps

    def _assign_visited(self, lanes: np.ndarray) -> None:
        images = self._images[lanes]
        is_new = (images == _UNASSIGNED) & ~self._unseen[lanes]
        self._images[lanes] = np.where(is_new, self._state["position"][lanes, None], images)

    def _end_phase(self, lanes: np.ndarray) -> None:
        self._assign_visited(lanes)
        is_complete = self._state["num_unseen"][lanes] == 0
        self._draw_phase_end(lanes[~is_complete])
        if is_complete.any():
            self._compose_map(lanes[is_complete])

    def _compose_map(self, lanes: np.ndarray) -> None:
        # The new map lies further in the past, so it acts first.
        outcomes = self._outcomes[lanes[:, None], self._images[lanes]]
        self._outcomes[lanes] = outcomes
        self._state["num_maps"][lanes] += 1
        self._begin_map(lanes)

        is_constant = (outcomes == outcomes[:, :1]).all(axis=1)
        finished = lanes[is_constant]
        depths = self._state["num_maps"][finished]
        kept = self._lanes.finish(finished, outcomes[is_constant, 0], depths)
        self._outcomes[finished] = np.arange(self.num_labels)
        self._state["num_maps"][finished] = 0
        if kept is not None:
            self._state, self._unseen = self._state[kept], self._unseen[kept]
            self._images, self._outcomes = self._images[kept], self._outcomes[kept]

    def _next_demand(self) -> np.ndarray:
        return np.bincount(self._state["position"], minlength=self.num_labels)

    def _expected_demand(self, work: float) -> np.ndarray:
        distribution, visits = stationary(self._watch.estimated_chain()), self._queues.heads
        # Walks start at label 0, so each run adds a fixed surplus to its stationary visits.
        surplus = (visits - distribution * visits.sum()) / self._lanes.num_started
        return distribution * work + surplus * (self.num_samples - self._lanes.num_started)

    def _look_for_stall(self, groups: dict[int, np.ndarray]) -> None:
        if self._watch.count_transitions(groups):
            self._watch.check_cover()
