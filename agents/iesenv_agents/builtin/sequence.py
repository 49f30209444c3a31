"""A rule for a black start: grow towards supply and value, and pick up only what can be kept."""

from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv_agents.learning.rationing import Rationing

#: A load is picked up if the more valuable ones leave so many times its power now, and so many
#: times its energy to the end. One that is on stays on down to the third figure. They were chosen
#: on Restore13-v1's validation split, by `python -m benchmarks.tuning Restore13-v1`.
TUNED = {"power": 1.0, "energy": 1.0, "kept": 0.5}


class SequenceRule:
    """Reads only the observation, and calls no solver."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.env = env = unwrap(env)
        if not env.topology.stepwise:
            raise InputError(
                f"The sequence agent is for a black start, and case '{env.case.name}' is none. Use "
                "Restore13-v1, or set 'stepwise_energisation: true'."
            )
        self.rationing = Rationing(env)

    def __call__(self, observation: np.ndarray) -> Any:
        return self.env.view.encode(self.command())

    def command(self) -> Command:
        """The rule's command for the present step."""
        env, seen = self.env, self.env.flat_observation()
        command, left = Command.passive(env.network), self.rationing.merit(seen)
        loads, was_on = len(command.pickup), seen[env.observation_layout["served"]] > 0.5
        fits = (left.power >= TUNED["power"]) & (left.share >= TUNED["energy"])
        command.switching = self.rationing.switching(seen)
        command.pickup = np.where(was_on, left.share[:loads] >= TUNED["kept"], fits[:loads])
        command.coupling[left.share[loads:] <= 0] = 0
        command.storage = self.rationing.charging(seen, command)
        return command


agent = SequenceRule
