"""The constants of a rule: `python -m benchmarks.tuning rationing`, or `sequence`.

It changes one at a time on validation scenarios, and prints what to write in the rule's `TUNED`.
Policy files of version 3 rest on those of `rationing`, in `guidance/estimates/shortage_plan.py`.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym

from benchmarks.constants import episode_costs
from iesenv.analysis.episodes import Setup, run_episode
from iesenv.env.core import unwrap
from iesenv.guidance.estimates import shortage_plan
from iesenv_agents import load_agent
from iesenv_agents.rules import sequence
from iesenv_agents.rules.advice import advised

_FACTORS = (0.0, 0.4, 0.7, 0.9, 1.1, 1.4, 2.5)


def tune(constants: dict[str, float], cost: Callable[[], float], rounds: int = 2) -> float:
    """Change the constants in place while that lowers the cost, and return the lowest."""
    lowest = cost()
    for name in [*constants] * rounds:
        best = constants[name]
        for value in [round(factor * best, 3) for factor in _FACTORS if best]:
            constants[name] = value
            if (found := cost()) < lowest * (1 - 1e-3):
                best, lowest = value, found
        constants[name] = best
    return lowest


def rationing_cost(episodes: int = 100) -> float:
    """The rule's mean cost on Winter33."""
    options: dict[str, Any] = {"split": "validation", "actions": "guided"}
    view: Any = unwrap(gym.make("iesenv/Winter33-v0", **options)).view
    envs = gym.make_vec("iesenv/Winter33-v0", episodes, **options)
    return float(episode_costs(envs, partial(advised, view)).mean())


def sequence_cost(episodes: int = 50) -> float:
    """The rule's mean cost on Restore13-v1."""
    env, agent = Setup("iesenv/Restore13-v1", "validation").make(), load_agent("sequence")
    return float(sum(run_episode(env, agent, n)["cost"] for n in range(episodes)) / episodes)


if __name__ == "__main__":
    rules = {
        "rationing": (shortage_plan.TUNED, rationing_cost),
        "sequence": (sequence.TUNED, sequence_cost),
    }
    tuned, measure = rules[sys.argv[1] if sys.argv[1:] else "rationing"]
    print(f"Mean cost: {tune(tuned, measure)}\n{tuned}")
