"""The network. All its weights are shared between parts, so it runs on any case.

It is written once, in operations that NumPy and PyTorch share. Only the nodes pass messages, and
only the parts that have a choice to make get a score, which is what makes it quick.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from iesenv.env.graph import ESTIMATES, PLANNED, READINGS, STATES
from iesenv.guidance.estimates.sketch import LEVELS
from iesenv.guidance.guided import TOPOLOGIES
from iesenv.guidance.summary import CLOCK, JOB, LEVEL, SHORTAGE, SYSTEM
from iesenv_agents.graph.wiring import ActionHead, Wiring

#: A NumPy array or a PyTorch tensor, with a batch dimension in front.
Array = Any
#: The score of a choice that is not open.
CLOSED = -1e8
#: The most choices or numbers that each control has for one part. Policy files rest on this table.
_OUTPUTS = {"switching": 2, "storage": 18, "coupling": 6, "repair": 1, "hardening": 2, "pickup": 2}
#: The same for the heads that a network for cases with states has as well.
_FURTHER = {
    "rationing": 5,
    "fleet": 1,
    "planned_storage": 6,
    "planned_coupling": 4,
    "planned_rationing": 6,
}
#: An untrained network makes the passive choice for a part with these odds, as a logarithm.
#: A tie has nearly even odds, since the environment refuses one that would do harm as a loop.
_PASSIVE_ODDS = 3.0
_TIE_ODDS = 0.2
#: It follows the plan for how long stores last with these odds against each other choice.
_PLANNED_ODDS = 2.5
#: The width of a node's state.
_NODE = 16
_CLOSED_NOW, _HARDENED, _WAITING = map(READINGS.index, ("state", "hardened", "queue_place"))
_TIE = READINGS.index("tie")
_PREPARE, _FREE, _BUDGET = map(CLOCK.index, ("prepare", "free_crews", "hardening_budget"))


class Scores(NamedTuple):
    """What the network says of one control."""

    head: ActionHead
    #: The means of the numbers, or by entry the logits of the choices. Picks share one row.
    values: Array
    #: How many picks are to be made.
    due: np.ndarray | None = None


def shapes(
    hidden: int, layers: int, estimates: bool, states: bool = False
) -> dict[str, tuple[int, ...]]:
    """The shape of each array of weights. A matrix has a row for each input.

    With `states` there are further arrays, and the others are as they are without.
    """
    part = len(READINGS) + len(ESTIMATES) * estimates
    node, store = _NODE * (layers > 0), LEVELS * len(LEVEL) * estimates
    whole = len(SYSTEM if estimates else CLOCK) + node
    maps = {"nodes": (part, node)} if layers else {}
    maps |= {f"layers.{i}": (2 * node, node) for i in range(layers)}
    extra = {"storage": store, "repair": len(JOB) * estimates}

    def add_heads(heads: dict[str, int]) -> None:
        for name, outputs in heads.items():
            maps[f"{name}.own"] = (part + 2 * node + extra.get(name, 0), hidden)
            maps[f"{name}.whole"] = (whole, hidden)
            maps.update({f"{name}.mid": (hidden, hidden), f"{name}.out": (hidden, outputs)})

    add_heads(_OUTPUTS)
    if estimates:
        maps |= {"topology.own": (whole, hidden), "topology.out": (hidden, len(TOPOLOGIES))}
        maps |= {"level.own": (len(LEVEL), hidden), "level.mid": (hidden, hidden)}
        maps |= {"level.out": (hidden, 1)}
    maps |= {"critic.own": (whole + store, 2 * hidden), "critic.mid": (2 * hidden, 2 * hidden)}
    maps |= {"critic.out": (2 * hidden, 1)}
    if states:
        add_heads(_FURTHER)
        own = len(STATES) + len(PLANNED) * estimates
        maps |= {f"{name}.states": (own, hidden) for name in _OUTPUTS | _FURTHER}
    if states and estimates:
        maps |= {f"{name}.shortage": (len(SHORTAGE), hidden) for name in (*_OUTPUTS, *_FURTHER)}
        maps |= {"topology.shortage": (len(SHORTAGE), hidden)}
        maps |= {"critic.shortage": (len(SHORTAGE), 2 * hidden)}
    found: dict[str, tuple[int, ...]] = {f"{name}.weight": shape for name, shape in maps.items()}
    return found | {f"{name}.bias": shape[1:] for name, shape in maps.items()}


class GraphNetwork:
    """Scores the choices, or sets the numbers, of any view but the dict."""

    xp: Any = np

    def __init__(self, weights: dict[str, Array]) -> None:
        self.weights = weights
        self.hidden: int = len(weights["repair.mid.bias"])
        self.layers = sum(name.startswith("layers.") for name in weights) // 2
        self.estimates = "level.own.bias" in weights
        #: Whether it reads `states`, and can set rationing, generators and guided converters.
        self.states = "fleet.out.bias" in weights

    @staticmethod
    def untrained(
        hidden: int, layers: int, estimates: bool, seed: int, states: bool = False
    ) -> "GraphNetwork":
        """Random weights, under which all scores are nearly equal."""
        rng = np.random.default_rng(seed)
        weights = {}
        for name, shape in shapes(hidden, layers, estimates, states).items():
            gain = 0.0 if name.endswith("bias") else 0.01 if ".out." in name else 2**0.5
            weights[name] = (gain * rng.normal(size=shape) / shape[0] ** 0.5).astype(np.float32)
        return GraphNetwork(weights)

    def with_states(self, seed: int) -> "GraphNetwork":
        """This network with untrained further heads. Its own heads decide as they did."""
        added = self.untrained(self.hidden, self.layers, self.estimates, seed, True).weights
        for name, array in added.items():
            array *= name.partition(".")[0] in _FURTHER
        return GraphNetwork(added | self.weights)

    def read(self, seen: Mapping[str, Array], wiring: Wiring) -> tuple[Array, Array]:
        """The state of each node, shaped (nodes, batch, width), and that of the whole system."""
        if not self.layers:
            return None, seen["system"]
        xp = self.xp
        parts = self._floats(seen["parts"].swapaxes(0, 1))
        nodes = self._layer("nodes", self._sum(wiring.gather, parts))
        closed = parts[wiring.branches, :, _CLOSED_NOW, None]
        for i in range(self.layers):
            heard = self._sum(wiring.around, closed * self._sum(wiring.across, nodes))
            nodes = nodes + self._layer(f"layers.{i}", xp.concatenate([nodes, heard / 4], -1))
        return nodes, xp.concatenate([seen["system"], nodes.mean(0)], -1)

    def value(self, seen: Mapping[str, Array], whole: Array) -> Array:
        """PPO's estimate of the return."""
        if self.estimates:
            none = self.xp.zeros((len(whole), LEVELS * len(LEVEL)), dtype=whole.dtype)
            stores = seen["stores"].mean(1).reshape(none.shape) if "stores" in seen else none
            whole = self.xp.concatenate([whole, stores], -1)
        hidden = self._layer("critic.mid", self._relu(self._of_whole("critic.own", seen, whole)))
        return 10 * self._linear("critic.out", hidden)

    def scores(
        self, seen: Mapping[str, Array], wiring: Wiring, nodes: Array, whole: Array
    ) -> list[Scores]:
        """For each control of the action."""
        found = []
        for head in wiring.heads:
            if head.kind == "one":
                hidden = self._relu(self._of_whole("topology.own", seen, whole))
                found.append(Scores(head, self._linear("topology.out", hidden)[:, None]))
            elif head.kind == "places":
                found.append(Scores(head, self._places(head, seen, wiring, nodes, whole)))
            elif head.kind == "picks":
                found.append(self._picks(head, seen, wiring, nodes, whole))
            else:
                found.append(Scores(head, self._each(head, seen, wiring, nodes, whole)))
        return found

    def _each(
        self,
        head: ActionHead,
        seen: Mapping[str, Array],
        wiring: Wiring,
        nodes: Array,
        whole: Array,
    ) -> Array:
        xp = self.xp
        control = head.weights
        rows = np.arange(len(whole))[:, None]
        hidden = self._hidden(control, seen, wiring, nodes, whole, rows, head.parts[None])
        if head.kind == "levels":
            each = self._relu(
                hidden[:, :, None] + self._linear("level.own", _stores(seen, head.parts))
            )
            levels = self._linear("level.out", self._layer("level.mid", each))[..., 0]
            return xp.concatenate([self._linear("storage.out", hidden)[..., :1], levels], -1)
        out = self._linear(f"{control}.out", hidden)
        if head.kind == "numbers":
            numbers = out[..., : len(head.passive) // len(head.parts)]
            return numbers.reshape(len(whole), -1) + xp.asarray(head.passive)
        is_tie = np.asarray(seen["parts"][0])[head.parts, _TIE, None] > 0
        odds = np.where(is_tie, _TIE_ODDS, _PASSIVE_ODDS + np.log(head.choices - 1))
        choices = np.arange(head.choices)
        passive = odds * (choices == head.passive[:, None])
        if control in ("planned_storage", "planned_rationing"):
            passive = _PLANNED_ODDS * (passive > 0) - _PASSIVE_ODDS * (choices == 0)
        return out[..., : head.choices] + xp.asarray(passive.astype(np.float32))

    def _places(
        self,
        head: ActionHead,
        seen: Mapping[str, Array],
        wiring: Wiring,
        nodes: Array,
        whole: Array,
    ) -> Array:
        """Staying scores 0. An untrained network moves a generator where the estimates advise."""
        xp = self.xp
        rows = np.arange(len(whole))[:, None]
        hookups = head.parts.ravel()
        out = self._linear(
            "fleet.out", self._hidden("fleet", seen, wiring, nodes, whole, rows, hookups[None])
        )[..., 0]
        advised = np.asarray(seen["states"])[:, hookups, -1].astype(np.float32) * self.estimates
        odds = np.where(hookups < 0, CLOSED, 2 * _PASSIVE_ODDS * (2.0 * advised - 1))
        out = (out + xp.asarray(odds.astype(np.float32))).reshape(len(whole), *head.parts.shape)
        return xp.concatenate([xp.zeros_like(out[..., :1]), out], -1)

    def _picks(
        self,
        head: ActionHead,
        seen: Mapping[str, Array],
        wiring: Wiring,
        nodes: Array,
        whole: Array,
    ) -> Scores:
        """Candidates are scored only in the steps in which there is something to pick."""
        parts = np.asarray(seen["parts"])
        clock = np.asarray(seen["system"])
        if len(head.parts):
            candidates = np.broadcast_to(head.parts, (len(parts), len(head.parts)))
        else:
            candidates = np.asarray(seen["shortlist"]).astype(np.intp)
        every = np.arange(len(parts))[:, None]
        if head.control == "repair":
            is_open = (candidates >= 0) & (parts[every, candidates, _WAITING] > 0)
            count = np.rint(4 * clock[:, _FREE])
        else:
            is_open = parts[every, candidates, _HARDENED] == 0
            count = np.ceil(4 * clock[:, _BUDGET] - 1e-4) * clock[:, _PREPARE]
        count = np.minimum(count, is_open.sum(axis=1)).astype(np.intp)
        rows, places = np.nonzero(is_open & (count[:, None] > 0))
        values = self.xp.full(candidates.shape, CLOSED, dtype=whole.dtype)
        if len(rows):
            given = head.control, seen, wiring, nodes, whole, rows, candidates[rows, places]
            values[rows, places] = self._linear(f"{head.control}.out", self._hidden(*given))[:, 0]
        return Scores(head, values, count)

    def _hidden(
        self,
        control: str,
        seen: Mapping[str, Array],
        wiring: Wiring,
        nodes: Array,
        whole: Array,
        rows: np.ndarray,
        parts: np.ndarray,
    ) -> Array:
        """A state for some parts of some rows: from the part, its nodes and the whole system."""
        inputs = [self._floats(seen["parts"][rows, parts])]
        inputs += [nodes[end[parts], rows] for end in wiring.ends] if self.layers else []
        if self.estimates and control == "storage":
            inputs.append(_stores(seen, parts[0]).reshape(len(whole), parts.shape[1], -1))
        elif self.estimates and control == "repair":  # zeros for a job that is not listed
            listed = np.asarray(seen["shortlist"])[rows] == parts[..., None]
            found = self.xp.asarray(listed.any(axis=-1, keepdims=True))
            inputs.append(seen["jobs"][rows, listed.argmax(axis=-1)] * found)
        own = self._linear(f"{control}.own", self.xp.concatenate(inputs, -1))
        if self.states and "states" in seen:
            own = own + self._linear(f"{control}.states", self._floats(seen["states"][rows, parts]))
        joined = self._relu(own + self._of_whole(f"{control}.whole", seen, whole)[rows])
        return self._layer(f"{control}.mid", joined)

    def _of_whole(self, name: str, seen: Mapping[str, Array], whole: Array) -> Array:
        """A head's linear map of the whole system, and of its shortage if it has one."""
        found = self._linear(name, whole)
        if self.states and "shortage" in seen:
            found = found + self._linear(f"{name.partition('.')[0]}.shortage", seen["shortage"])
        return found

    def _layer(self, name: str, x: Array) -> Array:
        return self._relu(self._linear(name, x))

    def _linear(self, name: str, x: Array) -> Array:
        flat = x.reshape(-1, x.shape[-1]) @ self.weights[f"{name}.weight"]
        return (flat + self.weights[f"{name}.bias"]).reshape(*x.shape[:-1], -1)

    def _floats(self, x: Array) -> Array:
        return x.astype(np.float32, order="C")

    def _relu(self, x: Array) -> Array:
        return np.maximum(x, 0)

    def _sum(self, matrix: Any, x: Array) -> Array:
        """A sparse matrix times `x`, along its first dimension."""
        return (matrix @ x.reshape(len(x), np.prod(x.shape[1:]))).reshape(
            matrix.shape[0], *x.shape[1:]
        )


def _stores(seen: Mapping[str, Array], parts: np.ndarray) -> Array:
    """The estimates of these stores, which are the last of the parts."""
    stores = seen["stores"]
    return stores if len(parts) == stores.shape[1] else stores[:, parts - seen["parts"].shape[1]]


def best_action(scores: list[Scores]) -> np.ndarray:
    """The action with the highest scores, one for each row of the batch."""
    columns = []
    for head, values, count in scores:
        values = np.asarray(values)
        if head.kind == "picks":
            turns = np.arange(head.entries.stop - head.entries.start)
            ranked = np.argsort(-values, axis=1, kind="stable")[:, : len(turns)]
            due = (turns < count[:, None]) & (np.take_along_axis(values, ranked, 1) > CLOSED / 2)  # type: ignore[index]
            columns.append((1 + ranked) * due)
        else:
            columns.append(values if head.kind == "numbers" else values.argmax(axis=-1))
    return np.hstack(columns)
