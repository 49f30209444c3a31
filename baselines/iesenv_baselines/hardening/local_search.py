"""A search for a worse attack that shares nothing with the attacker's proof."""

import heapq
import time

import numpy as np

from iesenv.attacker.operator import Operator
from iesenv.attacker.sets import Attack, AttackSet

#: So many of the attacks that look worst in a mean hour are priced over the whole day.
_SHORTLIST = 5
#: The search's stages, each of which has an equal share of the tries.
_STAGES = ("random", "from the worst of those", "from the reported attack")


def worst_other_attack(
    operator: Operator,
    attacks: AttackSet,
    reported: Attack,
    tries: int,
    seed: int,
    time_limit: float = np.inf,
) -> Attack:
    """The worst of some other attacks: random ones, and local moves from two starting points.

    A third of the tries are random, a third climb from the worst of those, and a third from the
    reported attack. A move frees one or two branches and spends their share at random.
    """
    rng = np.random.default_rng(seed)
    deadline = time.monotonic() + time_limit
    estimates: dict[Attack, float] = {}
    current: Attack = ()
    for attempt in range(tries):
        if time.monotonic() > deadline:
            break
        stage = _STAGES[len(_STAGES) * attempt // tries]
        if stage == "from the reported attack" and reported not in estimates:
            current = reported
            estimates[reported] = operator.estimate(reported)
        kept = []
        if stage != "random":
            shuffled = rng.permutation(current)
            freed = rng.integers(1, 3)
            kept = shuffled[freed:].tolist()
        attack = attacks.draw(rng, kept)
        estimates[attack] = operator.estimate(attack)
        if estimates[attack] >= estimates.get(current, 0.0):
            current = attack
    others = heapq.nlargest(_SHORTLIST, estimates.keys() - {reported}, key=estimates.__getitem__)
    return max(others, key=operator.cost, default=())
