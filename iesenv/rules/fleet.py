"""Mobile generators: each drives to the hook-up that it is sent to, and is connected on arrival.

It starts at its depot, which is the position of its own bus. It is disconnected from the hour in
which it leaves, and takes no order on the way. Its fuel is a store that never refills.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import Bundle, clear, copy_into, kernel
from iesenv.model import Model, Variables, constant
from iesenv.physics import Period
from iesenv.rules.device_bundles import Routes
from iesenv.rules.logic import incidence
from iesenv.rules.rule import HOURS, Rule
from iesenv.rules.trades import travel_steps

if TYPE_CHECKING:
    from iesenv.hazards import Hazard

#: Where a generator is before it has been sent anywhere.
DEPOT = -1


class FleetRoutes(NamedTuple):
    """A case's mobile generators. Their hook-ups are numbered generator by generator."""

    generators: np.ndarray
    #: The part of each hook-up, and where each generator's hook-ups begin.
    hookups: np.ndarray
    first: np.ndarray
    #: The hours to each hook-up from each other, and in a last row from its generator's depot.
    hours: np.ndarray

    @classmethod
    def of(cls, network: Network) -> "FleetRoutes":
        stores = [s for s in network.case.storages if s.kind == "mobile"]
        parts = network.branches.start + np.flatnonzero(network.hookups)
        own = [parts[network.node_of[parts] == network.index[store.node]] for store in stores]
        hookups = np.concatenate([np.zeros(0, np.intp), *own])
        counts = list(map(len, own))
        hours = np.zeros((len(hookups) + 1, len(hookups)), np.intp)
        speeds = np.repeat([store.speed_kmh for store in stores], counts)
        for to, (depot, site) in enumerate(network.ends[hookups - network.branches.start]):
            origins = [*network.ends[hookups - network.branches.start, 1], depot]
            for place, (east, north) in enumerate(
                network.positions[origins] - network.positions[site]
            ):
                hours[place, to] = max(travel_steps(east, north, speeds[to]), 1)
        generators = np.array([network.index[store.id] for store in stores], dtype=np.intp)
        return cls(generators, hookups, np.cumsum([0, *counts]), hours)

    @property
    def owner(self) -> np.ndarray:
        """The generator of each hook-up."""
        return np.repeat(np.arange(len(self.generators)), np.diff(self.first))


class Fleet(Rule):
    """The command has a number for each hook-up. A generator goes to its highest above 0."""

    name = "fleet"
    always_reports = False

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.routes = FleetRoutes.of(network)

    def offered(self, hazard: "Hazard") -> bool:
        return bool(len(self.routes.generators))

    def acts_on(self) -> np.ndarray:
        return self.routes.hookups

    def chooses_for(self) -> np.ndarray:
        return self.routes.generators

    def passive(self) -> np.ndarray:
        return np.zeros(len(self.routes.hookups))

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        return wanted.clip(-1, 1)

    def choices(self, crews: int) -> tuple[int, int]:
        return len(self.routes.generators), 1 + int(np.diff(self.routes.first).max(initial=0))

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        own = np.split(wanted, self.routes.first[1:-1])
        return np.array([(1 + each.argmax()) * (each.max() > 0) for each in own])

    def constants(self, period: Period) -> dict[str, Any]:
        return {"routes": Routes(**self.routes._asdict())}

    def state(self) -> dict[str, Any]:
        """The hook-up that each generator is at or drives to, and the step at which it is there."""
        count = len(self.routes.generators)
        return {"sent_to": np.full(count, DEPOT), "arrives_at": np.zeros(count, dtype=np.intp)}

    def observed(self) -> dict[str, list[str]]:
        ids = self.network.ids
        return {
            "sent_to": [ids[part] for part in self.routes.hookups],
            "arrives_in": [ids[part] for part in self.routes.generators],
        }

    @staticmethod
    @kernel
    def from_box(s: Bundle, c: Bundle, values: np.ndarray) -> None:
        copy_into(c.fleet, values)

    @staticmethod
    @kernel
    def from_choices(s: Bundle, c: Bundle, picks: np.ndarray) -> None:
        clear(c.fleet)
        for k in range(len(picks)):
            hookup = s.routes.first[k] + int(picks[k]) - 1
            if s.routes.first[k] <= hookup < s.routes.first[k + 1]:
                c.fleet[hookup] = 1.0

    @staticmethod
    @kernel
    def mask(s: Bundle, e: Bundle, allowed: np.ndarray) -> None:
        r = s.routes
        choices = len(allowed) // len(r.generators)
        for k in range(len(r.generators)):
            for hookup in range(r.first[k], r.first[k + 1]):
                moves = e.arrives_at[k] <= e.t and hookup != e.sent_to[k]
                allowed[k * choices + 1 + hookup - r.first[k]] = moves

    @staticmethod
    @kernel
    def prepare(s: Bundle, e: Bundle) -> None:
        r = s.routes
        for k in range(len(r.generators)):
            parked = e.arrives_at[k] <= e.t and _destination(r, e, k) == e.sent_to[k]
            for hookup in range(r.first[k], r.first[k + 1]):
                e.ready[r.hookups[hookup]] &= parked and hookup == e.sent_to[k]
                e.command.switching[r.hookups[hookup] - len(e.live)] = True

    @staticmethod
    @kernel
    def conclude(s: Bundle, e: Bundle) -> None:
        r = s.routes
        for k in range(len(r.generators)):
            wanted = _destination(r, e, k)
            here = e.sent_to[k]
            if wanted != here:
                origin = len(r.hookups) if here == DEPOT else here
                e.sent_to[k] = wanted
                e.arrives_at[k] = e.t + r.hours[origin][wanted]

    @staticmethod
    @kernel
    def observe(s: Bundle, e: Bundle, out: np.ndarray) -> None:
        for k in range(len(e.sent_to)):
            if e.sent_to[k] != DEPOT:
                out[s.seen.sent_to + e.sent_to[k]] = 1.0
            out[s.seen.arrives_in + k] = min(max(e.arrives_at[k] - e.t, 0) / HOURS, 1.0)


@kernel
def _destination(r: Bundle, e: Bundle, k: int) -> int:
    """Where a generator is to be after this step's command."""
    chosen = e.sent_to[k]
    highest = 0.0
    for hookup in range(r.first[k], r.first[k + 1] if e.arrives_at[k] <= e.t else 0):
        if e.command.fleet[hookup] > highest:
            chosen = hookup
            highest = e.command.fleet[hookup]
    return chosen  # type: ignore[no-any-return]


# The same rule as constraints.


def drive(
    model: Model, network: Network, steps: Sequence[int], state: Any, chosen: bool
) -> Variables:
    """Whether a generator is parked at each hook-up in each step, as a flow in time and space.

        parked_t−1 + what arrives at t = parked_t + what leaves at t

    Without the choice, each generator stays where it is sent in the present `state`.
    """
    routes = FleetRoutes.of(network)
    t = np.array(steps)[:, None]
    names = [network.ids[p] for p in routes.hookups]
    owner = routes.owner
    count = len(routes.hookups)
    is_there = state.sent_to[owner] == np.arange(count)
    arrival = np.maximum(state.arrives_at, steps[0])[owner]
    if not (chosen and count):
        return constant(is_there & (t >= arrival))
    parked = model.variables("parked", steps, names, binary=True)
    start, end = np.nonzero((owner[:, None] == owner) & ~np.eye(count, dtype=bool))
    trips = [(names[a], names[b]) for a, b in zip(start, end, strict=True)]
    leaves = model.variables("drives", steps, trips)
    sets_out = model.variables("sets_out", steps, names, where=state.sent_to[owner] == DEPOT)

    def arriving(leaving: Variables, hours: np.ndarray) -> Variables:
        row = t - steps[0] - hours
        return leaving[row.clip(min=0), np.arange(len(hours))].where(row >= 0, constant(0.0))

    arrives = arriving(leaves, routes.hours[start, end]) @ incidence(end, count)
    arrives = arrives + arriving(sets_out, routes.hours[-1]) + (is_there & (t == arrival))
    stayed = arriving(parked, np.ones(count, dtype=np.intp))
    balance = stayed + arrives == parked + leaves @ incidence(start, count)
    model.require("parks_or_drives", balance, steps, names)
    once = sets_out.sum(axis=0) @ incidence(owner, len(routes.generators)) <= 1
    model.require("sets_out_once", once, [network.ids[part] for part in routes.generators])
    return parked
