"""Mobile generators: each drives to the hook-up that it is sent to, and is connected on arrival.

It starts at its depot, which is the position of its own bus. It is disconnected from the hour in
which it leaves, and takes no order on the way. Its fuel is a store that never refills.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from iesenv.case import Case
from iesenv.case.network import Network
from iesenv.compiled import clear, copy_into, entry, kernel
from iesenv.hazards import Hazard
from iesenv.model import Model, Variables, constant
from iesenv.physics import Period
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.device_bundles import Routes
from iesenv.rules.logic import incidence
from iesenv.rules.needs import Need
from iesenv.rules.rule import HOURS, Rule
from iesenv.rules.trades import earlier, travel_steps

#: Where a generator is before it has been sent anywhere. None can be sent back there.
DEPOT = -1


class FleetState(Protocol):
    """What the planners' forms of this rule read of an environment's `state`."""

    t: int
    sent_to: np.ndarray
    arrives_at: np.ndarray


def routes_of(network: Network) -> Routes:
    """A case's mobile generators, their hook-ups, and the drives between those."""
    generators = [store for store in network.case.storages if store.kind == "mobile"]
    all_hookups = network.branches.start + np.flatnonzero(network.hookups)
    hookups: list[int] = []
    speeds: list[float] = []
    first = [0]
    for generator in generators:
        own = all_hookups[network.node_of[all_hookups] == network.index[generator.node]]
        hookups.extend(own)
        speeds.extend([generator.speed_kmh] * len(own))
        first.append(len(hookups))

    # A hook-up is a branch from its generator's own bus, which is the depot, to a site.
    ends = network.ends[np.array(hookups, dtype=np.intp) - network.branches.start]
    sites = ends[:, 1]
    hours = np.zeros((len(hookups) + 1, len(hookups)), np.intp)
    for goal, (depot, site) in enumerate(ends):
        offsets = network.positions[[*sites, depot]] - network.positions[site]
        for origin, (east, north) in enumerate(offsets):
            hours[origin, goal] = max(travel_steps(east, north, float(speeds[goal])), 1)
    parts = [network.index[generator.id] for generator in generators]
    return Routes(generators=parts, hookups=hookups, first=first, hours=hours)


class Fleet(Rule):
    """The command has a number for each hook-up. A generator goes to its highest above 0."""

    name = "fleet"
    always_reports = False

    @classmethod
    def needs(cls, case: Case) -> dict[str, Need]:
        in_use = any(store.kind == "mobile" for store in case.storages)
        return {"mobile generators": Need.COMMITMENT} if in_use else {}

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.routes = routes_of(network)

    def offered(self, hazard: Hazard) -> bool:
        return len(self.routes.generators) > 0

    def acts_on(self) -> np.ndarray:
        return self.routes.hookups

    def chooses_for(self) -> np.ndarray:
        return self.routes.generators

    def passive(self) -> np.ndarray:
        return np.zeros(len(self.routes.hookups))

    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        return wanted.clip(-1, 1)

    def choices(self, crews: int) -> tuple[int, int]:
        """For each generator, choice 0 gives no order, and choice n sends it to its nth hook-up."""
        most_hookups = int(np.diff(self.routes.first).max(initial=0))
        return len(self.routes.generators), 1 + most_hookups

    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        by_generator = np.split(wanted, self.routes.first[1:-1])
        return np.array([1 + own.argmax() if own.max() > 0 else 0 for own in by_generator])

    def constants(self, period: Period) -> dict[str, Any]:
        return {"routes": self.routes}

    def state(self) -> dict[str, Any]:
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
    def from_box(constants: Constants, command: StepCommand, values: np.ndarray) -> None:
        copy_into(command.fleet, values)

    @staticmethod
    @kernel
    def from_choices(constants: Constants, command: StepCommand, picks: np.ndarray) -> None:
        first = constants.routes.first
        clear(command.fleet)
        for generator in range(len(picks)):
            hookup = first[generator] + int(picks[generator]) - 1
            if first[generator] <= hookup < first[generator + 1]:
                command.fleet[hookup] = 1.0

    @staticmethod
    @kernel
    def mask(constants: Constants, episode: Episode, allowed: np.ndarray) -> None:
        routes = constants.routes
        choices = len(allowed) // len(routes.generators)
        for generator in range(len(routes.generators)):
            has_arrived = episode.arrives_at[generator] <= episode.t
            for hookup in range(routes.first[generator], routes.first[generator + 1]):
                choice = 1 + hookup - routes.first[generator]
                moves = has_arrived and hookup != episode.sent_to[generator]
                allowed[generator * choices + choice] = moves

    @staticmethod
    @kernel
    def prepare(constants: Constants, episode: Episode) -> None:
        routes = constants.routes
        first_branch = len(episode.live)  # among the parts, the branches come after the nodes
        for generator in range(len(routes.generators)):
            place, arrival = _after_command(routes, episode, generator)
            for hookup in range(routes.first[generator], routes.first[generator + 1]):
                part = routes.hookups[hookup]
                episode.ready[part] &= hookup == place and arrival <= episode.t
                episode.command.switching[part - first_branch] = True

    @staticmethod
    @kernel
    def conclude(constants: Constants, episode: Episode) -> None:
        for generator in range(len(episode.sent_to)):
            place, arrival = _after_command(constants.routes, episode, generator)
            episode.sent_to[generator] = place
            episode.arrives_at[generator] = arrival

    @staticmethod
    @kernel
    def observe(constants: Constants, episode: Episode, out: np.ndarray) -> None:
        for generator in range(len(episode.sent_to)):
            if episode.sent_to[generator] != DEPOT:
                out[constants.seen.sent_to + episode.sent_to[generator]] = 1.0
            hours_left = max(episode.arrives_at[generator] - episode.t, 0)
            out[constants.seen.arrives_in + generator] = min(hours_left / HOURS, 1.0)


@kernel
def _after_command(routes: Routes, episode: Episode, generator: int) -> tuple[int, int]:
    """Where a generator is or drives to under this step's command, and the step it is there."""
    place = episode.sent_to[generator]
    goal = place
    highest = 0.0
    for hookup in range(routes.first[generator], routes.first[generator + 1]):
        if episode.command.fleet[hookup] > highest:
            goal = hookup
            highest = episode.command.fleet[hookup]
    return _send(routes, episode.t, place, episode.arrives_at[generator], goal)


@kernel
def _send(routes: Routes, t: int, place: int, arrival: int, goal: int) -> tuple[int, int]:
    """A generator's place and step of arrival, once it is told in step `t` to go to `goal`."""
    is_driving = arrival > t
    has_no_order = goal == DEPOT
    if is_driving or has_no_order or goal == place:
        return place, arrival
    origin = len(routes.hookups) if place == DEPOT else place
    return goal, t + routes.hours[origin][goal]


# The same rule over the hours to come, for planners.


def look_ahead(routes: Routes, state: FleetState, goals: np.ndarray) -> np.ndarray:
    """By step and hook-up: whether a generator is parked there.

    `goals` has the hook-up that each generator is sent to in each step, or `DEPOT` for no order.
    """
    parked = np.zeros((len(goals), len(routes.hookups)), dtype=bool)
    for generator in range(len(routes.generators)):
        place = int(state.sent_to[generator])
        arrival = int(state.arrives_at[generator])
        own_goals = np.array(goals[:, generator], dtype=np.intp)
        _mark_parked(routes, state.t, place, arrival, own_goals, parked)
    return parked


@entry
def _mark_parked(
    routes: Routes, now: int, place: int, arrival: int, goals: np.ndarray, parked: np.ndarray
) -> None:
    """Follow one generator through its goals."""
    for row in range(len(goals)):
        t = now + row
        place, arrival = _send(routes, t, place, arrival, goals[row])
        if place != DEPOT and arrival <= t:
            parked[row, place] = True


def hours_to_reach(routes: Routes, state: FleetState) -> np.ndarray:
    """By hook-up: the hours from now after which its generator can be parked there."""
    hookups = np.arange(len(routes.hookups))
    place = state.sent_to[routes.owner]
    still_driving = np.maximum(state.arrives_at[routes.owner] - state.t, 0)
    next_drive = np.where(place == hookups, 0, routes.hours[place, hookups])
    return still_driving + next_drive


# The same rule as constraints.


def drive(
    model: Model, network: Network, steps: Sequence[int], state: FleetState, chosen: bool
) -> Variables:
    """Whether a generator is parked at each hook-up in each step, as a flow in time and space.

        parked_t−1 + what arrives at t = parked_t + what leaves at t

    Without the choice, each generator stays where it is sent in the present `state`.
    """
    routes = routes_of(network)
    t = np.array(steps)[:, None]
    names = [network.ids[part] for part in routes.hookups]
    owner = routes.owner
    count = len(routes.hookups)
    is_sent_here = state.sent_to[owner] == np.arange(count)
    arrival = np.maximum(state.arrives_at, steps[0])[owner]
    if not (chosen and count):
        return constant(is_sent_here & (t >= arrival))

    parked = model.variables(
        "parked", steps, names, binary=True, doc="1 if the generator is parked at the hook-up."
    )
    same_generator = owner[:, None] == owner
    origins, goals = np.nonzero(same_generator & ~np.eye(count, dtype=bool))
    trips = [(names[origin], names[goal]) for origin, goal in zip(origins, goals, strict=True)]
    leaves = model.variables(
        "drives", steps, trips, doc="1 if the generator leaves the one hook-up for the other."
    )
    sets_out = model.variables(
        "sets_out",
        steps,
        names,
        where=state.sent_to[owner] == DEPOT,
        doc="1 if the generator leaves its depot for the hook-up.",
    )

    from_hookups = earlier(leaves, routes.hours[origins, goals]) @ incidence(goals, count)
    from_depot = earlier(sets_out, routes.hours[DEPOT])
    already_sent = is_sent_here & (t == arrival)
    arrives = from_hookups + from_depot + already_sent
    was_parked = earlier(parked, np.ones(count, dtype=np.intp))
    model.require(
        "parks_or_drives",
        was_parked + arrives == parked + leaves @ incidence(origins, count),
        steps,
        names,
        doc="A generator that is at a hook-up, or arrives there, stays or drives on.",
    )
    model.require(
        "sets_out_once",
        sets_out.sum(axis=0) @ incidence(owner, len(routes.generators)) <= 1,
        [network.ids[part] for part in routes.generators],
        doc="A generator leaves its depot at most once.",
    )
    return parked
