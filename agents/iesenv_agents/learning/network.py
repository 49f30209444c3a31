"""The policy network. All its weights are shared between parts, so it runs on any case."""

import numpy as np
import torch
from torch import Tensor, nn

from iesenv.case.network import Network
from iesenv.env.actions import COUPLING_LEVELS, STORAGE_LEVELS
from iesenv_agents.learning.features import AT, BLOCKS, WIDTH, squash


class Graph:
    """Each part is a vertex, linked to the nodes that it is connected to."""

    def __init__(self, network: Network) -> None:
        self.network = network
        links = [
            (p, network.index[n]) for p, part in enumerate(network.parts) for n in part.terminals
        ]
        ends = torch.tensor(links).T
        self.senders, self.receivers = torch.cat([ends, ends.flip(0)], dim=1)
        degree = torch.bincount(self.receivers, minlength=len(network.parts))
        self.weight = degree.clamp(min=1).rsqrt()[:, None]
        #: The parts that each control acts on.
        every = np.arange(len(network.parts))
        self.rows = {
            "switching": every[network.branches][network.switches],
            "storage": every[network.storages],
            "coupling": every[network.converters],
            "repair": network.assets,
            "hardening": every[network.branches],
            "pickup": every[network.loads],
        }


def _mlp(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


class Layer(nn.Module):
    """Each part hears from its neighbours, from its connected piece, and from the whole system."""

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(hidden)
        self.local, self.piece, self.whole = (nn.Linear(n * hidden, hidden) for n in (2, 1, 1))
        self.update = nn.Linear(hidden, hidden)

    def forward(self, state: Tensor, graph: Graph, piece: Tensor, size: Tensor) -> Tensor:
        h = self.norm(state)
        near = torch.zeros_like(h).index_add(1, graph.receivers, h.index_select(1, graph.senders))
        pooled = h.new_zeros(len(size), h.shape[2]).index_add(0, piece, h.flatten(0, 1)) / size
        mixed = self.local(torch.cat([h, near * graph.weight], dim=2))
        mixed = mixed + self.piece(pooled).index_select(0, piece).view_as(h)
        return state + self.update(torch.relu(mixed + self.whole(h.mean(1, keepdim=True))))  # type: ignore[no-any-return]


class PartNetwork(nn.Module):
    """Message passing over the parts, then one small head for each control."""

    def __init__(self, hidden: int = 32, layers: int = 3) -> None:
        super().__init__()
        self.shape = {"hidden": hidden, "layers": layers}
        self.embed = nn.Linear(WIDTH - 1, hidden)
        self.layers = nn.ModuleList(Layer(hidden) for _ in range(layers))
        wide = 2 * hidden
        outputs = {"switching": 1, "storage": wide, "coupling": len(COUPLING_LEVELS), "repair": 1}
        outputs |= {"hardening": 1, "pickup": 1}
        self.heads = nn.ModuleDict(
            {c: _mlp(hidden + WIDTH - 1, wide, n) for c, n in outputs.items()}
        )
        self.level = nn.Linear(BLOCKS["rates"] * 2 + 5, wide)
        self.rate = nn.Sequential(nn.ReLU(), _mlp(wide, wide, 1))
        self.critic = _mlp(hidden, wide, 1)
        size = squash(np.abs(np.nan_to_num(STORAGE_LEVELS)))
        modes = [
            np.isnan(STORAGE_LEVELS),
            STORAGE_LEVELS < 0,
            STORAGE_LEVELS == 0,
            STORAGE_LEVELS > 0,
        ]
        self._levels = torch.tensor(np.column_stack([size, *modes]), dtype=torch.float32)

    def forward(
        self, features: Tensor, graph: Graph, controls: list[str]
    ) -> tuple[dict[str, Tensor], Tensor]:
        """Logits by control, shaped (batch, parts, choices), and the value of each state.

        Choices are those of the discrete view. Repair has one row, whose choices are no preference
        and then the assets.
        """
        batch, parts = features.shape[:2]
        x = features[..., 1:]
        label = features[..., 0].long() + 2 * parts * torch.arange(batch)[:, None]
        _, piece, size = torch.unique(label.flatten(), return_inverse=True, return_counts=True)
        state = self.embed(x)
        for layer in self.layers:
            state = layer(state, graph, piece, size[:, None])
        logits = {}
        for control in controls:
            rows = graph.rows[control]
            own = features[:, rows]
            out = self.heads[control](torch.cat([state[:, rows], own[..., 1:]], dim=2))
            if control == "storage":
                out = self._rate_levels(out, own[..., AT["rates"]])
            elif control == "repair":
                out = nn.functional.pad(out.transpose(1, 2), (1, 0), value=-20.0)
            elif control != "coupling":
                out = nn.functional.pad(out, (1, 0))
            if control == "switching":  # the head scores being closed; choice 1 reverses the switch
                normal = graph.network.normally_closed[graph.network.switches]
                out = torch.where(torch.from_numpy(normal)[:, None], out.flip(2), out)
            logits[control] = out
        return logits, self.critic(state.mean(1))

    def _rate_levels(self, store: Tensor, rates: Tensor) -> Tensor:
        """Score each set-point by how it compares with the deficits and spare capacities."""
        levels = self._levels.expand(*store.shape[:2], -1, -1)
        above = torch.tanh(8 * (levels[..., :1] - rates[:, :, None]))
        inputs = torch.cat([levels, above * levels[..., 2:3], above * levels[..., 4:5]], dim=3)
        return self.rate(store[:, :, None] + self.level(inputs)).squeeze(3)  # type: ignore[no-any-return]
