"""What each control is worth: `python -m benchmarks.controls`.

Replays the stored optimal plans with one control taken away, and prints the score that is lost.
With the argument `Winter33` it also lets a planner adapt to the loss, which is the fairer measure.
Any other arguments are environments, such as `Restore13-v1`.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from iesenv.analysis.episodes import Setup, run_episode
from iesenv.env.actions import Command, DiscreteView
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.registry import full_id
from iesenv_agents import load_agent
from iesenv_baselines import benchmark
from iesenv_baselines.plan import encode

CONTROLS = ("switching", "storage", "coupling", "repair")
#: The planner that adapts, and the test scenarios that it plays.
_PLANNER, _PLAYED = "rolling-quick", 20


def cost(env: DisasterEnv, commands: list[Command], change: Callable[[Command], Command]) -> float:
    """The cost of the changed commands from the present state."""
    twin = env.fork()
    return float(sum(twin.apply(change(command))["cost"] for command in commands))


def variants(env: DisasterEnv, plan: list[Command]) -> dict[str, float]:
    """The plan's cost as it is, and with each control frozen, automatic or rounded."""
    passive = env.view.passive
    first = env.fork()
    first.apply(passive)
    held: dict[str, Any] = {
        "switching": passive.switching,
        "storage": np.zeros(len(passive.storage)),
        "coupling": env.dispatcher.coupling_shares(first.state.x),
    }
    costs = {"plan": cost(env, plan, lambda c: c), "passive": cost(env, plan, lambda _: passive)}

    def fixed(control: str, value: np.ndarray) -> float:
        return cost(env, plan, lambda command: replace(command, **{control: value}))

    for control in env.controls:
        costs[f"{control} automatic"] = fixed(control, getattr(passive, control))
    for control, value in held.items():
        costs[f"{control} frozen"] = fixed(control, value)
    view = DiscreteView(env.system, env.controls, env.scenario.crews)
    costs["discrete"] = cost(env, plan, lambda command: view.decode(view.encode(command)))
    env.reset(options={"scenario": env.scenario.replace(crews=0)})
    costs["repair frozen"] = cost(env, plan, lambda c: c)
    return costs


def losses(env_id: str, episodes: int = benchmark.SCENARIOS) -> dict[str, float]:
    """The score that each variant loses on the first test scenarios."""
    env, rows, bound = unwrap(Setup(env_id).make()), [], 0.0
    for number in range(episodes):
        env.reset(seed=number)
        plan = benchmark.reference(env)
        bound += plan.bound
        rows.append(variants(env, [env.view.decode(a) for a in encode(env, plan.commands)]))
    total = {name: sum(row[name] for row in rows) for name in rows[0]}
    return {
        name: (value - total["plan"]) / (total["passive"] - bound) for name, value in total.items()
    }


def adapted_losses(env_id: str) -> dict[str, float]:
    """The score that the planner loses in an environment without each control."""
    stored, controls = benchmark.stored_plans(env_id), unwrap(Setup(env_id).make()).controls
    assert stored

    def total(agent: str, without: str = "") -> float:
        env = Setup(env_id, options={"controls": [c for c in controls if c != without]}).make()
        return sum(run_episode(env, load_agent(agent), n)["cost"] for n in range(_PLAYED))

    room = total("passive") - sum(plan.bound for plan in stored.plans[:_PLAYED])
    whole = total(_PLANNER)
    return {control: (total(_PLANNER, control) - whole) / room for control in controls}


def winter() -> None:
    replayed, adapted = losses("iesenv/Winter33-v0"), adapted_losses("iesenv/Winter33-v0")
    print(f"| Control left automatic | In the stored plans | For `{_PLANNER}` |\n|---|---:|---:|")
    for control, lost in adapted.items():
        print(f"| {control} | {replayed[f'{control} automatic']:z.3f} | {lost:z.3f} |")
    print(f"\nRounding: {replayed['discrete']:.3f}")


def storms() -> None:
    found = {name: losses(f"iesenv/{name}-v0") for name in ("Windstorm33", "Earthquake33")}
    columns = [(name, mode) for name in found for mode in ("frozen", "automatic")]
    print("| Control |", " | ".join(f"{name}, {mode}" for name, mode in columns), "|")
    print("|---|" + "---:|" * len(columns))
    for control in CONTROLS:
        cells = (f"{found[name][f'{control} {mode}']:z.3f}" for name, mode in columns)
        print(f"| {control} |", " | ".join(cells), "|")
    print(
        "\nRounding:", ", ".join(f"{name} {lost['discrete']:.3f}" for name, lost in found.items())
    )


def others(names: list[str]) -> None:
    for name in names:
        lost = losses(full_id(name))
        print(name, ", ".join(f"{variant} {score:z.3f}" for variant, score in lost.items()))


if __name__ == "__main__":
    if sys.argv[1:] == ["Winter33"]:
        winter()
    elif sys.argv[1:]:
        others(sys.argv[1:])
    else:
        storms()
