"""Measures an environment in any form of action and observation, on either engine."""

import gymnasium as gym
import numpy as np

from release.episodes import SOLVER_READINGS, describe_space, patterned, weighted_sum
from release.signatures import find
from release.values import digest, losses, plain

#: Sums that depend on which of several equally cheap dispatches the solver returns.
TIED = {
    *(f"observation/{group}" for group in SOLVER_READINGS),
    "observation/parts/state",
    "observation/parts/gauge",
    "info/served_mwh",
    "info/clipped_storage_mw",
    "info/clipped_coupling_mw",
}


def describe_form(env_id, options, number):
    """Play a test scenario with a fixed pattern of actions, and sum up all that comes back."""
    env = gym.make(env_id, split="test", **options)
    inner = env.unwrapped
    observation, _ = env.reset(seed=number)
    rows = []
    rewards = []
    done = False
    while not done:
        row = _readings(inner, observation)
        if len(rewards) == inner.scenario.event_start and options["actions"] == "box":
            row |= _outlook(inner)
        observation, reward, done, _, info = env.step(patterned(env.action_space, len(rewards)))
        rows.append(row | {f"info/{key}": value for key, value in info.items()})
        rewards.append(reward)
    return {
        "action_space": describe_space(env.action_space),
        "action_layout": plain(inner.view.layout),
        "observation_space": describe_space(env.observation_space),
        "columns": digest(getattr(inner.present, "columns", None)),
        "steps": len(rewards),
        "return": float(sum(rewards)),
        "sums": _sums(rows),
    }


def _readings(env, observation):
    """The arrays that an agent sees before a step, by name."""
    if isinstance(observation, dict):
        arrays = dict(observation)
        columns = zip(env.present.columns, arrays.pop("parts").T, strict=True)
        arrays |= {f"parts/{name}": column for name, column in columns}
    elif env.present:
        arrays = {"summary": observation}
    else:
        arrays = {group: observation[place] for group, place in env.observation_layout.items()}
    found = {f"observation/{name}": array for name, array in arrays.items()}
    if isinstance(env.action_space, gym.spaces.MultiDiscrete):
        found["masks"] = env.action_masks()
    return found


def _outlook(env):
    """What the operator may know or guess of the future."""
    future = env.imagine(seed=1)
    return {
        "seen_errors": env.seen_errors(),
        "expected_errors": find("iesenv.env.expectation:expected_errors")(env),
        "imagined/demand": future.timeline.demand,
        "imagined/damage": [[x.step, x.repair_steps] for x in future.scenario.damage],
    }


def _sums(rows):
    tables = {}
    for row in rows:
        for name, array in row.items():
            tables.setdefault(name, []).append(np.ravel(array))
    return {name: weighted_sum(np.array(table, dtype=float)) for name, table in tables.items()}


def record_form(env_id, options, number):
    """As `describe_form`, without the tied sums on which the two engines differ."""
    found = describe_form(env_id, options, number)
    other_engine = {"compiled": "highs", "highs": "compiled"}[options["engine"]]
    other = describe_form(env_id, options | {"engine": other_engine}, number)
    for name in TIED & set(found["sums"]):
        if losses(found["sums"][name], other["sums"][name], tolerance=1e-6):
            del found["sums"][name]
    return {"env": env_id, "options": options, "played": number, "found": found}
