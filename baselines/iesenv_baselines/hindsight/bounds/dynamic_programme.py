"""Dynamic programming over the crews' schedule, hour by hour, guided by the LP's duals.

The duals split any episode's cost into the LP's bound and losses that are never negative: for
starting a job at another hour than its best, for a crew without work, and for a state whose price
is above the plane that the LP laid under it. Of the schedules that reach one state, only the least
total is kept. If too many remain, the dearest are dropped, and the least of those caps the bound.

No one valuation of stored energy suits all schedules, so each state has a total under several. A
total C under values λ shows that the cost so far is at least C + λ·E, where E are the levels. As
0 ≤ E ≤ E_max, the total under other values μ is then at least C + Σ min(λ − μ, 0)·E_max.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iesenv.compiled import entry
from iesenv_baselines.hindsight.bounds.damage_prices import StatePrices
from iesenv_baselines.hindsight.bounds.storage_prices import packed
from iesenv_baselines.hindsight.problem import Problem

#: The step at which a job is back that no crew has begun, and a cost that rules a choice out.
_WAITING = 2**30
_NEVER = 1e30
#: The schedules that are kept even when none of them can raise the bound.
_FOR_A_PLAN = 300


@dataclass(frozen=True)
class Guide:
    """What the LP says of every schedule. Each array has one row for each step that is left."""

    #: Under this valuation, a step's price is at least `plane`, less the `relief` of each outage
    #: that is back by then.
    values: np.ndarray
    plane: np.ndarray
    relief: np.ndarray
    #: The value of one crew.
    wage: np.ndarray
    #: For each outage: whether its repair may start in each step, and in a last row whether never.
    allowed: np.ndarray


class Beam(NamedTuple):
    """What one pass ends with."""

    #: The best order of repairs that was kept to the end, if any, and its total.
    order: list[int] | None
    total: float
    bound: float
    #: Whether a wider pass might give a higher bound.
    capped: bool


def search(
    problem: Problem,
    prices: tuple[StatePrices, StatePrices],
    guide: Guide,
    cutoff: float,
    width: int,
    deadline: float,
    proving: bool = False,
) -> Beam:
    """Search the schedules whose total is below `cutoff`.

    Args:
        problem: One in which nothing is left to harden.
        prices: Of its states: the quick ones, and the best there are, which may be the same.
        guide: From its LP.
        cutoff: Schedules that cannot cost less are left out, so the bound is at most this.
        width: The schedules that are kept at a time.
        deadline: After it, the pass ends with the bound that it has reached.
        proving: Keep only a few of those that can no longer raise the bound.
    """
    work = problem.work
    steps = problem.steps
    count = len(problem.work.outages)
    assets, fails, length = np.array(work.outages, dtype=np.intp).reshape(-1, 3).T
    # All repairs that outlast the episode are alike, and their ends must stay below `_WAITING`.
    length = length.clip(max=steps.stop)
    crews = np.array([work.free_crews(t) * (t >= work.restore_start) for t in steps])
    starting = _starting_costs(guide, length)
    best = np.minimum.accumulate(starting[::-1])[::-1]
    (quick, fine) = prices
    known = prices[0].valuations
    first = known.number(guide.values)
    valuations = [
        first,
        *(number for number in known.in_use if number != first or fine is not quick),
    ]
    capacity = np.array([store.capacity_mwh for store in problem.env.case.storages])
    worth = np.array([known.values[number] for number in valuations]) * capacity
    least = guide.plane.sum() - guide.wage @ crews + best[0].sum()
    front = _Front(count, np.full(len(valuations), least), cutoff, width, proving)
    for row, t in enumerate(steps):
        if time.monotonic() > deadline or not len(front.back):
            return Beam(None, np.inf, front.bound, front.capped or bool(len(front.back)))
        while front.start_one(t, crews[row], fails <= t, length, starting[row] - best[row]):
            pass
        idle = crews[row] - _busy(front.back, t)
        waiting = front.back == _WAITING
        front.totals += (guide.wage[row] * idle + waiting @ (best[row + 1] - best[row]))[:, None]
        front.prune(t)

        out = np.tile(problem.out(problem.soonest)[row], (len(front.back), 1))
        out[:, :count] = (fails <= t) & (t < front.back)
        states, which = _distinct(packed(out))
        plane = guide.plane[row] - (front.back <= t) @ guide.relief[row]
        front.totals[:, 0] += np.fmax(quick.at(first, t, states, deadline)[which] - plane, 0)
        # The other valuations are needed only where the guide's leaves hope.
        hopeful = np.flatnonzero(front.totals[:, 0] < front.cutoff)
        needed, which = np.unique(which[hopeful], return_inverse=True)
        if len(valuations) > 1:
            found = np.array(
                [fine.at(number, t, states[needed], deadline) for number in valuations[1:]]
            )
            front.totals[hopeful, 1:] += np.fmax(found.T, -_NEVER)[which] - plane[hopeful, None]
        front.keep(hopeful)
        now = worth[:, row] if t + 1 < steps.stop else np.zeros((len(worth), 0))
        _compare(front.totals, np.minimum(now[:, None] - now, 0).sum(axis=2))
        front.prune(t + 1)
    if not len(front.back):
        return Beam(None, np.inf, front.bound, front.capped)
    cheapest = front.totals[:, 0].argmin()
    order = assets[np.argsort(front.back[cheapest] - length, kind="stable")].tolist()
    return Beam(order, float(front.totals[cheapest, 0]), front.bound, front.capped)


def _starting_costs(guide: Guide, length: np.ndarray) -> np.ndarray:
    """For each start of each repair, and for none: its wages less its relief."""
    count = len(guide.wage)
    jobs = np.arange(len(length))
    wages = np.append(0, guide.wage.cumsum())
    later = np.vstack([guide.relief[::-1].cumsum(axis=0)[::-1], np.zeros(len(length))])
    start = np.arange(count + 1)[:, None]
    end = np.minimum(start + length, count)
    return np.where(guide.allowed, wages[end] - wages[start] - later[end, jobs], _NEVER)


def _busy(back: np.ndarray, t: int) -> np.ndarray:
    return np.asarray(((back > t) & (back < _WAITING)).sum(axis=1))


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` with the inverse, which is slow for rows."""
    order = np.lexsort(rows.T)
    new = _changes(rows[order])
    which = np.empty(len(rows), dtype=np.intp)
    which[order] = new.cumsum() - 1
    return rows[order[new]], which


def _changes(rows: np.ndarray) -> np.ndarray:
    """The rows that differ from the one before."""
    return np.append(True, (rows[1:] != rows[:-1]).any(axis=1))[: len(rows)]


@entry
def _compare(totals: np.ndarray, change: np.ndarray) -> None:
    """Raise each total to what any other implies, given the `change` from each to each."""
    for row in range(len(totals)):
        for known in range(len(change)):
            total = totals[row, known]
            for other in range(len(change)):
                totals[row, other] = max(totals[row, other], total + change[known, other])


class _Front:
    """The schedules so far: when each repair ends, and the least totals that they can end with.

    The first total is under the guide's valuation, and only that one is a bound by itself.
    """

    def __init__(
        self, jobs: int, totals: np.ndarray, cutoff: float, width: int, proving: bool
    ) -> None:
        self.back = np.full((1, jobs), _WAITING, np.int32)
        self.totals = totals[None]
        self.cutoff = cutoff
        self._width = width
        self._proving = proving
        self._dropped = np.inf
        self._scramble = np.random.default_rng(0).integers(1, 2**62, jobs)

    @property
    def bound(self) -> float:
        return float(min(self._dropped, self.cutoff, self.totals[:, 0].min(initial=np.inf)))

    @property
    def capped(self) -> bool:
        return bool(self._dropped <= self.bound)

    def start_one(
        self, t: int, crews: int, known: np.ndarray, length: np.ndarray, detour: np.ndarray
    ) -> bool:
        """Give one free crew each job in turn, wherever there are both. False if nowhere."""
        open_ = (self.back == _WAITING) & known & (_busy(self.back, t) < crews)[:, None]
        if not open_.any():
            return False
        stays = ~open_.any(axis=1)
        parent, job = np.nonzero(open_ & (self.totals[:, :1] + detour < self.cutoff))
        kept = self._best(self.totals[parent, 0] + detour[job], 3 * self._width)
        parent = parent[kept]
        job = job[kept]
        back = self.back[parent]
        back[np.arange(len(job)), job] = t + length[job]
        self.back = np.vstack([self.back[stays], back])
        self.totals = np.vstack([self.totals[stays], self.totals[parent] + detour[job, None]])
        self._merge(t)
        return True

    def prune(self, t: int) -> None:
        """Merge the schedules that step `t` cannot tell apart, and keep the best."""
        self._merge(t)
        self.keep(self._best(self.totals[:, 0], self._width))

    def keep(self, rows: np.ndarray) -> None:
        self.back = self.back[rows]
        self.totals = self.totals[rows]

    def _merge(self, t: int) -> None:
        if len(below := np.flatnonzero(self.totals[:, 0] < self.cutoff)) < 2:
            return self.keep(below)
        state = np.maximum(self.back[below], t)
        order = np.lexsort((self.totals[below, 0], state @ self._scramble))
        first = np.flatnonzero(_changes(state[order]))
        order = below[order]
        self.back = self.back[order[first]]
        self.totals = np.minimum.reduceat(self.totals[order], first)

    def _best(self, total: np.ndarray, count: int) -> np.ndarray:
        if self._proving:
            count = min(count, max(int((total < self._dropped).sum()), _FOR_A_PLAN))
        if len(total) <= count:
            return np.arange(len(total))
        order = np.argpartition(total, count)
        self._dropped = min(self._dropped, total[order[count]])
        return order[:count]
