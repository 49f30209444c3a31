"""How fast agents train and decide, on one core: `python -m benchmarks.learning`."""

import time
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

from benchmarks.harness import markdown
from iesenv.analysis.episodes import Setup, run_episode
from iesenv_agents import load_agent
from iesenv_agents.sb3 import CompareWithPeers, GraphPolicy, make_vec_env

#: Algorithm, observations, actions and the policy's settings.
TRAINED: list[tuple[Any, str, str, dict[str, Any]]] = [
    (PPO, "summary", "guided", {}),
    (PPO, "graph", "guided", {}),
    (PPO, "graph", "guided", {"layers": 0}),
    (MaskablePPO, "raw-graph", "discrete", {}),
    (PPO, "graph", "box", {}),
]
DECIDING = ("priority", "ppo", "learned", "search", "rolling")
_MEMBERS, _HOURS, _ROLLOUTS, _EPISODES = 32, 48, 8, 6


def training_row(algorithm: Any, observations: str, actions: str, settings: Any) -> list[str]:
    """Steps for each CPU second from an untrained policy, updates and resets included."""
    envs = make_vec_env(
        "Windstorm33", _MEMBERS, peers=8, observations=observations, actions=actions
    )
    policy = "MlpPolicy" if observations == "summary" else GraphPolicy
    options = {"n_steps": _HOURS, "batch_size": 512, "n_epochs": 2, "device": "cpu", "seed": 0}
    model = algorithm(policy, envs, policy_kwargs=settings, **options).learn(1)
    began, steps = time.process_time(), _ROLLOUTS * _MEMBERS * _HOURS
    model.learn(steps, CompareWithPeers())
    name = getattr(policy, "__name__", policy) + "".join(f", {k}={v}" for k, v in settings.items())
    rate = round(steps / (time.process_time() - began), -2)
    return [algorithm.__name__, name, observations, actions, f"{rate:,.0f}"]


def deciding_row(name: str) -> list[str]:
    """Wall ms for each decision on the first validation scenarios. The agents take turns."""
    env, agents = Setup(f"iesenv/{name}-v0", "validation").make(), list(map(load_agent, DECIDING))
    times = [[run_episode(env, a, n)["decision_ms"] for a in agents] for n in range(_EPISODES)]
    return [name, *(f"{sum(own) / _EPISODES:.2f}" for own in zip(*times, strict=True))]


if __name__ == "__main__":
    torch.set_num_threads(1)
    columns = ["Algorithm", "Policy", "`observations`", "`actions`", "Steps per CPU s"]
    print(markdown(columns, [training_row(*given) for given in TRAINED], labels=4), end="\n\n")
    rows = [deciding_row(name) for name in ("Windstorm33", "Earthquake33")]
    print(markdown(["ms a decision", *(f"`{name}`" for name in DECIDING)], rows))
