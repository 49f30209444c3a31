"""The policy network. All its weights are shared between parts, so it runs on any case.

It is written once, in operations that NumPy and PyTorch share. NumPy decides, because on one small
graph PyTorch spends most of its time dispatching, and `trainable.py` supplies the gradients.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from iesenv.case.network import Network
from iesenv.env.actions import COUPLING_LEVELS, STORAGE_LEVELS
from iesenv_agents.legacy.features import AT, BLOCKS, WIDTH, squash

#: A NumPy array or a PyTorch tensor.
Array = Any
#: For each storage set-point: its size, and whether it is automatic, charges, idles or discharges.
_LEVELS = np.column_stack(
    [
        squash(np.abs(np.nan_to_num(STORAGE_LEVELS))),
        np.isnan(STORAGE_LEVELS),
        STORAGE_LEVELS < 0,
        STORAGE_LEVELS == 0,
        STORAGE_LEVELS > 0,
    ]
).astype(np.float32)
_SECOND_CHOICE = np.array([0, 1], dtype=np.float32)


class Graph:
    """Each part is a vertex, linked to the nodes that it is connected to."""

    def __init__(self, network: Network) -> None:
        every = np.arange(len(network.parts))
        links = [
            (p, network.index[n]) for p, part in enumerate(network.parts) for n in part.terminals
        ]
        senders, receivers = np.array([*links, *(link[::-1] for link in links)]).T
        weight = np.bincount(receivers)[receivers] ** -0.5
        #: Sums each part's neighbours, over the root of their number.
        self.links = sparse.csr_array(
            (weight, (receivers, senders)), shape=(len(every), len(every)), dtype=np.float32
        )
        #: The parts that each control acts on.
        self.rows = {
            "switching": every[network.branches][network.switches],
            "storage": every[network.storages],
            "coupling": every[network.converters],
            "repair": every[network.assets],  # a copy, since PyTorch warns of a read-only index
            "hardening": every[network.branches],
            "pickup": every[network.loads],
        }
        normal = network.normally_closed[network.switches]
        #: For each switch, which of the discrete view's two choices closes it.
        self.closing = np.column_stack([normal, ~normal]).astype(np.float32)


def shapes(hidden: int, layers: int) -> dict[str, tuple[int, ...]]:
    """The shape of each array of weights. A matrix has a row for each input."""
    wide = 2 * hidden
    maps: dict[str, tuple[int, ...]] = {"embed": (WIDTH - 1, hidden)}
    for i in range(layers):
        maps |= {f"layers.{i}.norm": (hidden,), f"layers.{i}.local": (wide, hidden)}
        maps |= {f"layers.{i}.{name}": (hidden, hidden) for name in ("piece", "whole", "update")}
    maps["level"] = (_LEVELS.shape[1] + 2 * BLOCKS["rates"], wide)
    choices = {"switching": 1, "storage": wide, "coupling": len(COUPLING_LEVELS)}
    choices |= {"repair": 1, "hardening": 1, "pickup": 1}
    heads = {f"heads.{control}": (hidden + WIDTH - 1, n) for control, n in choices.items()}
    for name, (inputs, outputs) in (heads | {"rate": (wide, 1), "critic": (hidden, 1)}).items():
        maps |= {f"{name}.in": (inputs, wide), f"{name}.out": (wide, outputs)}
    found = {f"{name}.weight": shape for name, shape in maps.items()}
    return found | {f"{name}.bias": shape[-1:] for name, shape in maps.items()}


class PartNetwork:
    """Message passing over the parts, then one small head for each control.

    Features are shaped (parts, WIDTH). With PyTorch they have a batch dimension in front.
    """

    xp: Any = np

    def __init__(self, weights: dict[str, Array]) -> None:
        self.weights = weights
        self.hidden: int = len(weights["embed.bias"])
        self.layers = sum(name.endswith("norm.bias") for name in weights)

    @staticmethod
    def untrained(hidden: int, layers: int, seed: int) -> "PartNetwork":
        """Weights that are uniform within one over the root of the number of inputs."""
        rng = np.random.default_rng(seed)
        sizes = shapes(hidden, layers)
        weights = {}
        for name, shape in sizes.items():
            values = rng.uniform(-1, 1, shape) / sizes[name.replace(".bias", ".weight")][0] ** 0.5
            if ".norm." in name:
                values[:] = name.endswith("weight")
            weights[name] = values.astype(np.float32)
        return PartNetwork(weights)

    def states(self, features: Array, graph: Graph) -> Array:
        """Each part hears from its neighbours, from its connected piece, and from all parts."""
        xp = self.xp
        piece = features[..., AT["piece"]]
        member = xp.asarray(piece == xp.arange(int(piece.max()) + 1), dtype=features.dtype)
        mean = (member / (member.sum(-2, keepdims=True) + 1e-9)).swapaxes(-1, -2)
        state = self._linear("embed", features[..., 1:])
        for layer in (f"layers.{i}" for i in range(self.layers)):
            h = self._norm(f"{layer}.norm", state)
            heard = xp.concatenate([h, self._neighbours(h, graph)], -1)
            pooled = self._linear(f"{layer}.piece", mean @ h)
            pooled = pooled + self._linear(f"{layer}.whole", h.mean(-2, keepdims=True))
            mixed = self._linear(f"{layer}.local", heard) + member @ pooled
            state = state + self._linear(f"{layer}.update", self._relu(mixed))
        return state

    def logits(
        self, features: Array, state: Array, graph: Graph, controls: Iterable[str]
    ) -> dict[str, Array]:
        """For each control, a row of logits for each part, over the discrete view's choices.

        Repair has one row, whose choices are no preference and then the assets.
        """
        xp = self.xp
        logits = {}
        for control in controls:
            rows = graph.rows[control]
            own = features[..., rows, :]
            inputs = xp.concatenate([state[..., rows, :], own[..., 1:]], -1)
            out = self._mlp(f"heads.{control}", inputs)
            if control == "storage":
                out = self._rate_levels(out, own[..., AT["rates"]])
            elif control == "repair":
                out = xp.concatenate([xp.full_like(out[..., :1, :], -20), out], -2).swapaxes(-1, -2)
            elif control != "coupling":
                out = out * xp.asarray(graph.closing if control == "switching" else _SECOND_CHOICE)
            logits[control] = out
        return logits

    def value(self, state: Array) -> Array:
        """PPO's estimate of the return."""
        return self._mlp("critic", state.mean(-2))

    def _rate_levels(self, store: Array, rates: Array) -> Array:
        """Score each set-point by how it compares with the deficits and spare capacities."""
        xp = self.xp
        levels = self.xp.asarray(_LEVELS)
        above = xp.tanh(8 * (levels[:, :1] - rates[..., None, :]))
        each = levels + xp.zeros_like(above[..., :1])
        inputs = xp.concatenate([each, above * levels[:, 2:3], above * levels[:, 4:5]], -1)
        joined = self._relu(store[..., None, :] + self._linear("level", inputs))
        return self._mlp("rate", joined)[..., 0]

    def _mlp(self, name: str, inputs: Array) -> Array:
        return self._linear(f"{name}.out", self._relu(self._linear(f"{name}.in", inputs)))

    def _linear(self, name: str, inputs: Array) -> Array:
        return inputs @ self.weights[f"{name}.weight"] + self.weights[f"{name}.bias"]

    def _relu(self, inputs: Array) -> Array:
        return np.maximum(inputs, 0)

    def _norm(self, name: str, inputs: Array) -> Array:
        """Layer normalisation."""
        average = np.full((self.hidden, 1), 1 / self.hidden, dtype=np.float32)
        inputs = inputs - inputs @ average
        inputs /= np.sqrt(inputs * inputs @ average + 1e-5)
        return inputs * self.weights[f"{name}.weight"] + self.weights[f"{name}.bias"]

    def _neighbours(self, inputs: Array, graph: Graph) -> Array:
        return graph.links @ inputs
