"""A radial topology that sheds little, by branch exchange on the estimate."""

import numpy as np

from iesenv.compiled import Bundle, kernel
from iesenv.guidance.estimates.forest import grow, in_forest
from iesenv.guidance.estimates.supply import inject, shed

#: An open point moves by at most so many branches at a time, and in at most so many rounds.
_REACH = 4
_ROUNDS = 6
#: The weight of the lines' losses, which break ties towards a topology with room to spare.
_LOSSES = 0.3


@kernel
def keep_forest(w: Bundle) -> None:
    """Open each switch of a radial network that the forest leaves out."""
    for b in range(len(w.conducts)):
        w.conducts[b] &= in_forest(w, b) or not (w.radial[b] and w.switchable[b])
        w.preferred[b] = True


@kernel
def strain(w: Bundle) -> float:
    """The value lost in the power network under `w.conducts`, and a little for its losses.

    The devices do what `inject` last wrote for each level.
    """
    grow(w, False, True)
    total = 0.0
    for k in range(w.classes):
        total += w.step[k] * shed(w, k, w.buses)
        for i in range(w.buses if k == 0 else 0):
            node = w.order[i]
            if w.parent[node] >= 0:
                squared = w.mw[node] ** 2 + w.var[node] ** 2
                total += _LOSSES * w.step[0] * w.up_r[node] * squared
    return total


@kernel
def inject_all(w: Bundle) -> None:
    """Write what the devices do at every level."""
    for k in range(w.classes):
        inject(w, k)


@kernel
def exchange(w: Bundle, loop: np.ndarray) -> None:
    """Close an open switch and open another of its loop, for as long as that lowers the strain."""
    lowest = strain(w)
    for _ in range(_ROUNDS):
        before = lowest
        for tie in range(len(w.conducts)):
            usable = w.electric_branch[tie] and w.usable[len(w.piece) + tie]
            if usable and w.switchable[tie] and not w.conducts[tie]:
                lowest = _move(w, tie, lowest, loop)
        if lowest == before:
            return


@kernel
def _move(w: Bundle, tie: int, lowest: float, loop: np.ndarray) -> float:
    """Move one open point to the best switch nearby."""
    count = 0
    for side in range(2):
        node = w.ends[tie][side]
        other = w.ends[tie][1 - side]
        found = 0
        while found < _REACH and w.parent[node] >= 0 and w.live[w.piece[node]]:
            while w.depth[other] > w.depth[node]:
                other = w.parent[other]
            if other == node:
                break
            if w.switchable[w.uplink[node]]:
                loop[count] = w.uplink[node]
                count = count + 1
                found = found + 1
            node = w.parent[node]
    best = tie
    w.conducts[tie] = True
    for k in range(count):
        opened = loop[k]
        w.conducts[opened] = False
        cost = strain(w)
        if cost < lowest - w.tolerance * w.step[0]:
            best = opened
            lowest = cost
        w.conducts[opened] = True
    w.conducts[best] = False
    if count:
        grow(w, False, True)
    return lowest
