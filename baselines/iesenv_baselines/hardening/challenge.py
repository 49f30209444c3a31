"""A search for a worse attack that shares nothing with the attacker's proof."""

import heapq
import time

import numpy as np

from iesenv.attacker.operator import Operator
from iesenv.attacker.sets import Attack, AttackSet

#: So many of the attacks that look worst in a mean hour are priced over the whole day.
_PRICED = 5


def challenge(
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
    seen: dict[Attack, float] = {}
    centre: Attack = ()
    for attempt in range(tries):
        if time.monotonic() > deadline:
            break
        stage = 3 * attempt // tries
        if stage == 2 and reported not in seen:
            centre = reported
            seen[reported] = operator.estimate(reported)
        kept = rng.permutation(centre)[rng.integers(1, 3) :].tolist() if stage else []
        attack = attacks.draw(rng, kept)
        seen[attack] = operator.estimate(attack)
        if seen[attack] >= seen.get(centre, 0.0):
            centre = attack
    others = heapq.nlargest(_PRICED, seen.keys() - {reported}, key=seen.__getitem__)
    return max(others, key=operator.cost, default=())
