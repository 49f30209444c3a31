"""The policy network in PyTorch, for training."""

import torch
from torch import Tensor, nn

from iesenv_agents.legacy.network import Graph, PartNetwork


class Trainable(PartNetwork):
    """Shares its weights' memory with `model`, so training changes that in place."""

    xp = torch

    def __init__(self, model: PartNetwork) -> None:
        super().__init__({k: nn.Parameter(torch.from_numpy(v)) for k, v in model.weights.items()})
        self.parameters = nn.ParameterList(self.weights.values())

    def _relu(self, activations: Tensor) -> Tensor:
        return torch.relu(activations)

    def _norm(self, name: str, activations: Tensor) -> Tensor:
        scale = self.weights[f"{name}.weight"]
        shift = self.weights[f"{name}.bias"]
        return nn.functional.layer_norm(activations, (self.hidden,), scale, shift)

    def _neighbours(self, activations: Tensor, graph: Graph) -> Tensor:
        links = graph.links.tocoo()
        receivers, senders = (torch.from_numpy(ends).long() for ends in (links.row, links.col))
        sent = activations.index_select(-2, senders) * torch.from_numpy(links.data)[:, None]
        return torch.zeros_like(activations).index_add(-2, receivers, sent)
