"""What the tests of documented attributes share."""

from operator import attrgetter

import gymnasium as gym


def village(**arguments):
    env = gym.make("iesenv/Windstorm33-v0", case="village.yaml", **arguments)
    env.reset(options={"scenario": "storm.yaml"})
    return env


def require(thing, names):
    """Raises AttributeError for the first of these dotted names that is gone."""
    attrgetter(*names.split())(thing)
