"""The middle level: branch and bound for the worst attack."""

import heapq
import time
from itertools import count
from typing import NamedTuple

import numpy as np

from iesenv.attacker.certificate import ceiling
from iesenv.attacker.operator import Operator
from iesenv.attacker.relaxation import Point, Region, Relaxation
from iesenv.attacker.routes import Routes
from iesenv.attacker.sets import Attack, AttackSet
from iesenv.files import fingerprint
from iesenv.hazards.scenario import Scenario
from iesenv.memo import Memo
from iesenv.physics import Period

#: A search tries for an exact answer for this many regions before it settles for its gap.
_EXACT_REGIONS = 1000
#: Once a region's ceiling is down to this share of the best cost, it is not refined further.
_HOPELESS = 0.85
#: A scout ignores regions that promise less than this times its best cost.
_ROUGH = 1.003


class Worst(NamedTuple):
    """An attack that costs at least `cost`, and a `ceiling` that no attack goes above."""

    attack: Attack
    cost: float
    ceiling: float
    #: Whether the search ran to its end.
    finished: bool


class Attacker:
    """Finds worst attacks on one system and day. What one search learns speeds up the next."""

    def __init__(self, period: Period, day: Scenario) -> None:
        self.operator = Operator(period, day)
        self.routes = Routes(self.operator)
        self.mean, self.hourly = (Relaxation(self.routes, hourly) for hourly in (False, True))
        #: Costs closer than this count as equal.
        self.precision = 1e-9 * self.operator.at_stake
        #: A tiny charge, different for each branch, that leaves no two attacks equally good.
        branches = len(period.network.case.branches)
        self.toll = 10 * branches * self.precision * (1 + np.sqrt(np.arange(branches) / branches))
        #: Attacks found so far, each with a cost that it reaches. They hold for any set and plan.
        self.pool: dict[Attack, float] = {}
        #: The ceiling that each mix had when it was last solved, which orders the next search.
        self.promise: dict[bytes, float] = {}
        self._answers: dict[bytes, Worst] = {}

    def worst(self, attacks: AttackSet, gap: float = 0.0, time_limit: float = np.inf) -> Worst:
        """The worst attack, proved within a relative gap."""
        return _Search(self, attacks, 0 * self.toll, gap).run(time_limit)

    def scout(self, attacks: AttackSet, enough: float, time_limit: float = np.inf) -> Worst:
        """The first attack found that costs `enough`, or else the worst one for the mean hour.

        This is several times faster than `worst`, and its ceiling is valid but a few percent loose.
        """
        return _Search(self, attacks, 0 * self.toll, 0.0, enough).run(time_limit)

    def unique(self, attacks: AttackSet, time_limit: float) -> Worst:
        """The worst attack less its tolls. Earlier searches have no bearing on which that is."""
        key = b"".join(array.tobytes() for array in vars(attacks).values())
        if key not in self._answers or not self._answers[key].finished:
            if len(self._answers) >= 4096:
                self._answers.clear()
            self._answers[key] = _Search(self, attacks, self.toll, 0.0).run(time_limit)
        return self._answers[key]

    def most_toll(self, attacks: AttackSet) -> float:
        """How far the cost of the unique attack can lie below that of the worst one."""
        return float(self.toll.max() * attacks.largest)


class _Search:
    """Best first by the mean hour's ceiling. Every closed region leaves a proven ceiling."""

    def __init__(
        self,
        attacker: Attacker,
        attacks: AttackSet,
        toll: np.ndarray,
        gap: float,
        enough: float | None = None,
    ) -> None:
        self.attacker, self.operator, self.routes = attacker, attacker.operator, attacker.routes
        self.attacks, self.toll, self.gap = attacks, toll, gap
        self.scouting, self.enough = enough is not None, np.inf if enough is None else enough
        #: The best attack so far, and a lower bound on its cost less its tolls.
        self.attack: Attack = ()
        self.value = self.operator.estimate(())
        #: The highest ceiling of the closed regions.
        self.closed = -np.inf
        self.visited = 0
        self._order = count()
        #: (−priority, −age, proven ceiling, region, its solution if that is known).
        self.open: list[tuple[float, int, float, Region, Point | None]] = []
        self._extended: set[tuple[Attack, bool]] = set()
        nothing = np.zeros(len(toll), dtype=bool)
        for mix in attacks.mixes():
            region = Region(mix, nothing, mix.additions(()), toll)
            promise = attacker.promise.get(mix.limits.tobytes(), np.inf)
            self._push(promise, self.operator.ceiling, region)

    @property
    def cutoff(self) -> float:
        gap = self.gap if self.visited > _EXACT_REGIONS else 0.0
        return self.value * (1 + gap) + self.attacker.precision

    def _push(
        self, priority: float, proven: float, region: Region, at: Point | None = None
    ) -> None:
        heapq.heappush(self.open, (-priority, -next(self._order), proven, region, at))

    def run(self, time_limit: float) -> Worst:
        deadline = time.monotonic() + time_limit
        while self.open and self.value < self.enough and time.monotonic() < deadline:
            _, _, proven, region, point = heapq.heappop(self.open)
            if proven <= self.cutoff:
                self.closed = max(self.closed, proven)
            elif (region.broken == region.possible).all():
                self._price(_attack(region.broken))
            elif point is None:
                self.visited += 1
                point = self.attacker.mean.solve(region, _HOPELESS * self.value)
                self._push(point.ceiling, proven, region, point)
                if np.array_equal(region.possible, region.attacks.additions(())):
                    self.attacker.promise[region.attacks.limits.tobytes()] = point.ceiling
            else:
                self._explore(proven, region, point)
        return self._result()

    def _result(self) -> Worst:
        ceilings = [self.closed]
        if stopped := self.value >= self.enough:
            ceilings += [proven for _, _, proven, _, _ in self.open]
        else:
            for _, _, proven, region, point in sorted(self.open):
                if proven > max(ceilings):
                    point = point or self.attacker.mean.solve(region, _HOPELESS * self.value)
                    ceilings.append(self._certified(proven, region, point))
                    self._round(region, point)
            self._price(self.attack)
        cost = self.value + self.toll[list(self.attack)].sum()
        top = self.value if max(ceilings) <= self.value + self.attacker.precision else max(ceilings)
        top += self.toll.max() * self.attacks.largest
        return Worst(self.attack, cost, top, not (stopped or self.open))

    def _round(self, region: Region, point: Point) -> None:
        """Offer the attack on the branches that a fractional one favours most."""
        chosen: list[int] = []
        for branch in np.argsort(-point.u)[: np.count_nonzero(point.u > 1e-6)].tolist():
            chosen += [branch] * ([*chosen, branch] in region.attacks)
        if point.ceiling > self.value:
            self._offer(attack := tuple(sorted(chosen)), self.operator.estimate(attack))

    def _explore(self, proven: float, region: Region, point: Point) -> None:
        """Close the region, or improve its solution, or split it."""
        attack, fractional = _attack(point.u > 0.5), np.minimum(point.u, 1 - point.u) > 1e-6
        if whole := not fractional.any() and attack in region.attacks:
            self._offer(attack, estimate := self.operator.estimate(attack))
            loose = point.ceiling > max(estimate + 0.002 * self.value, _HOPELESS * self.value)
            if self.value >= self.enough or (
                loose and self._extend(self.attacker.mean, attack, point)
            ):
                return self._push(point.ceiling, proven, region)
        if self.scouting and (whole or point.ceiling <= self.cutoff * _ROUGH):
            self.closed = max(self.closed, self._certified(proven, region, point))
            return None
        if whole or point.ceiling <= self.cutoff:
            self._price(self.attack)
            proven = self._certified(proven, region, point)
            if whole and proven > self.cutoff:
                self._price(attack)
                if self.routes.valid and point.ceiling < self.cutoff < proven:
                    proven = self._certified(proven, region, self._by_the_hour(region))
            if proven <= self.cutoff:
                self.closed = max(self.closed, proven)
                return None
        # Prefer a fractional branch, and among those the one that the attacker spends most on.
        spent = point.u * (self.attacks.weights.sum(axis=0) + 1e-3)
        rank = np.where(region.possible & ~region.broken, spent + 1e3 * fractional, -1)
        broken, spared = region.split(int(rank.argmax()))
        self._push(point.ceiling, proven, spared)
        return self._push(point.ceiling, proven, broken)

    def _certified(self, proven: float, region: Region, point: Point) -> float:
        """The lower of a proven ceiling and the one that this solution's routes prove."""
        return min(proven, ceiling(self.routes, region, point)) if self.routes.valid else proven

    def _by_the_hour(self, region: Region) -> Point:
        point = self.attacker.hourly.solve(region, self.cutoff - self.attacker.precision)
        attack = _attack(point.u > 0.5)
        if point.ceiling > self.cutoff and self._extend(self.attacker.hourly, attack, point):
            point = self.attacker.hourly.solve(region, self.cutoff - self.attacker.precision)
        return point

    def _extend(self, relaxation: Relaxation, attack: Attack, point: Point) -> bool:
        """Look for routes around an attack, until once there is none."""
        key = (attack, relaxation is self.attacker.hourly)
        if key not in self._extended and self.routes.extend(
            attack, relaxation.worth - point.prices
        ):
            return True
        self._extended.add(key)
        return False

    def _price(self, attack: Attack) -> None:
        self._offer(attack, self.operator.cost(attack, self.value))

    def _offer(self, attack: Attack, cost: float) -> None:
        if (value := cost - self.toll[list(attack)].sum()) > self.value:
            self.attack, self.value = attack, value


def _attack(broken: np.ndarray) -> Attack:
    return tuple(np.flatnonzero(broken).tolist())


_attackers = Memo[Attacker](8)


def attacker_for(period: Period, scenario: Scenario) -> Attacker:
    """The attacker of the scenario's day. It is kept, so that a sweep reuses what it has found."""
    fields = {"horizon", "start_hour", "event_start", "factors"}
    key = fingerprint(period.fingerprint, scenario.model_dump(include=fields))
    return _attackers.get(key, lambda: Attacker(period, scenario))
