"""The policy network in PyTorch, for training."""

import torch
from torch import Tensor, nn

from iesenv_agents.learning.network import Graph, PartNetwork


class Trainable(PartNetwork):
    """Shares its weights' memory with `model`, so training changes that in place."""

    xp = torch

    def __init__(self, model: PartNetwork) -> None:
        super().__init__({k: nn.Parameter(torch.from_numpy(v)) for k, v in model.weights.items()})
        self.parameters = nn.ParameterList(self.weights.values())

    def _relu(self, x: Tensor) -> Tensor:
        return torch.relu(x)

    def _norm(self, name: str, x: Tensor) -> Tensor:
        scale = self.weights[f"{name}.weight"]
        shift = self.weights[f"{name}.bias"]
        return nn.functional.layer_norm(x, (self.hidden,), scale, shift)

    def _neighbours(self, x: Tensor, graph: Graph) -> Tensor:
        links = graph.links.tocoo()
        receivers, senders = (torch.from_numpy(ends).long() for ends in (links.row, links.col))
        sent = x.index_select(-2, senders) * torch.from_numpy(links.data)[:, None]
        return torch.zeros_like(x).index_add(-2, receivers, sent)
