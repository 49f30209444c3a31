"""Hold the compiled simplex to HiGHS, step by step: `python -m benchmarks.agreement`.

Each LP that the compiled engine has dispatched is solved again by HiGHS. Objectives count an hour
of one unit of the most valuable load as 1. They agree if they differ by at most 1e-6 of the
larger of that and their own size.
"""

import math
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import typer

from benchmarks.harness import markdown
from benchmarks.promise.cases import Dice, random_case
from benchmarks.promise.episodes import SUBSETS, make_env, random_action, random_scenario
from iesenv import ENVIRONMENTS
from iesenv.analysis.batch import Runner
from iesenv.engine.hot_solver import HotSolver
from iesenv.env.core import DisasterEnv, unwrap
from iesenv_agents.rules.priority import Priority

TOLERANCE = 1e-6
RANDOM_CASES = "random cases"
_STEPS_A_TASK = 2500
#: The shares of the steps for those that are slow, or that HiGHS dispatches anyway. The other
#: environments have equal parts of the rest.
_SHARES = {
    "iesenv/Demand33-v0": 0.005,
    "iesenv/Restore13-v0": 0.025,
    "iesenv/Windstorm118-v0": 0.04,
    RANDOM_CASES: 0.1,
}


def compare(env: DisasterEnv, recorded: bool, dice: Dice) -> dict[str, float]:
    """Play the episode that has begun with `priority`'s actions, or with random ones."""
    highs, agent = HotSolver(env.period, env.system.typical_cost), Priority(env)
    steps, worst = env.scenario.horizon, 0.0
    for _ in range(steps):
        before = env.state.steps_by_highs
        env.step(agent(None) if recorded else random_action(env, dice))
        if env.state.steps_by_highs == before:
            lp = env.state.episode().lp
            x = highs.solve(lp.lower, lp.upper, lp.cost)
            theirs = np.inf if x is None else lp.cost @ x / env.period.units.mw
            ours = lp.cost @ lp.found / env.period.units.mw
            worst = max(worst, abs(ours - theirs) / max(abs(ours), 1))
    return {"steps": steps, "by_highs": env.state.steps_by_highs, "worst": worst}


def task(name: str, number: int) -> dict[str, float]:
    """Some thousand steps. One episode in four has `priority`'s actions, the rest random ones."""
    dice, total, worst = Dice(number), Counter[str](), 0.0
    env = None if name == RANDOM_CASES else unwrap(gym.make(name))
    for episode in range(number * _STEPS_A_TASK, (number + 1) * _STEPS_A_TASK):
        if name == RANDOM_CASES and episode % 10 == 0:
            env = make_env(random_case(episode // 10), dice.pick([SUBSETS[-1], dice.pick(SUBSETS)]))
        assert env is not None
        given = {"scenario": random_scenario(env.case, dice)} if name == RANDOM_CASES else None
        env.reset(seed=episode, options=given)
        found = compare(env, episode % 4 == 1, dice)
        worst = max(worst, found.pop("worst"))
        total.update(found)
        if total["steps"] >= _STEPS_A_TASK:
            break
    return {**total, "worst": worst}


def main(steps: int = 1_000_000, workers: int = 1, out: Path = Path("results/agreement")) -> None:
    """Share so many steps among the environments and the random cases."""
    names, runner = [*ENVIRONMENTS, RANDOM_CASES], Runner(workers, store=out, progress=True)
    rest = (1 - sum(_SHARES.values())) / (len(names) - len(_SHARES))
    rows: list[list[Any]] = []
    for name in names:
        tasks = range(math.ceil(steps * _SHARES.get(name, rest) / _STEPS_A_TASK))
        found = runner.map(partial(task, name), tasks, name, name)
        count, by_highs = (sum(x[key] for x in found) for key in ("steps", "by_highs"))
        rows.append([name.removeprefix("iesenv/"), count, by_highs, max(x["worst"] for x in found)])
    shown = [[name, f"{n:,}", f"{k:,} ({k / n:.2%})", f"{worst:.0e}"] for name, n, k, worst in rows]
    print(markdown(["", "Steps", "Dispatched by HiGHS", "Largest difference"], shown))
    raise typer.Exit(any(row[3] > TOLERANCE for row in rows))


if __name__ == "__main__":
    typer.run(main)
