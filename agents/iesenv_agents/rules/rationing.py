"""The `rationing` rule, which plays the advised action of the guided view in any environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.env.actions import Command
from iesenv.env.core import unwrap
from iesenv.guidance.guided import GuidedView, guided_shapes
from iesenv_agents.rules.advice import advised


class RationingRule:
    """Follows the estimates in everything. It reads only the observation, and calls no solver."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        env = unwrap(env)
        self.env = env
        shapes = guided_shapes(env.network, env.hazard)
        controls = [control for control in env.view.layout if shapes.get(control, (0,))[0]]
        self.view = GuidedView(env.system, controls, env.hazard) if controls else None

    def __call__(self, observation: np.ndarray) -> Any:
        return self.env.view.encode(self.command())

    def command(self) -> Command:
        """The rule's command for the present step."""
        if self.view is None:
            return Command.passive(self.env.network)
        observation = self.env.flat_observation()
        action = advised(self.view, observation[None])[0]
        return self.view.decode(action, observation)
