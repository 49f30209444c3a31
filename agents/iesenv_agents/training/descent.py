"""What imitation shares between networks: batches of labels, their loss, and gradient descent."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from iesenv_agents.training.labels import Regrets

#: The most samples in a minibatch.
_BATCH = 32
#: The weight of the expected regret beside the log-likelihood.
_RISK = 0.1
#: Regrets are capped in each of those two terms, so that one disastrous choice cannot dominate.
_LIKELIHOOD_CAP = 12
_RISK_CAP = 100
#: The logit of a choice that is not open.
_CLOSED = -1e9
#: AdamW's weight decay. More guards against the few samples, and fits them less well.
_WEIGHT_DECAY = 0.05
#: The share of the updates in which the learning rate rises.
_WARM_UP = 0.15
#: The schedule spans at least so many updates, so that even a tiny run has a warm-up.
_LEAST_UPDATES = 20
#: Gradients are clipped to this norm, against batches with rare, large regrets.
_GRADIENT_NORM = 2.0


def stack_regrets(regrets: list[Regrets], batch: np.ndarray) -> dict[str, Tensor]:
    """The labels of some samples as one batch, with NaN where a sample has none."""
    chosen = [regrets[i] for i in batch]
    blanks = {control: array * np.nan for labels in chosen for control, array in labels.items()}
    return {
        control: torch.from_numpy(np.array([labels.get(control, blank) for labels in chosen]))
        for control, blank in blanks.items()
    }


def regret_loss(logits: Tensor, regrets: Tensor) -> Tensor:
    """Summed over labelled rows: −log of the chance of a good choice, plus the expected regret.

    Choices that are as good as the best are all right, which a one-hot label would deny.
    """
    closed = regrets.isnan()
    labelled = ~closed.all(dim=-1)
    closed = closed[labelled]
    regrets = regrets[labelled].nan_to_num(0.0)
    log_probs = logits[labelled].masked_fill(closed, _CLOSED).log_softmax(dim=-1)
    log_prob_good = (log_probs - regrets.clamp(max=_LIKELIHOOD_CAP)).logsumexp(dim=-1)
    expected_regret = (log_probs.exp() * regrets.clamp(max=_RISK_CAP)).sum(dim=-1)
    return (_RISK * expected_regret - log_prob_good).sum()


def descend(
    weights: list[Tensor],
    losses: Callable[[int, np.ndarray], dict[str, Tensor]],
    sizes: list[int],
    epochs: int,
    rate: float,
    rng: np.random.Generator,
    importance: dict[str, float],
) -> dict[str, float]:
    """Minimise `losses(pool, batch)` over pools of these sizes, with a one-cycle schedule.

    Each control's loss counts with its `importance`, by default 1. Returns the last epoch's means.
    """
    optimiser = torch.optim.AdamW(weights, rate, weight_decay=_WEIGHT_DECAY, foreach=True)
    updates = max(epochs * sum(map(_batch_count, sizes)), _LEAST_UPDATES)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, updates, pct_start=_WARM_UP)
    means: dict[str, float] = {}
    for _ in range(epochs):
        means = {}
        batches = _shuffled_batches(sizes, rng)
        for pool, batch in batches:
            by_control = {name: loss / len(batch) for name, loss in losses(pool, batch).items()}
            optimiser.zero_grad()
            if any(loss.requires_grad for loss in by_control.values()):
                terms = [importance.get(name, 1.0) * loss for name, loss in by_control.items()]
                torch.stack(terms).sum().backward()
            torch.nn.utils.clip_grad_norm_(weights, _GRADIENT_NORM, foreach=True)
            optimiser.step()
            schedule.step()
            for control, loss in by_control.items():
                means[control] = means.get(control, 0.0) + loss.item() / len(batches)
    return means


def _batch_count(size: int) -> int:
    return math.ceil(size / _BATCH)


def _shuffled_batches(sizes: list[int], rng: np.random.Generator) -> list[tuple[int, np.ndarray]]:
    """One epoch as (pool, samples). A batch keeps to one pool, since cases differ in shape."""
    batches = []
    for pool, size in enumerate(sizes):
        if size:
            for batch in np.array_split(rng.permutation(size), _batch_count(size)):
                batches.append((pool, batch))
    return [batches[i] for i in rng.permutation(len(batches))]
