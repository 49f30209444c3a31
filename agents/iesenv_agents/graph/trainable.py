"""The graph network in PyTorch, and the distribution of its actions."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from iesenv_agents.graph.network import CLOSED, GraphNetwork, Scores, best_action


class _SparseProduct(torch.autograd.Function):
    """SciPy multiplies by a small sparse matrix several times as fast as PyTorch does on a CPU."""

    @staticmethod
    def forward(context: Any, matrix: Any, x: Tensor) -> Tensor:
        context.matrix = matrix
        return torch.from_numpy(matrix @ x.detach().numpy())

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[None, Tensor]:  # type: ignore[override]
        return None, torch.from_numpy(context.matrix.T @ gradient.numpy())


class TorchGraphNetwork(GraphNetwork):
    """Shares its weights' memory with `model`, so training changes that in place."""

    xp = torch

    def __init__(self, model: GraphNetwork) -> None:
        super().__init__({k: nn.Parameter(torch.from_numpy(v)) for k, v in model.weights.items()})
        self.parameters = nn.ParameterDict(
            {name.replace(".", "_"): weight for name, weight in self.weights.items()}
        )

    def _linear(self, name: str, x: Tensor) -> Tensor:
        weight = self.weights[f"{name}.weight"]
        bias = self.weights[f"{name}.bias"]
        return torch.addmm(bias, x.reshape(-1, x.shape[-1]), weight).view(*x.shape[:-1], -1)

    def _floats(self, x: Tensor) -> Tensor:
        return x.to(torch.float32, memory_format=torch.contiguous_format)

    def _relu(self, x: Tensor) -> Tensor:
        return torch.relu(x)

    def _sum(self, matrix: Any, x: Tensor) -> Tensor:
        return _SparseProduct.apply(matrix, x.flatten(1)).view(matrix.shape[0], *x.shape[1:])  # type: ignore[no-any-return]


class Actions:
    """The distribution of an action, with one padded categorical for all entries of a control.

    Picks are drawn one after another, without replacement, so no two crews name the same job.
    """

    def __init__(self, scores: list[Scores], log_std: Tensor | None, masks: Any = None) -> None:
        self.scores = scores
        self.log_std = log_std
        if masks is not None:
            allowed = torch.as_tensor(masks, dtype=torch.bool)
            start = 0
            allowed = allowed.reshape(len(scores[0].values), -1)
            self.scores = []
            for head, values, count in scores:
                stop = start + (head.entries.stop - head.entries.start) * head.choices
                own = allowed[:, start:stop].reshape(len(values), -1, head.choices)
                start = stop
                own = own[:, 0, 1:] if head.kind == "picks" else own
                self.scores.append(Scores(head, values.masked_fill(~own, CLOSED), count))

    def get_actions(self, deterministic: bool = False) -> Tensor:
        """A draw, or the likeliest action. The best scores after adding noise are a draw."""
        noisy = []
        for head, values, count in self.scores:
            noise: Any = 0.0
            if not deterministic and self.log_std is not None:
                noise = self.log_std[head.entries].exp() * torch.randn_like(values)
            elif not deterministic:
                noise = -torch.empty_like(values).exponential_().clamp(min=1e-20).log()
            noisy.append(Scores(head, (values + noise).detach(), count))
        return torch.from_numpy(best_action(noisy))

    def judge(self, actions: Tensor) -> tuple[Tensor, Tensor]:
        """The logarithm of each action's chance, and the entropy."""
        if self.log_std is not None:
            means = torch.hstack([scores.values for scores in self.scores])
            normal = torch.distributions.Normal(means, self.log_std.exp(), validate_args=False)
            return normal.log_prob(actions).sum(1), normal.entropy().sum(1)
        log_chance = entropy = torch.zeros(len(actions))
        for scores in self.scores:
            logs, taken, counts = log_chances(scores, actions[:, scores.head.entries].long())
            log_chance = log_chance + (logs.gather(2, taken[..., None])[..., 0] * counts).sum(1)
            entropy = entropy - ((logs.exp() * logs).sum(2) * counts).sum(1)
        return log_chance, entropy


def log_chances(scores: Scores, chosen: Tensor) -> tuple[Tensor, Tensor, Any]:
    """By entry: its choices' log-chances, the place of the one taken, and whether it counts."""
    if scores.head.kind != "picks":
        return scores.values.log_softmax(2), chosen, 1.0
    named = (chosen[..., None] == 1 + torch.from_numpy(np.arange(scores.values.shape[1]))).long()
    left = scores.values[:, None].masked_fill(named.cumsum(1) > named, CLOSED)
    return left.log_softmax(2), (chosen - 1).clamp(min=0), chosen > 0
