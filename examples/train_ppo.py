"""Train Stable-Baselines3's PPO to steer a hand-written planner, and print its score.

It takes about three minutes.

python examples/train_ppo.py [ENV] [SEED] [STEPS]
tensorboard --logdir results/example
"""

import sys

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import iesenv
from iesenv_agents.sb3 import CompareWithPeers, make_vec_env

given = sys.argv[1:]
defaults = ["Windstorm33", 0, 600_000]
name, seed, steps = given + defaults[len(given) :]
out = f"results/example/{name}-{seed}"
torch.set_num_threads(1)

# The guided view and the summary come from the planner. The manual explains each option:
# docs/guides/stable-baselines3.md.
envs = make_vec_env(name, 64, actions="guided", observations="summary", peers=8)
envs = VecNormalize(envs)
network = {"net_arch": {"pi": [256], "vf": [64]}, "activation_fn": torch.nn.ReLU}
settings = {"n_steps": 48, "batch_size": 1024, "n_epochs": 3, "ent_coef": 0.01, "device": "cpu"}
settings |= {"learning_rate": lambda left: 1.5e-3 * left, "tensorboard_log": out}
model = PPO("MlpPolicy", envs, policy_kwargs=network, seed=int(seed), **settings)
model.learn(int(steps), CompareWithPeers(), progress_bar=True)
model.save(f"{out}/model.zip")
envs.save(f"{out}/statistics.pkl")

agents = {"PPO": f"{out}/model.zip+{out}/statistics.pkl", "the rule": "rationing"}
for agent, result in iesenv.evaluate(name, agents, episodes=100).agents.items():
    print(f"{agent}: score {result.score:.3f}, gap {result.gap:.1%}")
