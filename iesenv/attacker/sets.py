"""The attacks that a disaster can make: Wu et al.'s probability-weighted set, and N-K."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iesenv.case import CARRIERS
from iesenv.case.network import Network
from iesenv.errors import InputError, suggest

#: Broken branches, as rising positions in `case.branches`.
Attack = tuple[int, ...]
#: Each carrier's place in an intensity's triples. Cooling pipes count as heat pipes.
_NETWORK = np.array([0, 1, 2, 2])
#: Keeps an attack whose probability is exactly Δ inside the set, whatever the rounding.
_TOLERANCE = 1e-9
#: A set is split into mixes only up to so many weights: one for each network, as in Table 1.
_MOST_WEIGHTS = 3


class Intensity(NamedTuple):
    """A row of Table 1. Each triple is for lines, gas pipes and heat pipes."""

    faults: tuple[int, int, int]
    probabilities: tuple[float, float, float]

    @property
    def threshold(self) -> float:
        """Δ = Π p^K: the probability of the largest attack to be expected."""
        return math.prod(p**k for p, k in zip(self.probabilities, self.faults, strict=True))

    def chances(self, network: Network) -> np.ndarray:
        """Each branch's failure probability."""
        chances = np.array(self.probabilities)[_NETWORK[network.carrier[network.branches]]]
        return np.where(network.sheltered, 0.0, chances)


INTENSITIES = {
    1: Intensity((2, 0, 1), (0.2, 0.03, 0.05)),
    2: Intensity((2, 1, 1), (0.3, 0.05, 0.08)),
    3: Intensity((2, 2, 2), (0.4, 0.1, 0.17)),
    4: Intensity((3, 3, 3), (0.6, 0.13, 0.24)),
    5: Intensity((4, 4, 3), (0.7, 0.2, 0.33)),
}


def worth_attacking(network: Network) -> np.ndarray:
    """The branches whose loss can matter in the normal topology.

    An open tie carries nothing, so it matters only if it holds a store, such as a pipe's content.

    Args:
        network: That of any case.

    Returns:
        A mask over `case.branches`. It says nothing of whether a branch can break.
    """
    holders = {store.branch for store in network.case.storages}
    holds_a_store = np.array([b.id in holders for b in network.case.branches], dtype=bool)
    return network.normally_closed | holds_a_store


@dataclass(frozen=True)
class AttackSet:
    """The attacks u ∈ {0, 1} on the `exposed` branches with weights·u ≤ limits."""

    #: One row for each limit, and one column for each branch.
    weights: np.ndarray
    limits: np.ndarray
    exposed: np.ndarray

    @classmethod
    def weighted(cls, network: Network, chances: np.ndarray, threshold: float) -> "AttackSet":
        """Equation 5:  Σ −log₂(p)·u ≤ −log₂(Δ). Branches not worth attacking are left out."""
        weights = -np.log2(np.where(chances > 0, chances, 1.0))
        limit = _TOLERANCE - math.log2(threshold)
        return cls(weights[None], np.array([limit]), worth_attacking(network) & (chances > 0))

    @classmethod
    def n_minus_k(cls, network: Network, faults: Sequence[int]) -> "AttackSet":
        """At most K faults in all or, given three numbers, in each network (equation 59)."""
        limit_of_branch = _NETWORK[network.carrier[network.branches]]
        if len(faults) == 1:
            limit_of_branch = np.zeros_like(limit_of_branch)
        weights = (limit_of_branch == np.arange(len(faults))[:, None]).astype(float)
        return cls(
            weights, np.array(faults) + _TOLERANCE, worth_attacking(network) & ~network.sheltered
        )

    def without(self, hardened: Iterable[int]) -> "AttackSet":
        """The attacks that are left once these branches cannot break."""
        exposed = self.exposed.copy()
        exposed[list(hardened)] = False
        return AttackSet(self.weights, self.limits, exposed)

    def left(self, attack: Iterable[int]) -> np.ndarray:
        """What remains of each limit."""
        return np.asarray(self.limits - self.weights[:, list(attack)].sum(axis=1))

    def additions(self, attack: Iterable[int]) -> np.ndarray:
        """Which further branches can each still be broken."""
        broken = list(attack)
        possible = self.exposed & (self.weights <= self.left(broken)[:, None]).all(axis=0)
        possible[broken] = False
        return np.asarray(possible)

    def __contains__(self, attack: Sequence[int]) -> bool:
        return bool(self.exposed[list(attack)].all() and (self.left(attack) >= 0).all())

    def __iter__(self) -> Iterator[Attack]:
        """Every attack of the set. Their number grows exponentially with the limits."""
        waiting: list[Attack] = [()]
        while waiting:
            attack = waiting.pop()
            yield attack
            further = np.flatnonzero(self.additions(attack)).tolist()
            waiting += [(*attack, b) for b in further if not attack or b > attack[-1]]

    @property
    def largest(self) -> int:
        """No attack breaks more branches than this."""
        lightest = np.sort(self.weights.sum(axis=0)[self.exposed])
        return int((lightest.cumsum() <= self.limits.sum()).sum())

    def mixes(self) -> list["AttackSet"]:
        """The same attacks as a union of N-K sets, one for each largest mix of the weights.

        Their limits are whole numbers, so they leave the relaxation nothing to gain by rounding.
        With many different weights there are too many mixes, and the set is returned as it is.
        """
        weights = np.unique(self.weights[0, self.exposed])
        if len(self.weights) > 1 or not 0 < len(weights) <= _MOST_WEIGHTS:
            return [self]
        members = (self.weights[0] == weights[:, None]).astype(float)
        sizes = (members @ self.exposed).astype(int)
        # A branch that is sure to fail weighs nothing, so any number of those fit.
        fitting = np.divide(self.limits[0], weights, out=1.0 * sizes, where=weights > 0)
        most = np.minimum(sizes, fitting).astype(int)
        counts = np.indices(most + 1).reshape(len(weights), -1).T
        left = self.limits[0] - counts @ weights
        largest = (left >= 0) & ((weights > left[:, None]) | (counts == sizes)).all(axis=1)
        return [AttackSet(members, mix + _TOLERANCE, self.exposed) for mix in counts[largest]]

    def draw(self, rng: np.random.Generator, start: Iterable[int] = ()) -> Attack:
        """Break branches at random, each as likely as its probability, until no more fit."""
        chances = 2.0 ** -self.weights.sum(axis=0)
        attack = list(start)
        while True:
            odds = chances * self.additions(attack)
            if not odds.any():
                return tuple(sorted(attack))
            attack.append(int(rng.choice(len(odds), p=odds / odds.sum())))


def branch_numbers(network: Network, names: Iterable[str], place: str) -> Attack:
    """The positions of these branches in `case.branches`."""
    known = {name: b for b, name in enumerate(network.ids[network.branches])}
    try:
        return tuple(sorted({known[name] for name in names}))
    except KeyError as error:
        name = error.args[0]
        raise InputError(f"{place}: '{name}' is no branch. {suggest(name, known)}") from None


def branch_names(network: Network, branches: Iterable[int]) -> list[str]:
    """The ids of the branches at these positions."""
    return [network.case.branches[b].id for b in branches]


def own_chances(
    network: Network, chances: np.ndarray, given: Mapping[str, float], place: str
) -> np.ndarray:
    """The branches' probabilities, overridden by carrier and then by branch id.

    A branch with `fragility: none` can break only if it is named.
    """
    chances = chances.copy()
    for c, carrier in enumerate(CARRIERS):
        if carrier in given:
            chances[network.carrier[network.branches] == c] = given[carrier]
    chances[network.sheltered] = 0
    for name in given.keys() - CARRIERS:
        chances[list(branch_numbers(network, [name], place))] = given[name]
    return chances
