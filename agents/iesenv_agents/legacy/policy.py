"""A trained part network as an agent."""

from collections.abc import Collection
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.env.actions import COUPLING_LEVELS, STORAGE_LEVELS, Command
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.env.state import Phase
from iesenv.memo import Memo
from iesenv.rules.rule import COUNT
from iesenv_agents.legacy.features import Featuriser
from iesenv_agents.legacy.network import Graph, PartNetwork

_prepared = Memo[tuple[Featuriser, Graph]](8)


def prepare(env: DisasterEnv) -> tuple[Featuriser, Graph]:
    """What a network needs to know of a case, worked out once."""
    key = (env.period.fingerprint, env.hazard.crews)
    return _prepared.get(key, lambda: (Featuriser(env), Graph(env.network)))


class NeuralPolicy:
    """Takes the network's best choice for each control. It calls no solver."""

    def __init__(
        self, env: gym.Env[Any, Any], model: PartNetwork, controls: Collection[str] | None = None
    ) -> None:
        self.env = unwrap(env)
        self.model = model
        self.featurise, self.graph = prepare(self.env)
        # With everything repaired and served, nothing is left to gain unless energy has a price.
        priced = any(s.price_per_mwh or s.curtailment_per_mwh for s in self.env.case.sources)
        self._rests = not priced and not self.env.topology.stepwise
        known = [c for c in self.env.view.layout if c not in ("rationing", "fleet", "agreement")]
        self.controls = [c for c in known if controls is None or c in controls]

    def __call__(self, observation: np.ndarray) -> Any:
        return self.env.view.encode(self.command(observation))

    def command(self, observation: np.ndarray) -> Command:
        """The command for an observation."""
        env = self.env
        command = Command.passive(env.network)
        seen = {name: observation[at] for name, at in env.observation_layout.items()}
        if self._rests and seen["phase"][Phase.RECOVERED] and seen["served"].min() > 0.9999:
            return command
        idle = {"repair": not seen["resources"][0], "hardening": not seen["phase"][Phase.PREPARE]}
        heads = self._logits(observation, [c for c in self.controls if not idle.get(c)])
        for control, logits in heads.items():
            if control == "switching":
                command.switching = self._forest(logits, env.network.usable(seen["damaged"] > 0))
            elif control in ("storage", "coupling"):
                levels = STORAGE_LEVELS if control == "storage" else COUPLING_LEVELS
                setattr(command, control, levels[logits.argmax(axis=1)])
            elif control == "repair":
                command.repair_in_order(self._jobs(observation, logits))
            elif control == "hardening":  # hardening is free, so the whole budget is spent
                command.hardening = (1 + logits[:, 1].argsort().argsort()) / len(logits)
            else:
                command.pickup = logits[:, 1] <= 0
        if self.featurise.rationing and "storage" in self.controls:
            return self.featurise.rationing.balanced(observation, command)
        return command

    def _logits(self, observation: np.ndarray, controls: list[str]) -> dict[str, np.ndarray]:
        features = self.featurise(observation)
        state = self.model.states(features, self.graph)
        return self.model.logits(features, state, self.graph, controls)

    def _jobs(self, observation: np.ndarray, logits: np.ndarray) -> list[int]:
        """One job for each free crew. Each choice sees the jobs before it as under way."""
        layout = self.env.observation_layout
        seen = observation.copy()
        jobs: list[int] = []
        free = round(float(seen[layout["resources"]][0]) * COUNT)
        waiting = np.flatnonzero(seen[layout["queue_place"]]).tolist()
        while 0 < free < len(waiting):
            if jobs:
                logits = self._logits(seen, ["repair"])["repair"]
            jobs.append(waiting.pop(int(logits[0, 1:][waiting].argmax())))
            free -= 1
            seen[layout["in_repair"]][jobs[-1]] = 1
            seen[layout["resources"]][0] = free / COUNT
        return jobs

    def _forest(self, logits: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Close the switches in order of their scores, skipping each that would form a loop."""
        network = self.env.network
        topology = self.env.topology
        score = np.full(len(network.ends), np.inf)
        score[network.switches] = (logits * self.graph.closing).sum(axis=1)
        if topology.stepwise:  # there, which switch closes when is the decision itself
            return score > 0
        return np.where(topology.radial, topology.forest(usable, score), score > 0)
