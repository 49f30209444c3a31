"""Solving the master problem, which gives plans to try and the study's lower bound.

A *level* is a cost, and a plan *hits* an attack if it hardens one of the attack's branches. A plan
keeps the known attacks below a level if it hits all that reach it. That is a hitting-set problem,
which is tried greedily and then as a MILP. Bisection on the level gives the master's optimum.
"""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from iesenv.attacker.sets import Attack
from iesenv.rules.hardening import affordable
from iesenv_baselines.hardening.formulation import Defences, incidence, master_below

#: Any plan will do. With presolve, each "infeasible" would have to be confirmed without it.
_OPTIONS: dict[str, Any] = {
    "mip_max_improving_sols": 1,
    "mip_feasibility_tolerance": 1e-9,
    "presolve": "off",
}
#: What all attacks that are hit already count for together. Far below 1, it only breaks ties.
_TIE_BREAK = 1e-3
#: A free branch counts as having this price, so that its gain for the price is finite.
_LEAST_PRICE = 1e-6


@dataclass
class MasterSearch:
    """The known attacks, and the search for a plan that hits all the costly ones."""

    defences: Defences
    #: Each attack with a cost that it reaches.
    costs: dict[Attack, float]
    #: The name of a solver other than HiGHS.
    solver: str | None = None
    #: The highest level that no plan can stay below, as far as has been proved.
    bound: float = 0.0
    #: The plans found so far.
    plans: set[Attack] = field(default_factory=set)

    def costliest_against(self, plan: Attack) -> tuple[Attack, float]:
        """The costliest known attack that the plan does not hit, with its cost."""
        spared = (pair for pair in self.costs.items() if set(plan).isdisjoint(pair[0]))
        return max(spared, key=lambda pair: pair[1], default=((), 0.0))

    def below(self, level: float, time_limit: float) -> Attack | None:
        """A plan that hits every known attack of this cost or more.

        If there is none, the bound rises. If the solver gives no answer, it stays as it is.
        """
        costly = [attack for attack, cost in self.costs.items() if cost >= level]
        # For each costly attack, the branches that would hit it.
        hits = incidence(self.defences.network, costly) * self.defences.useful
        plan = self._complete_greedily(hits, np.zeros_like(self.defences.useful))
        if plan is not None:
            return plan
        if hits.any(axis=1).all():
            model, hardened, _ = master_below(self.defences, self.costs, level)
            found = model.solve(time_limit, solver=self.solver, **_OPTIONS)
            if len(found.x):
                return self._complete_greedily(hits, hardened.value(found.x) > 0.5)
            # A plan in hand outweighs the solver's word.
            for earlier in self.plans:
                if hits[:, list(earlier)].any(axis=1).all():
                    return earlier
            if found.status != "infeasible":
                return None
        self.bound = max(self.bound, min(self.costs[attack] for attack in costly))
        return None

    def tighten(self, plan: Attack, time_limit: float) -> None:
        """Raise the bound to the master's optimum, as far as time allows.

        That optimum is the cost of a known attack, and no more than this plan's worst. So bisect.
        """
        deadline = time.monotonic() + time_limit
        _, high = self.costliest_against(plan)
        self.plans.add(plan)
        levels = sorted({cost for cost in self.costs.values() if self.bound < cost <= high})
        while levels:
            seconds_left = deadline - time.monotonic()
            if seconds_left <= 0:
                return
            level = levels[len(levels) // 2]
            better = self.below(level, seconds_left / 2)
            if better is not None:
                _, high = self.costliest_against(better)
                levels = [cost for cost in levels if cost <= high]
            elif self.bound >= level:
                levels = [cost for cost in levels if cost > level]
            else:  # The solver gave no answer. A lower level is easier to refute.
                levels = [cost for cost in levels if cost < level]

    def _complete_greedily(self, hits: np.ndarray, plan: np.ndarray) -> Attack | None:
        """Spend what is left on the branches in most attacks, first those not yet hit.

        None means that the budget ran out before every attack was hit.
        """
        prices = self.defences.prices
        budget = self.defences.budget
        while True:
            missed = hits @ plan == 0
            urgency = missed + _TIE_BREAK / (1 + len(hits))
            gain = urgency @ hits / np.maximum(prices, _LEAST_PRICE)
            gain[plan | ~affordable(prices + prices @ plan, budget)] = 0
            if not gain.any():
                break
            plan[gain.argmax()] = True
        if missed.any():
            return None
        found = tuple(np.flatnonzero(plan).tolist())
        self.plans.add(found)
        return found
