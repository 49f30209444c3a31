"""Measures an environment and its agents, with released names only."""

import gymnasium as gym
import numpy as np

from iesenv.analysis.episodes import Setup
from iesenv_agents import load_agent
from release.values import digest, plain

#: Costs may differ from the recorded ones by this share.
TOLERANCE = 1e-4
VIEWS = ("box", "discrete", "dict")
#: Observations that depend on which of several equally cheap dispatches the solver returns.
SOLVER_READINGS = ("stored", "served", "flow", "throughput", "voltage", "pressure")


def play(env_id, agent, numbers, **options):
    """The cost of an agent, given by name or by file, on each of these test scenarios."""
    agent = load_agent(str(agent))
    env = agent.make_env(Setup(env_id, "test", options))
    costs = []
    for number in numbers:
        observation, _ = env.reset(seed=number)
        policy, cost, done = agent.start(env), 0.0, False
        while not done:
            observation, _, done, _, info = env.step(policy(observation))
            cost += info["cost"]
        costs.append(float(cost))
    return costs


def describe_space(space):
    if isinstance(space, gym.spaces.Dict):
        return [[name, describe_space(part)] for name, part in space.items()]
    limits = [space.low, space.high] if isinstance(space, gym.spaces.Box) else space.nvec
    return f"{type(space).__name__} {space.shape} {space.dtype}, limits {digest(limits)}"


def describe_interface(env_id):
    """The arguments that an id stands for, and the meaning of each action and observation entry."""
    env = gym.make(env_id).unwrapped
    views = {view: gym.make(env_id, actions=view).unwrapped for view in VIEWS}
    return {
        "arguments": plain(gym.spec(env_id).kwargs),
        "case": env.case.name,
        "hazard": {"kind": env.hazard.data()["kind"]} | plain(env.hazard),
        "controls": plain(env.controls),
        "cost_scale": env.cost_scale,
        "render_modes": dict.fromkeys(env.metadata["render_modes"], True),
        "assets": digest(list(env.network.asset_index)),
        "action_spaces": {view: describe_space(x.action_space) for view, x in views.items()},
        "action_layouts": {view: plain(x.view.layout) for view, x in views.items()},
        "observation_space": describe_space(env.observation_space),
        "observation_names": digest(env.observation_names),
        "observation_layout": plain(env.observation_layout),
    }


def case_digest(case):
    """A hash of a case without its prose. A new field with a default does not change it."""
    return digest(case.data() | dict.fromkeys(("version", "description", "notes")))


def scenario_digests(env_id, split, numbers):
    """A hash of each of these scenarios. A new field with a default does not change it."""
    env, found = gym.make(env_id, split=split), []
    for number in numbers:
        env.reset(seed=number)
        found.append(digest(env.unwrapped.scenario.data() | {"version": None}))
    return found


def describe_steps(env_id, view, number, **options):
    """Play a test scenario with a fixed pattern of actions, which pins down what they mean."""
    env = gym.make(env_id, split="test", actions=view, **options)
    observation, info = env.reset(seed=number)
    observations, rewards, done = [observation], [], False
    while not done:
        action = patterned(env.action_space, len(rewards))
        observation, reward, done, _, info = env.step(action)
        observations.append(observation)
        rewards.append(reward)
    return {
        "steps": len(rewards),
        "return": float(sum(rewards)),
        "info_shapes": {key: plain(np.shape(value)) for key, value in info.items()},
        "observations": {
            group: weighted_sum(np.array(observations)[:, place])
            for group, place in env.unwrapped.observation_layout.items()
            if group not in SOLVER_READINGS
        },
    }


def patterned(space, step):
    """An action that varies by entry and step, without a random generator that could change."""
    if isinstance(space, gym.spaces.Dict):
        return {name: patterned(part, step) for name, part in space.items()}
    shares = ((np.arange(space.shape[0]) + 1) * 0.618034 + step * 0.414214) % 1
    if isinstance(space, gym.spaces.Box):
        return (2 * shares - 1).astype(space.dtype)
    return (shares * space.nvec).astype(space.dtype)


def weighted_sum(table):
    """One number for a table, which changes if its rows or columns change places."""
    rows, columns = (np.linspace(1, 2, size) for size in table.shape)
    return float(rows @ table @ columns)
