"""The best constant action that a search finds: `python -m benchmarks.constants Winter33`.

It changes one group of the box action at a time, on validation scenarios, until nothing helps. For
repairs it also tries the mean order of `learned`. The action that it ends with is scored on the
test scenarios.
"""

import sys
from collections.abc import Iterator
from itertools import chain
from typing import Any

import gymnasium as gym
import numpy as np
from scipy.stats import rankdata

from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.registry import full_id
from iesenv.env.state import Phase
from iesenv_agents import load_agent
from iesenv_baselines import benchmark

_SHARES = {
    "storage": (-1, -0.5, -0.2, -0.05, 0, 0.02, 0.05, 0.1, 0.2, 0.4),
    "coupling": (0, 0.25, 0.5, 0.75, 1),
}


def episode_costs(envs: Any, policy: Any) -> np.ndarray:
    """What each member's first scenario costs under a policy for rows of observations."""
    seen, costs = envs.reset(seed=0)[0], np.zeros(envs.num_envs)
    playing = np.ones(envs.num_envs, dtype=bool)
    while playing.any():
        seen, _, ended, _, info = envs.step(policy(seen))
        costs, playing = costs + playing * info["cost"], playing & ~ended
    return costs


def moves(env: DisasterEnv, singly: bool) -> Iterator[tuple[np.ndarray, Any]]:
    """Entries of the action, and values to try for them. Single parts come only if asked for."""
    network = env.network
    for control, place in env.view.layout.items():
        at = np.arange(place.start, place.stop)
        if control in _SHARES:
            for pair in at.reshape(-1, 2):
                yield from ((pair, x) for x in [(0, 0), *((1, x) for x in _SHARES[control])])
        elif control in ("rationing", "agreement"):
            kinds = np.c_[network.carrier[network.loads], env.period.value]
            for kind in np.unique(kinds, axis=0):
                yield from ((at[(kinds == kind).all(axis=1)], x) for x in (0, 0.25, 0.5, 0.75, 1))
        elif control == "fleet":
            for own in np.split(at, env.system.constants.routes.first[1:-1]):
                yield from ((own, row) for row in np.eye(len(own)))
        else:
            yield from ((at, x) for x in (0, 1))
        if singly and control == "repair":
            at = at[env.tables.risk[env.view.kept["repair"]] > 0]
        if singly and control in ("switching", "repair", "hardening", "pickup"):
            yield from ((entry, x) for entry in at for x in (-1, 1))


def usual_order(env: DisasterEnv, episodes: int = 200) -> np.ndarray:
    """Each asset's priority: how early among the jobs `learned` starts it, on average."""
    earlier, count = np.zeros((2, len(env.network.assets)))
    for number in range(episodes):
        seen, _ = env.reset(seed=number)
        policy, started = load_agent("learned").start(env), dict[int, int]()
        while env.state.t < env.scenario.horizon and env.state.phase != Phase.RECOVERED:
            waiting, seen = set(env.state.waiting), env.step(policy(seen))[0]
            started |= dict.fromkeys(waiting - set(env.state.waiting), env.state.t)
        started |= dict.fromkeys(env.state.waiting, env.state.t)
        if len(started) > 1:
            jobs, ranks = list(started), rankdata(list(started.values()))
            earlier[jobs] += 1 - 2 * (ranks - 1) / (len(jobs) - 1)
            count[jobs] += 1
    return np.asarray(earlier / (count + 1))[env.view.kept["repair"]]


def best_constant(env_id: str, episodes: int = 32, rounds: int = 3, **options: Any) -> np.ndarray:
    """The action, found on so many validation scenarios."""
    env = unwrap(gym.make(env_id, split="validation", **options))
    env.reset(seed=0)
    envs = gym.make_vec(env_id, episodes, split="validation", **options)

    def cost(action: np.ndarray) -> float:
        return float(episode_costs(envs, lambda _: np.tile(action, (episodes, 1))).sum())

    best = np.zeros(env.view.size)
    lowest = cost(best)
    repairs = env.view.layout.get("repair")
    ranked = [(np.r_[repairs], usual_order(env.fork()))] if repairs else []
    for number in range(rounds):
        for entries, values in chain(ranked, moves(env, singly=number == 1 < rounds - 1)):
            trial = best.copy()
            trial[entries] = values
            if (trial != best).any() and (found := cost(trial)) < lowest:
                best, lowest = trial, found
    return best


def main() -> None:
    for env_id in map(full_id, sys.argv[1:]):
        action, stored = best_constant(env_id), benchmark.stored_plans(env_id)
        assert stored, f"{env_id} has no stored bounds."
        envs = gym.make_vec(env_id, count := len(stored.plans), split="test")
        passive, cost = (
            episode_costs(envs, lambda _, row=row: np.tile(row, (count, 1))).sum()
            for row in (0 * action, action)
        )
        bound = sum(plan.bound for plan in stored.plans)
        print(
            f"{env_id}: the best constant action scores {(passive - cost) / (passive - bound):.3f}"
        )


if __name__ == "__main__":
    main()
