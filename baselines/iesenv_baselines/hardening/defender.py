"""The upper level: column-and-constraint generation over the attacks found so far.

Each round picks a level below the best plan's worst case, and asks the master for a plan that keeps
all known attacks under it. If there is none, the bound rises. Otherwise the attacker scouts that
plan, and either finds an attack above the level, which joins the master, or the plan is the new
best. Only once the bound has met the best plan is that plan's worst case proved.
"""

import heapq
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iesenv.attacker.search import Attacker, Worst
from iesenv.attacker.sets import Attack, AttackSet
from iesenv.rules.hardening import affordable
from iesenv_baselines.hardening.bound import MasterSearch
from iesenv_baselines.hardening.formulation import Means

#: So many of the costliest known attacks are tried against a plan before the attacker is called.
_RETRIED = 60
#: The share of the time limit by which each stage ends. The rest goes to raising the bound.
_SHARES = {"first": 0.3, "search": 0.8, "proof": 0.95}


class Iteration(NamedTuple):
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
    means = Means(attacker.operator.network, prices, budget, useful)
    return _Defender(attacker, attacks, means, time_limit, solver).run(gap)


class _Defender:
    """One run of the search."""

    def __init__(
        self,
        attacker: Attacker,
        attacks: AttackSet,
        means: Means,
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
        self.master = MasterSearch(means, known, solver, bound=known[()])

    def left(self, share: float = _SHARES["search"]) -> float:
        """The seconds until this share of the time limit is over."""
        return self.began + share * self.time_limit - time.monotonic()

    def run(self, gap: float) -> Defence:
        attacker = self.attacker
        attacks = self.attacks
        master = self.master
        plan: Attack = ()
        worst = self._learn(attacker.scout(attacks, np.inf, self.left(_SHARES["first"])))
        proved: tuple[Attack, Worst] | None = None
        iterations: list[Iteration] = []
        stalled = False
        while True:
            target = worst.cost * (1 - gap / 2) - attacker.precision
            if master.bound < target and self.left() > 0 and not stalled:
                # Aim well below the best plan while the interval is wide, and then at the proof.
                wide = target - master.bound > 0.04 * target
                level = max(master.bound + target, 1.6 * target) / 2 if wide else target
                if (rival := self._next_plan(level)) is None:
                    stalled = master.bound < level
                else:
                    found = self._learn(attacker.scout(attacks.without(rival), level, self.left()))
                    if found.finished and found.cost < level:
                        plan = rival
                        worst = found
            elif not plan and self.left() <= 0 and (rival := self._next_plan(worst.cost)):
                # Out of time with no plan scouted. Hardening cannot raise the ceiling, so take any.
                plan = rival
                worst = worst._replace(attack=(), cost=0.0)
                proved = None
            elif (plan, worst) != proved:
                latest = plan, self._proved(plan, worst, gap)
                plan, worst = proved = min(proved or latest, latest, key=lambda p: p[1].ceiling)
            else:
                return self._finish(plan, worst, iterations)
            iterations.append(Iteration(time.monotonic() - self.began, master.bound, worst.ceiling))

    def _proved(self, plan: Attack, scouted: Worst, gap: float) -> Worst:
        """All that is known of a plan's worst case after the attacker's full search."""
        left = self.left(_SHARES["proof"])
        found = self._learn(self.attacker.worst(self.attacks.without(plan), gap / 2, left))
        costlier = max(found, scouted, key=lambda worst: worst.cost)
        return costlier._replace(ceiling=min(found.ceiling, scouted.ceiling))

    def _finish(self, plan: Attack, worst: Worst, iterations: list[Iteration]) -> Defence:
        """Solve the master to its end, at costs that no agent can beat."""
        master = self.master
        timed_out = self.left() <= 0
        attack, cost = master.dearest(plan)
        if cost > worst.cost + self.attacker.precision:  # within a gap left open
            worst = worst._replace(attack=attack, cost=cost)
        if not self.operator.unbeatable:
            dearest_first = sorted(master.costs, key=master.costs.__getitem__, reverse=True)
            share = (1 + _SHARES["proof"]) / 2
            least = {
                attack: min(self.operator.least(attack, left), master.costs[attack])
                for attack in dearest_first
                if (left := self.left(share)) > 0
            }
            master = MasterSearch(master.means, least, master.solver)
            # The earlier bounds hold only for our own operator.
            iterations = [step._replace(bound=0.0) for step in iterations]
        master.tighten(plan, self.left(1))
        bound = min(master.bound, worst.cost)
        iterations.append(Iteration(time.monotonic() - self.began, bound, worst.ceiling))
        operator_bound = min(self.master.bound, worst.cost)
        return Defence(plan, worst, bound, operator_bound, master, timed_out, iterations)

    def _learn(self, found: Worst) -> Worst:
        self._add(found.attack, found.cost)
        return found

    def _add(self, attack: Attack, cost: float) -> None:
        """Add an attack and, dropping the least harmful branch each time, its smaller versions."""
        master = self.master
        pool = self.attacker.pool
        estimate = self.operator.estimate
        while True:
            cost = max(cost, pool.get(attack, 0.0), master.costs.get(attack, 0.0))
            master.costs[attack] = pool[attack] = cost
            if not attack or cost <= master.bound or not master.means.useful.any():
                return
            smaller = [attack[:i] + attack[i + 1 :] for i in range(len(attack))]
            cost = estimate(attack := max(smaller, key=estimate))

    def _next_plan(self, level: float) -> Attack | None:
        """A plan against which the known attacks, less what it hardens, all stay below a level."""
        costs = self.master.costs
        estimate = self.operator.estimate
        while (plan := self.master.below(level, self.left())) is not None and self.left() > 0:
            whole = heapq.nlargest(_RETRIED, costs, key=costs.__getitem__)
            remnants = {tuple(b for b in attack if b not in plan) for attack in whole}
            remnant = max(sorted(remnants), key=estimate)
            if estimate(remnant) < level:
                break
            self._add(remnant, estimate(remnant))
        return plan
