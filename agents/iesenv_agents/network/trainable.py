"""The graph network in PyTorch, and the distribution of its actions."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from iesenv_agents.network.model import CLOSED, GraphNetwork, Scores, best_action

#: Exponential draws are kept above this, so that their logarithm is finite.
_LEAST_DRAW = 1e-20


class _SparseProduct(torch.autograd.Function):
    """SciPy multiplies by a small sparse matrix several times as fast as PyTorch does on a CPU."""

    @staticmethod
    def forward(context: Any, matrix: Any, inputs: Tensor) -> Tensor:
        context.matrix = matrix
        return torch.from_numpy(matrix @ inputs.detach().numpy())

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[None, Tensor]:  # type: ignore[override]
        return None, torch.from_numpy(context.matrix.T @ gradient.numpy())


class TorchGraphNetwork(GraphNetwork):
    """Shares its weights' memory with `model`, so training changes that in place."""

    xp = torch

    def __init__(self, model: GraphNetwork) -> None:
        super().__init__(
            {name: nn.Parameter(torch.from_numpy(array)) for name, array in model.weights.items()}
        )
        self.parameters = nn.ParameterDict(
            {name.replace(".", "_"): weight for name, weight in self.weights.items()}
        )

    def _linear(self, name: str, inputs: Tensor) -> Tensor:
        weight = self.weights[f"{name}.weight"]
        bias = self.weights[f"{name}.bias"]
        flat = inputs.reshape(-1, inputs.shape[-1])
        return torch.addmm(bias, flat, weight).view(*inputs.shape[:-1], -1)

    def _floats(self, inputs: Tensor) -> Tensor:
        return inputs.to(torch.float32, memory_format=torch.contiguous_format)

    def _relu(self, inputs: Tensor) -> Tensor:
        return torch.relu(inputs)

    def _sum(self, matrix: Any, inputs: Tensor) -> Tensor:
        product = _SparseProduct.apply(matrix, inputs.flatten(1))
        return product.view(matrix.shape[0], *inputs.shape[1:])


class Actions:
    """The distribution of an action, with one padded categorical for all entries of a control.

    Picks are drawn one after another, without replacement, so no two crews name the same job.
    """

    def __init__(self, scores: list[Scores], log_std: Tensor | None, masks: Any = None) -> None:
        self.scores = scores if masks is None else _masked(scores, masks)
        #: Of the noise on a box action. None for an action of choices.
        self.log_std = log_std

    def get_actions(self, deterministic: bool = False) -> Tensor:
        """A draw, or the likeliest action."""
        chosen = []
        for head, values, due in self.scores:
            if not deterministic:
                values = values + self._noise(head.entries, values)
            chosen.append(Scores(head, values.detach(), due))
        return torch.from_numpy(best_action(chosen))

    def _noise(self, entries: slice, values: Tensor) -> Tensor:
        """Gaussian on numbers. On logits it is Gumbel noise, whose best sum is a softmax draw."""
        if self.log_std is not None:
            return self.log_std[entries].exp() * torch.randn_like(values)
        return -torch.empty_like(values).exponential_().clamp(min=_LEAST_DRAW).log()

    def log_prob_and_entropy(self, actions: Tensor) -> tuple[Tensor, Tensor]:
        """The logarithm of each action's probability, and the entropy."""
        if self.log_std is not None:
            means = torch.hstack([scores.values for scores in self.scores])
            normal = torch.distributions.Normal(means, self.log_std.exp(), validate_args=False)
            return normal.log_prob(actions).sum(1), normal.entropy().sum(1)
        log_prob = torch.zeros(len(actions))
        entropy = torch.zeros(len(actions))
        for scores in self.scores:
            chosen = actions[:, scores.head.entries].long()
            log_probs, taken, counted = _log_probs(scores, chosen)
            of_taken = log_probs.gather(2, taken[..., None])[..., 0]
            log_prob = log_prob + (of_taken * counted).sum(1)
            entropy = entropy - ((log_probs.exp() * log_probs).sum(2) * counted).sum(1)
        return log_prob, entropy


def _masked(scores: list[Scores], masks: Any) -> list[Scores]:
    """The scores with each choice closed that MaskablePPO's flat masks forbid."""
    batch = len(scores[0].values)
    allowed = torch.as_tensor(masks, dtype=torch.bool).reshape(batch, -1)
    masked = []
    start = 0
    for head, values, due in scores:
        stop = start + head.size * head.choices
        own = allowed[:, start:stop].reshape(batch, -1, head.choices)
        if head.kind == "picks":  # they share one row, which has no choice 0
            own = own[:, 0, 1:]
        masked.append(Scores(head, values.masked_fill(~own, CLOSED), due))
        start = stop
    return masked


def _log_probs(scores: Scores, chosen: Tensor) -> tuple[Tensor, Tensor, Any]:
    """By entry: its choices' log-probabilities, the place of the one taken, and if it counts."""
    if scores.head.kind != "picks":
        return scores.values.log_softmax(2), chosen, 1.0
    candidates = 1 + torch.from_numpy(np.arange(scores.values.shape[1]))
    picked = (chosen[..., None] == candidates).long()
    picked_earlier = picked.cumsum(1) > picked
    remaining = scores.values[:, None].masked_fill(picked_earlier, CLOSED)
    return remaining.log_softmax(2), (chosen - 1).clamp(min=0), chosen > 0
