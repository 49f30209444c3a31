"""Fitting the network to labelled states."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from iesenv_agents.learning.features import AT
from iesenv_agents.learning.labels import Regrets
from iesenv_agents.learning.network import Graph, PartNetwork
from iesenv_agents.learning.trainable import Trainable

_BATCH = 32
#: float16 holds every whole number up to this.
_EXACT_IN_HALF = 2048
#: The weight of the expected regret beside the log-likelihood.
_RISK = 0.1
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


def stack_regrets(regrets: list[Regrets], picks: np.ndarray) -> dict[str, Tensor]:
    """The labels of some samples as one batch, with NaN where a sample has none."""
    chosen = [regrets[i] for i in picks]
    blank = {name: r * np.nan for labels in chosen for name, r in labels.items()}
    return {
        name: torch.from_numpy(np.array([labels.get(name, none) for labels in chosen]))
        for name, none in blank.items()
    }


def regret_loss(logits: Tensor, regrets: Tensor) -> Tensor:
    """Summed over labelled rows: −log of the chance of a good choice, plus the expected regret.

    Choices that are as good as the best are all right, which a one-hot label would deny.
    """
    closed = regrets.isnan()
    labelled = ~closed.all(dim=-1)
    closed = closed[labelled]
    regrets = regrets[labelled].nan_to_num(0.0)
    chances = logits[labelled].masked_fill(closed, -1e9).log_softmax(dim=-1)
    good = (chances - regrets.clamp(max=12)).logsumexp(dim=-1)
    return (_RISK * (chances.exp() * regrets.clamp(max=100)).sum(dim=-1) - good).sum()


def fit(
    model: PartNetwork, pools: list[Pool], epochs: int, rate: float, rng: np.random.Generator
) -> dict[str, float]:
    """Train, and return the last epoch's mean loss for each control."""
    learner = Trainable(model)

    def losses(index: int, picks: np.ndarray) -> dict[str, Tensor]:
        pool = pools[index]
        features = torch.from_numpy(np.array([pool.features[i] for i in picks])).float()
        regrets, state = stack_regrets(pool.regrets, picks), learner.states(features, pool.graph)
        logits = learner.logits(features, state, pool.graph, regrets)
        return {control: regret_loss(logits[control], r) for control, r in regrets.items()}

    sizes = [len(pool.features) for pool in pools]
    return descend(list(learner.parameters), losses, sizes, epochs, rate, rng, _WEIGHTS)


def descend(
    weights: list[Tensor],
    losses: Callable[[int, np.ndarray], dict[str, Tensor]],
    sizes: list[int],
    epochs: int,
    rate: float,
    rng: np.random.Generator,
    importance: dict[str, float],
) -> dict[str, float]:
    """Minimise `losses(pool, samples)` over pools of these sizes, with a one-cycle schedule."""
    counts = [-(-size // _BATCH) for size in sizes]
    optimiser = torch.optim.AdamW(weights, rate, weight_decay=0.05, foreach=True)
    updates = max(epochs * sum(counts), 20)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, updates, pct_start=0.15)
    totals: dict[str, float] = {}
    for _ in range(epochs):
        totals = {}
        batches = [
            (pool, picks)
            for pool, (size, count) in enumerate(zip(sizes, counts, strict=True))
            if count
            for picks in np.array_split(rng.permutation(size), count)
        ]
        for i in rng.permutation(len(batches)):
            pool, picks = batches[i]
            found = {c: loss / len(picks) for c, loss in losses(pool, picks).items()}
            optimiser.zero_grad()
            if any(loss.requires_grad for loss in found.values()):
                torch.stack([importance.get(c, 1.0) * x for c, x in found.items()]).sum().backward()
            torch.nn.utils.clip_grad_norm_(weights, 2.0, foreach=True)
            optimiser.step()
            schedule.step()
            for control, loss in found.items():
                totals[control] = totals.get(control, 0.0) + loss.item() / len(batches)
    return totals
