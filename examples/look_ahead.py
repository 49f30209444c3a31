"""A fair agent that looks ahead: it tries each waiting repair in a few imagined futures."""

from dataclasses import replace

import gymnasium as gym
import numpy as np

import iesenv  # noqa: F401  (registers the environments)


def with_all_switches_closed(env, first=None):
    """The passive command, but with the ties closed, and perhaps with one repair put first."""
    passive = env.view.passive
    repair = np.zeros(len(passive.repair))
    if first is not None:
        repair[first] = 1.0
    return replace(passive, switching=np.ones_like(passive.switching), repair=repair)


def imagined_cost(env, first, seed):
    """What the rest of the episode costs in one future that agrees with all seen so far."""
    future = env.imagine(seed)
    cost = future.apply(with_all_switches_closed(future, first))["cost"]
    while future.state.t < future.scenario.horizon:
        cost += future.apply(with_all_switches_closed(future))["cost"]
    return cost


def play(env, futures):
    env.reset(seed=4)
    cost = 0.0
    while env.state.t < env.scenario.horizon:
        first = None
        if futures and env.free_crews and env.state.waiting:
            costs = {
                job: sum(imagined_cost(env, job, seed) for seed in range(futures))
                for job in env.state.waiting
            }
            first = min(costs, key=costs.get)
        cost += env.apply(with_all_switches_closed(env, first))["cost"]
    return cost


env = gym.make("iesenv/Windstorm33-v0").unwrapped
print(f"Repairs in order of failure cost {play(env, futures=0):,.0f}.")
print(f"Looking ahead in 3 futures, they cost {play(env, futures=3):,.0f}.")
