"""Wishes for the crews, units and generators, and the decisions that the rules make of them.

Any wishes can be carried out, so a search may change them freely.
"""

from typing import NamedTuple

import numpy as np

from iesenv.rules.fleet import DEPOT, FleetRoutes
from iesenv.rules.units import UnitData
from iesenv_baselines.hindsight.commitment.decisions import Decisions
from iesenv_baselines.hindsight.formulation import Formulation
from iesenv_baselines.hindsight.problem import Problem


class Wishes(NamedTuple):
    """The arrays have a row for each step."""

    order: list[int]
    hardened: list[int]
    #: Whether each unit is to run or start up, and the hook-up that each generator is sent to.
    wanted: np.ndarray
    sent_to: np.ndarray


def simple_wishes(problem: Problem, order: list[int]) -> Wishes:
    """Every unit runs whenever it can, and a generator in its depot goes to its last hook-up."""
    state = problem.env.state
    count = len(problem.steps)
    last = FleetRoutes.of(problem.env.network).first[1:] - 1
    sent = np.where(state.sent_to == DEPOT, last, state.sent_to)
    return Wishes(order, [], np.ones((count, len(state.running)), bool), np.tile(sent, (count, 1)))


def rounded_wishes(stated: Formulation, x: np.ndarray) -> Wishes:
    """The wishes nearest to a solution, which may be fractional."""
    network = stated.problem.env.network
    hours = stated.hours
    wishes = simple_wishes(stated.problem, [])
    on = stated.on.value(x) > 0.5
    for k, start_hours in enumerate(UnitData.of(network).start_hours):
        soon = np.convolve(on[:, k], np.ones(1 + start_hours))[start_hours:] > 0
        wishes.wanted[:, k] = soon
    routes = FleetRoutes.of(network)
    used = stated.parked.value(x)
    if not np.allclose(used, used.round()):  # then go where the generator is used most
        mw = hours.period.upper[hours.period.column("flow")[routes.hookups]]
        used = 0.02 * used
        for family, weight in (("flow", 1), ("reactive_flow", 0.3)):
            used += (
                weight * abs(hours.family(family, routes.hookups).value(x)) / mw.clip(min=1e-300)
            )
    for k in range(len(routes.generators)):
        own = slice(*routes.first[k : k + 2])
        way = best_way(used[:, own], routes.hours[own, own], _soonest(stated.problem, routes, k))
        for row in np.flatnonzero(way.any(axis=1))[::-1]:
            wishes.sent_to[: row + 1, k] = own.start + way[row].argmax()
    order, hardened = stated.decisions(x)
    return wishes._replace(order=order, hardened=hardened)


def _soonest(problem: Problem, routes: FleetRoutes, generator: int) -> np.ndarray:
    """The first row in which a generator can be at each of its hook-ups."""
    state = problem.env.state
    own = np.arange(*routes.first[generator : generator + 2])
    here = state.sent_to[generator]
    wait = max(state.arrives_at[generator] - state.t, 0)
    return np.asarray(wait + routes.hours[here, own] * (own != here))


class Rehearsal:
    """Plays wishes through with every usable switch closed, if no unit trips."""

    def __init__(self, problem: Problem) -> None:
        network = problem.env.network
        self.problem = problem
        self.units = UnitData.of(network)
        self.routes = FleetRoutes.of(network)
        self._live: dict[bytes, np.ndarray] = {}

    def ready(self, wishes: Wishes) -> np.ndarray:
        """The parts that can work in each step. Without its control, a wish counts for nothing."""
        env = self.problem.env
        units = self.units
        ready = self.problem.usable(wishes.order, wishes.hardened)
        ready[:, self.routes.hookups] &= self._parked(wishes.sent_to)
        running = env.state.running.copy()
        warm = env.state.warm_hours.copy()
        for now, wanted in zip(
            ready, wishes.wanted | ("coupling" not in env.controls), strict=True
        ):
            may = now[units.parts] & wanted
            now[units.parts] = running = running & may
            if (starting := may & ~running).any():
                starting &= (units.starts_from < 0) | self.live(now)[units.starts_from]
            warm = (warm + 1) * starting
            running = running | (warm >= units.start_hours)
            warm = warm * (warm < units.start_hours)
        return ready

    def decisions(self, wishes: Wishes) -> Decisions:
        ready = self.ready(wishes)
        on = ready[:, self.units.parts]
        parked = ready[:, self.routes.hookups]
        return Decisions(wishes.order, wishes.hardened, on, parked)

    def live(self, ready: np.ndarray) -> np.ndarray:
        """The nodes that these parts can keep live."""
        if (key := ready.tobytes()) not in self._live:
            env = self.problem.env
            on = ready & self.problem.closable
            self._live[key] = env.topology.resolve(on, on[env.network.branches]).live
        return self._live[key]

    def active(self, ready: np.ndarray) -> np.ndarray:
        """The same as `Problem.islanded`, but quicker for hours that have been met before."""
        active = ready & self.problem.closable
        live = np.array([self.live(now) for now in ready])
        for part, node in self.problem.env.topology.followers:
            active[:, part] &= live[:, node]
        return np.asarray(active)

    def _parked(self, sent_to: np.ndarray) -> np.ndarray:
        env = self.problem.env
        routes = self.routes
        parked = np.zeros((len(sent_to), len(routes.hookups)), dtype=bool)
        for k, goals in enumerate(sent_to.T.tolist()):
            here = int(env.state.sent_to[k])
            arrival = int(env.state.arrives_at[k]) - env.state.t
            for row, goal in enumerate(goals):
                if row >= arrival and goal != here and "fleet" in env.controls:
                    here, arrival = goal, row + int(routes.hours[here, goal])
                parked[row, here] = row >= arrival and here != DEPOT
        return parked


def best_way(worth: np.ndarray, hours: np.ndarray, soonest: np.ndarray) -> np.ndarray:
    """By step and place, where to be parked for the greatest total `worth`.

    `hours` are those of each drive, and `soonest` is when each place can first be reached.
    """
    count, places = worth.shape
    wait = 1 + hours * ~np.eye(places, dtype=bool)
    total = np.full(worth.shape, -np.inf)
    before = np.full(worth.shape, -1)
    for t in range(count):
        earlier = np.where(
            t >= wait, total[t - wait.clip(max=t), np.arange(places)[:, None]], -np.inf
        )
        best = earlier.max(axis=0)
        before[t] = np.where(best >= 0, earlier.argmax(axis=0), -1)
        total[t] = np.where(t >= soonest, best.clip(min=0) + worth[t], -np.inf)
    way = np.zeros(worth.shape, dtype=bool)
    t = count - 1
    place = int(total[-1].argmax())
    while place >= 0 and np.isfinite(total[t, place]):
        way[t, place] = True
        origin = before[t, place]
        t = t - wait[origin, place]
        place = origin
    return way
