"""The names, shapes and initial values of the graph network's weights.

Policy files rest on these names and shapes, and seeded training on their order. Each control has a
head of four linear maps: `own` reads a part, `whole` reads the system, and `mid` and `out` follow.
"""

import numpy as np

from iesenv.env.graph import READINGS, STATES
from iesenv.guidance.estimates.tree_model import LEVELS
from iesenv.guidance.graph import ESTIMATES, PLANNED
from iesenv.guidance.guided import TOPOLOGIES
from iesenv.guidance.summary import CLOCK, JOB, LEVEL, SHORTAGE, SYSTEM

#: Linear maps by name, each with its numbers of inputs and outputs.
Maps = dict[str, tuple[int, int]]

#: The most choices or numbers that each control has for one part.
HEADS = {"switching": 2, "storage": 18, "coupling": 6, "repair": 1, "hardening": 2, "pickup": 2}
#: The same for the heads that a network for time-coupled cases has as well.
STATE_HEADS = {
    "rationing": 5,
    "fleet": 1,
    "planned_storage": 6,
    "planned_coupling": 4,
    "planned_rationing": 6,
}
#: The width of a node's embedding. Message passing takes time with its square.
_NODE_WIDTH = 16
#: He's initialisation for layers before a ReLU. Last layers start small, so the priors decide.
_HIDDEN_GAIN = 2**0.5
_OUTPUT_GAIN = 0.01


def shapes(
    hidden: int, layers: int, estimates: bool, states: bool = False
) -> dict[str, tuple[int, ...]]:
    """The shape of each array of weights. A matrix has a row for each input.

    With `states` there are further arrays, and the others are as they are without.
    """
    maps = _linear_maps(hidden, layers, estimates, states)
    arrays: dict[str, tuple[int, ...]] = {f"{name}.weight": shape for name, shape in maps.items()}
    for name, (_, outputs) in maps.items():
        arrays[f"{name}.bias"] = (outputs,)
    return arrays


def random_weights(
    hidden: int, layers: int, estimates: bool, states: bool, seed: int
) -> dict[str, np.ndarray]:
    """The weights of an untrained network."""
    rng = np.random.default_rng(seed)
    weights = {}
    for name, shape in shapes(hidden, layers, estimates, states).items():
        if name.endswith("bias"):
            gain = 0.0
        elif ".out." in name:
            gain = _OUTPUT_GAIN
        else:
            gain = _HIDDEN_GAIN
        weights[name] = (gain * rng.normal(size=shape) / shape[0] ** 0.5).astype(np.float32)
    return weights


def _linear_maps(hidden: int, layers: int, estimates: bool, states: bool) -> Maps:
    node = _NODE_WIDTH if layers else 0
    part = len(READINGS)
    system = len(CLOCK) + node
    # The inputs that only some heads have.
    extra = {"storage": 0, "repair": 0}
    if estimates:
        part += len(ESTIMATES)
        system = len(SYSTEM) + node
        extra = {"storage": LEVELS * len(LEVEL), "repair": len(JOB)}

    maps: Maps = {}

    def add_heads(heads: dict[str, int]) -> None:
        for name, outputs in heads.items():
            maps[f"{name}.own"] = (part + 2 * node + extra.get(name, 0), hidden)
            maps[f"{name}.whole"] = (system, hidden)
            maps[f"{name}.mid"] = (hidden, hidden)
            maps[f"{name}.out"] = (hidden, outputs)

    if layers:
        maps["nodes"] = (part, node)
    for i in range(layers):
        maps[f"layers.{i}"] = (2 * node, node)
    add_heads(HEADS)
    if estimates:
        maps["topology.own"] = (system, hidden)
        maps["topology.out"] = (hidden, len(TOPOLOGIES))
        maps["level.own"] = (len(LEVEL), hidden)
        maps["level.mid"] = (hidden, hidden)
        maps["level.out"] = (hidden, 1)
    maps["critic.own"] = (system + extra["storage"], 2 * hidden)
    maps["critic.mid"] = (2 * hidden, 2 * hidden)
    maps["critic.out"] = (2 * hidden, 1)
    if states:
        add_heads(STATE_HEADS)
        maps |= _state_inputs(hidden, estimates)
    return maps


def _state_inputs(hidden: int, estimates: bool) -> Maps:
    """The maps by which every head reads a part's states and the estimated shortage."""
    heads = [*HEADS, *STATE_HEADS]
    if not estimates:
        return {f"{name}.states": (len(STATES), hidden) for name in heads}
    maps = {f"{name}.states": (len(STATES) + len(PLANNED), hidden) for name in heads}
    for name in (*heads, "topology"):
        maps[f"{name}.shortage"] = (len(SHORTAGE), hidden)
    maps["critic.shortage"] = (len(SHORTAGE), 2 * hidden)
    return maps
