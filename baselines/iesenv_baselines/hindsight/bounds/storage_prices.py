"""Valuations of stored energy, and what exact solves have proved of the prices under them.

A *valuation* gives each store's MWh a value at the end of each hour but the last. An hour's *price*
is its cost, plus the value of what it finds in the stores, less that of what it leaves there. Over
an episode these cancel, so under any valuation the least prices of its hours add up to a bound.
"""

from dataclasses import replace

import numpy as np

from iesenv.compiled import Bundle
from iesenv.physics import Timeline
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import Relaxed
from iesenv_baselines.hindsight.problem import Problem

#: The jobs that one number stands for.
WORD = 62
#: Each valuation in use costs an LP for every state. Values within this share count as the same.
_MOST_IN_USE = 32
_ALIKE = 0.12
_MOST_LIFTS = 2000


def valued(problem: Problem, timeline: Timeline, values: np.ndarray) -> Timeline:
    """The timeline whose costs are the prices under a valuation."""
    period = timeline.period
    cost = timeline.cost.copy()
    steps = problem.steps
    before, after = (period.column(f)[period.network.storages] for f in ("stored_before", "stored"))
    cost[steps.start + 1 :, before] += values
    cost[steps.start : -1, after] -= values
    return replace(timeline, cost=cost)


def packed(flags: np.ndarray) -> np.ndarray:
    """The flags along the last axis, as the bits of a few numbers."""
    count = flags.shape[-1]
    bits = np.zeros((count, count // WORD + 1), dtype=np.int64)
    bits[np.arange(count), np.arange(count) // WORD] = 1 << np.arange(count) % WORD
    return np.asarray(flags @ bits)


class Valuations:
    """Each valuation is known by its number. Number 0 values everything at nothing."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        network = problem.env.network
        self._capacity = np.array([store.capacity_mwh for store in network.case.storages])
        #: For each: its values, and for each step a number that all hours with that LP share.
        self.values: list[np.ndarray] = []
        self.hours: list[np.ndarray] = []
        self._hour_numbers: dict[bytes, int] = {}
        #: Those under which the dynamic programme adds up its totals, and those that have lifts.
        self.in_use: list[int] = []
        self.lifted: list[int] = []
        #: The lifts of the steps before the first repair: values, row and price.
        self.early: list[tuple[np.ndarray, int, float]] = []
        self._levels: list[np.ndarray] = []

        may_stay_open = np.zeros(len(network.parts), dtype=bool)
        may_stay_open[network.branches] = network.switchable & ("switching" in problem.env.controls)
        optional = [may_stay_open[network.dependants[asset]].all() for asset in problem.jobs]
        self.lifts = Bundle(
            count=0,
            optional=packed(np.array(optional, dtype=bool)),
            hour=np.zeros(_MOST_LIFTS, dtype=np.intp),
            out=np.zeros((_MOST_LIFTS, len(optional) // WORD + 1), dtype=np.int64),
            price=np.zeros(_MOST_LIFTS),
        )
        self.number(np.zeros((len(problem.steps) - 1, len(self._capacity))))

    def number(self, values: np.ndarray) -> int:
        """The number of a valuation, which may be a new one."""
        same = (n for n, known in enumerate(self.values) if np.array_equal(known, values))
        if (found := next(same, len(self.values))) == len(self.values):
            padded = np.vstack([0 * self._capacity, values, 0 * self._capacity])
            known = self._hour_numbers
            keys = map(
                np.ndarray.tobytes, np.c_[self._problem.kinds, padded[:-1], padded[1:]] + 0.0
            )
            self.values.append(values)
            self.hours.append(np.array([known.setdefault(key, len(known) + 1) for key in keys]))
        return found

    def learn(self, found: Relaxed, exactly: bool = False) -> None:
        """Use the new levels in a dispatch's duals. If there are none, use the duals `exactly`.

        A store's value jumps only when it is empty or full, and there totals convert without loss.
        So a few valuations that are the same in all hours serve most schedules.
        """
        noise = self._problem.gap / 4 * found.cost
        before = len(self.in_use)
        for values in found.values:
            level = values * self._capacity
            near = np.maximum(_ALIKE * abs(level), noise)
            if not any((abs(level - known) <= near).all() for known in self._levels):
                self._levels.append(level)
                self._use(np.tile(values, (len(found.values), 1)))
        if not before or (exactly and len(self.in_use) == before):
            self._use(found.values)

    def _use(self, values: np.ndarray) -> None:
        if len(self.in_use) < _MOST_IN_USE and (number := self.number(values)) not in self.in_use:
            self.in_use.append(number)

    def near(self, values: np.ndarray) -> int:
        """A valuation like this one, which shares as many hours as it can with those lifted."""
        values = values.copy()
        noise = 0.01 * self._problem.env.dispatcher.scale
        for known in (self.values[number] for number in reversed(self.lifted)):
            alike = np.isclose(values, known, _ALIKE, noise).all(axis=1)
            values[alike] = known[alike]
        return self.number(values)

    def lift(self, number: int, rows: list[int], out: np.ndarray, price: float) -> None:
        """Record that a state has at least this price in hours like those of these rows.

        So has each state with more damage, if that is only to branches which could stay open.
        """
        problem = self._problem
        if not np.isfinite(price):
            return
        if not problem.may_harden:
            early = [row for row in rows if problem.steps[row] < problem.first_repair]
            self.early += [(self.values[number], row, price) for row in early]
        for numbers in (self.lifted, self.in_use):
            numbers += [number] * (number not in numbers)
        if (place := self.lifts.count) < _MOST_LIFTS:
            self.lifts.hour[place] = self.hours[number][rows[0]]
            self.lifts.price[place] = price
            self.lifts.out[place] = packed(out)
            self.lifts.count = place + 1
