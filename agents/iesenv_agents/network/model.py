"""The graph network. All its weights are shared between parts, so it runs on any case.

It has three stages. `embed` passes messages between the nodes, and sums up the whole system.
A *head* for each control then scores the choices of the parts that have one to make. The critic
estimates the return for PPO.

It is written once, in operations that NumPy and PyTorch share. Throughout, `seen` is a batch of
graph observations. The names and shapes of the weights are in `architecture.py`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from iesenv.env.graph import READINGS
from iesenv.guidance.estimates.tree_model import LEVELS
from iesenv.guidance.summary import CLOCK, LEVEL
from iesenv_agents.network.architecture import STATE_HEADS, random_weights
from iesenv_agents.network.wiring import ActionHead, Wiring

#: A NumPy array or a PyTorch tensor, with a batch dimension in front.
Array = Any
#: The score of a choice that is not open.
CLOSED = -1e8
#: An untrained network makes the passive choice for a part with these odds, as a logarithm.
#: A tie has nearly even odds, since the environment refuses one that would do harm as a loop.
_PASSIVE_ODDS = 3.0
_TIE_ODDS = 0.2
#: It follows the plan for how long stores last with these odds against each other choice.
_PLANNED_ODDS = 2.5
#: A node's summed messages are divided by this, to keep them near the size of its own embedding.
_MESSAGE_SCALE = 4
#: The critic's output is multiplied by this, since returns are much larger than activations.
_VALUE_SCALE = 10
#: The observation's clock has the free crews and the hardening budget divided by this.
_COUNT_SCALE = 4
#: Rounding in the observation must not make a whole budget look like one more.
_BUDGET_TOLERANCE = 1e-4

# Columns of a part's readings, and of the clock.
_CLOSED_NOW = READINGS.index("state")
_HARDENED = READINGS.index("hardened")
_QUEUE_PLACE = READINGS.index("queue_place")
_TIE = READINGS.index("tie")
_PREPARE = CLOCK.index("prepare")
_FREE_CREWS = CLOCK.index("free_crews")
_BUDGET = CLOCK.index("hardening_budget")


class Scores(NamedTuple):
    """What the network says of one control."""

    head: ActionHead
    #: The means of the numbers, or by entry the logits of the choices. Picks share one row.
    values: Array
    #: How many picks are to be made.
    due: np.ndarray | None = None


class Embedding(NamedTuple):
    """A batch of observations after message passing, which is all that the heads read."""

    seen: Mapping[str, Array]
    wiring: Wiring
    #: Shaped (nodes, batch, width). None if the network passes no messages.
    nodes: Array
    #: The system's readings and the mean of the nodes, shaped (batch, width).
    system: Array

    @property
    def rows(self) -> np.ndarray:
        """The number of each observation of the batch, as a column."""
        return np.arange(len(self.system))[:, None]


class GraphNetwork:
    """Scores the choices, or sets the numbers, of any view but the dict."""

    #: The array library: NumPy here, and PyTorch in training.
    xp: Any = np

    def __init__(self, weights: dict[str, Array]) -> None:
        self.weights = weights
        self.hidden: int = len(weights["repair.mid.bias"])
        self.layers = sum(name.startswith("layers.") for name in weights) // 2
        #: Whether it reads the hand-made estimates.
        self.estimates = "level.own.bias" in weights
        #: Whether it reads `states`, and can set rationing, generators and guided converters.
        self.states = "fleet.out.bias" in weights

    @staticmethod
    def untrained(
        hidden: int, layers: int, estimates: bool, seed: int, states: bool = False
    ) -> "GraphNetwork":
        """Random weights, under which all scores are nearly equal."""
        return GraphNetwork(random_weights(hidden, layers, estimates, states, seed))

    def with_states(self, seed: int) -> "GraphNetwork":
        """This network with untrained heads for states. Its own heads decide as they did."""
        added = random_weights(self.hidden, self.layers, self.estimates, states=True, seed=seed)
        for name, array in added.items():
            if name.partition(".")[0] not in STATE_HEADS:
                array *= 0
        return GraphNetwork(added | self.weights)

    def embed(self, seen: Mapping[str, Array], wiring: Wiring) -> Embedding:
        """Sum each node's parts into it, and pass messages along the closed branches."""
        if not self.layers:
            return Embedding(seen, wiring, None, seen["system"])
        xp = self.xp
        parts = self._floats(seen["parts"].swapaxes(0, 1))
        nodes = self._layer("nodes", self._sum(wiring.gather, parts))
        closed = parts[wiring.branches, :, _CLOSED_NOW, None]
        for i in range(self.layers):
            on_branches = closed * self._sum(wiring.across, nodes)
            messages = self._sum(wiring.around, on_branches) / _MESSAGE_SCALE
            nodes = nodes + self._layer(f"layers.{i}", xp.concatenate([nodes, messages], -1))
        system = xp.concatenate([seen["system"], nodes.mean(0)], -1)
        return Embedding(seen, wiring, nodes, system)

    def value(self, embedding: Embedding) -> Array:
        """PPO's estimate of the return."""
        seen = embedding.seen
        inputs = embedding.system
        if self.estimates:
            shape = (len(inputs), LEVELS * len(LEVEL))
            if "stores" in seen:
                mean_store = seen["stores"].mean(1).reshape(shape)
            else:
                mean_store = self.xp.zeros(shape, dtype=inputs.dtype)
            inputs = self.xp.concatenate([inputs, mean_store], -1)
        hidden = self._relu(self._system_term("critic.own", seen, inputs))
        hidden = self._layer("critic.mid", hidden)
        return _VALUE_SCALE * self._linear("critic.out", hidden)

    def scores(self, embedding: Embedding) -> list[Scores]:
        """The scores for each control of the action."""
        scorers = {
            "one": self._score_topologies,
            "numbers": self._set_numbers,
            "each": self._score_choices,
            "levels": self._score_levels,
            "places": self._score_hookups,
            "picks": self._score_picks,
        }
        return [scorers[head.kind](head, embedding) for head in embedding.wiring.heads]

    def _score_topologies(self, head: ActionHead, embedding: Embedding) -> Scores:
        hidden = self._relu(self._system_term("topology.own", embedding.seen, embedding.system))
        return Scores(head, self._linear("topology.out", hidden)[:, None])

    def _set_numbers(self, head: ActionHead, embedding: Embedding) -> Scores:
        """The entries of a box action, as offsets from the passive action."""
        outputs = self._outputs(head.weights, embedding, embedding.rows, head.parts[None])
        per_part = len(head.passive) // len(head.parts)
        offsets = outputs[..., :per_part].reshape(len(outputs), -1)
        return Scores(head, offsets + self.xp.asarray(head.passive))

    def _score_choices(self, head: ActionHead, embedding: Embedding) -> Scores:
        """One choice for each part. A fixed prior favours the passive or the planned one."""
        outputs = self._outputs(head.weights, embedding, embedding.rows, head.parts[None])
        is_tie = np.asarray(embedding.seen["parts"][0])[head.parts, _TIE, None] > 0
        choices = np.arange(head.choices)
        is_preferred = choices == head.passive[:, None]
        if head.weights in ("planned_storage", "planned_rationing"):
            prior = np.where(is_preferred, _PLANNED_ODDS, 0.0)
            prior[:, 0] -= _PASSIVE_ODDS  # choice 0 gives up the plan
        else:
            odds = np.where(is_tie, _TIE_ODDS, _PASSIVE_ODDS + np.log(head.choices - 1))
            prior = np.where(is_preferred, odds, 0.0)
        logits = outputs[..., : head.choices] + self.xp.asarray(prior.astype(np.float32))
        return Scores(head, logits)

    def _score_levels(self, head: ActionHead, embedding: Embedding) -> Scores:
        """For each store: leaving it automatic, and then each level, by that level's estimates."""
        hidden = self._hidden(head.weights, embedding, embedding.rows, head.parts[None])
        estimates = _store_estimates(embedding.seen, head.parts)
        by_level = self._relu(hidden[:, :, None] + self._linear("level.own", estimates))
        levels = self._linear("level.out", self._layer("level.mid", by_level))[..., 0]
        automatic = self._linear("storage.out", hidden)[..., :1]
        return Scores(head, self.xp.concatenate([automatic, levels], -1))

    def _score_hookups(self, head: ActionHead, embedding: Embedding) -> Scores:
        """Staying scores 0. An untrained network moves a generator where the estimates advise."""
        xp = self.xp
        hookups = head.parts.ravel()
        outputs = self._outputs("fleet", embedding, embedding.rows, hookups[None])[..., 0]
        advised = np.zeros(outputs.shape, dtype=np.float32)
        if self.estimates:
            advised[:] = np.asarray(embedding.seen["states"])[:, hookups, -1]
        sign = 2.0 * advised - 1
        prior = np.where(hookups < 0, CLOSED, 2 * _PASSIVE_ODDS * sign)
        moving = outputs + xp.asarray(prior.astype(np.float32))
        moving = moving.reshape(len(outputs), *head.parts.shape)
        staying = xp.zeros_like(moving[..., :1])
        return Scores(head, xp.concatenate([staying, moving], -1))

    def _score_picks(self, head: ActionHead, embedding: Embedding) -> Scores:
        """Candidates are scored only in the steps in which there is something to pick."""
        candidates, can_pick, due = _open_candidates(head, embedding)
        rows, places = np.nonzero(can_pick & (due[:, None] > 0))
        values = self.xp.full(candidates.shape, CLOSED, dtype=embedding.system.dtype)
        if len(rows):
            outputs = self._outputs(head.control, embedding, rows, candidates[rows, places])
            values[rows, places] = outputs[:, 0]
        return Scores(head, values, due)

    def _outputs(
        self, name: str, embedding: Embedding, rows: np.ndarray, parts: np.ndarray
    ) -> Array:
        """The last layer of the head with this name, for some parts of some rows."""
        return self._linear(f"{name}.out", self._hidden(name, embedding, rows, parts))

    def _hidden(
        self, name: str, embedding: Embedding, rows: np.ndarray, parts: np.ndarray
    ) -> Array:
        """The layer before that: from the part, its two nodes and the whole system."""
        seen = embedding.seen
        inputs = [self._floats(seen["parts"][rows, parts])]
        if self.layers:
            inputs += [embedding.nodes[end[parts], rows] for end in embedding.wiring.ends]
        if self.estimates and name == "storage":
            estimates = _store_estimates(seen, parts[0])
            inputs.append(estimates.reshape(len(estimates), parts.shape[1], -1))
        elif self.estimates and name == "repair":  # zeros for a job that is not on the shortlist
            matches = np.asarray(seen["shortlist"])[rows] == parts[..., None]
            is_listed = self.xp.asarray(matches.any(axis=-1, keepdims=True))
            inputs.append(seen["jobs"][rows, matches.argmax(axis=-1)] * is_listed)
        own = self._linear(f"{name}.own", self.xp.concatenate(inputs, -1))
        if self.states and "states" in seen:
            own = own + self._linear(f"{name}.states", self._floats(seen["states"][rows, parts]))
        shared = self._system_term(f"{name}.whole", seen, embedding.system)[rows]
        return self._layer(f"{name}.mid", self._relu(own + shared))

    def _system_term(self, name: str, seen: Mapping[str, Array], system: Array) -> Array:
        """A head's linear map of the whole system, and of its shortage if it has one."""
        term = self._linear(name, system)
        if self.states and "shortage" in seen:
            head_name = name.partition(".")[0]
            term = term + self._linear(f"{head_name}.shortage", seen["shortage"])
        return term

    def _layer(self, name: str, inputs: Array) -> Array:
        return self._relu(self._linear(name, inputs))

    # `TorchGraphNetwork` has its own version of each of the following.

    def _linear(self, name: str, inputs: Array) -> Array:
        flat = inputs.reshape(-1, inputs.shape[-1]) @ self.weights[f"{name}.weight"]
        return (flat + self.weights[f"{name}.bias"]).reshape(*inputs.shape[:-1], -1)

    def _floats(self, inputs: Array) -> Array:
        return inputs.astype(np.float32, order="C")

    def _relu(self, inputs: Array) -> Array:
        return np.maximum(inputs, 0)

    def _sum(self, matrix: Any, inputs: Array) -> Array:
        """A sparse matrix times `inputs`, along their first dimension."""
        flat = inputs.reshape(len(inputs), np.prod(inputs.shape[1:]))
        return (matrix @ flat).reshape(matrix.shape[0], *inputs.shape[1:])


def _store_estimates(seen: Mapping[str, Array], parts: np.ndarray) -> Array:
    """The estimates of these stores, which are the last of the parts."""
    stores = seen["stores"]
    if len(parts) == stores.shape[1]:
        return stores
    from_the_end = parts - seen["parts"].shape[1]
    return stores[:, from_the_end]


def _open_candidates(
    head: ActionHead, embedding: Embedding
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By row: the candidate parts, which of them can be picked, and how many picks are due."""
    parts = np.asarray(embedding.seen["parts"])
    clock = np.asarray(embedding.seen["system"])
    if len(head.parts):
        candidates = np.broadcast_to(head.parts, (len(parts), len(head.parts)))
    else:
        candidates = np.asarray(embedding.seen["shortlist"]).astype(np.intp)
    if head.control == "repair":
        can_pick = (candidates >= 0) & (parts[embedding.rows, candidates, _QUEUE_PLACE] > 0)
        allowed = np.rint(_COUNT_SCALE * clock[:, _FREE_CREWS])
    else:
        can_pick = parts[embedding.rows, candidates, _HARDENED] == 0
        budget = np.ceil(_COUNT_SCALE * clock[:, _BUDGET] - _BUDGET_TOLERANCE)
        allowed = np.where(clock[:, _PREPARE], budget, 0)
    due = np.minimum(allowed, can_pick.sum(axis=1)).astype(np.intp)
    return candidates, can_pick, due


def is_open(values: Array) -> Array:
    """Which scores belong to open choices. A closed one may have had noise added."""
    return values > CLOSED / 2


def best_action(scores: list[Scores]) -> np.ndarray:
    """The action with the highest scores, one for each row of the batch."""
    columns = []
    for head, values, due in scores:
        values = np.asarray(values)
        if due is not None:
            columns.append(_best_picks(head, values, due))
        elif head.kind == "numbers":
            columns.append(values)
        else:
            columns.append(values.argmax(axis=-1))
    return np.hstack(columns)


def _best_picks(head: ActionHead, values: np.ndarray, due: np.ndarray) -> np.ndarray:
    """The best candidates, counted from 1. An entry that has nothing to pick is 0."""
    ranked = np.argsort(-values, axis=1, kind="stable")[:, : head.size]
    is_due = np.arange(head.size) < due[:, None]
    is_made = is_due & is_open(np.take_along_axis(values, ranked, 1))
    return np.where(is_made, 1 + ranked, 0)
