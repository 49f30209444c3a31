"""The upper level: column-and-constraint generation over the attacks found so far.

The *incumbent* is the best plan so far. Each iteration picks a cost level below the incumbent's
worst case, and asks the master problem for a plan that keeps all known attacks under it. If there
is none, the lower bound rises. Otherwise the attacker's heuristic search either finds an attack on
that plan above the level, which joins the master, or the plan becomes the incumbent. Only once the
bound has met the incumbent does the attacker's exact search prove the incumbent's worst case.
"""

import heapq
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iesenv.attacker.search import Attacker, Worst
from iesenv.attacker.sets import Attack, AttackSet
from iesenv.rules.hardening import affordable
from iesenv_baselines.hardening.formulation import Defences
from iesenv_baselines.hardening.master_search import MasterSearch

#: So many of the costliest known attacks are tried against a plan before the attacker is called.
_RETRIED = 60
#: The share of the time limit by which each stage ends: the first attack, the search for plans,
#: the proof of the incumbent, and pricing attacks for any agent. The rest goes to the lower bound.
_FIRST_ATTACK_ENDS = 0.3
_SEARCH_ENDS = 0.8
_PROOF_ENDS = 0.95
_REPRICING_ENDS = (1 + _PROOF_ENDS) / 2
#: Within this relative gap, bisecting further would take more iterations than trying for the proof.
_NARROW_GAP = 0.04
#: No level lies below this share of the target. A lower one would seldom admit a plan.
_LOWEST_LEVEL = 0.8


class Iteration(NamedTuple):
    """Both bounds after one iteration."""

    #: Since the search began.
    seconds: float
    #: No plan's worst case costs less than `bound`, and the best plan's no more than `ceiling`.
    bound: float
    ceiling: float


@dataclass(frozen=True)
class Defence:
    """A plan with its worst attack, and a worst case that no plan within the budget goes below."""

    hardened: Attack
    worst: Worst
    #: Whoever operates the system. It is the optimum of `master`, unless time ran out.
    bound: float
    #: If `Operator` does. It is higher than `bound` only where an agent may do better than that.
    operator_bound: float
    master: MasterSearch
    timed_out: bool
    iterations: list[Iteration]


def defend(
    attacker: Attacker,
    attacks: AttackSet,
    prices: np.ndarray,
    budget: float,
    gap: float = 1e-4,
    time_limit: float = np.inf,
    solver: str | None = None,
) -> Defence:
    """The plan within the budget whose worst attack costs least. Each branch has a price."""
    useful = attacks.additions(()) & affordable(prices, budget)
    defences = Defences(attacker.operator.network, prices, budget, useful)
    return _ColumnAndConstraintGeneration(attacker, attacks, defences, time_limit, solver).run(gap)


class _ColumnAndConstraintGeneration:
    """One run of the search."""

    def __init__(
        self,
        attacker: Attacker,
        attacks: AttackSet,
        defences: Defences,
        time_limit: float,
        solver: str | None,
    ) -> None:
        self.began = time.monotonic()
        self.time_limit = time_limit
        self.attacker = attacker
        self.operator = attacker.operator
        self.attacks = attacks
        known = {attack: cost for attack, cost in attacker.pool.items() if attack in attacks}
        known[()] = self.operator.cost(())
        self.master = MasterSearch(defences, known, solver, bound=known[()])

    def seconds_until(self, share: float) -> float:
        """The seconds until this share of the time limit is over."""
        return self.began + share * self.time_limit - time.monotonic()

    @property
    def search_seconds(self) -> float:
        """The seconds that are left for trying plans."""
        return self.seconds_until(_SEARCH_ENDS)

    def run(self, gap: float) -> Defence:
        """Improve the incumbent and the bound until they meet, and then prove the incumbent."""
        master = self.master
        plan: Attack = ()
        worst = self._attack_heuristically(plan, np.inf, self.seconds_until(_FIRST_ATTACK_ENDS))
        # Of the plans that the exact search has attacked, the one with the lowest ceiling.
        proved: tuple[Attack, Worst] | None = None
        iterations: list[Iteration] = []
        stalled = False
        while True:
            # A lower bound of this much closes the gap.
            target = worst.cost * (1 - gap / 2) - self.attacker.precision
            if master.bound < target and self.search_seconds > 0 and not stalled:
                level = _next_level(master.bound, target)
                candidate = self._next_plan(level)
                if candidate is None:
                    stalled = master.bound < level  # The master gave neither a plan nor a proof.
                else:
                    found = self._attack_heuristically(candidate, level, self.search_seconds)
                    if found.finished and found.cost < level:
                        plan = candidate
                        worst = found
            else:
                fallback = self._fallback_plan(plan, worst)
                if fallback:
                    plan = fallback
                    worst = worst._replace(attack=(), cost=0.0)
                    proved = None
                elif (plan, worst) == proved:
                    return self._finish(plan, worst, iterations)
                else:
                    worst = self._attack_exactly(plan, worst, gap)
                    if proved is None or worst.ceiling < proved[1].ceiling:
                        proved = (plan, worst)
                    plan, worst = proved
            iterations.append(Iteration(time.monotonic() - self.began, master.bound, worst.ceiling))

    def _fallback_plan(self, incumbent: Attack, worst: Worst) -> Attack | None:
        """Any plan, if time ran out before one was found. Hardening cannot raise the ceiling."""
        if incumbent or self.search_seconds > 0:
            return None
        return self._next_plan(worst.cost)

    def _attack_heuristically(self, plan: Attack, level: float, time_limit: float) -> Worst:
        """Look for an attack on the plan that reaches the level. What is found joins the master."""
        found = self.attacker.search_heuristically(self.attacks.without(plan), level, time_limit)
        self._add(found.attack, found.cost)
        return found

    def _attack_exactly(self, plan: Attack, known: Worst, gap: float) -> Worst:
        """All that is known of a plan's worst case after the attacker's exact search."""
        time_limit = self.seconds_until(_PROOF_ENDS)
        found = self.attacker.worst(self.attacks.without(plan), gap / 2, time_limit)
        self._add(found.attack, found.cost)
        costlier = max(found, known, key=lambda worst: worst.cost)
        return costlier._replace(ceiling=min(found.ceiling, known.ceiling))

    def _finish(self, plan: Attack, worst: Worst, iterations: list[Iteration]) -> Defence:
        """Solve the master to its end, at costs that no agent can beat."""
        master = self.master
        timed_out = self.search_seconds <= 0
        attack, cost = master.costliest_against(plan)
        if cost > worst.cost + self.attacker.precision:  # within a gap left open
            worst = worst._replace(attack=attack, cost=cost)
        if not self.operator.unbeatable:
            master = MasterSearch(master.defences, self._costs_for_any_agent(), master.solver)
            # The earlier bounds hold only for our own operator.
            iterations = [step._replace(bound=0.0) for step in iterations]
        master.tighten(plan, self.seconds_until(1))
        bound = min(master.bound, worst.cost)
        iterations.append(Iteration(time.monotonic() - self.began, bound, worst.ceiling))
        operator_bound = min(self.master.bound, worst.cost)
        return Defence(plan, worst, bound, operator_bound, master, timed_out, iterations)

    def _costs_for_any_agent(self) -> dict[Attack, float]:
        """What the known attacks cost even an agent who provokes trips, as far as time allows."""
        costs = self.master.costs
        least = {}
        for attack in sorted(costs, key=costs.__getitem__, reverse=True):
            seconds_left = self.seconds_until(_REPRICING_ENDS)
            if seconds_left <= 0:
                break
            least[attack] = min(self.operator.least(attack, seconds_left), costs[attack])
        return least

    def _add(self, attack: Attack, cost: float) -> None:
        """Add an attack and, dropping the least harmful branch each time, its smaller versions."""
        master = self.master
        pool = self.attacker.pool
        estimate = self.operator.estimate
        while True:
            cost = max(cost, pool.get(attack, 0.0), master.costs.get(attack, 0.0))
            master.costs[attack] = pool[attack] = cost
            if not attack or cost <= master.bound or not master.defences.useful.any():
                return
            smaller = [attack[:i] + attack[i + 1 :] for i in range(len(attack))]
            attack = max(smaller, key=estimate)
            cost = estimate(attack)

    def _next_plan(self, level: float) -> Attack | None:
        """A plan against which the known attacks, less what it hardens, all stay below a level."""
        costs = self.master.costs
        estimate = self.operator.estimate
        while True:
            plan = self.master.below(level, self.search_seconds)
            if plan is None or self.search_seconds <= 0:
                return plan
            costliest = heapq.nlargest(_RETRIED, costs, key=costs.__getitem__)
            remnants = {tuple(b for b in attack if b not in plan) for attack in costliest}
            remnant = max(sorted(remnants), key=estimate)
            if estimate(remnant) < level:
                return plan
            self._add(remnant, estimate(remnant))


def _next_level(bound: float, target: float) -> float:
    """Halfway from the bound to the target while they are far apart, and then the target itself."""
    if target - bound > _NARROW_GAP * target:
        return max((bound + target) / 2, _LOWEST_LEVEL * target)
    return target
