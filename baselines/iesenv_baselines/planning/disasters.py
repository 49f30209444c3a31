"""Disasters as the planner sees them: what is demanded, and what works, in each hour."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iesenv.engine.course import Outlook
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError, suggest
from iesenv.hazards import Scenario
from iesenv.physics import Timeline
from iesenv_baselines.hindsight.problem import Problem
from iesenv_baselines.planning.limits import Limits
from iesenv_baselines.planning.severity import Supply, severity

#: Drawing gives up once so many scenarios are dropped for each that is kept, or it might never end.
_MOST_DROPPED = 200


@dataclass(frozen=True)
class Contingency:
    """One disaster under the normal topology, with repairs in order of failure."""

    scenario: Scenario
    timeline: Timeline
    #: Which parts work, by step and part.
    active: np.ndarray
    #: The severity class for each name in the limits, counted from 0.
    classes: dict[str, int]

    @classmethod
    def of(cls, env: DisasterEnv, limits: Limits) -> "Contingency":
        """The disaster of an environment that has just been reset."""
        return cls(env.scenario, env.timeline, outlook_of(env).energised(), classes_of(env, limits))


def outlook_of(env: DisasterEnv) -> Outlook:
    """The rest of the episode under the normal topology, with repairs in order of failure."""
    known = Problem.clairvoyant(env)
    return known.outlook(known.usable())


def classes_of(env: DisasterEnv, limits: Limits) -> dict[str, int]:
    """The severity class of the environment's disaster for each name in the limits."""
    network = env.network
    groups = limits.members(network)
    normal = Supply(network, ()).suppliers(groups)
    left = Supply(network, [damage.part for damage in env.scenario.damage]).suppliers(groups)
    return {name: severity(normal[name], left[name]) for name in groups}


def _damaged(env: DisasterEnv) -> np.ndarray:
    """Which assets are out at each step."""
    work = Problem.clairvoyant(env).work
    return work.damaged(work.starts())


class Draw(NamedTuple):
    """The scenarios that were kept, and a count of the others."""

    scenarios: list[Scenario]
    dropped: int
    #: How many of the dropped lost each neglected part, or left each carrier with no supply.
    dropped_for: dict[str, int]


def draw(env: DisasterEnv, count: int, first: int = 0, neglect: Sequence[str] = ()) -> Draw:
    """`count` scenarios of the split, from number `first` on, each cut at its last repair.

    As in Huang et al., one that leaves a carrier with no supply at all is dropped: no capacity
    could help there. So is one in which a part that is named under `neglect` fails.
    """
    assets = env.network.asset_index
    for name in set(neglect) - assets.keys():
        raise InputError(f"neglect: '{name}' is no part that can fail. {suggest(name, assets)}")
    scenarios: list[Scenario] = []
    dropped = 0
    causes = Counter[str]()
    while len(scenarios) < count:
        env.reset(seed=first + len(scenarios) + dropped)
        scenario = env.scenario
        if scenario.adaptive:
            raise InputError("hazard: it chooses its damage late. Plan against a sampled hazard.")
        broken = {hit.part for hit in scenario.damage}
        reasons = broken.intersection(neglect) or Supply(env.network, broken).dead_carriers()
        if reasons:
            dropped += 1
            causes.update(reasons)
            if dropped <= _MOST_DROPPED * (len(scenarios) + 1):
                continue
            if reasons <= broken:
                raise InputError("neglect: leaves hardly any disaster. Name fewer parts.")
            raise InputError(
                f"case '{env.case.name}': nearly every disaster leaves "
                f"{causes.most_common(1)[0][0]} with no supply at all. Add a source or a "
                "store that can survive, or lower the hazard's intensity."
            )
        end = int(np.flatnonzero(_damaged(env).any(axis=1)).max(initial=0)) + 1
        factors = {name: values[:end] for name, values in scenario.factors.items()}
        scenarios.append(scenario.replace(horizon=end, factors=factors))
    return Draw(scenarios, dropped, dict(sorted(causes.items())))
