"""Storage prices: the Lagrangian relaxation that separates the hours of an episode.

**What it relaxes.** The rule that a store begins each hour with what it had at the end of the last.
Instead, each hour buys what it finds in the stores and sells what it leaves there. A *valuation* is
one set of such prices: a value for each store's MWh at the end of each hour but the last. An hour's
*price* is its cost, plus what it buys, less what it sells.

**Why it is a bound.** In a real episode each hour buys just what the one before sold, so the prices
of its hours add up to its cost. Under any valuation, the least prices that its hours could have
therefore add up to no more than that.

A *lift* is a lower bound on one hour's price in one damage state, proved with more of the physics
than the quick LPs have. `steps/radial.py` finds them, and they are kept here.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iesenv.compiled import Bundle
from iesenv.compiled.fields import Floats, Ints, IntTable
from iesenv.physics import Timeline
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import RelaxedSchedule
from iesenv_baselines.hindsight.problem import Problem

#: A packed damage state has one bit for each job. Of a word's 64, the sign and one flag are spared.
JOBS_PER_WORD = 62
#: The number of the valuation that values all stored energy at nothing.
ZERO_VALUATION = 0
#: More valuations tighten the dynamic programme, but each costs an LP for every damage state.
_MOST_IN_USE = 32
#: Values count as the same within this share of each other, so that their LPs can be shared.
_ALIKE = 0.12
#: So do values that differ by less than this share of the most valuable load's.
_NEGLIGIBLE_VALUE = 0.01
#: So do those whose difference, over a full store, is worth less than this share of the gap.
_NEGLIGIBLE_GAP_SHARE = 0.25
#: Each look-up of a price goes through all lifts. To forget further ones only weakens the bound.
_MOST_LIFTS = 2000


class Lifts(Bundle):
    """The lifts, for compiled code. Damage states are `packed`."""

    #: How many there are.
    count: int
    #: The jobs that only mend switches which could stay open. To have more of these out never
    #: lowers a price, so a lift holds for such states too.
    optional: Ints
    #: By lift: its hour's number in `StoragePrices.hours`, its damage state, and its price.
    hour: Ints
    out: IntTable
    price: Floats


class EarlyLift(NamedTuple):
    """A lift of a step before the first repair. Its damage is the same under every schedule."""

    values: np.ndarray
    #: The step's place in `Problem.steps`.
    row: int
    price: float


def with_storage_prices(problem: Problem, timeline: Timeline, values: np.ndarray) -> Timeline:
    """The timeline whose costs are the hours' prices under a valuation."""
    period = timeline.period
    stores = period.network.storages
    first = problem.steps.start
    cost = timeline.cost.copy()
    cost[first + 1 :, period.column("stored_before")[stores]] += values
    cost[first:-1, period.column("stored")[stores]] -= values
    return replace(timeline, cost=cost)


def packed(flags: np.ndarray) -> np.ndarray:
    """The flags along the last axis, as the bits of a few words."""
    count = flags.shape[-1]
    jobs = np.arange(count)
    bits = np.zeros((count, count // JOBS_PER_WORD + 1), dtype=np.int64)
    bits[jobs, jobs // JOBS_PER_WORD] = 1 << (jobs % JOBS_PER_WORD)
    return np.asarray(flags @ bits)


class StoragePrices:
    """The valuations that a search has met, each known by its number, and the lifts under them."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        network = problem.env.network
        self._capacity = np.array([store.capacity_mwh for store in network.case.storages])
        #: By valuation: its values, by step and store.
        self.values: list[np.ndarray] = []
        #: By valuation and step: a number that all hours with the same LP share. It is never 0.
        self.hours: list[np.ndarray] = []
        self._hour_numbers: dict[bytes, int] = {}
        #: The valuations under which the dynamic programme adds up its totals.
        self.in_use: list[int] = []
        #: The valuations that have lifts.
        self.lifted: list[int] = []
        #: The lifts that the LP relaxation can take as cuts.
        self.early_lifts: list[EarlyLift] = []
        #: For each flat valuation learned: what each store is worth when it is full.
        self._learned_worths: list[np.ndarray] = []

        may_stay_open = np.zeros(len(network.parts), dtype=bool)
        may_stay_open[network.branches] = network.switchable & ("switching" in problem.env.controls)
        optional = [may_stay_open[network.dependants[asset]].all() for asset in problem.jobs]
        words = len(optional) // JOBS_PER_WORD + 1
        self.lifts = Lifts(
            count=0,
            optional=packed(np.array(optional, dtype=bool)),
            hour=np.zeros(_MOST_LIFTS, dtype=np.intp),
            out=np.zeros((_MOST_LIFTS, words), dtype=np.int64),
            price=np.zeros(_MOST_LIFTS),
        )
        # The first to be numbered is `ZERO_VALUATION`.
        self.number(np.zeros((len(problem.steps) - 1, len(self._capacity))))

    def number(self, values: np.ndarray) -> int:
        """The number of a valuation, which may be a new one."""
        for number, known in enumerate(self.values):
            if np.array_equal(known, values):
                return number
        nothing = np.zeros_like(self._capacity)
        padded = np.vstack([nothing, values, nothing])
        # Adding 0.0 turns -0.0 into 0.0, which has other bytes.
        hours = np.c_[self._problem.kinds, padded[:-1], padded[1:]] + 0.0
        numbers = self._hour_numbers
        hour_numbers = [numbers.setdefault(hour.tobytes(), len(numbers) + 1) for hour in hours]
        self.values.append(values)
        self.hours.append(np.array(hour_numbers))
        return len(self.values) - 1

    def learn(self, schedule: RelaxedSchedule, exactly: bool = False) -> None:
        """Use a flat valuation for each new value in a schedule's duals.

        A *flat* valuation is the same in all hours. A store's value jumps only when it is empty or
        full, and there totals convert without loss, so a few flat ones serve most schedules. If no
        value is new, `exactly` says to use the duals as they are.
        """
        noise = self._problem.gap * _NEGLIGIBLE_GAP_SHARE * schedule.cost
        used_before = len(self.in_use)
        for values in schedule.values:
            worth = values * self._capacity
            near = np.maximum(_ALIKE * abs(worth), noise)
            if not any((abs(worth - known) <= near).all() for known in self._learned_worths):
                self._learned_worths.append(worth)
                self._use(np.tile(values, (len(schedule.values), 1)))
        nothing_new = len(self.in_use) == used_before
        if not used_before or (exactly and nothing_new):
            self._use(schedule.values)

    def _use(self, values: np.ndarray) -> None:
        if len(self.in_use) >= _MOST_IN_USE:
            return
        number = self.number(values)
        if number not in self.in_use:
            self.in_use.append(number)

    def near(self, values: np.ndarray) -> int:
        """A valuation like this one, which shares as many hours as it can with those lifted."""
        values = values.copy()
        noise = _NEGLIGIBLE_VALUE * self._problem.env.dispatcher.scale
        for number in reversed(self.lifted):
            known = self.values[number]
            alike = np.isclose(values, known, rtol=_ALIKE, atol=noise).all(axis=1)
            values[alike] = known[alike]
        return self.number(values)

    def lift(self, valuation: int, rows: list[int], out: np.ndarray, price: float) -> None:
        """Record that the state `out` has at least this price in these steps, which share an LP."""
        problem = self._problem
        if not np.isfinite(price):
            return
        if not problem.may_harden:
            for row in rows:
                if problem.steps[row] < problem.first_repair:
                    self.early_lifts.append(EarlyLift(self.values[valuation], row, price))
        if valuation not in self.lifted:
            self.lifted.append(valuation)
        if valuation not in self.in_use:
            self.in_use.append(valuation)
        place = self.lifts.count
        if place < _MOST_LIFTS:
            self.lifts.hour[place] = self.hours[valuation][rows[0]]
            self.lifts.price[place] = price
            self.lifts.out[place] = packed(out)
            self.lifts.count = place + 1
