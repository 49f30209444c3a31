"""A radial topology that sheds little, by branch exchange on the estimate."""

import numpy as np

from iesenv.compiled import kernel
from iesenv.guidance.estimates.bundles import TreeModel
from iesenv.guidance.estimates.forest import branch_usable, grow, in_forest
from iesenv.guidance.estimates.supply import negligible_cost, shed

#: An open point moves by at most so many switches at a time, and in at most so many rounds. Both
#: trade the topology's quality for the time of a step.
_REACH = 4
_ROUNDS = 6
#: The weight of the lines' losses, which break ties towards a topology with room to spare.
_LOSSES = 0.3


@kernel
def keep_forest(model: TreeModel) -> None:
    """Open each switch of a radial network that the forest leaves out."""
    for branch in range(len(model.conducts)):
        if model.radial[branch] and model.switchable[branch] and not in_forest(model, branch):
            model.conducts[branch] = False
        model.preferred[branch] = True


@kernel
def strain(model: TreeModel) -> float:
    """The value lost in the power network under `model.conducts`, and a little for its losses.

    The devices do what `inject` last wrote for each level.
    """
    grow(model, meshed=False, power_only=True)
    total = 0.0
    for level in range(model.classes):
        total += model.value_step[level] * shed(model, level, model.buses)
        if level > 0:  # only level 0 has the flows of all loads
            continue
        for i in range(model.buses):
            bus = model.order[i]
            if model.parent[bus] >= 0:
                squared_flow = model.net_mw[bus] ** 2 + model.net_var[bus] ** 2
                total += _LOSSES * model.value_step[0] * model.uplink_resistance[bus] * squared_flow
    return total


@kernel
def exchange_branches(model: TreeModel, loop: np.ndarray) -> None:
    """Close an open switch and open another of its loop, for as long as that lowers the strain."""
    lowest = strain(model)
    for _ in range(_ROUNDS):
        before = lowest
        for tie in range(len(model.conducts)):
            usable = model.electric_branch[tie] and branch_usable(model, tie)
            if usable and model.switchable[tie] and not model.conducts[tie]:
                lowest = _move_open_point(model, tie, lowest, loop)
        if lowest == before:
            return


@kernel
def _move_open_point(model: TreeModel, tie: int, lowest: float, loop: np.ndarray) -> float:
    """Open the best switch nearby in place of a tie. Returns the lowest strain so far."""
    count = _list_nearby_switches(model, tie, loop)
    best = tie
    model.conducts[tie] = True
    for i in range(count):
        switch = loop[i]
        model.conducts[switch] = False
        cost = strain(model)
        if cost < lowest - negligible_cost(model):
            best = switch
            lowest = cost
        model.conducts[switch] = True
    model.conducts[best] = False
    if count:
        grow(model, meshed=False, power_only=True)
    return lowest


@kernel
def _list_nearby_switches(model: TreeModel, tie: int, loop: np.ndarray) -> int:
    """Write the nearest switches on each side of the loop that a tie closes. Returns how many."""
    count = 0
    for side in range(2):
        node = model.ends[tie][side]
        other = model.ends[tie][1 - side]
        found = 0
        while found < _REACH and model.parent[node] >= 0 and model.live[model.piece[node]]:
            while model.depth[other] > model.depth[node]:
                other = model.parent[other]
            if other == node:  # the two sides have met
                break
            if model.switchable[model.uplink[node]]:
                loop[count] = model.uplink[node]
                count += 1
                found += 1
            node = model.parent[node]
    return count
