"""Write an agent as a function, and score it between the passive operator and the proven bound."""

import numpy as np

import iesenv


def close_every_switch(observation, env):
    """All zeros is passive, so set only the switches. The environment refuses any loop."""
    action = np.zeros(env.action_space.shape)
    action[env.unwrapped.view.layout["switching"]] = 1
    return action


result = iesenv.evaluate("Windstorm33", [close_every_switch, "priority", "reference"], episodes=5)
for name, agent in result.agents.items():
    print(f"{name:20} score {agent.score:.3f}, at most {agent.gap:.1%} from optimal")
