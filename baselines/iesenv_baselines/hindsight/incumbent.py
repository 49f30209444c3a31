"""Where a search stands. Its plan and its bound hold at every moment, so it may end at any."""

from dataclasses import dataclass

from iesenv_baselines.hindsight.clock import TimeLimit
from iesenv_baselines.hindsight.plan_pool import Plans
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.hindsight.schedule_pool import Schedules


@dataclass
class Standing:
    """bound ≤ the best schedule's relaxed cost ≤ the best plan's cost, once that is realised."""

    clock: TimeLimit
    schedules: Schedules
    plans: Plans
    bound: float
    #: Whether to go on with what promises little, since nothing else is left.
    thorough: bool = False

    @property
    def problem(self) -> Problem:
        return self.schedules.problem

    @property
    def closed(self) -> bool:
        return self.problem.gap_between(self.plans.best.cost, self.bound) <= self.problem.gap

    @property
    def goes_on(self) -> bool:
        return not self.closed and self.clock.left > 0

    @property
    def schedule_is_open(self) -> bool:
        """Whether another order might still do better in the relaxation."""
        return self.problem.gap_between(self.schedules.best.cost, self.bound) > self.problem.gap / 2

    @property
    def cutoff(self) -> float:
        """What cannot cost less than this is of no interest."""
        cost = self.plans.best.cost
        floor = self.problem.env.period.cost_floor
        return cost - 0.9 * self.problem.gap * max(abs(cost), floor)

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def realise_next(self) -> bool:
        return self.plans.realise_next(self.schedules, self.cutoff)
