"""Imagined futures of a case with states, each as a small LP that stays warm from hour to hour.

The networks are contracted to the zones that damage has left, with no limits inside a zone. So a
future tells what stored energy and a change of plan are worth, but gives no dispatch.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iesenv.case import CARRIERS
from iesenv.env.core import DisasterEnv
from iesenv.physics import Timeline
from iesenv.physics.hours import add_hours, new_model
from iesenv.physics.period import LAWS
from iesenv.rules.fleet import DEPOT, FleetRoutes
from iesenv.rules.storage import carry_levels
from iesenv.rules.units import UnitData
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import NUDGE
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.zones import contract

#: The hours for which a unit is taken to keep running, or to stay off.
HELD = 3


class Intent(NamedTuple):
    """The whole decisions of the present hour, which all futures share."""

    order: list[int]
    #: Whether each unit is to run or start up, and the hook-up that each generator is sent to.
    wanted: np.ndarray
    sent_to: np.ndarray


class Future:
    """Each unit keeps to its intent for `HELD` hours. After that it may give any throughput.

    Each generator stays where it is sent. Lines fail no more, since that cannot be prepared for.
    """

    def __init__(self, env: DisasterEnv) -> None:
        self.env = env
        self._units = UnitData.of(env.network)
        self._routes = FleetRoutes.of(env.network)
        self._kept = np.zeros(0, dtype=bool)

    def imagine(self, twin: DisasterEnv) -> None:
        """Take the demand, supply and further damage of this fork from `env.imagine`."""
        env = self.env
        network = self.env.network
        known = Problem.clairvoyant(twin)
        lines = np.zeros(len(network.parts), dtype=bool)
        lines[network.branches] = network.carrier[network.branches] == CARRIERS.index("electricity")
        self._restore_start = known.work.restore_start
        fragile = ~lines[network.assets]
        self._outages = [
            x for x in known.work.outages if x.fails <= env.state.t or fragile[x.asset]
        ]
        kept = ~env.state.usable | ~known.closable | (known.threatened & ~lines)
        kept[network.branches] |= [b.kind != "line" and b.kind != "pipe" for b in env.case.branches]
        kept[network.branches] |= ~network.normally_closed
        fresh = not len(self._kept) or (kept > self._kept)[network.branches].any()
        self._kept = kept | self._kept if len(self._kept) else kept
        cost = twin.timeline.cost.copy()
        cost[:, env.dispatcher.draw] = -env.period.value  # so that loads of one value become one
        apart = np.isin(np.arange(len(kept)), network.assets[network.relit])
        merged = ~self._kept[network.branches]
        self._timeline = contract(replace(twin.timeline, cost=cost), merged, apart, LAWS)
        if fresh or self._x.shape[1] != len(self._timeline.period.part):
            self._build(self._timeline)

    def _build(self, timeline: Timeline) -> None:
        env = self.env
        model = new_model(self.env.period)
        self._first = env.state.t
        self._cut = 0
        steps = range(self._first, env.scenario.horizon)
        hours = add_hours(model, timeline, steps, np.ones(len(env.network.parts)))
        model.minimise(NUDGE * model.scale * (hours.discharge - hours.stored))
        self._x = hours.x
        self._links = carry_levels(model, hours, env.state.stored)
        self._solver = model.prepare(relaxed=True, simplex_dual_edge_weight_strategy=1)

    def problem(self) -> Problem:
        """The repairs that lie ahead in this future, from the present state."""
        env = self.env
        now = self.env.state.t
        ahead = [x for x in self._outages if x.asset in env.state.waiting or x.fails > now]
        return Problem.expecting(env, self._timeline, self._restore_start, ahead)

    def ready(self, intent: Intent) -> np.ndarray:
        """The parts that can work, in each step."""
        state = self.env.state
        units = self._units
        routes = self._routes
        ready = self.problem().usable(intent.order)
        row = np.arange(len(ready))[:, None]
        starting = units.start_hours - state.warm_hours
        first = np.where(intent.wanted, starting * ~state.running, units.start_hours + HELD)
        ready[:, units.parts] &= row >= first
        here = state.sent_to[routes.owner]
        to = np.arange(len(routes.hookups))
        driving = routes.hours[np.where(here == DEPOT, -1, here), to]
        arrival = np.where(here == to, state.arrives_at[routes.owner] - state.t, driving)
        ready[:, routes.hookups] &= (intent.sent_to[routes.owner] == to) & (row >= arrival)
        return ready

    def unit_limits(self, intent: Intent, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The units' least and most throughput in each step, given when they can work."""
        state = self.env.state
        units = self._units
        hours_on = on.cumsum(axis=0)
        last = np.where(state.running & intent.wanted, state.last_mw, 0.0)
        first = np.maximum(np.nan_to_num(last, nan=np.inf) + units.ramp, units.minimum)
        floor = np.fmax(units.minimum, last - hours_on * units.ramp)
        most = first + (hours_on - 1).clip(min=0) * units.ramp
        return floor * (on & intent.wanted & (hours_on <= HELD)), most

    def cost(self, intent: Intent) -> float:
        """The cost under this intent, but for a constant. It is infinite if a unit would trip."""
        env = self.env
        problem = self.problem()
        period = self._timeline.period
        cut = env.state.t - self._first
        self._solver.set_limits(self._links[self._cut : cut].ravel(), -np.inf, np.inf)
        active = problem.islanded(self.ready(intent) & problem.closable)
        self._cut = cut
        lower, upper = period.bounds(active, self._timeline.upper[env.state.t :])
        before = period.column("stored_before")[env.network.storages]
        lower[0, before] = upper[0, before] = env.state.stored
        self._throughput = at = period.column("throughput")[self._units.parts]
        floor, most = self.unit_limits(intent, active[:, self._units.parts])
        upper[:, at] = np.minimum(upper[:, at], most)
        for held in (floor, 0 * floor):
            lower[:, at] = np.minimum(held, upper[:, at])
            self._solver.set_bounds(self._x[cut:].ravel(), lower.ravel(), upper.ravel())
            if self._solver.run() == "optimal":
                break
        return self._solver.cost if held is floor else np.inf

    def throughput(self) -> np.ndarray:
        """Each unit's MW in each step, in the last solve."""
        return self._solver.values()[self._x[self._cut :, self._throughput]]

    def energy_values(self) -> np.ndarray:
        """What one more MWh left in each store after this hour would save, in the last solve."""
        if self._cut >= len(self._links):
            return np.zeros(len(self.env.case.storages))
        return -self._solver.duals()[self._links[self._cut]]
