"""Fitting the network to labelled states."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from iesenv_agents.legacy.features import AT
from iesenv_agents.legacy.network import Graph, PartNetwork
from iesenv_agents.legacy.trainable import Trainable
from iesenv_agents.training.descent import descend, regret_loss, stack_regrets
from iesenv_agents.training.labels import Regrets

#: float16 holds every whole number up to this.
_EXACT_IN_HALF = 2048
#: There are many more switches than choices of repair, and each matters less.
_WEIGHTS = {"switching": 0.3, "coupling": 0.1, "repair": 2.0}


@dataclass
class Pool:
    """The samples of one case."""

    featurise: Callable[[np.ndarray], np.ndarray]
    graph: Graph
    features: list[np.ndarray] = field(default_factory=list)
    regrets: list[Regrets] = field(default_factory=list)

    def add(self, observations: np.ndarray, regrets: Regrets) -> None:
        self.features += [_compact(self.featurise(seen)) for seen in observations]
        self.regrets += [{k: r[i] for k, r in regrets.items()} for i in range(len(observations))]


def _compact(features: np.ndarray) -> np.ndarray:
    """The features in half precision, unless that would merge the numbers of two pieces."""
    if features[:, AT["piece"]].max() > _EXACT_IN_HALF:
        return features
    return features.astype(np.float16)


def fit(
    model: PartNetwork, pools: list[Pool], epochs: int, rate: float, rng: np.random.Generator
) -> dict[str, float]:
    """Train, and return the last epoch's mean loss for each control."""
    learner = Trainable(model)

    def losses(index: int, picks: np.ndarray) -> dict[str, Tensor]:
        pool = pools[index]
        features = torch.from_numpy(np.array([pool.features[i] for i in picks])).float()
        regrets = stack_regrets(pool.regrets, picks)
        state = learner.states(features, pool.graph)
        logits = learner.logits(features, state, pool.graph, regrets)
        return {control: regret_loss(logits[control], r) for control, r in regrets.items()}

    sizes = [len(pool.features) for pool in pools]
    return descend(list(learner.parameters), losses, sizes, epochs, rate, rng, _WEIGHTS)
