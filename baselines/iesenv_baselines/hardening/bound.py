"""Solving the master problem level by level, which gives plans to try and the study's bound."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from iesenv.attacker.sets import Attack
from iesenv.rules.hardening import affordable
from iesenv_baselines.hardening.formulation import Means, master_below, members

#: Any plan will do. With presolve, each "infeasible" would have to be confirmed without it.
_OPTIONS: dict[str, Any] = {
    "mip_max_improving_sols": 1,
    "mip_feasibility_tolerance": 1e-9,
    "presolve": "off",
}


@dataclass
class MasterSearch:
    """The known attacks, and the search for a plan that touches all the costly ones."""

    means: Means
    #: Each attack with a cost that it reaches.
    costs: dict[Attack, float]
    #: The name of a solver other than HiGHS.
    solver: str | None = None
    #: The highest level that no plan can stay below, as far as has been proved.
    bound: float = 0.0
    #: The plans found so far.
    plans: set[Attack] = field(default_factory=set)

    def dearest(self, plan: Attack) -> tuple[Attack, float]:
        """The costliest known attack that the plan does not touch, with its cost."""
        spared = (pair for pair in self.costs.items() if set(plan).isdisjoint(pair[0]))
        return max(spared, key=lambda pair: pair[1], default=((), 0.0))

    def below(self, level: float, time_limit: float) -> Attack | None:
        """A plan that touches every known attack of this cost or more.

        If there is none, the bound rises. If the solver gives no answer, it stays as it is.
        """
        known = [attack for attack, cost in self.costs.items() if cost >= level]
        touches = members(self.means.network, known) * self.means.useful
        if (plan := self._completed(touches, np.zeros_like(self.means.useful))) is not None:
            return plan
        if touches.any(axis=1).all():
            model, hardened, _ = master_below(self.means, self.costs, level)
            found = model.solve(time_limit, solver=self.solver, **_OPTIONS)
            if len(found.x):
                return self._completed(touches, hardened.value(found.x) > 0.5)
            # A plan in hand outweighs the solver's word.
            plan = next((p for p in self.plans if touches[:, list(p)].any(axis=1).all()), None)
            if plan is not None or found.status != "infeasible":
                return plan
        self.bound = max(self.bound, min(self.costs[attack] for attack in known))
        return None

    def tighten(self, plan: Attack, time_limit: float) -> None:
        """Raise the bound to the master's optimum, as far as time allows.

        That optimum is the cost of a known attack, and no more than this plan's worst. So bisect.
        """
        deadline = time.monotonic() + time_limit
        high = self.dearest(plan)[1]
        self.plans.add(plan)
        levels = sorted({cost for cost in self.costs.values() if self.bound < cost <= high})
        while levels and (left := deadline - time.monotonic()) > 0:
            level = levels[len(levels) // 2]
            if (better := self.below(level, left / 2)) is not None:
                levels = [cost for cost in levels if cost <= self.dearest(better)[1]]
            else:
                proved = self.bound >= level
                levels = [cost for cost in levels if (cost > level if proved else cost < level)]

    def _completed(self, touches: np.ndarray, plan: np.ndarray) -> Attack | None:
        """Spend what is left on the branches in most attacks, first those not yet touched.

        None means that the budget ran out with an attack untouched.
        """
        prices = self.means.prices
        budget = self.means.budget
        while True:
            untouched = touches @ plan == 0
            gain = (untouched + 1e-3 / (1 + len(touches))) @ touches / np.maximum(prices, 1e-6)
            gain[plan | ~affordable(prices + prices @ plan, budget)] = 0
            if not gain.any():
                break
            plan[gain.argmax()] = True
        if untouched.any():
            return None
        self.plans.add(found := tuple(np.flatnonzero(plan).tolist()))
        return found
