"""Draws the README's picture and Winter33's map: `python docs/make_pictures.py`.

With `sweep`, it draws the results of `configs/harden-sweep.yaml` instead.
"""

import sys
from pathlib import Path

import gymnasium as gym

import iesenv
from iesenv.env.core import unwrap
from iesenv.files import read_record
from iesenv.report.curves import save_curves
from iesenv.report.figures import save_figure
from iesenv.report.maps import state_map
from iesenv_agents import load_agent
from iesenv_baselines.hardening import Hardening
from iesenv_baselines.hardening.pictures import save_sweep

IMAGES = Path(__file__).with_name("images")


def main() -> None:
    agents = ["passive", "priority", "rationing", "hindsight"]
    save_curves(iesenv.evaluate("Winter33", agents, episodes=20), IMAGES / "resilience.png")

    env = unwrap(gym.make("iesenv/Winter33-v0", split="test"))
    observation, _ = env.reset(seed=0)
    policy = load_agent("rationing").start(env)
    while env.state.t < env.scenario.restore_start + 8:
        observation = env.step(policy(observation))[0]
    save_figure(state_map(env.network, env.state, env.served_share), IMAGES / "winter-map.png")


def sweep() -> None:
    files = sorted(Path("results/harden-sweep").glob("*/hardening.json"))
    save_sweep([read_record(Hardening, f) for f in files], "USD", IMAGES / "hardening-sweep.png")


if __name__ == "__main__":
    sweep() if sys.argv[1:] == ["sweep"] else main()
