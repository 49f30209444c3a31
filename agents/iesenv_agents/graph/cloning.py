"""Fitting the graph network to labelled states."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from iesenv_agents.graph.network import CLOSED, GraphNetwork
from iesenv_agents.graph.trainable import TorchGraphNetwork
from iesenv_agents.graph.wiring import wiring_of
from iesenv_agents.learning.cloning import descend, regret_loss, stack_regrets
from iesenv_agents.learning.labels import Regrets

#: Picks are rare and weighty.
_PICKS = 4.0
#: The regret that a difference of 1 in the scores stands for, where choices are priced.
_SCORE = 0.05


@dataclass
class GraphPool:
    """The samples of one case."""

    present: Callable[[np.ndarray], dict[str, np.ndarray]]
    features: list[dict[str, np.ndarray]] = field(default_factory=list)
    regrets: list[Regrets] = field(default_factory=list)

    def add(self, observations: np.ndarray, regrets: Regrets) -> None:
        seen = self.present(observations) if len(observations) else {}
        for samples, arrays in ((self.features, seen), (self.regrets, regrets)):
            samples += [{k: x[i] for k, x in arrays.items()} for i in range(len(observations))]


def picks_loss(scores: Tensor, regrets: Tensor) -> Tensor:
    """Each of the expert's picks should score above all that the expert passed over."""
    is_open = ~regrets.isnan() & (scores > CLOSED / 2)
    others = scores.masked_fill(~is_open | (regrets == 0), CLOSED).logsumexp(1, keepdim=True)
    return torch.nn.functional.softplus((others - scores)[is_open & (regrets == 0)]).sum()


def priced_loss(scores: Tensor, regrets: Tensor) -> Tensor:
    """Scores should differ as the regrets do, the other way round.

    With least squares, one scenario's luck cancels against another's.
    """
    is_open = ~regrets.isnan() & (scores > CLOSED / 2)
    errors = torch.where(is_open, scores + regrets.nan_to_num(0.0) / _SCORE, 0.0)
    mean = errors.sum(-1, keepdim=True) / is_open.sum(-1, keepdim=True).clamp(min=1)
    return (is_open * (_SCORE * (errors - mean)) ** 2).sum()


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

    def losses(index: int, picks: np.ndarray) -> dict[str, Tensor]:
        pool = pools[index]
        found = {}
        chosen, regrets = [pool.features[i] for i in picks], stack_regrets(pool.regrets, picks)
        seen = {name: torch.from_numpy(np.array([x[name] for x in chosen])) for name in chosen[0]}
        wiring = wiring_of(seen)
        for head, values, _ in learner.scores(seen, wiring, *learner.read(seen, wiring)):
            if (labels := regrets.get(head.control)) is None:
                continue
            labels = labels[:, 0, 1:] if head.kind == "picks" else labels
            if head.control in priced:
                found[head.control] = priced_loss(values, labels)
            elif head.kind == "picks":
                found[head.control] = _PICKS * picks_loss(values, labels)
            else:
                found[head.control] = regret_loss(values, labels) / len(head.parts) ** 0.5
        return found

    sizes = [len(pool.features) for pool in pools]
    return descend(list(learner.parameters.values()), losses, sizes, epochs, rate, rng, {})
