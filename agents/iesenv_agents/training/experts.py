"""The experts that demonstrations and imitation can draw on."""

from collections.abc import Callable, Collection

import numpy as np

from iesenv.analysis.evaluation import REFERENCE_NAMES
from iesenv.env.actions import Command
from iesenv.env.core import DisasterEnv
from iesenv.env.forms import action_form, observation_form
from iesenv_agents.catalog import find_agent, load_agent
from iesenv_baselines import reference

#: The rolling planner with a local search in place of its MILP.
QUICK = "rolling-quick"
#: The teachers that are no agents: `TrialTeacher`, and the part network's `PriceTeacher`.
TRIALS = "trials"
PRICES = "prices"


def check_expert(name: str, teachers: Collection[str] = ()) -> None:
    """Refuse a name that is no agent, nor `reference`, nor one of these `teachers`."""
    if name not in (*REFERENCE_NAMES, *teachers):
        find_agent(name, "expert", teachers)


def start_expert(name: str, env: DisasterEnv, time_limit: float) -> Callable[[np.ndarray], Command]:
    """The expert's policy from the present state on. `name` is `reference` or any agent."""
    if name in REFERENCE_NAMES:
        commands = iter(reference(env, time_limit=time_limit).commands)
        return lambda _: next(commands)
    agent = load_agent(name)
    # The agent gets a twin that shares the episode's state, but has the agent's own view.
    twin = env.fork()
    controls = agent.controls or env.controls
    twin.view = action_form(agent.actions, env.system, controls, env.hazard)
    twin.present = observation_form(agent.observations, env.system, controls, env.hazard, twin.view)
    twin.action_space = twin.view.space
    twin.state = env.state
    twin.observation_space = (twin.present or twin.observer).space
    policy = agent.watched(twin)
    return lambda _: twin.decode(policy(twin.observe()))
