"""Trains and plays small models of Stable-Baselines3, whose files name our modules inside."""

import base64
import json
import pickletools
import re
import zipfile

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

ENV_ID = "iesenv/Windstorm33-v0"
GRAPH_FORM = {"actions": "guided", "observations": "graph"}
#: A high rate moves the weights so far in a few updates that no two choices score alike.
_SETTINGS = {"learning_rate": 0.02, "n_steps": 48, "batch_size": 48, "seed": 0, "device": "cpu"}


def write_models():
    """Save one model with `GraphPolicy`, and one with an MLP and its statistics."""
    from iesenv_agents.sb3 import CompareWithPeers, GraphPolicy, make_vec_env

    envs = make_vec_env(ENV_ID, 2, seed=0, peers=2, **GRAPH_FORM)
    model = PPO(GraphPolicy, envs, policy_kwargs={"hidden": 4}, n_epochs=2, **_SETTINGS)
    model.learn(960, CompareWithPeers()).save("graph-model.zip")

    envs = VecNormalize(make_vec_env(ENV_ID, 2, seed=0, actions="guided", observations="summary"))
    model = PPO("MlpPolicy", envs, policy_kwargs={"net_arch": [4]}, n_epochs=2, **_SETTINGS)
    model.learn(960).save("mlp-model.zip")
    envs.save("statistics.pkl")


def paths_in(file):
    """The paths of our classes in a model's pickles, which are read and not run."""
    with zipfile.ZipFile(file) as archive:
        saved = json.loads(archive.read("data"))
    paths = set()
    for value in saved.values():
        if isinstance(value, dict) and ":serialized:" in value:
            operations = pickletools.genops(base64.b64decode(value[":serialized:"]))
            words = [word for _, word, _ in operations if isinstance(word, str)]
            paths |= set(re.findall(r"\biesenv[\w.]*:\w+", ":".join(words)))
    return sorted(paths)


def play_loaded(model, numbers):
    """The costs of a graph model that SB3 itself has loaded, on these test scenarios."""
    env = gym.make(ENV_ID, split="test", **GRAPH_FORM)
    costs = []
    for number in numbers:
        observation, _ = env.reset(seed=number)
        cost = 0.0
        done = False
        while not done:
            action, _ = model.predict(observation, deterministic=True)
            observation, _, done, _, info = env.step(action)
            cost += info["cost"]
        costs.append(cost)
    return costs
