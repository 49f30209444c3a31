"""What the steps of a search share. Its plan and its bound hold at every moment."""

from dataclasses import dataclass

from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.plan_pool import PlanPool
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.schedule_pool import SchedulePool

#: The cutoff lies this share of the gap below the incumbent. With all of it, rounding could leave
#: a bound that has reached the cutoff just short of closing the gap.
_CUTOFF_GAP_SHARE = 0.9


@dataclass
class SearchState:
    """The schedules, the plans and the bound so far. The best plan is the *incumbent*."""

    clock: TimeLimit
    schedules: SchedulePool
    plans: PlanPool
    #: A cost that no episode goes below. It starts at `SchedulePool.floor`, and from then on only
    #: `raise_bound` changes it.
    bound: float
    #: Whether to go on with what promises little, since nothing else is left.
    thorough: bool = False

    @property
    def problem(self) -> Problem:
        return self.schedules.problem

    @property
    def gap_is_closed(self) -> bool:
        return self.problem.gap_between(self.plans.best.cost, self.bound) <= self.problem.gap

    @property
    def goes_on(self) -> bool:
        return not self.gap_is_closed and self.clock.left > 0

    @property
    def schedule_is_open(self) -> bool:
        """Whether another order might still do better in the relaxation."""
        return (
            self.problem.gap_between(self.schedules.best.cost, self.bound) > self.problem.half_gap
        )

    @property
    def cutoff(self) -> float:
        """What cannot cost less than this is of no interest."""
        cost = self.plans.best.cost
        floor = self.problem.env.period.cost_floor
        return cost - _CUTOFF_GAP_SHARE * self.problem.gap * max(abs(cost), floor)

    def raise_bound(self, bound: float) -> None:
        """Take a bound that has been proved, if it is higher."""
        self.bound = max(self.bound, bound)

    def realise_next(self) -> bool:
        """Make a plan of the most promising schedule that has none. False if none promises."""
        return self.plans.realise_next(self.schedules, self.cutoff)
