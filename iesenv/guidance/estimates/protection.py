"""Which branches to harden against a set of attacks, by a local search on the estimate.

It mimics the tri-level study: attacks are collected one by one, each the worst that is found
against the plan that does best on those before it. Nothing here is proved.

An attack, and a plan, is a row with a truth value for each branch. An attack's weight is what its
branches use up of the attacker's limits.
"""

from collections.abc import Callable

import numpy as np

from iesenv.attacker.sets import AttackSet

#: The cost of an hour for each row of broken branches.
Costs = Callable[[np.ndarray], np.ndarray]
# Each of these sizes trades the plan's quality for the time of the search.
#: At most so many attacks are collected, and so many plans are kept at each depth of their search.
_ROUNDS = 40
_PLANS = 2000
#: Of each attack, only so many branches are thought of for hardening: the most harmful ones.
_MEMBERS = 10
#: The attacker goes on from so many attacks of each weight. It starts from so many pairs, and from
#: the remnants of so many known attacks.
_BEAM = 3
_PAIRS = 16
_REMNANTS = 4
#: It drops an attack that costs less than this share of one that weighs no more.
_PROMISING = 0.7
#: A closer look tries so many sets of heavy branches of each size.
_HEAVY = 40
#: The search ends once the best plan costs at most so many times what the known attacks force.
_CLOSE_ENOUGH = 1.002
#: Weights that differ by less are equal.
_SAME_WEIGHT = 1e-6
#: Keeps a division by a weight of zero finite.
_TINY_WEIGHT = 1e-9


def protect(costs: Costs, attacks: AttackSet, budget: int) -> np.ndarray:
    """The plan of at most `budget` branches whose worst attack seems to cost least."""
    plan = np.zeros(len(attacks.exposed), dtype=bool)
    best_plan = plan
    best_cost = np.inf
    forced_cost = 0.0
    pool = _AttackPool(costs)
    pairs = _best_pairs(costs, attacks)
    for _ in range(_ROUNDS):
        possible = attacks.without(np.flatnonzero(plan))
        open_pairs = pairs[~(pairs & plan).any(axis=1)]
        remnants = pool.remnants(plan)
        attack, cost = _worst_attack(costs, possible, np.vstack([open_pairs[:_PAIRS], remnants]))
        if cost < best_cost:  # a plan that seems to be the best so far gets a closer look
            crossed = _crossed(costs, possible, np.vstack([attack, remnants]))
            attack, cost = _worst_attack(costs, possible, np.vstack([attack, crossed]))
        if cost < best_cost:
            best_plan = plan
            best_cost = cost
        if best_cost <= forced_cost * _CLOSE_ENOUGH or not attack.any():
            break
        pool.add(attack)
        plan, forced_cost = pool.best_plan(budget)
    return best_plan


def _additions(attacks: AttackSet, rows: np.ndarray) -> np.ndarray:
    """Each of these attacks with each branch that still fits."""
    limits_left = attacks.limits - rows @ attacks.weights.T
    fits = (attacks.weights <= limits_left[:, :, None]).all(axis=1) & attacks.exposed & ~rows
    return _with_branch(rows, fits)


def _with_branch(rows: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """The distinct rows that come from adding to a row one of its candidate branches."""
    row, branch = np.nonzero(candidates)
    grown = rows[row]
    grown[np.arange(len(row)), branch] = True
    # As one string of bytes each, rows are compared much faster.
    packed = np.packbits(grown, axis=1)
    _, distinct = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)
    return grown[distinct]


def _without_each(attack: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The attack less one branch, for each of its branches among these."""
    spared = np.flatnonzero(attack & among)
    return attack & (np.arange(len(attack)) != spared[:, None])


def _ranks(values: np.ndarray) -> np.ndarray:
    """0 for the highest value, 1 for the next, and so on."""
    return np.argsort(-values, kind="stable").argsort()


def _best_pairs(costs: Costs, attacks: AttackSet) -> np.ndarray:
    """Pairs, as some do harm only together. The best by cost and by cost for weight lead."""
    nothing = np.zeros((1, len(attacks.exposed)), dtype=bool)
    pairs = _additions(attacks, _additions(attacks, nothing))
    cost = costs(pairs)
    weight = pairs @ attacks.weights.sum(axis=0)
    rank = np.minimum(_ranks(cost), _ranks(cost / (weight + _TINY_WEIGHT)))
    return pairs[np.argsort(rank, kind="stable")]


def _crossed(costs: Costs, attacks: AttackSet, known: np.ndarray) -> np.ndarray:
    """Attacks that join the most harmful sets of heavy branches to the light ones of known attacks.

    Of the light ones, the least harmful are spared until the rest fits. That finds cuts that do
    harm only when whole, such as those around a plant.
    """
    weight = attacks.weights.sum(axis=0)
    lightest = weight[attacks.exposed].min(initial=np.inf)
    light = attacks.exposed & (weight <= lightest + _SAME_WEIGHT)
    known_light = known.any(axis=0) & light
    joined = _heavy_sets(costs, attacks, light) | known_light
    found = []
    for attack in [light, *joined]:
        while (attack @ attacks.weights.T > attacks.limits).any():
            smaller = _without_each(attack, light)
            attack = smaller[costs(smaller).argmax()]
        found += [attack, *_without_each(attack, light)]
    return np.unique(found, axis=0)


def _heavy_sets(costs: Costs, attacks: AttackSet, light: np.ndarray) -> np.ndarray:
    """Of each size, the sets of other branches that do most harm alone or with all `light` ones."""
    heavy_attacks = attacks.without(np.flatnonzero(light))
    by_size = [np.zeros((1, len(light)), dtype=bool)]
    while True:
        larger = _additions(heavy_attacks, by_size[-1])
        if not len(larger):
            return np.vstack(by_size)
        rank = np.minimum(_ranks(costs(larger)), _ranks(costs(larger | light)))
        by_size.append(larger[rank < _HEAVY])


def _worst_attack(costs: Costs, attacks: AttackSet, starts: np.ndarray) -> tuple[np.ndarray, float]:
    """A beam search that keeps the costliest attacks of each weight."""
    beam = np.vstack([np.zeros(starts.shape[1], dtype=bool), starts])
    worst = beam[0]
    worst_cost = -np.inf
    # By weight: the highest cost so far of an attack that weighs no more.
    reached = np.full(int(attacks.limits.sum()) + 1, -np.inf)
    while len(beam):
        cost = costs(beam)
        if cost.max() > worst_cost:
            worst = beam[cost.argmax()]
            worst_cost = float(cost.max())
        weights = (beam @ attacks.weights.sum(axis=0)).astype(int)
        kept = []
        for weight in np.unique(weights).tolist():
            of_weight = weights == weight
            promising = np.flatnonzero(of_weight & (cost > _PROMISING * reached[weight]))
            costliest_first = promising[np.argsort(-cost[promising], kind="stable")]
            kept += costliest_first[:_BEAM].tolist()
            reached[weight:] = np.maximum(reached[weight:], cost[of_weight].max())
        beam = _additions(attacks, beam[kept])
    return worst, worst_cost


class _AttackPool:
    """The attacks found, and what each costs with any of its members hardened.

    An attack's members are its most harmful branches. Each has a bit, so that a set of them is a
    number: its place in the attack's table of costs.
    """

    def __init__(self, costs: Costs) -> None:
        self._costs = costs
        self._attacks: list[np.ndarray] = []
        #: For each attack: each branch's bit or 0, and its table.
        self._bits: list[np.ndarray] = []
        self._tables: list[np.ndarray] = []

    def add(self, attack: np.ndarray) -> None:
        cost_if_spared = self._costs(_without_each(attack, attack))
        members = np.flatnonzero(attack)[np.argsort(cost_if_spared, kind="stable")[:_MEMBERS]]
        bits = np.zeros(len(attack), dtype=np.float32)
        bits[members] = 2 ** np.arange(len(members))
        subsets = np.arange(2 ** len(members))
        hardened = (subsets[:, None] & bits.astype(int)) > 0
        self._attacks.append(attack)
        self._bits.append(bits)
        self._tables.append(np.resize(self._costs(attack & ~hardened), 2**_MEMBERS))

    def _costs_against(self, plans: np.ndarray) -> np.ndarray:
        """The cost of each attack, by plan."""
        subsets = (plans @ np.array(self._bits).T).astype(int)
        return np.array(self._tables)[np.arange(len(self._tables)), subsets]

    def remnants(self, plan: np.ndarray) -> np.ndarray:
        """What this plan leaves of the attacks that it does worst against."""
        if not self._attacks:
            return np.zeros((0, len(plan)), dtype=bool)
        worst_first = np.argsort(-self._costs_against(plan[None])[0])
        return np.array(self._attacks)[worst_first[:_REMNANTS]] & ~plan

    def best_plan(self, budget: int) -> tuple[np.ndarray, float]:
        """The plan that does best against these attacks, and its cost.

        A better plan hardens some member of the worst attack, so only those are tried.
        """
        plans = np.zeros((1, len(self._bits[0])), dtype=bool)
        members = np.array(self._bits) > 0
        for _ in range(budget):
            worst_attack = self._costs_against(plans).argmax(axis=1)
            candidates = members[worst_attack] & ~plans
            if candidates.any():
                plans = _with_branch(plans, candidates)
                best_first = np.argsort(self._costs_against(plans).max(axis=1), kind="stable")
                plans = plans[best_first[:_PLANS]]
        return plans[0], float(self._costs_against(plans[:1]).max())
