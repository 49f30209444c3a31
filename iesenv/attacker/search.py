"""The middle level (equation 50): branch and bound for the worst attack.

The search keeps the best attack so far, and a heap of open regions. It takes the most promising
region, solves the fractional attack on it, and does the first of these that applies:

1. If that solution is a whole attack and costs much less than the routes suggest, the library
   lacks routes around it. Add some, and solve the region again.
2. If a certificate shows that no attack of the region beats the best one, close the region.
3. Split the region on one branch. A region of a single attack is priced over the whole day.
"""

import heapq
import time
from itertools import count
from typing import NamedTuple

import numpy as np

from iesenv.attacker.certificate import certify
from iesenv.attacker.formulation import Day
from iesenv.attacker.fractional import FractionalAttack, Point, Region
from iesenv.attacker.operator import Operator
from iesenv.attacker.routes import Routes
from iesenv.attacker.sets import Attack, AttackSet
from iesenv.files import fingerprint
from iesenv.memo import Memo
from iesenv.physics import Period

#: A search tries to close its gap for this many regions before it settles for its gap.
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

    def __init__(self, period: Period, day: Day) -> None:
        period.network.case.stateless("the attacker")
        self.operator = Operator(period, day)
        self.routes = Routes(self.operator)
        self.mean, self.hourly = (FractionalAttack(self.routes, each) for each in (False, True))
        #: Costs closer than this count as equal.
        self.precision = 1e-9 * self.operator.at_stake
        #: A tiny charge, different for each branch, that decides between equal costs.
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
        """The worst attack less its tolls. Earlier searches have no bearing on which that is.

        Sums of tolls can coincide. So of all attacks within the precision of the best, it is the
        one whose branches come first in the case.
        """
        key = b"".join(array.tobytes() for array in vars(attacks).values())
        if key not in self._answers or not self._answers[key].finished:
            if len(self._answers) >= 4096:
                self._answers.clear()
            self._answers[key] = _Search(self, attacks, self.toll, 0.0).run(time_limit)
        return self._answers[key]

    def most_toll(self, attacks: AttackSet) -> float:
        """How far the cost of the unique attack can lie below that of the worst one."""
        return float(self.toll.max() * attacks.largest + self.precision)


class _Open(NamedTuple):
    """A region in the heap. The highest priority comes first, and among equals the newest."""

    order: tuple[float, int]
    #: A ceiling that is proved already, as a rule for a region around it.
    proven: float
    region: Region
    #: The fractional attack on it, if that is solved.
    point: Point | None


class _Search:
    """Best first by the mean hour's ceiling. Every closed region leaves a proven ceiling.

    An attack's *value* is its cost less its tolls. With tolls, the search also gathers all attacks
    that tie with the best one. With `enough` it is a scout.
    """

    def __init__(
        self,
        attacker: Attacker,
        attacks: AttackSet,
        toll: np.ndarray,
        gap: float,
        enough: float | None = None,
    ) -> None:
        self.attacker = attacker
        self.operator = attacker.operator
        self.routes = attacker.routes
        self.attacks = attacks
        self.toll = toll
        self.gap = gap
        self.scouting = enough is not None
        self.enough = np.inf if enough is None else enough
        #: The best attack so far, and a lower bound on its value.
        self.attack: Attack = ()
        self.value = self.operator.estimate(())
        #: The highest ceiling of the closed regions.
        self.closed = -np.inf
        self.visited = 0
        self._order = count()
        self.open: list[_Open] = []
        #: Whether ties are gathered, and the value of each attack that was priced in full.
        self.gathering = bool(toll.any())
        self.priced: dict[Attack, float] = {}
        self._extended: set[tuple[Attack, bool]] = set()
        nothing = np.zeros(len(toll), dtype=bool)
        for mix in attacks.mixes():
            region = Region(mix, nothing, mix.additions(()), toll)
            promise = attacker.promise.get(mix.limits.tobytes(), np.inf)
            self._push(promise, self.operator.ceiling, region)

    @property
    def cutoff(self) -> float:
        """A region whose ceiling is no higher than this can be closed."""
        if self.gathering:
            return self.value - self.attacker.precision
        gap = self.gap if self.visited > _EXACT_REGIONS else 0.0
        return self.value * (1 + gap) + self.attacker.precision

    def _push(
        self, priority: float, proven: float, region: Region, at: Point | None = None
    ) -> None:
        heapq.heappush(self.open, _Open((-priority, -next(self._order)), proven, region, at))

    def run(self, time_limit: float) -> Worst:
        deadline = time.monotonic() + time_limit
        while self.open and self.value < self.enough and time.monotonic() < deadline:
            _, proven, region, point = heapq.heappop(self.open)
            if proven <= self.cutoff:
                self.closed = max(self.closed, proven)
            elif not region.undecided.any():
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
        """The best attack, with a ceiling that also covers the regions which are still open."""
        ceilings = [self.closed]
        if stopped := self.value >= self.enough:
            ceilings += [entry.proven for entry in self.open]
        else:
            for _, proven, region, point in sorted(self.open):
                if proven > max(ceilings):
                    point = point or self.attacker.mean.solve(region, _HOPELESS * self.value)
                    ceilings.append(self._certified(proven, region, point))
                    self._round(region, point)
            self._price(self.attack)
        top = self.value if max(ceilings) <= self.value + self.attacker.precision else max(ceilings)
        top += self.toll.max() * self.attacks.largest
        attack = self.attack
        value = self.value
        if self.gathering:
            tied = max(self.priced.values()) - self.attacker.precision
            attack, value = min(pair for pair in self.priced.items() if pair[1] >= tied)
        cost = value + self.toll[list(attack)].sum()
        return Worst(attack, cost, top, not (stopped or self.open))

    def _round(self, region: Region, point: Point) -> None:
        """Offer the attack on the branches that a fractional one favours most."""
        chosen: list[int] = []
        for branch in np.argsort(-point.u)[: np.count_nonzero(point.u > 1e-6)].tolist():
            chosen += [branch] * ([*chosen, branch] in region.attacks)
        if point.ceiling > self.value:
            self._offer(attack := tuple(sorted(chosen)), self.operator.estimate(attack))

    def _explore(self, proven: float, region: Region, point: Point) -> None:
        """Close the region, or improve its solution, or split it."""
        attack = _attack(point.u > 0.5)
        fractional = np.minimum(point.u, 1 - point.u) > 1e-6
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
            proven, region = self._narrowed(proven, region, point)
            if whole and proven > self.cutoff:
                self._price(attack)
                if self._worth_refining(proven, region, point):
                    proven, region = self._narrowed(proven, region, self._by_the_hour(region))
            if proven <= self.cutoff or not region.undecided.any():
                return self._push(np.inf, proven, region)  # where it is closed, or priced
        # Prefer a fractional branch, and among those the one that the attacker spends most on.
        spent = point.u * (self.attacks.weights.sum(axis=0) + 1e-3)
        rank = np.where(region.undecided, spent + 1e3 * fractional, -1)
        broken, spared = region.split(int(rank.argmax()))
        self._push(point.ceiling, proven, spared)
        return self._push(point.ceiling, proven, broken)

    def _certified(self, proven: float, region: Region, point: Point) -> float:
        """The lower of a proven ceiling and the one that this solution's routes prove."""
        if not self.routes.valid:
            return proven
        return min(proven, certify(self.routes, region, point).ceiling(region))

    def _narrowed(self, proven: float, region: Region, point: Point) -> tuple[float, Region]:
        """The same, and the region without the branches that the certificate rules out.

        Breaking a branch with a negative gain, such as its toll alone, lowers the ceiling by that
        much. That spares the search most supersets of the best attack.
        """
        if not self.routes.valid:
            return proven, region
        certificate = certify(self.routes, region, point)
        ceiling = certificate.ceiling(region)
        if_broken = ceiling + certificate.gains.clip(max=0)
        if ceiling > self.cutoff and (out := region.undecided & (if_broken <= self.cutoff)).any():
            self.closed = max(self.closed, if_broken[out].max())
            region = region._replace(possible=region.possible & ~out)
        return min(proven, ceiling), region

    def _worth_refining(self, proven: float, region: Region, point: Point) -> bool:
        """Whether the slow program for every hour may dispose of a region that is still open."""
        if not (self.routes.valid and region.undecided.any()):
            return False
        return point.ceiling < self.cutoff < proven

    def _by_the_hour(self, region: Region) -> Point:
        """The fractional attack with amounts of its own for each hour."""
        point = self.attacker.hourly.solve(region, self.cutoff - self.attacker.precision)
        attack = _attack(point.u > 0.5)
        if point.ceiling > self.cutoff and self._extend(self.attacker.hourly, attack, point):
            point = self.attacker.hourly.solve(region, self.cutoff - self.attacker.precision)
        return point

    def _extend(self, program: FractionalAttack, attack: Attack, point: Point) -> bool:
        """Look for routes around an attack, until once there is none."""
        key = (attack, program is self.attacker.hourly)
        if key not in self._extended and self.routes.extend(attack, program.worth - point.prices):
            return True
        self._extended.add(key)
        return False

    def _price(self, attack: Attack) -> None:
        """Offer an attack at its cost, which is found in full only if it can matter."""
        cost = self.operator.cost(attack, min(self.value, self.cutoff))
        self.priced[attack] = cost - self.toll[list(attack)].sum()
        self._offer(attack, cost)

    def _offer(self, attack: Attack, cost: float) -> None:
        if (value := cost - self.toll[list(attack)].sum()) > self.value:
            self.attack = attack
            self.value = value


def _attack(broken: np.ndarray) -> Attack:
    return tuple(np.flatnonzero(broken).tolist())


_attackers = Memo[Attacker](8)


def attacker_for(period: Period, day: Day) -> Attacker:
    """The attacker of a case and a day. It is kept, so that a sweep reuses what it has found."""
    return _attackers.get(fingerprint(period.fingerprint, day), lambda: Attacker(period, day))
