"""Fitting the graph network to labelled states."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from iesenv_agents.network.model import CLOSED, GraphNetwork, is_open
from iesenv_agents.network.trainable import TorchGraphNetwork
from iesenv_agents.network.wiring import wiring_of
from iesenv_agents.training.descent import descend, regret_loss, stack_regrets
from iesenv_agents.training.labels import Regrets

#: The weight of the loss on picks, which are rare and matter much.
_PICKS_WEIGHT = 4.0
#: The regret that a difference of 1 in the scores stands for, where choices are priced.
_REGRET_PER_SCORE = 0.05


@dataclass
class GraphPool:
    """The samples of one case."""

    present: Callable[[np.ndarray], dict[str, np.ndarray]]
    features: list[dict[str, np.ndarray]] = field(default_factory=list)
    regrets: list[Regrets] = field(default_factory=list)

    def add(self, observations: np.ndarray, regrets: Regrets) -> None:
        """Keep a batch of flat observations and their labels as single samples."""
        if not len(observations):
            return
        seen = self.present(observations)
        for i in range(len(observations)):
            self.features.append({name: array[i] for name, array in seen.items()})
            self.regrets.append({control: array[i] for control, array in regrets.items()})

    def stacked(self, batch: np.ndarray) -> dict[str, Tensor]:
        """The graph observations of some samples as one batch."""
        chosen = [self.features[i] for i in batch]
        return {
            name: torch.from_numpy(np.array([sample[name] for sample in chosen]))
            for name in chosen[0]
        }


def picks_loss(scores: Tensor, regrets: Tensor) -> Tensor:
    """Each of the expert's picks should score above all that the expert passed over."""
    labelled = ~regrets.isnan() & is_open(scores)
    picked = labelled & (regrets == 0)
    passed_over = scores.masked_fill(~labelled | picked, CLOSED).logsumexp(1, keepdim=True)
    return torch.nn.functional.softplus((passed_over - scores)[picked]).sum()


def priced_loss(scores: Tensor, regrets: Tensor) -> Tensor:
    """Scores should differ as the regrets do, the other way round.

    With least squares, one scenario's luck cancels against another's.
    """
    labelled = ~regrets.isnan() & is_open(scores)
    errors = torch.where(labelled, scores + regrets.nan_to_num(0.0) / _REGRET_PER_SCORE, 0.0)
    mean = errors.sum(-1, keepdim=True) / labelled.sum(-1, keepdim=True).clamp(min=1)
    return (labelled * (_REGRET_PER_SCORE * (errors - mean)) ** 2).sum()


def fit_graph(
    model: GraphNetwork,
    pools: list[GraphPool],
    epochs: int,
    rate: float,
    rng: np.random.Generator,
    priced: Collection[str] = (),
) -> dict[str, float]:
    """Train, and return the last epoch's mean loss for each control.

    The labels of the `priced` controls are noisy costs. The others say which choices are right.
    """
    learner = TorchGraphNetwork(model)

    def losses(index: int, batch: np.ndarray) -> dict[str, Tensor]:
        pool = pools[index]
        seen = pool.stacked(batch)
        regrets = stack_regrets(pool.regrets, batch)
        by_control = {}
        for head, values, _ in learner.scores(learner.embed(seen, wiring_of(seen))):
            if head.control not in regrets:
                continue
            labels = regrets[head.control]
            if head.kind == "picks":  # they share one row, which has no choice 0
                labels = labels[:, 0, 1:]
            if head.control in priced:
                loss = priced_loss(values, labels)
            elif head.kind == "picks":
                loss = _PICKS_WEIGHT * picks_loss(values, labels)
            else:
                loss = regret_loss(values, labels) / len(head.parts) ** 0.5
            by_control[head.control] = loss
        return by_control

    sizes = [len(pool.features) for pool in pools]
    return descend(list(learner.parameters.values()), losses, sizes, epochs, rate, rng, {})
