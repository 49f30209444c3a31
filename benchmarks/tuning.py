"""The constants of the `rationing` rule: `python -m benchmarks.tuning`.

It changes one at a time on Winter33's validation scenarios, and prints what to write in
`iesenv.estimates.scarcity.TUNED`. Policy files of version 3 rest on those.
"""

from typing import Any

import gymnasium as gym

from benchmarks.constants import episode_costs
from iesenv.env.core import unwrap
from iesenv.estimates.scarcity import TUNED
from iesenv_agents.advice import advised

_FACTORS = (0.0, 0.4, 0.7, 0.9, 1.1, 1.4, 2.5)


def tune(episodes: int = 100, rounds: int = 2, **options: Any) -> tuple[dict[str, float], float]:
    """The best constants found, and the mean cost under them."""
    options |= {"split": "validation", "actions": "guided"}

    def cost(constants: dict[str, float]) -> float:
        TUNED.update(constants)
        view: Any = unwrap(gym.make("iesenv/Winter33-v0", **options)).view
        envs = gym.make_vec("iesenv/Winter33-v0", episodes, **options)
        return float(episode_costs(envs, lambda seen: advised(view, seen)).mean())

    best = dict(TUNED)
    lowest = cost(best)
    for name in [*best] * rounds:
        for value in [round(factor * best[name], 3) for factor in _FACTORS if best[name]]:
            if (found := cost(best | {name: value})) < lowest * (1 - 1e-3):
                best, lowest = best | {name: value}, found
    TUNED.update(best)
    return best, lowest


if __name__ == "__main__":
    print(*tune(), sep="\nMean cost: ")
