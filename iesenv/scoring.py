"""`iesenv.evaluate`: the front door to scoring, which joins agents and baselines to the core."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym

from iesenv import ENVIRONMENTS, arguments
from iesenv.analysis import evaluation
from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Agent, setup_for
from iesenv.case import Case
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError, ScoreWarning
from iesenv.model.search_limits import check_solver
from iesenv_agents import load_agent
from iesenv_baselines import reference

#: A result keeps the curves of each episode, which take about 10 kB for each agent.
MAX_EPISODES = 1_000_000
#: A built-in agent's name, `module:callable`, a file, a callable, or an `Agent`.
Player = str | Path | Callable[..., Any] | Agent


def evaluate(
    env: str | Path | Case = "Windstorm33",
    agents: Player | Sequence[Player] | Mapping[str, Player] | None = None,
    episodes: int = 5,
    *,
    split: str = "test",
    seed: int = 0,
    time_limit: float | None = None,
    solver: str | None = None,
    runner: Runner | None = None,
    **options: Any,
) -> evaluation.Evaluation:
    """Score agents between the passive operator (0) and the proven bound (1).

    Args:
        env: An environment's name, or a case, which then meets Windstorm33's hazard.
        agents: One or several: a name from `iesenv list`, a file, or a function or class as the
            tutorial describes. A dict also names them. By default, the environment's usual rivals.
        episodes: How many scenarios. The benchmark has 100.
        split: "train", "validation" or "test".
        seed: The number of the first scenario.
        time_limit: Seconds for each bound that is not stored.
        solver: Solve for the bounds with this solver of Pyomo's, even where they are stored.
        runner: For several workers, a cluster, or resuming.
        **options: Arguments of the environment, such as `case`, `hazard` and `engine`.

    Returns:
        Each agent's score, gap and episodes, under `.agents[name]`.

    Example:
        >>> result = evaluate("Windstorm33", ["passive", "priority"], episodes=2)
        >>> result.agents["passive"].score
        0.0
    """
    episodes = arguments.count("episodes", episodes, high=MAX_EPISODES)
    seed = arguments.count("seed", seed, 0)
    if time_limit is not None:
        arguments.seconds("time_limit", time_limit)
    check_solver(solver or None)
    arguments.instance("runner", runner, Runner | None, "a Runner of iesenv.analysis.batch")
    for name in options:
        arguments.choice("evaluate", name, _KEYWORDS)
    if "observations" in options:
        raise InputError(
            "observations: each agent has its own. Set that attribute on yours, as in "
            "agent.observations = 'graph'."
        )
    setup = setup_for(env, split, **options)
    default = ENVIRONMENTS[setup.env_id].get("agents", "passive,random,priority,hindsight")
    limits: dict[str, Any] = {} if time_limit is None else {"time_limit": time_limit}
    if solver:
        limits |= {"solver": solver, "stored": False}
    result = evaluation.evaluate(
        setup,
        _players(agents or default.split(",")),
        range(seed, seed + episodes),
        partial(reference, **limits) if limits else reference,
        runner or Runner(),
    )
    for message in result.warnings():
        warnings.warn(message, ScoreWarning, stacklevel=2)
    return result


#: Its own arguments, and those that it passes on to `gym.make` and to the environment.
_KEYWORDS = [
    name
    for function in (evaluate, gym.make, DisasterEnv)
    for name in inspect.signature(function).parameters
]


def _players(agents: Any) -> list[Agent | str]:
    """The agents, each under a name of its own. A name alone stands for the reference plan."""
    if not isinstance(agents, Mapping):
        listed = agents if isinstance(agents, list | tuple) else [agents]
        named = [(_name(agent), agent) for agent in listed]
        agents = dict(named)
        for name in (name for name, agent in named if agents[name] != agent):
            raise InputError(f"agents: two are called '{name}'. Give a dict that names each.")
    players: list[Agent | str] = []
    for name, agent in agents.items():
        if isinstance(agent, str) and agent in evaluation.REFERENCE_NAMES:
            players.append(name)
        elif isinstance(agent, str | Path | Agent):
            found = agent if isinstance(agent, Agent) else load_agent(str(agent))
            players.append(replace(found, name=name))
        elif callable(agent):
            players.append(Agent.of(name, agent))
        else:
            raise InputError(
                f"agents: '{name}' is no name, file or callable. Save an SB3 model, and give its "
                ".zip file."
            )
    return players


def _name(agent: Any) -> str:
    if isinstance(agent, str | Path):
        return str(agent)
    return (
        agent.name if isinstance(agent, Agent) else getattr(agent, "__name__", type(agent).__name__)
    )
