"""Which branches to harden against a set of attacks, by a local search on the estimate.

It mimics the tri-level study: attacks are collected one by one, each the worst that is found
against the plan that does best on those before it. Nothing here is proved.
"""

from collections.abc import Callable

import numpy as np

from iesenv.attacker.sets import AttackSet

#: The cost of an hour for each row of broken branches. Attacks and plans are such rows.
Costs = Callable[[np.ndarray], np.ndarray]
#: At most so many attacks are collected, and so many plans are kept at each depth of their search.
_ROUNDS = 40
_PLANS = 2000
#: Of each attack, only so many branches are thought of for hardening: the most harmful ones.
_MEMBERS = 10
#: The attacker goes on from so many attacks of each weight, and starts from so many pairs.
_BEAM = 3
_PAIRS = 16
#: A closer look tries so many sets of heavy branches of each size.
_HEAVY = 40


def protect(costs: Costs, attacks: AttackSet, budget: int) -> np.ndarray:
    """The plan of at most `budget` branches whose worst attack seems to cost least."""
    plan = best = np.zeros(len(attacks.exposed), dtype=bool)
    pool = _Pool(costs)
    lowest = np.inf
    level = 0.0
    pairs = _best_pairs(costs, attacks)
    for _ in range(_ROUNDS):
        left = attacks.without(np.flatnonzero(plan))
        starts = np.vstack([pairs[~(pairs & plan).any(axis=1)][:_PAIRS], pool.remnants(plan)])
        attack, cost = _worst(costs, left, starts)
        if cost < lowest:  # a plan that seems to be the best so far gets a closer look
            known = np.vstack([attack, pool.remnants(plan)])
            attack, cost = _worst(costs, left, np.vstack([attack, _crossed(costs, left, known)]))
        if cost < lowest:
            best = plan
            lowest = cost
        if lowest <= level * 1.002 or not attack.any():
            break
        pool.add(attack)
        plan, level = pool.best_plan(budget)
    return best


def _additions(attacks: AttackSet, rows: np.ndarray) -> np.ndarray:
    """Each of these attacks with each branch that still fits."""
    left = attacks.limits - rows @ attacks.weights.T
    fits = (attacks.weights <= left[:, :, None]).all(axis=1) & attacks.exposed & ~rows
    return _with(rows, *np.nonzero(fits))


def _with(rows: np.ndarray, row: np.ndarray, branch: np.ndarray) -> np.ndarray:
    """The distinct rows that come from setting one branch in each of some rows."""
    grown = rows[row]
    grown[np.arange(len(row)), branch] = True
    packed = np.packbits(grown, axis=1)
    return grown[np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]]


def _best_pairs(costs: Costs, attacks: AttackSet) -> np.ndarray:
    """Pairs, as some do harm only together. The best by cost and by cost for weight lead."""
    nothing = np.zeros((1, len(attacks.exposed)), dtype=bool)
    found = costs(pairs := _additions(attacks, _additions(attacks, nothing)))
    for_weight = found / (pairs @ attacks.weights.sum(axis=0) + 1e-9)
    ranks = [np.argsort(-by, kind="stable").argsort() for by in (found, for_weight)]
    return pairs[np.argsort(np.minimum(*ranks), kind="stable")]  # type: ignore[no-any-return]


def _crossed(costs: Costs, attacks: AttackSet, known: np.ndarray) -> np.ndarray:
    """Attacks that join the most harmful sets of heavy branches to the light ones of known attacks.

    Of the light ones, the least harmful are spared until the rest fits. That finds cuts that do
    harm only when whole, such as those around a plant.
    """
    weight = attacks.weights.sum(axis=0)
    light = attacks.exposed & (weight <= weight[attacks.exposed].min(initial=np.inf) + 1e-6)
    heavy = [np.zeros((1, len(light)), dtype=bool)]
    heavier = attacks.without(np.flatnonzero(light))
    rows = heavy[0]
    while len(rows := _additions(heavier, rows)):
        ranks = [np.argsort(-costs(x), kind="stable").argsort() for x in (rows, rows | light)]
        heavy.append(rows := rows[np.minimum(*ranks) < _HEAVY])
    found = []
    for attack in [light, *(np.vstack(heavy) | (known.any(axis=0) & light))]:
        while (attack @ attacks.weights.T > attacks.limits).any():
            smaller = _without_each(attack, light)
            attack = smaller[costs(smaller).argmax()]
        found += [attack, *_without_each(attack, light)]
    return np.unique(found, axis=0)


def _without_each(attack: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The attack less one branch, for each of its branches among these."""
    return attack & (np.arange(len(attack)) != np.flatnonzero(attack & among)[:, None])  # type: ignore[no-any-return]


def _worst(costs: Costs, attacks: AttackSet, starts: np.ndarray) -> tuple[np.ndarray, float]:
    """A beam search that keeps the costliest attacks of each weight."""
    rows = np.vstack([np.zeros(starts.shape[1], dtype=bool), starts])
    worst = rows[0]
    highest = -np.inf
    reached = np.full(int(attacks.limits.sum()) + 1, -np.inf)
    while len(rows):
        found = costs(rows)
        if found.max() > highest:
            worst = rows[found.argmax()]
            highest = float(found.max())
        weight = (rows @ attacks.weights.sum(axis=0)).astype(int)
        kept = []
        for own in np.unique(weight).tolist():
            here = np.flatnonzero((weight == own) & (found > 0.7 * reached[own]))
            kept += here[np.argsort(-found[here], kind="stable")[:_BEAM]].tolist()
            reached[own:] = np.maximum(reached[own:], found[weight == own].max())
        rows = _additions(attacks, rows[kept])
    return worst, highest


class _Pool:
    """The attacks found, and what each costs with any of its branches hardened."""

    def __init__(self, costs: Costs) -> None:
        self._costs = costs
        self._attacks: list[np.ndarray] = []
        #: For each attack: its members' bits, and its cost by the sum of the hardened ones' bits.
        self._bits: list[np.ndarray] = []
        self._tables: list[np.ndarray] = []

    def add(self, attack: np.ndarray) -> None:
        members = np.flatnonzero(attack)
        spared = self._costs(_without_each(attack, attack))
        members = members[np.argsort(spared, kind="stable")[:_MEMBERS]]
        bits = np.zeros(len(attack), dtype=np.float32)
        bits[members] = 2 ** np.arange(len(members))
        hardened = np.arange(2 ** len(members))[:, None] & bits.astype(int) > 0
        self._attacks.append(attack)
        self._bits.append(bits)
        self._tables.append(np.resize(self._costs(attack & ~hardened), 2**_MEMBERS))

    def _against(self, plans: np.ndarray) -> np.ndarray:
        """The cost of each attack, by plan."""
        hardened = (plans @ np.array(self._bits).T).astype(int)
        return np.array(self._tables)[np.arange(len(self._tables)), hardened]  # type: ignore[no-any-return]

    def remnants(self, plan: np.ndarray) -> np.ndarray:
        """What this plan leaves of the attacks that it does worst against."""
        if not self._attacks:
            return np.zeros((0, len(plan)), dtype=bool)
        return np.array(self._attacks)[np.argsort(-self._against(plan[None])[0])[:4]] & ~plan  # type: ignore[no-any-return]

    def best_plan(self, budget: int) -> tuple[np.ndarray, float]:
        """A better plan hardens some branch of the worst attack, so only those are tried."""
        plans = np.zeros((1, len(self._bits[0])), dtype=bool)
        members = np.array(self._bits) > 0
        for _ in range(budget):
            row, branch = np.nonzero(members[self._against(plans).argmax(axis=1)] & ~plans)
            if len(row):
                plans = _with(plans, row, branch)
                plans = plans[np.argsort(self._against(plans).max(axis=1), kind="stable")[:_PLANS]]
        return plans[0], float(self._against(plans[:1]).max())
