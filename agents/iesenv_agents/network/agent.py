"""A trained graph network as an agent. It decides in NumPy."""

from collections.abc import Collection, Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.env.actions import CONTROLS, Command, View
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.forms import action_form
from iesenv.env.graph import RawGraphObserver
from iesenv.guidance.graph import EstimateGraphObserver
from iesenv.guidance.guided import guided_shapes
from iesenv.memo import Memo
from iesenv_agents.network.model import GraphNetwork, Scores, best_action
from iesenv_agents.network.wiring import wiring_of

_forms = Memo[tuple[View, RawGraphObserver]](32)


def forms_for(
    env: DisasterEnv, actions: str, estimates: bool, controls: Collection[str] | None = None
) -> tuple[View, RawGraphObserver]:
    """The view and the observer that a network needs on this environment's case."""
    used = _usable_controls(env, actions, controls)

    def make() -> tuple[View, RawGraphObserver]:
        view = action_form(actions, env.system, used, env.hazard)
        observer = EstimateGraphObserver if estimates else RawGraphObserver
        return view, observer(env.system, view, env.hazard, "switching" in used)

    hazard = type(env.hazard), env.hazard.model_dump_json()
    return _forms.get((env.period.fingerprint, hazard, used, actions, estimates), make)


def _usable_controls(
    env: DisasterEnv, actions: str, controls: Collection[str] | None
) -> tuple[str, ...]:
    """The environment's controls that the network was trained on, and that its view has."""
    used = [control for control in env.view.layout if controls is None or control in controls]
    return tuple(control for control in used if _view_offers(env, actions, control))


def _view_offers(env: DisasterEnv, actions: str, control: str) -> bool:
    if actions == "guided":
        entries, _ = guided_shapes(env.network, env.hazard).get(control, (0, 0))
        return entries > 0
    return control != "repair" or env.hazard.crews > 0


def score(model: GraphNetwork, seen: Mapping[str, np.ndarray]) -> list[Scores]:
    """The network's scores for a batch of graph observations."""
    return model.scores(model.embed(seen, wiring_of(seen)))


class GraphAgent:
    """Takes the network's best choices. It reads only the flat observation, and calls no solver."""

    def __init__(
        self,
        env: gym.Env[Any, Any],
        model: GraphNetwork,
        actions: str,
        controls: Collection[str] | None = None,
    ) -> None:
        if not model.states:
            lacking = {"rationing", "fleet", "agreement"}
            if actions == "guided":
                lacking.add("coupling")
            trained = CONTROLS if controls is None else controls
            controls = [control for control in trained if control not in lacking]
        self.env = unwrap(env)
        self.model = model
        self.controls = controls
        #: Whether the environment offers nothing that the network can choose.
        self.idle = not _usable_controls(self.env, actions, controls)
        if not self.idle:
            self.view, self.present = forms_for(self.env, actions, model.estimates, controls)

    def __call__(self, observation: np.ndarray) -> Any:
        flat = self.env.flat_observation() if self.env.present else observation
        return self.env.view.encode(self.command(flat))

    def command(self, observation: np.ndarray) -> Command:
        """The command for a flat observation."""
        if self.idle:
            return Command.passive(self.env.network)
        action = best_action(score(self.model, self.present(observation[None])))[0]
        return self.view.decode(action, observation)
