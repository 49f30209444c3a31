"""The `sequence` rule, which restores a blacked-out system within its energy budget."""

from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv_agents.rules.energy_budget import EnergyBudget

#: In multiples of what a load or a converter needs, what the more valuable ones must leave: of the
#: `power` now and the `energy` to the end for a load to be picked up, of that energy for it to be
#: `kept`, and for a converter to be `run` flat out. They were chosen on Restore13-v1's validation
#: split, by `python -m benchmarks.tuning sequence`.
TUNED = {"power": 0.0, "energy": 1.1, "kept": 0.5, "run": 0.5}


class SequenceRule:
    """Reads only the observation, and calls no solver."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        env = unwrap(env)
        self.env = env
        if not env.topology.stepwise:
            raise InputError(
                f"The sequence agent is for a black start, and case '{env.case.name}' is none. Use "
                "Restore13-v1, or set 'stepwise_energisation: true'."
            )
        self.budget = EnergyBudget(env)

    def __call__(self, observation: np.ndarray) -> Any:
        return self.env.view.encode(self.command())

    def command(self) -> Command:
        """The rule's command for the present step."""
        env = self.env
        observation = self.env.flat_observation()
        command = Command.passive(env.network)
        left = self.budget.merit(observation)
        loads = len(command.pickup)
        was_on = observation[env.observation_layout["served"]] > 0.5
        fits = (left.power >= TUNED["power"]) & (left.share >= TUNED["energy"])
        command.switching = self.budget.switching(observation)
        command.pickup = np.where(was_on, left.share[:loads] >= TUNED["kept"], fits[:loads])
        command.coupling[left.share[loads:] >= TUNED["run"]] = 1
        return self.budget.balanced(observation, command)
