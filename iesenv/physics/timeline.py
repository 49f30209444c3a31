"""What changes from hour to hour: demand, available supply and prices, as bounds and costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from iesenv.case import Load, Source
from iesenv.errors import InputError
from iesenv.memo import Memo
from iesenv.physics.period import Period
from iesenv.read_only import Shared

#: A scenario starts at any of a day's 24 hours, and a reset asks for two lengths.
_CACHED_TABLES = 48


@dataclass(frozen=True)
class Timeline:
    """One row for each step. A step with solution x costs `cost[t] @ x + constant[t]`."""

    period: Period
    #: MW demanded by each load, and offered by each source.
    demand: np.ndarray
    available: np.ndarray
    #: MW that reach each load per MW drawn. Below 1 where the load bears pipe losses.
    delivered: np.ndarray
    #: Upper bounds of the columns of active parts.
    upper: np.ndarray
    cost: np.ndarray
    constant: np.ndarray

    def check(self, period: Period, steps: int) -> None:
        """Refuse a timeline of another case or length, or with numbers that are not finite."""
        case = period.network.case
        shapes = {
            "demand": (steps, len(case.loads)),
            "available": (steps, len(case.sources)),
            "delivered": (steps, len(case.loads)),
            "upper": (steps, len(period.upper)),
            "cost": (steps, len(period.upper)),
            "constant": (steps,),
        }
        for name, shape in shapes.items():
            values = getattr(self, name)
            if np.shape(values) != shape:
                raise InputError(
                    f"timeline.{name}: has shape {np.shape(values)}. Give shape {shape}, for this "
                    "case and horizon."
                )
            if not np.isfinite(values).all():
                raise InputError(f"timeline.{name}: holds NaN or infinity. Give finite numbers.")

    def bounds(self, t: int, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fresh column bounds for step `t`, given which parts are active."""
        return self.period.bounds(active, self.upper[t])

    def costs(self, steps: Sequence[int], x: np.ndarray) -> np.ndarray:
        """What each of these steps costs, given one row of solution values for each."""
        return np.asarray((self.cost[steps] * x).sum(axis=1) + self.constant[steps])


class Changes(NamedTuple):
    """A timeline in a quarter of the room: `upper` and `cost` have only the columns that vary.

    The other columns keep the period's upper bounds, and cost nothing.
    """

    demand: np.ndarray
    available: np.ndarray
    delivered: np.ndarray
    upper: np.ndarray
    cost: np.ndarray
    constant: np.ndarray
    upper_columns: np.ndarray
    cost_columns: np.ndarray

    @classmethod
    def of(cls, timeline: Timeline) -> "Changes":
        """Any timeline in this form."""
        upper = np.flatnonzero((timeline.upper != timeline.period.upper).any(axis=0))
        cost = np.flatnonzero(timeline.cost.any(axis=0))
        return cls(
            demand=timeline.demand,
            available=timeline.available,
            delivered=timeline.delivered,
            upper=timeline.upper[:, upper],
            cost=timeline.cost[:, cost],
            constant=timeline.constant,
            upper_columns=upper,
            cost_columns=cost,
        )

    def timeline(self, period: Period) -> Timeline:
        """The whole timeline."""
        upper = np.tile(period.upper, (len(self.constant), 1))
        cost = np.zeros_like(upper)
        upper[:, self.upper_columns] = self.upper
        cost[:, self.cost_columns] = self.cost
        return Timeline(
            period, self.demand, self.available, self.delivered, upper, cost, self.constant
        )


class TimelineBuilder(Shared):
    """Makes the timelines of one case."""

    def __init__(self, period: Period) -> None:
        self.period = period
        network = period.network
        case = period.network.case
        self._profiles = [np.array(values) for values in case.profiles.values()]
        self._profile_tables = Memo[np.ndarray](_CACHED_TABLES)
        self._slot = {name: i for i, name in enumerate(case.profiles)}

        def slots(names: list[str | None]) -> np.ndarray:
            return np.array([self._slot.get(name or "", -1) for name in names], dtype=np.intp)

        scaled: tuple[Load | Source, ...] = (*case.loads, *case.sources)
        self._scaled = {part.id: i for i, part in enumerate(scaled)}
        self._profile = slots([part.profile for part in scaled])
        self._size = np.array(
            [x.peak_mw for x in case.loads] + [s.capacity_mw for s in case.sources]
        )
        #: The cost of each MWh that a load goes without.
        self.value = period.value
        self._draw = period.column("draw")[network.loads]
        self._output = period.column("output")[network.sources]
        self._reserves = period.column("discharge")[network.storages][
            [store.is_reserve for store in case.storages]
        ]
        self._curtailment = np.array([source.curtailment_per_mwh for source in case.sources])
        self._loadable = network.loadable[network.sources]
        # Each source's output has a price, which may be 0. So has reactive power that is bought.
        bought = period.column("reactive_bought")
        buyers: list[Any] = [network.parts[part] for part in np.flatnonzero(bought >= 0)]
        prices = [s.price_per_mwh for s in case.sources] + [b.price_per_mvarh for b in buyers]
        self._price = np.array(prices, dtype=float)
        profiles = [getattr(part, "price_profile", None) for part in (*case.sources, *buyers)]
        self._price_profile = slots(profiles)
        self._upper_columns = np.concatenate([self._draw, self._output, self._reserves])
        self._cost_columns = np.concatenate([self._draw, self._output, bought[bought >= 0]])

    def profiles(self, start_hour: int, steps: int) -> np.ndarray:
        """The case's profiles, one column each, and a last column of ones."""
        key = (start_hour, steps)
        return self._profile_tables.get(key, lambda: self._profile_table(*key)).copy()

    def _profile_table(self, start_hour: int, steps: int) -> np.ndarray:
        hours = np.arange(start_hour, start_hour + steps)
        table = np.ones((steps, len(self._profiles) + 1))
        for i, values in enumerate(self._profiles):
            table[:, i] = values[hours % len(values)]
        return table

    def build(
        self,
        steps: int,
        start_hour: int = 0,
        event_start: int = 0,
        factors: Mapping[str, Sequence[float] | np.ndarray] | None = None,
        errors: np.ndarray | None = None,
    ) -> Timeline:
        """The timeline of so many steps from an hour of the profiles.

        The forecast's error can be given in two ways. `factors` multiply a profile, a load or a
        source step by step, and a name that is both means the profile. `errors` multiply each load
        and then each source, with one row for each step or one for all.
        """
        return self.changes(steps, start_hour, event_start, factors, errors).timeline(self.period)

    def changes(
        self,
        steps: int,
        start_hour: int = 0,
        event_start: int = 0,
        factors: Mapping[str, Sequence[float] | np.ndarray] | None = None,
        errors: np.ndarray | None = None,
    ) -> Changes:
        """The same as `build`, in the short form."""
        period = self.period
        loads = len(self._draw)
        factors = factors or {}
        table = self.profiles(start_hour, steps)
        for name in factors.keys() & self._slot.keys():
            table[:, self._slot[name]] *= factors[name]
        power = table[:, self._profile] * self._size
        for name in factors.keys() - self._slot.keys():
            power[:, self._scaled[name]] *= factors[name]
        if errors is not None:
            power *= errors
        demand = power[:, :loads]
        available = power[:, loads:]
        gross = demand + period.standing_loss * (demand > 0)
        delivered = demand / np.maximum(gross, 1e-300)

        reserves = (np.arange(steps) >= event_start)[:, None] * period.upper[self._reserves]
        upper = np.concatenate([gross, available * self._loadable, reserves], axis=1)
        prices = self._price * table[:, self._price_profile]
        prices[:, : len(self._output)] -= self._curtailment
        cost = np.concatenate([-self.value * delivered, prices], axis=1)
        constant = demand @ self.value + available @ self._curtailment
        return Changes(
            demand,
            available,
            delivered,
            upper,
            cost,
            constant,
            self._upper_columns,
            self._cost_columns,
        )
