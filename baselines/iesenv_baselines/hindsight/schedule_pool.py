"""The schedules that have been tried, each with its relaxed cost, and the models for pricing."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from iesenv.case import CARRIERS
from iesenv.physics import Timeline
from iesenv.physics.period import GAS_LAWS, LAWS, POWER_LAWS
from iesenv.rules.needs import Need
from iesenv_baselines.hindsight.bounds.damage_prices import DamagePrices
from iesenv_baselines.hindsight.bounds.relaxed_dispatch import RelaxedSchedule, relaxed_dispatch
from iesenv_baselines.hindsight.bounds.storage_prices import ZERO_VALUATION, StoragePrices
from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.heuristics.ordering import along_paths
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.zones import contract

_COST = attrgetter("cost")
#: The LPs that a damage state's tree search may take, unless it is given time. More give tighter
#: prices for fewer states. LPs with more rows and columns than the usual size take longer, and so
#: they are fewer, down to the least effort.
_TREE_EFFORT = 2000
_USUAL_LP_SIZE = 800
_LEAST_TREE_EFFORT = 10
#: A branch whose rating costs less than this share of the gap is not worth its rows.
_NEGLIGIBLE_GAP_SHARE = 0.1


class SchedulePool:
    """Schedules are priced in a *contracted* timeline, and the best of them in the full one too.

    The contracted `timeline` has one node for each zone, but keeps every branch whose rating has
    mattered so far. It is a relaxation whichever branches it keeps.
    """

    timeline: Timeline
    #: Of damage states in that timeline, with every usable switch closed.
    prices: DamagePrices

    def __init__(self, problem: Problem, clock: TimeLimit) -> None:
        self._clock = clock
        #: The problem with the flow laws that bind, and the schedule of least relaxed cost.
        self.problem, self.best = _with_binding_laws(problem, along_paths(problem), clock)
        #: By part: whether contraction leaves it alone.
        self._kept = self.problem.threatened | self._congested(self.best)
        if Need.COMMITMENT in problem.env.system.needs:
            # The commitment search dispatches no other order in full, so every tie is kept.
            self._kept[problem.env.network.branches] |= ~problem.env.network.normally_closed
        self.storage_prices = StoragePrices(self.problem)
        self._contract()
        #: From `make_radial_prices`, once they are worth finding for every damage state.
        self.radial_prices: DamagePrices | None = None
        #: All schedules, by their `key`.
        self.tried = {self.key(self.best.order, []): self.best}

    @property
    def best_prices(self) -> DamagePrices:
        """The highest prices there are."""
        return self.radial_prices or self.prices

    def key(self, order: list[int], hardened: list[int]) -> bytes:
        """The same for all schedules under which each job is back at the same time."""
        return self.problem.back(order, hardened).tobytes()

    def consider(self, order: list[int], hardened: list[int]) -> RelaxedSchedule:
        """Find a schedule's relaxed cost, unless that has been done."""
        key = self.key(order, hardened)
        if key not in self.tried:
            found = relaxed_dispatch(self.problem, order, hardened, self._clock.last, self.timeline)
            self.tried[key] = found
            if found.cost < self.best.cost - self.problem.env.period.cost_floor:
                self.best = min(self.best, self.in_full(found), key=_COST)
        return self.tried[key]

    def in_full(self, schedule: RelaxedSchedule) -> RelaxedSchedule:
        """The same schedule, dispatched with every branch. Those that matter are kept from now."""
        if schedule.is_full:
            return schedule
        problem = self.problem
        full = relaxed_dispatch(problem, schedule.order, schedule.hardened, self._clock.last)
        self.tried[self.key(full.order, full.hardened)] = full
        missed = self._congested(full) & ~self._kept
        error = problem.gap_between(full.cost, schedule.cost)
        if missed.any() and error > problem.gap * _NEGLIGIBLE_GAP_SHARE:
            self._kept = self._kept | missed
            self._contract()
        return full

    def least_cost(self, schedule: RelaxedSchedule) -> float:
        """What any plan of a schedule costs at least, by all that is known of its prices."""
        out = self.problem.out(self.problem.back(schedule.order, schedule.hardened))
        valuations = set(self.storage_prices.lifted)
        if self.radial_prices:
            valuations.add(ZERO_VALUATION)
        bounds = [schedule.cost]
        for valuation in valuations:
            bounds.append(self.best_prices.along(valuation, out, self._clock.end).sum())
        return float(np.nanmax(bounds))

    def most_promising(
        self, among: Iterable[RelaxedSchedule], cutoff: float
    ) -> RelaxedSchedule | None:
        """The schedule with the lowest `least_cost`, if that is below `cutoff`."""
        best = None
        for schedule in sorted(among, key=_COST):
            if schedule.cost < cutoff:
                least = self.least_cost(schedule)
                if least < cutoff:
                    best = schedule
                    cutoff = least
        return best

    def radial_topologies(self, schedule: RelaxedSchedule) -> dict[int, np.ndarray]:
        """The branches that the tree search closes, for each step that differs from the last."""
        problem = self.problem
        valuation = self.storage_prices.near(schedule.values)
        out = problem.out(problem.back(schedule.order, schedule.hardened))
        changed = np.diff(np.c_[out, problem.kinds], axis=0, prepend=-1).any(axis=1)
        topologies = {}
        for row in np.flatnonzero(changed).tolist():
            if self.radial_prices and self._clock.left > 0:
                t = problem.steps[row]
                _, closed = self.radial_prices.search(valuation, t, out[row])
                topologies[t] = closed
        return topologies

    def floor(self) -> float:
        """A weak bound that is quick to find: crews for every job, and stores that never empty.

        No schedule has a job back sooner, and without flow laws less damage never costs more.
        It is minus infinity if the timeline keeps a law, or an hour is not priced in time. It has
        nothing to do with `cost_floor`, the least cost that a gap is measured against.
        """
        problem = self.problem
        # Under a law, a branch that is mended can cost more.
        if np.isin(self.timeline.period.row_family, LAWS).any():
            return -np.inf
        # Hardening might prevent any of the damage.
        back = np.zeros_like(problem.soonest) if problem.may_harden else problem.soonest
        total = self.prices.along(ZERO_VALUATION, problem.out(back), self._clock.last).sum()
        return float(np.nan_to_num(total, nan=-np.inf))

    def make_radial_prices(self, tolerance: float) -> DamagePrices | None:
        """Prices that search the radial topologies, unless the case is beyond that search."""
        problem = self.problem
        env = problem.env
        if env.topology.stepwise or env.dispatcher.protection.trippable.any():
            return None
        if env.case.power_flow != "lindistflow" or "switching" not in env.controls:
            return None
        timeline = self._contracted([law for law in problem.dropped if law not in POWER_LAWS])
        size = sum(timeline.period.matrix.shape)
        effort = round(_TREE_EFFORT * min(_USUAL_LP_SIZE / size, 1) ** 2)
        effort = max(effort, _LEAST_TREE_EFFORT)
        return DamagePrices(problem, timeline, self.storage_prices, effort, tolerance)

    def _congested(self, schedule: RelaxedSchedule) -> np.ndarray:
        negligible = self.problem.gap * _NEGLIGIBLE_GAP_SHARE * schedule.cost
        return np.asarray(schedule.congestion > negligible)

    def _contract(self) -> None:
        self.timeline = self._contracted(self.problem.dropped)
        self.prices = DamagePrices(self.problem, self.timeline, self.storage_prices)

    def _contracted(self, dropped: Sequence[str]) -> Timeline:
        """The timeline without these laws. A network that keeps its laws keeps its branches."""
        problem = self.problem
        network = problem.env.network
        laws = {"electricity": POWER_LAWS, "gas": GAS_LAWS}
        with_laws = [CARRIERS.index(name) for name, rows in laws.items() if rows[0] not in dropped]
        kept = self._kept | ~problem.closable | np.isin(network.carrier, with_laws)
        lossy = np.array([branch.kind == "feeder" for branch in network.case.branches], dtype=bool)
        merged = ~(kept[network.branches] | lossy)
        apart = problem.threatened | network.case.whole_loads
        return contract(problem.tight, merged, apart, dropped)


def _with_binding_laws(
    problem: Problem, order: list[int], clock: TimeLimit
) -> tuple[Problem, RelaxedSchedule]:
    """The problem with the laws that need no binaries, if they bind, and this order's dispatch."""
    env = problem.env
    branches = env.network.branches
    without_laws = relaxed_dispatch(problem, order, [], clock.last)
    # A law says nothing at a branch that may be open, and segments would need binaries.
    unsure_carriers = env.network.carrier[branches][problem.unsure[branches]]
    if CARRIERS.index("gas") in unsure_carriers or env.topology.stepwise:
        return problem, without_laws
    if env.period.integer.any():
        return problem, without_laws
    dropped = POWER_LAWS if CARRIERS.index("electricity") in unsure_carriers else ()
    regained = [law for law in problem.dropped if law not in dropped]
    if not np.isin(env.period.row_family, regained).any():
        return problem, without_laws
    tighter = replace(problem, dropped=dropped)
    with_laws = relaxed_dispatch(tighter, order, [], clock.last)
    if problem.gap_between(with_laws.cost, without_laws.cost) > problem.half_gap:
        return tighter, with_laws
    return problem, without_laws
