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
from iesenv.attacker.fractional import FractionalAttack, FractionalSolution, Region
from iesenv.attacker.operator import Operator
from iesenv.attacker.routes import Routes
from iesenv.attacker.sets import Attack, AttackSet
from iesenv.files import fingerprint
from iesenv.memo import Memo
from iesenv.physics import Period
from iesenv.rules.catalog import require_support

#: A search tries to close its gap for this many regions before it settles for its gap.
_EXACT_REGIONS = 1000
#: Once a region's ceiling is down to this share of the best cost, it is not refined further.
_UNPROMISING = 0.85
#: The heuristic search ignores regions that promise less than this times its best cost.
_HEURISTIC_MARGIN = 1.003
#: Routes are added around an attack that they overrate by this share of the best cost.
_OVERRATED = 0.002
#: Costs that differ by less than this share of all the day's demand count as equal.
_PRECISION = 1e-9
#: A toll is at least so many precisions for each branch of the case, so that tolls differ by more
#: than the precision.
_TOLL_FACTOR = 10
#: A branch that is broken to within this of 0 or 1 counts as whole, as in a MILP solver.
_INTEGRALITY = 1e-6
#: In choosing a branch to split on: a weight that lets weightless branches be ranked too, and a
#: bonus that puts every fractional branch before every whole one.
_LEAST_WEIGHT = 1e-3
_FRACTIONAL_BONUS = 1e3
#: The answers and the attackers that are kept. Both limit the memory of a long run.
_MOST_ANSWERS = 4096
_MOST_ATTACKERS = 8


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
        require_support(period.network.case, "the attacker")
        self.operator = Operator(period, day)
        self.routes = Routes(self.operator)
        self.mean = FractionalAttack(self.routes, hourly=False)
        self.hourly = FractionalAttack(self.routes, hourly=True)
        #: Costs closer than this count as equal.
        self.precision = _PRECISION * self.operator.at_stake
        branches = len(period.network.case.branches)
        #: A tiny charge, different for each branch, that decides between equal costs.
        self.toll = (
            _TOLL_FACTOR * branches * self.precision * (1 + np.sqrt(np.arange(branches) / branches))
        )
        #: Attacks found so far, each with a cost that it reaches. They hold for any set and plan.
        self.pool: dict[Attack, float] = {}
        #: The ceiling that each mix had when it was last solved, which orders the next search.
        self.last_ceilings: dict[bytes, float] = {}
        self._answers: dict[bytes, Worst] = {}

    def worst(self, attacks: AttackSet, gap: float = 0.0, time_limit: float = np.inf) -> Worst:
        """The worst attack, proved within a relative gap."""
        return _BranchAndBound(self, attacks, 0 * self.toll, gap).run(time_limit)

    def search_heuristically(
        self, attacks: AttackSet, enough: float, time_limit: float = np.inf
    ) -> Worst:
        """The first attack found that costs `enough`, or else the worst one for the mean hour.

        This is several times faster than `worst`, and its ceiling is valid but a few percent loose.
        """
        return _BranchAndBound(self, attacks, 0 * self.toll, 0.0, enough).run(time_limit)

    def unique(self, attacks: AttackSet, time_limit: float) -> Worst:
        """The worst attack less its tolls. Earlier searches have no bearing on which that is.

        Sums of tolls can coincide. So of all attacks within the precision of the best, it is the
        one whose branches come first in the case.
        """
        key = b"".join(array.tobytes() for array in vars(attacks).values())
        if key not in self._answers or not self._answers[key].finished:
            if len(self._answers) >= _MOST_ANSWERS:
                self._answers.clear()
            self._answers[key] = _BranchAndBound(self, attacks, self.toll, 0.0).run(time_limit)
        return self._answers[key]

    def most_toll(self, attacks: AttackSet) -> float:
        """How far the cost of the unique attack can lie below that of the worst one."""
        return float(self.toll.max() * attacks.largest + self.precision)


class _Node(NamedTuple):
    """A region in the heap. The highest priority comes first, and among equals the newest."""

    order: tuple[float, int]
    #: A ceiling that is proved already, as a rule for a region around it.
    proven: float
    region: Region
    #: The fractional attack on it, if that is solved.
    relaxed: FractionalSolution | None


class _BranchAndBound:
    """Best first by the mean hour's ceiling. Every closed region leaves a proven ceiling.

    An attack's *value* is its cost less its tolls. With tolls, the search also gathers all attacks
    that tie with the best one. With `enough` it is the heuristic search.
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
        self.heuristic = enough is not None
        self.enough = np.inf if enough is None else enough
        #: The best attack so far, and a lower bound on its value.
        self.attack: Attack = ()
        self.value = self.operator.estimate(())
        #: The highest ceiling of the closed regions.
        self.closed_ceiling = -np.inf
        self.visited = 0
        self._order = count()
        self.open: list[_Node] = []
        #: Whether ties are gathered, and the value of each attack that was priced in full.
        self.collects_ties = bool(toll.any())
        self.priced: dict[Attack, float] = {}
        self._extended: set[tuple[Attack, bool]] = set()
        nothing = np.zeros(len(toll), dtype=bool)
        for mix in attacks.mixes():
            region = Region(mix, nothing, mix.additions(()), toll)
            priority = attacker.last_ceilings.get(mix.limits.tobytes(), np.inf)
            self._push(priority, self.operator.ceiling, region)

    @property
    def cutoff(self) -> float:
        """A region whose ceiling is no higher than this can be closed."""
        if self.collects_ties:
            return self.value - self.attacker.precision
        gap = self.gap if self.visited > _EXACT_REGIONS else 0.0
        return self.value * (1 + gap) + self.attacker.precision

    def _push(
        self,
        priority: float,
        proven: float,
        region: Region,
        relaxed: FractionalSolution | None = None,
    ) -> None:
        heapq.heappush(self.open, _Node((-priority, -next(self._order)), proven, region, relaxed))

    def run(self, time_limit: float) -> Worst:
        deadline = time.monotonic() + time_limit
        while self.open and self.value < self.enough and time.monotonic() < deadline:
            _, proven, region, relaxed = heapq.heappop(self.open)
            if proven <= self.cutoff:
                self.closed_ceiling = max(self.closed_ceiling, proven)
            elif not region.undecided.any():
                self._price(_attack(region.broken))
            elif relaxed is None:
                self.visited += 1
                relaxed = self.attacker.mean.solve(region, _UNPROMISING * self.value)
                self._push(relaxed.ceiling, proven, region, relaxed)
                if np.array_equal(region.possible, region.attacks.additions(())):
                    self.attacker.last_ceilings[region.attacks.limits.tobytes()] = relaxed.ceiling
            else:
                self._explore(proven, region, relaxed)
        return self._result()

    def _result(self) -> Worst:
        """The best attack, with a ceiling that also covers the regions which are still open."""
        ceilings = [self.closed_ceiling]
        stopped = self.value >= self.enough
        if stopped:
            ceilings += [entry.proven for entry in self.open]
        else:
            for _, proven, region, relaxed in sorted(self.open):
                if proven > max(ceilings):
                    relaxed = relaxed or self.attacker.mean.solve(region, _UNPROMISING * self.value)
                    ceilings.append(self._certified(proven, region, relaxed))
                    self._round(region, relaxed)
            self._price(self.attack)
        ceiling = max(ceilings)
        if ceiling <= self.value + self.attacker.precision:
            ceiling = self.value
        ceiling += self.toll.max() * self.attacks.largest
        attack = self.attack
        value = self.value
        if self.collects_ties:
            tied = max(self.priced.values()) - self.attacker.precision
            attack, value = min(pair for pair in self.priced.items() if pair[1] >= tied)
        cost = value + self.toll[list(attack)].sum()
        return Worst(attack, cost, ceiling, not (stopped or self.open))

    def _round(self, region: Region, relaxed: FractionalSolution) -> None:
        """Offer the attack on the branches that a fractional one favours most."""
        chosen: list[int] = []
        touched = np.count_nonzero(relaxed.u > _INTEGRALITY)
        for branch in np.argsort(-relaxed.u)[:touched].tolist():
            if [*chosen, branch] in region.attacks:
                chosen.append(branch)
        if relaxed.ceiling > self.value:
            attack = tuple(sorted(chosen))
            self._offer(attack, self.operator.estimate(attack))

    def _explore(self, proven: float, region: Region, relaxed: FractionalSolution) -> None:
        """Improve the region's solution, or close the region, or split it: steps 1 to 3 above."""
        attack = _attack(relaxed.u > 0.5)
        fractional = np.minimum(relaxed.u, 1 - relaxed.u) > _INTEGRALITY
        whole = not fractional.any() and attack in region.attacks
        if whole:
            estimate = self.operator.estimate(attack)
            self._offer(attack, estimate)
            if self.value >= self.enough or self._adds_routes(attack, estimate, relaxed):
                self._push(relaxed.ceiling, proven, region)
                return
        if self.heuristic and (whole or relaxed.ceiling <= self.cutoff * _HEURISTIC_MARGIN):
            self.closed_ceiling = max(self.closed_ceiling, self._certified(proven, region, relaxed))
            return
        if whole or relaxed.ceiling <= self.cutoff:
            self._price(self.attack)
            proven, region = self._narrowed(proven, region, relaxed)
            if whole and proven > self.cutoff:
                self._price(attack)
                if self._worth_refining(proven, region, relaxed):
                    proven, region = self._narrowed(proven, region, self._by_the_hour(region))
            if proven <= self.cutoff or not region.undecided.any():
                self._push(np.inf, proven, region)  # It comes up next, to be closed or priced.
                return
        # Prefer a fractional branch, and among those the one that the attacker spends most on.
        spent = relaxed.u * (self.attacks.weights.sum(axis=0) + _LEAST_WEIGHT)
        rank = np.where(region.undecided, spent + _FRACTIONAL_BONUS * fractional, -1)
        broken, spared = region.split(int(rank.argmax()))
        self._push(relaxed.ceiling, proven, spared)
        self._push(relaxed.ceiling, proven, broken)

    def _adds_routes(self, attack: Attack, estimate: float, relaxed: FractionalSolution) -> bool:
        """Add routes around an attack that the library overrates, and say if there were any."""
        tolerated = max(estimate + _OVERRATED * self.value, _UNPROMISING * self.value)
        return relaxed.ceiling > tolerated and self._extend(self.attacker.mean, attack, relaxed)

    def _certified(self, proven: float, region: Region, relaxed: FractionalSolution) -> float:
        """The lower of a proven ceiling and the one that this solution's routes prove."""
        if not self.routes.valid:
            return proven
        return min(proven, certify(self.routes, region, relaxed).ceiling(region))

    def _narrowed(
        self, proven: float, region: Region, relaxed: FractionalSolution
    ) -> tuple[float, Region]:
        """The same, and the region without the branches that the certificate rules out.

        Breaking a branch with a negative gain, such as its toll alone, lowers the ceiling by that
        much. That spares the search most supersets of the best attack.
        """
        if not self.routes.valid:
            return proven, region
        certificate = certify(self.routes, region, relaxed)
        ceiling = certificate.ceiling(region)
        if_broken = ceiling + certificate.gains.clip(max=0)
        ruled_out = region.undecided & (if_broken <= self.cutoff)
        if ceiling > self.cutoff and ruled_out.any():
            self.closed_ceiling = max(self.closed_ceiling, if_broken[ruled_out].max())
            region = region._replace(possible=region.possible & ~ruled_out)
        return min(proven, ceiling), region

    def _worth_refining(self, proven: float, region: Region, relaxed: FractionalSolution) -> bool:
        """Whether the slow program for every hour may dispose of a region that is still open."""
        if not (self.routes.valid and region.undecided.any()):
            return False
        return relaxed.ceiling < self.cutoff < proven

    def _by_the_hour(self, region: Region) -> FractionalSolution:
        """The fractional attack with amounts of its own for each hour."""
        relaxed = self.attacker.hourly.solve(region, self.cutoff - self.attacker.precision)
        attack = _attack(relaxed.u > 0.5)
        if relaxed.ceiling > self.cutoff and self._extend(self.attacker.hourly, attack, relaxed):
            relaxed = self.attacker.hourly.solve(region, self.cutoff - self.attacker.precision)
        return relaxed

    def _extend(
        self, program: FractionalAttack, attack: Attack, relaxed: FractionalSolution
    ) -> bool:
        """Look for routes around an attack, until once there is none."""
        key = (attack, program is self.attacker.hourly)
        if key not in self._extended and self.routes.extend(attack, program.worth - relaxed.prices):
            return True
        self._extended.add(key)
        return False

    def _price(self, attack: Attack) -> None:
        """Offer an attack at its cost, which is found in full only if it can matter."""
        cost = self.operator.cost(attack, min(self.value, self.cutoff))
        self.priced[attack] = cost - self.toll[list(attack)].sum()
        self._offer(attack, cost)

    def _offer(self, attack: Attack, cost: float) -> None:
        """Make the attack the best one so far, if its value is higher."""
        value = cost - self.toll[list(attack)].sum()
        if value > self.value:
            self.attack = attack
            self.value = value


def _attack(broken: np.ndarray) -> Attack:
    return tuple(np.flatnonzero(broken).tolist())


_attackers = Memo[Attacker](_MOST_ATTACKERS)


def attacker_for(period: Period, day: Day) -> Attacker:
    """The attacker of a case and a day. It is kept, so that a sweep reuses what it has found."""
    return _attackers.get(fingerprint(period.fingerprint, day), lambda: Attacker(period, day))
