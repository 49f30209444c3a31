"""Imagined futures of a time-coupled case, each as a small LP that stays warm from hour to hour.

The networks are contracted to the zones that damage has left, with no limits inside a zone. So a
future tells what stored energy and a change of plan are worth, but gives no dispatch.
"""

from dataclasses import replace

import numpy as np

from iesenv.case import CARRIERS
from iesenv.env.core import DisasterEnv
from iesenv.physics import Timeline
from iesenv.physics.period import LAWS
from iesenv.rules.crews import Outage
from iesenv_baselines.hindsight.commitment.schedule import Availability, Schedule
from iesenv_baselines.hindsight.commitment.warm_lp import ScheduleLP
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.zones import contract

#: The hours for which a unit is taken to keep running, or to stay off. After them it may give any
#: throughput, which stands for the decisions of later hours. More makes a start or a stop weigh
#: more.
HELD_HOURS = 3


class Future:
    """One course of the rest of the episode. Call `imagine` first, and again after any news.

    Power lines fail no more in it, since that cannot be prepared for.
    """

    #: What `imagine` sets.
    lp: ScheduleLP
    _timeline: Timeline
    _outages: list[Outage]
    _restore_start: int

    def __init__(self, availability: Availability) -> None:
        self.env = availability.env
        self._availability = availability
        #: By branch: whether it is kept between zones. One that was stays so, and the LP warm.
        self._kept: np.ndarray | None = None

    def imagine(self, twin: DisasterEnv) -> None:
        """Take the demand, supply and further damage of this fork from `env.imagine`."""
        env = self.env
        network = env.network
        foreseen = Problem.clairvoyant(twin)
        is_line = np.zeros(len(network.parts), dtype=bool)
        is_line[network.branches] = True
        is_line &= network.carrier == CARRIERS.index("electricity")
        self._restore_start = foreseen.work.restore_start
        self._outages = [
            outage
            for outage in foreseen.work.outages
            if outage.fails <= env.state.t or not is_line[network.assets[outage.asset]]
        ]

        kept = self._branches_between_zones(foreseen, is_line)
        if self._kept is not None:
            kept |= self._kept
        same_zones = self._kept is not None and np.array_equal(kept, self._kept)
        self._kept = kept
        self._timeline = self._contracted(twin.timeline, merged=~kept)
        if not (same_zones and self.lp.fits(self._timeline)):
            self.lp = ScheduleLP(env, self._timeline, keep_stores_full=True)

    def _branches_between_zones(self, foreseen: Problem, is_line: np.ndarray) -> np.ndarray:
        """The branches that are out, may be out, are normally open, or are no line or pipe."""
        env = self.env
        may_be_out = ~env.state.usable | ~foreseen.closable | (foreseen.threatened & ~is_line)
        is_device = [branch.kind not in ("line", "pipe") for branch in env.case.branches]
        return may_be_out[env.network.branches] | is_device | ~env.network.normally_closed

    def _contracted(self, timeline: Timeline, merged: np.ndarray) -> Timeline:
        """The timeline on zones. Gas areas that need relighting stay apart from other loads."""
        env = self.env
        network = env.network
        cost = timeline.cost.copy()
        cost[:, env.dispatcher.draw] = -env.period.value  # so that loads of one value become one
        apart = np.isin(np.arange(len(network.parts)), network.assets[network.relit])
        return contract(replace(timeline, cost=cost), merged, apart, LAWS)

    def problem(self) -> Problem:
        """The repairs that lie ahead in this future, from the present state."""
        state = self.env.state
        ahead = [
            outage
            for outage in self._outages
            if outage.asset in state.waiting or outage.fails > state.t
        ]
        return Problem.expecting(self.env, self._timeline, self._restore_start, ahead)

    def cost(self, schedule: Schedule) -> float:
        """The cost of a schedule, but for a constant. It is infinite if a unit would trip.

        Either way `lp` is left with a solution.
        """
        availability = self._availability
        problem = self.problem()
        active = availability.active(problem, availability.ready(problem, schedule))
        floor, ceiling = self.unit_limits(schedule, active[:, availability.units.parts])
        cost = self.lp.price(self._timeline, active, floor, ceiling)
        if cost is not None and np.isfinite(cost):
            return cost
        self.lp.price(self._timeline, active, 0.0, ceiling)
        return np.inf

    def unit_limits(self, schedule: Schedule, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By step and unit: its least and its most MW, given when it is `on`.

        Both ramp away from its present throughput. The least holds only for a unit that is wanted
        now, in its first `HELD_HOURS`.
        """
        state = self.env.state
        units = self._availability.units
        wanted_now = schedule.wanted[0]
        hours_on = on.cumsum(axis=0)
        # This is NaN where it is unknown, and then the ramp sets no limit.
        last_mw = np.where(state.running & wanted_now, state.last_mw, 0.0)
        first_ceiling = np.maximum(np.nan_to_num(last_mw, nan=np.inf) + units.ramp, units.minimum)
        ceiling = first_ceiling + (hours_on - 1).clip(min=0) * units.ramp
        floor = np.fmax(units.minimum, last_mw - hours_on * units.ramp)
        is_held = on & wanted_now & (hours_on <= HELD_HOURS)
        return np.where(is_held, floor, 0.0), ceiling
