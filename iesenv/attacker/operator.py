"""The lower level: what an attack costs an operator who keeps the normal topology."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from iesenv.attacker.formulation import (
    Day,
    availability,
    formulate_operator,
    formulate_with_trips,
    usable_after,
)
from iesenv.attacker.sets import Attack
from iesenv.attacker.warm_models import LinearDay, MeanHour
from iesenv.engine.course import Course, Outlook
from iesenv.engine.dispatch import Dispatcher
from iesenv.engine.planned import solve_dispatch
from iesenv.model.highs import PRECISE
from iesenv.physics import Period, TimelineBuilder
from iesenv.rules.storage import initial_levels
from iesenv.rules.switching import Layout

#: A cost below this share of all the day's demand is a solver's noise.
_NOISE = 1e-10
#: What a stored MWh is worth before the event, as a share of the least valuable load. Below 1, so
#: that no load is shed to fill a store.
_STORED_WORTH = 0.25


class Operator:
    """Prices attacks. All branches of an attack break at the event, and none is repaired.

    There are three figures for an attack. `cost` is that of a dispatch which replays. `least` is
    one that no agent goes below, and is the same unless protection can trip a part. `estimate` is
    a fast one that `cost` does not go below.
    """

    def __init__(self, period: Period, day: Day) -> None:
        self.period = period
        self.day = day
        self.network = period.network
        self.dispatcher = Dispatcher(period)
        self.topology = self.dispatcher.topology
        builder = TimelineBuilder(period)
        self.timeline = builder.build(day.horizon, day.start_hour, day.event_start, day.factors)
        self.intact = self.layout(())
        #: The hours from the event on.
        self.after = slice(day.event_start, day.horizon)
        #: The value of all the day's demand, and a cost so small that it is a solver's noise.
        demanded = float(self.timeline.demand.sum(axis=0) @ period.value)
        self.at_stake = max(demanded, period.cost_floor)
        self.noise = _NOISE * self.at_stake
        #: Whether the case has limits that contradict each other, so that parts may trip.
        self.may_trip = bool(self.dispatcher.protection.trippable.any())
        #: Whether the day is a linear program, apart from the stores' directions.
        self.linear = not (period.network.case.whole_loads or period.integer.any() or self.may_trip)
        #: For each attack priced so far, two figures between which its cost lies.
        self._brackets: dict[Attack, tuple[float, float]] = {}
        self._estimates: dict[Attack, float] = {}
        self._failed = False

    @property
    def unbeatable(self) -> bool:
        """Whether each `cost` so far is proved to be the least that any agent can reach."""
        return not (self.may_trip or self._failed)

    def layout(self, attack: Attack) -> Layout:
        """The topology that the attack leaves, if all nodes were live before."""
        usable = usable_after(self.network, attack)
        return self.topology.resolve(usable, self.network.normally_closed)

    def outlook(self, attack: Attack) -> Outlook:
        """The whole day under this attack."""
        network = self.network
        day = self.day
        usable = availability(network, day, attack)
        wanted = np.tile(network.normally_closed, (day.horizon, 1))
        live = self.intact.live
        if day.blackout:
            live = self.topology.resolve(np.zeros_like(usable[0]), network.normally_closed).live
        steps = range(day.horizon)
        stored = initial_levels(network)
        return Outlook(self.dispatcher, self.timeline, steps, usable, wanted, live, stored)

    @cached_property
    def before(self) -> Outlook:
        """The hours before the event."""
        day = self.outlook(())
        count = self.day.event_start
        return replace(
            day, steps=range(count), usable=day.usable[:count], wanted=day.wanted[:count]
        )

    def best(self, outlook: Outlook, reward: ArrayLike = 0.0) -> Course:
        """The best course of some hours, with a `reward` for each MWh in store at their end."""

        def optimise(energised: np.ndarray) -> np.ndarray | None:
            model, hours = formulate_operator(outlook, energised)
            model.minimise(-hours.stored[-1] * reward)
            found = solve_dispatch(model, hours)
            self._failed |= found.status != "optimal"
            return found.x[hours.x] if len(found.x) else None

        return outlook.best(optimise)

    def dispatch(self, attack: Attack) -> Course:
        """The best day. As in the paper, the hours before the event are planned for the attack."""
        outlook = self.outlook(attack)
        low, high, x = self._bracket(outlook)
        if x is not None and high <= low + self.noise:
            course = outlook.following(x)
            cost = low
        else:
            course = self.best(outlook)
            cost = course.cost
        self._brackets[attack] = (cost, cost)
        return course

    def cost(self, attack: Attack, above: float = -np.inf) -> float:
        """The cost of the best day, or any lower figure if that cost is not over `above`."""
        if attack not in self._brackets:
            self._brackets[attack] = self._bracket(self.outlook(attack))[:2]
        low, high = self._brackets[attack]
        if high > max(low + self.noise, above):
            self.dispatch(attack)
        return self.denoised(self._brackets[attack][0])

    def least(self, attack: Attack, time_limit: float = np.inf) -> float:
        """A cost of the day that no agent goes below, not even by provoking trips."""
        found = formulate_with_trips(self.outlook(attack)).solve(time_limit, **PRECISE)
        # Doing nothing is a solution, so "infeasible" is the solver's failure, and proves nothing.
        return 0.0 if found.status == "infeasible" else self.denoised(found.bound)

    def estimate(self, attack: Attack) -> float:
        """A figure that `cost` does not go below, as a rule from one mean hour."""
        if self.topology.stepwise or self.may_trip:  # hours of different topologies have no mean
            return self.cost(attack)
        if attack not in self._estimates:
            found = self._mean_hour.cost(self.layout(attack).active)
            self._estimates[attack] = self.cost(attack) if found is None else self.denoised(found)
        return self._estimates[attack]

    def denoised(self, cost: float) -> float:
        """The cost, or 0 if it is no more than noise."""
        return float(cost) if cost > self.noise else 0.0

    @cached_property
    def precaution(self) -> Course | None:
        """The hours before the event, if any, for an operator who cannot know the attack.

        A stored MWh counts as a quarter of the least valuable load, so the stores are filled from
        whatever is spare.
        """
        least = min(load.value_per_mwh for load in self.network.case.loads)
        return self.best(self.before, _STORED_WORTH * least) if self.day.event_start else None

    @property
    def prepared(self) -> tuple[float, np.ndarray]:
        """What the precaution costs, and the MWh that it leaves in each store."""
        course = self.precaution
        if course is None:
            return 0.0, initial_levels(self.network)
        return course.cost, np.maximum(course.x[-1, self.dispatcher.stored], 0)

    @cached_property
    def ceiling(self) -> float:
        """A cost that no attack goes above: all load shed, and everything bought regardless."""
        timeline = self.timeline
        most = timeline.constant + (timeline.cost.clip(min=0) * timeline.upper).sum(axis=1)
        if self.may_trip:
            return float(most.sum())
        precaution_cost, _ = self.prepared
        return float(precaution_cost + most[self.after].sum())

    def _bracket(self, outlook: Outlook) -> tuple[float, float, np.ndarray | None]:
        """See `LinearDay.bracket`. A day that is no linear program gets the widest bracket."""
        if not self.linear:
            return 0.0, np.inf, None
        return self._linear_day.bracket(outlook.energised())

    @cached_property
    def _linear_day(self) -> LinearDay:
        return LinearDay(self.outlook(()))

    @cached_property
    def _mean_hour(self) -> MeanHour:
        return MeanHour(self.before, self.after, self.prepared[1])
