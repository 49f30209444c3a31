"""Fitting the network to labelled states."""

from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from iesenv_agents.learning.labels import Regrets
from iesenv_agents.learning.network import Graph, PartNetwork
from iesenv_agents.learning.trainable import Trainable

_BATCH = 32
#: The weight of the expected regret beside the log-likelihood.
_RISK = 0.1
#: There are many more switches than choices of repair, and each matters less.
_WEIGHTS = {"switching": 0.3, "coupling": 0.1, "repair": 2.0}


@dataclass
class Pool:
    """The samples of one case."""

    graph: Graph
    features: list[np.ndarray] = field(default_factory=list)
    regrets: list[Regrets] = field(default_factory=list)

    def add(self, features: np.ndarray, regrets: Regrets) -> None:
        self.features += list(features)
        self.regrets += [{name: r[i] for name, r in regrets.items()} for i in range(len(features))]

    def batch(self, picks: np.ndarray) -> tuple[Tensor, dict[str, Tensor]]:
        chosen = [self.regrets[i] for i in picks]
        blank = {name: r * np.nan for labels in chosen for name, r in labels.items()}
        regrets = {
            name: torch.from_numpy(np.array([labels.get(name, none) for labels in chosen]))
            for name, none in blank.items()
        }
        return torch.from_numpy(np.array([self.features[i] for i in picks])).float(), regrets


def regret_loss(logits: Tensor, regrets: Tensor) -> Tensor:
    """Summed over labelled rows: −log of the chance of a good choice, plus the expected regret.

    Choices that are as good as the best are all right, which a one-hot label would deny.
    """
    closed = regrets.isnan()
    labelled = ~closed.all(dim=-1)
    closed, regrets = closed[labelled], regrets[labelled].nan_to_num(0.0)
    chances = logits[labelled].masked_fill(closed, -1e9).log_softmax(dim=-1)
    good = (chances - regrets.clamp(max=12)).logsumexp(dim=-1)
    return (_RISK * (chances.exp() * regrets.clamp(max=100)).sum(dim=-1) - good).sum()


def fit(
    model: PartNetwork, pools: list[Pool], epochs: int, rate: float, rng: np.random.Generator
) -> dict[str, float]:
    """Train with a one-cycle schedule, and return the last epoch's mean loss for each control."""
    counts = [-(-len(pool.features) // _BATCH) for pool in pools]
    learner = Trainable(model)
    weights = list(learner.parameters)
    optimiser = torch.optim.AdamW(weights, rate, weight_decay=0.05, foreach=True)
    updates = max(epochs * sum(counts), 20)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, updates, pct_start=0.15)
    totals: dict[str, float] = {}
    for _ in range(epochs):
        totals = {}
        batches = [
            (pool, picks)
            for pool, count in zip(pools, counts, strict=True)
            if count
            for picks in np.array_split(rng.permutation(len(pool.features)), count)
        ]
        for i in rng.permutation(len(batches)):
            pool, picks = batches[i]
            features, regrets = pool.batch(picks)
            state = learner.states(features, pool.graph)
            logits = learner.logits(features, state, pool.graph, regrets)
            losses = {c: regret_loss(logits[c], r) / len(picks) for c, r in regrets.items()}
            optimiser.zero_grad()
            torch.stack(
                [_WEIGHTS.get(c, 1.0) * loss for c, loss in losses.items()]
            ).sum().backward()
            torch.nn.utils.clip_grad_norm_(weights, 2.0, foreach=True)
            optimiser.step()
            schedule.step()
            for control, loss in losses.items():
                totals[control] = totals.get(control, 0.0) + loss.item() / len(batches)
    return totals
