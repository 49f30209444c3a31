"""Dynamic programming over the crews' schedule, hour by hour, as a beam search.

**What it relaxes.** The hours are separated by storage prices, so a schedule is charged only the
least price of each of its damage states. The crews are not relaxed.

**The duals.** The LP is that of `relaxation.py`. Under its own valuation, an hour's least price in
that LP is convex in how far each job is back. So the duals give a *plane* below it: a constant,
less a *relief* for each job that is back. The dual of an hour's limit on crews is their *wage*.
A job's best start is the one at which its wages, less all its later relief, are least. The *LP's
bound* is the Lagrangian bound of these duals: the constants, plus each job at its best start, less
the wages of all crews.

**Why it is a bound.** The duals split any episode's cost into the LP's bound and *losses* that are
never negative: for starting a job at another hour than its best, for a crew without work, and for
a damage state whose price is above the plane. Losses are thus reduced costs, and not lost load. A
partial schedule's *total* is the LP's bound plus its losses so far, so nothing that continues it
costs less. A narrow beam only weakens the bound, and any cutoff is safe, because each schedule
meets one of four ends, and the bound is the least of the last three:

- It is merged with another whose future is the same, and the lesser total is kept.
- Its total reaches the cutoff.
- It is dropped from a beam that is full, and the least such total is remembered.
- It is still in the beam when the episode or the time ends.

No one valuation of stored energy suits all schedules, so each has a total under several. A total C
under values λ shows that the cost so far is at least C + λ·E, where E are the levels. As
0 ≤ E ≤ E_max, the total under other values μ is then at least C + Σ min(λ − μ, 0)·E_max. The
hours to come are charged by the planes in every total, and those hold only under the duals' own
valuation. So only that total is a bound, and the others count by raising it.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iesenv.compiled import entry
from iesenv_baselines.hindsight.bounds.damage_prices import DamagePrices
from iesenv_baselines.hindsight.bounds.storage_prices import packed
from iesenv_baselines.hindsight.problem import Problem

#: The step at which a job is back that no crew has begun. It fits 32 bits.
_WAITING = 2**30
#: A cost that rules a choice out. It is finite, so that differences of it are numbers.
_HUGE = 1e30
#: The schedules that are kept even when none of them can raise the bound, to end with a good one.
_KEPT_FOR_A_PLAN = 300
#: While crews are sent out, the beam may be so many times as wide, since many schedules then merge.
_EXPANSION_FACTOR = 3


@dataclass(frozen=True)
class Duals:
    """What the LP's duals say of every schedule. Each array has one row for each step left."""

    #: Under the valuation `values`, a step's price is at least `plane`, less the `relief` of each
    #: outage that is back by then.
    values: np.ndarray
    plane: np.ndarray
    relief: np.ndarray
    #: The value of one crew.
    wage: np.ndarray
    #: For each outage: whether its repair may start in each step, and in a last row whether never.
    allowed: np.ndarray


class BeamResult(NamedTuple):
    """What one pass ends with."""

    #: The best order of repairs that was kept to the end, if any, and its total.
    order: list[int] | None
    total: float
    bound: float
    #: Whether a wider or longer pass might give a higher bound.
    too_narrow: bool


def beam_search(
    problem: Problem,
    prices: tuple[DamagePrices, DamagePrices],
    duals: Duals,
    cutoff: float,
    width: int,
    deadline: float,
    proving: bool = False,
) -> BeamResult:
    """Search the schedules whose total is below `cutoff`.

    Args:
        problem: One in which nothing is left to harden.
        prices: Of its damage states: the quick ones, and the best there are, which may be the same.
        duals: Of its LP.
        cutoff: Schedules that cannot cost less are left out, so the bound is at most this.
        width: The schedules that are kept at a time.
        deadline: After it, the pass ends with the bound that it has reached.
        proving: Keep only a few of those that can no longer raise the bound. This saves time, and
            the bound is valid either way.
    """
    losses = _Losses(problem, prices, duals, deadline)
    first_totals = np.full(len(losses.valuations), losses.lp_bound)
    beam = _Beam(len(problem.work.outages), first_totals, cutoff, width, proving)
    for row, t in enumerate(problem.steps):
        if not len(beam.back):
            break
        if time.monotonic() > deadline:
            return BeamResult(None, np.inf, beam.bound, too_narrow=True)
        losses.start_jobs(beam, row)
        losses.charge_waiting(beam, row)
        beam.prune(t)
        losses.charge_damage(beam, row)
        losses.convert_totals(beam, row)
        beam.prune(t + 1)
    if not len(beam.back):
        return BeamResult(None, np.inf, beam.bound, beam.too_narrow)
    cheapest = beam.totals[:, 0].argmin()
    order = losses.order_of(beam.back[cheapest])
    return BeamResult(order, float(beam.totals[cheapest, 0]), beam.bound, beam.too_narrow)


class _Beam:
    """The partial schedules that are kept, one to a row."""

    def __init__(
        self, jobs: int, totals: np.ndarray, cutoff: float, width: int, proving: bool
    ) -> None:
        #: By schedule and outage: the step at which it is back.
        self.back = np.full((1, jobs), _WAITING, np.int32)
        #: By schedule and valuation. Only the first, that of the duals, is a bound by itself.
        self.totals = totals[None]
        self.cutoff = cutoff
        self._width = width
        self._proving = proving
        self._least_dropped = np.inf
        self._hash_weights = np.random.default_rng(0).integers(1, 2**62, jobs)

    @property
    def bound(self) -> float:
        least_kept = self.totals[:, 0].min(initial=np.inf)
        return float(min(self._least_dropped, self.cutoff, least_kept))

    @property
    def too_narrow(self) -> bool:
        return bool(self._least_dropped <= self.bound)

    def busy_crews(self, t: int) -> np.ndarray:
        return np.asarray(((self.back > t) & (self.back < _WAITING)).sum(axis=1))

    def start_one(
        self, t: int, crews: int, failed: np.ndarray, length: np.ndarray, loss: np.ndarray
    ) -> bool:
        """Replace each schedule that has a free crew by one for each job that it could start.

        The arrays are by outage. Returns False if no schedule has both a free crew and a job.
        """
        has_free_crew = self.busy_crews(t) < crews
        may_start = (self.back == _WAITING) & failed & has_free_crew[:, None]
        if not may_start.any():
            return False
        unchanged = ~may_start.any(axis=1)
        parent, job = np.nonzero(may_start & (self.totals[:, :1] + loss < self.cutoff))
        kept = self._cheapest(self.totals[parent, 0] + loss[job], _EXPANSION_FACTOR * self._width)
        parent = parent[kept]
        job = job[kept]
        back = self.back[parent]
        back[np.arange(len(job)), job] = t + length[job]
        self.back = np.vstack([self.back[unchanged], back])
        self.totals = np.vstack([self.totals[unchanged], self.totals[parent] + loss[job, None]])
        self._merge(t)
        return True

    def prune(self, t: int) -> None:
        """Merge the schedules that step `t` cannot tell apart, and keep the cheapest."""
        self._merge(t)
        self.keep(self._cheapest(self.totals[:, 0], self._width))

    def keep(self, rows: np.ndarray) -> None:
        self.back = self.back[rows]
        self.totals = self.totals[rows]

    def _merge(self, t: int) -> None:
        """Leave out what has reached the cutoff, and keep one schedule for each future."""
        below = np.flatnonzero(self.totals[:, 0] < self.cutoff)
        if len(below) < 2:
            self.keep(below)
            return
        future = np.maximum(self.back[below], t)
        # The hash only brings equal rows together. They are compared in full.
        order = np.lexsort((self.totals[below, 0], future @ self._hash_weights))
        firsts = np.flatnonzero(_differs_from_previous(future[order]))
        order = below[order]
        self.back = self.back[order[firsts]]
        self.totals = np.minimum.reduceat(self.totals[order], firsts)

    def _cheapest(self, totals: np.ndarray, count: int) -> np.ndarray:
        """The places of so many of the least totals. The least of the others caps the bound."""
        if self._proving:
            may_raise_bound = int((totals < self._least_dropped).sum())
            count = min(count, max(may_raise_bound, _KEPT_FOR_A_PLAN))
        if len(totals) <= count:
            return np.arange(len(totals))
        order = np.argpartition(totals, count)
        self._least_dropped = min(self._least_dropped, totals[order[count]])
        return order[:count]


class _Losses:
    """Adds one step's losses to the totals of a beam. A *row* is a place in `Problem.steps`."""

    def __init__(
        self,
        problem: Problem,
        prices: tuple[DamagePrices, DamagePrices],
        duals: Duals,
        deadline: float,
    ) -> None:
        work = problem.work
        self._problem = problem
        self._duals = duals
        self._deadline = deadline
        self._quick_prices, self._best_prices = prices
        self._assets, self._fails, length = np.array(work.outages, dtype=np.intp).reshape(-1, 3).T
        # All repairs that outlast the episode are alike, and their ends must stay below `_WAITING`.
        self._length = length.clip(max=problem.steps.stop)
        self._crews = np.array(
            [work.free_crews(t) if t >= work.restore_start else 0 for t in problem.steps]
        )
        #: By row and outage: the cost of starting then, and the least of starting then or later.
        self._start_cost = _starting_costs(duals, self._length)
        self._best_start_cost = np.minimum.accumulate(self._start_cost[::-1])[::-1]
        #: The total of a schedule without any loss.
        self.lp_bound = (
            duals.plane.sum() - duals.wage @ self._crews + self._best_start_cost[0].sum()
        )

        # The duals' own valuation comes first, on the quick prices. All others are on the best.
        storage_prices = self._quick_prices.storage_prices
        own = storage_prices.number(duals.values)
        self.valuations = [own]
        for valuation in storage_prices.in_use:
            if valuation != own or self._best_prices is not self._quick_prices:
                self.valuations.append(valuation)
        capacity = np.array([store.capacity_mwh for store in problem.env.case.storages])
        values = np.array([storage_prices.values[valuation] for valuation in self.valuations])
        #: By valuation, row and store: λ·E_max.
        self._full_worth = values * capacity

    def start_jobs(self, beam: _Beam, row: int) -> None:
        """Send out the free crews in every way, with the loss of not starting at a better hour."""
        t = self._problem.steps[row]
        loss = self._start_cost[row] - self._best_start_cost[row]
        while beam.start_one(t, self._crews[row], self._fails <= t, self._length, loss):
            pass

    def charge_waiting(self, beam: _Beam, row: int) -> None:
        """Add the wages of idle crews, and the loss of each job that misses its best start."""
        idle = self._crews[row] - beam.busy_crews(self._problem.steps[row])
        waiting = beam.back == _WAITING
        delay = self._best_start_cost[row + 1] - self._best_start_cost[row]
        beam.totals += (self._duals.wage[row] * idle + waiting @ delay)[:, None]

    def charge_damage(self, beam: _Beam, row: int) -> None:
        """Add by how much the price of each schedule's damage state is above the LP's plane."""
        problem = self._problem
        t = problem.steps[row]
        # The jobs that are under way already come last, and are the same in all schedules.
        out = np.tile(problem.out(problem.soonest)[row], (len(beam.back), 1))
        out[:, : len(self._assets)] = (self._fails <= t) & (t < beam.back)
        states, state_of = _distinct(packed(out))
        plane = self._duals.plane[row] - (beam.back <= t) @ self._duals.relief[row]
        prices = self._quick_prices.at(self.valuations[0], t, states, self._deadline)
        # Where no price was found, `fmax` gives no loss.
        beam.totals[:, 0] += np.fmax(prices[state_of] - plane, 0)

        # The other valuations are needed only for what is still below the cutoff.
        alive = np.flatnonzero(beam.totals[:, 0] < beam.cutoff)
        if len(self.valuations) > 1:
            needed, needed_of = np.unique(state_of[alive], return_inverse=True)
            others = [
                self._best_prices.at(valuation, t, states[needed], self._deadline)
                for valuation in self.valuations[1:]
            ]
            # Here the plane is no bound, so a missing price must make its total useless.
            prices = np.fmax(np.array(others).T, -_HUGE)
            beam.totals[alive, 1:] += prices[needed_of] - plane[alive, None]
        beam.keep(alive)

    def convert_totals(self, beam: _Beam, row: int) -> None:
        """Raise each total to what the others imply. After the last step all valuations agree."""
        if row + 1 < len(self._problem.steps):
            worth = self._full_worth[:, row]
        else:
            worth = np.zeros((len(self.valuations), 0))
        conversion = np.minimum(worth[:, None] - worth, 0).sum(axis=2)
        _raise_totals(beam.totals, conversion)

    def order_of(self, back: np.ndarray) -> list[int]:
        """The assets of one schedule, by when their repairs start."""
        return self._assets[np.argsort(back - self._length, kind="stable")].tolist()


def _starting_costs(duals: Duals, length: np.ndarray) -> np.ndarray:
    """For each start of each repair, and in a last row for none: its wages less its relief."""
    step_count = len(duals.wage)
    jobs = np.arange(len(length))
    wages_before = np.append(0, duals.wage.cumsum())
    relief_from = np.vstack([duals.relief[::-1].cumsum(axis=0)[::-1], np.zeros(len(length))])
    start = np.arange(step_count + 1)[:, None]
    end = np.minimum(start + length, step_count)
    costs = wages_before[end] - wages_before[start] - relief_from[end, jobs]
    return np.where(duals.allowed, costs, _HUGE)


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` with the inverse, which is slow for rows."""
    order = np.lexsort(rows.T)
    is_new = _differs_from_previous(rows[order])
    inverse = np.empty(len(rows), dtype=np.intp)
    inverse[order] = is_new.cumsum() - 1
    return rows[order[is_new]], inverse


def _differs_from_previous(rows: np.ndarray) -> np.ndarray:
    return np.append(True, (rows[1:] != rows[:-1]).any(axis=1))[: len(rows)]


@entry
def _raise_totals(totals: np.ndarray, conversion: np.ndarray) -> None:
    """Raise each total to what any other implies, given the `conversion` from each to each."""
    for row in range(len(totals)):
        for source in range(len(conversion)):
            total = totals[row, source]
            for target in range(len(conversion)):
                totals[row, target] = max(totals[row, target], total + conversion[source, target])
