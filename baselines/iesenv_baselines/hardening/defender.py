"""The upper level: column-and-constraint generation over the attacks found so far.

A plan's worst case is at least that of any known attack which it does not touch. So a plan can stay
below a level only if it hardens a branch of every attack at or above that level. That makes the
master problem a hitting set, which needs no copy of the physics.
"""

import heapq
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iesenv.attacker.search import Attacker, Worst
from iesenv.attacker.sets import Attack, AttackSet
from iesenv.case.network import Network
from iesenv.physics import Program, relative_gap

#: So many of the costliest known attacks are tried against a plan before the attacker is called.
_RETRIED = 60
#: The share of the time limit by which each stage ends. The rest goes to raising the bound.
_SHARES = {"first": 0.3, "search": 0.8, "proof": 0.95}


class Iteration(NamedTuple):
    seconds: float
    #: No plan's worst case costs less than `bound`, and the best plan's no more than `ceiling`.
    bound: float
    ceiling: float


@dataclass
class Defence:
    """A plan with its worst attack, and a worst case that no plan within the budget goes below."""

    hardened: Attack
    worst: Worst
    bound: float
    #: Whether the gap asked for was reached.
    finished: bool
    iterations: list[Iteration]

    @property
    def gap(self) -> float:
        return relative_gap(self.worst.ceiling, self.bound)


def branch_prices(network: Network, by_cost: bool) -> np.ndarray:
    """What hardening each branch takes from the budget: its cost (equation 4), or 1."""
    return np.array([b.hardening_cost if by_cost else 1.0 for b in network.case.branches])


def defend(
    attacker: Attacker,
    attacks: AttackSet,
    prices: np.ndarray,
    budget: float,
    gap: float = 1e-4,
    time_limit: float = np.inf,
) -> Defence:
    """The plan within the budget whose worst attack costs least. Each branch has a price."""
    began = time.monotonic()

    def left(share: float = _SHARES["search"]) -> float:
        return began + share * time_limit - time.monotonic()

    master = _Master(attacker, attacks, prices, budget)
    # A plan is first scouted, and proved only once no other plan can beat it.
    plan: Attack = ()
    worst = attacker.scout(attacks, np.inf, left(_SHARES["first"]))
    master.add(worst.attack, worst.cost)
    proved: tuple[Attack, Worst] | None = None
    iterations = []
    while True:
        target = worst.cost * (1 - gap / 2) - attacker.precision
        searching = master.bound < target and left() > 0
        if searching:
            # Aim well below the best plan while the interval is wide, and then at the proof.
            wide = target - master.bound > 0.04 * target
            level = max(master.bound + target, 1.6 * target) / 2 if wide else target
            if (rival := master.next_plan(level, left)) is not None:
                found = attacker.scout(attacks.without(rival), level, left())
                master.add(found.attack, found.cost)
                if found.finished and found.cost < level:
                    plan, worst = rival, found
        elif not plan and left() <= 0 and (rival := master.next_plan(worst.cost, left)):
            # Out of time with no plan scouted. Hardening cannot raise the ceiling, so take any.
            plan, worst, proved = rival, worst._replace(attack=(), cost=0.0), None
        elif (plan, worst) != proved:
            found = attacker.worst(attacks.without(plan), gap / 2, left(_SHARES["proof"]))
            master.add(found.attack, found.cost)
            worst = max(found, worst, key=lambda w: w.cost)._replace(
                ceiling=min(found.ceiling, worst.ceiling)
            )
            plan, worst = proved = min(
                proved or (plan, worst), (plan, worst), key=lambda p: p[1].ceiling
            )
        else:
            master.bisect(target, left(1))
            bound = min(master.bound, worst.cost)
            iterations.append(Iteration(time.monotonic() - began, bound, worst.ceiling))
            close = worst.ceiling - bound <= gap * worst.ceiling + 3 * attacker.precision
            return Defence(plan, worst, bound, close, iterations)
        iterations.append(Iteration(time.monotonic() - began, master.bound, worst.ceiling))


class _Master:
    """The known attacks of the set, with the search for a plan that touches the costly ones."""

    def __init__(
        self, attacker: Attacker, attacks: AttackSet, prices: np.ndarray, budget: float
    ) -> None:
        self.attacker, self.prices, self.budget = attacker, prices, budget + 1e-9
        #: The branches that can be attacked, and afforded.
        self.useful = attacks.additions(()) & (prices <= self.budget)
        self.costs = {a: cost for a, cost in attacker.pool.items() if a in attacks}
        #: The highest level that no plan can stay below, as far as has been proved.
        self.bound = attacker.operator.cost(())

    def add(self, attack: Attack, cost: float) -> None:
        """Add an attack and, dropping the least harmful branch each time, its smaller versions."""
        estimate = self.attacker.operator.estimate
        while True:
            cost = max(cost, self.attacker.pool.get(attack, 0.0))
            self.costs[attack] = self.attacker.pool[attack] = cost
            if not attack or cost <= self.bound or not self.useful.any():
                return
            smaller = [attack[:i] + attack[i + 1 :] for i in range(len(attack))]
            cost = estimate(attack := max(smaller, key=estimate))

    def next_plan(self, level: float, left: Callable[[], float]) -> Attack | None:
        """A plan against which the known attacks, less what it hardens, all stay below a level."""
        estimate = self.attacker.operator.estimate
        while (plan := self._hit(level, left())) is not None and left() > 0:
            whole = heapq.nlargest(_RETRIED, self.costs, key=self.costs.__getitem__)
            remnants = {tuple(b for b in attack if b not in plan) for attack in whole}
            remnant = max(sorted(remnants), key=estimate)
            if estimate(remnant) < level:
                break
            self.add(remnant, estimate(remnant))
        return plan

    def bisect(self, high: float, time_limit: float) -> None:
        """Raise the bound towards a level, as far as the known attacks allow in this time."""
        deadline = time.monotonic() + time_limit
        while time.monotonic() < deadline and high - self.bound > 1e-3 * high:
            self._hit(level := (self.bound + high) / 2, (deadline - time.monotonic()) / 2)
            high = high if self.bound >= level else level

    def _hit(self, level: float, time_limit: float) -> Attack | None:
        """A plan that touches every attack of this cost. If there is none, the bound rises."""
        known = {attack: cost for attack, cost in self.costs.items() if cost >= level}
        touches = np.zeros((len(known), len(self.prices)))
        for row, attack in zip(touches, known, strict=True):
            row[list(attack)] = 1
        touches *= self.useful
        if (plan := self._greedy(touches, np.zeros(len(self.prices), dtype=bool))) is not None:
            return plan
        if touches.any(axis=1).all():
            program = Program()
            hardened = program.add_columns(len(self.prices), 0, self.useful, self.prices, True)
            program.add_row(-np.inf, self.budget, (hardened, self.prices))
            program.add_matrix(1, np.inf, touches, hardened)
            found = program.solve(
                time_limit, mip_max_improving_sols=1, mip_feasibility_tolerance=1e-9
            )
            if found.status != "infeasible":
                return self._greedy(touches, found.x > 0.5) if len(found.x) else None
        self.bound = max(self.bound, min(known.values()))
        return None

    def _greedy(self, touches: np.ndarray, plan: np.ndarray) -> Attack | None:
        """Spend what is left on the branches in most attacks, first those not yet touched."""
        while True:
            untouched = touches @ plan == 0
            gain = (untouched + 1e-3 / (1 + len(touches))) @ touches / np.maximum(self.prices, 1e-6)
            gain[plan | (self.prices > self.budget - self.prices @ plan)] = 0
            if not gain.any():
                return None if untouched.any() else tuple(np.flatnonzero(plan).tolist())
            plan[gain.argmax()] = True
